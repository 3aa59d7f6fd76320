import json
import re

import pytest
from qiskit import QuantumCircuit, generate_preset_pass_manager
from qiskit.quantum_info import random_statevector

import qiskit_cc as cc
from qiskit_cc.cli.main import main
from qiskit_cc.device.clean_share import clean_share
from qiskit_cc.device.isa import check_isa
from qiskit_cc.recovery.protocols import PROTOCOLS
from qiskit_cc.scrambler.wires import busy_wires
from tests.device.chips import Device, distribution
from tests.support.cases import ROOT, Oracle

LANDSMAN = ROOT / "circuits" / "landsman_n3.qasm"


def case(n, t, message, readout, seed, **model):
    scrambler = cc.random_doped_clifford(n, t, seed=seed, **model)
    return scrambler, cc.learn_decoder(scrambler, message, readout, seed=seed)


def after_the_scrambler(circuit):
    """The qubits of the gates that follow the last barrier."""
    end = max(place for place, op in enumerate(circuit.data) if op.name == "barrier")
    return {circuit.find_bit(qubit).index for op in circuit.data[end + 1 :] for qubit in op.qubits}


def kicked_ising(n, error):
    circuit = QuantumCircuit(n)
    for _ in range(n):
        circuit.rx(1.5707963267948966 - error, range(n))
        circuit.rzz(-1.5707963267948966, range(n - 1), range(1, n))
    return circuit


@pytest.mark.parametrize(
    ("n", "message", "readout"),
    [(6, [2], [3, 5, 0]), (8, [5, 1], range(2, 8)), (9, [0, 4, 2], range(1, 9))],
)
def test_prepared_needs_only_the_readout(n, message, readout):
    scrambler, decoder = case(n, 1, message, readout, seed=1)
    assert decoder.fidelity == 1
    circuit = cc.recovery_circuit(scrambler, decoder, protocol="prepared")
    assert circuit.num_qubits == n + len(message)
    assert after_the_scrambler(circuit) <= {*readout, *range(n, circuit.num_qubits)}
    assert distribution(circuit)[0] == pytest.approx(1)
    state, oracle = random_statevector(2 ** len(message), seed=1), Oracle(scrambler)
    result = cc.run_recovery(oracle.gate, decoder, protocol="prepared", state=state, sampler=oracle)
    assert (result.fidelity, result.kept, result.usage.queries) == (1, 4096, 4096)
    assert "shows decoding but not stored entanglement" in str(result)
    assert cc.run_recovery(scrambler, decoder, shots=10).note is None


def test_clashing_inputs_are_entangled_in_a_pair():
    scrambler = cc.load_circuit(LANDSMAN)
    circuit = cc.recovery_circuit(
        scrambler, cc.learn_decoder(scrambler, [0], [2], seed=1), protocol="prepared"
    )
    assert circuit.num_qubits == 4
    assert circuit.num_nonlocal_gates() == scrambler.num_nonlocal_gates() + 3
    assert distribution(circuit)[0] == pytest.approx(1)


def test_prepared_says_when_the_readout_alone_cannot_do():
    """The readout holds X0 X1 and Z0 Z1, which commute, so it carries no qubit by itself."""
    scrambler = QuantumCircuit(2)
    scrambler.cx(0, 1)
    scrambler.h(0)
    scrambler.rz(0.9, [0, 1])
    decoder = cc.learn_decoder(scrambler, [0], [0, 1], method="bell", seed=1)
    result = cc.run_recovery(scrambler, decoder, protocol="prepared", seed=1)
    assert result.fidelity == 1
    assert "also reads 1 extra qubit," in result.note


def test_the_command_line_labels_the_prepared_protocol(capsys):
    command = [
        "recover",
        str(LANDSMAN),
        "--message",
        "0",
        "--readout",
        "2",
        "--protocol",
        "prepared",
    ]
    assert not main(command)
    assert "NOTE: the other inputs start in a state chosen" in capsys.readouterr().out
    assert not main([*command, "--json"])
    data = json.loads(capsys.readouterr().out)
    assert (data["protocol"], data["fidelity"]) == ("prepared", 1)
    assert "not stored entanglement" in data["note"]


@pytest.mark.first_is_quick
@pytest.mark.parametrize("protocol", ["deterministic", "prepared"])
@pytest.mark.parametrize(
    ("lattice", "message", "state"), [("hexagon", [1], None), ("square", [3, 0], "r1")]
)
def test_the_message_passes_on_a_coupling_map(protocol, lattice, message, state):
    scrambler, decoder = case(5, 1, message, [1, 2, 3, 4], seed=1)
    assert decoder.fidelity == 1
    device = Device(lattice, dead=[(1, 2)])
    circuit = cc.recovery_circuit(
        scrambler, decoder, protocol=protocol, state=state, backend=device
    )
    check_isa(circuit, device)
    assert distribution(circuit)[0] == pytest.approx(1)


def test_approximate_pairs_keep_their_fidelity_on_a_coupling_map():
    scrambler = kicked_ising(4, 0.3)
    decoder = cc.learn_decoder(scrambler, [0], [2, 3], method="spectral", seed=1)
    plain = distribution(cc.recovery_circuit(scrambler, decoder))[0]
    assert 0.6 < plain < 0.99
    placed = cc.recovery_circuit(scrambler, decoder, backend=Device("square"))
    assert distribution(placed)[0] == pytest.approx(plain)


def test_a_pass_manager_gets_the_plain_circuit():
    scrambler, decoder = case(3, 0, [0], [1, 2], seed=1)
    device = Device("line")
    manager = generate_preset_pass_manager(1, device, seed_transpiler=1)
    circuit = cc.recovery_circuit(scrambler, decoder, backend=device, pass_manager=manager)
    assert circuit == manager.run(cc.recovery_circuit(scrambler, decoder))


@pytest.mark.slow
def test_twelve_qubits_on_a_noise_model():
    pytest.importorskip("qiskit_ibm_runtime", minversion="0.47")  # It brought this snapshot.
    scrambler, decoder = case(12, 2, [0], range(6, 12), seed=0, model="native")
    device = "fake_boston"
    for protocol, least in (("deterministic", 0.6), ("prepared", 0.72)):
        result = cc.run_recovery(scrambler, decoder, protocol=protocol, backend=device, seed=1)
        assert least < result.fidelity < 0.85


def test_a_device_too_small_for_all_partners_still_recovers():
    scrambler, decoder = case(7, 0, [3], range(1, 6), seed=1, model="native", depth=2)
    device = Device("square")
    circuit = cc.recovery_circuit(scrambler, decoder, backend=device)
    assert len(busy_wires(circuit)) <= 12
    assert clean_share(circuit, device) > 0.8
    assert distribution(circuit)[0] == pytest.approx(1)


def test_a_router_gets_only_the_partners_that_are_read(monkeypatch):
    monkeypatch.setattr("qiskit_cc.device.transpiling.placements", lambda *_, **__: ())
    scrambler, decoder = case(7, 0, [3], range(1, 6), seed=1, model="native", depth=2)
    circuit = cc.recovery_circuit(scrambler, decoder, backend=Device("square"))
    assert distribution(circuit)[0] == pytest.approx(1)


@pytest.mark.first_is_quick
@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_sampler_beside_the_backend_gets_the_placed_circuit_and_gives_the_counts(protocol):
    scrambler, decoder = case(4, 1, [0], [1, 2, 3], seed=1)
    device, seen = Device("square"), []

    class Listening(cc.CompressedSampler):
        def run(self, pubs, **keywords):
            seen.extend(pub[0] for pub in pubs)
            return super().run(pubs, **keywords)

    result = cc.run_recovery(
        scrambler, decoder, protocol=protocol, backend=device, sampler=Listening(seed=1)
    )
    assert seen == [cc.recovery_circuit(scrambler, decoder, protocol=protocol, backend=device)]
    passed = "000000 00" if protocol == "yoshida-kitaev" else "00"
    assert (result.counts[passed], sum(result.counts.values())) == (result.kept, 4096)


@pytest.mark.slow
def test_a_rehearsal_on_the_command_line(capsys):
    for command in (
        "generate -n 8 -t 2 --model native --seed 1 -o u.qasm",
        "decode u.qasm --message 0 --readout 4-7 --backend fake_marrakesh --dry-run",
        "decode u.qasm --message 0 --readout 4-7 --backend fake_marrakesh --seed 1 -o decoder.json",
        "recover u.qasm --decoder decoder.json --backend fake_marrakesh --protocol prepared",
    ):
        assert not main(command.split())
    text = capsys.readouterr().out
    assert "DOUBTFUL" not in text
    assert float(re.findall(r"measured fidelity +(\S+)", text)[0]) > 0.7
