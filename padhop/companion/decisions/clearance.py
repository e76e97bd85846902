"""Whether the hours and the weather allow a sortie, and which wind to plan it for."""

import math
from dataclasses import dataclass, replace

from padhop.operations.forecast import Forecast
from planner.costs.air import MIN_HEADWAY_MPS
from planner.model.conditions import Wind
from planner.model.hours import Hours, time_to_allow_s
from planner.model.vehicle import Vehicle

Answer = tuple[bool, str]
"""Whether a condition holds, and what was found."""

MEASUREMENT_LASTS_S = 3_600.0
"""For this long, a wind that the vehicle has measured outranks a weaker forecast."""


@dataclass(frozen=True, kw_only=True)
class Outlook:
    """`now_s` is in seconds since 1970. Each `time_s` below is how long a sortie takes."""

    now_s: float
    vehicle: Vehicle
    hours: Hours | None
    forecast: Forecast | None
    forecast_fault: str | None
    """Why a forecast that was given cannot be trusted."""
    planned_wind: Wind | None
    """The cycle's own."""
    measured_wind: Wind | None
    """What the vehicle has measured lately."""
    most_wind_mps: float
    """The strongest in which it makes headway."""


def hours(outlook: Outlook, time_s: float) -> Answer:
    if outlook.hours is None:
        return True, "any"
    if outlook.hours.next_start_s(outlook.now_s, time_to_allow_s(time_s)) == outlook.now_s:
        return True, f"the sortie lands within {outlook.hours.text}"
    return False, f"the sortie would not be flown within {outlook.hours.text}"


def weather(outlook: Outlook, time_s: float) -> Answer:
    if outlook.forecast_fault is not None:
        return False, outlook.forecast_fault
    if outlook.forecast is None:
        return True, "no forecast was given"
    if objection := weather_objection(outlook, outlook.forecast, outlook.now_s, time_s):
        return False, objection
    measured = outlook.measured_wind
    if measured is not None and measured.speed_mps > min(outlook.vehicle.gust_limit_mps, outlook.most_wind_mps):
        return False, f"the vehicle has measured a wind of {measured.speed_mps:.1f} m/s within the last hour"
    return True, "the forecast is within the limits"


def weather_objection(outlook: Outlook, forecast: Forecast, start_s: float, time_s: float) -> str | None:
    if objection := forecast.objection(outlook.vehicle, start_s, start_s + time_to_allow_s(time_s)):
        return objection
    wind = wind_to_plan_for(outlook, forecast, start_s, time_s) or Wind(0, 0)
    strongest_mps = wind.speed_mps + wind.uncertainty_mps
    if strongest_mps > max(0, outlook.vehicle.max_airspeed_mps - MIN_HEADWAY_MPS):
        return f"the forecast wind may reach {strongest_mps:.1f} m/s at cruise height, too much to make headway"
    return None


def wind_to_plan_for(outlook: Outlook, forecast: Forecast, start_s: float, time_s: float) -> Wind | None:
    """The cycle's own wind if that allows for the forecast's, and otherwise the forecast's."""
    wind = forecast.wind(outlook.vehicle.cruise_height_m, start_s, start_s + time_to_allow_s(time_s))
    own = outlook.planned_wind or Wind(0, 0)
    if math.dist(wind.vector_mps, own.vector_mps) + wind.uncertainty_mps <= own.uncertainty_mps + 1e-9:
        return outlook.planned_wind
    return replace(wind, uncertainty_mps=max(wind.uncertainty_mps, own.uncertainty_mps))


def next_chance_s(outlook: Outlook, time_s: float, from_s: float) -> float | None:
    """The first time at which both the hours and the forecast allow a sortie; None if none is in sight."""
    if outlook.forecast_fault is not None:
        return None
    start_s: float | None = from_s
    forecast = outlook.forecast
    while start_s is not None:
        start_s = start_s if outlook.hours is None else outlook.hours.next_start_s(start_s, time_to_allow_s(time_s))
        if start_s is None or forecast is None or weather_objection(outlook, forecast, start_s, time_s) is None:
            break
        start_s = forecast.next_change_s(start_s)
    return start_s
