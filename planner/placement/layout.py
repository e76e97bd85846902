"""A choice of stations among the possible places, which the searches change one station at a time."""

from __future__ import annotations

import copy
import math
from typing import Self

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.placement.coverage import Coverage

# With zones or terrain, a move gives up after so many places, because each is slow to price and all may be blocked.
_ROUTED_TRIES = 60


class Layout:
    """Places below `existing` are stations that are already built, and are never moved.

    `links` has each station's neighbours, one hop away. `sorties` is the share of a sortie that each sensor takes from
    its best station, and is infinite while none covers it.
    """

    def __init__(self, coverage: Coverage, existing: int) -> None:
        self.coverage, self.existing = coverage, existing
        self.links: dict[int, frozenset[int]] = {}
        self.sorties = np.full(len(coverage.sensors_m), np.inf)

    @property
    def stations(self) -> Ints:
        return np.fromiter(self.links, np.intp, len(self.links))

    @property
    def new(self) -> Ints:
        stations = self.stations
        return stations[stations >= self.existing]

    @property
    def uncovered(self) -> Ints:
        return np.flatnonzero(self.sorties == np.inf)

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.links, twin.sorties = dict(self.links), self.sorties.copy()
        return twin

    def add(self, place: int, neighbours: frozenset[int] | None = None) -> None:
        if neighbours is None:
            stations = self.stations
            neighbours = frozenset(stations[self.coverage.hops(np.array([place]), stations)[0]].tolist())
        self.links[place] = neighbours
        for other in neighbours:
            self.links[other] |= {place}
        self._serve_from(place)

    def remove(self, place: int) -> frozenset[int]:
        """Take a station out, and return the neighbours that it had."""
        coverage, neighbours = self.coverage, self.links.pop(place)
        for other in neighbours:
            self.links[other] -= {place}
        self.sorties[coverage.covered.of(place)] = np.inf
        stations = self.stations
        for other in stations[
            coverage.gaps_m(stations, coverage.places_m[place]) <= 2 * coverage.ranges.cover_m
        ].tolist():
            self._serve_from(other)
        return neighbours

    def parts(self, among: frozenset[int]) -> list[set[int]]:
        """The connected components after a station was removed, given its neighbours; none if there is only one."""
        parts: list[set[int]] = []
        waiting = set(among)
        while waiting:
            frontier = {min(waiting)}
            part = set(frontier)
            while frontier:
                waiting -= frontier
                if not waiting and not parts:
                    return []
                frontier = {other for station in frontier for other in self.links[station]} - part
                part |= frontier
            parts.append(part)
        return parts

    def add_first_linking(self, ranked: Ints, parts: list[set[int]], tries: float = math.inf) -> bool:
        """Add the first free place that is linked to the stations, and has a hop to each of `parts`."""
        if not len(ranked):
            return False
        stations = self.stations
        if not len(stations):
            self.add(int(ranked[0]))
            return True
        ranked_m, stations_m = self.coverage.places_m[ranked], self.coverage.places_m[stations]
        hop_m = self.coverage.ranges.hop_m
        near = (stations_m >= ranked_m.min(axis=0) - hop_m) & (stations_m <= ranked_m.max(axis=0) + hop_m)
        stations = stations[near.all(axis=1)]
        members = np.array([[station in part for station in stations.tolist()] for part in parts], np.bool_)
        members = members.reshape(len(parts), len(stations))

        def linking(hop: Bools) -> Bools:
            return np.asarray((hop @ members.T).all(axis=1) & self.is_linked(hop, stations))

        # One of the first few usually links, and pricing is the slow part.
        size = 4
        while len(ranked) and tries > 0:
            batch, ranked, size = ranked[:size], ranked[size:], size * 4
            batch = batch[
                linking(self.coverage.between_m(batch, stations) <= hop_m) & (batch[:, None] != stations).all(1)
            ]
            hop, tries = self.coverage.hops(batch, stations), tries - len(batch)
            if len(found := np.flatnonzero(linking(hop))):
                self.add(int(batch[found[0]]), frozenset(stations[hop[found[0]]].tolist()))
                return True
        return False

    def is_linked(self, hop: Bools, stations: Ints) -> Bools:  # noqa: ARG002
        """Whether each row of hops to these stations is enough for a new one."""
        return np.asarray(hop.any(axis=1))

    def indispensable(self, sensors: Ints) -> Bools:
        """Given every station's sensors, joined: which of them would be uncovered without that station."""
        return np.asarray(np.bincount(sensors, minlength=len(self.sorties))[sensors] == 1)

    def move(self, place: int, neighbours: frozenset[int], ranked: Ints) -> None:
        """Put a removed station on the first of `ranked` that keeps the layout connected, or else back."""
        ahead = ranked[: np.argmax(np.append(ranked, place) == place)]
        tries = _ROUTED_TRIES if self.coverage.routed else math.inf
        if not (len(ahead) and self.add_first_linking(ahead[ahead >= self.existing], self.parts(neighbours), tries)):
            self.add(place, neighbours)

    def coverage_gains(self, weights: Floats) -> Floats:
        """For every place, the weight of the uncovered sensors that it would cover."""
        uncovered, covering = self.uncovered, self.coverage.covering
        each = np.repeat(weights[uncovered], covering.sizes[uncovered])
        return np.asarray(np.bincount(covering.joined(uncovered), each, len(self.coverage.places_m)), float)

    def replacements(self, removed: int) -> Ints:
        """The places around a removed station that cover every uncovered sensor, the nearest first."""
        places = self.coverage.nearest_first(removed)
        return np.asarray(places[self.coverage_gains(np.ones(len(self.sorties)))[places] == len(self.uncovered)])

    def ranked(self, places: Ints, costs: Floats) -> Ints:
        """The places in order of what a station there would save, given what each sensor `costs` now."""
        covered, places = self.coverage.covered, np.unique(places)
        savings = np.maximum(0, costs[covered.joined(places)] - covered.joined_values(places))
        return places[np.argsort(-covered.sums(places, savings), kind="stable")]

    def _serve_from(self, place: int) -> None:
        sensors = self.coverage.covered.of(place)
        self.sorties[sensors] = np.minimum(self.sorties[sensors], self.coverage.covered.values_of(place))
