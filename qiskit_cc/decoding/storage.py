"""The decoder's file format, which ``docs/formats.md`` describes."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import stim

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.convert import read_paulis, to_clifford, to_label, to_tableau
from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.algebra.paulis import pack, support_mask
from qiskit_cc.files.store import read_record, typed, write_record
from qiskit_cc.files.text import PathLike
from qiskit_cc.inputs.qubits import qubit_set
from qiskit_cc.inputs.values import MAX_QUBITS, fraction, one_of, whole_number
from qiskit_cc.learning.methods import LEARNERS
from qiskit_cc.results import Usage

VERSION = 1
_PLAIN = (
    "message",
    "readout",
    "method",
    "tolerance",
    "failure_probability",
    "doubts",
    "signals",
    "confidences",
    "resolution",
    "steps",
)


def describe(fields: Mapping[str, Any]) -> dict[str, Any]:
    """A decoder's fields as plain data, all but the Clifford."""
    group = fields["_group"]
    return {
        "num_qubits": group.num_qubits,
        **{name: fields[name] for name in _PLAIN},
        "usage": asdict(fields["usage"]),
        "generators": [to_label(pauli) for pauli in group.generators],
        "images": [to_label(image) for image in group.images],
    }


def save(path: PathLike, fields: Mapping[str, Any]) -> None:
    """Write a decoder's fields."""
    tableau = to_tableau(fields["clifford"])
    clifford = {
        "x": [to_label(tableau.x_output(qubit)) for qubit in range(len(tableau))],
        "z": [to_label(tableau.z_output(qubit)) for qubit in range(len(tableau))],
    }
    write_record(path, "decoder", VERSION, {**describe(fields), "clifford": clifford})


def load(path: PathLike) -> dict[str, Any]:
    """Read a decoder's fields."""
    with read_record(path, "decoder", VERSION) as record:
        n = whole_number("num_qubits", record["num_qubits"], 1, MAX_QUBITS)
        readout = qubit_set("readout", typed(record["readout"], list, "readout"), n)
        generators, images = (_paulis(record, key, n) for key in ("generators", "images"))
        xs, zs = (_paulis(record["clifford"], key, n) for key in "xz")
        if len(xs) != n or len(zs) != n:
            raise ValueError(f"the Clifford does not have {n} qubits")
        try:
            tableau = stim.Tableau.from_conjugated_generators(xs=xs, zs=zs)
        except ValueError:
            raise ValueError("the rows of the Clifford do not commute as they must") from None
        packed, outside = [pack(pauli) for pauli in generators], ~support_mask(readout)
        if gf2.relations(packed) or any(pauli & outside for pauli in packed):
            raise ValueError("the generators are not independent Paulis on the readout")
        group = PreservedGroup(n, generators, images)
        if not group.agrees_with(tableau):
            raise ValueError("the Clifford does not map the generators to their images")
        usage = {key: whole_number(key, record["usage"][key], 0) for key in asdict(Usage())}
        return {
            "_group": group,
            "clifford": to_clifford(tableau),
            "message": qubit_set("message", typed(record["message"], list, "message"), n),
            "readout": readout,
            "method": one_of("method", record["method"], LEARNERS),
            "usage": Usage(**usage),
            **{key: fraction(key, record[key]) for key in ("tolerance", "failure_probability")},
            "doubts": tuple(
                typed(d, str, "doubts") for d in typed(record["doubts"], list, "doubts")
            ),
            **{key: _per_generator(record, key, len(images)) for key in ("signals", "confidences")},
            "resolution": typed(record["resolution"], (float, int, type(None)), "resolution"),
            "steps": typed(record["steps"], (int, type(None)), "steps"),
        }


def _paulis(record: Mapping[str, Any], key: str, num_qubits: int) -> list[stim.PauliString]:
    paulis = read_paulis([typed(text, str, key) for text in typed(record[key], list, key)], key)
    if paulis and len(paulis[0]) != num_qubits:
        raise ValueError(f"the Paulis of {key} do not have {num_qubits} qubits")
    return paulis


def _per_generator(record: Mapping[str, Any], key: str, count: int) -> tuple[float, ...] | None:
    if record[key] is None:
        return None
    if len(typed(record[key], list, key)) != count:
        raise ValueError(f"{key} does not have one entry for each generator")
    return tuple(float(typed(value, (int, float), key)) for value in record[key])
