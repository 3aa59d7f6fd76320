"""A circuit as wide as a device, with no layout to say which qubits matter."""

import json
import warnings
from pathlib import Path

import pytest
from qiskit import QuantumCircuit, qasm2, qasm3, transpile
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Clifford, Operator, Statevector, random_unitary

import qiskit_cc as cc
from qiskit_cc.scrambler.wires import busy_wires, on_wires
from tests.support.cases import Oracle
from tests.support.commands import run

WIRES = [3, 20, 41, 42]
SMALL = cc.random_doped_clifford(4, 2, model="interleaved", seed=3)


def spread(circuit, wires=WIRES, width=60):
    wide = QuantumCircuit(width).compose(circuit, wires)
    wide.barrier()
    wide.delay(10)
    return wide


@pytest.mark.parametrize("t", [0, 2, 30])
def test_compression_leaves_idle_wires_alone(t):
    small = cc.random_doped_clifford(4, t, model="brickwork", seed=1)
    state = cc.compress_state(spread(small))
    assert set(busy_wires(state.to_circuit())) <= {*WIRES, *range(state.num_core_qubits)}
    narrow, wide = cc.compress(small), cc.compress(spread(small))
    assert wide.num_core_qubits == narrow.num_core_qubits
    assert set(busy_wires(wide.to_circuit())) <= set(WIRES)
    assert on_wires(wide.to_circuit(), WIRES) == narrow.to_circuit()


def test_the_three_parts_still_multiply_to_the_circuit():
    circuit = spread(SMALL, [5, 1, 2, 4], 6)
    for function, kind in ((cc.compress, Operator), (cc.compress_state, Statevector)):
        parts = function(circuit)
        whole = parts.before.to_circuit().compose(parts.core, range(parts.num_core_qubits))
        assert kind(whole.compose(parts.after.to_circuit())).equiv(kind(circuit))


def test_diagnostics_keep_the_files_indices():
    dense = QuantumCircuit(4)
    dense.unitary(random_unitary(16, seed=1), range(4))
    clifford = cc.random_doped_clifford(4, 0, seed=1)
    for small in (SMALL, dense):
        wide = spread(small)
        with warnings.catch_warnings(action="error"):
            assert cc.unitary_nullity(wide) == cc.unitary_nullity(small)
            assert cc.otoc(wide, 20, [42, 3]) == pytest.approx(cc.otoc(small, 1, [3, 0]))
            assert cc.fidelity_corrections(
                wide, Clifford(spread(clifford)), 20, [42, 3]
            ) == pytest.approx(cc.fidelity_corrections(small, clifford, 1, [3, 0]))


def test_a_message_or_readout_on_idle_wires_gets_a_note():
    with pytest.warns(UserWarning, match="message qubit 0 and readout qubits 0-1 idle.*3,20,41-42"):
        assert cc.otoc(spread(SMALL), 0, "0-1,3") == pytest.approx(0.25)


def by_hand(experiment):
    sampler = cc.CompressedSampler(seed=1)
    while pubs := experiment.ask():
        experiment.tell(sampler.run(pubs).result())
    return experiment


@pytest.mark.parametrize("method", ["bell", "spectral", "robust", "paper"])
def test_idle_wires_cost_nothing_in_learning(method):
    narrow = cc.learn_decoder(SMALL, 1, [3, 2], method=method, seed=1)
    with warnings.catch_warnings(action="error"):
        wide = cc.learn_decoder(spread(SMALL), 20, [42, 41], method=method, seed=1)
    assert (wide.usage, wide.fidelity, wide.num_qubits) == (narrow.usage, narrow.fidelity, 60)
    assert wide.clifford == Clifford(spread(narrow.clifford.to_circuit()))
    assert wide.images.to_labels() == [
        type(image)("I" * 60).compose(image, WIRES).to_label() for image in narrow.images
    ]
    assert [pair.value for pair in wide.pairs] == [pair.value for pair in narrow.pairs]


@pytest.mark.parametrize("protocol", ["deterministic", "prepared", "yoshida-kitaev"])
def test_idle_wires_cost_nothing_in_recovery(protocol):
    narrow = cc.learn_decoder(SMALL, 1, [1, 2, 3], seed=1)
    cc.learn_decoder(spread(SMALL), 20, [20, 41, 42], seed=1).save("d.json")
    wide = cc.Decoder.load("d.json")
    circuit = cc.recovery_circuit(spread(SMALL), wide, protocol=protocol)
    assert circuit.num_qubits == cc.recovery_circuit(SMALL, narrow, protocol=protocol).num_qubits
    results = [
        cc.run_recovery(u, d, protocol=protocol, shots=2000, seed=1)
        for u, d in ((SMALL, narrow), (spread(SMALL), wide))
    ]
    assert results[0].fidelity == results[1].fidelity == narrow.fidelity == 1


@pytest.mark.slow
def test_a_device_wide_file_fits_a_device():
    wide, where = QuantumCircuit(133).compose(SMALL, WIRES), {"backend": "fake_guadalupe"}
    plan = cc.dry_run(cc.learn_decoder, wide, 20, "41-42", **where)
    assert plan == cc.dry_run(cc.learn_decoder, SMALL, 1, "2-3", **where)
    learned = cc.learn_decoder(wide, 20, "20,41-42", seed=1)
    assert cc.dry_run(cc.run_recovery, wide, learned, **where).qubits <= 12
    assert Clifford(learned.circuit) == learned.clifford
    line = GenericBackendV2(8, noise_info=False, seed=1)
    learned = cc.learn_decoder(wide, 20, "41-42", backend=line, sampler=cc.CompressedSampler())
    with pytest.warns(UserWarning, match="holds only qubits 3,20,41-42"):
        assert len(learned.circuit.layout.final_index_layout()) == 4


@pytest.mark.parametrize("export", [qasm2.dumps, qasm3.dumps])
def test_a_scheduled_device_file_is_read(export):
    device, wires = GenericBackendV2(12, seed=1), [9, 2, 4, 7]
    scheduled = transpile(
        SMALL, device, initial_layout=wires, scheduling_method="alap", optimization_level=1
    )
    assert len({gate.operation.duration for gate in scheduled.get_instructions("delay")}) > 1
    Path("u.qasm").write_text(export(scheduled))
    outcome = run("decode", "u.qasm", "--message", 2, "--readout", "2,4,7", "--seed", 1, "--json")
    narrow = cc.learn_decoder(SMALL, 1, "1-3", seed=1)
    assert (outcome.json["fidelity"], outcome.err) == (narrow.fidelity, "")
    assert len(outcome.json["generators"]) == len(narrow.generators)


def test_a_journal_of_a_wide_file_serves_any_message():
    wide = spread(SMALL)
    learned = cc.learn_decoder(wide, 20, [20, 41, 42], seed=1, journal="j.json")
    by_hand(cc.Experiment(wide, 20, [20, 41, 42], noiseless=True, seed=1)).save("e.json")
    for path in ("j.json", "e.json"):
        experiment = cc.Experiment.load(path)
        assert experiment.decoder().images == learned.images
        assert experiment.decoder(3).rank == cc.learn_decoder(SMALL, 0, "1-3", seed=1).rank
    idle = learned.aim(message=7)
    assert (idle.fidelity, "does not reach" in idle.advice) == (0.25, True)
    with pytest.warns(UserWarning) as caught:
        assert cc.learn_decoder(wide, 7, [41, 42], seed=1, journal="j.json").fidelity == 0.25
    assert "message qubit 7 idle" in str(caught[0].message)
    recovery = cc.run_recovery(wide, idle, seed=1)
    assert recovery.fidelity == pytest.approx(0.25, abs=0.04)


def test_wires_that_do_not_fit_are_damage():
    cc.learn_decoder(spread(SMALL), 20, [41, 42], seed=1, journal="j.json").save("d.json")
    record = json.loads(Path("d.json").read_text())
    Path("d.json").write_text(json.dumps({**record, "wires": [20, 41, 42]}))
    with pytest.raises(cc.InputError, match="not among its wires"):
        cc.Decoder.load("d.json")


def test_an_opaque_gate_among_idle_wires():
    oracle, wide = Oracle(SMALL), QuantumCircuit(60)
    wide.append(oracle.gate, WIRES)
    learned = cc.learn_decoder(wide, 20, [20, 41, 42], sampler=oracle, noiseless=True, seed=1)
    assert learned.usage == oracle.usage
    assert cc.recovery_fidelity(spread(SMALL), learned.clifford, 20, "20,41-42") == pytest.approx(1)
    assert cc.run_recovery(wide, learned, sampler=oracle, seed=1).fidelity == 1


def test_a_learned_unitary_leaves_idle_wires_alone():
    learned = cc.learn_unitary(spread(SMALL), seed=1)
    assert learned.usage == cc.learn_unitary(SMALL, seed=1).usage
    assert busy_wires(learned.to_circuit()) == tuple(WIRES)
    overlap = Operator(on_wires(learned.to_circuit(), WIRES)).adjoint() @ Operator(SMALL)
    assert abs(overlap.data.trace() / 16) ** 2 > 0.99
    assert cc.learn_compression(QuantumCircuit(5), seed=1).to_circuit().size() == 0
