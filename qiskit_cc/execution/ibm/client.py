"""Calls of IBM's client that end in time, wait out a rate limit, and show no credential."""

import math
import os
import re
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

from qiskit_cc.errors import RunError, one_line

Value = TypeVar("Value")

RESUME = "repeat the same command to carry on"
_LEAST_SILENCE = 3.0
"""The seconds that a reply may take to begin, even when the caller's time is up."""
_LEAST_SIGN_IN = 15.0
_MOST_SILENCE = 120.0
_PAUSES = (1, 2, 4, 8, 16, 32, 60)
"""After each 429 in a row. The service counts requests by the minute."""
_LONGEST_PAUSE = 600


class CallFailed(RunError):
    """The client raised an error.

    Attributes:
        cause: Its text, with no credential in it.
        not_found: The service answered 404.
    """

    def __init__(self, text: str, cause: str = "", not_found: bool = False) -> None:
        super().__init__(text)
        self.cause, self.not_found = cause, not_found


# The client catches every ``Exception`` in places, and would report no devices at all.
class _Busy(BaseException):
    """A 429, with the seconds that it asks to wait. The client's own errors drop both."""


class _Silent(BaseException):
    """A reply that stalled."""


class Calls:
    """The calls for one job, which share one ``timeout``.

    Args:
        report: Takes a line of progress.
    """

    def __init__(
        self, service: Any, timeout: float | None, report: Callable[[str], None] = lambda _: None
    ) -> None:
        self.service, self.timeout, self.report = service, timeout, report
        self._start = time.monotonic()

    @property
    def elapsed(self) -> float:
        """The seconds since the first call."""
        return time.monotonic() - self._start

    @property
    def remaining(self) -> float:
        """The seconds that are left of the timeout."""
        return math.inf if self.timeout is None else self.timeout - self.elapsed

    def make(self, action: str, call: Callable[[], Value], way_out: str = RESUME) -> Value:
        """Make a call, and again after a pause for as long as the service answers 429.

        Args:
            action: What the call does, to follow "cannot" in an error.
        """
        pauses = iter(_PAUSES)
        while True:
            try:
                with self._guarded():
                    return call()
            except _Busy as busy:
                pause = max(next(pauses, math.inf), busy.args[0])
            except _Silent:
                cause = f"timed out after {self.elapsed:.0f} s, as the service stopped answering"
                raise CallFailed(f"cannot {action} ({cause}); {way_out}", cause) from None
            except Exception as error:
                cause = scrubbed(error, self.service)
                text = f"cannot {action} ({cause}); {way_out}"
                raise CallFailed(text, cause, _is_not_found(error)) from None
            if pause > min(self.remaining, _LONGEST_PAUSE):
                raise RunError(
                    f"cannot {action} (timed out after {self.elapsed:.0f} s, as the service "
                    f"answers 429, too many requests); wait a few minutes, and then {RESUME}"
                )
            self.report(f"the service has too many requests; trying again in {pause:g} s")
            time.sleep(pause)

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        """Change how the client's sessions send, and put that back afterwards.

        Left alone, the client waits for a reply for ever, and posts again after a 5xx, which
        can make a second job.
        """
        from urllib3.util import Retry

        with ExitStack() as undo:
            for client in getattr(self.service, "_api_clients", {}).values():
                session = client._session
                undo.callback(setattr, session, "request", session.request)
                session.request = partial(self._request, session.request)
                for adapter in set(session.adapters.values()):
                    retry = adapter.max_retries
                    undo.callback(setattr, adapter, "max_retries", retry)
                    adapter.max_retries = Retry(
                        total=retry.total,
                        connect=retry.connect,
                        read=None if self.timeout is None else 0,
                        backoff_factor=retry.backoff_factor,
                        status_forcelist=retry.status_forcelist,
                        respect_retry_after_header=False,
                    )
            yield

    def _request(self, send: Callable[..., Any], *args: Any, **keywords: Any) -> Any:
        silence = min(max(self.remaining, _LEAST_SILENCE), _MOST_SILENCE)
        try:
            return send(*args, **{**keywords, "timeout": (min(silence, 5.0), silence)})
        except Exception as error:
            response = getattr(error.__cause__, "response", None)
            if getattr(response, "status_code", None) == 429:
                asked = getattr(response, "headers", {}).get("Retry-After", "")
                raise _Busy(int(asked) if asked.isdecimal() else 0) from None
            if "Read timed out" in str(error):
                raise _Silent from None
            raise


def sign_in(timeout: float | None) -> Any:
    """The saved account's service. It has no session to guard yet, so a thread waits for it."""
    from qiskit_ibm_runtime import QiskitRuntimeService

    outcome: Future[Any] = Future()

    def work() -> None:
        try:
            outcome.set_result(QiskitRuntimeService())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    seconds = _LONGEST_PAUSE if timeout is None else max(timeout, _LEAST_SIGN_IN)
    if not wait([outcome], min(seconds, _LONGEST_PAUSE)).done:
        raise TimeoutError("timed out, as the service stopped answering")
    return outcome.result()


def _is_not_found(error: Exception) -> bool:
    from qiskit_ibm_runtime.exceptions import RuntimeJobNotFound

    return isinstance(error, RuntimeJobNotFound) or getattr(error, "status_code", None) == 404


def scrubbed(error: object, service: Any) -> str:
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
