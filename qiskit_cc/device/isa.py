"""Hold a compiled circuit against what its device can run today. See ``docs/hardware.md``."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from qiskit.circuit import ParameterExpression, QuantumCircuit

from qiskit_cc.device.calibration import Calibration
from qiskit_cc.device.layout.chip import dead_qubits, has_loose_map, healthy_target
from qiskit_cc.errors import InputError


def dead_parts(
    backend: Any, qubits: Iterable[int], couplers: Iterable[Collection[int]]
) -> list[str]:
    """Those of a run's qubits and couplers that the device reports dead, or does not offer.

    Args:
        backend: With its present calibration.
        qubits: The device's indices.
        couplers: Pairs of them, in either order. One that touches a dead qubit is not named.

    Returns:
        Phrases such as ``"qubit 5"`` and ``"the coupler 3-4"``, or nothing if all work.
    """
    calibration = Calibration(backend)
    dead = dead_qubits(calibration)
    gone = [qubit for qubit in sorted(qubits) if qubit in dead or qubit >= _width(backend)]
    parts = [f"qubit {qubit}" for qubit in gone]
    target = calibration.target
    if target.build_coupling_map() is not None and not has_loose_map(target):
        working = {frozenset(pair) for pair in healthy_target(calibration).qargs or () if pair}
        for a, b in sorted({(min(pair), max(pair)) for pair in couplers}):
            if a not in gone and b not in gone and frozenset((a, b)) not in working:
                parts.append(f"the coupler {a}-{b}")
    return parts


def check_isa(circuit: QuantumCircuit, backend: Any, values: ArrayLike | None = None) -> None:
    """Refuse what a device would reject only after its queue. The runtime does not check.

    Args:
        circuit: As it would be sent.
        backend: With its present Target.
        values: Rows of values for ``circuit.parameters``, whose angles are then checked too.

    Raises:
        InputError: The circuit is too wide, or has an instruction or an angle that is not offered.
    """
    if circuit.num_qubits > _width(backend):
        raise InputError(
            f"the circuit has {circuit.num_qubits} qubits but {backend.name} has "
            f"{backend.num_qubits}; choose a larger device"
        )
    target = backend.target
    advice = "pass backend= with no pass_manager, or a pass manager made for this device"
    index = {qubit: place for place, qubit in enumerate(circuit.qubits)}
    used = {(op.name, tuple(index[qubit] for qubit in op.qubits)) for op in circuit.data}
    for name, qubits in sorted(used):
        if name != "barrier" and not target.instruction_supported(name, qubits):
            raise InputError(f"{backend.name} cannot run {name} on qubits {qubits}; {advice}")
    bounded = {name for name, _ in used if name in target and target.gate_has_angle_bounds(name)}
    for op in circuit.data if bounded else ():
        if op.name in bounded:
            for angles in _bound_angles(op.params, circuit, values):
                if not target.supported_angle_bound(op.name, angles):
                    shown = ", ".join(f"{angle:.6g}" for angle in angles)
                    raise InputError(
                        f"{backend.name} cannot run {op.name}({shown}), whose angle is outside "
                        f"the device's bounds; {advice}"
                    )


def _width(backend: Any) -> float:
    """Qiskit's BasicSimulator states none."""
    return backend.num_qubits or math.inf


def _bound_angles(
    parameters: Sequence[Any], circuit: QuantumCircuit, values: ArrayLike | None
) -> Iterator[list[float]]:
    """A gate's angles for each row of values. Without values, unbound angles are not known."""
    if not any(isinstance(p, ParameterExpression) and p.parameters for p in parameters):
        yield [float(parameter) for parameter in parameters]
    elif values is not None:
        for row in np.reshape(values, (-1, circuit.num_parameters)).tolist():
            known = dict(zip(circuit.parameters, row, strict=True))
            yield [
                float(p.bind_all(known) if isinstance(p, ParameterExpression) else p)
                for p in parameters
            ]
