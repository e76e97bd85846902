"""A profile while it is being fitted, and what the cost model makes of logged legs with it."""

import copy
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from padhop.calibration.charger_draw import charger_draw_w
from padhop.calibration.legs import Leg, Way
from planner.arrays import Floats
from planner.costs import air
from planner.costs.legs import LegModel
from planner.model.conditions import Conditions
from planner.model.paths import Spots
from planner.model.vehicle import Vehicle

_RANGES = {spec.name: spec.metadata["range"] for spec in fields(Vehicle) if "range" in spec.metadata}
_TIMING_S = 1.0
SPANS = 0.9
"""A take-off or a landing of this share of the profile's take-off height counts as a whole one."""


class Draft:
    """`kept` says, for each value that the logs could not tell, why not. `fit` leaves the `fixed` values alone."""

    def __init__(self, vehicle: Vehicle, legs: Sequence[Leg], fixed: frozenset[str] = frozenset()) -> None:
        self.vehicle = vehicle
        self.legs = legs
        self.fixed = fixed
        self.charger_draw_w = charger_draw_w(vehicle, legs)
        self.margin = 0.0
        self.fitted: list[str] = []
        self.kept: dict[str, str] = {}
        self.doubted: dict[str, str] = {}
        """Those of `kept` for which the logs gave a value that cannot be right."""

    def copy(self) -> "Draft":
        other = copy.copy(self)
        other.fitted, other.kept, other.doubted = list(self.fitted), dict(self.kept), dict(self.doubted)
        return other

    def set(self, **values: float) -> None:
        changes: dict[str, Any] = {name: float(np.clip(value, *_RANGES[name])) + 0.0 for name, value in values.items()}
        self.vehicle = replace(self.vehicle, **changes)

    def fit(self, **values: float) -> None:
        """A value that reaches its limit says that the logs were misread, so the profile's own stays."""
        values = {name: value for name, value in values.items() if name not in self.fixed}
        for name, value in values.items():
            low, high = _RANGES[name]
            # A short wait that comes out just below zero is a wait of zero, measured at our sampling rate.
            if not (low < value < high or (name.endswith("_s") and -_TIMING_S <= value <= low == 0)):
                self.doubted[name] = f"the logs give {name} = {value:,.4g}, at or past its limit"
                self.fitted = [other for other in self.fitted if other != name]
                self.keep(self.doubted[name], name)
        sound = {name: value for name, value in values.items() if name not in self.doubted}
        self.set(**sound)
        self.fitted += [name for name in sound if name not in self.fitted]

    def keep(self, reason: str, *names: str) -> None:
        self.kept |= dict.fromkeys(names, reason)

    def speed_of_mps(self, leg: Leg) -> float:
        """The speed that was asked for. A leg too short to reach it is taken to be like its flight's others."""
        if leg.held_mps is not None:
            return leg.held_mps
        if leg.plateau:
            return float(np.median(leg.track.ground_mps[leg.plateau]))
        held = [other for other in self.legs if other.track is leg.track and other.held_mps]
        nearest = min(held, key=lambda other: abs(other.start - leg.start), default=None)
        usual_mps = (nearest and nearest.held_mps) or self.vehicle.speed_mps
        return max(usual_mps, float(leg.track.ground_mps[leg.start : leg.end].max()))

    def weight(self, leg: Leg) -> float:
        """The profile is for its own speed, so legs at others count less."""
        return 1.0 if abs(self.speed_of_mps(leg) / self.vehicle.speed_mps - 1) < 0.1 else 0.05

    def wind_factor(self, leg: Leg) -> float:
        """How much dearer the model makes a leg's vertical moves than in calm air."""
        return air.hover_power_w(self.vehicle, leg.track.wind.speed_mps) / self.vehicle.power.hover_w

    def predict(self, legs: Sequence[Leg]) -> Floats:
        """A row of time and energy for each leg, with its wait."""
        return np.array([self._predict(leg) for leg in legs]).reshape(-1, 2)

    def _predict(self, leg: Leg) -> Floats:
        # It did fly this speed in this wind, whatever the profile's limit.
        fastest_mps = _RANGES["max_airspeed_mps"][1]
        vehicle = replace(
            self.vehicle, speed_mps=min(self.speed_of_mps(leg), fastest_mps), max_airspeed_mps=fastest_mps
        )
        model = LegModel(_with_low_ends(vehicle, leg), Conditions(wind=leg.track.wind))
        lengths_m = np.linalg.norm(leg.path_m, axis=1)
        headings = leg.path_m / np.maximum(lengths_m, 1e-9)[:, None]
        longest = np.argmax(lengths_m)
        costs = model.legs(
            _spot(vehicle, np.zeros(2), leg.rise_m, leg.takes_off),
            _spot(vehicle, headings[longest] * leg.distance_m, leg.drop_m, leg.lands),
        )
        charge_j = self.charger_draw_w * vehicle.efficiency * leg.charging_s
        hover = model.hovers(np.array(leg.hover_s), np.array(charge_j))
        # A leg with bends was priced as if straight, so add what the wind does on its other headings.
        east_mps, north_mps = leg.track.wind.vector_mps
        _, power_w = air.on_track(vehicle, headings @ (east_mps, north_mps), headings @ (north_mps, -east_mps))
        bends_j = (power_w - power_w[longest]) @ lengths_m / vehicle.speed_mps
        slope_s, slope_j = _slope_costs(vehicle, leg)
        return np.array([costs.time_s + hover.time_s + slope_s, costs.energy_j + hover.energy_j + bends_j + slope_j])


def plainest(legs: Sequence[Leg]) -> list[Leg]:
    """The straight and level legs, or all if there are none."""
    return [leg for leg in legs if leg.plain] or list(legs)


def vertical_legs(legs: Sequence[Leg], way: Way) -> list[tuple[Leg, float]]:
    """The legs that climb, or descend, between two places in the air, each with the height."""
    return [
        (leg, leg.rise_m if way == Way.UP else leg.drop_m)
        for leg in legs
        if way in leg.moves and not (leg.takes_off if way == Way.UP else leg.lands)
    ]


def _with_low_ends(vehicle: Vehicle, leg: Leg) -> Vehicle:
    """A take-off or a landing that does not span the profile's take-off height costs only its share."""
    changes: dict[str, Any] = {}
    for name, is_there, height_m in (("takeoff", leg.takes_off, leg.rise_m), ("landing", leg.lands, leg.drop_m)):
        if is_there and 0 < height_m < SPANS * vehicle.takeoff_height_m:
            share = height_m / vehicle.takeoff_height_m
            changes |= {key: getattr(vehicle, key) * share for key in (f"{name}_s", f"{name}_j")}
    return replace(vehicle, **changes) if changes else vehicle


def _slope_costs(vehicle: Vehicle, leg: Leg) -> tuple[float, float]:
    """What the cost model adds for a slope: the lift, and more time if the vertical speed sets the pace."""
    rate_mps, power_w = (
        (vehicle.climb_mps, vehicle.climb_w) if leg.slope_m > 0 else (vehicle.descent_mps, vehicle.descent_w)
    )
    vertical_s, hover_w = abs(leg.slope_m) / rate_mps, vehicle.power.hover_w
    level_s = leg.distance_m / vehicle.speed_mps
    slope_j = vertical_s * max(0.0, power_w - hover_w)
    if vertical_s <= level_s:
        return 0.0, slope_j
    slow_w, fast_w = vehicle.power.at([leg.distance_m / vertical_s, vehicle.speed_mps]).tolist()
    return vertical_s - level_s, slope_j + vertical_s * slow_w - level_s * fast_w


def _spot(vehicle: Vehicle, at_m: Floats, below_cruise_m: float, landed: bool) -> Spots:
    ground_m, altitude_m = np.array(0.0), np.array(vehicle.cruise_height_m - below_cruise_m)
    return Spots(np.array(at_m[0]), np.array(at_m[1]), ground_m, altitude_m, np.array(landed))
