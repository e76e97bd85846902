"""Heights for the autopilots' own returns.

With every station open, a straight return to the nearest stays within the territory. With one closed, it may cut a
corner of a neighbour's. A drone whose return could do that makes it above all that its neighbours fly, and at another
height than theirs. Different cruise heights would not do, since each drone passes through those below at every sensor.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import shapely
from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from planner.costs.airspace import FLOOR_CLEARANCE_M
from planner.costs.sites import ground_under
from planner.model.cycle import Cycle
from planner.model.fleet import SEPARATION_M, Fleet, territory_of
from planner.model.schedule import Schedule, cycles_of

LAYER_M = 15.0
# The height above the ground that most countries allow a drone.
_HIGHEST_M = 120.0


@dataclass(frozen=True)
class _Airspace:
    """Where one drone may be. `reach` holds every straight return, and `top_m` is its highest planned altitude."""

    territory: Polygon
    reach: BaseGeometry
    top_m: float
    lowest_station_m: float
    highest_station_m: float

    @classmethod
    def of(cls, plan: Cycle | Schedule) -> "_Airspace":
        zone = territory_of(plan.conditions)
        assert zone is not None
        territory, stations = Polygon(zone.rings[0], zone.rings[1:]), plan.network.stations
        ground_m = ground_under(plan.network.sites, plan.vehicle, plan.conditions.terrain)
        stations_m = ground_under(stations, plan.vehicle, plan.conditions.terrain)
        cruises = (cruise for cycle in cycles_of(plan) for sortie in cycle.sorties for cruise in sortie.waypoints)
        top_m = max([ground_m.max() + plan.vehicle.cruise_height_m, *(at.altitude_m for way in cruises for at in way)])
        reach = territory if len(stations) == 1 else shapely.convex_hull(territory)
        return cls(territory, reach, float(top_m), float(stations_m.min()), float(stations_m.max()))

    def band_m(self, height_m: float) -> tuple[float, float]:
        """The altitudes of its returns. An autopilot that is higher already stays so."""
        return self.lowest_station_m + height_m, max(self.highest_station_m + height_m, self.top_m)

    def strays_near(self, other: BaseGeometry) -> bool:
        return bool(self.reach.distance(other) < SEPARATION_M)


def return_heights_m(plans: Sequence[Cycle | Schedule]) -> list[float]:
    """For each drone, the least that keeps it apart from the others; if none that it may fly does, its profile's."""
    spaces, heights_m = [_Airspace.of(plan) for plan in plans], dict[int, float]()
    strays = [any(a.strays_near(b.territory) for b in spaces if b is not a) for a in spaces]
    for drone in sorted(range(len(plans)), key=strays.__getitem__):
        space, least_m = spaces[drone], plans[drone].vehicle.highest_cruise_m
        tops_m = [other.top_m for other in spaces if other is not space and space.strays_near(other.territory)]
        first_m = max(
            least_m, math.ceil(max(tops_m, default=-math.inf) + LAYER_M - space.lowest_station_m) if tops_m else 0
        )
        allowed = (
            float(height_m)
            for height_m in (first_m + step for step in range(int(_HIGHEST_M)))
            if _may_return_at(plans[drone], space, height_m)
            and all(_bands_apart(space, height_m, spaces[other], theirs_m) for other, theirs_m in heights_m.items())
        )
        heights_m[drone] = next(allowed, least_m)
    return [heights_m[drone] for drone in range(len(plans))]


def height_warnings(fleet: Fleet) -> list[str]:
    """The pairs of drones that heights do not keep apart."""
    drones = [(_Airspace.of(plan), plan.vehicle.highest_cruise_m) for plan in fleet.plans]
    return [
        f"heights do not keep the autopilots' own returns of drones {first} and {second} apart, which matters while "
        "one of their stations is closed; then hold one of the two"
        for (first, a), (second, b) in combinations(enumerate(drones, 1), 2)
        if not (_bands_apart(*a, *b) and _passes_over(*a, b[0]) and _passes_over(*b, a[0]))
    ]


def _bands_apart(a: _Airspace, a_height_m: float, b: _Airspace, b_height_m: float) -> bool:
    (a_low_m, a_high_m), (b_low_m, b_high_m) = a.band_m(a_height_m), b.band_m(b_height_m)
    return not a.strays_near(b.reach) or max(a_low_m - b_high_m, b_low_m - a_high_m) >= LAYER_M


def _passes_over(a: _Airspace, height_m: float, b: _Airspace) -> bool:
    return not a.strays_near(b.territory) or a.band_m(height_m)[0] >= b.top_m + LAYER_M


def _may_return_at(plan: Cycle | Schedule, space: _Airspace, height_m: float) -> bool:
    terrain, overhead = plan.conditions.terrain, plan.conditions.overhead
    altitude_m = space.highest_station_m + height_m
    above_ground_m = altitude_m - space.lowest_station_m
    floors = [zone.floor for zone in (overhead.areas if overhead else ()) if zone.floor]
    return above_ground_m <= ((terrain and terrain.ceiling_m) or _HIGHEST_M) and all(
        floor.room_m(above_ground_m, altitude_m) >= FLOOR_CLEARANCE_M for floor in floors
    )
