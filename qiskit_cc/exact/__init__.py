"""Exact figures of a scrambler whose gates are known, the paper's bounds, and pictures.

Most figures are computed on the scrambler's core, and so at any width. Those of decoders that are
no Cliffords need a whole matrix, of as few qubits as ``problem`` can leave.
See docs/chaos.md and docs/paper.md.

Equation numbers here are those of the paper, arXiv:2212.11338.
"""
