"""A pass that rewrites stretches of gates as two Cliffords round a core.

A *stretch* is a run of unitary gates that nothing else interrupts. See docs/passes.md.
"""

import inspect
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from qiskit.circuit import CircuitInstruction, Gate, QuantumCircuit, Qubit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.quantum_info import Clifford
from qiskit.transpiler import TransformationPass

from qiskit_cc.algebra.convert import to_clifford
from qiskit_cc.algebra.paulis import unpack, weight
from qiskit_cc.compression.hidden_cliffords import restored
from qiskit_cc.compression.known_circuit import read_program
from qiskit_cc.compression.phase import missing_phase
from qiskit_cc.compression.program import Program, rotation_form
from qiskit_cc.compression.splitting import CoreBuilder, split, synthesize
from qiskit_cc.errors import warn
from qiskit_cc.scrambler.evolution import is_ambiguous
from qiskit_cc.scrambler.gates import (
    Placed,
    connected_parts,
    count_two_qubit_gates,
    expand,
    has_dense_gate,
    instructions,
    unroll,
)
from qiskit_cc.scrambler.nested import with_parameters
from qiskit_cc.scrambler.rounding import snap, tolerance_of
from qiskit_cc.transpiler.original_circuit import looks_routed, pairs_of, source_circuit

_CNOTS = {"swap": 3, "iswap": 2}
"""The CNOTs in each two-qubit Clifford gate that takes more than one."""


class CompressDopedClifford(TransformationPass):
    """Resynthesise each stretch of unitary gates through its compression, where that is cheaper.

    Measurements, resets, barriers, control flow, opaque gates, gates with unbound parameters
    and evolutions of terms that do not commute stay where they are, and nothing is moved across
    them. A stretch is replaced only if it then needs fewer CNOTs and has no more two-qubit gates,
    counting those inside custom gates.

    A replaced stretch equals the old one, global phase included. The new gates connect any qubits
    of their stretch, so the pass belongs before routing. The plugin ``init_method="cc_compress"``
    of ``transpile`` also weighs the cost of routing them.

    Args:
        routed: Whether the circuit is routed, and so has to stay as it is. By default it is
            if it has a layout, or if it is in a device's gates on few pairs of qubits and the
            new gates would join others.
        angle_tolerance: Snap rounded angles within so many radians first. By default none is.

    Example:
        >>> import qiskit_cc as cc
        >>> circuit = cc.random_doped_clifford(12, 6, model="interleaved", seed=1)
        >>> shorter = CompressDopedClifford()(circuit)
        >>> shorter.num_nonlocal_gates() < circuit.num_nonlocal_gates() / 3
        True
    """

    def __init__(self, *, routed: bool | None = None, angle_tolerance: float = 0.0) -> None:
        super().__init__()
        self._routed, self._tolerance = routed, tolerance_of(angle_tolerance)

    # Qiskit's metaclass would make ``help()`` show (*args, **kwargs).
    __signature__ = inspect.Signature(list(inspect.signature(__init__).parameters.values())[1:])

    def __call__(self, circuit: QuantumCircuit, property_set: Any = None) -> QuantumCircuit:
        """Run the pass on a circuit. The result keeps the circuit's layout."""
        result = super().__call__(circuit, property_set)
        if result.layout is None:
            result._layout = circuit.layout
        return result

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return a circuit with the same effect and no more two-qubit gates."""
        unknown = self._routed is None
        if self._routed or self.property_set["layout"] is not None:
            return dag
        if unknown and getattr(source_circuit(dag), "layout", None) is not None:
            return dag
        if self._tolerance:
            circuit = dag_to_circuit(dag)
            snapped = snap(circuit, with_parameters(circuit), self._tolerance, "circuit")
            dag = dag if snapped is circuit else circuit_to_dag(snapped)
        stretches = Stretches(dag, tolerance=self._tolerance)
        if not stretches.count_below(1):
            return dag
        shorter = stretches.version(1)
        if unknown and looks_routed(dag) and pairs_of(shorter) - pairs_of(dag):
            warn(
                "the circuit looks routed for a device, and compressing it would join qubits that "
                "it does not couple, so it was left as it is; pass routed=False to compress it"
            )
            return dag
        return shorter


class _Stretch(NamedTuple):
    """Instructions on some of a circuit's qubits, and a shorter form of them if there is one.

    Attributes:
        old: The instructions as they stand in the circuit.
        wires: Their qubits, which ``new`` numbers from 0.
        new: The shorter form, without its global phase.
        left: Its CNOTs as a share of the old ones.
        program: The old gates, from which that phase follows.
    """

    old: list[Placed]
    wires: Sequence[int] = ()
    new: QuantumCircuit | None = None
    left: float = 1.0
    program: Program | None = None


class Stretches:
    """A circuit in stretches, each with its compression, and what stands between them.

    Args:
        dag: The circuit.
        keep_count: Let no stretch gain two-qubit gates. Otherwise only CNOTs count, which suits
            a circuit whose Toffoli gates are about to become six each.
        tolerance: The angle of the tiny rotations that may be dropped.
    """

    def __init__(self, dag: DAGCircuit, *, keep_count: bool = True, tolerance: float = 0.0) -> None:
        self._circuit = dag_to_circuit(dag, copy_operations=False)
        self._stretches: list[_Stretch] = []
        for gates, fences in _layers(self._circuit):
            for part in connected_parts(gates):
                self._stretches.append(_cheapest(part, self._circuit.qubits, keep_count, tolerance))
            self._stretches.append(_Stretch(fences))

    def count_below(self, share: float) -> int:
        """How many stretches keep less than this share of their CNOTs."""
        return sum(stretch.left < share for stretch in self._stretches)

    def version(self, share: float, *, with_phase: bool = True) -> DAGCircuit:
        """The circuit with those stretches replaced."""
        result = self._circuit.copy_empty_like()
        for old, wires, new, left, program in self._stretches:
            if new is None or program is None or left >= share:
                for instruction, _ in old:
                    result._append(instruction)
                continue
            result.compose(new, wires, inplace=True, copy=False)
            if with_phase:
                result.global_phase += missing_phase(program, new)
        return circuit_to_dag(result, copy_operations=False)


def _layers(circuit: QuantumCircuit) -> Iterator[tuple[list[Placed], list[Placed]]]:
    """In turn, all the gates that can run now and then all the other operations that can."""
    index = {qubit: place for place, qubit in enumerate(circuit.qubits)}.__getitem__
    gates = instructions(circuit)
    if (
        not circuit.num_parameters
        and all(map(CircuitInstruction.is_standard_gate, gates))
        and "global_phase" not in circuit.count_ops()
    ):
        yield list(expand(circuit)), []  # The usual case, in a third of the time.
        return
    layers: dict[int, list[Placed]] = defaultdict(list)  # Gates go in the even ones.
    reached: dict[object, int] = defaultdict(int)
    variables = ("variables",) if circuit.num_vars or circuit.num_stretches else ()
    for instruction in gates:
        qubits = tuple(map(index, instruction.qubits))
        is_fence = not _is_plain(instruction)
        wires = (*qubits, *instruction.clbits, *variables) if is_fence else qubits
        layer = max(map(reached.__getitem__, wires), default=0)
        layer += layer % 2 != is_fence
        layers[layer].append((instruction, qubits))
        for wire in wires:
            reached[wire] = layer
    for layer in range(0, max(layers, default=0) + 1, 2):
        yield layers[layer], layers[layer + 1]


def _is_plain(instruction: CircuitInstruction) -> bool:
    """Whether an operation is a unitary that can be read exactly as standard gates."""
    if instruction.is_parameterized() or not instruction.qubits:
        return False
    if instruction.is_standard_gate():
        return True
    if not isinstance(instruction.operation, Gate | Clifford):
        return False
    alone = QuantumCircuit.from_instructions([instruction])
    if has_dense_gate(alone) or any(is_ambiguous(part) for part, _ in with_parameters(alone)):
        return False
    return all(part.is_standard_gate() for part, _ in expand(alone))


def _cheapest(
    gates: list[Placed], qubits: Sequence[Qubit], keep_count: bool, tolerance: float
) -> _Stretch:
    """Connected gates with their best other circuit, if that has fewer CNOTs."""
    wires = sorted(set().union(*{wires for _, wires in gates}))
    if (n := len(wires)) < 2:
        return _Stretch(gates)
    old = QuantumCircuit([qubits[wire] for wire in wires])
    instructions(old).extend(instruction for instruction, _ in gates)
    program = read_program(old)
    cost = sum(_CNOTS.get(name, 1) for name, qubits in program.cliffords() if len(qubits) == 2)
    program = restored(program, tolerance)
    form = rotation_form(program)
    parts = split(program, form)
    candidates = [parts.public().to_circuit()]
    # Gathering each axis on the full width costs less than a whole Clifford before the core.
    # The weights only estimate that cost, so the trial is made up to twice the old count.
    if sum(weight(rotation.axis) - 1 for rotation in form.rotations) < 2 * cost:
        builder = CoreBuilder([unpack(r.axis, n) * r.sign for r in form.rotations], n)
        rotations, undo = synthesize(form, builder, n)
        rest = undo.then(form.inverse.inverse())
        candidates.append(rotations.compose(to_clifford(rest).to_circuit()))
    most = count_two_qubit_gates(unroll(old)) if keep_count else cost
    allowed = [new for new in candidates if count_two_qubit_gates(new) <= most]
    best = min(allowed, key=_cnots, default=None)
    if best is None or (left := _cnots(best)) >= cost:
        return _Stretch(gates)
    return _Stretch(gates, wires, best, left / cost, program)


def _cnots(circuit: QuantumCircuit) -> int:
    counts = circuit.count_ops()
    further = sum((cnots - 1) * counts.get(name, 0) for name, cnots in _CNOTS.items())
    return circuit.num_nonlocal_gates() + further
