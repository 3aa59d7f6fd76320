"""Read a known circuit's gates, and find its rotations and its core. No learner imports this.

A circuit passes through three forms. ``program`` lowers it to Clifford gates and Z rotations.
``rotations`` moves the Cliffords to the end. ``splitting`` gathers the rotations on a core. Between
the first two, ``hidden_cliffords`` undoes a transpiler's resynthesis. ``known_circuit`` holds all
three forms of one circuit, and ``compress`` and ``preserved`` are the entrances.

See the paper, section "The structure of doped Clifford circuits".
"""
