"""Coverage and connectivity: which stations and sensors the vehicle can reach and come back from."""

import logging
from dataclasses import dataclass

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.costs.problem import Problem
from planner.errors import InfeasibleError, InputError, listed

_log = logging.getLogger(__name__)
_PAIRS_AT_A_TIME = 100_000
# Where a hover takes this share of a sortie, dividing it is worth suggesting.
_LONG_HOVER = 0.25
GIVE_POWER = "give the profile a charger.power_w, the watts that reach a sensor, so that one can take several visits"
_NO_PATH = "no path is allowed where zones and their --margin close it, terrain data ends, or --ceiling is too low"


@dataclass(frozen=True)
class Reach:
    """For each of `problem.pending`: the cheapest way there from one of `stations`, and the cheapest way back."""

    stations: Ints
    out_station: Ints
    back_station: Ints
    round_trip_j: Floats


def connected_stations(problem: Problem, root: int = 0) -> Ints:
    """The open stations that the vehicle can hop to from `root`, and back."""
    stations = problem.open_stations
    hop = problem.legs(stations[:, None], stations).budget_j(problem.vehicle) <= problem.vehicle.usable_j
    return stations[round_trip_group(hop, int(np.searchsorted(stations, root)))]


def round_trip_group(hop: Bools, root: int) -> Bools:
    """Given which hops fit, the stations that can be reached from `root` and left again for it."""
    start = np.arange(len(hop)) == root
    return _spread(hop, start) & _spread(hop.T, start)


def reach_from(problem: Problem, stations: Ints) -> Reach:
    """The cheapest lone visit to each pending sensor, with the least part of its charge."""
    count = len(problem.pending)
    out, back = np.zeros((2, count), np.intp)
    round_trip_j = problem.lightest().hovers.budget_j(problem.vehicle)[problem.pending]
    rows = max(1, _PAIRS_AT_A_TIME // len(stations))
    for first in range(0, count, rows):
        block = slice(first, first + rows)
        sensors = problem.pending[block, None]
        for nearest, costs in ((out, problem.legs(stations, sensors)), (back, problem.legs(sensors, stations))):
            nearest[block] = stations[costs.budget_j(problem.vehicle).argmin(axis=1)]
            round_trip_j[block] += costs.budget_j(problem.vehicle).min(axis=1)
    return Reach(stations, out, back, round_trip_j)


def require_flyable(problem: Problem) -> Reach:
    """The reach from the base, or an error that says which sites are beyond it and by how far."""
    if not problem.network.sensors:
        raise InputError("the network has no sensors, so there is nothing to charge")
    reach = reach_from(problem, connected_stations(problem))
    unconnected = np.setdiff1d(problem.open_stations, reach.stations).tolist()
    cut_off = [_cut_off(problem, node, reach.stations) for node in unconnected]
    beyond = reach.round_trip_j > problem.vehicle.usable_j
    if not beyond.any():
        for fault in cut_off:
            _log.warning("%s; no sensor needs it, so the cycle leaves it out", fault)
        return reach
    # A sensor beside a cut-off PAD is that PAD's fault, so measure coverage from every station.
    ideal = reach_from(problem, problem.open_stations)
    excess_j = ideal.round_trip_j - problem.vehicle.usable_j
    uncovered = [
        _uncovered(problem, problem.pending[row], ideal.back_station[row], excess_j[row])
        for row in np.argsort(-excess_j, kind="stable")[: np.count_nonzero(excess_j > 0)]
    ]
    lines = "".join(f"\n  {listed(faults, 20, chr(10) + '  ')}" for faults in (cut_off, uncovered) if faults)
    minutes = problem.vehicle.max_sortie_minutes
    within = "" if minutes is None else f" in sorties of at most {minutes:g} min"
    raise InfeasibleError(
        f"{problem.vehicle.name} cannot reach {beyond.sum():,} of the {len(beyond):,} sensors{within}:{lines}\n"
        + (_remedy(problem, problem.pending[beyond]) if np.isfinite(excess_j).all() else _NO_PATH)
    )


def _remedy(problem: Problem, beyond: Ints) -> str:
    vehicle, remedy = problem.vehicle, "add PADs with `padhop place`, or choose another --vehicle"
    if problem.splits or problem.hovers.budget_j(vehicle)[beyond].max() < _LONG_HOVER * vehicle.usable_j:
        return remedy
    if vehicle.power_w is None:
        return f"{GIVE_POWER}; or {remedy}"
    return f"only `padhop plan --scheme best` charges a sensor in several visits; use that, {remedy}"


def _spread(hop: Bools, reached: Bools) -> Bools:
    frontier = reached
    while frontier.any():
        frontier = hop[frontier].any(axis=0) & ~reached
        reached = reached | frontier
    return reached


def _shortfall(problem: Problem, a: int, b: int, excess_j: float, ways: int) -> str:
    """How a gap that is flown `ways` times (1 or 2) compares with what the battery allows."""
    if not np.isfinite(excess_j):
        return "and no allowed path joins them"
    spots = problem.spots
    gap_m = problem.sites[a].distance_m(problem.sites[b].x_m, problem.sites[b].y_m)
    # Price the same track over flat ground at two lengths; the difference is the cost of a metre in this wind.
    track = np.array([spots.x_m[b] - spots.x_m[a], spots.y_m[b] - spots.y_m[a]]) / gap_m if gap_m else np.array([1, 0])
    flat = problem.model.over_open_ground()
    here = flat.spots(0, 0, 0, False)
    there = flat.spots(track[0] * np.array([10_000, 10_001]), track[1] * np.array([10_000, 10_001]), 0, False)
    per_m = [np.diff(costs.budget_j(problem.vehicle))[0] for costs in (flat.legs(here, there), flat.legs(there, here))]
    over_m = excess_j / (sum(per_m) if ways == 2 else max(per_m))
    if over_m > gap_m:
        return f"but needs {excess_j:,.0f} J more than the battery allows, however close they are"
    return f"and the vehicle covers {gap_m - over_m:,.0f} m, which is {over_m:,.{0 if over_m >= 1 else 2}f} m short"


def _cut_off(problem: Problem, node: int, connected: Ints) -> str:
    need_j = np.maximum(
        problem.legs(connected, node).budget_j(problem.vehicle), problem.legs(node, connected).budget_j(problem.vehicle)
    )
    nearest = connected[need_j.argmin()]
    site, other = problem.sites[node], problem.sites[nearest]
    return (
        f"PAD {site.id} is cut off: it is {site.distance_m(other.x_m, other.y_m):,.0f} m from the nearest connected "
        f"station ({other.id}) {_shortfall(problem, node, nearest, need_j.min() - problem.vehicle.usable_j, 1)}"
    )


def _uncovered(problem: Problem, node: int, station: int, excess_j: float) -> str:
    site, other = problem.sites[node], problem.sites[station]
    return (
        f"sensor {site.id} is {site.distance_m(other.x_m, other.y_m):,.0f} m from the nearest station ({other.id}) "
        f"{_shortfall(problem, node, station, excess_j, 2)}"
    )
