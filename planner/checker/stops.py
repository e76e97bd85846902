"""Where a cycle's legs begin and end, as the checker works it out from the network."""

import math
from collections.abc import Sequence

import numpy as np

from planner.checker.arithmetic import Stop
from planner.costs.paths.router import find_paths
from planner.model.cycle import Cycle, Situation
from planner.model.network import Kind
from planner.model.paths import Cruise, Spots

Stops = dict[str | None, Stop]
"""By the site's id. None is the point at which a vehicle in the air starts."""


def stops_of(cycle: Cycle) -> Stops:
    sites, terrain, now = cycle.network.sites, cycle.conditions.terrain, cycle.situation
    mapped_m = [0.0] * len(sites)
    if terrain is not None:
        mapped_m = terrain.ground_m([site.x_m for site in sites], [site.y_m for site in sites]).tolist()
    stops: Stops = {}
    for site, map_m in zip(sites, mapped_m, strict=True):
        ground_m, landed = map_m if site.elevation_m is None else site.elevation_m, site.kind is not Kind.SENSOR
        altitude_m = ground_m if landed else ground_m + cycle.vehicle.hover_height_m
        stops[site.id] = Stop(site.x_m, site.y_m, ground_m, altitude_m, landed)
    if now is not None and now.station is None:
        stops[None] = _in_the_air(cycle, now, stops)
    return stops


def routed(cycle: Cycle, legs: Sequence[tuple[Stop, Stop]]) -> list[Cruise]:
    """The router's waypoints for legs that have none stored. The checker still tests and prices them itself."""
    if not legs:
        return []
    starts, ends = (Spots(*map(np.array, zip(*stops, strict=True))) for stops in zip(*legs, strict=True))
    return find_paths(starts, ends, cycle.conditions, cycle.vehicle.cruise_height_m).cruises()


def _in_the_air(cycle: Cycle, now: Situation, stops: Stops) -> Stop:
    terrain, cruise_m = cycle.conditions.terrain, cycle.vehicle.cruise_height_m
    ground_m = math.nan if terrain is None else float(terrain.ground_m(now.x_m, now.y_m))
    if math.isnan(ground_m):
        sites = (*cycle.network.stations, *cycle.network.sensors)
        ground_m = stops[min(sites, key=lambda site: site.distance_m(now.x_m, now.y_m)).id].ground_m
        if now.altitude_m is not None:
            ground_m = max(ground_m, now.altitude_m - cruise_m)
    return Stop(now.x_m, now.y_m, ground_m, ground_m + cruise_m if now.altitude_m is None else now.altitude_m, False)
