"""Jobs of IBM's service, which are submitted exactly once.

See "Queues and interruptions" in ``docs/hardware.md``.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from qiskit_cc.arguments import suggestion
from qiskit_cc.errors import InputError, JobPending, RunError, warn
from qiskit_cc.run.ibm.client import OUTAGE, RESUME, CallFailed, Calls, is_outage, scrubbed, sign_in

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


# The saved IBM account: its devices, their calibration, and the QPU time that it has left.

LEAST_BUSY = "least-busy"


def open_service(name: str, timeout: float | None) -> Any:
    """Sign in with the saved account, for the device of this name."""
    try:
        return sign_in(timeout)
    except Exception as error:
        # The class is no part of the runtime's documented interface, so it is not imported.
        if type(error).__name__ == "AccountNotFoundError":
            raise InputError(
                f"{name} needs an IBM Quantum account, and none is saved; run "
                "QiskitRuntimeService.save_account(token=..., instance=...) once, or try "
                "fake_marrakesh"
            ) from None
        if is_outage(error):
            raise RunError(f"cannot sign in ({OUTAGE}); wait, and then {RESUME}") from None
        raise RunError(
            f"cannot sign in to IBM Quantum ({scrubbed(error, None)}); "
            "check the connection and the saved account"
        ) from None


def find_device(calls: Calls, name: str, width: int, *, has_run: bool) -> Any:
    """A device of the account, with its calibration.

    Args:
        calls: To the account's service.
        name: The device's own, or ``LEAST_BUSY``.
        width: The qubits that the least busy device has to have.
        has_run: Earlier jobs ran on it, so its name is not misspelt.
    """
    from qiskit.providers.exceptions import QiskitBackendNotFoundError

    service = calls.service

    def look() -> Any:
        with suppress(QiskitBackendNotFoundError):
            if name == LEAST_BUSY:
                device = service.least_busy(min_num_qubits=width)
            else:
                device = service.backend(name)
            _ = device.target  # Fetched here, where the timeout holds.
            return device
        # After a failed request the client reports no such device, as it does for a wrong name.
        calls.raise_hidden_failure()
        return None

    def sizes() -> dict[str, int]:
        listed = {device.name: device.num_qubits for device in service.backends()}
        if not listed:
            calls.raise_hidden_failure()
        return listed

    device = calls.make("list the devices", look)
    if device is None:
        raise _no_device(name, width, calls.make("list the devices", sizes), has_run)
    return device


def _no_device(name: str, width: int, sizes: dict[str, int], has_run: bool) -> Exception:
    known = ", ".join(f"{device} ({size} qubits)" for device, size in sizes.items()) or "none"
    if has_run:
        return _gone(name)
    if not sizes:
        return RunError(
            "the service lists no device for this account: either it has an outage, or the "
            "instance has none; IBM Quantum's website shows which"
        )
    if name != LEAST_BUSY:
        return InputError(
            f"unknown backend {name!r}{suggestion(name, sizes)}; the account has {known}"
        )
    if max(sizes.values()) >= width:
        return RunError(
            f"every device with the {width} qubits needed is offline, in an outage or for "
            f"maintenance; the account has {known}, so wait, or name one to queue for it"
        )
    return InputError(f"no online device has the {width} qubits needed; the account has {known}")


def _gone(name: str) -> RunError:
    return RunError(
        f"another job is needed, and the service no longer offers {name} to this account; a "
        "journal keeps its finished jobs, so repeat the command if the device comes back, or name "
        "another device and another journal"
    )


def refresh_calibration(calls: Calls, device: Any) -> None:
    """Fetch a device's present calibration. Left alone, it keeps the first that it saw."""
    try:
        calls.make(f"read the calibration of {device.name}", device.refresh)
    except CallFailed as error:
        if not error.not_found:
            raise
        raise _gone(device.name) from None


def warn_if_offline(calls: Calls, device: Any) -> None:
    """Say so if a job for this device would wait for more than its queue."""
    status = calls.attempt(device.status)
    if status is not None and not status.operational:
        warn(
            f"{device.name} is offline, in an outage or for maintenance, so this job will wait "
            "until it is back"
        )


def seconds_left(calls: Calls) -> float | None:
    """The QPU seconds that the account may still use, or None if the service does not say."""
    usage = calls.attempt(calls.service.usage) or {}
    if usage.get("usage_limit_reached"):
        return 0.0
    left = usage.get("usage_remaining_seconds")
    return None if left is None else float(left)
