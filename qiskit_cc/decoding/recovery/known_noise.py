"""What is known of a recovery's noise when its job is sent.

It is stored with the job, so that a journal gives the same doubts and notes offline. The keys are
part of the journal's format: see ``docs/formats.md``.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

_FLAGS = ("assumed_exact", "checks_would_help")


@dataclass(frozen=True)
class KnownNoise:
    """The noise that a recovery's figures are judged against.

    Attributes:
        clean_share: That of the compiled circuit, by the calibration. It is 1 for a run that is
            taken to be exact, and None if nothing is known of the noise.
        assumed_exact: Only the caller's ``noiseless=True`` says that the run is exact.
        checks_would_help: The run has no checks, and the calibration says that they would help.
    """

    clean_share: float | None
    assumed_exact: bool = False
    checks_would_help: bool = False

    @property
    def is_ruled_out(self) -> bool:
        """Whether the machine is known to be exact, so that noise explains nothing."""
        return self.clean_share == 1 and not self.assumed_exact

    def to_details(self) -> dict[str, Any]:
        """The same as the details of a request."""
        flags = {name: True for name in _FLAGS if getattr(self, name)}
        return {"signal": self.clean_share, **flags}

    @classmethod
    def from_details(cls, details: Mapping[str, Any]) -> "KnownNoise":
        """Read the details of a request. What an older journal lacks is not known."""
        stored = details.get("signal")
        clean_share = stored if isinstance(stored, int | float) else None
        return cls(clean_share, **{name: bool(details.get(name)) for name in _FLAGS})
