"""Choose a local sampler, say what a job will cost on it, and run the job."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2, BaseEstimatorV2, BaseSamplerV2, PrimitiveResult
from qiskit.primitives.containers.estimator_pub import EstimatorPub
from qiskit.primitives.containers.sampler_pub import SamplerPub

from qiskit_cc.errors import InputError, RunError, one_line
from qiskit_cc.simulation import fakes, memory
from qiskit_cc.simulation.external.calls import run_calls, true_cause
from qiskit_cc.simulation.external.cost import size_up
from qiskit_cc.simulation.external.known_samplers import aer_options, aer_sampler, kind_of, reseeded
from qiskit_cc.simulation.external.run import NARROW_IT, BackendSampler, sample_on
from qiskit_cc.simulation.noise import is_calibrated
from qiskit_cc.simulation.progress import supervised
from qiskit_cc.simulation.pubs import pub_result, value_rows
from qiskit_cc.simulation.routes import slowness_advice, whole_seconds
from qiskit_cc.simulation.sampler import CompressedSampler

_ANALYSIS_BYTES_PER_SHOT, _ANALYSIS_BYTES_PER_BIT = 64, 4
"""What a method needs to work on the bits, which must not run out after the simulation."""
_OUT_OF_MEMORY = re.compile(
    r"(insufficient|out of|not enough) memory|bad_alloc|(unable to|cannot) allocate",
    re.IGNORECASE,
)
_NOT_TRANSPILED = re.compile(
    r"unknown (instruction|operation)|unrecognized operation|invalid (instruction|gate)|"
    r"not supported by|transpil|\bISA\b|basis gates|coupling",
    re.IGNORECASE,
)


def local_sampler(
    backend: Any, *, twirling: bool = False, dynamical_decoupling: bool = False
) -> BaseSamplerV2:
    """The sampler for None, which is the exact engine, or for a backend on this machine.

    Twirling changes nothing here: it makes a device's noise the Pauli noise that a fake has anyway.
    """
    if backend is None:
        return CompressedSampler()
    is_fake = fakes.is_fake(backend) or kind_of(backend) == "qiskit.GenericBackendV2"
    if is_fake and is_calibrated(backend.target):
        return CompressedSampler.from_backend(backend, dynamical_decoupling=dynamical_decoupling)
    if kind_of(backend) == "qiskit_aer.AerSimulator":
        return BackendSampler(aer_sampler(backend))
    return BackendSampler(BackendSamplerV2(backend=backend))


def local_seconds(sampler: Any, circuit: QuantumCircuit, values: Any, shots: int) -> float | None:
    """About how long one PUB takes, or None for a sampler that is not known.

    ``values`` has a row for each parameter set, in the order of ``circuit.parameters``, or is None.
    The circuit must not change afterwards, since ``run_locally`` reuses what was read of it.

    Raises:
        RunError: The job and the analysis of its bits cannot fit in memory.
    """
    with _failures_explained(sampler, compiled=True), supervised(None):
        pub = SamplerPub.coerce((circuit, values), shots)
        analysis = _ANALYSIS_BYTES_PER_SHOT + _ANALYSIS_BYTES_PER_BIT * circuit.num_clbits
        memory.require_results(pub.size, pub.shots, circuit.num_clbits, analysis)
        if isinstance(sampler, CompressedSampler):
            return sampler._route(pub).seconds
        inner = sampler.inner if isinstance(sampler, BackendSampler) else sampler
        return whole_seconds(inner, [pub], NARROW_IT)


def local_advice(sampler: Any, circuit: QuantumCircuit) -> str:
    """A clause on why a circuit may be needlessly slow on this sampler. Mostly empty."""
    if not isinstance(sampler, CompressedSampler):
        return ""
    with supervised(None):
        return slowness_advice(circuit, sampler._noise)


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
        pub: Its circuit must not change afterwards, since what is read of it is kept.
        rng: For the seed.
        progress: Told now and then how far a long job has come.
        compiled: Whether the circuit was transpiled. If not, that may be the cause of a failure.

    Raises:
        RunError: The primitive failed, or the job does not fit in memory.
    """
    with _failures_explained(primitive, compiled=compiled), supervised(progress):
        return _run(primitive, pub, rng)


@contextmanager
def _failures_explained(primitive: Any, *, compiled: bool) -> Iterator[None]:
    try:
        yield
    except (InputError, RunError, Warning):
        raise
    except Exception as error:
        name = type(getattr(primitive, "inner", None) or primitive).__name__
        text = one_line(error)
        if isinstance(error, MemoryError) or _OUT_OF_MEMORY.search(text):
            raise RunError(
                f"{name} ran out of memory, within the limit set by {memory.room()[1]}; use "
                f"fewer shots, fewer qubits or fewer non-Clifford gates ({text})"
            ) from error
        needs_backend = not compiled and _NOT_TRANSPILED.search(text)
        advice = "; to transpile first, pass backend= as well" if needs_backend else ""
        raise RunError(f"{name} failed: {text}{advice}") from error


def _run(primitive: Any, pub: Any, rng: np.random.Generator) -> PrimitiveResult:
    is_known = aer_options(primitive) is not None or kind_of(primitive).startswith("qiskit.State")
    if is_known and isinstance(primitive, BaseEstimatorV2):
        full = EstimatorPub.coerce(pub, 0.0)
        size = size_up(primitive, full.circuit, value_rows(full), 1)
        if size is not None:
            size.require_state("use fewer qubits, or leave out the estimator")
        calls = [([pub], int(rng.integers(2**63)))]
        return list(run_calls(primitive, calls, size.seconds if size else 0.0)).pop()
    if is_known or kind_of(primitive) == "qiskit.BackendSamplerV2":
        sent = SamplerPub.coerce(pub, 1024)
        return PrimitiveResult([pub_result(sent, sample_on(primitive, [sent], rng)[0])])
    with reseeded(primitive, rng), true_cause():
        return primitive.run([pub]).result()
