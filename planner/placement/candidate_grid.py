"""The points that are tried for new stations, when the user names no candidates."""

import math
from dataclasses import replace

import numpy as np

from planner.arrays import Bools, Floats, length
from planner.costs.ranges import Ranges
from planner.model.conditions import Conditions

# A new station keeps this far from every site, so that the vehicle does not land on one.
CLEARANCE_M = 10.0
_MOST_POINTS = 100_000
# How many pairs of a sensor and a grid point are priced: in all, and the least and the most for each sensor.
_PAIRS = 300_000, 120, 2_000
# A leg over terrain or around zones takes far longer to price.
_ROUTED_PAIRS = 20_000, 50, 250
_DETOUR_HOPS = 3


def is_routed(conditions: Conditions) -> bool:
    return conditions.terrain is not None or conditions.zones is not None


def grid_points(sensors_m: Floats, stations_m: Floats, ranges: Ranges, conditions: Conditions) -> Floats:
    """A fine lattice among the sensors, and a coarser one as far out as a PAD may be needed to link them up."""
    routed = is_routed(conditions)
    sites_m = np.vstack([sensors_m, stations_m])
    pairs, least, most = _ROUTED_PAIRS if routed else _PAIRS
    per_sensor = min(max(pairs / len(sensors_m), least), most)
    outer_step_m = ranges.cover_m * math.sqrt(math.pi / per_sensor)
    inner_step_m = min(outer_step_m, np.ptp(sensors_m, axis=0).max() / math.sqrt(per_sensor))
    inner_m = _lattice(sensors_m, 0, inner_step_m, sites_m)
    outer_m = _lattice(sites_m, _DETOUR_HOPS * ranges.hop_m if routed else 0, outer_step_m, sites_m)
    beyond = ((outer_m < inner_m.min(axis=0)) | (outer_m > inner_m.max(axis=0))).any(axis=1)
    points_m = np.vstack([inner_m, outer_m[beyond]])
    return points_m[allowed(points_m, conditions, 1.0)]


def points_beside(sensors_m: Floats, sites_m: Floats, conditions: Conditions) -> Floats:
    """For sensors that the lattice misses, such as those in a narrow flying area."""
    offsets_m = 1.5 * CLEARANCE_M * np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])
    points_m = np.unique(np.rint(sensors_m[:, None] + offsets_m).reshape(-1, 2), axis=0)
    clear = np.array([length(*(sites_m - point_m).T).min() >= CLEARANCE_M for point_m in points_m])
    usable_m: Floats = points_m[clear & allowed(points_m, conditions, 1.0)]
    return usable_m


def allowed(points_m: Floats, conditions: Conditions, spare_m: float = 0.0) -> Bools:
    """Which points lie on the terrain data, and `spare_m` farther from every zone than they must."""
    fine = np.ones(len(points_m), bool)
    if (terrain := conditions.terrain) is not None:
        fine &= np.isfinite(terrain.ground_m(*points_m.T))
    if (zones := conditions.zones) is not None:
        fine &= replace(zones, margin_m=min(zones.margin_m + spare_m, 10_000)).allows(*points_m.T)
    return fine


def _lattice(around_m: Floats, border_m: float, step_m: float, sites_m: Floats) -> Floats:
    """Whole metres, which every file format keeps."""
    low_m, high_m = around_m.min(axis=0) - border_m, around_m.max(axis=0) + border_m
    size_m = high_m - low_m
    step = math.ceil(max(step_m, 2 * CLEARANCE_M, math.sqrt(size_m.prod() / _MOST_POINTS), size_m.max() / 20_000))
    first, last = np.floor(low_m / step).astype(int) - 1, np.ceil(high_m / step).astype(int) + 1
    clear = np.ones(last - first + 1, bool)
    nearest = np.rint(sites_m / step).astype(int)
    crowded = (length(*(nearest * step - sites_m).T) < CLEARANCE_M) & ((nearest >= first) & (nearest <= last)).all(1)
    clear[*(nearest[crowded] - first).T] = False
    return np.asarray((np.argwhere(clear) + first) * step, float)
