"""The best landings for a given order of sensors, by dynamic programming over (position, station).

This is the split step of route-first, cluster-second routing (Beasley, Omega 11(4), 1983), extended so that a sortie
may end on any nearby station and hop on from there. After each sensor it keeps the partial sorties that no other beats
in both energy and delay.
"""

from __future__ import annotations

from collections.abc import Callable
from operator import itemgetter
from typing import Any, NamedTuple, TypeVar

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.costs.problem import Problem
from planner.schemes.best.hops import Hops
from planner.schemes.best.pricing import ROUNDING_J, price, routes_of, starts_full

_PAIRS_AT_A_TIME = 200_000
_Flight = TypeVar("_Flight", bound=tuple[Any, ...])


class Approaches(NamedTuple):
    """A row for each sensor: the stations that a sortie may come from or go on to, and what those legs cost."""

    sensors: Ints
    stations: Ints
    out_s: Floats
    out_j: Floats
    back_s: Floats
    back_j: Floats

    def take(self, rows: Ints | Bools) -> Approaches:
        return Approaches._make(column[rows] for column in self)

    def covered(self, usable_j: float) -> Bools:
        """Which sensors a sortie of their own can charge."""
        fits: Bools = self.out_j.min(axis=1) + self.back_j.min(axis=1) <= usable_j + ROUNDING_J
        return fits


def nearest(problem: Problem, nodes: Ints, among: Ints, count: int) -> Ints:
    """For each node, the `count` nearest of `among` in a straight line; repeated if there are fewer."""
    x_m, y_m = problem.spots.x_m, problem.spots.y_m
    found = np.empty((len(nodes), count), np.intp)
    rows = max(1, _PAIRS_AT_A_TIME // len(among))
    for first in range(0, len(nodes), rows):
        block = nodes[first : first + rows, None]
        ranks = np.argsort((x_m[block] - x_m[among]) ** 2 + (y_m[block] - y_m[among]) ** 2, axis=1, kind="stable")
        found[first : first + rows] = among[ranks[:, np.arange(count) % len(among)]]
    return found


def approaches(problem: Problem, sensors: Ints, stations: Ints, likely: Ints) -> Approaches:
    """Price each sensor's `likely` stations. Where those do not cover it, two give way to the cheapest of all."""
    table = _priced(problem, sensors, likely.copy())
    doubtful = np.flatnonzero(~table.covered(problem.vehicle.usable_j))
    for rows in np.array_split(doubtful, 1 + len(doubtful) * len(stations) // _PAIRS_AT_A_TIME):
        if len(rows):
            every = _priced(problem, sensors[rows], np.tile(stations, (len(rows), 1)))
            cheapest = np.stack([every.out_j.argmin(axis=1), every.back_j.argmin(axis=1)], axis=1)
            for column, full in zip(table[1:], every[1:], strict=True):
                column[rows, :2] = np.take_along_axis(full, cheapest, axis=1)
    return table


def place_landings(problem: Problem, hops: Hops, table: Approaches, ends: Ints) -> list[int] | None:
    """The shortest walk over the table's sensors in their order, to one of `ends`; None if there is no such walk."""
    usable_j = problem.vehicle.usable_j + ROUNDING_J
    sensors, knees = table.sensors.tolist(), problem.knees
    step_s, step_j = (legs.tolist() for legs in price(problem, [problem.start, *sensors][:-1], sensors))
    # A flight is (energy used, delay so far, how it began); a stand is (delay so far, station, how it got there).
    flights: list[tuple[float, float, _Trail | None]] = []
    if not starts_full(problem):
        flights.append((problem.vehicle.usable_j - problem.first_usable_j, 0.0, None))
    stands = [
        (delay_s, station, _Trail(None, 0, station, station))
        for station, delay_s in enumerate(hops.first_s.tolist())
        if delay_s < np.inf
    ]
    for position, row in enumerate(zip(*(column.tolist() for column in table[1:]), strict=True)):
        # Without repeats: a station may be both near and the one used before.
        choices = dict.fromkeys(zip(*row, strict=True))
        flights = [(used_j + step_j[position], delay_s + step_s[position], trail) for used_j, delay_s, trail in flights]
        for station, out_s, out_j, _, _ in choices:
            if out_j <= usable_j and stands:
                delay_s, trail = _leave_from(hops, stands, station)
                flights.append((out_j, delay_s + out_s, trail))
        flights = undominated(flights, usable_j, (lambda flight: flight[2] is None) if knees else None)
        stands = []
        for station, _, _, back_s, back_j in choices:
            best: tuple[float, _Trail | None] | None = None
            for used_j, delay_s, began in reversed(flights):
                if used_j + back_j <= usable_j:
                    # A first flight has its charge already, so no taper is paid for it.
                    for above_j, s_per_j in knees if began is not None else ():
                        delay_s += s_per_j * max(0.0, used_j + back_j - above_j)
                    best = (delay_s, began) if best is None or delay_s < best[0] else best
                    # Without a taper, the flight that has used the most energy is the quickest.
                    if not knees:
                        break
            if best is not None:
                stands.append((best[0] + back_s, station, _Trail(best[1], position + 1, station, station)))
    if not stands:
        return None
    delay_s, trail = min((_leave_from(hops, stands, end) for end in ends.tolist()), key=lambda option: option[0])
    return _walk(problem, hops, sensors, trail) if delay_s < np.inf else None


def with_best_landings(problem: Problem, hops: Hops, walk: list[int]) -> list[int]:
    """A walk over the same sensors in the same order, to the same end, with no more delay."""
    routes = routes_of(problem, walk)
    visits = np.array([(node, route[0], route[-1]) for route in routes for node in route[1:-1]], np.intp).reshape(-1, 3)
    sensors, used = visits[:, 0], visits[:, 1:]
    used = np.where(np.isin(used, problem.open_stations), used, used[:, 1:])
    table = _priced(problem, sensors, np.hstack([used, nearest(problem, sensors, problem.open_stations, 3)]))
    return place_landings(problem, hops, table, np.array(walk[-1:])) or walk


class _Trail(NamedTuple):
    """After `charged` sensors the vehicle lands on one station, and hops to another to leave from there."""

    before: _Trail | None
    charged: int
    landed_on: int
    leaves_from: int


def _priced(problem: Problem, sensors: Ints, stations: Ints) -> Approaches:
    pairs, where = np.unique(sensors[:, None] * problem.station_count + stations, return_inverse=True)
    sensor, station = np.divmod(pairs, problem.station_count)
    delay_s, energy_j = price(problem, [station, sensor], [sensor, station])
    where = where.reshape(stations.shape)
    return Approaches(sensors, stations, delay_s[0, where], energy_j[0, where], delay_s[1, where], energy_j[1, where])


def _leave_from(hops: Hops, stands: list[tuple[float, int, _Trail]], station: int) -> tuple[float, _Trail]:
    delays_s = [delay_s + hops.shortest_s.item(at, station) for delay_s, at, _ in stands]
    least_s = min(delays_s)
    trail = stands[delays_s.index(least_s)][2]
    return least_s, _Trail(trail.before, trail.charged, trail.landed_on, station)


def undominated(
    flights: list[_Flight], usable_j: float, is_apart: Callable[[_Flight], bool] | None = None
) -> list[_Flight]:
    """Of (energy, delay, ...) tuples, those that fit and are not beaten in both; by rising energy.

    Those that `is_apart` picks out are compared only with each other.
    """
    kept, least_s = [], [np.inf, np.inf]
    for flight in sorted(flights, key=itemgetter(0, 1)):
        group = is_apart is not None and is_apart(flight)
        if flight[0] <= usable_j and flight[1] < least_s[group]:
            kept.append(flight)
            least_s[group] = flight[1]
    return kept


def _walk(problem: Problem, hops: Hops, sensors: list[int], last: _Trail) -> list[int]:
    backwards: list[int] = []
    trail: _Trail | None = last
    while trail is not None:
        backwards += reversed([trail.landed_on, *hops.path(trail.landed_on, trail.leaves_from)])
        backwards += reversed(sensors[trail.before.charged if trail.before else 0 : trail.charged])
        trail = trail.before
    return backwards[::-1] if starts_full(problem) else [problem.start, *backwards[::-1]]
