"""Call another library's primitive, in such a way that Ctrl-C works and failures are named."""

import contextlib
import logging
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from qiskit_cc.processes import in_child
from qiskit_cc.simulation.external.known_samplers import reseeded
from qiskit_cc.simulation.progress import Meter

_UNINTERRUPTED_SECONDS = 1.0

Call = tuple[list[Any], int]
"""The PUBs of one call of a primitive, and its seed."""


def run_calls(primitive: Any, calls: Sequence[Call], seconds: float) -> Any:
    """Yield the result of each call, from another process if they would hold this one up."""
    meter = Meter(len(calls))
    if seconds > _UNINTERRUPTED_SECONDS:
        results: Any = in_child(_results, primitive, calls, tick=meter.advance)
    else:
        results = _results(primitive, calls)
    with contextlib.closing(results):
        for result in results:
            meter.advance(1)
            yield result


def _results(primitive: Any, calls: Sequence[Call]) -> Iterator[Any]:
    for pubs, seed in calls:
        with reseeded(primitive, np.random.default_rng(seed)), true_cause():
            result = primitive.run(pubs).result()
        yield result


@contextlib.contextmanager
def true_cause() -> Iterator[None]:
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
