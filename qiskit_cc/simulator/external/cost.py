"""The time and the memory that Aer or Qiskit's reference simulator takes for a whole circuit.

The times are guesses, which decide how work is cut up and whether it goes to another process. A
time that users see is measured on a sample, in ``run.py``. See docs/simulation.md.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import ParameterExpression, QuantumCircuit

from qiskit_cc import memory
from qiskit_cc.algebra.convert import STIM_NAMES
from qiskit_cc.compression.program import quarter_turns
from qiskit_cc.scrambler.wires import busy_wires
from qiskit_cc.simulator.external.known_samplers import aer_options, describe, has_noise

_STABILIZER = {*STIM_NAMES, "ecr", "rz", "measure", "reset", "barrier", "delay", "quantum_channel"}
_STABILIZER |= {"if_else", "for_loop", "while_loop", "switch_case", "store"}
"""The instructions that Aer's stabilizer method takes, with ``rz`` only by quarter turns."""

_AER_BYTES_PER_SHOT, _REFERENCE_BYTES_PER_SHOT = 200, 100
"""Allowed for a shot that is held as a Python string in a list, and in Aer's C++ as well."""
_REFERENCE_STATES = 3
"""``Statevector`` holds the old state, a transposed copy and the new one while it takes a gate."""

# Seconds.
_PER_AMPLITUDE = 2e-9  # One gate on one amplitude.
_PER_GATE = 3e-6  # Passing one gate to Aer.
_PER_GATE_AND_SHOT = 1e-6  # Starting one gate in Aer.
_PER_SET = 3e-4  # Binding and starting one parameter set.
_PER_SHOT = 4e-6  # Turning one shot into bits.
_PER_ERROR = 4e-3  # Passing one error of a noise model to Aer.
_PER_DENSITY_GATE, _PER_DENSITY_ENTRY = 3e-5, 4e-9  # The same for a noisy gate on a density matrix.
_PER_REFERENCE_GATE, _PER_REFERENCE_AMPLITUDE = 5e-5, 8e-9  # The same for ``Statevector``.
_TABLEAU_QUBITS = 32
"""Each so many qubits add as much to a gate on Aer's tableau as it takes to start it."""


class SimulationCost(NamedTuple):
    """What a PUB takes.

    Attributes:
        seconds: The time of the simulation, or infinity if its method gives no way to tell.
        call_seconds: What each call adds, in passing on the noise model.
        qubits: Those in use.
        state_bytes: The least memory of the state.
        shot_bytes: The memory of each shot before it is packed.
    """

    seconds: float
    call_seconds: float
    qubits: int
    state_bytes: int
    shot_bytes: int

    def require_state(self, way_out: str) -> None:
        """Refuse a state that does not fit."""
        what = f"the circuit is simulated whole; it has {self.qubits} qubits, and their state"
        memory.require(self.state_bytes, what, way_out)


def cost_of(
    primitive: Any, circuit: QuantumCircuit, values: np.ndarray, shots: int
) -> SimulationCost | None:
    """What a PUB takes on a Sampler or an Estimator, or None if that is not a known one.

    Args:
        primitive: Its options tell the method, and so does the circuit where Aer chooses.
        circuit: As it will be sent.
        values: One row for each parameter set.
        shots: Those of each set.
    """
    options, sets, gates = aer_options(primitive), len(values), len(circuit.data)
    if options is None:
        if not describe(primitive).is_statevector:
            return None
        n = circuit.num_qubits
        each = gates * (_PER_REFERENCE_GATE + _PER_REFERENCE_AMPLITUDE * memory.num_amplitudes(n))
        state = _REFERENCE_STATES * memory.AMPLITUDE_BYTES * 2**n
        seconds = sets * (each + shots * _PER_SHOT)
        return SimulationCost(seconds, 0.0, n, state, _REFERENCE_BYTES_PER_SHOT)
    n, method = len(busy_wires(circuit)), options.get("method") or "automatic"
    is_noisy = has_noise(options) or "quantum_channel" in circuit.count_ops()
    runs = shots if is_noisy or _is_dynamic(circuit) else 1
    entry = memory.AMPLITUDE_BYTES // (2 if options.get("precision") == "single" else 1)
    if method == "automatic" and _is_clifford(circuit, values):
        method = "stabilizer"
    if method == "stabilizer":
        steps = runs * gates + shots * n * circuit.num_clbits
        each, state = steps * _PER_GATE_AND_SHOT * (1 + n / _TABLEAU_QUBITS), 0
    elif method == "density_matrix":
        each, state = density_seconds(gates, n), entry * 4**n
    elif method in ("automatic", "statevector"):
        each = runs * gates * (_PER_GATE_AND_SHOT + _PER_AMPLITUDE * memory.num_amplitudes(n))
        state = entry * 2**n
        if (
            method == "automatic"
            and is_noisy
            and shots > memory.num_amplitudes(n)
            and not _is_dynamic(circuit)
        ):
            each = density_seconds(gates, n)  # Aer's own rule for taking a density matrix.
    else:
        each, state = math.inf, 0
    errors = getattr(options.get("noise_model"), "_local_quantum_errors", {})
    return SimulationCost(
        sets * (each + _PER_SET + gates * _PER_GATE + shots * _PER_SHOT),
        _PER_ERROR * sum(map(len, errors.values())),
        n,
        state,
        _AER_BYTES_PER_SHOT,
    )


def density_seconds(gates: int, qubits: int) -> float:
    """The time that Aer takes to carry a density matrix through noisy gates."""
    return gates * (_PER_DENSITY_GATE + _PER_DENSITY_ENTRY * memory.num_amplitudes(2 * qubits))


def _is_dynamic(circuit: QuantumCircuit) -> bool:
    """Whether Aer has to run every shot on its own."""
    measured: set[Any] = set()
    for instruction in circuit.data:
        if instruction.name == "measure":
            measured.update(instruction.qubits)
        elif instruction.name != "barrier" and measured and measured & {*instruction.qubits}:
            return True
    return circuit.has_control_flow_op() or "reset" in circuit.count_ops()


def _is_clifford(circuit: QuantumCircuit, values: np.ndarray) -> bool:
    """Whether Aer may find that it needs no state vector."""
    if not circuit.count_ops().keys() <= _STABILIZER:
        return False
    angles = [instruction.params[0] for instruction in circuit.get_instructions("rz")]
    numbers = {angle for angle in angles if not isinstance(angle, ParameterExpression)}
    numbers.update(np.unique(values).tolist())
    return all(math.isfinite(angle) and quarter_turns(angle) is not None for angle in numbers)
