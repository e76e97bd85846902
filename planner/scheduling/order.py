"""Puts given sorties in the order that evens out the sensors' waits, or that serves the most urgent first."""

from collections.abc import Sequence

import numpy as np

from planner.arrays import Floats
from planner.costs.problem import Problem
from planner.scheduling.order_kernel import DRAWS, POWER, Reordering
from planner.schemes.best.pricing import ROUNDING_J, Route, price_routes, routes_of

_WAIT = (0, 0)
_STAGES = 20
# As shares of the longest wait.
_HOTTEST, _COLDEST = 0.01, 0.0003


def reordered(
    problem: Problem,
    walks: Sequence[list[int]],
    lives_s: Floats,
    steps: int,
    seed: int,
    used: Floats | None = None,
    wait_s: float = 0.0,
) -> list[list[int]]:
    """The sorties of some walks to the base, as such walks again, none with a sensor twice.

    Without `used` the walks repeat. With it they are flown once, and each node has used that share of its life.
    A wait of `wait_s` follows each walk at first, and moves like a sortie.
    """
    waits = [_WAIT] if wait_s else []
    routes = [way for walk in walks for route in (*routes_of(problem, walk), *waits) for way in (route, route[::-1])]
    delay_s, energy_j = price_routes(problem, routes)
    delay_s = np.where(energy_j <= problem.vehicle.usable_j + ROUNDING_J, delay_s + problem.taper_s(energy_j), np.inf)
    delay_s[[route == _WAIT for route in routes]] = wait_s
    sizes = np.array([len(route) - 2 for route in routes])
    first_visit = np.append(0, np.cumsum(sizes))
    before = np.array([node for route in routes for node in route[:-2]], np.intp)
    sensors = np.array([node for route in routes for node in route[1:-1]], np.intp)
    # A leg that cannot be flown backwards must not spoil the sums of the routes after it.
    step_s = np.nan_to_num(problem.legs(before, sensors).time_s + problem.hovers.time_s[sensors], posinf=0)
    ended_s = np.append(0, np.cumsum(step_s))
    after_s = ended_s[1:] - np.repeat(ended_s[first_visit[:-1]], sizes)
    share_per_s, total_s = 1 / lives_s, delay_s[::2].sum()
    # The power overflows unless the shares are near 1.
    scale = max(((0 if used is None else used) + share_per_s * total_s)[sensors].max(), 1e-12)
    starts = np.array([route[0] for route in routes], np.intp)
    kernel = Reordering(
        (starts, delay_s, first_visit), (sensors, after_s), share_per_s / scale, None if used is None else used / scale
    )
    random = np.random.default_rng(seed)
    for temperature in np.geomspace(_HOTTEST, _COLDEST, _STAGES):
        draws = random.random((steps // _STAGES, DRAWS))
        draws[:, -1] = (1 - draws[:, -1]) ** (-temperature * POWER)
        kernel.run(draws)
    return _cut([routes[index] for index in kernel.best_order()], problem.station_count)


def _cut(routes: Sequence[Route], station_count: int) -> list[list[int]]:
    """A new walk begins after a wait, and with each trip from the base that visits a sensor again."""
    trips: list[list[int]] = [[]]
    for route in routes:
        if route[0] == 0:
            trips.append([])
        trips[-1] += route[1:]
    walks = [[routes[0][0], *trips.pop(0)]]
    for trip in trips:
        sensors = {node for node in trip if node >= station_count}
        if not sensors.isdisjoint(walks[-1]) or (trip == [0] and len(walks[-1]) > 1):
            walks.append([0])
        walks[-1] += trip if sensors else []
    return [walk for walk in walks if len(walk) > 1]
