"""Learning under coherent errors, with twirling and without, for the same QPU seconds. On Aer."""

import math
import warnings
from collections.abc import Iterable, Iterator
from statistics import mean
from types import SimpleNamespace
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector
from qiskit.primitives import BaseSamplerV2, BitArray, DataBin, PrimitiveResult
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit_aer.primitives import SamplerV2

import qiskit_cc as cc
from benchmarks.common import is_exact, is_right, table
from benchmarks.devices import device, native
from qiskit_cc.device.calibration import Calibration
from qiskit_cc.requests import Stage, Template
from qiskit_cc.run.ibm.primitives import qpu_seconds, twirled_rows
from qiskit_cc.scrambler.wires import busy_wires
from qiskit_cc.simulator.pubs import pub_result, value_rows

ERRORS = ((0.03, 5e3), (0.06, 15e3), (0.1, 30e3))
"""The radians of the ZZ rotation after each CZ, and the hertz of each qubit's detuning."""
WIDTHS, SEEDS = (4, 6), 5
MAX_SHOTS = {False: 45_000, True: 40_000}
"""Without twirling and with it. The charge for each row makes these take equally long."""


class Coherent(BaseSamplerV2):
    """FakeKingston's timing, with no errors but coherent ones of a fixed random sign.

    An echo cancels the detuning in its wait. A twirl gives each error a random sign.
    """

    def __init__(self, angle: float, hertz: float, twirling: bool, seed: int) -> None:
        self.model = Calibration(device("FakeKingston"), twirling=twirling)
        self.rng, self.twirling, self.seconds = np.random.default_rng(seed), twirling, 0.0
        size = self.model.target.num_qubits
        self.angles = angle * self.rng.choice([1, -1], (size, size))
        self.detunings = 2 * math.pi * hertz * self.rng.choice([1, -1], size)

    def with_errors(self, circuit: QuantumCircuit) -> tuple[QuantumCircuit, list[float], float]:
        """The circuit with a parameter for each error, their angles, and the seconds of a shot."""
        wire = {qubit: place for place, qubit in enumerate(busy_wires(circuit))}
        result = QuantumCircuit(len(wire))
        result.add_register(*circuit.cregs)
        events, waits, seconds = self.model.schedule(self.model.instructions(circuit))
        symbols, angles = ParameterVector("z", 3 * len(events)), list[float]()
        drifts = dict.fromkeys(wire, 0.0)  # Seconds of detuning since the qubit's last CZ.
        for (name, qubits, placed), after in zip(events, waits, strict=True):
            if name in ("barrier", "delay"):
                continue
            if placed is not None:
                result.append(placed[0].operation, [wire[q] for q in qubits], placed[0].clbits)
            for qubit, wait in zip(qubits, after, strict=True):
                drifts[qubit] += self.model.reported.figures(name, qubits).seconds
                drifts[qubit] += wait.seconds * (not self.model.gains_by_echo(qubit, wait.seconds))
            if name == "cz":
                result.rzz(symbols[len(angles)], *(wire[q] for q in qubits))
                angles.append(self.angles[min(qubits), max(qubits)])
                for qubit in qubits:
                    result.rz(symbols[len(angles)], wire[qubit])
                    angles.append(self.detunings[qubit] * drifts[qubit])
                    drifts[qubit] = 0.0
        return result, angles, seconds

    def run(self, pubs: Iterable[Any], *, shots: int | None = None) -> Any:
        """One PUB, as a run sends it."""
        (pub,) = (SamplerPub.coerce(each, shots) for each in pubs)
        circuit, angles, seconds = self.with_errors(pub.circuit)
        stage = Stage(Template("", 1, None), pub.size, pub.shots)
        twirls, each = twirled_rows(stage, None) if self.twirling else (1, pub.shots)
        rows = np.repeat(value_rows(pub), twirls, axis=0)
        signs = self.rng.choice([1, -1 if self.twirling else 1], (len(rows), len(angles)))
        aer = SamplerV2(seed=int(self.rng.integers(2**31)))
        data = aer.run([(circuit, np.hstack([rows, signs * angles]), each)]).result()[0].data.bits
        bits = BitArray(data.array.reshape(*pub.shape, twirls * each, -1), data.num_bits)
        usage = cc.Usage(shots=len(rows) * each, jobs=1)
        self.seconds += qpu_seconds(usage, len(rows) * self.twirling, seconds, None, None)
        result = PrimitiveResult([pub_result(pub, DataBin(bits=bits, shape=pub.shape))])
        return SimpleNamespace(result=lambda: result)


def rows() -> Iterator[tuple]:
    """Native scramblers with two T gates. The fidelity is the decoder's own, without noise."""
    for n in WIDTHS:
        for angle, hertz in ERRORS:
            for twirling, max_shots in MAX_SHOTS.items():
                found = []
                for seed in range(SEEDS):
                    problem, sampler = native(n, seed), Coherent(angle, hertz, twirling, seed)
                    where = {"backend": device("FakeKingston"), "sampler": sampler, "seed": seed}
                    decoder = cc.learn_decoder(*problem, max_shots=max_shots, **where)
                    fidelity = cc.run_recovery(problem[0], decoder, seed=seed).fidelity
                    verdicts = is_exact(decoder, problem[0]), not is_right(decoder, problem[0])
                    found.append((*verdicts, fidelity, sampler.seconds))
                exact, false, fidelities, seconds = zip(*found, strict=True)
                yield (
                    *(n, angle, hertz / 1e3, "on" if twirling else "off"),
                    *(f"{sum(exact)} of {SEEDS}", sum(false), mean(fidelities), mean(seconds)),
                )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    header = ["n", "ZZ error, rad", "Detuning, kHz", "Twirling", "All of G", "False pairs"]
    table("Twirling", [*header, "Fidelity", "QPU seconds"], rows())
