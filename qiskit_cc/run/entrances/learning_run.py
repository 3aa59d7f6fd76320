"""A learning run, from a caller's keywords through its open journal to its decoder.

``learn_decoder`` lets it run to the end. ``Experiment`` and the command line's ``--export`` take
it one job at a time. See ``docs/architecture.md``, "A run, step by step".
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

from qiskit.circuit import QuantumCircuit

from qiskit_cc.arguments import Qubits, format_qubits, qubit_set
from qiskit_cc.decoder.decoder import Decoder, make_decoder
from qiskit_cc.decoder.evidence import Origin
from qiskit_cc.errors import InputError, counted, warn, warn_of_doubts
from qiskit_cc.learning import methods
from qiskit_cc.learning.task import MethodOptions, Task
from qiskit_cc.migrate.digests import digest_doubts
from qiskit_cc.migrate.learning import with_its_v
from qiskit_cc.run.answers import parts_of, read_answer, repeats
from qiskit_cc.run.entrances.stored_task import continue_task, naming_settings, settings_of
from qiskit_cc.run.journal.bit_order import read_again
from qiskit_cc.run.journal.journal import Journal
from qiskit_cc.run.journal.opening import open_journal
from qiskit_cc.run.journal.provenance import provenance
from qiskit_cc.run.loop import Run
from qiskit_cc.run.machine import Machine
from qiskit_cc.run.settings import Settings, from_keywords
from qiskit_cc.scrambler.prepare import PreparedScrambler, Scrambler, prepare_scrambler

COPIES = 2
"""Bell sampling runs two copies of the scrambler side by side, and no circuit is wider."""


class SetUp(NamedTuple):
    """A caller's arguments, checked. Nothing has been contacted, read or run yet.

    Attributes:
        scrambler: What the journal has to belong to.
        circuit: Its gates as they go into the method's circuits.
        task: What the method is to learn.
        machine: Where the circuits run, or what they are transpiled for.
    """

    scrambler: PreparedScrambler
    circuit: QuantumCircuit
    task: Task
    machine: Machine


def set_up(
    scrambler: Scrambler,
    subsystems: tuple[Qubits | None, Qubits] | None,
    *,
    caller_runs: bool = False,
    observed: Qubits | None = None,
    candidate: str | None = None,
    **options: Any,
) -> SetUp:
    """Check the arguments of a learning run. The keywords are those of ``learn_decoder``.

    Args:
        scrambler: As the caller gave it, or prepared already.
        subsystems: The message, if there is one, and the readout. None has no message, and reads
            every qubit that is not idle.
        caller_runs: The caller runs the circuits, so nothing is known of where bits come from.
        candidate: The one Pauli on the readout whose image is asked for.
        options: The fields of ``Settings`` and ``MethodOptions``.
    """
    settings, how = from_keywords(Settings, options), from_keywords(MethodOptions, options)
    if caller_runs:
        settings = replace(settings, dynamical_decoupling=False)
    if caller_runs and settings.backend is None and settings.noiseless is None:
        settings = replace(settings, noiseless=False)
    prepared = prepare_scrambler(scrambler, angle_tolerance=settings.angle_tolerance)
    if subsystems is None:
        wire_map = prepared.wire_map()
        message, readout, seen = None, wire_map.wires, None
    else:
        if subsystems[0] is None:
            message, readout = None, qubit_set("readout", subsystems[1], prepared.num_qubits)
        else:
            message, readout = prepared.subsystems(subsystems[0], subsystems[1])
        seen = None if observed is None else _observed(observed, readout, prepared.num_qubits)
        wire_map = prepared.wire_map(also=(message or ()) + (seen or readout))
    machine = Machine(settings, COPIES * wire_map.width)
    if seen is None and not machine.noiseless and how.method not in ("bell", "paper"):
        seen = wire_map.wires
    if candidate and machine.noiseless:
        how = replace(how, method="paper")
    task = Task(
        **vars(how),
        num_qubits=prepared.num_qubits,
        message=message,
        readout=readout,
        noiseless=machine.noiseless,
        estimator=settings.estimator is not None,
        observed=seen,
        candidate=candidate,
        wires=wire_map.stored,
        angle_tolerance=prepared.angle_tolerance,
        assumed_exact=machine.noiseless and (caller_runs or not machine.known_exact),
    )
    circuit = prepared.circuit
    if not caller_runs:
        circuit = machine.to_run(circuit, prepared.angle_tolerance)
    return SetUp(prepared, circuit, task, machine)


def _observed(given: Qubits, readout: tuple[int, ...], num_qubits: int) -> tuple[int, ...]:
    observed = tuple(sorted(qubit_set("observed", given, num_qubits)))
    if missing := [qubit for qubit in readout if qubit not in observed]:
        raise InputError(
            f"observed lacks readout qubit {format_qubits(missing)}; it has to hold all the readout"
        )
    return observed


@contextmanager
def open_learning(setup: SetUp) -> Iterator["LearningRun"]:
    """Begin a run, or go on with the one in its journal, which stays locked meanwhile."""
    task, machine = setup.task, setup.machine
    settings = settings_of(task, machine)
    named_by = naming_settings(task, settings)
    with open_journal(machine, setup.scrambler, settings, named_by) as journal:
        if journal.version is not None:
            task = continue_task(journal, task, machine)
        yield LearningRun(task, setup.circuit, journal, machine)


@dataclass
class LearningRun:
    """A method joined to its scrambler, journal and machine.

    Attributes:
        task: What is learned. With a stored journal, its readout may hold the caller's and more.
        circuit: The scrambler, or None if only its journal is at hand.
        run: ``run.finish()`` runs every job, and ``run.missing_request()`` says what is left.
    """

    task: Task
    circuit: QuantumCircuit | None
    journal: Journal
    machine: Machine
    run: Run = field(init=False)

    def __post_init__(self) -> None:
        self.run = self._run_on(self.journal)
        if self.circuit is not None and not self.journal.history.finished:
            warn_of_doubts(digest_doubts(self.journal))  # Before more is spent on those bits.

    def _run_on(self, journal: Journal) -> Run:
        method, build = partial(methods.requests, self.task), None
        if self.circuit is not None:
            build = partial(methods.build_circuit, self.task, self.circuit)
        return Run(method, build, journal, self.machine, max_shots=self.task.max_shots)

    def decoder(self, message: Qubits | None = None, readout: Qubits | None = None) -> Decoder:
        """Analyse the bits of a run that asks for no more, and build the decoder.

        Args:
            message: Any input qubits. By default, the task's.
            readout: Any outputs that were observed. By default, the task's.
        """
        self.check_order()
        task, journal, history = self.task, self.journal, self.journal.history
        message = task.message if message is None else message
        if message is None:
            raise InputError("this journal does not record a message; pass message=")
        if task.noiseless and any(job.told for job in journal.jobs):
            task = replace(task, assumed_exact=True)
        state = len(history.records), history.cut_short
        findings = history.remember("findings", state, partial(methods.analyse, task, history))
        findings = replace(findings, doubts=findings.doubts + digest_doubts(journal))
        origin = Origin(
            method=methods.method_used(task, history),
            usage=journal.usage,
            tolerance=task.tolerance,
            failure_probability=task.failure_probability,
            provenance=provenance(journal),
        )
        readout = task.readout if readout is None else readout
        rng, compiler = history.completion_rng(), self.machine.compiler
        decoder = make_decoder(findings, origin, message, readout, rng, compiler)
        return with_its_v(decoder, journal)

    def ask(self, bound: bool) -> list[tuple[Any, ...]]:
        """The next job as PUBs for the caller to run, or [] when there is none."""
        self.check_order()
        job = self.run.next_job()
        return [] if job is None else self.run.hand_out(job, bound)

    def tell(self, result: Any, reverse_bits: bool) -> None:
        """Take the caller's result of the open job. See ``Experiment.tell``."""
        parts, journal = parts_of(result), self.journal
        if self.corrects_order(parts, reverse_bits):
            self.retell(reverse_bits)
            return
        job, answered = journal.open_job, len(journal.history.records)
        if job is None:
            way_out = "call ask() for the next, and save() after it if tell() follows a load()"
            if journal.history.finished:
                way_out = "learning is complete, so call decoder()"
            raise InputError(
                f"no job is waiting for a result: each that was asked for has been told; {way_out}"
            )
        record = read_answer(job.request, parts, reverse_bits=reverse_bits)
        # Rounds can repeat their circuits, so an old result would fit, and count as new evidence.
        if self._is_last_result(parts, reverse_bits):
            raise InputError(
                f"this result is the same, shot for shot, as that of job {answered}; run the "
                f"circuits of job {answered + 1}, with another seed if they are simulated"
            )
        orders = {told.reverse_bits for told in journal.jobs if told.told}
        trial = replace(journal.history, records=[*journal.history.records, record])
        if cause := methods.contradiction(self.task, trial):
            if orders != {not reverse_bits}:
                kept = f"; the {counted(answered, 'job')} before it stay" if answered else ""
                raise InputError(f"job {answered + 1} was not taken: {cause}{kept}")
            job.reverse_bits = reverse_bits  # The earlier counts were told in the other order too.
            self.run.take(record)
            self.retell(reverse_bits)
            return
        job.reverse_bits = reverse_bits
        self.run.take(record)

    def check_order(self) -> None:
        """Refuse to go on from told counts that are in the other bit order."""
        first = self.journal.jobs[0] if self.journal.jobs else None
        if first and first.told and methods.reads_backwards(self.task, self.journal.history):
            raise InputError(
                "the counts make sense only when read backwards, and are kept; call "
                f"experiment.retell(reverse_bits={not first.reverse_bits}), or repeat the last "
                f"command {'without' if first.reverse_bits else 'with'} --reverse-bits"
            )

    def corrects_order(self, result: Any, reverse_bits: bool) -> bool:
        """Whether this is the last told result once more, to be read in the other bit order."""
        answered = [job for job in self.journal.jobs if job.record is not None]
        if not answered or not answered[-1].told or answered[-1].reverse_bits == reverse_bits:
            return False
        return self._is_last_result(result, answered[-1].reverse_bits)

    def retell(self, reverse_bits: bool) -> None:
        """Read every told result again in this bit order. See ``Experiment.retell``."""
        if not any(job.told and job.reverse_bits != reverse_bits for job in self.journal.jobs):
            order = "reversed" if reverse_bits else "Qiskit's"
            warn(f"all counts told so far were read in {order} bit order already; nothing changed")
            return
        read_again(self.journal, reverse_bits, lambda trial: self._run_on(trial).missing_request())
        self.run = self._run_on(self.journal)

    def _is_last_result(self, result: Any, reverse_bits: bool) -> bool:
        """Where all shots agree, an equal result is no sign of a repeat while a job is open."""
        records = self.journal.history.records
        if not records or not repeats(records[-1], result, reverse_bits=reverse_bits):
            return False
        bits = records[-1].bits
        return self.journal.open_job is None or bool((bits != bits[:1]).any())
