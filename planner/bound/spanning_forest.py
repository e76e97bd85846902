"""Lower bounds from spanning forests, after Held and Karp's 1-tree bound (Operations Research 18(6), 1970).

Merge all stations into one. Then k sorties are a forest of k trees over the sensors, plus 2k legs to or from the
station. The cheapest such forest is a lower bound, and subgradient steps on the sensors' degrees raise it. These bounds
are close when sorties are long, and need only numpy.

Here and in `branch_and_price`, a leg's cost includes the hover or landing at its end, and stations come before sensors.
"""

import math
from collections.abc import Iterator

import numpy as np

from planner.arrays import Bools, Floats, Ints

_ASCENT_STEPS = 120


def entry_bound(least_s: Floats, least_j: Floats, stations: int, usable_j: float) -> float:
    """Each sensor is entered once, at no less than its cheapest leg; the energy of that sets the fewest landings."""
    spare_j = usable_j - least_j[:stations].min()
    landings = max(1, math.ceil(least_j[stations:].sum() / spare_j - 1e-9))
    return float(least_s[stations:].sum() + landings * least_s[:stations].min())


def forest_bounds(delay_s: Floats, energy_j: Floats, stations: int, usable_j: float) -> Iterator[float]:
    """Yield rising lower bounds, one for each subgradient step."""
    count = len(delay_s) - stations
    possible = np.ones(count, bool)
    sorties = np.arange(1, count + 1)
    for by_sorties_j in _ascent(energy_j, stations, possible):
        possible &= by_sorties_j <= sorties * usable_j * (1 + 1e-9)
        yield 0.0
    for by_sorties_s in _ascent(delay_s, stations, possible):
        yield float(by_sorties_s[possible].min())


def _ascent(costs: Floats, stations: int, possible: Bools) -> Iterator[Floats]:
    """Ever better bounds on the total cost with 1, 2, ... sorties that charge, steered by the `possible` numbers."""
    # A cheaper leg keeps the bound valid, and a finite one keeps the arithmetic simple.
    costs = np.minimum(costs, 2 * costs[np.isfinite(costs)].max())
    # A tree has no direction. Take out the cost that all legs into a sensor share, and the two directions are nearly
    # equal.
    entry = costs[:, stations:].min(axis=0)
    between = costs[stations:, stations:] - entry
    between = np.minimum(between, between.T)
    out, back = costs[:stations, stations:].min(axis=0) - entry, costs[stations:, :stations].min(axis=1)
    count = len(entry)
    tolls, best = np.zeros(count), np.full(count, -np.inf)
    step = 0.3 * float(np.sort(between, axis=1)[:, min(3, count - 1)].mean())
    for _ in range(_ASCENT_STEPS):
        ends, weights = _spanning_tree(between + tolls + tolls[:, None])
        firsts, lasts = np.argsort(out + tolls), np.argsort(back + tolls)
        forests = np.append(np.cumsum(weights)[::-1], 0)
        totals = forests + np.cumsum((out + tolls)[firsts] + (back + tolls)[lasts]) + entry.sum() - 2 * tolls.sum()
        best = np.maximum(best, totals)
        yield best
        sorties = 1 + int(np.argmin(np.where(possible, totals, np.inf)))
        touched = np.concatenate([ends[: count - sorties].ravel(), firsts[:sorties], lasts[:sorties]])
        tolls += step * (np.bincount(touched, minlength=count) - 2)
        step *= 0.96


def _spanning_tree(weights: Floats) -> tuple[Ints, Floats]:
    """The ends and weights of a least spanning tree's edges, lightest first (Prim)."""
    count = len(weights)
    nearest, gaps, outside = np.zeros(count, np.intp), np.full(count, np.inf), np.ones(count, bool)
    ends, node = np.empty((count - 1, 2), np.intp), 0
    for edge in ends:
        outside[node], gaps[node] = False, np.inf
        closer = outside & (weights[node] < gaps)
        gaps[closer], nearest[closer] = weights[node, closer], node
        node = int(gaps.argmin())
        edge[:] = node, nearest[node]
    lengths = weights[ends[:, 0], ends[:, 1]]
    order = np.argsort(lengths)
    return ends[order], lengths[order]
