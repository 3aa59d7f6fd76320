"""The entrances from Qiskit's transpiler: two passes and a stage plugin. See docs/passes.md."""
