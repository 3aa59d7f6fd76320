"""The one model of a device's errors, shared by plans, placement and the simulator.

It turns a calibration into random Pauli errors: of gates, of measurements and of qubits that wait.
``docs/simulation.md`` says what the model holds and what it leaves out.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import pairwise
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from qiskit.circuit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.transpiler import Target

from qiskit_cc.device.reported import Qubits, Reported, is_measurement
from qiskit_cc.device.schedule import IDLE, Schedule, schedule
from qiskit_cc.scrambler.gates import Placed, expand

# The layer fidelities that IBM measures on its devices, and publishes with each calibration.
#
# The layer fidelity of a chain is the process fidelity of a two-qubit gate on each of its couplers,
# run as two layers with a random one-qubit Clifford before each. Unlike the errors of single gates,
# it holds the crosstalk between gates that run at once. See ``docs/simulation.md``.

_LENGTHS = range(20, 61)
"""The chains by which a device is judged, which are as wide as the circuits worth running. Shorter
ones hold only its very best qubits, and longer ones must pass through its worst."""


class Chain(NamedTuple):
    """A line of qubits, and what was measured on it.

    Attributes:
        qubits: In their order along the line.
        gates: For each coupler in turn, the name and the qubits of its gate.
        loss: Minus the logarithm of the measured layer fidelity.
    """

    qubits: tuple[int, ...]
    gates: list[tuple[str, tuple[int, ...]]]
    loss: float


_read: WeakKeyDictionary[Any, tuple[Target, Any]] = WeakKeyDictionary()
"""A snapshot parses its properties anew on each call. A refreshed device has a new Target."""


def measured_chains(backend: Any) -> list[Chain]:
    """The chains of 20 to 60 qubits in a backend's properties. Only IBM's backends have any.

    A chain is left out if a gate on it is gone, or has another error in the Target than in the
    properties: the measurement says nothing about a Target that its user has edited.
    """
    properties = _properties(backend)
    fidelities = {entry.name: entry.value for entry in getattr(properties, "general", None) or ()}
    wanted = {f"lf_{length}" for length in _LENGTHS}
    chains = []
    for entry in getattr(properties, "general_qlists", None) or ():
        fidelity = fidelities.get(entry["name"])
        if entry["name"] in wanted and isinstance(fidelity, float) and 0 < fidelity <= 1:
            qubits = tuple(entry["qubits"])
            found = [_gate_between(a, b, backend.target, properties) for a, b in pairwise(qubits)]
            gates = [gate for gate in found if gate is not None]
            if gates and len(gates) == len(found):
                chains.append(Chain(qubits, gates, -math.log(fidelity)))
    return chains


def _properties(backend: Any) -> Any:
    if not any(cls.__module__.startswith("qiskit_ibm_runtime.") for cls in type(backend).__mro__):
        return None
    target = backend.target
    if backend not in _read or _read[backend][0] is not target:
        _read[backend] = target, backend.properties()
    return _read[backend][1]


def _gate_between(
    a: int, b: int, target: Target, properties: Any
) -> tuple[str, tuple[int, ...]] | None:
    """The coupler's gate, in a direction in which it runs, if its error is as published."""
    for name in ("cz", "ecr", "cx"):
        for qubits in ((a, b), (b, a)):
            error = getattr(target.get(name, {}).get(qubits), "error", None)
            with suppress(QiskitError):  # Raised for a gate that the properties lack.
                if error is not None and error == properties.gate_error(name, qubits):
                    return name, qubits
    return None


_KEEP_ZERO = ("rz", "id", "cz", "rzz", "reset")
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
        chances: Those of X, Y and Z on one qubit, or one number: the chance of any error, with
            all Paulis on the qubits equally likely.
    """

    qubits: Qubits
    chances: tuple[float, ...]


class Calibration:
    """The errors that a device makes in the circuits that are compiled for it.

    Args:
        device: A backend, or its ``Target``. A Target alone has no measured layer fidelities.
        twirling: Add the pulses and the waits of IBM's gate twirling.
        dynamical_decoupling: Add two X pulses to each wait that has room for them.

    Attributes:
        target: The device's Target.
        reported: The figures in it, with the gaps filled.
        pulses: Whether it has those of twirling, and those of decoupling.
        scale: The factor on every gate's reported error, which is never below 1. It makes the
            model lose as much on the device's measured chains, taken together, as the device did.
    """

    def __init__(
        self, device: Any, *, twirling: bool = False, dynamical_decoupling: bool = False
    ) -> None:
        self.target: Target = getattr(device, "target", device)
        self.reported = Reported(self.target)
        self.pulses = self._twirling, self._decoupling = twirling, dynamical_decoupling
        self.scale = self._fitted_scale(measured_chains(device))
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
                waiting += sum(self.idle_rate(q) * (slowest - busy.get(q, 0)) for q in chain.qubits)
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

    def interleave(
        self, instructions: Iterable[Placed], excited: Iterable[int] = ()
    ) -> Iterator[Placed | Channel]:
        """The instructions, less barriers and delays, each followed by its errors.

        Those include the decay while its qubits wait for their next instruction, but not the
        ``measurement_error``. With twirling, the instructions come layer by layer.

        Args:
            instructions: Those of a compiled circuit, each with the indices of its qubits.
            excited: The qubits that do not start in |0>. One that is still there does not decay.
        """
        excited = set(excited)
        events, waits, _ = self.schedule(instructions)
        for (name, qubits, placed), seconds in zip(events, waits, strict=True):
            if name in IDLE:
                continue
            if placed is not None:
                yield placed
            if name not in _KEEP_ZERO:
                excited.update(qubits)
            yield from self.gate_errors(name, qubits)
            for qubit, wait in zip(qubits, seconds, strict=True):
                if wait > _ROUNDING_SECONDS and qubit in excited:
                    yield from self._idle_errors(qubit, wait)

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

    def measurement_error(self, qubit: int, name: str = "measure") -> float:
        """The chance that a measurement gives the wrong bit."""
        return self.reported.figures(name, (qubit,)).error

    def idle_rate(self, qubit: int) -> float:
        """The X, Y and Z errors a second of a qubit that waits briefly: 1 / 4 T1 + 1 / 2 T2."""
        t1, t2 = self.reported.lifetimes(qubit)
        return 1 / (4 * t1) + 1 / (2 * t2)

    def _channels(self, name: str, qubits: Qubits, scale: float) -> list[Channel]:
        seconds, error = self.reported.figures(name, qubits)
        channels = [self._decay(qubit, seconds) for qubit in qubits]
        undecayed = math.prod(1 - sum(channel.chances) for channel in channels)
        size = 2 ** len(qubits)
        paulis = size**2 - 1
        # The reported error is an average infidelity. A Pauli error leaves a random state as it
        # is with chance 1 / (size + 1), so errors are (size + 1) / size times as common as that.
        wanted = 1 - scale * error * (size + 1) / size
        if undecayed > max(wanted, 1 / size**2):
            # A depolarising error undoes a decay with chance 1 / paulis.
            chance = (undecayed - wanted) / (undecayed - (1 - undecayed) / paulis)
            channels.append(Channel(qubits, (min(chance, paulis / size**2),)))
        return [channel for channel in channels if any(channel.chances)]

    def _idle_errors(self, qubit: int, seconds: float) -> list[Channel]:
        pulses: list[Channel] = []
        if self._decoupling:
            length = 2 * self.reported.figures("x", (qubit,)).seconds
            if seconds >= length:
                pulses, seconds = 2 * self.gate_errors("x", (qubit,)), seconds - length
        decay = self._decay(qubit, seconds)
        return [*pulses, decay] if any(decay.chances) else pulses

    def _decay(self, qubit: int, seconds: float) -> Channel:
        """Relaxation and dephasing, averaged over conjugation by the Paulis."""
        t1, t2 = self.reported.lifetimes(qubit)
        flip = -math.expm1(-seconds / t1) / 4
        dephasing = -math.expm1(-seconds / t2) / 2 - flip
        return Channel((qubit,), (flip, flip, max(dephasing, 0.0)))


def loss(chance: float) -> float:
    """Minus the logarithm of the chance that an error does not happen, so that losses add up."""
    return -math.log(max(1 - chance, _LEAST_SUCCESS))


def _total_loss(channels: Iterable[Channel]) -> float:
    return sum(loss(sum(channel.chances)) for channel in channels)
