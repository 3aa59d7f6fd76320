"""Learning in which the caller runs the circuits."""

from functools import partial
from typing import Any

from qiskit.circuit import QuantumCircuit

from qiskit_cc.arguments.qubits import Qubits
from qiskit_cc.arguments.values import Seed
from qiskit_cc.compiling.costs import measured_signal
from qiskit_cc.decoding.decoder import Decoder
from qiskit_cc.errors import InputError, RunError, warn
from qiskit_cc.execution.answers import parts_of, read_answer, repeats
from qiskit_cc.execution.backends import is_backend_name
from qiskit_cc.execution.journal.file import save_copy
from qiskit_cc.execution.journal.format import read_journal
from qiskit_cc.execution.journal.journal import Journal
from qiskit_cc.execution.options import RunOptions
from qiskit_cc.execution.pubs import Pubs
from qiskit_cc.execution.run import Run
from qiskit_cc.experiments.keywords import sort_keywords, spelled_out
from qiskit_cc.experiments.tasks import decoder_of, settings_of, stored_task
from qiskit_cc.experiments.wiring import Place, check_scrambler, new_journal, scrambler_digest
from qiskit_cc.files.text import PathLike
from qiskit_cc.inputs.rounding import stored_tolerance
from qiskit_cc.inputs.scrambler import Scrambler, unitary_circuit, with_subsystems
from qiskit_cc.inputs.wires import wires_in_use
from qiskit_cc.learning import methods
from qiskit_cc.learning.idle import without_idle
from qiskit_cc.learning.task import FAILURE_PROBABILITY, TOLERANCE, MethodOptions, Task
from qiskit_cc.requests import Conditions, Request, Template
from qiskit_cc.results import Usage


class Experiment:
    """Learn a decoder from circuits that you run yourself: anywhere, and at any time.

    ``ask`` gives the next job and ``tell`` takes its result, until ``ask`` gives nothing. The
    arguments are those of ``learn_decoder``, but nothing is ever submitted: ``backend`` says what
    to transpile for, and whether to expect noise. Without one the run is taken to be exact, so
    pass ``noiseless=False`` if the counts will come from a device.

    Example:
        >>> import qiskit_cc as cc
        >>> experiment = Experiment(cc.random_doped_clifford(8, 4, seed=2), [0], "4-7", seed=1)
        >>> sampler = cc.CompressedSampler(seed=1)
        >>> while pubs := experiment.ask():
        ...     experiment.tell(sampler.run(pubs).result())
        >>> experiment.decoder().fidelity
        1.0
    """

    @spelled_out(MethodOptions)
    def __init__(
        self,
        scrambler: Scrambler,
        message: Qubits,
        readout: Qubits,
        *,
        method: str = "auto",
        backend: Any = None,
        pass_manager: Any = None,
        seed: Seed = None,
        noiseless: bool | None = None,
        max_queries: int | None = None,
        tolerance: float = TOLERANCE,
        failure_probability: float = FAILURE_PROBABILITY,
        angle_tolerance: float | None = None,
        **options: Any,
    ) -> None:
        (constants,) = sort_keywords(Experiment.__init__, options, MethodOptions)
        circuit, inputs, outputs = with_subsystems(
            scrambler, message, readout, angle_tolerance=angle_tolerance
        )
        wires = wires_in_use(circuit, inputs + outputs)
        n, run = circuit.num_qubits, RunOptions(max_queries=max_queries, noiseless=noiseless)
        place = Place.of(backend, None, None, pass_manager, run, 2 * len(wires or range(n)))
        task = Task(
            n,
            inputs,
            outputs,
            method,
            place.noiseless,
            False,
            tolerance,
            failure_probability,
            constants,
            wires,
            stored_tolerance(angle_tolerance),
        )
        journal = new_journal(settings_of(task, place), seed)
        journal.scrambler = scrambler_digest(scrambler)
        journal.settings["pass_manager"] = pass_manager is not None
        self._start(task, journal, circuit, place)

    @classmethod
    def load(
        cls,
        path: PathLike,
        scrambler: Scrambler | None = None,
        *,
        backend: Any = None,
        pass_manager: Any = None,
        max_queries: int | None = None,
    ) -> "Experiment":
        """Open a journal: one from ``save``, or one that ``learn_decoder`` or a command kept.

        Args:
            scrambler: Needed only to ``ask`` for more.
            backend: To transpile for. By default, the journal's own if its name tells which.
            pass_manager: To transpile with. A journal cannot store one.
            max_queries: A new budget, in place of the stored one.

        Example:
            >>> import pathlib, tempfile
            >>> import qiskit_cc as cc
            >>> scrambler = cc.random_doped_clifford(8, 4, seed=2)
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     path = pathlib.Path(folder, "run.json")
            ...     decoder = cc.learn_decoder(scrambler, [0], "4-7", seed=1, journal=path)
            ...     Experiment.load(path).decoder() == decoder
            True
        """
        journal, circuit, sizes = read_journal(path), None, {}
        if scrambler is not None:
            check_scrambler(path, journal, scrambler, scrambler_digest(scrambler))
            circuit = unitary_circuit(
                scrambler, angle_tolerance=journal.settings.get("angle_tolerance")
            )
            sizes = {"num_qubits": circuit.num_qubits}
        task = stored_task(path, journal, **sizes)
        journal.settings.update(task.to_settings())
        if max_queries is not None:
            journal.settings["max_queries"] = max_queries
        name, lost = journal.device or str(journal.settings.get("backend")), False
        if backend is None and pass_manager is None:
            backend = name if is_backend_name(name) else None
            lost = backend is None or bool(journal.settings.get("pass_manager"))
        run = RunOptions(max_queries=journal.settings.get("max_queries"))
        experiment = cls._resume(
            task,
            journal,
            circuit,
            Place.of(backend, None, None, pass_manager, run, 2 * without_idle(task).num_qubits),
        )
        experiment._lost_compiler = name if lost else None
        return experiment

    @classmethod
    def _resume(
        cls, task: Task, journal: Journal, circuit: QuantumCircuit | None, place: Place
    ) -> "Experiment":
        experiment = cls.__new__(cls)
        experiment._start(task, journal, circuit, place)
        return experiment

    def _start(
        self, task: Task, journal: Journal, circuit: QuantumCircuit | None, place: Place
    ) -> None:
        self._task, self._journal, self._circuit, self._place = task, journal, circuit, place
        self._lost_compiler: str | None = None
        self._pubs = None
        if circuit is not None:
            self._pubs = Pubs(partial(methods.build_circuit, task, circuit), place.compiler)
        conditions = Conditions(
            place.options.max_queries, place.primitives.cost, _no_obstacle, self._clean_share
        )
        self._run = Run(partial(methods.requests, task), journal, conditions)

    def _clean_share(self, template: Template) -> float | None:
        if self._pubs is None or self._place.primitives.device is None:
            return None
        return measured_signal(self._pubs.circuit(template), self._place.primitives.device)

    @property
    def usage(self) -> Usage:
        """What the results so far have consumed."""
        return self._journal.history.usage

    def ask(self, bound: bool = False) -> list[tuple[Any, ...]]:
        """The next job, as PUBs (circuit, values, shots) for a SamplerV2, or [] when finished.

        It is the same job until ``tell`` has its result.

        Args:
            bound: Give one PUB for each input, with no parameter left.

        Example:
            >>> import qiskit_cc as cc
            >>> experiment = Experiment(cc.random_doped_clifford(4, 2, seed=1), [0], "1-3", seed=1)
            >>> [(circuit, values, shots)] = experiment.ask()
            >>> circuit.num_qubits, circuit.num_parameters
            (8, 8)
            >>> bound = experiment.ask(bound=True)
            >>> len(bound) == len(values), bound[0][0].num_parameters
            (True, 0)
        """
        job = self._run.next_job()
        if job is None:
            return []
        if self._pubs is None:
            raise InputError(
                "more circuits are needed, and a journal does not hold the scrambler; "
                "open it with Experiment.load(path, scrambler)"
            )
        if self._lost_compiler is not None:
            warn(
                f"a journal cannot store how circuits were transpiled for {self._lost_compiler}; "
                "to get the same again, pass backend= or pass_manager= to Experiment.load"
            )
            self._lost_compiler = None
        if bound and job.request.precision is None:
            return list(self._pubs.bound(job.request))
        return [self._pubs.pub(job.request)]

    def tell(self, result: Any) -> None:
        """Take the result of the last ``ask``.

        Args:
            result: A ``PrimitiveResult``, or one dict of counts for each bound PUB, in order. Keys
                are bit strings, with or without spaces, or hexadecimal numbers. The shots may be
                more or fewer than were asked for.

        Raises:
            InputError: The number of results or of bits is wrong, or this is the result of the
                job before. Nothing has changed.

        Example:
            >>> import qiskit_cc as cc
            >>> experiment = Experiment(cc.random_doped_clifford(4, 2, seed=1), [0], "1-3", seed=1)
            >>> result = cc.CompressedSampler(seed=1).run(experiment.ask(bound=True)).result()
            >>> experiment.tell([part.data.bits.get_counts() for part in result])
            >>> experiment.usage.jobs
            1
        """
        job = self._journal.open_job
        if job is None:
            raise InputError(
                "no job is waiting for a result: each one that was asked for has been told; "
                "call ask() for the next, and save() after it if tell() follows a load()"
            )
        parts, records = parts_of(result), self._journal.history.records
        record = read_answer(job.request, parts)
        # Rounds repeat their circuits, so an old result would fit, and count as new evidence.
        if records and (record.bits != record.bits[:1]).any() and repeats(records[-1], parts):
            raise InputError(
                f"this result is the same, shot for shot, as that of job {len(records)}; run the "
                f"circuits of job {len(records) + 1}, with another seed if they are simulated"
            )
        self._journal.close_job(record)
        job.told = True

    def decoder(self, message: Qubits | None = None, readout: Qubits | None = None) -> Decoder:
        """The decoder for any message and any part of the readout, with no new shot.

        Raises:
            RunError: A job is still missing. The text says which.
            InputError: The readout has a qubit that was not measured.

        Example:
            >>> import qiskit_cc as cc
            >>> experiment = Experiment(cc.random_doped_clifford(6, 0, seed=2), [0], "1-5", seed=1)
            >>> while pubs := experiment.ask():
            ...     experiment.tell(cc.CompressedSampler().run(pubs).result())
            >>> other = experiment.decoder(message=[2], readout=[5, 4, 3, 2])
            >>> other.message, other.readout, other.fidelity
            ((2,), (5, 4, 3, 2), 1.0)
        """
        history = self._journal.history
        if (request := self._missing_job()) is not None:
            raise RunError(
                f"the data are not complete: job {len(history.records) + 1} "
                f"({request.template.name}, {len(request.turns):,} circuits) is missing; get it "
                "with ask(), and give its result to tell()"
            )
        message = self._task.message if message is None else message
        if message is None:
            raise InputError("this journal does not record a message; pass message=")
        return decoder_of(self._task, history, message, readout, self._place.compiler)

    def save(self, path: PathLike) -> None:
        """Write the journal, atomically. A job that was asked for and not told is kept too.

        Raises:
            InputError: The file holds a device's data that this experiment lacks.

        Example:
            >>> import pathlib, tempfile
            >>> import qiskit_cc as cc
            >>> experiment = Experiment(cc.random_doped_clifford(4, 2, seed=1), [0], "1-3", seed=1)
            >>> job = cc.CompressedSampler(seed=1).run(experiment.ask())
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     experiment.save(pathlib.Path(folder, "run.json"))
            ...     later = Experiment.load(pathlib.Path(folder, "run.json"))
            >>> later.tell(job.result())
            >>> later.usage.jobs
            1
        """
        save_copy(path, self._journal)

    def _missing_job(self) -> Request | None:
        """What the method still needs. Whatever it had to go without, it can do without again."""
        history, job = self._journal.history, self._journal.open_job
        if job is not None and not history.finished:
            return job.request
        reason = history.cut_short
        conditions = self._run.conditions._replace(obstacle=lambda _: reason)
        steps = methods.requests(self._task, history, conditions)
        try:
            while not isinstance(step := next(steps), Request):
                pass
        except StopIteration as stop:
            history.end(stop.value)
            return None
        return step

    def __repr__(self) -> str:
        return f"<Experiment on {self._task.num_qubits} qubits: {self.usage} so far>"


def _no_obstacle(_: Request) -> None:
    """The caller runs the circuits, so this machine's limits do not count."""
