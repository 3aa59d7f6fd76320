"""Placed circuits against the state vectors of the circuits as written."""

import pytest
from qiskit.quantum_info import Statevector, random_pauli

import qiskit_cc as cc
from qiskit_cc.device.calibration import Calibration
from qiskit_cc.device.layout import site_search
from qiskit_cc.device.layout.chip import Chip
from qiskit_cc.device.layout.placement import placements
from qiskit_cc.device.transpiling import compile_for
from tests.device.chips import Device, couplers_used, distribution
from tests.device.circuits import SCRAMBLERS, bound, template


@pytest.mark.first_is_quick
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


@pytest.mark.slow
def test_a_grid_that_fits_the_chip_twice_is_not_routed():
    scrambler = cc.random_doped_clifford(25, 3, model="grid", depth=16, seed=1)
    [(circuit, *_)] = cc.Experiment(scrambler, [0], "12-24", backend="fake_miami", seed=1).ask()
    start, end = (i for i, step in enumerate(circuit.data) if step.name == "barrier" and step.label)
    assert sum(step.name == "cz" for step in circuit.data[start:end]) == 320


def test_a_full_search_finds_room_where_the_beam_has_lost_it(monkeypatch):
    monkeypatch.setattr(site_search, "_search", lambda *_, **__: [])
    chip, ring = Chip(Calibration(Device("square"))), {(0, 1): 1, (1, 2): 1, (2, 4): 1, (0, 4): 1}
    [sites] = site_search.embed(site_search.Demands(ring, {}, {}, [1] * 5, {}), chip, None, 1, 1)
    assert len(set(sites)) == 5
    assert all(sites[b] in chip.neighbours[sites[a]] for a, b in ring)
