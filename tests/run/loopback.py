"""The run that the tests send to the loopback server."""

from pathlib import Path

import pytest

import qiskit_cc as cc
from tests.support.ibm_server import NAME

SCRAMBLER = cc.random_doped_clifford(2, 1, model="brickwork", seed=1)
DECODE = ["decode", "u.qasm", "--message", "0", "--readout", "0-1", "--backend", NAME]
KEYWORDS = {"message": [0], "readout": [0, 1], "backend": NAME}


def journal():
    (path,) = Path().glob("qiskit-cc-*.journal.json")
    return path


def leave_queued(server, function, *args, **keywords):
    """Collect what is finished, submit one more job, and stop as a restart would."""
    server.state = {"status": "Queued"}
    with pytest.raises(cc.JobPending):
        function(*args, **keywords, wait=False)
    server.finish()


def posted_gates(server, name):
    """The name and the qubits of each gate and measurement of a job."""
    (item,) = server.program(name).items
    index = {qubit: place for place, qubit in enumerate(item.circuit.qubits)}
    return [
        (op.name, {index[qubit] for qubit in op.qubits})
        for op in item.circuit.data
        if op.name not in ("barrier", "delay")
    ]


def posted_qubits(server, name):
    return set().union(*(qubits for _, qubits in posted_gates(server, name)))
