import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import StatevectorEstimator, StatevectorSampler

import qiskit_cc as cc
from tests.support import reference
from tests.support.cases import Oracle

SCRAMBLER = cc.random_doped_clifford(3, 1, seed=2)
TABLE = reference.preserved(SCRAMBLER, range(3))


def parities(circuit):
    bits = StatevectorSampler(seed=1).run([circuit], shots=40).result()[0].data.bits
    return set((bits.bitcount() % 2).tolist())


@pytest.mark.first_is_quick
@pytest.mark.parametrize(
    ("n", "t", "readout"),
    [
        (1, 0, [0]),
        (1, 1, [0]),
        (2, 4, [1]),
        (4, 0, [3, 0]),
        (4, 3, [2, 0, 3]),
        (4, 2, range(4)),
        (8, 3, range(4, 8)),
    ],
)
@pytest.mark.filterwarnings("ignore:the decoder has to output operators")
def test_paper_and_bell_agree_with_the_truth(n, t, readout):
    secret = cc.random_doped_clifford(n, t, seed=t)
    oracle = Oracle(secret)
    paper = cc.learn_decoder(
        oracle.gate, [0], readout, method="paper", sampler=oracle, noiseless=True, seed=1
    )
    bell = cc.learn_decoder(secret, [0], readout, method="bell", seed=1)
    reference.assert_exact(paper, secret)
    assert (paper.images, paper.clifford) == (bell.images, bell.clifford)
    assert paper.usage == oracle.usage
    assert len(paper.generators) <= paper.steps < 4 ** len(readout)


@pytest.mark.parametrize("seed", range(4))
def test_a_group_of_unpaired_generators(seed):
    scrambler = cc.random_doped_clifford(3, 0, seed=seed)
    scrambler.t([0, 1, 2])
    scrambler.compose(cc.random_doped_clifford(3, 0, seed=10 + seed), inplace=True)
    decoder = cc.learn_decoder(scrambler, [0], range(3), method="paper", seed=seed)
    reference.assert_exact(decoder, scrambler)
    assert len(decoder.generators.commutes_with_all(decoder.generators)) == 3


def test_verification_through_an_estimator_counts_its_precision():
    calls = []

    class Counting(StatevectorEstimator):
        def run(self, pubs, *, precision=None):
            calls.extend((len(pub[1]), pub[3]) for pub in pubs)
            return super().run(pubs, precision=precision)

    oracle = Oracle(SCRAMBLER)
    estimator = Counting(seed=np.random.default_rng(1))
    keywords = {"sampler": oracle, "estimator": estimator, "noiseless": True, "seed": 1}
    decoder = cc.learn_decoder(
        SCRAMBLER, [0], [1, 2], method="paper", precision="paper", max_t=3, **keywords
    )
    reference.assert_exact(decoder, SCRAMBLER)
    assert {precision for _, precision in calls} == {2**-6}
    assert sum(count for count, _ in calls) == decoder.steps
    assert decoder.usage.shots == oracle.usage.shots + decoder.steps * 2**12
    assert decoder.usage.jobs == oracle.usage.jobs + len(calls)


def test_the_constants_are_keywords():
    decoder = cc.learn_decoder(
        QuantumCircuit(2), [0], [1], method="paper", pauli_shots=30, precision=0.1, seed=1
    )
    assert (decoder.steps, decoder.usage.queries) == (2, 2 * (2 * 4 * 30 + 100) + 2)
    doped = cc.random_doped_clifford(3, 6, seed=1)
    assert cc.learn_decoder(doped, [0], range(3), method="paper", retries=5, seed=1).steps == 5
    with pytest.raises(cc.InputError, match="shots for each candidate"):
        cc.learn_decoder(QuantumCircuit(4), [0], range(4), method="paper", precision="paper")


def test_the_budget_stops_an_adaptive_run():
    oracle = Oracle(cc.random_doped_clifford(3, 4, seed=1))
    with pytest.raises(cc.RunError, match="max_queries=5,000"):
        cc.learn_decoder(
            oracle.gate, [0], range(3), method="paper", sampler=oracle, max_queries=5000, seed=1
        )
    assert 0 < oracle.usage.queries <= 5000


@pytest.mark.parametrize("pauli", list(TABLE)[1::5])
def test_each_subroutine_runs_alone(pauli):
    image = TABLE[pauli]
    unsigned = image.lstrip("-")
    for qubit in range(3):
        for basis in "ZX":
            steady = len(parities(cc.pauli_learning_circuit(SCRAMBLER, pauli, qubit, basis))) == 1
            assert steady == (unsigned[2 - qubit] in ("I", basis))
    assert parities(cc.phase_check_circuit(SCRAMBLER, pauli, image)) == {0}
    assert parities(cc.phase_check_circuit(SCRAMBLER, pauli, unsigned)) == {int(image != unsigned)}
    pub = cc.verification_circuit(SCRAMBLER, pauli, image)
    assert StatevectorEstimator().run([pub]).result()[0].data.evs == pytest.approx(1)
    assert "H" in str(pub[0].draw("text"))
