"""The deterministic decoder by whose gates a journal of version 1 knows a recovery.

See "Upgrading" in docs/formats.md.
"""

from collections.abc import Sequence

from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.decoding.synthesis.all_to_all import (
    lightest_representatives,
    on_all_wires,
    sweep_out,
)
from qiskit_cc.decoding.synthesis.logical_operators import Logicals


def deterministic_decoder(
    group: PreservedGroup, message: Sequence[int], readout: Sequence[int]
) -> tuple[QuantumCircuit, list[int]]:
    """As ``all_to_all.deterministic_decoder``, but unknown operators are left to chance."""
    logicals = Logicals(group, message)
    return sweep_out(logicals, on_all_wires(logicals, lightest_representatives(logicals)), readout)
