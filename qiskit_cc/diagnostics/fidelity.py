"""The exact fidelity of the Yoshida-Kitaev protocol, for any Clifford."""

import math
from collections.abc import Sequence
from fractions import Fraction

import stim
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import Clifford

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.convert import to_tableau
from qiskit_cc.algebra.paulis import local_generators, pack, support_mask, unpack
from qiskit_cc.compression.compress import split_circuit
from qiskit_cc.compression.preserved import exact_group
from qiskit_cc.diagnostics.frames import CoreFrame
from qiskit_cc.errors import DoubtWarning, InputError, warn
from qiskit_cc.inputs.qubits import Qubits
from qiskit_cc.inputs.scrambler import Scrambler, unitary_circuit, with_subsystems


class Comparison:
    """A scrambler made ready to be compared with many Cliffords."""

    def __init__(self, scrambler: Scrambler, message: Qubits, readout: Qubits) -> None:
        self._circuit, self._message, self._readout = with_subsystems(scrambler, message, readout)
        n = self._circuit.num_qubits
        self._frame = CoreFrame(self._circuit)
        self._all = [unpack(vector, n) for vector in local_generators(self._readout)]
        self._preserved: Sequence[stim.PauliString] | None = None

    def fidelity(self, inverse: stim.Tableau) -> float:
        """The fidelity for V, given V†. It is nan if the projection never succeeds."""
        whole, quiet = self._sums(self._all, inverse)
        return min(float(whole / quiet / 4 ** len(self._message)), 1.0) if quiet else math.nan

    def corrections(self, inverse: stim.Tableau) -> tuple[float, float]:
        """R and R' for V, given V†."""
        if self._preserved is None:
            self._preserved = exact_group(self._circuit).within(self._readout).generators
        whole, quiet = self._sums(self._all, inverse)
        inside, quiet_inside = self._sums(self._preserved, inverse)
        order = 2 ** len(self._preserved)
        terms = (whole - inside) / order, (quiet - quiet_inside) * 4 ** len(self._message) / order
        r, r_prime = (float(term) if abs(term) > 1e-10 else 0.0 for term in terms)
        return r, r_prime

    def _sums(
        self, generators: Sequence[stim.PauliString], inverse: stim.Tableau
    ) -> tuple[Fraction, Fraction]:
        """The overlap sum over a group, and over its P for which V†PV is trivial on A."""
        n, mask = self._frame.num_qubits, support_mask(self._message)
        packed = [pack(pauli) for pauli in generators]
        masks = gf2.relations([pack(inverse(pauli)) & mask for pauli in generators])
        quiet = [unpack(gf2.combine(packed, selection), n) for selection in masks]
        return self._frame.overlap_sum(generators, inverse), self._frame.overlap_sum(quiet, inverse)


def recovery_fidelity(
    scrambler: Scrambler, clifford: Clifford | QuantumCircuit, message: Qubits, readout: Qubits
) -> float:
    """The exact Yoshida-Kitaev fidelity with this Clifford as V, for a core of up to 10 qubits.

    Warns:
        DoubtWarning: The projection never succeeds. The result is then nan.

    Example:
        >>> import qiskit_cc as cc
        >>> scrambler = cc.random_doped_clifford(30, 6, seed=1)
        >>> decoder = cc.learn_decoder(scrambler, [0], "20-29", seed=1)
        >>> round(recovery_fidelity(scrambler, decoder.clifford, [0], "20-29"), 9)
        1.0
    """
    circuit = unitary_circuit(scrambler)
    inverse = _inverse(clifford, circuit.num_qubits)
    fidelity = Comparison(circuit, message, readout).fidelity(inverse)
    if math.isnan(fidelity):
        warn(
            "with this Clifford the projection never succeeds, so there is no fidelity",
            DoubtWarning,
        )
    return fidelity


def fidelity_corrections(
    scrambler: Scrambler, clifford: Clifford | QuantumCircuit, message: Qubits, readout: Qubits
) -> tuple[float, float]:
    """The paper's R and R': what the Paulis outside G add to the fidelity's two sums.

    For a V that agrees with U on G, the fidelity is (1 + R) / (4^|A| Ω_G + R'), with Ω_G the
    truncated OTOC. A completion has failed if either is not zero. Cores of up to 10 qubits.
    """
    circuit = unitary_circuit(scrambler)
    inverse = _inverse(clifford, circuit.num_qubits)
    return Comparison(circuit, message, readout).corrections(inverse)


def gate_fidelity(scrambler: Scrambler, clifford: Clifford | QuantumCircuit) -> float:
    """|tr(V†U)|² / 4^n, for a core of up to 10 qubits.

    It can be tiny for a perfect decoder, which has to agree with U on G alone.
    """
    frame = CoreFrame(unitary_circuit(scrambler))
    n = frame.num_qubits
    everything = [unpack(vector, n) for vector in local_generators(range(n))]
    return float(frame.overlap_sum(everything, _inverse(clifford, n)) / 4**n)


def _inverse(clifford: Clifford | QuantumCircuit, num_qubits: int) -> stim.Tableau:
    if not isinstance(clifford, Clifford | QuantumCircuit):
        raise InputError(
            f"clifford must be a Clifford or a circuit, not {type(clifford).__name__}; "
            "for a Decoder, pass its .clifford"
        )
    if clifford.num_qubits != num_qubits:
        raise InputError(
            f"the Clifford has {clifford.num_qubits} qubits but the scrambler has {num_qubits}; "
            "make them agree"
        )
    if isinstance(clifford, Clifford):
        return to_tableau(clifford).inverse()
    before, core, after = split_circuit(unitary_circuit(clifford, "circuit"))
    if core.num_qubits:
        raise InputError("the circuit given as clifford has non-Clifford gates; remove them")
    return before.then(after).inverse()
