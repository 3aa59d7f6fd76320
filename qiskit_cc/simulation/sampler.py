"""An exact Sampler for wide circuits with few non-Clifford gates."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Clbit, Measure, QuantumCircuit, Reset
from qiskit.exceptions import QiskitError
from qiskit.primitives import (
    BaseSamplerV2,
    BitArray,
    DataBin,
    PrimitiveJob,
    PrimitiveResult,
    SamplerPubLike,
    SamplerPubResult,
)
from qiskit.primitives.containers.sampler_pub import SamplerPub

from qiskit_cc.algebra.gf2 import Bits
from qiskit_cc.compiling.translating import translate
from qiskit_cc.compression.program import Program
from qiskit_cc.errors import InputError, warn
from qiskit_cc.inputs.gates import Placed, expand, has_dense_gate, is_idle
from qiskit_cc.inputs.values import Seed, make_rng, whole_number
from qiskit_cc.simulation.reduction import Reduction, reductions
from qiskit_cc.simulation.simulators import aer_sampler, check_memory, kind_of, reseeded

_WAY_OUT = "use fewer non-Clifford gates or fewer qubits"
_LONG_WORK = 2**38
"""Gates times amplitudes, of which Aer does a few hundred million a second."""


@dataclass
class _Narrowed:
    """A PUB as groups of parameter sets, each with its core if it needs one."""

    outputs: dict[Clbit, int]
    groups: list[tuple[NDArray[np.intp], Reduction, SamplerPub | None]] = field(
        default_factory=list
    )


class CompressedSampler(BaseSamplerV2):
    """Sample a circuit exactly by simulating only its non-Clifford core.

    The cost is polynomial in the width and exponential in the core, which has at most one
    qubit for each non-Clifford rotation. A circuit that cannot be narrowed, or that has resets,
    mid-circuit measurements, control flow or opaque gates, goes to the inner sampler whole.
    Each result's ``metadata["core_qubits"]`` is the widest core, or None in that case.

    Args:
        inner: The sampler for the cores, by default Aer's. Noise in it acts on the core's own
            gates, and does not model noise in the wide circuit.
        seed: An int, a NumPy generator, or None. Successive calls draw fresh randomness.
        default_shots: The shots of a PUB that names none.

    Example:
        >>> import qiskit_cc as cc
        >>> circuit = cc.random_doped_clifford(80, 6, seed=1)
        >>> circuit.measure_all()
        >>> result = CompressedSampler(seed=1).run([circuit], shots=10).result()[0]
        >>> result.data.meas.num_bits, result.metadata["core_qubits"]
        (80, 6)
    """

    def __init__(
        self, inner: BaseSamplerV2 | None = None, *, seed: Seed = None, default_shots: int = 1024
    ) -> None:
        if inner is not None and not hasattr(inner, "run"):
            raise InputError(f"inner must be a SamplerV2, not {type(inner).__name__}")
        self.inner = inner
        self.default_shots = whole_number("default_shots", default_shots, 1)
        self._rng = make_rng(seed)

    def run(self, pubs: Iterable[SamplerPubLike], *, shots: int | None = None) -> PrimitiveJob:
        """Sample the PUBs. The work is done before this returns, so Ctrl-C can stop it."""
        shots = self.default_shots if shots is None else shots
        coerced = [SamplerPub.coerce(pub, shots) for pub in pubs]
        plans = [self._narrow(pub) for pub in coerced]
        results = [
            self._run_whole(pub) if plan is None else self._run_narrowed(pub, plan)
            for pub, plan in zip(coerced, plans, strict=True)
        ]
        job = PrimitiveJob(PrimitiveResult, results, metadata={"version": 2})
        job._submit()
        return job

    def _narrow(self, pub: SamplerPub) -> _Narrowed | None:
        circuit, n = pub.circuit, pub.circuit.num_qubits
        if has_dense_gate(circuit):
            self._check_fits(n, "the circuit, which holds a dense matrix,")
            return None
        parts = _gates_and_measurements(circuit)
        if parts is None:
            return None
        gates, sources = parts
        program = Program(gates, n)
        measured = {qubit: place for place, qubit in enumerate(sorted(set(sources.values())))}
        values = pub.parameter_values.as_array(circuit.parameters)
        values = values.reshape(pub.size, circuit.num_parameters)
        plan = _Narrowed({clbit: measured[qubit] for clbit, qubit in sources.items()})
        for rows, reduction in reductions(program, list(measured), circuit.parameters, values):
            width = reduction.width
            self._check_fits(width, f"the core of this {n}-qubit circuit")
            if width and (width == n or reduction.num_rotations * width << width > len(gates) << n):
                self._check_time(pub.size * len(gates) << n, n)
                return None
            core = reduction.core()
            if core is not None:
                self._check_time(len(core[1]) * core[0].size() << width, width)
            plan.groups.append((rows, reduction, core and SamplerPub.coerce(core, pub.shots)))
        return plan

    def _check_fits(self, width: int, what: str) -> None:
        if self.inner is None:
            check_memory(width, what, _WAY_OUT)

    def _check_time(self, work: int, width: int) -> None:
        if self.inner is None and work > _LONG_WORK:
            warn(f"Aer has {width} qubits to simulate, which can take from ten minutes to days")

    def _run_inner(self, pubs: list[SamplerPub]) -> list[DataBin]:
        """Run PUBs, avoiding two faults of Aer's Sampler.

        It runs a circuit with no parameters once, whatever the shape of its PUB, and it gives
        PUBs of different shots the same seed.
        """
        inner: Any = aer_sampler() if self.inner is None and pubs else self.inner
        sent = [
            pub
            if pub.circuit.num_parameters
            else SamplerPub(pub.circuit, shots=pub.shots * pub.size)
            for pub in pubs
        ]
        data: dict[int, DataBin] = {}
        for shots in sorted({pub.shots for pub in sent}):
            places = [index for index, pub in enumerate(sent) if pub.shots == shots]
            with reseeded(inner, self._rng):
                results = inner.run([sent[index] for index in places]).result()
            for index, result in zip(places, results, strict=True):
                shape = *pubs[index].shape, pubs[index].shots
                arrays = {
                    name: BitArray(bits.array[..., :shots, :].reshape(*shape, -1), bits.num_bits)
                    for name, bits in result.data.items()
                }
                data[index] = DataBin(**arrays, shape=pubs[index].shape)
        return [data[index] for index in range(len(pubs))]

    def _run_whole(self, pub: SamplerPub) -> SamplerPubResult:
        if self.inner is None or kind_of(self.inner) == "qiskit_aer.SamplerV2":
            names = (self.inner or aer_sampler())._backend.operation_names
            circuit = translate(pub.circuit, names)
            values = pub.parameter_values.as_array(pub.circuit.parameters)
            kept = [i for i, p in enumerate(pub.circuit.parameters) if circuit.has_parameter(p)]
            pub = SamplerPub.coerce((circuit, values[..., kept]), pub.shots)
        try:
            return _result(pub, self._run_inner([pub])[0], None)
        except QiskitError:
            # Aer has methods that need no state vector, so the size is checked only afterwards.
            self._check_fits(pub.circuit.num_qubits, "the circuit, which cannot be narrowed,")
            raise

    def _run_narrowed(self, pub: SamplerPub, plan: _Narrowed) -> SamplerPubResult:
        results = iter(self._run_inner([core for _, _, core in plan.groups if core is not None]))
        # The last column stays zero, for the bits that nothing is measured into.
        width = max(plan.outputs.values(), default=-1) + 2
        bits = np.zeros((pub.size, pub.shots, width), dtype=bool)
        for rows, reduction, core in plan.groups:
            core_bits: Bits = np.zeros((len(rows), pub.shots, 0), dtype=bool)
            if core is not None:
                read = next(results)[core.circuit.cregs[0].name]
                core_bits = read.to_bool_array(order="little")
            bits[rows, :, :-1] = reduction.rebuild(core_bits, self._rng)
        registers = {
            register.name: BitArray.from_bool_array(
                bits[..., [plan.outputs.get(clbit, -1) for clbit in register]].reshape(
                    *pub.shape, pub.shots, register.size
                ),
                order="little",
            )
            for register in pub.circuit.cregs
        }
        widest = max((reduction.width for _, reduction, _ in plan.groups), default=0)
        return _result(pub, DataBin(**registers, shape=pub.shape), widest)


def _result(pub: SamplerPub, data: DataBin, core_qubits: int | None) -> SamplerPubResult:
    metadata = {"shots": pub.shots, "circuit_metadata": pub.circuit.metadata}
    return SamplerPubResult(data, {**metadata, "core_qubits": core_qubits})


def _gates_and_measurements(
    circuit: QuantumCircuit,
) -> tuple[list[Placed], dict[Clbit, int]] | None:
    """The gates and the qubit read into each bit, unless the circuit is more than that."""
    gates: list[Placed] = []
    sources: dict[Clbit, int] = {}
    measured: set[int] = set()
    touched: set[int] = set()
    for instruction, qubits in expand(circuit):
        if instruction.is_standard_gate():
            if measured and measured.intersection(qubits):
                return None
            touched.update(qubits)
            gates.append((instruction, qubits))
        elif isinstance(instruction.operation, Measure):
            sources[instruction.clbits[0]] = qubits[0]
            measured.add(qubits[0])
        elif isinstance(instruction.operation, Reset) and qubits[0] not in touched:
            continue
        elif not is_idle(instruction):
            return None
    return gates, sources
