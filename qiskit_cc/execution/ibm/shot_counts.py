"""The shots that IBM's primitives really run, which twirling and error mitigation add to."""

from typing import Any

from qiskit_cc.errors import InputError, one_line
from qiskit_cc.requests import Stage

_DEFAULT_NOISE_FACTORS = 3


def randomizations(shots: int, count: Any = "auto", each: Any = "auto") -> tuple[int, int]:
    """Twirling runs whole randomizations: their number, and the shots of each."""
    if isinstance(count, int):
        return count, each if isinstance(each, int) else -(-shots // count)
    size = each if isinstance(each, int) else max(64, -(-shots // 32))
    return -(-shots // size), size


def twirled(shots: int, twirling: Any) -> tuple[int, int]:
    """``randomizations`` under a primitive's twirling options, if it has any."""
    if twirling is None or not (twirling.enable_gates or twirling.enable_measure):
        return 1, shots
    return randomizations(shots, twirling.num_randomizations, twirling.shots_per_randomization)


def estimator_bound(estimator: Any, stage: Stage) -> int:
    """A stage's shots if no two observables share a basis. PEC can take more."""
    if not _mitigates(estimator):
        return stage.sets * stage.shots
    options = estimator.finalize_options()
    resilience = options.resilience
    count, each = twirled(stage.shots, options.twirling)
    copies, calibrations = 1, 0
    if resilience.zne_mitigation:
        factors = resilience.zne.noise_factors
        copies = _DEFAULT_NOISE_FACTORS if isinstance(factors, str) else len(factors)
    if resilience.measure_mitigation:
        given = resilience.measure_noise_learning.num_randomizations
        calibrations = given if isinstance(given, int) else count
    return (stage.sets * copies * count + stage.jobs * calibrations) * each


def estimator_shots(estimator: Any, pub: Any) -> int | None:
    """The shots of the program that IBM's Estimator would post. None for any other Estimator."""
    if not _mitigates(estimator):
        return None
    from qiskit_ibm_runtime.exceptions import IBMInputValueError
    from qiskit_ibm_runtime.executor_estimator.prepare import prepare

    try:
        program, _ = prepare([pub], estimator.options, backend=estimator.backend())
    except IBMInputValueError as error:
        raise InputError(
            f"the Estimator refuses the job ({one_line(error)}); change its options"
        ) from None
    return int(program.shots * sum(item.size() for item in program.items))


def _mitigates(estimator: Any) -> bool:
    """Whether it is the runtime's Estimator, which prepares its circuits on this side."""
    return hasattr(estimator, "finalize_options")
