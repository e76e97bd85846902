"""A network, a vehicle and conditions as numbered nodes: what a scheme searches over."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice, pairwise
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from planner.arrays import Floats, Ints, length
from planner.costs.charges import charged, taper_knees, taper_s
from planner.costs.legs import Costs, LegModel
from planner.costs.sites import ground_under, positions_m, require_allowed, require_room
from planner.errors import InputError, listed
from planner.model.conditions import Conditions
from planner.model.cycle import Cycle, Situation, Sortie
from planner.model.network import Kind, Network
from planner.model.paths import Cruise, Paths, Spots, Waypoint, joins
from planner.model.vehicle import Vehicle


class Problem:
    """Nodes are the base (0), the PADs, the sensors, and last the vehicle itself if it starts in the air.

    A scheme returns a *walk*: the nodes in flying order, from `start` to the last landing. A sortie fits when the
    `budget_j()` of its legs and hovers is at most `vehicle.usable_j` (`first_usable_j` for the first). It adds to
    the delay the `delay_s()` of those legs and hovers, `vehicle.recharge_fixed_s`, and with a charge curve the
    `taper_s()` of its energy.

    If it `splits`, a sensor's charge may be brought in several visits. `whole_visits` rules that out.
    """

    def __init__(
        self,
        network: Network,
        vehicle: Vehicle,
        conditions: Conditions | None = None,
        situation: Situation | None = None,
        *,
        whole_visits: bool = False,
    ) -> None:
        self.splits = vehicle.power_w is not None and not whole_visits
        self.network = network
        self.vehicle = vehicle
        self.conditions = conditions or Conditions()
        self.situation = situation
        self.model = LegModel(vehicle, self.conditions)
        self.knees = taper_knees(vehicle)
        self.sites = (network.base, *network.stations[1:], *network.sensors)
        self.station_count = len(network.stations)
        self.node = {site.id: index for index, site in enumerate(self.sites)}

        is_station = np.arange(len(self.sites)) < self.station_count
        terrain, zones = self.conditions.terrain, self.conditions.zones
        if terrain is not None:
            require_room(vehicle, terrain)
        if zones is not None:
            require_allowed(self.sites, zones)
        self.spots = self.model.spots(*positions_m(self.sites), ground_under(self.sites, vehicle, terrain), is_station)
        self.start = 0
        self.first_usable_j = vehicle.usable_j
        if situation is not None:
            self._start_from(situation)

        left_out = situation.done | situation.closed if situation else frozenset()
        wanted = np.array([site.id not in left_out for site in self.sites])
        self.open_stations: Ints = np.flatnonzero(wanted & is_station)
        self.pending: Ints = np.flatnonzero(wanted & ~is_station)
        self._owe(self._dues_j())

    def only(self, sensors: Sequence[int]) -> Self:
        """The same problem, in which only these sensors are to be charged."""
        smaller = copy.copy(self)
        smaller.pending = np.array(sorted(sensors), np.intp)
        return smaller

    def starting_from(self, now: Situation) -> Self:
        """A whole cycle's problem, from a situation on a station in which none is closed."""
        rest = self.only([node for node in self.pending.tolist() if self.sites[node].id not in now.done])
        rest.situation = now
        rest._start_from(now)
        rest._owe_only([self.node[name] for name in now.due_j], list(now.due_j.values()))
        return rest

    def lightest(self) -> Self:
        """The same problem with only the least part due to each pending sensor, which shows what is in reach."""
        if not self.splits:
            return self
        light = copy.copy(self)
        nodes = self.pending.tolist()
        light._owe_only(nodes, [self.vehicle.least_part_j(self.sites[node], self.due_j.item(node)) for node in nodes])
        return light

    def hovers_along(self, nodes: ArrayLike, charges_j: Sequence[float] = ()) -> Costs:
        """The hover at each of these nodes. `charges_j` go to the sensors among them, in place of all that is due."""
        nodes = np.asarray(nodes, np.intp)
        if not charges_j:
            return Costs(*np.array(self.hovers)[:, nodes])
        given_j = np.zeros(len(nodes))
        given_j[(nodes >= self.station_count) & (nodes < len(self.sites))] = charges_j
        return self._hovers(nodes, given_j)

    def legs(self, a: ArrayLike, b: ArrayLike) -> Costs:
        """Costs from nodes `a` to nodes `b`. The shapes broadcast, so `a[:, None], b` gives a matrix."""
        return self.model.legs(self.spots.take(a), self.spots.take(b))

    def waypoints(self, a: int, b: int) -> list[Waypoint]:
        """The cruise of one leg, from straight above `a` to straight above `b`."""
        return self.model.waypoints(self.spots.take(a), self.spots.take(b))

    def paths(self, a: ArrayLike, b: ArrayLike) -> Paths:
        """The cruises of many legs."""
        return self.model.paths(self.spots.take(a), self.spots.take(b))

    def legs_of(self, sorties: Sequence[Sortie]) -> tuple[Ints, Ints, Ints]:
        """Every leg of some sorties: the index of its sortie, and the nodes at its start and its end."""
        legs = [(index, *leg) for index, sortie in enumerate(sorties) for leg in pairwise(self.nodes(sortie))]
        sortie_of, starts, ends = np.array(legs, np.intp).reshape(-1, 3).T
        return sortie_of, starts, ends

    def delay_s(self, costs: Costs) -> Floats:
        """What legs or hovers add to the delay: their own time, and the time to put their energy back."""
        if self.vehicle.recharge_s_per_j == 0:
            return costs.time_s
        return costs.time_s + self.vehicle.recharge_s_per_j * costs.energy_j

    def taper_s(self, energy_j: Floats | float) -> Floats:
        return taper_s(self.knees, energy_j)

    def nodes(self, sortie: Sortie) -> list[int]:
        """A sortie's nodes, both ends included."""
        first = self.start if sortie.start is None else self.node[sortie.start]
        return [first, *(self.node[name] for name in (*sortie.sensors, sortie.end))]

    def cycle(
        self, walk: Sequence[int], solver: Mapping[str, str | int | float], charges_j: Sequence[float] = ()
    ) -> Cycle:
        """Price a walk, whose visits bring these charges or else all that is due.

        Pending sensors that it leaves out are listed as unreachable.
        """
        nodes = np.asarray(walk, np.intp)
        steps = np.array(self.legs(nodes[:-1], nodes[1:])) + np.array(self.hovers_along(nodes[1:], charges_j))
        if not charges_j and self.vehicle.power_w is not None:
            charges_j = self.due_j[nodes[1:][nodes[1:] >= self.station_count]].tolist()
        amounts_j = iter(charges_j)
        cruises = self.paths(nodes[:-1], nodes[1:]).cruises()
        landings = [0, *(np.flatnonzero(nodes[1:] < self.station_count) + 1).tolist()]
        sorties = []
        for first, last in pairwise(landings):
            time_s, energy_j, worst_energy_j, distance_m = steps[:, first:last].sum(axis=1).tolist()
            sorties.append(
                Sortie(
                    start=self.sites[nodes[first]].id if nodes[first] < self.station_count else None,
                    end=self.sites[nodes[last]].id,
                    sensors=tuple(self.sites[node].id for node in nodes[first + 1 : last]),
                    energy_j=energy_j,
                    time_s=time_s,
                    worst_energy_j=worst_energy_j,
                    distance_m=distance_m,
                    recharge_s=0.0,
                    waypoints=tuple(cruises[first:last]),
                    charges_j=tuple(islice(amounts_j, last - first - 1)),
                )
            )
        recharged = charged(sorties, self.vehicle, self.situation)
        visited = set(nodes.tolist())
        cycle = Cycle(
            network=self.network,
            vehicle=self.vehicle,
            conditions=self.conditions,
            sorties=recharged,
            delay_s=sum(sortie.time_s + sortie.recharge_s for sortie in recharged),
            situation=self.situation,
            unreachable=tuple(self.sites[node].id for node in self.pending.tolist() if node not in visited),
            solver=solver,
        )
        return replace(cycle, delay_s=cycle.delay_s + cycle.first_recharge_s)

    def _dues_j(self) -> list[float]:
        less_j = self.situation.due_j if self.situation else {}
        return [less_j.get(site.id) or self.vehicle.capacity_j(site) for site in self.sites]

    def _owe(self, dues_j: Sequence[float]) -> None:
        """`dues_j` is by site. Those of the stations are left out."""
        self.due_j: Floats = np.zeros(len(self.spots.x_m))
        self.due_j[self.station_count : len(self.sites)] = dues_j[self.station_count :]
        self.hovers = self._hovers(np.arange(len(self.due_j)), self.due_j)
        """By node, like `due_j`; zero except at sensors."""

    def _owe_only(self, nodes: Sequence[int], dues_j: Sequence[float]) -> None:
        """Change what some sensors are due. A copy of the problem keeps its own."""
        self.due_j, hovers = self.due_j.copy(), np.array(self.hovers)
        self.due_j[nodes], hovers[:, nodes] = dues_j, self._hovers(np.array(nodes, np.intp), np.array(dues_j, float))
        self.hovers = Costs(*hovers)

    def _hovers(self, nodes: Ints, charges_j: Floats) -> Costs:
        visits = zip(nodes.tolist(), charges_j.tolist(), strict=True)
        times_s = [charge_j and self.vehicle.hover_time_s(self.sites[node], charge_j) for node, charge_j in visits]
        return self.model.hovers(np.array(times_s, float), charges_j)

    def _start_from(self, now: Situation) -> None:
        stations = {name for name in (*now.closed, now.station, now.home) if name is not None}
        for what, names, is_sensor in (("sensors", {*now.done, *now.due_j}, True), ("stations", stations, False)):
            known = {site.id for site in self.sites if (site.kind is Kind.SENSOR) == is_sensor}
            if strangers := sorted(names - known):
                raise InputError(f"these are not {what} of the network: {listed(strangers)}")
        if now.due_j and self.vehicle.power_w is None:
            raise InputError(f"profile {self.vehicle.name} brings only full charges; give it a charger.power_w")
        for name, due_j in now.due_j.items():
            if due_j > (capacity_j := self.vehicle.capacity_j(self.network.by_id[name])):
                raise InputError(f"sensor {name} is due {due_j:,.0f} J, but holds only {capacity_j:,.0f} J")
        if now.energy_j > self.vehicle.battery_j:
            raise InputError(
                f"the energy left is {now.energy_j:,.0f} J, but the battery holds {self.vehicle.battery_j:,.0f} J"
            )
        if not now.recharges_first:
            self.first_usable_j = now.energy_j - self.vehicle.reserve_j
        if now.station is not None:
            self.start = self.node[now.station]
            return
        self.start = len(self.sites)
        terrain, cruise_m = self.conditions.terrain, self.vehicle.cruise_height_m
        ground_m = np.nan if terrain is None else float(terrain.ground_m(now.x_m, now.y_m))
        if np.isnan(ground_m):
            ground_m = self.spots.ground_m[np.argmin(length(self.spots.x_m - now.x_m, self.spots.y_m - now.y_m))]
            # The ground here is unknown. An altitude above cruise height means that the leg had higher ground to clear.
            ground_m = ground_m if now.altitude_m is None else max(ground_m, now.altitude_m - cruise_m)
        altitude_m = ground_m + cruise_m if now.altitude_m is None else now.altitude_m
        here = (now.x_m, now.y_m, ground_m, altitude_m, False)
        self.spots = Spots(*(np.append(column, value) for column, value in zip(self.spots, here, strict=True)))


class RoutedProblem(Problem):
    """A problem in which some legs already have their waypoints. The router is asked only about the others."""

    @cached_property
    def _kept(self) -> dict[tuple[int, int], Cruise]:
        return {}

    def keep(self, a: int, b: int, cruise: Cruise) -> None:
        """Fly a -> b along these waypoints, unless that leg has some already, or they do not lead from a to b."""
        x_m, y_m = self.spots.x_m, self.spots.y_m
        if joins(cruise, (x_m[a], y_m[a]), (x_m[b], y_m[b])):
            self._kept.setdefault((a, b), cruise)

    def keep_all(self, nodes: Sequence[int], cruises: Sequence[Cruise]) -> None:
        """`keep` each leg between these nodes."""
        for (a, b), cruise in zip(pairwise(nodes), cruises, strict=False):
            self.keep(a, b, cruise)

    def legs(self, a: ArrayLike, b: ArrayLike) -> Costs:
        if not any(leg in self._kept for leg in _pairs(a, b)):
            return super().legs(a, b)
        return self.model.legs_along(self.spots.take(a), self.spots.take(b), self.paths(a, b))

    def waypoints(self, a: int, b: int) -> list[Waypoint]:
        return list(self._kept.get((a, b), ())) or super().waypoints(a, b)

    def paths(self, a: ArrayLike, b: ArrayLike) -> Paths:
        legs = _pairs(a, b)
        new = [leg for leg in legs if leg not in self._kept]
        found = iter(super().paths(*zip(*new, strict=True)).cruises() if new else ())
        return Paths.of([self._kept.get(leg) or next(found) for leg in legs])


def problem_of(cycle: Cycle) -> RoutedProblem:
    """The problem that a cycle answers, with the cycle's own waypoints for the legs that it flies."""
    problem = RoutedProblem(cycle.network, cycle.vehicle, cycle.conditions, cycle.situation)
    for sortie in cycle.sorties:
        problem.keep_all(problem.nodes(sortie), sortie.waypoints)
    return problem


def _pairs(a: ArrayLike, b: ArrayLike) -> list[tuple[int, int]]:
    starts, ends = np.broadcast_arrays(a, b)
    return list(zip(starts.ravel().tolist(), ends.ravel().tolist(), strict=True))
