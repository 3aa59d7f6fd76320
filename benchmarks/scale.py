"""Learning on wide circuits: processor time, memory, and plain Aer beside it."""

import warnings
from collections.abc import Iterator

from qiskit.quantum_info import Clifford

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
