"""What the jobs that look for G under noise have shown, read from their bits alone.

See "Under noise" in ``docs/method.md``.
"""

import math
from dataclasses import dataclass

from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.learning import one_copy, signs
from qiskit_cc.learning.clean_shots import sign_code
from qiskit_cc.learning.clean_shots.group_search import GroupSearch, search_group
from qiskit_cc.learning.clean_shots.weak_rotations import WeakRotations, weak_rotations
from qiskit_cc.learning.findings import Findings, Signals, Survey
from qiskit_cc.learning.fourier.bell_samples import MASKED, BellSamples
from qiskit_cc.learning.task import Task
from qiskit_cc.requests import History, Record

CLEAN_SHOTS = 6
"""The clean shots that an input needs. ``docs/benchmarks.md`` shows how often fewer suffice."""
_AGAINST_BACKGROUND = 64
"""A small readout has few outcomes, so errors repeat too. Among the 4^|D| / 4 syndromes that two T
gates leave, this puts the clean peak of an input 4 standard errors above the others."""


def shots_per_input(task: Task, clean_share: float) -> float:
    """About how many shots an input needs, if this share of them is clean."""
    share = max(clean_share, 1e-12)
    return (CLEAN_SHOTS + _background(task) / share) / share


def rounds_of(history: History) -> list[Record]:
    """The jobs that look for G: the first of the masked Bell circuit, and those that repeat it."""
    records = history.named(MASKED)
    return [record for record in records if record.request.details == records[0].request.details]


@dataclass(frozen=True)
class NoisyGroup:
    """The unsigned G, and the evidence for it.

    Attributes:
        samples: The shots of all rounds.
        search: What they show.
        weak: The evidence of many weak rotations.
        generators: The strongest basis of the confirmed group, less what such rotations spoil.
        bits_reversed: The outcomes make better sense when read from their other end.
    """

    samples: BellSamples
    search: GroupSearch
    weak: WeakRotations
    generators: list[int]
    bits_reversed: bool

    @classmethod
    def of(cls, task: Task, history: History) -> "NoisyGroup":
        """The analysis of the rounds so far."""
        rounds = rounds_of(history)
        return history.remember("noisy group", (task, *rounds), lambda: _analyse(task, rounds))

    @property
    def is_withdrawn(self) -> bool:
        """Whether pairs were taken out of the confirmed group as only roughly preserved."""
        return len(self.generators) < len(self.search.confirmed.generators)

    @property
    def shows_more(self) -> bool:
        """Whether any Pauli outside the group has a signal."""
        outlook = self.search.outlook
        return bool(outlook.spread or outlook.undecided or outlook.glimmers or self.is_withdrawn)

    def signs(self, task: Task, history: History) -> sign_code.Signs:
        """The part of the group to which the jobs on one copy have given signs."""
        records = history.named(*one_copy.NAMES)

        def decode() -> sign_code.Signs:
            means = signs.measured_means(task, records, self.generators, self.samples.signal)
            return sign_code.decode(
                self.generators, one_copy.pool(means), task.num_qubits, task.failure_probability
            )

        return history.remember("noisy signs", (task, *history.records), decode)


def _analyse(task: Task, rounds: list[Record]) -> NoisyGroup:
    samples = BellSamples.pooled(task, rounds)
    search = search_group(task, samples)
    found, bits_reversed = search.confirmed.generators, False
    if not search.is_complete or search.images <= len(task.readout):
        # Read backwards, the masks do not cancel, and scatter the images of all Paulis but those
        # that read the same from both ends, which are half of the dimensions.
        backwards = search_group(task, BellSamples.pooled(task, rounds, reverse_bits=True))
        bits_reversed = backwards.images > search.images
    weak = weak_rotations(task, samples, found, rounds[0].request.details.get("clean_share"))
    generators = sign_code.strong_bases(samples, found, 1)[0] if found and not bits_reversed else []
    # What is withdrawn is measured as entries. The robust method would have nothing to go by.
    if task.noiseless or (weak.shown and task.method != "robust"):
        generators = [pair for pair in generators if samples.signal(pair) > 1 - task.tolerance]
    return NoisyGroup(samples, search, weak, generators, bits_reversed)


def findings(task: Task, history: History) -> Findings:
    """G with its signs, how well each generator showed, and why G may be incomplete."""
    n, noisy = task.num_qubits, NoisyGroup.of(task, history)
    if noisy.bits_reversed:
        doubt = f"the counts make sense only when read backwards: {signs.REVERSE_THE_BITS}"
        return Findings(PreservedGroup(n, ()), doubts=(doubt,))
    signed, sign_risk = noisy.signs(task, history)
    strengths = tuple(noisy.samples.signal(pair) for pair, _ in signed)
    confirmed = noisy.search.confirmed
    signals = Signals(
        strengths=strengths,
        confidences=(max(1 - confirmed.risk - sign_risk, 0.0),) * len(signed),
        floors=tuple(_least_entry(noisy, signal) for signal in strengths),
        # A signal falls by twice the share of the shots that a rotation spoils.
        resolution=max(confirmed.resolution, task.tolerance / (2 - task.tolerance)),
    )
    unsigned = len(noisy.generators) - len(signed)
    return Findings(
        PreservedGroup(n, tuple(signed)),
        caveats=_caveats(task, noisy, unsigned),
        signals=signals,
        survey=_survey(task, noisy, unsigned),
    )


def _least_entry(noisy: NoisyGroup, signal: float) -> float:
    """The least |R| of a generator with this signal. Noise only lowers R², so that is a bound."""
    weak = noisy.weak
    if weak.shown:
        return math.sqrt(max(min(signal, weak.share), 0))
    by_one_rotation = 1 - noisy.search.confirmed.resolution
    by_many = math.exp(-weak.excess_loss)
    return math.sqrt(max(min(by_one_rotation, by_many), signal))


def _caveats(task: Task, noisy: NoisyGroup, unsigned: int) -> tuple[str, ...]:
    search, caveats = noisy.search, []
    if unsigned:
        caveats.append(
            f"{unsigned} of the {len(noisy.generators)} generators had a sign that is lost in the "
            "noise, and were dropped, so the group is larger; use more shots"
        )
    if not (search.is_complete or task.noiseless):  # Without noise, no preserved Pauli can hide.
        caveats.append(
            "the signal of some Paulis is spread by non-Clifford gates or lost in the noise, so "
            "the group may be larger; use more shots, a shallower circuit or a better device"
        )
    if (search.outlook.narrow or noisy.is_withdrawn) and not task.noiseless:
        caveats.append(
            "some Paulis were rejected narrowly, for a weak rotation that may be the scrambler's "
            "or a coherent error of the device, so the group may be larger; twirling removes only "
            "the device's, and a larger tolerance admits both"
        )
    if search.window_qubits:
        caveats.append(
            f"the readout was searched in windows of {search.window_qubits} qubits, so a preserved "
            "Pauli that fits in none may be missing from the group"
        )
    return tuple(caveats)


def _survey(task: Task, noisy: NoisyGroup, unsigned: int) -> Survey | None:
    """None unless noise may be what limits the group."""
    outlook = noisy.search.outlook
    # This is ``shots_per_input``, solved for the share.
    each = float(noisy.samples.counts.mean())
    limit = (CLEAN_SHOTS + math.sqrt(CLEAN_SHOTS**2 + 4 * each * _background(task))) / (2 * each)
    strongest = max(map(noisy.samples.signal, noisy.generators), default=outlook.strongest)
    # Where the scrambler is plainly seen to spread Paulis, it is what hides the others too.
    is_spread = bool(outlook.spread) and strongest > limit
    unexplained = outlook.undecided or (noisy.search.hidden and not is_spread)
    if task.noiseless or not (unsigned or unexplained):
        return None
    reached = reached_inputs(noisy.generators, task.num_qubits)
    return Survey(reached, noisy.search.hidden, min(limit, 1.0), strongest)


def reached_inputs(seen: list[int], num_qubits: int) -> tuple[int, ...]:
    """The qubits that the Q of some of these pairs acts on."""
    images = (pairs.parts(pair, num_qubits)[1] for pair in seen)
    return tuple(sorted({bit // 2 for image in images for bit in gf2.ones(image)}))


def _background(task: Task) -> float:
    return _AGAINST_BACKGROUND * 4.0 ** -len(task.readout)
