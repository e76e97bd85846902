"""A schedule's promise: the least that its dispatcher achieves in simulation, in good weather."""

import math
from dataclasses import replace
from typing import NamedTuple

from planner.model.cycle import Cycle
from planner.model.hours import DAY_S, Hours
from planner.model.schedule import Rehearsal, Schedule, life_s
from planner.scheduling.calendar import YEAR_S
from planner.scheduling.dispatchers import dispatcher_for
from planner.scheduling.timeline import headrooms_of
from planner.simulation.run import Run
from planner.simulation.sensors import TrueSensors

# Cycles in turn run for so many periods, and with hours for at least so long.
_PERIODS, _LEAST_WITH_HOURS_S = 4, 6 * DAY_S
# By need it runs for so many of the longest life, but for no more than so many of the shortest, nor than two years.
_LONGEST_LIVES, _SHORTEST_LIVES, _LONGEST_S = 2.2, 40, 730 * DAY_S
# A run ends early after so much effort, which is about the seconds that it takes on a laptop.
_MOST_EFFORT, _EFFORT_OF_A_CHOICE, _EFFORT_OF_A_LANDING = 4.0, 0.008, 0.0006
# A headroom this close to the one wanted is no miss: a flight differs from its simulation by more.
_AS_WANTED = 0.995


class Rehearsed(NamedTuple):
    """`cost` is the energy drawn for each joule that the sensors kept, and `effort` is that of the simulation."""

    rehearsal: Rehearsal
    cost: float
    effort: float

    @property
    def headroom(self) -> float:
        return min(self.rehearsal.headrooms.values())


def rehearse(plan: Cycle | Schedule, hours: Hours | None) -> Rehearsed:
    """Once as on a first `fly`, and if that was quick, again with a proved pack and from another time of day."""
    if isinstance(plan, Schedule):
        # Charging on demand works to the promise, so it has no part in making it.
        plan = replace(plan, headroom=1e-9, rehearsal=None)
    span_s = _span_s(plan, hours)
    start_s = _darkest_s(hours) - min(0.75 * span_s, 300 * DAY_S)
    runs = [_run(plan, hours, start_s, span_s, is_new=True)]
    if runs[0].effort < _MOST_EFFORT / 4:
        runs.append(_run(plan, hours, start_s + 0.37 * DAY_S, span_s, is_new=False))
    headrooms = {name: min(run.rehearsal.headrooms[name] for run in runs) for name in runs[0].rehearsal.headrooms}
    rehearsal = replace(runs[-1].rehearsal, headrooms=headrooms)
    return Rehearsed(rehearsal, runs[-1].cost, sum(run.effort for run in runs))


def promised(schedule: Schedule, rehearsed: Rehearsed | None = None) -> Schedule:
    """With the headroom that it achieves, but no more than is wanted, nor than its cycles' planned times give."""
    rehearsal, wanted = (rehearsed or rehearse(schedule, schedule.hours)).rehearsal, schedule.wanted_headroom
    headrooms = dict(rehearsal.headrooms)
    if not schedule.by_need:
        planned = headrooms_of(replace(schedule, rehearsal=None))
        headrooms = {name: min(planned[name], found) for name, found in headrooms.items()}
    least = min(headrooms.values())
    if least >= wanted * _AS_WANTED and (schedule.by_need or min(planned.values()) >= wanted):
        # Every sensor's figure comes down with the least, to the headroom that is wanted.
        headrooms = {name: max(wanted, wanted * (found / max(least, wanted))) for name, found in headrooms.items()}
    return replace(schedule, headroom=min(headrooms.values()), rehearsal=replace(rehearsal, headrooms=headrooms))


def _run(plan: Cycle | Schedule, hours: Hours | None, start_s: float, span_s: float, is_new: bool) -> Rehearsed:
    sensors, dispatcher = TrueSensors(plan.network, plan.vehicle, start_s), dispatcher_for(plan, hours)
    run, end_s = Run(dispatcher, sensors, start_s, is_new=is_new, is_told=not is_new), start_s + span_s
    is_by_need = isinstance(plan, Schedule) and plan.by_need
    periods, effort = 0.0, 0.0
    while (run.now_s < end_s or (periods < _PERIODS and not is_by_need)) and run.now_s < start_s + 100 * _LONGEST_S:
        run.fly_a_cycle(end_s if is_by_need else start_s + 100 * _LONGEST_S)
        periods = run.position / len(dispatcher.cycles)
        effort = run.choices * _EFFORT_OF_A_CHOICE * (1 if is_by_need else 0.1) + run.landings * _EFFORT_OF_A_LANDING
        effort += sensors.visit_count * _EFFORT_OF_A_LANDING * (1 if is_by_need else 0.02)
        if effort > _MOST_EFFORT and (is_by_need or periods >= 2):
            break
    end_s = min(run.now_s, end_s if is_by_need else start_s + 100 * _LONGEST_S)
    outcomes = sensors.outcomes(end_s)
    drained = [site.id for site in plan.network.sensors if site.drain_w]
    rehearsal = Rehearsal(
        days=(end_s - start_s) / DAY_S,
        headrooms={name: min(outcomes[name].headroom, 1e9) for name in drained},
        dead_share=sum(outcomes[name].dead_hours for name in drained) * 3_600 / len(drained) / (end_s - start_s),
        flying_share=run.flying_s / (end_s - start_s),
    )
    return Rehearsed(rehearsal, run.energy_j / kept_j if (kept_j := sum(sensors.kept_j)) else math.inf, effort)


def _span_s(plan: Cycle | Schedule, hours: Hours | None) -> float:
    least_s = 0.0 if hours is None else _LEAST_WITH_HOURS_S
    if not (isinstance(plan, Schedule) and plan.by_need):
        return max(least_s, 1.0)
    lives_s = [life_s(plan.vehicle, site) for site in plan.network.sensors if site.drain_w]
    span_s = min(max(_LONGEST_LIVES * max(lives_s), 6 * min(lives_s)), _SHORTEST_LIVES * min(lives_s))
    return max(least_s, min(span_s, max(_LONGEST_S, _LONGEST_LIVES * min(lives_s))))


def _darkest_s(hours: Hours | None) -> float:
    """The solstice that has the fewer flying hours."""
    if hours is None:
        return YEAR_S
    weeks_s = (YEAR_S + (171 + 182 * half) * DAY_S for half in (0, 1))
    return min(weeks_s, key=lambda at_s: sum(b - a for a, b in hours.windows(at_s, at_s + 7 * DAY_S)))
