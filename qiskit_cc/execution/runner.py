"""Run templates and return bits: seeded, counted, within budget and recorded."""

import math
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any, NamedTuple, TypedDict

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from qiskit_cc.algebra.gf2 import Bits, random_vector
from qiskit_cc.compiling.transpiling import check_isa
from qiskit_cc.errors import InputError, JobPending, RunError, one_line, warn
from qiskit_cc.execution import ibm
from qiskit_cc.execution.journal import Entry, Journal
from qiskit_cc.execution.plan import Plan, make_plan
from qiskit_cc.execution.site import Site
from qiskit_cc.files.text import PathLike
from qiskit_cc.inputs.scrambler import fingerprint
from qiskit_cc.inputs.values import Seed, make_rng, suggestion, whole_number
from qiskit_cc.results import Usage
from qiskit_cc.simulation.simulators import is_remote, reseeded

_AER_SEED_STRIDE = 2000
"""Under noise, Aer's circuits of one job share their randomness beyond 2,113 shots."""


class RunOptions(TypedDict, total=False):
    """The keywords that every function which runs circuits takes. See the reference."""

    max_queries: int | None
    journal: PathLike | bool | None
    wait: bool
    timeout: float | None
    twirling: bool
    dynamical_decoupling: bool
    noiseless: bool | None
    confirm: Callable[[Plan], bool] | None
    progress: Callable[[str], None] | None


class Template(NamedTuple):
    """A circuit whose parameters, if any, are one ``ParameterVector`` of multiples of π/2.

    Attributes:
        circuit: It is transpiled once, however often it runs.
        uses: The queries in one shot.
    """

    circuit: QuantumCircuit
    uses: int


class Stage(NamedTuple):
    """A part of a plan: so many parameter sets of so many shots each, over so many jobs."""

    template: Template
    sets: int
    shots: int
    jobs: int = 1


class Runner:
    """One run of a learner or a protocol.

    Attributes:
        site: Where the circuits go.
        noiseless: Whether the run is known, or declared, to be exact.
        rng: For the choice of inputs.
        final_rng: For the completion. It does not depend on how much of ``rng`` was used.
        usage: The count so far.
        later: A note for plans, on work that cannot be planned yet.
    """

    def __init__(
        self,
        backend: Any,
        sampler: Any,
        estimator: Any,
        pass_manager: Any,
        seed: Seed,
        options: RunOptions,
        *,
        width: int,
    ) -> None:
        for key in options.keys() - RunOptions.__annotations__.keys():
            raise TypeError(f"unknown keyword {key!r}{suggestion(key, RunOptions.__annotations__)}")
        if options.get("max_queries") is not None:
            whole_number("max_queries", options["max_queries"], 0)
        timeout = options.get("timeout")
        if timeout is not None and not (isinstance(timeout, Real) and timeout >= 0):
            raise InputError(f"timeout must be a number of seconds, not {timeout!r}")
        self.site = Site(
            backend,
            sampler,
            estimator,
            pass_manager,
            width=width,
            twirling=bool(options.get("twirling")),
            dynamical_decoupling=bool(options.get("dynamical_decoupling")),
        )
        if estimator is not None and sampler is backend is None and not self.site.noiseless:
            warn(
                "an Estimator gives no bits, so those come from the noiseless default simulator; "
                "pass sampler= or backend= as well"
            )
        declared = options.get("noiseless")
        self.noiseless = self.site.noiseless if declared is None else declared
        self.usage = Usage()
        self.later = ""
        self._options, self._seeded = options, seed is not None
        self._journal = Journal(None, {}, random_vector(128, make_rng(seed)))
        self._compiled: dict[int, tuple[Template, QuantumCircuit]] = {}
        self._unconfirmed: tuple[Sequence[Stage], str] | None = None
        self._replayed = False

    def start(self, subject: QuantumCircuit, settings: dict[str, Any]) -> None:
        """Open the journal, if there is to be one, for this circuit and these settings."""
        choice = self._options.get("journal")
        if choice is None:
            choice = self.site.remote or is_remote(self.site.estimator)
        if choice is not False:
            self._journal = Journal.open(
                None if choice is True else choice,
                fingerprint(subject),
                {**settings, **self.site.settings},
                self._journal.entropy,
                self._seeded,
            )
            if self.site.choice == ibm.LEAST_BUSY and self._journal.device:
                self.site.choice = self._journal.device
        elif not self._options.get("wait", True):
            raise InputError("not waiting needs a journal to collect the job from; name one")
        self.rng, self.final_rng = (
            np.random.default_rng([self._journal.entropy, i]) for i in (0, 1)
        )

    def announce(self, stages: Sequence[Stage], note: str, *, certain: Sequence[Stage]) -> None:
        """Say what is coming. If the part that is ``certain`` breaks the budget, do not begin."""
        self._check_budget(self._cost(certain).queries)
        self._unconfirmed = stages, "; ".join(text for text in (note, self.later) if text)

    def sample(self, template: Template, values: NDArray[np.floating], shots: int) -> Bits:
        """Run each row of parameter values, and return bits by set, shot and classical bit.

        Twirling can give more shots than were asked for.
        """
        if (
            len(values) > 1
            and shots > _AER_SEED_STRIDE
            and not (self.noiseless or self.site.remote)
        ):
            parts = [min(_AER_SEED_STRIDE, shots - s) for s in range(0, shots, _AER_SEED_STRIDE)]
            return np.concatenate([self.sample(template, values, part) for part in parts], axis=1)

        def build() -> tuple[Any, Any]:
            circuit, sampler = self.site.prepare(self._compile(template))
            columns = values[:, [parameter.index for parameter in circuit.parameters]]
            return sampler, (circuit, columns if columns.size else None, shots)

        def read(result: Any) -> Bits:
            arrays = [result.data[register.name] for register in template.circuit.cregs]
            bits = np.concatenate([array.to_bool_array(order="little") for array in arrays], -1)
            return bits.reshape(len(values), -1, bits.shape[-1])

        rounded = self.site.rounded_shots(shots)
        if self.site.remote and len(values) * rounded > ibm.MAX_EXECUTIONS:
            raise InputError(
                f"a job of {len(values) * rounded:,} shots is over the device's limit of "
                f"{ibm.MAX_EXECUTIONS:,}; ask for fewer shots or a larger tolerance"
            )
        digits = (np.rint(values / (math.pi / 2)) % 4 + ord("0")).astype(np.uint8)
        inputs = [row.tobytes().decode() for row in digits]
        request = {"circuit": template.circuit.name, "inputs": inputs, "shots": shots}
        bits = self._job(template, request, len(values) * rounded, build, read)
        self._count(template, len(values), bits.shape[1])
        return bits

    def estimate(
        self, template: Template, labels: Sequence[str], precision: float
    ) -> NDArray[np.float64]:
        """The Estimator's mean of each signed Pauli. A precision p counts as ceil(1/p²) shots."""

        def build() -> tuple[Any, Any]:
            circuit = self._compile(template)
            observables = [SparsePauliOp(label).apply_layout(circuit.layout) for label in labels]
            return self.site.estimator, (circuit, observables, None, precision)

        def read(result: Any) -> NDArray[np.float64]:
            return np.asarray(result.data.evs, dtype=float)

        shots = shots_for_precision(precision)
        request = {"circuit": template.circuit.name, "inputs": list(labels), "precision": precision}
        means = self._job(template, request, len(labels) * shots, build, read)
        self._count(template, len(labels), shots)
        return means

    def _job(
        self,
        template: Template,
        request: dict[str, Any],
        shots: int,
        build: Callable[[], tuple[Any, Any]],
        read: Callable[[Any], NDArray],
    ) -> NDArray:
        entry = self._journal.entry(self.usage.jobs, request)
        if entry is not None and entry.result is not None:
            if not self._replayed:
                warn(f"reusing the finished jobs in {self._journal.path}; delete it to run anew")
            self._replayed = True
            return entry.result
        self._check_budget(shots * template.uses)
        if entry is None:
            self._confirm()
        self._report(f"job {self.usage.jobs + 1}: {template.circuit.name}, {shots:,} shots")
        primitive, pub = build()
        if is_remote(primitive):
            check_isa(pub[0], primitive.backend())
            self._journal.device = primitive.backend().name
            entry, result = self._run_remote(entry, request, primitive, pub)
        else:
            result = self._run_local(primitive, pub)
            entry = entry or self._journal.begin(request)
        entry.result = read(result[0])
        self._journal.save()
        return entry.result

    def _run_local(self, primitive: Any, pub: Any) -> Any:
        rng = np.random.default_rng([self._journal.entropy, 2, self.usage.jobs])
        try:
            with reseeded(primitive, rng):
                return primitive.run([pub]).result()
        except (InputError, RunError, Warning):
            raise
        except Exception as error:
            advice = "" if self.site.compiles else "; to transpile first, pass backend= as well"
            if "memory" in str(error):
                advice = "; leave out the backend to simulate only the circuit's core"
            raise RunError(
                f"{type(primitive).__name__} failed: {one_line(error)}{advice}"
            ) from error

    def _run_remote(
        self, entry: Entry | None, request: dict[str, Any], primitive: Any, pub: Any
    ) -> tuple[Entry, Any]:
        job = entry and ibm.find_job(primitive.backend().service, entry.job_id, entry.tag)
        if job is None:
            self._confirm()
        entry = entry or self._journal.begin(request)
        job = job or ibm.submit(primitive, pub, entry.tag)
        entry.job_id = job.job_id()
        self._journal.save()
        pending = None
        if self._journal.path is not None and not self._options.get("wait", True):
            pending = JobPending(job.job_id(), self._journal.path)
        try:
            return entry, ibm.collect(job, self._options.get("timeout"), pending, self._report)
        except ibm.JobFailed:
            self._journal.forget_last()
            raise

    def _compile(self, template: Template) -> QuantumCircuit:
        key = id(template.circuit)  # The template is kept too, so that its id is not reused.
        if key not in self._compiled:
            self._compiled[key] = template, self.site.compile(template.circuit)
        return self._compiled[key][1]

    def _confirm(self) -> None:
        confirm, announced = self._options.get("confirm"), self._unconfirmed
        self._unconfirmed = None
        if confirm is None or announced is None:
            return
        stages, note = announced
        circuits = [self._compile(stage.template) for stage in stages]
        device = self.site.device
        name = device.name if self.site.remote else self.site.name
        if not confirm(make_plan(name, device, self.noiseless, circuits, self._cost(stages), note)):
            raise RunError("the run was not confirmed, so nothing more was submitted")

    def _cost(self, stages: Sequence[Stage]) -> Usage:
        total = Usage()
        for template, sets, shots, jobs in stages:
            executions = sets * self.site.rounded_shots(shots)
            total += Usage(executions * template.uses, executions, sets, jobs)
        return total

    def _count(self, template: Template, sets: int, shots: int) -> None:
        self.usage += Usage(sets * shots * template.uses, sets * shots, sets, 1)

    def _check_budget(self, queries: int) -> None:
        budget, spent = self._options.get("max_queries"), self.usage.queries
        if budget is not None and spent + queries > budget:
            raise (RunError if spent else InputError)(
                f"max_queries={budget:,} is too small: {spent:,} queries are spent and the next "
                f"step needs {queries:,}; raise the budget, or ask for less precision"
            )

    def _report(self, text: str) -> None:
        if progress := self._options.get("progress"):
            progress(text)


def shots_for_precision(precision: float) -> int:
    """The shots that give a mean of ±1 outcomes at most this standard error."""
    return math.ceil(1 / precision**2 - 1e-9)
