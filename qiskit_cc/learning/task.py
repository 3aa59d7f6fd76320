"""What a method is asked to learn. It holds no scrambler: a method cannot look at one.

``docs/reference.md`` gives the meaning of each setting.
"""

from dataclasses import dataclass, fields, replace
from typing import Any

from qiskit_cc.arguments.values import fraction, one_of, whole_number
from qiskit_cc.errors import InputError
from qiskit_cc.inputs.wires import WireMap
from qiskit_cc.results import standard_errors

TOLERANCE = 0.1
"""The default: a fifth of the 1 - R² that a T gate leaves, at about 200 Bell shots."""
FAILURE_PROBABILITY = 1e-3
"""The default. Shots grow only with its logarithm."""
_LEAST_TOLERANCE = 1e-6
"""The Bell method needs over 10 / tolerance shots."""
_LEAST_FAILURE = 1e-100
"""Keeps the ratios that size a run well within the range of a float."""
METHODS = ("auto", "bell", "spectral", "robust", "paper")
MAX_SPECTRAL_MESSAGE = 4
"""A decoder's fidelity sums 4^|A| entries, which the choice among decoders goes through."""
MAX_TOMOGRAPHY_CORE = 5
"""Tomography takes 250 · 4^c shots, which is a quarter of a million here."""

_METHODS_OF = {
    "shots": ("robust", "spectral", "auto"),
    "max_shots": METHODS,
    "max_t": ("paper",),
    "retries": ("paper",),
    "pauli_shots": ("paper",),
    "precision": ("paper",),
}
"""The methods that take each option. The first is the one that an error suggests."""
_LEAST = {"shots": 16, "max_shots": 1000, "max_t": 0, "retries": 1, "pauli_shots": 2}
"""Below these an option has no meaning, or leaves too few shots to confirm even one pair."""


@dataclass(frozen=True)
class MethodOptions:
    """The constants of single methods. None selects the default. See ``docs/reference.md``."""

    shots: int | None = None
    max_shots: int | None = None
    max_t: int | None = None
    retries: int | None = None
    pauli_shots: int | None = None
    precision: float | str | None = None

    def __post_init__(self) -> None:
        for key, value in self.given().items():
            if key in _LEAST:
                object.__setattr__(self, key, whole_number(key, value, _LEAST[key]))
            elif value != "paper":
                object.__setattr__(self, key, fraction(key, value))
        if self.shots and self.max_shots:
            raise InputError("shots fixes the number of shots, and max_shots caps it; give one")

    def given(self) -> dict[str, Any]:
        """Those that are not None."""
        return {key: value for key, value in vars(self).items() if value is not None}


@dataclass(frozen=True)
class Task:
    """The sizes, the method and how sure to be.

    Attributes:
        message: None if only the preserved group is wanted.
        method: ``"auto"`` remains only for an exact run, whose data decide how it goes on.
        noiseless: The run is known, or declared, to be exact.
        estimator: Transfer-matrix entries are measured by an Estimator.
        observed: The outputs that are measured, the readout among them. None is the readout.
        wires: Those that circuits are built on, if others are idle.
        angle_tolerance: What the scrambler's angles were snapped with, for a resumed run.
        assumed_exact: ``noiseless`` rests on the caller's word or on a default, and nothing known
            of the machine confirms it. It shapes advice alone, so no journal's settings hold it.
    """

    num_qubits: int
    message: tuple[int, ...] | None
    readout: tuple[int, ...]
    method: str
    noiseless: bool
    estimator: bool = False
    tolerance: float = TOLERANCE
    failure_probability: float = FAILURE_PROBABILITY
    options: MethodOptions = MethodOptions()
    observed: tuple[int, ...] | None = None
    wires: tuple[int, ...] | None = None
    angle_tolerance: float | None = None
    assumed_exact: bool = False

    def __post_init__(self) -> None:
        one_of("method", self.method, METHODS)
        for key in ("tolerance", "failure_probability"):
            object.__setattr__(self, key, fraction(key, getattr(self, key)))
        if self.tolerance < _LEAST_TOLERANCE:
            raise InputError(
                f"tolerance {self.tolerance:g} would need over 10^7 shots; use at least 1e-6"
            )
        if self.failure_probability < _LEAST_FAILURE:
            raise InputError(f"failure_probability is too small; use at least {_LEAST_FAILURE:g}")
        if self.method == "auto":
            object.__setattr__(self, "method", self._automatic_method())
        if self.method == "spectral" and len(self.message or ()) > MAX_SPECTRAL_MESSAGE:
            raise InputError(
                f"the spectral method serves messages of up to {MAX_SPECTRAL_MESSAGE} qubits, not "
                f"{len(self.message or ())}; use a smaller message, or method='auto'"
            )
        for key in self.options.given():
            if self.method not in _METHODS_OF[key]:
                owner, used = _METHODS_OF[key][0], self.method.replace("auto", "bell")
                raise InputError(
                    f"{key} belongs to the {owner} method, and this run uses the {used} method; "
                    f"leave it out or pass method={owner!r}"
                )

    @property
    def errors(self) -> float:
        """The standard errors that shot noise passes with the ``failure_probability``."""
        return standard_errors(self.failure_probability)

    @property
    def measured(self) -> tuple[int, ...]:
        """The outputs that circuits measure, in the order of their bits."""
        return self.observed or self.readout

    @property
    def starts_exactly(self) -> bool:
        """Whether G comes from the Bell method's jobs, which need a run without noise."""
        return self.noiseless and self.method != "robust"

    @property
    def wire_map(self) -> WireMap:
        """The renumbering onto the wires that circuits are built on."""
        return WireMap.of(self.wires, self.num_qubits)

    def narrowed(self) -> "Task":
        """The task as a method sees it: on the wires in use, numbered from 0."""
        if self.wires is None:
            return self
        wires = self.wire_map
        return replace(
            self,
            num_qubits=wires.width,
            message=self.message and wires.narrow_qubits(self.message),
            readout=wires.narrow_qubits(self.readout),
            observed=self.observed and wires.narrow_qubits(self.observed),
            wires=None,
        )

    def _automatic_method(self) -> str:
        small = self.message is not None and len(self.message) <= MAX_SPECTRAL_MESSAGE
        if self.noiseless:
            return "auto" if small else "bell"
        return "spectral" if small and self.options.shots is None else "robust"

    def to_settings(self) -> dict[str, Any]:
        """The task as plain data, for a journal."""
        plain = {**vars(self), **vars(self.options)}
        del plain["options"], plain["assumed_exact"]
        for key in ("observed", "wires", "angle_tolerance"):
            if plain[key] is None:
                del plain[key]
        return {key: list(v) if isinstance(v, tuple) else v for key, v in plain.items()}

    @classmethod
    def from_settings(cls, settings: dict[str, Any]) -> "Task":
        """The inverse of ``to_settings``."""
        message, wires = settings["message"], settings.get("wires")
        return cls(
            num_qubits=settings["num_qubits"],
            message=None if message is None else tuple(message),
            readout=tuple(settings["readout"]),
            method=settings["method"],
            noiseless=settings["noiseless"],
            estimator=settings["estimator"],
            tolerance=settings["tolerance"],
            failure_probability=settings["failure_probability"],
            options=MethodOptions(**{f.name: settings.get(f.name) for f in fields(MethodOptions)}),
            observed=tuple(settings.get("observed") or ()) or None,
            wires=None if wires is None else tuple(wires),
            angle_tolerance=settings.get("angle_tolerance"),
        )
