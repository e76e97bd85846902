"""Picks the zones that a plan has to fly round. It leaves out those that begin high above it, and those far away."""

import logging
from dataclasses import replace

import numpy as np

from planner.costs.sites import positions_m
from planner.errors import listed
from planner.model.conditions import Conditions
from planner.model.network import Network
from planner.model.terrain import HIGHEST_M
from planner.model.vehicle import Vehicle
from planner.model.zones import Reference, Zone, Zones

_log = logging.getLogger(__name__)

# For a barometer's drift, errors in the ground's elevation, and an autopilot that climbs before it returns.
FLOOR_CLEARANCE_M = 30.0
# The time to prepare the detours grows with the cube of the corners, and is a second or two for these.
_ENOUGH_BENDS = 1_500
_LEAST_RIM_M = 2_000.0


def narrowed(conditions: Conditions, network: Network, vehicle: Vehicle) -> Conditions:
    """The same conditions, with only the zones that matter to this network and vehicle left in `zones`."""
    return _without_the_distant(_with_floors_honoured(conditions, network, vehicle), network)


def _with_floors_honoured(conditions: Conditions, network: Network, vehicle: Vehicle) -> Conditions:
    groups = [group for group in (conditions.zones, conditions.overhead) if group is not None]
    areas = [zone for group in groups for zone in group.areas]
    if not any(zone.floor for zone in areas):
        return conditions
    height_m, altitude_m = _highest_flight_m(conditions, network, vehicle)
    holding, overhead = list[Zone](), list[Zone]()
    for zone in areas:
        is_above = zone.floor and zone.floor.room_m(height_m, altitude_m) >= FLOOR_CLEARANCE_M
        (overhead if is_above else holding).append(zone)
    if overhead:
        ground = "" if conditions.terrain else " over flat ground"
        _log.warning("these zones begin well above a flight%s, so it may pass under them: %s", ground, _names(overhead))
    doubtful = [zone for zone in holding if zone.floor and zone.floor.reference is not Reference.GROUND]
    if doubtful and altitude_m >= HIGHEST_M:
        _log.warning(
            "without --terrain or the sites' elevations, a floor above sea level may be at the ground, so these zones "
            "hold: %s",
            _names(doubtful),
        )
    zones, above = (Zones(tuple(group), groups[0].margin_m) if group else None for group in (holding, overhead))
    return replace(conditions, zones=zones, overhead=above)


def _highest_flight_m(conditions: Conditions, network: Network, vehicle: Vehicle) -> tuple[float, float]:
    """The most that any leg is above the ground, and above sea level. A leg may cross the lowest at the highest."""
    grounds_m = [site.elevation_m for site in network.sites if site.elevation_m is not None]
    if (terrain := conditions.terrain) is not None:
        grounds_m += [float(np.nanmin(terrain.low_m)), float(np.nanmax(terrain.high_m))]
    if not grounds_m:
        return vehicle.highest_cruise_m, HIGHEST_M + vehicle.highest_cruise_m
    altitude_m = max(grounds_m) + vehicle.highest_cruise_m
    return min(altitude_m - min(grounds_m), (terrain and terrain.ceiling_m) or np.inf), altitude_m


def _without_the_distant(conditions: Conditions, network: Network) -> Conditions:
    """Where there are too many, keep the nearest zones, and a border that holds the vehicle clear of the others."""
    if (zones := conditions.zones) is None:
        return conditions
    from planner.costs.paths.detours import bends_of

    bends = np.array([len(bends_of(zone, zones.margin_m)) for zone in zones.areas])
    if bends.sum() <= _ENOUGH_BENDS:
        return conditions
    sites_m = np.array(positions_m(network.sites))
    low_m, high_m = sites_m.min(axis=1), sites_m.max(axis=1)
    gaps_m = np.array(
        [0.0 if zone.inclusion else np.max([zone.box_m[0] - high_m, low_m - zone.box_m[1]]) for zone in zones.areas]
    )
    order = np.argsort(gaps_m, kind="stable")
    rim_m = max(_LEAST_RIM_M + zones.margin_m, float(gaps_m[order][np.argmax(bends[order].cumsum() > _ENOUGH_BENDS)]))
    if (gaps_m < rim_m).all():
        return conditions
    (west, south), (east, north) = (low_m - rim_m).tolist(), (high_m + rim_m).tolist()
    border = Zone("around the sites", (((west, south), (east, south), (east, north), (west, north)),), inclusion=True)
    kept = [zone for zone, gap_m in zip(zones.areas, gaps_m, strict=True) if gap_m < rim_m]
    _log.warning(
        "%s zones are in the vehicle's range, so it is kept within %.1f km of the sites, where %s of them lie",
        *(f"{len(zones.areas):,}", rim_m / 1_000, f"{len(kept):,}"),
    )
    return replace(conditions, zones=Zones((*kept, border), zones.margin_m))


def _names(zones: list[Zone]) -> str:
    return listed(list(dict.fromkeys(zone.name for zone in zones)))
