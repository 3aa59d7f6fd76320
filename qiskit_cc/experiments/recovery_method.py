"""A recovery as a method for ``Run``: one job, planned when the journal is seen to lack it."""

from dataclasses import replace
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit

from qiskit_cc.decoding.recovery.circuits import recovery_drafts
from qiskit_cc.decoding.recovery.known_noise import KnownNoise
from qiskit_cc.decoding.recovery.prediction import expected_post_selection
from qiskit_cc.decoding.recovery.protocols import Checks, RecoverySetup
from qiskit_cc.execution.machine import Machine
from qiskit_cc.experiments.recovery_identity import RecoveryIdentity
from qiskit_cc.inputs.delays import note_time_steps
from qiskit_cc.requests import Conditions, Forecast, History, Request, Steps, Template


def plan_recovery(
    setup: RecoverySetup, checks: Checks, shots: int, compiler: Any, *, device: Any, noiseless: bool
) -> Any:
    """Choose the checks, compile the circuit and predict its figures."""
    checks = 0 if checks == "auto" else checks
    circuit = setup.circuit(checks)
    arguments = setup.unitary, setup.decoder, setup.protocol, setup.preparation, checks
    drafts = None if setup.runs_v else partial(recovery_drafts, *arguments)
    compiled = circuit if compiler is None else compiler(circuit, 2, drafts)
    return SimpleNamespace(
        checks=checks, compiled=compiled, fidelity=None, kept=None, checks_would_help=False
    )


class RecoveryMethod:
    """Asks for the job of one recovery, and supplies its circuit.

    Nothing looks the device up until a new job is needed, so a finished journal opens offline.
    """

    def __init__(self, identity: RecoveryIdentity, machine: Machine) -> None:
        self._identity, self._machine = identity, machine
        unitary = machine.to_run(identity.setup.unitary, identity.scrambler.angle_tolerance)
        self._setup = replace(identity.setup, unitary=unitary)
        self._compiled: QuantumCircuit | None = None

    def requests(self, history: History, conditions: Conditions) -> Steps:
        """The forecast and the request, unless the history holds the answer."""
        if self._identity.find(history) is not None:
            return None
        setup, machine = self._setup, self._machine
        if not machine.known_exact:
            note_time_steps(setup.unitary)
        planned = self._plan(self._identity.checks)
        self._compiled = planned.compiled
        noise = KnownNoise(
            clean_share=1.0 if machine.noiseless else machine.clean_share(planned.compiled),
            assumed_exact=machine.noiseless and not machine.known_exact,
            checks_would_help=planned.checks_would_help,
        )
        details = noise.to_details()
        if self._identity.checks == "auto":
            details["auto_checks"] = True
        no_angles = np.zeros((1, 0), dtype=np.uint8)
        template = self._identity.template(planned.checks)
        request = Request(template, no_angles, self._identity.shots, details=details)
        if setup.runs_v:
            fidelity, kept = expected_post_selection(setup, noise.clean_share)
        else:
            fidelity, kept = planned.fidelity, planned.kept
        note = (
            f"the fidelity is post-selected, with checks={planned.checks}" if planned.checks else ""
        )
        stages = [request.stage]
        yield Forecast(certain=stages, most=stages, note=note, fidelity=fidelity, kept=kept)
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

    def _plan(self, checks: Checks) -> Any:
        machine = self._machine
        return plan_recovery(
            self._setup,
            checks,
            self._identity.shots,
            machine.compiler,
            device=machine.device,
            noiseless=machine.noiseless,
        )
