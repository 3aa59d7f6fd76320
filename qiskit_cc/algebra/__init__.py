"""Linear algebra over GF(2), and the Paulis and Cliffords that rest on it. No circuit runs here.

``gf2``, ``paulis``, ``pairs`` and ``group`` hold the values, from vectors up to the preserved
group. ``initializer``, ``sweeping``, ``sampling``, ``diagonalizer`` and ``completion`` are the
classical routines of the paper, section "Subroutines", under its names. ``convert`` translates
between Qiskit's types and stim's.
"""
