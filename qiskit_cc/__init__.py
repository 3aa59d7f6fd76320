"""Learn Clifford decoders for unknown quantum scramblers.

The names in ``__all__`` are the public interface, and ``public.py`` lists them. Every submodule is
private. The names load at their first use, so that the command can take charge of Ctrl-C before
Qiskit is imported.
"""

from importlib import import_module as _import_module
from importlib.util import find_spec as _find_spec

TYPE_CHECKING = False  # Type checkers take it for true, and ``typing`` need not be imported.
if TYPE_CHECKING:
    from qiskit_cc.public import *  # noqa: F403
del TYPE_CHECKING

__version__ = "0.2.0"


def _load() -> None:
    public = _import_module("qiskit_cc.public")
    globals().update({name: getattr(public, name) for name in [*public.__all__, "__all__"]})


def __getattr__(name: str) -> object:
    is_submodule = name.isidentifier() and _find_spec(f"qiskit_cc.{name}") is not None
    if name == "__all__" or not (name.startswith("_") or is_submodule):
        _load()
    if name not in globals():
        raise AttributeError(f"module 'qiskit_cc' has no attribute {name!r}")
    return globals()[name]


def __dir__() -> list[str]:
    _load()
    return sorted(globals())
