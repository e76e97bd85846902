"""Round times of the calendar at which to label an axis, for any span from a minute to a century."""

import math
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta, tzinfo
from itertools import count, takewhile
from typing import NamedTuple

from planner.model.hours import DAY_S

_MOST_TICKS = 11
_MONTH_S = 30.44 * DAY_S
# Each is at most 2.5 times the one before, so an axis has at least four ticks.
_STEPS_S = (
    *(10, 15, 30),
    *(60 * minutes for minutes in (1, 2, 5, 10, 15, 30)),
    *(3_600 * hours for hours in (1, 2, 3, 6, 12)),
    *(DAY_S * days for days in (1, 2, 4, 7, 14)),
    *(_MONTH_S * months for months in (1, 2, 3, 6, 12, 24, 60, 120)),
)


class Tick(NamedTuple):
    """Its label has two lines, such as "06:00" over "1 Mar"."""

    unix_s: float
    upper: str
    lower: str


def ticks_between(start_s: float, end_s: float, zone: tzinfo | None) -> list[Tick]:
    """A `zone` of None is the computer's own."""
    wanted_s = (end_s - start_s) / _MOST_TICKS
    step_s = next(
        (step_s for step_s in _STEPS_S if step_s >= wanted_s), math.ceil(wanted_s / _STEPS_S[-1]) * _STEPS_S[-1]
    )
    start = datetime.fromtimestamp(start_s, UTC).astimezone(zone).replace(tzinfo=zone)
    times = takewhile(lambda time: time.timestamp() <= end_s, _round_times(start, step_s))
    # An hour that the clocks skip falls on the same moment as the next one.
    ticks = {time.timestamp(): _label(time, step_s) for time in times if time.timestamp() >= start_s}
    return [Tick(unix_s, *label) for unix_s, label in sorted(ticks.items())]


def _round_times(start: datetime, step_s: float) -> Iterator[datetime]:
    """By the clock on the wall, from one that is no later than `start`."""
    midnight = start.replace(hour=0, minute=0, second=0, microsecond=0)
    if step_s < _MONTH_S:
        first = int((start - midnight).total_seconds() // step_s)
        return (midnight + timedelta(seconds=index * step_s) for index in count(first))
    step = round(step_s / _MONTH_S)
    months = count((12 * start.year + start.month - 1) // step * step, step)
    return (midnight.replace(year=month // 12, month=month % 12 + 1, day=1) for month in months)


def _label(time: datetime, step_s: float) -> tuple[str, str]:
    day = f"{time.day} {time:%b}"
    if step_s < DAY_S:
        return f"{time:%H:%M:%S}" if step_s < 60 else f"{time:%H:%M}", day
    return day if step_s < _MONTH_S else f"{time:%b}", str(time.year)
