"""The spectral method against brute force, judged by state vectors."""

import math
import resource
import time
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, Statevector

import qiskit_cc as cc
from benchmarks.common import table

N, READOUT, SEEDS = 7, range(3, 7), 8
ERRORS = (0.05, 0.1, 0.2, 0.3, 0.4)
FAMILIES = [(model, t) for model in ("interleaved", "sandwich") for t in (6, 8, 10, 12, 14)]
FAMILIES += [("kicked Ising", error) for error in ERRORS]


class Run(NamedTuple):
    """One decoder, and what it really achieves."""

    decoder: cc.Decoder
    true: float
    best: float
    projected: float
    kept: float


def kicked_ising(error: float, n: int = N) -> QuantumCircuit:
    """n steps with no field, and a kick that is off its Clifford value by ``error``."""
    return cc.kicked_ising(n, n, kick=math.pi / 2 - error, field=0)


def deterministic_fidelity(scrambler: QuantumCircuit, decoder: cc.Decoder) -> float:
    """The overlap of the output and the reference with EPR pairs."""
    n = scrambler.num_qubits
    circuit = decoder.deterministic_circuit
    reference = [n + qubit for qubit in decoder.message]
    circuit.cx(decoder.output_qubits, reference)
    circuit.h(decoder.output_qubits)
    choi = Statevector(Operator(scrambler).data.T.ravel() / 2 ** (n / 2))
    return float(choi.evolve(circuit).probabilities(decoder.output_qubits + reference)[0])


def yoshida_kitaev(scrambler: QuantumCircuit, decoder: cc.Decoder) -> tuple[float, float]:
    """The fidelity after the projection, and the share of runs that it keeps."""
    circuit = cc.recovery_circuit(scrambler, decoder, protocol="yoshida-kitaev")
    measurements = circuit.get_instructions("measure")
    wire = {op.clbits[0]: circuit.find_bit(op.qubits[0]).index for op in measurements}
    check, herald = ([wire[bit] for bit in register] for register in circuit.cregs)
    state = Statevector(circuit.remove_final_measurements(inplace=False))
    kept = state.probabilities(herald)[0]
    return float(state.probabilities(herald + check)[0] / kept), float(kept)


def run(model: str, level: float, seed: int) -> Run:
    """Kicked Ising is one circuit for each error, so there the seed changes the learning alone."""
    scrambler = kicked_ising(level)
    if model != "kicked Ising":
        scrambler = cc.random_doped_clifford(N, int(level), model=model, seed=seed)
    decoder = cc.learn_decoder(scrambler, [0], READOUT, seed=seed)
    best = cc.best_decoder_fidelity(scrambler, [0], READOUT)
    true = deterministic_fidelity(scrambler, decoder)
    return Run(decoder, true, best, *yoshida_kitaev(scrambler, decoder))


def families(runs: list[Run]) -> Iterator[tuple]:
    """Means over the seeds. Fills ``runs``."""
    for model, level in FAMILIES:
        family = [run(model, level, seed) for seed in range(SEEDS)]
        runs += family
        exact = np.mean([2.0 ** (one.decoder.rank - 2) for one in family])
        true, best, projected, kept = np.mean([one[1:] for one in family], axis=0)
        usages = [one.decoder.usage for one in family]
        most = max(usage.queries for usage in usages), max(usage.jobs for usage in usages)
        yield model, level, exact, true, best, projected, kept, *most


def honesty(runs: list[Run]) -> Iterator[tuple]:
    """How the stated figures compare with the truth, over all runs."""
    gaps = np.array([abs(one.decoder.fidelity - one.true) for one in runs])
    errors = np.array([one.decoder.fidelity_stderr for one in runs])
    stated = [(one.decoder.success_probability, one.kept) for one in runs]
    kept = max((abs(share - true) for share, true in stated if share is not None), default="none")
    doubted = sum(bool(one.decoder.doubts) for one in runs)
    yield len(runs), gaps.max(), int((gaps <= 3 * errors + 1e-9).sum()), kept, doubted


def two_qubit_message() -> Iterator[tuple]:
    """Against the decoder of the Clifford at error 0, used on the same scrambler."""
    ideal = cc.learn_decoder(kicked_ising(0), [0, 1], READOUT, seed=0)
    for error in ERRORS:
        scrambler = kicked_ising(error)
        learned = [cc.learn_decoder(scrambler, [0, 1], READOUT, seed=seed) for seed in range(3)]
        trues = [deterministic_fidelity(scrambler, decoder) for decoder in learned]
        queries = max(decoder.usage.queries for decoder in learned)
        yield error, min(trues), deterministic_fidelity(scrambler, ideal), queries


def analysis() -> Iterator[tuple]:
    """Everything but the sampling, at n=30, |D|=8, with no Pauli on the readout preserved."""
    scrambler = cc.random_doped_clifford(30, 0, seed=1)
    scrambler.rx(0.25, range(22, 30))
    scrambler.rz(0.25, range(22, 30))
    experiment = cc.Experiment(scrambler, [0], range(22, 30), method="spectral", seed=1)
    sampler, sampling, start = cc.CompressedSampler(seed=1), 0.0, time.process_time()
    while pubs := experiment.ask():
        before = time.process_time()
        result = sampler.run(pubs).result()
        sampling += time.process_time() - before
        experiment.tell(result)
    decoder = experiment.decoder()
    seconds = time.process_time() - start - sampling
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    yield len(decoder.generators), decoder.fidelity, seconds, sampling, megabytes


if __name__ == "__main__":
    warnings.simplefilter("ignore", cc.DoubtWarning)  # They are counted from the results.
    header = ["dim G", "Fidelity", "Analysis, seconds", "Sampling, seconds", "Peak MB"]
    table("n=30, |D|=8", header, analysis())
    all_runs: list[Run] = []
    header = ["Scrambler", "t or error", "Exact pairs", "Learned", "Best", "Post-selected", "Kept"]
    table("n=7, |D|=4", [*header, "Most queries", "Most jobs"], families(all_runs))
    header = ["Runs", "Largest error of fidelity", "Within 3 errors", "Largest error of kept"]
    table("Stated against true", [*header, "Doubted"], honesty(all_runs))
    header = ["Error", "Learned, worst of 3", "Decoder of error 0", "Most queries"]
    table("A two-qubit message on kicked Ising", header, two_qubit_message())
