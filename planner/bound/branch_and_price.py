"""A lower bound by branch and price (Barnhart et al., Operations Research 46(3), 1998).

A linear programme (`master_lp.py`) covers the sensors with fractions of sorties. Its duals price the legs, a labelling
search (`labels_kernel.py`) finds the sorties that would improve it, and cuts keep the stations that it uses connected
to the base. When nothing improves it, the search branches on a number of sorties that is not whole.

Each bound is worked out from the duals and an exact search for the cheapest sortie, so it holds whether or not the
programme has converged, and whatever the tolerances of its solver.
"""

import heapq
import math
from collections.abc import Callable, Generator, Iterator, Sequence
from functools import partial

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.bound.labels_kernel import NEIGHBOURS, Labeller
from planner.bound.master_lp import Limit, MasterProblem
from planner.costs.charges import taper_s

_NEW_FROM_A_STATION = 25
_QUICK_ROUNDS_IN_A_ROW = 40
# The first few branches give nearly all of the gain, so their number is limited.
_MOST_BRANCHES = 60


def sortie_bounds(
    delay_s: Floats,
    energy_j: Floats,
    stations: int,
    usable_j: float,
    routes: Sequence[list[int]],
    seconds_left: Callable[[], float],
    knees: Sequence[tuple[float, float]] = (),
) -> Iterator[float]:
    """Yield rising lower bounds. Each is the least bound of any branch that is still open."""
    out_j, back_j = _least_energies(energy_j, stations), _least_energies(energy_j.T, stations)
    neighbours = stations + np.argsort(
        np.where(np.eye(len(delay_s), dtype=bool), -np.inf, delay_s + delay_s.T)[:, stations:], axis=1, kind="stable"
    )
    neighbours = np.ascontiguousarray(neighbours[:, np.arange(NEIGHBOURS) % neighbours.shape[1]])
    home_j = back_j.min(axis=0)
    labeller = Labeller(energy_j, home_j, neighbours, stations, usable_j, np.array(knees, float).reshape(-1, 2))
    starts, ends = (
        (least_j + rest_j <= usable_j)[:, stations:]
        for least_j, rest_j in ((out_j, home_j), (back_j, out_j.min(axis=0)))
    )
    in_reach = [stations + np.flatnonzero(row) for row in starts]

    def route_taper_s(route: Sequence[int]) -> float:
        return float(taper_s(knees, energy_j[list(route[:-1]), list(route[1:])].sum()))

    master = MasterProblem(delay_s, stations, routes, seconds_left, route_taper_s)
    # Only some stations are near enough to serve a sensor, so every cycle uses at least one of each such set.
    needs = np.unique(np.hstack([starts, ends]).T, axis=0)
    converge = partial(_converge, master, labeller, in_reach)

    cuts: list[Limit] = []
    branches: list[tuple[float, tuple[Limit, ...]]] = [(0.0, ())]
    for _ in range(_MOST_BRANCHES):
        if not branches:
            return
        inherited_s, limits = heapq.heappop(branches)
        others_s = min(master.known_s, branches[0][0] if branches else math.inf)
        master.limit([*cuts, *limits])
        if (bound_s := (yield from converge(inherited_s, others_s))) is None:
            return
        if bound_s >= master.known_s:
            continue
        flows = master.flows()
        broken = [(master.count(np.outer(inside, ~inside)), 1.0, math.inf) for inside in _disconnected(flows, needs)]
        if new := [cut for cut in broken if cut not in cuts]:
            cuts += new
            heapq.heappush(branches, (bound_s, limits))
        elif sides := _sides(master, flows):
            if any(side in limits for side in sides):
                return
            for side in sides:
                heapq.heappush(branches, (bound_s, (*limits, side)))
        elif branches and bound_s > others_s:
            heapq.heappush(branches, (bound_s, limits))
        else:
            # The weakest branch has whole counts, so more branching cannot raise the bound.
            return


def _converge(
    master: MasterProblem, labeller: Labeller, in_reach: list[Ints], best_s: float, others_s: float
) -> Generator[float, None, float | None]:
    """Raise a branch's bound by adding sorties until none helps; None if that cannot be done.

    It yields bounds for the whole problem, given that no other branch is below `others_s`.
    """
    quick_rounds = 0
    while best_s < master.known_s:
        if (duals := master.solve()) is None:
            return None
        exact = quick_rounds >= _QUICK_ROUNDS_IN_A_ROW
        least_s, proven, new = 0.0, True, []
        for start, sensors in enumerate(in_reach):
            found, complete = labeller.search(start, sensors, master.reduced_s(duals, start), exact)
            found.sort()
            least_s, proven = min([least_s, *(cost_s for cost_s, _ in found)]), proven and complete
            new += [route for cost_s, route in found[:_NEW_FROM_A_STATION] if cost_s < -master.tolerance_s]
            yield 0.0
        if proven:
            best_s = max(best_s, master.bound_s(duals, least_s))
            yield min(best_s, others_s)
        added = master.add(new)
        if exact and not added:
            return best_s if proven else None
        quick_rounds = _QUICK_ROUNDS_IN_A_ROW if not added else 0 if exact else quick_rounds + 1
    return best_s


def _sides(master: MasterProblem, flows: Floats) -> list[Limit]:
    """Two branches that between them hold every cycle but not this fractional solution; none if it is whole."""
    if islands := _disconnected(flows, np.eye(len(flows), dtype=bool)[flows.sum(axis=1) > 0.01]):
        inside = islands[0]
        unused, connected = np.outer(inside, np.ones_like(inside)), np.outer(inside, ~inside)
        return [(master.count(unused), 0.0, 0.0), (master.count(connected), 1.0, math.inf)]
    if (pairs := _fractional(flows)) is None:
        return []
    row, count = master.count(pairs), flows[pairs].sum()
    return [(row, 0.0, float(math.floor(count))), (row, float(math.ceil(count)), math.inf)]


def _fractional(flows: Floats) -> Bools | None:
    """Station pairs with a fractional count of sorties: all, else those from one station, else those between two."""
    if _distance_from_whole(np.array(flows.sum())) > 0.01:
        return np.ones_like(flows, bool)
    pairs = np.zeros_like(flows, bool)
    leaving = _distance_from_whole(flows.sum(axis=1))
    between = _distance_from_whole(np.triu(flows + flows.T, 1))
    if leaving.max() > 0.01:
        pairs[leaving.argmax()] = True
    elif between.max() > 0.01:
        pairs.flat[between.argmax()] = True
        pairs = pairs | pairs.T
    return pairs if pairs.any() else None


def _distance_from_whole(counts: Floats) -> Floats:
    return np.abs(counts - np.rint(counts))


def _least_energies(energy_j: Floats, stations: int) -> Floats:
    """From each station to each node, over any sensors: a detour may be cheaper than the leg itself."""
    least_j = energy_j[:stations].copy()
    for row in least_j:
        while ((over_j := (row[stations:, None] + energy_j[stations:]).min(axis=0)) < row).any():
            np.minimum(row, over_j, out=row)
    return least_j


def _disconnected(flows: Floats, needs: Bools) -> list[Bools]:
    """Sets of stations that hold one of `needs` and not the base, and that these flows leave less than once."""
    import networkx as nx

    stations = len(flows)
    cuts = set()
    for need in needs[~needs[:, 0]]:
        graph: nx.DiGraph[int] = nx.DiGraph()
        graph.add_node(0)
        # In whole millionths, because the flow algorithm is exact only for integers.
        graph.add_edges_from((a, b, {"capacity": round(flows[a, b] * 1e6)}) for a, b in np.argwhere(flows > 0).tolist())
        graph.add_edges_from((stations, station) for station in np.flatnonzero(need).tolist())
        leaving, (inside, _) = nx.minimum_cut(graph, stations, 0)
        if leaving < 0.99e6:
            cuts.add(tuple(station in inside for station in range(stations)))
    return [np.array(cut) for cut in sorted(cuts)]
