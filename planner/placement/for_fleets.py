"""Positions the stations for a split among several drones.

A hill climb moves one station at a time, and judges each layout by the estimated load of its slowest drone. Real fleets
are then planned for the best layouts, and the stations moved to suit their cycles.
"""

import contextlib
import math
import random

import numpy as np

from planner.costs.problem import Problem
from planner.errors import InfeasibleError
from planner.fleet.groups import groupings
from planner.fleet.solve import plan_fleet
from planner.fleet.workload import Workload
from planner.model.fleet import Fleet
from planner.model.network import Network
from planner.placement.layout import Layout
from planner.placement.positioning import nudged, shaken
from planner.placement.problem import PlacementProblem
from planner.placement.refine import STIFFENING, suited_to

# Steps of the climb in each round: at most, and times the number of sensors. Routed legs are far slower to price.
_MOST_STEPS, _SENSOR_STEPS, _ROUTED_STEPS = 20, 4_000, 2
_RESTARTS = 4
_ITERATIONS_PER_SENSOR, _MOST_ITERATIONS = 1_000, 400_000


def refined_for_fleet(
    problem: PlacementProblem, start: Layout, drones: int, rounds: int, rng: np.random.Generator
) -> tuple[Layout, Fleet]:
    """The layout with the quickest slowest drone found, among those with as many stations as `start`."""
    climb = _climb(problem, start, drones, rounds, rng)
    planned: list[tuple[Layout, Fleet]] = []
    for layout in climb[:0:-1][: 1 + rounds // 2]:
        with contextlib.suppress(InfeasibleError):
            planned.append((layout, quick_fleet(problem, problem.network_of(layout), drones, rng)))
    planned = planned or [(start, quick_fleet(problem, problem.network_of(start), drones, rng))]
    layout, best = min(planned, key=lambda option: option[1].delay_s)
    stiffness = 0.0
    for _ in range(rounds + rounds // 2 if rounds > 1 and len(layout.new) else 0):
        moved, stiffness = suited_to(best.cycles, layout, stiffness), stiffness + STIFFENING / 2
        with contextlib.suppress(InfeasibleError):
            if (fleet := quick_fleet(problem, problem.network_of(moved), drones, rng)).delay_s < best.delay_s:
                layout, best, stiffness = moved, fleet, 0.0
    return layout, best


def quick_fleet(problem: PlacementProblem, network: Network, drones: int, rng: np.random.Generator) -> Fleet:
    iterations = min(_ITERATIONS_PER_SENSOR * len(network.sensors), _MOST_ITERATIONS)
    seed = int(rng.integers(2**31))
    return plan_fleet(network, problem.vehicle, drones, problem.conditions, iterations=iterations, seed=seed)


def _climb(
    problem: PlacementProblem, start: Layout, drones: int, rounds: int, rng: np.random.Generator
) -> list[Layout]:
    """`start`, and then each layout that was better than the one before."""

    def load(layout: Layout) -> float:
        workload = Workload(Problem(problem.network_of(layout), problem.vehicle, problem.conditions))
        with contextlib.suppress(InfeasibleError):
            return min(
                (each.load for each in groupings(workload, drones, (), random.Random(0), _RESTARTS)), default=math.inf
            )
        return math.inf

    steps = _ROUTED_STEPS if problem.coverage.routed else min(_MOST_STEPS, _SENSOR_STEPS // len(start.sorties))
    layouts, least = [start], load(start)
    for _ in range(rounds * steps if len(start.new) else 0):
        trial = (shaken if rng.random() < 0.5 else nudged)(layouts[-1], rng)
        if not len(trial.uncovered) and trial.links != layouts[-1].links and (found := load(trial)) < least:
            layouts.append(trial)
            least = found
    return layouts
