"""Sorties on the calendar: when they reach each sensor, and how late they may leave. Times are seconds since 1970."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from planner.arrays import Floats
from planner.costs.problem import Problem
from planner.model.cycle import Sortie
from planner.scheduling.calendar import Calendar
from planner.scheduling.stays import stays_s
from planner.scheduling.timeline import Visits, visits_of

LONGEST_WAIT_S = 366 * 86_400.0
# A take-off that misses the end of the hours waits for a whole night. So it is planned with this much to spare, and
# this share of the stays before it, up to a limit.
_SPARE_S, _SPARE_SHARE, _MOST_SPARE_S = 240.0, 0.15, 1_800.0


@dataclass(frozen=True)
class Tour:
    """Sorties in a row, with their visits and the stay after each."""

    sorties: Sequence[Sortie]
    visits: Visits
    stays_s: Sequence[float]

    @classmethod
    def of(cls, problem: Problem, sorties: Sequence[Sortie]) -> Tour:
        return cls(sorties, visits_of(problem, sorties), stays_s(problem.vehicle, sorties))

    @classmethod
    def joined(cls, tours: Sequence[Tour]) -> Tour:
        firsts = np.cumsum([0, *(len(tour.sorties) for tour in tours)])
        visits = (
            tour.visits._replace(sortie=tour.visits.sortie + first) for tour, first in zip(tours, firsts, strict=False)
        )
        return cls(
            [sortie for tour in tours for sortie in tour.sorties],
            Visits(*map(np.concatenate, zip(*visits, strict=True))),
            [stay_s for tour in tours for stay_s in tour.stays_s],
        )

    def after_the_first(self) -> Tour:
        count, (node, sortie, after_s) = len(self.sorties[0].sensors), self.visits
        return Tour(self.sorties[1:], Visits(node[count:], sortie[count:] - 1, after_s[count:]), self.stays_s[1:])

    def times_s(self, calendar: Calendar, ready_s: float) -> tuple[Floats, float]:
        """The time of each visit, and the end of the last stay, if nothing but the hours holds it up."""
        takeoffs_s = []
        for sortie, stay_s in zip(self.sorties, self.stays_s, strict=True):
            takeoffs_s.append(min(calendar.leaves_at(ready_s, sortie.time_s), ready_s + LONGEST_WAIT_S))
            ready_s = takeoffs_s[-1] + sortie.time_s + stay_s
        return np.array(takeoffs_s)[self.visits.sortie] + self.visits.after_s, ready_s

    def first_visits_s(self, calendar: Calendar, ready_s: float, nodes: int) -> tuple[Floats, float]:
        """`times_s` by node; infinite for one that it does not visit."""
        times_s, end_s = self.times_s(calendar, ready_s)
        visit_s = np.full(nodes, np.inf)
        visit_s[self.visits.node[::-1]] = times_s[::-1]
        return visit_s, end_s

    def latest_start_s(self, calendar: Calendar, by_s: Floats, now_s: float) -> float:
        """The last take-off with which each first visit comes by its node's time; now, if that is too late already."""
        node, sortie, after_s = self.visits
        firsts = np.unique(node, return_index=True)[1]
        leaves_s = np.full(len(self.sorties), now_s + LONGEST_WAIT_S)
        np.minimum.at(leaves_s, sortie[firsts], by_s[node[firsts]] - after_s[firsts])
        spares_s = np.minimum(_SPARE_S + _SPARE_SHARE * np.cumsum([0.0, *self.stays_s[:-1]]), _MOST_SPARE_S)
        start_s = math.inf
        for each, stay_s, last_s, spare_s in zip(
            *(self.sorties[::-1], self.stays_s[::-1], leaves_s[::-1].tolist(), spares_s[::-1].tolist()), strict=True
        ):
            start_s = calendar.leaves_by(min(last_s, start_s - each.time_s - stay_s), each.time_s, spare_s, now_s)
        return start_s
