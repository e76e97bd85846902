"""The dispatcher of a schedule that charges by need. It makes each *round* afresh, from the sensors' levels.

This is inventory routing with a rolling horizon. A sensor is *due* when only its headroom is left. A round takes the
sensors that are due first, brings each what it has room for or what a sortie can carry, and is routed by the usual
search. It leaves as late as it can, given that all the later rounds have to fit into the flying hours too.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.costs.reach import connected_stations, reach_from
from planner.model.cycle import Sortie
from planner.model.hours import Hours
from planner.model.schedule import Schedule
from planner.scheduling.courses import Courses, Dues, charges_of, course_of, only_an_order
from planner.scheduling.demand import Demand, loads
from planner.scheduling.dispatch import Choice, Dispatcher, Occasion
from planner.scheduling.tours import LONGEST_WAIT_S, Tour

# Sorties that are full to the last joule would be replanned for the least doubt about the pack.
_SPARE_DRAIN = 1.03
# The work still to come is only an estimate, so this many times as much is allowed for.
_CAUTION = 1.1
# A round takes along a sensor that falls due within this share of the time between two of its visits.
_ALONG = 0.4
# Where rounds hop between stations, fewer and longer ones save hops. So a sensor that has room for a whole sortie's
# charge is taken along within this share.
_ALONG_WITH_HOPS = 1.0
# No flight is made for less room than this, as a share of the sensor's capacity, unless that is a whole sortie's worth.
_WORTHWHILE = 0.1
# A round ends within this share of the time that the hungriest sensor can wait.
_LONGEST_ROUND = 0.5
# The number of times ahead at which the work is added up.
_CHECKPOINTS = 40


@dataclass(frozen=True)
class _Needs:
    """By node. A usual visit takes `work_s` of the vehicle's time, and the next is due `every_s` after it."""

    life_s: Floats
    empty_s: Floats
    due_s: Floats
    work_s: Floats
    every_s: Floats


class ByNeed(Dispatcher):
    def __init__(self, schedule: Schedule, hours: Hours | None = None) -> None:
        super().__init__(schedule, hours, tops_up=True)
        assert schedule.rules is not None and schedule.rules.round_sorties is not None
        rules, problem = schedule.rules, self._problem
        self._aims = np.array([rules.rationed.get(site.id, rules.aim) for site in problem.sites])
        self._round_sorties, self._period_s = schedule.rules.round_sorties, schedule.period_s
        self._is_overloaded = schedule.headroom < 1
        self._is_sensor = np.arange(len(problem.sites)) >= problem.station_count
        # The cycle that fills every sensor has had a long search, so its order is a good start for any round.
        self._place = {site.id: place for place, site in enumerate(schedule.cycles[0].sensors)}
        self._has_hops = any(sortie.start != sortie.end for sortie in schedule.cycles[0].sorties)
        self._planned_for = lru_cache(maxsize=4)(self._plan_for)

    @property
    def load(self) -> float:
        """About how many vehicles it takes to keep the sensors just alive, or those that are rationed at their aims."""
        return float(loads(self.cycles, self.courses, self.calendar.hours, np.minimum(self._aims, 1.0)).sum())

    def open(self, at: Occasion) -> Choice:
        courses, demand = self._planned_for(round(at.drain_factor * _SPARE_DRAIN, 2))
        needs = self._needs(at, demand)
        start_s = at.now_s if at.asked else self._start_s(at, demand, needs)
        # Rationed sensors get whatever time the others leave, so the vehicle does not rest while one lies dead.
        start_s = max(at.now_s, min(start_s, needs.empty_s[self._aims < 1].min(initial=np.inf)))
        start_s = self._leaves_at(start_s, demand.flight_s)
        dues = self._round(at, demand, needs, max(start_s, self._ready_s(at)))
        order = only_an_order(sorted(dues, key=self._place.__getitem__))
        tour = self._as_planned(courses.shortest(at.station, dues, [order], is_quick=True).sorties)
        latest_s = tour.latest_start_s(self.calendar, needs.due_s, at.now_s)
        if at.asked:
            tour = self._as_planned(courses.with_first(at.station, at.asked, courses.dues_of(tour.sorties)).sorties)
        elif latest_s <= self._ready_s(at) and len(dues) > 1:
            options = tour, self._as_planned(courses.in_order(at.station, dues).sorties)
            tour = min(options, key=lambda each: self._cost_s(at, each, at.now_s, needs.due_s, needs.empty_s))
            latest_s = tour.latest_start_s(self.calendar, needs.due_s, at.now_s)
        choice = self._choice(at, tour, min(start_s, latest_s), tuple(at.asked))
        return choice._replace(advances=choice.start_s >= (at.began_s or at.now_s) + (at.position + 1) * self._period_s)

    def _plan_for(self, drain_factor: float) -> tuple[Courses, Demand]:
        """A pack that puts some sensor out of reach is left to the supervisor, which can measure it."""
        courses = self.courses.under(drain_factor, self._problem.conditions.wind)
        problem = courses.problem
        if (reach_from(problem, connected_stations(problem)).round_trip_j > self._vehicle.usable_j).any():
            courses = self.courses
        return courses, Demand(courses, self.cycles)

    def _needs(self, at: Occasion, demand: Demand) -> _Needs:
        """A sensor whose drain is not known is filled as often as the most frugal of the others."""
        levels, is_unknown = at.levels, self._is_unknown(at) & self._is_sensor
        life_s = np.where(is_unknown, levels.life_s[np.isfinite(levels.life_s)].max(), levels.life_s)
        empty_s = np.where(is_unknown, levels.since_s + levels.share * np.where(is_unknown, life_s, 0), levels.empty_s)
        # One that could not be charged is tried again once a period.
        retry_s = max(at.advanced_s, at.began_s, at.landed_s) + self._period_s
        due_s = empty_s - np.where(np.isfinite(life_s), life_s, 0) * (1 - 1 / self._aims)
        given_up = self._nodes(at.given_up)
        due_s[given_up], empty_s[given_up] = np.maximum(due_s[given_up], retry_s), np.inf
        return _Needs(life_s, empty_s, due_s, *demand.serving(life_s, self._aims, self._problem.splits))

    def _is_unknown(self, at: Occasion) -> Bools:
        return self._has_no_drain & ~at.levels.is_measured

    def _start_s(self, at: Occasion, demand: Demand, needs: _Needs) -> float:
        """The latest at which the hours still hold all the work that falls due, but not before a flight is worth it."""
        now_s, order = at.now_s, np.argsort(needs.due_s, kind="stable")[: np.isfinite(needs.due_s).sum()]
        due_s, work_s, every_s = (each[order] for each in (needs.due_s, needs.work_s, needs.every_s))
        if due_s[0] <= now_s or due_s[0] >= now_s + LONGEST_WAIT_S:
            return float(np.clip(due_s[0], now_s, now_s + LONGEST_WAIT_S))
        # No stock lasts longer than the longest life, so there is no use in looking further.
        ahead_s = min(float(at.levels.life_s[np.isfinite(at.levels.life_s)].max()), LONGEST_WAIT_S)
        checks_s = due_s[0] + np.geomspace(min(demand.sortie_s, ahead_s), ahead_s, _CHECKPOINTS)
        visits = np.ceil((checks_s[:, None] - due_s) / every_s).clip(0)
        firsts = due_s <= checks_s[-1]
        by_s, all_s = np.append(checks_s, due_s[firsts]), np.append(visits @ work_s, np.cumsum(work_s)[firsts])
        times_s, done_s = self.calendar.working_time(now_s, checks_s[-1], demand.flight_s, demand.stay_s)
        latest_s = float(np.interp((np.interp(by_s, times_s, done_s) - _CAUTION * all_s).min(), done_s, times_s))
        first, life_s = order[0], needs.life_s[order[0]]
        worthwhile_s = needs.empty_s[first] - life_s * (1 - self._worthwhile(demand)[first]) if life_s < np.inf else 0
        return float(max(now_s, min(max(latest_s, worthwhile_s), due_s[0])))

    def _round(self, at: Occasion, demand: Demand, needs: _Needs, start_s: float) -> dict[str, float]:
        """The sensors of the next round and their charges, the most urgent first."""
        longest_s = _LONGEST_ROUND * float((needs.life_s / self._aims).min())
        round_s = min(self._round_sorties * demand.sortie_s, longest_s)
        charges_j = self._charges_j(at, demand, needs, start_s + round_s, round_s)
        # Of those that will be late, the one that is late by the greatest share of its life comes first.
        spare_s = needs.due_s - start_s - round_s
        order: Ints = np.argsort(
            spare_s / np.where(spare_s < 0, needs.life_s.clip(max=LONGEST_WAIT_S), 1), kind="stable"
        )
        rooms_j, along = self._rooms_j(at, start_s + round_s), np.full(len(spare_s), _ALONG)
        along[(rooms_j >= demand.sortie_j) & self._has_hops] = _ALONG_WITH_HOPS
        soon_s = max(needs.due_s.min(), start_s) + np.maximum(round_s, along * needs.every_s)
        has_room = rooms_j >= self._worthwhile(demand) * demand.capacities_j
        is_wanted = np.isfinite(needs.due_s) & (needs.due_s <= soon_s) & has_room
        is_wanted |= (self._aims < 1) & (needs.empty_s <= start_s + round_s)
        is_wanted[order[0]] = True
        order = order[is_wanted[order]]
        count = 1 + int(np.searchsorted(np.cumsum(demand.work_s(charges_j)[order]), round_s))
        # A sensor that can never be served in time must not keep the vehicle from all the others.
        count = max(count, min(2, int((needs.due_s[order] < start_s).sum())))
        nodes = [*self._nodes(at.asked), *order[:count].tolist()]
        return {self._problem.sites[node].id: float(charges_j[node]) for node in nodes}

    def _charges_j(self, at: Occasion, demand: Demand, needs: _Needs, at_s: float, round_s: float) -> Floats:
        """What each sensor has room for, up to what is worth bringing at once or what lasts it for two rounds."""
        if not self._problem.splits:
            return demand.capacities_j
        most_j = demand.in_whole_sorties_j(demand.capacities_j * 2 * round_s / needs.life_s)
        return np.minimum(self._rooms_j(at, at_s), np.where(self._is_unknown(at), np.inf, most_j))

    def _worthwhile(self, demand: Demand) -> Floats:
        return np.asarray(np.minimum(0.5 / self._aims, demand.visit_j / demand.capacities_j)).clip(max=_WORTHWHILE)

    def _at_risk(self, at: Occasion, rest: Tour) -> tuple[str, ...]:
        """Those that a report shows to run dry before the next round could reach them."""
        if self._is_overloaded:
            return ()
        visit_s, end_s = self._visits_s(at, rest, at.now_s)
        is_dying = np.isinf(visit_s) & (at.levels.empty_s < end_s + rest.sorties[0].time_s) & (self._aims >= 1)
        return tuple(name for name in self._names(is_dying) if name not in at.given_up)

    def _urgent_dues(self, at: Occasion, urgent: Sequence[str]) -> Dues:
        demand = self._planned_for(round(at.drain_factor * _SPARE_DRAIN, 2))[1]
        charges_j = self._charges_j(at, demand, self._needs(at, demand), at.now_s + demand.sortie_s, demand.sortie_s)
        return dict(zip(urgent, charges_j[self._nodes(urgent)].tolist(), strict=True))

    def _as_planned(self, sorties: Sequence[Sortie]) -> Tour:
        """Sorties that were made for a higher drain, at the profile's own."""
        return self.tour(self.courses.priced(course_of(sorties), charges_of(sorties)).sorties)
