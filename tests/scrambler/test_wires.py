"""The renumbering of wires, against Qiskit's own placement of a circuit on some qubits."""

from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford, random_clifford

from qiskit_cc.scrambler.wires import WireMap


@given(st.lists(st.integers(0, 5), min_size=1, unique=True), st.integers(0, 2**24 - 1))
def test_widening_places_and_narrowing_undoes_it(wires, seed):
    wire_map, width = WireMap(tuple(wires), 6), len(wires)
    clifford = random_clifford(width, seed=seed)
    placed = QuantumCircuit(6).compose(clifford.to_circuit(), wires)
    assert wire_map.widen_circuit(clifford.to_circuit()) == placed
    assert wire_map.widen_clifford(clifford) == Clifford(placed)
    assert wire_map.narrow_clifford(Clifford(placed)) == clifford
    assert Clifford(wire_map.narrow_circuit(placed)) == clifford
    assert wire_map.narrow_qubits(wire_map.widen_qubits(range(width))) == tuple(range(width))
    pair = seed % 16**width
    assert wire_map.narrow_pair(wire_map.widen_pair(pair)) == pair


def test_both_paulis_of_a_pair_move():
    x_on_0, z_on_1_of_the_image = 0b01, 0b10 << 2 * (2 + 1)
    wide = WireMap((1, 3), 4).widen_pair(x_on_0 | z_on_1_of_the_image)
    assert wide == 0b01 << 2 * 1 | 0b10 << 2 * (4 + 3)
