"""Put an echo in each wait that gains by it. IBM's own decoupling pulses every wait with room.

See "Twirling and decoupling" in ``docs/hardware.md``.
"""

import math

from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import ALAPScheduleAnalysis, PadDelay

from qiskit_cc.device.calibration import KEEP_ZERO, Calibration
from qiskit_cc.device.reported import is_measurement
from qiskit_cc.device.schedule import IDLE
from qiskit_cc.scrambler.gates import expand


def with_echoes(circuit: QuantumCircuit, calibration: Calibration) -> QuantumCircuit:
    """A compiled circuit with its waits as delays, and X pulses at 1/4 and 3/4 of the long ones."""
    target = calibration.target
    passes = [ALAPScheduleAnalysis(target=target), PadDelay(fill_very_end=False, target=target)]
    timed = PassManager(passes).run(circuit)
    grid = math.lcm(target.granularity, target.pulse_alignment)
    result, excited = circuit.copy_empty_like(), set[int]()
    for instruction, qubits in expand(timed, keep=lambda _: True):
        name = instruction.name
        if is_measurement(name):
            excited.difference_update(qubits)
        elif name not in (*IDLE, *KEEP_ZERO):
            excited.update(qubits)
        is_exposed = name == "delay" and qubits[0] in excited
        if is_exposed and calibration.gains_by_echo(qubits[0], instruction.params[0] * target.dt):
            free = instruction.params[0] - 2 * round(target["x"][qubits].duration / target.dt)
            quarter = free // (4 * grid) * grid
            for ticks, has_pulse in (
                (quarter, True),
                (2 * quarter, True),
                (free - 3 * quarter, False),
            ):
                if ticks:
                    result.delay(ticks, qubits)
                if has_pulse:
                    result.x(qubits)
        else:
            result.append(instruction.operation, qubits, instruction.clbits, copy=False)
    return result
