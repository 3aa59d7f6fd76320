"""A recovery as a method for ``Run``: one job, planned when the journal is seen to lack it.

See "A run, step by step" in ``docs/architecture.md``.
"""

from dataclasses import replace

import numpy as np
from qiskit.circuit import QuantumCircuit

from qiskit_cc.decoding.informed import InformedDecoder
from qiskit_cc.decoding.recovery.known_noise import KnownNoise
from qiskit_cc.decoding.recovery.prediction import expected_post_selection
from qiskit_cc.decoding.recovery.protocols import Checks, RecoverySetup
from qiskit_cc.errors import counted
from qiskit_cc.execution.machine import Machine
from qiskit_cc.experiments.checks import PlannedRecovery, plan_recovery
from qiskit_cc.experiments.recovery_identity import RecoveryIdentity
from qiskit_cc.requests import Conditions, Forecast, History, Request, Steps, Template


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

    def _plan(self, checks: Checks) -> PlannedRecovery:
        machine = self._machine
        return plan_recovery(
            self._setup,
            checks,
            self._identity.shots,
            machine.compiler,
            device=machine.device,
            noiseless=machine.noiseless,
            suppression=machine.suppression,
        )

    def _clean_share(self, compiled: QuantumCircuit) -> float | None:
        return 1.0 if self._machine.noiseless else self._machine.clean_share(compiled)

    def _forecast(self, request: Request, planned: PlannedRecovery, noise: KnownNoise) -> Forecast:
        fidelity, kept, note = planned.fidelity, planned.kept, ""
        if self._setup.protocol == "yoshida-kitaev":
            of_herald = self._clean_share(_without_test(planned.compiled))
            fidelity, kept = expected_post_selection(self._setup, noise.clean_share, of_herald)
        elif planned.checks:
            note = f"it post-selects on {counted(planned.checks, 'check')}"
            if planned.unchecked_fidelity is not None:
                note += f"; over all shots, expect a fidelity of {planned.unchecked_fidelity:.2f}"
        else:
            kept = 1.0
            if planned.checks_would_help:
                note = "checks='auto' (--checks auto) would raise the fidelity, by post-selection"
        stages = [request.stage]
        return Forecast(certain=stages, most=stages, note=note, fidelity=fidelity, kept=kept)


def _as_run(setup: RecoverySetup, machine: Machine, angle_tolerance: float | None) -> RecoverySetup:
    """The same recovery, with U and a given V in the gates that the machine runs best."""
    decoder = setup.decoder
    if isinstance(decoder, InformedDecoder):
        circuit = machine.to_run(decoder.circuit, angle_tolerance)
        decoder = InformedDecoder(circuit, decoder.message, decoder.readout, angle_tolerance=0)
    return replace(setup, unitary=machine.to_run(setup.unitary, angle_tolerance), decoder=decoder)


def _without_test(compiled: QuantumCircuit) -> QuantumCircuit:
    """The circuit with no measurement into the register ``check``."""
    test = set(compiled.cregs[0])
    result = compiled.copy_empty_like()
    result.data = [step for step in compiled.data if test.isdisjoint(step.clbits)]
    return result
