"""Read the answer to a request: a primitive's result, or counts and shots from any toolkit.

One rule gives the order: classical bit 0 is the last character of an outcome, as in Qiskit, and a
list of bits is read as the string that it spells. A form that could mean two things is refused,
since misread bits give a wrong result and no error. See ``docs/elsewhere.md``.
"""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, PubResult
from qiskit.result import Result

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.gf2 import Bits
from qiskit_cc.errors import InputError
from qiskit_cc.files.outcomes import Histogram, read_outcomes
from qiskit_cc.requests import Record, Request, Template

_MAX_BITS = 2**32  # A budget on memory: a job's bits are held one to a byte, so this is 4 GiB.
_FLIPS = "measurement_flips."  # Before a register's name, in a result of IBM's Executor.


def parts_of(answer: Any) -> list[Any]:
    """An answer as a list, with an item for each PUB."""
    if isinstance(answer, Result):
        answer = answer.get_counts()
    if isinstance(answer, Mapping | PubResult):
        answer = [answer]
    if isinstance(answer, str | bytes) or not isinstance(answer, Iterable | PrimitiveResult):
        raise InputError(
            f"the result must be a PrimitiveResult or a list of counts, not "
            f"{type(answer).__name__}; for a job, pass job.result()"
        )
    parts = []
    for part in answer:  # The circuits may have been run as several jobs.
        parts += parts_of(part) if isinstance(part, Result | PrimitiveResult) else [part]
    return parts


def read_answer(request: Request, answer: Any, *, reverse_bits: bool = False) -> Record:
    """The record of a request and its answer, which may have any number of shots.

    Args:
        request: The job that was run.
        answer: A ``PrimitiveResult``, or for each circuit its counts or a list of its shots.
        reverse_bits: Classical bit 0 is the first character of an outcome.

    Raises:
        InputError: The answer has another number of results or of bits than the request, or is in
            a form that cannot be read. The message names that form.
    """
    parts = parts_of(answer)
    if request.precision is not None:
        return _read_means(request, parts)
    template = request.template
    if parts and all(_is_from_executor(part, template) for part in parts):
        _check_order_is_known(reverse_bits)
        parts = [_from_executor(part, request, len(parts)) for part in parts]
    parts = [_unwrapped(part, template, reverse_bits) for part in parts]
    _check_bare_numbers(parts, request)
    written = {
        index: read_outcomes(part, f"result {index}")
        for index, part in enumerate(parts)
        if not isinstance(part, DataBin)
    }
    _check_widths(written, template)
    total = sum(sum(outcomes.counts) for outcomes in written.values())
    if total * (template.num_bits or 0) > _MAX_BITS:
        raise InputError(f"the results have {total:,} shots, too many to hold; check the counts")

    sets: list[Bits] = []
    for index, part in enumerate(parts):
        if index in written:
            rows = gf2.to_bits(written[index].numbers, template.num_bits or 0)
            sets.append(np.repeat(rows, written[index].counts, axis=0))
        else:
            sets.extend(_read_bit_arrays(part, template))
    _check_number(len(sets), request)
    shots = np.array([len(bits) for bits in sets], dtype=np.int64)
    if not shots.all():
        raise InputError(f"result {shots.argmin()} has no shots; run each circuit at least once")
    bits = np.concatenate(sets)
    return Record(request, shots, bits[:, ::-1] if reverse_bits else bits)


def repeats(record: Record, answer: Any, *, reverse_bits: bool = False) -> bool:
    """Whether an answer is, bit for bit, the one that a record already holds."""
    try:
        again = read_answer(record.request, answer, reverse_bits=reverse_bits)
    except InputError:
        return False
    return np.array_equal(again.shots, record.shots) and np.array_equal(again.bits, record.bits)


def _check_number(found: int, request: Request) -> None:
    if found != len(request.turns):
        raise InputError(
            f"the job has {len(request.turns)} circuits but there are results for {found}; give "
            "one result for each circuit of the last job, in order"
        )


def _wrong_width(what: str, found: int, template: Template) -> InputError:
    return InputError(
        f"{what} has {found} bits but the circuits of this job measure {template.num_bits}; "
        "give the results of the last job, with its own classical bits alone"
    )


def _read_means(request: Request, parts: list[Any]) -> Record:
    if not all(isinstance(part, PubResult) and "evs" in part.data for part in parts):
        raise InputError("this job is for an Estimator; give the Estimator's PrimitiveResult")
    values = np.array([value for part in parts for value in np.ravel(part.data.evs)], dtype=float)
    _check_number(len(values), request)
    return Record(request, np.full(len(values), request.shots), values=values)


def _read_bit_arrays(data: DataBin, template: Template) -> Bits:
    """Bits by set, shot and classical bit."""
    arrays = {name: array for name, array in data.items() if isinstance(array, BitArray)}
    if not arrays:
        raise InputError("this result holds no bits, and the job needs them; run it on a Sampler")
    # Another stack may have renamed the registers, and then their order is all there is.
    names = template.registers if arrays.keys() >= set(template.registers) else list(arrays)
    width = sum(arrays[name].num_bits for name in names)
    if template.num_bits not in (None, width):
        raise _wrong_width("the result", width, template)
    bits = np.concatenate([arrays[name].to_bool_array(order="little") for name in names], -1)
    return bits.reshape(data.size, *bits.shape[-2:])


def _check_order_is_known(reverse_bits: bool) -> None:
    if reverse_bits:
        raise InputError(
            "the form of these results tells the order of their bits; leave out reverse_bits, or "
            "--reverse-bits"
        )


def _is_from_executor(part: Any, template: Template) -> bool:
    """Its items map the names of registers to NumPy arrays of booleans."""
    if not isinstance(part, Mapping):
        return False
    has_flips = any(str(key).startswith(_FLIPS) for key in part)
    bits = part.get(template.registers[0])
    is_item = type(part).__name__ == "QuantumProgramItemResult"
    return is_item or has_flips or (isinstance(bits, np.ndarray) and bits.dtype == bool)


def _from_executor(item: Mapping[str, Any], request: Request, items: int) -> DataBin:
    """One item of a result of IBM's Executor, whose arrays have bit 0 first.

    The last two axes are the shots and the bits. Before them come the parameter sets, unless each
    has its own item, and the twirls, whose flips of the measured bits are undone here.
    """
    sets, arrays = len(request.turns), {}
    for name in request.template.registers:
        if name not in item:
            raise InputError(f"an item of the Executor's result lacks the register {name!r}")
        bits, flips = np.asarray(item[name], bool), np.asarray(item.get(_FLIPS + name, 0), bool)
        fits = flips.ndim == 0 or flips.shape == (*bits.shape[:-2], 1, *bits.shape[-1:])
        if bits.ndim < 2 or not (bits.size and fits):
            raise InputError(
                f"an item of the Executor's result has bits of the shape {bits.shape} and flips of "
                f"the shape {flips.shape}; give the result as the Executor returned it"
            )
        bits = bits ^ flips
        shape = bits.shape[:-2]
        if items == sets:
            bits = bits[None]
        elif shape.count(sets) == 1:
            bits = np.moveaxis(bits, shape.index(sets), 0)
        elif len(shape) != 1 or _FLIPS + name in item:
            raise InputError(
                f"an item of the Executor's result has the shape {shape}, which does not tell the "
                f"job's {sets} circuits from their twirls; give an item for each circuit"
            )
        arrays[name] = BitArray.from_bool_array(
            bits.reshape(len(bits), -1, bits.shape[-1]), "little"
        )
    return DataBin(**arrays, shape=(len(bits),))


def _unwrapped(part: Any, template: Template, reverse_bits: bool) -> Any:
    """One result as a ``DataBin``, as counts or as shots, without what a toolkit put round it."""
    if isinstance(part, PubResult | DataBin):
        return part.data if isinstance(part, PubResult) else part
    if isinstance(part, BitArray):
        return DataBin(bits=part, shape=part.shape)
    if isinstance(part, np.ndarray):
        return part.tolist()
    if not isinstance(part, Mapping) or not any(map(_is_collection, part.values())):
        return part
    # Cirq has a column of shots for each classical bit, under the register's name and its index.
    columns = [f"{template.registers[0]}_{bit}" for bit in range(template.num_bits or 0)]
    if part.keys() == set(columns):
        _check_order_is_known(reverse_bits)
        try:
            return np.column_stack([part[name] for name in reversed(columns)]).tolist()
        except ValueError:
            raise InputError("the bits of one result differ in their numbers of shots") from None
    if len(part) == 1:  # The name of the one register.
        (register,) = part.values()
        return _unwrapped(register, template, reverse_bits)
    raise InputError(
        f"a result has the fields {list(part)!r:.80}, where outcomes were expected; give only the "
        f"field with the counts or the shots, for the {template.num_bits} bits of this job"
    )


def _is_collection(value: Any) -> bool:
    return isinstance(value, list | tuple | Mapping | np.ndarray | BitArray)


def _check_bare_numbers(parts: list[Any], request: Request) -> None:
    """A list of numbers gives a shot in each, unless it could as well be something else."""
    bare = {
        index: part
        for index, part in enumerate(parts)
        if isinstance(part, list | tuple) and part and all(isinstance(n, Real) for n in part)
    }
    if not bare:
        return
    width, lists = request.template.num_bits or 0, bare.values()
    if any(number % 1 for numbers in lists for number in numbers):
        meaning = "look like probabilities"
    elif width > 1 and all(len(numbers) == width and set(numbers) <= {0, 1} for numbers in lists):
        meaning = "could be shots, or the bits of one shot"
    elif all(len(numbers) == 2**width and sum(numbers) == request.shots for numbers in lists):
        meaning = "could be shots, or the count of each outcome"
    elif len(bare) < len(parts):
        meaning = "stand among results of another form"
    else:
        return
    raise InputError(
        f"result {min(bare)} is a list of bare numbers, which {meaning}; give counts such as "
        '{"0110": 3}, or a list of shots such as ["0110"] or [[0, 1, 1, 0]]'
    )


def _check_widths(results: dict[int, Histogram], template: Template) -> None:
    """Each outcome must have the job's width, unless all are written without leading zeros.

    That shows in the job as a whole: no string but "0" starts with a zero, and some string has the
    full width, which rules out both a narrower job and decimal numbers.
    """
    width = template.num_bits or 0
    strings = {
        value for item in results.values() for value in item.values if isinstance(value, str)
    }
    is_unpadded = all(text == "0" or text.startswith("1") for text in strings)
    may_be_short = is_unpadded and any(len(text) == width for text in strings)
    for index, outcomes in results.items():
        for value, found in zip(outcomes.values, outcomes.widths, strict=True):
            is_short = isinstance(value, str) and found < width and not may_be_short
            if is_short and is_unpadded:
                raise InputError(
                    f"result {index} has {found} bits but the circuits of this job measure "
                    f"{width}; if leading zeros were left out, write all {width} bits of each "
                    "outcome, and otherwise give the results of the last job"
                )
            if is_short or found > width:
                raise _wrong_width(f"result {index}", found, template)
