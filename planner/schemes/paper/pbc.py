"""PBC, the paper's Algorithm 2: tour the stations, charge what lies on the way, and serve the rest from each."""

from itertools import pairwise

import numpy as np

from planner.arrays import Bools, Ints
from planner.costs.problem import Problem
from planner.costs.reach import Reach, connected_stations, reach_from
from planner.model.cycle import Cycle
from planner.schemes.paper.genetic import round_trips
from planner.schemes.paper.station_graph import StationGraph
from planner.schemes.paper.tours import short_tour


def pbc(problem: Problem, seed: int) -> Cycle:
    """The cycle for a flyable problem. The seed drives the genetic algorithm."""
    reach = reach_from(problem, connected_stations(problem))
    graph = StationGraph(problem, reach.stations)
    complete = graph.completed()
    points_m = np.column_stack([problem.spots.x_m, problem.spots.y_m])[reach.stations]
    tour, tour_solver = short_tour(points_m, lambda a, b: complete[a, b])
    loop = [0]
    for station in [*reach.stations[tour[1:]].tolist(), 0]:
        loop += graph.path(loop[-1], station)

    waiting = np.ones(len(problem.pending), bool)
    piggybacked = [_piggyback(problem, a, b, waiting) for a, b in pairwise(loop)]

    home, returns = _homes(problem, reach)
    random = np.random.default_rng(seed)
    walk = []
    for station, on_the_way in zip(loop, [*piggybacked, []], strict=True):
        own = waiting & (home == station)
        waiting &= ~own
        walk += [station, *round_trips(problem, station, problem.pending[own & returns], random)]
        for row in np.flatnonzero(own & ~returns):
            refuge = int(reach.back_station[row])
            walk += [int(problem.pending[row]), refuge, *graph.path(refuge, station)]
        walk += on_the_way
    return problem.cycle(walk, {"scheme": "pbc", "seed": seed, "tour_solver": tour_solver})


def _piggyback(problem: Problem, start: int, end: int, waiting: Bools) -> list[int]:
    """The sensors charged on one hop, which are struck from `waiting`.

    Eq. 29's ellipse holds the sensors that can be charged with enough left to reach `end`. Stated so, in energy, it
    also holds where wind or ground bend it out of shape.
    """
    rows = np.flatnonzero(waiting)
    hover_j = problem.hovers.budget_j(problem.vehicle)[problem.pending]
    onward_j = problem.legs(problem.pending[rows], end).budget_j(problem.vehicle) + hover_j[rows]
    left_j = problem.vehicle.usable_j
    inside = onward_j <= left_j
    charged = [start]
    while inside.any():
        rows, onward_j = rows[inside], onward_j[inside]
        there = problem.legs(charged[-1], problem.pending[rows])
        inside = there.budget_j(problem.vehicle) + onward_j <= left_j
        if inside.any():
            nearest = np.where(inside, there.distance_m, np.inf).argmin()
            charged.append(int(problem.pending[rows[nearest]]))
            left_j -= there.budget_j(problem.vehicle)[nearest] + hover_j[rows[nearest]]
            inside[nearest] = waiting[rows[nearest]] = False
    return charged[1:]


def _homes(problem: Problem, reach: Reach) -> tuple[Ints, Bools]:
    """The station that serves each sensor, and whether the vehicle can come back to it.

    In wind some sensors can be charged only on the way from one station to another.
    """
    sensors = problem.pending
    options = np.array([reach.out_station, reach.back_station])
    need_j = problem.legs(options, sensors).budget_j(problem.vehicle) + problem.legs(sensors, options).budget_j(
        problem.vehicle
    )
    returns = need_j.min(axis=0) + problem.hovers.budget_j(problem.vehicle)[sensors] <= problem.vehicle.usable_j
    return np.where(returns & (need_j[1] < need_j[0]), reach.back_station, reach.out_station), returns
