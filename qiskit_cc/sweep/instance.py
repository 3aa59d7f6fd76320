"""Run one instance: draw or take the scrambler, learn, judge, and recover."""

import warnings
from dataclasses import asdict

import numpy as np
from qiskit.circuit import QuantumCircuit

from qiskit_cc.diagnostics.problem import DecodingProblem
from qiskit_cc.errors import DoubtWarning, InputError, one_line
from qiskit_cc.execution.journal.format import digest
from qiskit_cc.experiments.learn import learn_decoder
from qiskit_cc.experiments.recover import run_recovery
from qiskit_cc.inputs.scrambler import prepare_scrambler
from qiskit_cc.scramblers import random_doped_clifford
from qiskit_cc.sweep.grid import Instance, Outcome
from qiskit_cc.sweep.truth import judge


def run_instance(instance: Instance, circuit: QuantumCircuit | None) -> Outcome:
    """The instance's results. They depend on it alone, and a failure is one of them.

    Args:
        circuit: The user's circuit, if the instance names one.
    """
    outcome: Outcome = {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        warnings.filterwarnings("ignore", ".*; Ctrl-C stops it")  # A wait is no part of a result.
        try:
            _measure(instance, circuit, outcome)
        except Exception as error:
            # A recovery that fails leaves the results of the learning in the row.
            return {**outcome, **failure(f"{type(error).__name__}: {one_line(error)}")}
    notes = dict.fromkeys(str(w.message) for w in caught if issubclass(w.category, UserWarning))
    doubtful = any(w.category is DoubtWarning for w in caught)
    return {**outcome, "status": "ok", "note": "; ".join(notes), "doubtful": int(doubtful)}


def failure(cause: str) -> Outcome:
    """The outcome of an instance that gave no result."""
    return {"status": "failed", "note": cause}


def _quiet(text: str) -> None:
    """The sweep has its own progress bar, which a long simulation must not write over."""


def _measure(instance: Instance, scrambler: QuantumCircuit | None, outcome: Outcome) -> None:
    n, t, model = instance.n, instance.t, instance.model
    if max(instance.message_size, instance.readout_size) > n:
        raise InputError(f"the message or the readout is larger than the {n} qubits")
    # The method, the backend and the qubits are left out, so that all see the same scramblers.
    source = [instance.fingerprint] if instance.circuit else [n, t, model, instance.depth]
    root = int(digest([instance.seed, *source, instance.instance]), 16)
    drawing, learning, completing, recovering = np.random.default_rng(root).spawn(4)
    if scrambler is None:
        depth = instance.depth or None
        scrambler = random_doped_clifford(n, t, model=model, depth=depth, seed=drawing)
    decoder = learn_decoder(
        scrambler,
        instance.message,
        instance.readout,
        method=instance.method,
        backend=instance.backend,
        tolerance=instance.tolerance,
        seed=learning,
        progress=_quiet,
    )
    outcome.update(
        asdict(decoder.usage),
        method_used=decoder.method,
        dimension=len(decoder._group),
        rank=decoder.rank,
        fidelity=decoder.fidelity,
        fidelity_stderr=decoder.fidelity_stderr,
        steps=decoder.steps,
    )
    problem = DecodingProblem.of(prepare_scrambler(scrambler), decoder.message, decoder.readout)
    outcome.update(judge(problem, decoder, instance.completions, completing))
    if instance.protocol:
        recovery = run_recovery(
            scrambler,
            decoder,
            protocol=instance.protocol,
            shots=instance.recovery_shots,
            backend=instance.backend,
            seed=recovering,
            progress=_quiet,
        )
        outcome.update(
            recovery_fidelity=recovery.fidelity,
            recovery_stderr=recovery.stderr,
            recovery_kept=recovery.kept,
        )
