"""The keywords that every function which runs circuits takes."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real

from qiskit_cc.arguments.values import whole_number
from qiskit_cc.errors import InputError
from qiskit_cc.execution.ibm.jobs import MAX_SECONDS
from qiskit_cc.execution.plan import Plan
from qiskit_cc.files.text import PathLike


@dataclass(frozen=True)
class RunOptions:
    """``docs/reference.md`` explains each."""

    max_queries: int | None = None
    journal: PathLike | bool | None = None
    wait: bool = True
    timeout: float | None = None
    max_execution_time: int | None = None
    twirling: bool = False
    dynamical_decoupling: bool = False
    noiseless: bool | None = None
    confirm: Callable[[Plan], bool] | None = None
    progress: Callable[[str], None] | None = None

    def __post_init__(self) -> None:
        if self.max_queries is not None:
            whole_number("max_queries", self.max_queries, 0)
        if self.max_execution_time is not None:
            whole_number("max_execution_time", self.max_execution_time, 1, MAX_SECONDS)
        if self.timeout is not None and not (isinstance(self.timeout, Real) and self.timeout >= 0):
            raise InputError(f"timeout must be a number of seconds, not {self.timeout!r}")

    def report(self, text: str) -> None:
        """Show a line of progress, if the caller wants it."""
        if self.progress is not None:
            self.progress(text)
