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
from qiskit_cc.arguments.qubits import Qubits
from qiskit_cc.compression.known_circuit import WhiteBox
from qiskit_cc.compression.preserved import exact_group
from qiskit_cc.diagnostics.frames import CoreFrame
from qiskit_cc.errors import DoubtWarning, InputError, warn
from qiskit_cc.inputs.scrambler import Scrambler, with_subsystems


class Comparison:
    """A scrambler made ready to be compared with many Cliffords."""

    def __init__(
        self,
        scrambler: Scrambler,
        message: Qubits,
        readout: Qubits,
        angle_tolerance: float | None = None,
    ) -> None:
        circuit, self._message, self._readout = with_subsystems(
            scrambler, message, readout, angle_tolerance=angle_tolerance
        )
        self.num_qubits = n = circuit.num_qubits
        self._box = WhiteBox(circuit, angle_tolerance)
        self._frame = CoreFrame(self._box)
        self._all = [unpack(vector, n) for vector in local_generators(self._readout)]
        self._preserved: Sequence[stim.PauliString] | None = None

    def fidelity(self, inverse: stim.Tableau) -> float:
        """The fidelity for V, given V†. It is nan if the projection never succeeds."""
        return self.post_selected(inverse)[0]

    def post_selected(self, inverse: stim.Tableau) -> tuple[float, float]:
        """That fidelity, and the chance that the projection succeeds."""
        whole, quiet = self._sums(self._all, inverse)
        fidelity = min(float(whole / quiet / 4 ** len(self._message)), 1.0) if quiet else math.nan
        return fidelity, float(quiet / 4 ** len(self._readout))

    def mean_entry(
        self, paulis: Sequence[stim.PauliString], images: Sequence[stim.PauliString]
    ) -> float:
        """The mean of the signed R(P,Q) over all products of these commuting pairs."""
        return float(self._frame.overlap_sum(paulis, images) / 2 ** len(paulis))

    def corrections(self, inverse: stim.Tableau) -> tuple[float, float]:
        """R and R' for V, given V†."""
        if self._preserved is None:
            self._preserved = exact_group(self._box).within(self._readout).generators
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
        whole, inside = (
            self._frame.overlap_sum(paulis, [inverse(pauli) for pauli in paulis])
            for paulis in (generators, quiet)
        )
        return whole, inside


def recovery_fidelity(
    scrambler: Scrambler,
    clifford: Clifford | QuantumCircuit,
    message: Qubits,
    readout: Qubits,
    *,
    angle_tolerance: float | None = None,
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
    comparison = Comparison(scrambler, message, readout, angle_tolerance)
    inverse = _inverse(clifford, comparison.num_qubits, angle_tolerance)
    fidelity = comparison.fidelity(inverse)
    if math.isnan(fidelity):
        warn(
            "with this Clifford the projection never succeeds, so there is no fidelity",
            DoubtWarning,
        )
    return fidelity


def fidelity_corrections(
    scrambler: Scrambler,
    clifford: Clifford | QuantumCircuit,
    message: Qubits,
    readout: Qubits,
    *,
    angle_tolerance: float | None = None,
) -> tuple[float, float]:
    """The paper's R and R': what the Paulis outside G add to the fidelity's two sums.

    For a V that agrees with U on G, the fidelity is (1 + R) / (4^|A| Ω_G + R'), with Ω_G the
    truncated OTOC. A completion has failed if either is not zero. Cores of up to 10 qubits.

    Example:
        >>> import qiskit_cc as cc
        >>> scrambler = cc.random_doped_clifford(8, 4, seed=2)
        >>> decoder = cc.learn_decoder(scrambler, [0], "4-7", seed=1)
        >>> fidelity_corrections(scrambler, decoder.clifford, [0], "4-7")
        (0.0, 0.0)
    """
    comparison = Comparison(scrambler, message, readout, angle_tolerance)
    inverse = _inverse(clifford, comparison.num_qubits, angle_tolerance)
    return comparison.corrections(inverse)


def gate_fidelity(
    scrambler: Scrambler,
    clifford: Clifford | QuantumCircuit,
    *,
    angle_tolerance: float | None = None,
) -> float:
    """|tr(V†U)|² / 4^n, for a core of up to 10 qubits.

    It can be tiny for a perfect decoder, which has to agree with U on G alone.

    Example:
        >>> from qiskit.circuit.library import TGate
        >>> round(gate_fidelity(TGate(), QuantumCircuit(1)), 3)
        0.854
    """
    frame = CoreFrame(WhiteBox.of(scrambler, angle_tolerance))
    n = frame.num_qubits
    everything = [unpack(vector, n) for vector in local_generators(range(n))]
    inverse = _inverse(clifford, n, angle_tolerance)
    return float(frame.overlap_sum(everything, [inverse(pauli) for pauli in everything]) / 4**n)


def _inverse(
    clifford: Clifford | QuantumCircuit, num_qubits: int, angle_tolerance: float | None
) -> stim.Tableau:
    if not isinstance(clifford, Clifford | QuantumCircuit):
        raise InputError(
            f"clifford must be a Clifford or a circuit, not {type(clifford).__name__}; "
            "for a Decoder, pass its .clifford"
        )
    if isinstance(clifford, Clifford):
        tableau = to_tableau(clifford)
    else:
        box = WhiteBox.of(clifford, angle_tolerance, "circuit")
        before, core, after = box.split.widened(box.wires, box.num_qubits)
        if core.num_qubits:
            raise InputError("the circuit given as clifford has non-Clifford gates; remove them")
        tableau = before.then(after)
    if len(tableau) != num_qubits:
        raise InputError(
            f"the Clifford has {len(tableau)} qubits but the scrambler has {num_qubits}; "
            "make them agree"
        )
    return tableau.inverse()
