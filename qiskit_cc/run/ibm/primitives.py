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

_TWIRLS = 32
"""The twirls that an input is spread over. The runtime takes as many from 2,048 shots on."""
_MOST_SHOTS_A_TWIRL = 8
"""With rzz(0.3) after each CZ at n=3, G was found in 3 runs of 3 at 8 shots a twirl, and in none
at 64, the least that the runtime chooses."""
_MOST_TWIRLS = 1024
"""A budget: it bounds the parameter sets that the service has to draw for one input."""
_RUNTIME_LEAST_SHOTS_A_TWIRL = 64
"""What the runtime documents for ``shots_per_randomization="auto"``."""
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
    if stage.precision is None and twirls(primitive) and _leaves_twirls_open(options.twirling):
        changes.append((options.twirling, "shots_per_randomization", shots_a_twirl(stage.shots)))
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


def shots_a_twirl(shots: int) -> int:
    """How many of an input's shots share one twirl.

    Within a twirl a coherent error stays coherent. If an input has few twirls, that error differs
    from input to input, which is how a non-Clifford gate of the scrambler shows.
    """
    spread = min(math.ceil(shots / _TWIRLS), _MOST_SHOTS_A_TWIRL)
    return max(spread, math.ceil(shots / _MOST_TWIRLS), 1)


def twirled_shots(shots: int) -> int:
    """An input's shots, rounded up to whole twirls of ``shots_a_twirl``."""
    each = shots_a_twirl(shots)
    return math.ceil(shots / each) * each


def sampler_shots(sampler: Any, shots: int, *, remote: bool) -> int:
    """The shots that a caller's Sampler runs for an input that asks for so many."""
    if not twirls(sampler):
        return shots
    if remote and _leaves_twirls_open(sampler.options.twirling):
        return twirled_shots(shots)
    return math.prod(_runtime_twirls(shots, sampler.options.twirling))


def estimator_bound(estimator: Any, stage: Stage) -> int:
    """A stage's shots if no two observables share a basis. Error cancellation can take more."""
    if not mitigates(estimator):
        return stage.sets * stage.shots
    options = estimator.finalize_options()
    resilience = options.resilience
    count, each = 1, stage.shots
    if options.twirling.enable_gates or options.twirling.enable_measure:
        count, each = _runtime_twirls(stage.shots, options.twirling)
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
    jobs: int, shots: int, circuit_seconds: float, primitive: Any, device: Any
) -> float:
    """An estimate of the time that IBM would charge.

    Args:
        jobs: The number of jobs.
        shots: The shots of all of them.
        circuit_seconds: The duration of one shot.
        primitive: The caller's own, which may set the delay between shots, or None.
        device: A backend, which may have a usual delay, or None.
    """
    delay = getattr(_option(primitive, "execution"), "rep_delay", None)
    if not isinstance(delay, float):
        configuration = device.configuration() if hasattr(device, "configuration") else None
        delay = getattr(configuration, "default_rep_delay", None) or _USUAL_REP_DELAY
    return jobs * _JOB_SECONDS + shots * (circuit_seconds + delay + _SHOT_SECONDS)


def _option(primitive: Any, name: str) -> Any:
    return getattr(getattr(primitive, "options", None), name, None)


def _leaves_twirls_open(twirling: Any) -> bool:
    """Whether twirling options fix neither the number of twirls nor their size."""
    sizes = twirling.num_randomizations, twirling.shots_per_randomization
    return not any(isinstance(size, int) for size in sizes)


def _runtime_twirls(shots: int, twirling: Any) -> tuple[int, int]:
    """The number of twirls that the runtime makes of an input's shots, and the shots of each."""
    count, each = twirling.num_randomizations, twirling.shots_per_randomization
    if isinstance(count, int):
        return count, each if isinstance(each, int) else math.ceil(shots / count)
    if not isinstance(each, int):
        each = max(_RUNTIME_LEAST_SHOTS_A_TWIRL, math.ceil(shots / _TWIRLS))
    return math.ceil(shots / each), each


def mitigates(estimator: Any) -> bool:
    """Whether it is the runtime's Estimator, which prepares its circuits on this side."""
    return hasattr(estimator, "finalize_options")
