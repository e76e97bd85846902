"""The checker's test of whole legs against zones and terrain. It shares no code with the routers."""

import math
from collections.abc import Iterator

import numpy as np

from planner.arrays import Floats, Ints
from planner.model.conditions import Conditions
from planner.model.paths import Paths
from planner.model.terrain import Terrain
from planner.model.zones import Zones

_ROUNDING_M = 1e-6
_UNDER_A_FLOOR_M = 10.0
_PIECE_M = 9.0
_SEGMENTS_AT_A_TIME = 2_000


def path_faults(
    paths: Paths,
    conditions: Conditions,
    clearance_m: float,
    *,
    from_the_air: bool = False,
    slack_m: float = _ROUNDING_M,
) -> Iterator[tuple[int, str]]:
    """Each leg that breaks a rule by more than `slack_m`, with what it does.

    `from_the_air` lets the first leg begin by leaving a zone.
    """
    for leg in np.flatnonzero(paths.counts == 0):
        yield int(leg), "has no allowed path"
    leg_of, starts, ends = paths.segments()
    if conditions.zones is not None and len(leg_of):
        segments = np.hstack([starts[:, :2], ends[:, :2]])
        yield from _zone_faults(conditions.zones, leg_of, segments, from_the_air and leg_of[0] == 0, slack_m)
    if conditions.terrain is not None:
        for first in range(0, len(leg_of), _SEGMENTS_AT_A_TIME):
            block = slice(first, first + _SEGMENTS_AT_A_TIME)
            lowest_m, highest_m = heights_along_m(conditions.terrain, starts[block], ends[block])
            yield from _terrain_faults(conditions.terrain, clearance_m, leg_of[block], lowest_m, highest_m, slack_m)


def floor_faults(paths: Paths, conditions: Conditions, lowest_ground_m: float) -> Iterator[tuple[int, str]]:
    """Each leg that is not well under a zone overhead. `lowest_ground_m` stands in for terrain, if there is none."""
    leg_of, starts, ends = paths.segments()
    if (zones := conditions.overhead) is None or not len(leg_of):
        return
    altitudes_m = np.maximum(starts[:, 2], ends[:, 2])
    heights_m = altitudes_m - lowest_ground_m
    if conditions.terrain is not None:
        _, heights_m = heights_along_m(conditions.terrain, starts, ends)
    under = zones.clearances_m(np.hstack([starts[:, :2], ends[:, :2]]), zones.margin_m) < zones.margin_m
    found: dict[tuple[int, str], None] = {}
    for row, column in np.argwhere(under).tolist():
        zone = zones.areas[column]
        # Planning leaves more room than this, so that only a changed height gets here.
        if zone.floor is None or not zone.floor.room_m(heights_m[row], altitudes_m[row]) >= _UNDER_A_FLOOR_M:
            found[int(leg_of[row]), f"is not {_UNDER_A_FLOOR_M:g} m below the floor of the zone {zone.name}"] = None
    yield from found


def _zone_faults(
    zones: Zones, leg_of: Ints, segments: Floats, from_the_air: bool, slack_m: float
) -> Iterator[tuple[int, str]]:
    gaps_m = zones.clearances_m(segments, zones.margin_m)
    wrong = (gaps_m <= 0) | (gaps_m < zones.margin_m - slack_m)
    if from_the_air and wrong[0].any():
        # The way out is one straight line, which terrain may have cut into several segments.
        first_leg = segments[leg_of == 0]
        count = int(zones.allows(first_leg[:, 2], first_leg[:, 3]).argmax()) + 1
        way_out = np.array([first_leg[0, :2], first_leg[count - 1, 2:]])
        start_m, end_m = zones.clearances_m(np.tile(way_out, 2)).min(axis=1)
        bent_m = np.hypot(*(first_leg[:count, 2:] - first_leg[:count, :2]).T).sum() - math.dist(*way_out)
        if start_m <= zones.margin_m < end_m and bent_m <= slack_m:
            wrong[:count] = (gaps_m[:count] <= 0) & (start_m > 0)
    rows, columns = np.nonzero(wrong)
    for leg, column in sorted(set(zip(leg_of[rows].tolist(), columns.tolist(), strict=True))):
        zone, least_m = zones.areas[column], gaps_m[wrong[:, column] & (leg_of == leg), column].min()
        if least_m > 0:
            yield leg, f"passes {least_m:,.1f} m from the border of {zone.name}; the margin is {zones.margin_m:g} m"
        else:
            yield leg, f"{'leaves the flying area' if zone.inclusion else 'enters the no-fly zone'} {zone.name}"


def _terrain_faults(
    terrain: Terrain, clearance_m: float, leg_of: Ints, lowest_m: Floats, highest_m: Floats, slack_m: float
) -> Iterator[tuple[int, str]]:
    ceiling_m = terrain.ceiling_m or np.inf
    fine = (lowest_m >= clearance_m - slack_m) & (highest_m <= ceiling_m + slack_m)
    for leg in np.unique(leg_of[~fine]).tolist():
        least_m, most_m = lowest_m[leg_of == leg].min(), highest_m[leg_of == leg].max()
        if np.isnan(least_m):
            yield leg, "crosses ground that the terrain data does not cover"
        elif least_m < clearance_m - slack_m:
            yield leg, f"clears the ground by {least_m:,.1f} m instead of {clearance_m:g} m"
        else:
            yield leg, f"flies {most_m:,.1f} m above the ground, and the ceiling is {ceiling_m:g} m"


def heights_along_m(terrain: Terrain, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """Bounds on the height above the ground along whole segments (rows of x, y and altitude); NaN without data."""
    # A piece is shorter than a cell, so it lies in the cells that hold the corners of its bounding box.
    piece_m = min(_PIECE_M, 0.9 / max(terrain.nodes_per_m))
    counts = np.floor(np.hypot(*(ends - starts)[:, :2].T) / piece_m).astype(np.intp) + 2
    firsts = np.cumsum(counts) - counts
    index = np.arange(counts.sum()) - np.repeat(firsts, counts)
    x_m, y_m, altitude_m = (
        np.repeat(start, counts) + index * np.repeat((end - start) / (counts - 1), counts)
        for start, end in zip(starts.T, ends.T, strict=True)
    )
    # Each point closes the piece from the point before it.
    before = np.arange(len(index)) - (index > 0)
    low_m, high_m = terrain.cell_range_m
    column, row = (
        np.clip(place + 1, 0, size - 1).astype(np.intp)
        for place, size in zip(terrain.place(x_m, y_m), high_m.shape[::-1], strict=True)
    )
    cells = [rows * high_m.shape[1] + columns for rows in (row, row[before]) for columns in (column, column[before])]
    above_m = np.minimum(altitude_m, altitude_m[before]) - np.max([high_m.take(cell) for cell in cells], axis=0)
    below_m = np.maximum(altitude_m, altitude_m[before]) - np.min([low_m.take(cell) for cell in cells], axis=0)
    return np.minimum.reduceat(above_m, firsts), np.maximum.reduceat(below_m, firsts)
