"""Samplers that run on this machine: exact, and under the noise of a snapshot."""
