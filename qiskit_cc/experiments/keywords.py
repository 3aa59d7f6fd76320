"""The keywords that several entrances share, each declared once as the field of a dataclass.

``docs/reference.md`` lists them.
"""

import inspect
from collections.abc import Callable, Collection
from dataclasses import dataclass, fields
from functools import wraps
from typing import Any, TypeVar, cast

from qiskit_cc.arguments.values import Seed, suggestion
from qiskit_cc.execution.options import RunOptions
from qiskit_cc.learning.task import FAILURE_PROBABILITY, TOLERANCE, MethodOptions

Function = TypeVar("Function", bound=Callable[..., Any])
Group = TypeVar("Group")


@dataclass(frozen=True)
class Settings:
    """What to learn with, and where. The docstring of ``learn_decoder`` explains each field."""

    method: str = "auto"
    backend: Any = None
    sampler: Any = None
    estimator: Any = None
    pass_manager: Any = None
    seed: Seed = None
    tolerance: float = TOLERANCE
    failure_probability: float = FAILURE_PROBABILITY
    angle_tolerance: float | None = None


LEARNING = (Settings, MethodOptions, RunOptions)
"""All keywords of a learning run."""


def takes(*groups: type, without: Collection[str] = ()) -> Callable[[Function], Function]:
    """Make a function's ``**options`` the fields of these dataclasses, in ``help()`` too."""

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        shared = [
            inspect.Parameter(f.name, inspect.Parameter.KEYWORD_ONLY, default=f.default)
            for group in groups
            for f in fields(group)
            if f.name not in without
        ]

        @wraps(function)
        def checked(*arguments: Any, **options: Any) -> Any:
            check_keywords(checked, options)
            return function(*arguments, **options)

        checked.__dict__["__signature__"] = signature.replace(parameters=own + shared)
        return cast(Function, checked)

    return decorate


def check_keywords(function: Callable[..., Any], options: dict[str, Any]) -> None:
    """Refuse, as Python would, what a function's signature does not show."""
    known = inspect.signature(function).parameters
    for key in options:
        if key not in known:
            raise TypeError(f"unknown keyword {key!r}{suggestion(key, known)}")


def from_keywords(group: type[Group], options: dict[str, Any]) -> Group:
    """A dataclass made of those options that are its fields. None means the default."""
    names = inspect.signature(group).parameters
    return group(**{name: options[name] for name in names if options.get(name) is not None})
