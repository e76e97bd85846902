"""Divides long charges into parts, so that the search chooses the amounts along with the routes.

This is a priori splitting for split deliveries. Each part is a node of its own, and the way from one part of a sensor
to another is free. Parts that end up in a row are one visit.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from planner.arrays import Floats
from planner.costs.legs import Costs
from planner.costs.problem import Problem
from planner.errors import InfeasibleError
from planner.model.cycle import Cycle, Sortie
from planner.model.network import MAX_SENSORS
from planner.model.vehicle import LEAST_PART
from planner.schemes.best.hops import Hops
from planner.schemes.best.landings import approaches, nearest
from planner.schemes.best.pricing import starts_full

# What is left after a sensor's whole sorties is halved again and again, at most so often.
_MOST_HALVINGS = 3
# As a share of the battery. A smaller part saves less than the stop for it costs.
_SMALLEST_PART = 0.06
# A part that nearly fills a sortie stays in one piece, since nothing would be flown beside it.
_NEARLY_FULL = 0.9
_ROUNDING_J = 1e-6

_Part = tuple[int, float]
"""A sensor's node, and a charge."""


def in_parts(problem: Problem, hops: Hops, earlier: Sequence[Sortie] = ()) -> tuple[Problem, Sequence[Sortie]]:
    """The problem to search, and an earlier plan in its terms. `hops` serve for both problems."""
    if not problem.splits or not len(problem.pending):
        return problem, earlier
    divider = _Divider(problem, hops)
    groups = [[part for visit in visits for part in divider.parts_of(*visit)] for visits in divider.visits(earlier)]
    if not starts_full(problem) and (first := next(filter(None, groups), None)):
        first[:1] = divider.cut_to_the_charge_in_hand(*first[0])
    planned = {node for group in groups for node, _ in group}
    new = [node for node in problem.pending.tolist() if node not in planned]
    groups.append([part for node in new for part in divider.parts_of(node, float(problem.due_j[node]))])
    divided = _PartsProblem(problem, [part for group in groups for part in group])
    names = iter(list(divided.node)[problem.station_count :])
    # A sortie whose sensors are all done keeps their ids, so that it is not taken for a hop.
    return divided, [
        replace(sortie, sensors=tuple(next(names) for _ in group) or sortie.sensors)
        for sortie, group in zip(earlier, groups, strict=False)
    ]


def most_in_one_sortie_j(problem: Problem, hops: Hops) -> Floats:
    """By node, the largest charge that a sortie of its own can bring; infinite if the sensor is not divided."""
    return _Divider(problem, hops).most_j if problem.splits else np.full(len(problem.sites), np.inf)


class _Divider:
    def __init__(self, problem: Problem, hops: Hops) -> None:
        self._problem, vehicle = problem, problem.vehicle
        self._rates_w = np.array([vehicle.charge_w(site) for site in problem.sites])
        self._second_j = problem.model.hovers(np.ones(len(self._rates_w)), self._rates_w).budget_j(vehicle)
        """By node, what a second of its hover takes of the battery."""
        self._back_j = np.full(len(self._rates_w), np.inf)
        self.most_j = self._most_in_one_sortie_j(hops)
        sorties = (problem.due_j[problem.pending] / self.most_j[problem.pending]).sum()
        if sorties > MAX_SENSORS:
            raise InfeasibleError(
                f"filling the sensors takes about {sorties:,.0f} sorties, and the limit is {MAX_SENSORS:,}; check "
                "their capacities and charger.power_w, or split the network"
            )

    def visits(self, earlier: Sequence[Sortie]) -> list[list[_Part]]:
        """For each of these sorties, what is now due to its sensors. A sensor's last visits are the ones still to fly.

        What a visit can no longer carry moves on to the next, and so does what is left of one that was cut short.
        """
        problem, pending = self._problem, set(self._problem.pending.tolist())
        stops: dict[int, list[tuple[int, int, float]]] = defaultdict(list)
        for index, sortie in enumerate(earlier):
            for place, name in enumerate(sortie.sensors):
                if (node := problem.node.get(name, -1)) in pending:
                    stops[node].append((index, place, sortie.charges_j[place] if sortie.charges_j else math.inf))
        found: list[dict[int, _Part]] = [{} for _ in earlier]
        for node, own in stops.items():
            ahead, left_j = [own.pop()], float(problem.due_j[node])
            while own and sum(stop[2] for stop in (*ahead, own[-1])) <= left_j + _ROUNDING_J:
                ahead.append(own.pop())
            while ahead:
                index, place, _ = ahead.pop()
                charge_j = left_j
                if ahead:
                    charge_j = min(left_j - sum(stop[2] for stop in ahead), float(self.most_j[node]))
                found[index][place], left_j = (node, charge_j), left_j - charge_j
        return [[visits[place] for place in sorted(visits)] for visits in found]

    def parts_of(self, node: int, charge_j: float) -> list[_Part]:
        """As many whole sorties as it takes, and the rest in halves. All but the last are of whole seconds."""
        most_j, rate_w = float(self.most_j[node]), float(self._rates_w[node])
        if most_j == math.inf:
            return [(node, charge_j)]
        parts_j = [most_j] * max(0, math.ceil((charge_j - _ROUNDING_J) / most_j) - 1)
        left_j = charge_j - sum(parts_j)
        smallest_s = max(1.0, _SMALLEST_PART * self._problem.vehicle.usable_j / self._second_j[node])
        for _ in range(0 if left_j > _NEARLY_FULL * most_j else _MOST_HALVINGS):
            if (half_s := math.floor(left_j / rate_w / 2)) >= smallest_s:
                parts_j.append(half_s * rate_w)
                left_j -= parts_j[-1]
        return [(node, part_j) for part_j in (*parts_j, left_j)]

    def cut_to_the_charge_in_hand(self, node: int, charge_j: float) -> list[_Part]:
        """The vehicle's next part, in two if only some of it fits before the next landing."""
        problem, vehicle = self._problem, self._problem.vehicle
        there_j = float(problem.legs(problem.start, node).budget_j(vehicle))
        spare_j = problem.first_usable_j - there_j - self._back_j[node]
        if spare_j < LEAST_PART * vehicle.usable_j:
            return [(node, charge_j)]
        fits_j = math.floor(spare_j / self._second_j[node]) * float(self._rates_w[node])
        return (
            [(node, fits_j), (node, charge_j - fits_j)] if 0 < fits_j < charge_j - _ROUNDING_J else [(node, charge_j)]
        )

    def _most_in_one_sortie_j(self, hops: Hops) -> Floats:
        """By node; infinite for a sensor out of reach, which is not divided.

        In wind the vehicle may pass through groups of stations that it cannot return to. A part fits from each group
        that has its sensor in reach.
        """
        problem, light = self._problem, self._problem.lightest()
        sensors, usable_j = problem.pending, problem.vehicle.usable_j
        least_j = light.hovers.budget_j(problem.vehicle)[sensors]
        most_j = np.full(len(self._rates_w), np.inf)
        ahead = np.flatnonzero(np.isfinite(hops.first_s[:, None] + hops.shortest_s).any(axis=0))
        while len(ahead):
            stations = hops.group(int(ahead[0]))
            ahead = np.setdiff1d(ahead, stations)
            table = approaches(light, sensors, stations, nearest(problem, sensors, stations, 2))
            covered = table.covered(usable_j)
            nodes, back_j = sensors[covered], table.back_j[covered].min(axis=1)
            spare_j = usable_j - table.out_j[covered].min(axis=1) - back_j + least_j[covered]
            fits_j = np.floor(spare_j / self._second_j[nodes]) * self._rates_w[nodes]
            most_j[nodes] = np.minimum(most_j[nodes], np.maximum(fits_j, light.due_j[nodes]))
            self._back_j[nodes] = np.minimum(self._back_j[nodes], back_j)
        return most_j


class _PartsProblem(Problem):
    """Nodes are the stations, the parts, and last the vehicle if it starts in the air."""

    def __init__(self, whole: Problem, parts: Sequence[_Part]) -> None:
        vars(self).update(vars(whole))
        count, self._whole, self.splits = whole.station_count, whole, False
        own = [*range(count), *(node for node, _ in parts)]
        self.sites = tuple(whole.sites[node] for node in own)
        # No id has a line break, so these names are no site's.
        self.node = {site.id if at < count else f"{site.id}\n{at}": at for at, site in enumerate(self.sites)}
        self.pending = np.arange(count, len(own))
        if whole.start >= count:
            self.start = len(own)
            own.append(whole.start)
        self._own = np.array(own, np.intp)
        """By node, the node in the whole problem."""
        self.spots = whole.spots.take(self._own)
        self._owe([0.0] * count + [charge_j for _, charge_j in parts])

    def legs(self, a: ArrayLike, b: ArrayLike) -> Costs:
        tails, heads = np.broadcast_arrays(self._own[np.asarray(a, np.intp)], self._own[np.asarray(b, np.intp)])
        count = len(self._whole.spots.x_m)
        pairs, where = np.unique(tails * count + heads, return_inverse=True)
        tail, head = np.divmod(pairs, count)
        costs = np.where((tail == head) & (head >= self.station_count), 0.0, self._whole.legs(tail, head))
        return Costs(*costs[:, where.reshape(tails.shape)])

    def cycle(
        self, walk: Sequence[int], solver: Mapping[str, str | int | float], charges_j: Sequence[float] = ()
    ) -> Cycle:
        """As a cycle of the whole problem. A sensor with a part that is left out is listed as unreachable."""
        stops, visits_j = [int(self._own[walk[0]])], list[float]()
        for part in walk[1:]:
            node, charge_j = int(self._own[part]), float(self.due_j[part])
            if charge_j and node == stops[-1]:
                visits_j[-1] += charge_j
            else:
                stops.append(node)
                visits_j += [charge_j] if charge_j else []
        left_out = np.unique(self._own[np.setdiff1d(self.pending, walk)]).tolist()
        cycle = self._whole.cycle(stops, solver, charges_j or visits_j)
        return replace(cycle, unreachable=tuple(self._whole.sites[node].id for node in left_out))
