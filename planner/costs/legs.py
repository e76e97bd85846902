"""Time and energy of the directed leg a -> b: up to cruise, across, and down."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from planner.arrays import Floats, length
from planner.costs import air, motion
from planner.costs.paths.router import find_paths
from planner.errors import InfeasibleError
from planner.model.conditions import Conditions, Wind
from planner.model.paths import Paths, Spots, Waypoint
from planner.model.vehicle import Vehicle


class Costs(NamedTuple):
    """`worst_energy_j` holds for every wind within the uncertainty. A leg that cannot be flown costs infinity."""

    time_s: Floats
    energy_j: Floats
    worst_energy_j: Floats
    distance_m: Floats

    def budget_j(self, vehicle: Vehicle) -> Floats:
        """What each takes of a sortie's `usable_j`. That is its worst energy, unless a limit on time binds sooner.

        Each leg then counts by the larger of its two shares, so a sortie that fits keeps both limits.
        """
        if vehicle.max_sortie_minutes is None:
            return self.worst_energy_j
        return np.maximum(self.worst_energy_j, self.time_s * vehicle.usable_j / (60 * vehicle.max_sortie_minutes))


class _CruiseCosts(NamedTuple):
    """`costs` leave out `ramps_s`, which is spent at hover power."""

    costs: Costs
    ramps_s: Floats
    first_altitude_m: Floats
    last_altitude_m: Floats


class LegModel:
    """Prices legs between any spots, many at a time."""

    def __init__(self, vehicle: Vehicle, conditions: Conditions) -> None:
        self.vehicle = vehicle
        self.conditions = conditions
        self._wind = conditions.wind or Wind(0, 0)
        air.require_headway(vehicle, self._wind)
        self._hover_w = air.hover_power_w(vehicle, self._wind.speed_mps)
        self._worst_hover_w = air.hover_power_w(vehicle, self._wind.speed_mps, self._wind.uncertainty_mps)

    def spots(self, x_m: ArrayLike, y_m: ArrayLike, ground_m: ArrayLike, landed: ArrayLike) -> Spots:
        """Stations where `landed`, and hovers over sensors elsewhere."""
        x, y, ground, down = np.broadcast_arrays(
            np.asarray(x_m, float), np.asarray(y_m, float), np.asarray(ground_m, float), np.asarray(landed, bool)
        )
        return Spots(x, y, ground, ground + np.where(down, 0.0, self.vehicle.hover_height_m), down)

    def over_open_ground(self) -> LegModel:
        """The same vehicle and air, with nothing on the ground to fly over or around."""
        return LegModel(self.vehicle, Conditions(wind=self.conditions.wind, drain_factor=self.conditions.drain_factor))

    def waypoints(self, a: Spots, b: Spots) -> list[Waypoint]:
        """The cruise of one leg, from straight above `a` to straight above `b`."""
        points = self.paths(a, b).points
        if not len(points):
            raise InfeasibleError(
                f"no allowed path leads from {a.x_m:,.0f}, {a.y_m:,.0f} to {b.x_m:,.0f}, {b.y_m:,.0f} (metres east and "
                "north of the origin)"
            )
        return [Waypoint(*point) for point in points.tolist()]

    def paths(self, a: Spots, b: Spots) -> Paths:
        """The cruises from each `a` to each `b`; their shapes broadcast, and are then flattened."""
        columns = [column.ravel() for column in np.broadcast_arrays(*a, *b)]
        return find_paths(Spots(*columns[:5]), Spots(*columns[5:]), self.conditions, self.vehicle.cruise_height_m)

    def legs(self, a: Spots, b: Spots) -> Costs:
        """Costs from each `a` to each `b`; their shapes broadcast."""
        is_open = self.conditions.terrain is None and self.conditions.zones is None
        return self._with_ends(a, b, self._straight(a, b)) if is_open else self.legs_along(a, b, self.paths(a, b))

    def legs_along(self, a: Spots, b: Spots, paths: Paths) -> Costs:
        """The same for legs whose cruises are given."""
        return self._with_ends(a, b, self._routed(a, b, paths))

    def _with_ends(self, a: Spots, b: Spots, middle: _CruiseCosts) -> Costs:
        vehicle, (cruise, ramps_s, first_m, last_m) = self.vehicle, middle
        stop_s = ramps_s + vehicle.settle_s
        up_s, up_j = self._vertical(a, first_m - a.altitude_m, vehicle.takeoff_s, vehicle.takeoff_j, leaving=True)
        down_s, down_j = self._vertical(b, last_m - b.altitude_m, vehicle.landing_s, vehicle.landing_j)
        # Wind raises the cost of every slow move in the proportion that it raises a hover's.
        hovering_s = stop_s + (up_j + down_j) / vehicle.power.hover_w
        energy_j = worst_j = (cruise.energy_j + hovering_s * self._hover_w) * self.conditions.drain_factor
        if self._wind.uncertainty_mps:
            worst_j = (cruise.worst_energy_j + hovering_s * self._worst_hover_w) * self.conditions.drain_factor
        return Costs(cruise.time_s + stop_s + up_s + down_s, energy_j, worst_j, cruise.distance_m)

    def hovers(self, time_s: Floats, charge_j: Floats) -> Costs:
        """Costs of bringing sensors these charges in these times."""
        energy_j, worst_j = (
            (power_w * time_s + charge_j / self.vehicle.efficiency) * self.conditions.drain_factor
            for power_w in (self._hover_w, self._worst_hover_w)
        )
        return Costs(time_s, energy_j, worst_j, np.zeros_like(time_s))

    def _straight(self, a: Spots, b: Spots) -> _CruiseCosts:
        speed_mps, rate = self.vehicle.speed_mps, self.vehicle.acceleration_mps2
        costs = self._steady(b.x_m - a.x_m, b.y_m - a.y_m, speed_mps)
        ramps_s = motion.start_and_stop_s(costs.distance_m, speed_mps, rate) if rate else np.zeros(())
        # Level above the higher end: nothing is known of the ground in between.
        altitude_m = np.maximum(a.ground_m, b.ground_m) + self.vehicle.cruise_height_m
        return _CruiseCosts(costs, ramps_s, altitude_m, altitude_m)

    def _routed(self, a: Spots, b: Spots, paths: Paths) -> _CruiseCosts:
        vehicle = self.vehicle
        leg, starts, ends = paths.segments()
        moves_m = np.ascontiguousarray((ends - starts).T)
        east_m, north_m, up_m = moves_m
        distance_m = np.sqrt(east_m**2 + north_m**2)
        level_m = np.maximum(distance_m, 1e-9)
        # On a slope the autopilot keeps to the straight line, and slows down so as not to exceed its vertical speeds.
        climb_s, descent_s = np.maximum(up_m, 0) / vehicle.climb_mps, np.maximum(-up_m, 0) / vehicle.descent_mps
        speed_mps = level_m / np.maximum(level_m / vehicle.speed_mps, climb_s + descent_s)
        steady = self._steady(east_m, north_m, speed_mps)
        lift_j = climb_s * max(0, vehicle.climb_w - vehicle.power.hover_w)
        lift_j += descent_s * max(0, vehicle.descent_w - vehicle.power.hover_w)
        ramps_s = np.zeros(len(leg))
        if (rate := vehicle.acceleration_mps2) and len(leg):
            heading = moves_m / np.sqrt(level_m**2 + up_m**2)
            is_inner, steady_mps = leg[:-1] == leg[1:], np.minimum(speed_mps[:-1], speed_mps[1:])
            turn_mps = np.minimum(motion.corner_speed_mps(heading[:, :-1], heading[:, 1:], rate), steady_mps)
            passing_mps = np.concatenate([[0], turn_mps * is_inner, [0]])
            ramps_s = motion.ramps_s(distance_m, speed_mps, passing_mps[:-1], passing_mps[1:], rate)
            ramps_s[:-1] += motion.creep_s(vehicle) * (1 - turn_mps / steady_mps) * is_inner

        shape, found = np.broadcast_shapes(*map(np.shape, (*a, *b))), paths.counts > 0
        costs = steady._replace(energy_j=steady.energy_j + lift_j, worst_energy_j=steady.worst_energy_j + lift_j)
        totals = [
            np.where(found, np.bincount(leg, column, len(found)), np.inf).reshape(shape) for column in (*costs, ramps_s)
        ]
        altitudes_m, after = np.zeros((2, len(found))), np.cumsum(paths.counts)
        altitudes_m[:, found] = paths.points[np.array([after - paths.counts, after - 1])[:, found], 2]
        return _CruiseCosts(Costs(*totals[:-1]), totals[-1], *altitudes_m.reshape(2, *shape))

    def _steady(self, east_m: Floats, north_m: Floats, speed_mps: Floats | float) -> Costs:
        """Straight and level, at this ground speed as far as the wind allows."""
        vehicle, wind = self.vehicle, self._wind
        distance_m = length(east_m, north_m)
        if wind.speed_mps or np.ndim(speed_mps):
            # A move straight up or down has no direction, so take one.
            wind_east, wind_north = wind.vector_mps
            east_m, north_m = np.where(distance_m > 1e-9, east_m, 1e-9), np.where(distance_m > 1e-9, north_m, 0)
            length_m = np.maximum(distance_m, 1e-9)
            along_mps = (wind_east * east_m + wind_north * north_m) / length_m
            across_mps = (wind_east * north_m - wind_north * east_m) / length_m
        else:
            length_m, along_mps, across_mps = distance_m, np.zeros(()), np.zeros(())
        ground_mps, power_w = air.on_track(vehicle, along_mps, across_mps, speed_mps)
        time_s = length_m / ground_mps
        energy_j = worst_j = time_s * power_w
        if wind.uncertainty_mps:
            worst_j = length_m * air.worst_j_per_m(vehicle, along_mps, across_mps, speed_mps, wind.uncertainty_mps)
        return Costs(time_s, energy_j, worst_j, distance_m)

    def _vertical(
        self, end: Spots, below_cruise_m: Floats, ground_s: float, ground_j: float, leaving: bool = False
    ) -> tuple[Floats, Floats]:
        """Time and calm-air energy between one end of a leg and the cruise above it."""
        vehicle = self.vehicle
        gap_m = np.where(end.landed, np.maximum(0, below_cruise_m - vehicle.takeoff_height_m), below_cruise_m)
        climbing = (gap_m > 0) == leaving
        move_s = np.abs(gap_m) / np.where(climbing, vehicle.climb_mps, vehicle.descent_mps)
        level_s = vehicle.level_off_s * np.minimum(1, np.abs(gap_m))
        if vehicle.rangefinder and not leaving:
            # The vehicle stops once more on the way down, where the rangefinder takes over from the barometer.
            level_s = level_s + motion.creep_s(vehicle) * (gap_m + vehicle.hover_height_m > vehicle.handover_height_m)
        move_j = move_s * np.where(climbing, vehicle.climb_w, vehicle.descent_w)
        return (
            move_s + np.where(end.landed, ground_s, level_s),
            move_j + np.where(end.landed, ground_j, level_s * vehicle.power.hover_w),
        )
