"""PBC's vehicle-routing step: round trips from one station over its sensors, by a genetic algorithm."""

import numpy as np

from planner.arrays import Floats, Ints
from planner.costs.problem import Problem
from planner.schemes.paper.genetic_kernel import DRAWS, Population
from planner.schemes.paper.tours import compact_groups

_POPULATION = 30
_CHILDREN_PER_SENSOR = 300
# Longer chromosomes would hardly evolve in the time that they get.
_MOST_GENES = 120
# Cutting an order into sorties takes its length times theirs. Above this product there are fewer children.
_MOST_WORK = 1_200


def round_trips(problem: Problem, station: int, sensors: Ints, random: np.random.Generator) -> list[int]:
    """The walk after leaving `station`, up to the last landing on it. Each sensor must fit a round trip of its own."""
    points_m = np.column_stack([problem.spots.x_m, problem.spots.y_m])
    walk: list[int] = []
    for group in compact_groups(points_m, sensors, _MOST_GENES) if len(sensors) else ():
        nodes = np.array([station, *group])
        legs = problem.legs(nodes[:, None], nodes)
        delay_s = problem.delay_s(legs)
        delay_s[:, 0] += problem.vehicle.recharge_fixed_s
        population = Population(
            delay_s,
            legs.budget_j(problem.vehicle) + problem.hovers.budget_j(problem.vehicle)[nodes],
            problem.vehicle.usable_j,
            _founders(points_m[group] - points_m[station], delay_s, random),
        )
        per_sortie = len(group) / population.fittest_walk().count(0)
        children = _CHILDREN_PER_SENSOR * min(len(group), int(_MOST_WORK / per_sortie))
        population.breed(random.random((children, DRAWS)))
        walk += nodes[population.fittest_walk()].tolist()
    return walk


def _founders(offsets_m: Floats, delay_s: Floats, random: np.random.Generator) -> Ints:
    """Orders of the sensors 1..n: half sweep round the station, and half go to the nearest from a random first."""
    count, half = len(offsets_m), _POPULATION // 2
    sweep = np.argsort(np.arctan2(offsets_m[:, 1], offsets_m[:, 0]), kind="stable") + 1
    sweeps = [np.roll(sweep, shift) for shift in random.integers(count, size=half)]
    chains = np.zeros((half, count), np.intp)
    chains[:, 0] = random.integers(count, size=half)
    taken = np.zeros((half, count), bool)
    finite_s = np.nan_to_num(delay_s[1:, 1:])
    for place in range(1, count):
        taken[np.arange(half), chains[:, place - 1]] = True
        chains[:, place] = np.where(taken, np.inf, finite_s[chains[:, place - 1]]).argmin(axis=1)
    return np.vstack([sweeps, chains + 1])
