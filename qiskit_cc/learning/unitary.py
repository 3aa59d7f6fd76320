"""Split a scrambler into two Cliffords round a core, and learn the core by tomography.

It is the compression theorem of the paper, run from queries. See "Learning the whole unitary" in
``docs/method.md``.
"""

import math
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import Clifford

from qiskit_cc import observations
from qiskit_cc.algebra.convert import to_clifford
from qiskit_cc.algebra.diagonalizer import commutant, diagonalize
from qiskit_cc.algebra.gf2 import Bits
from qiskit_cc.algebra.paulis import pack, unpack
from qiskit_cc.errors import InputError
from qiskit_cc.learning import circuits, methods
from qiskit_cc.learning.task import MAX_TOMOGRAPHY_CORE, Budget, Task
from qiskit_cc.requests import (
    Conditions,
    Forecast,
    History,
    Request,
    Stage,
    Steps,
    Template,
    passed_through,
)
from qiskit_cc.results import Compression, proportion
from qiskit_cc.scrambler.gates import Matrix, unroll

_ROOT = 0.5**0.5
_EIGENSTATES = np.array(
    [
        [[1, 0], [0, 1]],
        [[_ROOT, _ROOT], [_ROOT, -_ROOT]],
        [[1, 0], [0, 1]],
        [[_ROOT, _ROOT * 1j], [_ROOT, -_ROOT * 1j]],
    ]
)
"""By letter, then eigenvalue + or -, the state."""
_STARTS, _ROUGH_STEPS, _FINE_STEPS = 6, 80, 300
"""Bounds on the work of a fit. A fit that ends badly shows in the job that checks the result."""
_FIRST_NOISE, _NOISE_RANGE = 0.05, (1e-4, 0.99)
"""Where the depolarised share starts, and limits that keep every outcome possible and telling."""


def fit_unitary(
    inputs: NDArray[np.int64],
    negative: Bits,
    outputs: NDArray[np.int64],
    seen: NDArray[np.float64],
    rng: np.random.Generator,
) -> Matrix:
    """The unitary under which the outcomes are most likely.

    A unitary has 4^c real unknowns where a channel has 16^c, and that is what saves shots.

    Args:
        inputs: By setting and qubit, the letter whose eigenstate went in.
        negative: Whether that eigenvalue was -1.
        outputs: The letter that was measured.
        seen: By setting, the share of the shots that gave each outcome.
        rng: For the starting points.
    """
    size = 2 ** inputs.shape[1]
    prepared = _EIGENSTATES[inputs, negative.astype(int)]
    states = np.array([reduce(np.kron, row[::-1]) for row in prepared])
    bases = np.array([reduce(np.kron, row[::-1]) for row in _EIGENSTATES[outputs]])
    bras = bases.conj()

    def amplitudes(unitary: Matrix) -> Matrix:
        return np.asarray((bras @ (states @ unitary.T)[:, :, None])[:, :, 0])

    def pull_back(targets: Matrix) -> Matrix:
        return np.asarray((targets[:, None, :] @ bases)[:, 0].T @ states.conj() / len(states))

    def rough() -> Matrix:
        """Alternate between the measured moduli and the unitaries, as in phase retrieval."""
        unitary = _nearest_unitary(rng.normal(size=(size, 2 * size)).view(complex))
        for _ in range(_ROUGH_STEPS):
            phases = np.exp(1j * np.angle(amplitudes(unitary)))
            unitary = _nearest_unitary(pull_back(np.sqrt(seen) * phases))
        return unitary

    def model(unitary: Matrix, noise: float) -> NDArray[np.float64]:
        return np.asarray((1 - noise) * np.abs(amplitudes(unitary)) ** 2 + noise / size)

    def likelihood(unitary: Matrix, noise: float) -> float:
        return float((seen * np.log(model(unitary, noise))).sum())

    # A depolarised share is fitted beside the unitary, so that noise does not bend it.
    noise, step = _FIRST_NOISE, 1.0
    best = max((rough() for _ in range(_STARTS)), key=lambda unitary: likelihood(unitary, noise))
    for _ in range(_FINE_STEPS):
        ratios = seen / model(best, noise)
        noise = float(np.clip(noise * ratios.mean(), *_NOISE_RANGE))
        trial = _nearest_unitary(best + step * size * pull_back(ratios * amplitudes(best)))
        if likelihood(trial, noise) > likelihood(best, noise):
            # The step grows while it helps, and shrinks faster when it does not.
            best, step = trial, min(1.5 * step, 10)
        else:
            step /= 3
    return best


def _nearest_unitary(matrix: Matrix) -> Matrix:
    left, _, right = np.linalg.svd(matrix)
    return np.asarray(left @ right)


_TOMOGRAPHY, _ECHO = "tomography", "fidelity check"
_SHOTS_PER_UNKNOWN, _LEAST_SHOTS = 250, 8000
"""A fit of 4^c unknowns to N shots loses about 4^c / N of fidelity, which these make 0.004."""
_SETTINGS_PER_STATE, _LEAST_SETTINGS = 24, 128
"""A setting gives about 2^c numbers, so there are 24 for each unknown. A small core gets enough
settings to meet all 18 of each qubit several times."""
_ECHO_SHOTS = 2000
"""They measure a fidelity of 0.99 to ± 0.002."""
_GOOD_FIDELITY = 0.95
"""Its loss is over ten times what the default shots leave, so it has another cause."""


def cliffords(task: Task, history: History) -> Compression:
    """Move the commutant of G onto the core. Every Pauli on the other qubits is then in G."""
    n, findings = task.num_qubits, methods.analyse(task, history)
    outside = commutant([pack(pauli) for pauli in findings.group.generators], n)
    after, width = diagonalize([unpack(vector, n) for vector in outside], n)
    before = findings.group.complete(history.completion_rng()).then(after.inverse())
    # Here an incomplete group makes the result itself wrong: the core comes out too wide.
    doubts = findings.doubts + findings.caveats
    return Compression(
        to_clifford(before), to_clifford(after), None, width, history.usage, doubts=doubts
    )


def requests(task: Task, history: History, conditions: Conditions, total: int | None) -> Steps:
    """Learn G, then take ``total`` shots of the core (None for the default), then check it."""
    for record in history.named(_TOMOGRAPHY):
        _check_same_shots(record.request, total)
    if history.named(_ECHO):
        return None
    cut_short = history.cut_short
    if not history.named(_TOMOGRAPHY):
        for_group = methods.requests(task, history, conditions)
        cut_short = yield from passed_through(_announcing_tomography, for_group)
    yield from _core_jobs(task, history, conditions, total)
    return cut_short


def _check_same_shots(taken: Request, total: int | None) -> None:
    sets, was_asked = len(taken.turns), "tomography_shots" in taken.details
    if was_asked if total is None else taken.shots != math.ceil(total / sets):
        raise InputError(
            f"the journal's tomography has {sets * taken.shots:,} shots, and tomography_shots is "
            f"{total} here; repeat the call that it was made with, or name another journal"
        )


def _core_jobs(task: Task, history: History, conditions: Conditions, total: int | None) -> Steps:
    parts = _parts(task, history)
    width = parts.num_core_qubits
    if width > MAX_TOMOGRAPHY_CORE:
        raise InputError(
            f"the core has {width} qubits, and tomography handles at most {MAX_TOMOGRAPHY_CORE}; "
            f"it was not begun ({history.usage.queries:,} queries found the width); "
            "learn_compression gives the two Cliffords alone"
        )
    frame = {"before": parts.before.to_labels(), "after": parts.after.to_labels(), "width": width}

    def echo(core: Matrix) -> Template:
        matrix = {"real": core.real.tolist(), "imaginary": core.imag.tolist()}
        return Template(_ECHO, 1, 2 * task.num_qubits, details={**frame, "core": matrix})

    check = Stage(echo(np.eye(2**width, dtype=complex)), 1, _ECHO_SHOTS)
    note = "the last circuit also holds the learned core" if width else ""
    if width and not history.named(_TOMOGRAPHY):
        settings = max(_SETTINGS_PER_STATE * 2**width, _LEAST_SETTINGS)
        shots = math.ceil((total or max(_SHOTS_PER_UNKNOWN * 4**width, _LEAST_SHOTS)) / settings)
        stage = Stage(Template(_TOMOGRAPHY, 1, width, details=frame), settings, shots)
        if total is None and task.max_shots:
            room = Budget.left(task, history, conditions).minus(conditions.cost(check))
            stage = room.fitted(stage, conditions) or stage._replace(shots=1)
        yield Forecast([stage, check], [stage, check], note=note)
        request = _random_settings(stage, width, history.input_rng())
        yield replace(request, details={"tomography_shots": total}) if total else request
    else:
        yield Forecast([check], [check], note=note)
    yield Request(echo(_core(history, width)), np.zeros((1, 0), dtype=np.uint8), _ECHO_SHOTS)
    return None


def _random_settings(stage: Stage, width: int, rng: np.random.Generator) -> Request:
    """Each qubit starts in a random eigenstate of X, Y or Z, and is read in a random basis."""
    inputs, outputs = rng.integers(1, 4, size=(2, stage.sets, width))
    negative, flipped = rng.integers(2, size=(2, stage.sets, width), dtype=bool)
    turns = [
        circuits.preparation_turns(inputs, negative),
        circuits.measurement_turns(outputs, flipped),
    ]
    return Request(stage.template, np.hstack(turns), stage.shots)


def _announcing_tomography(step: Request | Forecast) -> Request | Forecast:
    """A forecast gets a note that more will come."""
    if isinstance(step, Request):
        return step
    later = "tomography follows, and is planned once the core's width is known"
    return step._replace(note=f"{step.note}; {later}" if step.note else later)


def unitary(task: Task, history: History) -> Compression:
    """The Cliffords with their core, and the fidelity that the last job measured."""
    parts = _parts(task, history)
    fidelity, stderr = proportion(~history.named(_ECHO)[0].bits.any(axis=1))
    doubts = parts.doubts
    if fidelity < _GOOD_FIDELITY:
        doubts += (observations.POOR_UNITARY.format(fidelity),)
    core = _as_gates(_core(history, parts.num_core_qubits))
    return replace(parts, core=core, fidelity=fidelity, stderr=stderr, doubts=doubts)


def build_circuit(task: Task, scrambler: QuantumCircuit, template: Template) -> QuantumCircuit:
    """The circuit that a template names, be it of tomography or of the method before it."""
    if template.name not in (_TOMOGRAPHY, _ECHO):
        return methods.build_circuit(task, scrambler, template)
    n, details = task.num_qubits, template.details
    before, after = _frame(details)
    # Between the inverses of the two Cliffords, the scrambler is its core.
    bare = before.adjoint().to_circuit()
    circuits.add_scrambler(bare, scrambler)
    bare.compose(after.adjoint().to_circuit(), inplace=True)
    inside = range(details["width"])
    if template.name == _TOMOGRAPHY:
        return circuits.product_circuit(bare, inside, inside, _TOMOGRAPHY)
    # All bits are 0 with a probability equal to the process fidelity.
    circuit = circuits.blank(_ECHO, 2 * n, 2 * n)
    circuits.add_choi_state(circuit, bare)
    circuit.compose(_as_gates(_stored_core(details)).inverse(), inside, inplace=True)
    circuits.add_bell_basis(circuit, range(n), range(n, 2 * n))
    circuit.measure(circuit.qubits, circuit.clbits)
    return circuit


def _parts(task: Task, history: History) -> Compression:
    """The Cliffords that tomography ran between, once it has begun."""
    parts = cliffords(task, history)
    for record in history.named(_TOMOGRAPHY, _ECHO):
        if details := record.request.template.details:  # Version 1 stored none.
            before, after = _frame(details)
            return replace(parts, before=before, after=after, num_core_qubits=details["width"])
    return parts


def _frame(details: dict[str, Any]) -> tuple[Clifford, Clifford]:
    def read(labels: list[str]) -> Clifford:
        half = len(labels) // 2
        return Clifford.from_dict({"destabilizer": labels[:half], "stabilizer": labels[half:]})

    return read(details["before"]), read(details["after"])


def _core(history: History, width: int) -> Matrix:
    """The core that was checked, or else the one that fits the tomography best."""
    for record in history.named(_ECHO):
        if record.request.template.details:
            return _stored_core(record.request.template.details)
    if not width:
        return np.eye(1, dtype=complex)
    (record,) = history.named(_TOMOGRAPHY)
    inputs, negative = circuits.read_preparation(record.request.turns[:, : 2 * width])
    outputs, flipped = circuits.read_measurement(record.request.turns[:, 2 * width :])
    seen = np.zeros((len(inputs), 2**width))
    outcomes = (record.bits ^ flipped[record.sets]) @ (1 << np.arange(width))
    np.add.at(seen, (record.sets, outcomes), 1 / record.shots[record.sets])
    return fit_unitary(inputs, negative, outputs, seen, np.random.default_rng(history.entropy))


def _stored_core(details: dict[str, Any]) -> Matrix:
    return np.array(details["core"]["real"]) + 1j * np.array(details["core"]["imaginary"])


def _as_gates(matrix: Matrix) -> QuantumCircuit:
    core = QuantumCircuit(len(matrix).bit_length() - 1)
    if core.num_qubits:
        core.unitary(matrix, core.qubits)
    return unroll(core)
