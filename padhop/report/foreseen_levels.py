"""The sensors' part of the page of a schedule, or of a fleet's: who will die, and the levels in a short simulation."""

from collections.abc import Sequence
from typing import NamedTuple

from markupsafe import Markup

from padhop.report.level_chart import level_chart
from padhop.report.level_history import simulated_history
from padhop.report.level_sections import death_banner, sensor_table
from padhop.simulation import simulate
from padhop.units import counted
from planner.errors import InfeasibleError, UnsafeCycleError, listed
from planner.model.fleet import Fleet
from planner.model.hours import DAY_S
from planner.model.schedule import Schedule
from planner.scheduling.figures import remedies
from planner.scheduling.timeline import headrooms_of

# For a schedule that has no rehearsal to take the length from.
_PERIODS = 3
_MOST_DAYS = 3_650


class ForeseenLevels(NamedTuple):
    """The chart and the table are empty for a plan that cannot be flown."""

    deaths: Markup = Markup()
    chart: Markup = Markup()
    table: Markup = Markup()


def foreseen_levels(plan: Schedule | Fleet, start_s: float | None = None) -> ForeseenLevels:
    """A fleet of single cycles has none, since it promises nothing."""
    schedules = [plan] if isinstance(plan, Schedule) else [each for each in plan.plans if isinstance(each, Schedule)]
    if not schedules:
        return ForeseenLevels()
    dying = [name for each in schedules for name, headroom in headrooms_of(each).items() if headroom < 1]
    try:
        history = simulated_history(simulate(plan, min(_MOST_DAYS, *map(_days, schedules)), start_s=start_s))
    except (UnsafeCycleError, InfeasibleError):
        return ForeseenLevels(_banner(schedules, dying))
    dying += [name for name, each in history.sensors.items() if each.died_s is not None]
    promise, hours = min(each.headroom for each in schedules), schedules[0].hours
    zone = None if hours is None else hours.zone
    return ForeseenLevels(
        _banner(schedules, list(dict.fromkeys(dying))),
        level_chart("levels", "Sensor levels in a simulation of good weather", history, promise, zone),
        sensor_table("tightest", "Sensors in that simulation, the worst off first", history, zone),
    )


def _days(schedule: Schedule) -> float:
    """A rehearsal is long enough to show the lowest levels, and takes only seconds."""
    return _PERIODS * schedule.period_s / DAY_S if schedule.rehearsal is None else schedule.rehearsal.days


def _banner(schedules: Sequence[Schedule], dying: Sequence[str]) -> Markup:
    if not dying:
        return Markup()
    short = [each for each in schedules if not each.network.by_id.keys().isdisjoint(dying)]
    advice = dict.fromkeys(text for each in short for text in remedies(each, len(schedules)))
    count = counted(sum(len(each.network.sensors) for each in schedules), "sensor")
    return death_banner("Sensors will die", f"{len(dying):,} of {count} will run dry: {listed(dying)}", list(advice))
