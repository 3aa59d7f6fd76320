"""A run's way into this package: choose a sampler, say what a job will cost on it, and run the job.

"Local" is whatever is not IBM's service, so another vendor's backend is run from here too. See
docs/simulation.md.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2, BaseEstimatorV2, BaseSamplerV2, PrimitiveResult
from qiskit.primitives.containers.estimator_pub import EstimatorPub
from qiskit.primitives.containers.sampler_pub import SamplerPub

from qiskit_cc import memory
from qiskit_cc.device.reported import Reported
from qiskit_cc.errors import InputError, RunError, one_line
from qiskit_cc.progress import reporting_to
from qiskit_cc.simulator.external.cost import cost_of
from qiskit_cc.simulator.external.known_samplers import (
    aer_options,
    aer_sampler,
    describe,
    has_noise,
    is_fake,
)
from qiskit_cc.simulator.external.run import Call, call_once, run_calls, sample_on, whole_seconds
from qiskit_cc.simulator.pubs import pub_result, value_rows
from qiskit_cc.simulator.routes import choose_route, declare_unchanging, slowness_advice
from qiskit_cc.simulator.sampler import DEFAULT_SHOTS, CompressedSampler

_ANALYSIS_BYTES_PER_SHOT, _ANALYSIS_BYTES_PER_BIT = 64, 4
"""What a method needs to work on the bits, which must not run out after the simulation. A test
holds the sum to between one and five times the peak of a recovery."""
_OUT_OF_MEMORY = re.compile(
    r"(insufficient|out of|not enough) memory|bad_alloc|(unable to|cannot) allocate",
    re.IGNORECASE,
)
_NOT_TRANSPILED = re.compile(
    r"unknown (instruction|operation)|unrecognized operation|invalid (instruction|gate)|"
    r"not supported by|transpil|\bISA\b|basis gates|coupling",
    re.IGNORECASE,
)


def local_sampler(backend: Any, **model: Any) -> BaseSamplerV2:
    """The sampler for None, which is the exact engine, or for a backend on this machine.

    A snapshot is sampled by the engine under its noise, with the keywords of
    ``Calibration``. Any other backend runs its own jobs.
    """
    if backend is None:
        return CompressedSampler()
    if is_rehearsed(backend):
        return CompressedSampler.from_backend(backend, **model)
    return aer_sampler(backend) if describe(backend).is_aer else BackendSamplerV2(backend=backend)


def is_rehearsed(backend: Any) -> bool:
    """Whether a backend stands for a device, whose noise the engine copies."""
    is_snapshot = is_fake(backend) or describe(backend).is_generic_device
    return is_snapshot and Reported(backend.target).is_calibrated


def local_seconds(sampler: Any, circuit: QuantumCircuit, values: Any, shots: int) -> float | None:
    """About how long one PUB takes, or None for a sampler that is not known.

    ``values`` has a row for each parameter set, in the order of ``circuit.parameters``, or is None.
    The circuit must not change afterwards, since ``run_locally`` reuses what was read of it.

    Raises:
        RunError: The job and the analysis of its bits cannot fit in memory.
    """
    declare_unchanging(circuit)
    with _failures_explained(sampler, compiled=True):
        pub = SamplerPub.coerce((circuit, values), shots)
        analysis = _ANALYSIS_BYTES_PER_SHOT + _ANALYSIS_BYTES_PER_BIT * circuit.num_clbits
        memory.require_results(pub.size, pub.shots, circuit.num_clbits, analysis)
        if isinstance(sampler, CompressedSampler):
            return choose_route(pub, sampler.inner, sampler.noise).seconds
        return whole_seconds(sampler, [pub])


def local_advice(sampler: Any, circuit: QuantumCircuit) -> str:
    """A clause on why a circuit may be needlessly slow on this sampler. Mostly empty."""
    if isinstance(sampler, CompressedSampler):
        return slowness_advice(circuit, sampler.noise)
    options = aer_options(sampler)
    if options is None:
        return ""
    if not has_noise(options):
        return "; without backend= and sampler=, only the circuit's core is simulated"
    return (
        "; the quick way under this noise is backend=simulator, "
        "sampler=CompressedSampler.from_backend(simulator)"
    )


def run_locally(
    primitive: Any,
    pub: Any,
    rng: np.random.Generator,
    progress: Callable[[str], None] | None = None,
    *,
    compiled: bool = True,
) -> PrimitiveResult:
    """Run one PUB on a local Sampler or Estimator, with a seed drawn from ``rng``.

    Args:
        primitive: Any V2 primitive on this machine.
        pub: A tuple. Its circuit must not change afterwards, since its analysis is kept.
        rng: For the seed.
        progress: Told now and then how far a long job has come.
        compiled: Whether the circuit was transpiled. If not, that may be the cause of a failure.

    Raises:
        RunError: The primitive failed, or the job does not fit in memory.
    """
    declare_unchanging(pub[0])
    with _failures_explained(primitive, compiled=compiled), reporting_to(progress):
        return _run(primitive, pub, rng)


@contextmanager
def _failures_explained(primitive: Any, *, compiled: bool) -> Iterator[None]:
    """Turn another library's error into a ``RunError`` that names what failed."""
    try:
        yield
    except (InputError, RunError, Warning):
        raise
    except Exception as error:
        name = type(getattr(primitive, "inner", None) or primitive).__name__
        if isinstance(primitive, BackendSamplerV2):
            name = f"the backend {primitive.backend.name}"
        text = one_line(error)
        if isinstance(error, MemoryError) or _OUT_OF_MEMORY.search(text):
            raise RunError(
                f"{name} ran out of memory ({text}). Unless it has a limit of its own, that is set "
                f"by {memory.room()[1]}; use fewer shots, fewer qubits or fewer non-Clifford gates"
            ) from error
        needs_backend = not compiled and _NOT_TRANSPILED.search(text)
        advice = "; to transpile first, pass backend= as well" if needs_backend else ""
        raise RunError(f"{name} failed: {text}{advice}") from error


def _run(primitive: Any, pub: Any, rng: np.random.Generator) -> PrimitiveResult:
    known = describe(primitive)
    can_be_sized = known.is_statevector or aer_options(primitive) is not None
    if can_be_sized and isinstance(primitive, BaseEstimatorV2):
        return _estimate(primitive, pub, rng)
    if can_be_sized or known.reads_by_position:
        sent = SamplerPub.coerce(pub, DEFAULT_SHOTS)
        return PrimitiveResult([pub_result(sent, sample_on(primitive, [sent], rng)[0])])
    return call_once(primitive, [pub], rng)


def _estimate(estimator: BaseEstimatorV2, pub: Any, rng: np.random.Generator) -> PrimitiveResult:
    full = EstimatorPub.coerce(pub, precision=0.0)
    cost = cost_of(estimator, full.circuit, value_rows(full), shots=1)
    if cost is not None:
        cost.require_state("use fewer qubits, or leave out the estimator")
    (result,) = run_calls(estimator, [Call.of([pub], rng)], cost.seconds if cost else 0.0)
    return result
