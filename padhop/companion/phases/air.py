"""In the air: watch the energy, the mission and the vehicle's progress, and turn for a station in time."""

import math
from dataclasses import asdict

from mavlink_export.codec import enum_name, mav
from mavlink_export.missions.build import Stage, Step
from mavlink_export.protocol.peer import Exchange
from padhop.companion.craft import Craft
from padhop.companion.decisions.alarms import Response
from padhop.companion.decisions.conditions import LEAST_RATE_HZ
from padhop.companion.decisions.phases import Outcome
from padhop.companion.errors import AbortError, LostTrackError
from padhop.companion.logbook import Logbook
from padhop.companion.navigator import Navigator
from padhop.companion.outing import CHANGEOVER_S, OFF_COURSE_M, Outing
from padhop.companion.phases.diversion import Diverter
from padhop.companion.phases.join import recognise
from padhop.companion.phases.launch import never_lifted_off
from padhop.state import events
from planner.model.vehicle import Vehicle

_CHECK_EVERY_S = 1.0
# A pack that has been silent this long is asked again.
_QUIET_PACK_S = 10.0
# An item must bring the vehicle this much nearer its target in this long, beyond any time that it is meant to wait.
_HEADWAY_M, _STALL_S = 1.0, 30.0
_NEAR_HOVER_M = 30.0
_WIND_SAMPLES = 30
# Consumption is measured only after this long in a hover, because the length of the stop before it varies.
_SETTLED_HOVER_S = 10.0
# After an alarm, a vehicle that has not taken a way to a station in this many tries is told to return by itself.
_MOST_TRIES = 2


def longest_flight_s(vehicle: Vehicle) -> float:
    """Twice as long as the battery lasts in a hover."""
    return 2 * vehicle.battery_j / vehicle.power.hover_w + 600


class FlightWatch:
    """For one spell in the air."""

    def __init__(self, craft: Craft, log: Logbook, navigator: Navigator, outing: Outing, may_replan: bool) -> None:
        self._craft, self._log, self._navigator, self._outing = craft, log, navigator, outing
        self._now, self._may_replan = craft.now, may_replan
        self._diverter = Diverter(craft, log, navigator, outing)
        self._winds: list[tuple[float, float]] = []
        self._item_total = craft.now.item_total
        self._read_back_s = self._on_mission_s = craft.now.time_s
        self._off_course_on: int | None = None
        self._headway: tuple[int | None, float, float] = (None, math.inf, 0.0)
        """The item, the nearest that the vehicle has been to its target, and when."""
        self._counted = (craft.now.time_s, craft.now.counts.copy())
        self._has_answered = False
        """Whether the vehicle has been sent to a station for its alarms."""

    def keep(self) -> Exchange[Outcome]:
        craft, now, outing = self._craft, self._now, self._outing
        while True:
            in_step = yield from self._next_reading()
            if not now.armed:
                return Outcome.ON_GROUND
            if now.mode == craft.autopilot.mission_mode:
                craft.claim(craft.autopilot.mission_mode)
            if self._mission_is_in_doubt():
                yield from self._read_back()
                continue
            item, step = now.item, outing.step
            if item is None or step is None:
                # An unknown item in the air was handled above, so the vehicle must still be on the ground.
                if now.time_s - self._on_mission_s > _STALL_S:
                    raise never_lifted_off(craft)
                continue
            self._on_mission_s = now.time_s
            if outing.is_on_its_landing:
                return Outcome.DESCENDING
            if self._has_an_alarm_to_answer:
                yield from self._answer_the_alarm()
                continue
            self._keep_the_rates(step)
            if self._has_stalled(item, step):
                yield from self._answer_a_stall(step)
            elif self._may_replan and not self._has_answered and self._diverter.has_an_order(step):
                yield from self._diverter.obey(item, step)
            elif self._diverter.is_over_a_full_sensor:
                yield from self._diverter.end_the_hover()
            elif in_step:
                yield from self._watch_the_energy(item)

    @property
    def _has_an_alarm_to_answer(self) -> bool:
        return bool(self._log.progress.alarms) and not self._has_answered and self._outing.step is not None

    def _answer_the_alarm(self) -> Exchange[None]:
        """Every other answer to an alarm has already taken the vehicle out of this phase."""
        reason = self._log.progress.alarms[0].text
        for _ in range(_MOST_TRIES):
            if not self._now.armed or (yield from self._diverter.make_for_a_station(reason)):
                self._has_answered = True
                self._outing.note_cut_short()
                # The next reports may still be of the old mission.
                yield from self._craft.wait(lambda: self._outing.step is not None, CHANGEOVER_S)
                return
        raise AbortError(f"{reason}, and the vehicle does not take a way to a station", Response.RETURN)

    def _next_reading(self) -> Exchange[bool]:
        """Wait for the next check. True if a battery report has just come, so that charge and position agree."""
        now, pack = self._now, self._craft.pack

        def is_pressing() -> bool:
            return not now.armed or self._has_an_alarm_to_answer

        yield
        yield from now.wait(is_pressing, _CHECK_EVERY_S)
        before = pack.reading
        return (yield from now.wait(lambda: is_pressing() or pack.reading is not before, 5 * _CHECK_EVERY_S))

    def _mission_is_in_doubt(self) -> bool:
        """Nothing says outright that another ground station has changed the mission, but each of these hints at it."""
        now, flight = self._now, self._outing.flight
        since_s = now.time_s - max(self._read_back_s, self._outing.changed_s)
        if since_s < CHANGEOVER_S:
            return False
        if now.item_total not in (self._item_total, flight.item_total - self._craft.autopilot.first_item):
            return True
        if "mission changed" in now.said_lately(since_s - CHANGEOVER_S / 2):
            return True
        if now.item is None or (step := flight.step(now.item)) is None:
            return bool(now.airborne) and now.time_s - self._on_mission_s > CHANGEOVER_S
        strays = step.stage is not Stage.DEPART and flight.off_course_m(now.item, self._outing.where) > OFF_COURSE_M
        return strays and now.item != self._off_course_on

    def _read_back(self) -> Exchange[None]:
        now = self._now
        flight = yield from recognise(self._craft, self._log, self._navigator)
        self._item_total, self._read_back_s, self._off_course_on = now.item_total, now.time_s, now.item
        if flight.itinerary != self._outing.flight.itinerary:
            raise LostTrackError("the vehicle is flying an earlier mission of ours")

    def _keep_the_rates(self, step: Step) -> None:
        """A ground station on the same port may have slowed the streams, and only fast ones prove a hover."""
        now, (then_s, then) = self._now, self._counted
        self._counted = (now.time_s, now.counts.copy())
        rate_hz = min(now.counts[name] - then[name] for name in ("position", "charger")) / max(now.time_s - then_s, 0.1)
        hovers = self._outing.flight.hovers
        near = step.leg < len(hovers) and math.dist(self._outing.where, hovers[step.leg].point) < _NEAR_HOVER_M
        if now.pack_age_s > _QUIET_PACK_S:
            self._craft.ask_for_streams()
        elif near and rate_hz < LEAST_RATE_HZ:
            self._craft.ask_for_streams(from_hz=LEAST_RATE_HZ)

    def _has_stalled(self, item: int, step: Step) -> bool:
        now_s, gap_m = self._now.time_s, math.dist(self._outing.where, step.target)
        on, nearest_m, since_s = self._headway
        if item != on or gap_m < nearest_m - _HEADWAY_M or since_s < self._outing.changed_s:
            self._headway = (item, gap_m, now_s)
            return False
        waits = step.item.command in (mav.MAV_CMD_NAV_WAYPOINT, mav.MAV_CMD_NAV_LOITER_TIME)
        return now_s - since_s > _STALL_S + (step.item.params[0] if waits else 0)

    def _answer_a_stall(self, step: Step) -> Exchange[None]:
        reason = f"item {self._now.item} ({enum_name('MAV_CMD', step.item.command)}) does not end"
        if not self._now.airborne:
            raise never_lifted_off(self._craft)
        if step.item.command == mav.MAV_CMD_NAV_TAKEOFF:
            raise AbortError(f"the vehicle does not climb after lift-off: {reason}", Response.LAND)
        yield from self._read_back()
        if self._outing.is_cut_short or not self._may_replan:
            raise AbortError(reason, Response.RETURN)
        self._outing.give_up(step)
        yield from self._diverter.leave_a_stall(reason)

    def _watch_the_energy(self, item: int) -> Exchange[None]:
        outing, on_item_s = self._outing, self._now.on_item_s
        is_hovering = outing.flight.is_a_hover(item) and on_item_s >= _SETTLED_HOVER_S
        if is_hovering or outing.flight.is_at_full_speed(item, outing.where):
            self._follow_the_wind()
            planned_j = outing.flight.spent_j(item, outing.where, on_item_s)
            outing.consumption.observe(self._craft.pack.count.drawn_j, planned_j)
        if self._may_replan:
            yield from self._diverter.divert_if_short(item)

    def _follow_the_wind(self) -> None:
        navigator, outing = self._navigator, self._outing
        if self._now.wind_mps is None or not self._may_replan:
            return
        self._winds.append(self._now.wind_mps)
        if len(self._winds) == _WIND_SAMPLES:
            wind = navigator.new_wind(*(sum(axis) / _WIND_SAMPLES for axis in zip(*self._winds, strict=True)))
            self._winds.clear()
            if wind is not None:
                self._log.record(events.WindMeasured(**asdict(wind)))
                # Part of the consumption so far was due to this wind. The prices now include it, so start measuring
                # afresh.
                outing.consumption.assume(1.0)
                outing.follow(navigator.flight_along(outing.flight.itinerary))
