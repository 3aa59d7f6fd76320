"""Call another library's primitive, in such a way that Ctrl-C works and failures are named.

Each call gets a seed of its own, so a result does not depend on which process made it. See
docs/simulation.md, "Time and memory".
"""

import contextlib
import logging
from collections.abc import Generator, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit.primitives import PrimitiveResult

from qiskit_cc.processes import in_child
from qiskit_cc.progress import Meter
from qiskit_cc.simulation.external.known_samplers import reading_counts, reseeded

_UNINTERRUPTED_SECONDS = 1.0
"""The longest that Ctrl-C may have to wait. Longer work goes to another process."""


class Call(NamedTuple):
    """The PUBs of one call of a primitive, and its seed."""

    pubs: list[Any]
    seed: int

    @classmethod
    def of(cls, pubs: list[Any], rng: np.random.Generator) -> "Call":
        """The call with a fresh seed."""
        return cls(pubs, int(rng.integers(2**63)))


def call_once(primitive: Any, pubs: list[Any], rng: np.random.Generator) -> PrimitiveResult:
    """Run PUBs on any local primitive, in this process, with a seed drawn from ``rng``."""
    with reading_counts(primitive) as reader, reseeded(reader, rng), _aer_failures_raised():
        return reader.run(pubs).result()


def run_calls(
    primitive: Any, calls: Sequence[Call], seconds: float
) -> Generator[PrimitiveResult, None, None]:
    """Yield the result of each call, from another process if they would hold this one up.

    Args:
        primitive: A local Sampler or Estimator.
        calls: In the order of the results.
        seconds: About how long all the calls take, or 0 if that is not known.
    """
    meter = Meter(len(calls))
    if seconds > _UNINTERRUPTED_SECONDS:
        results: Any = in_child(_results, primitive, calls, tick=meter.advance)
    else:
        results = _results(primitive, calls)
    with contextlib.closing(results):
        for result in results:
            meter.advance(1)
            yield result


def _results(primitive: Any, calls: Sequence[Call]) -> Iterator[PrimitiveResult]:
    for pubs, seed in calls:
        yield call_once(primitive, pubs, np.random.default_rng(seed))


@contextlib.contextmanager
def _aer_failures_raised() -> Iterator[None]:
    """Raise what Aer logs when it fails. Its primitives only stumble over the empty result."""
    logger, failures = logging.getLogger("qiskit_aer.backends.aerbackend"), []

    def keep(record: logging.LogRecord) -> bool:
        if is_failure := record.getMessage().startswith("Simulation failed"):
            failures.append(record.getMessage().rpartition("ERROR:")[2].strip())
        return not is_failure

    level = logger.level
    logger.setLevel(logging.WARNING)
    logger.addFilter(keep)
    try:
        yield
    except Exception as error:
        if not failures:
            raise
        raise RuntimeError(failures[0]) from error
    finally:
        logger.removeFilter(keep)
        logger.setLevel(level)
