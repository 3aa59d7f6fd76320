"""A recovery as a method for ``Run``: one job, planned only if the journal does not hold it yet.

What ``RecoveryIdentity`` digests is stored format in effect: see ``docs/formats.md``.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit

from qiskit_cc import memory, observations
from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.decoder.decoder import Decoder, evidence_of
from qiskit_cc.decoder.informed import InformedDecoder
from qiskit_cc.device.calibration import Calibration
from qiskit_cc.errors import RunError, counted
from qiskit_cc.files.store import digest
from qiskit_cc.recovery.judging import KnownNoise, expected_post_selection
from qiskit_cc.recovery.planning import PlannedRecovery, plan_recovery, with_decoder
from qiskit_cc.recovery.prediction import UNKNOWN, Prediction, predict
from qiskit_cc.recovery.protocols import Checks
from qiskit_cc.recovery.result import few_heralded
from qiskit_cc.recovery.set_up import RecoverySetup
from qiskit_cc.requests import (
    WORSE,
    Conditions,
    Forecast,
    History,
    Record,
    Request,
    Steps,
    Template,
)
from qiskit_cc.run.machine import Machine
from qiskit_cc.scrambler.digest import fingerprint
from qiskit_cc.scrambler.prepare import PreparedScrambler

_LEAST_HOPE = 0.01
"""A run that is expected to keep fewer shots keeps none 99 times in 100, and is refused."""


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


class RecoveryMethod:
    """Asks for the job of one recovery, and supplies its circuit.

    Nothing looks the device up until a new job is needed, so a finished journal opens offline.
    """

    def __init__(self, identity: RecoveryIdentity, machine: Machine) -> None:
        self._identity, self._machine = identity, machine
        self._setup = _as_run(identity.setup, machine, identity.scrambler.angle_tolerance)
        self._compiled: QuantumCircuit | None = None

    def requests(self, history: History, conditions: Conditions) -> Steps:
        """The forecast and the request, unless the history holds the answer."""
        identity, machine = self._identity, self._machine
        if identity.find(history) is not None:
            return None
        self._refuse_if_hopeless()
        planned = self._plan(identity.checks)
        self._compiled = planned.compiled
        noise = KnownNoise(
            clean_share=self._clean_share(planned.compiled),
            assumed_exact=machine.noiseless and not machine.known_exact,
            checks_would_help=planned.checks_would_help,
        )
        no_angles = np.zeros((1, 0), dtype=np.uint8)
        details = noise.to_details() | identity.request_details
        request = Request(
            identity.template(planned.checks), no_angles, identity.shots, details=details
        )
        yield self._forecast(request, planned, noise)
        yield request
        return None

    def circuit(self, template: Template) -> QuantumCircuit:
        """The circuit before it is compiled."""
        return self._setup.circuit(template.details.get("checks", 0))

    def placed(self, template: Template) -> QuantumCircuit:
        """The circuit that was planned. If it is asked for again, a qubit of it has died."""
        compiled, self._compiled = self._compiled, None
        if compiled is None:
            compiled = self._plan(template.details.get("checks", 0)).compiled
        return compiled

    def _refuse_if_hopeless(self) -> None:
        """Before anything is compiled or simulated."""
        setup, decoder, shots = self._setup, self._setup.decoder, self._identity.shots
        if isinstance(decoder, Decoder) and setup.protocol.is_heralded:
            share = evidence_of(decoder).choice.success
            if share * shots < _LEAST_HOPE:
                cause = few_heralded(setup, shots)
                raise RunError(observations.NONE_KEPT.format(shots, "would survive", cause))
        elif setup.runs_v and not setup.protocol.is_heralded and self._machine.is_simulated_by_us:
            width = 2 * len(decoder.readout)  # The core has all but two of these qubits.
            memory.require(
                memory.AMPLITUDE_BYTES * 2 ** (width - 2),
                f"amplitude amplification reflects {width} qubits at once, and simulating that",
                "use a smaller readout, or the yoshida-kitaev protocol",
            )

    def _plan(self, checks: Checks) -> PlannedRecovery:
        machine = self._machine
        return plan_recovery(self._setup, checks, self._identity.shots, machine.compiler, machine)

    def _clean_share(self, compiled: QuantumCircuit, bits: range | None = None) -> float | None:
        return 1.0 if self._machine.noiseless else self._machine.clean_share(compiled, bits)

    def _forecast(self, request: Request, planned: PlannedRecovery, noise: KnownNoise) -> Forecast:
        setup, machine, stages = self._setup, self._machine, [request.stage]

        def forecast(prediction: Prediction) -> Forecast:
            if prediction is UNKNOWN:
                return Forecast(stages, stages, kept=None if planned.checks else 1.0)
            fidelity = with_decoder(setup, prediction.fidelity)
            return Forecast(stages, stages, fidelity=fidelity, kept=prediction.kept)

        if setup.protocol.is_heralded:
            herald = range(setup.test_bits, planned.compiled.num_clbits)
            of_herald = self._clean_share(planned.compiled, herald)
            fidelity, kept = expected_post_selection(setup, noise.clean_share, of_herald)
            return Forecast(stages, stages, fidelity=fidelity, kept=kept)

        note, worse, is_predicted = "", None, planned.prediction is not UNKNOWN
        if planned.checks:
            note = f"it post-selects on {counted(planned.checks, 'check')}"
            if is_predicted:
                unchecked = with_decoder(setup, planned.prediction.unchecked_fidelity)
                note += f"; over all shots, expect a fidelity of {unchecked:.2f}"
        elif planned.checks_would_help:
            note = "checks='auto' (--checks auto) would raise the fidelity, by post-selection"
        if is_predicted and not machine.noiseless:
            model = {**machine.model, "noise_scale": WORSE * machine.options.noise_scale}
            worse = forecast(
                predict(planned.compiled, Calibration(machine.device, **model), setup.test_bits)
            )
        return forecast(planned.prediction)._replace(note=note, worse=worse)


def _as_run(setup: RecoverySetup, machine: Machine, angle_tolerance: float | None) -> RecoverySetup:
    """The same recovery, with U and a given V in the gates that the machine runs best."""
    decoder = setup.decoder
    if isinstance(decoder, InformedDecoder):
        circuit = machine.to_run(decoder.circuit, angle_tolerance)
        decoder = InformedDecoder(circuit, decoder.message, decoder.readout, angle_tolerance=0)
    return replace(setup, unitary=machine.to_run(setup.unitary, angle_tolerance), decoder=decoder)
