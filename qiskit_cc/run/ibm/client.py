"""Calls of IBM's client that end in time, wait out a rate limit, and show no credential.

See "Queues and interruptions" in ``docs/hardware.md``.
"""

import math
import os
import re
import socket
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from http import HTTPStatus
from typing import Any, TypeVar

from qiskit_cc.errors import RunError, one_line

Value = TypeVar("Value")

RESUME = "repeat the same command to carry on"
OUTAGE = "IBM's service has an outage: it answers with server errors"

# These are budgets, in seconds, for a service that is slow or does not answer.
_LEAST_SILENCE, _MOST_SILENCE = 3.0, 120.0
"""How long a reply may take to begin: when the caller's time is up, and when it has no limit."""
_CONNECTING = 5.0
"""How long a connection may take to open. It is the client's own limit."""
_LEAST_SIGN_IN = 15.0
"""How long signing in, which is several requests, may take however small the timeout."""
_PAUSES = (1, 2, 4, 8, 16, 32, 60)
"""After each 429 in a row. The service counts requests by the minute."""
_LONGEST_PAUSE = 600
"""Rather than wait longer than this for anything but a job, the command stops."""


class CallFailed(RunError):
    """The client raised an error.

    Attributes:
        cause: Its text, with no credential in it.
        statuses: The HTTP statuses behind it.
    """

    def __init__(self, text: str, cause: str = "", statuses: Sequence[int] = ()) -> None:
        super().__init__(text)
        self.cause, self.statuses = cause, statuses

    @property
    def not_found(self) -> bool:
        """Whether the service answered 404."""
        return HTTPStatus.NOT_FOUND in self.statuses


# The client catches every ``Exception`` in places, and would report no devices at all.
class _Busy(BaseException):
    """A 429, with the seconds that it asks to wait. The client's own errors drop both."""


class _Silent(BaseException):
    """A reply that stalled."""


class Calls:
    """Some calls of the service, such as those for one job, which share one ``timeout``.

    Args:
        service: A ``QiskitRuntimeService``.
        timeout: In seconds from now, or None.
        report: Takes a line of progress.

    Attributes:
        posts_once: Whether the last call was kept from posting again after a server error.
    """

    def __init__(
        self, service: Any, timeout: float | None, report: Callable[[str], None] = lambda _: None
    ) -> None:
        self.service, self.timeout, self.report = service, timeout, report
        self.posts_once = False
        self._start = time.monotonic()
        self._failure: Exception | None = None

    @property
    def elapsed(self) -> float:
        """The seconds since the first call."""
        return time.monotonic() - self._start

    @property
    def remaining(self) -> float:
        """The seconds that are left of the timeout."""
        return math.inf if self.timeout is None else self.timeout - self.elapsed

    def make(self, action: str, call: Callable[[], Value]) -> Value:
        """Make a call, and again after a pause for as long as the service answers 429.

        Args:
            action: What the call does, to follow "cannot" in an error.
            call: Uses the client.

        Raises:
            RunError: The call failed, or the time is up.
        """
        pauses = iter(_PAUSES)
        while True:
            self._failure = None
            try:
                with self._guarded():
                    return call()
            except _Busy as busy:
                pause = max(next(pauses, math.inf), busy.args[0])
            except _Silent:
                cause = f"timed out after {self.elapsed:.0f} s, as the service stopped answering"
                raise CallFailed(f"cannot {action} ({cause}); {RESUME}", cause) from None
            except Exception as error:
                raise self._explained(action, error) from None
            if pause > min(self.remaining, _LONGEST_PAUSE):
                raise RunError(
                    f"cannot {action} (timed out after {self.elapsed:.0f} s, as the service "
                    f"answers 429, too many requests); wait a few minutes, and then {RESUME}"
                )
            self.report(f"the service has too many requests; trying again in {pause:g} s")
            time.sleep(pause)

    def attempt(self, call: Callable[[], Value]) -> Value | None:
        """Make a call that a run can do without. None if it fails."""
        with suppress(RunError):
            return self.make("ask the service", call)
        return None

    def raise_hidden_failure(self) -> None:
        """Within a call, raise the error of a failed request that the client has passed over."""
        if self._failure is not None and HTTPStatus.NOT_FOUND not in _statuses(self._failure):
            raise self._failure

    def _explained(self, action: str, error: Exception) -> CallFailed:
        if is_outage(error):
            return CallFailed(f"cannot {action} ({OUTAGE}); wait, and then {RESUME}", OUTAGE)
        cause = scrubbed(error, self.service)
        if any(isinstance(link, ConnectionError | socket.gaierror) for link in _chain(error)):
            cause = f"no connection, so your network is down or IBM has an outage: {cause}"
        return CallFailed(f"cannot {action} ({cause}); {RESUME}", cause, _statuses(error))

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        """Change how the client's sessions send, and put that back afterwards.

        Left alone, the client waits for a reply for ever, and posts again after a 5xx, which
        can make a second job.
        """
        from urllib3.util import Retry

        sessions = _sessions(self.service)
        self.posts_once = bool(sessions)
        with ExitStack() as undo:
            for session in sessions:
                undo.callback(setattr, session, "request", session.request)
                session.request = partial(self._request, session.request)
                for adapter in set(session.adapters.values()):
                    retry = adapter.max_retries
                    undo.callback(setattr, adapter, "max_retries", retry)
                    adapter.max_retries = Retry(  # By default it repeats no POST.
                        total=retry.total,
                        connect=retry.connect,
                        read=None if self.timeout is None else 0,
                        backoff_factor=retry.backoff_factor,
                        status_forcelist=retry.status_forcelist,
                        respect_retry_after_header=False,
                        raise_on_status=False,  # So that the error holds the last reply.
                    )
            yield

    def _request(self, send: Callable[..., Any], *args: Any, **keywords: Any) -> Any:
        silence = min(max(self.remaining, _LEAST_SILENCE), _MOST_SILENCE)
        try:
            return send(*args, **{**keywords, "timeout": (min(silence, _CONNECTING), silence)})
        except Exception as error:
            response = getattr(error.__cause__, "response", None)
            if getattr(response, "status_code", None) == HTTPStatus.TOO_MANY_REQUESTS:
                asked = getattr(response, "headers", {}).get("Retry-After", "")
                raise _Busy(int(asked) if asked.isdecimal() else 0) from None
            if "Read timed out" in str(error):
                raise _Silent from None
            self._failure = error
            raise


def _sessions(service: Any) -> list[Any]:
    """The client's HTTP sessions. They are internal, so a release that moves them gives none."""
    try:
        return [client._session for client in service._api_clients.values()]
    except AttributeError:
        return []


def sign_in(timeout: float | None, **keywords: Any) -> Any:
    """The saved account's service. It has no session to guard yet, so a thread waits for it."""
    from qiskit_ibm_runtime import QiskitRuntimeService

    outcome: Future[Any] = Future()

    def work() -> None:
        try:
            outcome.set_result(QiskitRuntimeService(**keywords))
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    seconds = _LONGEST_PAUSE if timeout is None else max(timeout, _LEAST_SIGN_IN)
    if not wait([outcome], min(seconds, _LONGEST_PAUSE)).done:
        raise TimeoutError("timed out, as the service stopped answering")
    return outcome.result()


def is_outage(error: BaseException) -> bool:
    """Whether an error goes back to a reply with a status of 500 or more."""
    return any(status >= HTTPStatus.INTERNAL_SERVER_ERROR for status in _statuses(error))


def _statuses(error: BaseException) -> list[int]:
    """The HTTP statuses behind an error. Each layer of the client keeps them in its own way."""
    holders = [held for link in _chain(error) for held in (link, getattr(link, "response", None))]
    statuses = [getattr(holder, "status_code", None) for holder in holders]
    return [status for status in statuses if isinstance(status, int)]


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    """An error, and then each one that it was raised in handling, even ``from None``."""
    while error is not None:
        yield error
        error = error.__context__


def scrubbed(error: object, service: Any) -> str:
    """One line with no credential or instance in it, even if a server echoed one."""
    text = str(error)
    for secret in _secrets(service):
        text = text.replace(secret, "***")
    text = re.sub(r"crn(:|%3A)v1[\w:%/.-]+", "***", text)  # It names the account.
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
