"""What to fly next on a schedule, and when, from what is known of the sensors' levels.

A sensor is *due* when only its headroom is left. The next cycle of the schedule leaves as late as it can without any
sensor of the coming period being overdue. A sensor that this cannot serve in time is charged on demand: by a cycle of
its own if one fits into the wait, or else as part of the next, or by a change to the cycle that is under way.
"""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from planner.arrays import Bools, Floats
from planner.model.cycle import Sortie
from planner.model.schedule import Schedule
from planner.scheduling.courses import Courses, course_of
from planner.scheduling.levels import Level
from planner.scheduling.timeline import Visits, lives_s, visit_times_s, visits_of
from planner.schemes.best.landings import nearest

LeavesAt = Callable[[float, float], float]
"""When a sortie can take off, from when the vehicle is ready and how long the sortie takes."""

_Timed = tuple[Sequence[Sortie], Visits]

# A sensor that drains this much faster than planned is served on demand, and does not hurry the whole schedule.
_FAST = 1.3
# A sensor is at risk once it would be left with only this share of its headroom.
_AT_RISK = 0.88
# A flight on demand takes along the others that would need one within this share of their life.
_SOON = 0.4
# A sensor that empties within this many sorties would keep the vehicle from all the others.
_HOPELESS_SORTIES = 3
# Seconds of delay that are worth one second for which a sensor is overdue, and one for which it is empty.
_OVERDUE_COST, _EMPTY_COST = 1.0, 10.0
_LONGEST_WAIT_S, _EXACT_TO_S = 366 * 86_400.0, 10.0


@dataclass(frozen=True)
class Choice:
    """`urgent` are charged on demand. Unless the course `advances` the schedule, its next cycle is still to come."""

    course: tuple[str, ...]
    start_s: float
    urgent: tuple[str, ...] = ()
    advances: bool = True


@dataclass(frozen=True)
class Needs:
    """By node, with times in seconds since 1970. `limit_s` is when a sensor has to be served on demand."""

    life_s: Floats
    empty_s: Floats
    due_s: Floats
    limit_s: Floats
    is_fast: Bools
    is_measured: bool


class Dispatcher:
    def __init__(self, schedule: Schedule, leaves_at: LeavesAt | None = None) -> None:
        self.schedule = schedule
        self._leaves_at: LeavesAt = leaves_at or (lambda ready_s, _: ready_s)
        self.courses = Courses(schedule.network, schedule.cycles)
        self._problem = problem = self.courses.problem
        self._cycles: list[_Timed] = [(cycle.sorties, visits_of(problem, cycle.sorties)) for cycle in schedule.cycles]
        self._lives_s = lives_s(problem)
        self._headroom = min(schedule.headroom, schedule.wanted_headroom)
        self._last_visits_s = {name: times_s[-1] for name, times_s in visit_times_s(schedule, problem).items()}
        self._sortie_s = max(sortie.time_s + sortie.recharge_s for cycle in schedule.cycles for sortie in cycle.sorties)
        nodes = np.arange(len(problem.sites))
        self._nearest = nearest(problem, nodes, problem.open_stations, 1)[:, 0]

    def needs(self, levels: Mapping[str, Level], began_s: float, excused: Collection[str] = ()) -> Needs:
        """A sensor without a level is taken to be as the schedule would have left it, had it run before `began_s`."""
        life_s, empty_s = self._lives_s.copy(), np.full(len(self._lives_s), np.inf)
        before_s = began_s - self.schedule.period_s
        for name, last_s in self._last_visits_s.items():
            node, level = self._problem.node[name], levels.get(name) or Level(before_s + last_s, 1.0)
            life_s[node] = 1 / level.fall_per_s if level.fall_per_s else life_s[node]
            if name not in excused and life_s[node] < math.inf:
                empty_s[node] = level.unix_s + level.share * life_s[node]
        finite_s, is_fast = np.where(np.isfinite(life_s), life_s, 0), life_s * _FAST < self._lives_s
        due_s, risk_s = (empty_s - finite_s * (1 - 1 / (share * self._headroom)) for share in (1, _AT_RISK))
        is_measured = any(level.fall_per_s for level in levels.values())
        return Needs(life_s, empty_s, due_s, np.where(is_fast, due_s, risk_s), is_fast, is_measured)

    def choose(
        self, position: int, now_s: float, planned_s: float, needs: Needs, asked: Collection[str] = ()
    ) -> Choice:
        """On the base, before cycle `position` of the schedule. Its waits would have that begin at `planned_s`."""
        cycle, ahead = self.schedule.cycles[position % len(self._cycles)], self._ahead(position)
        start_s = self._start_s(position, now_s, planned_s, needs)
        own_s, end_s = self._times_s(ahead[:1], start_s)
        visit_s = np.where(needs.is_fast, own_s, self._times_s(ahead, start_s)[0])
        latest_s = needs.limit_s - self._reach_s(0)
        is_urgent = (visit_s > needs.limit_s) & (latest_s < self._leaves_at(end_s, self._sortie_s))
        latest_s[self._nodes(asked)], is_urgent[self._nodes(asked)] = -np.inf, True
        if not is_urgent.any():
            return Choice(course_of(cycle), start_s)
        base, first_s = cycle.network.base.id, max(now_s, latest_s[is_urgent].min())
        limit_s = np.where(latest_s == -np.inf, -np.inf, needs.limit_s)
        soon = self._names((is_urgent | needs.is_fast) & (latest_s <= first_s + _SOON * needs.life_s))
        if first_s < start_s:
            extra = self.courses.shortest(base, soon)
            extra_s = self._latest_start_s([priced := self._priced(extra)], limit_s, now_s)
            if self._times_s([priced], extra_s)[1] <= start_s:
                return Choice(tuple(extra), extra_s, soon, advances=False)
        urgent = self._names(is_urgent)
        course = self.rerouted(cycle.sorties, urgent, asked, min(start_s, first_s), needs)
        return Choice(course, min(start_s, self._latest_start_s([self._priced(course)], limit_s, now_s)), urgent)

    def as_scheduled(self, position: int, now_s: float, planned_s: float, needs: Needs) -> tuple[Floats, float]:
        """When that cycle visits each node, and when it ends, if nothing is flown on demand."""
        return self._times_s(self._ahead(position)[:1], self._start_s(position, now_s, planned_s, needs))

    def at_risk(self, rest: Sequence[Sortie], now_s: float, needs: Needs) -> tuple[str, ...]:
        """The sensors that cannot wait for the rest of a cycle, nor for the choice at its next station."""
        problem, next_one = self._problem, rest[0]
        visit_s, end_s = self._times_s([(rest, visits_of(problem, rest))], now_s)
        visit_s = np.where(np.isinf(visit_s), end_s + self._reach_s(0), visit_s)
        later_s = self._leaves_at(now_s, next_one.time_s) + next_one.time_s + next_one.recharge_s
        soonest_s = self._leaves_at(later_s, self._sortie_s) + self._reach_s(problem.node[next_one.end])
        risk_s = needs.limit_s + np.where(needs.is_fast, needs.life_s, 0) * (1 / _AT_RISK - 1) / self._headroom
        is_worth_it = (needs.empty_s < now_s + needs.life_s / 2) & (needs.life_s > _HOPELESS_SORTIES * self._sortie_s)
        return self._names((np.minimum(visit_s, soonest_s) > risk_s) & is_worth_it)

    def rerouted(
        self, rest: Sequence[Sortie], urgent: Collection[str], asked: Collection[str], now_s: float, needs: Needs
    ) -> tuple[str, ...]:
        """A course over the sensors of these sorties and the urgent ones. Those that were asked for come first."""
        courses = self.courses
        short = courses.shortest(rest[0].start or "", [*_stops(rest), *urgent, *asked], rest)
        with np.errstate(invalid="ignore"):
            used = np.nan_to_num(np.clip(1 - (needs.empty_s - now_s) / needs.life_s, 0, 1.5))
        options = [short, courses.most_urgent_first(short, needs.life_s, used)]
        end_s = self._times_s([self._priced(short)], now_s)[1]
        dying = [name for name in urgent if needs.empty_s[self._problem.node[name]] < end_s]
        options += [
            courses.with_first(first, options[1]) for first in dict.fromkeys(map(tuple, (dying, urgent))) if first
        ]

        def cost(course: Sequence[str]) -> float:
            visit_s, end_s = self._times_s([self._priced(course)], now_s)
            visited = np.isfinite(visit_s)
            overdue_s, empty_s = (
                (visit_s[visited] - by_s[visited]).clip(0).sum() for by_s in (needs.due_s, needs.empty_s)
            )
            return float(end_s + _OVERDUE_COST * overdue_s + _EMPTY_COST * empty_s)

        best = min(options, key=cost)
        return tuple(courses.with_first(asked, best) if asked else best)

    def _ahead(self, position: int) -> list[_Timed]:
        return [self._cycles[(position + step) % len(self._cycles)] for step in range(len(self._cycles))]

    def _start_s(self, position: int, now_s: float, planned_s: float, needs: Needs) -> float:
        """Only measured drains can put a cycle off beyond its planned time."""
        start_s = self._latest_start_s(self._ahead(position), np.where(needs.is_fast, np.inf, needs.due_s), now_s)
        if needs.is_measured and start_s < now_s + _LONGEST_WAIT_S - _EXACT_TO_S:
            return start_s
        return min(start_s, max(now_s, planned_s))

    def _priced(self, course: Sequence[str]) -> _Timed:
        cycle = self.courses.priced(course)
        return cycle.sorties, visits_of(self._problem, cycle.sorties)

    def _times_s(self, cycles: Sequence[_Timed], start_s: float) -> tuple[Floats, float]:
        """Each node's first visit, and the end, if these cycles are flown without a wait."""
        visit_s, ready_s = np.full(len(self._lives_s), np.inf), start_s
        for sorties, visits in cycles:
            takeoffs_s = []
            for sortie in sorties:
                takeoffs_s.append(self._leaves_at(ready_s, sortie.time_s))
                ready_s = takeoffs_s[-1] + sortie.time_s + sortie.recharge_s
            np.minimum.at(visit_s, visits.node, np.array(takeoffs_s)[visits.sortie] + visits.after_s)
        return visit_s, ready_s

    def _latest_start_s(self, cycles: Sequence[_Timed], by_s: Floats, now_s: float) -> float:
        """The latest at which these cycles visit each of their sensors in time; now, if that is too late already."""

        def slack_s(start_s: float) -> float:
            visit_s = self._times_s(cycles, start_s)[0]
            return float((by_s[visited := np.isfinite(visit_s)] - visit_s[visited]).min(initial=np.inf))

        if (now_slack_s := slack_s(now_s)) <= 0:
            return now_s
        # A day more, because a start outside the flying hours is put off anyway.
        early_s, late_s = now_s, now_s + min(now_slack_s + 86_400, _LONGEST_WAIT_S)
        while late_s - early_s > _EXACT_TO_S:
            middle_s = (early_s + late_s) / 2
            early_s, late_s = (middle_s, late_s) if slack_s(middle_s) >= 0 else (early_s, middle_s)
        return early_s

    def _reach_s(self, station: int) -> Floats:
        """By node, about how long it takes to get there from this station."""
        reach_s: Floats = self.courses.hops.shortest_s[station, self._nearest] + self._sortie_s / 2
        return reach_s

    def _nodes(self, names: Collection[str]) -> list[int]:
        return [self._problem.node[name] for name in names]

    def _names(self, chosen: Bools) -> tuple[str, ...]:
        return tuple(self._problem.sites[node].id for node in np.flatnonzero(chosen).tolist())


def _stops(sorties: Sequence[Sortie]) -> list[str]:
    return [name for sortie in sorties for name in (*sortie.sensors, sortie.end)]
