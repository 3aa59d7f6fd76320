"""Run instances, on local processes or on a Dask cluster. See docs/sweeps.md.

Each one draws or takes its scrambler, learns, judges, and recovers.
"""

import os
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import AbstractContextManager, suppress
from dataclasses import asdict
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra.convert import to_tableau
from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.algebra.paulis import local_generators
from qiskit_cc.algebra.synthesis import tested_pairs
from qiskit_cc.decoder.decoder import Decoder, evidence_of
from qiskit_cc.errors import DoubtWarning, InputError, RunError, collected_notes, one_line
from qiskit_cc.exact.baselines import baselines
from qiskit_cc.exact.fidelity import Comparison
from qiskit_cc.exact.problem import DecodingProblem
from qiskit_cc.files.store import digest
from qiskit_cc.processes import process_pool
from qiskit_cc.progress import LongWait
from qiskit_cc.recovery.recover import run_recovery
from qiskit_cc.run.entrances.learn import learn_decoder
from qiskit_cc.scrambler.prepare import PreparedScrambler, prepare_scrambler
from qiskit_cc.scramblers import DOPED_MODELS, ISING_ANGLES, make_scrambler
from qiskit_cc.sweep.grid import Instance, Outcome

_DIGITS = 9
"""Exact figures are cut to these, so that a row does not depend on a machine's rounding."""


def judge(
    problem: DecodingProblem, decoder: Decoder, completions: int, rng: np.random.Generator
) -> Outcome:
    """A decoder's exact columns, from the gates and without noise. One out of reach is left out.

    Args:
        problem: The scrambler, with the decoder's message and readout.
        decoder: What was learned.
        completions: How many more V to draw from its group, to count those that fail.
        rng: Draws them.
    """
    outcome: Outcome = {}
    group = evidence_of(decoder).group
    with suppress(InputError):
        outcome["correct"] = int(group == problem.group)
    with suppress(InputError):
        comparison = Comparison(problem)
        fidelity, kept = comparison.post_selected(to_tableau(decoder.clifford).inverse())
        outcome["exact_fidelity"] = round(fidelity, _DIGITS)
        outcome["exact_success_probability"] = _significant(kept)
        draws = (group.complete(rng).inverse() for _ in range(completions))
        outcome["failed_completions"] = sum(any(comparison.corrections(v)) for v in draws)
        decoding = decoder.deterministic_circuit, decoder.output_qubits, decoder.message
        tests = tested_pairs(*decoding, local_generators(range(len(decoder.message))))
        tested = PreservedGroup(decoder.num_qubits, list(tests))
        plain = comparison.mean_entry(tested.generators, tested.images)
        outcome["exact_deterministic_fidelity"] = round(plain, _DIGITS)
    return outcome


def baseline_columns(problem: DecodingProblem) -> Outcome:
    """The exact columns that do not depend on the learner. One out of reach is left out."""
    found = baselines(problem)
    figures = {
        "otoc": found.otoc,
        "informed_fidelity": found.informed,
        "optimal_fidelity": found.optimal and found.optimal.lower,
    }
    return {key: _significant(value) for key, value in figures.items() if value is not None}


def _significant(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")


def run_instance(instance: Instance, circuit: QuantumCircuit | None) -> Outcome:
    """The instance's results. They depend on it alone, and a failure is one of them.

    Args:
        instance: What to run.
        circuit: The user's circuit, if the instance names one.
    """
    outcome: Outcome = {}
    with collected_notes() as notes:
        try:
            _measure(instance, circuit, outcome)
        except Exception as error:
            # A recovery that fails leaves the results of the learning in the row.
            return {**outcome, **failure(f"{type(error).__name__}: {one_line(error)}")}
    texts = dict.fromkeys(str(note) for note in notes if not isinstance(note, LongWait))
    doubtful = any(isinstance(note, DoubtWarning) for note in notes)
    return {**outcome, "status": "ok", "note": "; ".join(texts), "doubtful": int(doubtful)}


def failure(cause: str) -> Outcome:
    """The outcome of an instance that gave no result."""
    return {"status": "failed", "note": cause}


def _measure(instance: Instance, circuit: QuantumCircuit | None, outcome: Outcome) -> None:
    """Fill in ``outcome`` stage by stage."""
    if max(instance.message_size, instance.readout_size) > instance.n:
        raise InputError(f"the message or the readout is larger than the {instance.n} qubits")
    drawing, learning, completing, recovering = np.random.default_rng(_seed(instance)).spawn(4)
    scrambler = prepare_scrambler(_drawn(instance, drawing) if circuit is None else circuit)
    problem = DecodingProblem.of(scrambler, instance.message, instance.readout)
    decoder = learn_decoder(
        scrambler,
        problem.message,
        problem.readout,
        method=instance.method,
        backend=instance.backend,
        noise_scale=instance.noise_scale,
        tolerance=instance.tolerance,
        seed=learning,
        progress=_quiet,
    )
    outcome.update(
        asdict(decoder.usage),
        method_used=decoder.method,
        dimension=len(evidence_of(decoder).group),
        rank=decoder.rank,
        fidelity=decoder.fidelity,
        fidelity_stderr=decoder.fidelity_stderr,
        steps=decoder.steps,
    )
    outcome.update(judge(problem, decoder, instance.completions, completing))
    outcome.update(baseline_columns(problem))
    if instance.protocol:
        outcome.update(_recover(instance, scrambler, decoder, recovering))


def _seed(instance: Instance) -> int:
    """The root of an instance's randomness. Stored rows depend on this rule.

    The method, the backend and the qubits are left out, so that all meet the same scramblers. For
    Haar brickwork so is the depth: its instances each follow one circuit through time.
    """
    if instance.circuit:
        source: list[object] = [instance.fingerprint]
    else:
        depth = instance.depth if instance.model in DOPED_MODELS else 0
        source = [instance.n, instance.t, instance.model, depth]
    return int(digest([instance.seed, *source, instance.instance]), 16)


def _drawn(instance: Instance, rng: np.random.Generator) -> QuantumCircuit:
    if instance.t is not None:
        depth = instance.depth or None
        return make_scrambler(instance.model, instance.n, t=instance.t, depth=depth, seed=rng)
    angles = {name: getattr(instance, name) for name in ISING_ANGLES}
    given = {name: angle for name, angle in angles.items() if angle is not None}
    return make_scrambler(instance.model, instance.n, depth=instance.depth, seed=rng, **given)


def _recover(
    instance: Instance, scrambler: PreparedScrambler, decoder: Decoder, rng: np.random.Generator
) -> Outcome:
    recovery = run_recovery(
        scrambler,
        decoder,
        protocol=instance.protocol,
        shots=instance.recovery_shots,
        checks=instance.checks,
        backend=instance.backend,
        noise_scale=instance.noise_scale,
        seed=rng,
        progress=_quiet,
    )
    return {
        "recovery_fidelity": recovery.fidelity,
        "recovery_stderr": recovery.stderr,
        "recovery_kept": recovery.kept,
        "recovery_success_probability": recovery.success_probability,
        "recovery_success_stderr": recovery.success_stderr,
        "checks_used": recovery.checks,
        "unchecked_fidelity": recovery.unchecked_fidelity,
        "unchecked_stderr": recovery.unchecked_stderr,
    }


def _quiet(text: str) -> None:
    """The sweep has its own progress bar, which a long simulation must not write over."""


Finished = Iterator[tuple[Instance, Outcome]]
Circuits = Mapping[str, QuantumCircuit]

_DIED = "the worker died while running this instance, perhaps for lack of memory"
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS")
_CONNECT_SECONDS = 10
"""It bounds the wait for a scheduler whose address is wrong."""


def run_locally(instances: Sequence[Instance], circuits: Circuits, workers: int) -> Finished:
    """A worker that dies takes the pool with it, so its suspects are then run one by one."""
    waiting = deque(instances)
    while waiting:
        running: dict[Future[Outcome], Instance] = {}
        try:
            with _pool(min(workers, len(waiting))) as pool:
                while waiting or running:
                    while waiting and len(running) < workers:
                        first = waiting[0]
                        future = pool.submit(run_instance, first, circuits.get(first.circuit))
                        running[future] = waiting.popleft()
                    for future in wait(running, return_when=FIRST_COMPLETED).done:
                        outcome = future.result()
                        yield running.pop(future), outcome
        except BrokenProcessPool:
            for suspect in running.values():
                yield suspect, _run_alone(suspect, circuits)


def run_on_cluster(instances: Sequence[Instance], circuits: Circuits, address: str) -> Finished:
    """Dask gives a lost worker's instances to the others.

    The threads of one worker take turns, since each instance collects its own warnings.
    """
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise InputError(
            "a scheduler needs Dask; install qiskit-cc with its extra, as in pip install '.[dask]'"
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise RunError(
            f"cannot reach a Dask scheduler at {address} ({one_line(error)}); check the address"
        ) from None
    with client:
        scramblers = [circuits.get(instance.circuit) for instance in instances]
        submitted = client.map(run_instance, instances, scramblers, pure=False)
        futures = dict(zip(submitted, instances, strict=True))
        for future in as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except KilledWorker:
                outcome = failure(_DIED)
            except Exception as error:
                raise RunError(
                    f"the cluster failed ({one_line(error)}); check that it runs and that each "
                    "worker has this version of qiskit-cc, then repeat the command to carry on"
                ) from None
            yield futures[future], outcome


def _run_alone(instance: Instance, circuits: Circuits) -> Outcome:
    try:
        with _pool(1) as pool:
            return pool.submit(run_instance, instance, circuits.get(instance.circuit)).result()
    except BrokenProcessPool:
        return failure(_DIED)


def _pool(workers: int) -> AbstractContextManager[Any]:
    """Each worker has one thread, unless the user has said otherwise."""
    return process_pool(workers, {name: os.environ.get(name, "1") for name in _THREAD_LIMITS})
