"""The time and the memory that Aer or Qiskit's reference simulator takes for a whole circuit."""

import math
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import ParameterExpression, QuantumCircuit

from qiskit_cc.algebra.convert import STIM_NAMES
from qiskit_cc.compiling.costs import active_qubits
from qiskit_cc.compression.program import quarter_turns
from qiskit_cc.simulation import memory
from qiskit_cc.simulation.external.known_samplers import aer_options, has_noise, kind_of

_REFERENCES = ("qiskit.StatevectorSampler", "qiskit.StatevectorEstimator")
_STABILIZER = {*STIM_NAMES, "ecr", "rz", "measure", "reset", "barrier", "delay", "quantum_channel"}
_STABILIZER |= {"if_else", "for_loop", "while_loop", "switch_case", "store"}
_AER_BYTES_PER_SHOT = 200

# Seconds on one thread of an ordinary processor.
_PER_AMPLITUDE, _PER_GATE, _PER_SET, _PER_SHOT, _PER_ERROR = 2e-9, 3e-6, 3e-4, 4e-6, 4e-3
_PER_GATE_AND_SHOT, _PER_REFERENCE_GATE = 1e-6, 5e-5


class Size(NamedTuple):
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
        what = f"the circuit, which cannot be narrowed, has {self.qubits} qubits, and their state"
        memory.require(self.state_bytes, what, way_out)


def size_up(primitive: Any, circuit: QuantumCircuit, values: np.ndarray, shots: int) -> Size | None:
    """None for a primitive that is not known. ``values`` has a row for each parameter set."""
    options, sets, gates = aer_options(primitive), len(values), len(circuit.data)
    if options is None:
        if kind_of(primitive) not in _REFERENCES:
            return None
        n = circuit.num_qubits
        each = gates * (_PER_REFERENCE_GATE + 4 * _PER_AMPLITUDE * _power(n))
        return Size(sets * (each + shots * _PER_SHOT), 0.0, n, 3 * memory.AMPLITUDE_BYTES << n, 100)
    n, method = len(active_qubits(circuit)), options.get("method") or "automatic"
    is_noisy = has_noise(options) or "quantum_channel" in circuit.count_ops()
    runs = shots if is_noisy or _is_dynamic(circuit) else 1
    entry = memory.AMPLITUDE_BYTES // (2 if options.get("precision") == "single" else 1)
    if method == "automatic" and _is_clifford(circuit, values):
        method = "stabilizer"
    if method == "stabilizer":
        each = (runs * gates + shots * n * circuit.num_clbits) * _PER_GATE_AND_SHOT * (1 + n / 32)
        state = 0
    elif method == "density_matrix":
        each, state = density_seconds(gates, n), entry << 2 * n
    elif method in ("automatic", "statevector"):
        each, state = runs * gates * (_PER_GATE_AND_SHOT + _PER_AMPLITUDE * _power(n)), entry << n
        if method == "automatic" and is_noisy and shots > _power(n) and not _is_dynamic(circuit):
            each = density_seconds(gates, n)
    else:
        each, state = math.inf, 0
    errors = getattr(options.get("noise_model"), "_local_quantum_errors", {})
    return Size(
        sets * (each + _PER_SET + gates * _PER_GATE + shots * _PER_SHOT),
        _PER_ERROR * sum(map(len, errors.values())),
        n,
        state,
        _AER_BYTES_PER_SHOT,
    )


def density_seconds(gates: int, qubits: int) -> float:
    """The time that Aer takes to carry a density matrix through noisy gates."""
    return gates * (10 * _PER_GATE + 2 * _PER_AMPLITUDE * _power(2 * qubits))


def _power(qubits: int) -> float:
    return 2.0 ** min(qubits, 900)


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
