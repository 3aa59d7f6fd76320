"""Checks of what callers hand in: numbers, qubit sets and scramblers."""
