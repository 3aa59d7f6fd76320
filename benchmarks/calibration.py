"""The calibration model against IBM's measured layer fidelities, and against the simulator."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit_ibm_runtime import fake_provider

import qiskit_cc as cc
from benchmarks.common import table
from qiskit_cc.device.calibration import Calibration
from qiskit_cc.device.clean_share import clean_share
from qiskit_cc.device.reported import Chain, Published
from qiskit_cc.device.transpiling import compile_for
from qiskit_cc.learning.circuits import bell_circuit

SNAPSHOTS = ("Boston", "Kingston", "Marrakesh", "Pittsburgh", "Berlin", "Miami")
CHAINS = (20, 40, 60)
MIRROR_SHOTS = 40_000
BELL_CASES = (
    ("Boston", 12, 36, range(6, 12)),
    ("Boston", 20, 60, range(10, 20)),
    ("Boston", 24, 72, range(12, 24)),
    ("Boston", 28, 84, range(14, 28)),
    ("Kingston", 20, 60, range(10, 20)),
    ("Miami", 12, 36, range(6, 12)),
    ("Boston", 20, 60, range(15, 20)),
    ("Boston", 12, 36, range(9, 12)),
    ("Boston", 24, 6, range(6, 18)),
    ("Boston", 24, 6, range(10, 14)),
)
"""The snapshot, the scrambler's qubits and depth, and the readout."""
CLEAN_SHOTS = 600
"""Each case takes enough shots for so many clean ones, which measures their share to 4%."""


def snapshot(name: str) -> Any:
    """One of the runtime's stored calibrations."""
    return getattr(fake_provider, f"Fake{name}")()


def mirror_circuit(chain: Chain, width: int, repeats: int, seed: int) -> QuantumCircuit:
    """So many of the chain's double layers, and then their inverse, in the device's gates."""
    rng, forward = np.random.default_rng(seed), QuantumCircuit(width)
    for layer in (chain.gates[0::2], chain.gates[1::2]) * repeats:
        for qubit in chain.qubits:  # Of the 24 Cliffords, 16 take an sx, 4 an x, and 4 neither.
            forward.rz(rng.integers(4) * math.pi / 2, qubit)
            pulse = rng.choice(["sx", "x", "none"], p=[16 / 24, 4 / 24, 4 / 24])
            if pulse != "none":
                getattr(forward, pulse)(qubit)
            forward.rz(rng.integers(4) * math.pi / 2, qubit)
        forward.barrier(chain.qubits)
        for name, qubits in layer:
            getattr(forward, name)(*qubits)
        forward.barrier(chain.qubits)
    circuit = QuantumCircuit(width, len(chain.qubits)).compose(forward)
    for instruction in forward.inverse().data:
        if instruction.name == "sxdg":
            circuit.rz(math.pi, instruction.qubits)
            circuit.sx(instruction.qubits)
            circuit.rz(math.pi, instruction.qubits)
        else:
            circuit.append(instruction)
    circuit.measure(chain.qubits, circuit.clbits)
    return circuit


def mirror_loss(device: Any, chain: Chain) -> float:
    """The simulator's loss for one double layer, from the survival at two depths.

    The difference of the two leaves out measurement errors, and the errors at either end that
    change no bit. The depths are so chosen that about half of the shots are lost between them.
    """
    sampler = cc.CompressedSampler.from_backend(device, seed=1)
    shallow = 3
    deep = shallow + math.ceil(0.5 / chain.loss)
    survival = []
    for repeats in (shallow, deep):
        circuit = mirror_circuit(chain, getattr(device, "target", device).num_qubits, repeats, 1)
        bits = sampler.run([circuit], shots=MIRROR_SHOTS).result()[0].data.c
        survival.append(np.mean(bits.bitcount() == 0))
    return math.log(survival[0] / survival[1]) / (2 * (deep - shallow))


def layer_rows() -> Iterator[tuple]:
    """Measured loss over simulated loss, with the errors as reported and as scaled."""
    for name in SNAPSHOTS:
        backend = snapshot(name)
        scale = Calibration(backend).scale
        chains = [chain for chain in Published(backend).chains if len(chain.qubits) in CHAINS]
        # A Target alone has no layer fidelities, so its errors are as reported.
        before = [chain.loss / mirror_loss(backend.target, chain) for chain in chains]
        after = before if scale == 1 else [c.loss / mirror_loss(backend, c) for c in chains]
        yield name, *(f"{ratio:.2f}" for ratio in (*before, scale, *after))


def relations(scrambler: QuantumCircuit, readout: Sequence[int]) -> np.ndarray:
    """For each generator of G, the bits of the Bell circuit whose parity is 0 on the input 0."""
    generators = cc.learn_decoder(scrambler, [0], readout, seed=1).generators
    rows = [np.stack([p.x[readout], p.z[readout]], axis=1).ravel() for p in generators]
    return np.array(rows, dtype=np.uint8)


def clean_shares(
    backend: Any, scrambler: QuantumCircuit, readout: list[int]
) -> tuple[float, float]:
    """The expected clean share, and the simulated share of shots that obey all relations of G."""
    circuit = compile_for(bell_circuit(scrambler, readout, masked=True), backend, 2)
    expected = clean_share(circuit, backend)
    assert expected is not None
    checks, zeros = relations(scrambler, readout), np.zeros(circuit.num_parameters)

    def parities(sampler: cc.CompressedSampler, shots: int) -> np.ndarray:
        bits = sampler.run([(circuit, zeros)], shots=shots).result()[0].data.bits
        return bits.to_bool_array(order="little") @ checks.T % 2

    right = parities(cc.CompressedSampler(seed=1), 1)
    noisy = cc.CompressedSampler.from_backend(backend, seed=1)
    holds = parities(noisy, round(CLEAN_SHOTS / expected)) == right
    return expected, float(holds.all(axis=1).mean())


def bell_rows() -> Iterator[tuple]:
    """The two ``clean_shares`` of each case."""
    backends = {name: snapshot(name) for name in {case[0] for case in BELL_CASES}}
    for name, n, depth, readout in BELL_CASES:
        scrambler = cc.random_doped_clifford(n, 2, model="native", depth=depth, seed=1)
        expected, simulated = clean_shares(backends[name], scrambler, list(readout))
        yield name, n, depth, len(readout), expected, simulated, expected / simulated


if __name__ == "__main__":
    table(
        "Measured loss of a layer over the model's",
        ["Snapshot", *(f"{n}, as reported" for n in CHAINS), "Scale"]
        + [f"{n}, scaled" for n in CHAINS],
        layer_rows(),
    )
    table(
        "Clean share of the masked Bell circuit",
        ["Snapshot", "n", "Depth", "Readout", "Expected", "Simulated", "Ratio"],
        bell_rows(),
    )
