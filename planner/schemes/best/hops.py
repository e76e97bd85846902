"""Shortest ways from station to station without charging a sensor, by the Floyd-Warshall algorithm."""

from __future__ import annotations

import copy

import numpy as np

from planner.arrays import Floats, Ints
from planner.costs.problem import Problem
from planner.schemes.best.pricing import ROUNDING_J, price, starts_full

# Keeps a hop between two stations in one place from being free, so that following a shortest path comes to an end.
_LEAST_HOP_S = 1e-3


class Hops:
    """Delays between stations, by node; infinite where there is no way.

    `direct_s` is one sortie and `shortest_s` any number of them. `first_s` is from where the vehicle is now to standing
    on a station: in one sortie, or in none if it is there already.
    """

    def __init__(self, problem: Problem) -> None:
        count, stations = problem.station_count, problem.open_stations
        delay_s, energy_j = price(problem, stations[:, None], stations)
        delay_s += problem.taper_s(energy_j)
        self.direct_s: Floats = np.full((count, count), np.inf)
        self.direct_s[np.ix_(stations, stations)] = np.where(
            energy_j <= problem.vehicle.usable_j + ROUNDING_J, np.maximum(delay_s, _LEAST_HOP_S), np.inf
        )
        np.fill_diagonal(self.direct_s, np.inf)
        self.shortest_s = self.direct_s.copy()
        self.shortest_s[stations, stations] = 0
        for via in stations:
            rows = np.flatnonzero(np.isfinite(self.shortest_s[:, via]))
            self.shortest_s[rows] = np.minimum(
                self.shortest_s[rows], self.shortest_s[rows, via, None] + self.shortest_s[via]
            )
        self.first_s: Floats = np.full(count, np.inf)
        if starts_full(problem):
            self.first_s[problem.start] = 0
        else:
            delay_s, energy_j = price(problem, problem.start, stations)
            self.first_s[stations] = np.where(energy_j <= problem.first_usable_j + ROUNDING_J, delay_s, np.inf)

    def standing_on(self, station: int) -> Hops:
        """The same hops, for a vehicle that is to fill up on this station."""
        moved = copy.copy(self)
        moved.first_s = np.where(np.arange(len(self.first_s)) == station, 0, np.inf)
        return moved

    def path(self, a: int, b: int) -> list[int]:
        """The landings on the shortest way from a to b: without a, and with b unless it is a."""
        landings = []
        while a != b:
            a = int(np.argmin(self.direct_s[a] + self.shortest_s[:, b]))
            landings.append(a)
        return landings

    def group(self, station: int) -> Ints:
        """The stations that can be reached from this one, and left again for it."""
        return np.flatnonzero(np.isfinite(self.shortest_s[station] + self.shortest_s[:, station]))
