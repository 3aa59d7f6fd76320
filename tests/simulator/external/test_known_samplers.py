"""A run's seed reaches every known primitive, and leaves it as it was."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import BackendEstimatorV2, StatevectorEstimator
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import EstimatorV2
from qiskit_ibm_runtime import Estimator

from qiskit_cc.simulator.local_jobs import run_locally
from tests.support.vendor import Vendor


class Derived(StatevectorEstimator):
    """A caller's subclass."""


def estimate(estimator, seed):
    circuit = QuantumCircuit(3)
    circuit.sx(range(3))
    pub = circuit, ["IIZ", "IZI", "ZII"], None, 0.05
    return run_locally(estimator, pub, np.random.default_rng(seed))[0].data.evs.tolist()


@pytest.mark.parametrize(
    "make",
    [
        StatevectorEstimator,
        lambda: StatevectorEstimator(seed=3),
        Derived,
        EstimatorV2,
        lambda: BackendEstimatorV2(backend=AerSimulator()),
        lambda: BackendEstimatorV2(backend=Vendor(3)),
        pytest.param(lambda: Estimator(mode=AerSimulator()), marks=pytest.mark.slow),
    ],
)
def test_the_seed_decides_an_estimators_values(make):
    estimator = make()
    assert estimate(estimator, 1) == estimate(make(), 1) != estimate(estimator, 2)


def test_an_estimator_gets_its_own_seed_back():
    reference, aer = StatevectorEstimator(seed=3), EstimatorV2()
    estimate(reference, 1), estimate(aer, 1)
    assert (reference.seed, aer.options.run_options) == (3, {})


def test_a_subclass_keeps_a_seed_of_its_own():
    assert estimate(Derived(seed=3), 1) == estimate(Derived(seed=3), 2)
