"""Bell shots with as much noise as a test asks for, and the truth to compare with."""

from collections import Counter

import numpy as np
from qiskit.quantum_info import Pauli

import qiskit_cc as cc
from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.algebra.paulis import from_label
from qiskit_cc.compression.preserved import exact_group
from qiskit_cc.decoder.decoder import evidence_of
from qiskit_cc.learning.bell_samples import BellSamples, Inputs
from qiskit_cc.learning.methods import build_circuit
from qiskit_cc.learning.task import Task
from qiskit_cc.requests import Record, angles_of
from tests.support import reference


def bell_round(scrambler, readout, clean_share, shots, seed=1, observed=None):
    """A task and so many shots for each of its inputs. Those that are not clean are random bits."""
    n, rng = scrambler.num_qubits, np.random.default_rng(seed)
    observed = observed and tuple(observed)
    task = Task(n, (0,), tuple(readout), method="robust", noiseless=False, observed=observed)
    request = Inputs(2 * n + 34, 0, masked=True).request(task, shots // 2, rng)
    pub = build_circuit(task, scrambler, request.template), angles_of(request.turns), request.shots
    result = cc.CompressedSampler(seed=seed).run([pub]).result()[0].join_data()
    bits = result.to_bool_array("little").reshape(-1, 2 * len(task.measured))
    spoiled = rng.random(len(bits)) > clean_share
    bits[spoiled] = rng.integers(2, size=bits[spoiled].shape)
    return task, [Record(request, np.full(len(request.turns), request.shots), bits)]


def bell_samples(*args, **keywords):
    """The same, sorted by input."""
    task, rounds = bell_round(*args, **keywords)
    return task, BellSamples.pooled(task, rounds)


def preserved_pairs(scrambler, readout):
    """Every packed pair of G with its sign, from the dense matrix."""
    signs = {}
    for pauli, image in reference.preserved(scrambler, readout).items():
        pair = pairs.join(from_label(pauli), from_label(image.lstrip("-")), scrambler.num_qubits)
        signs[pair] = -1 if Pauli(image).phase else 1
    return signs


def preserved_basis(scrambler, readout):
    members = list(preserved_pairs(scrambler, readout))
    return [members[index] for index in gf2.independent(members)]


def missing_generators(decoder, scrambler):
    """How many G lacks on the readout, by the gates. No pair on any output may be false."""
    truth = exact_group(scrambler)
    signed = pairs.SignedSpan(truth.pairs, scrambler.num_qubits)
    for pair in evidence_of(decoder).learned.group.pairs:
        assert signed.reduce(pair) == (0, 1), "a false pair, or a wrong sign"
    return len(truth.within(decoder.readout)) - len(decoder.generators)


def answer(experiment, spoil, rng):
    """Run the next job exactly, and let ``spoil`` change its bits: by circuit, shot and bit."""
    result = cc.CompressedSampler(seed=rng).run(experiment.ask()).result()[0]
    bits = spoil(result.join_data().to_bool_array("little"))
    rows = gf2.from_bits(bits.reshape(-1, bits.shape[-1]))
    return [
        Counter(rows[start : start + bits.shape[1]]) for start in range(0, len(rows), bits.shape[1])
    ]


def finish(experiment, spoil, rng):
    while experiment.ask():
        experiment.tell(answer(experiment, spoil, rng))
    return experiment.decoder()


def with_noise(experiment, clean_shares, seed):
    """Each job with the next clean share. The other shots are random bits."""
    rng, shares = np.random.default_rng(seed), iter(clean_shares)

    def spoil(bits):
        spoiled = rng.random(bits.shape[:-1]) > next(shares)
        bits[spoiled] = rng.integers(2, size=bits[spoiled].shape)
        return bits

    return finish(experiment, spoil, rng)


def with_detectors(experiment, up, down, seed):
    """Each bit reads 1 for 0 with the chance ``up``, and 0 for 1 with the chance ``down``."""
    rng = np.random.default_rng(seed)

    def spoil(bits):
        ups, downs = (np.resize(chances, bits.shape[-1]) for chances in (up, down))
        return bits ^ (rng.random(bits.shape) < np.where(bits, downs, ups))

    return finish(experiment, spoil, rng)
