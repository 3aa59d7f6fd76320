"""The one walk that reads a circuit gate by gate, with custom gates opened: ``expand``.

A gate is known by its class, since a file may call anything ``s``. To change gates without
dissolving the named gates round them, see ``nested.py``. ``docs/scramblers.md`` lists the gates.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import (
    AnnotatedOperation,
    Barrier,
    CircuitInstruction,
    Delay,
    Gate,
    Operation,
    QuantumCircuit,
)
from qiskit.circuit.library import UnitaryGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, Operator, Pauli, SparsePauliOp, Statevector
from qiskit.transpiler.passes import HighLevelSynthesis

from qiskit_cc.algebra.convert import STANDARD_GATES
from qiskit_cc.arguments import MAX_GATES, check_nesting
from qiskit_cc.errors import InputError, one_line

# Recognise a matrix that is a Clifford, or nearly unitary. ``rounding.py`` puts it right.

Matrix = NDArray[np.complex128]

_LEAST_WEIGHT = 0.9
"""A shortcut: a matrix is given up if a Pauli's image has no term this large. The squares of the
terms sum to 1, so above 1/√2 there is at most one. The comparison of all entries then decides."""
_NEGLIGIBLE = 1e-3
"""Smaller terms of an image are not listed. Only the largest is used, so this just saves time."""


def nearest_clifford(matrix: Matrix, tolerance: float) -> tuple[Clifford, Matrix] | None:
    """The Clifford whose entries lie within the tolerance of the matrix's, if there is one.

    Returns:
        The Clifford, and its matrix with the global phase of the one given.
    """
    sizes = np.abs(matrix)
    # The entries of a Clifford that do not vanish all have one size.
    if not np.minimum(sizes, sizes.max() - sizes).max() <= 2 * tolerance:
        return None
    n = len(matrix).bit_length() - 1
    rows = []
    for letter in "XZ":
        for qubit in range(n):
            pauli = Pauli("I" * (n - 1 - qubit) + letter + "I" * qubit).to_matrix(sparse=True)
            conjugated = matrix @ (pauli @ matrix.conj().T)
            image = SparsePauliOp.from_operator(conjugated, atol=_NEGLIGIBLE, rtol=_NEGLIGIBLE)
            best = int(np.abs(image.coeffs).argmax())
            term, weight = image.paulis[best], image.coeffs[best].real
            if abs(weight) < _LEAST_WEIGHT:
                return None
            rows.append([*term.x, *term.z, weight < 0])
    try:
        clifford = Clifford(np.array(rows, dtype=bool))
    except QiskitError:
        return None
    exact = clifford.to_matrix()
    exact = exact * np.exp(1j * np.angle(np.vdot(exact, matrix)))
    return (clifford, exact) if np.abs(exact - matrix).max() <= tolerance else None


def nearest_unitary(matrix: Matrix, tolerance: float) -> Matrix | None:
    """The unitary whose entries lie within the tolerance, if there is one."""
    if not np.isfinite(matrix).all():
        return None
    left, _, right = np.linalg.svd(matrix)
    unitary = left @ right
    return unitary if np.abs(unitary - matrix).max() <= tolerance else None


Placed = tuple[CircuitInstruction, tuple[int, ...]]
"""An instruction and the indices of its qubits in the outermost circuit."""

EXACT = 1e-9
"""An angle or a matrix entry that is off by no more than this counts as exact.

It is about what ``MAX_GATES`` operations, each with a float's error of 1e-16, can add up to."""

SCRAMBLER_IN, SCRAMBLER_OUT = "scrambler in", "scrambler out"
"""The labels of the barriers that enclose the scrambler in a learner's or a recovery's circuit."""

_DENSE_WIDTH = 3
"""Bounds the gates that a matrix is taken apart into. Qiskit needs about 4^k / 2 two-qubit gates
for k qubits, and so about 20 here and 100 for one qubit more."""


def instructions(circuit: QuantumCircuit) -> Any:
    """The list behind ``circuit.data``, which is walked in half the time."""
    return circuit._data


def expand(
    circuit: QuantumCircuit,
    *,
    keep_matrices: bool = False,
    keep: Callable[[CircuitInstruction], bool] | None = None,
    phases: list[Any] | None = None,
) -> Iterator[Placed]:
    """Yield the instructions in order, with every custom gate replaced by standard ones.

    What has no unitary definition (measurements, control flow, opaque gates) comes as it is.

    Args:
        circuit: Any circuit.
        keep_matrices: Leave each ``UnitaryGate`` whole, and do not synthesise it.
        keep: Tells which other custom gates to leave whole.
        phases: Gets the global phase of each definition that is opened.

    Raises:
        InputError: The definitions nest too deeply, or give too many gates.
    """

    def stays_whole(instruction: CircuitInstruction) -> bool:
        if keep_matrices and isinstance(instruction.operation, UnitaryGate):
            return True
        return keep is not None and keep(instruction)

    walk = _walk(
        circuit, range(circuit.num_qubits), stays_whole, [] if phases is None else phases, 0
    )
    yield from islice(walk, MAX_GATES)
    if next(walk, None) is not None:
        raise InputError(f"the circuit expands to over {MAX_GATES:,} gates; use a shorter one")


def unroll(circuit: QuantumCircuit, *, keep_matrices: bool = False) -> QuantumCircuit:
    """The circuit after ``expand``."""
    result, phases = circuit.copy_empty_like(), list[Any]()
    wires = result.qubits
    for instruction, qubits in expand(circuit, keep_matrices=keep_matrices, phases=phases):
        result._append(instruction.replace(qubits=[wires[q] for q in qubits]))
    result.global_phase += sum(phases)
    return result


def is_idle(instruction: CircuitInstruction) -> bool:
    """Whether the instruction leaves the state alone."""
    return not instruction.is_standard_gate() and isinstance(instruction.operation, Barrier | Delay)


def has_dense_gate(circuit: QuantumCircuit) -> bool:
    """Whether a gate is a matrix so wide that multiplying by it beats taking it apart."""
    return "unitary" in circuit.count_ops() and any(
        len(instruction.qubits) > _DENSE_WIDTH
        and isinstance(instruction.operation, UnitaryGate)
        and nearest_clifford(instruction.operation.params[0], EXACT) is None
        for instruction in circuit.get_instructions("unitary")
    )


def definition_of(operation: Operation) -> QuantumCircuit | None:
    """An operation's definition, if it has one."""
    if operation.name == "quantum_channel":  # Aer's noise. It would be built as a dense matrix.
        return None
    try:
        return getattr(operation, "definition", None)
    except (QiskitError, ArithmeticError, ValueError) as error:  # A file's are evaluated late.
        raise InputError(
            f"the gate {operation.name!r} cannot be built ({one_line(error)}); mend its definition"
        ) from None


def _walk(
    circuit: QuantumCircuit,
    wires: Sequence[int],
    stays_whole: Callable[[CircuitInstruction], bool],
    phases: list[Any],
    depth: int,
) -> Iterator[Placed]:
    check_nesting(depth, "gate definitions")
    index = dict(zip(circuit.qubits, wires, strict=True)).__getitem__
    for instruction in instructions(circuit):
        qubits = tuple(map(index, instruction.qubits))
        if instruction.is_standard_gate() or instruction.clbits:
            yield instruction, qubits
            continue
        body = None if stays_whole(instruction) else _body(instruction.operation)
        if body is None:
            yield instruction, qubits
        else:
            phases.append(body.global_phase)
            yield from _walk(body, qubits, stays_whole, phases, depth + 1)


def _body(operation: Operation) -> QuantumCircuit | None:
    """The circuit that stands for an operation, or None if it is opaque."""
    if isinstance(operation, Clifford):
        return operation.to_circuit()
    body = QuantumCircuit(operation.num_qubits)
    if isinstance(operation, AnnotatedOperation):
        try:
            body.append(_safe_to_synthesise(operation), body.qubits)
            return HighLevelSynthesis(qubits_initially_zero=False)(body)
        except QiskitError as error:
            raise InputError(
                f"Qiskit cannot build the control, power or inverse of {operation.base_op.name!r} "
                f"({one_line(error)}); give that gate a definition"
            ) from None
    if isinstance(operation, UnitaryGate):
        # The usual synthesis of a matrix would hide a Clifford behind arbitrary angles.
        clifford = nearest_clifford(operation.params[0], EXACT)
        if clifford is not None:
            body = clifford[0].to_circuit()
            body.global_phase = np.angle(np.vdot(Statevector(body), operation.params[0][:, 0]))
            return body
    definition = definition_of(operation)
    if definition is None and isinstance(operation, Gate) and hasattr(operation, "__array__"):
        body.unitary(operation.to_matrix(), body.qubits)
        return body
    return definition


def _safe_to_synthesise(operation: AnnotatedOperation) -> AnnotatedOperation:
    """The same operator, in a form of which Qiskit's synthesis makes no other.

    That merges and reorders modifiers, which a fractional power does not allow, and it takes a gate
    that has a standard one's name for that gate.
    """
    base, modifiers = operation.base_op, list(operation.modifiers)
    inner = QuantumCircuit(base.num_qubits)
    inner.append(base, inner.qubits, copy=False)

    def is_unsafe(step: CircuitInstruction) -> bool:
        is_namesake = step.name in STANDARD_GATES and not (step.is_standard_gate() or is_idle(step))
        return is_namesake or step.name == "annotated"

    if any(is_unsafe(step) for step, _ in expand(inner, keep_matrices=True, keep=is_unsafe)):
        base = unroll(inner, keep_matrices=True).to_gate()
    roots = [place for place, each in enumerate(modifiers, 1) if getattr(each, "power", 0) % 1]
    if roots and (len(modifiers) > 1 or modifiers[0].power < 0):
        matrix = Operator(AnnotatedOperation(base, modifiers[: roots[-1]]))
        base, modifiers = UnitaryGate(matrix), modifiers[roots[-1] :]
    return AnnotatedOperation(base, modifiers)


def connected_parts(gates: Sequence[Placed]) -> list[list[Placed]]:
    """Part gates into groups that share no qubit, each in its own order."""
    members: dict[int, set[int]] = {}
    for qubits in {qubits for _, qubits in gates}:
        joined = set(qubits).union(*(members.get(qubit, ()) for qubit in qubits))
        members.update(dict.fromkeys(joined, joined))
    parts: dict[int, list[Placed]] = {}
    for gate in gates:
        parts.setdefault(id(members[gate[1][0]]), []).append(gate)
    return list(parts.values())


def count_two_qubit_gates(circuit: QuantumCircuit) -> int:
    """The gates that act on exactly two qubits."""
    return sum(len(op.qubits) == 2 and op.name != "barrier" for op in circuit.data)
