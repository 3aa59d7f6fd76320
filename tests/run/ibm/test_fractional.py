"""Fractional gates, through the real runtime client and a server on loopback."""

import math

import pytest
from qiskit import QuantumCircuit
from qiskit.transpiler import generate_preset_pass_manager
from qiskit_ibm_runtime import QiskitRuntimeService

import qiskit_cc as cc
from tests.support import ibm_server


@pytest.fixture
def device(server):
    """The server's device, with an rx like its sx and an rzz like its cx."""
    added, configuration = {"sx": "rx", "cx": "rzz"}, server.configuration
    for gate in list(server.properties["gates"]):
        if name := added.get(gate["gate"]):
            like = {**gate, "gate": name, "name": f"{name}{gate['qubits']}"}
            server.properties["gates"].append(like)
    for gate in list(configuration["gates"]):
        if name := added.get(gate["name"]):
            configuration["gates"].append({**gate, "name": name, "parameters": ["theta"]})
            configuration["basis_gates"].append(name)
            configuration["supported_instructions"].append(name)
    return QiskitRuntimeService().backend(ibm_server.NAME, use_fractional_gates=True)


def scrambler():
    circuit = QuantumCircuit(3)
    for _ in range(3):
        circuit.sx(range(3))
        circuit.rzz(-math.pi / 2, [0, 1], [1, 2])
    circuit.rzz(-0.9, 0, 1)
    return circuit


@pytest.mark.first_is_quick
@pytest.mark.parametrize("twirling", [False, True])
def test_every_posted_angle_is_within_bounds(server, device, twirling):
    keywords = {"backend": device, "twirling": twirling, "seed": 1}
    decoder = cc.learn_decoder(scrambler(), [0], [2], **keywords)
    for protocol in ("deterministic", "prepared"):
        assert cc.run_recovery(scrambler(), decoder, protocol=protocol, **keywords).fidelity == 1
    assert len(server.jobs) >= 4
    for name in server.jobs:
        (item,) = server.program(name).items
        angles = [op.params[0] for op in item.circuit.get_instructions("rzz")]
        assert angles and all(0 <= angle <= math.pi / 2 for angle in angles)


def test_an_angle_out_of_bounds_is_never_posted(server, device):
    unbounded = generate_preset_pass_manager(
        1, basis_gates=["rz", "sx", "cx", "rzz"], coupling_map=device.coupling_map
    )
    with pytest.raises(cc.InputError, match=r"cannot run rzz\(-1.5708\), whose angle is outside"):
        cc.learn_decoder(scrambler(), [0], [2], backend=device, pass_manager=unbounded)
    assert not server.jobs
