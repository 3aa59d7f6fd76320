"""Grids of learning runs: configuration, workers, a results file and its plots."""
