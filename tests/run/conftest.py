from pathlib import Path
from types import SimpleNamespace

import pytest

from qiskit_cc.files.circuits import circuit_bytes


@pytest.fixture
def serve(monkeypatch, tmp_path):
    """Make the default account lead to loopback."""
    from qiskit_ibm_runtime.accounts import management
    from urllib3.util import Retry

    from tests.run.loopback import SCRAMBLER
    from tests.support.ibm_server import Server

    servers = []

    def start(*snapshot):
        servers.append(Server(*snapshot))
        for name, value in servers[-1].environment.items():
            monkeypatch.setenv(name, value)
        return servers[-1]

    account = str(tmp_path / "account.json")
    monkeypatch.setattr(management, "_DEFAULT_ACCOUNT_CONFIG_JSON_FILE", account)
    monkeypatch.setattr(Retry, "sleep", lambda *_: None)
    # The client walks the whole stack for a header, which takes 0.1 s a request under pytest.
    monkeypatch.setattr("qiskit_ibm_runtime.api.session.inspect", SimpleNamespace(stack=list))
    Path("u.qasm").write_bytes(circuit_bytes(SCRAMBLER, "qasm2"))
    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.fixture
def server(serve):
    """A device of seven qubits, which is quick to fetch and to compile for."""
    return serve()


@pytest.fixture
def heron(serve):
    """A device of 156 qubits, some of them dead or without a calibration."""
    from qiskit_ibm_runtime.fake_provider import FakeKingston

    return serve(FakeKingston)
