"""The result of learning: the Clifford decoders of one message.

V is the decoder of the paper, section "Main Result". The deterministic decoder is described in
``docs/recovery.md``. The functions after the class are for the other packages, and not public.
"""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, Protocol, cast

import numpy as np
import stim
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import Clifford, Pauli, PauliList

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.completion import check_constraints
from qiskit_cc.algebra.convert import (
    CliffordGate,
    PaulisLike,
    append_gates,
    gates_to_tableau,
    read_paulis,
    to_clifford,
    to_pauli_list,
    to_tableau,
)
from qiskit_cc.algebra.diagonalizer import diagonalize, width_of
from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.algebra.paulis import local_generators, pack, unpack
from qiskit_cc.arguments import Qubits, Seed, format_qubits, make_rng, qubit_set
from qiskit_cc.decoder import storage
from qiskit_cc.decoder.evidence import GIVEN, Evidence, Origin, Pair
from qiskit_cc.decoder.line_sweep import completed_images, sweep_onto_readout
from qiskit_cc.decoder.text import describe
from qiskit_cc.errors import InputError, warn, warn_of_doubts
from qiskit_cc.files.text import PathLike
from qiskit_cc.learning.findings import Findings
from qiskit_cc.learning.task import FAILURE_PROBABILITY, TOLERANCE
from qiskit_cc.learning.terms import decoder_gates
from qiskit_cc.results import Usage

_PLAIN = (
    *("num_qubits", "message", "readout", "method", "tolerance", "failure_probability"),
    *("fidelity", "fidelity_stderr", "fidelity_at_least", "rank", "success_probability"),
    *("advice", "doubts", "caveats", "signals", "confidences", "resolution", "steps"),
)
"""The attributes that JSON takes as they are."""


class Compiler(Protocol):
    """What a decoder needs of the machine that it was learned on."""

    def compile(self, circuit: QuantumCircuit, level: int) -> QuantumCircuit:
        """The circuit for that machine's backend, at an optimization level."""


@dataclass(frozen=True, repr=False, eq=False)
class Decoder:
    """A Clifford decoder, from ``learn_decoder``, an ``Experiment``, ``from_pairs`` or ``load``.

    Example:
        >>> import qiskit_cc as cc
        >>> decoder = cc.learn_decoder(cc.random_doped_clifford(8, 4, seed=2), [0], "4-7", seed=1)
        >>> decoder.fidelity, decoder.output_qubits[0] in range(16), len(decoder.pairs)
        (1.0, True, 2)
    """

    _evidence: Evidence
    _completion: Clifford | int  # V, or the seed from which it is drawn when it is first needed.
    _compiler: Compiler | None = None

    @classmethod
    def from_pairs(
        cls,
        paulis: PaulisLike,
        images: Iterable[Pauli | str | None] | PauliList,
        message: Qubits,
        readout: Qubits,
        *,
        seed: Seed = None,
    ) -> "Decoder":
        """The paper's Clifford Completion: the decoder of a scrambler that maps Paulis to images.

        The pairs are taken to be preserved, within the default tolerance. Nothing is run.

        Args:
            paulis: Hermitian Paulis P on the readout, each with a letter for all n qubits.
            images: The signed U†PU of each, as ``learn_image`` gives it. A None is left out.
            message: The input qubits to recover, A.
            readout: The output qubits that can be reached, D.
            seed: For the part of V that the pairs leave open.

        Raises:
            InputError: No Clifford maps them. The message names the pairs at fault.

        Example:
            >>> decoder = Decoder.from_pairs(["XI", "ZI"], ["IX", "-ZZ"], [0], [1])
            >>> decoder.fidelity
            1.0
        """
        sources = read_paulis(paulis, "paulis")
        n = width_of(paulis, sources, None, "give at least one pair")
        given = [images] if isinstance(images, str | Pauli | None) else list(images)
        # The identity holds the place of a pair that is left out, so errors keep their indices.
        targets = read_paulis(["I" * n if image is None else image for image in given], "images")
        for index, image in enumerate(given[: len(sources)]):
            if image is None:
                sources[index] = stim.PauliString(n)
        check_constraints(sources, targets, n)

        readout = qubit_set("readout", readout, n)
        for index, pauli in enumerate(sources):
            if outside := sorted(set(pauli.pauli_indices()).difference(readout)):
                raise InputError(
                    f"paulis[{index}] acts on qubit {format_qubits(outside)}, outside the readout "
                    f"{format_qubits(readout)} (qubit 0 is the last letter); drop that pair, or "
                    "widen the readout"
                )
        kept = gf2.independent(map(pack, sources))
        group = PreservedGroup.from_paulis(
            n, *([side[i] for i in kept] for side in (sources, targets))
        )
        origin = Origin(GIVEN, Usage(), TOLERANCE, FAILURE_PROBABILITY)
        return make_decoder(
            Findings(group, readout), origin, message, readout, make_rng(seed), None
        )

    @property
    def message(self) -> tuple[int, ...]:
        """The input qubits to recover, A."""
        return self._evidence.message

    @property
    def readout(self) -> tuple[int, ...]:
        """The output qubits that can be reached, D."""
        return self._evidence.readout

    @cached_property
    def clifford(self) -> Clifford:
        """V, with V†PV = U†PU for every P in the preserved group G.

        Where G does not carry the whole message, V also follows the largest entries outside it.
        """
        if isinstance(self._completion, Clifford):
            return self._completion
        wires = self._evidence.findings.wire_map
        return wires.widen_clifford(to_clifford(gates_to_tableau(self._sweep, wires.width)))

    @property
    def num_qubits(self) -> int:
        """The scrambler's width n."""
        return self._evidence.group.num_qubits

    @property
    def generators(self) -> PauliList:
        """Independent Paulis on n qubits that generate G."""
        return to_pauli_list(self._evidence.group.generators, self.num_qubits)

    @property
    def images(self) -> PauliList:
        """The signed U†PU of each generator."""
        return to_pauli_list(self._evidence.group.images, self.num_qubits)

    @property
    def rank(self) -> int:
        """The rank r of the images on the message. Exact recovery needs 2|A|."""
        return self._evidence.rank

    @property
    def fidelity(self) -> float:
        """The fidelity of ``deterministic_circuit``.

        Where it rests on G alone it is the certificate 2^(r - 2|A|), which leaves noise out.
        Otherwise it was measured, on shots that did not choose the decoder, and the noise of one
        run of the scrambler lowers it. ``run_recovery`` measures the whole protocol.
        """
        return self._evidence.choice.fidelity

    @property
    def fidelity_stderr(self) -> float:
        """The standard error of ``fidelity``: 0 where G certifies it."""
        return self._evidence.choice.stderr

    @property
    def fidelity_at_least(self) -> float:
        """A lower bound on the fidelity without noise, which allows for weak rotations.

        It fails with a chance of at most ``failure_probability``. Under noise it assumes that no
        rotation is so weak that its shots lie among the rarest errors.
        """
        return self._evidence.fidelity_at_least

    @property
    def success_probability(self) -> float | None:
        """The share of runs that the Yoshida-Kitaev protocol keeps with ``clifford``.

        It is None where the bits do not fix it within 15%. ``run_recovery`` measures it.
        """
        return self._evidence.success_probability

    @property
    def pairs(self) -> tuple[Pair, ...]:
        """What the deterministic decoder is built from: (pauli, image, value, stderr).

        If they carry the whole message, their images act on it as X and Z of each qubit in turn.
        """
        return self._evidence.pairs

    @property
    def doubts(self) -> tuple[str, ...]:
        """Why the decoder may be worse than it states. Empty when there is no such reason."""
        return self._evidence.doubts

    @property
    def caveats(self) -> tuple[str, ...]:
        """Why G may be incomplete. That leaves the decoder as good as it states."""
        return self._evidence.caveats

    @property
    def advice(self) -> str | None:
        """Why the fidelity is below 0.95 and what to change, or else None."""
        return self._evidence.advice

    @property
    def method(self) -> str:
        """The method that ran, or ``"given"`` for ``from_pairs``."""
        return self._evidence.origin.method

    @property
    def usage(self) -> Usage:
        """What learning consumed."""
        return self._evidence.origin.usage

    @property
    def tolerance(self) -> float:
        """A Pauli with 1 - R² below this may have passed as preserved."""
        return self._evidence.origin.tolerance

    @property
    def failure_probability(self) -> float:
        """The allowed chance that G is wrong beyond the tolerance."""
        return self._evidence.origin.failure_probability

    @property
    def signals(self) -> tuple[float, ...] | None:
        """Under noise: each generator's two-copy signal, which would be 1 without."""
        signals = self._evidence.findings.signals
        return None if signals is None else signals.strengths

    @property
    def confidences(self) -> tuple[float, ...] | None:
        """Under noise: one minus a bound on the chance of a wrong image or sign, by generator."""
        signals = self._evidence.findings.signals
        return None if signals is None else signals.confidences

    @property
    def resolution(self) -> float | None:
        """Under noise: the tolerance that the shots really resolved."""
        signals = self._evidence.findings.signals
        return None if signals is None else signals.resolution

    @property
    def steps(self) -> int | None:
        """The paper's method: the candidates that were tested."""
        return self._evidence.findings.steps

    @cached_property
    def diagonalizer(self) -> Clifford:
        """The Clifford that moves every P in G onto the first qubits."""
        return to_clifford(diagonalize(self._evidence.group.generators, self.num_qubits)[0])

    @cached_property
    def circuit(self) -> QuantumCircuit:
        """V as a circuit, transpiled if learning was. Its ``layout`` then tells the qubits."""
        gates = clifford_gates(self)
        if self._compiler is None:
            return gates
        wires = self._evidence.findings.wire_map
        # Level 2 resynthesises blocks with arbitrary angles, which ``Clifford()`` cannot read.
        try:
            return self._compiler.compile(gates, 1)
        except InputError:
            if wires.stored is None:
                raise
            narrow = self._compiler.compile(wires.narrow_circuit(gates), 1)
        warn(
            f"the backend has no room for V's idle qubits, so its circuit holds only qubits "
            f"{format_qubits(wires.wires)}, which the layout numbers from 0"
        )
        return narrow

    @property
    def deterministic_circuit(self) -> QuantumCircuit:
        """The decoder without post-selection, on the n system wires and their n partners."""
        return self._deterministic[0].copy()

    @property
    def output_qubits(self) -> list[int]:
        """The wire of ``deterministic_circuit`` on which each message qubit comes out."""
        return list(self._deterministic[1])

    def aim(self, message: Qubits | None = None, readout: Qubits | None = None) -> "Decoder":
        """The decoder of another message, or for another readout, with no new shot.

        Args:
            message: Any input qubits. By default, this decoder's.
            readout: Any outputs that learning observed. By default, this decoder's.

        Example:
            >>> import qiskit_cc as cc
            >>> scrambler = cc.random_doped_clifford(8, 2, seed=2)
            >>> other = cc.learn_decoder(scrambler, [0], "4-7", seed=1).aim(message=[3])
            >>> cc.run_recovery(scrambler, other, seed=1).fidelity
            1.0
        """
        message = self.message if message is None else message
        readout = self.readout if readout is None else readout
        old = self._evidence
        new = Evidence.chosen(old.learned, old.origin, message, readout)
        warn_of_doubts(new.doubts)
        keeps_v = {*new.readout} == {*old.readout} and new.choice.clifford == old.choice.clifford
        return Decoder(new, self._completion if keeps_v else 0, self._compiler)

    def save(self, path: PathLike) -> None:
        """Write versioned JSON, atomically. The backend is named there, but not stored."""
        storage.save(path, self._evidence, self.clifford)

    @classmethod
    def load(cls, path: PathLike) -> "Decoder":
        """Read a saved decoder, and check that it is whole and consistent."""
        return cls(*storage.load(path))

    @cached_property
    def _sweep(self) -> list[CliffordGate]:
        """On the wires in use, gates that act on the readout's Paulis as V does."""
        wires = self._evidence.findings.wire_map
        readout = wires.narrow_qubits(sorted(self.readout))
        if isinstance(self._completion, Clifford):
            undo = to_tableau(wires.narrow_clifford(self._completion)).inverse()
            images = [undo(unpack(pauli, wires.width)) for pauli in local_generators(readout)]
        else:
            rng = np.random.default_rng(self._completion)
            images = completed_images(self._evidence.mapped_in_use, readout, rng)
        return sweep_onto_readout(images, readout)

    @cached_property
    def _deterministic(self) -> tuple[QuantumCircuit, list[int]]:
        """The circuit and its output wires."""
        findings, chosen = self._evidence.findings, self._evidence.choice.deterministic
        return decoder_gates(findings, chosen, self.message, self.readout)

    def __eq__(self, other: object) -> bool:
        is_alike = isinstance(other, Decoder) and self._evidence == other._evidence
        return bool(is_alike and self.clifford == cast(Decoder, other).clifford)

    def __repr__(self) -> str:
        verdict = ", doubtful" if self.doubts else ""
        return (
            f"<Decoder of {self.num_qubits} qubits, {len(self._evidence.group)} generators, "
            f"fidelity {self.fidelity:.3g}{verdict}>"
        )

    def __str__(self) -> str:
        return describe(self._evidence)


def evidence_of(decoder: Decoder) -> Evidence:
    """The findings, the group and the choice behind a decoder, in the package's own types."""
    return decoder._evidence


def compiler_of(decoder: Decoder) -> Compiler | None:
    """What compiles for the backend that the decoder was learned on, if there was one."""
    return decoder._compiler


def as_dict(decoder: Decoder) -> dict[str, Any]:
    """What ``--json`` prints: the public attributes but the circuits, under their names."""
    return {
        **{name: getattr(decoder, name) for name in _PLAIN},
        "usage": asdict(decoder.usage),
        "generators": decoder.generators.to_labels(),
        "images": decoder.images.to_labels(),
        "pairs": [
            {**pair._asdict(), "pauli": pair.pauli.to_label(), "image": pair.image.to_label()}
            for pair in decoder.pairs
        ],
        "provenance": decoder._evidence.origin.provenance,
    }


def readout_gates(decoder: Decoder) -> QuantumCircuit:
    """Gates that act on the readout's Paulis as V does, which is all that a recovery needs."""
    wires = decoder._evidence.findings.wire_map
    circuit = QuantumCircuit(wires.width)
    append_gates(circuit, decoder._sweep)
    return wires.widen_circuit(circuit)


def clifford_gates(decoder: Decoder) -> QuantumCircuit:
    """V in standard gates, not compiled."""
    circuit, wires = readout_gates(decoder), decoder._evidence.findings.wire_map
    if isinstance(decoder._completion, Clifford):  # A stored V may do more on the other outputs.
        rest = gates_to_tableau(decoder._sweep, wires.width).inverse()
        rest = rest.then(to_tableau(wires.narrow_clifford(decoder.clifford)))
        circuit.compose(to_clifford(rest).to_circuit(), wires.wires, inplace=True)
    return circuit


def make_decoder(
    findings: Findings,
    origin: Origin,
    message: Qubits,
    readout: Qubits,
    rng: np.random.Generator,
    compiler: Compiler | None,
) -> Decoder:
    """The best Clifford decoder that the findings allow for a message. Each doubt is warned of.

    Args:
        findings: What the bits show, with the user's numbers.
        origin: How they were learned.
        message: As the caller gave it.
        readout: Likewise.
        rng: The randomness for V.
        compiler: For ``Decoder.circuit``, and as the default of ``recovery_circuit``.
    """
    evidence = Evidence.chosen(findings, origin, message, readout)
    warn_of_doubts(evidence.doubts)
    return Decoder(evidence, int(rng.integers(2**63)), compiler)
