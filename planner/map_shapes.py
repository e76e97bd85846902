"""A cycle's shapes on the plane, for whatever draws it."""

from itertools import pairwise

import numpy as np

from planner.arrays import Floats
from planner.costs.problem import Problem
from planner.model.cycle import Cycle, Sortie
from planner.model.network import MAX_EXTENT_M, Kind, Site

_BEARINGS = 120


def knows_elevations(cycle: Cycle) -> bool:
    """Whether its altitudes are above sea level. If not, they are above ground that is taken as level."""
    return cycle.conditions.terrain is not None or cycle.network.base.elevation_m is not None


def sortie_path(problem: Problem, sortie: Sortie) -> Floats:
    """East, north and altitude of each corner, the climbs and descents included."""
    nodes, spots = problem.nodes(sortie), problem.spots
    ends = {node: (spots.x_m[node], spots.y_m[node], spots.altitude_m[node]) for node in nodes}
    points = [ends[nodes[0]]]
    for a, b in pairwise(nodes):
        points += [*problem.waypoints(a, b), ends[b]]
    path = np.array(points)
    return without_repeats(path)


def coverage_ring(problem: Problem) -> Floats:
    """Around a station at 0, 0: the furthest that one sensor can be charged and that station regained.

    It allows for the wind, over level ground without zones.
    """
    model, vehicle = problem.model.over_open_ground(), problem.vehicle
    angles = np.linspace(0, 2 * np.pi, _BEARINGS, endpoint=False)
    east, north = np.cos(angles), np.sin(angles)
    station = model.spots(0, 0, 0, True)
    usual = Site("usual", Kind.SENSOR, 0, 0)
    charge_j = vehicle.least_part_j(usual, vehicle.sensor_capacity_j)
    hover_j = model.hovers(np.array([vehicle.hover_time_s(usual, charge_j)]), np.array([charge_j])).budget_j(vehicle)
    reach_m, step_m = np.zeros(_BEARINGS), MAX_EXTENT_M
    while (step_m := step_m / 2) > 0.01:
        sensors = model.spots(east * (reach_m + step_m), north * (reach_m + step_m), 0, False)
        need_j = (
            model.legs(station, sensors).budget_j(vehicle) + hover_j + model.legs(sensors, station).budget_j(vehicle)
        )
        reach_m += step_m * (need_j <= vehicle.usable_j)
    return np.column_stack([east * reach_m, north * reach_m])


def without_repeats(points: Floats) -> Floats:
    kept: Floats = points[np.append(True, np.diff(points, axis=0).any(axis=1))]
    return kept


def densified(points: Floats, longest_m: float) -> Floats:
    """The same line with no edge longer, over the ground, than `longest_m`."""
    edges = (
        np.linspace(a, b, int(np.hypot(*(b - a)[:2]) // longest_m) + 1, endpoint=False) for a, b in pairwise(points)
    )
    return np.vstack([*edges, points[-1:]])
