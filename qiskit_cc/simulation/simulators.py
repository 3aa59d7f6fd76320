"""What is known about local simulators: their seeds, their noise and their memory."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from qiskit.primitives import BaseSamplerV2

from qiskit_cc.errors import RunError


def kind_of(value: object) -> str:
    """The package and the exact class, which can be told without importing either.

    A subclass gets its own name, since it may add noise or keep its seed elsewhere.
    """
    return f"{type(value).__module__.partition('.')[0]}.{type(value).__name__}"


def aer_sampler(backend: Any = None) -> BaseSamplerV2:
    """Aer's Sampler, on the given ``AerSimulator`` or an ideal one."""
    from qiskit_aer.primitives import SamplerV2

    return SamplerV2() if backend is None else SamplerV2.from_backend(backend)


def is_noiseless(runs_on: Any) -> bool:
    """Whether a backend or a primitive is known to be exact. Anything unknown is not."""
    match kind_of(runs_on):
        case "qiskit.StatevectorSampler" | "qiskit.StatevectorEstimator" | "qiskit.BasicSimulator":
            return True
        case "qiskit_cc.CompressedSampler":
            return runs_on.inner is None or is_noiseless(runs_on.inner)
        case "qiskit.BackendSamplerV2" | "qiskit.BackendEstimatorV2":
            extra = getattr(runs_on.options, "run_options", None) or {}
            return _ideal(extra) and is_noiseless(runs_on.backend)
        case "qiskit_aer.SamplerV2" | "qiskit_aer.EstimatorV2":
            return _ideal(runs_on.options.run_options) and is_noiseless(runs_on._backend)
        case "qiskit_aer.AerSimulator":
            return _ideal(dict(runs_on.options.items()))
    return False


def _ideal(options: dict[str, Any]) -> bool:
    model = options.get("noise_model")
    approximate = options.get("method") == "extended_stabilizer" or options.get(
        "matrix_product_state_max_bond_dimension"
    )
    return not approximate and (model is None or model.is_ideal())


@contextmanager
def reseeded(sampler: Any, rng: np.random.Generator) -> Iterator[None]:
    """Give a known sampler a fresh seed for one call, then put its own back.

    A seeded sampler would repeat its randomness on every call. Aer gives nearby seeds
    overlapping shots, so they are drawn from a wide range.
    """
    seed: Any = int(rng.integers(2**62))
    holder, field = sampler, "_seed"
    match kind_of(sampler):
        case "qiskit_aer.SamplerV2":
            pass
        case "qiskit.StatevectorSampler":
            seed = np.random.default_rng(seed)  # An int would be reused for every circuit.
        case "qiskit_cc.CompressedSampler" | "qiskit_cc.SnapshotSampler":
            field, seed = "_rng", np.random.default_rng(seed)
        case "qiskit.BackendSamplerV2" if hasattr(sampler.backend.options, "seed_simulator"):
            holder, field, seed = sampler.options, "seed_simulator", seed % 2**31
        case "qiskit_ibm_runtime.Sampler" if not is_remote(sampler):
            holder, field, seed = sampler.options.simulator, "seed_simulator", seed % 2**31
        case _:
            yield
            return
    previous = getattr(holder, field)
    setattr(holder, field, seed)
    try:
        yield
    finally:
        setattr(holder, field, previous)


def is_remote(runs_on: Any) -> bool:
    """Whether a backend, Session, Batch or runtime primitive belongs to IBM's service."""
    if not any(cls.__module__.startswith("qiskit_ibm_runtime") for cls in type(runs_on).__mro__):
        return False
    from qiskit_ibm_runtime import IBMBackend, Session

    if isinstance(runs_on, Session):
        return not runs_on.service.is_local
    backend = runs_on.backend() if callable(getattr(runs_on, "backend", None)) else runs_on
    return isinstance(backend, IBMBackend)


def check_memory(width: int, what: str, way_out: str) -> None:
    """Refuse a state vector that cannot fit, before anything is allocated."""
    import psutil

    needed, present = 16 << width, psutil.virtual_memory().total
    if needed > present:
        size = f"{needed >> 30:,} GiB" if width < 50 else f"2^{width - 26} GiB"
        raise RunError(
            f"{what} has {width} qubits, whose state vector needs {size}; this machine has "
            f"{present / 2**30:.0f} GiB, enough for {(present // 16).bit_length() - 1}; {way_out}"
        )
