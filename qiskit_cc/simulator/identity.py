"""Tell one simulated machine from another, so that a journal is not taken for another's.

See "Journal" in ``docs/formats.md``. Seeds, shots and threads change no distribution, and are left
out. So is the calibration of a real device, which drifts while a run waits.
"""

import inspect
from collections.abc import Mapping
from typing import Any

import numpy as np
from qiskit.transpiler import CouplingMap, Target

from qiskit_cc.simulator.external.known_samplers import aer_options, backend_of, describe, is_fake
from qiskit_cc.simulator.noise import AerNoise
from qiskit_cc.simulator.sampler import CompressedSampler

_OF_AER = (
    "noise_model",
    "method",
    "matrix_product_state_max_bond_dimension",
    "matrix_product_state_truncation_threshold",
)


def noise_of(runs_on: Any) -> Any:
    """As plain data, what is known to decide the noise of a backend or a primitive."""
    if runs_on is None:
        return None
    if isinstance(runs_on, Target):
        errors = {
            f"{name} {qubits}": figures and [figures.error, figures.duration]
            for name in runs_on
            for qubits, figures in runs_on[name].items()
        }
        return [errors, [each and [each.t1, each.t2] for each in runs_on.qubit_properties or ()]]
    if isinstance(runs_on, CompressedSampler):
        noise, own = runs_on.noise, None
        if isinstance(noise, AerNoise):
            own = [_plain(noise.model), noise.noise_scale]
        elif noise is not None:  # The usual scale is left out, as in journals that knew no other.
            own = [noise_of(noise.target), noise.pulses, *{noise.noise_scale} - {1}]
        return [own, noise_of(runs_on.inner)]
    if (options := aer_options(runs_on)) is not None:
        couplers = getattr(runs_on, "coupling_map", None)
        return _plain([couplers, *map(options.get, _OF_AER)])
    if is_fake(runs_on) or describe(runs_on).is_generic_device:
        return noise_of(runs_on.target)
    if type(runs_on).__module__.startswith("qiskit_ibm_runtime"):
        simulator = getattr(runs_on.options, "simulator", None)
        backend = runs_on.backend() if simulator else None
        return [_plain(getattr(simulator, "noise_model", None)), noise_of(backend)]
    if (backend := backend_of(runs_on)) is not None:
        return noise_of(backend)
    return _arguments(runs_on)


def passes_of(manager: Any) -> Any:
    """As plain data, the passes of a pass manager and what they were given."""
    flow = manager.to_flow_controller() if hasattr(manager, "to_flow_controller") else manager
    return [passes_of(task) for task in flow.tasks] if hasattr(flow, "tasks") else _arguments(flow)


def _arguments(instance: Any) -> list[Any]:
    """An object's class, and those arguments of its constructor that it keeps as plain data."""
    names = inspect.signature(type(instance).__init__).parameters
    kept = {name.lstrip("_"): value for name, value in getattr(instance, "__dict__", {}).items()}
    given = {name: _plain(kept.get(name)) for name in names if name != "default_shots"}
    return [type(instance).__qualname__, {k: v for k, v in given.items() if v is not None}]


def _plain(value: Any) -> Any:
    """Numbers and text, in lists and dicts. Anything else is None."""
    if hasattr(value, "noise_instructions"):  # Aer's noise model, whose errors have random ids.
        errors = value.to_dict()["errors"]
        return sorted(str(_plain({**error, "id": None})) for error in errors)
    if hasattr(value, "get_physical_bits"):
        return str(sorted(value.get_physical_bits().items()))
    if isinstance(value, Target):
        return [sorted(value), _plain(value.build_coupling_map())]
    if isinstance(value, CouplingMap):
        return sorted(value.get_edges())
    if isinstance(value, set | frozenset | list) and all(isinstance(item, str) for item in value):
        return sorted(value)  # Names of gates come in the order of a set.
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items() if isinstance(key, str)}
    if isinstance(value, list | tuple | np.ndarray):
        return list(map(_plain, value))
    return str(value) if isinstance(value, str | int | float | complex | np.number) else None
