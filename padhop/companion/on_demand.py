"""On a station: choose a schedule's next cycle, and bring forward the sensors that cannot wait."""

from padhop.companion.context import Context
from padhop.state import events
from planner.scheduling.dispatch import Choice, Dispatcher, Needs

# A take-off that something has held up for this long is chosen afresh.
_STALE_S = 600.0
_SAME_TIME_S = 60.0


def keep_the_course_current(run: Context) -> bool:
    """Whether the course has changed."""
    progress, now_s = run.progress, run.clock.now_s
    before = progress.dispatch
    if not run.policy.replanning or (run.navigator.is_returning and (before or run.dispatcher is None)):
        return False
    period = 0.0 if before is not None and now_s < before.start_s + _STALE_S else now_s // _STALE_S
    if not run.is_news((progress.cycles, progress.landings, run.orders_heard, run.levels_heard, period)):
        return False
    if run.dispatcher is not None and not progress.launches:
        choice: Choice | None = _next_cycle(run, run.dispatcher)
    else:
        choice = _brought_forward(run)
    if choice is None:
        return False
    is_same_course = before is not None and (before.course, before.urgent_sensors) == (choice.course, choice.urgent)
    if before is None or not is_same_course or abs(max(before.start_s, now_s) - choice.start_s) > _SAME_TIME_S:
        sensors = {site.id for site in run.cycle.network.sensors}
        is_a_new_cycle = run.dispatcher is not None and not progress.launches
        still_due = set() if is_a_new_cycle else sensors - run.navigator.charged
        due = sorted(still_due | progress.done | sensors.intersection(choice.course))
        run.record(events.Dispatched(choice.course, tuple(due), choice.urgent, choice.start_s, choice.advances))
        run.navigator.start_over()
    return not is_same_course


def _needs(run: Context, dispatcher: Dispatcher) -> Needs:
    progress = run.progress
    return dispatcher.needs(progress.levels, progress.began_s or run.clock.now_s, progress.given_up)


def _next_cycle(run: Context, dispatcher: Dispatcher) -> Choice:
    progress, schedule = run.progress, dispatcher.schedule
    planned_s = 0.0
    if progress.position:
        last = (progress.position - 1) % len(schedule.cycles)
        planned_s = progress.advanced_s + schedule.cycles[last].sorties[-1].recharge_s + schedule.waits_s[last]
    return dispatcher.choose(progress.position, run.clock.now_s, planned_s, _needs(run, dispatcher), progress.asked)


def _brought_forward(run: Context) -> Choice | None:
    progress, navigator, dispatcher, now_s = run.progress, run.navigator, run.dispatcher, run.clock.now_s
    before, station = progress.dispatch, run.station.id
    if dispatcher is None and not progress.asked:
        return None
    pending = [name for name in (before.urgent_sensors if before else ()) if name not in navigator.settled]
    ahead = [name for name in dict.fromkeys(navigator.plan.stops) if name not in navigator.settled]
    rest = navigator.sorties_from(station) or run.courses.priced(run.courses.shortest(station, ahead)).sorties
    if dispatcher is None or not rest:
        urgent = list(progress.asked)
    else:
        needs = _needs(run, dispatcher)
        at_risk = (name for name in dispatcher.at_risk(rest, now_s, needs) if name not in progress.misses)
        # With more demand than the vehicle can meet, the cycle must still come to an end.
        urgent = [*progress.asked, *(at_risk if progress.has_advanced else ())]
    if set(urgent) <= {*pending, *progress.misses}:
        return None
    urgent = list(dict.fromkeys([*urgent, *pending]))
    if dispatcher is None or not rest:
        course = tuple(run.courses.with_first(urgent, [station, *ahead]))
    else:
        course = dispatcher.rerouted(rest, urgent, progress.asked, now_s, needs)
    return Choice(course, now_s, tuple(urgent), before is None or before.advances)
