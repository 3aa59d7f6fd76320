"""A pass that rewrites stretches of gates as two Cliffords round a core."""

from collections import deque
from collections.abc import Iterator

import rustworkx
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.converters import circuit_to_dag
from qiskit.dagcircuit import DAGCircuit, DAGOpNode
from qiskit.quantum_info import Clifford
from qiskit.transpiler import TransformationPass

from qiskit_cc.algebra.convert import to_clifford
from qiskit_cc.algebra.paulis import unpack, weight
from qiskit_cc.compiling.costs import count_two_qubit_gates
from qiskit_cc.compression.compress import read_program, split, synthesize
from qiskit_cc.compression.rotations import rotation_form
from qiskit_cc.compression.synthesis import CoreBuilder
from qiskit_cc.inputs.gates import expand, has_dense_gate, unroll

_CNOTS = {"swap": 3, "iswap": 2}


class CompressDopedClifford(TransformationPass):
    """Resynthesise each stretch of unitary gates through its compression, where that is cheaper.

    Measurements, resets, barriers, control flow, opaque gates and gates with unbound parameters
    stay where they are, and nothing is moved across them. A stretch is replaced only if it then
    needs fewer CNOTs and has no more two-qubit gates, counting those inside custom gates.

    A replaced stretch equals the old one up to a global phase, which is not tracked: do not add
    a control to the result. The new gates connect any qubits of their stretch, so the pass
    belongs before routing; once a layout is set it changes nothing.

    Example:
        >>> import qiskit_cc as cc
        >>> circuit = cc.random_doped_clifford(12, 6, model="interleaved", seed=1)
        >>> shorter = CompressDopedClifford()(circuit)
        >>> shorter.num_nonlocal_gates() < circuit.num_nonlocal_gates() / 3
        True
    """

    _keeps_count = True

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return a circuit with the same effect and no more two-qubit gates."""
        if self.property_set["layout"] is not None:
            return dag
        result = dag.copy_empty_like()
        for stretch, fences in _stretches(dag):
            for nodes in _components(stretch):
                used = {qubit for node in nodes for qubit in node.qargs}
                qubits = sorted(used, key=lambda qubit: dag.find_bit(qubit).index)
                old = QuantumCircuit(qubits)
                for node in nodes:
                    old.append(node.op, node.qargs, copy=False)
                result.compose(
                    circuit_to_dag(_cheapest(old, self._keeps_count), copy_operations=False), qubits
                )
            for node in fences:
                result.apply_operation_back(node.op, node.qargs, node.cargs)
        return result


def _stretches(dag: DAGCircuit) -> Iterator[tuple[list[DAGOpNode], list[DAGOpNode]]]:
    """In turn, all the gates that can run now and then all the other operations that can."""
    waiting = {node: len(set(dag.op_predecessors(node))) for node in dag.topological_op_nodes()}
    ready: dict[bool, deque[DAGOpNode]] = {True: deque(), False: deque()}
    for node, count in waiting.items():
        if not count:
            ready[_is_plain(node)].append(node)

    def drain(plain: bool) -> list[DAGOpNode]:
        nodes = []
        while ready[plain]:
            nodes.append(ready[plain].popleft())
            for successor in dict.fromkeys(dag.op_successors(nodes[-1])):
                waiting[successor] -= 1
                if not waiting[successor]:
                    ready[_is_plain(successor)].append(successor)
        return nodes

    while ready[True] or ready[False]:
        yield drain(True), drain(False)


def _is_plain(node: DAGOpNode) -> bool:
    if node.is_parameterized() or not node.qargs:
        return False
    if node.is_standard_gate():
        return True
    if not isinstance(node.op, Gate | Clifford):
        return False
    alone = QuantumCircuit(len(node.qargs))
    alone.append(node.op, alone.qubits, copy=False)
    return not has_dense_gate(alone) and all(part.is_standard_gate() for part, _ in expand(alone))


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


def _cheapest(old: QuantumCircuit, keep_count: bool) -> QuantumCircuit:
    n = old.num_qubits
    if n < 2:
        return old
    program = read_program(old)
    form = rotation_form(program)
    cost = sum(_CNOTS.get(name, 1) for name, qubits in program.cliffords() if len(qubits) == 2)
    parts = split(program, form)
    candidates = [parts.public().to_circuit()]
    # Gathering each axis on the full width costs less than a whole Clifford before the core.
    if sum(weight(rotation.axis) - 1 for rotation in form.rotations) < 2 * cost:
        builder = CoreBuilder([unpack(r.axis, n) * r.sign for r in form.rotations], n)
        rotations, undo = synthesize(form, builder, n)
        rest = undo.then(form.inverse.inverse())
        candidates.append(rotations.compose(to_clifford(rest).to_circuit()))
    most = count_two_qubit_gates(unroll(old)) if keep_count else cost
    allowed = [new for new in candidates if count_two_qubit_gates(new) <= most]
    best = min(allowed, key=_cnots, default=old)
    return best if best is not old and _cnots(best) < cost else old


def _cnots(circuit: QuantumCircuit) -> int:
    return sum(_CNOTS.get(op.name, 1) for op in circuit.data if len(op.qubits) == 2)
