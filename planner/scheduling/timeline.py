"""When a schedule visits each sensor."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.costs.problem import Problem, RoutedProblem
from planner.model.conditions import Conditions
from planner.model.cycle import Cycle, Sortie
from planner.model.network import Network
from planner.model.schedule import Schedule, life_s


class Visits(NamedTuple):
    """A cycle's, in flying order: the sensor's node, the index of its sortie, and the end of its hover.

    That is in seconds from the sortie's take-off. A charge counts from then, as it does in the journal.
    """

    node: Ints
    sortie: Ints
    after_s: Floats


def visits_of(problem: Problem, sorties: Sequence[Sortie]) -> Visits:
    if not sorties:
        return Visits(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0))
    sortie, starts, ends = problem.legs_of(sorties)
    charges_j = [charge_j for each in sorties for charge_j in each.charges_j]
    step_s = problem.legs(starts, ends).time_s + problem.hovers_along(ends, charges_j).time_s
    ended_s = np.cumsum(step_s)
    after_s = ended_s - (ended_s - step_s)[np.searchsorted(sortie, sortie)]
    at_sensor = ends >= problem.station_count
    return Visits(ends[at_sensor], sortie[at_sensor], after_s[at_sensor])


def offsets_s(cycle: Cycle, visits: Visits) -> Floats:
    """From the cycle's first take-off to each visit."""
    takeoffs_s = np.cumsum([0.0, *(sortie.time_s + sortie.recharge_s for sortie in cycle.sorties)])
    return np.asarray(takeoffs_s[visits.sortie] + visits.after_s)


def lives_s(problem: Problem) -> Floats:
    """By node; infinite at the stations."""
    return np.array([life_s(problem.vehicle, site) for site in problem.sites])


def least_waits_s(cycles: Sequence[Cycle]) -> list[float]:
    """A cycle's last recharge is for its own first sortie, and the next cycle's may need more."""
    return [
        cycle.vehicle.charging_s(cycle.takeoff_energy_j(0), following.takeoff_energy_j(0))
        for cycle, following in zip(cycles, [*cycles[1:], cycles[0]], strict=True)
    ]


def on_its_own(cycle: Cycle) -> Cycle:
    """A cycle over some of its network's sensors, as a whole cycle of a network that has only those."""
    unwanted = {site.id for site in cycle.network.sensors} - set(cycle.stops)
    sites = tuple(site for site in cycle.network.sites if site.id not in unwanted)
    return replace(cycle, network=replace(cycle.network, sites=sites), unreachable=())


def problem_for(
    network: Network, cycles: Sequence[Cycle], conditions: Conditions | None = None, whole_visits: bool = False
) -> RoutedProblem:
    """A whole cycle's, with the vehicle and the waypoints of some cycles, and by default their conditions."""
    problem = RoutedProblem(network, cycles[0].vehicle, conditions or cycles[0].conditions, whole_visits=whole_visits)
    for sortie in (sortie for cycle in cycles for sortie in cycle.sorties if sortie.start is not None):
        problem.keep_all(problem.nodes(sortie), sortie.waypoints)
    return problem


def visit_times_s(schedule: Schedule, problem: Problem | None = None) -> dict[str, list[float]]:
    """For each sensor, the times of its visits within one period."""
    problem, start_s = problem or problem_for(schedule.network, schedule.cycles), 0.0
    times_s: dict[str, list[float]] = {site.id: [] for site in schedule.network.sensors}
    for cycle, wait_s in zip(schedule.cycles, schedule.waits_s, strict=True):
        visits = visits_of(problem, cycle.sorties)
        for node, offset_s in zip(visits.node.tolist(), offsets_s(cycle, visits).tolist(), strict=True):
            times_s[problem.sites[node].id].append(start_s + offset_s)
        start_s += cycle.delay_s + wait_s
    return times_s


def headrooms_of(schedule: Schedule) -> dict[str, float]:
    """Each sensor's own headroom, the least first. It is infinite for one without a drain.

    Args:
        schedule: One that visits every sensor.
    """
    if schedule.rehearsal is not None:
        found = {site.id: schedule.rehearsal.headrooms.get(site.id, math.inf) for site in schedule.network.sensors}
    else:
        period_s, found = schedule.period_s, {}
        for name, times_s in visit_times_s(schedule).items():
            longest_s = float(np.diff(times_s, append=times_s[0] + period_s).max())
            found[name] = life_s(schedule.vehicle, schedule.network.by_id[name]) / longest_s
    return dict(sorted(found.items(), key=lambda item: item[1]))
