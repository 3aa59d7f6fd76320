"""The decoder's file format, which ``docs/formats.md`` describes."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import stim
from qiskit.quantum_info import Clifford

from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.algebra.convert import read_paulis, to_clifford, to_label, to_tableau
from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.algebra.paulis import anticommute, label, pack, support_mask
from qiskit_cc.arguments import MAX_QUBITS, fraction, one_of, qubit_set, whole_number
from qiskit_cc.decoder.evidence import GIVEN, Evidence, Origin
from qiskit_cc.files.store import from_fields, read_record, typed, write_record
from qiskit_cc.files.text import PathLike
from qiskit_cc.learning.findings import Entry, Findings, Signals, Survey
from qiskit_cc.learning.selection import Choice, choose
from qiskit_cc.learning.task import METHODS
from qiskit_cc.migrate import records
from qiskit_cc.results import Usage

VERSION = 5
_LARGEST_FIGURE = 1.5
"""Every stored figure is a probability or an entry, at most 1 in size but for its shot noise."""


def save(path: PathLike, evidence: Evidence, clifford: Clifford) -> None:
    """Write a decoder's evidence and its V."""
    findings, choice, origin = evidence.learned, evidence.choice, evidence.origin
    group, signals, tableau = findings.group, findings.signals, to_tableau(clifford)
    n = group.num_qubits
    record = {
        "num_qubits": n,
        "message": evidence.message,
        "readout": evidence.readout,
        "observed": findings.observed,
        "complete_on": findings.complete_on,
        "clean_share": findings.clean_share,
        **asdict(origin),
        **_labels(group),
        "fidelity": choice.fidelity,
        "fidelity_stderr": choice.stderr,
        "success_probability": choice.success,
        "deterministic_pairs": _labels(PreservedGroup(n, choice.deterministic)),
        "clifford_pairs": _labels(PreservedGroup(n, choice.clifford)),
        "doubts": findings.doubts,
        "caveats": findings.caveats,
        "cut_short": findings.cut_short,
        "steps": findings.steps,
        "wires": findings.wires,
        "noisy": findings.noisy,
        "assumed_exact": findings.assumed_exact,
        "signals": signals and signals.strengths,
        "confidences": signals and signals.confidences,
        "least_entry": signals and signals.least_entry,
        "resolution": signals and signals.resolution,
        "survey": findings.survey and findings.survey._asdict(),
        "entries": [
            [*(label(part, n) for part in pairs.parts(entry.pair, n)), *entry[1:]]
            for entry in findings.entries
        ],
        "clifford": {
            "x": [to_label(tableau.x_output(qubit)) for qubit in range(n)],
            "z": [to_label(tableau.z_output(qubit)) for qubit in range(n)],
        },
    }
    write_record(path, "decoder", VERSION, record)


def load(path: PathLike) -> tuple[Evidence, Clifford]:
    """Read a decoder's evidence and its V from a file of any version.

    Raises:
        InputError: The file is not a decoder, or its parts contradict each other.
    """
    with read_record(path, "decoder", VERSION) as stored:
        record = records.decoder(stored)
        n = whole_number("num_qubits", record["num_qubits"], 1, MAX_QUBITS)
        message, readout, observed = (
            qubit_set(key, typed(record[key], list, key), n)
            for key in ("message", "readout", "observed")
        )
        findings, tableau = _read_findings(record, n, observed), _read_clifford(record, n)
        _check_generators(findings.group, observed)
        if not set(observed).issuperset(readout):
            raise ValueError("the readout is not among the observed outputs")
        if record["deterministic_pairs"] is None:
            choice = choose(findings, message, readout)
        else:
            choice = _read_choice(record, n, message)
        _check_choice(findings.within(readout), choice, readout, tableau)
        if record.get("wires") is not None:
            findings = _with_wires(findings, record["wires"], observed, tableau)
        return Evidence(findings, readout, choice, _read_origin(record)), to_clifford(tableau)


def _check_choice(
    findings: Findings, choice: Choice, readout: Sequence[int], clifford: stim.Tableau
) -> None:
    deterministic = findings.extended_by(choice.deterministic)
    mapped = findings.extended_by(choice.clifford)
    _check_generators(deterministic, readout)
    _check_generators(mapped, readout)
    if not mapped.agrees_with(clifford):
        raise ValueError("the Clifford does not map the generators to their images")
    operators = [pair for pair, _ in deterministic.pairs]
    if any(anticommute(pair, other) for pair, _ in choice.deterministic for other in operators):
        raise ValueError("the deterministic decoder's pairs do not commute as they must")


def _read_origin(record: Mapping[str, Any]) -> Origin:
    origin = from_fields(Origin, record, usage=from_fields(Usage, record["usage"]))
    one_of("method", origin.method, [m for m in (*METHODS, GIVEN) if m != "auto"])
    for key in ("tolerance", "failure_probability"):
        fraction(key, record[key])
    for key, count in asdict(origin.usage).items():
        whole_number(key, count, 0)
    return origin


def _labels(group: PreservedGroup) -> dict[str, list[str]]:
    return {key: list(map(to_label, getattr(group, key))) for key in ("generators", "images")}


def _read_findings(record: Mapping[str, Any], n: int, observed: tuple[int, ...]) -> Findings:
    group, signals, survey = _read_group(record, n), None, None
    if record["signals"] is not None:
        signals = from_fields(Signals, {**record, "strengths": record["signals"]})
        for key in ("signals", "confidences"):
            if len(_figures(record[key], key)) != len(group):
                raise ValueError(f"{key} does not have one entry for each generator")
        _figures([signals.least_entry], "least_entry")
    if record["survey"] is not None:
        survey = from_fields(Survey, record["survey"])
        qubit_set("survey", {*survey.readout, *survey.reached}, n)
    entries, outside = [], ~support_mask(observed)
    for pauli, image, *numbers, is_shared in typed(record["entries"], list, "entries"):
        p, q = map(pack, _paulis([pauli, image], "entries", n))
        if p & outside:
            raise ValueError("an entry's Pauli is not on the readout")
        weight, value, stderr = _figures(numbers, "entries")
        is_shared = typed(is_shared, bool, "entries")
        entries.append(Entry(pairs.join(p, q, n), weight, value, stderr, is_shared))
    _figures([record["clean_share"]], "clean_share")
    return from_fields(
        Findings,
        record,
        group=group,
        entries=tuple(entries),
        signals=signals,
        survey=survey,
        wires=None,
    )


def _with_wires(
    findings: Findings, listed: Any, readout: Sequence[int], clifford: stim.Tableau
) -> Findings:
    n = len(clifford)
    wires, identity = qubit_set("wires", typed(listed, list, "wires"), n), stim.Tableau(n)
    idle = set(range(n)).difference(wires)
    outside = support_mask([*idle, *(n + qubit for qubit in idle)])
    if (
        idle.intersection([*readout, *(findings.survey.reached if findings.survey else ())])
        or any(entry.pair & outside for entry in findings.entries)
        or any(clifford.x_output(qubit) != identity.x_output(qubit) for qubit in idle)
        or any(clifford.z_output(qubit) != identity.z_output(qubit) for qubit in idle)
    ):
        raise ValueError("the decoder acts on a qubit that is not among its wires")
    return replace(findings, wires=wires)


def _read_choice(record: Mapping[str, Any], n: int, message: tuple[int, ...]) -> Choice:
    deterministic, clifford = (
        _read_group(record[key], n).pairs for key in ("deterministic_pairs", "clifford_pairs")
    )
    keys = ("fidelity", "fidelity_stderr", "success_probability")
    figures = [_figures([record[key]], key)[0] for key in keys]
    if min(figures) < 0:
        raise ValueError("a fidelity or a probability is negative")
    return Choice(message, deterministic, clifford, *figures)


def _read_clifford(record: Mapping[str, Any], n: int) -> stim.Tableau:
    xs, zs = (_paulis(record["clifford"][key], key, n) for key in "xz")
    if len(xs) != n or len(zs) != n:
        raise ValueError(f"the Clifford does not have {n} qubits")
    try:
        return stim.Tableau.from_conjugated_generators(xs=xs, zs=zs)
    except ValueError:
        raise ValueError("the rows of the Clifford do not commute as they must") from None


def _read_group(record: Mapping[str, Any], n: int) -> PreservedGroup:
    sides = (_paulis(record[key], key, n) for key in ("generators", "images"))
    return PreservedGroup.from_paulis(n, *sides)


def _check_generators(group: PreservedGroup, readout: Sequence[int]) -> None:
    packed, outside = group.packed_generators, ~support_mask(readout)
    if gf2.relations(packed) or any(pauli & outside for pauli in packed):
        raise ValueError("the generators are not independent Paulis on the readout")


def _paulis(labels: Any, key: str, num_qubits: int) -> list[stim.PauliString]:
    paulis = read_paulis(typed(labels, list[str], key), key)
    if paulis and len(paulis[0]) != num_qubits:
        raise ValueError(f"the Paulis of {key} do not have {num_qubits} qubits")
    return paulis


def _figures(stored: Any, key: str) -> list[float]:
    values: list[float] = typed(stored, list[float], key)
    if wrong := [value for value in values if not abs(value) <= _LARGEST_FIGURE]:
        raise ValueError(f"{key} holds {wrong[0]!r}, which is out of range")
    return values
