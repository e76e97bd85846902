"""Finds a schedule.

Each way of sharing the sensors out gets a quick trial: its cycles are planned one by one, their sorties are put in the
order that evens out the gaps between visits, and the waits are made as long as the headroom allows. The best few are
then searched for longer, again and again. One cycle over all the sensors is always among them. Simulation then chooses
between those and charging by need.
"""

import contextlib
import math
import random
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from planner.checker.schedule import check_schedule
from planner.costs.airspace import narrowed
from planner.costs.problem import Problem
from planner.costs.reach import connected_stations, reach_from, require_flyable
from planner.errors import InfeasibleError, InputError
from planner.model.conditions import Conditions
from planner.model.cycle import Sortie
from planner.model.hours import DAY_S, Hours, longest_sortie_s
from planner.model.network import Network
from planner.model.schedule import DEFAULT_HEADROOM, Schedule, life_s
from planner.model.vehicle import Vehicle
from planner.scheduling.calendar import YEAR_S
from planner.scheduling.courses import course_of
from planner.scheduling.levels import Level, with_measured_drains
from planner.scheduling.order import reordered
from planner.scheduling.subsets import sharings
from planner.scheduling.timeline import lives_s, on_its_own, visit_times_s, visits_of
from planner.scheduling.waits import longest_waits
from planner.schemes.best.budget import Budget, OnProgress, SearchProgress
from planner.schemes.best.first_walk import first_walk
from planner.schemes.best.hops import Hops
from planner.schemes.best.search import shorten
from planner.simulation.choosing import InTurnAt, best_schedule
from planner.solve import require_workers, shortest_cycle

DEFAULT_SECONDS = 10.0

# Shares of the budget: for the one cycle over all the sensors, and until the quick trials end.
_WHOLE_SHARE, _TRIALS_SHARE = 0.08, 0.4
# Iterations for each sensor of a cycle, and steps of the reordering for each sortie.
_QUICK_EFFORT, _LONG_EFFORT = 60, 400
_QUICK_STEPS, _LONG_STEPS, _MOST_STEPS = 300, 2_000, 300_000
_FINALISTS, _SIMULATED = 6, 3
# A take-off may come this long after the hours begin.
_LATE_START_S = 90.0
# About this share of the period that perfectly even gaps would allow can be reached.
_EVENNESS = 0.9


def schedule(
    network: Network,
    vehicle: Vehicle,
    conditions: Conditions | None = None,
    *,
    headroom: float = DEFAULT_HEADROOM,
    levels: Mapping[str, Level] | None = None,
    hours: Hours | None = None,
    seconds: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int = 2,
    on_progress: OnProgress | None = None,
) -> Schedule:
    """Plan and check the schedule with the least flying that gives every sensor its headroom.

    Its `headroom` is what its dispatcher achieves in simulation. Where the one wanted is out of reach, it has the most
    that was found; and where sensors have to die, the least time dead. Ctrl-C keeps the best so far.

    Args:
        network: Its sensors' `drain_w` say how often each needs a charge. One without is visited once a period.
        vehicle: The profile.
        conditions: Wind, terrain and zones. None is calm air over flat, open ground.
        headroom: With a headroom of h, no level should fall below 1 - 1/h.
        levels: Reported levels, by sensor. A drain that they show takes the place of `drain_w`, and the schedule begins
            with the cycle that suits them best.
        hours: When the vehicle may be in the air. If they are short, so are the sorties.
        seconds: How long to search for routes. By default 10, and up to 60 for a large network. The simulations follow.
        iterations: How many steps to search for, in place of `seconds`.
        seed: The same seed and iterations give the same schedule.
        workers: The number of threads.
        on_progress: Called after each trial, with the best schedule's period as the delay.

    Raises:
        InputError: No sensor has a drain.
        InfeasibleError: Some sites are out of reach. The message names them.
    """
    require_workers(workers)
    if not 1 <= headroom <= 1_000:
        raise InputError(f"the headroom is {headroom:g}, but must be between 1 and 1,000; below 1, sensors run dry")
    network = with_measured_drains(network, vehicle, levels or {})
    require_drains(network)
    if seconds is None and iterations is None:
        seconds = default_seconds(network)
    budget = Budget(seconds, iterations)
    hours = hours and hours.at(network)
    vehicle = within_hours(vehicle, hours)
    conditions = narrowed(conditions or Conditions(), network, vehicle)
    require_flyable(in_parts := Problem(network, vehicle, conditions))
    problem = Problem(network, vehicle, conditions, whole_visits=True)
    found: list[_Candidate] = []
    if (reach_from(problem, connected_stations(problem)).round_trip_j <= vehicle.usable_j).all():
        found = (search := _Search(problem, headroom, budget, seed, workers, on_progress)).run()
        filling, plain = search.plain.best.cycles[0], search.plain.in_turn_at(problem)
    else:
        budget.start()
        filling, plain = shortest_cycle(in_parts, budget, seed, workers, on_progress), None
    others = [each.in_turn_at(problem) for each in found[:_SIMULATED]]
    best = best_schedule(replace(filling, solver={}), plain, others, headroom, hours)
    best = _beginning_with_the_most_urgent(best, problem, levels or {})
    check_schedule(best := replace(best, solver={"scheme": "best", "seed": seed, "iterations": budget.spent}))
    return best


def within_hours(vehicle: Vehicle, hours: Hours | None) -> Vehicle:
    """With a limit on a sortie's time, if the usual window of the hours is too short for a whole battery."""
    if hours is None:
        return vehicle
    days = [hours.windows(at_s, at_s + 7 * DAY_S) for at_s in YEAR_S + DAY_S * np.arange(0, 365, 30)]
    longest_s = [max(closes_s - opens_s for opens_s, closes_s in windows) for windows in days if windows]
    minutes = math.floor(longest_sortie_s(statistics.median_low(longest_s or [0]) - _LATE_START_S) / 6) / 10
    if minutes < 0.1:
        raise InfeasibleError(f"the hours {hours.text} never last long enough for a sortie; widen them")
    if 60 * minutes >= min(vehicle.endurance_s, 60 * (vehicle.max_sortie_minutes or math.inf)):
        return vehicle
    return replace(vehicle, max_sortie_minutes=minutes)


def default_seconds(network: Network) -> float:
    return max(DEFAULT_SECONDS, min(len(network.sensors) / 40, 60.0))


def require_drains(network: Network, where: str = "") -> None:
    if not any(site.drain_w for site in network.sensors):
        raise InputError(
            f"no sensor{where} has a drain, so nothing says when to fly; add a drain_w column, or give --levels"
        )


def schedule_along(problem: Problem, walks: Sequence[list[int]], wanted: float) -> Schedule:
    """These walks as its cycles, with the longest waits that leave the wanted headroom."""
    cycles = tuple(on_its_own(problem.cycle(walk, {})) for walk in walks)
    visits = [visits_of(problem, cycle.sorties) for cycle in cycles]
    waits_s, headroom = longest_waits(cycles, visits, lives_s(problem), wanted)
    return Schedule(
        network=problem.network,
        vehicle=problem.vehicle,
        conditions=problem.conditions,
        cycles=cycles,
        waits_s=tuple(waits_s),
        headroom=headroom,
        wanted_headroom=wanted,
    )


def _beginning_with_the_most_urgent(found: Schedule, problem: Problem, levels: Mapping[str, Level]) -> Schedule:
    def beginning_at(index: int) -> Schedule:
        cycles, waits_s = found.cycles, found.waits_s
        return replace(found, cycles=cycles[index:] + cycles[:index], waits_s=waits_s[index:] + waits_s[:index])

    def least_time_to_spare_s(option: Schedule) -> float:
        times_s = visit_times_s(option, problem)
        return min(at_s - times_s[name][0] for name, at_s in empty_s.items())

    empty_s = {
        site.id: levels[site.id].unix_s + levels[site.id].share * life_s(found.vehicle, site)
        for site in found.network.sensors
        if site.drain_w and site.id in levels
    }
    return (
        max(map(beginning_at, range(len(found.cycles))), key=least_time_to_spare_s)
        if empty_s and len(found.cycles) > 1
        else found
    )


def _rank(option: Schedule) -> tuple[bool, float]:
    """Less is better."""
    falls_short = option.headroom < option.wanted_headroom
    return falls_short, -option.headroom if falls_short else option.flying_share


@dataclass
class _Candidate:
    """`walks` are its cycles as planned one by one, and `best` is the best schedule made of them so far."""

    walks: list[list[int]]
    best: Schedule

    def in_turn_at(self, problem: Problem) -> InTurnAt:
        walks = [[problem.node[name] for name in course_of(cycle.sorties)] for cycle in self.best.cycles]
        return lambda aim: schedule_along(problem, walks, aim)


class _Search:
    def __init__(
        self, problem: Problem, wanted: float, budget: Budget, seed: int, workers: int, on_progress: OnProgress | None
    ) -> None:
        self._problem, self._wanted, self._budget = problem, wanted, budget
        self._workers, self._on_progress, self._random = workers, on_progress, random.Random(seed)
        self._hops, self._lives_s = Hops(problem), lives_s(problem)
        self._candidates: list[_Candidate] = []
        self._seed = seed

    def run(self) -> list[_Candidate]:
        """The best first."""
        problem, budget = self._problem, self._budget
        budget.start()
        sensors, spots = problem.pending, problem.spots
        bearings = np.arctan2(spots.x_m[sensors] - spots.x_m[0], spots.y_m[sensors] - spots.y_m[0])
        has_choices = next(sharings(self._lives_s[sensors], bearings, sensors), None) is not None
        share = _WHOLE_SHARE if has_choices else 1.0
        part = Budget(budget.seconds * share, budget.iterations and int(budget.iterations * share))
        whole = self._shortened(problem, first_walk(problem, self._hops), part, self._seed)
        self.plain = _Candidate([whole], schedule_along(problem, [whole], self._wanted))
        self._candidates.append(self.plain)
        along = np.argsort([node for node in whole if node >= problem.station_count])
        with contextlib.suppress(KeyboardInterrupt):
            tour = self._candidates[0].best.cycles[0].sorties
            for sharing in sharings(self._lives_s[sensors], bearings, along):
                # One trial is made however short the time, since it gains the most.
                if budget.interrupted or (budget.fraction >= _TRIALS_SHARE and len(self._candidates) > 1):
                    break
                self._try([sensors[list(indices)].tolist() for indices in sharing if indices], tour)
            while has_choices and budget.fraction < 1:
                finalists = math.ceil(_FINALISTS * (1 - budget.fraction) / (1 - _TRIALS_SHARE))
                for candidate in self._candidates[: min(finalists, _FINALISTS)]:
                    self._improve(candidate)
        return sorted(self._candidates, key=lambda candidate: _rank(candidate.best))

    def _try(self, subsets: Sequence[list[int]], tour: Sequence[Sortie]) -> None:
        walks = [first_walk(self._problem.only(subset), self._hops, tour) for subset in subsets]
        walks = [self._searched(walk, _QUICK_EFFORT) for walk in walks]
        self._candidates.append(_Candidate(walks, self._best_of(walks, _QUICK_STEPS)))
        self._take_stock()

    def _improve(self, candidate: _Candidate) -> None:
        if self._budget.fraction < 1:
            candidate.walks = [self._searched(walk, _LONG_EFFORT) for walk in candidate.walks]
            candidate.best = min(candidate.best, self._best_of(candidate.walks, _LONG_STEPS), key=_rank)
            self._take_stock()

    def _take_stock(self) -> None:
        self._candidates.sort(key=lambda candidate: _rank(candidate.best))
        # A network so small that it is solved exactly would otherwise never use up its iterations.
        self._budget.spent += _QUICK_EFFORT * len(self._problem.pending)
        if self._on_progress is not None:
            best = self._candidates[0].best
            landings = sum(cycle.landings for cycle in best.cycles)
            self._on_progress(SearchProgress(min(1, self._budget.fraction), best.period_s, landings))

    def _searched(self, walk: list[int], effort: int) -> list[int]:
        sensors = [node for node in walk if node >= self._problem.station_count]
        part = Budget(None, effort * len(sensors) if self._budget.fraction < 1 else 0)
        return self._shortened(self._problem.only(sensors), walk, part, self._random.getrandbits(32))

    def _shortened(self, problem: Problem, walk: list[int], part: Budget, seed: int) -> list[int]:
        walk = shorten(problem, self._hops, walk, part, seed, self._workers)
        self._budget.spent += part.spent
        self._budget.interrupted |= part.interrupted
        return walk

    def _best_of(self, walks: list[list[int]], steps_a_sortie: int) -> Schedule:
        """The cycles as they are, or reordered: without waits, and with those that even gaps would allow."""
        problem, options = self._problem, [plain := schedule_along(self._problem, walks, self._wanted)]
        if len(walks) == 1:
            return plain
        # A step takes time in proportion to the visits.
        sorties = sum(cycle.landings for cycle in plain.cycles)
        steps = min(steps_a_sortie * sorties, _MOST_STEPS * 500 // sum(map(len, walks)))
        visits = np.bincount(np.concatenate(walks), minlength=len(self._lives_s))
        even_period_s = (visits[problem.pending] * self._lives_s[problem.pending]).min() / self._wanted
        busy_s = sum(cycle.delay_s for cycle in plain.cycles)
        spare_s = _EVENNESS * even_period_s - busy_s
        for total_s in [0.0] * int(spare_s < busy_s / 4) + [spare_s] * int(spare_s > 0):
            seed, wait_s = self._random.getrandbits(32), total_s / len(walks)
            evened = reordered(problem, walks, self._lives_s, steps, seed, wait_s=wait_s)
            options.append(schedule_along(problem, evened, self._wanted))
        return min(options, key=_rank)
