"""Jobs of IBM's service, which are submitted exactly once.

See "Queues and interruptions" in ``docs/hardware.md``.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from qiskit_cc.errors import JobPending, RunError
from qiskit_cc.execution.ibm.client import RESUME, CallFailed, Calls, scrubbed

MAX_EXECUTIONS, MAX_SECONDS = 10_000_000, 3 * 3600
"""The most shots and the most QPU time that the service gives one job."""
_OUT_OF_TIME = 1305
"""The service's code for a job that ran past its ``max_execution_time``."""
_SECOND_LOOKS = (0, 1, 2)
"""A budget: the pauses, in seconds, before each look for what the service may list late."""
_FIRST_POLL, _LONGEST_POLL = 0.2, 30
"""A budget: the seconds between two questions about a job. They grow by a tenth of its wait."""


class JobFailed(RunError):
    """The job ended without a result, so that only a new one can take its place."""


class JobLost(RunError):
    """The service has no such job, or no result for it. That may yet change."""


def time_limit(estimate: float) -> int:
    """The QPU seconds to allow a job that is estimated to take so many.

    The limit only bounds what a runaway job can cost. One that is cut off is paid for and gives
    nothing, and the estimate has not met a device, so the margin is wide.
    """
    return min(math.ceil(3 * estimate + 30), MAX_SECONDS)


def find_job(calls: Calls, job_id: str | None, tag: str) -> Any:
    """A job that was accepted earlier. The tag finds one whose id was lost, or else None.

    Raises:
        JobLost: The service does not know the id.
    """
    if job_id is None:
        return calls.make("look up the job", lambda: _tagged(calls.service, tag))
    with _lost_if_not_found(job_id):
        return calls.make(f"look up job {job_id}", lambda: calls.service.job(job_id))


def submit(calls: Calls, primitive: Any, pub: Any, tag: str) -> Any:
    """Post one job. If the answer is lost, look for the job before calling it a failure.

    Args:
        calls: To the primitive's service.
        primitive: The runtime's Sampler or Estimator.
        pub: The whole job.
        tag: One that the primitive's options give to the job, and that no other job has.

    Returns:
        The runtime's job.
    """
    is_first_try = True

    def post() -> Any:
        nonlocal is_first_try
        earlier = None if is_first_try else _tagged(calls.service, tag)
        is_first_try = False
        job = earlier or primitive.run([pub])
        return job if calls.posts_once else _tagged(calls.service, tag) or job

    try:
        return calls.make("submit the job", post)
    except CallFailed as error:
        cause = error.cause
    for pause in _SECOND_LOOKS:
        _sleep(calls, pause)
        if (job := find_job(calls, None, tag)) is not None:
            return job
    raise RunError(f"the job was not accepted ({cause}); repeat the same command to try again")


def collect(calls: Calls, job: Any, pending: JobPending | None) -> Any:
    """Wait for a job's result, or raise ``pending`` if one is given and the job is unfinished.

    Raises:
        JobFailed: It failed or was cancelled. The text gives the service's reason.
        JobLost: The service has lost it, or its result.
    """
    name = f"job {job.job_id()}"
    with _lost_if_not_found(job.job_id()):
        while (status := calls.make(f"reach {name}", job.status)) != "DONE":
            if status in ("ERROR", "CANCELLED"):
                raise JobFailed(
                    f"{name} {_failure(calls, job, status)}; repeating the same command submits "
                    "only this job anew"
                )
            if pending is not None:
                raise pending
            if calls.remaining <= 0:
                raise RunError(
                    f"timed out after {calls.timeout:g} s while {name} is {status.lower()}; it "
                    f"goes on, so {RESUME}"
                )
            calls.report(f"{name} is {status.lower()} ({calls.elapsed:.0f} s)")
            _sleep(calls, min(_FIRST_POLL + calls.elapsed / 10, _LONGEST_POLL))
        result = calls.make(f"fetch the result of {name}", job.result)
    if result is None:
        raise JobLost(f"{name} is done, but the service has no result for it")
    return result


def charged_seconds(calls: Calls, job: Any) -> float | None:
    """The QPU time that IBM charged for a finished job, or None if it does not say yet."""
    for pause in _SECOND_LOOKS:
        _sleep(calls, pause)
        seconds = calls.attempt(lambda: job.usage())
        if seconds is None:
            break
        if seconds > 0:  # It is 0 until the service has worked it out.
            return float(seconds)
    return None


def _sleep(calls: Calls, seconds: float) -> None:
    time.sleep(max(min(seconds, calls.remaining), 0))


def _failure(calls: Calls, job: Any, status: str) -> str:
    """What became of a job. Only internal fields hold the reason for a cancellation."""
    if getattr(job, "_reason_code", None) == _OUT_OF_TIME:
        return (
            "timed out on the device: it ran past its allowed QPU time, so raise max_execution_time"
        )
    if status == "ERROR":
        ending, reason = "failed", calls.make(f"reach job {job.job_id()}", job.error_message)
    else:
        ending, reason = "was cancelled", getattr(job, "_reason", None)
    return f"{ending} ({scrubbed(reason, calls.service)})" if reason else ending


def _tagged(service: Any, tag: str) -> Any:
    """The first job with this tag, or None. Any later one is a duplicate, and is cancelled."""
    jobs = service.jobs(job_tags=[tag], descending=False)
    for duplicate in jobs[1:]:
        with suppress(Exception):  # It may have finished already.
            duplicate.cancel()
    return jobs[0] if jobs else None


@contextmanager
def _lost_if_not_found(job_id: str) -> Iterator[None]:
    try:
        yield
    except CallFailed as error:
        if not error.not_found:
            raise
        raise JobLost(
            f"job {job_id} is not found: it was deleted, or it belongs to another account"
        ) from None
