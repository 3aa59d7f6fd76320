"""The table of recovery protocols, which ``docs/recovery.md`` describes."""

from typing import Literal, NamedTuple

from qiskit_cc.errors import InputError

Checks = int | Literal["auto"]
SHOTS = 4096
"""The default, which measures any fidelity to 1 / (2 √4096) = 0.008 if every shot is kept."""


class Protocol(NamedTuple):
    """What sets a protocol apart.

    Attributes:
        name: As users give it.
        is_heralded: It runs V* on a mirror, and keeps the shots that find D and D′ in EPR pairs.
        is_prepared: The inputs B start in a state chosen for the decoder, and not in EPR pairs.
    """

    name: str
    is_heralded: bool = False
    is_prepared: bool = False

    def allow_checks(self, option: str = "checks") -> None:
        """Refuse checks, if this protocol takes none. ``option`` is how the user spelled them."""
        if self.is_heralded:
            raise InputError(
                f"the {self.name} protocol takes no checks, since its own post-selection tests "
                f"every stabilizer; leave {option} out, or use the deterministic or prepared one"
            )


DETERMINISTIC = Protocol("deterministic")
PROTOCOLS = {
    protocol.name: protocol
    for protocol in (
        DETERMINISTIC,
        Protocol("yoshida-kitaev", is_heralded=True),
        Protocol("prepared", is_prepared=True),
    )
}
