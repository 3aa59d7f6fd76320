"""Choose, for one message, the entries that its decoders are built from.

With pairs whose Q carry the message's operators, the deterministic decoder's fidelity is the mean
of the signed R over all 4^|A| products. Each member of G leaves R alone, so only cosets count. See
"Choosing a decoder" in ``docs/method.md``.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.algebra.pairs import Signed
from qiskit_cc.algebra.paulis import anticommute, support_mask
from qiskit_cc.learning.findings import Findings
from qiskit_cc.learning.task import MAX_SPECTRAL_MESSAGE
from qiskit_cc.learning.terms import Table, fidelity_of, products

_BEAM, _CANDIDATES, _OTHER_STARTS = 12, 120, 8
"""Bounds on the search: the sets kept at each size, the entries tried, and the other first entries
for V. ``docs/benchmarks.md`` compares what it finds with the best Clifford decoder."""
_MOST_TERMS = 63
"""A bound on the terms of the success probability that are summed: all, for up to 6 factors."""
_WORTHWHILE_GAIN = 0.02
"""About the error of an entry's size. A smaller gain in fidelity may be shot noise."""
_GOLDEN_RATIO = 0x9E3779B97F4A7C15
"""Its fractional part, in units of 2^-64."""


class Choice(NamedTuple):
    """What the decoders of one message add to G, and what they then achieve.

    Attributes:
        message: Its qubits.
        deterministic: The pairs that the deterministic decoder treats as exact.
        clifford: The pairs that V maps.
        fidelity: That of the deterministic decoder.
        stderr: Its standard error.
        success: The share of runs that the Yoshida-Kitaev protocol keeps with V.
    """

    message: tuple[int, ...]
    deterministic: tuple[Signed, ...]
    clifford: tuple[Signed, ...]
    fidelity: float
    stderr: float
    success: float


class MessageView:
    """Pairs as one message sees them, apart from what G already gives.

    Attributes:
        missing: How many of the 2|A| operators of the message G does not carry.
    """

    def __init__(self, generators: Sequence[int], message: Sequence[int], num_qubits: int) -> None:
        self._n, self._generators = num_qubits, generators
        self._on_message = support_mask(num_qubits + qubit for qubit in message)
        self._carried = gf2.Echelon(pair & self._on_message for pair in generators)
        self._paulis = gf2.Echelon(pairs.parts(pair, num_qubits)[0] for pair in generators)
        self.missing = 2 * len(message) - len(self._carried)

    def carries(self, pair: int) -> int:
        """The pair's operator on the message: 0 if it has none that G lacks."""
        return self._carried.reduce(pair & self._on_message)

    def best_sets(
        self, candidates: Sequence[Signed], value: Callable[[Signed], float]
    ) -> list[list[Signed]]:
        """Sets of pairs whose products have a large sum of ``value``, from the best down.

        This is a beam search. The candidates come from the largest down.
        """
        candidates = self._varied(candidates)
        new_part = {p: self._paulis.reduce(pairs.parts(p, self._n)[0]) for p, _ in candidates}
        beam: list[tuple[float, list[Signed]]] = [(0.0, [])]
        found = list(beam)
        for _ in range(self.missing):
            grown: dict[tuple[int, ...], tuple[float, list[Signed]]] = {}
            for score, chosen in beam:
                members, taken = products(chosen, self._n), [pair for pair, _ in chosen]
                operators = gf2.Echelon(map(self.carries, taken))
                paulis = gf2.Echelon(new_part[pair] for pair in taken)
                for pair, sign in candidates:
                    new = operators.reduce(self.carries(pair)) and paulis.reduce(new_part[pair])
                    if not new or any(anticommute(pair, other) for other in taken):
                        continue
                    key = tuple(gf2.Echelon([*taken, pair]).basis())
                    if key not in grown:
                        gain = sum(value(pairs.multiply(m, (pair, sign), self._n)) for m in members)
                        grown[key] = score + gain, [*chosen, (pair, sign)]
            beam = sorted(grown.values(), reverse=True)[:_BEAM]
            found += beam
        return [chosen for _, chosen in sorted(found, reverse=True)]

    def for_clifford(self, candidates: Sequence[Signed]) -> list[Signed]:
        """Each candidate, from the largest down, that one Clifford can still map."""
        kept = pairs.CliffordPairs(self._n, self._generators)
        return [signed for signed in candidates if kept.add(signed[0])]

    def best_for_clifford(
        self, weights: dict[Signed, float], starts: Sequence[Sequence[Signed]]
    ) -> list[Signed]:
        """The greedy choice, unless it does clearly better with one of these starts put first.

        Args:
            weights: The entries, from the largest down, as canonical members of their cosets.
        """
        best = self.for_clifford(list(weights))
        span = gf2.Echelon(dict(best))
        left_out = [[signed] for signed in weights if span.reduce(signed[0])]
        bar = self._post_selected(best, weights) + _WORTHWHILE_GAIN
        if bar >= 1:
            return best
        for start in [*starts, *left_out[:_OTHER_STARTS]]:
            chosen = self.for_clifford([*start, *weights])
            if (fidelity := self._post_selected(chosen, weights)) > bar:
                best, bar = chosen, fidelity + _WORTHWHILE_GAIN
        return best

    def _post_selected(self, chosen: Sequence[Signed], weights: dict[Signed, float]) -> float:
        """The Yoshida-Kitaev fidelity of a V that maps these pairs, as far as the entries show."""
        unsigned, span = gf2.Echelon(dict(chosen)), pairs.SignedSpan(chosen, self._n)
        whole = silent = 1.0
        for signed, weight in weights.items():
            if not unsigned.reduce(signed[0]):
                term = weight * span.reduce(signed)[1]
                whole += term
                if not self.carries(signed[0]):
                    silent += term
        return whole / max(silent, 1.0) / 2**self.missing

    def silent(self, chosen: Sequence[Signed]) -> tuple[list[Signed], int]:
        """The products that carry nothing of the message, or a sample, and their full number.

        Their entries add up to the success probability. The identity is left out.
        """
        masks = gf2.relations([self.carries(pair) for pair, _ in chosen])
        basis = [pairs.product(chosen, mask, self._n) for mask in masks]
        count = (1 << len(basis)) - 1
        picks: Sequence[int] = range(1, count + 1)
        if count > _MOST_TERMS:
            # Steps of the golden ratio spread a sample evenly, with no random number to store.
            steps = (step * _GOLDEN_RATIO * count >> 64 for step in range(_MOST_TERMS))
            picks = sorted({1 + step % count for step in steps})
        return [pairs.product(basis, mask, self._n) for mask in picks], count

    def _varied(self, candidates: Sequence[Signed]) -> list[Signed]:
        """The best few for each operator of the message, so that none is crowded out."""
        seen: Counter[int] = Counter()
        places = []
        for index, (pair, _) in enumerate(candidates):
            if operator := self.carries(pair):
                seen[operator] += 1
                places.append((seen[operator], index))
        return [candidates[index] for _, index in sorted(places)[:_CANDIDATES]]


def choose(findings: Findings, message: Sequence[int], readout: Sequence[int]) -> Choice:
    """Choose by the entries' weights, and report their values."""
    group, n, table = findings.group, findings.group.num_qubits, Table(findings)
    view = MessageView([pair for pair, _ in group.pairs], message, n)
    usable = findings.entries if view.missing and len(message) <= MAX_SPECTRAL_MESSAGE else ()
    ranked = sorted((entry for entry in usable if entry.weight), key=lambda e: -abs(e.weight))
    candidates = [(entry.pair, 1 if entry.weight > 0 else -1) for entry in ranked]
    # Products of canonical members are canonical, which spares the search all reductions.
    shown_by = {table.span.reduce(signed): signed for signed in candidates}
    sets = view.best_sets(list(shown_by), lambda signed: table[signed].weight) if ranked else [[]]
    best = sets[0]
    chosen = tuple(shown_by[signed] for signed in best)
    fidelity = fidelity_of(findings, chosen, message, readout)
    weights = {signed: table[signed].weight for signed in shown_by}
    mapped = [shown_by[signed] for signed in view.best_for_clifford(weights, sets[:3])]
    silent, count = view.silent(mapped)
    kept = 1 + sum(table[member].value for member in silent) * count / max(len(silent), 1)
    rank = 2 * len(message) - view.missing
    return Choice(
        message=tuple(message),
        deterministic=chosen,
        clifford=tuple(mapped),
        fidelity=fidelity.value,
        stderr=fidelity.stderr,
        success=max(kept, 1.0) * 2.0 ** (len(group) - rank - 2 * len(readout)),
    )
