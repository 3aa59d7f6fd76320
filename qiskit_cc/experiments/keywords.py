"""The keywords that several entrances share, each declared once as the field of a dataclass.

``docs/reference.md`` lists them.
"""

import inspect
from collections.abc import Callable
from dataclasses import fields
from typing import Any, TypeVar

from qiskit_cc.arguments.values import suggestion

Function = TypeVar("Function", bound=Callable[..., Any])
Group = TypeVar("Group")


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


def check_keywords(function: Callable[..., Any], options: dict[str, Any]) -> None:
    """Refuse, as Python would, what a ``spelled_out`` function's signature does not show."""
    known = inspect.signature(function).parameters
    for key in options:
        if key not in known:
            raise TypeError(f"unknown keyword {key!r}{suggestion(key, known)}")


def from_keywords(group: type[Group], options: dict[str, Any]) -> Group:
    """A dataclass made of those options that are its fields. None means the default."""
    names = inspect.signature(group).parameters
    return group(**{name: options[name] for name in names if options.get(name) is not None})
