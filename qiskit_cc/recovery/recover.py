"""The entrances to a recovery: its circuit, and a run of it. See ``docs/recovery.md``."""

from typing import Any, cast

from qiskit.circuit import QuantumCircuit

from qiskit_cc import observations
from qiskit_cc.arguments import whole_number
from qiskit_cc.decoder.decoder import Decoder, compiler_of
from qiskit_cc.decoder.informed import InformedDecoder
from qiskit_cc.errors import InputError, warn
from qiskit_cc.migrate import recoveries
from qiskit_cc.migrate.digests import digest_doubts
from qiskit_cc.recovery.diagram import diagram_circuit
from qiskit_cc.recovery.method import RecoveryIdentity, RecoveryMethod
from qiskit_cc.recovery.planning import plan_recovery
from qiskit_cc.recovery.protocols import SHOTS, Checks
from qiskit_cc.recovery.result import Recovery, read_recovery
from qiskit_cc.recovery.set_up import RecoverySetup
from qiskit_cc.run.compiler import Compiler
from qiskit_cc.run.journal.opening import check_settings, open_journal
from qiskit_cc.run.journal.provenance import provenance
from qiskit_cc.run.loop import Run
from qiskit_cc.run.machine import Machine
from qiskit_cc.run.settings import Settings, from_keywords, takes
from qiskit_cc.scrambler.prepare import Scrambler, prepare_scrambler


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
    compiler = Compiler(Settings(backend=backend, pass_manager=pass_manager), setup.width)
    if not is_placed and isinstance(decoder, Decoder):
        compiler = cast(Compiler, compiler_of(decoder) or compiler)
    # Only the backend counts here, whichever sampler stood beside it in learning.
    machine = Machine(Settings(backend=compiler.backend))
    return plan_recovery(setup, checks, SHOTS, compiler, machine).compiled


@takes(Settings)
def run_recovery(
    scrambler: Scrambler,
    decoder: Decoder | InformedDecoder,
    *,
    protocol: str = "deterministic",
    checks: Checks = 0,
    shots: int = SHOTS,
    state: Any = None,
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
    settings = from_keywords(Settings, options)
    if settings.estimator is not None:
        raise InputError(
            "a recovery reads bits, and an Estimator gives none; leave estimator out, and say "
            "where it runs with sampler= or backend="
        )
    prepared = prepare_scrambler(scrambler, angle_tolerance=settings.angle_tolerance)
    setup = RecoverySetup.of(prepared, decoder, protocol, state)
    checks, shots = setup.valid_checks(checks), whole_number("shots", shots, 1)
    identity = RecoveryIdentity(prepared, decoder, setup, checks, shots)
    return _recover(identity, Machine(settings, setup.width))


def _recover(identity: RecoveryIdentity, machine: Machine) -> Recovery:
    """Take the recovery's job from its journal, or else run it, and read its bits."""
    settings = {"method": "recovery", **machine.settings}
    names = settings | identity.naming_settings
    with open_journal(machine, identity.scrambler, settings, names) as journal:
        settings.update(machine.settings)  # A stored journal may have settled the decoupling.
        check_settings(journal, settings)
        recoveries.adopt(journal, identity)
        stored_jobs = list(journal.jobs)
        if identity.find(journal.history) is None:
            journal.settings = settings
            method = RecoveryMethod(identity, machine)
            Run(
                method.requests,
                method.circuit,
                journal,
                machine,
                placed=method.placed,
                shares_journal=True,
            ).finish()
        else:
            warn(observations.REUSING.format(journal.path))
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
