"""The shortest walk over a handful of sensors, by dynamic programming over their subsets.

This is Held and Karp's recursion for the travelling salesman (Journal of SIAM 10(1), 1962). A state is a set of charged
sensors and the last of them, and keeps the partial sorties that no other beats in both energy and delay.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.costs.problem import Problem
from planner.schemes.best.hops import Hops
from planner.schemes.best.landings import undominated
from planner.schemes.best.pricing import ROUNDING_J, price, starts_full

MOST_SENSORS = 9


class _Flight(NamedTuple):
    """A sortie under way. `before` is the set of sensors charged when it began, as bits."""

    used_j: float
    delay_s: float
    before: int
    nodes: tuple[int, ...]


def shortest_walk(problem: Problem, hops: Hops, sensors: Ints, end: int) -> list[int]:
    """No walk over these sensors to `end` has less delay. One must exist."""
    usable_j, stations = problem.vehicle.usable_j + ROUNDING_J, problem.open_stations
    out_s, out_j = price(problem, stations, sensors[:, None])
    back_s, back_j = price(problem, sensors[:, None], stations)
    step_s, step_j = (legs.tolist() for legs in price(problem, sensors[:, None], sensors))
    shortest_s = hops.shortest_s[np.ix_(stations, stations)]
    # By the set charged: the least delay to each station by a landing after a sensor, and to each by any hops.
    landed_s: Floats = np.full((1 << len(sensors), len(stations)), np.inf)
    landed_s[0] = hops.first_s[stations]
    ready_s = landed_s.copy()
    landed_by: dict[tuple[int, int], _Flight] = {}
    flights: dict[tuple[int, int], list[_Flight]] = {}

    def is_first(flight: _Flight) -> bool:
        return bool(problem.knees) and flight.nodes[0] == problem.start and not starts_full(problem)

    for charged in range(len(landed_s)):
        members = [index for index in range(len(sensors)) if charged >> index & 1]
        for last in members:
            before, node = charged ^ 1 << last, int(sensors[last])
            options = [
                _Flight(used_j + step_j[previous][last], delay_s + step_s[previous][last], began, (*nodes, node))
                for previous in members
                if previous != last
                for used_j, delay_s, began, nodes in flights[before, previous]
            ]
            options += [
                _Flight(out_j[last, at], ready_s[before, at] + out_s[last, at], before, (int(stations[at]), node))
                for at in np.flatnonzero(out_j[last] <= usable_j)
            ]
            if not before and not starts_full(problem):
                first_s, first_j = map(float, price(problem, problem.start, node))
                missing_j = problem.vehicle.usable_j - problem.first_usable_j
                options.append(_Flight(missing_j + first_j, first_s, 0, (problem.start, node)))
            flights[charged, last] = undominated(options, usable_j, is_first)
            for flight in flights[charged, last]:
                delay_s = flight.delay_s + back_s[last]
                if problem.knees and not is_first(flight):
                    delay_s = delay_s + problem.taper_s(flight.used_j + back_j[last])
                for at in np.flatnonzero((flight.used_j + back_j[last] <= usable_j) & (delay_s < landed_s[charged])):
                    landed_s[charged, at], landed_by[charged, int(at)] = delay_s[at], flight
        reached = np.isfinite(landed_s[charged])
        ready_s[charged] = np.min(landed_s[charged, reached, None] + shortest_s[reached], axis=0, initial=np.inf)

    walk, charged = [end], len(landed_s) - 1
    while walk[0] != problem.start or (starts_full(problem) and charged):
        landing = int(np.argmin(landed_s[charged] + hops.shortest_s[stations, walk[0]]))
        walk[:1] = [int(stations[landing]), *hops.path(int(stations[landing]), walk[0])]
        if charged:
            flight = landed_by[charged, landing]
            walk[:0], charged = flight.nodes, flight.before
        elif not starts_full(problem):
            walk.insert(0, problem.start)
    return walk
