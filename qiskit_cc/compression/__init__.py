"""Read a known circuit's gates, and find its rotations and its core. No learner imports this.

``program`` lowers a circuit to Clifford gates and Z rotations, and moves the Cliffords to the end.
``hidden_cliffords`` undoes a transpiler's resynthesis, and ``splitting`` gathers the rotations on a
core, whose global phase comes from ``phase``. ``known_circuit`` holds these forms, and ``compress``
and ``preserved`` are the entrances.

See the paper, section "The structure of doped Clifford circuits".
"""
