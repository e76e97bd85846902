"""The two numbers that the solver needs of a leg or a route: its delay, and what it takes of the battery."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from planner.arrays import Floats
from planner.costs.problem import Problem

# Lets a sortie that fits exactly stay feasible when summed in another order. The checker forgives ten times as much.
ROUNDING_J = 1e-7
_LEGS_AT_A_TIME = 20_000

Route = tuple[int, ...]
"""The nodes of one sortie, both ends included."""


def price(problem: Problem, a: ArrayLike, b: ArrayLike) -> tuple[Floats, Floats]:
    """Delay and worst energy of the legs a -> b, each with the hover or the landing at b. The shapes broadcast."""
    tails, heads = np.broadcast_arrays(np.asarray(a, np.intp), np.asarray(b, np.intp))
    shape, tails, heads = tails.shape, tails.ravel(), heads.ravel()
    delay_s = problem.delay_s(problem.hovers)[heads] + problem.vehicle.recharge_fixed_s * (
        heads < problem.station_count
    )
    energy_j = problem.hovers.budget_j(problem.vehicle)[heads]
    # The cost model holds many temporary arrays for each leg.
    for first in range(0, len(tails), _LEGS_AT_A_TIME):
        block = slice(first, first + _LEGS_AT_A_TIME)
        legs = problem.legs(tails[block], heads[block])
        delay_s[block] += problem.delay_s(legs)
        energy_j[block] += legs.budget_j(problem.vehicle)
    return delay_s.reshape(shape), energy_j.reshape(shape)


def price_routes(problem: Problem, routes: Sequence[Route]) -> tuple[Floats, Floats]:
    """Delay and worst energy of each route."""
    if not routes:
        return np.zeros(0), np.zeros(0)
    legs = np.array([leg for route in routes for leg in pairwise(route)])
    firsts = np.cumsum([0, *(len(route) - 1 for route in routes[:-1])])
    delay_s, energy_j = price(problem, legs[:, 0], legs[:, 1])
    return np.add.reduceat(delay_s, firsts), np.add.reduceat(energy_j, firsts)


def starts_full(problem: Problem) -> bool:
    """Whether the first sortie is like any other, from an open station with a full battery."""
    return problem.situation is None or problem.situation.recharges_first


def routes_of(problem: Problem, walk: Sequence[int]) -> list[Route]:
    """A walk, cut at its landings."""
    cuts = [index for index, node in enumerate(walk) if index == 0 or node < problem.station_count]
    return [tuple(walk[first : last + 1]) for first, last in pairwise(cuts)]
