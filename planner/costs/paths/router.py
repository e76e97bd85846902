"""The router, which gives each leg its waypoints: first a way round the zones, and then its heights over terrain."""

import numpy as np

from planner.model.conditions import Conditions
from planner.model.paths import Paths, Spots


def find_paths(a: Spots, b: Spots, conditions: Conditions, clearance_m: float) -> Paths:
    """The cruise from each `a` to its `b`; both are flat and equally long."""
    ends = np.column_stack([a.x_m, a.y_m, b.x_m, b.y_m])
    if conditions.zones is None:
        counts, ways = np.full(len(ends), 2, np.intp), ends.reshape(-1, 2)
    else:
        from planner.costs.paths.detours import graph_of

        counts, ways = graph_of(conditions.zones).ways(ends)
    if conditions.terrain is None:
        altitude_m = np.maximum(a.ground_m, b.ground_m) + clearance_m
        return Paths(counts, np.column_stack([ways, np.repeat(altitude_m, counts)]))
    from planner.costs.paths.height_kernel import Heights

    altitudes_m = np.column_stack([a.ground_m + clearance_m, a.altitude_m, b.ground_m + clearance_m, b.altitude_m])
    return Paths(*Heights(conditions.terrain, clearance_m).lift(counts, ways, altitudes_m))
