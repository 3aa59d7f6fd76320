"""The keywords that every function which runs circuits takes, each declared once.

``docs/reference.md`` lists them.
"""

import inspect
import os
import sys
from collections.abc import Callable, Collection
from dataclasses import dataclass, fields
from functools import wraps
from numbers import Integral, Real
from typing import Any, TypeVar, cast

import numpy as np
from qiskit.providers import BackendV2

from qiskit_cc.arguments import Seed, factor, suggestion, whole_number
from qiskit_cc.errors import InputError, RunError
from qiskit_cc.files.text import PathLike
from qiskit_cc.run.ibm.jobs import MAX_SECONDS
from qiskit_cc.run.plan import Plan

Function = TypeVar("Function", bound=Callable[..., Any])
Group = TypeVar("Group")


@dataclass(frozen=True)
class Settings:
    """Where and how a run is to go. The docstring of ``learn_decoder`` explains each field.

    Raises:
        InputError: A field has a value of another kind, such as ``twirling="no"``.
    """

    backend: Any = None
    sampler: Any = None
    estimator: Any = None
    pass_manager: Any = None
    seed: Seed = None
    angle_tolerance: float | None = None
    max_queries: int | None = None
    journal: PathLike | bool | None = None
    wait: bool = True
    timeout: float | None = None
    max_execution_time: int | None = None
    twirling: bool = False
    dynamical_decoupling: bool | None = None
    noise_scale: float = 1.0
    noiseless: bool | None = None
    confirm: Callable[[Plan], bool] | bool | None = None
    progress: Callable[[str], None] | bool | None = None

    def __post_init__(self) -> None:
        for name in ("sampler", "estimator", "pass_manager"):
            _check_runnable(name, getattr(self, name))
        if self.max_queries is not None:
            self._set("max_queries", whole_number("max_queries", self.max_queries, 0))
        if self.max_execution_time is not None:
            seconds = whole_number("max_execution_time", self.max_execution_time, 1, MAX_SECONDS)
            self._set("max_execution_time", seconds)
        self._set("noise_scale", factor("noise_scale", self.noise_scale))
        if not (self.timeout is None or _is_duration(self.timeout)):
            raise InputError(f"timeout must be a number of seconds, not {self.timeout!r:.60}")
        for name in ("wait", "twirling", "dynamical_decoupling", "noiseless"):
            self._check_switch(name, "True or False")
        if not isinstance(self.journal, str | os.PathLike):
            self._check_switch("journal", "a path, True for an automatic name, or False")
        if not callable(self.confirm):
            self._check_switch("confirm", "True, to be asked, or a function that takes the Plan")
        if not callable(self.progress):
            self._check_switch("progress", "True, to print it, or a function that takes a line")

    def report(self, text: str) -> None:
        """Show a line of progress, if the caller wants it."""
        if callable(self.progress):
            self.progress(text)
        elif self.progress:
            print(f"qiskit-cc: {text}", file=sys.stderr, flush=True)

    def require_consent(self, plan: Plan) -> None:
        """Put a plan to ``confirm``, or to the user if that is True.

        Raises:
            RunError: The answer was not yes.
        """
        if not self.confirm:
            return
        answer = self.confirm(plan) if callable(self.confirm) else _ask(plan)
        if not answer:
            reason = " (confirm returned None, and has to return True)" if answer is None else ""
            raise RunError(f"the run was not confirmed{reason}, so nothing more was submitted")

    def _check_switch(self, name: str, wanted: str) -> None:
        """Make a field a plain bool. Text is refused, since ``"False"`` would count as true."""
        value = getattr(self, name)
        if value is None:
            return
        if not (isinstance(value, Integral | np.bool_) and value in (0, 1)):
            raise InputError(f"{name} must be {wanted}, not {value!r:.60}")
        self._set(name, bool(value))

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)


def _is_duration(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and float(value) >= 0


def _ask(plan: Plan) -> bool:
    """Ask through ``input``, which a notebook answers as well as a terminal."""
    print(plan)
    try:
        answer = input("Submit? [y/N] ")
    # A missing or captured standard input, and a notebook that is run unattended, raise these.
    except (EOFError, OSError, RuntimeError):
        raise InputError(
            "confirm=True asks at the keyboard, and no answer came, so nothing more was "
            "submitted; leave confirm out, or give a function that takes the Plan and returns True"
        ) from None
    return answer.strip().lower() in ("y", "yes")


def _check_runnable(name: str, value: Any) -> None:
    if value is not None and (isinstance(value, BackendV2) or not hasattr(value, "run")):
        raise InputError(
            f"{name} cannot be a {type(value).__name__}; give a V2 primitive as sampler= "
            "or estimator=, a PassManager as pass_manager=, and a backend as backend="
        )


SUBMITTING = (
    *("sampler", "estimator", "journal", "wait", "timeout", "max_execution_time"),
    *("twirling", "dynamical_decoupling", "noise_scale", "confirm", "progress"),
)
"""The settings that have no meaning where the caller runs the circuits."""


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
