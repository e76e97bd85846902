"""The first walk: an earlier plan mended where it no longer fits, or else the sensors along a space-filling curve."""

from collections.abc import Sequence

import numpy as np

from planner.arrays import Ints
from planner.costs.problem import Problem
from planner.model.cycle import Sortie
from planner.schemes.best.hops import Hops
from planner.schemes.best.landings import Approaches, approaches, nearest, place_landings
from planner.schemes.best.pricing import ROUNDING_J, Route, price, price_routes, starts_full

_CURVE_BITS = 16


def first_walk(problem: Problem, hops: Hops, earlier: Sequence[Sortie] = ()) -> list[int]:
    """A walk over every pending sensor that can be reached; to the base if that can be. Some `hops.first_s` is finite.

    `earlier` may be of another network or vehicle. Its last sorties are kept as far back as they still fit, and the
    sensors before those keep their order.
    """
    ends = _ends(hops)
    kept = _kept_routes(problem, hops, earlier) if ends[0] == 0 else []
    order = _order(problem, earlier, {node for route in kept for node in route})
    options = [_tables(problem, hops, order, earlier, end) for end in ends]
    end, table = max(zip(ends, options, strict=True), key=lambda option: len(option[1].sensors))
    walk = place_landings(problem, hops, table, np.array([kept[0][0] if kept else 0]) if end == 0 else hops.group(end))
    assert walk is not None, "each sensor in the table has a sortie of its own"
    return walk + [node for route in kept for node in route[1:]]


def _ends(hops: Hops) -> list[int]:
    """The base if it is in reach, or else one station from each group that is."""
    reached = np.flatnonzero(np.isfinite(hops.first_s[:, None] + hops.shortest_s).any(axis=0))
    return [0] if reached[0] == 0 else sorted({int(hops.group(station)[0]) for station in reached.tolist()})


def _kept_routes(problem: Problem, hops: Hops, earlier: Sequence[Sortie]) -> list[Route]:
    stations, pending = set(hops.group(0).tolist()), set(problem.pending.tolist())
    intact: list[Route] = []
    for sortie in reversed(earlier):
        route = tuple(problem.node.get(name or "", -1) for name in (sortie.start, *sortie.sensors, sortie.end))
        joins = route[-1] == (intact[-1][0] if intact else 0) and route[0] in stations
        if not joins or not pending.issuperset(route[1:-1]):
            break
        intact.append(route)
        pending.difference_update(route)
    fits = price_routes(problem, intact)[1] <= problem.vehicle.usable_j + ROUNDING_J
    kept = intact[: int(np.argmin([*fits, False]))][::-1]
    before = {problem.node.get(name) for sortie in earlier[: len(earlier) - len(kept)] for name in sortie.sensors}
    # Hops that led to the first kept sensor may lie behind the vehicle by now.
    charging = [index for index, route in enumerate(kept) if len(route) > 2]
    if not charging:
        return []
    on_plan = starts_full(problem) and problem.start in [route[0] for route in kept[: charging[0] + 1]]
    if on_plan or not before.isdisjoint(problem.pending.tolist()):
        return kept[charging[0] :]
    # The vehicle is off the plan, or already flying that first sortie: do not send it back to where that one began.
    return kept[charging[1] :] if len(charging) > 1 else []


def _order(problem: Problem, earlier: Sequence[Sortie], kept: set[int]) -> Ints:
    """The pending sensors that are not kept. One that `earlier` lacks follows the nearest that it has."""
    wanted = set(problem.pending.tolist()) - kept
    named = dict.fromkeys(problem.node.get(name, -1) for sortie in earlier for name in sortie.sensors)
    known = np.array([node for node in named if node in wanted], np.intp)
    new = _along_curve(problem, np.array(sorted(wanted.difference(named)), np.intp))
    if not len(known) or not len(new):
        return np.concatenate([known, new])
    place = np.zeros(len(problem.sites), np.intp)
    place[known] = np.arange(len(known))
    place[new] = place[nearest(problem, new, known, 1)[:, 0]]
    both: Ints = np.concatenate([known, new])
    return both[np.argsort(place[both], kind="stable")]


def _along_curve(problem: Problem, sensors: Ints) -> Ints:
    """In the order of a Hilbert curve, which keeps neighbours together at every scale."""
    if not len(sensors):
        return sensors
    points = np.array([problem.spots.x_m[sensors], problem.spots.y_m[sensors]])
    points -= points.min(axis=1, keepdims=True)
    x, y = (points / max(points.max(), 1.0) * (2**_CURVE_BITS - 1)).astype(np.int64)
    along = np.zeros(len(sensors), np.int64)
    for bit in reversed(range(_CURVE_BITS)):
        east, north = (x >> bit) & 1, (y >> bit) & 1
        along = 4 * along + ((3 * east) ^ north)
        x, y = np.where(north, [x, y], np.where(east, [~y, ~x], [y, x]))
    return sensors[np.argsort(along, kind="stable")]


def _tables(problem: Problem, hops: Hops, order: Ints, earlier: Sequence[Sortie], end: int) -> Approaches:
    """The sensors of `order` that can be charged on the way to `end`, in an order that can be flown.

    In wind a hop may be possible one way only, so the vehicle passes through groups of stations that it cannot return
    to. Each sensor goes with the first group that covers it.
    """
    first = int(np.argmin(hops.first_s + hops.shortest_s[:, end]))
    groups = [hops.group(at) for at in dict.fromkeys(int(hops.group(at)[0]) for at in (first, *hops.path(first, end)))]
    used = np.zeros((len(problem.sites), 2), np.intp) - 1
    for sortie in earlier:
        nodes = [problem.node[name] for name in sortie.sensors if name in problem.node]
        used[nodes] = problem.node.get(sortie.start or "", -1), problem.node.get(sortie.end, -1)
    tables, left_over = [], []
    for stations in groups:
        near = nearest(problem, order, stations, 2 if earlier else 4)
        before = np.where(np.isin(used[order], stations), used[order], near[:, :1])
        table = approaches(problem, order, stations, np.hstack([near, before]))
        covered = table.covered(problem.vehicle.usable_j)
        tables.append(table.take(covered))
        left_over.append(table.take(~covered))
        order = order[~covered]
    tables.insert(0, _on_the_way(problem, left_over[0].take(np.isin(left_over[0].sensors, order))))
    return Approaches._make(np.concatenate(columns) for columns in zip(*tables, strict=True))


def _on_the_way(problem: Problem, table: Approaches) -> Approaches:
    """Of sensors that no open station covers, those that the vehicle can still charge before its first landing."""
    rows: list[int] = []
    at, left_j = problem.start, problem.first_usable_j
    waiting = np.arange(0 if starts_full(problem) else len(table.sensors))
    while len(waiting):
        there_j = price(problem, at, table.sensors[waiting])[1]
        fits = there_j + table.back_j[waiting].min(axis=1) <= left_j
        if not fits.any():
            break
        rows.append(waiting[fits][0])
        at, left_j, waiting = table.sensors[rows[-1]], left_j - there_j[fits][0], waiting[fits][1:]
    return table.take(np.array(rows, np.intp))
