"""Scramblers and subsystems for the property tests."""

import numpy as np

import qiskit_cc as cc


def subsystems(n, seed):
    rng = np.random.default_rng(seed)
    return [rng.permutation(n)[: rng.integers(1, min(n, most) + 1)].tolist() for most in (2, 3)]


def scramblers(circuit, seed):
    """The circuit itself, and a doped one whose core is narrower than it."""
    return circuit, cc.random_doped_clifford(4, seed % 5, model="interleaved", seed=seed)
