"""Draw a random Clifford that maps given Paulis to given images.

This turns a learned group into the Clifford V of a decoder. See the paper, section "Constrained
random Clifford completion".
"""

from collections.abc import Sequence

import numpy as np
import stim
from qiskit.quantum_info import Clifford

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.convert import PaulisLike, read_paulis, to_clifford
from qiskit_cc.algebra.diagonalizer import Projection, SymplecticBasis, symplectic_basis, width_of
from qiskit_cc.algebra.pairs import join, parts
from qiskit_cc.algebra.paulis import anticommute, pack, product, swap_xz, unpack
from qiskit_cc.arguments import Seed, make_rng
from qiskit_cc.errors import InputError

# Draw uniformly random Cliffords, free or with some images given.
#
# See the paper, section "Random Clifford sampling". Stim's own sampler takes no seed.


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


def complete_clifford(
    paulis: PaulisLike, images: PaulisLike, *, seed: Seed = None, num_qubits: int | None = None
) -> Clifford:
    """Sample uniformly among the Cliffords V with V†PV equal to the given image of each P.

    Args:
        paulis: Hermitian Paulis. They may depend on each other.
        images: The signed image of each.
        seed: An int, a NumPy generator, or None.
        num_qubits: The width, needed only for empty plain lists.

    Returns:
        V, for which ``P.evolve(V, frame="h")`` is the image of P.

    Raises:
        InputError: No such Clifford exists. The message names the Paulis at fault.

    Example:
        >>> from qiskit.quantum_info import Pauli
        >>> v = complete_clifford(["IX", "IZ"], ["-YY", "ZI"], seed=1)
        >>> Pauli("IX").evolve(v, frame="h")
        Pauli('-YY')
    """
    sources, targets = read_paulis(paulis, "paulis"), read_paulis(images, "images")
    width = width_of(paulis, sources, num_qubits)
    check_constraints(sources, targets, width)
    return to_clifford(complete(sources, targets, width, make_rng(seed)))


def complete(
    paulis: Sequence[stim.PauliString],
    images: Sequence[stim.PauliString],
    num_qubits: int,
    rng: np.random.Generator,
) -> stim.Tableau:
    """``complete_clifford`` for constraints that are known to be consistent.

    One random Clifford takes the X and Z of the first qubits to the Paulis, and another takes them
    to the images. The one undone, and then the other, is V† up to signs.

    Returns:
        The tableau of V, which maps each image to its Pauli.
    """
    kept = gf2.independent(pack(pauli) for pauli in paulis)
    # Each image rides along with its Pauli, so that both sides get the same arrangement.
    joined = [join(pack(paulis[i]), pack(images[i]), num_qubits) for i in kept]
    basis = symplectic_basis(joined, num_qubits)

    def onto(side: int) -> stim.Tableau:
        def own(row: int) -> int:
            return parts(row, num_qubits)[side]

        rows = SymplecticBasis(
            [(own(x), own(z)) for x, z in basis.pairs], [own(row) for row in basis.unpaired]
        )
        return random_extension(rows, num_qubits, rng)

    onto_paulis, onto_images = onto(0), onto(1)
    adjoint = onto_paulis.inverse().then(onto_images)
    # All signs are uniform so far. A Pauli mends the constrained ones and leaves the rest so.
    sign_flippers = gf2.dual_basis([swap_xz(pack(images[i])) for i in kept])
    mend = 0
    for index, flipper in zip(kept, sign_flippers, strict=True):
        if adjoint(paulis[index]) != images[index]:
            mend ^= flipper
    return adjoint.then(unpack(mend, num_qubits).to_tableau()).inverse()


def check_constraints(
    paulis: Sequence[stim.PauliString], images: Sequence[stim.PauliString], num_qubits: int
) -> None:
    """Raise ``InputError`` unless some Clifford maps each Pauli to its image."""
    if len(paulis) != len(images):
        raise InputError(f"{len(paulis)} paulis but {len(images)} images; give one image each")
    if images and len(images[0]) != num_qubits:
        raise InputError(
            f"paulis have {num_qubits} qubits but images have {len(images[0])}; pad with I"
        )
    sources, targets = [pack(p) for p in paulis], [pack(q) for q in images]
    clash = commutation_clash(sources, targets, num_qubits)
    if clash:
        i, j = clash
        theirs, of_images = "commute", "anticommute"
        if anticommute(sources[i], sources[j]):
            theirs, of_images = of_images, theirs
        raise InputError(
            f"paulis[{i}] and paulis[{j}] {theirs} but their images "
            f"{of_images}, so no Clifford maps them; correct or drop one"
        )
    for mask in gf2.relations(sources) + gf2.relations(targets):
        left, right = product(paulis, mask, num_qubits), product(images, mask, num_qubits)
        if left != right:
            names = " * ".join(f"paulis[{i}]" for i in gf2.ones(mask))
            if left.weight:
                fault = "is not the identity but the product of the images is"
            elif right.weight:
                fault = "is the identity up to a phase but the product of the images is not"
            else:
                fault = "and the product of the images are the identity with opposite signs"
            raise InputError(f"{names} {fault}, so no Clifford maps them; correct or drop one")


def commutation_clash(
    paulis: Sequence[int], images: Sequence[int], num_qubits: int
) -> tuple[int, int] | None:
    """The first two packed Paulis whose images commute differently from them, if any."""
    joint = [join(p, q, num_qubits) for p, q in zip(paulis, images, strict=True)]
    for j, later in enumerate(joint):
        form = swap_xz(later)
        for i in range(j):
            if gf2.dot(joint[i], form):
                return i, j
    return None
