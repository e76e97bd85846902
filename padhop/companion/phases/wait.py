"""On a station with a charged pack: wait for the orders, the hours, the weather and the dock to allow a take-off."""

import math
from dataclasses import asdict
from typing import NamedTuple

from mavlink_export.protocol.peer import Exchange
from padhop.companion.craft import Craft
from padhop.companion.decisions import clearance, gate
from padhop.companion.decisions.clearance import Outlook
from padhop.companion.decisions.phases import Outcome
from padhop.companion.dispatch import Dispatch
from padhop.companion.dock import Dock
from padhop.companion.errors import CallError, StrandedError
from padhop.companion.known.refill import RUN_DOWN
from padhop.companion.logbook import Logbook
from padhop.companion.navigator import Navigator
from padhop.companion.stay import Stay
from padhop.state import events
from planner.model.conditions import Wind

_LOOK_EVERY_S = 30.0
# A cycle waits this long for a wind in which its last sensors can be reached, and otherwise goes on without them.
_WIND_PATIENCE_S = 86_400.0
_PLAN_AGAIN_S = 600.0
_SLOW_STREAMS_HZ = 1.0
# After failing for this long, each of these calls a person.
_PATIENCE_S = {"hook": 600.0, "clock": 6 * 3_600.0, "disk": 6 * 3_600.0}
# So long after an alert about its station, someone may have come to mend that.
_PERSON_ARRIVES_S = 600.0


class _Obstacle(NamedTuple):
    """It is not `expected` if it has no end in sight. A `fault` is one at the vehicle or its dock, by its name."""

    reason: str
    until_s: float | None = None
    expected: bool = True
    fault: str | None = None


class Waiter:
    def __init__(
        self, craft: Craft, log: Logbook, navigator: Navigator, dispatch: Dispatch, stay: Stay, dock: Dock
    ) -> None:
        self._craft, self._log, self._navigator, self._dispatch = craft, log, navigator, dispatch
        self._stay, self._dock = stay, dock
        self._announced: tuple[int, str] | None = None
        """The last reason that was journalled, after how many landings."""
        self._fault: tuple[str | None, float] = (None, 0.0)
        """What fails, and since when. A break in the link does not start that afresh."""
        self._answered_fall = 0.0

    def wait_for_clearance(self) -> Exchange[Outcome]:
        stay, now = self._stay, self._craft.now
        was_closed, is_slowed = stay.is_closed, False
        while True:
            yield
            if was_closed and not stay.is_closed:
                self._craft.pack.expect_a_charge()
                return Outcome.NEEDS_CHARGE
            yield from self._look_after_the_pack()
            found = yield from self._look()
            fault = found.fault if isinstance(found, _Obstacle) else None
            if fault != self._fault[0]:
                self._fault = fault, now.time_s
            if isinstance(found, Outcome):
                return found
            if found is None:
                continue
            if fault is not None and now.time_s - self._fault[1] >= _PATIENCE_S[fault]:
                self._fault = None, now.time_s
                raise CallError(found.reason)
            self._dock.cancel_takeoff()
            self._announce(found)
            if not is_slowed:
                # A night of fast telemetry would only fill the log. The gate asks for the usual rates again.
                self._craft.ask_for_streams(most_hz=_SLOW_STREAMS_HZ)
                is_slowed = True
            yield from self._pause(found)

    def _look_after_the_pack(self) -> Exchange[None]:
        log, pack, station = self._log, self._craft.pack, self._stay.station.id
        self._stay.heed_the_temperature()
        if (refill := pack.refill) is None:
            return
        if station in log.progress.closed and refill.has_charged:
            log.record(events.Reopened(station))
        self._answered_fall = min(self._answered_fall, refill.fallen)
        if refill.fallen < self._answered_fall + RUN_DOWN:
            return
        # A dock that charges again whenever it is asked is worth one alert.
        if log.first_time("falling pack") or self._answered_fall >= RUN_DOWN:
            share = pack.sure_j / self._craft.vehicle.battery_j
            log.record(events.Alert(f"the pack has fallen to {share:.0%} on {station}, which is not charging it"))
        self._answered_fall = refill.fallen
        if self._stay.outside.hook is not None and not self._stay.is_closed:
            yield from self._dock.ask_for_a_charge(station)
            pack.expect_a_charge()

    def _look(self) -> Exchange[Outcome | _Obstacle | None]:
        """How the phase ends, or what it has to wait for. None if something has changed, and it must look again."""
        navigator, stay, progress = self._navigator, self._stay, self._log.progress
        if (put_off := stay.not_before) is not None:
            return _Obstacle(*put_off)
        for check in gate.failures(standing := stay.standing(), names=gate.OUTSIDE):
            return _Obstacle(str(check), fault=None if check.name == "orders" else check.name)
        outlook, longest_s = standing.outlook, self._longest_s
        if self._dispatch.keep_the_course_current(stay.station.id):
            return Outcome.NEEDS_CHARGE
        if progress.dispatch and outlook.now_s < progress.dispatch.start_s and not navigator.is_returning:
            return _Obstacle("schedule: the next cycle is not due yet", progress.dispatch.start_s)
        # Before any planning, which would be in vain for a take-off that is hours away.
        if obstacle := _hours_and_weather(outlook, 0.0, longest_s, longest_s):
            return obstacle
        if self._adopt_the_forecast(outlook, longest_s):
            # In the new wind the sortie may need more charge, and the recharge is where a new plan is improved.
            return Outcome.NEEDS_CHARGE
        if stay.has_lost_charge:
            return Outcome.NEEDS_CHARGE
        if not stay.can_plan():
            # The gate names what is wrong with the vehicle.
            return Outcome.PASSED
        try:
            index = stay.choose_index()
        except StrandedError:
            if not stay.waits_when_stranded:
                raise
            self._log.record(events.Stranded(stay.station.id))
            return None
        if index is None:
            return (yield from self._with_nothing_to_fly(outlook, longest_s))
        return (yield from self._clear(index, outlook))

    def _clear(self, index: int, outlook: Outlook) -> Exchange[Outcome | _Obstacle]:
        stay, called_s, sortie = self._stay, self._log.progress.called_s, self._navigator.plan.sorties[index]
        if stay.is_part_charged and self._navigator.needed_j(index) > self._craft.pack.takeoff_j:
            return Outcome.NEEDS_CHARGE
        chance_s = sortie.time_s if outlook.forecast is None else max(sortie.time_s, self._longest_s)
        if obstacle := _hours_and_weather(outlook, sortie.time_s, sortie.time_s, chance_s):
            return obstacle
        if called_s is not None and outlook.now_s - called_s > _PERSON_ARRIVES_S:
            raise CallError(f"{stay.station.id} does not charge, and by now someone may be there to mend it")
        if self._dock.cleared_for != sortie.end and (delay := (yield from self._dock.ask_for_takeoff(sortie))):
            until_s = self._log.clock.now_s + delay.wait_s
            stay.put_off(reason := f"hook: {delay.reason}", delay.wait_s)
            return _Obstacle(reason, until_s, fault="hook" if delay.has_failed else None)
        return Outcome.PASSED

    @property
    def _longest_s(self) -> float:
        """The next sortie depends on the wind, so the forecast is read for as long as any sortie lasts."""
        return max((sortie.time_s for sortie in self._navigator.cycle.sorties), default=0.0)

    def _adopt_the_forecast(self, outlook: Outlook, time_s: float) -> bool:
        """Whether the wind to plan for has changed."""
        if outlook.forecast is None:
            return False
        wind = clearance.wind_to_plan_for(outlook, outlook.forecast, outlook.now_s, time_s) or Wind(0, 0)
        is_outranked = outlook.measured_wind is not None and outlook.measured_wind.speed_mps > wind.speed_mps
        if wind == (self._navigator.conditions.wind or Wind(0, 0)) or is_outranked:
            return False
        self._log.record(events.WindForecast(**asdict(wind)))
        return True

    def _with_nothing_to_fly(self, outlook: Outlook, time_s: float) -> Exchange[Outcome | _Obstacle]:
        navigator, stay = self._navigator, self._stay
        if navigator.is_returning:
            return _Obstacle("orders: the base is closed or out of reach", expected=False)
        if not (count := len(navigator.plan.unreachable)):
            return Outcome.NOTHING_LEFT
        if (calmer_s := (yield from self._better_wind_s(outlook, time_s))) is not None:
            obstacle = _Obstacle(f"weather: this wind puts {count} of the sensors out of reach", calmer_s)
            stay.put_off(obstacle.reason, calmer_s - self._log.clock.now_s)
            return obstacle
        if self._dispatch.nothing_is_in_reach and (stay.policy.cycles is None or stay.outside.forecast is not None):
            obstacle = _Obstacle("no sensor is in reach, with this wind and these stations", expected=False)
            stay.put_off(obstacle.reason, _PLAN_AGAIN_S)
            return obstacle
        return Outcome.NOTHING_LEFT

    def _better_wind_s(self, outlook: Outlook, time_s: float) -> Exchange[float | None]:
        """The first chance of a sortie at which the forecast wind brings some of the left-out sensors into reach."""
        if (forecast := outlook.forecast) is None:
            return None
        start_s: float | None = outlook.now_s
        latest_s = (self._log.progress.landed_s or outlook.now_s) + _WIND_PATIENCE_S
        while start_s is not None and (start_s := forecast.next_change_s(start_s)) is not None:
            start_s = clearance.next_chance_s(outlook, time_s, start_s)
            if start_s is None or start_s > latest_s:
                break
            wind = clearance.wind_to_plan_for(outlook, forecast, start_s, time_s)
            if self._navigator.reaches_more(self._stay.station.id, wind):
                return start_s
            yield
        return None

    def _announce(self, obstacle: _Obstacle) -> None:
        before, self._announced = self._announced, (self._log.progress.landings, obstacle.reason)
        if before != self._announced:
            self._log.record((events.Waiting if obstacle.expected else events.Blocked)(*obstacle[:2]))
        self._log.show_waiting(obstacle.reason, obstacle.until_s)

    def _pause(self, obstacle: _Obstacle) -> Exchange[None]:
        log, until_s = self._log, obstacle.until_s or math.inf
        heard = log.orders_heard, 0 if obstacle.fault else log.levels_heard
        # A hook that has failed is next asked when its time is up, so that nothing else comes between its failures.
        most_s = math.inf if obstacle.fault == "hook" else _LOOK_EVERY_S

        def is_over() -> bool:
            return (log.orders_heard, 0 if obstacle.fault else log.levels_heard) != heard or log.clock.now_s >= until_s

        yield from self._craft.wait(is_over, most_s)


def _hours_and_weather(outlook: Outlook, hours_s: float, weather_s: float, chance_s: float) -> _Obstacle | None:
    """Each is asked about a sortie of its own length, and the next chance is sought for one of `chance_s`."""
    answers = {"hours": clearance.hours(outlook, hours_s), "weather": clearance.weather(outlook, weather_s)}
    for name, (ok, text) in answers.items():
        if not ok:
            until_s = clearance.next_chance_s(outlook, chance_s, outlook.now_s)
            # If the forecast has no objection, the wind that the vehicle measured has.
            return _Obstacle(f"{name}: {text}", until_s if until_s != outlook.now_s else None, until_s is not None)
    return None
