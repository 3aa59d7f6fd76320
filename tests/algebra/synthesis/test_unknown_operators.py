import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit

import qiskit_cc as cc
from tests.support.reference import decoded_fidelity


@pytest.mark.filterwarnings("ignore::qiskit_cc.DoubtWarning")
@settings(max_examples=100)
@given(st.integers(4, 6), st.integers(1, 6), st.integers(0, 10**6))
def test_a_partial_decoder_reaches_its_certificate_or_is_doubted(n, t, seed):
    rng = np.random.default_rng(seed)
    message = rng.permutation(n)[: rng.integers(1, n - 2)].tolist()
    readout = rng.permutation(n)[: rng.integers(1, n + 1)].tolist()
    scrambler = cc.random_doped_clifford(n, t, model="interleaved", seed=seed)
    decoder = cc.learn_decoder(scrambler, message, readout, method="bell", seed=1)
    # Too many doubts would fail Hypothesis's own check of rejected examples.
    assume(not decoder.doubts)
    assert decoded_fidelity(scrambler, decoder) == pytest.approx(decoder.fidelity)


def flipped_t(n):
    """Z₀ is preserved, and X₀ arrives in part, with the sign that harms."""
    circuit = QuantumCircuit(n)
    circuit.z(0)
    circuit.t(0)
    return circuit


def test_a_partner_stands_in_for_an_operator_that_would_do_harm():
    scrambler = flipped_t(2)
    scrambler.cz(0, 1)
    decoder = cc.learn_decoder(scrambler, [0], [0, 1], method="bell", seed=1)
    assert (decoder.fidelity, decoder.doubts) == (0.5, ())
    assert decoded_fidelity(scrambler, decoder) == pytest.approx(0.5)
    recovery = cc.run_recovery(scrambler, decoder, shots=4000, seed=1)
    assert recovery.fidelity == pytest.approx(0.5, abs=0.03)


def test_with_no_stand_in_the_decoder_is_doubted_and_the_advice_works():
    scrambler = flipped_t(1)
    with pytest.warns(cc.DoubtWarning, match="not measured.*method='spectral'"):
        decoder = cc.learn_decoder(scrambler, [0], [0], method="bell", seed=1)
    assert decoder.fidelity == 0.5
    assert decoded_fidelity(scrambler, decoder) == pytest.approx(np.sin(np.pi / 8) ** 2)
    decoder = cc.learn_decoder(scrambler, [0], [0], method="spectral", seed=1)
    assert decoded_fidelity(scrambler, decoder) == pytest.approx(np.cos(np.pi / 8) ** 2)


def test_the_open_sign_of_a_spectral_decoder_is_the_helpful_one():
    scrambler = cc.random_doped_clifford(4, 3, model="interleaved", seed=131)
    message, readout = [3, 1, 2], [1, 3, 0]
    decoder = cc.learn_decoder(scrambler, message, readout, seed=1)
    # The other sign gives half of this, which is far below the stated fidelity.
    assert decoded_fidelity(scrambler, decoder) == pytest.approx((2 + np.sqrt(2)) / 8)
    assert abs(decoder.fidelity - (2 + np.sqrt(2)) / 8) < 3 * decoder.fidelity_stderr < 0.05
