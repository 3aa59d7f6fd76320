"""Put right the angles and matrices that were written with too few digits.

Angles go to multiples of π/4. Those include the Clifford angles, and let two rounded T gates
merge into an S. See ``docs/scramblers.md``.
"""

import math
from collections import Counter
from collections.abc import Iterable
from numbers import Real

import numpy as np
from qiskit.circuit import CircuitInstruction, QuantumCircuit
from qiskit.circuit.library import UnitaryGate

from qiskit_cc.algebra.convert import STANDARD_GATES
from qiskit_cc.errors import InputError, counted, warn
from qiskit_cc.scrambler.gates import EXACT, Matrix, instructions, nearest_clifford, nearest_unitary
from qiskit_cc.scrambler.nested import module_of, rewrite

ROUNDING = 1e-4
"""The default tolerance in radians. It covers an angle written with four decimals."""

SWITCH = "angle_tolerance=0 (--angle-tolerance 0) keeps them as written"
"""Ends a note on what was snapped."""

_STEP = math.pi / 4
_MOST = 0.1
"""The largest tolerance. It already snaps a quarter of all angles: 2 · 0.1 of every π/4."""
_CHANCE = 0.01
"""The share of snapped angles that may be arbitrary ones, near a multiple by chance."""
_REMAINDER_ALLOWANCE = 10
"""Tiny angles pass for remainders of rounding while their sum is of the order of what the other
angles lost. This factor is that order of magnitude, and bounds what more snapping may change."""


def tolerance_of(angle_tolerance: float | None) -> float:
    """A caller's ``angle_tolerance`` as a number."""
    value: object = ROUNDING if angle_tolerance is None else angle_tolerance
    if isinstance(value, Real) and not isinstance(value, bool) and 0 <= float(value) <= _MOST:
        return float(value)
    raise InputError(
        f"angle_tolerance must be a number of radians from 0 to {_MOST}, not {angle_tolerance!r}"
    )


def stored_tolerance(angle_tolerance: float | None) -> float | None:
    """The same as a journal records it. None stays, since the default is more than a number."""
    return None if angle_tolerance is None else tolerance_of(angle_tolerance)


def is_plainly_exact(circuit: QuantumCircuit, tolerance: float) -> bool:
    """Whether all gates are standard and no angle needs a closer look. Quick on long circuits."""
    names = circuit.count_ops().keys() - {"barrier"}
    if not names <= STANDARD_GATES.keys():
        return False
    if not any(STANDARD_GATES[name].params for name in names):
        return True
    for params in {tuple(instruction.params) for instruction in instructions(circuit)}:
        angles = list(params)
        if len(params) == 3:  # The two Z rotations of a U gate may act as one. See ``_angles``.
            angles += [params[2] + params[1], params[2] - params[1]]
        if any(EXACT < _error(angle) <= tolerance for angle in angles):
            return False
    return True


def snap(
    circuit: QuantumCircuit,
    found: Iterable[tuple[CircuitInstruction, int]],
    angle_tolerance: float | None,
    name: str,
) -> QuantumCircuit:
    """The circuit with rounded values made exact, and a note if there were any.

    Args:
        circuit: It is not altered.
        found: What ``with_parameters`` gives for the circuit.
        angle_tolerance: Everything this near is snapped. None is ``ROUNDING``, but spares the
            angles that do not look rounded.
        name: What the note calls the circuit.
    """
    tolerance = tolerance_of(angle_tolerance)
    if tolerance <= EXACT:
        return circuit
    uses: Counter[float] = Counter()
    matrices = False
    for instruction, count in found:
        for angle in _angles(instruction, tolerance):
            uses[angle] += count
        matrices = matrices or instruction.name == "unitary"
    near = {angle for angle in uses if EXACT < _error(angle) <= tolerance}
    if angle_tolerance is None:
        near = _without_small_steps(_beyond_chance(near, uses), uses)
    if not near and not matrices:
        return circuit
    shifts: dict[str, list[float]] = {"angle": [], "matrix": []}

    def change(instruction: CircuitInstruction) -> CircuitInstruction | None:
        if instruction.name == "unitary" and isinstance(instruction.operation, UnitaryGate):
            matrix = instruction.operation.params[0]
            exact = snap_matrix(matrix, tolerance)
            if exact is None:
                return None
            shifts["matrix"].append(np.abs(exact - matrix).max())
            return CircuitInstruction(UnitaryGate(exact, instruction.label), instruction.qubits)
        angles = _angles(instruction, tolerance)
        if near.isdisjoint(angles):
            return None
        shifts["angle"] += [_error(angle) for angle in angles if angle in near]
        gate = instruction.operation.to_mutable()
        gate.params = [
            param - angle + round(angle / _STEP) * _STEP if angle in near else param
            for param, angle in zip(instruction.params, angles, strict=True)
        ]
        gate.definition = None
        return CircuitInstruction(gate, instruction.qubits)

    result = rewrite(circuit, change)
    if result is not circuit:
        _note(shifts["angle"], shifts["matrix"], name)
    return result


def snap_matrix(matrix: Matrix, tolerance: float) -> Matrix | None:
    """The Clifford, or else the unitary, that a matrix is a rounding of. None if it is exact."""
    if clifford := nearest_clifford(matrix, tolerance):
        return clifford[1] if np.abs(clifford[1] - matrix).max() > EXACT else None
    if np.abs(matrix @ matrix.conj().T - np.eye(len(matrix))).max() <= EXACT:
        return None
    return nearest_unitary(matrix, tolerance)


def _angles(instruction: CircuitInstruction, tolerance: float) -> list[float]:
    """For each parameter, the angle that decides whether the gate is Clifford."""
    params = instruction.params
    if not instruction.is_standard_gate():
        from_library = module_of(instruction.operation).startswith("qiskit.circuit.library")
        if not from_library or not all(isinstance(param, float) for param in params):
            return []
    elif instruction.name in ("u", "u3") and _error(params[0], math.pi) <= tolerance:
        # With no tilt, or a half turn, the two Z rotations are one.
        theta, phi, lam = params
        return [theta, 0.0, lam + phi * (-1) ** round(theta / math.pi)]
    return params


def _error(angle: float, step: float = _STEP) -> float:
    """The distance to the nearest multiple of the step."""
    finite = isinstance(angle, float | int) and math.isfinite(angle)
    return abs(math.remainder(angle, step)) if finite else math.inf


def _beyond_chance(near: set[float], uses: Counter[float]) -> set[float]:
    """The near angles, less the farthest ones while chance would explain too many of them.

    An arbitrary angle lies within e of a multiple with a chance of 2e / (π/4).
    """
    arbitrary = sum(_error(angle) > ROUNDING for angle in uses)
    ranked = sorted(near, key=_error)
    count = sum(uses[angle] for angle in ranked)
    while ranked:
        by_chance = arbitrary * 2 * _error(ranked[-1]) / _STEP
        if by_chance <= _CHANCE * count:
            break
        count -= uses[ranked.pop()]
    return set(ranked)


def _without_small_steps(near: set[float], uses: Counter[float]) -> set[float]:
    """Zero rounds to zero, so tiny angles that add up are meant, as in a fine Trotter circuit.

    They are snapped only if their sum is tiny too, or like what the other angles lost: merging
    a rounded angle with an exact one leaves such a remainder.
    """
    tiny = {angle for angle in near if abs(angle) <= ROUNDING}
    total = sum(_error(angle) * uses[angle] for angle in tiny)
    others = sum(_error(angle) * uses[angle] for angle in near - tiny)
    return near if total <= ROUNDING + _REMAINDER_ALLOWANCE * others else near - tiny


def _note(angles: list[float], matrices: list[float], name: str) -> None:
    parts = []
    if angles:
        parts.append(
            f"{counted(len(angles), 'rounded angle')} to the nearest multiple of "
            f"π/2 or π/4 (by at most {max(angles):.1e} rad)"
        )
    if matrices:
        parts.append(
            f"{counted(len(matrices), 'rounded matrix', 'rounded matrices')} to the "
            f"nearest Clifford or unitary (by at most {max(matrices):.1e} an entry)"
        )
    warn(f"in the {name}, snapped {' and '.join(parts)}; {SWITCH}")
