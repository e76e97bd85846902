"""A placement problem: the places to choose from, and the network that a choice of them stands for."""

import copy
import itertools
import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from planner.arrays import Floats, Ints
from planner.costs.legs import LegModel
from planner.costs.ranges import ranges_of
from planner.costs.reach import GIVE_POWER
from planner.costs.sites import ground_under, positions_m, require_allowed, require_room
from planner.errors import InfeasibleError, InputError, listed
from planner.model.conditions import Conditions, Wind
from planner.model.network import MAX_EXTENT_M, Kind, Network, Site
from planner.model.vehicle import LEAST_PART, Vehicle
from planner.placement.candidate_grid import allowed, grid_points, points_beside
from planner.placement.coverage import Coverage
from planner.placement.layout import Layout

_log = logging.getLogger(__name__)

MAX_CANDIDATES = 5_000
MAX_CANDIDATE_PAIRS = 20_000_000
# The share of the battery that a new station leaves unused. A saved file is rounded, and is read onto a plane with
# another centre, where terrain is met at other points.
_SPARE = 0.0005
_SPARE_OVER_TERRAIN = 0.005
_NEARBY_SITES = 4


class PlacementProblem:
    """The places in `coverage` are the network's own stations, and then the candidates or the points of a grid.

    A place covers a sensor that is charged in parts if a sortie from there can spend `least_part` on the hover.
    """

    def __init__(
        self,
        network: Network,
        vehicle: Vehicle,
        conditions: Conditions,
        candidates: Sequence[Site] | None,
        least_part: float = LEAST_PART,
    ) -> None:
        if not network.sensors:
            raise InputError("the network has no sensors, so there is nothing to place PADs for")
        if conditions.terrain is not None:
            require_room(vehicle, conditions.terrain)
        if conditions.zones is not None:
            require_allowed(network.sites, conditions.zones)
        self.vehicle, self.conditions, self._least_part = vehicle, conditions, least_part
        self.has_base = any(site.kind is Kind.BASE for site in network.stations)
        self._has_elevations = any(site.elevation_m is not None for site in network.sensors)
        self._known = [site for site in network.sites if site.elevation_m is not None]
        self._unstated = [site.id for site in network.stations if site.elevation_m is None]
        self.network = replace(network, sites=tuple(self._on_the_ground(site) for site in network.sites))
        self.candidates = None if candidates is None else self._usable(candidates)
        self.coverage = self._coverage()

    def in_wind(self, wind: Wind) -> Self:
        windy = copy.copy(self)
        windy.conditions = replace(self.conditions, wind=wind)
        windy.coverage = windy._coverage()
        return windy

    def pads_of(self, layout: Layout) -> int:
        return len(self.network.stations) + len(layout.new) - 1

    def network_of(self, layout: Layout) -> Network:
        """The network with the layout's new stations. If it lacked a base, the most central of them is that."""
        existing, places = layout.existing, sorted(layout.new.tolist())
        central = (
            places[self.coverage.gaps_m(np.array(places), self.coverage.sensors_m.mean(0)).argmin()] if places else None
        )
        offered = {} if self.candidates is None else {place: self.candidates[place - existing] for place in places}
        names = free_ids({*self.network.by_id, *(site.id for site in offered.values())}, int(self.has_base))
        added = []
        for place in sorted(places, key=lambda place: self.has_base or place != central):
            x_m, y_m = self.coverage.places_m[place].tolist()
            added.append(
                Site(
                    offered[place].id if offered and offered[place].id not in self.network.by_id else next(names),
                    Kind.PAD if self.has_base or place != central else Kind.BASE,
                    x_m,
                    y_m,
                    float(self.coverage.places.ground_m[place]) if self._has_elevations else None,
                )
            )
        sites = self.network.sites
        first_sensor = sites.index(self.network.sensors[0])
        return replace(self.network, sites=(*sites[:first_sensor], *added, *sites[first_sensor:]))

    def unstated(self, placed: Network) -> tuple[str, ...]:
        """The stations whose elevations were filled in."""
        if not self._has_elevations:
            return ()
        stated = {(site.x_m, site.y_m) for site in self.candidates or () if site.elevation_m is not None}
        added = [site for site in placed.stations if site.id not in self.network.by_id]
        return (*self._unstated, *(site.id for site in added if (site.x_m, site.y_m) not in stated))

    def refuse(self, sensors: Ints) -> InfeasibleError:
        names = listed([self.network.sensors[row].id for row in sensors])
        ranges = self.coverage.ranges
        remedy = "add candidate sites" if self.candidates is not None else "check --base, the zones and the terrain"
        return InfeasibleError(
            f"no chain of PADs lets {self.vehicle.name} charge {len(sensors):,} of the sensors: {names}. At best it "
            f"covers {ranges.cover_m:,.0f} m around a station and hops {ranges.hop_m:,.0f} m; {remedy}, or choose "
            "another --vehicle"
        )

    def _coverage(self) -> Coverage:
        vehicle, conditions, network = self.vehicle, self.conditions, self.network
        model, existing = LegModel(vehicle, conditions), len(network.stations)
        sites = (*network.stations, *network.sensors)
        sites_m, ground_m = _points_m(sites), ground_under(sites, vehicle, conditions.terrain)
        sensors = model.spots(sites_m[existing:, 0], sites_m[existing:, 1], ground_m[existing:], False)
        capacities_j = [vehicle.capacity_j(site) for site in network.sensors]
        parts_j = [vehicle.least_part_j(site, vehicle.capacity_j(site), self._least_part) for site in network.sensors]
        hover_j, whole_j = (
            model.hovers(np.array([*map(vehicle.hover_time_s, network.sensors, each)]), np.array(each)).budget_j(
                vehicle
            )
            for each in (parts_j, capacities_j)
        )
        ranges = ranges_of(model, float(hover_j.min()))
        lone_j = sum(
            model.over_open_ground().legs(model.spots(0, 0, 0, down), model.spots(0, 0, 0, not down)).budget_j(vehicle)
            for down in (True, False)
        )
        if len(heavy := np.flatnonzero(hover_j + lone_j > vehicle.usable_j)):
            raise InfeasibleError(
                f"charging {listed([network.sensors[row].id for row in heavy])} takes up to "
                f"{hover_j.max() + lone_j:,.0f} J even from a PAD at the sensor, and {vehicle.name} may spend "
                f"{vehicle.usable_j:,.0f} J; check the capacities, or choose another --vehicle"
                + ("" if vehicle.power_w else f"; or {GIVE_POWER}")
            )

        def coverage_of(points_m: Floats, new_ground_m: Floats) -> Coverage:
            places_m = np.vstack([sites_m[:existing], points_m])
            places = model.spots(places_m[:, 0], places_m[:, 1], np.append(ground_m[:existing], new_ground_m), True)
            allowed_j = np.full(len(places_m), vehicle.usable_j)
            allowed_j[existing:] *= 1 - (_SPARE if conditions.terrain is None else _SPARE_OVER_TERRAIN)
            return Coverage(model, ranges, places, allowed_j, sensors, hover_j, whole_j)

        if self.candidates is not None:
            offered = [self._on_the_ground(site) for site in self.candidates]
            return coverage_of(_points_m(offered), ground_under(offered, vehicle, conditions.terrain))
        points_m = grid_points(sites_m[existing:], sites_m[:existing], ranges, conditions)
        points_m = points_m[(np.abs(points_m) <= MAX_EXTENT_M).all(axis=1)]
        coverage = coverage_of(points_m, self._ground_m(points_m))
        if len(missed := np.flatnonzero(coverage.covering.sizes == 0)):
            points_m = np.vstack([points_m, points_beside(coverage.sensors_m[missed], sites_m, conditions)])
            coverage = coverage_of(points_m, self._ground_m(points_m))
        return coverage

    def _usable(self, candidates: Sequence[Site]) -> list[Site]:
        if len(candidates) > (most := min(MAX_CANDIDATES, MAX_CANDIDATE_PAIRS // len(self.network.sensors))):
            raise InputError(
                f"there are {len(candidates):,} candidate sites, and with {len(self.network.sensors):,} sensors the "
                f"limit is {most:,}; give fewer, or split the network"
            )
        fine = allowed(_points_m(candidates), self.conditions).tolist()
        if barred := [site.id for site, is_fine in zip(candidates, fine, strict=True) if not is_fine]:
            _log.warning("these candidates are in a zone or off the terrain data, and are not used: %s", listed(barred))
        if not any(fine):
            raise InfeasibleError("there is no candidate site that the vehicle may land on; give others")
        return [
            Site(site.id, Kind.PAD, site.x_m, site.y_m, site.elevation_m if self._has_elevations else None)
            for site in itertools.compress(candidates, fine)
        ]

    def _on_the_ground(self, site: Site) -> Site:
        if site.kind is Kind.SENSOR or site.elevation_m is not None or not self._has_elevations:
            return site
        ground_m = float(self._ground_m(_points_m([site]))[0])
        return site if np.isnan(ground_m) else replace(site, elevation_m=ground_m)

    def _ground_m(self, points_m: Floats) -> Floats:
        """From the terrain, or else from the nearest sites, each weighted by the inverse square of its distance."""
        if self.conditions.terrain is not None:
            return np.round(self.conditions.terrain.ground_m(*points_m.T), 1)
        if not self._has_elevations:
            return np.zeros(len(points_m))
        known_m, heights_m = _points_m(self._known), np.array([site.elevation_m for site in self._known])
        count, ground_m = min(_NEARBY_SITES, len(known_m)), []
        for part_m in np.array_split(points_m, 1 + len(points_m) * len(known_m) // 500_000):
            squared_m2 = (part_m[:, :1] - known_m[:, 0]) ** 2 + (part_m[:, 1:] - known_m[:, 1]) ** 2
            nearest = np.argpartition(squared_m2, count - 1, axis=1)[:, :count]
            weights = 1 / (1 + np.take_along_axis(squared_m2, nearest, axis=1))
            ground_m.append((weights * heights_m[nearest]).sum(axis=1) / weights.sum(axis=1))
        return np.round(np.concatenate(ground_m), 1)


def free_ids(taken: set[str], first: int = 0) -> Iterator[str]:
    """p0, p1, p2 and so on, without those that are taken."""
    return (name for number in itertools.count(first) if (name := f"p{number}") not in taken)


def _points_m(sites: Sequence[Site]) -> Floats:
    return np.column_stack(positions_m(sites))
