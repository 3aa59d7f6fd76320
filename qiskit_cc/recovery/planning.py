"""Compile a recovery, choose its checks, and say what to expect. See docs/recovery.md.

The compiler ranks circuits by their clean share. With checks that is the wrong measure: most errors
then cost only shots, and the few that no check catches cost fidelity. So checked circuits are
ranked here, by the figures that the calibration predicts for them.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra import gf2
from qiskit_cc.decoder.decoder import Decoder
from qiskit_cc.device.calibration import Calibration, loss
from qiskit_cc.device.clean_share import flipped_bits
from qiskit_cc.device.costs import count_two_qubit_gates
from qiskit_cc.device.reported import is_measurement
from qiskit_cc.device.transpiling import placed
from qiskit_cc.errors import InputError
from qiskit_cc.recovery.drafts import CheckedDraft, RecoveryDraft, checked_drafts, recovery_drafts
from qiskit_cc.recovery.protocols import Checks
from qiskit_cc.recovery.set_up import RecoverySetup
from qiskit_cc.run.machine import Machine
from qiskit_cc.scrambler.delays import refuse_time_steps

# What a compiled recovery will measure under its device's calibration. See docs/recovery.md.
#
# Each Pauli error flips a definite set of the measured bits, and errors are independent. So the
# mean of any parity of those bits is a product over the errors, and one Walsh-Hadamard transform
# gives all of them. The chance that some bits are all zero is the mean of their parities. This is
# exact in the calibration model if the decoder is exact.

_MOST_TEST_BITS, _MOST_SYNDROME_BITS = 8, 12
"""Bound the transform at 2^20 entries. A longer register is hashed to so many bits, which adds at
most 2^-8 to a fidelity and 2^-12 to a share kept."""


class Prediction(NamedTuple):
    """The figures of a recovery whose decoder would pass every shot without noise.

    Attributes:
        fidelity: Over the kept shots.
        kept: Their share.
        unchecked_fidelity: Over all shots.
        inner_clean_share: The share of shots with no error that spreads, as estimated from the
            errors of the qubits that the test does not measure. Checks catch only those.
    """

    fidelity: float
    kept: float
    unchecked_fidelity: float
    inner_clean_share: float


def predict(compiled: QuantumCircuit, calibration: Calibration, test_bits: int) -> Prediction:
    """The figures of a circuit whose first bits are the message's test, and the rest checks."""
    checks = compiled.num_clbits - test_bits
    test_width, syndrome_width = min(test_bits, _MOST_TEST_BITS), min(checks, _MOST_SYNDROME_BITS)
    labels = _labels(test_bits, test_width)
    labels += [label << test_width for label in _labels(checks, syndrome_width)]
    tested = _tested_qubits(compiled, test_bits)

    rates: dict[int, float] = defaultdict(float)
    inner_rate = 0.0
    for channel, flips in flipped_bits(compiled, calibration, labels):
        if any(flips):
            is_inner = tested.isdisjoint(channel.qubits)
            for flipped, rate in zip(_sums(flips), _rates(channel.chances, flips), strict=True):
                rates[flipped] += rate
                if is_inner and flipped % 2**test_width:
                    inner_rate += rate

    means = _parity_means(rates, test_width + syndrome_width).reshape(-1, 2**test_width)
    kept = float(means[:, 0].mean())
    # An error that spreads leaves the test alone by luck, as often as a guess passes it.
    inner_clean_share = float(np.exp(-inner_rate / (1 - 2.0**-test_width)))
    return Prediction(float(means.mean()) / kept, kept, float(means[0].mean()), inner_clean_share)


def _labels(count: int, width: int) -> list[int]:
    """A unit vector for each of the first bits, and random vectors for those that find none."""
    rng = np.random.default_rng(0)
    hashed = [int(rng.integers(1, 2**width)) for _ in range(count - width)]
    return [1 << bit for bit in range(width)] + hashed


def _tested_qubits(circuit: QuantumCircuit, test_bits: int) -> set[int]:
    test = set(circuit.clbits[:test_bits])
    measurements = (step for step in circuit.data if is_measurement(step.name))
    return {circuit.find_bit(m.qubits[0]).index for m in measurements if m.clbits[0] in test}


def _sums(flips: Sequence[int]) -> list[int]:
    """What each Pauli other than I flips. On one qubit their order is X, Z, Y."""
    sums = [0]
    for flip in flips:
        sums += [other ^ flip for other in sums]
    return sums[1:]


def _rates(chances: tuple[float, ...], flips: Sequence[int]) -> list[float]:
    """The channel as Poisson processes: how often each Pauli of ``_sums`` strikes on average."""
    if len(chances) == 1:
        paulis = 2 ** len(flips)
        return [loss(chances[0] * paulis / (paulis - 1)) / paulis] * (paulis - 1)
    # The mean of X decays by 1 - 2 (y + z), which has to be exp(-2 (rate of Y + rate of Z)).
    x, y, z = chances
    of_x, of_y, of_z = loss(2 * (y + z)), loss(2 * (x + z)), loss(2 * (x + y))
    return [(of_y + of_z - of_x) / 4, (of_x + of_y - of_z) / 4, (of_x + of_z - of_y) / 4]


def _parity_means(rates: dict[int, float], width: int) -> NDArray[np.float64]:
    """For each set of bits, the mean of -1 to the power of their sum."""
    by_flip = np.zeros(2**width)
    by_flip[list(rates)] = list(rates.values())
    return np.asarray(np.exp(gf2.walsh_hadamard(by_flip) - by_flip.sum()))


_LEAST_KEPT = 40
"""The shots that "auto" expects to keep. They give a fidelity of 0.9 to ±0.05, and the 20 below
which a result is doubted lie three standard deviations away."""
_WEIGHT_OF_SHOTS = 0.15
"""The power of the share kept in a circuit's merit. At a fidelity of 0.9 for one qubit, 0.01 more
is then worth a tenth of the shots. With a power of 0.03, the deterministic protocol at 16 qubits
on FakeBoston took all 12 checks, and gave up half of its shots for the last 0.04."""
_GATES_OF_CHECK = 2
"""A guess at the two-qubit gates that a check is worth for each qubit of the scrambler, with the
waiting that it causes. It gives only the search's start, and the hint at checks."""
_WORTHWHILE = 0.03
"""A gain in fidelity that a run of the default shots shows at about four error bars."""
_MOST_BLIND = 6
"""The checks of "auto" under unknown noise. They pass 1 spoiled shot in 64, which costs under 0.05
of fidelity while a quarter of the shots are clean."""
_LAYOUTS = 4
"""Bounds the layouts that are compiled for the chosen number of checks."""


class PlannedRecovery(NamedTuple):
    """A recovery that is ready to run. Its figures are None where nothing predicts them.

    Attributes:
        checks: How many it measures.
        compiled: The circuit, to be run as it is.
        fidelity: To expect over the kept shots, the decoder's own shortfall included.
        kept: Their share.
        unchecked_fidelity: To expect over all shots.
        checks_would_help: It has no checks, and those on offer would clearly raise the fidelity.
    """

    checks: int
    compiled: QuantumCircuit
    fidelity: float | None = None
    kept: float | None = None
    unchecked_fidelity: float | None = None
    checks_would_help: bool = False


class _Trial(NamedTuple):
    """A compiled circuit with so many checks, and what the calibration predicts for it."""

    checks: int
    compiled: QuantumCircuit
    prediction: Prediction


class _Score(NamedTuple):
    """How "auto" ranks a run. Higher is better, and the first field decides.

    Attributes:
        keeps_enough: Enough shots are left for a useful error bar.
        worth: If so, the merit of its fidelity less one error bar. If not, its share kept.
    """

    keeps_enough: bool
    worth: float


def plan_recovery(
    setup: RecoverySetup,
    checks: Checks,
    shots: int,
    compiler: Machine | None,
    *,
    device: Any,
    noiseless: bool,
    suppression: Mapping[str, bool] | None = None,
) -> PlannedRecovery:
    """Choose the checks, compile the circuit and predict its figures.

    Args:
        checks: A number that is on offer, or ``"auto"``. That gives none without noise, and goes
            by the shots alone if the noise is unknown.
        shots: Those of the run.
        compiler: What compiles the circuit, or None if it runs as it is.
        device: The backend whose calibration describes the run, or None.
        noiseless: Whether the run is exact.
        suppression: The run's ``twirling`` and ``dynamical_decoupling``, which add gates.
    """
    if not noiseless:
        refuse_time_steps(setup.unitary)
    placed_on = None if compiler is None else compiler.placed_on
    ranked_on = placed_on if device is None else device
    search = _Search(setup, shots, compiler, ranked_on, suppression or {})
    if setup.runs_v:
        return PlannedRecovery(0, search.compiled(0))
    if noiseless:
        count = 0 if checks == "auto" else checks
        ideal = _with_decoder(setup, 1.0)
        return PlannedRecovery(count, search.compiled(count), ideal, 1.0, ideal)
    if device is None or search.calibration is None:
        count = _blind_count(setup.checks_on_offer, shots) if checks == "auto" else checks
        return PlannedRecovery(count, search.compiled(count))
    trial = search.auto() if checks == "auto" else search.best(checks)
    count, compiled, prediction = trial
    would_help = False
    if checks == 0:
        _, with_checks = _estimate(setup, trial, shots)
        gain = _with_decoder(setup, with_checks) - _with_decoder(setup, prediction.fidelity)
        would_help = gain > _WORTHWHILE
    return PlannedRecovery(
        count,
        compiled,
        _with_decoder(setup, prediction.fidelity),
        prediction.kept,
        _with_decoder(setup, prediction.unchecked_fidelity),
        would_help,
    )


class _Search:
    """Compiles one recovery with different numbers of checks, and each circuit only once."""

    def __init__(
        self,
        setup: RecoverySetup,
        shots: int,
        compiler: Machine | None,
        device: Any,
        suppression: Mapping[str, bool],
    ) -> None:
        self._setup, self._shots, self._compiler = setup, shots, compiler
        self._device, self._suppression = device, suppression
        self._started: dict[int, tuple[_Trial, Iterator[QuantumCircuit]]] = {}

    @cached_property
    def calibration(self) -> Calibration | None:
        """The device's errors, or None if it reports none."""
        if self._device is None:
            return None
        calibration = Calibration(self._device, **self._suppression)
        return calibration if calibration.reported.is_calibrated else None

    def compiled(self, checks: int) -> QuantumCircuit:
        """The circuit to run with so many checks."""
        if not checks:
            return self._by_compiler(0)
        if self.calibration is None:
            return min(self._candidates(checks), key=count_two_qubit_gates)
        return self.best(checks).compiled

    def best(self, checks: int) -> _Trial:
        """The best circuit with so many checks. That with none is the compiler's own choice."""
        if not checks:
            return self._trial(0, self._by_compiler(0))
        first = self._first(checks)
        others = (self._trial(checks, circuit) for circuit in self._started[checks][1])
        guess = 2.0**-self._setup.test_bits
        return max(
            (first, *others),
            key=lambda trial: _merit(trial.prediction.fidelity - guess, trial.prediction.kept),
        )

    def auto(self) -> _Trial:
        """The best circuit with any number of checks.

        This starts from an estimate, and steps up or down while the first layout gets better.
        The estimate alone lost 0.04 of fidelity, on three scramblers of 20 qubits on FakeKingston.
        """
        setup, shots = self._setup, self._shots

        def score(trial: _Trial) -> _Score:
            fidelity, kept = trial.prediction.fidelity, trial.prediction.kept
            return _score(setup, trial.checks, fidelity, kept, shots)

        unchecked = self.best(0)
        if not setup.checks_on_offer or shots < _LEAST_KEPT:
            return unchecked
        estimated, _ = _estimate(setup, unchecked, shots)
        found = self._widest_that_fits(max(estimated, 1), unchecked)
        for step in (1, -1):
            while 1 <= found.checks + step <= setup.checks_on_offer:
                neighbour = self._widest_that_fits(found.checks + step, unchecked)
                if score(neighbour) <= score(found):
                    break
                found = neighbour
        if not found.checks:
            return unchecked
        return max(unchecked, found, self.best(found.checks), key=score)

    def _widest_that_fits(self, checks: int, unchecked: _Trial) -> _Trial:
        """The first circuit with so many checks, or with fewer if their partners find no room."""
        for count in range(checks, 0, -1):
            with suppress(InputError):
                return self._first(count)
        return unchecked

    def _first(self, checks: int) -> _Trial:
        if checks not in self._started:
            candidates = self._candidates(checks)
            self._started[checks] = self._trial(checks, next(candidates)), candidates
        return self._started[checks][0]

    def _trial(self, checks: int, compiled: QuantumCircuit) -> _Trial:
        assert self.calibration is not None
        return _Trial(checks, compiled, predict(compiled, self.calibration, self._setup.test_bits))

    def _candidates(self, checks: int) -> Iterator[QuantumCircuit]:
        """Our own placements, each made when it is asked for, or else the compiler's circuit."""
        backend = None if self._compiler is None else self._compiler.placed_on
        own = iter(()) if backend is None else placed(self._checked_drafts(checks), backend)
        first = next(own, None)
        yield self._by_compiler(checks) if first is None else first
        yield from islice(own, _LAYOUTS - 1)

    def _by_compiler(self, checks: int) -> QuantumCircuit:
        circuit = self._setup.circuit(checks)
        if self._compiler is None:
            return circuit
        return self._compiler.compile(circuit, drafts=partial(self._drafts, checks))

    def _drafts(self, checks: int) -> Sequence[RecoveryDraft]:
        setup = self._setup
        if not isinstance(setup.decoder, Decoder):
            return []
        return recovery_drafts(
            setup.unitary, setup.decoder, setup.protocol, setup.preparation, checks
        )

    def _checked_drafts(self, checks: int) -> Sequence[CheckedDraft]:
        setup = self._setup
        assert isinstance(setup.decoder, Decoder)
        return checked_drafts(
            setup.unitary, setup.decoder, setup.protocol, setup.preparation, checks
        )


def _merit(lead: float, kept: float) -> float:
    """The worth of a fidelity that lies so far above a guess, with this share of the shots kept.

    Dropping shots that hold a guess raises the lead as much as it lowers the share, so that always
    pays. Gates that spoil clean shots have to earn them.
    """
    return float(max(lead, 0) * kept**_WEIGHT_OF_SHOTS)


def _score(setup: RecoverySetup, checks: int, fidelity: float, kept: float, shots: int) -> _Score:
    if checks and kept * shots < _LEAST_KEPT:
        return _Score(keeps_enough=False, worth=kept)
    error_bar = math.sqrt(max(fidelity * (1 - fidelity), 0) / (kept * shots))
    lead = fidelity - error_bar - 2.0**-setup.test_bits
    return _Score(keeps_enough=True, worth=_merit(lead, kept))


def _estimate(setup: RecoverySetup, unchecked: _Trial, shots: int) -> tuple[int, float]:
    """The best number of checks and its fidelity, with nothing compiled but the unchecked circuit.

    Of the shots with an error that spreads, k checks pass 2^-k, and those hold a guess. The errors
    that checks do not catch stay as they are.
    """
    clean, guess = unchecked.prediction.inner_clean_share, 2.0**-setup.test_bits
    lead = unchecked.prediction.fidelity - guess
    gates = max(count_two_qubit_gates(unchecked.compiled), 1)
    through_check = clean ** (_GATES_OF_CHECK * setup.unitary.num_qubits / gates)
    figures = {}
    for checks in range(setup.checks_on_offer + 1):
        unspoiled = through_check**checks
        kept = clean * unspoiled + (1 - clean * unspoiled) * 2.0**-checks
        figures[checks] = min(guess + lead * unspoiled / kept, 1.0), kept
    best = max(figures, key=lambda checks: _score(setup, checks, *figures[checks], shots))
    return best, figures[best][0]


def _blind_count(offered: int, shots: int) -> int:
    """As many checks as would keep enough shots even if every one were spoiled."""
    affordable = math.floor(math.log2(max(shots / _LEAST_KEPT, 1)))
    return min(offered, affordable, _MOST_BLIND)


def _with_decoder(setup: RecoverySetup, unharmed: float) -> float:
    """The fidelity of this decoder, where an exact one would have ``unharmed``.

    Noise is taken to give every wrong outcome alike. A ``state`` counts as an average one.
    """
    assert isinstance(setup.decoder, Decoder)
    own, outcomes = setup.decoder.fidelity, 2**setup.test_bits
    if setup.preparation is not None:
        own = (outcomes * own + 1) / (outcomes + 1)
    return unharmed * own + (1 - unharmed) * (1 - own) / (outcomes - 1)
