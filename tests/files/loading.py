from pathlib import Path

import qiskit_cc as cc

HEAD = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
HEAD3 = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'


def load(content, name="my file.QASM"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return cc.load_circuit(name)
