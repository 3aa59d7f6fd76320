"""Run one instance, and judge it against the exact answer."""

import warnings
from contextlib import suppress
from dataclasses import asdict
from typing import Any

import numpy as np

from qiskit_cc.algebra.convert import to_tableau
from qiskit_cc.compression.preserved import exact_group
from qiskit_cc.diagnostics.fidelity import Comparison
from qiskit_cc.errors import DoubtWarning, InputError, one_line
from qiskit_cc.execution.journal_format import digest
from qiskit_cc.experiments.learn import learn_decoder
from qiskit_cc.scramblers import random_doped_clifford
from qiskit_cc.sweep.config import Instance

Outcome = dict[str, Any]


def run_instance(instance: Instance) -> Outcome:
    """The instance's results. They depend on it alone, and a failure is one of them."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DoubtWarning)  # The doubts are in the row.
            return {"status": "ok", **_measure(instance)}
    except Exception as error:
        return failure(f"{type(error).__name__}: {one_line(error)}")


def failure(cause: str) -> Outcome:
    """The outcome of an instance that gave no result."""
    return {"status": "failed", "note": cause}


def _measure(instance: Instance) -> Outcome:
    n, t, model = instance.n, instance.t, instance.model
    if max(instance.message_size, instance.readout_size) > n:
        raise InputError(f"the message or the readout is larger than the {n} qubits")
    # The method, the backend and the sizes are left out, so that all see the same scramblers.
    root = int(digest([instance.seed, n, t, model, instance.depth, instance.instance]), 16)
    drawing, learning, completing = np.random.default_rng(root).spawn(3)
    scrambler = random_doped_clifford(n, t, model=model, depth=instance.depth or None, seed=drawing)
    message, readout = range(instance.message_size), range(n - instance.readout_size, n)
    decoder = learn_decoder(
        scrambler,
        message,
        readout,
        method=instance.method,
        backend=instance.backend,
        tolerance=instance.tolerance,
        seed=learning,
    )
    group, clifford = decoder._group, to_tableau(decoder.clifford)
    outcome = {
        "dimension": len(group),
        "fidelity": decoder.fidelity,
        **asdict(decoder.usage),
        "steps": decoder.steps,
        "note": "; ".join(decoder.doubts),
    }
    with suppress(InputError):  # Past the limit on the core, these columns stay empty.
        truth = exact_group(scrambler).within(readout)
        outcome["correct"] = int(truth.agrees_with(clifford) and len(truth) == len(group))
        comparison = Comparison(scrambler, message, readout)
        outcome["exact_fidelity"] = round(comparison.fidelity(clifford.inverse()), 9)
        draws = (group.complete(completing).inverse() for _ in range(instance.completions))
        outcome["failed_completions"] = sum(any(comparison.corrections(v)) for v in draws)
    return outcome
