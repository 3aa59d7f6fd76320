"""Every entrance reads a scrambler alike: its layout, rounded angles, evolutions and idle wires."""

import inspect
import json
import warnings
from pathlib import Path

import pytest
from qiskit import QuantumCircuit, qasm2, qasm3, qpy, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Clifford, Operator, SparsePauliOp
from qiskit.synthesis import SuzukiTrotter

import qiskit_cc as cc
from qiskit_cc.inputs.wires import busy_wires, on_wires
from tests.inputs.test_idle import SMALL, WIRES, spread
from tests.support.cases import Oracle
from tests.support.commands import run


def moved_message():
    """The message on qubit 0 ends on qubit 2."""
    circuit = QuantumCircuit(3)
    circuit.h(0)
    circuit.cx(1, 2)
    circuit.swap(0, 2)
    return circuit


def with_gate(add):
    circuit = moved_message()
    add(circuit)
    return circuit


def by_hand(experiment):
    sampler = cc.CompressedSampler(seed=1)
    while pubs := experiment.ask():
        experiment.tell(sampler.run(pubs).result())
    return experiment


TRANSPILED = transpile(moved_message(), basis_gates=["cx", "rz", "sx", "x"], seed_transpiler=1)
ROUNDED = with_gate(lambda circuit: circuit.rx(1.5708, 1))
_FORMULA = PauliEvolutionGate(SparsePauliOp(["X", "Z"]), 0.3, synthesis=SuzukiTrotter())
TROTTERISED = with_gate(lambda circuit: circuit.append(_FORMULA, [1]))


def decoder():
    return cc.learn_decoder(moved_message(), 0, 2, seed=1)


ENTRANCES = {
    "learn_decoder": lambda u, **k: cc.learn_decoder(u, 0, 2, seed=1, **k),
    "Experiment": lambda u, **k: cc.Experiment(u, 0, 2, seed=1, **k),
    "dry_run": lambda u, **k: cc.dry_run(cc.learn_decoder, u, 0, 2, **k),
    "run_recovery": lambda u, **k: cc.run_recovery(u, decoder(), shots=50, seed=1, **k),
    "recovery_circuit": lambda u, **k: cc.recovery_circuit(u, decoder(), **k),
    "learn_compression": lambda u, **k: cc.learn_compression(u, seed=1, **k),
    "learn_unitary": lambda u, **k: cc.learn_unitary(u, seed=1, **k),
    "compress": cc.compress,
    "compress_state": cc.compress_state,
    "unitary_nullity": cc.unitary_nullity,
    "otoc": lambda u, **k: cc.otoc(u, 0, 2, **k),
    "otoc8": lambda u, **k: cc.otoc8(u, ["IIX", "IZI", "XII", "ZZZ"], **k),
    "mutual_information": lambda u, **k: cc.mutual_information(u, 0, 2, **k),
    "best_decoder_fidelity": lambda u, **k: cc.best_decoder_fidelity(u, 0, 2, **k),
    "recovery_fidelity": lambda u, **k: cc.recovery_fidelity(u, moved_message(), 0, 2, **k),
    "fidelity_corrections": lambda u, **k: cc.fidelity_corrections(u, moved_message(), 0, 2, **k),
    "gate_fidelity": lambda u, **k: cc.gate_fidelity(u, moved_message(), **k),
    "pauli_learning_circuit": lambda u, **k: cc.pauli_learning_circuit(u, "ZII", 0, "Z", **k),
    "verification_circuit": lambda u, **k: cc.verification_circuit(u, "ZII", "IIX", **k),
    "phase_check_circuit": lambda u, **k: cc.phase_check_circuit(u, "ZII", "IIX", **k),
    "SynthesizeDecoder": lambda u, **k: cc.SynthesizeDecoder(0, 2, seed=1, **k)(u),
}
COMMANDS = {
    "decode": ["--message", 0, "--readout", 2, "--seed", 1],
    "recover": ["--message", 0, "--readout", 2, "--seed", 1, "--shots", 50],
    "analyze": ["--message", 0, "--readout", 2],
    "compress": [],
    "tomography": ["--seed", 1],
}


def notes(function, *args, **keywords):
    with warnings.catch_warnings(record=True, action="always") as caught:
        function(*args, **keywords)
    return [str(warning.message) for warning in caught if warning.category is UserWarning]


def test_every_function_of_a_scrambler_is_tried():
    functions = (name for name in cc.__all__ if inspect.isfunction(getattr(cc, name)))
    takers = {n for n in functions if "scrambler" in inspect.signature(getattr(cc, n)).parameters}
    assert takers <= ENTRANCES.keys()


@pytest.mark.parametrize("name", ENTRANCES)
def test_each_note_comes_once_and_the_switch_works(name):
    enter = ENTRANCES[name]
    (layout,), (rounding,) = notes(enter, TRANSPILED), notes(enter, ROUNDED)
    assert "applied the layout" in layout
    assert "snapped 1 rounded angle" in rounding
    (formula,) = notes(enter, TROTTERISED)
    assert "approximated 1 PauliEvolutionGate" in formula
    assert notes(enter, ROUNDED, angle_tolerance=0) == notes(enter, moved_message()) == []
    with pytest.raises(cc.InputError, match="angle_tolerance must be"):
        enter(ROUNDED, angle_tolerance=-1)


@pytest.mark.parametrize("command", COMMANDS)
def test_commands_give_each_note_once_and_take_the_flag(command):
    with open("u.qpy", "wb") as file:
        qpy.dump(TRANSPILED, file)
    outcome = run(command, "u.qpy", *COMMANDS[command], "--json")
    assert outcome.err.count("note") == outcome.err.count("applied the layout") == 1
    assert outcome.json.get("fidelity", 1) == 1
    qasm2.dump(ROUNDED, "u.qasm")
    outcome = run(command, "u.qasm", *COMMANDS[command])
    assert outcome.err.count("note") == outcome.err.count("snapped 1 rounded") == 1
    outcome = run(command, "u.qasm", *COMMANDS[command], "--angle-tolerance", 0)
    assert (outcome.status, outcome.err) == (0, "")
    run(command, "u.qasm", *COMMANDS[command], "--angle-tolerance", "nan").assert_refused("radians")


@pytest.mark.filterwarnings("ignore:applied the layout")
def test_a_command_and_a_call_share_the_journal_of_a_transpiled_circuit():
    with open("u.qpy", "wb") as file:
        qpy.dump(TRANSPILED, file)
    words = ("decode", "u.qpy", "--message", 0, "--readout", "0,2", "--journal", "j.json", "--json")
    assert run(*words).json["fidelity"] == 1
    assert cc.Experiment.load("j.json", TRANSPILED).decoder(readout=0).fidelity == 0.25


@pytest.mark.parametrize(("flag", "dimension"), [((), 1), (("--angle-tolerance", 0.1), 2)])
def test_analyze_agrees_with_decode(flag, dimension):
    qasm2.dump(with_gate(lambda c: [c.rz(0.09, 2) for _ in range(9)]), "u.qasm")
    words = ("u.qasm", "--message", 0, "--readout", 2, "--json", *flag)
    facts, learned = run("analyze", *words).json, run("decode", *words, "--seed", 1).json
    assert facts["preserved_dim"] == len(learned["generators"]) == dimension


@pytest.mark.filterwarnings("ignore:in the scrambler, snapped")
def test_a_journal_remembers_the_tolerance():
    cc.learn_decoder(ROUNDED, 0, 2, seed=1, journal="j.json", angle_tolerance=0)
    assert notes(cc.Experiment.load, "j.json", ROUNDED) == []
    with pytest.raises(cc.InputError, match="angle_tolerance is 0 there and None here"):
        cc.learn_decoder(ROUNDED, 0, 2, seed=1, journal="j.json")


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
    by_hand(cc.Experiment(wide, 20, [20, 41, 42], seed=1)).save("e.json")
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
