"""The model against the layer fidelities that IBM measured on its devices."""

import pytest
from qiskit import QuantumCircuit
from qiskit.transpiler import InstructionProperties

from benchmarks.calibration import mirror_loss, snapshot
from qiskit_cc.device.calibration import Calibration
from qiskit_cc.device.clean_share import clean_share
from qiskit_cc.device.layout.chip import Chip
from qiskit_cc.device.reported import Published

pytest.importorskip("qiskit_ibm_runtime", minversion="0.47")  # It brought these snapshots.


@pytest.fixture(scope="module")
def miami():
    return snapshot("Miami")


def test_errors_are_never_scaled_down():
    backend = snapshot("Marrakesh")
    calibration, chains = Calibration(backend), Published(backend).chains
    assert calibration.layer_loss(chains, 1) > sum(chain.loss for chain in chains) > 0
    assert calibration.scale == 1


def test_no_chain_loses_much_more_than_the_scaled_model(miami):
    calibration, chains = Calibration(miami), Published(miami).chains
    assert [len(chain.qubits) for chain in chains] == list(range(20, 61))
    for chain in chains:
        assert chain.loss > 1.4 * calibration.layer_loss([chain], 1)
        assert chain.loss < 1.2 * calibration.layer_loss([chain], calibration.scale)


@pytest.mark.slow
def test_the_simulator_loses_as_much_in_a_mirror_circuit_as_the_device(miami):
    (chain,) = (chain for chain in Published(miami).chains if len(chain.qubits) == 40)
    assert 0.8 < chain.loss / mirror_loss(miami, chain) < 1.2


def test_plans_and_placement_have_the_scaled_errors(miami):
    name, qubits = Published(miami).chains[0].gates[0]
    circuit = QuantumCircuit(miami.num_qubits)
    getattr(circuit, name)(*qubits)
    scaled = Calibration(miami).scale * miami.target[name][qubits].error
    pulses = 20 / 24 * 3 / 2 * sum(miami.target["sx"][qubit,].error for qubit in qubits)
    assert clean_share(circuit, miami) == pytest.approx(
        1 - 5 / 4 * scaled + Calibration(miami).scale * pulses
    )
    assert Chip(Calibration(miami)).healthy[name][qubits].error == pytest.approx(scaled)


def test_a_measurement_says_nothing_of_an_edited_target():
    backend = snapshot("Miami")
    for qubits in backend.target["cz"]:
        backend.target.update_instruction_properties(
            "cz", qubits, InstructionProperties(1e-7, 1e-4)
        )
    assert Calibration(backend).scale == 1
