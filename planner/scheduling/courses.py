"""Courses that are made on demand, from any station to the base. A course is the ids of its start and of its stops."""

from collections.abc import Iterable, Sequence
from functools import cached_property

from planner.arrays import Floats
from planner.checker.cycle import check
from planner.costs.problem import RoutedProblem
from planner.model.cycle import Cycle, Situation, Sortie
from planner.model.network import Network
from planner.model.schedule import Schedule
from planner.scheduling.order import reordered
from planner.scheduling.timeline import problem_for
from planner.schemes.best.budget import Budget
from planner.schemes.best.first_walk import first_walk
from planner.schemes.best.hops import Hops
from planner.schemes.best.landings import with_best_landings
from planner.schemes.best.parts import in_parts
from planner.schemes.best.search import shorten

# These searches hold up the supervisor while the vehicle is on a station, so they are kept short.
_EFFORT, _MOST_ITERATIONS, _REORDERING_STEPS = 150, 30_000, 20_000


class Courses:
    """For the vehicle and the conditions of some cycles, whose waypoints are kept for the legs that they fly.

    Where they charge sensors in parts, a course gives only the order. Its landings and amounts are found from that.
    """

    def __init__(self, network: Network, cycles: Sequence[Cycle]) -> None:
        self.problem = problem_for(network, cycles)
        self._is_in_parts = any(
            charge_j < cycle.vehicle.capacity_j(network.by_id[name]) * (1 - 1e-6)
            for cycle in cycles
            for sortie in cycle.sorties
            for name, charge_j in zip(sortie.sensors, sortie.charges_j, strict=False)
        )

    @cached_property
    def hops(self) -> Hops:
        return Hops(self.problem)

    def cycle(self, course: Sequence[str]) -> Cycle:
        """As the rest of a cycle over the whole network, in which the other sensors count as charged. It is checked."""
        check(cycle := self.priced(course))
        return cycle

    def priced(self, course: Sequence[str]) -> Cycle:
        if self._is_in_parts:
            whole, hops = self._search_from(course[0], course)
            parts, order = in_parts(whole, hops, [_in_order(dict.fromkeys(course))])
            return parts.cycle(first_walk(parts, hops, order), {})
        problem = self._from(course[0], course)
        return problem.cycle([problem.node[name] for name in course], {})

    def shortest(self, station: str, sensors: Iterable[str], earlier: Sequence[Sortie] = ()) -> list[str]:
        if self._is_in_parts:
            return [station, *sensors]
        problem, hops = self._search_from(station, sensors)
        budget = Budget(None, min(_EFFORT * len(problem.pending), _MOST_ITERATIONS))
        return self._named(shorten(problem, hops, first_walk(problem, hops, earlier), budget, 0, 1))

    def with_first(self, sensors: Iterable[str], course: Sequence[str]) -> list[str]:
        """The course with these sensors put before all its others."""
        stops = dict.fromkeys([*self.shortest(course[0], sensors), *course])
        order = tuple(name for name in stops if self.problem.node[name] >= self.problem.station_count)
        if self._is_in_parts:
            return [course[0], *order]
        problem, hops = self._search_from(course[0], order)
        walk = first_walk(problem, hops, [_in_order(order)])
        return self._named(with_best_landings(problem, hops, walk))

    def most_urgent_first(self, course: Sequence[str], lives_s: Floats, used: Floats) -> list[str]:
        """The same sorties in another order. By node, `used` is the share of its life that a sensor has used."""
        walk = [self.problem.node[name] for name in course]
        return self._named(reordered(self.problem, [walk], lives_s, _REORDERING_STEPS, 0, used)[0])

    def _named(self, walk: Sequence[int]) -> list[str]:
        return [self.problem.sites[node].id for node in walk]

    def _from(self, station: str, wanted: Iterable[str]) -> RoutedProblem:
        problem, site = self.problem, self.problem.network.by_id[station]
        done = frozenset(sensor.id for sensor in problem.network.sensors).difference(wanted)
        now = Situation(x_m=site.x_m, y_m=site.y_m, energy_j=problem.vehicle.reserve_j, station=station, done=done)
        return problem.starting_from(now)

    def _search_from(self, station: str, wanted: Iterable[str]) -> tuple[RoutedProblem, Hops]:
        problem = self._from(station, wanted)
        return problem, self.hops.standing_on(problem.start)


def _in_order(sensors: Iterable[str]) -> Sortie:
    """An earlier plan that gives the search an order, and nothing else."""
    return Sortie(None, "", tuple(sensors), 0, 0, 0, 0, 0)


def opening_cycle(plan: Cycle | Schedule) -> Cycle:
    """A schedule's first cycle, over the whole network; or the cycle itself."""
    return Courses(plan.network, plan.cycles).cycle(course_of(plan.cycles[0])) if isinstance(plan, Schedule) else plan


def course_of(cycle: Cycle) -> tuple[str, ...]:
    return cycle.sorties[0].start or "", *cycle.stops
