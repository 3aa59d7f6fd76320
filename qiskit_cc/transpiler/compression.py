"""A pass that rewrites stretches of gates as two Cliffords round a core.

A *stretch* is a run of unitary gates that nothing else interrupts. See docs/passes.md.
"""

import inspect
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import rustworkx
from qiskit.circuit import CircuitInstruction, Gate, QuantumCircuit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit, DAGOpNode
from qiskit.quantum_info import Clifford
from qiskit.transpiler import TransformationPass

from qiskit_cc.algebra.convert import to_clifford
from qiskit_cc.algebra.paulis import unpack, weight
from qiskit_cc.compression.hidden_cliffords import restored
from qiskit_cc.compression.known_circuit import read_program
from qiskit_cc.compression.phase import missing_phase
from qiskit_cc.compression.program import rotation_form
from qiskit_cc.compression.splitting import CoreBuilder, split, synthesize
from qiskit_cc.device.costs import count_two_qubit_gates
from qiskit_cc.errors import warn
from qiskit_cc.scrambler.evolution import is_ambiguous
from qiskit_cc.scrambler.gates import expand, has_dense_gate, unroll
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
        versions = compressed_versions(dag, shares=[1.0], tolerance=self._tolerance)
        if versions and unknown and looks_routed(dag) and pairs_of(versions[0]) - pairs_of(dag):
            warn(
                "the circuit looks routed for a device, and compressing it would join qubits that "
                "it does not couple, so it was left as it is; pass routed=False to compress it"
            )
            return dag
        return versions[0] if versions else dag


def compressed_versions(
    dag: DAGCircuit, shares: Sequence[float], *, keep_count: bool = True, tolerance: float = 0.0
) -> list[DAGCircuit]:
    """For each share, the circuit with the stretches replaced that shrink below it.

    A version that equals the circuit or an earlier version is left out.

    Args:
        dag: The circuit.
        shares: Falling limits on a stretch's new CNOTs over its old ones. 1 takes any gain.
        keep_count: Let no stretch gain two-qubit gates. Otherwise only CNOTs count, which suits
            a circuit whose Toffoli gates are about to become six each.
        tolerance: The angle of the tiny rotations that may be dropped.
    """
    results = [dag.copy_empty_like() for _ in shares]
    replaced = [0] * len(shares)
    for stretch, fences in _stretches(dag):
        for nodes in _components(stretch):
            used = {qubit for node in nodes for qubit in node.qargs}
            qubits = sorted(used, key=lambda qubit: dag.find_bit(qubit).index)
            old = QuantumCircuit(qubits)
            for node in nodes:
                old._append(CircuitInstruction(node.op, node.qargs))
            new, left = _cheapest(old, keep_count, tolerance)
            for index, share in enumerate(shares):
                chosen = old
                if left < share:
                    chosen = new
                    replaced[index] += 1
                results[index].compose(circuit_to_dag(chosen, copy_operations=False), qubits)
        for result, node in product(results, fences):
            result.apply_operation_back(node.op, node.qargs, node.cargs)
    # The shares are nested, so versions that replace equally many stretches are equal.
    return [results[replaced.index(count)] for count in dict.fromkeys(replaced) if count]


def _stretches(dag: DAGCircuit) -> Iterator[tuple[list[DAGOpNode], list[DAGOpNode]]]:
    """In turn, all the gates that can run now and then all the other operations that can."""
    # Nodes go by number, since comparing two would build their definitions.
    nodes = {node._node_id: node for node in dag.topological_op_nodes()}
    later = {
        number: dict.fromkeys(each._node_id for each in dag.op_successors(node))
        for number, node in nodes.items()
    }
    waiting = Counter(number for numbers in later.values() for number in numbers)
    ready: dict[bool, deque[int]] = {True: deque(), False: deque()}
    for number, node in nodes.items():
        if not waiting[number]:
            ready[_is_plain(node)].append(number)

    def drain(plain: bool) -> list[DAGOpNode]:
        drained = []
        while ready[plain]:
            drained.append(number := ready[plain].popleft())
            for successor in later[number]:
                waiting[successor] -= 1
                if not waiting[successor]:
                    ready[_is_plain(nodes[successor])].append(successor)
        return [nodes[number] for number in drained]

    while ready[True] or ready[False]:
        yield drain(True), drain(False)


def _is_plain(node: DAGOpNode) -> bool:
    """Whether an operation is a unitary that can be read exactly as standard gates."""
    if node.is_parameterized() or not node.qargs:
        return False
    if node.is_standard_gate():
        return True
    if not isinstance(node.op, Gate | Clifford):
        return False
    alone = QuantumCircuit(len(node.qargs))
    alone.append(node.op, alone.qubits, copy=False)
    if has_dense_gate(alone) or any(is_ambiguous(part) for part, _ in with_parameters(alone)):
        return False
    return all(part.is_standard_gate() for part, _ in expand(alone))


def _components(nodes: list[DAGOpNode]) -> list[list[DAGOpNode]]:
    """Part gates into groups that share no qubit, each in its own order."""
    graph = rustworkx.PyGraph(multigraph=False)
    index = {
        q: graph.add_node(None) for q in dict.fromkeys(q for node in nodes for q in node.qargs)
    }
    graph.add_edges_from_no_data(
        [(index[n.qargs[0]], index[q]) for n in nodes for q in n.qargs[1:]]
    )
    owner = {i: min(part) for part in rustworkx.connected_components(graph) for i in part}
    groups: dict[int, list[DAGOpNode]] = {}
    for node in nodes:
        groups.setdefault(owner[index[node.qargs[0]]], []).append(node)
    return list(groups.values())


def _cheapest(
    old: QuantumCircuit, keep_count: bool, tolerance: float
) -> tuple[QuantumCircuit, float]:
    """The best circuit for a stretch, and its CNOTs as a share of the stretch's."""
    n = old.num_qubits
    if n < 2:
        return old, 1.0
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
        return old, 1.0
    best.global_phase += missing_phase(program, best)
    return best, left / cost


def _cnots(circuit: QuantumCircuit) -> int:
    return sum(_CNOTS.get(op.name, 1) for op in circuit.data if len(op.qubits) == 2)
