"""Read a sweep's TOML file into the instances to run."""

import itertools
import math
import tomllib
from dataclasses import dataclass
from typing import Any, NamedTuple

from qiskit_cc.errors import InputError
from qiskit_cc.execution.backends import DEFAULT, check_backend_name, names_device
from qiskit_cc.files.text import PathLike, display_name, read_text
from qiskit_cc.inputs.values import MAX_QUBITS, fraction, one_of, suggestion, whole_number
from qiskit_cc.learning.task import METHODS, TOLERANCE
from qiskit_cc.scramblers import LAYERED, MODELS

MAX_INSTANCES = 1_000_000
GRID = ("n", "t", "message_size", "readout_size", "model", "depth", "method", "backend")
_DEFAULTS: dict[str, Any] = {
    "message_size": 1,
    "model": "sandwich",
    "depth": 0,
    "method": "auto",
    "backend": DEFAULT,
    "title": "",
    "instances": 10,
    "completions": 0,
    "tolerance": TOLERANCE,
    "seed": 0,
}


class Instance(NamedTuple):
    """One learning run. The message is the first qubits, and the readout the last."""

    n: int
    t: int
    message_size: int
    readout_size: int
    model: str
    depth: int
    method: str
    backend: str
    tolerance: float
    completions: int
    seed: int
    instance: int


@dataclass(frozen=True)
class Sweep:
    """A configuration, expanded."""

    title: str
    instances: list[Instance]


def load_config(path: PathLike) -> Sweep:
    """Read and check a configuration. ``docs/sweeps.md`` lists the keys."""
    name, text = display_name(path), read_text(path)
    try:
        return _expand(tomllib.loads(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{name}: not a TOML configuration: {error}") from None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _expand(given: dict[str, Any]) -> Sweep:
    known = list(dict.fromkeys([*GRID, *_DEFAULTS]))
    for key in given:
        if key not in known:
            raise InputError(
                f"unknown key {key!r}{suggestion(key, known)}; the keys are {', '.join(known)}"
            )
    config = {**_DEFAULTS, **given}
    for key in known:
        if key not in config:
            raise InputError(f"the key {key!r} is missing; add a line such as {key} = 4")
    axes = [_axis(key, config[key]) for key in GRID]
    counts = config["instances"]
    methods = axes[GRID.index("method")]
    if not isinstance(counts, dict):
        counts = dict.fromkeys(methods, counts)
    if set(counts) != set(methods):
        raise InputError(f"instances must name exactly the methods {', '.join(methods)}")
    counts = {method: whole_number("instances", count, 1) for method, count in counts.items()}
    if math.prod(map(len, axes)) * max(counts.values()) > MAX_INSTANCES:
        raise InputError(f"the grid has over {MAX_INSTANCES:,} instances; split it")
    shared = (
        fraction("tolerance", config["tolerance"]),
        whole_number("completions", config["completions"], 0),
        whole_number("seed", config["seed"], 0),
    )
    instances: dict[Instance, None] = {}
    for point in itertools.product(*axes):
        first = Instance._make([*point, *shared, 0])
        first = first._replace(depth=first.depth if first.model in LAYERED else 0)
        instances.update({first._replace(instance=i): None for i in range(counts[first.method])})
    return Sweep(str(config["title"]), list(instances))


def _axis(key: str, value: Any) -> list[Any]:
    values = value if isinstance(value, list) else [value]
    if not values:
        raise InputError(f"{key} is an empty list; give at least one value")
    if key in ("model", "method"):
        return [one_of(key, item, MODELS if key == "model" else METHODS) for item in values]
    if key != "backend":
        return [
            whole_number(key, item, int(key not in ("t", "depth")), MAX_QUBITS) for item in values
        ]
    names = [check_backend_name(str(item)) for item in values]
    for name in filter(names_device, names):
        raise InputError(
            f"a sweep would spend QPU time on {name} without asking; use a fake backend here, "
            "and 'qiskit-cc decode' for a device"
        )
    return names
