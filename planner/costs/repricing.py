"""A stored cycle under today's cost model. Its decisions stay as they are, and its figures are worked out again."""

import math
from dataclasses import replace

from planner.costs.charges import charged
from planner.costs.problem import RoutedProblem, problem_of
from planner.errors import listed
from planner.model.cycle import FIGURES, Cycle, Sortie
from planner.model.paths import Cruise, Waypoint

# Below the checker's tolerance, so that figures which are kept still pass it.
_UNCHANGED = 1e-7


def repriced(cycle: Cycle) -> tuple[Cycle, list[str]]:
    """The cycle with today's figures and with waypoints for every leg, and a notice for each kind of change.

    Its sorties must form a chain of known sites.
    """
    problem = problem_of(cycle)
    _, starts, ends = problem.legs_of(cycle.sorties)
    cruises = problem.paths(starts, ends).cruises()
    for a, b, cruise in zip(starts.tolist(), ends.tolist(), cruises, strict=True):
        problem.keep(a, b, cruise or _straight(problem, a, b))
    is_stated = any(sortie.charges_j for sortie in cycle.sorties)
    charges_j = [each_j for index in range(cycle.landings) for each_j in cycle.charges_j(index)] if is_stated else []
    fresh = replace(problem.cycle([problem.start, *ends], cycle.solver, charges_j), unreachable=cycle.unreachable)
    fresh = _with_the_stored_charges(fresh, cycle)
    pairs = list(zip(cycle.sorties, fresh.sorties, strict=True))

    notices = []
    rerouted = [str(number) for number, (old, new) in enumerate(pairs, 1) if old.waypoints not in ((), new.waypoints)]
    if rerouted:
        notices.append(
            f"the waypoints of sortie{'s' * (len(rerouted) > 1)} {listed(rerouted)} do not lead from each stop to the "
            "next, so they were found again"
        )
    if _close(cycle.delay_s, fresh.delay_s) and all(_same_figures(old, new) for old, new in pairs):
        return replace(cycle, sorties=tuple(_kept(old, new) for old, new in pairs)), notices
    old_j, new_j = (max((sortie.worst_energy_j for sortie in each.sorties), default=0) for each in (cycle, fresh))
    notices.append(
        f"its figures have moved since it was planned: the delay from {cycle.delay_s:,.1f} to {fresh.delay_s:,.1f} s, "
        f"and the most energy in a sortie from {old_j:,.0f} to {new_j:,.0f} J"
        + ("" if cycle.lower_bound_s is None else "; its lower bound no longer holds, and is left out")
    )
    return fresh, notices


def _with_the_stored_charges(fresh: Cycle, stored: Cycle) -> Cycle:
    """A take-off charge is a decision. One that was enough for its sortie is raised if that now needs more."""
    vehicle = fresh.vehicle
    if not vehicle.charges_in_part:
        return fresh
    charges_j = []
    for index, (old, new) in enumerate(zip(stored.sorties, fresh.sorties, strict=True)):
        charge_j, need_j = (
            stored.takeoff_energy_j(index),
            min(vehicle.reserve_j + new.worst_energy_j, vehicle.battery_j),
        )
        was_enough = charge_j >= vehicle.reserve_j + old.worst_energy_j - 1e-3
        charges_j.append(max(charge_j, need_j) if was_enough else charge_j)
    fresh = replace(fresh, sorties=charged(fresh.sorties, vehicle, fresh.situation, charges_j))
    return replace(fresh, delay_s=fresh.first_recharge_s + sum(each.time_s + each.recharge_s for each in fresh.sorties))


def _straight(problem: RoutedProblem, a: int, b: int) -> Cruise:
    """For a leg that the router cannot join. The checker refuses it, but a report can show what is in its way."""
    ends = problem.spots.take([a, b])
    altitude_m = float(ends.ground_m.max()) + problem.vehicle.cruise_height_m
    return tuple(Waypoint(x_m, y_m, altitude_m) for x_m, y_m in zip(ends.x_m.tolist(), ends.y_m.tolist(), strict=True))


def _kept(old: Sortie, new: Sortie) -> Sortie:
    """The figures are the old ones. A charge that is only just enough must follow the last digits of the new."""
    return replace(old, waypoints=new.waypoints, takeoff_charge_j=new.takeoff_charge_j)


def _same_figures(old: Sortie, new: Sortie) -> bool:
    return _close(old.takeoff_charge_j or 0, new.takeoff_charge_j or 0) and all(
        _close(getattr(old, name), getattr(new, name)) for name in FIGURES
    )


def _close(old: float, new: float) -> bool:
    return math.isclose(old, new, rel_tol=_UNCHANGED, abs_tol=1e-4)
