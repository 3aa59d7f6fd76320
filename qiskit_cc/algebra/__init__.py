"""Linear algebra over GF(2), and the Paulis and Cliffords that rest on it. No circuit runs here.

``gf2``, ``paulis``, ``pairs`` and ``group`` hold the values, from vectors up to the preserved
group. ``sweeping``, ``diagonalizer`` and ``completion`` hold the classical routines of the paper,
section "Subroutines". ``logical_operators`` and ``synthesis`` turn a group into a decoder's
gates. ``convert`` translates between Qiskit's types and stim's.
"""
