"""Circuits, samplers and files that several test modules use."""

import csv
import math
import os
from pathlib import Path

import pytest
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.primitives import BaseSamplerV2
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import InstructionProperties
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error

import qiskit_cc as cc

ROOT = Path(__file__).parents[2]
DATA = ROOT / "tests" / "data"
SAMPLE = ROOT / "circuits" / "sandwich_n8_t4.qasm"

_GATES = get_standard_gate_name_mapping()
_CLIFFORDS = ["h", "s", "sdg", "sx", "x", "y", "cx", "cz", "swap", "ecr", "iswap", "cy", "dcx"]
_OTHERS = [
    "t",
    "tdg",
    "t",
    "rz",
    "rx",
    "ry",
    "u",
    "p",
    "ccx",
    "cs",
    "ch",
    "rzz",
    "crx",
    "cswap",
    "r",
]
_ANGLES = st.sampled_from([0.3, -1.1, 0.7853981633974483, 1.5707963267948966, 3.141592653589793])

seeds = st.integers(0, 2**32)


@st.composite
def circuits(draw, most_qubits=5, most_gates=25):
    """Circuits of standard gates, about one in four of them non-Clifford."""
    n = draw(st.integers(1, most_qubits))
    names = [name for name in _CLIFFORDS * 3 + _OTHERS if _GATES[name].num_qubits <= n]
    circuit = QuantumCircuit(n)
    for name in draw(st.lists(st.sampled_from(names), max_size=most_gates)):
        qubits = draw(st.permutations(range(n)))[: _GATES[name].num_qubits]
        getattr(circuit, name)(*(draw(_ANGLES) for _ in _GATES[name].params), *qubits)
    return circuit


def kicked_ising(error, n=7):
    """n steps with no field. At error 0, a Clifford."""
    return cc.kicked_ising(n, n, kick=math.pi / 2 - error, field=0)


def corpus(select):
    """Parameters (path, row of expected.tsv) for the public circuits, if they are there."""
    folder = os.environ.get("QISKIT_CC_CORPUS")
    if not folder:
        return [
            pytest.param(None, None, marks=pytest.mark.skip(reason="QISKIT_CC_CORPUS is not set"))
        ]
    with open(Path(folder, "expected.tsv")) as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if select(row)]
    return [pytest.param(Path(folder, row["file"]).resolve(), row, id=row["file"]) for row in rows]


class Oracle(BaseSamplerV2):
    """The only holder of what ``gate`` means. It counts what it is asked to run."""

    def __init__(self, secret):
        self.gate = Gate("oracle", secret.num_qubits, [])
        self._secret, self._inner = secret, cc.CompressedSampler(seed=5)
        self.usage = cc.Usage()

    def run(self, pubs, *, shots=None):
        resolved, total = [], cc.Usage(jobs=1)
        for pub in (SamplerPub.coerce(pub, shots) for pub in pubs):
            circuit = pub.circuit.copy_empty_like()
            for instruction in pub.circuit.data:
                if instruction.name == "oracle":
                    circuit.compose(self._secret, instruction.qubits, inplace=True)
                else:
                    circuit.append(instruction)
            resolved.append(SamplerPub(circuit, pub.parameter_values, pub.shots))
            runs = pub.size * pub.shots
            total += cc.Usage(runs * pub.circuit.count_ops().get("oracle", 0), runs, pub.size)
        self.usage += total
        return self._inner.run(resolved)


def noisy(two_qubit=None, one_qubit=None, readout=None, **options):
    """A simulator with these errors. A number stands for depolarising noise."""
    model = NoiseModel(basis_gates=["rz", "sx", "x", "cx"])
    if two_qubit is not None:
        error = depolarizing_error(two_qubit, 2) if isinstance(two_qubit, float) else two_qubit
        model.add_all_qubit_quantum_error(error, "cx")
    if one_qubit is not None:
        model.add_all_qubit_quantum_error(one_qubit, ["sx", "x"])
    if readout is not None:
        model.add_all_qubit_readout_error(readout)
    return AerSimulator(noise_model=model, **options)


def depolarising(rate, num_qubits):
    """A calibrated backend whose only error is that of a CNOT, between any two qubits."""
    backend = GenericBackendV2(num_qubits, ["rz", "sx", "x", "cx"], noise_info=False, seed=1)
    for pair in backend.target["cx"]:
        backend.target.update_instruction_properties("cx", pair, InstructionProperties(error=rate))
    return backend
