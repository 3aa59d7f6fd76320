"""The keywords that several entrances share, each declared once as the field of a dataclass."""

import inspect
from collections.abc import Callable
from dataclasses import fields
from typing import Any, TypeVar

from qiskit_cc.arguments.values import suggestion

Function = TypeVar("Function", bound=Callable[..., Any])


def spelled_out(*groups: type) -> Callable[[Function], Function]:
    """Make ``help()`` show the fields of these dataclasses in place of ``**options``."""

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        shared = [
            inspect.Parameter(f.name, inspect.Parameter.KEYWORD_ONLY, default=f.default)
            for group in groups
            for f in fields(group)
        ]
        function.__dict__["__signature__"] = signature.replace(parameters=own + shared)
        return function

    return decorate


def sort_keywords(
    function: Callable[..., Any], options: dict[str, Any], *groups: type
) -> list[Any]:
    """An instance of each dataclass from a function's ``**options``. None means the default."""
    known = inspect.signature(function).parameters
    for key in options.keys() - known.keys():
        raise TypeError(f"unknown keyword {key!r}{suggestion(key, known)}")
    given = {key: value for key, value in options.items() if value is not None}
    return [
        group(**{f.name: given[f.name] for f in fields(group) if f.name in given})
        for group in groups
    ]
