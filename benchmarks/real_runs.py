"""The noise model against public runs on IBM's devices, which ``docs/benchmarks.md`` lists.

The runs' own circuits may not be copied, so this takes a folder of stand-ins with the same widths
and CZ counts: ``python -m benchmarks.real_runs FOLDER``. Its ``runs.tsv`` has the columns ``run``,
``device``, ``stand_in``, ``qubits``, ``bits`` and ``measured``. Its ``calibration.tsv`` has the
day's figures for each ``run``, ``device`` and ``qubits``.
"""

import csv
import math
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit, qasm2, transpile
from qiskit.providers import QubitProperties
from qiskit.quantum_info import Clifford, Pauli
from qiskit.transpiler import InstructionProperties
from qiskit_ibm_runtime import fake_provider

import qiskit_cc as cc
from benchmarks.common import table

SHOTS = 40_000
GATES = {"sx_error": ("sx", "x"), "readout_error": ("measure",), "cz_error": ("cz",)}
Row = dict[str, str]


def read(path: Path) -> list[Row]:
    """The rows of a table."""
    with path.open(newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def recalibrate(target: Any, day: Row) -> None:
    """Give some qubits the day's figures, or scale all qubits to the day's medians."""
    is_median = day["qubits"] == "median"
    qubits = range(target.num_qubits) if is_median else list(map(int, day["qubits"].split()))
    for column, names in GATES.items():
        for name in names if day[column] != "-" else ():
            old = {on: each for on, each in target[name].items() if set(on) <= set(qubits)}
            usual = median(each.error for each in old.values())
            for on, each in old.items():
                error = float(day[column]) * (each.error / usual if is_median else 1)
                seconds = 68e-9 if name == "cz" else each.duration
                error = 1 if is_median and each.error == 1 else min(error, 1)
                target.update_instruction_properties(
                    name, on, InstructionProperties(seconds, error)
                )
    if day["t1_us"] != "-":
        every = list(target.qubit_properties)
        lifetimes = np.array([(each.t1, each.t2) for each in every], dtype=float)
        wanted = 1e-6 * np.array([float(day["t1_us"]), float(day["t2_us"])])
        scaled = lifetimes * wanted / np.nanmedian(lifetimes, axis=0)
        for qubit in qubits:
            every[qubit] = QubitProperties(*(scaled[qubit] if is_median else wanted))
        target.qubit_properties = every


def brickwork(width: int) -> QuantumCircuit:
    """IBM's dense circuit of 36 layers."""
    rng, circuit = np.random.default_rng(0), QuantumCircuit(width)
    circuit.h(range(width))
    for layer in range(36):
        circuit.cz(range(layer % 2, width - 1, 2), range(layer % 2 + 1, width, 2))
        for qubit in range(width):
            for gate in (circuit.sx, circuit.s, circuit.sx):
                if rng.integers(2):
                    gate(qubit)
    return circuit


def stabilizer_mean(circuit: QuantumCircuit, run: Any, stabilizers: list[Any]) -> float:
    """The mean of some signed stabilizers, each measured in its own basis."""
    means = []
    for pauli in stabilizers:
        support = np.flatnonzero(pauli.x | pauli.z).tolist()
        measured = circuit.copy()
        for qubit in np.flatnonzero(pauli.x).tolist():
            (measured.sx if pauli.z[qubit] else measured.h)(qubit)
        measured.add_register(ClassicalRegister(len(support), "meas"))
        measured.measure(support, measured.clbits)
        means.append(abs(np.mean(1 - 2.0 * (run(measured).bitcount() % 2))))
    return float(np.mean(means))


def modelled(folder: Path, row: Row) -> float:
    """The model's chance of a run's success."""
    backend = getattr(fake_provider, f"Fake{row['device'].title()}")()
    layout = None if row["qubits"] == "unknown" else list(map(int, row["qubits"].split()))
    for day in read(folder / "calibration.tsv"):
        is_for_it = row["run"] != "junction" or day["qubits"] == row["qubits"]
        if (day["run"], day["device"]) == (row["run"], row["device"]) and is_for_it:
            recalibrate(backend.target, day)
    sampler = cc.CompressedSampler.from_backend(backend, seed=1)
    level = {"brickwork": 0, "mirror": 3}.get(row["run"], 1)

    def run(circuit: QuantumCircuit) -> Any:
        options = {"initial_layout": layout, "optimization_level": level, "seed_transpiler": 42}
        compiled = transpile(circuit, backend, **options)
        return sampler.run([compiled], shots=SHOTS).result()[0].data.meas

    if row["run"] == "brickwork":
        circuit, rng = brickwork(20), np.random.default_rng(1)
        zs = (Pauli((rng.integers(2, size=20), np.zeros(20))) for _ in range(10))
        return stabilizer_mean(circuit, run, [z.evolve(Clifford(circuit), frame="s") for z in zs])
    circuit = qasm2.load(
        folder / row["stand_in"], custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS
    )
    if row["run"] == "pairs":  # The fidelity is the mean of the 16 stabilizers of the two pairs.
        labels = (f"II{b}{a}II{b}{a}" for a in "IXYZ" for b in "IXYZ" if a + b != "II")
        return (1 + 15 * stabilizer_mean(circuit, run, list(map(Pauli, labels)))) / 16
    return max(run(circuit).get_counts().values()) / SHOTS


def rows(folder: Path) -> Iterator[tuple]:
    """Each run that has a circuit. A loss is -ln of the success above chance."""
    for row in read(folder / "runs.tsv"):
        if row["stand_in"] != "-" or row["run"] == "brickwork":
            successes, chance = (
                (float(row["measured"]), modelled(folder, row)),
                2.0 ** -int(row["bits"]),
            )
            measured, ours = (math.log((p - chance) / (1 - chance)) for p in successes)
            yield row["run"], row["device"], row["bits"], *successes, measured / ours


if __name__ == "__main__":
    found = list(rows(Path(sys.argv[1])))
    table("Real runs", ["Run", "Device", "Bits", "Measured", "Modelled", "Ratio of losses"], found)
    print(f"\nMedian ratio: {median(row[-1] for row in found):.2f}")
