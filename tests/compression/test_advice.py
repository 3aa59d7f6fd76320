"""Advice on angles goes only to circuits that show some sign of rounding or of a transpiler."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import random_unitary

import qiskit_cc as cc
from qiskit_cc.compression.known_circuit import KnownCircuit
from qiskit_cc.scrambler.prepare import prepare_scrambler
from qiskit_cc.simulator.engine import batching

DEVICE_GATES = ["cz", "rz", "sx", "x"]


def trotter(*, with_rz_alone=False, step=1.0, disorder=0.0):
    circuit, rng = QuantumCircuit(4), np.random.default_rng(1)
    for _ in range(5):
        for qubit in range(3):
            circuit.cx(qubit, qubit + 1)
            circuit.rz(0.3 * step + disorder * rng.normal(), qubit + 1)
            circuit.cx(qubit, qubit + 1)
        if with_rz_alone:
            circuit.h(range(4))
            circuit.rz(0.5 * step, range(4))
            circuit.h(range(4))
        else:
            circuit.rx(0.5 * step, range(4))
    return circuit


def haar():
    circuit = QuantumCircuit(4)
    for seed, first in enumerate([0, 2, 1, 0, 2]):
        circuit.unitary(random_unitary(4, seed=seed), [first, first + 1])
    return circuit


def advice(circuit, **keywords):
    return KnownCircuit(prepare_scrambler(circuit, **keywords)).advice


@pytest.mark.parametrize(
    "circuit",
    [
        trotter(),
        trotter(with_rz_alone=True),
        trotter(step=0.008),
        trotter(with_rz_alone=True, disorder=1),
        haar(),
    ],
)
def test_angles_that_are_meant_get_no_advice(circuit):
    assert advice(circuit) == ""


def test_a_refused_run_names_the_transpiler_only_after_one(monkeypatch):
    monkeypatch.setattr(batching, "core_bytes", lambda *_: 2**60)
    transpiled = transpile(haar(), basis_gates=DEVICE_GATES, seed_transpiler=1)
    with pytest.raises(cc.RunError, match=r"may be meant.*optimization_level=1"):
        cc.learn_decoder(transpiled, 0, "1-2", seed=1)
    with pytest.raises(cc.RunError, match=r"or fewer qubits$"):
        cc.learn_decoder(trotter(), 0, "1-2", seed=1)


@pytest.mark.filterwarnings("ignore:.*snapped")
def test_the_advice_on_rounding_works_when_followed():
    circuit = QuantumCircuit(3)
    for qubit in range(3):
        circuit.rx(1.57, qubit)
        circuit.cx(qubit, (qubit + 1) % 3)
        circuit.rz(3.14, qubit)
    assert "pass angle_tolerance=0.005" in advice(circuit)
    assert cc.compress(circuit).num_core_qubits > 0
    assert cc.compress(circuit, angle_tolerance=0.005).num_core_qubits == 0


def test_the_sampler_names_no_keyword_that_it_lacks(monkeypatch):
    monkeypatch.setattr(batching, "core_bytes", lambda *_: 2**60)
    circuit = QuantumCircuit(3)
    circuit.rx(1.57, range(3))
    circuit.measure_all()
    with pytest.raises(
        cc.RunError, match=r"rounding, and not meant, write them as exact multiples$"
    ):
        cc.CompressedSampler().run([circuit])
