"""See ``local_jobs``."""

from qiskit_cc.simulation.local_jobs import local_advice, local_sampler, local_seconds, run_locally

__all__ = ["local_advice", "local_sampler", "local_seconds", "run_locally"]
