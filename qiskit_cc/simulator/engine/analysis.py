"""What is known of a circuit whatever its parameter values: its rotations, and their cores.

A run samples one circuit in job after job, so each of these is worked out once and kept.
See docs/simulation.md, "How exact sampling works".
"""

from collections.abc import Sequence
from functools import cached_property

from qiskit_cc.algebra.gf2 import Bits
from qiskit_cc.errors import RunError
from qiskit_cc.simulator.engine.core_steps import Core, build_core
from qiskit_cc.simulator.engine.parse import ParsedCircuit
from qiskit_cc.simulator.engine.quarter_turns import Pattern, Walk, absorb, walk
from qiskit_cc.simulator.engine.schedule import (
    STRATEGIES,
    Operation,
    Strategy,
    fold,
    schedule,
    unread,
)

_NARROW = 4
"""No further strategy is tried on a core up to this width. By the times in ``branches``, a step on
its 16 amplitudes takes at most four times the bookkeeping that a shot needs anyway."""


_HOPELESS = 64
"""A core is given up at this width, which takes 2^38 GiB."""


class PatternCore:
    """A pattern, and the core that samples it."""

    def __init__(self, pattern: Pattern, num_qubits: int) -> None:
        self.pattern, self._num_qubits = pattern, num_qubits

    @cached_property
    def core(self) -> Core:
        """Of the strategies' cores, that with the fewest amplitudes over all its steps."""
        cores = []
        for strategy in STRATEGIES:
            if (core := self._build(strategy)) is not None:
                cores.append(core)
                if core.width <= _NARROW:
                    break
        if not cores:
            raise RunError(
                f"the core of this circuit has over {_HOPELESS} qubits, and no machine has the "
                "memory to simulate it; use fewer non-Clifford gates or fewer qubits"
            )
        return min(cores, key=lambda core: sum(1 << step.width for step in core.steps))

    def _build(self, strategy: Strategy) -> Core | None:
        axes, _, observables, _ = self.pattern
        order: Sequence[int] = range(len(axes))
        measured = [vector for vector, _ in observables]
        if strategy.folded:
            axes, order = fold(axes, self._num_qubits)
            measured += unread([vector for vector, _ in axes] + measured)
        steps = schedule([axes[index][0] for index in order], measured, self._num_qubits, strategy)
        steps = [op if op.rotation is None else Operation(order[op.rotation]) for op in steps]
        return build_core(steps, axes, observables, _HOPELESS)


class CircuitAnalysis:
    """All that is known of a circuit whatever its parameter values. It grows as jobs come."""

    def __init__(self, parsed: ParsedCircuit) -> None:
        self.parsed = parsed
        self._angles: list[float | None] | None = None
        self._cores: dict[bytes, PatternCore] = {}

    def walked(self, angles: list[float | None]) -> Walk:
        """The walk with each turn fixed at its angle, or free where that is None."""
        if angles != self._angles:
            self._walk, self._angles, self._cores = walk(self.parsed, angles), angles, {}
        return self._walk

    def cores(self, is_clifford: Bits, odd: Bits) -> list[PatternCore]:
        """For the last walk, the core of each pattern of odd quarter turns.

        Args:
            is_clifford: Which rotations of the walk are whole quarter turns in every set.
            odd: By pattern and such rotation, whether their number is odd.
        """
        keys = [is_clifford.tobytes() + row.tobytes() for row in odd]
        new = [index for index, key in enumerate(keys) if key not in self._cores]
        for index, pattern in zip(new, absorb(self._walk, is_clifford, odd[new]), strict=True):
            self._cores[keys[index]] = PatternCore(pattern, self._walk.num_qubits)
        return [self._cores[key] for key in keys]
