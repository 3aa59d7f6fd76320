"""Our own simulator, whose cost grows with the non-Clifford core and not with the width.

docs/simulation.md, "How exact sampling works", gives the idea. A circuit passes through, in order:

1. ``parse``: Clifford gates, turns, final measurements and noise.
2. ``quarter_turns``: rotations and observables alone, for each pattern of Clifford parameters.
3. ``schedule``: an order in which measurements come early.
4. ``core_steps``: that order as steps on a few qubits.
5. ``branches`` and ``amplitudes``: those steps, taken for many shots together.

``batching`` drives them all for one PUB, and keeps what stages 2 to 4 give.
"""
