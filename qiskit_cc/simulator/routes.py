"""The ways to sample a PUB: on the engine, by matrices, as cores on another sampler, or on Aer.

docs/simulation.md, "What runs on Aer", says which circuits go where.
"""

import weakref
from collections.abc import Callable, Hashable
from typing import Any, Protocol

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.primitives import DataBin
from qiskit.primitives.containers.sampler_pub import SamplerPub

from qiskit_cc import memory
from qiskit_cc.algebra.convert import STANDARD_GATES
from qiskit_cc.compression.known_circuit import SECONDS_PER_TURN, angle_advice
from qiskit_cc.device.passes import translate
from qiskit_cc.errors import RunError
from qiskit_cc.scrambler.evolution import MAX_EXACT_WIDTH, is_ambiguous, settle_evolutions
from qiskit_cc.scrambler.gates import has_dense_gate
from qiskit_cc.scrambler.nested import unroll_loops, with_parameters
from qiskit_cc.scrambler.wires import busy_wires
from qiskit_cc.simulator.engine.batching import CircuitAnalysis, PubSimulation
from qiskit_cc.simulator.engine.parse import ParsedCircuit, parse
from qiskit_cc.simulator.external.aer_noise import noisy_aer
from qiskit_cc.simulator.external.core_circuit import CoreCircuit
from qiskit_cc.simulator.external.cost import density_seconds
from qiskit_cc.simulator.external.known_samplers import aer_sampler, backend_of, describe
from qiskit_cc.simulator.external.run import sample_on, whole_seconds
from qiskit_cc.simulator.matrix_route import OnMatrices, in_blocks
from qiskit_cc.simulator.noise import Noise
from qiskit_cc.simulator.pubs import Registers, value_rows

# Parse each circuit once, if its owner has promised not to change it.
#
# A run sizes a job up, plans it and samples it several times over, on one circuit. Qiskit's
# circuits are mutable and have no cheap hash, so nothing is remembered of a circuit without that
# promise. See docs/simulation.md, "Time and memory".

_SPARE_QUBITS = 4
"""A matrix on k qubits is about 4^k rotations, and two copies of it fill a core of 2k qubits. In a
circuit with at most so many qubits more than that, the engine has little left to save."""

_kept: dict[int, dict[Hashable, Any]] = {}
"""By the ``id`` of each living circuit that will not change, what has been read of it."""


def declare_unchanging(circuit: QuantumCircuit) -> None:
    """Promise that the circuit stays as it is for as long as it lives."""
    if not is_unchanging(circuit):
        _kept[id(circuit)] = {}
        weakref.finalize(circuit, _kept.pop, id(circuit), None)


def is_unchanging(circuit: QuantumCircuit) -> bool:
    """Whether that was promised, as it is of every circuit that this package builds for a run."""
    return id(circuit) in _kept


def _remembered(circuit: QuantumCircuit, key: Hashable, read: Callable[[], Any]) -> Any:
    known = _kept.get(id(circuit), {})
    # The length shows a caller's own sampler that adds gates to the circuit which it was handed.
    key = key, len(circuit.data)
    if key not in known:
        known[key] = read()
    return known[key]


def analyse(circuit: QuantumCircuit, noise: Noise | None) -> CircuitAnalysis | None:
    """What the engine knows of a circuit, or None if it is better run whole, or has to be."""

    def read() -> CircuitAnalysis | None:
        parsed = None if _is_quicker_whole(circuit) else parse(circuit, noise)
        return None if parsed is None else CircuitAnalysis(parsed)

    return _remembered(circuit, noise, read)


def _is_quicker_whole(circuit: QuantumCircuit) -> bool:
    """A matrix is many gates, but in a wide circuit a small one is still best taken apart."""
    if not has_dense_gate(circuit):
        return False
    widest = max(len(gate.qubits) for gate in circuit.get_instructions("unitary"))
    return widest > MAX_EXACT_WIDTH or len(busy_wires(circuit)) <= 2 * widest + _SPARE_QUBITS


_CANNOT_NARROW = (
    "use fewer qubits, or remove its resets, mid-circuit measurements, control flow and dense "
    "matrices"
)
_FEWER_GATES = "use fewer non-Clifford gates or fewer qubits"
_WITHOUT_INNER = f"leave out inner=, which gets wider cores, or {_FEWER_GATES}"
_AER_START_SECONDS = 5.0
"""Allowed for importing Aer, writing the noise into the circuit and starting its process."""
_CHANNELS_PER_GATE = 3
"""A noisy gate is about three steps on Aer: itself, the decay and the depolarising error."""


class Route(Protocol):
    """A PUB that is sized up, fits in memory and is ready to run.

    Attributes:
        seconds: About how long it will take, if that can be told.
    """

    seconds: float | None

    def run(self, rng: np.random.Generator) -> tuple[DataBin, int | None]:
        """The data, and the qubits of the widest core if the circuit was narrowed."""


def choose_route(pub: SamplerPub, inner: Any, noise: Noise | None) -> Route:
    """The quickest way that gives the right distribution.

    Args:
        pub: What to sample.
        inner: A sampler that has to run the cores, or None for the engine.
        noise: That of a device, or None.

    Raises:
        RunError: The PUB does not fit in memory.
    """
    memory.require_results(pub.size, pub.shots, pub.circuit.num_clbits)
    if not (pub.size and pub.circuit.cregs):
        return _Nothing(pub)
    if not is_unchanging(pub.circuit):  # The scrambler of a run was settled at the entrance.
        pub = _with_evolutions_settled(pub)
        if (opened := unroll_loops(pub.circuit, "circuit")) is not pub.circuit:
            pub = _on_circuit(pub, opened)
    matrices = None
    if noise is None and inner is None:
        parts = _remembered(pub.circuit, "blocks", lambda: in_blocks(pub.circuit))
        # With fewer rotations their axes may be independent, and the engine's core narrow.
        if parts and (parts.rotations > 4 * parts.width or has_dense_gate(pub.circuit)):
            matrices = OnMatrices(pub, parts)
            if (matrices.seconds or 0.0) < parts.rotations * SECONDS_PER_TURN - 1:
                return matrices  # They take less than the engine needs to read the circuit.
    analysis = analyse(pub.circuit, noise)
    if analysis is None:
        return matrices or _Whole(pub, inner, noise, _CANNOT_NARROW)
    parsed, simulation = analysis.parsed, PubSimulation(analysis, value_rows(pub), pub.shots)
    if inner is not None:
        cores = _OnInner(pub, parsed, simulation, inner)
        return cores if cores.is_narrower else _Whole(pub, inner, None, _WITHOUT_INNER)
    engine = _OnEngine(pub, parsed, simulation)
    if noise is not None and pub.shots > 1 << parsed.num_qubits:
        # Under noise the engine pays for each shot, and Aer's density matrix for each set.
        # With fewer shots than amplitudes, Aer would go shot by shot as well.
        each = density_seconds(_CHANNELS_PER_GATE * parsed.num_gates, parsed.num_qubits)
        if (engine.seconds or 0.0) > _AER_START_SECONDS + pub.size * each:
            return _Whole(pub, None, noise, _FEWER_GATES)
    if matrices and (matrices.seconds or 0.0) < (engine.seconds or 0.0):
        return matrices
    return engine


def slowness_advice(circuit: QuantumCircuit, noise: Noise | None) -> str:
    """A clause for the notice of a long run, if its angles may not be meant. Mostly empty."""
    analysis = analyse(circuit, noise)
    return "" if analysis is None else _advice(circuit, analysis.parsed)


def _advice(circuit: QuantumCircuit, parsed: ParsedCircuit) -> str:
    is_of_a_run = is_unchanging(circuit)
    if parsed.errors is not None or (is_of_a_run and circuit.layout is not None):
        return ""  # A circuit for a device is transpiled whoever wrote it, which shows nothing.
    return angle_advice(circuit, parsed.program, can_snap=is_of_a_run)


def _with_evolutions_settled(pub: SamplerPub) -> SamplerPub:
    """An evolution gate's definition is only an approximation of it."""
    given = pub.circuit
    if given.count_ops().keys() <= STANDARD_GATES.keys() | {"barrier"}:
        return pub
    if not any(is_ambiguous(instruction) for instruction, _ in with_parameters(given)):
        return pub
    return _on_circuit(pub, settle_evolutions(given, "circuit"))


def _on_circuit(pub: SamplerPub, circuit: QuantumCircuit) -> SamplerPub:
    """The PUB with an equal circuit, which may have lost parameters that had no effect."""
    values = pub.parameter_values.as_array(pub.circuit.parameters)
    kept = [i for i, p in enumerate(pub.circuit.parameters) if circuit.has_parameter(p)]
    return SamplerPub.coerce((circuit, values[..., kept]), pub.shots)


class _Nothing:
    """A PUB with no parameter set or no register."""

    seconds: float | None = 0.0

    def __init__(self, pub: SamplerPub) -> None:
        self._pub = pub

    def run(self, rng: np.random.Generator) -> tuple[DataBin, int | None]:
        return Registers(self._pub, []).data(), 0


class _OnEngine:
    """Cores on the engine, which measures early."""

    def __init__(self, pub: SamplerPub, parsed: ParsedCircuit, simulation: PubSimulation) -> None:
        self._pub, self._parsed, self._simulation = pub, parsed, simulation
        simulation.prefer_one_core()
        self._checked_width(quickly=True)
        self.seconds: float | None = simulation.seconds()

    def run(self, rng: np.random.Generator) -> tuple[DataBin, int | None]:
        width = self._checked_width(quickly=False)
        registers = Registers(self._pub, self._parsed.clbits)
        for positions, outputs in self._simulation.sample(rng):
            registers.store(positions, self._parsed.misread(outputs, rng))
        return registers.data(), width

    def _checked_width(self, *, quickly: bool) -> int:
        """The qubits of the widest core, after refusing one that does not fit in memory."""
        width, needed = self._simulation.widest_core(quickly=quickly)
        n = self._parsed.num_qubits
        what = f"the core of this {n}-qubit circuit has {width} qubits, and simulating it"
        try:
            memory.require(needed, what, _FEWER_GATES)
        except RunError as error:
            raise RunError(f"{error}{_advice(self._pub.circuit, self._parsed)}") from None
        return width


class _OnInner:
    """Cores on the caller's sampler.

    Attributes:
        is_narrower: Whether that is less work than the whole circuit.
    """

    def __init__(
        self, pub: SamplerPub, parsed: ParsedCircuit, simulation: PubSimulation, inner: Any
    ) -> None:
        self._pub, self._parsed, self._inner = pub, parsed, inner
        n = parsed.program.num_qubits
        self._groups = [(group.rows, CoreCircuit(group, n)) for group in simulation.groups()]
        self.is_narrower = all(_saves_work(core, parsed.num_gates, n) for _, core in self._groups)
        cores = [core.build() for _, core in self._groups] if self.is_narrower else []
        self._cores = [None if c is None else SamplerPub.coerce(c, pub.shots) for c in cores]
        self.seconds = whole_seconds(inner, [core for core in self._cores if core], _WITHOUT_INNER)

    def run(self, rng: np.random.Generator) -> tuple[DataBin, int | None]:
        shots, registers = self._pub.shots, Registers(self._pub, self._parsed.clbits)
        results = iter(sample_on(self._inner, [c for c in self._cores if c], rng, _WITHOUT_INNER))
        for (rows, reduction), core in zip(self._groups, self._cores, strict=True):
            core_bits = np.zeros((len(rows), shots, 0), dtype=bool)
            if core is not None:
                core_bits = next(results)[core.circuit.cregs[0].name].to_bool_array(order="little")
            positions = (rows[:, None] * shots + np.arange(shots)).ravel()
            outputs = reduction.rebuild(core_bits, rng)
            registers.store(positions, outputs.reshape(len(positions), outputs.shape[-1]))
        return registers.data(), max(reduction.width for _, reduction in self._groups)


def _saves_work(core: CoreCircuit, num_gates: int, num_qubits: int) -> bool:
    """A gate costs as many steps as its state has amplitudes, and a rotation a gate a qubit."""
    if core.width == 0:
        return True
    work = core.num_rotations * core.width * 2**core.width
    return core.width < num_qubits and work <= num_gates * 2**num_qubits


class _Whole:
    """The circuit as it is, on the caller's sampler or on Aer."""

    def __init__(self, pub: SamplerPub, inner: Any, noise: Noise | None, way_out: str) -> None:
        circuit = pub.circuit
        if noise is not None:
            circuit, inner = noisy_aer(circuit, noise)
        else:
            inner = aer_sampler() if inner is None else inner
            if describe(backend_of(inner)).is_aer:
                circuit = translate(circuit, backend_of(inner).operation_names)
        self._pub = _on_circuit(pub, circuit)
        self._inner, self._way_out = inner, way_out
        self.seconds = whole_seconds(inner, [self._pub], way_out)

    def run(self, rng: np.random.Generator) -> tuple[DataBin, int | None]:
        return sample_on(self._inner, [self._pub], rng, self._way_out)[0], None
