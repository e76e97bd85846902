"""The launch conditions that lie outside the vehicle: orders, the clock, the hours, the weather and the disk.

Each takes the time that the sortie needs, and gives whether it holds and what was found. None of them is ever refused:
the supervisor waits for as long as it takes.
"""

import math
from collections.abc import Callable
from dataclasses import replace

from padhop.companion.context import Context
from padhop.operations.forecast import Forecast
from padhop.operations.timetable import time_to_allow_s
from padhop.units import duration
from planner.costs.air import MIN_HEADWAY_MPS
from planner.errors import InputError
from planner.model.conditions import Wind

Answer = tuple[bool, str]

LEAST_FREE_BYTES = 50 * 10**6
MEASUREMENT_LASTS_S = 3_600.0
"""For this long, a wind that the vehicle has measured outranks a weaker forecast."""


def _orders(run: Context, _: float) -> Answer:
    order, base = run.progress.order, run.cycle.network.base
    if run.outing is not None and run.outing.orders_heard != run.orders_heard:
        return False, "one has come since the sortie was chosen"
    if run.progress.stranded:
        return (
            False,
            f"it is stranded; once {run.station.id} can charge, give `padhop control DIR open {run.station.id}`",
        )
    if order is None:
        return True, "none"
    if order == "return" and run.station != base and run.policy.replanning:
        return True, f"to return to {base.id}"
    return False, f"the order is to {order}; `padhop control DIR go` goes on"


def _clock(run: Context, _: float) -> Answer:
    if not run.needs_the_time:
        return True, "nothing depends on it"
    if not run.clock.is_set(run.progress.landed_s):
        return False, "it is not set, or has gone back since the last landing; set it"
    if error_s := run.clock.error_s:
        return True, f"it is {duration(abs(error_s))} off, so the autopilot's GPS time is used"
    return True, "it is set"


def _hours(run: Context, time_s: float) -> Answer:
    hours, now_s = run.policy.hours, run.clock.now_s
    if hours is None:
        return True, "any"
    if hours.next_start_s(now_s, time_to_allow_s(time_s)) == now_s:
        return True, f"the sortie lands within {hours.text}"
    return False, f"the sortie would not be flown within {hours.text}"


def _weather(run: Context, time_s: float) -> Answer:
    if run.outside.forecast is None:
        return True, "no forecast was given"
    try:
        forecast = run.outside.forecast()
    except InputError as error:
        return False, str(error)
    if objection := weather_objection(run, forecast, run.clock.now_s, time_s):
        return False, objection
    measured = run.recent_wind(MEASUREMENT_LASTS_S)
    if measured is not None and measured.speed_mps > min(run.vehicle.gust_limit_mps, run.navigator.most_wind_mps):
        return False, f"the vehicle has measured a wind of {measured.speed_mps:.1f} m/s within the last hour"
    return True, "the forecast is within the limits"


def _disk(run: Context, _: float) -> Answer:
    if run.outside.free_bytes is None:
        return True, "no state folder is kept"
    if run.outside.free_bytes() < LEAST_FREE_BYTES:
        return False, f"less than {LEAST_FREE_BYTES // 10**6} MB is free for the journal; make room"
    return True, "there is room for the journal"


TESTS: dict[str, Callable[[Context, float], Answer]] = {
    "orders": _orders,
    "clock": _clock,
    "disk": _disk,
    "hours": _hours,
    "weather": _weather,
}


def trusted_forecast(run: Context) -> Forecast | None:
    try:
        return None if run.outside.forecast is None else run.outside.forecast()
    except InputError:
        return None


def weather_objection(run: Context, forecast: Forecast, start_s: float, time_s: float) -> str | None:
    if objection := forecast.objection(run.vehicle, start_s, start_s + time_to_allow_s(time_s)):
        return objection
    wind = wind_to_plan_for(run, forecast, start_s, time_s) or Wind(0, 0)
    if (strongest_mps := wind.speed_mps + wind.uncertainty_mps) > max(
        0, run.vehicle.max_airspeed_mps - MIN_HEADWAY_MPS
    ):
        return f"the forecast wind may reach {strongest_mps:.1f} m/s at cruise height, too much to make headway"
    return None


def wind_to_plan_for(run: Context, forecast: Forecast, start_s: float, time_s: float) -> Wind | None:
    """The cycle's own wind if that allows for the forecast's, and otherwise the forecast's."""
    wind = forecast.wind(run.vehicle.cruise_height_m, start_s, start_s + time_to_allow_s(time_s))
    own = run.cycle.conditions.wind or Wind(0, 0)
    if math.dist(wind.vector_mps, own.vector_mps) + wind.uncertainty_mps <= own.uncertainty_mps + 1e-9:
        return run.cycle.conditions.wind
    return replace(wind, uncertainty_mps=max(wind.uncertainty_mps, own.uncertainty_mps))


def next_chance_s(run: Context, time_s: float, from_s: float) -> float | None:
    """The first time at which both the hours and the forecast allow a sortie; None if none is in sight."""
    hours, needed_s = run.policy.hours, time_to_allow_s(time_s)
    if (forecast := trusted_forecast(run)) is None and run.outside.forecast is not None:
        return None
    start_s: float | None = from_s
    while start_s is not None:
        start_s = start_s if hours is None else hours.next_start_s(start_s, needed_s)
        if start_s is None or forecast is None or weather_objection(run, forecast, start_s, time_s) is None:
            break
        start_s = forecast.next_change_s(start_s)
    return start_s
