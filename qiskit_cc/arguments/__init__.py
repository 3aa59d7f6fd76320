"""Checks of the plain values and qubit lists that callers hand in."""
