"""The digest in journals and sweep results of versions 1 and 2, which is blind to matrices.

It leaves out the entries of a matrix, the unit of a delay, and whether an evolution is exact or
a product formula. For any other circuit it equals ``digest.fingerprint``. So a stored digest that
matches this rule alone may belong to another circuit. See ``docs/formats.md``, "Upgrading".
"""

import hashlib

from qiskit.circuit import QuantumCircuit

from qiskit_cc.inputs.digest import name_and_parameters
from qiskit_cc.inputs.gates import expand

BLIND_SPOT = (
    "was written by an earlier release, whose digest leaves out matrices, the Hamiltonians of "
    "evolution gates and the units of delays"
)
"""Completes a sentence that begins with the name of a file."""


def blind_fingerprint(circuit: QuantumCircuit) -> str:
    """What those files hold in place of ``fingerprint(circuit)``."""
    digest = hashlib.sha256(str(circuit.num_qubits).encode())
    for instruction, qubits in expand(circuit, keep_matrices=True):
        digest.update(name_and_parameters(instruction, qubits))
    return digest.hexdigest()


def blind_doubt(source: str, way_out: str) -> str:
    """The doubt on a result whose stored data matched the scrambler by the blind digest alone.

    Args:
        source: The file, or the rows, that the data came from.
        way_out: How to have new data taken, as in "name another journal".
    """
    return (
        f"{source} {BLIND_SPOT}, so its data may belong to another scrambler that differs only in "
        f"those; if you cannot rule that out, {way_out}"
    )
