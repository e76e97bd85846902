"""SNBC, the paper's Algorithm 1: tour the sensors, and land whenever the next one is out of reach."""

import numpy as np

from planner.costs.problem import Problem
from planner.costs.reach import connected_stations, reach_from
from planner.model.cycle import Cycle
from planner.schemes.paper.station_graph import StationGraph
from planner.schemes.paper.tours import short_tour


def snbc(problem: Problem, seed: int) -> Cycle:
    """The cycle for a flyable problem. Nothing in it is random, so the seed is only recorded."""
    reach = reach_from(problem, connected_stations(problem))
    graph = StationGraph(problem, reach.stations)
    nodes = np.array([0, *problem.pending])
    points_m = np.column_stack([problem.spots.x_m, problem.spots.y_m])[nodes]
    tour, tour_solver = short_tour(points_m, lambda a, b: problem.delay_s(problem.legs(nodes[a], nodes[b])))

    rows = tour[1:] - 1
    sensors, covering, refuges = problem.pending[rows], reach.out_station[rows], reach.back_station[rows]
    hover_j = problem.hovers.budget_j(problem.vehicle)[sensors]
    step_j = problem.legs(nodes[tour[:-1]], sensors).budget_j(problem.vehicle) + hover_j
    escape_j = problem.legs(sensors, refuges).budget_j(problem.vehicle)
    usable_j = problem.vehicle.usable_j

    def leg_j(a: int, b: int) -> float:
        return float(problem.legs([a], [b]).budget_j(problem.vehicle)[0])

    walk, used_j = [0], 0.0
    for place, sensor in enumerate(sensors.tolist()):
        used_j += step_j[place]
        if place > 0 and used_j + escape_j[place] > usable_j:  # Eq. 25
            walk.append(int(refuges[place - 1]))
            used_j = leg_j(walk[-1], sensor) + hover_j[place]
        if used_j + escape_j[place] > usable_j:  # Eq. 27
            walk += graph.path(walk[-1], int(covering[place]))
            used_j = leg_j(walk[-1], sensor) + hover_j[place]
        walk.append(sensor)
    if used_j + leg_j(walk[-1], 0) > usable_j:  # Eq. 28
        walk += [int(refuges[-1]), *graph.path(int(refuges[-1]), 0)]
    else:
        walk.append(0)
    return problem.cycle(walk, {"scheme": "snbc", "seed": seed, "tour_solver": tour_solver})
