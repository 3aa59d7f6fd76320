"""The one model of a device's errors, shared by plans, placement and the simulator.

It turns a calibration into random Pauli errors: of gates, of measurements and of qubits that wait.
``docs/simulation.md`` says what the model holds and what it leaves out.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import product, takewhile
from typing import Any, NamedTuple

from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import Target

from qiskit_cc.device.reported import Chain, Published, Qubits, Reported, is_ibms, is_measurement
from qiskit_cc.device.schedule import IDLE, Schedule, Wait, schedule
from qiskit_cc.scrambler.gates import Placed, expand

WITHOUT_ECHO, ONSET_SECONDS = 7.0, 1e-7
"""IBM's T2 is that of a Hahn echo. With no echo a qubit dephases so many times faster, once slow
noise has had this long to build up. These are the model's two fitted numbers: see "Against real
devices" in ``docs/benchmarks.md``."""

KEEP_ZERO = ("rz", "id", "cz", "rzz", "reset")
"""Instructions that leave qubits in |0> where they are."""
_ROUNDING_SECONDS = 1e-15
"""A shorter wait is the rounding of two sums of durations, and no device's clock is that fine."""
_LEAST_SUCCESS = 1e-12
"""Keeps the loss of a certain failure finite, so that hopeless circuits can still be ranked."""
_PULSES_PER_CLIFFORD = 20 / 24
"""Of the 24 one-qubit Cliffords, 4 are rotations about Z, and each other takes one sx or x."""
_SCALE_PRECISION = 1e-3
"""The scale is fitted until the model has all but this share of the measured loss."""
_MOST_FITS = 50
"""Bounds that fit where no scale is enough, since a gate cannot do worse than depolarise."""


class Channel(NamedTuple):
    """Random Pauli errors.

    Attributes:
        qubits: Where they strike.
        chances: One for each Pauli but I, in the order of ``by_pauli``: X, Y and Z on one qubit.
            Or one number: the chance of any error, with all those Paulis equally likely.
    """

    qubits: Qubits
    chances: tuple[float, ...]

    def by_pauli(self) -> dict[str, float]:
        """The chance of each Pauli but I. Letter i is on ``qubits[i]``."""
        _, *labels = map("".join, product("IXYZ", repeat=len(self.qubits)))
        if len(self.chances) == 1:
            return dict.fromkeys(labels, self.chances[0] / len(labels))
        return dict(zip(labels, self.chances, strict=True))


class Calibration:
    """The errors that a device makes in the circuits that are compiled for it.

    Args:
        device: A backend, or its ``Target``. A Target alone has no ``published`` figures.
        twirling: Add the pulses and the waits of IBM's gate twirling.
        dynamical_decoupling: Put an echo of two X pulses in each wait that gains by it.
        noise_scale: The factor on every loss.

    Attributes:
        target: The device's Target.
        reported: The figures in it, with the gaps filled.
        published: The further ones of IBM's devices.
        pulses: Whether it has those of twirling, and those of decoupling.
        scale: The factor on every gate's reported error, which is never below 1. It makes the
            model lose as much on the device's measured chains, taken together, as the device did.
    """

    def __init__(
        self,
        device: Any,
        *,
        twirling: bool = False,
        dynamical_decoupling: bool = False,
        noise_scale: float = 1.0,
    ) -> None:
        self.target: Target = getattr(device, "target", device)
        self.reported, self.published = Reported(self.target), Published(device)
        self.pulses = self._twirling, self._decoupling = twirling, dynamical_decoupling
        # A Target does not tell its vendor, but the sx pulse is IBM's.
        is_from_ibm = is_ibms(device) or (device is self.target and "sx" in self.target)
        self._without_echo = WITHOUT_ECHO if is_from_ibm else 1.0
        self.noise_scale = 1.0  # The fit is to the device as it was measured.
        self.scale = self._fitted_scale(self.published.chains)
        self.noise_scale = noise_scale
        self._gate_errors: dict[tuple[str, Qubits], list[Channel]] = {}

    def _fitted_scale(self, chains: list[Chain]) -> float:
        measured, scale = sum(chain.loss for chain in chains), 1.0
        for _ in range(_MOST_FITS):
            modelled = self.layer_loss(chains, scale)
            if not modelled or modelled >= measured * (1 - _SCALE_PRECISION):
                break
            scale *= measured / modelled  # Waiting does not scale, so this never overshoots.
        return scale

    def layer_loss(self, chains: Iterable[Chain], scale: float) -> float:
        """The sum of the chains' losses in this model, were gate errors multiplied by ``scale``."""
        runs: Counter[tuple[str, Qubits]] = Counter()
        waiting = 0.0
        for chain in chains:
            for layer in (chain.gates[0::2], chain.gates[1::2]):
                busy = {q: self.reported.figures(*gate).seconds for gate in layer for q in gate[1]}
                slowest = max(busy.values(), default=0.0)
                waiting += sum(
                    _total_loss([self._decay(q, slowest - busy.get(q, 0), self._without_echo)])
                    for q in chain.qubits
                )
                runs.update([*layer, *(("sx", (qubit,)) for qubit in chain.qubits)])
        total = waiting
        for (name, qubits), count in runs.items():
            share = _PULSES_PER_CLIFFORD if name == "sx" else 1
            total += share * count * _total_loss(self._channels(name, qubits, scale))
        return total

    def instructions(self, circuit: QuantumCircuit) -> Iterator[Placed]:
        """Those of a compiled circuit. A gate that the device has stays whole, whatever it is."""
        return expand(circuit, keep=lambda instruction: instruction.name in self.target)

    def schedule(self, instructions: Iterable[Placed]) -> Schedule:
        """When the instructions of a compiled circuit run."""
        return schedule(instructions, self.target, self.reported, twirling=self._twirling)

    def shot_seconds(self, circuit: QuantumCircuit) -> float:
        """How long a compiled circuit takes, measurement included. 0 with no durations."""
        return self.schedule(self.instructions(circuit)).seconds

    def interleave(
        self, instructions: Iterable[Placed], excited: Iterable[int] = ()
    ) -> Iterator[Placed | Channel]:
        """The instructions, less barriers and delays, each followed by its errors.

        Those include the decay while its qubits wait for their next instruction, but not the
        ``misreading``. With twirling, the instructions come layer by layer.

        Args:
            instructions: Those of a compiled circuit, each with the indices of its qubits.
            excited: The qubits that do not start in |0>. One that is still there does not decay.
        """
        begun = set(excited)
        waited: dict[int, list[Wait]] = defaultdict(list)
        events, waits, _ = self.schedule(instructions)
        left_zero = dict.fromkeys(begun, math.inf)  # When each qubit may first have left |0>.
        for (name, qubits, _), after in zip(events, waits, strict=True):
            if name not in (*KEEP_ZERO, *IDLE):
                for qubit, wait in zip(qubits, after, strict=True):
                    left_zero.setdefault(qubit, wait.since)
        for (name, qubits, placed), after in zip(events, waits, strict=True):
            if name in IDLE:
                continue
            for qubit in sorted(set(qubits) - begun):
                begun.add(qubit)
                if chance := self.published.of_qubit(qubit, "init_error"):
                    yield Channel((qubit,), (scaled(chance, self.noise_scale), 0.0, 0.0))
            if placed is not None:
                yield placed
            yield from self.gate_errors(name, qubits)
            for qubit, wait in zip(qubits, after, strict=True):
                if wait.seconds > _ROUNDING_SECONDS and wait.since <= left_zero.get(qubit, -1):
                    yield from self._idle_errors(qubit, wait, left_zero, waited)
                    waited[qubit].append(wait)

    def gate_errors(self, name: str, qubits: Qubits) -> list[Channel]:
        """The decay during a gate, and depolarising noise that makes up its scaled error.

        Measurements, resets and control flow have none.
        """
        if (name, qubits) not in self._gate_errors:
            is_gate = qubits and not is_measurement(name) and not name.startswith("reset")
            channels = self._channels(name, qubits, self.scale) if is_gate else []
            self._gate_errors[name, qubits] = channels
        return self._gate_errors[name, qubits]

    def gate_loss(self, name: str, qubits: Qubits) -> float:
        """The ``loss`` of one gate."""
        return _total_loss(self.gate_errors(name, qubits))

    def misreading(self, qubit: int, name: str = "measure") -> tuple[float, float]:
        """The chances that a 0 is read as 1, and a 1 as 0.

        The reported error is their mean, and holds the error of initialising too. Twirling makes
        them equal.
        """
        published, mean = self.published, self.reported.figures(name, (qubit,)).error
        sides = [published.of_qubit(qubit, key) for key in ("prob_meas1_prep0", "prob_meas0_prep1")]
        if self._twirling or not sum(sides):
            sides = [1.0, 1.0]
        own = max(mean - published.of_qubit(qubit, "init_error"), 0.0)
        of_zero, of_one = (scaled(2 * own * side / sum(sides), self.noise_scale) for side in sides)
        return of_zero, of_one

    def measurement_error(self, qubit: int, name: str = "measure") -> float:
        """The chance that a measurement of a random bit is wrong."""
        return sum(self.misreading(qubit, name)) / 2

    def idle_rate(self, qubit: int) -> float:
        """The X, Y and Z errors a second of a qubit that waits: 1 / 4 T1 + 1 / 2 T2 in an echo."""
        t1, t2 = self.reported.lifetimes(qubit)
        return 1 / (4 * t1) + (1 if self._decoupling else self._without_echo) / (2 * t2)

    def gains_by_echo(self, qubit: int, seconds: float) -> bool:
        """Whether a wait has room for two X pulses, and loses less with them."""
        if seconds < 2 * self.reported.figures("x", (qubit,)).seconds or "x" not in self.target:
            return False
        return _total_loss(self._echo(qubit, seconds)) < _total_loss(
            [self._decay(qubit, seconds, self._without_echo)]
        )

    def _channels(self, name: str, qubits: Qubits, scale: float) -> list[Channel]:
        seconds, error = self.reported.figures(name, qubits)
        channels = [self._decay(qubit, seconds) for qubit in qubits]
        undecayed = math.prod(1 - sum(channel.chances) for channel in channels)
        size = 2 ** len(qubits)
        paulis = size**2 - 1
        # The reported error is an average infidelity. A Pauli error leaves a random state as it
        # is with chance 1 / (size + 1), so errors are (size + 1) / size times as common as that.
        chance = error * (size + 1) / size
        if self.published and len(qubits) == 2:  # IBM's figure holds a Clifford on each qubit too.
            pulses = sum(self.reported.figures("sx", (qubit,)).error for qubit in qubits)
            chance -= _PULSES_PER_CLIFFORD * pulses * 3 / 2
        wanted = 1 - scaled(max(scale * chance, 0.0), self.noise_scale, at_random=1.0)
        if undecayed > max(wanted, 1 / size**2):
            # A depolarising error undoes a decay with chance 1 / paulis.
            chance = (undecayed - wanted) / (undecayed - (1 - undecayed) / paulis)
            channels.append(Channel(qubits, (min(chance, paulis / size**2),)))
        return [channel for channel in channels if any(channel.chances)]

    def _idle_errors(
        self, qubit: int, wait: Wait, left_zero: dict[int, float], waited: dict[int, list[Wait]]
    ) -> list[Channel]:
        """Decay, and the phase from the static ZZ with each neighbour that may be in |1>.

        A shift of ζ is the Hamiltonian (π ζ / 2) (ZZ - ZI - IZ). An echo cancels the qubit's own Z.
        The ZZ builds up while both qubits wait, and counts as a Z on the one that is listed last.
        """
        has_echo = self._decoupling and self.gains_by_echo(qubit, wait.seconds)
        *pulses, decay = (
            self._echo(qubit, wait.seconds)
            if has_echo
            else [self._decay(qubit, wait.seconds, self._without_echo)]
        )
        x, y, z = decay.chances
        for neighbour, hertz in self.published.zz.get(qubit, {}).items():
            spans = [] if has_echo else [min(wait.since, left_zero.get(neighbour, 0)) - wait.until]
            for other in takewhile(lambda w: w.until < wait.since, reversed(waited[neighbour])):
                spans.append(min(wait.since, other.since) - max(wait.until, other.until))
            for seconds in spans:
                chance = math.sin(min(math.pi * hertz * max(seconds, 0) / 2, math.pi / 4)) ** 2
                z += scaled(chance, self.noise_scale) * (1 - x - y - 2 * z)
        return [
            channel for channel in (*pulses, Channel((qubit,), (x, y, z))) if any(channel.chances)
        ]

    def _echo(self, qubit: int, seconds: float) -> list[Channel]:
        length = 2 * self.reported.figures("x", (qubit,)).seconds
        return [*2 * self.gate_errors("x", (qubit,)), self._decay(qubit, seconds - length)]

    def _decay(self, qubit: int, seconds: float, dephasing: float = 1.0) -> Channel:
        """Relaxation, and dephasing at so many times 1/T2, averaged over conjugation by Paulis."""
        t1, t2 = self.reported.lifetimes(qubit)
        flip = -math.expm1(-self.noise_scale * seconds / t1) / 4
        felt = seconds + (dephasing - 1) * max(seconds - ONSET_SECONDS, 0)
        turned = -math.expm1(-self.noise_scale * felt / t2) / 2
        return Channel((qubit,), (flip, flip, max(turned - flip, 0.0)))


def loss(chance: float) -> float:
    """Minus the logarithm of the chance that an error does not happen, so that losses add up."""
    return -math.log(max(1 - chance, _LEAST_SUCCESS))


def scaled(chance: float, factor: float, at_random: float = 0.5) -> float:
    """The chance of an error whose ``loss`` is so many times as large.

    More noise makes nothing worse than random, where the chance is ``at_random``.
    """
    return min(1 - (1 - min(chance, 1.0)) ** factor, max(chance, at_random))


def _total_loss(channels: Iterable[Channel]) -> float:
    return sum(loss(sum(channel.chances)) for channel in channels)


def calibration_of(device: Any, **model: Any) -> Calibration | None:
    """That of a backend or a Target. None for None, and for one that reports no errors."""
    calibration = None if device is None else Calibration(device, **model)
    return calibration if calibration and calibration.reported.is_calibrated else None
