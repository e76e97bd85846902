"""Cuts the routes around one sensor out of a cycle, as a small problem with a full matrix of legs.

So no network needs a matrix of all its sensors. In a very long route, the stretches far from the centre are chained
together and move as single visits.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from planner.arrays import Floats, Ints, length
from planner.costs.problem import Problem
from planner.schemes.best.annealer.kernel import Annealer
from planner.schemes.best.landings import nearest
from planner.schemes.best.pricing import ROUNDING_J, Route, price, price_routes, starts_full

_MOST_NODES_REMEMBERED = 1_200
_STATIONS_FOR_A_SENSOR = 3
# Shares of the battery are multiples of this, so that the kernel adds and subtracts them without drift.
_ENERGY_GRID = 2.0**-44
_TOO_MUCH = 2.0


@dataclass(frozen=True)
class Subproblem:
    """Some routes of a cycle in the kernel's terms. `places` gives the nodes that each of the kernel's stands for.

    `legs[a, b]` is (delay, energy): the delay in units of `unit_s`, and the energy as a share of the battery.
    """

    taken: tuple[Route, ...]
    places: list[Route]
    routes: list[list[int]]
    legs: Floats
    unit_s: float
    groups: Ints
    knees: list[tuple[float, float]]
    """As `Problem.knees`, in the same units."""
    charged_start: int
    """The place from which the first sortie leaves with the charge that it has, or -1."""

    @property
    def landing(self) -> float:
        """The delay that one landing fewer saves; 0 if there is only one."""
        station = self.routes[0][-1]
        return float(self.legs[station, station, 0]) if len(self.routes) > 1 else 0.0

    def annealer(self, routes: list[list[int]], seed: int) -> Annealer:
        return Annealer(self.legs, self.groups, routes, seed, self.knees, self.charged_start)

    def in_nodes(self, routes: Iterable[Sequence[int]]) -> list[Route]:
        return [tuple(node for place in route for node in self.places[place]) for route in routes]


class Cutter:
    """Makes subproblems of one problem's cycles. Pricing legs can be slow, so it remembers those of a small network."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        count = len(problem.spots.x_m)
        self._known = np.full((count, count, 2), np.nan) if count <= _MOST_NODES_REMEMBERED else None
        self._homes = np.zeros((count, _STATIONS_FOR_A_SENSOR), np.intp)
        self._homes[problem.pending] = nearest(problem, problem.pending, problem.open_stations, _STATIONS_FOR_A_SENSOR)

    def around(self, centre: int, size: int, free: Sequence[Route], fixed: Sequence[Route]) -> Subproblem:
        """About `size` sensors near the node `centre`, with their routes. Only `free` routes are taken."""
        chosen, loose = self._choose(centre, size, free)
        stations = {end for index in chosen for end in (free[index][0], free[index][-1])}
        stations.update(self._homes[sorted(loose)].ravel().tolist())
        whole = all(index in chosen for index, route in enumerate(free) if len(route) > 2)
        chosen.update(
            index for index, route in enumerate(free) if len(route) == 2 and (whole or stations.issuperset(route))
        )
        taken = tuple(free[index] for index in sorted(chosen))
        ends = sorted(stations.union(*((route[0], route[-1]) for route in taken)))
        chains = [list(_chains(route[1:-1], loose)) for route in taken]
        items = [chain for route in chains for chain in route]
        places = [*items, *((station,) for station in ends)]
        number = {place: index for index, place in enumerate(places)}
        routes = [
            [number[place] for place in (route[:1], *inner, route[-1:])]
            for route, inner in zip(taken, chains, strict=True)
        ]
        others = [*fixed, *(route for index, route in enumerate(free) if index not in chosen)]
        legs, unit_s = self._legs(places, len(items))
        problem, usable_j = self._problem, self._problem.vehicle.usable_j
        knees = [(above_j / usable_j, s_per_j * usable_j / unit_s) for above_j, s_per_j in problem.knees]
        charged_start = -1 if starts_full(problem) else number.get((problem.start,), -1)
        return Subproblem(
            taken, places, routes, legs, unit_s, _groups(ends, others, problem.start), knees, charged_start
        )

    def _choose(self, centre: int, size: int, routes: Sequence[Route]) -> tuple[set[int], set[int]]:
        """Routes by index, and those of their sensors that may move one by one."""
        spots = self._problem.spots
        sensors = np.array([node for route in routes for node in route[1:-1]])
        owners = np.repeat(np.arange(len(routes)), [len(route) - 2 for route in routes])
        order = np.argsort(
            length(spots.x_m[sensors] - spots.x_m[centre], spots.y_m[sensors] - spots.y_m[centre]), kind="stable"
        )
        chosen: set[int] = set()
        loose: set[int] = set()
        for sensor, owner in zip(sensors[order].tolist(), owners[order].tolist(), strict=True):
            if len(loose) >= size:
                break
            chosen.add(owner)
            loose.update(routes[owner][1:-1] if len(routes[owner]) <= size // 3 else (sensor,))
        return chosen, loose

    def _legs(self, places: Sequence[Route], items: int) -> tuple[Floats, float]:
        problem = self._problem
        firsts, lasts = np.array([(place[0], place[-1]) for place in places]).T
        legs = self._priced(lasts, firsts)
        unit_s = _spacing_s(legs[:items, :, 0], items)
        chains = [index for index, place in enumerate(places) if len(place) > 1]
        legs[:, chains] += np.transpose(price_routes(problem, [places[index] for index in chains]))
        if not starts_full(problem):
            legs[lasts == problem.start, :, 1] += problem.vehicle.usable_j - problem.first_usable_j
            legs[:, firsts == problem.start] = np.inf
        legs /= unit_s, problem.vehicle.usable_j + ROUNDING_J
        possible = legs[..., 1] < _TOO_MUCH
        legs[~possible] = 2 * legs[possible, 0].max(), _TOO_MUCH
        legs[..., 1] = np.floor(legs[..., 1] / _ENERGY_GRID) * _ENERGY_GRID
        return legs, unit_s

    def _priced(self, tails: Ints, heads: Ints) -> Floats:
        if self._known is None:
            return np.stack(price(self._problem, tails[:, None], heads), axis=-1)
        rows, columns = np.nonzero(np.isnan(self._known[tails[:, None], heads, 0]))
        self._known[tails[rows], heads[columns]] = np.transpose(price(self._problem, tails[rows], heads[columns]))
        legs: Floats = self._known[tails[:, None], heads]
        return legs


def _spacing_s(delay_s: Floats, items: int) -> float:
    """How much longer a leg to the eighth-nearest place is than one to the nearest: what a small change costs."""
    # Leave out the hover or landing, which every leg to one place has in common.
    least_s = delay_s.min(axis=0)
    travel_s = delay_s[:, :items] - np.where(np.isfinite(least_s), least_s, 0)[:items]
    ranked = np.sort(travel_s, axis=1)
    spread_s = ranked[:, min(8, items - 1)] - np.nan_to_num(ranked[:, min(1, items - 1)])
    return max(float(spread_s[np.isfinite(spread_s)].sum()) / items, 0.01)


def _chains(sensors: Route, loose: set[int]) -> Iterator[Route]:
    """Loose sensors one by one, and each run of others as one."""
    for is_loose, run in groupby(sensors, loose.__contains__):
        nodes = tuple(run)
        yield from ((node,) for node in nodes) if is_loose else (nodes,)


def _groups(stations: Sequence[int], others: Iterable[Route], start: int) -> Ints:
    """For each station, the first of `stations` that the other routes join it to; -1 if it need not be visited."""
    parents = {start: start}

    def root(node: int) -> int:
        while (parent := parents.setdefault(node, node)) != node:
            parents[node] = node = parents[parent]
        return node

    for a, b in {(route[0], route[-1]) for route in others}:
        parents[root(a)] = root(b)
    firsts: dict[int, int] = {}
    return np.array(
        [firsts.setdefault(root(node), index) if node in parents else -1 for index, node in enumerate(stations)]
    )
