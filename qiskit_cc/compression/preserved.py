"""The exact preserved group of a circuit whose gates are known: the truth that learning aims at.

See the paper, section "The structure of doped Clifford circuits".
"""

from qiskit_cc.algebra.diagonalizer import commutant
from qiskit_cc.algebra.gf2 import independent
from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.algebra.pairs import join
from qiskit_cc.algebra.paulis import local_generators, unpack
from qiskit_cc.compression.known_circuit import KnownCircuit
from qiskit_cc.compression.matrices import MAX_DENSE_CORE, dense_group
from qiskit_cc.errors import InputError
from qiskit_cc.scrambler.prepare import PreparedScrambler, Scrambler, prepare_scrambler


def exact_group(scrambler: Scrambler | PreparedScrambler | KnownCircuit) -> PreservedGroup:
    """The paper's G(U), on all qubits. ``within`` gives its part on a readout.

    Raises:
        InputError: As ``unitary_nullity``.
    """
    if not isinstance(scrambler, KnownCircuit):
        scrambler = KnownCircuit(prepare_scrambler(scrambler))
    n, wire_map = scrambler.num_qubits, scrambler.wire_map
    group = _busy_group(scrambler)
    if wire_map.width == n:
        return group
    busy = [(wire_map.widen_pair(pair), sign) for pair, sign in group.pairs]
    idle_wires = sorted(set(range(n)).difference(wire_map.wires))
    idle = [(join(pauli, pauli, n), 1) for pauli in local_generators(idle_wires)]
    return PreservedGroup(n, busy + idle)


def _busy_group(known: KnownCircuit) -> PreservedGroup:
    """G on the wires that are not idle."""
    if known.is_dense:
        return dense_group(known.circuit)
    n, form = known.wire_map.width, known.form
    axes = [rotation.axis for rotation in form.rotations]
    rank = len(independent(axes))
    if rank == len(axes):
        # No two products of independent axes are equal, so nothing can cancel.
        clifford = form.inverse.inverse()
        images = [unpack(vector, n) for vector in commutant(axes, n)]
        return PreservedGroup.from_paulis(n, [clifford(image) for image in images], images)
    # Otherwise G is that of the core, and every Pauli beside it.
    before, core, after = known.split
    width = core.num_qubits
    if width > MAX_DENSE_CORE:
        raise InputError(
            f"the core has {width} qubits, and the exact preserved group is computed for at "
            f"most {MAX_DENSE_CORE}; the nullity is at most {rank}{known.advice}"
        )
    inside = dense_group(core) if width else PreservedGroup(0)
    padding = unpack(0, n - width)
    outside = [unpack(vector, n) for vector in local_generators(range(width, n))]
    undo = before.inverse()
    return PreservedGroup.from_paulis(
        n,
        [after(pauli) for pauli in [p + padding for p in inside.generators] + outside],
        [undo(image) for image in [q + padding for q in inside.images] + outside],
    )


def unitary_nullity(scrambler: Scrambler, *, angle_tolerance: float | None = None) -> int:
    """The number of Pauli generators that a circuit does not preserve, 2n - dim G(U).

    It is exact for a core of up to 10 qubits, and at any width when the axes of the rotations
    are independent. With ``angle_tolerance=0``, angles are resolved to about 1e-7.

    Args:
        scrambler: A unitary circuit.
        angle_tolerance: As for ``compress``.

    Raises:
        InputError: The core is past that limit. The message gives an upper bound.

    Example:
        >>> from qiskit.circuit.library import CCXGate
        >>> unitary_nullity(CCXGate())
        3
    """
    group = _busy_group(KnownCircuit(prepare_scrambler(scrambler, angle_tolerance=angle_tolerance)))
    return 2 * group.num_qubits - len(group)
