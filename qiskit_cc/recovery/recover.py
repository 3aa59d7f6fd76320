"""The entrances to a recovery: its circuit, and a run of it. See ``docs/recovery.md``."""

from dataclasses import replace
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit

from qiskit_cc import memory
from qiskit_cc.arguments import Seed, whole_number
from qiskit_cc.decoder.decoder import Decoder, compiler_of, evidence_of
from qiskit_cc.decoder.informed import InformedDecoder
from qiskit_cc.device.calibration import Calibration
from qiskit_cc.errors import InputError, RunError, counted, warn
from qiskit_cc.migrate import recoveries
from qiskit_cc.migrate.digests import digest_doubts
from qiskit_cc.recovery.diagram import diagram_circuit
from qiskit_cc.recovery.identity import RecoveryIdentity
from qiskit_cc.recovery.judging import KnownNoise, expected_post_selection
from qiskit_cc.recovery.planning import PlannedRecovery, plan_recovery, with_decoder
from qiskit_cc.recovery.prediction import UNKNOWN, Prediction, predict
from qiskit_cc.recovery.protocols import SHOTS, Checks
from qiskit_cc.recovery.result import Recovery, few_heralded, read_recovery
from qiskit_cc.recovery.set_up import RecoverySetup
from qiskit_cc.requests import WORSE, Conditions, Forecast, History, Request, Steps, Template
from qiskit_cc.run.entrances.settings import from_keywords, takes
from qiskit_cc.run.journal.file import check_settings
from qiskit_cc.run.loop import Run
from qiskit_cc.run.machine import Machine
from qiskit_cc.run.opening import open_journal
from qiskit_cc.run.options import RunOptions
from qiskit_cc.run.provenance import provenance
from qiskit_cc.scrambler.prepare import Scrambler, prepare_scrambler

# A recovery as a method for ``Run``: one job, planned when the journal is seen to lack it.
#
# See "A run, step by step" in ``docs/architecture.md``.


_LEAST_HOPE = 0.01
"""A run that is expected to keep fewer shots keeps none 99 times in 100, and is refused."""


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
                raise RunError(
                    f"none of the {shots:,} shots would survive the post-selection: "
                    + few_heralded(setup, shots)
                )
        elif setup.runs_v and not setup.protocol.is_heralded and self._machine.is_simulated_by_us:
            width = 2 * len(decoder.readout)  # The core has all but two of these qubits.
            memory.require(
                memory.AMPLITUDE_BYTES * 2 ** (width - 2),
                f"amplitude amplification reflects {width} qubits at once, and simulating that",
                "use a smaller readout, or the yoshida-kitaev protocol",
            )

    def _plan(self, checks: Checks) -> PlannedRecovery:
        machine = self._machine
        return plan_recovery(
            self._setup,
            checks,
            self._identity.shots,
            machine.compiler,
            device=machine.device,
            noiseless=machine.noiseless,
            model=machine.model,
        )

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


def recovery_circuit(
    scrambler: Scrambler,
    decoder: Decoder | InformedDecoder,
    *,
    protocol: str = "deterministic",
    checks: Checks = 0,
    state: Any = None,
    backend: Any = None,
    pass_manager: Any = None,
    angle_tolerance: float | None = None,
    diagram: bool = False,
) -> QuantumCircuit:
    """The whole experiment: prepare, scramble, decode and test.

    Qubits that both the scrambler and the decoder leave idle get no wire, and n counts the others.

    Args:
        scrambler: The scrambler that the decoder is for.
        decoder: A learned ``Decoder``, or an ``InformedDecoder``.
        protocol: ``"deterministic"`` uses 2n wires, and fewer on a coupling map; an informed
            decoder adds 2|A| and amplifies amplitudes. ``"prepared"`` starts the other inputs in a
            state chosen for a learned decoder, on n + |A| wires, and so shows decoding but not
            stored entanglement. ``"yoshida-kitaev"`` is the paper's, on 2n + 2|A| wires, with the
            conjugate of V and a projection on D and D'.
        checks: How many stabilizers of the learned group to measure, so that shots with an error
            can be dropped. ``"auto"`` chooses as ``run_recovery`` would on the backend, for its
            default shots: none without noise.
        state: The message: a circuit that prepares it, a ``Statevector``, its amplitudes or a
            label such as ``"+"``. Its qubit i goes to ``message[i]``. By default the message is
            half of EPR pairs, which measures the entanglement fidelity.
        backend: Transpile for this. By default, for the one that the decoder was learned on.
        pass_manager: Transpile with this.
        angle_tolerance: As in ``learn_decoder``.
        diagram: Give the circuit in the form of the protocol's diagram, to be drawn: on labelled
            wires, with U as one box, and not transpiled.

    Returns:
        A circuit whose register ``check`` is all zero when the message passes. With checks it
        also has ``syndrome``, and in the Yoshida-Kitaev protocol ``herald``. Those are all zero
        on the shots to keep.

    Example:
        >>> import qiskit_cc as cc
        >>> scrambler = cc.random_doped_clifford(8, 4, seed=2)
        >>> decoder = cc.learn_decoder(scrambler, [0], "4-7", seed=1)
        >>> cc.recovery_circuit(scrambler, decoder).num_qubits
        16
        >>> circuit = cc.recovery_circuit(scrambler, decoder, protocol="prepared")
        >>> circuit.num_qubits
        9
        >>> cc.CompressedSampler(seed=1).run([circuit]).result()[0].data.check.get_counts()
        {'00': 1024}
    """
    prepared = prepare_scrambler(scrambler, angle_tolerance=angle_tolerance)
    setup = RecoverySetup.of(prepared, decoder, protocol, state)
    checks = setup.valid_checks(checks)
    is_placed = backend is not None or pass_manager is not None
    if diagram:
        if is_placed:
            raise InputError(
                "a diagram is not transpiled; leave out either diagram, or backend and pass_manager"
            )
        return diagram_circuit(setup, 0 if checks == "auto" else checks)
    if is_placed:
        machine = Machine(backend=backend, pass_manager=pass_manager, width=setup.width)
    else:
        machine = _learned_on(decoder)
    if not machine.compiles:
        return setup.circuit(0 if checks == "auto" else checks)
    # Only the backend counts here, whichever sampler stood beside it in learning.
    device = machine.backend
    as_run = Machine(backend=device)
    noiseless = as_run.known_exact
    return plan_recovery(
        setup, checks, SHOTS, machine, device=device, noiseless=noiseless, model=as_run.model
    ).compiled


@takes(RunOptions)
def run_recovery(
    scrambler: Scrambler,
    decoder: Decoder | InformedDecoder,
    *,
    protocol: str = "deterministic",
    checks: Checks = 0,
    shots: int = SHOTS,
    state: Any = None,
    backend: Any = None,
    sampler: Any = None,
    estimator: Any = None,
    pass_manager: Any = None,
    seed: Seed = None,
    angle_tolerance: float | None = None,
    **options: Any,
) -> Recovery:
    """Run ``recovery_circuit`` and measure the fidelity.

    It runs where this call says, and not where the decoder was learned. The arguments that are
    not listed here are those of ``recovery_circuit`` and ``learn_decoder``.

    Args:
        checks: How many stabilizers to measure and post-select on. ``"auto"`` chooses by the
            predicted fidelity, and keeps enough of the shots for a useful error bar.
        shots: All the shots, of which a post-selection keeps a share.
        estimator: Refused, since every protocol reads bits.

    Returns:
        The figures. They are doubtful if they are far below what the decoder and the device's
        calibration predict.

    Raises:
        RunError: No shot survived the post-selection. The message says why.

    Example:
        >>> import qiskit_cc as cc
        >>> scrambler = cc.random_doped_clifford(8, 4, seed=2)
        >>> decoder = cc.learn_decoder(scrambler, [0], "4-7", seed=1)
        >>> run_recovery(scrambler, decoder, seed=1)
        <Recovery: deterministic, fidelity 1.000 ± 0.000>
    """
    if estimator is not None:
        raise InputError(
            "a recovery reads bits, and an Estimator gives none; leave estimator out, and say "
            "where it runs with sampler= or backend="
        )
    run_options = from_keywords(RunOptions, options)
    prepared = prepare_scrambler(scrambler, angle_tolerance=angle_tolerance)
    setup = RecoverySetup.of(prepared, decoder, protocol, state)
    checks, shots = setup.valid_checks(checks), whole_number("shots", shots, 1)
    machine = Machine(
        run_options,
        backend=backend,
        sampler=sampler,
        pass_manager=pass_manager,
        width=setup.width,
    )
    return _recover(RecoveryIdentity(prepared, decoder, setup, checks, shots), machine, seed)


def _recover(identity: RecoveryIdentity, machine: Machine, seed: Seed) -> Recovery:
    """Take the recovery's job from its journal, or else run it, and read its bits."""
    settings = {"method": "recovery", **machine.settings}
    names = settings | identity.naming_settings
    with open_journal(machine, identity.scrambler, settings, seed, names) as (journal, path):
        settings.update(machine.settings)  # A stored journal may have settled the decoupling.
        if path is not None:
            check_settings(path, journal, settings)
        recoveries.adopt(journal, identity)
        stored_jobs = list(journal.jobs)
        if identity.find(journal.history) is None:
            journal.settings = settings
            method = RecoveryMethod(identity, machine)
            run = Run(
                method.requests,
                method.circuit,
                journal,
                machine,
                path=path,
                placed=method.placed,
                shares_journal=True,
            )
            run.finish()
        else:
            warn(f"reusing the finished jobs in {path}; name another journal for a new run")
    record = identity.find(journal.history)
    assert record is not None
    (job,) = (job for job in journal.jobs if job.record is record)
    return read_recovery(
        identity.setup,
        record,
        identity.decoder,
        auto_checks=identity.checks == "auto",
        provenance=provenance(journal, [job]),
        doubts=digest_doubts(journal) if job in stored_jobs else (),
    )


def _learned_on(decoder: Decoder | InformedDecoder) -> Machine:
    """The machine that compiled a decoder's learning, or else one that compiles nothing."""
    compiler = compiler_of(decoder) if isinstance(decoder, Decoder) else None
    return compiler if isinstance(compiler, Machine) else Machine()
