"""How much of the vehicle's time each sensor takes, as estimated from cycles that fill them all."""

from collections.abc import Sequence

import numpy as np

from planner.arrays import Floats
from planner.model.cycle import Cycle
from planner.model.hours import DAY_S, Hours
from planner.scheduling.calendar import YEAR_S, Calendar
from planner.scheduling.courses import Courses, charges_of
from planner.scheduling.timeline import lives_s
from planner.scheduling.tours import Tour
from planner.schemes.best.parts import most_in_one_sortie_j

# A visit far from the base brings enough that the hops there and back take at most this share of its time.
_HOPS_SHARE = 0.25


class Demand:
    """Arrays are by node. *Work* is time in the air together with the recharge for it."""

    def __init__(self, courses: Courses, cycles: Sequence[Cycle]) -> None:
        problem, vehicle = courses.problem, courses.problem.vehicle
        tour = Tour.joined([Tour.of(problem, cycle.sorties) for cycle in cycles])
        node, sortie, _ = tour.visits
        flights_s = np.array([each.time_s for each in tour.sorties])
        self.flight_s, self.stay_s = float(flights_s.mean()), float(np.mean(tour.stays_s))
        """Of the usual sortie."""
        self.capacities_j: Floats = np.array([vehicle.capacity_j(site) for site in problem.sites])
        self._s_per_j: Floats = problem.delay_s(problem.hovers) / self.capacities_j
        charges_j = np.array(charges_of(tour.sorties)) if vehicle.power_w else self.capacities_j[node]
        # Each sortie's other work is shared among its visits, and that of the hops among them all.
        visits = np.bincount(sortie, minlength=len(flights_s))
        other_s = flights_s + tour.stays_s - np.bincount(sortie, charges_j * self._s_per_j[node], len(flights_s))
        shares_s = other_s.clip(0)[sortie] / visits[sortie] + other_s[visits == 0].sum() / len(node)
        count = len(problem.sites)
        self._travel_s: Floats = np.bincount(node, shares_s, count) / np.bincount(node, minlength=count).clip(1)
        self.sortie_j: Floats = np.minimum(most_in_one_sortie_j(problem, courses.hops), self.capacities_j)
        """The most that one sortie can bring."""
        starts, hops_s = np.zeros(count, np.intp), courses.hops.shortest_s
        starts[node] = np.array([problem.node[each.start or ""] for each in tour.sorties])[sortie]
        sorties = np.ceil((hops_s[0, starts] + hops_s[starts, 0]) / _HOPS_SHARE / self.sortie_s).clip(1, 1e6)
        self.visit_j: Floats = np.minimum(self.sortie_j * sorties, self.capacities_j)
        """The most that is worth bringing in one round."""

    @property
    def sortie_s(self) -> float:
        return self.flight_s + self.stay_s

    def in_whole_sorties_j(self, charges_j: Floats) -> Floats:
        """Rounded up to a number of full sorties, and no less than `visit_j`."""
        return np.maximum(self.visit_j, np.ceil(charges_j / self.sortie_j) * self.sortie_j)

    def work_s(self, charges_j: Floats) -> Floats:
        return charges_j * self._s_per_j + np.ceil(charges_j / self.sortie_j - 1e-9) * self._travel_s

    def serving(self, lives_s: Floats, aims: Floats | float, splits: bool) -> tuple[Floats, Floats]:
        """The work of a usual visit to each sensor, and the time from one visit to the next."""
        room_j = self.capacities_j * np.minimum(1.0, 1 / aims)
        charges_j = np.minimum(room_j, self.visit_j) if splits else self.capacities_j
        return self.work_s(charges_j), lives_s * (1 / aims - np.maximum(0.0, room_j - charges_j) / self.capacities_j)


def loads(cycles: Sequence[Cycle], courses: Courses, hours: Hours | None, aim: Floats | float) -> Floats:
    """By node, the share of one vehicle's working time in a year that it takes to keep each sensor at a headroom."""
    demand, year_s = Demand(courses, cycles), (YEAR_S, YEAR_S + 365 * DAY_S)
    work_s, every_s = demand.serving(lives_s(courses.problem), aim, courses.problem.splits)
    working_s = np.ptp(np.interp(year_s, *Calendar(hours).working_time(*year_s, demand.flight_s, demand.stay_s)))
    return work_s / every_s * float(np.ptp(year_s) / max(working_s, 1.0))
