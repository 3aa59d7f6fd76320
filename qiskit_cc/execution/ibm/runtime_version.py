"""Local runs work with an old qiskit-ibm-runtime, while IBM's service needs a recent one."""

import re

from qiskit_cc.errors import RunError

# From here on, ``Sampler`` posts the Executor jobs whose shots and results this package reads.
NEEDED = (0, 52)


def check_runtime() -> None:
    """Refuse to use IBM's service through a runtime that is too old for it."""
    from qiskit_ibm_runtime import __version__ as installed

    if tuple(map(int, re.findall(r"\d+", installed)[:2])) < NEEDED:
        needed = ".".join(map(str, NEEDED))
        raise RunError(
            f"an IBM device needs qiskit-ibm-runtime {needed} or newer, and {installed} is "
            f'installed; run pip install "qiskit-ibm-runtime>={needed}", which may upgrade Qiskit '
            "too, or use a snapshot such as fake_marrakesh"
        )
