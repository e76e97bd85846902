"""A schedule's promise: the least that its dispatcher achieves in simulation, in good weather."""

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

from planner.model.cycle import Cycle
from planner.model.hours import DAY_S, Hours
from planner.model.schedule import Rehearsal, Schedule, cycles_of, life_s
from planner.scheduling.by_need import ByNeed
from planner.scheduling.calendar import YEAR_S
from planner.scheduling.dispatchers import dispatcher_for
from planner.scheduling.stays import Trust
from planner.scheduling.timeline import headrooms_of
from planner.simulation.run import Run
from planner.simulation.sensors import TrueSensors

# A run lasts for so many periods, and with hours for so long. It may end early, after the second figure of each.
_PERIODS, _LEAST_PERIODS = 4, 2
_WITH_HOURS_S, _LEAST_WITH_HOURS_S = 3 * DAY_S, 1.1 * DAY_S
# Rare delays, such as a pack that fills up to be measured, show within so many landings.
_LANDINGS = 200
# The short runs: how many, with how many landings, and the effort of all runs as a multiple of the limit for one.
_OTHER_STARTS, _LANDINGS_FROM_OTHER_STARTS, _OTHER_STARTS_EFFORT = 12, 20, 3.5
# By need it lasts for so many of the longest life and of the shortest, but for no more than two years.
_LONGEST_LIVES, _SHORTEST_LIVES, _LONGEST_S = 2.2, 6, 730 * DAY_S
# Effort is about the seconds that a run takes on a laptop. It is counted, so that a promise does not depend on timing.
_LEAST_EFFORT, _EFFORT_FOR_A_SENSOR, _MOST_EFFORT = 0.4, 0.025, 3.0
# Sensors that all last this long have to be followed through a winter, which may take much more effort.
_SEASONAL_LIFE_S, _MOST_EFFORT_FOR_SEASONS = 10 * DAY_S, 15.0
_EFFORT_OF_A_ROUND, _EFFORT_OF_A_CYCLE, _EFFORT_OF_A_LANDING = 0.008, 0.002, 0.0002
# A headroom this close to the one wanted is no miss: a flight differs from its simulation by more.
_AS_WANTED = 0.995
# By need, a sensor that was served late is promised for this much more lateness, but keeps this share of its headroom.
_LATER, _LEAST_KEPT = 0.3, 0.85
_MOST_HEADROOM = 1e9
# The year 8000, near the end of the calendar.
_NEVER_S = 1.9e11


class Rehearsed(NamedTuple):
    """`cost` is the energy drawn for each joule that the sensors kept, and `effort` is that of the simulation."""

    rehearsal: Rehearsal
    cost: float
    effort: float

    @property
    def headroom(self) -> float:
        return min(self.rehearsal.headrooms.values())


def rehearse(plan: Cycle | Schedule, hours: Hours | None) -> Rehearsed:
    """One long run as on a first `fly`, and then short ones from other starts, for as long as those are quick."""
    if isinstance(plan, Schedule):
        # Charging on demand works to the promise, so it has no part in making it.
        plan = replace(plan, headroom=1e-9, rehearsal=None)
    span_s = _span_s(plan, hours)
    start_s = _darkest_s(hours) - (min(0.75 * span_s, 300 * DAY_S) if is_seasonal(plan) else 0.0)
    runs = [_run(plan, hours, start_s, start_s + span_s, Trust.NEW, _LANDINGS)]
    for later_s, trust in zip(
        _other_starts_s(plan, hours, start_s), itertools.cycle([Trust.DOUBTED, Trust.PROVED, Trust.NEW])
    ):
        if sum(run.effort for run in runs) > _OTHER_STARTS_EFFORT * _most_effort(plan) or is_seasonal(plan):
            break
        runs.append(_run(plan, hours, later_s, later_s, trust, _LANDINGS_FROM_OTHER_STARTS))
    headrooms = {name: min(run.rehearsal.headrooms[name] for run in runs) for name in runs[0].rehearsal.headrooms}
    rehearsal = replace(runs[0].rehearsal, headrooms=headrooms)
    return Rehearsed(rehearsal, runs[0].cost, sum(run.effort for run in runs))


def promised(schedule: Schedule, rehearsed: Rehearsed | None = None) -> Schedule:
    """With the headroom that it achieves, but no more than is wanted, nor than its cycles' planned times give."""
    rehearsal, wanted = (rehearsed or rehearse(schedule, schedule.hours)).rehearsal, schedule.wanted_headroom
    headrooms = dict(rehearsal.headrooms)
    if (rules := schedule.rules) is not None and schedule.by_need:
        headrooms = {name: _if_later(found, rules.rationed.get(name, rules.aim)) for name, found in headrooms.items()}
    else:
        planned = headrooms_of(replace(schedule, rehearsal=None))
        headrooms = {name: min(planned[name], found) for name, found in headrooms.items()}
    least = min(headrooms.values())
    if least >= wanted * _AS_WANTED and (schedule.by_need or min(planned.values()) >= wanted):
        # Every sensor's figure comes down with the least, to the headroom that is wanted.
        headrooms = {name: max(wanted, wanted * (found / max(least, wanted))) for name, found in headrooms.items()}
    return replace(schedule, headroom=min(headrooms.values()), rehearsal=replace(rehearsal, headrooms=headrooms))


def _if_later(headroom: float, aim: float) -> float:
    """Rounds that fall behind do not repeat themselves, so a flight may be later than any that was simulated."""
    late = max(0.0, 1 / headroom - 1 / aim)
    return max(1 / (1 / headroom + _LATER * late), _LEAST_KEPT * headroom)


def is_seasonal(plan: Cycle | Schedule) -> bool:
    return min(life_s(plan.vehicle, site) for site in plan.network.sensors) >= _SEASONAL_LIFE_S


def _other_starts_s(plan: Cycle | Schedule, hours: Hours | None, start_s: float) -> list[float]:
    """Where the hours cut a cycle depends on when it began, and the same cut then comes back day after day.

    So they are spread over the end of the window before the longest break.
    """
    windows = hours.windows(start_s, start_s + 3 * DAY_S)[1:] if hours else []
    if len(windows) < 2:
        return [start_s] * 2
    (opens_s, closes_s), _ = max(itertools.pairwise(windows), key=lambda pair: round(pair[1][0] - pair[0][1], -3))
    span_s = min(closes_s - opens_s, 2 * max(cycle.delay_s for cycle in cycles_of(plan)))
    # Steps of the golden ratio are spread evenly, however few of them are used.
    return [closes_s - span_s * (0.618034 * step % 1) for step in range(1, _OTHER_STARTS + 1)]


def _most_effort(plan: Cycle | Schedule) -> float:
    if is_seasonal(plan):
        return _MOST_EFFORT_FOR_SEASONS
    return min(_LEAST_EFFORT + _EFFORT_FOR_A_SENSOR * len(plan.network.sensors), _MOST_EFFORT)


def _run(
    plan: Cycle | Schedule, hours: Hours | None, start_s: float, until_s: float, trust: Trust, landings: int
) -> Rehearsed:
    """Until that time, with so many landings and some periods; or less, if that takes too much effort."""
    sensors, dispatcher = TrueSensors(plan.network, plan.vehicle, start_s), dispatcher_for(plan, hours)
    run = Run(dispatcher, sensors, start_s, trust=trust, is_told=trust is Trust.PROVED)
    by_need, most_effort = isinstance(dispatcher, ByNeed), _most_effort(plan)
    least_periods = _PERIODS if until_s > start_s else _LEAST_PERIODS
    last_s, effort = until_s if by_need and is_seasonal(plan) else _NEVER_S, 0.0
    while run.now_s < last_s:
        run.fly_a_cycle(last_s)
        effort = run.choices * (_EFFORT_OF_A_ROUND if by_need else _EFFORT_OF_A_CYCLE)
        effort += (run.landings + sensors.visit_count * (1 if by_need else 0.05)) * _EFFORT_OF_A_LANDING
        periods = run.position / len(dispatcher.cycles)
        has_seen_a_night = hours is None or run.now_s >= start_s + _LEAST_WITH_HOURS_S
        has_landed_enough = run.landings >= landings or is_seasonal(plan)
        may_end = effort > most_effort and periods >= _LEAST_PERIODS and has_seen_a_night
        if may_end or (run.now_s >= until_s and periods >= least_periods and has_landed_enough):
            break
    end_s = min(run.now_s, last_s)
    outcomes = sensors.outcomes(end_s)
    drained = [site.id for site in plan.network.sensors if site.drain_w]
    headrooms = {name: min(outcomes[name].headroom, _MOST_HEADROOM) for name in drained}
    untried = [site.id for site in plan.network.sensors if end_s - start_s < life_s(plan.vehicle, site) < math.inf]
    if isinstance(dispatcher, ByNeed) and until_s > start_s and untried and (load := dispatcher.load) > 1:
        # They have lived on their first charge throughout, so the run has not shown that it cannot keep them up.
        headrooms |= {name: min(headrooms[name], 1 / load) for name in untried}
    rehearsal = Rehearsal(
        days=(end_s - start_s) / DAY_S,
        headrooms=headrooms,
        dead_share=sum(outcomes[name].dead_hours for name in drained) * 3_600 / len(drained) / (end_s - start_s),
        flying_share=run.flying_s / (end_s - start_s),
    )
    return Rehearsed(rehearsal, run.energy_j / kept_j if (kept_j := sum(sensors.kept_j)) else math.inf, effort)


def _span_s(plan: Cycle | Schedule, hours: Hours | None) -> float:
    least_s = 0.0 if hours is None else _WITH_HOURS_S
    if not (isinstance(plan, Schedule) and plan.by_need):
        return max(least_s, 365 * DAY_S if hours is not None and is_seasonal(plan) else 0.0)
    lives_s = [life_s(plan.vehicle, site) for site in plan.network.sensors if site.drain_w]
    span_s = max(_LONGEST_LIVES * max(lives_s), _SHORTEST_LIVES * min(lives_s))
    return max(least_s, min(span_s, max(_LONGEST_S, _LONGEST_LIVES * min(lives_s))))


def _darkest_s(hours: Hours | None) -> float:
    """The solstice that has the fewer flying hours."""
    if hours is None:
        return YEAR_S
    weeks_s = (YEAR_S + (171 + 182 * half) * DAY_S for half in (0, 1))
    return min(weeks_s, key=lambda at_s: sum(b - a for a, b in hours.windows(at_s, at_s + 7 * DAY_S)))
