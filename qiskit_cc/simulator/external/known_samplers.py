"""One description for each primitive and simulator that this package knows.

Nothing else tells them apart by name, and this is the only place that touches their private
fields: ``_seed`` and ``_backend``. What has no description is run as it is, and counts as noisy.
See docs/simulation.md.
"""

import copy
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from qiskit.primitives import BackendEstimatorV2, BackendSamplerV2, BaseSamplerV2

from qiskit_cc.device.reported import is_ibms
from qiskit_cc.simulator.external.vendor_backend import VendorBackend

_EXACT_TRUNCATION = 1e-16
"""Aer's default for a matrix product state, which drops only what rounding has put there."""


def _as_is(seed: int, _: Any) -> int:
    return seed


def _as_int32(seed: int, _: Any) -> int:
    """The range that every backend takes as ``seed_simulator``."""
    return seed % 2**31


def _as_generator(seed: int, _: Any) -> np.random.Generator:
    """Qiskit's reference primitives would start anew from an int for every circuit."""
    return np.random.default_rng(seed)


def _among_options(seed: int, options: dict[str, Any]) -> dict[str, Any]:
    return {**options, "seed_simulator": seed}


@dataclass(frozen=True)
class SamplerTraits:
    """What is known of one class.

    Attributes:
        seed_field: The dotted path of the field that holds its seed.
        seed_form: What to put there, given a seed and what the field holds.
        backend_field: The field that holds the backend which does its work.
        is_exact: Whether it is free of noise whatever its options.
        is_ours: Whether it is ``CompressedSampler``, which has its ``noise`` and ``inner``.
        is_aer: Whether it is Aer's simulator itself.
        is_statevector: Whether it is one of Qiskit's reference primitives, on ``Statevector``.
        is_generic_device: Whether it is a made-up device, whose noise is its calibration.
        reads_by_position: Whether it takes a register's bits to lie side by side.
        misbinds: Whether it ignores the values of parameters in some gates.
    """

    seed_field: str | None = None
    seed_form: Callable[[int, Any], Any] = _as_is
    backend_field: str | None = None
    is_exact: bool = False
    is_ours: bool = False
    is_aer: bool = False
    is_statevector: bool = False
    is_generic_device: bool = False
    reads_by_position: bool = False
    misbinds: bool = False


_REFERENCE = SamplerTraits("_seed", _as_generator, is_exact=True, is_statevector=True)
_RUNTIME = SamplerTraits("options.simulator.seed_simulator", _as_int32)
_KNOWN = {
    "qiskit_cc.CompressedSampler": SamplerTraits("_rng", _as_generator, is_ours=True),
    "qiskit.StatevectorSampler": _REFERENCE,
    "qiskit.StatevectorEstimator": _REFERENCE,
    "qiskit.BackendSamplerV2": SamplerTraits(
        "options.seed_simulator", _as_int32, "backend", reads_by_position=True
    ),
    "qiskit.BackendEstimatorV2": SamplerTraits("options.seed_simulator", _as_int32, "backend"),
    "qiskit.BasicSimulator": SamplerTraits(is_exact=True),
    "qiskit.GenericBackendV2": SamplerTraits(is_generic_device=True),
    "qiskit_aer.AerSimulator": SamplerTraits(is_aer=True),
    "qiskit_aer.SamplerV2": SamplerTraits(
        "_seed", _as_is, "_backend", reads_by_position=True, misbinds=True
    ),
    "qiskit_aer.EstimatorV2": SamplerTraits("options.run_options", _among_options, "_backend"),
    "qiskit_ibm_runtime.Sampler": _RUNTIME,
    "qiskit_ibm_runtime.SamplerV2": _RUNTIME,
    "qiskit_ibm_runtime.Estimator": _RUNTIME,
    "qiskit_ibm_runtime.EstimatorV2": _RUNTIME,
}
"""By package and class, which can be told without importing either."""
_UNKNOWN = SamplerTraits()


def _name(kind: type) -> str:
    return f"{kind.__module__.partition('.')[0]}.{kind.__name__}"


def describe(runs_on: object) -> SamplerTraits:
    """What is known of a backend or a primitive. A subclass is unknown, since it may add noise."""
    return _KNOWN.get(_name(type(runs_on)), _UNKNOWN)


def backend_of(primitive: object) -> Any:
    """The backend that does a known primitive's work, or None."""
    field = describe(primitive).backend_field
    return None if field is None else getattr(primitive, field)


def is_remote(runs_on: Any) -> bool:
    """Whether a backend, Session, Batch or runtime primitive belongs to IBM's service."""
    if not is_ibms(runs_on):
        return False
    from qiskit_ibm_runtime import IBMBackend, Session

    if isinstance(runs_on, Session):
        return not runs_on.service.is_local
    backend = runs_on.backend() if callable(getattr(runs_on, "backend", None)) else runs_on
    return isinstance(backend, IBMBackend)


def is_noiseless(runs_on: Any) -> bool:
    """Whether a backend or a primitive is known to be exact. Anything unknown is not."""
    if describe(runs_on).is_ours:
        return runs_on.noise is None and (runs_on.inner is None or is_noiseless(runs_on.inner))
    options = aer_options(runs_on)
    if options is not None:
        return not (has_noise(options) or _is_approximate(options))
    return describe(runs_on).is_exact or describe(backend_of(runs_on)).is_exact


def aer_sampler(backend: Any = None) -> BaseSamplerV2:
    """Aer's Sampler, on the given ``AerSimulator`` or an ideal one."""
    from qiskit_aer.primitives import SamplerV2

    return SamplerV2() if backend is None else SamplerV2.from_backend(backend)


def aer_options(runs_on: Any) -> dict[str, Any] | None:
    """The options in force, if this is an ``AerSimulator`` or a known primitive that uses one."""
    if describe(runs_on).is_aer:
        return dict(runs_on.options.items())
    backend = backend_of(runs_on)
    if not describe(backend).is_aer:
        return None
    run_options = getattr(runs_on.options, "run_options", None) or {}
    return {**dict(backend.options.items()), **run_options}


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


def reseeded(primitive: Any, rng: np.random.Generator) -> AbstractContextManager[None]:
    """Give a known Sampler or Estimator a fresh seed for one call, then put its own back.

    A seeded primitive would repeat its randomness on every call, and an unseeded one would make
    a seeded run differ from itself. A subclass gets a seed only if it holds none of its own.
    """
    # Aer gives nearby seeds overlapping shots, so they are drawn from a wide range.
    seed = int(rng.integers(2**62))
    ancestors = (_KNOWN.get(_name(kind)) for kind in type(primitive).__mro__)
    known = next(filter(None, ancestors), _UNKNOWN)
    if known.seed_field is None or is_remote(primitive):
        return nullcontext()
    *path, field = known.seed_field.split(".")
    try:
        holder = reduce(getattr, path, primitive)
        present = getattr(holder, field)
    except AttributeError:  # A subclass that never called its parent's __init__.
        return nullcontext()
    if describe(primitive) is _UNKNOWN and _holds_seed(present):
        return nullcontext()
    return _replaced(holder, field, known.seed_form(seed, present))


def _holds_seed(value: Any) -> bool:
    seed = value.get("seed_simulator") if isinstance(value, dict) else value
    return isinstance(seed, int | np.integer | np.random.Generator)


@contextmanager
def reading_counts(primitive: Any) -> Iterator[Any]:
    """The primitive to call, with a ``VendorBackend`` between it and any backend but Aer.

    This applies to Qiskit's ``BackendSamplerV2`` and ``BackendEstimatorV2``, and their subclasses.
    """
    wraps_backend = isinstance(primitive, BackendSamplerV2 | BackendEstimatorV2)
    if not wraps_backend or describe(primitive.backend).is_aer:
        yield primitive
        return
    was_seeded = primitive.options.seed_simulator is not None
    backend = VendorBackend(primitive.backend, pass_seed=was_seeded)
    if describe(primitive) is not _UNKNOWN:
        # Other threads may be using the original. A subclass may count on being itself.
        primitive = copy.copy(primitive)
    with _replaced(primitive, "_backend", backend):
        yield primitive


@contextmanager
def _replaced(holder: Any, field: str, value: Any) -> Iterator[None]:
    previous = getattr(holder, field)
    setattr(holder, field, value)
    try:
        yield
    finally:
        setattr(holder, field, previous)


def fake_backends() -> dict[str, type]:
    """The runtime's snapshots, as classes, by name."""
    from qiskit_ibm_runtime import fake_provider

    classes = vars(fake_provider).values()
    return {c.backend_name: c for c in classes if isinstance(getattr(c, "backend_name", 0), str)}


def is_fake(backend: Any) -> bool:
    """Whether the backend is one of the runtime's snapshots."""
    return any(cls.__name__ == "FakeBackendV2" for cls in type(backend).__mro__)
