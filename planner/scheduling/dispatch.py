"""What to fly next, and when. The supervisor and the simulator both ask a dispatcher, and it keeps no state of theirs.

This one is a single cycle's, which flies it over and over. `in_turn.py` and `by_need.py` have those of a schedule.
Times are in seconds since 1970.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from planner.arrays import Bools, Floats
from planner.model.cycle import Cycle, Sortie
from planner.model.hours import Hours
from planner.model.schedule import Schedule, cycles_of
from planner.scheduling.calendar import Calendar
from planner.scheduling.courses import Courses, Dues, charges_of
from planner.scheduling.levels import SensorLevels
from planner.scheduling.stays import LAUNCH_S, stay_s
from planner.scheduling.tours import LONGEST_WAIT_S, Tour

STALE_S = 600.0
"""A take-off that something has held up for this long is chosen afresh."""

# The least that a visit brings, as a share of the sensor's capacity.
_LEAST_TOP_UP = 0.01
# A cycle is not changed to save less hovering than this.
_LEAST_SAVING_S = 3.0
# About the share of the battery with which a sortie leaves, before it is known which.
_USUAL_CHARGE = 0.85
# Seconds of delay that are worth one second for which a sensor is overdue, and one for which it is empty.
_OVERDUE_COST, _EMPTY_COST = 1.0, 10.0


@dataclass(frozen=True, kw_only=True)
class Occasion:
    """The vehicle on a station, and all else that a choice depends on."""

    now_s: float
    station: str
    levels: SensorLevels
    landed_s: float = 0.0
    landed_j: float = 0.0
    """What the pack held then."""
    drain_factor: float = 1.0
    """Sorties have to fit as if they took this many times their energy."""
    began_s: float = 0.0
    position: int = 0
    """How many choices that advance the plan have been flown."""
    advanced_s: float = 0.0
    """When the last of those landed."""
    takes_over: bool = False
    """Whether the plan is about to begin on the base, in place of another, which has been flown."""
    asked: Sequence[str] = ()
    """The sensors that an operator wants charged first."""
    given_up: Collection[str] = ()
    """Those that their last cycle could not charge. They cause no extra flight."""
    missed: Collection[str] = ()
    """Those that this cycle has flown to in vain."""
    pending: Sequence[str] = ()
    """Those that this cycle has brought forward, and has yet to charge."""
    has_advanced: bool = True
    """Whether a sensor has had its first visit since this cycle was last changed."""


class Choice(NamedTuple):
    """`urgent` are charged on demand. Unless it `advances` the plan, the plan's next step is still to come."""

    tour: Tour
    start_s: float
    urgent: tuple[str, ...] = ()
    advances: bool = True


class Dispatcher:
    """With `tops_up`, a cycle brings each sensor whose level is known only what it lacks."""

    def __init__(
        self, plan: Cycle | Schedule, hours: Hours | None = None, *, tops_up: bool = False, whole_visits: bool = False
    ) -> None:
        self.cycles, self.calendar, self._vehicle = cycles_of(plan), Calendar(hours), plan.vehicle
        self.courses = Courses(plan.network, self.cycles, whole_visits=whole_visits)
        self._problem = problem = self.courses.problem
        self._tops_up = tops_up and plan.vehicle.power_w is not None
        self._capacities_j = np.array([plan.vehicle.capacity_j(site) for site in problem.sites])
        self._has_no_drain: Bools = np.array([site.drain_w is None for site in problem.sites])
        self.is_a_schedule = isinstance(plan, Schedule)

    @property
    def chooses_cycles(self) -> bool:
        """If not, `open` gives just the cycle of the plan, at once."""
        return self.is_a_schedule or self._tops_up

    def open(self, at: Occasion) -> Choice:
        """The next whole cycle."""
        tour, asked = self.tour(self.cycles[0].sorties), tuple(at.asked)
        choice = self._choice(at, tour := self._with_urgent(at, tour, asked) if asked else tour, at.now_s, asked)
        if choice.tour is tour:
            return choice
        # Shorter hovers may need fewer landings.
        sorties = choice.tour.sorties
        return choice._replace(
            tour=self.tour(self.courses.mended(at.station, self.courses.dues_of(sorties), sorties).sorties)
        )

    def amend(self, at: Occasion, rest: Tour) -> Choice | None:
        """In mid-cycle, another rest if some sensor cannot wait for this one."""
        # With more demand than the vehicle can meet, the cycle must still come to an end.
        at_risk = self._at_risk(at, rest) if rest.sorties and at.has_advanced else ()
        if {*at.asked, *at_risk} <= {*at.pending, *at.missed}:
            return None
        urgent = tuple(dict.fromkeys([*at.asked, *(name for name in at_risk if name not in at.missed), *at.pending]))
        tour = self._with_urgent(at, rest, urgent)
        return None if tour is rest or not tour.sorties else self._choice(at, tour, at.now_s, urgent)

    def next_visits_s(self, at: Occasion, rest: Tour, not_before_s: float) -> Floats:
        """By node, the soonest that each sensor can expect a charge."""
        visit_s, end_s = self._visits_s(at, rest, not_before_s)
        return np.where(np.isinf(visit_s), self._leaves_at(end_s, 0.0), visit_s)

    def is_stale(self, start_s: float, landed_s: float, now_s: float) -> bool:
        """Whether a take-off is later than any recharge explains."""
        return now_s >= max(start_s, landed_s + self._vehicle.recharge_s(self._vehicle.battery_j)) + STALE_S

    def tour(self, sorties: Sequence[Sortie]) -> Tour:
        return Tour.of(self._problem, sorties)

    def _at_risk(self, at: Occasion, rest: Tour) -> tuple[str, ...]:  # noqa: ARG002
        return ()

    def _with_urgent(self, at: Occasion, rest: Tour, urgent: Sequence[str]) -> Tour:
        """The rest with these sensors too. It is the very same one if that is best left alone."""
        dues = {**self._urgent_dues(at, urgent), **self.courses.dues_of(rest.sorties)}
        return self.tour(self.courses.with_first(at.station, urgent, dues).sorties)

    def _urgent_dues(self, at: Occasion, urgent: Sequence[str]) -> Dues:  # noqa: ARG002
        return self.courses.full_charges(urgent)

    def _choice(self, at: Occasion, tour: Tour, start_s: float, urgent: tuple[str, ...] = ()) -> Choice:
        """The launch begins a little before `start_s`, which is the time to lift off."""
        start_s = max(at.now_s, start_s - LAUNCH_S)
        start_s = self._leaves_at(start_s, tour.sorties[0].time_s) if self.is_a_schedule else start_s
        return Choice(self._topped_up(at, tour, start_s) if self._tops_up else tour, start_s, urgent)

    def _topped_up(self, at: Occasion, tour: Tour, start_s: float) -> Tour:
        """Each visit brings no more than its sensor will have room for, where that is known."""
        times_s, nodes = tour.times_s(self.calendar, max(start_s, self._ready_s(at)))[0], tour.visits.node.tolist()
        visit_s = np.full(len(self._capacities_j), start_s)
        visit_s[nodes] = times_s
        rooms_j = self._rooms_j(at, visit_s).tolist()
        stops, charges_j, visits = [tour.sorties[0].start or ""], list[float](), iter(nodes)
        for sortie in tour.sorties:
            for name, planned_j, node in zip(sortie.sensors, sortie.charges_j, visits, strict=False):
                if (charge_j := min(planned_j, rooms_j[node])) > 1e-3:
                    stops.append(name)
                    charges_j.append(charge_j)
                    rooms_j[node] -= charge_j
            # A sortie that has nothing left to bring is still flown if it leads to another station.
            stops += [sortie.end] * (stops[-1] != sortie.end)
        if sum(charges_of(tour.sorties)) - sum(charges_j) < _LEAST_SAVING_S * self._vehicle.charger_w:
            return tour
        return self.tour(self.courses.priced(stops, charges_j).sorties)

    def _rooms_j(self, at: Occasion, at_s: float | Floats) -> Floats:
        """By node. A sensor whose level is anyone's guess gets a full charge."""
        room = np.maximum(1 - at.levels.shares(at_s), _LEAST_TOP_UP)
        return np.asarray(np.where(self._is_unknown(at), 1.0, room) * self._capacities_j).clip(2e-3)

    def _is_unknown(self, at: Occasion) -> Bools:
        return np.logical_or(at.levels.is_assumed, self._has_no_drain & ~at.levels.is_measured)

    def _ready_s(self, at: Occasion) -> float:
        """About when the pack will have been recharged."""
        return max(at.now_s, at.landed_s + stay_s(self._vehicle, at.landed_j, _USUAL_CHARGE * self._vehicle.battery_j))

    def _leaves_at(self, ready_s: float, time_s: float) -> float:
        return min(self.calendar.leaves_at(ready_s, time_s), ready_s + LONGEST_WAIT_S)

    def _visits_s(self, at: Occasion, tour: Tour, start_s: float) -> tuple[Floats, float]:
        """Each node's first visit, and the end."""
        return tour.first_visits_s(self.calendar, max(start_s, self._ready_s(at)), len(self._capacities_j))

    def _cost_s(self, at: Occasion, tour: Tour, start_s: float, due_s: Floats, empty_s: Floats) -> float:
        """When it ends, plus a price for each sensor that it reaches late."""
        visit_s, end_s = self._visits_s(at, tour, start_s)
        visited = np.isfinite(visit_s)
        overdue_s, dead_s = ((visit_s[visited] - by_s[visited]).clip(0).sum() for by_s in (due_s, empty_s))
        return float(end_s + _OVERDUE_COST * overdue_s + _EMPTY_COST * dead_s)

    def _nodes(self, names: Collection[str]) -> list[int]:
        return [self._problem.node[name] for name in names]

    def _names(self, chosen: Bools) -> tuple[str, ...]:
        return tuple(self._problem.sites[node].id for node in np.flatnonzero(chosen).tolist())
