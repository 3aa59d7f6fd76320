"""Placed circuits against the state vectors of the circuits as written."""

import pytest
from qiskit.quantum_info import Statevector, random_pauli

from qiskit_cc.device.calibration import Calibration
from qiskit_cc.device.layout.chip import Chip
from qiskit_cc.device.layout.placement import placements
from qiskit_cc.device.transpiling import compile_for
from tests.device.chips import Device, couplers_used, distribution
from tests.device.circuits import SCRAMBLERS, bound, template


@pytest.mark.parametrize("copies", [1, 2])
@pytest.mark.parametrize(
    ("scrambler", "lattice"),
    [
        ("native", "hexagon"),
        ("sandwich", "square"),
        ("generic", "hexagon"),
        ("in two parts", "line"),
    ],
)
def test_every_placement_gives_the_same_bits(scrambler, lattice, copies):
    circuit = template(SCRAMBLERS[scrambler], [3, 1], copies)
    device, exact = Device(lattice), distribution(bound(circuit))
    placed = list(placements(circuit, Chip(Calibration(device))))
    assert placed
    for result in [*placed[::2], compile_for(circuit, device, 2)]:
        assert result.cregs == circuit.cregs
        assert couplers_used(result) <= set(device.coupling_map)
        assert distribution(bound(result)) == pytest.approx(exact, abs=1e-9)


@pytest.mark.parametrize("scrambler", ["native", "sandwich"])
def test_observables_follow_the_layout(scrambler):
    circuit = bound(template(SCRAMBLERS[scrambler], [0, 2], measure=False))
    circuit.ry(0.4, range(8))
    device, state = Device("square"), Statevector(circuit)
    placed = list(placements(circuit, Chip(Calibration(device))))
    for result in (placed[0], placed[-1], compile_for(circuit, device, 2)):
        moved = Statevector(result)
        places = result.layout.final_index_layout()
        assert moved.probabilities(places) == pytest.approx(state.probabilities(), abs=1e-9)
        for pauli in (random_pauli(8, seed=seed) for seed in range(5)):
            found = moved.expectation_value(pauli.apply_layout(result.layout))
            assert found == pytest.approx(state.expectation_value(pauli), abs=1e-9)


def test_only_a_scrambler_that_fits_is_placed_as_written():
    chip = Chip(Calibration(Device("hexagon")))
    assert list(placements(template(SCRAMBLERS["native"], [3]), chip, as_written=True))
    swapping = SCRAMBLERS["native"].copy()
    swapping.swap(0, 1)
    for scrambler in (SCRAMBLERS["sandwich"], swapping):
        assert not list(placements(template(scrambler, [3]), chip, as_written=True))
