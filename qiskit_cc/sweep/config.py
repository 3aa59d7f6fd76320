"""Read a sweep's configuration into the instances to run. ``docs/sweeps.md`` lists the keys."""

import glob
import itertools
import math
import os
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit

from qiskit_cc.arguments import (
    MAX_QUBITS,
    factor,
    fraction,
    one_of,
    qubit_set,
    radians,
    suggestion,
    whole_number,
)
from qiskit_cc.compression.known_circuit import KnownCircuit
from qiskit_cc.errors import InputError, about, collected_notes, printable, warn
from qiskit_cc.files.circuits import load_circuit
from qiskit_cc.files.text import PathLike, display_name, read_text
from qiskit_cc.learning.task import METHODS, TOLERANCE
from qiskit_cc.recovery.protocols import PROTOCOLS, SHOTS, Checks
from qiskit_cc.run.compiler import DEFAULT, check_backend_name, names_device
from qiskit_cc.scrambler.digest import fingerprint
from qiskit_cc.scrambler.gates import unroll
from qiskit_cc.scrambler.prepare import prepare_scrambler
from qiskit_cc.scramblers import DOPED_MODELS, ISING_ANGLES, LAYERED, MODELS, default_depth
from qiskit_cc.sweep.grid import Instance, Sweep, first_qubits, is_exact, last_qubits, qubits_text

# A user's own circuits. Each is read once, so a file that changes midway changes no row.

_DIGITS = 16
"""Those of the digest that a row stores. Two circuits share them with a chance of 2^-64."""
_NUMBER = re.compile(r"([0-9]+(?:\.[0-9]+)?)")


class UserCircuit(NamedTuple):
    """A checked circuit, with its number of non-Clifford rotations and a digest of its gates."""

    name: str
    circuit: QuantumCircuit
    t: int
    fingerprint: str


def read_circuits(given: Any, folder: Path) -> list[UserCircuit]:
    """The value of the key ``circuits``. Paths start from ``folder``."""
    found: dict[str, UserCircuit] = {}
    for label, source in _named(given, folder):
        name = printable(label)
        if not name.strip():
            raise InputError("a circuit has an empty name; give it one")
        read = _read(name, source)
        if found.setdefault(name, read).fingerprint != read.fingerprint:
            raise InputError(
                f"two different circuits are called {name!r}; name them in a table, as in "
                "circuits = { first = ..., second = ... }"
            )
    if not found:
        raise InputError("circuits is empty; give at least one file")
    return list(found.values())


def numbers_in_names(names: Sequence[str]) -> dict[str, float]:
    """The number that tells each name from the others, or nothing if no number does.

    Example:
        >>> numbers_in_names(["n7/step_2.qasm", "n7/step_10.qasm"])
        {'n7/step_2.qasm': 2.0, 'n7/step_10.qasm': 10.0}
    """
    try:
        numbers = [float(name) for name in names]
    except ValueError:
        numbers = _differing_numbers(names)
    if len(set(numbers)) < len(names) or not all(map(math.isfinite, numbers)):
        return {}
    return dict(zip(names, numbers, strict=True))


def _differing_numbers(names: Sequence[str]) -> list[float]:
    """The numbers at the one place where the names differ, if they are otherwise the same."""
    parts = [_NUMBER.split(name) for name in names]  # Text and numbers in turn.
    if len(set(map(len, parts))) > 1:
        return []
    differing = [column for column in zip(*parts, strict=True) if len(set(column)) > 1]
    if len(differing) != 1 or not all(map(_NUMBER.fullmatch, differing[0])):
        return []
    return [float(number) for number in differing[0]]


def _named(given: Any, folder: Path) -> Iterator[tuple[str, Any]]:
    if isinstance(given, Mapping):
        for name, item in given.items():
            yield str(name), _locate(item, folder) if _is_path(item) else item
        return
    for place, item in enumerate(given if isinstance(given, list | tuple) else [given], start=1):
        if _is_path(item):
            for name in _matches(Path(item), folder):
                yield name.as_posix(), _locate(name, folder)
        else:
            # The names that Qiskit makes up differ from one run to the next.
            name = getattr(item, "name", "")
            yield f"circuit {place}" if re.fullmatch(r"(circuit-.*)?", name) else name, item


def _is_path(item: Any) -> bool:
    return isinstance(item, str | os.PathLike)


def _locate(path: str | os.PathLike[str], folder: Path) -> Path:
    located = folder / os.path.expanduser(path)
    return located.absolute() if str(located) == "-" else located  # Not standard input.


def _matches(path: Path, folder: Path) -> list[Path]:
    """The file of that name or, if there is none, those that it matches as a pattern."""
    if os.path.lexists(_locate(path, folder)) or not re.search(r"[*?]", str(path)):
        return [path]
    names = glob.glob(os.path.expanduser(path), root_dir=folder)
    if not names:
        raise InputError(f"no file matches {_locate(path, folder)}; check the pattern")
    return [Path(name) for name in sorted(names, key=_natural_order)]


def _natural_order(name: str) -> list[Any]:
    """The key that puts step_2 before step_10."""
    parts = _NUMBER.split(name)  # Text and numbers in turn.
    return [float(part) if place % 2 else part for place, part in enumerate(parts)]


def _read(name: str, source: Any) -> UserCircuit:
    if isinstance(source, dict):  # TOML reads the key 0.5 as the table 0 with the key 5.
        raise InputError(
            f'circuits holds a table under {name}; put a name with a dot in quotes, as in "0.5"'
        )
    if isinstance(source, int | float | list | None):
        raise InputError(f"circuits holds {source!r}; give file names in quotes, or circuits")
    loaded = load_circuit(source) if isinstance(source, Path) else source
    with about(name):
        with collected_notes() as notes:
            prepared = prepare_scrambler(loaded)
        # Standard gates reach any worker, which a class from the user's script would not.
        circuit = unroll(prepared.circuit, keep_matrices=True)
        t = len(KnownCircuit(prepared).form.rotations)
    for note in notes:
        warn(f"{name}: {note}", type(note))
    return UserCircuit(name, circuit, t, fingerprint(circuit)[:_DIGITS])


MAX_INSTANCES = 1_000_000
"""It bounds the memory of the grid and its rows, which are all held at once."""
MAX_COMPLETIONS = 1_000_000
MAX_SHOTS = 100_000_000
"""These bound the time of one instance, which shows no progress and cannot be resumed. Either
measures a share to within 0.0005."""
FORMATS = ("png", "pdf", "svg")
_MODEL_KEYS = ("n", "t", "model", "depth", *ISING_ANGLES)
_KEYS = (
    *_MODEL_KEYS,
    *("circuits", "message", "message_size", "readout", "readout_size", "method", "backend"),
    *(
        "noise_scale",
        "protocol",
        "shots",
        "checks",
        "instances",
        "completions",
        "tolerance",
        "seed",
    ),
    *("title", "formats"),
)

Config = PathLike | Mapping[str, Any]
Fields = dict[str, Any]
"""Some of the fields of an ``Instance``."""


def load_config(config: Config) -> Sweep:
    """Read and check a TOML file, or a mapping with the same keys.

    Every count is sized up before anything of that size is built.
    """
    if isinstance(config, Mapping):
        return _expand({k: v for k, v in config.items() if v is not None}, Path())
    name, text = display_name(config), read_text(config)
    try:
        given = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{name}: not a TOML configuration: {error}") from None
    with about(name):
        return _expand(given, Path(config).expanduser().parent)


def plot_formats(value: Any) -> tuple[str, ...]:
    """Checked names of file formats, each once."""
    names = (str(item).lower().lstrip(".") for item in _values("formats", value))
    return tuple(dict.fromkeys(one_of("format", name, FORMATS) for name in names))


def _expand(given: dict[str, Any], folder: Path) -> Sweep:
    for key in given:
        if key not in _KEYS:
            raise InputError(
                f"unknown key {key!r}{suggestion(key, _KEYS)}; the keys are {', '.join(_KEYS)}"
            )
    circuits = _circuits(given, folder)
    scramblers = [_from_circuit(circuit) for circuit in circuits] or _from_models(given)
    methods = [one_of("method", m, METHODS) for m in _axis(given, "method", "auto")]
    is_random = any(scrambler["model"] not in ("", "kicked-ising") for scrambler in scramblers)
    counts = _counts(given.get("instances", 10 if is_random else 1), methods)
    backends = _backends(given)
    messages, readouts = _subsystems(given, "message"), _subsystems(given, "readout")
    axes = (scramblers, messages, readouts, methods, backends, _recoveries(given))
    _check_size(math.prod(map(len, axes)) * max(counts.values()))
    shared: Fields = {
        "tolerance": fraction("tolerance", given.get("tolerance", TOLERANCE)),
        "completions": whole_number("completions", given.get("completions", 0), 0, MAX_COMPLETIONS),
        "seed": whole_number("seed", given.get("seed", 0), 0),
    }
    instances: dict[Instance, None] = {}
    for scrambler, message, readout, method, backend, recovery in itertools.product(*axes):
        fields = {**scrambler, **recovery, **shared, **backend, "method": method}
        fields |= _placed("message", message, scrambler) | _placed("readout", readout, scrambler)
        instances.update({Instance(**fields, instance=i): None for i in range(counts[method])})
    return Sweep(
        "\n".join(map(printable, str(given.get("title", "")).splitlines())),
        list(instances),
        {circuit.name: circuit.circuit for circuit in circuits},
        plot_formats(given.get("formats", FORMATS[0])),
    )


def _backends(given: dict[str, Any]) -> list[Fields]:
    """Each backend with each noise scale. An exact one has no noise to scale."""
    names = [_backend(name) for name in _axis(given, "backend", DEFAULT)]
    scales = [factor("noise_scale", scale) for scale in _axis(given, "noise_scale", 1)]
    if all(map(is_exact, names)) and set(scales) != {1}:
        raise InputError('noise_scale needs a snapshot; add one, as in backend = "fake_kingston"')
    _check_size(len(names) * len(scales))
    pairs = itertools.product(names, scales)
    return [{"backend": name, "noise_scale": 1.0 if is_exact(name) else x} for name, x in pairs]


def _values(key: str, value: Any) -> list[Any]:
    if isinstance(value, np.ndarray):
        _check_size(value.size)
        value = value.tolist()
    if not isinstance(value, list | tuple | range):
        return [value]
    if not value:
        raise InputError(f"{key} is an empty list; give at least one value")
    _check_size(len(value[: MAX_INSTANCES + 1]))  # A range can be too long for len.
    return list(value)


def _axis(given: dict[str, Any], key: str, default: Any = None) -> list[Any]:
    return _values(key, given.get(key, default))


def _numbers(given: dict[str, Any], key: str, least: int, default: int | None = None) -> list[int]:
    return [whole_number(key, item, least, MAX_QUBITS) for item in _axis(given, key, default)]


def _check_size(count: int) -> None:
    if count > MAX_INSTANCES:
        raise InputError(f"the grid has over {MAX_INSTANCES:,} instances; split it")


def _circuits(given: dict[str, Any], folder: Path) -> list[UserCircuit]:
    if "circuits" not in given:
        return []
    if clashing := [key for key in _MODEL_KEYS if key in given]:
        raise InputError(
            f"{clashing[0]} describes random scramblers, and circuits takes their place; remove "
            "one of the two keys"
        )
    return read_circuits(given["circuits"], folder)


def _from_circuit(own: UserCircuit) -> Fields:
    sizes = {"n": own.circuit.num_qubits, "t": own.t, "model": "", "depth": 0}
    return {**sizes, "circuit": own.name, "fingerprint": own.fingerprint}


def _from_models(given: dict[str, Any]) -> list[Fields]:
    models = [one_of("model", model, MODELS) for model in _axis(given, "model", "sandwich")]
    doped = any(model in DOPED_MODELS for model in models)
    for key in ("n", "t") if doped else ("n",):
        if key not in given:
            raise InputError(
                f"the key {key!r} is missing; add a line such as {key} = 4, or list files under "
                "circuits"
            )
    ns, ts = _numbers(given, "n", 1), _numbers(given, "t", 0, 0)
    if any(ts) and not doped:
        raise InputError(f"the {models[0]} model has no T gates to count; remove t, and set depth")
    depths: Sequence[int | None] = _numbers(given, "depth", 0) if "depth" in given else [None]
    chains = _ising_angles(given, models)
    _check_size(len(ns) * len(ts) * len(models) * len(depths) * len(chains))
    return [
        _from_model(model, n, t, depth, angles)
        for n, t, model, depth, angles in itertools.product(ns, ts, models, depths, chains)
    ]


def _from_model(model: str, n: int, t: int, depth: int | None, angles: Fields) -> Fields:
    """One scrambler. What its model has no use for is blank, so that it is not run twice."""
    fields: Fields = {"n": n, "model": model, "circuit": "", "fingerprint": ""}
    if model in DOPED_MODELS:
        return {**fields, "t": t, "depth": depth if depth and model in LAYERED else 0}
    fields.update(t=None, depth=default_depth(model, n) if depth is None else depth)
    return {**fields, **angles} if model == "kicked-ising" else fields


def _ising_angles(given: dict[str, Any], models: list[str]) -> list[Fields]:
    """Each combination of the kicked Ising chain's angles."""
    for key in ISING_ANGLES:
        if key in given and "kicked-ising" not in models:
            raise InputError(f'{key} is an angle of model = "kicked-ising"; add that, or remove it')
    axes = [
        [radians(key, value) for value in _axis(given, key, default)]
        for key, default in ISING_ANGLES.items()
    ]
    _check_size(math.prod(map(len, axes)))
    return [dict(zip(ISING_ANGLES, angles, strict=True)) for angles in itertools.product(*axes)]


def _counts(given: Any, methods: list[str]) -> dict[str, int]:
    counts = given if isinstance(given, Mapping) else dict.fromkeys(methods, given)
    if set(counts) != set(methods):
        raise InputError(f"instances must name exactly the methods {', '.join(methods)}")
    return {method: whole_number("instances", count, 1) for method, count in counts.items()}


def _backend(given: Any) -> str:
    if not isinstance(given, str):
        raise InputError(
            f"backend must be a name, such as 'fake_marrakesh', not {type(given).__name__}: "
            "the rows of a sweep are known by it"
        )
    name = check_backend_name(given)
    if names_device(name):
        raise InputError(
            f"a sweep would spend QPU time on {name} without asking; use a fake backend here, "
            "and 'qiskit-cc decode' for a device"
        )
    return name


def _recoveries(given: dict[str, Any]) -> list[Fields]:
    if "protocol" not in given:
        if stray := [key for key in ("shots", "checks") if key in given]:
            raise InputError(
                f"{stray[0]} are those of a recovery, and none is run; add protocol = "
                '"deterministic"'
            )
        return [{"protocol": "", "recovery_shots": 0}]
    protocols = [one_of("protocol", name, PROTOCOLS) for name in _axis(given, "protocol")]
    shots = [whole_number("shots", count, 1, MAX_SHOTS) for count in _axis(given, "shots", SHOTS)]
    checks = [_checks(value) for value in _axis(given, "checks", 0)]
    if any(checks) and len(set(protocols)) == 1:
        PROTOCOLS[protocols[0]].allow_checks()
    _check_size(len(protocols) * len(shots) * len(checks))
    return [
        {
            "protocol": name,
            "recovery_shots": count,
            "checks": 0 if PROTOCOLS[name].is_heralded else k,
        }
        for name, count, k in itertools.product(protocols, shots, checks)
    ]


def _checks(value: Any) -> Checks:
    if not isinstance(value, str):
        return whole_number("checks", value, 0, 2 * MAX_QUBITS)  # G has no more generators.
    if value != "auto":
        raise InputError(f'checks must be a whole number or "auto", not {value!r}')
    return "auto"


def _subsystems(given: dict[str, Any], key: str) -> list[Any]:
    """The choices of message or readout: each a size as an int, or else the qubits themselves."""
    size = f"{key}_size"
    if key in given and size in given:
        raise InputError(f"{key} lists the qubits, and {size} counts them; give one of the two")
    if key in given:
        return list(_qubit_sets(_axis(given, key)))
    if key == "readout" and size not in given:
        raise InputError(
            "the key 'readout_size' is missing; add a line such as readout_size = 4, or list the "
            "qubits, as in readout = [4, 5, 6, 7]"
        )
    return _numbers(given, size, 1, 1)


def _qubit_sets(items: list[Any]) -> Iterator[Any]:
    """A list of indices is one set, as in ``learn_decoder``. Any other list holds several."""
    if all(isinstance(item, Integral) for item in items):
        yield items
    else:
        yield from ([item] if isinstance(item, Integral) else item for item in items)


def _placed(key: str, choice: Any, scrambler: Fields) -> Fields:
    """A message or a readout on one scrambler."""
    n, name = scrambler["n"], scrambler["circuit"]
    if isinstance(choice, int):
        if choice > n and name:
            raise InputError(f"{name} has {n} qubits, fewer than {key}_size = {choice}; lower it")
        text = (first_qubits if key == "message" else last_qubits)(choice, n)
        return {key: text, f"{key}_size": choice}
    with about(name) if name else nullcontext():
        qubits = qubit_set(key, choice, n)
    return {key: qubits_text(qubits), f"{key}_size": len(qubits)}
