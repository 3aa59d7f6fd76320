"""The snapshots of IBM's devices that come with the runtime."""

from typing import Any


def fake_backends() -> dict[str, type]:
    """The runtime's fake devices by name."""
    from qiskit_ibm_runtime import fake_provider

    classes = vars(fake_provider).values()
    return {c.backend_name: c for c in classes if isinstance(getattr(c, "backend_name", 0), str)}


def is_fake(backend: Any) -> bool:
    """Whether the backend is one of the runtime's snapshots."""
    return any(cls.__name__ == "FakeBackendV2" for cls in type(backend).__mro__)


def check_simulable(circuit: Any, backend: Any) -> None:
    """Refuse a circuit that is too wide for the runtime's own simulation of a snapshot."""
    from qiskit_cc.compiling.costs import active_qubits
    from qiskit_cc.simulation import memory

    what = f"the circuit as routed on {backend.name}"
    memory.require(16 << len(active_qubits(circuit)), what, "use a smaller scrambler")


def local_model(circuit: Any, backend: Any) -> tuple[Any, Any]:
    """The circuit, and a sampler with the snapshot's noise."""
    from qiskit_cc.simulation.sampler import CompressedSampler

    return circuit, CompressedSampler.from_backend(backend)
