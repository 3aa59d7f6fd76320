"""Transpile for a backend in several ways, keep the best, and check the result."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from qiskit.circuit import ParameterExpression, QuantumCircuit
from qiskit.transpiler import PassManager, StagedPassManager, generate_preset_pass_manager
from qiskit.transpiler.passes import (
    CommutativeCancellation,
    ElidePermutations,
    InverseCancellation,
    Optimize1qGatesDecomposition,
)

from qiskit_cc.compiling.blocks import FenceRotations, RemoveFences, ShortenBlocks, count_rotations
from qiskit_cc.compiling.calibration import Calibration
from qiskit_cc.compiling.clean_share import visible_loss
from qiskit_cc.compiling.costs import active_qubits, count_two_qubit_gates
from qiskit_cc.compiling.layout.chip import Chip
from qiskit_cc.compiling.layout.placement import Draft, placements, relocations
from qiskit_cc.compiling.translating import run_passes, translate
from qiskit_cc.errors import InputError, warn
from qiskit_cc.inputs.gates import unroll
from qiskit_cc.processes import in_child

Drafts = Callable[[], Sequence[Draft]]

_TIE = 0.02
"""Losses within this share of each other tie: a calibration is not that exact."""
_HOPELESS = 10_000
"""No layout leaves a signal after so many two-qubit gates, so none is searched for."""
_WORTH_ROTATIONS = 0.005
"""The gain in expected signal for which a circuit may become harder to simulate."""
_EFFORT = 6000
"""A circuit is routed with as many seeds as add up to about this many instructions."""
_MOST_SEEDS = 8
_RELOCATED = 3
"""So many of the shortest routings are also tried on other qubits."""
_UNINTERRUPTED, _LONG = 1200, 8000
"""Routing so many two-qubit gates takes about a second, and compiling so many a quarter minute."""


def compile_for(
    circuit: QuantumCircuit, backend: Any, level: int, drafts: Drafts | None = None
) -> QuantumCircuit:
    """The circuit in the backend's gates and on its working couplers, with ``layout`` set.

    Below level 2 this is Qiskit's preset pass manager. From there on, the result is the circuit
    of highest expected signal among the preset's and our own placements, which keep Clifford
    blocks Clifford. A circuit with labelled barriers round a scrambler is taken to start from
    |0...0>. Every seed is fixed, so a resumed run lands on the same qubits while calibration holds.

    Args:
        drafts: Makes circuits that would serve as well, and are placed in its stead.
    """
    if backend.target.build_coupling_map() is None:
        return translate(circuit, backend.operation_names)
    chip = Chip(Calibration(backend))
    if drafts and circuit.num_qubits > len(chip):
        wholes = (draft.whole() for draft in drafts())
        circuit = min(wholes, key=lambda whole: whole.num_qubits, default=circuit)
    circuit = unroll(circuit, keep_matrices=True)
    fits = circuit.num_qubits <= len(chip)
    if fits and (size := count_two_qubit_gates(circuit)) > _LONG:
        warn(
            f"compiling {size:,} two-qubit gates for {backend.name} will take a while, possibly "
            "minutes; Ctrl-C stops it"
        )
    preset = _route(circuit, _preset, chip, level) if fits else None
    hopeless = preset is not None and count_two_qubit_gates(preset) > _HOPELESS
    wanted = 0 if level < 2 else 1 if hopeless else None
    candidates = list(islice(_candidates(circuit if fits else None, drafts, chip), wanted))
    if preset is None and not candidates:
        raise InputError(
            f"the circuit needs {circuit.num_qubits} qubits but {backend.name} has {len(chip)} "
            f"that work and are connected (of {backend.num_qubits}); learning needs two for each "
            "scrambler qubit, and recovery up to two (the prepared protocol about one), so choose "
            "a larger device or a smaller scrambler"
        )
    return _choose(candidates, preset, chip)


def check_isa(circuit: QuantumCircuit, backend: Any, values: ArrayLike | None = None) -> None:
    """Refuse what a device would reject only after its queue. The runtime does not check.

    Args:
        values: Rows of values for ``circuit.parameters``, whose angles are then checked too.
    """
    if circuit.num_qubits > backend.num_qubits:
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


def _candidates(
    circuit: QuantumCircuit | None, drafts: Drafts | None, chip: Chip
) -> Iterator[QuantumCircuit]:
    """Our own ways: Qiskit's router with several seeds, its best moved, and placements by form."""
    finishing = _finishing(chip)

    def finish(placed: QuantumCircuit) -> QuantumCircuit:
        result = run_passes(finishing, placed)
        result._layout = placed.layout
        return result

    if circuit is not None:
        routed = []
        for seed in range(max(1, min(_MOST_SEEDS, _EFFORT // max(len(circuit), 1)))):
            routed.append(_route(circuit, _routing, chip, seed))
            yield routed[-1]
        routed.sort(key=count_two_qubit_gates)
        for one in routed[:_RELOCATED]:
            yield from map(finish, relocations(one, chip))
    jobs: Sequence[QuantumCircuit | Draft] = drafts() if drafts else ()
    for job in jobs or ([] if circuit is None else [circuit]):
        yield from map(finish, placements(job, chip))


def _choose(own: list[QuantumCircuit], preset: QuantumCircuit | None, chip: Chip) -> QuantumCircuit:
    """The fewest two-qubit gates among the circuits that tie for the best signal.

    A tie never falls below the preset's circuit. If that one has added rotations to a circuit
    with few, which a simulator pays for, it has to win by a margin.
    """
    if not own and preset is not None:
        return preset
    ranked = [(visible_loss(circuit, chip.calibration), circuit) for circuit in own]
    bar = math.inf
    if preset is not None:
        bar = visible_loss(preset, chip.calibration)
        rotations, width = count_rotations(own[0]), len(active_qubits(own[0]))
        harmless = rotations >= 2 * width or count_rotations(preset) <= rotations
        gain = math.exp(-bar) - math.exp(-min(loss for loss, _ in ranked))
        if harmless or gain > _WORTH_ROTATIONS:
            ranked.append((bar, preset))
    ranked.sort(key=lambda entry: entry[0])
    least = ranked[0][0]
    limit = max(least, min(bar, least * (1 + _TIE)))
    return min((circuit for loss, circuit in ranked if loss <= limit), key=count_two_qubit_gates)


def _route(circuit: QuantumCircuit, build: Callable[..., Any], *arguments: Any) -> QuantumCircuit:
    """Run the passes that ``build`` gives. Ctrl-C stops a long routing only in another process."""
    is_large = count_two_qubit_gates(circuit) > _UNINTERRUPTED
    work = partial(in_child, _routed) if is_large else _routed
    (result,) = work(circuit, build, *arguments)
    return result


def _routed(circuit: QuantumCircuit, build: Callable[..., Any], *arguments: Any) -> Iterator[Any]:
    yield run_passes(build(*arguments), circuit)


def _stock(target: Any, level: int, seed: int = 0) -> StagedPassManager:
    return generate_preset_pass_manager(
        level, target=target, seed_transpiler=seed, qubits_initially_zero=False
    )


def _preset(chip: Chip, level: int) -> StagedPassManager:
    """Qiskit's preset, routed on the working couplers and within the device's angle bounds."""
    manager, healthy = _stock(chip.target, level), _stock(chip.healthy, level)
    manager.layout, manager.routing = healthy.layout, healthy.routing
    return manager


def _routing(chip: Chip, seed: int) -> PassManager:
    """The layout and routing of the preset at level 2, between stages that add no rotations."""
    stock = _stock(chip.healthy, 2, seed)
    # Qiskit's + extends its left operand in place, so that must not be a cached one.
    return PassManager() + _starting(chip) + stock.layout + stock.routing + _finishing(chip)


@lru_cache(maxsize=1)  # Every seed needs these passes, which take longer to build than to run.
def _starting(chip: Chip) -> PassManager:
    """From any circuit to a short one that can be routed."""
    shorten = [ElidePermutations(), CommutativeCancellation(), ShortenBlocks(chip.target)]
    return _stock(chip.healthy, 1).init + PassManager(shorten)


@lru_cache(maxsize=1)
def _finishing(chip: Chip) -> PassManager:
    """From a routed circuit to a short one in the device's gates."""
    target = chip.target
    translation = _stock(target, 1).translation
    merge = Optimize1qGatesDecomposition(target=target)
    cancel = [InverseCancellation(), CommutativeCancellation(target=target)]
    tidy = PassManager([FenceRotations(), merge, *cancel, merge, RemoveFences()])
    return PassManager([ShortenBlocks(target)]) + translation + tidy + translation
