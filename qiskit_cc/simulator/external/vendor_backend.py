"""Run on any vendor's ``BackendV2``: within its limits, and needing nothing from it but counts.

Qiskit's ``BackendSamplerV2`` needs a list of shots in hexadecimal. It reads a result without one as
all zeros, which is a perfect recovery, and reads bit strings as hexadecimal. ``VendorBackend``
stands between the two and hands it the one form that it reads rightly. See docs/simulation.md.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.providers import BackendV2, Options
from qiskit.result import Result
from qiskit.transpiler import Target

from qiskit_cc.errors import InputError, RunError
from qiskit_cc.files.outcomes import read_outcomes

_WAY_OUT = "run the circuits yourself through Experiment, and give it their counts"


class JobLimits(NamedTuple):
    """What one job may hold. None is no limit. Shots are those of each circuit."""

    most_circuits: int | None
    least_shots: int
    most_shots: int | None


def job_limits(backend: Any) -> JobLimits:
    """The tightest limits that a backend states.

    Qiskit has a place for the circuits, but none for the shots. Vendors use an attribute, the
    ``configuration()`` of Qiskit 1, or the range of the option ``shots``.
    """
    try:
        configuration = backend.configuration()
    except (AttributeError, NotImplementedError, TypeError):
        configuration = None
    allowed = getattr(backend.options, "validator", {}).get("shots")
    least, most = allowed if isinstance(allowed, tuple) else (1, None)
    places = backend, configuration, backend.options
    return JobLimits(
        _tightest(backend.max_circuits, getattr(configuration, "max_experiments", None)),
        _tightest(least) or 1,
        _tightest(most, *(getattr(place, "max_shots", None) for place in places)),
    )


def _tightest(*limits: Any) -> int | None:
    stated = [float(limit) for limit in limits if isinstance(limit, Real)]
    return min((int(limit) for limit in stated if 1 <= limit < np.inf), default=None)


@dataclass(frozen=True)
class _FinishedJob:
    outcome: Result

    def result(self) -> Result:
        return self.outcome


class VendorBackend(BackendV2):
    """A backend with no limit on a job, whose results hold exactly the shots asked for.

    Args:
        backend: The one that does the work.
        pass_seed: Give it ``seed_simulator`` even if that is not among its options.
    """

    def __init__(self, backend: BackendV2, *, pass_seed: bool = False) -> None:
        self._wrapped = backend
        self._takes_seed = pass_seed or hasattr(backend.options, "seed_simulator")
        super().__init__(name=backend.name)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._wrapped, name)

    @property
    def target(self) -> Target:
        """That of the backend."""
        return self._wrapped.target

    @property
    def max_circuits(self) -> None:
        """No limit: ``run`` makes as many jobs as it takes."""

    @classmethod
    def _default_options(cls) -> Options:
        return Options()

    def run(self, run_input: Sequence[QuantumCircuit], **options: Any) -> _FinishedJob:
        """Run each circuit ``shots`` times. Options but the seed and ``memory`` are passed on.

        A backend that returns fewer shots than were asked for is asked for the rest.

        Raises:
            RunError: A circuit is wider than the backend, a job failed, or its result cannot be
                read with certainty.
        """
        circuits, shots = list(run_input), options.pop("shots")
        widest = max(circuit.num_qubits for circuit in circuits)
        width = getattr(self.target, "num_qubits", None)
        if width and widest > width:
            raise RunError(
                f"the circuit has {widest} qubits and the backend {self.name} has {width}; use a "
                "wider backend or a narrower scrambler"
            )
        rng = np.random.default_rng(options.pop("seed_simulator", None))
        options.pop("memory", None)
        tallies: list[Counter[int]] = [Counter() for _ in circuits]
        while short := [index for index, tally in enumerate(tallies) if tally.total() < shots]:
            missing = shots - min(tallies[index].total() for index in short)
            found = self._sample([circuits[index] for index in short], missing, options, rng)
            for index, tally in zip(short, found, strict=True):
                tallies[index] += tally
        parts = [_as_experiment(*both, shots, rng) for both in zip(circuits, tallies, strict=True)]
        header = {"backend_name": self.name, "backend_version": "", "job_id": "", "success": True}
        return _FinishedJob(Result.from_dict({**header, "results": parts}))

    def _sample(
        self,
        circuits: list[QuantumCircuit],
        shots: int,
        options: dict[str, Any],
        rng: np.random.Generator,
    ) -> list[Counter[int]]:
        """Each circuit's outcomes. All jobs are submitted first, so that they queue together."""
        limits = job_limits(self._wrapped)
        per_job, batch = limits.most_shots or shots, limits.most_circuits or len(circuits)
        jobs = []
        for first in range(0, len(circuits), batch):
            for done in range(0, shots, per_job):
                keywords = {**options, "shots": max(min(per_job, shots - done), limits.least_shots)}
                if self._takes_seed:  # With one seed for all, each job would repeat the first.
                    keywords["seed_simulator"] = int(rng.integers(2**31))
                jobs.append((first, self._wrapped.run(circuits[first : first + batch], **keywords)))
        tallies: list[Counter[int]] = [Counter() for _ in circuits]
        for first, job in jobs:
            try:
                found = read_result(job.result(), circuits[first : first + batch])
            except _Unreadable as fault:
                raise RunError(f"the backend {self.name} {fault}") from None
            for index, tally in enumerate(found, first):
                tallies[index] += tally
        return tallies


def _as_experiment(
    circuit: QuantumCircuit, tally: Counter[int], shots: int, rng: np.random.Generator
) -> dict[str, Any]:
    """One circuit's part of a ``Result``.

    The shots are shuffled: an analysis may choose on some and confirm on the others, which is
    sound only if their order says nothing of their values. Any surplus is dropped after that.
    """
    outcomes = sorted(tally)
    order = rng.permutation(np.repeat(np.arange(len(outcomes)), [tally[o] for o in outcomes]))
    texts = [hex(outcome) for outcome in outcomes]
    memory = [texts[index] for index in order[:shots].tolist()]
    registers = [[register.name, register.size] for register in circuit.cregs]
    return {
        "shots": shots,
        "success": True,
        "data": {"counts": dict(Counter(memory)), "memory": memory},
        "header": {"creg_sizes": registers, "memory_slots": circuit.num_clbits},
    }


class _Unreadable(Exception):
    """What a backend did, as the rest of a sentence that names it."""


def read_result(result: Any, circuits: Sequence[QuantumCircuit]) -> list[Counter[int]]:
    """For each circuit, how often each outcome came. Bit i of an outcome is classical bit i."""
    parts = getattr(result, "results", None)
    for part in [result, *(parts or ())]:
        if not getattr(part, "success", True):
            status = getattr(part, "status", None) or "no reason given"
            raise _Unreadable(f"reports that a job failed: {status}")
    if parts is None:
        counts = result.get_counts()
        found = counts if isinstance(counts, list) else [counts]
    else:
        found = [_counts_of(result, index) for index in range(len(parts))]
    if len(found) != len(circuits):
        raise _Unreadable(f"returned {len(found)} results for {len(circuits)} circuits; {_WAY_OUT}")
    return [_tally(*both) for both in zip(found, circuits, strict=True)]


def _counts_of(result: Any, index: int) -> Mapping[Any, Any]:
    """The counts as the vendor wrote them: ``get_counts`` garbles bit strings that have spaces."""
    data = result.results[index].data
    if counts := getattr(data, "counts", None):
        return counts
    memory = getattr(data, "memory", None)
    if memory is not None and len(memory):
        return Counter(shot if isinstance(shot, str | Integral) else repr(shot) for shot in memory)
    if type(result).get_counts is not Result.get_counts:  # The vendor makes them on request.
        return result.get_counts(index)
    return {}


def _tally(counts: Mapping[Any, Any], circuit: QuantumCircuit) -> Counter[int]:
    if listed := [key for key in counts if "," in str(key)]:
        raise _Unreadable(f"returned the outcome {listed[0]}, in an unknown order; {_WAY_OUT}")
    try:
        outcomes = read_outcomes(counts, "returned a result that")
    except InputError as error:
        raise _Unreadable(f"{error}; or {_WAY_OUT}") from None
    if (width := max(outcomes.widths, default=0)) > circuit.num_clbits:
        raise _Unreadable(
            f"returned an outcome of {width} bits, for a circuit with {circuit.num_clbits} "
            f"classical bits; {_WAY_OUT}"
        )
    tally: Counter[int] = Counter()
    for number, count in zip(outcomes.numbers, outcomes.counts, strict=True):
        tally[number] += count
    if not tally.total():
        raise _Unreadable(f"returned neither counts nor shots for a circuit; {_WAY_OUT}")
    return tally
