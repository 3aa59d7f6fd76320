"""The options of IBM's primitives, and the shots and the time that a job takes on them.

See "Twirling and decoupling" and "Costs" in ``docs/hardware.md``.
"""

import json
import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from qiskit_cc.errors import InputError, one_line
from qiskit_cc.requests import Stage
from qiskit_cc.results import Usage

_TWIRLS = 32
"""The twirls that an input is spread over. The runtime takes as many from 2,048 shots on."""
_LEAST_SHOTS_A_TWIRL, _MOST_ROWS = 64, 100_000
"""IBM's advice on the *rows* of a job, each of which is one twirl of one parameter set."""

_ROW_SECONDS = 3e-3
"""IBM charges for each row, and does not say how much. The timings in its tutorial allow this."""

_RUNTIME_NOISE_FACTORS = 3
"""Zero-noise extrapolation runs so many copies of a circuit, unless its options list others."""

_JOB_SECONDS, _SHOT_SECONDS, _USUAL_REP_DELAY = 2.0, 1e-4, 2.5e-4
"""IBM's rule of thumb is 2 s a job and 0.35 ms a shot, of which 0.25 ms is the usual delay."""


def new_sampler(mode: Any, *, twirling: bool, dynamical_decoupling: bool) -> Any:
    """The runtime's Sampler, in a device, a Session or a Batch."""
    from qiskit_ibm_runtime import Sampler

    sampler = Sampler(mode=mode)
    options = sampler.options
    options.twirling.enable_gates = options.twirling.enable_measure = twirling
    if twirling and "rzz" in sampler.backend().target:
        options.twirling.group = "local_pauli"  # No other group takes any angle.
    options.dynamical_decoupling.enable = dynamical_decoupling
    return sampler


def backend_of(session: Any) -> Any:
    """The backend of a Session or Batch, which itself gives only the name."""
    from qiskit_ibm_runtime import Sampler

    return Sampler(mode=session).backend()


@contextmanager
def job_options(primitive: Any, stage: Stage, tag: str, seconds: int) -> Iterator[None]:
    """Set a primitive's options for one job, and put them back, as it may be the caller's own.

    Args:
        primitive: The runtime's Sampler or Estimator.
        stage: The size of the job.
        tag: What the job can be found by.
        seconds: The QPU time that it may take.
    """
    options = primitive.options
    changes = [
        (options.environment, "job_tags", [*(options.environment.job_tags or []), tag]),
        (options, "max_execution_time", seconds),
        # Otherwise every qubit of the device is pulsed, the dead ones too.
        (options.dynamical_decoupling, "skip_reset_qubits", True),
    ]
    if stage.precision is None and twirls(primitive):
        _, each = twirled_rows(stage, primitive)
        changes.append((options.twirling, "shots_per_randomization", each))
    with ExitStack() as undo:
        for holder, name, value in changes:
            undo.callback(setattr, holder, name, getattr(holder, name))
            setattr(holder, name, value)
        yield


def options_used(primitive: Any) -> dict[str, Any]:
    """The options of a primitive that bear on its bits. Its tags and its session are left out."""
    options = primitive.finalize_options() if mitigates(primitive) else primitive.options
    groups = ("twirling", "dynamical_decoupling", "execution", "resilience", "resilience_level")
    chosen = options.model_dump(include=set(groups), exclude={"resilience": {"layer_noise_model"}})
    plain = json.loads(json.dumps(chosen, default=str))
    return {**plain, "max_execution_time": options.max_execution_time}


def own_time_limit(primitive: Any) -> int | None:
    """The QPU seconds that a primitive's options allow a job, if they say."""
    options = primitive.options
    return options.max_execution_time or getattr(options.environment, "max_execution_time", None)


def twirls(primitive: Any) -> bool:
    """Whether this is a primitive of the runtime whose options turn twirling on."""
    twirling = _option(primitive, "twirling")
    return any(getattr(twirling, name, False) for name in ("enable_gates", "enable_measure"))


def decouples(primitive: Any) -> bool:
    """Whether this is a primitive of the runtime whose options turn dynamical decoupling on."""
    return bool(getattr(_option(primitive, "dynamical_decoupling"), "enable", False))


def twirled_rows(stage: Stage, primitive: Any, *, is_ours_to_set: bool = True) -> tuple[int, int]:
    """The number of twirls that each parameter set gets, and the shots of each.

    Args:
        primitive: The caller's own, whose options may fix either number, or None.
        is_ours_to_set: What they leave open is set here, and not by the runtime's rule.
    """
    twirling = _option(primitive, "twirling")
    count = getattr(twirling, "num_randomizations", None)
    each = getattr(twirling, "shots_per_randomization", None)
    if isinstance(count, int):
        return count, each if isinstance(each, int) else math.ceil(stage.shots / count)
    if not isinstance(each, int):
        most = min(max(_MOST_ROWS // max(stage.sets, 1), 1), _TWIRLS) if is_ours_to_set else _TWIRLS
        each = max(_LEAST_SHOTS_A_TWIRL, math.ceil(stage.shots / most))
    return math.ceil(stage.shots / each), each


def estimator_bound(estimator: Any, stage: Stage) -> int:
    """A stage's shots if no two observables share a basis. Error cancellation can take more."""
    if not mitigates(estimator):
        return stage.sets * stage.shots
    options = estimator.finalize_options()
    resilience = options.resilience
    count, each = 1, stage.shots
    if options.twirling.enable_gates or options.twirling.enable_measure:
        count, each = twirled_rows(stage, estimator, is_ours_to_set=False)
    copies, calibrations = 1, 0
    if resilience.zne_mitigation:
        factors = resilience.zne.noise_factors
        copies = _RUNTIME_NOISE_FACTORS if isinstance(factors, str) else len(factors)
    if resilience.measure_mitigation:
        given = resilience.measure_noise_learning.num_randomizations
        calibrations = given if isinstance(given, int) else count
    return (stage.sets * copies * count + stage.jobs * calibrations) * each


def estimator_shots(estimator: Any, pub: Any) -> int:
    """The shots of the program that IBM's Estimator would post.

    Only an internal function of the runtime can tell.
    """
    from qiskit_ibm_runtime.exceptions import IBMInputValueError
    from qiskit_ibm_runtime.executor_estimator.prepare import prepare

    try:
        program, _ = prepare([pub], estimator.options, backend=estimator.backend())
        return int(program.shots * sum(item.size() for item in program.items))
    except IBMInputValueError as error:
        raise InputError(
            f"the Estimator refuses the job ({one_line(error)}); change its options"
        ) from None


def qpu_seconds(
    usage: Usage, rows: int, circuit_seconds: float, primitive: Any, device: Any
) -> float:
    """An estimate of the time that IBM would charge.

    Args:
        usage: The jobs, and the shots of all of them.
        rows: Their twirls, or 0 if they are not twirled.
        circuit_seconds: The duration of one shot.
        primitive: The caller's own, which may set the delay between shots, or None.
        device: A backend, which may have a usual delay, or None.
    """
    delay = getattr(_option(primitive, "execution"), "rep_delay", None)
    if not isinstance(delay, float):
        configuration = device.configuration() if hasattr(device, "configuration") else None
        delay = getattr(configuration, "default_rep_delay", None) or _USUAL_REP_DELAY
    each = circuit_seconds + delay + _SHOT_SECONDS
    return usage.jobs * _JOB_SECONDS + rows * _ROW_SECONDS + usage.shots * each


def _option(primitive: Any, name: str) -> Any:
    return getattr(getattr(primitive, "options", None), name, None)


def mitigates(estimator: Any) -> bool:
    """Whether it is the runtime's Estimator, which prepares its circuits on this side."""
    return hasattr(estimator, "finalize_options")
