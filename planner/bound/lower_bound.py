"""Runs the bounds from the cheapest to the strongest, for as long as there is time."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from planner.bound.branch_and_price import sortie_bounds
from planner.bound.radial import radial_bound
from planner.bound.spanning_forest import entry_bound, forest_bounds
from planner.costs.problem import Problem
from planner.errors import MissingExtraError, import_extra
from planner.model.cycle import Cycle
from planner.schemes.best.budget import OnProgress, SearchProgress
from planner.schemes.best.pricing import price

_log = logging.getLogger(__name__)

# The stronger bounds need every leg.
_MOST_NODES = 1_200
_ROWS_AT_A_TIME = 50
# The checker lets a sortie be this far over, so the bounds must hold for such sorties too.
_FORGIVEN_J = 2e-6


def lower_bound_s(problem: Problem, cycle: Cycle, seconds: float, on_progress: OnProgress | None = None) -> float:
    """No cycle of this problem has less delay. `cycle` is any that passes the check. Ctrl-C keeps the bound so far."""
    started_s = time.monotonic()
    best_s = float(problem.delay_s(problem.hovers).sum()) + problem.vehicle.recharge_fixed_s

    def seconds_left() -> float:
        return started_s + seconds - time.monotonic()

    with suppress(KeyboardInterrupt):
        for bound_s in _bounds(problem, cycle, seconds_left):
            best_s = max(best_s, bound_s)
            if seconds_left() <= 0 or best_s >= cycle.delay_s * (1 - 1e-7):
                break
            if on_progress:
                on_progress(SearchProgress(1 - seconds_left() / seconds, cycle.delay_s, cycle.landings, best_s))
    # Sums taken in another order differ in their last bits.
    return best_s * (1 - 1e-9)


def _bounds(problem: Problem, cycle: Cycle, seconds_left: Callable[[], float]) -> Iterator[float]:
    """Valid bounds, often enough for the caller to keep time; 0 when there is nothing new."""
    usable_j = problem.vehicle.usable_j + _FORGIVEN_J
    nodes, stations = np.arange(len(problem.sites)), problem.station_count
    dense = len(nodes) <= _MOST_NODES
    if problem.splits:
        yield from _bounds_in_parts(problem, usable_j, dense)
        return
    delay_s, energy_j = np.empty((2, len(nodes), len(nodes) if dense else 0))
    least_s, least_j = problem.delay_s(problem.hovers).copy(), problem.hovers.worst_energy_j.copy()
    least_s[:stations] = problem.vehicle.recharge_fixed_s
    for block in np.array_split(nodes, max(1, len(nodes) // _ROWS_AT_A_TIME)):
        into_s, into_j = price(problem, nodes[:, None], block)
        impossible = (into_j > usable_j) | (nodes[:, None] == block)
        into_s[impossible] = into_j[impossible] = np.inf
        least_s[block], least_j[block] = into_s.min(axis=0), into_j.min(axis=0)
        if dense:
            delay_s[:, block], energy_j[:, block] = into_s, into_j
        yield entry_bound(least_s, least_j, stations, usable_j)
    if not dense:
        _log.warning("with more than %s sites the lower bound is a rough one", f"{_MOST_NODES:,}")
        return
    yield from forest_bounds(delay_s, energy_j, stations, usable_j)
    try:
        import_extra("highspy", "bound")
    except MissingExtraError as error:
        _log.warning("the lower bound is a rough one; for a close one %s", error)
        return
    routes = [problem.nodes(sortie) for sortie in cycle.sorties]
    yield from sortie_bounds(delay_s, energy_j, stations, usable_j, routes, seconds_left, _certain_knees(problem))


def _bounds_in_parts(problem: Problem, usable_j: float, dense: bool) -> Iterator[float]:
    """The other bounds take each sensor to have one visit."""
    nodes, stations, fixed_s = np.arange(len(problem.sites)), problem.station_count, problem.vehicle.recharge_fixed_s
    hovers_s, hovers_j = float(problem.delay_s(problem.hovers).sum()), problem.hovers.worst_energy_j
    yield hovers_s + fixed_s * float(np.ceil(hovers_j.sum() / usable_j))
    if not dense:
        _log.warning("with more than %s sites the lower bound is a rough one", f"{_MOST_NODES:,}")
        return
    delay_s, energy_j = np.empty((2, len(nodes), len(nodes)))
    for block in np.array_split(nodes, max(1, len(nodes) // _ROWS_AT_A_TIME)):
        legs = problem.legs(nodes[:, None], block)
        delay_s[:, block], energy_j[:, block] = (
            problem.delay_s(legs) + fixed_s * (block < stations),
            legs.worst_energy_j,
        )
        yield 0.0
    yield hovers_s + radial_bound(delay_s, energy_j, hovers_j, stations, usable_j)
    # Each sensor is entered at least once.
    np.fill_diagonal(delay_s, np.inf)
    least_s, least_j = delay_s.min(axis=0), energy_j.min(axis=0) + hovers_j
    yield hovers_s + entry_bound(least_s, least_j, stations, usable_j)


def _certain_knees(problem: Problem) -> list[tuple[float, float]]:
    """Where the wind is uncertain, a sortie may land so far above its reserve that it skips part of a slow charge."""
    if not (problem.knees and problem.conditions.wind and problem.conditions.wind.uncertainty_mps):
        return problem.knees
    nodes, least_share = np.arange(len(problem.sites)), 1.0
    for costs in (problem.hovers, *(problem.legs(node, nodes) for node in nodes)):
        real = (costs.worst_energy_j > 0) & np.isfinite(costs.worst_energy_j)
        least_share = np.min(costs.energy_j[real] / costs.worst_energy_j[real], initial=least_share)
    most_left_j = float(1 - least_share) * problem.vehicle.usable_j
    return [(max(above_j, most_left_j), s_per_j) for above_j, s_per_j in problem.knees]
