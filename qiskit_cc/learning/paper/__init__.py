"""The paper's adaptive Clifford Completion algorithm."""
