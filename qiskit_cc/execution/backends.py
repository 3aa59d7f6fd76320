"""The names that ``backend=`` takes, which ``docs/simulation.md`` and ``docs/hardware.md`` list."""

from qiskit.providers import BackendV2

from qiskit_cc.arguments.values import suggestion
from qiskit_cc.errors import InputError
from qiskit_cc.execution.ibm.devices import LEAST_BUSY
from qiskit_cc.simulation import fakes

DEFAULT = "compressed"


def check_backend_name(name: str) -> str:
    """A backend's name in its usual spelling.

    Raises:
        InputError: No backend can have this name. Only the service can tell a device's.
    """
    name = name.strip().lower()
    if name == "least_busy":
        return LEAST_BUSY
    if is_backend_name(name):
        return name
    known = [DEFAULT, "aer", LEAST_BUSY, *fakes.fake_backends()]
    raise InputError(
        f"unknown backend {name!r}{suggestion(name, known)}; choose {DEFAULT}, aer, a snapshot "
        f"such as fake_marrakesh, a device such as ibm_marrakesh, or {LEAST_BUSY}"
    )


def is_backend_name(name: str) -> bool:
    """Whether a backend can be found from this name alone."""
    return name in (DEFAULT, "aer") or names_device(name) or name in fakes.fake_backends()


def names_device(name: str) -> bool:
    """Whether a backend's name stands for real hardware."""
    return name.startswith("ibm_") or name == LEAST_BUSY


def local_backend(name: str) -> BackendV2:
    """Aer's simulator, or the snapshot of this name."""
    if name == "aer":
        from qiskit_aer import AerSimulator

        return AerSimulator()
    return fakes.fake_backends()[name]()
