"""See ``qiskit_cc.progress``."""

from qiskit_cc.progress import LONG_SECONDS, StatusLine, announce, duration

__all__ = ["LONG_SECONDS", "StatusLine", "announce", "duration"]
