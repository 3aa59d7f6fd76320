"""IBM's service: the account, its devices, and jobs that are submitted exactly once."""

import os
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from qiskit_cc.errors import InputError, JobPending, RunError, one_line
from qiskit_cc.execution.runtime_version import check_runtime
from qiskit_cc.inputs.values import suggestion

LEAST_BUSY = "least-busy"
MAX_EXECUTIONS = 10_000_000
_OUT_OF_TIME = 1305
_LOOKUPS = 3


class JobFailed(RunError):
    """The job ended without a result, so that only a new one can take its place."""


def find_device(name: str, width: int) -> Any:
    """A device of the saved account, by name or as the least busy one of enough qubits."""
    check_runtime()
    from qiskit.providers.exceptions import QiskitBackendNotFoundError
    from qiskit_ibm_runtime import QiskitRuntimeService
    from qiskit_ibm_runtime.accounts import AccountNotFoundError

    try:
        service = QiskitRuntimeService()
    except AccountNotFoundError:
        raise InputError(
            f"{name} needs an IBM Quantum account, and none is saved; run "
            "QiskitRuntimeService.save_account(token=..., instance=...) once, or try "
            "fake_marrakesh"
        ) from None
    except Exception as error:
        raise RunError(
            f"cannot sign in to IBM Quantum ({_scrubbed(error, None)}); "
            "check the connection and the saved account"
        ) from None
    with _reported(service, "list the devices", "check the connection"):
        try:
            if name == LEAST_BUSY:
                return service.least_busy(min_num_qubits=width)
            return service.backend(name)
        except QiskitBackendNotFoundError:
            sizes = {device.name: device.num_qubits for device in service.backends()}
    known = ", ".join(f"{device} ({size} qubits)" for device, size in sizes.items()) or "none"
    if name == LEAST_BUSY:
        raise InputError(f"no online device has the {width} qubits needed; the account has {known}")
    raise InputError(f"unknown backend {name!r}{suggestion(name, sizes)}; the account has {known}")


def find_job(service: Any, job_id: str | None, tag: str) -> Any:
    """A job that was accepted earlier, or None. The tag finds one whose id was lost."""
    with _reported(service, "look up the job", "repeat the same command to carry on"):
        if job_id is not None:
            return service.job(job_id)
        jobs = service.jobs(job_tags=[tag], descending=False)
        for duplicate in jobs[1:]:
            with suppress(Exception):  # It may have finished already.
                duplicate.cancel()
        return jobs[0] if jobs else None


def submit(primitive: Any, pub: Any, tag: str) -> Any:
    """Post one job. If the answer is lost, look for the job before calling it a failure."""
    check_runtime()
    service, environment = primitive.backend().service, primitive.options.environment
    tags = environment.job_tags
    environment.job_tags = [*(tags or []), tag]
    try:
        with _single_post(service):
            return primitive.run([pub])
    except Exception as error:
        cause = _scrubbed(error, service)
    finally:
        environment.job_tags = tags
    for attempt in range(_LOOKUPS):
        time.sleep(attempt)
        if (job := find_job(service, None, tag)) is not None:
            return job
    raise RunError(f"the job was not accepted ({cause}); repeat the same command to try again")


def collect(
    job: Any, timeout: float | None, pending: JobPending | None, report: Callable[[str], None]
) -> Any:
    """Wait for a job's result, or raise ``pending`` if one is given and the job is unfinished."""
    service, name, start = job.backend().service, f"job {job.job_id()}", time.monotonic()
    resume = "repeat the same command to carry on"
    while True:
        with _reported(service, f"reach {name}", resume):
            status = job.status()
            if status == "DONE":
                return job.result()
            reason = job.error_message() if status == "ERROR" else None
        if status in ("ERROR", "CANCELLED"):
            what = f"failed ({_scrubbed(reason, service)})" if reason else "was cancelled"
            if getattr(job, "_reason_code", None) == _OUT_OF_TIME:
                what = "timed out on the device: it ran past its allowed QPU time"
            raise JobFailed(f"{name} {what}; repeating the same command submits only this job anew")
        if pending is not None:
            raise pending
        waited = time.monotonic() - start
        if timeout is not None and waited >= timeout:
            raise RunError(
                f"timed out after {timeout:g} s while {name} is {status.lower()}; it goes on, "
                f"so {resume}"
            )
        report(f"{name} is {status.lower()} ({waited:.0f} s)")
        pause = min(0.2 + waited / 10, 30)
        time.sleep(pause if timeout is None else min(pause, timeout - waited))


@contextmanager
def _single_post(service: Any) -> Iterator[None]:
    """Stop the client from posting again after a 5xx, which would make a second job."""
    from urllib3.util import Retry

    adapters = {
        adapter: adapter.max_retries
        for client in getattr(service, "_api_clients", {}).values()
        for adapter in client._session.adapters.values()
    }
    for adapter, retry in adapters.items():
        adapter.max_retries = Retry(
            total=retry.total,
            connect=retry.connect,
            backoff_factor=retry.backoff_factor,
            status_forcelist=retry.status_forcelist,
        )
    try:
        yield
    finally:
        for adapter, retry in adapters.items():
            adapter.max_retries = retry


@contextmanager
def _reported(service: Any, action: str, way_out: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise RunError(f"cannot {action} ({_scrubbed(error, service)}); {way_out}") from None


def _scrubbed(error: object, service: Any) -> str:
    """One line with no credential in it, even if a server echoed one."""
    text = str(error)
    for secret in _secrets(service):
        text = text.replace(secret, "***")
    text = re.sub(r"(?i)(bearer\s+|apikey\W{1,3})[\w.~+/=-]{8,}", r"\1***", text)
    return one_line(Exception(re.sub(r"eyJ[\w-]+\.[\w-]+\.[\w-]*", "***", text)))


def _secrets(service: Any) -> list[str]:
    from qiskit_ibm_runtime import QiskitRuntimeService

    tokens = [os.environ.get("QISKIT_IBM_TOKEN")]
    with suppress(Exception):  # A damaged account file must not hide the first error.
        accounts = [service.active_account()] if service else []
        accounts = accounts or list(QiskitRuntimeService.saved_accounts().values())
        tokens += [account.get("token") for account in accounts]
    return [token for token in tokens if token]
