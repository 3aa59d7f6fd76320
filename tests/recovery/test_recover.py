"""The entrances to a recovery: refusals, plans, backends and journals."""

import json
from pathlib import Path

import pytest
from qiskit.primitives import StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator

import qiskit_cc as cc
from tests.support.cases import Oracle

SCRAMBLER = cc.random_doped_clifford(4, 0, seed=1)
CHAOTIC = cc.haar_brickwork(2, 2, seed=1)


def forbidden(plan):
    raise AssertionError("a job was about to be run")


def line(seed, size=10):
    couplers = [[qubit, qubit + 1] for qubit in range(size - 1)]
    return GenericBackendV2(size, coupling_map=couplers + [c[::-1] for c in couplers], seed=seed)


def jobs_in(path):
    return len(json.loads(Path(path).read_text())["jobs"])


@pytest.fixture(scope="module")
def decoder():
    return cc.learn_decoder(SCRAMBLER, [0], "1-3", seed=1)


@pytest.mark.parametrize("entrance", [cc.run_recovery, cc.recovery_circuit])
@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"checks": 5}, "checks=5 is more than the 4 that the learned group offers"),
        ({"checks": 4, "protocol": "prepared"}, r"commute on the inputs \(4 in the determin"),
        ({"checks": -1}, "checks must be"),
        ({"checks": 1.5}, "checks must be"),
        ({"checks": True}, "checks must be"),
        ({"checks": "all"}, "checks must be a whole number or 'auto'"),
        ({"checks": 1, "protocol": "yoshida-kitaev"}, "tests every stabilizer"),
    ],
)
def test_checks_that_cannot_be_measured_are_refused(decoder, entrance, keywords, words):
    with pytest.raises(cc.InputError, match=words):
        entrance(SCRAMBLER, decoder, **keywords)


@pytest.mark.parametrize(
    ("message", "keywords", "words"),
    [
        ([0], {"protocol": "prepared"}, "eigenstate of a learned group"),
        ([0], {"checks": 1}, "stabilizers of a learned group"),
        ([0], {"checks": "auto"}, "stabilizers of a learned group"),
        ("0-3", {}, "messages of 1 to 3 qubits, not 4"),
    ],
)
def test_what_an_informed_decoder_cannot_do_is_refused(message, keywords, words):
    with pytest.raises(cc.InputError, match=words):
        cc.run_recovery(SCRAMBLER, cc.InformedDecoder(SCRAMBLER, message, "0-3"), **keywords)


def test_an_informed_decoder_checks_its_arguments():
    with pytest.raises(cc.InputError, match="readout"):
        cc.InformedDecoder(CHAOTIC, [0], [2])
    with pytest.raises(cc.InputError, match="decoder's circuit must be a QuantumCircuit"):
        cc.InformedDecoder("u.qasm", [0], [1])
    with pytest.raises(cc.InputError, match="the core was not learned"):
        cc.InformedDecoder(cc.learn_compression(CHAOTIC, seed=1), [0], [1])
    with pytest.raises(cc.InputError, match="decoder is for 2 qubits but the scrambler has 4"):
        cc.run_recovery(SCRAMBLER, cc.InformedDecoder(CHAOTIC, [0], [1]))
    with pytest.raises(cc.InputError, match=r"see InformedDecoder\(circuit"):
        cc.run_recovery(CHAOTIC, CHAOTIC)


@pytest.mark.parametrize("protocol", ["deterministic", "yoshida-kitaev"])
def test_an_informed_decoder_runs_on_every_kind_of_machine(protocol):
    decoder, oracle = cc.InformedDecoder(Operator(CHAOTIC), [1], "0-1"), Oracle(CHAOTIC)
    keywords = {"protocol": protocol, "shots": 400, "seed": 1}
    for where in ({"backend": "aer"}, {"sampler": StatevectorSampler()}):
        assert cc.run_recovery(CHAOTIC, decoder, **where, **keywords).fidelity == 1
    assert cc.run_recovery(oracle.gate, decoder, sampler=oracle, **keywords).fidelity == 1
    result = cc.run_recovery(CHAOTIC, decoder, backend=line(1, size=6), **keywords)
    assert 0.5 < result.fidelity < 1
    assert result.to_dict()["informed"]
    assert "with an informed decoder" in str(result)
    assert cc.dry_run(cc.run_recovery, CHAOTIC, decoder, **keywords).qubits == 6


@pytest.mark.first_is_quick
@pytest.mark.parametrize(
    ("protocol", "checks"), [("deterministic", 0), ("deterministic", 3), ("yoshida-kitaev", 0)]
)
def test_the_plan_expects_what_a_rehearsal_gives(decoder, protocol, checks):
    keywords = {"protocol": protocol, "checks": checks, "backend": line(1), "seed": 1}
    plans = []
    result = cc.run_recovery(
        SCRAMBLER, decoder, shots=40_000, confirm=lambda plan: not plans.append(plan), **keywords
    )
    assert plans[0].expected_fidelity == pytest.approx(result.fidelity, abs=0.06)
    assert plans[0].expected_success_probability == pytest.approx(
        result.success_probability, abs=0.06
    )


@pytest.mark.filterwarnings("ignore:reusing the finished jobs")
def test_one_journal_tells_recoveries_apart(decoder):
    calls = [{"decoder": decoder, "checks": checks} for checks in (0, 1, 2)]
    for angle in (0.1, 0.2):  # Two matrices, which differ in nothing but their entries.
        other = SCRAMBLER.copy()
        other.rx(angle, 3)
        informed = cc.InformedDecoder(Operator(other), [0], "1-3")
        calls.append({"decoder": informed, "protocol": "yoshida-kitaev"})
    keywords = {"shots": 200, "seed": 1, "journal": "run.json"}
    first = [cc.run_recovery(SCRAMBLER, **call, **keywords) for call in calls]
    again = [cc.run_recovery(SCRAMBLER, **call, **keywords, confirm=forbidden) for call in calls]
    assert jobs_in("run.json") == len(calls)
    assert [result.to_dict() for result in again] == [result.to_dict() for result in first]
    assert [result.checks for result in again] == [0, 1, 2, 0, 0]


@pytest.mark.parametrize("journal", [True, "run.json"])
def test_the_checks_that_auto_chose_are_kept_for_the_same_snapshot_alone(decoder, journal):
    keywords = {
        "protocol": "prepared",
        "checks": "auto",
        "shots": 1000,
        "seed": 1,
        "journal": journal,
    }
    first = cc.run_recovery(SCRAMBLER, decoder, backend=line(1), **keywords)
    with pytest.warns(UserWarning, match="reusing the finished jobs"):
        again = cc.run_recovery(SCRAMBLER, decoder, backend=line(1), confirm=forbidden, **keywords)
    assert again == first
    assert first.checks > 0
    with pytest.raises(cc.InputError, match="other settings: noise is"):
        cc.run_recovery(SCRAMBLER, decoder, backend=line(2), confirm=forbidden, **keywords)


def test_auto_takes_no_checks_without_noise(decoder):
    plain = cc.recovery_circuit(SCRAMBLER, decoder)
    assert cc.recovery_circuit(SCRAMBLER, decoder, checks="auto") == plain
    assert cc.run_recovery(SCRAMBLER, decoder, checks="auto", shots=10, seed=1).checks == 0


def test_two_matrices_do_not_share_an_automatic_journal():
    for seed in (1, 2):
        matrix = Operator(cc.haar_brickwork(2, 2, seed=seed))
        decoder = cc.InformedDecoder(CHAOTIC, [0], [1])
        cc.run_recovery(matrix, decoder, shots=10, seed=1, journal=True)
    assert len(list(Path().glob("*.journal.json"))) == 2


def test_a_hopeless_recovery_is_refused_before_its_circuit_is_built(monkeypatch):
    scrambler = cc.random_doped_clifford(60, 40, seed=1)
    learned = cc.learn_decoder(scrambler, [0], "20-59", seed=1)
    monkeypatch.setattr("qiskit_cc.recovery.method.plan_recovery", None)
    with pytest.raises(cc.RunError, match=r"would survive.*2.3e-13.*deterministic protocol"):
        cc.run_recovery(scrambler, learned, protocol="yoshida-kitaev")
    with pytest.raises(cc.RunError, match=r"reflects 80 qubits.*memory.*yoshida-kitaev"):
        cc.run_recovery(scrambler, cc.InformedDecoder(scrambler, [0], "20-59"))
