"""Run circuits whole on other libraries' samplers, and steer round their faults.

Aer's Sampler ignores the values of parameters in controlled rotations, runs a circuit with no
parameters once whatever the shape of its PUB, and gives PUBs of different shots the same seed.
Under noise, its parameter sets share their randomness beyond 2,113 shots. It and Qiskit's
``BackendSamplerV2`` misread a register whose bits do not lie side by side. And Aer prunes what no
measurement follows, which can be the end of a block of control flow.
See docs/simulation.md, "What runs on Aer".
"""

import contextlib
import logging
import math
import time
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import ClassicalRegister, Clbit, QuantumCircuit
from qiskit.primitives import BitArray, DataBin, PrimitiveResult
from qiskit.primitives.containers.sampler_pub import SamplerPub

from qiskit_cc import memory
from qiskit_cc.processes import in_child
from qiskit_cc.progress import Meter, reporting_to
from qiskit_cc.scrambler.wires import busy_wires
from qiskit_cc.simulator.external.cost import SimulationCost, cost_of
from qiskit_cc.simulator.external.known_samplers import (
    describe,
    is_noiseless,
    reading_counts,
    reseeded,
)
from qiskit_cc.simulator.pubs import value_rows

# Call another library's primitive, in such a way that Ctrl-C works and failures are named.
#
# Each call gets a seed of its own, so a result does not depend on which process made it. See
# docs/simulation.md, "Time and memory".

_UNINTERRUPTED_SECONDS = 1.0
"""The longest that Ctrl-C may have to wait. Longer work goes to another process."""


class Call(NamedTuple):
    """The PUBs of one call of a primitive, and its seed."""

    pubs: list[Any]
    seed: int

    @classmethod
    def of(cls, pubs: list[Any], rng: np.random.Generator) -> "Call":
        """The call with a fresh seed."""
        return cls(pubs, int(rng.integers(2**63)))


def call_once(primitive: Any, pubs: list[Any], rng: np.random.Generator) -> PrimitiveResult:
    """Run PUBs on any local primitive, in this process, with a seed drawn from ``rng``."""
    with reading_counts(primitive) as reader, reseeded(reader, rng), _aer_failures_raised():
        return reader.run(pubs).result()


def run_calls(
    primitive: Any, calls: Sequence[Call], seconds: float
) -> Generator[PrimitiveResult, None, None]:
    """Yield the result of each call, from another process if they would hold this one up.

    Args:
        primitive: A local Sampler or Estimator.
        calls: In the order of the results.
        seconds: About how long all the calls take, or 0 if that is not known.
    """
    meter, work = Meter(len(calls)), partial(_make, primitive)
    is_long = seconds > _UNINTERRUPTED_SECONDS
    for result in in_child(work, calls, meter.advance) if is_long else map(work, calls):
        meter.advance(1)
        yield result


def _make(primitive: Any, call: Call) -> PrimitiveResult:
    return call_once(primitive, call.pubs, np.random.default_rng(call.seed))


@contextlib.contextmanager
def _aer_failures_raised() -> Iterator[None]:
    """Raise what Aer logs when it fails. Its primitives only stumble over the empty result."""
    logger, failures = logging.getLogger("qiskit_aer.backends.aerbackend"), []

    def keep(record: logging.LogRecord) -> bool:
        if is_failure := record.getMessage().startswith("Simulation failed"):
            failures.append(record.getMessage().rpartition("ERROR:")[2].strip())
        return not is_failure

    level = logger.level
    logger.setLevel(logging.WARNING)
    logger.addFilter(keep)
    try:
        yield
    except Exception as error:
        if not failures:
            raise
        raise RuntimeError(failures[0]) from error
    finally:
        logger.removeFilter(keep)
        logger.setLevel(level)


_NARROW_IT = (
    "use fewer qubits, or leave out the backend and sampler to simulate only its core, without "
    "noise"
)
_BOUND_RIGHTLY = {"rz", "rx", "ry", "p", "u", "u1", "u2", "u3", "rzz", "rxx", "ryy", "rzx"}
"""The gates in which Aer's Sampler inserts the values of parameters as it should."""
_INDEPENDENT_SHOTS = 2000
"""Under noise Aer seeds shot j of set i with seed + 2113 i + j, so more would repeat."""
_SLICE_SECONDS, _MOST_SLICES = 3.0, 100
"""To show progress, long work is cut into calls of about this length, and at most so many."""
_SLICE_PER_START = 20
"""A call lasts at least so many times what it takes to start, which so adds at most 5%."""


_SAMPLE_SECONDS, _WORTH_TIMING, _SLOW_SECONDS = 0.1, 0.4, 60
"""Budgets, in the guessed seconds of ``cost.py``: the sample that is timed, the least work that is
worth one, and the work that counts as slow if no sample can be taken."""


class _Part(NamedTuple):
    """The index of a PUB, and some of its parameter sets and shots."""

    pub: int
    sets: range
    shots: range


def checked_cost(sampler: Any, pub: SamplerPub, way_out: str = _NARROW_IT) -> SimulationCost | None:
    """``cost_of``, after refusing a PUB that does not fit in memory."""
    cost = cost_of(sampler, pub.circuit, value_rows(pub), pub.shots)
    if cost is not None:
        cost.require_state(way_out)
        memory.require_results(pub.size, pub.shots, pub.circuit.num_clbits, cost.shot_bytes)
    return cost


def whole_seconds(sampler: Any, pubs: list[SamplerPub], way_out: str = _NARROW_IT) -> float | None:
    """How long another sampler takes, timed on a sample. What does not fit is refused.

    Returns:
        None if that cannot be told, and infinity if it is too slow for a sample.
    """
    costs = [checked_cost(sampler, pub, way_out) for pub in pubs]
    known = [cost for cost in costs if cost is not None and math.isfinite(cost.seconds)]
    if not pubs or len(known) < len(pubs):
        return None if pubs else 0.0
    guess = sum(cost.seconds + cost.call_seconds for cost in known)
    if guess < _WORTH_TIMING:
        return None
    slowest, _ = max(zip(pubs, known, strict=True), key=lambda pair: pair[1].seconds)
    if slowdown := _slowdown(sampler, slowest):
        return guess * slowdown
    return math.inf if guess > _SLOW_SECONDS else None


def _slowdown(sampler: Any, pub: SamplerPub) -> float | None:
    """The time of some of a PUB's work over its guess, or None if even the least takes long."""
    rows, sets, shots = value_rows(pub), pub.size, pub.shots

    def guess(sets: int, shots: int) -> float:
        cost = cost_of(sampler, pub.circuit, rows[:sets], shots)
        return cost.seconds if cost else math.inf

    while sets > 1 and guess(sets, shots) > _SAMPLE_SECONDS:
        sets //= 2
    # Fewer shots stand for many only where the time follows them, and not on a density matrix.
    while _SAMPLE_SECONDS < guess(1, shots) > 1.5 * guess(1, shots // 2) and shots > 1:
        shots //= 2
    cost = cost_of(sampler, pub.circuit, rows[:sets], shots)
    if cost is None or cost.seconds > _UNINTERRUPTED_SECONDS:
        return None
    sample, start = SamplerPub.coerce((pub.circuit, rows[:sets]), shots), time.perf_counter()
    with reporting_to(None):
        sample_on(sampler, [sample], np.random.default_rng(0))
    return (time.perf_counter() - start) / (cost.seconds + cost.call_seconds)


def sample_on(
    sampler: Any, pubs: Sequence[SamplerPub], rng: np.random.Generator, way_out: str = _NARROW_IT
) -> list[DataBin]:
    """The data of each PUB, from another library's sampler.

    Args:
        sampler: Any local ``SamplerV2``.
        pubs: The results have their order, registers and shapes.
        rng: For the seed of each call.
        way_out: What to advise if a PUB does not fit in memory.
    """
    sent = [_as_sent(sampler, pub) for pub in pubs]
    costs = [checked_cost(sampler, pub, way_out) for pub in sent]
    parts = _parts_by_call(sampler, sent, costs)
    calls = [Call.of([_cut(sampler, sent, part) for part in call], rng) for call in parts]
    seconds = sum(cost.seconds for cost in costs if cost is not None)
    arrays = [_empty_registers(pub) for pub in sent]
    with closing(run_calls(sampler, calls, seconds)) as results:
        for call, result in zip(parts, results, strict=True):
            for (index, sets, shots), piece in zip(call, result, strict=True):
                for name, array in arrays[index].items():
                    # Twirling can give more shots than were asked for.
                    read = piece.data[name].array[..., : len(shots), :]
                    array[sets.start : sets.stop, shots.start : shots.stop] = read
    return [_data(*three) for three in zip(pubs, sent, arrays, strict=True)]


def _as_sent(sampler: Any, pub: SamplerPub) -> SamplerPub:
    """The PUB in a form that is read rightly. Without parameters, all its sets are one."""
    if describe(sampler).reads_by_position:
        pub = _with_plain_register(pub)
    if pub.circuit.num_parameters:
        return pub
    return SamplerPub(pub.circuit, shots=pub.shots * pub.size)


def _empty_registers(pub: SamplerPub) -> dict[str, np.ndarray]:
    """For each register, room for its packed bits by set and shot."""
    return {
        register.name: np.zeros((pub.size, pub.shots, math.ceil(register.size / 8)), np.uint8)
        for register in pub.circuit.cregs
    }


def _parts_by_call(
    sampler: Any, pubs: Sequence[SamplerPub], costs: Sequence[SimulationCost | None]
) -> list[list[_Part]]:
    """As few calls as can be: PUBs of equal shots share one, unless they have to be sliced."""
    calls: list[list[_Part]] = []
    for shots in sorted({pub.shots for pub in pubs}):
        together: list[_Part] = []
        for index in (index for index, pub in enumerate(pubs) if pub.shots == shots):
            slices = [_Part(index, *piece) for piece in _slices(sampler, pubs[index], costs[index])]
            if len(slices) == 1:
                together += slices
            else:
                calls += [[part] for part in slices]
        if together:
            calls.append(together)
    return [[small for part in call for small in _by_set(sampler, pubs, part)] for call in calls]


def _slices(
    sampler: Any, pub: SamplerPub, cost: SimulationCost | None
) -> list[tuple[range, range]]:
    """Sets and shots for a call each. They show progress, and keep noisy shots independent."""
    sets, shots = pub.size, pub.shots
    if cost is not None and math.isfinite(cost.seconds):
        length = max(_SLICE_SECONDS, _SLICE_PER_START * cost.call_seconds)
        count = min(cost.seconds / length, _MOST_SLICES)
        sets = math.ceil(sets / max(count, 1))
    may_overlap = describe(sampler).reads_by_position and not is_noiseless(sampler)
    if may_overlap and sets > 1 and shots > _INDEPENDENT_SHOTS:
        # One set a call and few shots a call both avoid it. Take what needs fewer calls.
        if sets * _INDEPENDENT_SHOTS < shots:
            sets = 1
        else:
            shots = _INDEPENDENT_SHOTS
    return [(a, b) for a in _ranges(pub.size, sets) for b in _ranges(pub.shots, shots)]


def _ranges(total: int, length: int) -> Iterator[range]:
    return (range(start, min(start + length, total)) for start in range(0, total, length))


def _by_set(sampler: Any, pubs: Sequence[SamplerPub], part: _Part) -> list[_Part]:
    """The part as it is, or one part for each set if the circuit has to be bound here."""
    index, sets, shots = part
    if not _needs_binding(sampler, pubs[index].circuit):
        return [part]
    return [_Part(index, range(row, row + 1), shots) for row in sets]


def _cut(sampler: Any, pubs: Sequence[SamplerPub], part: _Part) -> tuple[Any, Any, int]:
    """The PUB that is sent for a part."""
    index, sets, shots = part
    circuit, values = pubs[index].circuit, value_rows(pubs[index])[sets.start : sets.stop]
    if len(sets) == 1 and _needs_binding(sampler, circuit):
        return circuit.assign_parameters(values[0]), None, len(shots)
    return circuit, values if values.size else None, len(shots)


def _needs_binding(sampler: Any, circuit: QuantumCircuit) -> bool:
    """Whether Aer would get a parameter's value wrong, were it left to insert it."""
    if not (describe(sampler).misbinds and circuit.num_parameters):
        return False
    return circuit.has_control_flow_op() or any(
        instruction.is_parameterized() and instruction.name not in _BOUND_RIGHTLY
        for instruction in circuit.data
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
        spare = Clbit()
        circuit.add_bits([spare])
        for qubit in busy_wires(circuit):
            circuit.measure(qubit, spare)
    # No register has a name that is longer than the longest.
    name = max((r.name for r in (*circuit.qregs, *circuit.cregs)), key=len, default="") + "_all"
    circuit.add_register(ClassicalRegister(name=name, bits=circuit.clbits))
    return SamplerPub(circuit, pub.parameter_values, pub.shots)


def _data(pub: SamplerPub, sent: SamplerPub, arrays: dict[str, np.ndarray]) -> DataBin:
    """The result in the registers and the shape of the PUB that the caller gave."""
    registers, shape = pub.circuit.cregs, (*pub.shape, pub.shots)
    if len(sent.circuit.cregs) > len(registers):
        plain = sent.circuit.cregs[-1]
        bits = BitArray(arrays[plain.name], plain.size).to_bool_array(order="little")
        for register in registers:
            places = [pub.circuit.find_bit(bit).index for bit in register]
            arrays[register.name] = BitArray.from_bool_array(bits[..., places], "little").array
    shaped = {r.name: arrays[r.name].reshape(*shape, math.ceil(r.size / 8)) for r in registers}
    return DataBin(**{r.name: BitArray(shaped[r.name], r.size) for r in registers}, shape=pub.shape)
