"""Give every ``PauliEvolutionGate`` one meaning.

Its matrix is the exact exponential, and its definition a product formula. Some samplers run
the one and some the other, so the gate is replaced before any of them sees it.
"""

import numpy as np
from qiskit.circuit import CircuitInstruction, ParameterExpression, QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import PauliList, SparsePauliOp
from qiskit.synthesis import LieTrotter, MatrixExponential, SuzukiTrotter

from qiskit_cc.errors import InputError, warn
from qiskit_cc.inputs.gates import definition_of
from qiskit_cc.inputs.nested import rewrite

MAX_EXACT_WIDTH = 6
"""The most qubits of terms that fail to commute, and are exponentiated as one matrix."""


def is_evolution(instruction: CircuitInstruction) -> bool:
    """Whether the instruction is a ``PauliEvolutionGate``."""
    return not instruction.is_standard_gate() and isinstance(
        instruction.operation, PauliEvolutionGate
    )


def is_ambiguous(instruction: CircuitInstruction) -> bool:
    """Whether the instruction is an evolution whose definition differs from its matrix."""
    if not is_evolution(instruction):
        return False
    gate = instruction.operation
    if isinstance(gate.synthesis, MatrixExponential):
        return False
    terms = _terms(gate)
    formula = isinstance(gate.synthesis, LieTrotter | SuzukiTrotter)
    return not formula or len(_clusters(terms.paulis)) < len(terms)


def settle_evolutions(circuit: QuantumCircuit, name: str) -> QuantumCircuit:
    """Replace each evolution by exact gates, or else by its product formula, with a note."""
    formulas: list[str] = []

    def change(instruction: CircuitInstruction) -> QuantumCircuit | None:
        if not is_evolution(instruction):
            return None
        gate = instruction.operation
        if not isinstance(gate.time, ParameterExpression) and not np.isfinite(gate.time):
            raise InputError(f"the {name} evolves for the time {gate.time}; make it finite")
        if is_ambiguous(instruction):
            exact = _exact(gate) if _has_default_synthesis(gate) else None
            if exact is not None:
                return exact
            formulas.append(f"{type(gate.synthesis).__name__}, reps={_reps(gate)}")
        return definition_of(gate)

    result = rewrite(circuit, change)
    if formulas:
        warn(
            f"approximated {len(formulas)} PauliEvolutionGate{'s' * (len(formulas) > 1)} of the "
            f"{name} by a Trotter formula ({'; '.join(sorted(set(formulas)))}), so results hold "
            "for that circuit and not for the exact evolution; raise reps in the gate's "
            "synthesis, or give Operator(gate) in its place"
        )
    return result


def _reps(gate: PauliEvolutionGate) -> int:
    return getattr(gate.synthesis, "reps", 1)


def _has_default_synthesis(gate: PauliEvolutionGate) -> bool:
    return type(gate.synthesis) is LieTrotter and _reps(gate) == 1


def _terms(gate: PauliEvolutionGate) -> SparsePauliOp:
    """The terms as listed. Equal ones stay apart, as they do in a product formula."""
    parts = gate.operator if isinstance(gate.operator, list) else [gate.operator]
    terms = SparsePauliOp.sum(
        [
            part if isinstance(part, SparsePauliOp) else SparsePauliOp.from_sparse_observable(part)
            for part in parts
        ]
    )
    present = np.flatnonzero(terms.coeffs != 0)
    return terms[present] if len(present) else terms[:1]


def _clusters(paulis: PauliList) -> list[list[int]]:
    """The smallest groups of terms such that any two terms of different groups commute."""
    x, z = paulis.x, paulis.z
    waiting = np.ones(len(paulis), dtype=bool)
    clusters = []
    while waiting.any():
        cluster = [int(waiting.argmax())]
        waiting[cluster] = False
        for term in cluster:  # The list grows while it is walked.
            clashes = (x[:, z[term]].sum(axis=1) + z[:, x[term]].sum(axis=1)) % 2 == 1
            cluster += np.flatnonzero(clashes & waiting).tolist()
            waiting &= ~clashes
        clusters.append(cluster)
    return clusters


def _exact(gate: PauliEvolutionGate) -> QuantumCircuit | None:
    """One exponential for each cluster of terms, unless a cluster is too wide for a matrix."""
    if isinstance(gate.time, ParameterExpression) and gate.time.parameters:
        return None
    terms, time = _terms(gate), float(gate.time)
    circuit = QuantumCircuit(gate.num_qubits)
    for cluster in _clusters(terms.paulis):
        part = terms[cluster]
        if len(cluster) == 1:
            circuit.compose(PauliEvolutionGate(part, time).definition, inplace=True)
            continue
        x, z = part.paulis.x, part.paulis.z
        support = np.flatnonzero((x | z).any(axis=0))
        if len(support) > MAX_EXACT_WIDTH:
            return None
        local = SparsePauliOp(PauliList.from_symplectic(z[:, support], x[:, support]), part.coeffs)
        energies, states = np.linalg.eigh(local.to_matrix())
        circuit.unitary(states * np.exp(-1j * time * energies) @ states.conj().T, support.tolist())
    return circuit
