"""Read the answer to a request: a primitive's result, or counts from anywhere."""

import re
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
from qiskit.primitives import BitArray, PrimitiveResult, PubResult
from qiskit.result import Result

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.gf2 import Bits
from qiskit_cc.errors import InputError
from qiskit_cc.requests import Record, Request, Template

_MAX_BITS = 2**32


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
    return list(answer)


def read_answer(request: Request, answer: Any, *, reverse_bits: bool = False) -> Record:
    """The record of a request and its answer, which may have any number of shots.

    Raises:
        InputError: The answer has another number of results or of bits than the request.
    """
    parts = parts_of(answer)
    if request.precision is not None:
        return _read_means(request, parts)
    sets: list[Bits] = []
    for index, part in enumerate(parts):
        if isinstance(part, Mapping):
            sets.append(_read_counts(part, request.template, f"result {index}", len(parts)))
        elif isinstance(part, PubResult):
            sets.extend(_read_bit_arrays(part, request.template))
        else:
            raise InputError(
                f"result {index} is a {type(part).__name__}; give one dict of counts for each "
                "circuit, as get_counts() returns it"
            )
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


def _read_bit_arrays(result: PubResult, template: Template) -> Bits:
    """Bits by set, shot and classical bit."""
    arrays = {name: data for name, data in result.data.items() if isinstance(data, BitArray)}
    # Another stack may have renamed the registers, and then their order is all there is.
    names = template.registers if arrays.keys() >= set(template.registers) else list(arrays)
    width = sum(arrays[name].num_bits for name in names)
    if template.num_bits not in (None, width):
        raise _wrong_width("the result", width, template)
    bits = np.concatenate([arrays[name].to_bool_array(order="little") for name in names], -1)
    return bits.reshape(result.data.size, *bits.shape[-2:])


def _read_counts(counts: Mapping[Any, Any], template: Template, what: str, among: int) -> Bits:
    """A row of bits for each shot."""
    width = template.num_bits or 0
    for key, count in counts.items():
        if isinstance(count, bool) or not isinstance(count, Real) or count < 0 or count % 1 != 0:
            raise InputError(
                f"{what} counts {key!r:.60} {count!r:.60} times; counts are whole numbers of "
                "shots, not probabilities"
            )
    repeats = [int(count) for count in counts.values()]
    if sum(repeats) * width * among > _MAX_BITS:
        raise InputError(f"{what} has {sum(repeats):,} shots, too many to hold; check the counts")
    outcomes = [_read_outcome(key, template, what) for key in counts]
    return np.repeat(gf2.to_bits(outcomes, width), repeats, axis=0)


def _read_outcome(key: Any, template: Template, what: str) -> int:
    """A key of counts. Classical bit 0 is its last digit, as everywhere in Qiskit."""
    text = "".join(str(key).split()).replace("_", "").lower()
    if isinstance(key, Integral) and int(key) >= 0:
        outcome = int(key)
    elif re.fullmatch("0x[0-9a-f]+|0b[01]+", text):
        outcome = int(text, 0)
    elif re.fullmatch("[01]+", text):
        if len(text) != template.num_bits:
            raise _wrong_width(what, len(text), template)
        return int(text, 2)
    else:
        raise InputError(
            f"{what} has the outcome {key!r:.60}; write bits such as '0110', or a hexadecimal "
            "number such as '0x6'"
        )
    if outcome.bit_length() > (template.num_bits or 0):
        raise _wrong_width(what, outcome.bit_length(), template)
    return outcome
