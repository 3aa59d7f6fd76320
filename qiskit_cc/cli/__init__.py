"""The ``qiskit-cc`` command."""
