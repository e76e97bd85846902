"""Cycles that are made on demand, from any station to the base. A course is the ids of a start and of its stops."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from planner.arrays import Floats
from planner.checker.cycle import check
from planner.costs.problem import RoutedProblem
from planner.model.conditions import Conditions, Wind
from planner.model.cycle import Cycle, Situation, Sortie
from planner.model.network import Network
from planner.model.schedule import Schedule
from planner.scheduling.order import reordered
from planner.scheduling.timeline import problem_for
from planner.schemes.best.budget import Budget
from planner.schemes.best.exact import MOST_SENSORS
from planner.schemes.best.first_walk import first_walk
from planner.schemes.best.hops import Hops
from planner.schemes.best.landings import with_best_landings
from planner.schemes.best.parts import in_parts
from planner.schemes.best.pricing import routes_of
from planner.schemes.best.search import shorten

# These searches hold up the supervisor while the vehicle is on a station, so they are kept short.
_EFFORT, _QUICK_EFFORT, _MOST_ITERATIONS, _REORDERING_STEPS = 150, 40, 30_000, 20_000

Dues = Mapping[str, float]
"""By id, the charge to bring each of some sensors. A profile without a `power_w` always brings a full one."""


class Courses:
    """For the vehicle of some cycles, whose waypoints are kept for the legs that they fly.

    Each cycle that it makes is the rest of one over the whole network, in which the other sensors count as charged.
    """

    def __init__(
        self,
        network: Network,
        cycles: Sequence[Cycle],
        conditions: Conditions | None = None,
        whole_visits: bool = False,
    ) -> None:
        self.problem = problem_for(network, cycles, conditions, whole_visits)
        self._cycles = cycles
        self._sensors = frozenset(site.id for site in network.sensors)

    @cached_property
    def hops(self) -> Hops:
        return Hops(self.problem)

    def under(self, drain_factor: float, wind: Wind | None) -> Courses:
        """As the supervisor replans: in parts if need be, for a vehicle that uses so many times the energy."""
        conditions = self.problem.conditions
        conditions = replace(conditions, wind=wind, drain_factor=min(10.0, conditions.drain_factor * drain_factor))
        return Courses(self.problem.network, self._cycles, conditions)

    def cycle(self, course: Sequence[str], charges_j: Sequence[float] = ()) -> Cycle:
        """`priced`, and checked."""
        check(cycle := self.priced(course, charges_j))
        return cycle

    def priced(self, course: Sequence[str], charges_j: Sequence[float] = ()) -> Cycle:
        """`charges_j` has one for each visit. Without any, each is a full charge."""
        visits = [name for name in course if name in self._sensors]
        problem = self._from(course[0], total_j(visits, charges_j) if charges_j else self.full_charges(visits))
        return problem.cycle([problem.node[name] for name in course], {}, charges_j)

    def full_charges(self, sensors: Iterable[str]) -> dict[str, float]:
        vehicle, sites = self.problem.vehicle, self.problem.network.by_id
        return {name: vehicle.capacity_j(sites[name]) for name in sensors}

    def dues_of(self, sorties: Sequence[Sortie]) -> dict[str, float]:
        """What these sorties bring each of their sensors, in the order of the first visits."""
        visits, charges_j = [name for sortie in sorties for name in sortie.sensors], charges_of(sorties)
        return total_j(visits, charges_j) if charges_j else self.full_charges(visits)

    def mended(self, station: str, dues: Dues, earlier: Sequence[Sortie]) -> Cycle:
        """The order of some earlier sorties, with the best landings for it."""
        whole, hops = self._search_from(station, dues)
        problem, earlier = in_parts(whole, hops, earlier)
        return problem.cycle(with_best_landings(problem, hops, first_walk(problem, hops, earlier)), {})

    def shortest(self, station: str, dues: Dues, earlier: Sequence[Sortie] = (), is_quick: bool = False) -> Cycle:
        """One that `is_quick` leaves the earlier order as it is, unless sorties share many visits."""
        whole, hops = self._search_from(station, dues)
        problem, earlier = in_parts(whole, hops, earlier)
        walk, count = first_walk(problem, hops, earlier), len(problem.pending)
        is_shared = problem.station_count > 1 or any(len(route) > 3 for route in routes_of(problem, walk))
        if not is_quick or (is_shared and count > MOST_SENSORS):
            budget = Budget(None, min((_QUICK_EFFORT if is_quick else _EFFORT) * count, _MOST_ITERATIONS))
            walk = shorten(problem, hops, walk, budget, 0, 1)
        return problem.cycle(walk, {})

    def in_order(self, station: str, dues: Dues) -> Cycle:
        """The sensors in the order that `dues` has them, with the best landings for that."""
        return self.mended(station, dues, [only_an_order(dues)])

    def with_first(self, station: str, first: Iterable[str], dues: Dues) -> Cycle:
        """Some of the sensors by the shortest way, and then the others in their order."""
        ahead = self.shortest(station, {name: dues[name] for name in first if name in dues})
        return self.in_order(station, {name: dues[name] for name in (*(site.id for site in ahead.sensors), *dues)})

    def most_urgent_first(self, cycle: Cycle, lives_s: Floats, used: Floats) -> Cycle:
        """Sorties of whole visits in another order. By node, `used` is the share of its life that a sensor has used."""
        problem = self.problem
        walk = [problem.node[name] for name in course_of(cycle.sorties)]
        walk = reordered(problem, [walk], lives_s, _REORDERING_STEPS, 0, used)[0]
        return self.priced([problem.sites[node].id for node in walk])

    def _from(self, station: str, dues: Dues) -> RoutedProblem:
        problem, site, vehicle = self.problem, self.problem.network.by_id[station], self.problem.vehicle
        full_j = self.full_charges(dues if vehicle.power_w else ())
        now = Situation(
            x_m=site.x_m,
            y_m=site.y_m,
            energy_j=vehicle.reserve_j,
            station=station,
            done=self._sensors.difference(dues),
            due_j={name: dues[name] for name in full_j if dues[name] < full_j[name]},
        )
        return problem.starting_from(now)

    def _search_from(self, station: str, dues: Dues) -> tuple[RoutedProblem, Hops]:
        problem = self._from(station, dues)
        return problem, self.hops.standing_on(problem.start)


def only_an_order(sensors: Iterable[str]) -> Sortie:
    """An earlier plan that gives the search an order, and nothing else."""
    return Sortie(None, "", tuple(sensors), 0, 0, 0, 0, 0)


def total_j(visits: Sequence[str], charges_j: Sequence[float]) -> dict[str, float]:
    totals_j: dict[str, float] = defaultdict(float)
    for name, charge_j in zip(visits, charges_j, strict=True):
        totals_j[name] += charge_j
    return dict(totals_j)


def opening_cycle(plan: Cycle | Schedule) -> Cycle:
    """A schedule's first cycle, over the whole network; or the cycle itself."""
    if not isinstance(plan, Schedule):
        return plan
    sorties = plan.cycles[0].sorties
    return Courses(plan.network, plan.cycles).cycle(course_of(sorties), charges_of(sorties))


def course_of(sorties: Sequence[Sortie]) -> tuple[str, ...]:
    return sorties[0].start or "", *(name for sortie in sorties for name in (*sortie.sensors, sortie.end))


def charges_of(sorties: Sequence[Sortie]) -> tuple[float, ...]:
    return tuple(charge_j for sortie in sorties for charge_j in sortie.charges_j)
