"""What this package's own samplers tell a run about themselves.

Other libraries' samplers are described from outside, in ``external/known_samplers.py``. See
docs/simulation.md.
"""

from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from qiskit.primitives import BaseSamplerV2
from qiskit.primitives.containers.sampler_pub import SamplerPub

from qiskit_cc.simulator.noise import AerNoise, Noise

DEFAULT_SHOTS = 1024
"""The shots of a PUB that names none, as in Qiskit's samplers."""


class OwnSampler(BaseSamplerV2):
    """A sampler that may pass its work on to another.

    Attributes:
        inner: That other sampler, or None.
        noise: Its own, beside any that ``inner`` has, or None.
    """

    def __init__(self, inner: BaseSamplerV2 | None, rng: np.random.Generator) -> None:
        self.inner = inner
        self.noise: Noise | None = None
        self._rng = rng

    @property
    def is_twirled(self) -> bool:
        """Whether it has replaced a channel of Aer's noise model by its Pauli twirl."""
        return isinstance(self.noise, AerNoise) and self.noise.is_twirled

    @abstractmethod
    def estimate_seconds(self, pub: SamplerPub) -> float | None:
        """About how long a PUB takes, or None if that cannot be told.

        Raises:
            RunError: It does not fit in memory.
        """

    @contextmanager
    def drawing_from(self, rng: np.random.Generator) -> Iterator[None]:
        """Take randomness from this generator for a while, and leave the sampler's own as it is."""
        own, self._rng = self._rng, rng
        try:
            yield
        finally:
            self._rng = own
