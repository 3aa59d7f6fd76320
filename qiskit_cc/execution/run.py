"""A method, its circuits, its journal and a machine, taken one job at a time."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from qiskit.circuit import QuantumCircuit

from qiskit_cc.compiling.layout.placement import Draft
from qiskit_cc.errors import InputError
from qiskit_cc.execution.journal.journal import Job, Journal
from qiskit_cc.execution.loop import Loop
from qiskit_cc.execution.machine import Machine
from qiskit_cc.execution.pubs import Pubs
from qiskit_cc.execution.stepper import Method, Stepper
from qiskit_cc.requests import Conditions, Record, Request, Template


class Run:
    """Answers a method's requests with ``finish``, or lets the caller do so job by job.

    Args:
        method: Asks for the jobs.
        build: Gives the circuit that a template names. None if the scrambler is not at hand.
        journal: Holds the jobs.
        machine: Where they run.
        path: Where ``finish`` saves the journal as it goes.
        drafts: Gives the drafts that may be placed instead of a template's circuit.
        shares_journal: The journal's finished jobs belong to other runs, as with recoveries.
    """

    def __new__(cls, *args: Any, **_: Any) -> Any:
        return Stepper(*args) if len(args) == 3 else super().__new__(cls)

    def __init__(
        self,
        method: Method,
        build: Callable[[Template], QuantumCircuit] | None,
        journal: Journal,
        machine: Machine,
        *,
        path: Path | None = None,
        drafts: Callable[[Template], Sequence[Draft]] | None = None,
        placed: Callable[[Template], QuantumCircuit | None] | None = None,
        shares_journal: bool = False,
    ) -> None:
        self._placed = placed
        self.journal, self.machine = journal, machine
        self._method, self._build, self._path, self._drafts = method, build, path, drafts
        self._options = machine.options
        if shares_journal and self._options.max_queries is not None:
            budget = self._options.max_queries + journal.history.usage.queries
            self._options = replace(self._options, max_queries=budget)
        self._pubs = Pubs(self._built, machine._compiler)
        self._pubs.circuit = self.circuit  # type: ignore[method-assign]
        self._compiled: dict[str, QuantumCircuit] = {}
        conditions = Conditions(
            self._options.max_queries, machine._primitives.cost, _no_obstacle, self.clean_share
        )
        self._stepper = Stepper(method, journal, conditions)

    def _built(self, template: Template) -> QuantumCircuit:
        if self._build is None:
            raise InputError(
                "more circuits are needed, and a journal does not hold the scrambler; "
                "open it with Experiment.load(path, scrambler)"
            )
        return self._build(template)

    def circuit(self, template: Template) -> QuantumCircuit:
        """The compiled circuit."""
        if repr(template) not in self._compiled and self._placed:
            given = self._placed(template)
            if given is not None:
                self._compiled[repr(template)] = given
        if repr(template) not in self._compiled:
            drafts = self._drafts and partial(self._drafts, template)
            self._compiled[repr(template)] = self.machine.compile(self._built(template), 2, drafts)
        return self._compiled[repr(template)]

    def clean_share(self, template: Template) -> float | None:
        """The share of its shots with no error, or None with no calibration or no scrambler."""
        if self._build is None or self.machine.device is None:
            return None
        return self.machine.clean_share(self.circuit(template))

    def finish(self) -> None:
        """Run the method on the machine until it asks for no more."""
        primitives = self.machine._primitives
        Loop(self.journal, self._path, self._pubs, primitives, self._options).finish(self._method)

    def next_job(self) -> Job | None:
        """The open job, or else a new one, or None when the method has all it needs."""
        return self._stepper.next_job()

    def hand_out(self, job: Job, bound: bool = False) -> list[tuple[Any, ...]]:
        """The open job as PUBs, for a caller who runs it: one, or if bound one for each input."""
        if self.machine.remote:
            self.journal.device = self.machine.device.name
        if bound and job.request.precision is None:
            return list(self._pubs.bound(job.request))
        return [self._pubs.pub(job.request)]

    def take(self, record: Record) -> None:
        """Answer the open job with what the caller measured."""
        self.journal.jobs[-1].told = True
        self.journal.close_job(record)

    def missing_request(self) -> Request | None:
        """What the method still needs. Whatever it had to go without, it can do without again."""
        history, job = self.journal.history, self.journal.open_job
        if job is not None and not history.finished:
            return job.request
        reason = history.cut_short
        conditions = self._stepper.conditions._replace(obstacle=lambda _: reason)
        steps = self._method(history, conditions)
        try:
            while not isinstance(step := next(steps), Request):
                pass
        except StopIteration as stop:
            history.end(stop.value)
            return None
        return step


def _no_obstacle(_: Request) -> None:
    """The caller runs the circuits, so this machine's limits do not count."""
