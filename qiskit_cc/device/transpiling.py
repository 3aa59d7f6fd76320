"""Compile a circuit for a backend in several ways, and keep the one with the most clean shots.

This is the entrance to the package. See "How circuits are placed" in ``docs/recovery.md``.
"""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import PassManager

from qiskit_cc.device.blocks import count_rotations
from qiskit_cc.device.calibration import Calibration
from qiskit_cc.device.clean_share import visible_loss
from qiskit_cc.device.layout.chip import Chip, dead_qubits
from qiskit_cc.device.layout.placement import Draft, DraftWithChecks, checked_placements, placements
from qiskit_cc.device.passes import (
    Untranslatable,
    finishing_passes,
    preset_passes,
    run_passes,
    stage_plugins,
    translate,
    vendor_passes,
    with_aligned_delays,
)
from qiskit_cc.device.reported import is_ibms
from qiskit_cc.errors import InputError, warn
from qiskit_cc.processes import in_child
from qiskit_cc.scrambler.gates import count_two_qubit_gates, unroll
from qiskit_cc.scrambler.wires import busy_wires

Drafts = Callable[[], Sequence[Draft]]

_TIE = 0.02
"""Losses within this share of each other tie. The model is less exact than that: it differs from
IBM's measured layer fidelities by about a tenth from one chain of a device to another."""
_HOPELESS = 10_000
"""No layout is searched for past so many two-qubit gates. Even at an error of 0.001 each, they
leave one clean shot in 270,000."""
_WORTH_ROUTING = 1000
"""Qiskit's router is spared a circuit of more two-qubit gates, if our placement runs its scrambler
as written. For the Bell circuits of 20 and 28 qubits on FakeBoston, the router took a third of the
time or more, for circuits with 2.6 and 4.6 times our loss."""
_WORTH_ROTATIONS = 0.005
"""The gain in clean share for which a circuit may become harder to simulate. It is the standard
error of a share near 1/2 in 10,000 shots, so a smaller gain would hardly show."""
_UNINTERRUPTED, _LONG = 1200, 8000
"""Budgets of time, in two-qubit gates. Past the first, Qiskit's router takes over a second, and so
runs where Ctrl-C can stop it. Past the second, compiling takes a quarter minute, and says so."""


def compile_for(
    circuit: QuantumCircuit,
    backend: Any,
    level: int,
    drafts: Drafts | None = None,
    *,
    qubits: Collection[int] | None = None,
    start: Sequence[int] | None = None,
) -> QuantumCircuit:
    """The circuit in the backend's gates and on its working couplers.

    A backend gets its own pass manager if it has stage plugins, no coupling map, or gates that our
    passes cannot write. Any other gets Qiskit's preset below level 2. From there on, the result is
    the circuit of highest clean share among the preset's and our own placements, which keep
    Clifford blocks Clifford. The same calibration always gives the same circuit.

    Args:
        circuit: If it has labelled barriers round a scrambler, it is taken to start from |0...0>.
        backend: Any ``BackendV2``.
        level: Qiskit's optimisation level.
        drafts: Makes circuits that would serve as well, and are placed in its stead.
        qubits: The only qubits of the device that gates may act on, or None for all. A backend's
            own pass manager is not held to them, but it does keep to ``start``.
        start: The initial layout of an earlier compilation. A circuit that starts so is preferred.

    Returns:
        A circuit with its ``layout`` set, unless there was no choice of qubits to make.

    Raises:
        InputError: The circuit does not fit, or cannot be written in the backend's gates.
    """
    circuit = with_aligned_delays(unroll(circuit, keep_matrices=True), backend.target)
    if _takes_placement(backend):
        with suppress(Untranslatable):
            return _on_chip(circuit, backend, level, drafts, qubits, start)
    return _by_vendor(circuit, backend, level, start)


def placed(drafts: Sequence[DraftWithChecks], backend: Any) -> Iterator[QuantumCircuit]:
    """Compiled circuits with checks, the most promising first, for a caller that ranks them.

    Each is made only when it is asked for. There are none if the drafts are too wide, or if
    the backend gets its own pass manager.
    """
    if _takes_placement(backend):
        chip = _chip(backend)
        with suppress(Untranslatable):
            for circuit in checked_placements(drafts, chip):
                yield _finished(circuit, chip)


def _on_chip(
    circuit: QuantumCircuit,
    backend: Any,
    level: int,
    drafts: Drafts | None,
    qubits: Collection[int] | None,
    start: Sequence[int] | None,
) -> QuantumCircuit:
    """``compile_for``, on the working part of a device that has a coupling map."""
    chip = _chip(backend, qubits)
    alternatives = drafts() if drafts and (level >= 2 or circuit.num_qubits > len(chip)) else ()
    if alternatives and circuit.num_qubits > len(chip):
        narrowest = min((d.whole() for d in alternatives), key=lambda whole: whole.num_qubits)
        circuit = with_aligned_delays(unroll(narrowest, keep_matrices=True), chip.target)
    fits = circuit.num_qubits <= len(chip)
    if fits and (size := count_two_qubit_gates(circuit)) > _LONG:
        warn(
            f"compiling {size:,} two-qubit gates for {backend.name} will take a while, possibly "
            "minutes; Ctrl-C stops it"
        )
    own, preset = _candidates(circuit, alternatives, chip, level)
    if preset is None and not own:
        can_stay = start is not None and len(start) == circuit.num_qubits and qubits is not None
        if can_stay and dead_qubits(chip.calibration).isdisjoint(start or ()):
            # The qubits of a circuit whose parts do not interact need not be connected.
            with suppress(Untranslatable):
                return _by_preset(circuit, chip, 1, start)
        raise _too_wide(circuit, backend, chip, qubits)
    if start is not None:
        same = [one for one in own if _starts_on(one, start)]
        if preset is not None and _starts_on(preset, start):
            return _choose(same, preset, chip)
        if same:
            return _choose(same, None, chip)
    return _choose(own, preset, chip)


def _chip(backend: Any, qubits: Collection[int] | None = None) -> Chip:
    """IBM's devices are priced with decoupling, as they run by default."""
    return Chip(Calibration(backend, dynamical_decoupling=is_ibms(backend)), qubits)


def _takes_placement(backend: Any) -> bool:
    return backend.target.build_coupling_map() is not None and not stage_plugins(backend)


def _by_vendor(
    circuit: QuantumCircuit, backend: Any, level: int, start: Sequence[int] | None
) -> QuantumCircuit:
    """The circuit from the backend's own pass manager."""
    if any(cls.__name__ == "AerBackend" for cls in type(backend).__mro__):
        # Aer's width is that of a state vector in this machine's memory, and no true limit.
        return translate(circuit, backend.operation_names)
    if backend.num_qubits and circuit.num_qubits > backend.num_qubits:
        raise _too_wide(circuit, backend, None, None)
    if start is not None:
        has_died = not dead_qubits(Calibration(backend)).isdisjoint(start)
        if has_died or len(start) != circuit.num_qubits:
            start = None
    if backend.target.build_coupling_map() is None:
        # With nothing to route, a higher level would only hide Clifford gates behind rotations.
        level = min(level, 1)
    return run_passes(vendor_passes(backend, level, start), circuit)


def _too_wide(
    circuit: QuantumCircuit, backend: Any, chip: Chip | None, qubits: Collection[int] | None
) -> InputError:
    needs = f"the circuit needs {circuit.num_qubits} qubits but {backend.name} has"
    if chip is not None and qubits is not None:
        return InputError(
            f"{needs} {len(chip)} that work and are connected among the {len(qubits)} of this run"
        )
    has = f"{backend.num_qubits}"
    if chip is not None:
        has = f"{len(chip)} that work and are connected (of {backend.num_qubits})"
    return InputError(
        f"{needs} {has}; learning needs two for each scrambler qubit, and recovery up to two (the "
        "prepared protocol about one), so choose a larger device or a smaller scrambler"
    )


def _starts_on(circuit: QuantumCircuit, start: Sequence[int]) -> bool:
    return bool(circuit.layout.initial_index_layout(filter_ancillas=True) == list(start))


def _candidates(
    circuit: QuantumCircuit, drafts: Sequence[Draft], chip: Chip, level: int
) -> tuple[list[QuantumCircuit], QuantumCircuit | None]:
    """The circuits of our own ways, and that of Qiskit's preset if it is tried."""
    fits = circuit.num_qubits <= len(chip)
    if level < 2:
        return [], _by_preset(circuit, chip, level) if fits else None
    sources: Sequence[QuantumCircuit | Draft] = drafts or [circuit]
    if not fits:
        return _placed_all(sources, chip), None
    is_large = count_two_qubit_gates(circuit) > _WORTH_ROUTING
    if is_large and (own := _placed_all(sources, chip, as_written=True)):
        return own, None
    preset = _by_preset(circuit, chip, level)
    if count_two_qubit_gates(preset) > _HOPELESS:
        return [], preset
    # Level 1 rewrites no blocks, so Clifford gates stay Clifford there.
    return _placed_all(sources, chip) or [_by_preset(circuit, chip, 1)], preset


def _placed_all(
    sources: Sequence[QuantumCircuit | Draft], chip: Chip, *, as_written: bool = False
) -> list[QuantumCircuit]:
    return [
        _finished(circuit, chip)
        for source in sources
        for circuit in placements(source, chip, as_written=as_written)
    ]


def _finished(routed: QuantumCircuit, chip: Chip) -> QuantumCircuit:
    """A routed circuit in the device's gates, with its layout."""
    result = _translated(finishing_passes(chip), with_aligned_delays(routed, chip.target), chip)
    result._layout = routed.layout
    return result


def _choose(own: list[QuantumCircuit], preset: QuantumCircuit | None, chip: Chip) -> QuantumCircuit:
    """The fewest two-qubit gates among the circuits that tie for the best clean share.

    A tie never falls below the preset's circuit. If that one has added rotations to a circuit
    with few, which a simulator pays for, it has to win by a margin. A Clifford such as V stays one.
    """
    if not own and preset is not None:
        return preset
    ranked = [(visible_loss(circuit, chip.calibration), circuit) for circuit in own]
    preset_loss = math.inf
    if preset is not None:
        preset_loss = visible_loss(preset, chip.calibration)
        rotations, width = count_rotations(own[0]), len(busy_wires(own[0]))
        # With two rotations a qubit no Pauli need be preserved, and more cost nothing extra.
        is_generic, is_clifford = rotations >= 2 * width, not (rotations or preset.num_clbits)
        gain = math.exp(-preset_loss) - math.exp(-min(loss for loss, _ in ranked))
        wins = gain > _WORTH_ROTATIONS and not is_clifford
        if is_generic or wins or count_rotations(preset) <= rotations:
            ranked.append((preset_loss, preset))
    ranked.sort(key=lambda entry: entry[0])
    least = ranked[0][0]
    limit = max(least, min(preset_loss, least * (1 + _TIE)))
    return min((circuit for loss, circuit in ranked if loss <= limit), key=count_two_qubit_gates)


def _by_preset(
    circuit: QuantumCircuit, chip: Chip, level: int, start: Sequence[int] | None = None
) -> QuantumCircuit:
    """Run Qiskit's preset. Ctrl-C stops a long routing only in another process."""

    def work(given: QuantumCircuit) -> QuantumCircuit:
        return _translated(preset_passes(chip, level, start), given, chip)

    is_large = count_two_qubit_gates(circuit) > _UNINTERRUPTED
    (result,) = in_child(work, [circuit]) if is_large else [work(circuit)]
    return result


def _translated(passes: PassManager, circuit: QuantumCircuit, chip: Chip) -> QuantumCircuit:
    """Run our passes. For some sets of gates, such as Clifford and T, they leave others behind."""
    result = run_passes(passes, circuit)
    if foreign := result.count_ops().keys() - {*chip.target.operation_names, "barrier"}:
        raise Untranslatable(f"the device has no {min(foreign)}")
    return result
