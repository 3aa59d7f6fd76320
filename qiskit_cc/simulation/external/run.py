"""Run circuits whole on other libraries' samplers, and steer round their faults.

Aer's Sampler ignores the values of parameters in controlled rotations, runs a circuit with no
parameters once whatever the shape of its PUB, and gives PUBs of different shots the same seed.
Under noise, its parameter sets share their randomness beyond 2,113 shots. It and Qiskit's
``BackendSamplerV2`` misread a register whose bits do not lie side by side. And Aer prunes what no
measurement follows, which can be the end of a block of control flow.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from typing import Any

import numpy as np
from qiskit.circuit import ClassicalRegister, Clbit, QuantumCircuit
from qiskit.primitives import (
    BaseSamplerV2,
    BitArray,
    DataBin,
    PrimitiveJob,
    SamplerPubLike,
)
from qiskit.primitives.containers.sampler_pub import SamplerPub

from qiskit_cc.compiling.costs import active_qubits
from qiskit_cc.simulation import memory
from qiskit_cc.simulation.external.calls import run_calls
from qiskit_cc.simulation.external.cost import Size, size_up
from qiskit_cc.simulation.external.known_samplers import aer_options, is_noiseless, kind_of
from qiskit_cc.simulation.pubs import coerce_pubs, finished_job, pub_result, value_rows

NARROW_IT = "use fewer qubits, or leave out the backend and sampler to simulate only its core"
_BOUND_RIGHTLY = {"rz", "rx", "ry", "p", "u", "u1", "u2", "u3", "rzz", "rxx", "ryy", "rzx"}
_INDEPENDENT_SHOTS = 2000
_SLICE_SECONDS, _MOST_SLICES = 3.0, 100


class BackendSampler(BaseSamplerV2):
    """A simulator's own sampler, with its faults avoided and its jobs sized up first."""

    def __init__(self, inner: BaseSamplerV2) -> None:
        self.inner = inner
        self._rng = np.random.default_rng()

    def run(self, pubs: Iterable[SamplerPubLike], *, shots: int | None = None) -> PrimitiveJob:
        """Sample the PUBs. The work is done before this returns."""
        coerced = coerce_pubs(pubs, 1024 if shots is None else shots)
        data = sample_on(self.inner, coerced, self._rng)
        return finished_job([pub_result(*pair) for pair in zip(coerced, data, strict=True)])


def checked_size(sampler: Any, pub: SamplerPub, way_out: str = NARROW_IT) -> Size | None:
    """``size_up``, after refusing a PUB that does not fit in memory."""
    size = size_up(sampler, pub.circuit, value_rows(pub), pub.shots)
    if size is not None:
        size.require_state(way_out)
        memory.require_results(pub.size, pub.shots, pub.circuit.num_clbits, size.shot_bytes)
    return size


def sample_on(
    sampler: Any, pubs: Sequence[SamplerPub], rng: np.random.Generator, way_out: str = NARROW_IT
) -> list[DataBin]:
    """The data of each PUB. A sampler that is not known gets as few calls as can be."""
    sent = [_with_plain_register(pub) if _reads_by_position(sampler) else pub for pub in pubs]
    sent = [
        pub if pub.circuit.num_parameters else SamplerPub(pub.circuit, shots=pub.shots * pub.size)
        for pub in sent
    ]
    sizes = [checked_size(sampler, pub, way_out) for pub in sent]
    parts: list[list[_Part]] = []
    for shots in sorted({pub.shots for pub in sent}):
        together: list[_Part] = []
        for index in (index for index, pub in enumerate(sent) if pub.shots == shots):
            slices = _slices(sampler, sent[index], sizes[index])
            if len(slices) == 1:
                together.append((index, *slices[0]))
            else:
                parts += [[(index, *piece)] for piece in slices]
        parts += [together] if together else []
    parts = [[small for part in call for small in _by_set(sampler, sent, part)] for call in parts]
    calls = [([_cut(sampler, sent, part) for part in call], _seed(rng)) for call in parts]
    seconds = sum(size.seconds for size in sizes if size is not None)
    arrays = [
        {
            register.name: np.zeros((pub.size, pub.shots, -(-register.size // 8)), np.uint8)
            for register in pub.circuit.cregs
        }
        for pub in sent
    ]
    with closing(run_calls(sampler, calls, seconds)) as results:
        for call, result in zip(parts, results, strict=True):
            for (index, sets, shots), piece in zip(call, result, strict=True):
                for name, array in arrays[index].items():
                    # Twirling can give more shots than were asked for.
                    read = piece.data[name].array[..., : len(shots), :]
                    array[sets.start : sets.stop, shots.start : shots.stop] = read
    return [_data(*three) for three in zip(pubs, sent, arrays, strict=True)]


_Part = tuple[int, range, range]
"""The index of a PUB, and some of its parameter sets and shots."""


def _slices(sampler: Any, pub: SamplerPub, size: Size | None) -> list[tuple[range, range]]:
    """Parts for a call each. They show progress, and keep the shots under noise independent."""
    sets, shots = pub.size, pub.shots
    if size is not None and math.isfinite(size.seconds):
        count = min(size.seconds / max(_SLICE_SECONDS, 20 * size.call_seconds), _MOST_SLICES)
        sets = math.ceil(sets / max(count, 1))
    may_overlap = _reads_by_position(sampler) and not is_noiseless(sampler)
    if may_overlap and sets > 1 and shots > _INDEPENDENT_SHOTS:
        if sets * _INDEPENDENT_SHOTS < shots:
            sets = 1
        else:
            shots = _INDEPENDENT_SHOTS
    return [(a, b) for a in _ranges(pub.size, sets) for b in _ranges(pub.shots, shots)]


def _ranges(total: int, length: int) -> Iterator[range]:
    return (range(start, min(start + length, total)) for start in range(0, total, length))


def _by_set(sampler: Any, pubs: Sequence[SamplerPub], part: _Part) -> list[_Part]:
    index, sets, shots = part
    if not _needs_binding(sampler, pubs[index].circuit):
        return [part]
    return [(index, range(row, row + 1), shots) for row in sets]


def _cut(sampler: Any, pubs: Sequence[SamplerPub], part: _Part) -> tuple[Any, Any, int]:
    index, sets, shots = part
    circuit, values = pubs[index].circuit, value_rows(pubs[index])[sets.start : sets.stop]
    if len(sets) == 1 and _needs_binding(sampler, circuit):
        return circuit.assign_parameters(values[0]), None, len(shots)
    return circuit, values if values.size else None, len(shots)


def _needs_binding(sampler: Any, circuit: QuantumCircuit) -> bool:
    """Whether Aer would get a parameter's value wrong, were it left to insert it."""
    if kind_of(sampler) != "qiskit_aer.SamplerV2" or not circuit.num_parameters:
        return False
    return circuit.has_control_flow_op() or any(
        instruction.is_parameterized() and instruction.name not in _BOUND_RIGHTLY
        for instruction in circuit.data
    )


def _reads_by_position(sampler: Any) -> bool:
    return aer_options(sampler) is not None or kind_of(sampler) in (
        "qiskit.BackendSamplerV2",
        "qiskit_aer.SamplerV2",
    )


def _with_plain_register(pub: SamplerPub) -> SamplerPub:
    """Add a register of all bits, if some other one is not a run of neighbours.

    Control flow gets one too, with a spare bit that all qubits are measured into at the end.
    """
    circuit, branches = pub.circuit, pub.circuit.has_control_flow_op()
    places = ([circuit.find_bit(bit).index for bit in register] for register in circuit.cregs)
    if not branches and all((np.diff(indices) == 1).all() for indices in places):
        return pub
    circuit = circuit.copy()
    if branches:
        circuit.add_bits([spare := Clbit()])
        for qubit in active_qubits(circuit):
            circuit.measure(qubit, spare)
    name = max((r.name for r in (*circuit.qregs, *circuit.cregs)), key=len, default="") + "_all"
    circuit.add_register(ClassicalRegister(name=name, bits=circuit.clbits))
    return SamplerPub(circuit, pub.parameter_values, pub.shots)


def _data(pub: SamplerPub, sent: SamplerPub, arrays: dict[str, np.ndarray]) -> DataBin:
    registers, shape = pub.circuit.cregs, (*pub.shape, pub.shots)
    if len(sent.circuit.cregs) > len(registers):
        plain = sent.circuit.cregs[-1]
        bits = BitArray(arrays[plain.name], plain.size).to_bool_array(order="little")
        for register in registers:
            places = [pub.circuit.find_bit(bit).index for bit in register]
            arrays[register.name] = BitArray.from_bool_array(bits[..., places], "little").array
    shaped = {r.name: arrays[r.name].reshape(*shape, -(-r.size // 8)) for r in registers}
    return DataBin(**{r.name: BitArray(shaped[r.name], r.size) for r in registers}, shape=pub.shape)


def _seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**63))
