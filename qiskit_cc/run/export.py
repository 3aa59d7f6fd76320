"""A job as a folder of circuit files with a manifest, and its counts as a file.

See ``docs/elsewhere.md``, and "Export manifest" in ``docs/formats.md``.
"""

import json
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from qiskit.circuit import QuantumCircuit

from qiskit_cc.errors import InputError, one_line
from qiskit_cc.files.circuits import circuit_bytes
from qiskit_cc.files.store import check_writable, parse_json, read_record, typed, write_record
from qiskit_cc.files.text import PathLike, display_name, read_text
from qiskit_cc.requests import Request
from qiskit_cc.run.answers import parts_of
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
