"""Gate counts of the passes and the decoders, cores after transpiling, and tomography's cost."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

import numpy as np
import pyzx
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.quantum_info import random_unitary
from qiskit.transpiler import CouplingMap, PassManager, generate_preset_pass_manager
from qiskit.transpiler.passes import LitinskiTransformation
from qiskit_ibm_runtime.fake_provider import FakeBoston

import qiskit_cc as cc
from benchmarks.common import table, timed
from qiskit_cc.compression.known_circuit import read_program

SEEDS = range(3)
NATIVE = ["cz", "rz", "sx", "x"]
CLIFFORD_T = ["cx", "h", "s", "sdg", "t", "tdg", "x", "y", "z"]
MAPS = {"line": CouplingMap.from_line(16), "grid": CouplingMap.from_grid(4, 4), "all-to-all": None}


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


def with_and_without(circuit: QuantumCircuit, **keywords: object) -> list[tuple]:
    """What ``transpile`` gives and its seconds: alone, and with the plugin."""
    return [
        timed(transpile, circuit, init_method=method, seed_transpiler=1, **keywords)
        for method in (None, "cc_compress")
    ]


def plugin() -> Iterator[tuple]:
    """Mean CZ gates at level 2 on each map, and the worst ratio of any circuit at levels 1 to 3."""
    for model in ("native", "brickwork", "sandwich", "interleaved"):
        circuits = [cc.random_doped_clifford(16, 6, model=model, seed=seed) for seed in SEEDS]
        for name, coupling_map in MAPS.items():
            where = {"basis_gates": NATIVE, "coupling_map": coupling_map}
            counts, seconds = {}, np.zeros(2)
            for level, (index, circuit) in product((1, 2, 3), enumerate(circuits)):
                runs = with_and_without(circuit, optimization_level=level, **where)
                counts[level, index] = [result.count_ops()["cz"] for result, _ in runs]
                seconds += [taken for _, taken in runs]
            alone, ours = np.mean([counts[2, index] for index in SEEDS], axis=0)
            worst = max(after / before for before, after in counts.values())
            yield model, name, alone, ours, ours / alone, worst, seconds[1] / seconds[0]


def t_counts() -> Iterator[tuple]:
    """T gates in a Clifford+T basis, as means over the seeds, on a line and with no map."""
    families: dict[str, Callable] = {
        f"{model}, n={n}, t={t}": partial(cc.random_doped_clifford, n, t, model=model)
        for model, n, t in (("interleaved", 5, 3), ("interleaved", 8, 30), ("brickwork", 12, 10))
    }
    for name, draw in {**families, "20 Toffolis, n=6": toffoli_network}.items():
        counts = []
        for seed, routed in product(SEEDS, (False, True)):
            circuit = draw(seed=seed)
            line = CouplingMap.from_line(circuit.num_qubits) if routed else None
            results = with_and_without(circuit, basis_gates=CLIFFORD_T, coupling_map=line)
            counts.append([r.size(lambda op: op.name in ("t", "tdg")) for r, _ in results])
        yield name, *np.mean(counts, axis=0), sum(ours > alone for alone, ours in counts)


def cores() -> Iterator[tuple]:
    """How often the core of a circuit that was routed and resynthesised is found again."""
    bases = (NATIVE, ["ecr", "rz", "sx", "x"], ["cx", "u"])
    maps = (CouplingMap.from_line(12), CouplingMap.from_grid(3, 4))
    for model, level in product(("interleaved", "sandwich", "brickwork", "native"), (2, 3)):
        widths, runs = [], []
        for seed, basis, coupling_map in product(SEEDS, bases, maps):
            circuit = cc.random_doped_clifford(12, 4, model=model, seed=seed)
            where = {"basis_gates": basis, "coupling_map": coupling_map}
            routed = transpile(circuit, optimization_level=level, seed_transpiler=1, **where)
            widths.append([cc.compress(one).num_core_qubits for one in (circuit, routed)])
            learn = partial(cc.learn_decoder, message=0, readout="6-11", method="bell", seed=seed)
            runs.append([timed(learn, one) for one in (circuit, routed)])
        agree = sum(bool(before.images == after.images) for (before, _), (after, _) in runs)
        slowest = np.max([[seconds for _, seconds in pair] for pair in runs], axis=0)
        same = sum(after <= before for before, after in widths)
        yield model, level, *np.mean(widths, axis=0), same, agree, *slowest


def decoders() -> Iterator[tuple]:
    """CZ gates on FakeBoston at level 2: a native scrambler, and its two decoders."""
    backend = FakeBoston()
    for n, depth, message, readout in ((100, 12, 50, "38-62"), (20, 60, 0, "10-19")):
        scrambler, counts = cc.random_doped_clifford(n, 4, model="native", depth=depth, seed=1), []
        for protocol in (None, "yoshida-kitaev", "deterministic"):
            manager = generate_preset_pass_manager(2, backend, seed_transpiler=1)
            if protocol:
                decoding = cc.SynthesizeDecoder(message, readout, protocol=protocol, seed=1)
                manager.pre_init = PassManager([decoding])
            counts.append(manager.run(scrambler).count_ops()["cz"])
        yield n, depth, message, readout, *counts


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
    header = ["Model", "Map", "Alone", "cc_compress", "Ratio", "Worst ratio", "Ratio of times"]
    table("CZ gates after transpile, n=16, t=6", header, plugin())
    header = ["Circuits", "Alone", "cc_compress", "Runs with more"]
    table("T gates after transpile", header, t_counts())
    warnings.filterwarnings("ignore", "applied the layout|in the .*, snapped|dropped rotations")
    header = ["Model", "Level", "Core as written", "After", "No wider", "Same images"]
    header += ["Slowest learning as written, s", "After, s"]
    table("Cores after transpile, n=12, t=4, of 18 circuits", header, cores())
    header = ["n", "Depth", "Message", "Readout", "Scrambler", "V", "Deterministic"]
    table("CZ gates of SynthesizeDecoder", header, decoders())
    table("Tomography", ["n", "Core", "Most queries", "Least fidelity"], tomography())
