"""Learning in which the caller runs the circuits. See ``docs/elsewhere.md``."""

from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qiskit_cc.arguments import Qubits
from qiskit_cc.decoder.decoder import Decoder
from qiskit_cc.errors import RunError, counted, warn
from qiskit_cc.files.text import PathLike
from qiskit_cc.learning.task import MethodOptions
from qiskit_cc.migrate.records import EXACT_BACKENDS
from qiskit_cc.results import Usage
from qiskit_cc.run.compiler import is_backend_name
from qiskit_cc.run.entrances.learning_run import COPIES, LearningRun, set_up
from qiskit_cc.run.entrances.stored_task import settings_of, stored_task, task_settings
from qiskit_cc.run.journal.journal import read_journal
from qiskit_cc.run.journal.opening import match_scrambler, new_journal, save_copy
from qiskit_cc.run.journal.provenance import provenance
from qiskit_cc.run.machine import Machine
from qiskit_cc.run.settings import SUBMITTING, Settings, takes
from qiskit_cc.scrambler.prepare import Scrambler, prepare_scrambler


@dataclass(frozen=True, eq=False, repr=False)
class JobData:
    """A copy of what went into a job and what came out.

    Attributes:
        name: Which circuit ran, such as ``"bell sampling"`` or ``"signs"``.
        inputs: A row for each input: the circuit's parameters, in units of π/2.
        labels: The Paulis that the inputs are about, if they are about any.
        shots: How many shots each input got.
        bits: A row for each shot, input after input. Column i is classical bit i.
        values: An Estimator's mean for each label, in place of bits. Otherwise None.
        id: What IBM's service knows the job by, or None.
        provenance: Where and how it ran, as plain data.
    """

    name: str
    inputs: NDArray[np.uint8]
    labels: tuple[str, ...]
    shots: NDArray[np.int64]
    bits: NDArray[np.bool_]
    values: NDArray[np.float64] | None
    id: str | None
    provenance: dict[str, Any]

    def __repr__(self) -> str:
        inputs, shots = counted(len(self.inputs), "input"), counted(int(self.shots.sum()), "shot")
        return f"<Data of a job: {self.name}, {inputs}, {shots}>"


class Experiment:
    """Learn a decoder from circuits that you run yourself: anywhere, and at any time.

    ``ask`` gives the next job and ``tell`` takes its result, until ``ask`` gives nothing. The
    arguments are those of ``learn_decoder``, but nothing is ever submitted: ``backend`` says what
    to transpile for. The counts are taken to be noisy, which is right either way, unless that
    backend is exact or ``noiseless=True`` says so. Exact counts need fewer shots.

    Example:
        >>> import qiskit_cc as cc
        >>> experiment = Experiment(cc.random_doped_clifford(8, 4, seed=2), [0], "4-7", seed=1)
        >>> sampler = cc.CompressedSampler(seed=1)
        >>> while pubs := experiment.ask():
        ...     experiment.tell(sampler.run(pubs).result())
        >>> experiment.decoder().fidelity
        1.0
    """

    @takes(Settings, MethodOptions, without=SUBMITTING)
    def __init__(
        self,
        scrambler: Scrambler,
        message: Qubits,
        readout: Qubits,
        *,
        observed: Qubits | None = None,
        **options: Any,
    ) -> None:
        setup = set_up(
            scrambler, (message, readout), caller_runs=True, observed=observed, **options
        )
        journal = new_journal(settings_of(setup.task, setup.machine), setup.machine.options.seed)
        journal.scrambler = setup.scrambler.digest
        self._learning = LearningRun(setup.task, setup.circuit, journal, setup.machine)
        self._lost_compiler: str | None = None

    @classmethod
    def load(
        cls,
        path: PathLike,
        scrambler: Scrambler | None = None,
        *,
        backend: Any = None,
        pass_manager: Any = None,
        max_queries: int | None = None,
        max_shots: int | None = None,
    ) -> "Experiment":
        """Open a journal: one from ``save``, or one that ``learn_decoder`` or a command kept.

        Args:
            path: The journal.
            scrambler: Needed only to ``ask`` for more. It has to be the journal's own.
            backend: To transpile for. By default, the journal's own if its name tells which.
            pass_manager: To transpile with. A journal cannot store one.
            max_queries: A new budget, in place of the stored one.
            max_shots: A new ceiling, with which a run that the stored one has cut short goes on.

        Raises:
            InputError: The file is damaged, or belongs to another scrambler.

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
        journal, circuit, known = read_journal(path), None, {}
        settings = journal.settings
        if scrambler is not None:
            prepared = prepare_scrambler(scrambler, angle_tolerance=settings.get("angle_tolerance"))
            match_scrambler(path, journal, prepared)
            circuit, known = prepared.circuit, {"num_qubits": prepared.num_qubits}
        task = stored_task(path, journal, **known)
        if max_shots is not None:
            task = replace(task, max_shots=max_shots)
        settings.update(task_settings(task))

        name, lost = journal.device or str(settings.get("backend")), False
        ran_exactly = name in EXACT_BACKENDS and journal.history.finished
        if backend is None and pass_manager is None:
            backend = name if is_backend_name(name) else None
            lost = backend is None or bool(settings.get("pass_manager"))
        budget = settings.get("max_queries") if max_queries is None else max_queries
        how = Settings(backend=backend, pass_manager=pass_manager, max_queries=budget)
        machine = Machine(replace(how, dynamical_decoupling=False), COPIES * task.wire_map.width)
        if max_queries is not None:
            settings["max_queries"] = int(max_queries)
        task = replace(task, assumed_exact=task.noiseless and not ran_exactly)

        experiment = cls.__new__(cls)
        experiment._learning = LearningRun(task, circuit, journal, machine)
        experiment._lost_compiler = name if lost else None
        return experiment

    @property
    def usage(self) -> Usage:
        """What the results so far have consumed."""
        return self._learning.journal.usage

    @property
    def jobs(self) -> tuple[JobData, ...]:
        """The inputs and raw bits of each job that the analysis reads, in order.

        Example:
            >>> import qiskit_cc as cc
            >>> experiment = Experiment(cc.random_doped_clifford(4, 2, seed=1), [0], "1-3", seed=1)
            >>> experiment.tell(cc.CompressedSampler(seed=1).run(experiment.ask()).result())
            >>> [job] = experiment.jobs
            >>> job.name, job.inputs.shape[1], job.bits.shape[1]
            ('masked bell sampling', 16, 8)
        """
        return tuple(
            JobData(
                job.request.template.name,
                job.request.turns,
                job.request.labels,
                job.record.shots,
                job.record.bits,
                job.record.values,
                job.id,
                job.provenance,
            )
            for job in deepcopy(self._learning.journal.jobs)
            if job.record is not None
        )

    @property
    def provenance(self) -> dict[str, Any]:
        """The record to publish, as plain data: device, job ids, options, seed and versions."""
        return provenance(self._learning.journal)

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
            (8, 16)
            >>> bound = experiment.ask(bound=True)
            >>> len(bound) == len(values), bound[0][0].num_parameters
            (True, 0)
        """
        pubs = self._learning.ask(bound)
        if pubs and self._lost_compiler is not None:
            warn(
                f"a journal cannot store how circuits were transpiled for {self._lost_compiler}; "
                "to get the same again, pass backend= or pass_manager= to Experiment.load"
            )
            self._lost_compiler = None
        return pubs

    def tell(self, result: Any, *, reverse_bits: bool = False) -> None:
        """Take the result of the last ``ask``.

        Args:
            result: That of a Sampler or of IBM's Executor, or for each bound PUB, in order, a dict
                of counts or a list of shots. Outcomes are bit strings, with or without spaces, or
                hexadecimal numbers. The shots may be more or fewer than were asked for.
            reverse_bits: Bit 0 is the first character, and not the last as in Qiskit. Telling the
                last result again with the other value corrects the order, as ``retell`` does.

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
        self._learning.tell(result, bool(reverse_bits))

    def retell(self, *, reverse_bits: bool) -> None:
        """Read every result that was told so far again, in this bit order. Then go on asking.

        The shots of the first job, and of any other that is still of use, are kept. A job that
        was chosen from misread bits is set aside in the journal, and ``ask`` gives the right one.

        Args:
            reverse_bits: What ``tell`` should have been given.
        """
        self._learning.retell(bool(reverse_bits))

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
        self._learning.check_order()
        journal = self._learning.journal
        has_ended = journal.history.cut_short and journal.open_job is None
        if not has_ended and (request := self._learning.run.missing_request()) is not None:
            way_out = "give its result to tell()"
            if journal.open_job is None:
                way_out = f"get it with ask(), and {way_out}"
            raise RunError(
                f"the data are not complete: job {len(journal.history.records) + 1} "
                f"({request.template.name}, {len(request.turns):,} circuits) is missing; {way_out}"
            )
        return self._learning.decoder(message, readout)

    def save(self, path: PathLike) -> None:
        """Write the journal, atomically. A job that was asked for and not told is kept too.

        Raises:
            InputError: The file is a journal with data that this experiment lacks.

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
        save_copy(path, self._learning.journal)

    def __repr__(self) -> str:
        return f"<Experiment on {self._learning.task.num_qubits} qubits: {self.usage} so far>"
