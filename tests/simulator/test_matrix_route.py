"""Deep and narrow circuits go through matrices, and give the bits of a state vector."""

import numpy as np
import pytest
from hypothesis import given
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.quantum_info import Statevector

import qiskit_cc as cc
from qiskit_cc.simulator.matrix_route import OnMatrices, in_blocks
from tests.simulator.support import assert_samples, measured
from tests.support import reference
from tests.support.cases import circuits, seeds


@given(circuits(most_qubits=4), seeds)
def test_blocks_give_the_distribution_of_the_state_vector(middle, seed):
    rng, n = np.random.default_rng(seed), middle.num_qubits
    circuit, (a, b) = QuantumCircuit(n + 2), ParameterVector("a", 2)
    circuit.ry(b, n)
    circuit.cx(n, 0)
    circuit.rx(a + b, 0)
    circuit.barrier()
    circuit.compose(middle, rng.permutation(n).tolist(), inplace=True)
    read, values = rng.permutation(n + 2)[:3].tolist(), rng.normal(size=(2, 2))
    pub = SamplerPub.coerce((measured(circuit, read), values, 4000))
    data, _ = OnMatrices(pub, in_blocks(pub.circuit)).run(rng)
    for index, row in enumerate(values):
        assert_samples(
            data.c[index], Statevector(circuit.assign_parameters(row)).probabilities(read)
        )


@pytest.mark.parametrize("steps", [1, 400])
def test_only_a_deep_circuit_takes_this_route(steps):
    circuit = cc.kicked_ising(6, steps, kick=1.2)
    result = cc.CompressedSampler(seed=1).run([measured(circuit, [4, 1])], shots=4000).result()[0]
    assert (result.metadata["core_qubits"] is None) == (steps > 1)
    assert_samples(result.data.c, Statevector(circuit).probabilities([4, 1]))


def test_a_deep_scrambler_is_learned_with_its_signs():
    there = cc.kicked_ising(4, 200, kick=1.2)
    scrambler = there.compose(there.inverse()).compose(cc.random_doped_clifford(4, 1, seed=1))
    reference.assert_exact(cc.learn_decoder(scrambler, [0], "1-3", seed=1), scrambler)
