"""A schedule's own cycles on the calendar, where sorties may have to wait for the flying hours."""

import itertools

import numpy as np

from planner.model.schedule import Schedule
from planner.scheduling.dispatch import Dispatcher, LeavesAt
from planner.scheduling.levels import Level
from planner.scheduling.timeline import lives_s

_PERIODS, _LEAST_S = 4, 3 * 86_400


def rehearse(schedule: Schedule, leaves_at: LeavesAt, start_s: float) -> float:
    """The least headroom over some periods and nights, if each cycle leaves when due and none is flown on demand."""
    dispatcher, levels = Dispatcher(schedule, leaves_at), dict[str, Level]()
    problem, now_s, least = dispatcher.courses.problem, start_s, np.inf
    life_s = lives_s(problem)
    for position in itertools.count():
        if position >= _PERIODS * len(schedule.cycles) and now_s >= start_s + _LEAST_S:
            break
        planned_s = now_s + schedule.waits_s[(position - 1) % len(schedule.cycles)] * (position > 0)
        visit_s, now_s = dispatcher.as_scheduled(position, now_s, planned_s, dispatcher.needs(levels, start_s))
        for node in np.flatnonzero(np.isfinite(visit_s)).tolist():
            name = problem.sites[node].id
            if name in levels:
                least = min(least, life_s[node] / (visit_s[node] - levels[name].unix_s))
            levels[name] = Level(visit_s[node], 1.0)
    return float(least)
