"""Give every ``PauliEvolutionGate`` one meaning.

Its matrix is the exact exponential, and its definition a product formula. Some samplers run
the one and some the other, so the gate is replaced before any of them sees it.
See ``docs/scramblers.md``.
"""

import numpy as np
from qiskit.circuit import CircuitInstruction, ParameterExpression, QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import PauliList, SparsePauliOp
from qiskit.synthesis import LieTrotter, MatrixExponential, SuzukiTrotter

from qiskit_cc.errors import InputError
from qiskit_cc.scrambler.gates import definition_of
from qiskit_cc.scrambler.nested import rewrite

MAX_EXACT_WIDTH = 10
"""The most qubits of terms that fail to commute, and are exponentiated as one matrix.

That matrix takes 16 MiB and about a second. Each qubit more takes eight times as long."""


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
    terms = terms_of(gate)
    is_trotter = isinstance(gate.synthesis, LieTrotter | SuzukiTrotter)
    return not is_trotter or any(len(cluster) > 1 for cluster in _clusters(terms.paulis))


def is_exponentiated(instruction: CircuitInstruction) -> bool:
    """Whether it is an evolution that runs as the exact exponential, unlike its definition.

    That takes the default synthesis, since any other is the caller's choice of a formula.
    """
    if not is_ambiguous(instruction):
        return False
    gate = instruction.operation
    unbound = isinstance(gate.time, ParameterExpression) and gate.time.parameters
    if unbound or not _has_default_synthesis(gate):
        return False
    paulis = terms_of(gate).paulis
    return all(
        len(cluster) == 1 or len(_support(paulis[cluster])) <= MAX_EXACT_WIDTH
        for cluster in _clusters(paulis)
    )


def settle_evolutions(circuit: QuantumCircuit, name: str) -> QuantumCircuit:
    """Replace each evolution by exact gates, or by the formula that its caller chose.

    Args:
        circuit: It is not altered.
        name: What messages call it.

    Raises:
        InputError: An evolution has no formula of its own, and cannot be made exact.
    """

    def change(instruction: CircuitInstruction) -> QuantumCircuit | None:
        if not is_evolution(instruction):
            return None
        gate = instruction.operation
        if not isinstance(gate.time, ParameterExpression) and not np.isfinite(gate.time):
            raise InputError(f"the {name} evolves for the time {gate.time}; make it finite")
        if is_exponentiated(instruction):
            return _exact(gate)
        if is_ambiguous(instruction) and _has_default_synthesis(gate):
            raise InputError(
                f"the {name} has a PauliEvolutionGate with no synthesis, which is made exact only "
                f"with its time bound and on up to {MAX_EXACT_WIDTH} qubits; give it a synthesis "
                "such as SuzukiTrotter(reps=20), or for one Trotter step use gate.definition"
            )
        return definition_of(gate)

    return rewrite(circuit, change)


def _has_default_synthesis(gate: PauliEvolutionGate) -> bool:
    return type(gate.synthesis) is LieTrotter and gate.synthesis.reps == 1


def terms_of(gate: PauliEvolutionGate) -> SparsePauliOp:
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
            symplectic_products = x[:, z[term]].sum(axis=1) + z[:, x[term]].sum(axis=1)
            clashes = symplectic_products % 2 == 1
            cluster += np.flatnonzero(clashes & waiting).tolist()
            waiting &= ~clashes
        clusters.append(cluster)
    return clusters


def _support(paulis: PauliList) -> list[int]:
    """The qubits that any of them acts on."""
    return np.flatnonzero((paulis.x | paulis.z).any(axis=0)).tolist()


def _exact(gate: PauliEvolutionGate) -> QuantumCircuit:
    """One exponential for each cluster of terms. Their order is free, since they commute."""
    terms, time = terms_of(gate), float(gate.time)
    circuit = QuantumCircuit(gate.num_qubits)
    for cluster in _clusters(terms.paulis):
        part = terms[cluster]
        if len(cluster) == 1:
            circuit.compose(PauliEvolutionGate(part, time).definition, inplace=True)
            continue
        x, z, support = part.paulis.x, part.paulis.z, _support(part.paulis)
        local = SparsePauliOp(PauliList.from_symplectic(z[:, support], x[:, support]), part.coeffs)
        energies, states = np.linalg.eigh(local.to_matrix())
        circuit.unitary(states * np.exp(-1j * time * energies) @ states.conj().T, support)
    return circuit
