"""On a station with a charged pack: wait for the orders, the hours, the weather and the dock to allow a take-off."""

from dataclasses import asdict
from typing import NamedTuple

from mavlink_export.protocol.peer import Exchange
from padhop.companion import clearance, dock, gate
from padhop.companion.context import Context, Outcome, StrandedError
from padhop.companion.on_demand import keep_the_course_current
from padhop.companion.phases.station import can_plan, choose_index
from padhop.state import events
from planner.model.conditions import Wind

LONGEST_WAIT_S = 86_400.0
"""After this the phase simply begins again."""

_LOOK_EVERY_S = 30.0
# A cycle waits this long for a wind in which its last sensors can be reached, and otherwise goes on without them.
_WIND_PATIENCE_S = 86_400.0
_PLAN_AGAIN_S = 600.0
_SLOW_STREAMS_HZ = 1.0


class _Obstacle(NamedTuple):
    """`expected` is false if the wait will not end unless someone does something that they may not know of."""

    reason: str
    until_s: float | None = None
    expected: bool = True


def wait_for_clearance(run: Context) -> Exchange[Outcome]:
    run.take_up(None)
    was_closed, slowed = run.station.id in run.navigator.closed, False
    while True:
        yield
        if was_closed and run.station.id not in run.navigator.closed:
            run.pack.expect_a_charge()
            return Outcome.NEEDS_CHARGE
        found = yield from _look(run)
        if isinstance(found, Outcome):
            return found
        if found is not None:
            dock.cancel_takeoff(run)
            _announce(run, found)
            if not slowed:
                # A night of fast telemetry would only fill the log. The gate asks for the usual rates again.
                run.slow_the_streams(_SLOW_STREAMS_HZ)
                slowed = True
            yield from _pause(run, found)


def wait_on(_: Context) -> Exchange[Outcome]:
    yield
    return Outcome.NOT_YET


def _look(run: Context) -> Exchange[Outcome | _Obstacle | None]:
    """How the phase ends, or what it has to wait for. None if something has changed, and it must look again."""
    navigator, longest_s = run.navigator, _longest_s(run)
    if run.not_before is not None and run.clock.now_s < run.not_before[1]:
        return _Obstacle(*run.not_before)
    if failed := gate.failures(run, gate.Findings(0, 0), ["orders", "clock", "disk"]):
        return _Obstacle(str(failed[0]), expected=failed[0].name == "orders")
    if keep_the_course_current(run):
        return Outcome.NEEDS_CHARGE
    if (dispatch := run.progress.dispatch) and run.clock.now_s < dispatch.start_s and not navigator.is_returning:
        return _Obstacle("schedule: the next cycle is not due yet", dispatch.start_s)
    # Before any planning, which would be in vain for a take-off that is hours away.
    if failed := gate.failures(run, gate.Findings(0, 0), ["hours"]):
        return _until_the_next_chance(run, failed[0], longest_s)
    if failed := gate.failures(run, gate.Findings(0, 0, time_s=longest_s), ["weather"]):
        return _until_the_next_chance(run, failed[0], longest_s)
    if _adopt_the_forecast(run, longest_s):
        # In the new wind the sortie may need more charge, and the recharge is where a new plan is improved.
        return Outcome.NEEDS_CHARGE
    if not can_plan(run):
        # The gate names what is wrong with the vehicle.
        return Outcome.PASSED
    try:
        index = choose_index(run)
    except StrandedError:
        if not run.waits_when_stranded:
            raise
        run.record(events.Stranded(run.station.id))
        return None
    if index is None:
        return (yield from _with_nothing_to_fly(run, longest_s))
    if run.is_part_charged and navigator.needed_j(index) > run.pack.sure_j:
        return Outcome.NEEDS_CHARGE
    sortie = navigator.plan.sorties[index]
    if failed := gate.failures(run, gate.Findings(0, 0, time_s=sortie.time_s), ["hours", "weather"]):
        return _until_the_next_chance(
            run, failed[0], max(sortie.time_s, longest_s * (run.outside.forecast is not None))
        )
    if run.cleared_for != sortie.end and (answer := (yield from dock.ask_for_takeoff(run, sortie))) is not None:
        run.put_off(f"hook: {answer[0]}", answer[1])
        return None if answer[1] else _Obstacle("hook: it has closed or opened a station", run.clock.now_s + 1)
    run.clear_for(sortie.end)
    return Outcome.PASSED


def _longest_s(run: Context) -> float:
    """The next sortie depends on the wind, so the forecast is read for as long as any sortie lasts."""
    return max((sortie.time_s for sortie in run.navigator.cycle.sorties), default=0.0)


def _until_the_next_chance(run: Context, check: gate.Check, time_s: float) -> _Obstacle:
    now_s = run.clock.now_s
    until_s = clearance.next_chance_s(run, time_s, now_s)
    # If the forecast has no objection, the wind that the vehicle measured has.
    return _Obstacle(str(check), until_s if until_s != now_s else None, expected=until_s is not None)


def _adopt_the_forecast(run: Context, time_s: float) -> bool:
    """Whether the wind to plan for has changed."""
    forecast, now_s = clearance.trusted_forecast(run), run.clock.now_s
    if forecast is None or clearance.weather_objection(run, forecast, now_s, time_s) is not None:
        return False
    wind = clearance.wind_to_plan_for(run, forecast, now_s, time_s) or Wind(0, 0)
    measured = run.recent_wind(clearance.MEASUREMENT_LASTS_S)
    if wind == (run.navigator.conditions.wind or Wind(0, 0)) or (measured and measured.speed_mps > wind.speed_mps):
        return False
    run.record(events.WindForecast(**asdict(wind)))
    return True


def _with_nothing_to_fly(run: Context, time_s: float) -> Exchange[Outcome | _Obstacle]:
    navigator = run.navigator
    if navigator.is_returning:
        return _Obstacle("orders: the base is closed or out of reach", None, False)
    if not navigator.plan.unreachable:
        return Outcome.NOTHING_LEFT
    count = len(navigator.plan.unreachable)
    if (calmer_s := (yield from _better_wind_s(run, time_s))) is not None:
        obstacle = _Obstacle(f"weather: this wind puts {count} of the sensors out of reach", calmer_s)
        run.put_off(obstacle.reason, calmer_s - run.clock.now_s)
        return obstacle
    if run.nothing_is_in_reach and (run.policy.cycles is None or run.outside.forecast is not None):
        obstacle = _Obstacle("no sensor is in reach, with this wind and these stations", None, False)
        run.put_off(obstacle.reason, _PLAN_AGAIN_S)
        return obstacle
    return Outcome.NOTHING_LEFT


def _better_wind_s(run: Context, time_s: float) -> Exchange[float | None]:
    """The first chance of a sortie at which the forecast wind brings some of the left-out sensors into reach."""
    if (forecast := clearance.trusted_forecast(run)) is None:
        return None
    start_s: float | None = run.clock.now_s
    latest_s = (run.progress.landed_s or run.clock.now_s) + _WIND_PATIENCE_S
    while start_s is not None and (start_s := forecast.next_change_s(start_s)) is not None:
        start_s = clearance.next_chance_s(run, time_s, start_s)
        if start_s is None or start_s > latest_s or clearance.weather_objection(run, forecast, start_s, time_s):
            break
        if run.navigator.reaches_more(run.station.id, clearance.wind_to_plan_for(run, forecast, start_s, time_s)):
            return start_s
        yield
    return None


def _announce(run: Context, obstacle: _Obstacle) -> None:
    if run.first_time_in_a_row(obstacle.reason):
        run.record((events.Waiting if obstacle.expected else events.Blocked)(obstacle.reason, obstacle.until_s))
    run.show_waiting(obstacle.reason, obstacle.until_s)


def _pause(run: Context, obstacle: _Obstacle) -> Exchange[None]:
    orders, until_s = run.orders_heard, obstacle.until_s or float("inf")
    yield from run.wait(lambda: run.orders_heard != orders or run.clock.now_s >= until_s, _LOOK_EVERY_S)
