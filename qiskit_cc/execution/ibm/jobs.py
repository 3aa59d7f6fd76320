"""IBM's service: the account, its devices, and jobs that are submitted exactly once."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from qiskit_cc.arguments.values import suggestion
from qiskit_cc.errors import InputError, JobPending, RunError
from qiskit_cc.execution.ibm.client import RESUME, CallFailed, Calls, scrubbed, sign_in
from qiskit_cc.execution.ibm.runtime_version import check_runtime

LEAST_BUSY = "least-busy"
MAX_EXECUTIONS = 10_000_000
MAX_SECONDS = 3 * 3600
"""The most QPU time that the service gives one job."""
_OUT_OF_TIME = 1305
_LOOKUPS = 3


class JobFailed(RunError):
    """The job ended without a result, so that only a new one can take its place."""


class JobLost(RunError):
    """The service has no such job, or no result for it. That may yet change."""


def find_device(name: str, width: int, timeout: float | None = None) -> Any:
    """A device of the saved account, by name or as the least busy one of enough qubits."""
    check_runtime()
    from qiskit.providers.exceptions import QiskitBackendNotFoundError
    from qiskit_ibm_runtime.accounts import AccountNotFoundError

    try:
        service = sign_in(timeout)
    except AccountNotFoundError:
        raise InputError(
            f"{name} needs an IBM Quantum account, and none is saved; run "
            "QiskitRuntimeService.save_account(token=..., instance=...) once, or try "
            "fake_marrakesh"
        ) from None
    except Exception as error:
        raise RunError(
            f"cannot sign in to IBM Quantum ({scrubbed(error, None)}); "
            "check the connection and the saved account"
        ) from None

    def look() -> Any:
        with suppress(QiskitBackendNotFoundError):
            least = name == LEAST_BUSY
            device = service.least_busy(min_num_qubits=width) if least else service.backend(name)
            _ = device.target  # Fetched here, where the timeout holds.
            return device
        return {device.name: device.num_qubits for device in service.backends()}

    found = Calls(service, timeout).make("list the devices", look, "check the connection")
    if not isinstance(found, dict):
        return found
    known = ", ".join(f"{device} ({size} qubits)" for device, size in found.items()) or "none"
    if name == LEAST_BUSY:
        raise InputError(f"no online device has the {width} qubits needed; the account has {known}")
    raise InputError(f"unknown backend {name!r}{suggestion(name, found)}; the account has {known}")


def time_limit(estimate: float) -> int:
    """The QPU seconds to allow a job. One that is cut off is paid for, so the margin is wide."""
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


def submit(calls: Calls, primitive: Any, pub: Any, tag: str, seconds: int) -> Any:
    """Post one job. If the answer is lost, look for the job before calling it a failure.

    Args:
        seconds: Its ``max_execution_time``.
    """
    check_runtime()
    tried = False

    def post() -> Any:
        nonlocal tried
        again, tried = tried, True
        return (again and _tagged(calls.service, tag)) or primitive.run([pub])

    options = primitive.options
    tags, limit = options.environment.job_tags, options.max_execution_time
    options.environment.job_tags, options.max_execution_time = [*(tags or []), tag], seconds
    try:
        return calls.make("submit the job", post)
    except CallFailed as error:
        cause = error.cause
    finally:
        options.environment.job_tags, options.max_execution_time = tags, limit
    for attempt in range(_LOOKUPS):
        time.sleep(max(min(attempt, calls.remaining), 0))
        if (job := find_job(calls, None, tag)) is not None:
            return job
    raise RunError(f"the job was not accepted ({cause}); repeat the same command to try again")


def collect(calls: Calls, job: Any, pending: JobPending | None) -> Any:
    """Wait for a job's result, or raise ``pending`` if one is given and the job is unfinished."""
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
            time.sleep(max(min(0.2 + calls.elapsed / 10, 30, calls.remaining), 0))
        result = calls.make(f"fetch the result of {name}", job.result)
    if result is None:
        raise JobLost(f"{name} is done, but the service has no result for it")
    return result


def _failure(calls: Calls, job: Any, status: str) -> str:
    if getattr(job, "_reason_code", None) == _OUT_OF_TIME:
        return (
            "timed out on the device: it ran past its allowed QPU time, which "
            "max_execution_time sets"
        )
    reason = status == "ERROR" and calls.make(f"reach job {job.job_id()}", job.error_message)
    return f"failed ({scrubbed(reason, calls.service)})" if reason else "was cancelled"


def _tagged(service: Any, tag: str) -> Any:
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
