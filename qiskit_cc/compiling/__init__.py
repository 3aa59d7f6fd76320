"""Fit circuits to a backend: its gates, its couplers, and the signal to expect there."""
