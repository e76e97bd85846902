"""The checker. It recomputes a cycle from its inputs, leg by leg, and shares no code with any search."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from planner.costs.problem import Problem, problem_of
from planner.errors import UnsafeCycleError, listed
from planner.model.cycle import Cycle

# Sums taken in another order differ in their last bits.
_ROUNDING_J = 1e-6


def check(cycle: Cycle) -> None:
    """Raise UnsafeCycleError, naming every fault, unless the cycle can be flown as it says."""
    if faults := find_faults(cycle):
        raise UnsafeCycleError("the cycle fails the check:\n  " + listed(faults, 20, "\n  "))


def find_faults(cycle: Cycle) -> list[str]:
    """What is wrong with a cycle; nothing if it is sound."""
    if faults := list(_stranger_faults(cycle)):
        return faults
    problem = problem_of(cycle)
    chain, visits = list(_chain_faults(cycle)), list(_visit_faults(cycle))
    # The figures of a broken chain, or of a leg that cannot be flown, mean nothing.
    return (
        chain + visits if chain else visits + (list(_leg_faults(cycle, problem)) or list(_cost_faults(cycle, problem)))
    )


def _stranger_faults(cycle: Cycle) -> Iterator[str]:
    stations = {site.id for site in cycle.network.stations}
    sensors = {site.id for site in cycle.network.sensors}
    for number, sortie in enumerate(cycle.sorties, 1):
        for name in (sortie.start, sortie.end):
            if name is not None and name not in stations:
                yield f"sortie {number} uses {name} as a station, and the network has no such station"
        for name in sortie.sensors:
            if name not in sensors:
                yield f"sortie {number} charges {name}, and the network has no such sensor"


def _chain_faults(cycle: Cycle) -> Iterator[str]:
    now, base = cycle.situation, cycle.network.base.id
    at = now.station if now else base
    for number, sortie in enumerate(cycle.sorties, 1):
        if sortie.start != at:
            yield f"sortie {number} starts from {sortie.start or 'the air'}, but the vehicle is at {at or 'altitude'}"
        if now and sortie.end in now.closed:
            yield f"sortie {number} lands on {sortie.end}, which is closed"
        at = sortie.end
    # The rest of a cycle may have lost its way back to the base, but it must still end on the ground.
    if at is None or (now is None and at != base):
        yield f"the cycle ends at {at or 'altitude'}, not at the base {base}"


def _visit_faults(cycle: Cycle) -> Iterator[str]:
    visits = Counter(name for sortie in cycle.sorties for name in sortie.sensors)
    excused = cycle.situation.done | set(cycle.unreachable) if cycle.situation else frozenset()
    for sensor in cycle.network.sensors:
        wanted = 0 if sensor.id in excused else 1
        if visits[sensor.id] != wanted:
            count = visits[sensor.id]
            yield f"sensor {sensor.id} is " + (
                f"charged {count} times instead of {wanted}" if count else "never charged"
            )


def _leg_faults(cycle: Cycle, problem: Problem) -> Iterator[str]:
    conditions = cycle.conditions
    if conditions.terrain is None and conditions.zones is None and conditions.overhead is None:
        return
    from planner.checker.paths import floor_faults, path_faults

    sortie_of, starts, ends = problem.legs_of(cycle.sorties)
    names = [*(site.id for site in problem.sites), "the air"]
    paths, airborne = problem.paths(starts, ends), problem.start == len(problem.sites)
    faults = list(path_faults(paths, conditions, cycle.vehicle.cruise_height_m, from_the_air=airborne))
    # A vehicle that is in the air may be too high already, and must still be given its way down.
    if not airborne:
        faults += floor_faults(paths, conditions, float(problem.spots.ground_m.min()))
    for leg, fault in faults:
        yield f"sortie {sortie_of[leg] + 1}: the leg from {names[starts[leg]]} to {names[ends[leg]]} {fault}"


def _cost_faults(cycle: Cycle, problem: Problem) -> Iterator[str]:
    vehicle = cycle.vehicle
    delay_s = cycle.first_recharge_s
    sortie_of, starts, ends = problem.legs_of(cycle.sorties)
    totals = [
        np.bincount(sortie_of, legs + hovers[ends]).tolist()
        for legs, hovers in zip(problem.legs(starts, ends), problem.hovers, strict=True)
    ]
    for index, sortie in enumerate(cycle.sorties):
        time_s, energy_j, worst_j, distance_m = (total[index] for total in totals)
        charge_j = cycle.takeoff_energy_j(index)
        # The reserve exists for this one case: an airborne vehicle that makes straight for a station.
        allowed_j = charge_j if sortie.start is None and not sortie.sensors else charge_j - vehicle.reserve_j
        if not worst_j <= allowed_j + _ROUNDING_J:
            yield f"sortie {index + 1} needs {worst_j:,.0f} J of energy and the battery allows {allowed_j:,.0f} J"
        recharge_s = vehicle.recharge_s(vehicle.battery_j - charge_j + energy_j)
        for name, true in (
            ("time_s", time_s),
            ("energy_j", energy_j),
            ("worst_energy_j", worst_j),
            ("distance_m", distance_m),
            ("recharge_s", recharge_s),
        ):
            if not _agrees(getattr(sortie, name), true):
                yield f"sortie {index + 1} states {name} = {getattr(sortie, name):,.1f}, but it is {true:,.1f}"
        delay_s += time_s + recharge_s
    if not _agrees(cycle.delay_s, delay_s):
        yield f"the cycle states delay_s = {cycle.delay_s:,.1f}, but it is {delay_s:,.1f}"
    if cycle.lower_bound_s is not None and cycle.lower_bound_s > delay_s and not _agrees(cycle.lower_bound_s, delay_s):
        yield f"the lower bound, {cycle.lower_bound_s:,.1f} s, is above the delay, {delay_s:,.1f} s"


def _agrees(stated: float, true: float) -> bool:
    return math.isclose(stated, true, rel_tol=1e-6, abs_tol=1e-3)
