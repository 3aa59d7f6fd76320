"""The ways to sample a PUB: on the engine, as cores on another sampler, or whole."""

import math
import weakref
from typing import Any, Protocol

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.primitives import DataBin
from qiskit.primitives.containers.sampler_pub import SamplerPub

from qiskit_cc.algebra.convert import STANDARD_GATES
from qiskit_cc.compiling.costs import active_qubits
from qiskit_cc.compiling.translating import translate
from qiskit_cc.compression.advice import angle_advice
from qiskit_cc.errors import RunError
from qiskit_cc.inputs.evolution import MAX_EXACT_WIDTH, is_ambiguous, settle_evolutions
from qiskit_cc.inputs.gates import has_dense_gate
from qiskit_cc.inputs.nested import with_parameters
from qiskit_cc.simulation import memory
from qiskit_cc.simulation.engine.batching import Analysis, Job
from qiskit_cc.simulation.engine.parse import Reading, read
from qiskit_cc.simulation.external.aer_noise import noisy_aer
from qiskit_cc.simulation.external.core_circuit import Reduction
from qiskit_cc.simulation.external.cost import density_seconds
from qiskit_cc.simulation.external.known_samplers import aer_sampler, kind_of
from qiskit_cc.simulation.external.run import checked_size, sample_on
from qiskit_cc.simulation.noise import DeviceNoise
from qiskit_cc.simulation.progress import is_supervised
from qiskit_cc.simulation.pubs import Registers, value_rows

_CANNOT_NARROW = (
    "use fewer qubits, or remove its resets, mid-circuit measurements, control flow and dense "
    "matrices"
)
_FEWER_GATES = "use fewer non-Clifford gates or fewer qubits"
_AER_START_SECONDS = 5.0
_CHANNELS_PER_GATE = 3
_analyses: dict[tuple[int, int], tuple[DeviceNoise | None, Analysis | None]] = {}


class Route(Protocol):
    """A PUB that is sized up, fits in memory and is ready to run.

    Attributes:
        seconds: About how long it will take, if that can be told.
    """

    seconds: float | None

    def run(self, rng: np.random.Generator) -> tuple[DataBin, int | None]:
        """The data, and the qubits of the widest core if the circuit was narrowed."""


def choose_route(pub: SamplerPub, inner: Any, noise: DeviceNoise | None) -> Route:
    """The quickest way that gives the right distribution."""
    memory.require_results(pub.size, pub.shots, pub.circuit.num_clbits)
    if not (pub.size and pub.circuit.cregs):
        return _Nothing(pub)
    pub = pub if is_supervised() else _with_evolutions_settled(pub)
    analysis = _analyse(pub.circuit, noise)
    if analysis is None:
        return _Whole(pub, inner, noise, _CANNOT_NARROW)
    reading, job = analysis.reading, Job(analysis, value_rows(pub), pub.shots)
    if inner is not None:
        cores = _OnInner(pub, reading, job, inner)
        return cores if cores.is_narrower else _Whole(pub, inner, None, _FEWER_GATES)
    engine = _OnEngine(pub, reading, job)
    if noise is not None and pub.shots > 1 << reading.num_qubits:
        # Under noise the engine pays for each shot, and Aer's density matrix for each set.
        each = density_seconds(_CHANNELS_PER_GATE * reading.num_gates, reading.num_qubits)
        if engine.seconds > _AER_START_SECONDS + pub.size * each:
            return _Whole(pub, None, noise, _FEWER_GATES)
    return engine


def slowness_advice(circuit: QuantumCircuit, noise: DeviceNoise | None) -> str:
    """A clause for the notice of a long run, if its angles may not be meant. Mostly empty."""
    analysis = _analyse(circuit, noise)
    return "" if analysis is None else _advice(circuit, analysis.reading)


def _advice(circuit: QuantumCircuit, reading: Reading) -> str:
    # A circuit for a device is transpiled whoever wrote it, so its gates show nothing of that.
    return angle_advice(circuit, reading.program) if reading.errors is None else ""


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


def _is_quicker_whole(circuit: QuantumCircuit) -> bool:
    """A matrix is many gates, but in a wide circuit a small one is still best taken apart."""
    if not has_dense_gate(circuit):
        return False
    widest = max(len(gate.qubits) for gate in circuit.get_instructions("unitary"))
    return widest > MAX_EXACT_WIDTH or len(active_qubits(circuit)) <= 2 * widest + 4


def _analyse(circuit: QuantumCircuit, noise: DeviceNoise | None) -> Analysis | None:
    """This package's own circuits never change, so each is read once. A caller's may change."""
    key = id(circuit), len(circuit.data)
    if is_supervised() and key in _analyses and _analyses[key][0] is noise:
        return _analyses[key][1]
    reading = None if _is_quicker_whole(circuit) else read(circuit, noise)
    analysis = None if reading is None else Analysis(reading)
    if is_supervised():
        _analyses[key] = noise, analysis
        weakref.finalize(circuit, _analyses.pop, key, None)
    return analysis


class _Nothing:
    seconds: float | None = 0.0

    def __init__(self, pub: SamplerPub) -> None:
        self._pub = pub

    def run(self, rng: np.random.Generator) -> tuple[DataBin, int | None]:
        return Registers(self._pub, []).data(), 0


class _OnEngine:
    seconds: Any

    def __init__(self, pub: SamplerPub, reading: Reading, job: Job) -> None:
        self._pub, self._reading, self._job = pub, reading, job
        job.prefer_one_core()
        self._checked_width(quickly=True)
        self.seconds = job.seconds()

    def run(self, rng: np.random.Generator) -> tuple[DataBin, int | None]:
        width = self._checked_width(quickly=False)
        registers = Registers(self._pub, self._reading.clbits)
        for positions, outputs in self._job.sample(rng):
            registers.store(positions, outputs)
        return registers.data(), width

    def _checked_width(self, *, quickly: bool) -> int:
        """The qubits of the widest core, after refusing one that does not fit in memory."""
        width, needed = self._job.widest_core(quickly=quickly)
        n = self._reading.num_qubits
        what = f"the core of this {n}-qubit circuit has {width} qubits, and simulating it"
        try:
            memory.require(needed, what, _FEWER_GATES)
        except RunError as error:
            raise RunError(f"{error}{_advice(self._pub.circuit, self._reading)}") from None
        return width


class _OnInner:
    def __init__(self, pub: SamplerPub, reading: Reading, job: Job, inner: Any) -> None:
        self._pub, self._reading, self._inner = pub, reading, inner
        n = pub.circuit.num_qubits
        self._groups = [(group.rows, Reduction(group, n)) for group in job.groups()]
        self.is_narrower = not any(
            r.width
            and (r.width == n or r.num_rotations * r.width << r.width > reading.num_gates << n)
            for _, r in self._groups
        )
        cores = [reduction.core() for _, reduction in self._groups] if self.is_narrower else []
        self._cores = [core and SamplerPub.coerce(core, pub.shots) for core in cores]
        self.seconds = whole_seconds(inner, [core for core in self._cores if core], _FEWER_GATES)

    def run(self, rng: np.random.Generator) -> tuple[DataBin, int | None]:
        shots, registers = self._pub.shots, Registers(self._pub, self._reading.clbits)
        results = iter(sample_on(self._inner, [c for c in self._cores if c], rng, _FEWER_GATES))
        for (rows, reduction), core in zip(self._groups, self._cores, strict=True):
            core_bits = np.zeros((len(rows), shots, 0), dtype=bool)
            if core is not None:
                core_bits = next(results)[core.circuit.cregs[0].name].to_bool_array(order="little")
            positions = (rows[:, None] * shots + np.arange(shots)).ravel()
            outputs = reduction.rebuild(core_bits, rng)
            registers.store(positions, outputs.reshape(len(positions), outputs.shape[-1]))
        return registers.data(), max(reduction.width for _, reduction in self._groups)


class _Whole:
    def __init__(
        self, pub: SamplerPub, inner: Any, noise: DeviceNoise | None, way_out: str
    ) -> None:
        circuit = pub.circuit
        if noise is not None:
            circuit, inner = noisy_aer(circuit, noise)
        else:
            inner = aer_sampler() if inner is None else inner
            if kind_of(inner) == "qiskit_aer.SamplerV2":
                circuit = translate(circuit, inner._backend.operation_names)
        self._pub = _on_circuit(pub, circuit)
        self._inner, self._way_out = inner, way_out
        self.seconds = whole_seconds(inner, [self._pub], way_out)

    def run(self, rng: np.random.Generator) -> tuple[DataBin, int | None]:
        return sample_on(self._inner, [self._pub], rng, self._way_out)[0], None


def whole_seconds(sampler: Any, pubs: list[SamplerPub], way_out: str) -> float | None:
    """About how long another sampler takes, if that can be told. What does not fit is refused."""
    sizes = [checked_size(sampler, pub, way_out) for pub in pubs]
    total = sum(math.inf if size is None else size.seconds + size.call_seconds for size in sizes)
    return total if math.isfinite(total) else None
