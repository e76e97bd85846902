"""The fewest stations that cover every sensor and are connected by hops.

A greedy pass covers the sensors from the base outwards, and adds relay stations by a best-first search where no hop
reaches. A row-weighting local search (Gao, Yao, Weise and Li, European Journal of Operational Research 246(3), 2015)
then removes one station at a time, and moves the others until every sensor is covered again.
"""

import heapq

import numpy as np

from planner.arrays import Floats, Ints, length
from planner.placement.coverage import Coverage
from planner.placement.layout import Layout

_MOST_PATIENCES = 8
# With more places than this, the search for relays expands only one place in each grid cell. A hop is so many cells
# long.
_FEW_PLACES = 5_000
_CELLS_PER_HOP = 12


def first_layout(coverage: Coverage, existing: int, has_base: bool) -> Layout:
    """Grow outwards from the base. What no chain of hops can reach stays uncovered, or is left out."""
    layout = Layout(coverage, existing)
    first = 0 if has_base else existing + int(coverage.covered.sizes[existing:].argmax())
    grow(layout, [first, *range(existing)])
    return layout


def grow(layout: Layout, stations: list[int], barred: int | None = None) -> None:
    """Fill an empty layout: link these stations with the first, and cover the sensors. None goes on `barred`."""
    coverage = layout.coverage
    reachable = np.arange(len(coverage.places_m)) != barred
    layout.add(stations[0])
    outwards = coverage.gaps_m(np.array(stations), coverage.places_m[stations[0]])
    waiting = np.array(stations)[np.argsort(outwards, kind="stable")].tolist()
    while waiting := [station for station in waiting if station not in layout.links]:
        # Relays are added only once none of the stations can be linked without.
        if not any(layout.add_first_linking(np.array([station]), []) for station in waiting):
            station = waiting.pop(0)
            _relay(layout, np.array([station]), coverage.places_m[station], barred)
    outwards = length(*(coverage.sensors_m - coverage.places_m[layout.stations[0]]).T)
    for sensor in np.argsort(outwards, kind="stable").tolist():
        if layout.sorties[sensor] < np.inf:
            continue
        places = coverage.covering.of(sensor)
        places = places[reachable[places]]
        ranked = layout.ranked(places, np.where(layout.sorties == np.inf, 10.0, 0.0))
        if len(ranked) and not layout.add_first_linking(ranked, []):
            reachable[_relay(layout, ranked, coverage.sensors_m[sensor], barred)] = False


def thin_out(layout: Layout, least_new: int, patience: int, random: np.random.Generator) -> Layout:
    """Take a station away and move the others until all is covered again, for as long as that succeeds.

    A sensor gains weight while it stays uncovered, so the awkward ones come to be served first. The search ends after
    `patience` moves without a success, or sooner in a small field.
    """
    coverage, best, layout = layout.coverage, layout, layout.copy()
    patience = min(patience, 5 * len(coverage.sensors_m) + 40 * len(layout.new))
    weights, last_success = np.ones(len(coverage.sensors_m)), 0
    for step in range(_MOST_PATIENCES * patience):
        while not len(layout.uncovered):
            last_success = step if len(layout.links) < len(best.links) else last_success
            best = layout.copy()
            if len(layout.new) <= least_new:
                return best
            if not _drop_one(layout, weights):
                break
        new, uncovered = layout.new, layout.uncovered
        if not len(new) or step - last_success > patience:
            break
        target_m = (
            coverage.sensors_m[random.choice(uncovered)] if len(uncovered) else coverage.places_m[random.choice(new)]
        )
        ranks = coverage.gaps_m(new, target_m) if random.random() < 0.7 else _losses(layout, weights)
        station = int(new[np.argsort(ranks, kind="stable")[(random.geometric(0.35) - 1) % len(new)]])
        neighbours = layout.remove(station)
        gains = layout.coverage_gains(weights)
        places = np.flatnonzero(gains >= gains[station]) if gains[station] else coverage.nearest_first(station)
        if gains.max() > gains[station] == 0:
            places = np.append(places, np.flatnonzero(gains))
        # Of equally good places, take the one nearest the uncovered sensor. A chain of relays can then follow, one move
        # at a time.
        ranked = places[np.argsort(coverage.gaps_m(places, target_m) * 1e-8 - gains[places], kind="stable")]
        layout.move(station, neighbours, ranked)
        weights[layout.uncovered] += 1
    return best


def _losses(layout: Layout, weights: Floats) -> Floats:
    """For each new station, the weight of the sensors that only it covers."""
    stations, covered = layout.stations, layout.coverage.covered
    sensors = covered.joined(stations)
    return covered.sums(stations, weights[sensors] * layout.indispensable(sensors))[stations >= layout.existing]


def _drop_one(layout: Layout, weights: Floats) -> bool:
    """Remove the least useful new station that the others are connected without."""
    for station in layout.new[np.argsort(_losses(layout, weights), kind="stable")].tolist():
        neighbours = layout.remove(station)
        if not layout.parts(neighbours):
            return True
        layout.add(station, neighbours)
    return False


def _relay(layout: Layout, goals: Ints, towards_m: Floats, barred: int | None) -> Ints:
    """Add a chain of hops to one of `goals`, the earlier the better. If there is none, return the places cut off."""
    coverage = layout.coverage
    unseen = np.arange(len(coverage.places_m)) != barred
    unseen[layout.stations] = False
    came_from = np.full(len(unseen), -1)
    queue = sorted(zip(coverage.gaps_m(layout.stations, towards_m).tolist(), layout.links, strict=True))
    cells = np.floor(coverage.places_m * _CELLS_PER_HOP / coverage.ranges.hop_m)
    tried: set[tuple[float, ...]] = set()
    while queue:
        place = heapq.heappop(queue)[1]
        if (cell := tuple(cells[place].tolist())) in tried and len(unseen) > _FEW_PLACES:
            continue
        tried.add(cell)
        ahead = coverage.around(coverage.places_m[place], coverage.ranges.hop_m)[0]
        ahead = ahead[unseen[ahead]]
        ahead = ahead[coverage.hops(np.array([place]), ahead)[0]]
        unseen[ahead], came_from[ahead] = False, place
        if len(reached := goals[~unseen[goals]]):
            chain = [int(reached[0])]
            while came_from[chain[-1]] >= 0:
                chain.append(int(came_from[chain[-1]]))
            for link in reversed(chain[:-1]):
                layout.add(link)
            return goals[:0]
        for entry in zip(coverage.gaps_m(ahead, towards_m).tolist(), ahead.tolist(), strict=True):
            heapq.heappush(queue, entry)
    return np.flatnonzero(unseen)
