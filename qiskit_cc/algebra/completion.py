"""The paper's constrained random Clifford completion."""

from collections.abc import Sequence

import numpy as np
import stim
from qiskit.quantum_info import Clifford

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.convert import PaulisLike, read_paulis, to_clifford
from qiskit_cc.algebra.diagonalizer import width_of
from qiskit_cc.algebra.initializer import SymplecticBasis, symplectic_basis
from qiskit_cc.algebra.paulis import anticommute, pack, product, swap_xz, unpack
from qiskit_cc.algebra.sampling import random_extension
from qiskit_cc.arguments.values import Seed, make_rng
from qiskit_cc.errors import InputError


def complete_clifford(
    paulis: PaulisLike, images: PaulisLike, *, seed: Seed = None, num_qubits: int | None = None
) -> Clifford:
    """Sample uniformly among the Cliffords V with V†PV equal to the given image of each P.

    Args:
        paulis: Hermitian Paulis. They may depend on each other.
        images: The signed image of each.
        seed: An int, a NumPy generator, or None.
        num_qubits: The width, needed only for empty plain lists.

    Raises:
        InputError: No such Clifford exists. The message names the Paulis at fault.

    Example:
        >>> from qiskit.quantum_info import Pauli
        >>> v = complete_clifford(["IX", "IZ"], ["-YY", "ZI"], seed=1)
        >>> Pauli("IX").evolve(v, frame="h")
        Pauli('-YY')
    """
    sources, targets = read_paulis(paulis, "paulis"), read_paulis(images, "images")
    if len(sources) != len(targets):
        raise InputError(f"{len(sources)} paulis but {len(targets)} images; give one image each")
    width = width_of(paulis, sources, num_qubits)
    if targets and len(targets[0]) != width:
        raise InputError(
            f"paulis have {width} qubits but images have {len(targets[0])}; pad with I"
        )
    check_constraints(sources, targets, width)
    return to_clifford(complete(sources, targets, width, make_rng(seed)))


def complete(
    paulis: Sequence[stim.PauliString],
    images: Sequence[stim.PauliString],
    num_qubits: int,
    rng: np.random.Generator,
) -> stim.Tableau:
    """``complete_clifford`` for constraints that are known to be consistent."""
    shift = 2 * num_qubits
    kept = gf2.independent(pack(pauli) for pauli in paulis)
    joint = symplectic_basis([pack(paulis[i]) | pack(images[i]) << shift for i in kept], num_qubits)

    def extend(offset: int) -> stim.Tableau:
        own = (1 << shift) - 1
        side = SymplecticBasis(
            [(x >> offset & own, z >> offset & own) for x, z in joint.pairs],
            [row >> offset & own for row in joint.unpaired],
        )
        return random_extension(side, num_qubits, rng)

    adjoint = extend(0).inverse().then(extend(shift))
    # All signs are uniform so far. A Pauli mends the constrained ones and leaves the rest so.
    wrong = sum((adjoint(paulis[i]) != images[i]) << j for j, i in enumerate(kept))
    mend = gf2.combine(gf2.dual_basis([swap_xz(pack(images[i])) for i in kept]), wrong)
    return adjoint.then(unpack(mend, num_qubits).to_tableau()).inverse()


def check_constraints(
    paulis: Sequence[stim.PauliString], images: Sequence[stim.PauliString], num_qubits: int
) -> None:
    """Raise ``InputError`` unless some Clifford maps each Pauli to its image."""
    sources, targets = [pack(p) for p in paulis], [pack(q) for q in images]
    clash = commutation_clash(sources, targets, num_qubits)
    if clash:
        i, j = clash
        verbs = ["commute", "anticommute"]
        relation = anticommute(sources[i], sources[j])
        raise InputError(
            f"paulis[{i}] and paulis[{j}] {verbs[relation]} but their images "
            f"{verbs[1 - relation]}, so no Clifford maps them; correct or drop one"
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
    joint = [p | q << 2 * num_qubits for p, q in zip(paulis, images, strict=True)]
    for j, later in enumerate(joint):
        form = swap_xz(later)
        for i in range(j):
            if gf2.dot(joint[i], form):
                return i, j
    return None
