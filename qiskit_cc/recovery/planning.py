"""Compile a recovery, choose its checks, and say what to expect. See docs/recovery.md.

The compiler ranks circuits by their clean share. With checks that is the wrong measure: most errors
then cost only shots, and the few that no check catches cost fidelity. So checked circuits are
ranked here, by the figures that the calibration predicts for them.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import NamedTuple, cast

from qiskit.circuit import QuantumCircuit

from qiskit_cc.decoder.decoder import Decoder
from qiskit_cc.device.calibration import Calibration, calibration_of
from qiskit_cc.device.transpiling import placed
from qiskit_cc.errors import InputError
from qiskit_cc.recovery.drafts import CheckedDraft
from qiskit_cc.recovery.prediction import UNKNOWN, Prediction, predict
from qiskit_cc.recovery.protocols import Checks
from qiskit_cc.recovery.set_up import RecoverySetup
from qiskit_cc.run.compiler import Compiler
from qiskit_cc.run.machine import Machine
from qiskit_cc.scrambler.delays import refuse_time_steps
from qiskit_cc.scrambler.gates import count_two_qubit_gates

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
    """A recovery that is ready to run.

    Attributes:
        checks: How many it measures.
        compiled: The circuit, to be run as it is.
        prediction: For an exact decoder. It is ``UNKNOWN`` if nothing predicts it.
        checks_would_help: It has no checks, and those on offer would clearly raise the fidelity.
    """

    checks: int
    compiled: QuantumCircuit
    prediction: Prediction = UNKNOWN
    checks_would_help: bool = False


class _Score(NamedTuple):
    """How "auto" ranks a run. Higher is better, and the first field decides.

    Attributes:
        keeps_enough: Enough shots are left for a useful error bar.
        worth: If so, the merit of its fidelity less one error bar. If not, its share kept.
    """

    keeps_enough: bool
    worth: float


def plan_recovery(
    setup: RecoverySetup, checks: Checks, shots: int, compiler: Compiler, machine: Machine
) -> PlannedRecovery:
    """Choose the checks, compile the circuit and predict its figures.

    Args:
        checks: A number that is on offer, or ``"auto"``. That gives none without noise, and goes
            by the shots alone if the noise is unknown.
        machine: Tells the noise.
    """
    noiseless, device = machine.noiseless, machine.device
    if not noiseless:
        refuse_time_steps(setup.unitary)
    if setup.runs_v:
        return PlannedRecovery(0, compiler.compile(setup.circuit()))

    ranked_on = compiler.placed_on if device is None else device
    search = _Search(setup, shots, compiler, calibration_of(ranked_on, **machine.model))
    if noiseless:
        count = 0 if checks == "auto" else checks
        return PlannedRecovery(count, search.compiled(count), Prediction(1.0, 1.0, 1.0, 1.0))
    if device is None or search.calibration is None:
        count = _blind_count(setup.checks_on_offer, shots) if checks == "auto" else checks
        return PlannedRecovery(count, search.compiled(count))
    planned = search.auto() if checks == "auto" else search.best(checks)
    if checks != 0:
        return planned
    _, with_checks = _estimate(setup, planned, shots)
    gain = with_decoder(setup, with_checks) - with_decoder(setup, planned.prediction.fidelity)
    return planned._replace(checks_would_help=gain > _WORTHWHILE)


class _Search:
    """Compiles one recovery with different numbers of checks, and each circuit only once."""

    def __init__(
        self, setup: RecoverySetup, shots: int, compiler: Compiler, calibration: Calibration | None
    ) -> None:
        self._setup, self._shots, self._compiler = setup, shots, compiler
        self.calibration = calibration
        self._started: dict[int, tuple[PlannedRecovery, Iterator[QuantumCircuit]]] = {}

    def compiled(self, checks: int) -> QuantumCircuit:
        """The circuit to run with so many checks."""
        if not checks:
            return self._by_compiler(0)
        if self.calibration is None:
            return min(self._candidates(checks), key=count_two_qubit_gates)
        return self.best(checks).compiled

    def best(self, checks: int) -> PlannedRecovery:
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

    def auto(self) -> PlannedRecovery:
        """The best circuit with any number of checks.

        This starts from an estimate, and steps up or down while the first layout gets better.
        The estimate alone lost 0.04 of fidelity, on three scramblers of 20 qubits on FakeKingston.
        """
        setup, shots = self._setup, self._shots

        def score(trial: PlannedRecovery) -> _Score:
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

    def _widest_that_fits(self, checks: int, unchecked: PlannedRecovery) -> PlannedRecovery:
        """The first circuit with so many checks, or with fewer if their partners find no room."""
        for count in range(checks, 0, -1):
            with suppress(InputError):
                return self._first(count)
        return unchecked

    def _first(self, checks: int) -> PlannedRecovery:
        if checks not in self._started:
            candidates = self._candidates(checks)
            self._started[checks] = self._trial(checks, next(candidates)), candidates
        return self._started[checks][0]

    def _trial(self, checks: int, compiled: QuantumCircuit) -> PlannedRecovery:
        assert self.calibration is not None
        return PlannedRecovery(
            checks, compiled, predict(compiled, self.calibration, self._setup.test_bits)
        )

    def _candidates(self, checks: int) -> Iterator[QuantumCircuit]:
        """Our own placements, each made when it is asked for, or else the compiler's circuit."""
        backend = self._compiler.placed_on
        drafts = [] if backend is None else self._setup.drafts(checks)
        own = placed(cast(list[CheckedDraft], drafts), backend) if drafts else iter(())
        first = next(own, None)
        yield self._by_compiler(checks) if first is None else first
        yield from islice(own, _LAYOUTS - 1)

    def _by_compiler(self, checks: int) -> QuantumCircuit:
        drafts = partial(self._setup.drafts, checks)
        return self._compiler.compile(self._setup.circuit(checks), drafts=drafts)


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


def _estimate(setup: RecoverySetup, unchecked: PlannedRecovery, shots: int) -> tuple[int, float]:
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


def with_decoder(setup: RecoverySetup, unharmed: float) -> float:
    """The fidelity of this decoder, where an exact one would have ``unharmed``.

    Noise is taken to give every wrong outcome alike. A ``state`` counts as an average one.
    """
    assert isinstance(setup.decoder, Decoder)
    own, outcomes = setup.decoder.fidelity, 2**setup.test_bits
    if setup.preparation is not None:
        own = (outcomes * own + 1) / (outcomes + 1)
    return unharmed * own + (1 - unharmed) * (1 - own) / (outcomes - 1)
