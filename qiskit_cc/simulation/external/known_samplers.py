"""What is known about local simulators: their seeds and their noise."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from qiskit.primitives import BaseSamplerV2

_ON_A_BACKEND = ("qiskit.BackendSamplerV2", "qiskit.BackendEstimatorV2")
_EXACT_TRUNCATION = 1e-16
"""Aer's default for a matrix product state, which drops only what rounding has put there."""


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
            return runs_on._noise is None and (runs_on.inner is None or is_noiseless(runs_on.inner))
        case "qiskit_cc.BackendSampler":
            return is_noiseless(runs_on.inner)
    options = aer_options(runs_on)
    if options is not None:
        return not (has_noise(options) or _is_approximate(options))
    return kind_of(runs_on) in _ON_A_BACKEND and is_noiseless(runs_on.backend)


def aer_options(runs_on: Any) -> dict[str, Any] | None:
    """The options in force, if this is an ``AerSimulator`` or a known primitive that uses one."""
    kind = kind_of(runs_on)
    if kind == "qiskit_aer.AerSimulator":
        return dict(runs_on.options.items())
    if kind in ("qiskit_aer.SamplerV2", "qiskit_aer.EstimatorV2"):
        options = aer_options(runs_on._backend)
    else:
        options = aer_options(runs_on.backend) if kind in _ON_A_BACKEND else None
    if options is None:
        return None
    return {**options, **(getattr(runs_on.options, "run_options", None) or {})}


def has_noise(options: dict[str, Any]) -> bool:
    """Whether Aer's options hold a noise model that does something."""
    model = options.get("noise_model")
    return model is not None and (isinstance(model, dict) or not model.is_ideal())


def _is_approximate(options: dict[str, Any]) -> bool:
    """Whether a method is inexact, or a limit is set that makes it so if it is used."""
    return bool(
        options.get("method") == "extended_stabilizer"
        or options.get("matrix_product_state_max_bond_dimension")
        or (options.get("matrix_product_state_truncation_threshold") or 0) > _EXACT_TRUNCATION
    )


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
        case "qiskit_cc.CompressedSampler" | "qiskit_cc.BackendSampler":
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
