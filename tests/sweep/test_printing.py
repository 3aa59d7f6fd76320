"""The printed tables."""

import re

from qiskit_cc.sweep.printing import render
from tests.sweep.cases import CHECKED, MODEL, points_of


def test_a_checked_fidelity_stands_beside_its_share_kept_and_the_unchecked_one():
    given = {**MODEL, "t": 0, "instances": 1, "protocol": "deterministic", "checks": 2}
    text = render(points_of(given, **CHECKED))
    assert re.search(
        r"recovery_fidelity +share_kept +unchecked_fidelity\n"
        r".* 0\.9 ± 0\.02 +0\.2 ± 0\.01 +0\.55 ± 0\.03\n.*post-selected",
        text,
    )


def test_a_noisy_recovery_names_its_noise_model():
    given = {**MODEL, "protocol": "deterministic", "backend": "fake_manila"}
    text = render(points_of(given, recovery_fidelity=0.8))
    assert "simulated on the noise model of fake_manila" in text
    assert "post-selected" not in text
