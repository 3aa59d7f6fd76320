"""The run that the tests send to the loopback server."""

from pathlib import Path

import qiskit_cc as cc
from tests.support.ibm_server import NAME

SCRAMBLER = cc.random_doped_clifford(2, 1, model="brickwork", seed=1)
DECODE = ["decode", "u.qasm", "--message", "0", "--readout", "0-1", "--backend", NAME]
KEYWORDS = {"message": [0], "readout": [0, 1], "backend": NAME}


def journal():
    (path,) = Path().glob("qiskit-cc-*.journal.json")
    return path
