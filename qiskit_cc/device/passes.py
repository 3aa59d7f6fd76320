"""The pass managers that compile for a device: its own, Qiskit's preset, and our last stage.

``docs/recovery.md`` says which is used when. All seeds are fixed, and no pass takes the qubits to
start in |0>, which could change the unitary of a part.
"""

import math
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import Any

from qiskit.circuit import CircuitInstruction, Delay, QuantumCircuit
from qiskit.transpiler import (
    PassManager,
    StagedPassManager,
    Target,
    TranspilerError,
    generate_preset_pass_manager,
)
from qiskit.transpiler.passes import (
    CommutativeCancellation,
    GateDirection,
    InverseCancellation,
    Optimize1qGatesDecomposition,
)

from qiskit_cc.algebra.convert import STANDARD_GATES
from qiskit_cc.device.blocks import FenceRotations, RemoveFences, ShortenBlocks
from qiskit_cc.device.layout.chip import Chip
from qiskit_cc.device.schedule import delay_seconds
from qiskit_cc.errors import InputError, one_line
from qiskit_cc.scrambler.gates import expand


def stage_plugins(backend: Any) -> dict[str, str]:
    """The plugins that a backend asks for, as keywords of ``generate_preset_pass_manager``.

    IBM's translation plugins are left out. For circuits with no control flow they add nothing to
    Qiskit's own translation that its devices need.
    """
    plugins = {}
    for stage in ("translation", "scheduling"):
        ask = getattr(backend, f"get_{stage}_stage_plugin", None)
        name = ask() if ask else None
        if name and name != "default" and not name.startswith("ibm_"):
            plugins[f"{stage}_method"] = name
    return plugins


def vendor_passes(backend: Any, level: int, start: Sequence[int] | None) -> StagedPassManager:
    """What ``qiskit.transpile`` runs for a backend. ``start`` is an initial layout, or None."""
    keywords: dict[str, Any] = {"initial_layout": start, **stage_plugins(backend)}
    return _stock(backend.target, level, **keywords)


def preset_passes(chip: Chip, level: int, start: Sequence[int] | None = None) -> StagedPassManager:
    """Qiskit's preset, on the gates that work. ``start`` is an initial layout, or None."""
    manager = _stock(chip.healthy, level, initial_layout=start)
    if level == 0:  # Its layout takes the first qubits, whether they work or not.
        manager.layout = _stock(chip.healthy, 1, initial_layout=start).layout
    manager.translation = _translation(chip.healthy)
    manager.scheduling = _within_angle_bounds(chip)
    return manager


@lru_cache(maxsize=1)  # Every layout needs these passes, which take longer to build than to run.
def finishing_passes(chip: Chip) -> PassManager:
    """From a routed circuit to a short one in the device's gates."""
    target = chip.healthy
    translation = _translation(target)
    merge = Optimize1qGatesDecomposition(target=target)
    cancel = [InverseCancellation(), CommutativeCancellation(target=target)]
    tidy = PassManager([FenceRotations(), merge, *cancel, merge, RemoveFences()])
    shorten = PassManager([ShortenBlocks(target)])
    return shorten + translation + tidy + translation + _within_angle_bounds(chip)


def with_aligned_delays(circuit: QuantumCircuit, target: Target) -> QuantumCircuit:
    """The circuit with each delay in the device's time steps, as near as it can play that time."""
    if not target.dt or "delay" not in circuit.count_ops():
        return circuit
    grid = math.lcm(target.granularity, target.pulse_alignment, target.acquire_alignment)
    result = circuit.copy_empty_like()
    for instruction in circuit.data:
        if instruction.name == "delay" and (seconds := delay_seconds(instruction, target)):
            ticks = round(seconds / target.dt / grid) * grid
            instruction = instruction.replace(operation=Delay(ticks, "dt"))
        result.append(instruction, copy=False)
    return result


def _translation(target: Target) -> PassManager:
    """Qiskit's translation, which alone cannot turn a gate round where couplers differ in kind.

    There the circuit is first translated as if each gate ran both ways, and then turned.
    """
    direct = _stock(target, 1).translation
    coupling = target.build_coupling_map()
    if coupling is None or coupling.is_symmetric or not target.get_non_global_operation_names():
        return direct
    both_ways = Target(num_qubits=target.num_qubits)
    for name in target:
        places = {way: None for qubits in target[name] for way in (qubits, qubits[::-1])}
        both_ways.add_instruction(target.operation_from_name(name), places, name=name)
    return _stock(both_ways, 1).translation + PassManager([GateDirection(coupling)]) + direct


def _within_angle_bounds(chip: Chip) -> PassManager:
    """Only the device's own Target knows the bounds, and its translation folds angles into them."""
    return _stock(chip.target, 1).translation if chip.target.has_angle_bounds() else PassManager()


def _stock(target: Target, level: int, **keywords: Any) -> StagedPassManager:
    return generate_preset_pass_manager(
        level, target=target, seed_transpiler=0, qubits_initially_zero=False, **keywords
    )


# Rewrite a circuit in a simulator's gates, with no routing. See ``docs/simulation.md``.


class Untranslatable(InputError):
    """A pass manager could not write a circuit in a backend's gates."""


def translate(circuit: QuantumCircuit, names: Collection[str]) -> QuantumCircuit:
    """The circuit in a simulator's gates. Unlike ``transpile`` this has no limit on the width."""
    circuit = flatten(circuit, keep_matrices="unitary" in names)
    used = _kinds(circuit)
    foreign = used.keys() - {*names, "barrier"}
    if not foreign:
        return circuit
    if opaque := foreign - {*STANDARD_GATES, "unitary"}:
        raise _undefined(min(opaque))
    target = Target(num_qubits=None)
    for name in sorted(set(names) & set(STANDARD_GATES)):
        target.add_instruction(STANDARD_GATES[name])
    for name, instruction in used.items():
        if name not in target and name in names:
            target.add_instruction(type(instruction.operation), name=name)
    return run_passes(
        generate_preset_pass_manager(0, target=target, qubits_initially_zero=False), circuit
    )


def flatten(circuit: QuantumCircuit, *, keep_matrices: bool = False) -> QuantumCircuit:
    """The circuit with custom instructions expanded, also in control flow and on classical bits.

    Simulators go by names, so an opaque gate that has a standard one's name is refused.
    """
    result = circuit.copy_empty_like()
    wires = result.qubits
    for instruction, indices in expand(circuit, keep_matrices=keep_matrices):
        instruction = instruction.replace(qubits=[wires[index] for index in indices])
        if instruction.is_control_flow():
            operation = instruction.operation
            blocks = [flatten(block, keep_matrices=keep_matrices) for block in operation.blocks]
            result.append(instruction.replace(operation=operation.replace_blocks(blocks)))
        elif instruction.is_standard_gate():
            result._append(instruction)
        elif instruction.clbits and instruction.operation.definition is not None:
            body = flatten(instruction.operation.definition, keep_matrices=keep_matrices)
            result.compose(body, instruction.qubits, instruction.clbits, inplace=True)
        else:
            standard = STANDARD_GATES.get(instruction.name)
            if standard is not None and not isinstance(instruction.operation, standard.base_class):
                raise _undefined(instruction.name)
            result._append(instruction)
    return result


def _kinds(circuit: QuantumCircuit) -> dict[str, CircuitInstruction]:
    """One instruction of each name, control flow included."""
    found: dict[str, CircuitInstruction] = {}
    for instruction in circuit.data:
        found[instruction.name] = instruction
        for block in instruction.operation.blocks if instruction.is_control_flow() else ():
            found.update(_kinds(block))
    return found


def _undefined(name: str) -> InputError:
    return InputError(
        f"the gate {name!r} has no definition, so a simulator cannot run it; "
        "define it, or pass a sampler that can"
    )


def run_passes(manager: Any, circuit: QuantumCircuit) -> QuantumCircuit:
    """Run a pass manager, and report its failure as bad input."""
    try:
        return manager.run(circuit)
    except TranspilerError as error:
        raise Untranslatable(f"cannot transpile for the backend: {one_line(error)}") from None
