"""The digest changes with the unitary, and with nothing that stored files were known to ignore."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import ControlledGate, Delay, Gate
from qiskit.circuit.library import (
    PauliEvolutionGate,
    PermutationGate,
    RXGate,
    RYGate,
    RZGate,
    StatePreparation,
    UnitaryGate,
    get_standard_gate_name_mapping,
)
from qiskit.quantum_info import Operator, SparsePauliOp, random_statevector, random_unitary

import qiskit_cc as cc
from qiskit_cc.migrate.digests import blind_fingerprint
from qiskit_cc.scrambler.prepare import prepare_scrambler
from tests.scrambler.digest_cases import holding, moving, plain, without_blind_spot
from tests.support.cases import DATA

RELEASED = json.loads((DATA / "v2" / "digests.json").read_text())

pytestmark = pytest.mark.filterwarnings("ignore:approximated", "ignore:in the scrambler, snapped")


def digest(scrambler):
    return prepare_scrambler(scrambler).digest


class MatrixOnly(Gate):
    def __init__(self, matrix):
        super().__init__("own", 1, [])
        self.matrix = matrix

    def to_matrix(self):
        return self.matrix


class ArrayOnly(MatrixOnly):
    def __array__(self, dtype=None, copy=None):
        return self.matrix


FORMS = {
    "rotation": lambda gate: gate,
    "matrix": lambda gate: UnitaryGate(gate.to_matrix()),
    "named matrix": lambda gate: holding(UnitaryGate(gate.to_matrix())).to_gate(),
}
CHOICES = {
    "axis": st.sampled_from([RXGate, RYGate, RZGate]),
    "angle": st.integers(1, 3000).map(lambda thousandths: thousandths / 1000),
    "control state": st.integers(0, 1),
    "qubits": st.permutations(range(3)),
}


@st.composite
def changed_gates(draw):
    """The choices for two gates that differ in exactly one."""
    first = {key: draw(choice) for key, choice in CHOICES.items()}
    key = draw(st.sampled_from(list(CHOICES)))
    if key == "qubits":
        return first, {**first, key: [*first[key][1:], first[key][0]]}, key
    return first, {**first, key: draw(CHOICES[key].filter(lambda new: new != first[key]))}, key


def circuit_with(choices, form, control, depth):
    gate = FORMS[form](choices["axis"](choices["angle"]))
    if control is not None:
        gate = gate.control(1, ctrl_state=choices["control state"], annotated=control == "lazy")
    for _ in range(depth):
        gate = holding(gate).to_instruction()
    circuit = plain()
    circuit.append(gate, choices["qubits"][: gate.num_qubits])
    return circuit.compose(plain())


@pytest.mark.parametrize("form", FORMS)
@given(change=changed_gates(), control=st.sampled_from([None, "built", "lazy"]), data=st.data())
def test_any_change_of_a_gate_changes_the_digest(form, change, control, data):
    first, second, key = change
    if key == "control state":
        control = control or "built"
    depth = data.draw(st.integers(0, 2))
    one, again, other = (circuit_with(c, form, control, depth) for c in (first, first, second))
    assert digest(one) == digest(again) != digest(other)


STANDARD = [
    gate
    for gate in get_standard_gate_name_mapping().values()
    if isinstance(gate, Gate) and 1 <= gate.num_qubits <= 3
]


@st.composite
def placed_gates(draw):
    """Any standard gate or matrix, with its parameters and its qubits."""
    if draw(st.booleans()):
        gate = draw(st.sampled_from(STANDARD))
        gate = gate.base_class(*(draw(CHOICES["angle"]) for _ in gate.params))
    else:
        size, seed = draw(st.sampled_from([2, 4, 8])), draw(st.integers(0, 99))
        gate = UnitaryGate(random_unitary(size, seed=seed))
    return gate, draw(CHOICES["qubits"])[: gate.num_qubits]


@given(gates=st.lists(placed_gates(), min_size=2, max_size=4), new=placed_gates(), data=st.data())
def test_circuits_of_one_digest_are_one_unitary(gates, new, data):
    at = data.draw(st.integers(0, len(gates) - 1))
    before, after = gates[:at], gates[at + 1 :]
    variants = [gates, before + after, [*before, new, *after], [*before, *after, gates[at]]]
    known = {}
    for variant in variants:
        circuit = QuantumCircuit(3)
        for gate, qubits in variant:
            circuit.append(gate, qubits)
        assert known.setdefault(digest(circuit), Operator(circuit)).equiv(Operator(circuit))


def opaque_control(base, state=1):
    return ControlledGate("c", 2, [], ctrl_state=state, base_gate=Gate(base, 1, []))


EVOLUTION = PauliEvolutionGate(SparsePauliOp(["X", "Z"]), 0.7)
TWINS = {
    "operators": (moving(1), moving(2)),
    "wide matrices": (random_unitary(16, seed=1), random_unitary(16, seed=2)),
    "a slightly other matrix": (Operator(RXGate(0.3)), Operator(RXGate(0.3 + 1e-9))),
    "a phase under a control": tuple(
        UnitaryGate(phase * np.eye(2)).control(1, annotated=True) for phase in (1, 1j)
    ),
    "powers": tuple(holding(RXGate(0.3).power(p, annotated=True)) for p in (0.5, 0.25)),
    "permutations": (PermutationGate([1, 2, 0]), PermutationGate([2, 0, 1])),
    "states": tuple(StatePreparation(random_statevector(4, seed=seed)) for seed in (1, 2)),
    "a class with only a matrix": tuple(MatrixOnly(RXGate(a).to_matrix()) for a in (0.1, 0.2)),
    "a class with only an array": tuple(ArrayOnly(RXGate(a).to_matrix()) for a in (0.1, 0.2)),
    "opaque names": (Gate("one", 2, []), Gate("other", 2, [])),
    "opaque parameters": (Gate("oracle", 2, [0.1]), Gate("oracle", 2, [0.2])),
    "opaque controlled gates": (opaque_control("one"), opaque_control("other")),
    "opaque control states": (opaque_control("one", 0), opaque_control("one", 1)),
    "an evolution and its formula": (EVOLUTION, EVOLUTION.definition),
    "units of a delay": (Delay(1, "us"), Delay(1, "ms")),
}


@pytest.mark.parametrize("name", TWINS)
def test_scramblers_that_look_alike_are_told_apart(name):
    one, other = (
        u if isinstance(u, QuantumCircuit | Operator) else holding(u) for u in TWINS[name]
    )
    assert digest(one) != digest(other)


def test_a_control_that_cannot_be_built_is_named():
    with pytest.raises(cc.InputError, match=r"control.* of 'oracle'.*give that gate a definition"):
        digest(holding(Gate("oracle", 1, []).control(1, annotated=True)))


def test_names_labels_and_the_global_phase_do_not_count():
    renamed = QuantumCircuit(QuantumRegister(3, "other"), name="other", global_phase=0.4)
    renamed.append(plain().to_gate(label="U"), range(3))
    assert digest(renamed) == digest(plain())


@pytest.mark.parametrize("name", RELEASED)
def test_a_sound_digest_of_version_2_stays(name):
    scrambler = without_blind_spot()[name]
    if name == "evolution too wide for a matrix":  # That release ran one Trotter step of it.
        assert digest(scrambler) != RELEASED[name]
        scrambler = scrambler.definition
    prepared = prepare_scrambler(scrambler)
    assert (
        prepared.digest == prepared.digest_of(blind_fingerprint(prepared.written)) == RELEASED[name]
    )
