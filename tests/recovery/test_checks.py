"""Checks, judged on the circuits themselves by state vectors and Aer's density matrix."""

from functools import cache
from itertools import permutations

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford, Pauli, StabilizerState, random_statevector
from qiskit_ibm_runtime.fake_provider import FakeGuadalupeV2

import qiskit_cc as cc
from tests.device.chips import Device, distribution
from tests.simulator.relaxation import relaxed_probabilities
from tests.support.cases import kicked_ising

PROTOCOLS = ["deterministic", "prepared"]
PROBLEMS = {  # n, t, the message and the readout.
    "one qubit": (5, 1, (0,), (1, 2, 3, 4)),
    "two, scattered": (5, 0, (3, 1), (4, 0, 2, 1)),
    "Clifford": (6, 0, (0,), (2, 3, 4, 5)),
}


@cache
def case(name):
    n, t, message, readout = PROBLEMS[name]
    scrambler = cc.random_doped_clifford(n, t, model="native", seed=2)
    decoder = cc.learn_decoder(scrambler, message, readout, seed=1)
    assert decoder.fidelity == 1
    return scrambler, decoder


def by_syndrome(probabilities, circuit):
    """A row for each value of ``syndrome``, and a column for each of ``check``."""
    return probabilities.reshape(-1, 2 ** len(circuit.cregs[0]))


@pytest.mark.first_is_quick
@pytest.mark.parametrize("backend", [None, Device("square")], ids=["plain", "placed"])
@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("with_state", [False, True])
@pytest.mark.parametrize(("name", "checks"), [("one qubit", 3), ("two, scattered", 1)])
def test_a_right_decoder_passes_every_check(name, checks, with_state, protocol, backend):
    scrambler, decoder = case(name)
    state = random_statevector(2 ** len(decoder.message), seed=1) if with_state else None
    circuit = cc.recovery_circuit(
        scrambler, decoder, protocol=protocol, checks=checks, state=state, backend=backend
    )
    assert (circuit.cregs[1].name, len(circuit.cregs[1])) == ("syndrome", checks)
    assert distribution(circuit)[0] == pytest.approx(1)


def test_all_checks_together_catch_all_errors_but_those_on_the_message():
    """With the whole output read, an error passes only if it is a stabilizer or a logical one."""
    scrambler = cc.random_doped_clifford(3, 0, seed=1)
    decoder = cc.learn_decoder(scrambler, [0], "0-2", seed=1)
    for qubit, letter in np.ndindex(3, 3):
        faulty = QuantumCircuit(3)
        faulty.pauli("XYZ"[letter], [qubit])
        circuit = cc.recovery_circuit(faulty.compose(scrambler), decoder, checks=4)
        table = by_syndrome(distribution(circuit), circuit)
        assert table[0].sum() == pytest.approx(float(qubit == 0))


def sections(circuit):
    """The gates before, of and after the scrambler, and the qubit that each bit is read on."""
    parts, read = [QuantumCircuit(circuit.qubits)], {}
    for step in circuit.data:
        if step.name == "barrier":
            parts.append(QuantumCircuit(circuit.qubits))
        elif step.name == "measure":
            read[step.clbits[0]] = circuit.find_bit(step.qubits[0]).index
        else:
            parts[-1].append(step)
    return *map(Clifford, parts), read


def place_of(scrambler, placed):
    """The device's qubits on which this Clifford is the scrambler."""
    nothing, written = Clifford.from_label("I" * placed.num_qubits), Clifford(scrambler)
    busy = np.flatnonzero((placed.tableau != nothing.tableau)[: placed.num_qubits].any(axis=1))
    return next(
        list(qubits)
        for qubits in permutations(busy.tolist())
        if nothing.compose(written, list(qubits)) == placed
    )


@pytest.mark.parametrize("lattice", ["square", "hexagon"])
@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_compiled_checks_keep_to_the_decoders_reach(protocol, lattice):
    scrambler, decoder = case("Clifford")
    circuit = cc.recovery_circuit(
        scrambler, decoder, protocol=protocol, checks=2, backend=Device(lattice)
    )
    before, placed, after, read = sections(circuit)
    qubits, width = place_of(scrambler, placed), circuit.num_qubits
    message, unread, readout = qubits[0], qubits[:2], qubits[2:]
    (reference,) = (  # It is the one qubit whose Z goes with the message's.
        qubit
        for qubit in set(range(width)) - {message}
        if StabilizerState(before).expectation_value(Pauli("ZZ"), [message, qubit])
    )

    def measured(bit):
        """The Pauli that a bit measures, as it is just after the scrambler."""
        return Pauli("Z").apply_layout([read[bit]], width).evolve(after, frame="h")

    test, checks = (list(map(measured, register)) for register in circuit.cregs)
    for pauli in test:
        assert pauli[unread] == Pauli("II")
        assert pauli[reference] != Pauli("I")
    for check in checks:
        assert check[[*unread, reference]] == Pauli("III")
        assert check.evolve(placed, frame="h")[message] == Pauli("I")
        if protocol == "prepared":  # The readout alone holds its value.
            scrambled = StabilizerState(before.compose(placed))
            assert abs(scrambled.expectation_value(check[readout], readout)) == 1


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_checks_do_not_lift_a_classical_channel_over_its_limit(protocol):
    scrambler, decoder = case("one qubit")
    dephased = np.zeros((4, 4))
    for letter in "IZ":  # Half of the time each, which is a measurement of the message.
        channel = QuantumCircuit(5)
        channel.pauli(letter, [0])
        circuit = cc.recovery_circuit(
            channel.compose(scrambler), decoder, protocol=protocol, checks=2
        )
        dephased += by_syndrome(distribution(circuit), circuit) / 2
    assert (dephased[0].sum(), dephased[0, 0]) == pytest.approx((1, 0.5))


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_partial_decoder_keeps_its_fidelity_and_every_shot(protocol):
    scrambler = QuantumCircuit(3)
    scrambler.cx(0, [1, 2])
    scrambler.h(2)
    decoder = cc.learn_decoder(scrambler, [0], [1, 2], seed=1)
    circuit = cc.recovery_circuit(scrambler, decoder, protocol=protocol, checks=1)
    table = by_syndrome(distribution(circuit), circuit)
    assert (decoder.fidelity, table[0].sum(), table[0, 0]) == pytest.approx((0.5, 1, 0.5))


def test_approximate_pairs_are_no_checks():
    scrambler = kicked_ising(0.1, 4)
    decoder = cc.learn_decoder(scrambler, [0], "1-3", seed=1)
    with pytest.raises(cc.InputError, match="more than the 0 that the learned group offers"):
        cc.recovery_circuit(scrambler, decoder, checks=1)


@pytest.mark.slow
@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_the_noisy_figures_are_those_of_aers_density_matrix(protocol):
    scrambler, device = cc.random_doped_clifford(3, 1, model="native", seed=2), FakeGuadalupeV2()
    decoder = cc.learn_decoder(scrambler, [0], "0-2", seed=1)
    keywords = {"protocol": protocol, "checks": 1 if protocol == "prepared" else 2}
    device.properties = lambda: None  # The reference has only the figures of the Target.
    keywords["backend"] = device
    circuit = cc.recovery_circuit(scrambler, decoder, **keywords)

    def figures(twirled):
        table = by_syndrome(relaxed_probabilities(circuit, device.target, twirled), circuit)
        return table[0, 0] / table[0].sum(), table[0].sum(), table[:, 0].sum()

    # The model has Pauli errors. True relaxation spares a qubit in |0⟩, and so keeps a little more.
    fidelity, kept, unchecked = figures(twirled=True)
    assert figures(twirled=False) == pytest.approx((fidelity, kept, unchecked), abs=0.03)
    assert fidelity > unchecked + 0.02

    plans = []
    keywords["confirm"] = lambda plan: not plans.append(plan)
    keywords["dynamical_decoupling"] = False
    result = cc.run_recovery(scrambler, decoder, shots=20_000, seed=1, **keywords)
    assert result.fidelity == pytest.approx(fidelity, abs=4 * result.stderr)
    assert result.success_probability == pytest.approx(kept, abs=4 * result.success_stderr)
    assert result.unchecked_fidelity == pytest.approx(unchecked, abs=4 * result.unchecked_stderr)
    assert plans[0].expected_fidelity == pytest.approx(fidelity, abs=0.02)
    assert plans[0].expected_success_probability == pytest.approx(kept, abs=0.02)


@pytest.mark.slow
def test_auto_lifts_sixteen_qubits_on_boston_and_keeps_enough_shots():
    scrambler = cc.random_doped_clifford(16, 2, model="native", seed=1)
    decoder = cc.learn_decoder(scrambler, [0], "8-15", seed=1)
    result = cc.run_recovery(
        scrambler, decoder, protocol="prepared", checks="auto", backend="fake_boston", seed=1
    )
    assert result.fidelity > 0.92
    assert result.unchecked_fidelity < 0.7
    assert result.success_probability > 0.3
    assert result.doubts == ()


@pytest.mark.parametrize(
    ("seed", "protocol", "checks", "floor"),
    [(3, "deterministic", 3, 0.80), (2, "prepared", 2, 0.835)],
)
def test_checks_get_a_good_layout_and_few_blind_spots(seed, protocol, checks, floor):
    """Against 0.82 and 0.85, the worst layouts give 0.78 and 0.82, and blind spots 0.74."""
    scrambler = cc.random_doped_clifford(12, 2, model="native", seed=seed)
    decoder = cc.learn_decoder(scrambler, [0], "6-11", seed=1)
    keywords = {"protocol": protocol, "checks": checks, "backend": "fake_kingston"}
    assert cc.run_recovery(scrambler, decoder, shots=60_000, seed=1, **keywords).fidelity > floor
