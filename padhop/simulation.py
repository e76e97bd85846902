"""`simulate`: a plan over days or years, with the hours and the weather judged by the supervisor's own rules."""

import math
import time
from collections.abc import Callable

from padhop.companion.decisions import clearance
from padhop.operations.forecast import Forecast
from padhop.operations.open_meteo import read_forecast
from padhop.operations.timetable import require_room_in
from padhop.units import moment
from planner.checker.cycle import check
from planner.checker.fleet import check_fleet
from planner.checker.schedule import check_schedule
from planner.errors import InputError
from planner.files import PathLike
from planner.model.conditions import Wind
from planner.model.cycle import Cycle
from planner.model.fleet import Fleet
from planner.model.hours import DAY_S, Hours
from planner.model.schedule import Schedule, cycles_of
from planner.scheduling.dispatchers import dispatcher_for, hours_of
from planner.simulation.outcome import Simulation, outcome_of
from planner.simulation.run import Run
from planner.simulation.sensors import TrueSensors

_MOST_DAYS = 36_600
_LAST_HOUR_S = 3_600


def simulate(
    plan: Cycle | Schedule | Fleet,
    days: float,
    *,
    start_s: float | None = None,
    hours: Hours | None = None,
    weather: PathLike | None = None,
    on_progress: Callable[[float], None] | None = None,
) -> Simulation:
    """Fly a plan sortie by sortie, under the dispatcher that `fly` uses. The sensors begin full, and the pack is new.

    Args:
        plan: A whole cycle, which is flown over and over; a schedule; or a fleet.
        days: For how long.
        start_s: In seconds since 1970. By default now, or the start of a weather file that does not cover now.
        hours: When the vehicles may be in the air. None takes a schedule's own.
        weather: A file in Open-Meteo's hourly JSON that covers those days. Without one the weather is always good.
        on_progress: Called after each landing with the share that is done.

    Raises:
        InputError: The plan is only the rest of a cycle, or the weather does not cover the days.
        UnsafeCycleError: The plan fails its check.
        InfeasibleError: The hours are too short for some sortie.
    """
    if not 0 < days <= _MOST_DAYS:
        raise InputError(f"--days is {days:g}, but must be above 0 and at most {_MOST_DAYS:,}")
    plans = _checked(plan)
    forecast = None if weather is None else read_forecast(weather, plan.network)
    start_s = _start_s(start_s, days, forecast)
    end_s, runs = start_s + days * DAY_S, []
    for done, each in enumerate(plans):
        if (own_hours := hours_of(each, hours)) is not None:
            require_room_in(own_hours, cycles_of(each), start_s)
        sensors = TrueSensors(each.network, each.vehicle, start_s)
        sky = None if forecast is None else _Sky(each, own_hours, forecast)
        runs.append((run := Run(dispatcher_for(each, own_hours), sensors, start_s, weather=sky), sensors))

        def tell(now_s: float, done: int = done) -> None:
            if on_progress is not None:
                on_progress((done + min(1.0, (now_s - start_s) / (days * DAY_S))) / len(plans))

        run.until(end_s, tell)
    return outcome_of(plan.network, plan.vehicle, runs, start_s, end_s)


def _checked(plan: Cycle | Schedule | Fleet) -> tuple[Cycle | Schedule, ...]:
    if isinstance(plan, Fleet):
        check_fleet(plan)
        return plan.plans
    if isinstance(plan, Schedule):
        check_schedule(plan)
        return (plan,)
    if plan.situation is not None or not plan.sorties:
        raise InputError("this is only the rest of a cycle, which cannot repeat; give a whole one, or a schedule")
    check(plan)
    return (plan,)


def _start_s(given_s: float | None, days: float, forecast: Forecast | None) -> float:
    start_s = time.time() if given_s is None else given_s
    if forecast is None:
        return start_s
    first_s, last_s = forecast.hours[0].time_s, forecast.hours[-1].time_s + _LAST_HOUR_S
    if given_s is None and not first_s <= start_s <= last_s - days * DAY_S:
        start_s = first_s
    if not first_s <= start_s <= last_s - days * DAY_S:
        raise InputError(
            f"the weather runs from {moment(first_s)} for {(last_s - first_s) / DAY_S:,.1f} days, which does not cover "
            f"{days:g} days from {moment(start_s)}; change --days or --start"
        )
    return start_s


class _Sky:
    """The simulation's `Weather`."""

    def __init__(self, plan: Cycle | Schedule, hours: Hours | None, forecast: Forecast) -> None:
        self._forecast = forecast
        self._outlook = clearance.Outlook(
            now_s=0.0,
            vehicle=plan.vehicle,
            hours=hours,
            forecast=forecast,
            forecast_fault=None,
            planned_wind=plan.conditions.wind,
            measured_wind=None,
            most_wind_mps=math.inf,
        )

    def leaves_at(self, ready_s: float, time_s: float) -> float:
        return clearance.next_chance_s(self._outlook, time_s, ready_s) or math.inf

    def wind(self, start_s: float, time_s: float) -> Wind | None:
        return clearance.wind_to_plan_for(self._outlook, self._forecast, start_s, time_s)
