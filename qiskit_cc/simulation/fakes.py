"""The snapshots of IBM's devices that come with the runtime. See ``docs/simulation.md``."""

from typing import Any


def fake_backends() -> dict[str, type]:
    """The runtime's snapshots, as classes, by name."""
    from qiskit_ibm_runtime import fake_provider

    classes = vars(fake_provider).values()
    return {c.backend_name: c for c in classes if isinstance(getattr(c, "backend_name", 0), str)}


def is_fake(backend: Any) -> bool:
    """Whether the backend is one of the runtime's snapshots."""
    return any(cls.__name__ == "FakeBackendV2" for cls in type(backend).__mro__)
