"""Dense matrices: of a circuit, of its state in the Hayden-Preskill experiment, and of Paulis.

They give the preserved group of a narrow core by brute force, where the rotations' axes depend on
each other so that no formula does (docs/method.md). In an index, qubit q is bit q, as in Qiskit.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import stim
from numpy.typing import NDArray
from qiskit.circuit import CircuitInstruction, QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator, Pauli, Statevector

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.convert import to_label
from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.algebra.paulis import unpack
from qiskit_cc.errors import InputError, one_line
from qiskit_cc.scrambler.gates import Matrix, Placed, expand, is_idle

MAX_DENSE_QUBITS = 12
"""The widest unitary that is written out. It takes 268 MB, and its users hold about six such."""

_BLOCK_QUBITS = 5
"""Gates are multiplied into blocks this wide, so that the large matrix is rewritten less often.

A block of b qubits costs 2^b products for each entry, on top of one pass through memory.
"""


def placed_gates(circuit: QuantumCircuit) -> list[Placed]:
    """The standard gates and matrices of a circuit, without barriers and delays."""
    return [gate for gate in expand(circuit, keep_matrices=True) if not is_idle(gate[0])]


def circuit_on(gates: Iterable[Placed], wires: Sequence[int]) -> QuantumCircuit:
    """The circuit of these gates, whose qubit i is ``wires[i]``."""
    circuit = QuantumCircuit(len(wires))
    position = {wire: index for index, wire in enumerate(wires)}
    for instruction, qubits in gates:
        circuit.append(instruction.operation, [position[q] for q in qubits], copy=False)
    return circuit


def unitary_of(gates: Sequence[Placed], wires: Sequence[int]) -> Matrix:
    """The matrix of these gates up to a global phase, with ``wires[i]`` as qubit i.

    Raises:
        InputError: A gate has no definition.
    """
    blocks = (
        (_product(((_matrix(gate), on) for gate, on in members), qubits), qubits)
        for members, qubits in _blocks(gates)
    )
    return _product(blocks, wires)


def _product(factors: Iterable[tuple[Matrix, Sequence[int]]], wires: Sequence[int]) -> Matrix:
    """The product of matrices, each on some of the wires, in time order."""
    size = 2 ** len(wires)
    # There is one axis for each output qubit, in the order of ``axes``, and one for all inputs.
    axes = list(reversed(wires))
    tensor = np.eye(size, dtype=complex).reshape(*[2] * len(wires), size)
    for number, (matrix, qubits) in enumerate(factors):
        touched = list(reversed(qubits))
        if number == 0 and touched == axes:  # As for an Operator: spare the largest product.
            tensor = matrix.reshape(tensor.shape)
            continue
        moved = touched + [qubit for qubit in axes if qubit not in touched]
        in_front = tensor.transpose(*map(axes.index, moved), len(wires))
        tensor, axes = (matrix @ in_front.reshape(len(matrix), -1)).reshape(tensor.shape), moved
    order = [axes.index(wire) for wire in reversed(wires)]
    return tensor.transpose(*order, len(wires)).reshape(size, size)


def work_of_unitary(gates: Sequence[Placed], width: int) -> int:
    """About the complex products of ``unitary_of``, which gets its first block for free."""
    return 4**width * sum([2 ** len(qubits) for _, qubits in _blocks(gates)][1:])


def choi_state(unitary: Matrix, message: Sequence[int], readout: Sequence[int]) -> Matrix:
    """The paper's state (11): U on half of n EPR pairs, whose other halves are R and B′.

    Returns:
        Its amplitudes, with the axes C, R and DB′. The last axis is what a decoder holds.
    """
    n = len(unitary).bit_length() - 1
    lost = [qubit for qubit in range(n) if qubit not in readout]
    partnered = [qubit for qubit in range(n) if qubit not in message]

    def outputs(qubits: Iterable[int]) -> list[int]:
        return sorted(n - 1 - qubit for qubit in qubits)

    def inputs(qubits: Iterable[int]) -> list[int]:
        return [n + axis for axis in outputs(qubits)]

    order = outputs(lost) + inputs(message) + outputs(readout) + inputs(partnered)
    amplitudes = unitary.reshape([2] * 2 * n).transpose(order)
    return amplitudes.reshape(2 ** len(lost), 2 ** len(message), -1) / 2 ** (n / 2)


def gram(matrix: Matrix) -> Matrix:
    """M M†, at half the cost of a general product."""
    from scipy.linalg import get_blas_funcs

    upper = get_blas_funcs("herk", (matrix,))(1.0, matrix.T, trans=2).conj()
    return np.asarray(upper + np.triu(upper, 1).conj().T)


def _blocks(gates: Sequence[Placed]) -> Iterator[tuple[list[Placed], Sequence[int]]]:
    """The gates, gathered greedily into few blocks, each with its qubits. A wide gate is alone."""
    waiting = list(gates)
    while waiting:
        if len(waiting[0][1]) > _BLOCK_QUBITS:
            wide = waiting.pop(0)
            yield [wide], wide[1]
            continue
        taken, left = [], []
        inside: set[int] = set()
        blocked: set[int] = set()  # No gate may overtake one that is left on its qubits.
        for index, gate in enumerate(waiting):
            if blocked.isdisjoint(gate[1]) and len(inside.union(gate[1])) <= _BLOCK_QUBITS:
                taken.append(gate)
                inside.update(gate[1])
                continue
            left.append(gate)
            blocked.update(gate[1])
            if inside <= blocked:
                left += waiting[index + 1 :]
                break
        waiting = left
        yield taken, sorted(inside)


def _matrix(gate: CircuitInstruction) -> Matrix:
    try:
        return np.asarray(
            Operator(gate.operation).data if (known := gate.matrix) is None else known
        )
    except QiskitError as error:
        raise InputError(
            f"a gate has no definition, so its effect cannot be read ({one_line(error)}); define "
            "it, or learn it through a sampler that can run it"
        ) from None


MAX_DENSE_CORE = 10
"""The widest core that is held as a matrix, which then takes 16 MiB. Each qubit more takes four
times the memory, and eight times as long to multiply."""

_PROBES, _MATCH = 3, 1e-9
"""The random states on which two Paulis' means must agree, and how closely. At ten qubits a mean is
about 2^-5, so unrelated Paulis match with a chance of about (2^5 × 1e-9)^3 = 3e-23. Among the 4^20
pairs that makes 4e-11. With two states it would be 1e-3. A gate's rounding error is near 1e-16."""


def pauli_matrix(pauli: stim.PauliString) -> Matrix:
    """The matrix of a Hermitian Pauli in double precision. A Pauli on no qubits is its sign."""
    if not len(pauli):
        return np.full((1, 1), pauli.sign)
    return np.asarray(Pauli(to_label(pauli)).to_matrix())


def pauli_spectrum(hermitian: Matrix) -> NDArray[np.float64]:
    """tr(P · matrix) for every Pauli, indexed by the packed P."""
    index = np.arange(len(hermitian))
    # Row x, column z holds tr(X^x Z^z · matrix), and each Y = iXZ adds a factor i.
    traces = gf2.walsh_hadamard(hermitian[index[None, :], index[None, :] ^ index[:, None]])
    phases = np.array([1, 1j, -1, -1j])[np.bitwise_count(index[:, None] & index[None, :]) % 4]
    # Spreading the bits of x and z apart, and interleaving them, gives the packed Pauli.
    spread = gf2.span(1 << 2 * qubit for qubit in range(len(index).bit_length() - 1))
    spectrum = np.empty(traces.size)
    spectrum[spread[:, None] | spread[None, :] << 1] = (traces * phases).real
    return spectrum


def dense_group(core: QuantumCircuit) -> PreservedGroup:
    """All the Paulis that a core preserves.

    K†PK = ±Q makes the mean of P after the core equal ± the mean of Q before it, in every
    state. A few random states tell all 4^c Paulis apart, so the cost is that of a few state
    vectors and not of 4^c conjugations.
    """
    from scipy.spatial import KDTree

    width = core.num_qubits
    rng = np.random.default_rng(0)
    before, after = np.empty((2, 4**width, _PROBES))
    inputs = rng.normal(size=(_PROBES, 2**width, 2)) @ [1, 1j]
    inputs /= np.linalg.norm(inputs, axis=1, keepdims=True)
    # The states pass the gates together, as one vector whose further qubits number them.
    together = np.zeros((2 ** _PROBES.bit_length(), 2**width), dtype=complex)
    together[:_PROBES] = inputs
    evolved = Statevector(together.ravel()).evolve(core, list(range(width)))
    outputs = evolved.data.reshape(together.shape)[:_PROBES]
    for spectra, states in ((before, inputs), (after, outputs)):
        for probe, state in enumerate(states):
            spectra[:, probe] = pauli_spectrum(np.outer(state, state.conj()))
    tree = KDTree(np.abs(before), balanced_tree=False, compact_nodes=False)
    distances, partners = tree.query(np.abs(after), distance_upper_bound=_MATCH)

    waiting = np.isfinite(distances)
    found: list[int] = []
    while True:
        waiting[gf2.span(found)] = False
        if not waiting.any():
            break
        found.append(int(waiting.argmax()))
    signs = [1 if after[p] @ before[partners[p]] > 0 else -1 for p in found]
    images = [unpack(int(partners[p]), width) * s for p, s in zip(found, signs, strict=True)]
    return PreservedGroup.from_paulis(width, [unpack(p, width) for p in found], images)
