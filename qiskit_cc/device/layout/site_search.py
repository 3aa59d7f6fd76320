"""Find good sites for a circuit whose scrambler has to run with no further routing.

See "How circuits are placed" in ``docs/recovery.md``. The numbers here bound the time of a search.
They decide which layouts are tried, and the calibration model decides among those.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

import numpy as np
import rustworkx
from numpy.typing import NDArray

from qiskit_cc.device.layout.chip import Chip, Prices

Weights = Mapping[tuple[int, int], float]
Sites = NDArray[np.int16]

_NEARBY = 16
"""A slot that needs no neighbour is tried on so many sites round the one that it is tied to."""
_CROWDED = 3
"""A circuit that takes one site in so many may have filled all those nearby, so all are tried."""
_OPTIONS_PER_LAYOUT = 8
"""Where all sites are tried, the beam is cut until there are so many options for each place in it.
That is about as much work as trying the neighbours."""
_MOST_STEPS = 1_000_000
"""Bounds the full search to a fraction of a second."""

_NEW_SHARE = 0.1
"""A further layout is worth compiling if over this share of its sites are new."""


@dataclass(frozen=True)
class Demands:
    """What a circuit asks of its *slots*, the places that are to be mapped to sites.

    Attributes:
        gates: The two-qubit gates between slots that have to be neighbours.
        pairs: Between slots that are entangled beforehand, the gates for each hop between them.
        links: The same for slots that have to meet afterwards.
        waits: The layers for which each slot waits.
        measured: The slots that are measured, each with the factor on its measurement error.
    """

    gates: Weights
    pairs: Weights
    links: Weights
    waits: Sequence[float]
    measured: Mapping[int, float]


class Outlook(NamedTuple):
    """Two prices that are known only after routing, and so are guessed in more than one way.

    Attributes:
        stalled: How many qubits wait for each gate of the scrambler.
        crowding: The factor by which routes cost more because they get in each other's way.
    """

    stalled: float
    crowding: float


class _Tie(NamedTuple):
    """The price of each site, given that of the slot that was placed in the ``turn``-th place."""

    turn: int
    prices: Prices
    adjacent: bool


def embed(demands: Demands, chip: Chip, outlook: Outlook, beam: int, count: int) -> list[list[int]]:
    """Up to ``count`` layouts, the most promising first: the site of each slot.

    This is a beam search of about ``beam`` partial layouts, which places one slot after another.
    The beam is shared evenly among the sites of the latest slot, so that some layouts are left
    when the best region of the chip turns out to be too small.

    Returns:
        No layout if none was found in which all of ``demands.gates`` lie on couplers.
    """
    # Twins side by side suit a line. Two copies of a wide patch can only lie apart.
    return (
        _search(demands, chip, outlook, beam, count, apart=False)
        or _search(demands, chip, outlook, beam, count, apart=True)
        or _any_layout(demands, chip)
    )


def _any_layout(demands: Demands, chip: Chip) -> list[list[int]]:
    """Where the room is so tight that a beam loses every layout, a full search may find one."""
    slots = rustworkx.PyGraph()
    slots.add_nodes_from(range(len(demands.waits)))
    slots.add_edges_from_no_data(list(demands.gates))
    sites = chip.coupling.graph.to_undirected(multigraph=False)
    found = rustworkx.vf2_mapping(
        sites, slots, subgraph=True, induced=False, id_order=False, call_limit=_MOST_STEPS
    )
    return [sorted(slot_of, key=slot_of.__getitem__) for slot_of in islice(found, 1)]


def _search(
    demands: Demands, chip: Chip, outlook: Outlook, beam: int, count: int, *, apart: bool
) -> list[list[int]]:
    """With ``apart``, one copy is placed whole before the other, which may begin anywhere."""
    order = _order(replace(demands, pairs={}) if apart else demands)
    nearest = np.argsort(chip.distance, axis=1, kind="stable").astype(np.int16)
    beside = _neighbour_table(chip)

    layouts: Sites = np.zeros((1, 0), dtype=np.int16)
    losses, taken = np.zeros(1), np.zeros((1, len(chip)), dtype=bool)
    for slot, ties in zip(order, _ties(demands, chip, outlook, order), strict=True):
        options: NDArray[np.integer]
        if ties and ties[0].adjacent:
            options = beside[layouts[:, ties[0].turn]]
        elif (
            ties and not apart and (layouts.shape[1] < _NEARBY or _CROWDED * len(order) < len(chip))
        ):
            options = nearest[layouts[:, ties[0].turn], : _NEARBY + 1]
        else:
            few = np.argsort(losses, kind="stable")[
                : max(1, _OPTIONS_PER_LAYOUT * beam // len(chip))
            ]
            layouts, losses, taken = layouts[few], losses[few], taken[few]
            options = np.tile(np.arange(len(chip)), (len(few), 1))
        parents, column = np.nonzero(~np.take_along_axis(taken, options, axis=1))
        sites = options[parents, column].astype(np.int16)
        own = demands.waits[slot] * chip.waiting + demands.measured.get(slot, 0) * chip.measuring
        totals = losses[parents] + own[sites]
        for tie in ties:
            totals += tie.prices[layouts[parents, tie.turn], sites]
        best = _best_for_each_site(totals, sites, max(2, beam // len(chip)))
        if not len(best):
            return []
        layouts = np.column_stack([layouts[parents[best]], sites[best]])
        losses, taken = totals[best], taken[parents[best]]
        taken[np.arange(len(best)), sites[best]] = True
    ranking = np.argsort(losses, kind="stable")
    chosen = ranking[_distinct(taken[ranking], count)]
    return layouts[chosen][:, np.argsort(order)].tolist()


def _neighbour_table(chip: Chip) -> NDArray[np.intp]:
    """A row of neighbours for each site. Short rows are filled with the site, which is taken."""
    degree = max(map(len, chip.neighbours))
    table = np.repeat(np.arange(len(chip))[:, None], degree, axis=1)
    for site, row in enumerate(chip.neighbours):
        table[site, : len(row)] = row
    return table


def _ties(demands: Demands, chip: Chip, outlook: Outlook, order: list[int]) -> list[list[_Tie]]:
    """For each slot in order, its ties to earlier ones, the strictest first."""
    turn = {slot: place for place, slot in enumerate(order)}
    ties: list[list[_Tie]] = [[] for _ in order]
    coupled = chip.gate + outlook.stalled * chip.delay
    distant = outlook.crowding * chip.distance
    tables: dict[tuple[bool, float], Prices] = {}
    kinds = ((demands.gates, True), (demands.pairs, False), (demands.links, False))
    for weights, adjacent in kinds:
        for slots, weight in weights.items():
            if (adjacent, weight) not in tables:
                tables[adjacent, weight] = weight * (coupled if adjacent else distant)
            earlier, later = sorted(turn[slot] for slot in slots)
            ties[later].append(_Tie(earlier, tables[adjacent, weight], adjacent))
    return ties


def _best_for_each_site(totals: Prices, sites: Sites, kept: int) -> NDArray[np.intp]:
    """The indices of the ``kept`` least finite totals of every site."""
    finite = np.flatnonzero(np.isfinite(totals))
    by_total = finite[np.argsort(totals[finite], kind="stable")]
    by_site = by_total[np.argsort(sites[by_total], kind="stable")]
    first_of_site = np.searchsorted(sites[by_site], sites[by_site])
    return by_site[np.arange(len(by_site)) - first_of_site < kept]


def _order(demands: Demands) -> list[int]:
    """Walk along the scrambler from one of its ends, and place each slot's twin right after it."""
    size = len(demands.waits)
    coupled, twins, linked = (
        _adjacent(weights, size) for weights in (demands.gates, demands.pairs, demands.links)
    )
    order: list[int] = []
    waiting = set(range(size))

    def priority(slot: int) -> tuple[int, ...]:
        """Slots with the fewest choices go first, and those that nothing uses go last."""
        placed_neighbours = len(coupled[slot] - waiting)
        follows_twin = bool(twins[slot] - waiting)
        # A twin must not break its own copy's walk, which it may only begin or carry on.
        keeps_walk = placed_neighbours > 0 or not coupled[slot] or len(order) == 1
        is_used = bool(twins[slot] or linked[slot] or demands.waits[slot])
        return (
            follows_twin and keeps_walk,
            placed_neighbours,
            follows_twin,
            bool(coupled[slot]),
            bool(linked[slot] - waiting),
            is_used,
            -len(coupled[slot]),  # An end of the scrambler.
            -slot,
        )

    while waiting:
        order.append(max(waiting, key=priority))
        waiting.remove(order[-1])
    return order


def _adjacent(weights: Weights, size: int) -> list[set[int]]:
    adjacent: list[set[int]] = [set() for _ in range(size)]
    for a, b in weights:
        adjacent[a].add(b)
        adjacent[b].add(a)
    return adjacent


def _distinct(taken: NDArray[np.bool_], count: int) -> list[int]:
    """The first rows of which each has over ``_NEW_SHARE`` of its sites outside every other."""
    chosen: list[int] = []
    fresh = np.ones(len(taken), dtype=bool)
    while fresh.any() and len(chosen) < count:
        chosen.append(int(fresh.argmax()))
        new_sites = (taken & ~taken[chosen[-1]]).sum(axis=1)
        fresh &= new_sites / taken[0].sum() > _NEW_SHARE
    return chosen
