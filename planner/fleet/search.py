"""Finds the split with the quickest slowest drone, by planning real cycles.

The most promising splits get a quick trial each. In the best of them, neighbours then trade sensors, with the estimate
corrected by real delays. So far the drones fly as if there were no borders. These are then drawn around their tracks,
and the rest of the budget goes to the cycles within them, the slowest first.
"""

import contextlib
import random
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import islice

import numpy as np
import shapely

from planner.arrays import Floats, length
from planner.costs.problem import Problem
from planner.costs.reach import connected_stations, reach_from
from planner.errors import InfeasibleError
from planner.fleet.groups import groupings
from planner.fleet.split import Split, unevenness
from planner.fleet.territories import territories
from planner.fleet.workload import Workload
from planner.model.conditions import Conditions
from planner.model.cycle import Cycle
from planner.model.fleet import margin_of, within
from planner.model.network import Network
from planner.schemes.best.budget import Budget, OnProgress, SearchProgress
from planner.schemes.best.exact import MOST_SENSORS
from planner.schemes.best.first_walk import first_walk
from planner.schemes.best.hops import Hops
from planner.schemes.best.parts import in_parts
from planner.schemes.best.search import shorten

# Shares of the budget at which the trials end, and the trading.
_TRIALS_SHARE, _TRADING_SHARE = 0.25, 0.8
_MOST_TRIALS, _FINALISTS = 12, 3
# Iterations for each sensor of a cycle.
_QUICK_EFFORT, _LONG_EFFORT = 150, 1_000
# No single search takes more of the budget than this, so that it ends on time.
_LARGEST_SHARE = 0.04
_ITERATIONS_PER_S = 200_000
# In a trade, each drone's delay is taken to be off by about this share.
_DOUBT = 0.03
_MOST_IDLE_TRADES = 50


@dataclass(frozen=True)
class _Trial:
    split: Split
    cycles: tuple[Cycle, ...]

    @property
    def loads_s(self) -> Floats:
        return np.array([cycle.delay_s * self.split.mean_weight(drone) for drone, cycle in enumerate(self.cycles)])


class FleetSearch:
    """The result depends on the seed and the budget's iterations, and never on timing besides.

    The cycles are for `conditions`, and the split also holds in the workload's, which may have more wind.
    """

    def __init__(
        self,
        workload: Workload,
        conditions: Conditions,
        budget: Budget,
        seed: int,
        workers: int,
        on_progress: OnProgress | None = None,
    ) -> None:
        self._workload, self._budget, self._random = workload, budget, random.Random(seed)
        self._conditions, self._workers, self._on_progress = conditions, workers, on_progress
        self._trials: list[_Trial] = []

    def run(self, drones: int, homes: Sequence[int] = ()) -> tuple[Cycle, ...]:
        """A cycle for each drone, within its territory. Ctrl-C keeps the best so far."""
        splits = self._splits(drones, homes)
        try:
            for split in islice(splits, _MOST_TRIALS):
                self._trials.append(self._planned(split, None, range(drones), _QUICK_EFFORT))
                if self._budget.fraction >= _TRIALS_SHARE:
                    break
            if self._trials:
                self._trade()
        except KeyboardInterrupt:
            if not self._trials:
                raise
            self._budget.interrupted = True
        for trial in sorted(self._trials, key=lambda trial: trial.loads_s.max()):
            if (bordered := self._bordered(trial)) is not None:
                self._trials.clear()
                return self._polished(bordered).cycles
        raise InfeasibleError(
            f"no split among {drones} drones was found. Each needs connected stations and a sensor of its own, and a "
            f"border needs a strip {self._workload.gap_m:.0f} m wide with no site in it; give fewer --drones, or add "
            f"PADs with `padhop place --drones {drones}`"
        )

    def _splits(self, drones: int, homes: Sequence[int]) -> Iterator[Split]:
        for grouping in groupings(self._workload, drones, homes, self._random):
            work = self._workload.service(grouping.owners, drones).work
            for prices in (grouping.prices, 1.0):
                split = Split(self._workload, grouping.owners, homes, (work * prices).argmin(axis=1))
                if split.untangle():
                    split.balance(np.ones(drones))
                    yield split
                    break

    def _trade(self) -> None:
        """The finalists take turns. Every so often the worst drops out."""
        budget, idle = self._budget, 0
        start = min(budget.fraction, _TRADING_SHARE)
        finalists = sorted(self._trials, key=lambda trial: unevenness(trial.loads_s))[:_FINALISTS]
        while budget.fraction < _TRADING_SHARE and idle < _MOST_IDLE_TRADES:
            for index, trial in enumerate(finalists):
                split = self._traded(trial)
                changed = [
                    drone
                    for drone in range(split.drones)
                    if not np.array_equal(split.rows_of(drone), trial.split.rows_of(drone))
                ]
                idle += 1
                if changed:
                    other = self._planned(split, trial, changed, _QUICK_EFFORT)
                    if unevenness(other.loads_s) < unevenness(trial.loads_s):
                        finalists[index], idle = other, 0
                        self._trials.append(other)
            left = 1 - (budget.fraction - start) / (_TRADING_SHARE - start)
            finalists.sort(key=lambda trial: unevenness(trial.loads_s))
            del finalists[max(1, round(_FINALISTS * (2 * left - 1) + 0.5)) :]

    def _traded(self, trial: _Trial) -> Split:
        """Balanced by the real delays, each a little in doubt, and mostly around one sensor."""
        split, points_m = trial.split.copy(), self._workload.points_m[self._workload.problem.pending]
        doubts = np.exp([self._random.gauss(0, _DOUBT) for _ in range(split.drones)])
        shared = np.flatnonzero(np.isfinite(split.service.work).sum(axis=1) > 1).tolist()
        gaps_m = length(*(points_m - points_m[self._random.choice(shared or [0])]).T)
        split.balance(trial.loads_s / split.loads * doubts, 1 + 4 * gaps_m / (1 + gaps_m.max()))
        return split

    def _bordered(self, trial: _Trial) -> _Trial | None:
        """The same split, with cycles that keep to its territories. None if some sensor is then out of reach."""
        lifelines, drone_of = trial.split.lifelines
        legs = [
            (shapely.LineString([point[:2] for point in cruise]), drone)
            for drone, cycle in enumerate(trial.cycles)
            for sortie in cycle.sorties
            for cruise in sortie.waypoints
        ]
        lines = np.array([*lifelines, *(leg for leg, _ in legs)], object)
        drone_of = np.append(drone_of, [drone for _, drone in legs])
        # A leg that comes near to another drone's gets no room of its own, and has to go round.
        a, b = shapely.STRtree(lines).query(lines, "dwithin", self._workload.gap_m)
        kept = np.ones(len(lines), bool)
        kept[a[(drone_of[a] != drone_of[b]) & (a >= len(lifelines))]] = False
        conditions, networks = self._conditions, [cycle.network for cycle in trial.cycles]
        zones = territories(networks, list(lines[kept]), drone_of[kept], len(lifelines), margin_of(conditions))
        with contextlib.suppress(InfeasibleError):
            cycles = (
                self._cycle(cycle.network, within(conditions, zone), cycle, 0, 0)
                for cycle, zone in zip(trial.cycles, zones, strict=True)
            )
            return _Trial(trial.split, tuple(cycles))
        return None

    def _polished(self, trial: _Trial) -> _Trial:
        waiting = list(range(trial.split.drones))
        solved: set[int] = set()
        try:
            while self._budget.fraction < 1:
                slowest = [drone for drone in np.argsort(-trial.loads_s, kind="stable").tolist() if drone not in solved]
                if not (turn := [drone for drone in slowest if drone in waiting][:2] or slowest[:2]):
                    break
                trial = self._planned(trial.split, trial, turn, _LONG_EFFORT)
                waiting = [drone for drone in waiting if drone not in turn]
                solved.update(drone for drone in turn if len(trial.cycles[drone].network.sensors) <= MOST_SENSORS)
        except KeyboardInterrupt:
            self._budget.interrupted = True
        return trial

    def _planned(self, split: Split, before: _Trial | None, drones: Sequence[int], effort: int) -> _Trial:
        """With new cycles for some of the drones."""
        budget, cycles = self._budget, dict(enumerate(before.cycles if before else ()))
        most = _LARGEST_SHARE * (budget.iterations or budget.seconds * _ITERATIONS_PER_S)
        with ThreadPoolExecutor(self._workers, "padhop-fleet") as pool:
            jobs = {}
            for drone in drones:
                network, earlier = split.network_of(drone), cycles.get(drone)
                conditions = earlier.conditions if earlier else self._conditions
                iterations = int(min(effort * len(network.sensors), most))
                seed = self._random.getrandbits(31)
                jobs[drone] = pool.submit(self._cycle, network, conditions, earlier, iterations, seed)
                budget.spent += max(1, iterations)
            cycles |= {drone: job.result() for drone, job in jobs.items()}
        trial = _Trial(split, tuple(cycles[drone] for drone in range(split.drones)))
        if self._on_progress:
            best = min([trial, *self._trials], key=lambda each: each.loads_s.max())
            slowest = max(best.cycles, key=lambda cycle: cycle.delay_s)
            self._on_progress(SearchProgress(min(1, budget.fraction), slowest.delay_s, slowest.landings))
        return trial

    def _cycle(
        self, network: Network, conditions: Conditions, earlier: Cycle | None, iterations: int, seed: int
    ) -> Cycle:
        problem = Problem(network, self._workload.problem.vehicle, conditions)
        if (reach_from(problem, connected_stations(problem)).round_trip_j > problem.vehicle.usable_j).any():
            raise InfeasibleError("a sensor is out of reach within its territory")
        hops = Hops(problem)
        problem, sorties = in_parts(problem, hops, earlier.sorties if earlier else ())
        walk = first_walk(problem, hops, sorties)
        return problem.cycle(shorten(problem, hops, walk, Budget(None, iterations), seed, 1), {})
