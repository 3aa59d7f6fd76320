"""The completion, the compression and the import, each beside Qiskit."""

import subprocess
import sys
from collections.abc import Iterator

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford, PauliList, random_clifford

import qiskit_cc as cc
from benchmarks.common import best_time, table, without_t

_IMPORT = """
import time
start = time.perf_counter()
import qiskit
middle = time.perf_counter()
from qiskit_cc import learn_decoder
print(time.perf_counter() - middle, middle - start)
"""


def gate_stream(t: int) -> QuantumCircuit:
    """100,000 random gates on 200 qubits, t of them T gates."""
    rng, circuit = np.random.default_rng(1), QuantumCircuit(200)
    doped = set(rng.choice(100_000, t, replace=False).tolist())
    for place in range(100_000):
        name = "t" if place in doped else ("h", "s", "cx")[rng.integers(3)]
        getattr(circuit, name)(*rng.choice(200, 1 + (name == "cx"), replace=False).tolist())
    return circuit


def rows() -> Iterator[tuple]:
    """Our seconds, then the peer's."""
    peer = best_time(random_clifford, 500, seed=1)
    sides = [random_clifford(500, seed=seed) for seed in (1, 2)]
    for name, picked in (("250 pairs", np.r_[0:250, 500:750]), ("500 unpaired", np.r_[0:500])):
        paulis, images = (PauliList.from_symplectic(c.z[picked], c.x[picked]) for c in sides)
        ours = best_time(cc.complete_clifford, paulis, images, seed=1)
        yield f"`complete_clifford`, n=500, {name}", ours, "`random_clifford(500)`", peer
    for t in (20, 150, 5000):
        circuit = gate_stream(t)
        ours, peer = best_time(cc.compress, circuit), best_time(Clifford, without_t(circuit))
        yield (
            f"`compress`, 100,000 gates, n=200, t={t}",
            ours,
            "`Clifford()` without the T gates",
            peer,
        )
    runs = [subprocess.check_output([sys.executable, "-c", _IMPORT]).split() for _ in range(5)]
    ours, peer = np.array(runs, dtype=float).min(axis=0)
    yield "Loading `qiskit_cc`, after Qiskit", ours, "`import qiskit`", peer


if __name__ == "__main__":
    header = ["Task", "Seconds", "Peer", "Seconds", "Ratio"]
    table("Classical work", header, ((*row, row[1] / row[3]) for row in rows()))
