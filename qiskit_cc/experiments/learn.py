"""From a scrambler to a decoder."""

from functools import partial
from typing import Any

from qiskit_cc.arguments.qubits import Qubits
from qiskit_cc.arguments.values import Seed
from qiskit_cc.decoding.decoder import Decoder
from qiskit_cc.execution.loop import Loop
from qiskit_cc.execution.options import RunOptions
from qiskit_cc.execution.pubs import Pubs
from qiskit_cc.experiments.keywords import sort_keywords, spelled_out
from qiskit_cc.experiments.tasks import decoder_of, open_task
from qiskit_cc.experiments.wiring import Place
from qiskit_cc.inputs.rounding import stored_tolerance
from qiskit_cc.inputs.scrambler import Scrambler, with_subsystems
from qiskit_cc.inputs.wires import wires_in_use
from qiskit_cc.learning import methods
from qiskit_cc.learning.task import FAILURE_PROBABILITY, TOLERANCE, MethodOptions, Task


@spelled_out(MethodOptions, RunOptions)
def learn_decoder(
    scrambler: Scrambler,
    message: Qubits,
    readout: Qubits,
    *,
    method: str = "auto",
    backend: Any = None,
    sampler: Any = None,
    estimator: Any = None,
    pass_manager: Any = None,
    seed: Seed = None,
    tolerance: float = TOLERANCE,
    failure_probability: float = FAILURE_PROBABILITY,
    angle_tolerance: float | None = None,
    **options: Any,
) -> Decoder:
    """Learn a Clifford decoder by running the scrambler and reading bits.

    Args:
        scrambler: A circuit, ``Gate``, ``Clifford`` or ``Operator``. It is a black box.
        message: The input qubits to recover, A.
        readout: The output qubits that can be reached, D.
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
        twirling: With ``dynamical_decoupling``, error suppression on an IBM device or its fake.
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
    constants, run = sort_keywords(learn_decoder, options, MethodOptions, RunOptions)
    circuit, inputs, outputs = with_subsystems(
        scrambler, message, readout, angle_tolerance=angle_tolerance
    )
    wires = wires_in_use(circuit, inputs + outputs)
    width = 2 * len(wires or circuit.qubits)
    place = Place.of(backend, sampler, estimator, pass_manager, run, width)
    wanted = Task(
        circuit.num_qubits,
        inputs,
        outputs,
        method,
        place.noiseless,
        estimator is not None,
        tolerance,
        failure_probability,
        constants,
        wires,
        stored_tolerance(angle_tolerance),
    )
    circuit = place.to_run(circuit, angle_tolerance)
    with open_task(wanted, place, scrambler, seed) as (task, journal, path):
        pubs = Pubs(partial(methods.build_circuit, task, circuit), place.compiler)
        Loop(journal, path, pubs, place.primitives, run).finish(partial(methods.requests, task))
    return decoder_of(task, journal.history, inputs, outputs, place.compiler)
