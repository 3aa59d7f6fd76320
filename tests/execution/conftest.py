from pathlib import Path

import pytest

from qiskit_cc.files.circuits import circuit_bytes


@pytest.fixture
def server(monkeypatch, tmp_path):
    """The default account leads to loopback. The imports skip the test on an old runtime."""
    from qiskit_ibm_runtime.accounts import management

    from tests.execution.loopback import SCRAMBLER
    from tests.support.ibm_server import Server

    server = Server()
    monkeypatch.setattr(
        management, "_DEFAULT_ACCOUNT_CONFIG_JSON_FILE", str(tmp_path / "account.json")
    )
    for name, value in server.environment.items():
        monkeypatch.setenv(name, value)
    Path("u.qasm").write_bytes(circuit_bytes(SCRAMBLER, "qasm2"))
    yield server
    server.shutdown()
    server.server_close()
