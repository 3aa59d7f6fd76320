"""Which journal a call finds, and what it makes of one whose digest is blind to matrices."""

import json
import shutil
import warnings
from pathlib import Path

import pytest
from qiskit import QuantumCircuit

import qiskit_cc as cc
from tests.scrambler.digest_cases import moving, plain
from tests.support import reference
from tests.support.cases import DATA

BLIND = "qiskit-cc-b2d1cc97bad2.journal.json"
"""What version 2 named a run of any matrix on 3 qubits. The sample is of ``moving(2)``."""
DOUBT = "may belong to another scrambler"

pytestmark = pytest.mark.filterwarnings("ignore:reusing the finished jobs")


def copied(name):
    return shutil.copy(DATA / "v2" / name, name)


def stop(plan):
    return False


def test_each_matrix_has_its_own_journal():
    fidelities = [
        cc.learn_decoder(moving(target), [0], [2], seed=1, journal=True, method="bell").fidelity
        for target in (2, 1)
    ]
    assert fidelities == [1, 0.25]
    assert len(list(Path().glob("*.journal.json"))) == 2


def test_the_journal_of_another_matrix_is_refused():
    cc.learn_decoder(moving(2), [0], [2], seed=1, journal="run.json")
    with pytest.raises(cc.InputError, match="another scrambler"):
        cc.learn_decoder(moving(1), [0], [2], seed=1, journal="run.json")
    with pytest.raises(cc.InputError, match="another scrambler"):
        cc.Experiment.load("run.json", moving(1))
    assert cc.Experiment.load("run.json", moving(2)).decoder().doubts == ()


@pytest.mark.parametrize(
    ("keywords", "name"),
    [
        ({}, "a708cc0b472d"),
        ({"method": "robust"}, "e35c85aa188c"),
        ({"noiseless": False}, "e35c85aa188c"),
        ({"method": "paper"}, "88f5c2eaa2af"),
        ({"method": "bell", "seed": None}, "fd5575f95bba"),
        ({"angle_tolerance": 0}, "7ba1d0e0095a"),
    ],
)
def test_automatic_names_are_those_of_version_2(keywords, name):
    with pytest.raises(cc.RunError, match="not confirmed"):
        cc.learn_decoder(
            plain(), [0], [2, 1], **{"seed": 1, **keywords}, journal=True, confirm=stop
        )
    Path(f"qiskit-cc-{name}.journal.json").write_text("{}")
    with pytest.raises(cc.InputError, match=f"{name}.*not a qiskit-cc journal"):
        cc.learn_decoder(plain(), [0], [2, 1], **{"seed": 1, **keywords}, journal=True)


def test_a_blind_journal_does_not_fit_a_circuit_of_other_gates():
    with pytest.raises(cc.InputError, match="another scrambler"):
        cc.learn_decoder(plain(), [0], [2], journal=copied(BLIND))


def test_the_doubt_stays_with_the_bits_when_the_journal_is_continued():
    name = copied("matrix-unfinished.journal.json")
    with pytest.warns(cc.DoubtWarning, match=DOUBT):
        decoder = cc.learn_decoder(moving(2), [0], [2], journal=name)
    circuit = QuantumCircuit(3)
    circuit.append(moving(2), range(3))
    reference.assert_exact(decoder, circuit)
    assert json.loads(Path(name).read_text())["version"] == 5
    for experiment in (cc.Experiment.load(name), cc.Experiment.load(name, moving(2))):
        with pytest.warns(cc.DoubtWarning, match=DOUBT):
            assert experiment.decoder().doubts == decoder.doubts


def test_the_doubt_comes_before_a_blind_journal_gets_more_shots():
    name = copied("matrix-unfinished.journal.json")
    with pytest.warns(cc.DoubtWarning, match=DOUBT), pytest.raises(cc.RunError, match="confirmed"):
        cc.learn_decoder(moving(2), [0], [2], journal=name, confirm=stop)
    with pytest.warns(cc.DoubtWarning, match=DOUBT):
        cc.Experiment.load(name, moving(2))


def test_every_entrance_doubts_a_blind_journal():
    with pytest.warns(cc.DoubtWarning, match=DOUBT):
        assert cc.Experiment.load(copied(BLIND), moving(1)).decoder().doubts
    with pytest.warns(cc.DoubtWarning, match=DOUBT):
        journal = copied("matrix-compression.journal.json")
        assert cc.learn_compression(moving(2), journal=journal, confirm=stop).doubts
    with warnings.catch_warnings(action="error"):  # No scrambler is claimed, so none is doubted.
        decoder = cc.Experiment.load(BLIND).decoder()
    with pytest.warns(cc.DoubtWarning, match=DOUBT):
        journal = copied("matrix-recovery.journal.json")
        assert cc.run_recovery(moving(2), decoder, shots=100, journal=journal, confirm=stop).doubts
