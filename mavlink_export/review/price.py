"""Cutting a followed flight into the cost model's legs (up, across, down, and a stop), and pricing them."""

from dataclasses import dataclass, field, replace

import numpy as np

from mavlink_export.missions.build import STOP_S
from mavlink_export.review.follow import FollowedFlight, FollowedItem
from mavlink_export.review.ground import KnownGround
from planner.costs.legs import Costs, LegModel
from planner.costs.problem import Problem
from planner.model.network import Site
from planner.model.paths import Paths, Spots, Waypoint


@dataclass
class _Leg:
    """From `start` straight up or down to the first point of `cruise`, along it, and straight up or down to `end`."""

    start: Waypoint
    cruise: list[Waypoint]
    end: Waypoint
    speed_mps: float
    charger_on: bool = False
    stopped: bool = False

    def takes(self, step: FollowedItem) -> bool:
        """Add a step, if it goes on with this leg."""
        rise_m, dropped_m = step.to.altitude_m - self.end.altitude_m, self.end.altitude_m - self.cruise[-1].altitude_m
        has_crossed = len(self.cruise) > 1
        if step.to[:2] != self.end[:2]:
            if dropped_m or (has_crossed and (self.stopped or step.speed_mps != self.speed_mps)):
                return False
            self.cruise.append(step.to)
            self.speed_mps = step.speed_mps
        elif not (has_crossed or dropped_m) and rise_m * (self.end.altitude_m - self.start.altitude_m) >= 0:
            self.cruise[0] = step.to
        elif rise_m * dropped_m < 0:
            return False
        self.end, self.stopped = step.to, False
        self.charger_on |= step.charger_on
        return True


@dataclass
class Price:
    """`charged` are the sensors over which the charger is on: for their full time, unless the profile brings parts."""

    costs: Costs
    charged: list[Site] = field(default_factory=list)


def price(flight: FollowedFlight, problem: Problem, ground: KnownGround) -> Price:
    vehicle, total, charged = problem.vehicle, np.zeros(4), list[Site]()
    legs: list[_Leg] = []
    at, has_waited = flight.start, False
    for step in flight.steps:
        if step.to != at and not (legs and not has_waited and legs[-1].takes(step)):
            legs.append(_Leg(at, [at], at, step.speed_mps))
            legs[-1].takes(step)
        has_waited, at = has_waited and step.to == at, step.to
        if not step.wait_s:
            continue
        # A leg's settling includes the short hold with which our own missions stop.
        wait_s = max(0.0, step.wait_s - STOP_S) if step.is_hold else step.wait_s
        has_waited |= wait_s > 0
        if legs:
            legs[-1].stopped = True
        given_j = step.wait_s * vehicle.charger_w if step.charger_on else 0.0
        if step.charger_on and (sensor := _served(step, ground, problem, charged)):
            given_j = vehicle.capacity_j(sensor) * step.wait_s / vehicle.hover_time_s(sensor)
            charged.append(sensor)
        total += problem.model.hovers(np.array(wait_s), np.array(given_j))
    for number, leg in enumerate(legs, 1):
        on_the_ground = (number == 1 and not flight.starts_in_the_air, number == len(legs) and flight.lands)
        costs = _leg_costs(leg, problem, ground, *on_the_ground)
        total += costs
        total += problem.model.hovers(np.array(0.0), costs.time_s * vehicle.charger_w * leg.charger_on)
    return Price(Costs(*total), charged)


def _served(step: FollowedItem, ground: KnownGround, problem: Problem, charged: list[Site]) -> Site | None:
    """The sensor that a wait with the charger on is for. Of several in one place, it is the one that it fits best."""
    vehicle = problem.vehicle
    in_reach = [
        sensor
        for sensor in ground.sensors_under(step.to.x_m, step.to.y_m)
        if sensor not in charged and abs(step.to.altitude_m - ground.of_site_m(sensor) - vehicle.hover_height_m) <= 1
    ]
    filled = [sensor for sensor in in_reach if vehicle.hover_time_s(sensor) <= step.wait_s]
    return max(filled, key=vehicle.hover_time_s, default=in_reach[0] if in_reach and vehicle.power_w else None)


def _leg_costs(leg: _Leg, problem: Problem, ground: KnownGround, takes_off: bool, lands: bool) -> Costs:
    model = problem.model
    if leg.speed_mps != model.vehicle.speed_mps:
        model = LegModel(replace(model.vehicle, speed_mps=leg.speed_mps), model.conditions)
    a, b = (
        Spots(*map(np.array, (end.x_m, end.y_m, ground.at_m(end.x_m, end.y_m), end.altitude_m, landed)))
        for end, landed in ((leg.start, takes_off), (leg.end, lands))
    )
    cruise = leg.cruise if len(leg.cruise) > 1 else leg.cruise * 2
    return model.legs_along(a, b, Paths(np.array([len(cruise)]), np.array(cruise)))
