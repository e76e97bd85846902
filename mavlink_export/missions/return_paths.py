"""An autopilot's own return, which knows nothing of zones or terrain."""

from collections.abc import Sequence

import numpy as np

from planner.arrays import Floats, Ints
from planner.checker.paths import heights_along_m
from planner.costs.problem import Problem, problem_of
from planner.errors import listed
from planner.model.cycle import Cycle, Sortie

_RETURN_EVERY_M = 10.0
_RETURNS_AT_A_TIME = 500


def return_warnings(cycle: Cycle) -> list[str]:
    """Where an autopilot's own return, straight and level to the nearest station, would do harm."""
    zones, terrain = cycle.conditions.zones, cycle.conditions.terrain
    if (zones is None and terrain is None) or not cycle.sorties:
        return []
    sortie_of, starts, ends = _returns(problem_of(cycle), cycle.sorties)
    found = []
    tracks = np.hstack([starts[:, :2], ends[:, :2]])
    crossed = [
        f"{zone.name} ({_numbered(sortie_of[crosses])})"
        for zone in (zones.areas if zones else ())
        if (crosses := zone.clearance_m(tracks, 0) <= 0).any()
    ]
    if crossed:
        found.append(f"the autopilot's own straight return to the nearest station may cross {listed(crossed, 8, '; ')}")
    if terrain is not None:
        # Terrain is much slower to test than zones and changes gradually, so only every tenth return is tested.
        rows = np.union1d(np.arange(0, len(starts), 10), np.flatnonzero(np.diff(sortie_of)))
        blocks = np.array_split(rows, 1 + len(rows) // _RETURNS_AT_A_TIME)
        hits = np.concatenate([block[heights_along_m(terrain, starts[block], ends[block])[0] <= 0] for block in blocks])
        if len(hits):
            found.append(
                "the autopilot's own level return to the nearest station may fly into terrain "
                f"({_numbered(sortie_of[hits])}); raise its return altitude to clear ground of up to "
                f"{np.nanmax(terrain.high_m):,.0f} m above sea level"
            )
    return found


def _returns(problem: Problem, sorties: Sequence[Sortie]) -> tuple[Ints, Floats, Floats]:
    """Returns from points all along the sorties: each one's sortie, start and end."""
    sortie_of, tails, heads = problem.legs_of(sorties)
    leg_of, starts, ends = problem.paths(tails, heads).segments()
    counts = (np.hypot(*(ends - starts)[:, :2].T) // _RETURN_EVERY_M).astype(int) + 2
    points = np.vstack([np.linspace(*row) for row in zip(starts, ends, counts, strict=True)])
    stations, nearest_m, homes = problem.spots.take(problem.open_stations), np.inf, np.zeros_like(points)
    for station in np.column_stack([stations.x_m, stations.y_m, stations.ground_m + problem.vehicle.highest_cruise_m]):
        gap_m = np.hypot(*(points - station)[:, :2].T)
        homes[gap_m < nearest_m], nearest_m = station, np.minimum(gap_m, nearest_m)
    points[:, 2] = homes[:, 2] = np.maximum(points[:, 2], homes[:, 2])
    return np.repeat(sortie_of[leg_of], counts), points, homes


def _numbered(indices: Ints) -> str:
    numbers = [str(index + 1) for index in np.unique(indices)]
    return f"sortie{'s' * (len(numbers) > 1)} {listed(numbers, 6)}"
