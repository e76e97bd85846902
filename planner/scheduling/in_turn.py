"""The dispatcher of a schedule whose cycles are flown in turn.

A sensor is *due* when only its headroom is left. The next cycle leaves as late as it can without any sensor of the
coming period being overdue. A sensor that this cannot serve in time is charged on demand: by a cycle of its own if one
fits into the wait, or else as part of the next, or by a change to the cycle that is under way.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import Bools, Floats
from planner.model.hours import Hours
from planner.model.schedule import Schedule
from planner.scheduling.dispatch import Choice, Dispatcher, Occasion
from planner.scheduling.tours import LONGEST_WAIT_S, Tour
from planner.schemes.best.landings import nearest

# A sensor that drains this much faster than planned is served on demand, and does not hurry the whole schedule.
_FAST = 1.3
# A sensor is at risk once it would be left with only this share of the promised headroom.
_AT_RISK = 0.88
# A flight on demand takes along the others that would need one within this share of their life.
_SOON = 0.4
# A sensor that empties within this many sorties would keep the vehicle from all the others.
_HOPELESS_SORTIES = 3


@dataclass(frozen=True)
class _Needs:
    """By node. `limit_s` is when a sensor has to be served on demand, and `risk_s` when a cycle is changed for it."""

    life_s: Floats
    empty_s: Floats
    due_s: Floats
    limit_s: Floats
    risk_s: Floats
    is_fast: Bools


class InTurn(Dispatcher):
    def __init__(self, schedule: Schedule, hours: Hours | None = None) -> None:
        super().__init__(schedule, hours, tops_up=True, whole_visits=True)
        problem, self._waits_s = self._problem, schedule.waits_s
        self._tours = tours = [self.tour(cycle.sorties) for cycle in schedule.cycles]
        self._ahead = [Tour.joined(tours[index:] + tours[:index]) for index in range(len(tours))]
        self._promise = min(schedule.headroom, schedule.wanted_headroom)
        self._aim = self._promise if schedule.rules is None else schedule.rules.aim
        self._sortie_s = max(sortie.time_s + sortie.recharge_s for cycle in schedule.cycles for sortie in cycle.sorties)
        self._nearest = nearest(problem, np.arange(len(problem.sites)), problem.open_stations, 1)[:, 0]

    def open(self, at: Occasion) -> Choice:
        if at.takes_over:
            # New sensors are charged first, so that the others need not be visited before they are due.
            new = [name for name in self._names(at.levels.is_assumed) if name not in at.given_up]
            at = replace(at, asked=[*dict.fromkeys([*at.asked, *new])])
        index, needs, now_s = at.position % len(self._tours), self._needs(at), at.now_s
        tour, start_s = self._tours[index], self._start_s(at, index, needs)
        own_s, end_s = self._visits_s(at, tour, start_s)
        visit_s = np.where(needs.is_fast, own_s, self._visits_s(at, self._ahead[index], start_s)[0])
        latest_s = needs.limit_s - self._reach_s(0)
        is_urgent = (visit_s > needs.limit_s) & (latest_s < self._leaves_at(end_s, self._sortie_s))
        latest_s[self._nodes(at.asked)], is_urgent[self._nodes(at.asked)] = -np.inf, True
        if not is_urgent.any():
            return self._choice(at, tour, start_s)
        first_s = max(now_s, latest_s[is_urgent].min())
        limit_s = np.where(latest_s == -np.inf, -np.inf, needs.limit_s)
        if first_s < start_s:
            soon = self._names((is_urgent | needs.is_fast) & (latest_s <= first_s + _SOON * needs.life_s))
            extra = self.tour(self.courses.shortest(self._problem.sites[0].id, self.courses.full_charges(soon)).sorties)
            extra_s = extra.latest_start_s(self.calendar, limit_s, now_s)
            if self._visits_s(at, extra, extra_s)[1] <= start_s:
                return self._choice(at, extra, extra_s, soon)._replace(advances=False)
        tour = self._rerouted(at, tour, urgent := self._names(is_urgent), min(start_s, first_s))
        return self._choice(at, tour, min(start_s, tour.latest_start_s(self.calendar, limit_s, now_s)), urgent)

    def next_visits_s(self, at: Occasion, rest: Tour, not_before_s: float) -> Floats:
        """A sensor that can be charged on demand may get a visit after the next sortie."""
        visit_s = super().next_visits_s(at, rest, not_before_s)
        if not rest.sorties:
            return visit_s
        soonest_s = self._after_the_next_sortie_s(at, rest, not_before_s)
        return np.where(np.isfinite(self._needs(at).risk_s), np.minimum(visit_s, soonest_s), visit_s)

    def _needs(self, at: Occasion) -> _Needs:
        life_s, empty_s = at.levels.life_s, at.levels.empty_s
        empty_s[self._nodes(at.given_up)] = np.inf
        finite_s = np.where(np.isfinite(life_s), life_s, 0)
        is_fast = life_s * _FAST < at.levels.planned_life_s
        due_s = empty_s - finite_s * (1 - 1 / self._aim)
        # In an overloaded field, each sensor that is brought forward makes all the others later.
        is_served = (is_fast | (self._promise >= 1)) & (finite_s > 0)
        risk_s = np.where(is_served, empty_s - finite_s * (1 - 1 / (_AT_RISK * self._promise)), np.inf)
        limit_s = np.where(is_fast, empty_s - finite_s * (1 - 1 / self._promise), risk_s)
        return _Needs(life_s, empty_s, due_s, limit_s, risk_s, is_fast)

    def _start_s(self, at: Occasion, index: int, needs: _Needs) -> float:
        """Only measured drains can put a cycle off beyond its planned time."""
        by_s = np.where(needs.is_fast, np.inf, needs.due_s)
        start_s = self._ahead[index].latest_start_s(self.calendar, by_s, at.now_s)
        is_known = at.levels.is_measured.any() and not at.levels.is_assumed.any()
        if (is_known or at.takes_over) and start_s < at.now_s + LONGEST_WAIT_S / 2:
            return start_s
        planned_s = at.advanced_s + self.cycles[index - 1].sorties[-1].recharge_s + self._waits_s[index - 1]
        return min(start_s, max(at.now_s, planned_s if at.position else 0.0))

    def _at_risk(self, at: Occasion, rest: Tour) -> tuple[str, ...]:
        """The sensors that cannot wait for the rest of the cycle, nor for the choice at its next station."""
        if self._promise < 1 and not at.levels.is_measured.any():
            return ()
        needs = self._needs(at)
        visit_s, end_s = self._visits_s(at, rest, at.now_s)
        visit_s = np.where(np.isinf(visit_s), end_s + self._reach_s(0), visit_s)
        is_late = np.minimum(visit_s, self._after_the_next_sortie_s(at, rest, at.now_s)) > needs.risk_s
        is_worth_it = (needs.empty_s < at.now_s + needs.life_s / 2) & (
            needs.life_s > _HOPELESS_SORTIES * self._sortie_s
        )
        return self._names(is_late & is_worth_it)

    def _with_urgent(self, at: Occasion, rest: Tour, urgent: Sequence[str]) -> Tour:
        return self._rerouted(at, rest, urgent, at.now_s) if rest.sorties else super()._with_urgent(at, rest, urgent)

    def _rerouted(self, at: Occasion, rest: Tour, urgent: Sequence[str], start_s: float) -> Tour:
        """Over the sensors of these sorties and the urgent ones. Those that were asked for come first."""
        courses, needs, station = self.courses, self._needs(at), rest.sorties[0].start or ""
        ahead = courses.dues_of(rest.sorties)
        short = courses.shortest(station, courses.full_charges([*ahead, *urgent]), rest.sorties)
        with np.errstate(invalid="ignore"):
            used = np.nan_to_num(np.clip(1 - (needs.empty_s - start_s) / needs.life_s, 0, 1.5))
        evened = courses.most_urgent_first(short, needs.life_s, used)
        options = [self.tour(short.sorties), self.tour(evened.sorties)]
        end_s = self._visits_s(at, options[0], start_s)[1]
        dying = tuple(name for name in urgent if needs.empty_s[self._problem.node[name]] < end_s)
        for first in filter(None, dict.fromkeys([dying, tuple(urgent)])):
            options.append(self.tour(courses.with_first(station, first, courses.dues_of(evened.sorties)).sorties))
        if ahead.keys() >= set(urgent):
            options.insert(0, rest)
        best = min(options, key=lambda tour: self._cost_s(at, tour, start_s, needs.due_s, needs.empty_s))
        if at.asked:
            return self.tour(courses.with_first(station, at.asked, courses.dues_of(best.sorties)).sorties)
        return best

    def _after_the_next_sortie_s(self, at: Occasion, rest: Tour, start_s: float) -> Floats:
        """By node, about when it could be visited if the cycle were changed at the next station."""
        sortie = rest.sorties[0]
        later_s = self._leaves_at(max(start_s, self._ready_s(at)), sortie.time_s) + sortie.time_s + rest.stays_s[0]
        return self._leaves_at(later_s, self._sortie_s) + self._reach_s(self._problem.node[sortie.end])

    def _reach_s(self, station: int) -> Floats:
        """By node, about how long it takes to get there from this station."""
        reach_s: Floats = self.courses.hops.shortest_s[station, self._nearest] + self._sortie_s / 2
        return reach_s
