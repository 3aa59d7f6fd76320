"""Gate counts of the compression pass and of the decoders, and the cost of tomography."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pyzx
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.quantum_info import random_unitary
from qiskit.transpiler.passes import LitinskiTransformation

import qiskit_cc as cc
from benchmarks.common import table
from qiskit_cc.compression.whitebox import read_program

SEEDS = range(3)


def cnots(circuit: QuantumCircuit) -> int:
    """CNOTs after optimization level 3, with all qubits connected."""
    basis = ["rz", "sx", "x", "cx"]
    result = transpile(circuit, basis_gates=basis, optimization_level=3, seed_transpiler=1)
    return result.count_ops().get("cx", 0)


def through_pyzx(circuit: QuantumCircuit) -> QuantumCircuit:
    """PyZX's full reduction, extraction and clean-up."""
    graph = pyzx.Circuit.from_qasm(qasm2.dumps(circuit)).to_graph()
    pyzx.full_reduce(graph)
    result = pyzx.basic_optimization(pyzx.extract_circuit(graph).to_basic_gates())
    return qasm2.loads(result.to_qasm(), custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)


def toffoli_network(seed: int) -> QuantumCircuit:
    """20 Toffolis at random on 6 qubits, in Clifford+T. It is too doped to narrow."""
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(6)
    for _ in range(20):
        circuit.ccx(*rng.choice(6, 3, replace=False).tolist())
    return circuit.decompose()


def passes() -> Iterator[tuple]:
    """Mean CNOTs when each tool runs before level 3, and the rotations that the tool leaves."""
    tools: list[Callable] = [
        QuantumCircuit.copy,
        cc.CompressDopedClifford(),
        LitinskiTransformation(),
        through_pyzx,
    ]
    families: dict[str, Callable] = {
        f"{model}, n={n}, t={t}": partial(cc.random_doped_clifford, n, t, model=model)
        for model, n, t in (
            ("interleaved", 20, 10),
            ("sandwich", 20, 10),
            ("brickwork", 20, 10),
            ("interleaved", 8, 30),
        )
    }
    for name, draw in {**families, "20 Toffolis, n=6": toffoli_network}.items():
        results = [[tool(draw(seed=seed)) for seed in SEEDS] for tool in tools]
        gates = [np.mean([cnots(circuit) for circuit in row]) for row in results]
        turns = [np.mean([len(read_program(circuit).turns) for circuit in row]) for row in results]
        cells = [f"{count:,.0f} ({left:.0f})" for count, left in zip(gates, turns, strict=True)]
        yield name, *cells, float(gates[1] / gates[0])


def recovery() -> Iterator[tuple]:
    """The deterministic decoder beside V."""
    scrambler = cc.random_doped_clifford(100, 10, seed=1)
    decoder = cc.learn_decoder(scrambler, [0], "80-99", seed=1)
    result = cc.run_recovery(scrambler, decoder, shots=10_000, seed=1)
    gates = [c.num_nonlocal_gates() for c in (decoder.deterministic_circuit, decoder.circuit)]
    yield (
        f"{result.fidelity * result.kept:,.0f} of {result.kept:,}",
        *gates,
        decoder.success_probability,
    )


def tomography() -> Iterator[tuple]:
    """A Haar-random core between two random Cliffords. The fidelity is computed exactly."""
    for n, width in ((8, 2), (8, 3), (8, 4), (30, 2), (30, 3), (30, 4)):
        fidelities, queries = [], []
        for seed in SEEDS:
            scrambler = cc.random_doped_clifford(n, 0, seed=seed)
            scrambler.unitary(random_unitary(2**width, seed=seed), range(width))
            scrambler.compose(cc.random_doped_clifford(n, 0, seed=seed + 100), inplace=True)
            scrambler = transpile(scrambler, basis_gates=["u", "cx"], optimization_level=0)
            learned = cc.learn_unitary(scrambler, seed=seed)
            echo = scrambler.compose(learned.to_circuit().inverse())
            fidelities.append(cc.gate_fidelity(echo, QuantumCircuit(n)))
            queries.append(learned.usage.queries)
        yield n, width, max(queries), f"{min(fidelities):.4f}"


if __name__ == "__main__":
    header = ["Circuits", "Level 3 alone", "Ours", "Litinski", "PyZX", "Ours / level 3"]
    table("CNOTs (non-Clifford rotations)", header, passes())
    header = ["Shots recovered", "Two-qubit gates", "Those of V", "Post-selection would keep"]
    table("Recovery at n=100, t=10, 20 readout qubits", header, recovery())
    table("Tomography", ["n", "Core", "Most queries", "Least fidelity"], tomography())
