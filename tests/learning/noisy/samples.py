"""Bell shots with as much noise as a test asks for, and the truth to compare with."""

import numpy as np
from qiskit.quantum_info import Pauli

import qiskit_cc as cc
from qiskit_cc.algebra import pairs
from qiskit_cc.algebra.paulis import from_label
from qiskit_cc.learning.fourier.bell_samples import BellSamples, Inputs
from qiskit_cc.learning.methods import build_circuit
from qiskit_cc.learning.task import Task
from qiskit_cc.requests import Record, angles_of
from tests.support import reference


def bell_samples(scrambler, readout, clean_share, shots, seed=1):
    """A task and so many shots for each of its inputs. Those that are not clean are random bits."""
    n, rng = scrambler.num_qubits, np.random.default_rng(seed)
    task = Task(n, (0,), tuple(readout), "robust", noiseless=False)
    request = Inputs(2 * n + 49, 0, masked=True).request(task, shots // 2, rng)
    pub = build_circuit(task, scrambler, request.template), angles_of(request.turns), request.shots
    result = cc.CompressedSampler(seed=seed).run([pub]).result()[0].join_data()
    bits = result.to_bool_array("little").reshape(-1, 2 * len(readout))
    spoiled = rng.random(len(bits)) > clean_share
    bits[spoiled] = rng.integers(2, size=bits[spoiled].shape)
    record = Record(request, np.full(len(request.turns), request.shots), bits)
    return task, BellSamples.pooled(task, [record])


def preserved_pairs(scrambler, readout):
    """Every packed pair of G with its sign, from the dense matrix."""
    signs = {}
    for pauli, image in reference.preserved(scrambler, readout).items():
        pair = pairs.join(from_label(pauli), from_label(image.lstrip("-")), scrambler.num_qubits)
        signs[pair] = -1 if Pauli(image).phase else 1
    return signs


def with_noise(experiment, clean_shares, seed):
    """Each job with the next clean share. The other shots are random bits."""
    rng, shares = np.random.default_rng(seed), iter(clean_shares)
    while pubs := experiment.ask():
        result, share = cc.CompressedSampler(seed=rng).run(pubs).result()[0], next(shares)
        bits = result.join_data().to_bool_array("little")
        spoiled = rng.random(bits.shape[:-1]) > share
        bits[spoiled] = rng.integers(2, size=bits[spoiled].shape)
        keys = np.where(bits[..., ::-1], "1", "0")
        experiment.tell([["".join(shot) for shot in row] for row in keys])
    return experiment.decoder()
