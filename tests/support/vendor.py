"""An exact backend of an imagined vendor, which writes its results in any form."""

from collections import Counter
from types import SimpleNamespace

from qiskit.circuit import Measure, Parameter
from qiskit.circuit.library import CXGate, UGate
from qiskit.providers import BackendV2, Options
from qiskit.result import Result
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator


def bits(value, circuit):
    return f"{value:0{circuit.num_clbits}b}"


def spaced(value, circuit):
    text, groups = bits(value, circuit), []
    for register in reversed(circuit.cregs):
        groups.append(text[: register.size])
        text = text[register.size :]
    return " ".join(groups)


FORMS = {
    "hex counts": lambda shots, c: {"counts": dict(Counter(map(hex, shots)))},
    "int counts": lambda shots, c: {"counts": dict(Counter(shots))},
    "bit counts": lambda shots, c: {"counts": dict(Counter(bits(s, c) for s in shots))},
    "spaced counts": lambda shots, c: {"counts": dict(Counter(spaced(s, c) for s in shots))},
    "hex shots": lambda shots, c: {"memory": [hex(s) for s in shots]},
    "bit shots": lambda shots, c: {"memory": [bits(s, c) for s in shots]},
    "hex counts, bit shots": lambda shots, c: {
        "counts": dict(Counter(map(hex, shots))),
        "memory": [spaced(s, c) for s in shots],
    },
}
"""Each makes a result's data from the shots, as ints, and their circuit."""


class Vendor(BackendV2):
    """``jobs`` lists the circuits and the shots of each job. It knows no option but those two."""

    max_circuits = None

    def __init__(self, num_qubits, form=FORMS["hex counts"], **attributes):
        super().__init__(name="vendor")
        self._target = Target(num_qubits=num_qubits)
        for gate in (UGate(*map(Parameter, "abc")), CXGate(), Measure()):
            self._target.add_instruction(gate)
        self.form, self.jobs = form, []
        vars(self).update(attributes)

    @property
    def target(self):
        return self._target

    @classmethod
    def _default_options(cls):
        return Options(shots=100, seed_simulator=None)

    def run(self, circuits, *, shots, seed_simulator=None):
        self.jobs.append((len(circuits), shots))
        job = AerSimulator().run(circuits, shots=shots, memory=True, seed_simulator=seed_simulator)
        record = job.result().to_dict()
        for circuit, part in zip(circuits, record["results"], strict=True):
            part["data"] = self.form(sorted(int(s, 16) for s in part["data"]["memory"]), circuit)
        return SimpleNamespace(result=lambda: Result.from_dict(record))
