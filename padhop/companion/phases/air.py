"""In the air: watch the energy, the mission and the vehicle's progress, and turn for a station in time."""

import math
from dataclasses import asdict

from mavlink_export.codec import enum_name, mav
from mavlink_export.missions.build import Stage, Step
from mavlink_export.protocol.peer import Exchange
from padhop.companion.context import Context, HaltError, LostTrackError, Outcome
from padhop.companion.gate import LEAST_RATE_HZ
from padhop.companion.phases.diversion import Diverter
from padhop.companion.phases.join import recognise
from padhop.companion.phases.launch import never_lifted_off
from padhop.companion.phases.touchdown import OFF_COURSE_M, land_here
from padhop.state import events

_CHECK_EVERY_S = 1.0
# A pack that has been silent this long is asked again, and after three times as long the sortie is cut short.
_QUIET_PACK_S = 10.0
_HOTTEST_PACK_C = 70.0
_FAILING = (mav.MAV_BATTERY_CHARGE_STATE_FAILED, mav.MAV_BATTERY_CHARGE_STATE_UNHEALTHY)
# An item must bring the vehicle this much nearer its target in this long, beyond any time that it is meant to wait.
_HEADWAY_M, _STALL_S = 1.0, 30.0
# For this long after a change of mission, reports may still be of the old one.
_CHANGEOVER_S = 5.0
_NEAR_HOVER_M = 30.0
_WIND_SAMPLES = 30
# Consumption is measured only after this long in a hover, because the length of the stop before it varies.
_SETTLED_HOVER_S = 10.0


def fly_the_mission(run: Context) -> Exchange[Outcome]:
    return _Watch(run).keep()


def longest_flight_s(run: Context) -> float:
    """Twice as long as the battery lasts in a hover."""
    return 2 * run.vehicle.battery_j / run.vehicle.power.hover_w + 600


def return_by_itself(run: Context, reason: str = "the flight has outlasted any battery") -> Exchange[Outcome]:
    run.claim()
    yield from run.autopilot.set_mode(run.peer, run.autopilot.return_mode)
    raise HaltError(f"{reason}, so the autopilot was told to return to the nearest station")


class _Watch:
    def __init__(self, run: Context) -> None:
        assert run.outing is not None
        self._run, self._now, self._outing = run, run.telemetry, run.outing
        self._diverter = Diverter(run, run.outing)
        self._winds: list[tuple[float, float]] = []
        self._item_total = run.telemetry.item_total
        self._read_back_s = self._on_mission_s = run.telemetry.time_s
        self._off_course_on: int | None = None
        self._headway: tuple[int | None, float, float] = (None, math.inf, 0.0)
        """The item, the nearest that the vehicle has been to its target, and when."""
        self._counted = (run.telemetry.time_s, run.telemetry.counts.copy())

    def keep(self) -> Exchange[Outcome]:
        run, now, outing = self._run, self._now, self._outing
        while True:
            in_step = yield from self._next_reading()
            if not now.armed:
                return Outcome.ON_GROUND
            if now.mode == run.autopilot.mission_mode:
                run.claim(run.autopilot.mission_mode)
            if self._mission_is_in_doubt():
                yield from self._read_back()
                continue
            item, step = now.item, outing.flight.step(now.item)
            if item is None or step is None:
                # An unknown item in the air was handled above, so the vehicle must still be on the ground.
                if now.time_s - self._on_mission_s > _STALL_S:
                    return (yield from never_lifted_off(run))
                continue
            self._on_mission_s = now.time_s
            if step.item.command == mav.MAV_CMD_NAV_LAND and outing.flight.off_course_m(item, run.where) < OFF_COURSE_M:
                return Outcome.DESCENDING
            self._keep_the_rates(step)
            if self._has_stalled(item, step):
                if (outcome := (yield from self._answer_a_stall(step))) is not None:
                    return outcome
            elif (trouble := self._pack_trouble()) and not outing.cut_short and step.stage is Stage.CRUISE:
                yield from self._diverter.cut_short(trouble)
            elif run.policy.replanning and self._diverter.has_an_order(step):
                yield from self._diverter.obey(item, step)
            elif in_step:
                yield from self._watch_the_energy(item, step)

    def _next_reading(self) -> Exchange[bool]:
        """Wait for the next check. True if a battery report has just come, so that charge and position agree."""
        now = self._now
        yield from now.wait(lambda: not now.armed, _CHECK_EVERY_S)
        before = self._run.pack.reading
        return (yield from now.wait(lambda: not now.armed or self._run.pack.reading is not before, 5 * _CHECK_EVERY_S))

    def _mission_is_in_doubt(self) -> bool:
        """Nothing says outright that another ground station has changed the mission, but each of these hints at it."""
        now, flight = self._now, self._outing.flight
        since_s = now.time_s - max(self._read_back_s, self._diverter.changed_s)
        if since_s < _CHANGEOVER_S:
            return False
        if now.item_total not in (self._item_total, flight.item_total - self._run.autopilot.first_item):
            return True
        if "mission changed" in now.said_lately(since_s - _CHANGEOVER_S / 2):
            return True
        if now.item is None or (step := flight.step(now.item)) is None:
            return bool(now.airborne) and now.time_s - self._on_mission_s > _CHANGEOVER_S
        strays = step.stage is not Stage.DEPART and flight.off_course_m(now.item, self._run.where) > OFF_COURSE_M
        return strays and now.item != self._off_course_on

    def _read_back(self) -> Exchange[None]:
        now = self._now
        flight = yield from recognise(self._run)
        self._item_total, self._read_back_s, self._off_course_on = now.item_total, now.time_s, now.item
        if flight.itinerary != self._outing.flight.itinerary:
            raise LostTrackError("the vehicle is flying an earlier mission of ours")

    def _keep_the_rates(self, step: Step) -> None:
        """A ground station on the same port may have slowed the streams, and only fast ones prove a hover."""
        run, now, (then_s, then) = self._run, self._now, self._counted
        self._counted = (now.time_s, now.counts.copy())
        rate_hz = min(now.counts[name] - then[name] for name in ("position", "charger")) / max(now.time_s - then_s, 0.1)
        hovers, where = self._outing.flight.hovers, run.where
        near = step.leg < len(hovers) and math.dist(where, hovers[step.leg].point) < _NEAR_HOVER_M
        if now.pack_age_s > _QUIET_PACK_S:
            run.ask_for_streams()
        elif near and rate_hz < LEAST_RATE_HZ:
            run.ask_for_streams(LEAST_RATE_HZ)

    def _has_stalled(self, item: int, step: Step) -> bool:
        now_s, gap_m = self._now.time_s, math.dist(self._run.where, step.target)
        on, nearest_m, since_s = self._headway
        if item != on or gap_m < nearest_m - _HEADWAY_M or since_s < self._diverter.changed_s:
            self._headway = (item, gap_m, now_s)
            return False
        waits = step.item.command in (mav.MAV_CMD_NAV_WAYPOINT, mav.MAV_CMD_NAV_LOITER_TIME)
        return now_s - since_s > _STALL_S + step.item.params[0] * waits

    def _answer_a_stall(self, step: Step) -> Exchange[Outcome | None]:
        run, outing = self._run, self._outing
        reason = f"item {self._now.item} ({enum_name('MAV_CMD', step.item.command)}) does not end"
        if not self._now.airborne:
            return (yield from never_lifted_off(run))
        if step.item.command == mav.MAV_CMD_NAV_TAKEOFF:
            return (yield from land_here(run, f"the vehicle does not climb after lift-off: {reason}"))
        yield from self._read_back()
        if outing.cut_short or not run.policy.replanning:
            return (yield from return_by_itself(run, reason))
        outing.given_up = outing.flight.itinerary.sensors[step.leg : step.leg + 1]
        yield from self._diverter.cut_short(reason, standing_still=True)
        return None

    def _pack_trouble(self) -> str | None:
        reading = self._run.pack.reading
        if not self._run.policy.replanning:
            return None
        if self._now.pack_age_s > 3 * _QUIET_PACK_S and self._now.time_s - self._read_back_s > 3 * _QUIET_PACK_S:
            return "the battery has stopped reporting"
        if reading is not None and (reading.faults or reading.alarm in _FAILING):
            return "the battery reports a fault"
        if reading is not None and max(reading.temperatures_c, default=0) > _HOTTEST_PACK_C:
            return f"the battery is at {max(reading.temperatures_c):.0f} C"
        return None

    def _watch_the_energy(self, item: int, step: Step) -> Exchange[None]:
        run, now, flight = self._run, self._now, self._outing.flight
        on_item_s = 0.0 if now.item_since_s is None else now.time_s - now.item_since_s
        timed_hover = step.item.command == mav.MAV_CMD_NAV_LOITER_TIME and now.item_since_s is not None
        if (timed_hover and on_item_s >= _SETTLED_HOVER_S) or flight.is_at_full_speed(item, run.where):
            self._follow_the_wind()
            run.consumption.observe(run.pack.count.drawn_j, self._outing.flight.spent_j(item, run.where, on_item_s))
        if run.policy.replanning:
            yield from self._diverter.divert_if_short(item)

    def _follow_the_wind(self) -> None:
        run, outing = self._run, self._outing
        if self._now.wind_mps is None or not run.policy.replanning:
            return
        self._winds.append(self._now.wind_mps)
        if len(self._winds) == _WIND_SAMPLES:
            wind = run.navigator.new_wind(*(sum(axis) / _WIND_SAMPLES for axis in zip(*self._winds, strict=True)))
            self._winds.clear()
            if wind is not None:
                run.record(events.WindMeasured(**asdict(wind)))
                # Part of the consumption so far was due to this wind. The prices now include it, so start measuring
                # afresh.
                run.consumption.assume(1.0)
                outing.flight = run.flight_along(outing.flight.itinerary)
