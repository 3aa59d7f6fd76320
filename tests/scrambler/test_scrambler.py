"""Every entrance reads a scrambler alike: its layout, rounded angles and evolutions."""

import inspect
import warnings

import pytest
from qiskit import QuantumCircuit, qasm2, qpy, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import SuzukiTrotter

import qiskit_cc as cc
from tests.support.commands import run


def moved_message():
    """The message on qubit 0 ends on qubit 2."""
    circuit = QuantumCircuit(3)
    circuit.h(0)
    circuit.cx(1, 2)
    circuit.swap(0, 2)
    return circuit


def with_gate(add):
    circuit = moved_message()
    add(circuit)
    return circuit


TRANSPILED = transpile(moved_message(), basis_gates=["cx", "rz", "sx", "x"], seed_transpiler=1)
ROUNDED = with_gate(lambda circuit: circuit.rx(1.5708, 1))
_FORMULA = PauliEvolutionGate(SparsePauliOp(["X", "Z"]), 0.3, synthesis=SuzukiTrotter())
TROTTERISED = with_gate(lambda circuit: circuit.append(_FORMULA, [1]))
TOO_WIDE = QuantumCircuit(11)
TOO_WIDE.append(PauliEvolutionGate(SparsePauliOp(["X" * 11, "Z" * 11]), 0.3), range(11))


def decoder():
    return cc.learn_decoder(moved_message(), 0, 2, seed=1)


ENTRANCES = {
    "learn_decoder": lambda u, **k: cc.learn_decoder(u, 0, 2, seed=1, **k),
    "Experiment": lambda u, **k: cc.Experiment(u, 0, 2, seed=1, **k),
    "dry_run": lambda u, **k: cc.dry_run(cc.learn_decoder, u, 0, 2, **k),
    "run_recovery": lambda u, **k: cc.run_recovery(u, decoder(), shots=50, seed=1, **k),
    "recovery_circuit": lambda u, **k: cc.recovery_circuit(u, decoder(), **k),
    "learn_compression": lambda u, **k: cc.learn_compression(u, seed=1, **k),
    "learn_unitary": lambda u, **k: cc.learn_unitary(u, seed=1, **k),
    "compress": cc.compress,
    "compress_state": cc.compress_state,
    "unitary_nullity": cc.unitary_nullity,
    "otoc": lambda u, **k: cc.otoc(u, 0, 2, **k),
    "otoc8": lambda u, **k: cc.otoc8(u, ["IIX", "IZI", "XII", "ZZZ"], **k),
    "mutual_information": lambda u, **k: cc.mutual_information(u, 0, 2, **k),
    "best_decoder_fidelity": lambda u, **k: cc.best_decoder_fidelity(u, 0, 2, **k),
    "optimal_fidelity": lambda u, **k: cc.optimal_fidelity(u, 0, 2, **k),
    "recovery_fidelity": lambda u, **k: cc.recovery_fidelity(u, moved_message(), 0, 2, **k),
    "fidelity_corrections": lambda u, **k: cc.fidelity_corrections(u, moved_message(), 0, 2, **k),
    "gate_fidelity": lambda u, **k: cc.gate_fidelity(u, moved_message(), **k),
    "pauli_learning_circuit": lambda u, **k: cc.pauli_learning_circuit(u, "ZII", 0, "Z", **k),
    "verification_circuit": lambda u, **k: cc.verification_circuit(u, "ZII", "IIX", **k),
    "phase_check_circuit": lambda u, **k: cc.phase_check_circuit(u, "ZII", "IIX", **k),
    "learn_image": lambda u, **k: cc.learn_image(u, "ZII", seed=1, **k),
    "SynthesizeDecoder": lambda u, **k: cc.SynthesizeDecoder(0, 2, seed=1, **k)(u),
}
COMMANDS = {
    "decode": ["--message", 0, "--readout", 2, "--seed", 1],
    "recover": ["--message", 0, "--readout", 2, "--seed", 1, "--shots", 50],
    "analyze": ["--message", 0, "--readout", 2],
    "compress": [],
    "tomography": ["--seed", 1],
}


def notes(function, *args, **keywords):
    with warnings.catch_warnings(record=True, action="always") as caught:
        function(*args, **keywords)
    return [str(warning.message) for warning in caught if warning.category is UserWarning]


def test_every_function_of_a_scrambler_is_tried():
    functions = (name for name in cc.__all__ if inspect.isfunction(getattr(cc, name)))
    takers = {n for n in functions if "scrambler" in inspect.signature(getattr(cc, n)).parameters}
    assert takers <= ENTRANCES.keys()


@pytest.mark.first_is_quick
@pytest.mark.parametrize("name", ENTRANCES)
def test_each_note_comes_once_and_the_switch_works(name):
    enter = ENTRANCES[name]
    (layout,), (rounding,) = notes(enter, TRANSPILED), notes(enter, ROUNDED)
    assert "applied the layout" in layout
    assert "snapped 1 rounded angle" in rounding
    assert notes(enter, TROTTERISED) == []
    with pytest.raises(cc.InputError, match="PauliEvolutionGate with no synthesis"):
        enter(TOO_WIDE)
    assert notes(enter, ROUNDED, angle_tolerance=0) == notes(enter, moved_message()) == []
    with pytest.raises(cc.InputError, match="angle_tolerance must be"):
        enter(ROUNDED, angle_tolerance=-1)


@pytest.mark.parametrize("command", COMMANDS)
def test_commands_give_each_note_once_and_take_the_flag(command):
    with open("u.qpy", "wb") as file:
        qpy.dump(TRANSPILED, file)
    outcome = run(command, "u.qpy", *COMMANDS[command], "--json")
    assert outcome.err.count("note") == outcome.err.count("applied the layout") == 1
    assert outcome.json.get("fidelity", 1) == 1
    qasm2.dump(ROUNDED, "u.qasm")
    outcome = run(command, "u.qasm", *COMMANDS[command])
    assert outcome.err.count("note") == outcome.err.count("snapped 1 rounded") == 1
    outcome = run(command, "u.qasm", *COMMANDS[command], "--angle-tolerance", 0)
    assert (outcome.status, outcome.err) == (0, "")
    run(command, "u.qasm", *COMMANDS[command], "--angle-tolerance", "nan").assert_refused("radians")


@pytest.mark.filterwarnings("ignore:applied the layout")
def test_a_command_and_a_call_share_the_journal_of_a_transpiled_circuit():
    with open("u.qpy", "wb") as file:
        qpy.dump(TRANSPILED, file)
    words = ("decode", "u.qpy", "--message", 0, "--readout", "0,2", "--journal", "j.json", "--json")
    assert run(*words).json["fidelity"] == 1
    assert cc.Experiment.load("j.json", TRANSPILED).decoder(readout=0).fidelity == 0.25


@pytest.mark.parametrize(("flag", "dimension"), [((), 1), (("--angle-tolerance", 0.1), 2)])
def test_analyze_agrees_with_decode(flag, dimension):
    qasm2.dump(with_gate(lambda c: [c.rz(0.09, 2) for _ in range(9)]), "u.qasm")
    words = ("u.qasm", "--message", 0, "--readout", 2, "--json", *flag)
    facts, learned = run("analyze", *words).json, run("decode", *words, "--seed", 1).json
    assert facts["preserved_dim"] == len(learned["generators"]) == dimension


@pytest.mark.filterwarnings("ignore:in the scrambler, snapped")
def test_a_journal_remembers_the_tolerance():
    cc.learn_decoder(ROUNDED, 0, 2, seed=1, journal="j.json", angle_tolerance=0)
    assert notes(cc.Experiment.load, "j.json", ROUNDED) == []
    with pytest.raises(cc.InputError, match="angle_tolerance is 0 there and None here"):
        cc.learn_decoder(ROUNDED, 0, 2, seed=1, journal="j.json")
