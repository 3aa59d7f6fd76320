"""Fit circuits to a backend: its gates, its couplers, and the errors to expect there."""
