"""``compress`` and ``compress_state``: a known circuit as two Cliffords round a narrow core.

They are the compression theorem and its corollary for states, in the paper, section "The structure
of doped Clifford circuits".
"""

from collections.abc import Iterable
from functools import partial

import stim
from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.convert import CliffordGate, gates_to_tableau
from qiskit_cc.algebra.paulis import count_y, unpack, x_part
from qiskit_cc.compression.known_circuit import KnownCircuit
from qiskit_cc.compression.matrices import MAX_DENSE_CORE
from qiskit_cc.compression.phase import missing_phase
from qiskit_cc.compression.program import Program
from qiskit_cc.compression.splitting import SMALL_CORE, CoreBuilder, Split, synthesize
from qiskit_cc.errors import warn
from qiskit_cc.results import Compression
from qiskit_cc.scrambler.prepare import Scrambler, prepare_scrambler
from qiskit_cc.scrambler.wires import WireMap

# The subspace that rotations about Paulis can reach from |0…0>.
#
# A Z only changes the phase of a basis state, so only the axes' X parts widen the core of a state.
# See the corollary for states in the paper, section "The structure of doped Clifford circuits".


class ReachableSubspace:
    """The span of the basis states |x> with x in the span of the axes' X parts.

    Core qubit i stands for basis vector i of that span.
    """

    def __init__(self, axes: Iterable[int]) -> None:
        self._span = gf2.Echelon(x_part(axis) for axis in axes)
        self._basis = self._span.basis()
        self.width = len(self._basis)

    def escape(self, pauli: int) -> int:
        """The part of a Pauli that leads out of the subspace. It is linear in the Pauli."""
        return self._span.reduce(x_part(pauli))

    def restrict(self, pauli: int, sign: int) -> stim.PauliString:
        """The action on the core of a signed Pauli that keeps the subspace."""
        local = 0
        for index, vector in enumerate(self._basis):
            # In a reduced basis no other vector has this one's leading bit.
            x = (pauli >> (vector.bit_length() - 1)) & 1
            z = gf2.dot(pauli, vector << 1)
            local |= (x | z << 1) << 2 * index
        # A Hermitian Pauli is i^y X^x Z^z, and X^x Z^z restricts without a phase.
        if (count_y(pauli) - count_y(local)) % 4:
            sign = -sign
        return unpack(local, self.width) * sign

    def encoder(self) -> list[CliffordGate]:
        """Gates that carry the core, with all other qubits in |0>, into the subspace."""
        supports = [[bit // 2 for bit in gf2.ones(vector)] for vector in self._basis]
        moves = [(index, qubits[-1]) for index, qubits in enumerate(supports)]
        gates: list[CliffordGate] = [("swap", (a, b)) for a, b in reversed(moves) if a != b]
        return gates + [("cx", (qubits[-1], q)) for qubits in supports for q in qubits[:-1]]


def compress(circuit: Scrambler, *, angle_tolerance: float | None = None) -> Compression:
    """Split a unitary circuit into two Cliffords round a core of at most t qubits.

    Here t counts the rotations about a Pauli that are left after merging: one for a T gate,
    up to three for a general one-qubit gate, seven for a Toffoli. ``to_circuit()`` has the
    global phase too. Clifford gates that a transpiler hid behind arbitrary angles are recovered.

    Args:
        circuit: Anything that serves as a scrambler.
        angle_tolerance: How far, in radians, a rounded angle may be moved. By default 1e-4,
            with a note. With 0, only an angle within 1e-9 of a multiple of π/2 is Clifford.

    Returns:
        ``before``, ``core`` and ``after``, in time order. The core acts on the first qubits.

    Example:
        >>> import qiskit_cc as cc
        >>> compress(cc.random_doped_clifford(40, 4, seed=1)).num_core_qubits
        2
    """
    known = KnownCircuit(
        prepare_scrambler(circuit, angle_tolerance=angle_tolerance, name="circuit")
    )
    width = known.split.core.num_qubits
    if width > MAX_DENSE_CORE and known.was_resynthesised and known.advice:
        warn(f"the core has {width} qubits, perhaps more than the circuit needs{known.advice}")
    parts = known.split.on_all_wires(known.wire_map).public()
    object.__setattr__(parts, "_missing_phase", partial(_phase_on, known.wire_map, known.program))
    return parts


def _phase_on(wires: WireMap, program: Program, circuit: QuantumCircuit) -> float:
    return missing_phase(program, wires.narrow_circuit(circuit))


def compress_state(circuit: Scrambler, *, angle_tolerance: float | None = None) -> Compression:
    """Write ``circuit|0…0>`` as ``after · (core|0…0> ⊗ |0…0>)``, up to a global phase.

    ``before`` is the identity. The core has at most t qubits, and often fewer than that of
    ``compress``, since a rotation that only changes phases of basis states needs no qubit.

    Args:
        circuit: Anything that serves as a scrambler.
        angle_tolerance: As for ``compress``.

    Example:
        >>> from qiskit.circuit.library import TGate
        >>> compress(TGate()).num_core_qubits, compress_state(TGate()).num_core_qubits
        (1, 0)
    """
    known = KnownCircuit(
        prepare_scrambler(circuit, angle_tolerance=angle_tolerance, name="circuit")
    )
    gather, core, after = _split_state(known).on_all_wires(known.wire_map)
    # The core has to start on the first qubits, and goes to its own wires from there.
    moves = reversed(list(enumerate(known.wire_map.wires[: core.num_qubits])))
    swaps = [("swap", (place, wire)) for place, wire in moves if place != wire]
    after = gates_to_tableau(swaps, known.num_qubits).then(gather).then(after)
    return Split(stim.Tableau(known.num_qubits), core, after).public()


def _split_state(known: KnownCircuit) -> Split:
    """``compress_state`` on the wires in use."""
    n, form = known.wire_map.width, known.form
    identity = stim.Tableau(n)
    space = ReachableSubspace(rotation.axis for rotation in form.rotations)
    if 0 < space.width <= SMALL_CORE or space.width == n:
        # The unitary's own split serves if it is a Clifford, or if neither can be narrowed.
        whole = known.split
        if whole.core.num_qubits == 0 or (space.width == n and whole.before == identity):
            return Split(identity, whole.core, whole.before.then(whole.after))
    axes = [space.restrict(rotation.axis, rotation.sign) for rotation in form.rotations]
    core, undo = synthesize(form, CoreBuilder(axes, space.width, from_zero=True), n)
    after = undo.then(gates_to_tableau(space.encoder(), n)).then(form.inverse.inverse())
    return Split(identity, core, after)
