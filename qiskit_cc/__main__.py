"""``python -m qiskit_cc`` is the ``qiskit-cc`` command."""

import sys

from qiskit_cc.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
