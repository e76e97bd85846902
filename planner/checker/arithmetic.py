"""What a leg, a hover and a recharge cost, worked out a second time.

This follows the manual's page on the cost model, one waypoint at a time and in plain floats. It takes only numbers from
the profile and the conditions, and calls nothing in `planner.costs`, so that a mistake there is not repeated here. A
deliberate change to the model has to be made in both places.
"""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple

from planner.model.conditions import Conditions, Wind
from planner.model.network import Site
from planner.model.paths import Cruise, Waypoint
from planner.model.power import MeasuredPower, RotorPower
from planner.model.vehicle import Vehicle

_CORNER_RADIUS_M = 3.0
_MISSION_HOLD_S = 1.0
# A segment that goes straight up or down counts as this long over the ground, so that it has a direction and a speed.
_SHORTEST_M = 1e-9


class Stop(NamedTuple):
    """One end of a leg: a station, the hover over a sensor, or the point at which a vehicle in the air starts."""

    x_m: float
    y_m: float
    ground_m: float
    altitude_m: float
    landed: bool


class Cost(NamedTuple):
    time_s: float
    energy_j: float
    worst_energy_j: float
    distance_m: float


class _Segment(NamedTuple):
    """`heading` is a unit vector, and `speed_mps` is the ground speed that the autopilot aims for."""

    distance_m: float
    speed_mps: float
    heading: tuple[float, float, float]


class Calculator:
    """The costs of one vehicle in one wind, which must be weaker than its highest airspeed."""

    def __init__(self, vehicle: Vehicle, conditions: Conditions) -> None:
        wind = conditions.wind or Wind(0, 0)
        self._vehicle, self._factor, self._gust_mps = vehicle, conditions.drain_factor, wind.uncertainty_mps
        towards = math.radians(wind.from_deg + 180)
        self._wind_mps = wind.speed_mps * math.sin(towards), wind.speed_mps * math.cos(towards)
        self._calm_hover_w = _power_w(vehicle.power, 0)
        # Holding still in wind is flight at that airspeed, and never counts as cheaper than a hover in calm air.
        self._hover_w = max(self._calm_hover_w, _power_w(vehicle.power, wind.speed_mps))
        gusty_w = self._most_power_w(max(0.0, wind.speed_mps - self._gust_mps), wind.speed_mps + self._gust_mps)
        self._worst_hover_w = max(self._calm_hover_w, gusty_w)
        self._creep_s = max(vehicle.settle_s - _MISSION_HOLD_S, vehicle.level_off_s)

    def leg(self, start: Stop, cruise: Cruise, end: Stop) -> Cost:
        """Up from `start` to the first waypoint, along the others, and down to `end`."""
        segments, costs = zip(*(self._segment(a, b) for a, b in pairwise(cruise)), strict=True)
        time_s, energy_j, worst_j, distance_m = map(sum, zip(*costs, strict=True))
        stopping_s = self._speed_changes_s(segments) + self._vehicle.settle_s
        up_s, up_j = self._vertical(start, cruise[0], leaving=True)
        down_s, down_j = self._vertical(end, cruise[-1], leaving=False)
        # Wind raises the cost of every slow move in the proportion that it raises a hover's.
        slow_s = stopping_s + (up_j + down_j) / self._calm_hover_w
        return Cost(
            time_s + stopping_s + up_s + down_s,
            (energy_j + slow_s * self._hover_w) * self._factor,
            (worst_j + slow_s * self._worst_hover_w) * self._factor,
            distance_m,
        )

    def hover(self, sensor: Site, charge_j: float) -> Cost:
        vehicle = self._vehicle
        s_per_j = 1 / vehicle.power_w if vehicle.power_w else (vehicle.hover_s or 0) / vehicle.sensor_capacity_j
        time_s = math.ceil(round(charge_j * max(s_per_j, 1 / (sensor.charge_w or math.inf)), 9))
        charger_j = charge_j / vehicle.efficiency
        return Cost(
            time_s,
            (time_s * self._hover_w + charger_j) * self._factor,
            (time_s * self._worst_hover_w + charger_j) * self._factor,
            0.0,
        )

    def recharge_s(self, landed_j: float, leaves_j: float) -> float:
        """The time on a station between these two charges."""
        vehicle = self._vehicle
        low_j, high_j = (0.0, vehicle.battery_j) if vehicle.recharge == "full" else (landed_j, leaves_j)
        time_s = vehicle.pad_overhead_s + vehicle.taper_s
        for share, power_share in vehicle.charge_curve or ((1.0, 1.0),):
            step_j = max(0.0, min(high_j, share * vehicle.battery_j) - low_j)
            time_s, low_j = time_s + step_j / (vehicle.pad_power_w * power_share), low_j + step_j
        return time_s

    def _segment(self, a: Waypoint, b: Waypoint) -> tuple[_Segment, Cost]:
        """From one waypoint to the next at a steady speed."""
        vehicle, top_mps = self._vehicle, self._vehicle.max_airspeed_mps
        east_m, north_m, up_m = b.x_m - a.x_m, b.y_m - a.y_m, b.altitude_m - a.altitude_m
        distance_m = math.hypot(east_m, north_m)
        level_m = max(distance_m, _SHORTEST_M)
        vertical_s = up_m / vehicle.climb_mps if up_m > 0 else -up_m / vehicle.descent_mps
        lift_j = vertical_s * max(0.0, (vehicle.climb_w if up_m > 0 else vehicle.descent_w) - self._calm_hover_w)
        wanted_mps = level_m / max(level_m / vehicle.speed_mps, vertical_s)

        east, north = (east_m / level_m, north_m / level_m) if distance_m > _SHORTEST_M else (1.0, 0.0)
        tailwind_mps = self._wind_mps[0] * east + self._wind_mps[1] * north
        crosswind_mps = self._wind_mps[0] * north - self._wind_mps[1] * east
        ground_mps = min(wanted_mps, tailwind_mps + math.sqrt(top_mps**2 - crosswind_mps**2))
        time_s = level_m / ground_mps
        energy_j = worst_j = time_s * _power_w(vehicle.power, math.hypot(ground_mps - tailwind_mps, crosswind_mps))
        if gust_mps := self._gust_mps:
            slowest_mps = min(wanted_mps, tailwind_mps + math.sqrt((top_mps - gust_mps) ** 2 - crosswind_mps**2))
            airspeed_mps = math.hypot(wanted_mps - tailwind_mps, crosswind_mps)
            least_mps, most_mps = (min(max(airspeed_mps + off, 0.0), top_mps) for off in (-gust_mps, gust_mps))
            worst_j = level_m / slowest_mps * self._most_power_w(least_mps, most_mps)

        length_m = math.hypot(level_m, up_m)
        segment = _Segment(distance_m, wanted_mps, (east_m / length_m, north_m / length_m, up_m / length_m))
        return segment, Cost(time_s, energy_j + lift_j, worst_j + lift_j, distance_m)

    def _speed_changes_s(self, segments: tuple[_Segment, ...]) -> float:
        """The time lost in starting from rest, slowing for each corner, and stopping."""
        if not (rate := self._vehicle.acceleration_mps2):
            return 0.0
        lost_s, passing_mps = 0.0, [0.0]
        for before, after in pairwise(segments):
            cosine = sum(a * b for a, b in zip(before.heading, after.heading, strict=True))
            straightness = math.sqrt(max(1 + cosine, 0.0) / max(1 - cosine, 1e-12))
            steady_mps = min(before.speed_mps, after.speed_mps)
            passing_mps.append(min(steady_mps, math.sqrt(rate * _CORNER_RADIUS_M * straightness)))
            lost_s += self._creep_s * (1 - passing_mps[-1] / steady_mps)
        for segment, (entry_mps, exit_mps) in zip(segments, pairwise([*passing_mps, 0.0]), strict=True):
            reachable_mps = math.sqrt(rate * segment.distance_m + (entry_mps**2 + exit_mps**2) / 2)
            peak_mps = max(min(segment.speed_mps, reachable_mps), entry_mps, exit_mps)
            ramps_s = (2 * peak_mps - entry_mps - exit_mps) / rate
            ramps_m = (2 * peak_mps**2 - entry_mps**2 - exit_mps**2) / (2 * rate)
            # Any distance between the ramps is flown at the segment's own speed, and loses no time.
            lost_s += ramps_s - ramps_m / segment.speed_mps
        return lost_s

    def _vertical(self, stop: Stop, above: Waypoint, *, leaving: bool) -> tuple[float, float]:
        """Time, and energy in calm air, between a stop and the waypoint above it."""
        vehicle, rise_m = self._vehicle, above.altitude_m - stop.altitude_m
        if stop.landed:
            rise_m = max(0.0, rise_m - vehicle.takeoff_height_m)
            end_s, end_j = (vehicle.takeoff_s, vehicle.takeoff_j) if leaving else (vehicle.landing_s, vehicle.landing_j)
        else:
            end_s = vehicle.level_off_s * min(1.0, abs(rise_m))
            if vehicle.rangefinder and not leaving and rise_m + vehicle.hover_height_m > vehicle.handover_height_m:
                end_s += self._creep_s
            end_j = end_s * self._calm_hover_w
        is_climb = (rise_m > 0) == leaving
        move_s = abs(rise_m) / (vehicle.climb_mps if is_climb else vehicle.descent_mps)
        return move_s + end_s, move_s * (vehicle.climb_w if is_climb else vehicle.descent_w) + end_j

    def _most_power_w(self, least_mps: float, most_mps: float) -> float:
        """The highest power in a range of airspeeds."""
        power = self._vehicle.power
        measured = power.curve if isinstance(power, MeasuredPower) else ()
        within_w = (power_w for speed_mps, power_w in measured if least_mps < speed_mps < most_mps)
        return max(_power_w(power, least_mps), _power_w(power, most_mps), *within_w)


def _power_w(power: MeasuredPower | RotorPower, airspeed_mps: float) -> float:
    if isinstance(power, RotorPower):
        inflow = (airspeed_mps / power.induced_speed_mps) ** 2 / 2
        blades_w = power.blade_profile_w * (1 + 3 * (airspeed_mps / power.tip_speed_mps) ** 2)
        induced_w = power.induced_w / math.sqrt(math.sqrt(1 + inflow**2) + inflow)
        drag_w = power.drag_ratio * power.air_density_kgpm3 * power.solidity * power.disc_area_m2 * airspeed_mps**3 / 2
        return blades_w + induced_w + drag_w
    # Measured power is linear in the square of the airspeed, and past the last point in proportion to that square.
    slower_mps, slower_w = 0.0, power.hover_w
    for faster_mps, faster_w in power.curve:
        if airspeed_mps <= faster_mps:
            share = (airspeed_mps**2 - slower_mps**2) / (faster_mps**2 - slower_mps**2)
            return slower_w + (faster_w - slower_w) * share
        slower_mps, slower_w = faster_mps, faster_w
    return slower_w * (airspeed_mps / slower_mps) ** 2
