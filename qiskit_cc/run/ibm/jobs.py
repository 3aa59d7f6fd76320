"""Jobs of IBM's service, which are submitted exactly once.

See "Queues and interruptions" in ``docs/hardware.md``.
"""

import math
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from qiskit_cc.errors import JobPending, RunError
from qiskit_cc.run.ibm.account import seconds_left
from qiskit_cc.run.ibm.client import RESUME, CallFailed, Calls, scrubbed

MAX_EXECUTIONS, MAX_SECONDS = 10_000_000, 3 * 3600
"""The most shots and the most QPU time that the service gives one job."""
_OUT_OF_TIME = 1305
"""The service's code for a job that ran past its ``max_execution_time``, or past a cost limit."""

_AT_A_LIMIT = re.compile(r"usage|quota|(cost|instance) limit|allocation|time left", re.IGNORECASE)
_INVALID = re.compile(r"valid", re.IGNORECASE)
"""The words in a reason of the service after which repeating the command cannot help."""

_RAISE_THE_LIMIT = (
    "wait until the instance has time again, or raise its limit on IBM Quantum's website; the "
    "finished jobs are kept"
)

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
        cause, is_malformed = error.cause, bool({400, 422}.intersection(error.statuses))
    for pause in _SECOND_LOOKS:
        _sleep(calls, pause)
        if (job := find_job(calls, None, tag)) is not None:
            return job
    advice = _advice(cause, is_malformed) or "repeat the same command to try again"
    raise RunError(f"the job was not accepted ({cause}); {advice}")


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
                raise JobFailed(f"{name} {_failure(calls, job, status)}")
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


def charge(calls: Calls, job: Any) -> dict[str, float | None]:
    """What IBM charged for a finished job. A figure is None if it does not say yet."""
    usage: dict[str, Any] = {}
    for pause in _SECOND_LOOKS:
        _sleep(calls, pause)
        metrics = calls.attempt(job.metrics)
        if metrics is None or (metrics.get("usage") or {}).get("status", "pending") != "pending":
            usage = (metrics or {}).get("usage", {})
            break
    return {
        "charged_seconds": usage.get("qpu_charge_time_seconds"),
        "charged_resource_units": usage.get("value"),
    }


def _sleep(calls: Calls, seconds: float) -> None:
    time.sleep(max(min(seconds, calls.remaining), 0))


def _failure(calls: Calls, job: Any, status: str) -> str:
    """What became of a job, and what to do. Only internal fields hold a cancellation's reason."""
    reason = getattr(job, "_reason", None)
    if status == "ERROR" and not reason:
        reason = calls.make(f"reach job {job.job_id()}", job.error_message)
    reason = scrubbed(reason, calls.service) if reason else ""
    ending = "failed" if status == "ERROR" else "was cancelled"
    advice = _advice(reason)
    if getattr(job, "_reason_code", None) == _OUT_OF_TIME:
        ending = "timed out on the device, and is billed"
        if seconds_left(calls) == 0:
            advice = _RAISE_THE_LIMIT
        advice = advice or (
            "if the instance is at its cost limit, raise that on IBM Quantum's website, and "
            "otherwise raise max_execution_time"
        )
    anew = "repeating the same command submits only this job anew"
    what = f"{ending} ({reason})" if reason else ending
    return "; ".join(filter(None, [what, advice, "" if _INVALID.search(reason) else anew]))


def _advice(reason: str, is_malformed: bool = False) -> str:
    """For a refusal that the same job would meet again. Otherwise empty."""
    if _AT_A_LIMIT.search(reason):
        return _RAISE_THE_LIMIT
    if is_malformed or _INVALID.search(reason):
        return (
            "the same job would fail again, so change what that reason names: your pass manager "
            "or options if you gave any, and otherwise the device"
        )
    return ""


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
