"""Dense matrices of Paulis, and the preserved group of a narrow core by brute force.

This serves where the rotations' axes depend on each other, so that no formula gives the group. See
docs/method.md.
"""

import numpy as np
import stim
from numpy.typing import NDArray
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import Pauli, Statevector

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.convert import to_label
from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.algebra.paulis import unpack
from qiskit_cc.scrambler.gates import Matrix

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
