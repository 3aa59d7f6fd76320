"""From a scrambler to a decoder."""

from typing import Any, Unpack

from qiskit_cc.algebra.convert import to_clifford
from qiskit_cc.decoding.decoder import Decoder
from qiskit_cc.execution.runner import Runner
from qiskit_cc.inputs.qubits import Qubits
from qiskit_cc.inputs.scrambler import Scrambler, with_subsystems
from qiskit_cc.inputs.values import Seed
from qiskit_cc.learning.methods import learn_group, make_task, report_doubts
from qiskit_cc.learning.settings import FAILURE_PROBABILITY, TOLERANCE, LearnOptions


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
    **options: Unpack[LearnOptions],
) -> Decoder:
    """Learn a Clifford decoder by running the scrambler and reading bits.

    Args:
        scrambler: A circuit, ``Gate``, ``Clifford`` or ``Operator``. It is a black box.
        message: The input qubits to recover, A.
        readout: The output qubits that can be reached, D.
        method: ``"bell"``, ``"robust"`` or ``"paper"``. ``"auto"`` takes the Bell method where
            the run is known to be noiseless, and the robust one otherwise.
        backend: A name, a backend, or a runtime Session or Batch. Circuits are transpiled for
            it. By default they run on ``CompressedSampler``.
        sampler: A SamplerV2 to run through. Circuits reach it as they are, unless ``backend``
            or ``pass_manager`` is given too.
        estimator: An EstimatorV2 for the Choi-state expectations.
        pass_manager: Transpiles in place of the backend's preset.
        seed: An int, a NumPy generator, or None. The same seed gives the same decoder.
        tolerance: Every Pauli whose largest squared transfer-matrix entry is at most
            1 - tolerance is rejected. One T gate gives 1/2.
        failure_probability: The allowed chance that such a Pauli passes.
        **options: Budget, journal, error suppression and the constants of single methods.
            ``docs/reference.md`` lists them.

    Warns:
        DoubtWarning: The result may be wrong or incomplete. See ``Decoder.doubts``.

    Example:
        >>> import qiskit_cc as cc
        >>> decoder = learn_decoder(cc.random_doped_clifford(8, 4, seed=2), [0], "4-7", seed=1)
        >>> len(decoder.generators), decoder.fidelity, decoder.usage.jobs
        (4, 1.0, 2)
    """
    circuit, inputs, outputs = with_subsystems(scrambler, message, readout)
    n = circuit.num_qubits
    task, run = make_task(circuit, outputs, tolerance, failure_probability, options)
    runner = Runner(backend, sampler, estimator, pass_manager, seed, run, width=2 * n)
    method, learned = learn_group(task, method, runner)
    return Decoder(
        learned.group,
        to_clifford(learned.group.complete(runner.final_rng)),
        inputs,
        outputs,
        method,
        runner.usage,
        task.tolerance,
        task.failure_probability,
        report_doubts(learned.doubts),
        None if learned.signals is None else tuple(learned.signals),
        None if learned.confidences is None else tuple(learned.confidences),
        learned.resolution,
        learned.steps,
        runner.site.compiler() if runner.site.compiles else None,
    )
