"""Electrical power in level flight, against airspeed."""

import math
from dataclasses import dataclass, fields
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from planner.arrays import Floats, length
from planner.errors import InputError


@dataclass(frozen=True)
class MeasuredPower:
    """Power from measurements.

    Attributes:
        hover_w: In a hover.
        curve: One or more pairs of airspeed and watts, in rising order of speed.
    """

    hover_w: float
    curve: tuple[tuple[float, float], ...]

    def __post_init__(self) -> None:
        _require_positive("hover_w", self.hover_w)
        speeds = [0.0, *(speed_mps for speed_mps, _ in self.curve)]
        if not self.curve or not all(slower < faster < math.inf for slower, faster in pairwise(speeds)):
            raise InputError("power.curve needs [airspeed, watts] pairs with airspeeds above 0 and rising")
        for _, power_w in self.curve:
            _require_positive("curve", power_w)

    def at(self, airspeed_mps: ArrayLike) -> Floats:
        """Between points power follows the square of airspeed. Past the last it grows with that square, to be safe."""
        squared = np.square(np.asarray(airspeed_mps, float))
        speeds_mps, powers_w = np.array([(0.0, self.hover_w), *self.curve]).T
        # Not `np.interp`, whose last bit differs between processors.
        known, below = speeds_mps**2, np.searchsorted(speeds_mps**2, squared, "right") - 1
        slopes = np.append(np.diff(powers_w) / np.diff(known), powers_w[-1] / known[-1])
        power_w: Floats = powers_w[below] + slopes[below] * (squared - known[below])
        return power_w

    def most(self, slowest_mps: ArrayLike, fastest_mps: ArrayLike) -> Floats:
        """The highest power in a range of airspeeds: at an end of it, or at a point of the curve."""
        power_w: Floats = np.maximum(self.at(slowest_mps), self.at(fastest_mps))
        for speed_mps, point_w in self.curve:
            within = np.less(slowest_mps, speed_mps) & np.greater(fastest_mps, speed_mps)
            power_w = np.where(within, np.maximum(power_w, point_w), power_w)
        return power_w


@dataclass(frozen=True)
class RotorPower:
    """The rotary-wing model of Zeng, Xu and Zhang: blade profile, induced and parasite power.

    Attributes:
        *: The fields are the keys of a profile's table `power.rotor`.
    """

    blade_profile_w: float
    induced_w: float
    tip_speed_mps: float
    induced_speed_mps: float
    drag_ratio: float
    solidity: float
    disc_area_m2: float
    air_density_kgpm3: float

    def __post_init__(self) -> None:
        for field in fields(self):
            _require_positive(f"rotor.{field.name}", getattr(self, field.name))

    @property
    def hover_w(self) -> float:
        return self.blade_profile_w + self.induced_w

    def at(self, airspeed_mps: ArrayLike) -> Floats:
        speed = np.asarray(airspeed_mps, float)
        inflow = speed**2 / (2 * self.induced_speed_mps**2)
        power_w: Floats = (
            self.blade_profile_w * (1 + 3 * (speed / self.tip_speed_mps) ** 2)
            + self.induced_w / np.sqrt(length(1, inflow) + inflow)
            + self.drag_ratio * self.air_density_kgpm3 * self.solidity * self.disc_area_m2 * speed**2 * speed / 2
        )
        return power_w

    def most(self, slowest_mps: ArrayLike, fastest_mps: ArrayLike) -> Floats:
        """The highest power in a range of airspeeds. The curve has one dip and no hump, so it is at an end."""
        power_w: Floats = np.maximum(self.at(slowest_mps), self.at(fastest_mps))
        return power_w


def _require_positive(name: str, value: float) -> None:
    if not 1e-6 <= value <= 1e6:
        raise InputError(f"power.{name} is {value}, but must be above 0 and at most 1,000,000")
