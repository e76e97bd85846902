"""On a station: put the progress to the dispatcher, and journal what it chooses."""

import math
from collections.abc import Sequence

from padhop.companion.craft import Craft
from padhop.companion.logbook import Logbook
from padhop.companion.navigator import Navigator
from padhop.companion.policy import Policy
from padhop.state import events
from planner.arrays import Floats
from planner.model.cycle import Cycle
from planner.scheduling.courses import charges_of, course_of
from planner.scheduling.dispatch import STALE_S, Choice, Dispatcher, Occasion
from planner.scheduling.levels import SensorLevels
from planner.scheduling.stays import drain_factor_for
from planner.scheduling.tours import Tour

_SAME_TIME_S = 60.0


class Dispatch:
    def __init__(
        self, craft: Craft, log: Logbook, navigator: Navigator, policy: Policy, dispatcher: Dispatcher
    ) -> None:
        self._log, self._progress, self._navigator, self._policy = log, log.progress, navigator, policy
        self._pack, self._dispatcher = craft.pack, dispatcher
        self._last_state: object = None

    @property
    def cycles(self) -> Sequence[Cycle]:
        """Those that will be flown besides the navigator's plan."""
        return self._dispatcher.cycles if self._dispatcher.is_a_schedule else ()

    @property
    def all_flown(self) -> bool:
        progress, dispatcher = self._progress, self._dispatcher
        flown = progress.position / len(dispatcher.cycles) if dispatcher.is_a_schedule else progress.cycles
        return flown >= (self._policy.cycles or math.inf)

    @property
    def nothing_is_in_reach(self) -> bool:
        """After a cycle that could charge none of its sensors. A schedule's other cycles may still charge theirs."""
        progress, navigator = self._progress, self._navigator
        is_all_lost = len(progress.given_up.union(navigator.plan.unreachable)) == len(navigator.cycle.network.sensors)
        has_brought_any = bool(progress.done) or progress.fruitless < progress.launches
        return not has_brought_any and (is_all_lost or not self._dispatcher.is_a_schedule)

    @property
    def charged(self) -> frozenset[str]:
        return self._navigator.charged - (self._progress.given_up if self._dispatcher.is_a_schedule else set())

    def keep_the_course_current(self, station: str) -> bool:
        """Whether the course has changed."""
        log, progress, navigator, now_s = self._log, self._progress, self._navigator, self._log.clock.now_s
        before = progress.dispatch
        if not self._policy.replanning or (navigator.is_returning and (before or not self._opens_a_cycle)):
            return False
        is_stale = before is None or self._dispatcher.is_stale(before.start_s, progress.landed_s, now_s)
        state = (progress.cycles, progress.landings, log.orders_heard, log.levels_heard, is_stale and now_s // STALE_S)
        state_before, self._last_state = self._last_state, state
        if state == state_before or (choice := self._choose(station)) is None:
            return False
        course, charges_j = course_of(choice.tour.sorties), charges_of(choice.tour.sorties)
        is_same = before is not None and (before.course, before.urgent_sensors) == (course, choice.urgent)
        if (
            before is None
            or not is_same
            or abs(max(before.start_s, now_s) - choice.start_s) > _SAME_TIME_S
            or (not math.isclose(sum(before.charges_j), sum(charges_j), rel_tol=0.01))
        ):
            sensors = {site.id for site in navigator.cycle.network.sensors}
            still_due = set() if self._opens_a_cycle else (sensors - navigator.charged) | progress.done
            due = tuple(sorted(still_due | sensors.intersection(course)))
            log.record(events.Dispatched(course, due, choice.urgent, choice.start_s, choice.advances, charges_j))
            navigator.start_over()
        return not is_same

    def next_visits_s(self, station: str, not_before_s: float) -> Floats:
        """By node, the soonest that each sensor can expect a charge; never, if it is out of reach."""
        dispatch, at = self._progress.dispatch, self._occasion(station)
        start_s = max(not_before_s, dispatch.start_s if dispatch else 0.0)
        visits_s = self._dispatcher.next_visits_s(at, self._rest(station), start_s)
        lost = {*self._navigator.plan.unreachable, *self._progress.given_up}.difference(self._navigator.plan.stops)
        visits_s[[self._dispatcher.courses.problem.node[name] for name in lost]] = math.inf
        return visits_s

    @property
    def _opens_a_cycle(self) -> bool:
        """Whether the next choice is that of a whole cycle."""
        return self._dispatcher.chooses_cycles and not self._progress.launches

    def _choose(self, station: str) -> Choice | None:
        progress = self._progress
        if self._opens_a_cycle:
            return self._dispatcher.open(self._occasion(station))
        if not (progress.asked or self._dispatcher.is_a_schedule):
            return None
        choice = self._dispatcher.amend(self._occasion(station), self._rest(station))
        return choice and choice._replace(advances=progress.dispatch is None or progress.dispatch.advances)

    def _rest(self, station: str) -> Tour:
        navigator, courses = self._navigator, self._dispatcher.courses
        sorties = navigator.sorties_from(station)
        ahead = {site.id: navigator.due_j(site) for site in navigator.plan.sensors if site.id not in navigator.settled}
        if ahead and not sorties:
            sorties = courses.mended(station, ahead, navigator.plan.sorties).sorties
        return self._dispatcher.tour(sorties)

    def _occasion(self, station: str) -> Occasion:
        progress, navigator, now_s = self._progress, self._navigator, self._log.clock.now_s
        network, vehicle, dispatch = navigator.cycle.network, navigator.cycle.vehicle, progress.dispatch
        settled = navigator.settled
        return Occasion(
            now_s=now_s,
            station=station,
            levels=SensorLevels(network, vehicle, progress.levels, now_s),
            landed_s=min(progress.landed_s, now_s),
            landed_j=progress.pack.charge_j if progress.pack else vehicle.battery_j,
            drain_factor=navigator.measured_consumption * drain_factor_for(vehicle, self._pack.full_j),
            began_s=progress.began_s,
            position=progress.position,
            advanced_s=progress.advanced_s,
            takes_over=bool(progress.landings) and not progress.position and station == network.base.id,
            asked=progress.asked,
            given_up=progress.given_up,
            missed=progress.misses.keys(),
            pending=[name for name in (dispatch.urgent_sensors if dispatch else ()) if name not in settled],
            has_advanced=progress.has_advanced,
        )
