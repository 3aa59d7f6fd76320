"""A run through files: a job's circuits go to a folder with a manifest, and its counts come back.

This is ``qiskit-cc decode --export`` and ``--counts``. See ``docs/elsewhere.md``, and "Export
manifest" in ``docs/formats.md``.
"""

import json
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from qiskit.circuit import QuantumCircuit

from qiskit_cc.arguments import Qubits
from qiskit_cc.decoder.decoder import Decoder
from qiskit_cc.errors import InputError, about, one_line, warn
from qiskit_cc.files.circuits import circuit_bytes
from qiskit_cc.files.store import check_writable, parse_json, read_record, typed, write_record
from qiskit_cc.files.text import PathLike, display_name, read_text
from qiskit_cc.requests import Request
from qiskit_cc.run.answers import parts_of, repeats
from qiskit_cc.run.entrances.learning_run import LearningRun, open_learning, set_up
from qiskit_cc.scrambler.prepare import Scrambler
from qiskit_cc.scrambler.wires import busy_wires

MANIFEST = "manifest.json"
SUFFIXES = {"qasm2": ".qasm", "qasm3": ".qasm3", "cirq": ".qasm", "braket": ".qasm3"}
"""The forms in which a job can be exported, and the suffix of each."""
_VERSION = 1
_CIRCUIT_FILE = re.compile(r"job\d+-\d+\.qasm3?")
_SAVED_BY_IBM = re.compile(r'"(__type__|schema_version)"')
_IBM_TYPES = (
    "PrimitiveResult",
    "SamplerPubResult",
    "PubResult",
    "DataBin",
    "BitArray",
    "ndarray",
    "Result",
)
_NOT_THE_NAME = re.compile(r"^.*[/\\]|\.qasm3?$")  # The folder and the suffix of a file.


def circuit_names(job: int, count: int) -> list[str]:
    """The files of a job without their suffix. They sort into the order of the circuits."""
    digits = max(len(str(count - 1)), 4)  # At least four, so that most jobs' names look alike.
    return [f"job{job}-{index:0{digits}}" for index in range(count)]


def journal_of(folder: Path) -> Path | None:
    """The journal that an earlier export to this folder came from, if it is still there."""
    if not (folder / MANIFEST).exists():
        return None
    with read_record(folder / MANIFEST, "manifest", _VERSION) as record:
        path = folder.resolve() / typed(record["journal"], str, "journal")
    path = _relative(path, Path.cwd())
    return path if path.is_file() else None


def write_job(
    folder: Path,
    journal: Path,
    job: int,
    request: Request,
    circuits: Sequence[QuantumCircuit],
    form: str,
) -> None:
    """Put a job in place of the one that the folder held. The manifest comes last.

    Args:
        folder: Where the files go.
        journal: The file that waits for the job's counts.
        job: Its number, from 1.
        request: What the method asked for.
        circuits: One for each input, with no parameter left.
        form: A key of ``SUFFIXES``.
    """
    circuit_bytes(circuits[0], form)  # A form that cannot hold the gates must cost no old file.
    names = [name + SUFFIXES[form] for name in circuit_names(job, len(circuits))]
    _remove_circuits(folder)
    for name, circuit in zip(names, circuits, strict=True):
        try:
            (folder / name).write_bytes(circuit_bytes(circuit, form))
        except OSError as error:
            raise OSError(error.errno, f"cannot write {folder / name}: {error.strerror}") from None
    # Braket's form leaves out the qubits that are not in use.
    width = len(busy_wires(circuits[0])) if form == "braket" else circuits[0].num_qubits
    fields = {
        "job": job,
        "purpose": request.template.name,
        "language": form,
        "num_qubits": width,
        "num_bits": circuits[0].num_clbits,
        "shots": request.shots,
        "circuits": names,
    }
    _write_manifest(folder, journal, {"finished": False, **fields})


def write_finished(folder: Path, journal: Path) -> None:
    """Leave nothing in the folder that could be run again by mistake."""
    _remove_circuits(folder)
    _write_manifest(folder, journal, {"finished": True, "circuits": []})


class CountsFile(NamedTuple):
    """The results in a file: a list in the order of the circuits, or a dict by their files."""

    results: list[Any] | dict[str, Any]

    def of_job(self, job: int, request: Request) -> list[Any]:
        """One result for each circuit of this job, in order."""
        if isinstance(self.results, list):
            return self.results
        count = len(request.turns)
        given = {_NOT_THE_NAME.sub("", key): value for key, value in self.results.items()}
        names = circuit_names(job, count)
        missing = [name for name in names if name not in given]
        if not any(_CIRCUIT_FILE.fullmatch(f"{name}.qasm") for name in given):
            raise InputError(
                f"this is an object with the keys {list(self.results)!r:.80}, where the names of "
                "the circuits' files were expected; give those, or a list of counts, or a result "
                "that was saved with RuntimeEncoder"
            )
        if missing or len(self.results) != count:
            first = f", the first missing being {missing[0]}" if missing else ""
            raise InputError(
                f"job {job} has {count} circuits, and of the {len(self.results)} results here "
                f"{count - len(missing)} are for them{first}; give counts for exactly the files "
                "that the manifest lists"
            )
        return [given[name] for name in names]


def read_counts(path: PathLike) -> CountsFile:
    """Read a JSON list of results, an object with the files as keys, or a saved result of IBM's."""
    shown = display_name(path)
    text = read_text(path)
    data = parse_json(text, shown, "JSON", "write each outcome's count once, with json.dump")
    if _SAVED_BY_IBM.search(text):
        return CountsFile(_decoded_as_ibm(text, data, shown))
    if not isinstance(data, list | dict):
        raise InputError(f"{shown}: this holds no counts; write one result for each circuit")
    if isinstance(data, dict) and not any(isinstance(item, list | dict) for item in data.values()):
        return CountsFile([data])  # The counts of a job's only circuit.
    return CountsFile(data)


def _decoded_as_ibm(text: str, data: Any, shown: str) -> Any:
    """The results in what ``RuntimeEncoder`` wrote, or in what the service holds for a job."""
    from qiskit_ibm_runtime import RuntimeDecoder

    def decode(item: dict[str, Any]) -> Any:
        """The decoder would also build any class that a file names, so it sees only these."""
        if "__type__" not in item:
            return item
        return RuntimeDecoder().object_hook(item) if item["__type__"] in _IBM_TYPES else None

    try:
        if isinstance(data, dict) and "schema_version" in data and "__type__" not in text:
            from qiskit_ibm_runtime.decoders.executor.decoder import ExecutorResultDecoder

            return parts_of(ExecutorResultDecoder.decode(text))
        result = json.loads(text, object_hook=decode)
        return result if isinstance(result, dict) else parts_of(result)
    except Exception as error:  # Whatever a damaged file makes those decoders raise.
        raise InputError(
            f"{shown}: this is a saved result of IBM's, which qiskit-ibm-runtime cannot read "
            f"({one_line(error)}); save it again, or write its counts with json.dump"
        ) from None


def _remove_circuits(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    check_writable(folder / MANIFEST)
    for path in folder.iterdir():
        if _CIRCUIT_FILE.fullmatch(path.name):
            check_writable(path).unlink()


def _write_manifest(folder: Path, journal: Path, fields: dict[str, Any]) -> None:
    relative = _relative(journal.resolve(), folder.resolve()).as_posix()
    write_record(folder / MANIFEST, "manifest", _VERSION, {"journal": relative, **fields})


def _relative(path: Path, start: Path) -> Path:
    """The way from ``start`` to an absolute path. Across Windows drives, that path itself."""
    try:
        return Path(os.path.relpath(path, start))
    except ValueError:
        return path


class NextJob(NamedTuple):
    """The job that a run still needs, numbered from 1, and the journal that waits for it."""

    number: int
    request: Request
    journal: Path
    noiseless: bool


def take_step(
    scrambler: Scrambler,
    message: Qubits,
    readout: Qubits,
    *,
    journal: PathLike | None,
    counts: PathLike | None,
    reverse_bits: bool = False,
    folder: Path | None,
    form: str,
    **keywords: Any,
) -> Decoder | NextJob:
    """Take the counts, if any, and then export to the folder, if any. The journal stays locked.

    Args:
        journal: None finds it by its automatic name.
        counts: A file with the counts of the job that was exported last.
        reverse_bits: Bit 0 is the first character of an outcome. With no counts, or with the
            last ones again, this corrects all counts that the journal has taken.
        folder: Where the next job goes.
        form: The language of its circuits, a key of ``SUFFIXES``.
        keywords: Those of ``Experiment``.

    Returns:
        The decoder, or the job that is needed first.
    """
    setup = set_up(
        scrambler, (message, readout), caller_runs=True, journal=journal or True, **keywords
    )
    with open_learning(setup) as learning:
        path = learning.journal.path
        assert path is not None
        corrects = reverse_bits and any(
            job.told and not job.reverse_bits for job in learning.journal.jobs
        )
        if counts is not None:
            _take_counts(learning, counts, reverse_bits)
        elif corrects:
            learning.retell(reverse_bits)
        elif folder is None and not learning.journal.history.records:
            raise InputError(
                f"there are no counts in {path} to reverse; give them with --counts, or name the "
                "journal that has them with --journal"
            )
        changed = counts is not None or corrects
        if changed:
            learning.journal.save()  # At once, since asking for more can fail.

        pubs = [] if folder is None else learning.ask(bound=True)
        request = learning.run.missing_request()
        if pubs or changed:
            learning.journal.save()
        if request is not None:
            number = len(learning.journal.history.records) + 1
            if folder is not None:
                write_job(folder, path, number, request, [pub[0] for pub in pubs], form)
            return NextJob(number, request, path, learning.task.noiseless)
        if folder is not None:
            try:
                write_finished(folder, path)
            except (OSError, InputError) as error:  # That must not cost the decoder.
                warn(f"{folder} still shows the last job: {error}")
        return learning.decoder(message, readout)


def _take_counts(learning: LearningRun, counts: PathLike, reverse_bits: bool) -> None:
    """Give the open job its counts. Those of the job before are a correction, or a repeat."""
    journal, path, shown = learning.journal, learning.journal.path, display_name(counts)
    if not journal.jobs:
        raise InputError(
            f"no exported job is waiting for {shown}, as there is none in {path}; repeat the "
            "command that exported it with --counts added, or name its journal with --journal"
        )
    results = read_counts(counts)
    records = journal.history.records
    if records:
        try:
            as_last = results.of_job(len(records), records[-1].request)
        except InputError:
            as_last = None  # They are named for the files of another job.
        if as_last is not None and learning.corrects_order(as_last, reverse_bits):
            learning.retell(reverse_bits)
            return
        if journal.open_job is None:
            if as_last is None or not repeats(records[-1], as_last, reverse_bits=reverse_bits):
                raise InputError(
                    f"no exported job is waiting for {shown}: all {len(records)} in {path} have "
                    "their counts; repeat the command with --export FOLDER and without --counts"
                )
            warn(f"{shown} was taken already, as the counts of job {len(records)}")
            return
    with about(shown):
        learning.tell(results.of_job(len(journal.jobs), journal.jobs[-1].request), reverse_bits)
