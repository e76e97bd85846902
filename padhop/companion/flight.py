"""The mission in the air: its items, and the energy that each should have cost."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from mavlink_export.autopilots.audit import Demands
from mavlink_export.autopilots.base import Autopilot
from mavlink_export.codec import mav
from mavlink_export.missions.build import Stage, Step, sortie_steps
from padhop.companion.known.hover import Hover
from padhop.companion.known.pack import Pack
from padhop.state.memory import Itinerary
from planner.costs.problem import RoutedProblem
from planner.model.conditions import Conditions
from planner.model.cycle import Cycle, Situation
from planner.model.network import Site
from planner.model.paths import Paths, Spots, Waypoint


class Flight:
    """An itinerary with its mission items, priced under given conditions."""

    def __init__(
        self, itinerary: Itinerary, cycle: Cycle, conditions: Conditions, closed: frozenset[str], autopilot: Autopilot
    ) -> None:
        now = Situation(x_m=0, y_m=0, energy_j=cycle.vehicle.battery_j, station=itinerary.home, closed=closed)
        if isinstance(itinerary.start, Waypoint):
            now = replace(now, station=None, **itinerary.start._asdict())
        self.problem = problem = RoutedProblem(cycle.network, cycle.vehicle, conditions, now)
        self.nodes = [problem.start, *(problem.node[name] for name in (*itinerary.sensors, itinerary.end))]
        problem.keep_all(self.nodes, itinerary.waypoints)
        self.itinerary = replace(
            itinerary, waypoints=tuple(tuple(problem.waypoints(*leg)) for leg in pairwise(self.nodes))
        )
        problem.keep_all(self.nodes, self.itinerary.waypoints)
        self.home = problem.node[itinerary.home]
        self.home_altitude_m = float(problem.spots.ground_m[self.home])
        self.steps = sortie_steps(problem, self.nodes, autopilot, self.home, itinerary.charges_j)
        self._held = self._hover_above_the_station() if itinerary.hover_s else None
        charges_j, height_m = (
            itinerary.charges_j or problem.due_j[self.nodes[1:]].tolist(),
            cycle.vehicle.hover_height_m,
        )
        self.hovers = [
            Hover(itinerary.sensors[step.leg], step.target, height_m, step.item.params[0], charges_j[step.leg])
            for step in self.steps
            if step.item.command == mav.MAV_CMD_NAV_LOITER_TIME
        ]
        first = problem.spots.take(problem.start)
        self._points = [Waypoint(float(first.x_m), float(first.y_m), float(first.altitude_m))]
        self._points += [step.target for step in self.steps]
        self._lengths_m = [math.dist(*pair) for pair in pairwise(self._points)]
        self._ramp_m = cycle.vehicle.speed_mps**2 / (2 * (cycle.vehicle.acceleration_mps2 or math.inf))
        self._spent_j, self._escape_j = self._price()

    @property
    def total_j(self) -> float:
        return self._spent_j[-1]

    def step(self, item: int | None) -> Step | None:
        """The step that an item of the autopilot's list is, if it belongs to this flight."""
        index = -1 if item is None else item - self.itinerary.first_item
        return self.steps[index] if 0 <= index < len(self.steps) else None

    def is_a_hover(self, item: int) -> bool:
        index = item - self.itinerary.first_item
        return index == self._held or self.steps[index].item.command == mav.MAV_CMD_NAV_LOITER_TIME

    def spent_j(self, item: int, where: Waypoint, on_item_s: float = 0.0) -> float:
        """The energy that the plan has used by here, after so long on this item."""
        index = item - self.itinerary.first_item
        before_j, after_j = self._spent_j[index : index + 2]
        if self.is_a_hover(item):
            share_left = max(0.0, 1 - on_item_s / self.steps[index].item.params[0])
        else:
            share_left = self._share_left(index, where, 0)
        return after_j - (after_j - before_j) * share_left

    def after_j(self, item: int) -> float:
        """The energy that the plan uses once this item is done."""
        return self.total_j - self._spent_j[item - self.itinerary.first_item + 1]

    def off_course_m(self, item: int, where: Waypoint) -> float:
        """The level distance from the segment that leads to this item."""
        index = item - self.itinerary.first_item
        (ax, ay, _), (bx, by, _) = self._points[index : index + 2]
        along = ((where.x_m - ax) * (bx - ax) + (where.y_m - ay) * (by - ay)) / max(
            math.hypot(bx - ax, by - ay) ** 2, 1
        )
        along = min(1.0, max(0.0, along))
        return math.hypot(ax + along * (bx - ax) - where.x_m, ay + along * (by - ay) - where.y_m)

    @property
    def item_total(self) -> int:
        """How long the autopilot's list is, up to this flight's landing."""
        return self.itinerary.first_item + len(self.steps)

    def is_at_full_speed(self, item: int, where: Waypoint) -> bool:
        """Whether it is cruising well clear of both waypoints. Only then, and in a hover, is `spent_j` exact."""
        index = item - self.itinerary.first_item
        clear = all(math.dist(where, end) > 2 * self._ramp_m for end in self._points[index : index + 2])
        return self.steps[index].stage is Stage.CRUISE and clear

    def escape_j(self, item: int) -> float:
        """What the plan would use in all, if it made for the nearest station after the stop that it is heading for."""
        return self._escape_j[self.steps[item - self.itinerary.first_item].leg]

    def ahead(self, item: int, where: Waypoint, distance_m: float) -> Waypoint:
        """The point on the present segment that far ahead, or its end."""
        index = item - self.itinerary.first_item
        share = self._share_left(index, where, distance_m)
        return Waypoint(*(b + (a - b) * share for a, b in zip(*self._points[index : index + 2], strict=True)))

    def lowest_m(self, item: int) -> float:
        """The lower end of the segment that leads to this item."""
        index = item - self.itinerary.first_item
        return min(point.altitude_m for point in self._points[index : index + 2])

    def landing_j(self, height_m: float) -> float:
        """What it takes to land from so far above a station."""
        vehicle = self.problem.vehicle
        return (
            vehicle.landing_j + max(0.0, height_m - vehicle.takeoff_height_m) / vehicle.descent_mps * vehicle.descent_w
        )

    def nearest_site(self, where: Waypoint) -> tuple[Site, float]:
        """It and the elevation of its ground."""
        spots, count = self.problem.spots, len(self.problem.sites)
        node = int(np.hypot(spots.x_m[:count] - where.x_m, spots.y_m[:count] - where.y_m).argmin())
        return self.problem.sites[node], float(spots.ground_m[node])

    def to_nearest_station_s(self, where: Waypoint) -> float:
        """In a straight line, in calm air."""
        sites = (self.problem.sites[node] for node in self.problem.open_stations)
        nearest_m = min((site.distance_m(where.x_m, where.y_m) for site in sites), default=math.inf)
        return nearest_m / self.problem.vehicle.speed_mps

    def _hover_above_the_station(self) -> int:
        """Returns the index of the step that holds."""
        index = max(index for index, step in enumerate(self.steps) if step.stage is Stage.CRUISE)
        item = self.steps[index].item
        item = replace(item, params=(self.itinerary.hover_s, *item.params[1:]))
        self.steps[index] = replace(self.steps[index], item=item)
        return index

    def _share_left(self, index: int, where: Waypoint, ahead_m: float) -> float:
        left_m = math.dist(where, self._points[index + 1]) - ahead_m
        return min(1.0, max(0.0, left_m / max(self._lengths_m[index], 1e-9)))

    def _price(self) -> tuple[list[float], list[float]]:
        """Spread each leg's energy over its steps, by what the cost model says of its climb, cruise and descent."""
        problem, model = self.problem, self.problem.model
        a, b = problem.spots.take(self.nodes[:-1]), problem.spots.take(self.nodes[1:])
        ways, paths = self.itinerary.waypoints, Paths.of(self.itinerary.waypoints)
        over_a, over_b = _lifted(a, [way[0] for way in ways]), _lifted(b, [way[-1] for way in ways])
        whole_j = model.legs_along(a, b, paths).energy_j
        hover_j = problem.hovers_along(self.nodes[1:], self.itinerary.charges_j).energy_j
        cruise_j = np.minimum(model.legs_along(over_a, over_b, paths).energy_j, whole_j)
        depart_j = np.clip(model.legs_along(a, over_b, paths).energy_j - cruise_j, 0, whole_j - cruise_j)
        arrive_j = whole_j - depart_j - cruise_j
        # Gathering speed and stopping belong to the ends, so that what is left of a cruise is even along it.
        vehicle = problem.vehicle
        ramp_j = np.minimum(vehicle.power.hover_w * self._ramp_m / vehicle.speed_mps, cruise_j / 4)
        settle_j = np.minimum(vehicle.power.hover_w * vehicle.settle_s, cruise_j / 4)
        stages_j = np.array(
            [depart_j + ramp_j, cruise_j - 2 * ramp_j - settle_j, arrive_j + ramp_j + settle_j, hover_j]
        ).T

        members: dict[tuple[int, Stage], list[int]] = {}
        for index, step in enumerate(self.steps):
            # Switching the charger takes no time.
            if step.item.has_position:
                members.setdefault((step.leg, step.stage), []).append(index)
        step_j, lengths_m = np.zeros(len(self.steps)), np.array(self._lengths_m) + 1e-9
        for leg, energies_j in enumerate(stages_j):
            for stage, energy_j in zip(Stage, energies_j, strict=True):
                # Where the hover is at cruise height, nothing lies between it and the cruise.
                indices = members.get((leg, stage)) or members.get((leg - (stage is Stage.DEPART), Stage.HOVER), [])
                step_j[indices] += energy_j * lengths_m[indices] / lengths_m[indices].sum()

        escape_j = np.cumsum(whole_j + hover_j)
        if self._held is not None:
            held_j = float(model.hovers(np.array(self.itinerary.hover_s), np.array(0.0)).energy_j)
            step_j[self._held] += held_j
            escape_j += held_j
        if self.itinerary.sensors:
            sensors = np.array(self.nodes[1:-1])[:, None]
            escape_j[:-1] += problem.legs(sensors, problem.open_stations).energy_j.min(axis=1, initial=np.inf)
        return [0.0, *np.cumsum(step_j).tolist()], escape_j.tolist()


def demands_of(flights: Sequence[Flight], plan: Cycle, pack: Pack) -> Demands:
    """What these flights of a plan ask of the vehicle's parameters."""
    heights_m, distances_m, zones = [0.0], [0.0], plan.conditions.zones
    for flight in flights:
        home = flight.problem.sites[flight.home]
        heights_m += [step.target.altitude_m - flight.home_altitude_m for step in flight.steps]
        if (return_m := plan.vehicle.return_height_m) is not None:
            stations_m = flight.problem.spots.ground_m[flight.problem.open_stations]
            heights_m += [float(ground_m) + return_m - flight.home_altitude_m for ground_m in stations_m]
        distances_m += [home.distance_m(step.target.x_m, step.target.y_m) for step in flight.steps]
    return Demands(
        vehicle=plan.vehicle,
        farthest_m=max(distances_m),
        highest_m=max(heights_m),
        longest_s=max((sortie.time_s for sortie in plan.sorties), default=0),
        has_zones=zones is not None,
        inclusions=sum(zone.inclusion for zone in zones.areas) if zones else 0,
        cells=pack.cells,
        packs=pack.reading.ids if pack.reading else (),
    )


def _lifted(spots: Spots, to: list[Waypoint]) -> Spots:
    return spots._replace(altitude_m=np.array([point.altitude_m for point in to]), landed=np.zeros(len(to), bool))
