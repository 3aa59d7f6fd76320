"""Draw uniformly random Cliffords, free or with some images given.

See the paper, section "Random Clifford sampling". Stim's own sampler takes no seed.
"""

import numpy as np
import stim

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.initializer import Projection, SymplecticBasis
from qiskit_cc.algebra.paulis import anticommute, swap_xz, unpack


def random_tableau(num_qubits: int, rng: np.random.Generator) -> stim.Tableau:
    """The paper's random Clifford sampling: uniform over the whole group, signs included."""
    return random_extension(SymplecticBasis([], []), num_qubits, rng)


def random_extension(
    basis: SymplecticBasis, num_qubits: int, rng: np.random.Generator
) -> stim.Tableau:
    """Sample uniformly among the Cliffords that send X_0, Z_0, X_1, ... to ± the basis rows.

    Unpaired generators are images of an X. Each missing row is a uniform vector pushed through
    an affine map onto the rows still allowed, so it is uniform among those. How many there are
    does not depend on earlier choices, which makes the whole tableau uniform.

    Returns:
        The tableau of that C, which holds C σ C†. All its signs are uniform.
    """
    pairs = list(basis.pairs)
    outside_pairs = Projection(pairs)

    def draw() -> int:
        return gf2.random_vector(2 * num_qubits, rng)

    def add_pair(x: int, z: int) -> None:
        pairs.append((x, z))
        outside_pairs.add(x, z)

    forms = [swap_xz(row) for row in basis.unpaired]
    duals = gf2.dual_basis(forms)
    for index, row in enumerate(basis.unpaired):
        # Its partner has to anticommute with it, and commute with the other unpaired rows.
        partner = draw()
        for other, (form, dual) in enumerate(zip(forms, duals, strict=True)):
            if gf2.dot(partner, form) != (other == index):
                partner ^= dual
        add_pair(row, outside_pairs(partner))

    while len(pairs) < num_qubits:
        x = outside_pairs(draw())
        if x:
            z = draw()
            while not anticommute(x, z):
                z = draw()
            add_pair(x, outside_pairs(z))

    signs = np.where(rng.integers(2, size=(num_qubits, 2)), -1, 1).tolist()
    xs, zs = [], []
    for (x, z), (x_sign, z_sign) in zip(pairs, signs, strict=True):
        xs.append(unpack(x, num_qubits) * x_sign)
        zs.append(unpack(z, num_qubits) * z_sign)
    return stim.Tableau.from_conjugated_generators(xs=xs, zs=zs)
