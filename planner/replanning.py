"""The rest of a cycle, from any position and charge."""

import numpy as np

from planner.checker.cycle import check
from planner.costs.problem import Problem
from planner.errors import InfeasibleError
from planner.model.conditions import Conditions
from planner.model.cycle import Cycle, Situation
from planner.schemes.best.budget import Budget, OnProgress
from planner.schemes.best.first_walk import first_walk
from planner.schemes.best.hops import Hops
from planner.schemes.best.landings import with_best_landings
from planner.schemes.best.parts import in_parts
from planner.schemes.best.search import shorten


class NoStationInReachError(InfeasibleError):
    """The vehicle cannot get to any open station."""


def replan(
    cycle: Cycle,
    situation: Situation,
    *,
    conditions: Conditions | None = None,
    seconds: float = 0.0,
    iterations: int | None = None,
    seed: int = 0,
    on_progress: OnProgress | None = None,
) -> Cycle:
    """Plan and check the rest of a cycle.

    With neither `seconds` nor `iterations` this is the first safe answer: the cycle's order of sensors, and its
    landings as far as they still fit. Sensors out of reach are listed in the result's `unreachable`.

    Args:
        cycle: The plan so far, which may itself be a rest. It need not fit any more.
        situation: Where the vehicle is, and what is done.
        conditions: None keeps the cycle's own.
        seconds: How long to search for a better answer.
        iterations: How many steps to search for, in place of `seconds`.
        seed: The same seed and iterations give the same cycle.
        on_progress: Called about ten times a second during a search.

    Raises:
        NoStationInReachError: The vehicle cannot get to any open station.
    """
    budget = Budget(seconds, iterations)
    problem = Problem(cycle.network, cycle.vehicle, conditions or cycle.conditions, situation)
    hops = Hops(problem)
    if np.isinf(hops.first_s).all():
        hops.first_s[_last_resort(problem, situation)] = 0
    problem, earlier = in_parts(problem, hops, cycle.sorties)
    first = first_walk(problem, hops, earlier)
    # One worker leaves a core to the supervisor.
    walk = shorten(problem, hops, first, budget, seed, 1, on_progress)
    rest = problem.cycle(walk, {"scheme": "best", "seed": seed, "iterations": budget.spent})
    if problem.knees and walk != first:
        # The search prices each taper as if the pack had landed on its reserve, and the vehicle may hold more now.
        rest = min(rest, problem.cycle(first, rest.solver), key=lambda option: option.delay_s)
    check(rest)
    return rest


def relanded(rest: Cycle) -> Cycle:
    """The rest of a cycle from a station, with the same order of sensors and the best landings for that order."""
    problem = Problem(rest.network, rest.vehicle, rest.conditions, rest.situation)
    problem, earlier = in_parts(problem, hops := Hops(problem), rest.sorties)
    check(better := problem.cycle(with_best_landings(problem, hops, first_walk(problem, hops, earlier)), rest.solver))
    return better


def _last_resort(problem: Problem, now: Situation) -> int:
    """The station that an airborne vehicle makes for on its reserve."""
    stations = problem.open_stations
    if not len(stations):
        raise NoStationInReachError("no station is in reach: every station is closed; open one")
    legs = problem.legs(problem.start, stations)
    need_j = legs.worst_energy_j
    if np.isinf(need_j).all():
        raise NoStationInReachError(
            "no station is in reach: no allowed path leads to an open one; land where it is safe"
        )
    station = int(stations[need_j.argmin()])
    if now.station is None and need_j.min() <= now.energy_j:
        return station
    # With a limit on time, the search counts a low charge as little time too, and may have overlooked this hop.
    in_time = legs.time_s[need_j.argmin()] <= 60 * (problem.vehicle.max_sortie_minutes or 0)
    if in_time and need_j.min() <= problem.first_usable_j:
        return station
    site = problem.sites[station]
    remedy = (
        "; land where it is safe"
        if now.station is None
        else f", of which {problem.vehicle.reserve_j:,.0f} J are the reserve; fetch it from {now.station}"
    )
    raise NoStationInReachError(
        f"no station is in reach: the nearest open one, {site.id}, is {site.distance_m(now.x_m, now.y_m):,.0f} m away "
        f"and needs {need_j.min():,.0f} J, and the battery holds {now.energy_j:,.0f} J{remedy}"
    )
