"""The visibility graph of a set of zones."""

import math
from functools import lru_cache

import numpy as np

from planner.arrays import Floats
from planner.costs.paths.detour_kernel import SPARE_M, Graph
from planner.errors import InputError
from planner.model.zones import Zone, Zones

MAX_BENDS = 3_000

# A corner's round margin is flown as a polygon that stands this far off it, or 1% of its radius. With the default
# margin a right angle then takes one waypoint.
_STAND_OFF_M = 6.5


@lru_cache(maxsize=4)
def graph_of(zones: Zones) -> Graph:
    """Built once, because each replan asks for it again."""
    bends = np.array([bend for zone in zones.areas for bend in bends_of(zone, zones.margin_m)]).reshape(-1, 6)
    bends = bends[zones.allows(bends[:, 0], bends[:, 1])]
    if len(bends) > MAX_BENDS:
        raise InputError(
            f"the no-fly zones have {len(bends):,} corners to fly round and the limit is {MAX_BENDS:,}; "
            "simplify them, or leave out those far from the sites"
        )
    areas, first = [], 0
    for zone in zones.areas:
        centre, reach_m = zone.enclosing_circle
        areas.append((*centre, reach_m, zone.radius_m, zone.inclusion, first, first := first + len(zone.edges)))
    edges = np.vstack([np.zeros((0, 4)), *(zone.edges for zone in zones.areas)])
    return Graph(edges, np.array(areas, float).reshape(-1, 7), bends, float(zones.margin_m))


def bends_of(zone: Zone, margin_m: float) -> list[tuple[float, ...]]:
    """The points at which a way round the zone may turn, as the kernel's `Bend`."""
    bends: list[tuple[float, ...]] = []
    radius_m = zone.radius_m + margin_m + SPARE_M
    most_turn = min(math.pi / 2 + 0.02, 2 * math.acos(radius_m / (radius_m + max(_STAND_OFF_M, radius_m / 100))))
    for x_m, y_m, outwards, turn in _corners(zone):
        count = math.ceil(turn / most_turn)
        for index in range(count):
            half, angle = turn / count / 2, outwards + (index + 0.5) * turn / count
            east, north, reach_m = math.cos(angle), math.sin(angle), radius_m / math.cos(half)
            sine = math.sin(half)
            bends.append((x_m + reach_m * east, y_m + reach_m * north, east, north, sine, 2 * reach_m * sine))
    return bends


def _corners(zone: Zone) -> list[list[float]]:
    """Each corner that juts out: its place, the outward direction of the edge before it, and how far it turns."""
    if zone.radius_m:
        return [] if zone.inclusion else [[*zone.rings[0][0], 0.0, math.tau]]
    rows: list[Floats] = []
    for corners in zone.borders:
        east_m, north_m = (corners - np.roll(corners, 1, axis=0)).T
        heading = np.arctan2(north_m, east_m)
        turn = math.pi - (math.pi + heading - np.roll(heading, -1)) % math.tau
        rows.append(np.column_stack([corners, heading - math.pi / 2, turn])[turn > 0])
    return list(np.vstack(rows).tolist())
