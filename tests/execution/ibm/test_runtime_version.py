import pytest
import qiskit_ibm_runtime

import qiskit_cc as cc
from qiskit_cc.execution.ibm.runtime_version import check_runtime


@pytest.mark.parametrize("version", ["0.9.4", "0.45.1", "0.51.0"])
def test_an_old_runtime_is_refused_before_any_contact(version, monkeypatch):
    monkeypatch.setattr(qiskit_ibm_runtime, "__version__", version)
    monkeypatch.delattr(qiskit_ibm_runtime, "QiskitRuntimeService")
    with pytest.raises(cc.RunError, match=rf"0\.52 or newer, and {version} is installed; run pip"):
        cc.learn_decoder(cc.random_doped_clifford(2, 0, seed=1), [0], [1], backend="ibm_loopback")


@pytest.mark.parametrize("version", ["0.52.0rc1", "0.100.0", "1.0.0.dev0+abc"])
def test_a_recent_runtime_passes(version, monkeypatch):
    monkeypatch.setattr(qiskit_ibm_runtime, "__version__", version)
    check_runtime()
