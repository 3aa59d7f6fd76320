"""What ``backend=`` takes: a name, a backend, a Session or a Batch.

``docs/simulation.md`` and ``docs/hardware.md`` list the names.
"""

import sys
from typing import Any

from qiskit.providers import BackendV2

from qiskit_cc.arguments import suggestion
from qiskit_cc.errors import InputError
from qiskit_cc.run.ibm.account import LEAST_BUSY
from qiskit_cc.simulator.external.known_samplers import fake_backends, is_remote

DEFAULT = "compressed"


def checked_backend(backend: Any) -> Any:
    """The caller's backend, with a name in its usual spelling, and None for the default.

    Raises:
        InputError: It is none of the things that ``backend=`` takes.
    """
    if isinstance(backend, str):
        name = check_backend_name(backend)
        return None if name == DEFAULT else name
    if backend is None or isinstance(backend, BackendV2) or is_session(backend):
        return backend
    raise InputError(
        f"backend must be a name, a backend, a Session or a Batch, not "
        f"{type(backend).__name__}; give a primitive as sampler= or estimator="
    )


def check_backend_name(name: str) -> str:
    """A backend's name in its usual spelling.

    Raises:
        InputError: No backend can have this name. Only the service can tell a device's.
    """
    name = name.strip().lower()
    if is_backend_name(name):
        return name
    known = [DEFAULT, "aer", LEAST_BUSY, *fake_backends()]
    raise InputError(
        f"unknown backend {name!r}{suggestion(name, known)}; choose {DEFAULT}, aer, a snapshot "
        f"such as fake_marrakesh, a device such as ibm_marrakesh, or {LEAST_BUSY}"
    )


def is_backend_name(name: str) -> bool:
    """Whether a backend can be found from this name alone."""
    return name in (DEFAULT, "aer") or names_device(name) or name in fake_backends()


def names_device(name: str) -> bool:
    """Whether a backend's name stands for real hardware."""
    return name.startswith("ibm_") or name == LEAST_BUSY


def is_at_ibm(given: Any) -> bool:
    """Whether a name, a backend, a Session or a primitive stands for IBM's service."""
    return names_device(given) if isinstance(given, str) else is_remote(given)


def is_session(value: Any) -> bool:
    """Whether it is a Session or a Batch. There can be none unless the runtime is imported."""
    runtime = sys.modules.get("qiskit_ibm_runtime")
    return runtime is not None and isinstance(value, runtime.Session)


def local_backend(name: str) -> BackendV2:
    """Aer's simulator, or the snapshot of this name."""
    if name == "aer":
        from qiskit_aer import AerSimulator

        return AerSimulator()
    return fake_backends()[name]()


def check_runnable(name: str, value: Any) -> None:
    """Refuse a sampler, an estimator or a pass manager that is something else."""
    if value is not None and (isinstance(value, BackendV2) or not hasattr(value, "run")):
        raise InputError(
            f"{name} cannot be a {type(value).__name__}; give a V2 primitive as sampler= "
            "or estimator=, a PassManager as pass_manager=, and a backend as backend="
        )
