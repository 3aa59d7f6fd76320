"""Learning on wide circuits: processor time, memory, and plain Aer beside it."""

import warnings
from collections.abc import Iterator

from qiskit.quantum_info import Clifford
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error

import qiskit_cc as cc
from benchmarks.common import apart, cpu_timed, is_exact, peak_megabytes, table, without_t

WIDTHS = 50, 100, 200, 500
CASES = [*(("sandwich", n, 10) for n in WIDTHS), *(("brickwork", n, n // 5) for n in WIDTHS)]
_READOUT = _DEPTH = 20


def learn(model: str, n: int, t: int) -> tuple:
    """Decode a message from outputs that leave out the message's own qubit.

    A shallow circuit spreads a message by one qubit a layer, so its readout is the neighbours.
    """
    message, readout, depth = 0, [*range(n - _READOUT, n)], None
    if model == "brickwork":
        message, depth = n // 2, _DEPTH
        readout = [message + step for step in range(-depth, depth + 1) if step]
    scrambler = cc.random_doped_clifford(n, t, model=model, depth=depth, seed=1)
    decoder, seconds = cpu_timed(cc.learn_decoder, scrambler, message, readout, seed=1)
    megabytes = peak_megabytes()
    fidelity = cc.run_recovery(scrambler, decoder, seed=1).fidelity
    peer = cpu_timed(Clifford, without_t(scrambler))[1]
    case = model, n, t, len(readout), scrambler.size()
    exact = "yes" if is_exact(decoder, scrambler) else "NO"
    return *case, exact, fidelity, decoder.usage.queries, seconds, megabytes, seconds / peer


def against_aer() -> Iterator[tuple]:
    """The same learning on both simulators."""
    task = cc.random_doped_clifford(9, 6, seed=1), [0], "4-8"
    ours, quick = cpu_timed(cc.learn_decoder, *task, method="bell", seed=1)
    aers, slow = cpu_timed(cc.learn_decoder, *task, method="bell", backend="aer", seed=1)
    yield quick, slow, slow / quick, "yes" if ours.clifford == aers.clifford else "NO"


def noisy_aer() -> Iterator[tuple]:
    """A depolarising error of 0.3% after each CNOT: on Aer itself, and copied from Aer."""
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(0.003, 2), "cx")
    aer = AerSimulator(noise_model=model)
    for n in (4, 10, 20):
        task = cc.random_doped_clifford(n, 2, model="native", seed=1), [0], range(n // 2 - 1, n)
        copied = {"backend": aer, "sampler": cc.CompressedSampler.from_backend(aer), "seed": 1}
        decoder, quick = cpu_timed(cc.learn_decoder, *task, **copied)
        slow = planned = "not run"
        if n == 4:
            planned = cc.dry_run(cc.learn_decoder, *task, backend=aer).local_seconds
            _, slow = cpu_timed(cc.learn_decoder, *task, backend=aer, seed=1)
        yield n, "yes" if is_exact(decoder, task[0]) else "NO", quick, slow, planned


def _warm_up() -> None:
    warnings.simplefilter("ignore")
    cc.learn_decoder(cc.random_doped_clifford(4, 2, seed=1), [0], [2, 3], seed=1)


if __name__ == "__main__":
    header = [
        "Model",
        "n",
        "t",
        "Readout",
        "Gates",
        "Exact",
        "Fidelity",
        "Queries",
        "Seconds",
        "Peak MB",
        "Ratio",
    ]
    title = "Learning; the ratio is to `Clifford()` of the circuit without T gates"
    table(title, header, apart(learn, CASES, _warm_up))
    _warm_up()
    header = ["Default, seconds", "Plain Aer, seconds", "Ratio", "Same decoder"]
    table("n=9, t=6", header, against_aer())
    header = ["n", "Exact", "Copied, seconds", "On Aer, seconds", "Its plan, seconds"]
    table("An Aer noise model", header, noisy_aer())
