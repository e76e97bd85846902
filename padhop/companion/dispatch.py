"""On a station: choose the next cycle, and bring forward the sensors that cannot wait."""

import math
from collections.abc import Sequence

from padhop.companion.logbook import Logbook
from padhop.companion.navigator import Navigator
from padhop.companion.policy import Policy
from padhop.state import events
from planner.model.cycle import Cycle, Sortie
from planner.scheduling.dispatch import Choice, Dispatcher, Needs

# A take-off that something has held up for this long is chosen afresh.
_STALE_S = 600.0
_SAME_TIME_S = 60.0


class CycleDispatch:
    """One cycle, over and over. Only an operator's order brings a sensor forward."""

    def __init__(self, log: Logbook, navigator: Navigator, policy: Policy) -> None:
        self._log, self._progress, self._navigator, self._policy = log, log.progress, navigator, policy
        self._last_state: object = None

    @property
    def cycles(self) -> Sequence[Cycle]:
        """Those that will be flown besides the navigator's plan."""
        return ()

    @property
    def all_flown(self) -> bool:
        return self._progress.cycles >= (self._policy.cycles or math.inf)

    @property
    def nothing_is_in_reach(self) -> bool:
        """After a cycle that could charge none of its sensors."""
        return not (self._progress.done or self._progress.due_j)

    @property
    def charged(self) -> frozenset[str]:
        return self._navigator.charged

    def keep_the_course_current(self, station: str) -> bool:
        """Whether the course has changed."""
        log, progress, navigator, now_s = self._log, self._progress, self._navigator, self._log.clock.now_s
        before = progress.dispatch
        if not self._policy.replanning or (navigator.is_returning and (before or not self._opens_a_cycle)):
            return False
        period = 0.0 if before is not None and now_s < before.start_s + _STALE_S else now_s // _STALE_S
        state = (progress.cycles, progress.landings, log.orders_heard, log.levels_heard, period)
        state_before, self._last_state = self._last_state, state
        if state == state_before or (choice := self._choose(station)) is None:
            return False
        is_same = before is not None and (before.course, before.urgent_sensors) == (choice.course, choice.urgent)
        if before is None or not is_same or abs(max(before.start_s, now_s) - choice.start_s) > _SAME_TIME_S:
            sensors = {site.id for site in navigator.cycle.network.sensors}
            still_due = set() if self._opens_a_cycle else sensors - navigator.charged
            due = sorted(still_due | progress.done | sensors.intersection(choice.course))
            log.record(events.Dispatched(choice.course, tuple(due), choice.urgent, choice.start_s, choice.advances))
            navigator.start_over()
        return not is_same

    @property
    def _opens_a_cycle(self) -> bool:
        """Whether the next choice is that of a whole cycle."""
        return False

    def _choose(self, station: str) -> Choice | None:
        progress, navigator, before = self._progress, self._navigator, self._progress.dispatch
        if not (progress.asked or self.cycles):
            return None
        pending = [name for name in (before.urgent_sensors if before else ()) if name not in navigator.settled]
        ahead = [name for name in dict.fromkeys(navigator.plan.stops) if name not in navigator.settled]
        courses = navigator.courses
        rest = navigator.sorties_from(station) or courses.priced(courses.shortest(station, ahead)).sorties
        urgent = [*progress.asked, *self._at_risk(rest)]
        if set(urgent) <= {*pending, *progress.misses}:
            return None
        urgent = list(dict.fromkeys([*urgent, *pending]))
        course = self._rerouted(rest, urgent, [station, *ahead])
        return Choice(course, self._log.clock.now_s, tuple(urgent), before is None or before.advances)

    def _at_risk(self, rest: Sequence[Sortie]) -> list[str]:  # noqa: ARG002
        return []

    def _rerouted(self, rest: Sequence[Sortie], urgent: list[str], ahead: list[str]) -> tuple[str, ...]:  # noqa: ARG002
        return tuple(self._navigator.courses.with_first(urgent, ahead))


class ScheduleDispatch(CycleDispatch):
    """A schedule's cycles in turn, and before them the sensors that would run dry."""

    def __init__(self, log: Logbook, navigator: Navigator, policy: Policy, dispatcher: Dispatcher) -> None:
        super().__init__(log, navigator, policy)
        self._dispatcher = dispatcher

    @property
    def cycles(self) -> Sequence[Cycle]:
        return self._dispatcher.schedule.cycles

    @property
    def all_flown(self) -> bool:
        return self._progress.position >= (self._policy.cycles or math.inf) * len(self.cycles)

    @property
    def nothing_is_in_reach(self) -> bool:
        """The other cycles may still charge their sensors."""
        lost = self._progress.given_up.union(self._navigator.plan.unreachable)
        return super().nothing_is_in_reach and len(lost) == len(self._navigator.cycle.network.sensors)

    @property
    def charged(self) -> frozenset[str]:
        return super().charged - self._progress.given_up

    @property
    def _opens_a_cycle(self) -> bool:
        return not self._progress.launches

    @property
    def _needs(self) -> Needs:
        progress = self._progress
        return self._dispatcher.needs(progress.levels, progress.began_s or self._log.clock.now_s, progress.given_up)

    def _choose(self, station: str) -> Choice | None:
        if not self._opens_a_cycle:
            return super()._choose(station)
        progress, schedule, planned_s = self._progress, self._dispatcher.schedule, 0.0
        if progress.position:
            last = (progress.position - 1) % len(schedule.cycles)
            planned_s = progress.advanced_s + schedule.cycles[last].sorties[-1].recharge_s + schedule.waits_s[last]
        return self._dispatcher.choose(progress.position, self._log.clock.now_s, planned_s, self._needs, progress.asked)

    def _at_risk(self, rest: Sequence[Sortie]) -> list[str]:
        # With more demand than the vehicle can meet, the cycle must still come to an end.
        if not rest or not self._progress.has_advanced:
            return []
        at_risk = self._dispatcher.at_risk(rest, self._log.clock.now_s, self._needs)
        return [name for name in at_risk if name not in self._progress.misses]

    def _rerouted(self, rest: Sequence[Sortie], urgent: list[str], ahead: list[str]) -> tuple[str, ...]:
        if not rest:
            return super()._rerouted(rest, urgent, ahead)
        return self._dispatcher.rerouted(rest, urgent, self._progress.asked, self._log.clock.now_s, self._needs)
