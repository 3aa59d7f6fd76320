"""Random Paulis, and spans by enumeration, for the tests of the algebra."""

import numpy as np
from qiskit.quantum_info import random_pauli


def signed_paulis(n, count, seed):
    rng = np.random.default_rng(seed)
    return [random_pauli(n, seed=rng) * int(rng.choice([1, -1])) for _ in range(count)]


def spanned(rows):
    members = {0}
    for row in rows:
        members |= {member ^ row for member in members}
    return members
