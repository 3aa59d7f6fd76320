"""A core as a circuit of gates and final measurements, which any sampler can run.

A sampler need not support measurements in mid-circuit, so nothing is measured early here. The core
has one qubit for each independent X part among the axes.
See docs/simulation.md, "What runs on Aer".
"""

import numpy as np
from qiskit.circuit import ParameterVector, QuantumCircuit

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.gf2 import Bits, Floats
from qiskit_cc.algebra.paulis import pack, product, sign_of, unpack
from qiskit_cc.compression.compress import ReachableSubspace
from qiskit_cc.compression.splitting import CoreBuilder
from qiskit_cc.simulator.engine.batching import SetGroup


class CoreCircuit:
    """The core that serves a group of parameter sets, and the map from its bits to all bits.

    Args:
        group: The sets, with their pattern and their angles.
        num_qubits: The width of the whole circuit.

    Attributes:
        width: The number of core qubits.
        num_rotations: The number of rotations that can affect an outcome.
    """

    def __init__(self, group: SetGroup, num_qubits: int) -> None:
        self._n = num_qubits
        self._axes, _, observables, _ = group.shared.pattern
        self._observables = [
            unpack(vector, num_qubits) * sign_of((vector, power)) for vector, power in observables
        ]
        self._space = ReachableSubspace(vector for vector, _ in self._axes)
        self.width, self.num_rotations = self._space.width, len(self._axes)
        # Any product that leaves the subspace has mean zero, so all other outcomes are coins.
        self._products = gf2.relations([self._space.escape(vector) for vector, _ in observables])
        reversed_turns, self._outcome_flips = np.hsplit(group.flips, [self.num_rotations])
        self._angles = np.where(reversed_turns, -group.angles.T, group.angles.T)

    def build(self) -> tuple[QuantumCircuit, Floats] | None:
        """The measured core and its parameter sets, or None if no outcome depends on it."""
        # The builder's rows are the axes, and from ``first`` on the products to be measured.
        rows = [self._space.restrict(axis[0], sign_of(axis)) for axis in self._axes]
        first = len(rows)
        for mask in self._products:
            pauli = product(self._observables, mask, self._n)
            rows.append(self._space.restrict(pack(pauli), int(pauli.sign.real)))
        builder = CoreBuilder(rows, self.width, from_zero=True)
        wanted = gf2.independent(pack(row) for row in rows[first:])
        varying = np.flatnonzero((self._angles != self._angles[0]).any(axis=0)).tolist()
        symbols = dict(zip(varying, ParameterVector("a", len(varying)), strict=True))
        for column in range(first if wanted else 0):
            builder.rotate(column, symbols.get(column, float(self._angles[0, column])))
        pivots = [builder.expose(first + index) for index in wanted]
        outputs = range(first, len(rows))
        letters = [[builder.letter(row, pivot) for row in outputs] for pivot in pivots]
        self._from_core = np.array(letters, dtype=bool).reshape(len(pivots), len(outputs))
        self._offsets = np.array([builder.negative(row) for row in outputs], dtype=bool)
        if not pivots:
            return None
        circuit = QuantumCircuit(self.width, len(pivots)).compose(builder.circuit())
        circuit.measure(pivots, circuit.clbits)
        return circuit, self._angles[:, [varying[symbol.index] for symbol in circuit.parameters]]

    def rebuild(self, core_bits: Bits, rng: np.random.Generator) -> Bits:
        """All the outcomes, from the bits of ``build``. The axes are set, shot and bit."""
        sets, shots, _ = core_bits.shape
        count = len(self._observables)
        bits = rng.integers(2, size=(sets, shots, count), dtype=bool)
        # All outputs start as coins. Then each product sets its last factor to suit its outcome.
        decided = [mask.bit_length() - 1 for mask in self._products]
        bits[..., decided] = False
        coins = gf2.matmul(bits, gf2.to_bits(self._products, count).T)
        bits[..., decided] = coins ^ gf2.matmul(core_bits, self._from_core) ^ self._offsets
        return bits ^ self._outcome_flips[:, None, :]
