"""Reduce the sampling of a wide circuit to that of a narrow core and some fair coins."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Parameter, ParameterExpression, ParameterVector, QuantumCircuit

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.gf2 import Bits
from qiskit_cc.algebra.paulis import pack, product, swap_xz
from qiskit_cc.compression.program import ANGLE_TOLERANCE, Program
from qiskit_cc.compression.rotations import Rotation, RotationForm, rotation_form
from qiskit_cc.compression.subspace import Reachable
from qiskit_cc.compression.synthesis import CoreBuilder

Floats = NDArray[np.float64]


def reductions(
    program: Program, measured: Sequence[int], parameters: Sequence[Parameter], values: Floats
) -> Iterator[tuple[NDArray[np.intp], "Reduction"]]:
    """Group the parameter sets that share a core, and yield each group's rows and reduction.

    A parameter that is always a multiple of π/2 stays out of the core. Its half turns are
    Paulis, which only flip signs, so only its odd quarter turns separate groups.
    """
    turns = program.turns
    angles = _evaluate([turn.angle for turn in turns], parameters, values)
    quarters = np.rint(angles / (math.pi / 2))
    clifford: Any = (np.abs(angles - quarters * (math.pi / 2)) < ANGLE_TOLERANCE).all(axis=0)
    counts = np.where(clifford, quarters % 4, 0).astype(np.uint8)
    groups: dict[bytes, list[int]] = {}
    for row, odd in enumerate(counts & 1):
        groups.setdefault(odd.tobytes(), []).append(row)
    for members in groups.values():
        rows = np.array(members)
        base = counts[rows[0]]
        flips = counts[rows] != base
        free = np.where(clifford, flips.any(axis=0), (angles[rows] != angles[rows[0]]).any(axis=0))
        fixed = np.where(clifford, 0.0, angles[rows[0]]).tolist()
        chosen = [None if varies else a for a, varies in zip(fixed, free.tolist(), strict=True)]
        form = rotation_form(program, chosen, base.tolist())
        yield rows, Reduction(form, measured, clifford, flips, angles[rows])


class Reduction:
    """The core that serves a group of parameter sets, and the map from its bits to all bits.

    Attributes:
        width: The number of core qubits.
        num_rotations: The number of rotations that can affect an outcome.
    """

    def __init__(
        self,
        form: RotationForm,
        measured: Sequence[int],
        is_flip: Bits,
        flipped: Bits,
        angles: Floats,
    ) -> None:
        self._n = len(form.inverse)
        self._observables = [form.inverse.z_output(qubit) for qubit in measured]
        packed = [pack(observable) for observable in self._observables]
        self._rotations = _light_cone([r for r in form.rotations if not is_flip[r.turn]], packed)
        self._space = Reachable(rotation.axis for rotation in self._rotations)
        self.width, self.num_rotations = self._space.width, len(self._rotations)
        # Any product that leaves the subspace has mean zero, so all other outcomes are coins.
        self._products = gf2.relations([self._space.escape(pauli) for pauli in packed])

        flips = [rotation for rotation in form.rotations if is_flip[rotation.turn]]
        places = np.array([flip.turn for flip in flips], dtype=int)
        targets = [rotation.axis for rotation in self._rotations] + packed
        times = np.array([r.turn for r in self._rotations] + [len(is_flip)] * len(packed), int)
        clash = gf2.matmul(
            gf2.to_bits([flip.axis for flip in flips], 2 * self._n),
            gf2.to_bits([swap_xz(target) for target in targets], 2 * self._n).T,
        )
        signs = gf2.matmul(flipped[:, places], clash & (places[:, None] < times[None, :]))
        self._outcome_flips = signs[:, len(self._rotations) :]
        self._angles = np.where(signs[:, : len(self._rotations)], -1.0, 1.0)
        for column, rotation in enumerate(self._rotations):
            fixed = rotation.angle
            self._angles[:, column] *= angles[:, rotation.turn] if fixed is None else fixed

    def core(self) -> tuple[QuantumCircuit, Floats] | None:
        """The measured core and its parameter sets, or None if no outcome depends on it."""
        rows = [self._space.restrict(r.axis, r.sign) for r in self._rotations]
        first = len(rows)
        for mask in self._products:
            pauli = product(self._observables, mask, self._n)
            rows.append(self._space.restrict(pack(pauli), int(pauli.sign.real)))
        builder = CoreBuilder(rows, self.width, from_zero=True)
        wanted = gf2.independent(pack(row) for row in rows[first:])
        varying = np.flatnonzero((self._angles != self._angles[0]).any(axis=0)).tolist()
        symbols = dict(zip(varying, ParameterVector("a", len(varying)), strict=True))
        for column in range(first if wanted else 0):
            builder.rotate(column, symbols.get(column, float(self._angles[0, column])))
        pivots = [builder.expose(first + index) for index in wanted]
        outputs = range(first, len(rows))
        letters = [[builder.letter(row, pivot) for row in outputs] for pivot in pivots]
        self._from_core = np.array(letters, dtype=bool).reshape(len(pivots), len(outputs))
        self._offsets = np.array([builder.negative(row) for row in outputs], dtype=bool)
        if not pivots:
            return None
        circuit = QuantumCircuit(self.width, len(pivots)).compose(builder.circuit())
        circuit.measure(pivots, circuit.clbits)
        return circuit, self._angles[:, [varying[symbol.index] for symbol in circuit.parameters]]

    def rebuild(self, core_bits: Bits, rng: np.random.Generator) -> Bits:
        """All the outcomes, from the bits of ``core()``. The axes are set, shot and bit."""
        sets, shots, _ = core_bits.shape
        count = len(self._observables)
        bits = rng.integers(2, size=(sets, shots, count), dtype=bool)
        decided = [mask.bit_length() - 1 for mask in self._products]
        bits[..., decided] = False
        coins = gf2.matmul(bits, gf2.to_bits(self._products, count).T)
        bits[..., decided] = coins ^ gf2.matmul(core_bits, self._from_core) ^ self._offsets
        return bits ^ self._outcome_flips[:, None, :]


def _light_cone(rotations: list[Rotation], observables: list[int]) -> list[Rotation]:
    """Drop each rotation that commutes with all that is kept after it."""
    forms = [swap_xz(pauli) for pauli in observables]
    seen, kept = gf2.Echelon(forms), []
    for rotation in reversed(rotations):
        if any(gf2.dot(rotation.axis, form) for form in forms):
            kept.append(rotation)
            if seen.add(swap_xz(rotation.axis)):
                forms.append(swap_xz(rotation.axis))
    return kept[::-1]


def _evaluate(
    angles: Sequence[float | ParameterExpression], parameters: Sequence[Parameter], values: Floats
) -> Floats:
    """The angle of each turn in each parameter set."""
    columns = {parameter: index for index, parameter in enumerate(parameters)}
    result = np.empty((len(values), len(angles)))
    for index, angle in enumerate(angles):
        if isinstance(angle, float):
            result[:, index] = angle
        elif isinstance(angle, Parameter):
            result[:, index] = values[:, columns[angle]]
        else:
            used = list(angle.parameters)
            rows, back = np.unique(
                values[:, [columns[p] for p in used]], axis=0, return_inverse=True
            )
            bound = [angle.bind_all(dict(zip(used, row.tolist(), strict=True))) for row in rows]
            result[:, index] = np.real(bound)[back.ravel()]
    return result
