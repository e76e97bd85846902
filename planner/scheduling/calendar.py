"""Flying hours as a table, for the many look-ups of a dispatcher. Times are in seconds since 1970."""

import math
from bisect import bisect_left, bisect_right
from datetime import UTC, datetime

import numpy as np

from planner.arrays import Floats
from planner.model.hours import DAY_S, Hours, time_to_allow_s

YEAR_S = datetime(2027, 1, 1, tzinfo=UTC).timestamp()
"""The start of the year that plans are judged on, so that a plan is the same whenever it is made."""

_LONGEST_WAIT_S = 370 * DAY_S


class Calendar:
    """With no `hours` the vehicle may fly at any time. Each `time_s` is how long a sortie takes."""

    def __init__(self, hours: Hours | None) -> None:
        self.hours = hours
        self._span = math.inf, -math.inf
        self._opens_s: list[float] = []
        self._closes_s: list[float] = []

    def leaves_at(self, ready_s: float, time_s: float) -> float:
        """The first take-off from which it lands within the hours; infinite if there is none in a year."""
        if self.hours is None or ready_s == math.inf:
            return ready_s
        needed_s = time_to_allow_s(time_s)
        for ahead_s in (2 * DAY_S, _LONGEST_WAIT_S):
            self._cover(ready_s, ready_s + ahead_s)
            for index in range(bisect_left(self._closes_s, ready_s + needed_s), len(self._closes_s)):
                if self._closes_s[index] - self._opens_s[index] >= needed_s:
                    return max(ready_s, self._opens_s[index])
        return math.inf

    def leaves_by(self, by_s: float, time_s: float, spare_s: float, now_s: float) -> float:
        """The last take-off up to `by_s`, with `spare_s` of the hours left over if they have so much; or `now_s`."""
        if self.hours is None or by_s <= now_s:
            return max(by_s, now_s)
        needed_s = time_to_allow_s(time_s)
        self._cover(now_s, by_s + 2 * DAY_S)
        for index in reversed(range(bisect_right(self._opens_s, by_s))):
            if (last_s := self._closes_s[index] - needed_s) < now_s:
                break
            if last_s >= self._opens_s[index]:
                return max(now_s, self._opens_s[index], min(by_s, last_s - spare_s))
        return now_s

    def working_time(self, from_s: float, until_s: float, flight_s: float, stay_s: float) -> tuple[Floats, Floats]:
        """Times, and how much flying and recharging fits before each, for sorties and stays of these lengths.

        A window's last recharge goes on after it has closed.
        """
        if self.hours is None:
            return np.array([from_s, until_s]), np.array([0.0, until_s - from_s])
        self._cover(from_s, until_s + DAY_S)
        first, last = bisect_right(self._closes_s, from_s), bisect_right(self._opens_s, until_s)
        opens_s, closes_s = np.array(self._opens_s[first:last]), np.array(self._closes_s[first:last])
        sorties = np.floor((closes_s - opens_s - time_to_allow_s(flight_s)) / (flight_s + stay_s)) + 1
        work_s = np.minimum(sorties.clip(0) * (flight_s + stay_s), np.diff(opens_s, append=np.inf))
        done_s = np.cumsum(work_s)
        times_s = np.append(min(from_s, *opens_s[:1], until_s) - 1, np.column_stack([opens_s, closes_s]))
        return times_s, np.append(0.0, np.column_stack([done_s - work_s, done_s]))

    def _cover(self, from_s: float, until_s: float) -> None:
        assert self.hours is not None
        first_s, last_s = self._span
        if first_s <= from_s and until_s <= last_s:
            return
        # It grows by doubling, and starts afresh where it would span years.
        if not first_s <= from_s <= min(last_s, first_s + 2 * _LONGEST_WAIT_S):
            first_s = from_s - 2 * DAY_S
        self._span = first_s, until_s + min(until_s - first_s, 60 * DAY_S)
        windows = self.hours.windows(*self._span)
        self._opens_s, self._closes_s = [each[0] for each in windows], [each[1] for each in windows]
