"""How a journal, which holds any number of recoveries, knows one of them again.

What is digested here is stored format in effect: see ``docs/formats.md``.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.decoder.decoder import Decoder, evidence_of
from qiskit_cc.decoder.informed import InformedDecoder
from qiskit_cc.recovery.protocols import Checks
from qiskit_cc.recovery.set_up import RecoverySetup
from qiskit_cc.requests import History, Record, Request, Template
from qiskit_cc.run.journal.file import digest
from qiskit_cc.scrambler.digest import fingerprint
from qiskit_cc.scrambler.prepare import PreparedScrambler


@dataclass(frozen=True)
class RecoveryIdentity:
    """What makes two recoveries the same, however their circuits are synthesised and placed.

    Attributes:
        scrambler: The journal as a whole knows it by its digest.
        decoder: With the caller's numbers, unlike that of ``setup``.
        setup: Gives the protocol and the message's state.
        checks: As they were asked for. What ``"auto"`` chose is read from the stored job, so that
            a new calibration does not make it another recovery.
        shots: Another number of shots is another recovery.
    """

    scrambler: PreparedScrambler
    decoder: Decoder | InformedDecoder
    setup: RecoverySetup
    checks: Checks
    shots: int

    def template(self, checks: int) -> Template:
        """The name of the circuit with so many checks."""
        protocol, bits = self.setup.protocol, self.setup.test_bits
        registers: tuple[str, ...] = ("check",)
        if protocol.is_heralded:
            registers, bits = ("check", "herald"), bits + 2 * len(self.decoder.readout)
        elif checks:
            registers, bits = ("check", "syndrome"), bits + checks
        return Template(f"{protocol.name} recovery", 1, bits, registers, self._details(checks))

    @property
    def request_details(self) -> dict[str, Any]:
        """What its request has to store beside the template, for ``find`` to know it."""
        return {"auto_checks": True} if self.checks == "auto" else {}

    def find(self, history: History) -> Record | None:
        """The answered job of this recovery, if there is one."""
        return next((record for record in history.records if self._made(record.request)), None)

    @property
    def naming_settings(self) -> dict[str, Any]:
        """What the journal's automatic name is made of, beside the machine's settings."""
        return {**self._details(self.checks), "shots": self.shots}

    def _made(self, request: Request) -> bool:
        """Whether a stored request is this recovery's."""
        stored = request.template.details
        if request.shots != self.shots:
            return False
        if self.checks == "auto":
            was_chosen = bool(request.details.get("auto_checks"))
            return was_chosen and stored == self._details(stored.get("checks", 0))
        return stored == self._details(self.checks)

    def _details(self, checks: Checks) -> dict[str, Any]:
        """Those of the template. A key at its default is left out, as older journals lack it."""
        details: dict[str, Any] = {"recovery": self._digest}
        if self.scrambler.angle_tolerance is not None:
            details["angle_tolerance"] = self.scrambler.angle_tolerance
        if checks:
            details["checks"] = checks
        return details

    @cached_property
    def _digest(self) -> str:
        """Of the protocol, the decoder and the message's state."""
        decoder, protocol, preparation = self.decoder, self.setup.protocol, self.setup.preparation
        sent = None if preparation is None else fingerprint(preparation)
        if isinstance(decoder, InformedDecoder):
            known = fingerprint(decoder.circuit)
            return digest(
                ["informed", protocol.name, decoder.message, decoder.readout, known, sent]
            )
        # The reduced basis names the group, whichever generators were found for it.
        signed = evidence_of(decoder).operators.pairs
        span = pairs.SignedSpan(signed, decoder.num_qubits)
        basis = gf2.Echelon(pair for pair, _ in signed).basis()
        operators = [(f"{pair:x}", span.reduce((pair, 1))[1]) for pair in basis]
        clifford = decoder.clifford.to_labels() if protocol.is_heralded else None
        return digest(
            [protocol.name, decoder.message, sorted(decoder.readout), operators, clifford, sent]
        )
