"""The paper's learning theorem and its tomography corollary: a compression from queries."""

from dataclasses import replace
from typing import Any, Unpack

import numpy as np
from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra.convert import to_clifford
from qiskit_cc.algebra.diagonalizer import diagonalize
from qiskit_cc.algebra.initializer import commutant
from qiskit_cc.algebra.paulis import pack, unpack
from qiskit_cc.errors import InputError
from qiskit_cc.execution.runner import Runner, Stage, Template
from qiskit_cc.inputs.gates import unroll
from qiskit_cc.inputs.scrambler import Scrambler, unitary_circuit
from qiskit_cc.inputs.values import Seed, whole_number
from qiskit_cc.learning import circuits
from qiskit_cc.learning.methods import learn_group, make_task, report_doubts
from qiskit_cc.learning.settings import FAILURE_PROBABILITY, TOLERANCE, LearnOptions, Task
from qiskit_cc.learning.tomography import fit_unitary
from qiskit_cc.results import Compression, proportion

MAX_TOMOGRAPHY_CORE = 5
_ECHO_SHOTS = 2000
_GOOD_FIDELITY = 0.95


def learn_compression(
    scrambler: Scrambler,
    *,
    method: str = "auto",
    backend: Any = None,
    sampler: Any = None,
    estimator: Any = None,
    pass_manager: Any = None,
    seed: Seed = None,
    tolerance: float = TOLERANCE,
    failure_probability: float = FAILURE_PROBABILITY,
    **options: Unpack[LearnOptions],
) -> Compression:
    """Learn both Cliffords and the smallest core width from queries. ``core`` is None.

    The keywords are those of ``learn_decoder``, with all qubits read.

    Example:
        >>> import qiskit_cc as cc
        >>> learn_compression(cc.random_doped_clifford(12, 4, seed=1), seed=1).num_core_qubits
        2
    """
    task, run = _whole_task(scrambler, tolerance, failure_probability, options)
    runner = Runner(
        backend, sampler, estimator, pass_manager, seed, run, width=2 * len(task.readout)
    )
    return _learn_cliffords(task, method, runner)


def learn_unitary(
    scrambler: Scrambler,
    *,
    method: str = "auto",
    backend: Any = None,
    sampler: Any = None,
    estimator: Any = None,
    pass_manager: Any = None,
    seed: Seed = None,
    tolerance: float = TOLERANCE,
    failure_probability: float = FAILURE_PROBABILITY,
    tomography_shots: int | None = None,
    **options: Unpack[LearnOptions],
) -> Compression:
    """Learn the whole unitary: ``learn_compression``, and then its core by tomography.

    The result's ``fidelity`` is the process fidelity of all n qubits, measured on 2,000 fresh
    shots. On a noisy backend it includes the noise of undoing the learned circuit.

    Args:
        tomography_shots: The shots for a core of c qubits, by default 250 · 4^c and at least
            8,000. The infidelity falls in proportion to them.

    Raises:
        InputError: The core has more than 5 qubits. No tomography shot has been spent.
    """
    task, run = _whole_task(scrambler, tolerance, failure_probability, options)
    if tomography_shots is not None:
        whole_number("tomography_shots", tomography_shots, 1)
    runner = Runner(
        backend, sampler, estimator, pass_manager, seed, run, width=2 * len(task.readout)
    )
    runner.later = "tomography follows, and is planned once the core's width is known"
    result = _learn_cliffords(task, method, runner)
    runner.later = ""
    width = result.num_core_qubits
    if width > MAX_TOMOGRAPHY_CORE:
        raise InputError(
            f"the core has {width} qubits, and tomography handles at most {MAX_TOMOGRAPHY_CORE}; "
            f"it was not begun ({runner.usage.queries:,} queries found the width); "
            "learn_compression gives the two Cliffords alone"
        )
    # Between the inverses of the two Cliffords, the scrambler is its core.
    bare = result.before.adjoint().to_circuit()
    circuits.add_scrambler(bare, task.scrambler)
    bare.compose(result.after.adjoint().to_circuit(), inplace=True)
    core = _learn_core(bare, width, tomography_shots or max(250 * 4**width, 8000), runner)

    echo = _echo_template(bare, core)
    if not width:
        stages = [Stage(echo, 1, _ECHO_SHOTS)]
        runner.announce(stages, "", certain=stages)
    bits = runner.sample(echo, np.zeros((1, 0)), _ECHO_SHOTS)[0]
    fidelity, stderr = proportion(~bits.any(axis=1))
    doubts = []
    if fidelity < _GOOD_FIDELITY:
        doubts.append(
            f"the learned unitary has a measured fidelity of only {fidelity:.3f}; noise, too few "
            "tomography shots or too large a tolerance can cause that"
        )
    doubted = result.doubts + report_doubts(doubts)
    return replace(
        result, core=core, usage=runner.usage, fidelity=fidelity, stderr=stderr, doubts=doubted
    )


def _whole_task(
    scrambler: Scrambler, tolerance: float, failure_probability: float, options: LearnOptions
) -> tuple[Task, Any]:
    circuit = unitary_circuit(scrambler)
    return make_task(
        circuit, tuple(range(circuit.num_qubits)), tolerance, failure_probability, options
    )


def _learn_cliffords(task: Task, method: str, runner: Runner) -> Compression:
    """Move the commutant of G onto the core. Every Pauli on the other qubits is then in G."""
    n = task.scrambler.num_qubits
    _, learned = learn_group(task, method, runner)
    outside = commutant([pack(pauli) for pauli in learned.group.generators], n)
    after, width = diagonalize([unpack(vector, n) for vector in outside], n)
    before = learned.group.complete(runner.final_rng).then(after.inverse())
    doubts = report_doubts(learned.doubts)
    return Compression(
        to_clifford(before), to_clifford(after), None, width, runner.usage, doubts=doubts
    )


def _learn_core(bare: QuantumCircuit, width: int, total: int, runner: Runner) -> QuantumCircuit:
    core = QuantumCircuit(width)
    if not width:
        return core
    settings = max(24 << width, 128)
    shots = -(-total // settings)
    template = circuits.product_template(bare, range(width), range(width), "tomography")
    stages = [Stage(template, settings, shots), Stage(_echo_template(bare, core), 1, _ECHO_SHOTS)]
    runner.announce(stages, "the last circuit also holds the learned core", certain=stages)
    inputs, outputs = runner.rng.integers(1, 4, size=(2, settings, width))
    negative, flipped = runner.rng.integers(2, size=(2, settings, width), dtype=bool)
    angles = [
        circuits.preparation_angles(inputs, negative),
        circuits.measurement_angles(outputs, flipped),
    ]
    bits = runner.sample(template, np.hstack(angles), shots) ^ flipped[:, None, :]
    core.unitary(fit_unitary(inputs, negative, outputs, bits, runner.rng), core.qubits)
    return unroll(core)


def _echo_template(bare: QuantumCircuit, core: QuantumCircuit) -> Template:
    """All bits are 0 with a probability equal to the process fidelity."""
    n = bare.num_qubits
    circuit = circuits.blank("fidelity check", 2 * n, 2 * n)
    circuits.add_choi_state(circuit, bare)
    circuit.compose(core.inverse(), range(core.num_qubits), inplace=True)
    circuits.add_bell_basis(circuit, range(n), range(n, 2 * n))
    circuit.measure(circuit.qubits, circuit.clbits)
    return Template(circuit, uses=1)
