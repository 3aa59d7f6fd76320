"""From a scrambler to a decoder: set the run up, answer the method's jobs, analyse their bits.

``docs/decode.md`` shows its use, and ``docs/method.md`` how the methods work.
"""

from typing import Any

from qiskit_cc.arguments.qubits import Qubits
from qiskit_cc.decoding.decoder import Decoder
from qiskit_cc.experiments.keywords import LEARNING, takes
from qiskit_cc.experiments.learning_run import open_learning
from qiskit_cc.experiments.set_up import set_up
from qiskit_cc.inputs.scrambler import Scrambler


@takes(*LEARNING)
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
    setup = set_up(scrambler, (message, readout), observed=observed, **options)
    with open_learning(setup) as learning:
        learning.run.finish()
    return learning.decoder(setup.task.message, setup.task.readout)
