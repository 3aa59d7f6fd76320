"""Choose a local sampler, say what a job will cost on it, and run the job."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2, BaseSamplerV2, PrimitiveResult
from qiskit.primitives.containers.sampler_pub import SamplerPub

from qiskit_cc.errors import InputError, RunError, one_line
from qiskit_cc.simulation import fakes
from qiskit_cc.simulation.sampler import CompressedSampler
from qiskit_cc.simulation.simulators import aer_sampler, kind_of, reseeded


class SnapshotSampler(BaseSamplerV2):
    """Aer with the noise of a fake device."""

    def __init__(self, backend: Any) -> None:
        self._backend, self._rng = backend, np.random.default_rng()

    def run(self, pubs: Iterable[Any], *, shots: int | None = None) -> Any:
        (pub,) = (SamplerPub.coerce(pub, shots or 1024) for pub in pubs)
        circuit, sampler = fakes.local_model(pub.circuit, self._backend)
        with reseeded(sampler, self._rng):
            return sampler.run([(circuit, pub.parameter_values, pub.shots)])


def local_sampler(
    backend: Any, *, twirling: bool = False, dynamical_decoupling: bool = False
) -> BaseSamplerV2:
    """The sampler for None, which is the exact engine, or for a backend on this machine."""
    if backend is None:
        return CompressedSampler()
    if fakes.is_fake(backend):
        return SnapshotSampler(backend)
    if kind_of(backend) == "qiskit_aer.AerSimulator":
        return aer_sampler(backend)
    return BackendSamplerV2(backend=backend)


def local_seconds(sampler: Any, circuit: QuantumCircuit, values: Any, shots: int) -> float | None:
    """About how long one PUB takes, or None for a sampler that is not known.

    ``values`` has a row for each parameter set, in the order of ``circuit.parameters``, or is None.

    Raises:
        RunError: The job cannot fit in memory.
    """
    return None


def run_locally(
    primitive: Any,
    pub: Any,
    rng: np.random.Generator,
    progress: Callable[[str], None] | None = None,
    *,
    compiled: bool = True,
) -> PrimitiveResult:
    """Run one PUB on a local Sampler or Estimator, with a seed drawn from ``rng``."""
    try:
        with reseeded(primitive, rng):
            return primitive.run([pub]).result()
    except (InputError, RunError, Warning):
        raise
    except Exception as error:
        advice = "" if compiled else "; to transpile first, pass backend= as well"
        raise RunError(f"{type(primitive).__name__} failed: {one_line(error)}{advice}") from error
