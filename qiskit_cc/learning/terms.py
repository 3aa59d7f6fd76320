"""The entries whose mean is the deterministic decoder's fidelity, and that decoder's gates.

If its pairs carry the whole message, those *terms* are their products. If not, the gates still put
something out for the other operators, and so decide which further entries count. See "Choosing a
decoder" in ``docs/method.md``.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.algebra.pairs import Signed
from qiskit_cc.algebra.paulis import anticommute, label, local_generators, restrict
from qiskit_cc.algebra.synthesis import deterministic_decoder, tested_pairs
from qiskit_cc.errors import InputError
from qiskit_cc.learning.findings import Entry, Findings, Survey, error_of_sum, renumbered
from qiskit_cc.learning.task import MAX_SPECTRAL_MESSAGE
from qiskit_cc.scrambler.wires import WireMap

# A term that was never measured, as after ``aim``, counts as 0. Its error was measured on 10,000
# aimed decoders of Haar, doped and kicked Ising circuits on 2 to 7 qubits.
_UNMEASURED_PRODUCT = 0.2
"""Products of chosen pairs had a mean of 0.18, and none was below -0.08. So their errors add up."""
_UNMEASURED_OTHER = (0.15, 0.15, 0.15, 0.13, 0.1, 0.08, 0.07, 0.06)
"""The others scattered round 0, the less the more inputs the search had reached. For each number of
those, this is half of the size that one in a hundred passed, or a little more."""
_UNSEARCHED = 3**-0.5
"""On outputs that were not searched, one may lie anywhere from -1 to 1."""


class Fidelity(NamedTuple):
    """What the terms of a decoder add up to.

    Attributes:
        stderr_below: The part of ``stderr`` by which the truth may lie below ``value``.
        with_checks: A recovery with checks erases the other operators, and so their terms.
    """

    value: float
    stderr: float
    stderr_below: float
    with_checks: float


class Table:
    """Looks up the entry of any member of a coset."""

    def __init__(self, findings: Findings) -> None:
        self.span = pairs.SignedSpan(findings.group.pairs, findings.group.num_qubits)
        self._entries = {}
        for entry in findings.entries:
            coset, sign = self.span.reduce((entry.pair, 1))
            self._entries[coset] = entry.moved(coset, sign)

    def __getitem__(self, signed: Signed) -> Entry:
        """The entry times the sign: 1 within G, and 0 where nothing was seen."""
        coset, sign = self.span.reduce(signed)
        unseen = Entry(0, 0.0, 0.0, 0.0) if coset else Entry(0, 1.0, 1.0, 0.0)
        return self._entries.get(coset, unseen).moved(signed[0], sign)


def products(chosen: Sequence[Signed], num_qubits: int) -> list[Signed]:
    """Every product of commuting pairs, the identity first."""
    members = [(0, 1)]
    for signed in chosen:
        members += [pairs.multiply(member, signed, num_qubits) for member in members]
    return members


def fidelity_of(
    findings: Findings, chosen: Sequence[Signed], message: Sequence[int], readout: Sequence[int]
) -> Fidelity:
    """That of the decoder which treats the chosen pairs as exact."""
    table, scale = Table(findings), 2.0 ** (findings.group.rank_on(message) - 2 * len(message))
    own = [table[signed] for signed in products(chosen, findings.group.num_qubits)[1:]]
    others = [table[signed] for signed in other_terms(findings, chosen, message, readout)]
    with_checks = scale * (1 + sum(term.value for term in own))
    value = min(max(with_checks + scale * sum(term.value for term in others), 0.0), 1.0)
    either_way = _unmeasured_other(findings.survey) * sum(not each.stderr for each in others) ** 0.5
    too_low = _UNMEASURED_PRODUCT * sum(not term.stderr for term in own)
    below = scale * math.hypot(error_of_sum(own + others), either_way)
    return Fidelity(value, math.hypot(below, scale * too_low), below, with_checks)


def _unmeasured_other(survey: Survey | None) -> float:
    """The R² of one P sum to 1, so an entry can only hold weight that the search has not seen."""
    if survey is None:
        return _UNSEARCHED
    usual = _UNMEASURED_OTHER[min(len(survey.reached), len(_UNMEASURED_OTHER) - 1)]
    return usual * math.sqrt(max(1 - survey.accounted, 0))


def other_terms(
    findings: Findings, chosen: Sequence[Signed], message: Sequence[int], readout: Sequence[int]
) -> list[Signed]:
    """The terms of the operators that no pair carries, one for each coset of G.

    With no search for entries there are none, since nothing could have measured them.
    """
    group, size = findings.group, len(message)
    is_searched = findings.survey is not None and size <= MAX_SPECTRAL_MESSAGE
    if group.rank_on(message) + len(chosen) == 2 * size or not (chosen or is_searched):
        return []
    carried = gf2.Echelon(restrict(image, message) for image in group.packed_images)
    rest = [each for each in local_generators(range(size)) if carried.add(each)]
    preserved = [pair for pair, _ in group.pairs]
    known = gf2.Echelon([*preserved, *(pair for pair, _ in chosen)])
    # An entry is zero unless one Clifford could map its pair and G together.
    can_show = pairs.CliffordPairs(group.num_qubits, preserved).fits
    tested = _tested(findings, chosen, message, readout, gf2.sums(rest))
    return [(pair, sign) for pair, sign in tested if known.reduce(pair) and can_show(pair)]


def leaves_to_chance(findings: Findings, message: Sequence[int], readout: Sequence[int]) -> bool:
    """Whether the decoder of G alone has to put out a Pauli of which nothing is known."""
    group = findings.group
    if group.rank_on(message) == 2 * len(message) or len(group) == 2 * len(readout):
        return False
    preserved = gf2.Echelon(group.packed_generators)
    tested = _tested(findings, (), message, readout, local_generators(range(len(message))))
    return any(preserved.reduce(pairs.parts(pair, group.num_qubits)[0]) for pair, _ in tested)


def _tested(
    findings: Findings,
    chosen: Sequence[Signed],
    message: Sequence[int],
    readout: Sequence[int],
    operators: Sequence[int],
) -> list[Signed]:
    """The pair that decides how well each operator returns. Empty if no decoder has room."""
    try:
        circuit, outputs = decoder_gates(findings, chosen, message, readout)
    except InputError:
        return []
    return list(tested_pairs(circuit, outputs, message, operators))


def decoder_gates(
    findings: Findings, chosen: Sequence[Signed], message: Sequence[int], readout: Sequence[int]
) -> tuple[QuantumCircuit, list[int]]:
    """The deterministic decoder on 2n wires, and the wire on which each message qubit comes out.

    It is built on the wires in use, so that it is the very decoder that a recovery runs.

    Raises:
        InputError: The readout and the partners are fewer than the message's qubits.
    """
    known, n = findings.extended_by(chosen), findings.group.num_qubits
    wires = WireMap.of(findings.wires and sorted({*findings.wires, *message}), n)
    narrow = renumbered(known, wires.narrow_pair, wires.width)
    gates, ends = deterministic_decoder(narrow, *map(wires.narrow_qubits, (message, readout)))
    circuit = QuantumCircuit(2 * n, name="deterministic decoder").compose(gates, wires.doubled)
    outputs = [wires.doubled[wire] for wire in ends]
    if chosen and known.rank_on(message) < 2 * len(message):
        _add_best_signs(circuit, outputs, message, known, Table(findings))
    return circuit, outputs


def _add_best_signs(
    circuit: QuantumCircuit,
    outputs: Sequence[int],
    message: Sequence[int],
    known: PreservedGroup,
    table: Table,
) -> None:
    """Append the Pauli that suits the entries best, and keeps the known signs.

    An approximate pair's P also goes to other Paulis than its Q. Such an entry can carry an
    operator that the decoder does not know, and it helps or harms by that operator's sign.

    Args:
        circuit: The deterministic decoder, on 2n wires.
        outputs: The wire on which each message qubit comes out.
        known: The pairs that the decoder was built from.
        table: The measured entries.
    """
    letters = range(4 ** len(message))
    weights = [table[pair].weight for pair in tested_pairs(circuit, outputs, message, letters)]

    def score(flip: int) -> float:
        return sum(-w if anticommute(flip, operator) else w for operator, w in enumerate(weights))

    carried = [restrict(image, message) for image in known.packed_images]
    free = [flip for flip in letters if not any(anticommute(flip, q) for q in carried)]
    best = label(max(free, key=score), len(message))
    for wire, letter in zip(outputs, reversed(best), strict=True):
        if letter != "I":
            getattr(circuit, letter.lower())(wire)
