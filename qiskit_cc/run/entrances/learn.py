"""The ``learn_`` functions: each sets a run up, answers the method's jobs and analyses their bits.

``docs/decode.md`` shows their use. ``docs/paper.md`` has the theorems behind the last two.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import Pauli

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.convert import read_pauli, to_clifford, to_label, to_tableau
from qiskit_cc.algebra.paulis import label, pack, restrict
from qiskit_cc.arguments import Qubits, format_qubits, whole_number
from qiskit_cc.compression.splitting import Split
from qiskit_cc.decoder import advice
from qiskit_cc.decoder.decoder import Decoder
from qiskit_cc.errors import InputError, RunError, warn_of_doubts
from qiskit_cc.learning import methods
from qiskit_cc.learning import unitary as core
from qiskit_cc.learning.task import MethodOptions, Task
from qiskit_cc.migrate.digests import digest_doubts
from qiskit_cc.requests import Conditions, History, Steps
from qiskit_cc.results import Compression
from qiskit_cc.run.entrances.learning_run import SetUp, open_learning, set_up
from qiskit_cc.run.journal.opening import WAY_OUT
from qiskit_cc.run.journal.provenance import provenance
from qiskit_cc.run.loop import Run
from qiskit_cc.run.settings import Settings, takes
from qiskit_cc.scrambler.prepare import Scrambler, prepare_scrambler


@takes(Settings, MethodOptions)
def learn_decoder(
    scrambler: Scrambler,
    message: Qubits,
    readout: Qubits,
    *,
    observed: Qubits | None = None,
    **options: Any,
) -> Decoder:
    """Learn a Clifford decoder by running the scrambler and reading bits.

    Args:
        scrambler: A circuit, ``Gate``, ``Clifford`` or ``Operator``. It is a black box.
        message: The input qubits to recover, A.
        readout: The output qubits that can be reached, D.
        observed: The outputs that learning may measure, the readout among them. By default, all
            of them under noise, and the readout on an exact run.
        method: ``"bell"``, ``"spectral"``, ``"robust"`` or ``"paper"``. On a run that is known to
            be exact, ``"auto"`` takes the Bell method, and goes on with the spectral one if that
            does not recover the whole message. On any other it takes the spectral method.
        backend: A name, a backend, or a runtime Session or Batch. Circuits are transpiled for
            it. By default they run on ``CompressedSampler``.
        sampler: A SamplerV2 to run through. Circuits reach it as they are, unless ``backend``
            or ``pass_manager`` is given too.
        estimator: An EstimatorV2, which then measures the signs.
        pass_manager: Transpiles in place of our own placement.
        seed: An int, a NumPy generator, or None. The same seed gives the same decoder.
        tolerance: Every Pauli whose largest squared transfer-matrix entry is at most
            1 - tolerance is kept out of the preserved group. One T gate gives 1/2.
        failure_probability: The allowed chance that such a Pauli passes.
        angle_tolerance: How far, in radians, a rounded angle may be moved to a multiple of π/4.
            By default 1e-4, with a note. 0 keeps every angle as written.
        shots: Under noise, a fixed number of shots for each Bell input.
        max_shots: Under noise, the ceiling on all shots, by default 150,000.
        max_t: With ``retries``, ``pauli_shots`` and ``precision``, a constant of the paper's
            method. See ``docs/paper.md``.
        max_queries: A hard budget of uses of the scrambler.
        journal: The file that records jobs and bits: a path, True for an automatic name, or
            False. It is on by default for a real device.
        wait: False raises ``JobPending`` once a job is queued.
        timeout: The seconds to wait for each device job.
        max_execution_time: The QPU seconds that one device job may take. By default, 30 more
            than three times its estimate.
        twirling: Pauli-twirl gates and measurements, on an IBM device or its snapshot.
        dynamical_decoupling: Put an echo in the long waits. By default, on for those two.
        noise_scale: The factor on every loss of a calibration, in the plan and in a rehearsal.
        noiseless: Declares whether the run is exact, where that cannot be detected.
        confirm: Called with a ``Plan`` before anything is submitted. False stops the run.
        progress: Called with a line of text as jobs go out.

    Warns:
        DoubtWarning: The decoder may be worse than it states. See ``Decoder.doubts``.

    Example:
        >>> import qiskit_cc as cc
        >>> decoder = learn_decoder(cc.random_doped_clifford(8, 4, seed=2), [0], "4-7", seed=1)
        >>> len(decoder.generators), decoder.fidelity, decoder.usage.jobs
        (4, 1.0, 2)
    """
    setup = set_up(scrambler, (message, readout), observed=observed, **options)
    with open_learning(setup) as learning:
        learning.run.finish()
    return learning.decoder(setup.task.message, setup.task.readout)


@takes(Settings, MethodOptions, without=("method",))
def learn_image(scrambler: Scrambler, pauli: Pauli | str, **options: Any) -> Pauli | None:
    """The signed U†PU, or None if that is no Pauli: the paper's three subroutines on one Pauli.

    They learn the image, verify it and check its phase, in a job each. Their tests need exact
    bits. So under noise the robust method learns all preserved Paulis on the qubits of P instead.

    Args:
        scrambler: As in ``learn_decoder``, and so are the keywords.
        pauli: P, with a letter for each qubit, and qubit 0 last.

    Raises:
        RunError: Under noise, the shots cannot tell whether P is preserved.

    Example:
        >>> from qiskit.circuit.library import CXGate, TGate
        >>> learn_image(CXGate(), "-ZI"), learn_image(TGate(), "X", seed=1)
        (Pauli('-ZZ'), None)
    """
    prepared = prepare_scrambler(scrambler, angle_tolerance=options.get("angle_tolerance"))
    signed, n = read_pauli(pauli, "pauli", prepared.num_qubits), prepared.num_qubits
    if not (support := signed.pauli_indices()):
        return Pauli(to_label(signed))
    candidate = label(restrict(pack(signed), support), len(support))
    setup = set_up(prepared, (None, support), candidate=candidate, **options)
    with open_learning(setup) as learning:
        learning.run.finish()

    findings = methods.analyse(learning.task, learning.journal.history)
    warn_of_doubts(findings.doubts + digest_doubts(learning.journal))
    mask = gf2.solve(findings.group.packed_generators, pack(signed))
    if mask is not None:
        return Pauli(to_label(findings.group.subgroup([mask]).images[0] * signed.sign))
    unsettled = f"{label(pack(signed), n)} may or may not be preserved"
    if not findings.is_complete_on(support):
        raise RunError(advice.too_faint(findings, unsettled))
    if findings.caveats:
        raise RunError(f"{unsettled}: {findings.caveats[0]}; repeat it without noise to tell")
    return None


@takes(Settings, MethodOptions)
def learn_compression(scrambler: Scrambler, **options: Any) -> Compression:
    """Learn both Cliffords and the smallest core width from queries. ``core`` is None.

    The keywords are those of ``learn_decoder``, with all qubits read that are not idle.

    Example:
        >>> import qiskit_cc as cc
        >>> learn_compression(cc.random_doped_clifford(12, 4, seed=1), seed=1).num_core_qubits
        2
    """
    setup = set_up(scrambler, subsystems=None, **options)
    return _learn(setup, methods.requests, core.cliffords)


@takes(Settings, MethodOptions)
def learn_unitary(
    scrambler: Scrambler,
    *,
    tomography_shots: int | None = None,
    **options: Any,
) -> Compression:
    """Learn the whole unitary: ``learn_compression``, and then its core by tomography.

    The result's ``fidelity`` is the process fidelity of all n qubits, measured on 2,000 fresh
    shots. On a noisy backend it includes the noise of undoing the learned circuit.
    ``InformedDecoder`` takes the result, and so decodes a scrambler that no Clifford does.

    Args:
        scrambler: As in ``learn_decoder``, and so are the other keywords.
        tomography_shots: The shots for a core of c qubits, by default 250 · 4^c and at least
            8,000. The infidelity falls in proportion to them.

    Raises:
        InputError: The core has more than 5 qubits. No tomography shot has been spent.

    Example:
        >>> import qiskit_cc as cc
        >>> learn_unitary(cc.random_doped_clifford(4, 2, seed=1), seed=1).fidelity > 0.99
        True
    """
    if tomography_shots is not None:
        tomography_shots = whole_number("tomography_shots", tomography_shots, 1)
    setup = set_up(scrambler, subsystems=None, **options)
    return _learn(
        setup,
        partial(core.requests, total=tomography_shots),
        core.unitary,
        tomography_shots=tomography_shots,
    )


def _learn(
    setup: SetUp,
    requests: Callable[[Task, History, Conditions], Steps],
    analyse: Callable[[Task, History], Compression],
    **settings: Any,
) -> Compression:
    """Run a method on the wires in use, and give its result the caller's qubits.

    Args:
        setup: The caller's arguments.
        requests: Asks for the jobs.
        analyse: Turns their bits into the result.
        settings: Further ones, for the record.
    """
    with open_learning(setup) as learning:
        journal = learning.journal
        journal.settings.update(settings)
        wire_map = learning.task.wire_map
        if unread := sorted(set(wire_map.wires) - set(learning.task.measured)):
            raise InputError(
                f"{journal.path}: this journal has no bits of qubit {format_qubits(unread)}, which "
                f"its circuits hold; {WAY_OUT}"
            )
        task = learning.task.narrowed()
        build = partial(core.build_circuit, task, wire_map.narrow_circuit(setup.circuit))
        method = partial(requests, task)
        Run(method, build, journal, setup.machine, max_shots=task.max_shots).finish()
    result = analyse(task, journal.history)
    if wire_map.stored is not None:
        narrow = Split(to_tableau(result.before), QuantumCircuit(), to_tableau(result.after))
        before, _, after = narrow.on_all_wires(wire_map)
        result = replace(result, before=to_clifford(before), after=to_clifford(after))
    doubts = warn_of_doubts(result.doubts + digest_doubts(journal))
    return replace(result, usage=journal.usage, doubts=doubts, provenance=provenance(journal))
