"""Public circuits with known answers, found through ``QISKIT_CC_CORPUS``."""

import numpy as np
import pytest
import stim
from qiskit import QuantumCircuit

import qiskit_cc as cc
from qiskit_cc.device.passes import translate
from qiskit_cc.scrambler.prepare import prepare_scrambler
from tests.support import reference
from tests.support.cases import corpus
from tests.support.commands import run

pytestmark = pytest.mark.filterwarnings("ignore:dropped the final measurements")


def learnable(row):
    return row["gap"] != "-" and float(row["gap"]) >= 0.1


@pytest.mark.first_is_quick
@pytest.mark.parametrize(("path", "row"), corpus(learnable))
def test_learned_values(path, row):
    n = int(row["qubits"])
    result = run(
        "decode", path, "--message", "0", "--readout", f"{n // 2}-{n - 1}", "--seed", "1", "--json"
    ).json
    assert len(result["generators"]) == int(row["preserved_dim"])
    assert cc.learn_compression(cc.load_circuit(path), seed=1).num_core_qubits == int(
        row["smallest_core"]
    )


@pytest.mark.parametrize(("path", "row"), corpus(lambda row: row["nullity"] != "-"))
def test_exact_values(path, row):
    assert cc.unitary_nullity(cc.load_circuit(path)) == int(row["nullity"])
    facts = run("analyze", path, "--json").json
    assert [facts["smallest_core"], facts["preserved_dim"]] == [
        int(row["smallest_core"]),
        int(row["preserved_dim"]),
    ]


@pytest.mark.parametrize(("path", "row"), corpus(lambda row: row["kind"] == "nonunitary"))
def test_what_is_not_unitary_is_refused_by_name(path, row):
    outcome = run("decode", path, "--message", "0", "--readout", "1")
    outcome.assert_refused(path.name)
    assert any(name in outcome.err for name in ("reset", "mid-circuit measurement", "control flow"))


def rotations(circuit):
    """Rotations about Paulis and a last Clifford, by way of Qiskit's translation and stim."""
    tableau, found = stim.Tableau(circuit.num_qubits), []
    flat = translate(circuit, ["rz", "h", "cx"])
    for op in flat.data:
        qubits = [flat.find_bit(qubit).index for qubit in op.qubits]
        if op.name == "rz":
            quarters = round(op.params[0] / (np.pi / 2))
            if abs(rest := op.params[0] - quarters * np.pi / 2) > 1e-9:
                found.append((tableau.z_output(qubits[0]), rest))
            tableau.prepend(stim.Tableau.from_named_gate("S") ** -quarters, qubits)
        elif op.name != "barrier":
            tableau.prepend(stim.Tableau.from_named_gate(op.name.upper()), qubits)
    return found, tableau


def is_identity(circuit):
    """A proof by cancellation, which works at any width."""
    found, tableau = rotations(circuit)
    kept, frame = [], stim.Tableau(circuit.num_qubits)
    for axis, angle in found:
        axis = frame(axis)
        for index in reversed(range(len(kept))):
            if kept[index][0] in (axis, -axis):
                earlier, other = kept.pop(index)
                angle += other if earlier == axis else -other
                break
            if not kept[index][0].commutes(axis):
                break
        quarters = round(angle / (np.pi / 2))
        if abs(angle - quarters * np.pi / 2) > 1e-7:
            kept.append((axis, angle))
        elif quarters % 4:
            text = str(axis)
            factors = "*".join(f"{letter}{q}" for q, letter in enumerate(text[1:]) if letter != "_")
            turn = stim.Circuit(
                f"I {circuit.num_qubits - 1}\nSPP {'!' * (text[0] == '-')}{factors}"
            )
            frame = frame.then(turn.to_tableau() ** -quarters)
    return not kept and tableau.then(frame) == stim.Tableau(circuit.num_qubits)


def test_the_checker_tells_circuits_apart():
    circuit = cc.random_doped_clifford(6, 9, model="interleaved", seed=1)
    assert is_identity(circuit.compose(circuit.inverse()))
    for gate in (QuantumCircuit.t, QuantumCircuit.z):
        changed = circuit.copy()
        gate(changed, 0)
        assert not is_identity(changed.compose(circuit.inverse()))


@pytest.mark.first_is_quick
@pytest.mark.parametrize(("path", "row"), corpus(lambda row: row["kind"] != "nonunitary"))
def test_compression_equals_the_original(path, row):
    circuit = prepare_scrambler(cc.load_circuit(path)).circuit
    compression = cc.compress(circuit)
    assert compression.num_core_qubits <= len(rotations(circuit)[0])
    if circuit.num_qubits <= 7:
        assert reference.process_fidelity(compression.to_circuit(), circuit) == pytest.approx(1)
    else:
        assert is_identity(circuit.compose(compression.to_circuit().inverse()))
