"""Dense truth from the paper's definitions. It shares no code with the package."""

import itertools
from functools import cache

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, Pauli, PauliList, SparsePauliOp, Statevector


def matrix(thing):
    return Operator(thing).data


def labels_on(qubits, n):
    """All Paulis on these qubits, as labels of n letters."""
    for letters in itertools.product("IXYZ", repeat=len(qubits)):
        label = ["I"] * n
        for qubit, letter in zip(qubits, letters, strict=True):
            label[n - 1 - qubit] = letter
        yield "".join(label)


@cache
def _sparse(label):
    return Pauli(label).to_matrix(sparse=True)


def pauli(label):
    return _sparse(label).toarray()


def evolved(u, label):
    """U†PU."""
    return u.conj().T @ (_sparse(label) @ u)


def preserved(scrambler, readout):
    """Every preserved Pauli on the readout, and the label of its signed image."""
    u = matrix(scrambler)
    found = {}
    for label in labels_on(list(readout), len(u).bit_length() - 1):
        first_row = (_sparse(label) @ u[:, 0]).conj() @ u
        if np.abs(first_row).max() > 1 - 1e-9:
            terms = SparsePauliOp.from_operator(evolved(u, label), atol=1e-8, rtol=1e-8)
            if len(terms) == 1:
                found[label] = "-" * bool(terms.coeffs[0].real < 0) + terms.paulis[0].to_label()
    return found


def generated(decoder):
    """The same table, multiplied out from a decoder's generators."""
    identity = Pauli("I" * decoder.num_qubits)
    elements = [(identity, identity)]
    for p, q in zip(decoder.generators, decoder.images, strict=True):
        elements += [(a.dot(p), b.dot(q)) for a, b in elements]
    table = {p[:].to_label(): (q * (1j) ** p.phase).to_label() for p, q in elements}
    assert len(table) == len(elements), "the generators are dependent"
    return table


def assert_exact(decoder, scrambler):
    """The group, its signs, and the Clifford on it are those of the dense matrix."""
    assert generated(decoder) == preserved(scrambler, decoder.readout)
    for p, q in zip(decoder.generators, decoder.images, strict=True):
        assert p.evolve(decoder.clifford, frame="h") == q


def process_fidelity(left, right):
    a, b = matrix(left), matrix(right)
    return abs(np.vdot(a, b)) ** 2 / len(a) ** 2


def overlap_sums(scrambler, clifford, message, labels):
    """Over these P: Σ tr(P(U) P(V)) / d, and the same with P(V) twirled and summed over A."""
    u, v = matrix(scrambler), matrix(clifford)
    probes = [pauli(a) for a in labels_on(message, len(u).bit_length() - 1)]
    plain = twirled = 0
    for label in labels:
        ours, theirs = evolved(u, label), evolved(v, label)
        plain += np.vdot(ours, theirs).real
        twirled += sum(np.vdot(ours, a @ theirs @ a).real for a in probes)
    return plain / len(u), twirled / len(u)


def otoc(scrambler, message, labels):
    labels = list(labels)
    return overlap_sums(scrambler, scrambler, message, labels)[1] / len(labels) / 4 ** len(message)


def renyi_information(state, left, right):
    """I2(left : right) of a pure Statevector, in bits."""

    def entropy(qubits):
        n = state.num_qubits
        axes = [n - 1 - q for q in qubits]
        tensor = np.moveaxis(state.data.reshape([2] * n), axes, range(len(axes)))
        values = np.linalg.svd(tensor.reshape(2 ** len(axes), -1), compute_uv=False)
        return -np.log2((values**4).sum())

    return entropy(left) + entropy(right) - entropy(left + right)


def decoded_fidelity(scrambler, decoder):
    """Run the deterministic decoder on the Choi state, and compare its outputs with EPR pairs."""
    n, circuit = scrambler.num_qubits, decoder.deterministic_circuit
    reference = [n + qubit for qubit in decoder.message]
    circuit.cx(decoder.output_qubits, reference)
    circuit.h(decoder.output_qubits)
    choi = Statevector(matrix(scrambler).T.ravel() / 2 ** (n / 2))
    return float(choi.evolve(circuit).probabilities(decoder.output_qubits + reference)[0])


def entry(scrambler, output, image):
    """R = tr(Q U†PU) / 2^n, for two signed ``Pauli`` objects."""
    u = matrix(scrambler)
    return np.trace(image.to_matrix() @ u.conj().T @ output.to_matrix() @ u).real / len(u)


def best_two_pairs(scrambler, qubit, readout):
    """The largest (1 + R₁ + R₂ + R₃) / 4 over all commuting pairs that carry X and Z of a qubit."""
    u, n = matrix(scrambler), scrambler.num_qubits
    pairs = [(p, q) for p in labels_on(list(readout), n) for q in labels_on(list(range(n)), n)]
    # On the Choi state a pair is the observable Qᵀ ⊗ P, and its entry is the mean.
    choi = u.T.ravel() / 2 ** (n / 2)
    moved = {
        letter: np.array(
            [np.kron(pauli(q).T, pauli(p)) @ choi for p, q in pairs if q[n - 1 - qubit] == letter]
        )
        for letter in "XZ"
    }
    first, second = ((moved[letter] @ choi.conj()).real for letter in "XZ")
    # The product of anticommuting observables has an imaginary mean, and is left out by its label.
    product = (moved["X"].conj() @ moved["Z"].T).real
    left, right = (
        PauliList([q + p for p, q in pairs if q[n - 1 - qubit] == letter]) for letter in "XZ"
    )
    commuting = (left.x.astype(int) @ right.z.T + left.z.astype(int) @ right.x.T) % 2 == 0
    sums = [a * first[:, None] + b * second + a * b * product for a in (1, -1) for b in (1, -1)]
    return (1 + np.max(sums, axis=0)[commuting].max()) / 4


def decoded_state(scrambler, decoder):
    """Each input in an EPR pair, after the scrambler and the deterministic decoder."""
    n = scrambler.num_qubits
    circuit = QuantumCircuit(2 * n)
    circuit.h(range(n))
    circuit.cx(range(n), range(n, 2 * n))
    circuit.compose(scrambler, range(n), inplace=True)
    return Statevector(circuit.compose(decoder.deterministic_circuit))
