"""Methods work on the wires in use, numbered from 0, and never see the idle ones.

A file written for a whole device has a wire for each of its qubits. Tasks and findings keep the
file's numbers, and are translated here.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import stim

from qiskit_cc.algebra import pairs
from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.algebra.paulis import embed, restrict
from qiskit_cc.learning.findings import Findings
from qiskit_cc.learning.task import Task


class Renumbering:
    """Moves qubit ``old[i]`` of ``before`` qubits to qubit ``new[i]`` of ``after``."""

    def __init__(self, old: Sequence[int], before: int, new: Sequence[int], after: int) -> None:
        self._new_of, self._after = dict(zip(old, new, strict=True)), after
        self._old = [*old, *(before + qubit for qubit in old)]
        self._new = [*new, *(after + qubit for qubit in new)]

    @classmethod
    def dropping_idle(cls, wires: Sequence[int], num_qubits: int) -> "Renumbering":
        """From all the wires to these alone."""
        return cls(wires, num_qubits, range(len(wires)), len(wires))

    @classmethod
    def adding_idle(cls, wires: Sequence[int], num_qubits: int) -> "Renumbering":
        """The way back."""
        return cls(range(len(wires)), len(wires), wires, num_qubits)

    def qubits(self, qubits: Sequence[int]) -> tuple[int, ...]:
        """Their new numbers."""
        return tuple(self._new_of[qubit] for qubit in qubits)

    def signed(self, members: Sequence[pairs.Signed]) -> tuple[pairs.Signed, ...]:
        """Pairs that have no factor on a dropped wire."""
        return tuple((self._pair(pair), sign) for pair, sign in members)

    def group(self, group: PreservedGroup) -> PreservedGroup:
        """A group of such pairs."""
        return pairs.to_group(self.signed(pairs.from_group(group)), self._after)

    def findings(self, findings: Findings) -> Findings:
        """Findings of such pairs. Their ``wires`` are those that this renumbering fills."""
        survey, filled = findings.survey, tuple(self._new_of.values())
        return replace(
            findings,
            group=self.group(findings.group),
            entries=tuple(e._replace(pair=self._pair(e.pair)) for e in findings.entries),
            survey=survey and survey._replace(reached=self.qubits(survey.reached)),
            wires=filled if len(filled) < self._after else None,
        )

    def _pair(self, pair: int) -> int:
        return embed(restrict(pair, self._old), self._new)


def without_idle(task: Task) -> Task:
    return task.narrowed()


def complete(
    group: PreservedGroup, wires: Sequence[int] | None, rng: np.random.Generator
) -> stim.Tableau:
    """``group.complete``, with a Clifford that leaves all but these wires alone."""
    if wires is None:
        return group.complete(rng)
    narrow = Renumbering.dropping_idle(wires, group.num_qubits).group(group)
    clifford = stim.Tableau(group.num_qubits)
    clifford.append(narrow.complete(rng), wires)
    return clifford
