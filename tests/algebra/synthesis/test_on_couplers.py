from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli

import qiskit_cc as cc
from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.convert import append_gates
from qiskit_cc.algebra.diagonalizer import symplectic_basis
from qiskit_cc.algebra.logical_operators import Logicals
from qiskit_cc.algebra.paulis import anticommute, label
from qiskit_cc.algebra.sweeping import sweep_tree
from qiskit_cc.compression.preserved import exact_group
from qiskit_cc.recovery.drafts import RecoveryDraft
from qiskit_cc.recovery.input_states import eigenstate_scheme, partnered_scheme
from qiskit_cc.recovery.protocols import DETERMINISTIC
from qiskit_cc.recovery.representatives import for_eigenstate, for_partners
from tests.device.chips import couplers_used, distribution


def logicals(scrambler, message, readout):
    return Logicals(exact_group(scrambler).within(readout), message)


def partnered(operators, readout):
    return partnered_scheme(operators, for_partners(operators, readout, 1)[0], every_input=False)


def prepared(operators, readout):
    return eigenstate_scheme(operators, for_eigenstate(operators, readout, 1)[0])


def full_rank_cases(n, t, message, readout, count):
    scramblers = (cc.random_doped_clifford(n, t, seed=seed) for seed in range(count))
    cases = [(scrambler, logicals(scrambler, message, readout)) for scrambler in scramblers]
    return [case for case in cases if case[1].is_complete]


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(1, 8), st.integers(0, 2**32))
def test_a_pair_is_swept_onto_the_root_of_any_tree(size, seed):
    rng = np.random.default_rng(seed)
    parents = {wire: int(rng.integers(wire + 1, size)) for wire in range(size - 1)}
    pair = [0, 0]
    while not anticommute(*pair):
        pair = rng.integers(4**size, size=2).tolist()
    circuit = QuantumCircuit(size)
    append_gates(circuit, sweep_tree(pair, parents, size - 1, lambda a, b: 1.0))
    assert couplers_used(circuit) <= set(parents.items())
    assert circuit.num_nonlocal_gates() <= 4 * (size - 1)
    for pauli in pair:
        swept = Pauli(label(pauli, size)).evolve(circuit, frame="s")
        assert np.flatnonzero(swept.x | swept.z).tolist() == [size - 1]


@pytest.mark.parametrize("scheme", [partnered, prepared])
@pytest.mark.parametrize(
    ("n", "t", "message", "readout"), [(5, 2, [1], [0, 3, 4]), (5, 1, [3, 0], [1, 2, 4, 0])]
)
def test_the_message_returns_along_a_ring_without_touching_the_rest(scheme, n, t, message, readout):
    cases = full_rank_cases(n, t, message, readout, 5)
    assert cases
    for scrambler, operators in cases:
        start = scheme(operators, readout)
        draft = RecoveryDraft(DETERMINISTIC, scrambler, operators, readout, start, None)
        assert distribution(draft.whole())[0] == pytest.approx(1)
        width = draft.front.num_qubits
        references = range(width - len(message), width)
        ring = [*readout[:2], width, *readout[2:], *range(n, references[0])]
        outside = [*(q for q in range(n) if q not in readout), *references]
        edges = [*zip(ring, ring[1:] + ring[:1], strict=True), *((ring[0], q) for q in outside)]
        tail = draft.tail({ends: 1.0 for edge in edges for ends in (edge, edge[::-1])})
        assert distribution(tail.compose(draft.front, range(width), front=True))[0] == (
            pytest.approx(1)
        )
        decoding = {pair for pair in couplers_used(tail) if not set(pair) & set(references)}
        assert decoding <= {tuple(sorted(edge)) for edge in edges[: len(ring)]}


@pytest.mark.parametrize(
    ("n", "t", "message", "readout"), [(4, 2, [0], [2, 3]), (6, 1, [0, 1], [2, 3, 4, 5])]
)
def test_helpers_are_used_only_when_no_choice_does_without(n, t, message, readout):
    seen = set()
    for _, operators in full_rank_cases(n, t, message, readout, 16):
        logical, stabilizers = operators.representatives
        coset = [gf2.combine(stabilizers, mask) for mask in range(2 ** len(stabilizers))]
        options = [[operators.on_inputs(o ^ s) for s in coset] for o in logical]
        least = min(len(symplectic_basis(parts, n).pairs) for parts in product(*options))
        assert len(prepared(operators, readout).helpers) == least
        seen.add(least)
    assert seen == {0, 1}


def test_a_deep_scrambler_needs_only_a_product_state_and_few_partners():
    readout = range(6, 12)
    operators = logicals(cc.random_doped_clifford(12, 2, model="native", seed=0), [0], readout)
    gates = prepared(operators, readout).preparation
    assert {len(qubits) for _, qubits in gates} == {1}
    assert len(partnered(operators, readout).helpers) <= 7
