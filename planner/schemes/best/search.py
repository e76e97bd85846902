"""Shortens a walk in rounds, by decomposition.

Each round cuts subproblems that share no route out of the cycle, anneals them in parallel, and keeps each result that
is shorter and still connected. This follows POPMUSIC (Taillard and Voss, 2002). A small network is mostly annealed
whole.
"""

import math
import random
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from itertools import cycle

import numpy as np

from planner.costs.problem import Problem
from planner.schemes.best import exact
from planner.schemes.best.annealer.cooling import anneal
from planner.schemes.best.annealer.hopping import hop
from planner.schemes.best.budget import Budget, OnProgress, SearchProgress
from planner.schemes.best.euler_walk import euler_walk
from planner.schemes.best.hops import Hops
from planner.schemes.best.landings import with_best_landings
from planner.schemes.best.pricing import ROUNDING_J, Route, price_routes, routes_of, starts_full
from planner.schemes.best.subproblems import Cutter, Subproblem

# Up to this many sensors, some rounds take all of them as one part.
_MOST_IN_ONE_PART = 300
_WHOLE_SHARE = 0.8
_PART_SIZES = (40, 120)
# Iterations for each sensor in one round: in the first pass, and at most in a part and in the whole.
_FIRST_EFFORT, _PART_EFFORT, _WHOLE_EFFORT = 10, 300, 1_500
# A large network's budget is spread so that each sensor is in about this many parts.
_PASSES = 6
# A network of up to so many sensors, with so many iterations for each, is annealed only once and then basin-hopped.
_MOST_TO_HOP, _LEAST_EFFORT_TO_HOP = 120, 4_000
_EFFORT_BEFORE_HOPPING, _HOP_EFFORT = 300, 1_500
_REPORT_EVERY_S = 0.1

_Result = tuple[list[Route], float, int]
_Method = Callable[[Subproblem, int, int], _Result]
"""Searches a part for so many iterations, from a seed."""


def shorten(
    problem: Problem,
    hops: Hops,
    walk: list[int],
    budget: Budget,
    seed: int,
    workers: int,
    on_progress: OnProgress | None = None,
) -> list[int]:
    """A walk over the same sensors to the same end, with no more delay. Ctrl-C keeps the best so far."""
    budget.start()
    sensors = np.array(sorted(node for node in walk[1:] if node >= problem.station_count), np.intp)
    if budget.fraction >= 1 or not len(sensors):
        return walk
    search = None
    try:
        if len(sensors) <= exact.MOST_SENSORS:
            return exact.shortest_walk(problem, hops, sensors, walk[-1])
        search = Search(problem, walk, budget, seed)
        search.run(workers, on_progress)
        return with_best_landings(problem, hops, search.walk)
    except KeyboardInterrupt:
        budget.interrupted = True
        return search.walk if search else walk


class Search:
    """`walk` is the best so far. It depends on the seed and the budget's iterations, and never on timing besides."""

    def __init__(self, problem: Problem, walk: list[int], budget: Budget, seed: int) -> None:
        self.walk = walk
        self._problem, self._budget, self._random = problem, budget, random.Random(seed)
        self._cutter = Cutter(problem)
        routes = routes_of(problem, walk)
        delay_s, energy_j = price_routes(problem, routes)
        self._delay_s = float(delay_s.sum() + problem.taper_s(energy_j[0 if starts_full(problem) else 1 :]).sum())
        # A flight to a station on the reserve stays as it is.
        on_reserve = int(energy_j[0] > problem.first_usable_j + ROUNDING_J)
        self._fixed, self._routes = routes[:on_reserve], routes[on_reserve:]
        self._sensor_count = len(walk) - len(routes) - 1
        self._visits = np.zeros(len(problem.spots.x_m), np.intp)

    def run(self, workers: int, on_progress: OnProgress | None) -> None:
        """One worker does the same rounds as two, in turn."""
        lanes, budget = max(2, workers), self._budget
        if self._sensor_count <= _MOST_IN_ONE_PART:
            # Over terrain, pricing the legs can take longer than the whole search may. The cutter remembers them.
            self._cutter.around(self.walk[0], self._sensor_count, self._routes, self._fixed)
            budget.start()
        with ThreadPoolExecutor(workers, "padhop-search") as pool:
            for size, iterations, methods in self._rounds(lanes):
                jobs: list[tuple[Subproblem, Future[_Result]]] = []
                try:
                    for part, method in zip(self._parts(size, lanes), cycle(methods)):
                        seed = self._random.getrandbits(63)
                        jobs.append((part, pool.submit(method, part, iterations, seed)))
                    for _, job in jobs:
                        while on_progress and not job.done():
                            on_progress(
                                SearchProgress(
                                    min(1, budget.fraction), self._delay_s, len(self._fixed) + len(self._routes)
                                )
                            )
                            wait([job], _REPORT_EVERY_S)
                        job.result()
                except BaseException:
                    budget.interrupted = True
                    raise
                finally:
                    self._merge([(part, job.result()) for part, job in jobs])

    def _must_stop(self) -> bool:
        return self._budget.fraction >= 1

    def _rounds(self, lanes: int) -> Iterator[tuple[int, int, list[_Method]]]:
        """The size of each round's parts, the iterations for each of them, and the methods that they take in turn."""
        budget, count = self._budget, self._sensor_count
        whole, annealed = count <= _MOST_IN_ONE_PART, False
        while (fraction := budget.fraction) < 1:
            size, methods = min(count, self._random.randint(*_PART_SIZES)), [self._annealing(self._random.random())]
            # With seconds, the speed so far tells how many iterations there will be.
            total = budget.iterations or (budget.spent / fraction if budget.spent else math.inf)
            hops = count <= _MOST_TO_HOP and total > count * _LEAST_EFFORT_TO_HOP
            # A quick pass over everything comes first, so that an early Ctrl-C already has a fair cycle.
            if budget.spent < 2 * count * _FIRST_EFFORT:
                size, methods = count if whole else size, [self._annealing(0.0)]
                iterations: float = size * _FIRST_EFFORT
            elif count <= _MOST_TO_HOP and not annealed and (hops or not budget.iterations):
                # After this round the speed is known well enough to tell whether there is time to hop.
                size, methods, annealed = count, [self._annealing(1.0)], True
                iterations = count * _EFFORT_BEFORE_HOPPING
            elif hops:
                size, methods, iterations = count, self._hopping(), count * _HOP_EFFORT
            elif whole and fraction < _WHOLE_SHARE - 0.1:
                size, methods = count, [self._annealing(1.0)]
                iterations = min(size * _WHOLE_EFFORT, (_WHOLE_SHARE - fraction) * total / lanes)
            else:
                iterations = size * min(_PART_EFFORT, max(_FIRST_EFFORT, total / count / _PASSES))
            yield size, max(1, int(min(iterations, (total - budget.spent + lanes - 1) / lanes))), methods

    def _annealing(self, heat: float) -> _Method:
        return lambda part, iterations, seed: anneal(part, iterations, heat, seed, self._must_stop)

    def _hopping(self) -> list[_Method]:
        return [
            lambda part, iterations, seed: hop(part, iterations, True, seed, self._must_stop),
            lambda part, iterations, seed: hop(part, iterations, False, seed, self._must_stop),
        ]

    def _parts(self, size: int, lanes: int) -> Iterator[Subproblem]:
        """Parts that share no route. When too few routes are left, the last part again."""
        free, fixed, part = self._routes, self._fixed, None
        for _ in range(lanes):
            sensors = {node for route in free for node in route[1:-1]}
            if part is None or len(sensors) >= 0.7 * size:
                candidates = sorted(sensors)
                visits = self._visits[candidates]
                centre = candidates[self._random.choice(np.flatnonzero(visits == visits.min()).tolist())]
                part = self._cutter.around(centre, size, free, fixed)
                self._visits[[place[0] for place in part.places if len(place) == 1]] += 1
                free, fixed = _without(free, part.taken) or [], [*fixed, *part.taken]
            yield part

    def _merge(self, results: list[tuple[Subproblem, _Result]]) -> None:
        self._budget.spent += sum(done for _, (_, _, done) in results)
        for part, (routes, saving_s, _) in sorted(results, key=lambda result: -result[1][1]):
            if saving_s <= 0 or (others := _without(self._routes, part.taken)) is None:
                continue
            # Each subproblem relied on the other's old routes to stay connected, so the two results may not fit
            # together.
            if walk := euler_walk([*self._fixed, *others, *routes], self._problem.start):
                self.walk, self._routes, self._delay_s = walk, [*others, *routes], self._delay_s - saving_s


def _without(routes: list[Route], taken: tuple[Route, ...]) -> list[Route] | None:
    """None if some of `taken` are gone already. A hop may be there more than once."""
    left = Counter(routes)
    left.subtract(taken)
    return None if any(left[route] < 0 for route in taken) else list(left.elements())
