"""A point that moves as a profile says, with nearly its power. Each manoeuvre yields the seconds of each step."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Literal

from planner.model.conditions import Wind
from planner.model.paths import Waypoint
from planner.model.vehicle import Vehicle

Manoeuvre = Iterator[float]
Regime = Literal["cruise", "hover", "vertical"]

# Gusts and thermals move the power up and down by this share, over about this long.
_RIPPLE, _RIPPLE_S = 0.02, 47.0


class Airframe:
    def __init__(self, vehicle: Vehicle, at: Waypoint, wind: Wind | None) -> None:
        self.vehicle = vehicle
        self.power_w = 0.0
        """Over the last step."""
        self.at = at
        self.wind = wind or Wind(0, 0)
        self.consumption = 1.0
        """True energy over the profile's, before the errors."""
        self.errors: dict[Regime, float] = {"cruise": -0.01, "hover": 0.01, "vertical": 0.015}
        """How far the profile is from the truth in each way of flying."""
        self.step_s = 2.0
        """Only a hover needs fine steps. Coarse ones elsewhere let a day's cycle pass in seconds."""
        self._flown_s = 0.0
        self.speed_mps = 0.0

    @property
    def hover_w(self) -> float:
        return _hover_w(self.vehicle, self.wind)

    def wait(self, time_s: float, power_w: float, step_s: float | None = None) -> Manoeuvre:
        yield from self.glide(self.at, time_s, power_w * time_s, step_s)

    def glide(self, to: Waypoint, time_s: float, energy_j: float, step_s: float | None = None) -> Manoeuvre:
        """Move evenly, for a given time and energy."""
        start, steps = self.at, max(1, math.ceil(time_s / (step_s or self.step_s) - 1e-9))
        regime: Regime = "hover" if to == start else "vertical"
        self.speed_mps = 0.0
        for step in range(1, steps + 1):
            self.at = between(start, to, step / steps)
            yield self._spend(time_s / steps, energy_j / steps, regime)

    def rise_to(self, altitude_m: float) -> Manoeuvre:
        """Climb or descend on the spot."""
        vehicle, gain_m = self.vehicle, altitude_m - self.at.altitude_m
        rate_mps, power_w = (
            (vehicle.climb_mps, vehicle.climb_w) if gain_m > 0 else (vehicle.descent_mps, vehicle.descent_w)
        )
        time_s = abs(gain_m) / rate_mps
        yield from self.glide(self.at._replace(altitude_m=altitude_m), time_s, time_s * power_w)

    def cruise_to(self, to: Waypoint, stop: bool) -> Manoeuvre:
        vehicle, start = self.vehicle, self.at
        east_m, north_m, gain_m = (b - a for a, b in zip(start, to, strict=True))
        length_m = left_m = math.hypot(east_m, north_m)
        rate = vehicle.acceleration_mps2 or 1e9
        vertical_mps = vehicle.climb_mps if gain_m > 0 else vehicle.descent_mps
        climb_j_per_m = max(0.0, gain_m) / length_m * (vehicle.climb_w - vehicle.power.hover_w) / vehicle.climb_mps
        while left_m > 1e-9:
            top_mps, power_w = _on_track(vehicle, self.wind, east_m / length_m, north_m / length_m)
            top_mps = min(top_mps, vertical_mps * length_m / max(abs(gain_m), 1e-9))
            # Speed changes evenly over each piece, and the last piece brakes exactly to a stop.
            braking_m = self.speed_mps**2 / (2 * rate) if stop else 0.0
            if left_m <= braking_m + 1e-6:
                speed_mps = max(0.0, self.speed_mps - rate * self.step_s)
                piece_m = left_m - speed_mps**2 / (2 * rate)
            elif abs(self.speed_mps - top_mps) > 1e-6:
                peak_mps = math.sqrt(self.speed_mps**2 + rate * (left_m - braking_m) * (1 if stop else 2))
                speed_mps = min(top_mps, peak_mps, self.speed_mps + rate * self.step_s)
                piece_m = min(left_m, abs(speed_mps**2 - self.speed_mps**2) / (2 * rate))
            else:
                speed_mps, piece_m = top_mps, min(top_mps * self.step_s, left_m - braking_m)
            piece_m = min(left_m, max(piece_m, 1e-6))
            time_s = 2 * piece_m / max(self.speed_mps + speed_mps, 1e-3)
            cruise_s = min(time_s, piece_m / top_mps)
            left_m, self.speed_mps = left_m - piece_m, speed_mps
            self.at = between(start, to, 1 - left_m / length_m)
            energy_j = cruise_s * power_w + (time_s - cruise_s) * self.hover_w + piece_m * climb_j_per_m
            yield self._spend(time_s, energy_j, "cruise")

    def _spend(self, time_s: float, energy_j: float, regime: Regime) -> float:
        self._flown_s += time_s
        factor = (
            self.consumption
            * (1 + self.errors[regime])
            * (1 + _RIPPLE * math.sin(math.tau * self._flown_s / _RIPPLE_S))
        )
        if time_s > 1e-3:
            self.power_w = energy_j * factor / time_s
        return time_s


def between(a: Waypoint, b: Waypoint, share: float) -> Waypoint:
    return Waypoint(*(start + (end - start) * share for start, end in zip(a, b, strict=True)))


@lru_cache(maxsize=4)
def _hover_w(vehicle: Vehicle, wind: Wind) -> float:
    return max(vehicle.power.hover_w, float(vehicle.power.at(wind.speed_mps)))


@lru_cache(maxsize=4)
def _on_track(vehicle: Vehicle, wind: Wind, east: float, north: float) -> tuple[float, float]:
    """Ground speed and power along a direction. Where the wind is too much for it, the vehicle barely moves."""
    wind_east, wind_north = wind.vector_mps
    along, across = wind_east * east + wind_north * north, wind_east * north - wind_north * east
    fastest_mps = along + math.sqrt(max(0.0, vehicle.max_airspeed_mps**2 - across**2))
    speed_mps = max(0.01, min(vehicle.speed_mps, fastest_mps))
    return speed_mps, float(vehicle.power.at(min(vehicle.max_airspeed_mps, math.hypot(speed_mps - along, across))))
