"""The saved IBM account: its devices, their calibration, and the QPU time that it has left.

See "Costs" in ``docs/hardware.md``.
"""

from contextlib import suppress
from typing import Any

from qiskit_cc.arguments import suggestion
from qiskit_cc.errors import InputError, RunError, warn
from qiskit_cc.run.ibm.client import OUTAGE, RESUME, CallFailed, Calls, is_outage, scrubbed, sign_in

LEAST_BUSY = "least-busy"

_SECONDS_A_UNIT = 60.0
"""IBM fixes no rate, but gives the Open Plan's 600 s as 10 resource units."""


_NAME_IT = (
    "to use one that costs money, name it in QiskitRuntimeService.save_account(token=..., "
    "instance=..., overwrite=True)"
)


def open_service(name: str, timeout: float | None) -> Any:
    """Sign in with the saved account, for the device of this name.

    If the account names no instance, the client would take any that has the device, paid or not.
    So only the free ones are offered to it.
    """
    try:
        service = sign_in(timeout)
        if service.active_account().get("instance") not in (None, "auto"):
            return service
        free = {each["plan"] for each in service.instances() if _is_free(each)}
        saved = service.active_account().get("plans_preference") or free
        if plans := sorted(free.intersection(plan.lower() for plan in saved)):
            return sign_in(timeout, plans_preference=plans)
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
    raise InputError(f"the saved account names no instance, and has no free one; {_NAME_IT}")


def _is_free(instance: dict[str, Any]) -> bool:
    return instance["plan"] == "open" or instance["pricing_type"] == "free"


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
        error = _no_device(name, width, calls.make("list the devices", sizes), has_run)
        if service.active_account().get("instance") is None:
            error.args = (f"{error}. Only free instances were searched; {_NAME_IT}",)
        raise error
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
    left, units = usage.get("usage_remaining_seconds"), usage.get("usage_remaining_ru")
    if left is None and units is not None:
        left = units * _SECONDS_A_UNIT
    return None if left is None else float(left)
