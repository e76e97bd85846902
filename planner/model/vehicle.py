"""The vehicle, its charger and its PADs. `docs/reference/profiles.md` says what each value means."""

import math
from collections.abc import Sequence
from dataclasses import MISSING, dataclass, field, fields
from itertools import pairwise
from typing import Any

import numpy as np

from planner.errors import InputError
from planner.model.chemistry import CHEMISTRIES
from planner.model.network import Site
from planner.model.power import MeasuredPower, RotorPower

# How far a barometer's height may be off by the end of a sortie, where a rangefinder has to allow for it.
_HEIGHT_DRIFT_M = 4.0

LEAST_PART = 0.1
"""A sensor that is charged in parts is in reach if a sortie to it can spend this share of its energy on the hover."""


def _number(section: str, low: float, high: float, default: object = MISSING) -> Any:
    """A field that carries its section in the TOML file, and its range."""
    return field(default=default, metadata={"section": section, "range": (low, high)})


def _choice(section: str, *choices: object) -> Any:
    return field(default=choices[0], metadata={"section": section, "choices": choices})


@dataclass(frozen=True, kw_only=True)
class Vehicle:
    """A profile of the vehicle, its charger and its PADs.

    Attributes:
        name: For messages.
        power: The power in level flight, against airspeed.
        *: The other fields are the keys of a profile, which the manual's page on profiles describes.

    Members:
        usable_j, reserve_j
    """

    name: str
    power: MeasuredPower | RotorPower

    battery_j: float = _number("battery", 1, 1e9)
    reserve: float = _number("battery", 0, 0.9, 0.2)
    cells: int | None = _number("battery", 1, 24, None)
    chemistry: str = _choice("battery", *CHEMISTRIES)
    capacity_known: bool = _choice("battery", False, True)

    speed_mps: float = _number("flight", 0.1, 100)
    max_airspeed_mps: float = _number("flight", 0.1, 100)
    tilt_deg: float | None = _number("flight", 5, 80, None)
    acceleration_mps2: float | None = _number("flight", 0.05, 50, None)
    settle_s: float = _number("flight", 0, 600)
    cruise_height_m: float = _number("flight", 1, 1_000)
    hover_height_m: float = _number("flight", 0.5, 1_000)
    return_height_m: float | None = _number("flight", 1, 1_000, None)
    climb_mps: float = _number("flight", 0.1, 30)
    descent_mps: float = _number("flight", 0.1, 30)
    level_off_s: float = _number("flight", 0, 600)
    rangefinder: bool = _choice("flight", False, True)
    gps_fix: str | None = _choice("flight", None, "3d", "rtk")

    climb_w: float = _number("power", 1, 1e6)
    descent_w: float = _number("power", 1, 1e6)
    measured_to_mps: float | None = _number("power", 0.1, 150, None)

    takeoff_height_m: float = _number("takeoff", 0, 1_000)
    takeoff_s: float = _number("takeoff", 0, 3_600)
    takeoff_j: float = _number("takeoff", 0, 1e8)
    landing_s: float = _number("landing", 0, 3_600)
    landing_j: float = _number("landing", 0, 1e8)
    precision_landing: bool = _choice("landing", False, True)

    power_w: float | None = _number("charger", 0.001, 1e4, None)
    hover_s: float | None = _number("charger", 0.01, 3_600, None)
    sensor_capacity_j: float = _number("charger", 0.001, 1e7)
    efficiency: float = _number("charger", 0.001, 1)
    output: str = _choice("charger", "relay", "servo")
    channel: int = _number("charger", 1, 16, 1)
    on_us: int = _number("charger", 500, 2_500, 2_000)
    off_us: int = _number("charger", 500, 2_500, 1_000)
    px4_actuator: int = _number("charger", 1, 4, 1)

    pad_power_w: float = _number("pad", 0.1, 1e7)
    pad_overhead_s: float = _number("pad", 0, 86_400, 0.0)
    cooling_s: float = _number("pad", 0, 86_400, 3_600.0)
    usual_taper: bool = _choice("pad", True, False)
    recharge: str = _choice("pad", "used", "full")
    charge_curve: tuple[tuple[float, float], ...] | None = field(default=None, metadata={"section": "pad"})

    max_wind_mps: float | None = _number("limits", 0, 100, None)
    max_gust_mps: float | None = _number("limits", 0, 100, None)
    max_rain_mm_per_h: float = _number("limits", 0, 1_000, 0.0)
    min_temperature_c: float = _number("limits", -100, 70, 0.0)
    max_sortie_minutes: float | None = _number("limits", 0.1, 1_440, None)

    def __post_init__(self) -> None:
        for spec in fields(self):
            value, key = getattr(self, spec.name), f"{spec.metadata.get('section')}.{spec.name}"
            if "choices" in spec.metadata and value not in spec.metadata["choices"]:
                choices = (repr(choice) for choice in spec.metadata["choices"] if choice is not None)
                raise InputError(f"{key} is {value!r}, but must be {' or '.join(choices)}")
            if "range" in spec.metadata and value is not None:
                low, high = spec.metadata["range"]
                if not low <= value <= high:
                    raise InputError(f"{key} is {value}, but must be between {low:,} and {high:,}")
        for lesser, greater in (
            ("speed_mps", "max_airspeed_mps"),
            ("hover_height_m", "cruise_height_m"),
            ("cruise_height_m", "return_height_m"),
        ):
            if getattr(self, lesser) > (getattr(self, greater) or math.inf):
                raise InputError(
                    f"flight.{lesser} is {getattr(self, lesser)}, above flight.{greater} ({getattr(self, greater)})"
                )
        if self.takeoff_j + self.landing_j >= self.usable_j:
            raise InputError(
                f"take-off and landing need {self.takeoff_j + self.landing_j:,.0f} J, but battery.battery_j less the "
                f"reserve is {self.usable_j:,.0f} J"
            )
        if self.power_w is None and self.hover_s is None:
            raise InputError("charger.hover_s is missing; give it, or charger.power_w, the watts that reach a sensor")
        if self.output == "servo" and self.on_us == self.off_us:
            raise InputError(f"charger.on_us and charger.off_us are both {self.on_us}; they must differ")
        if self.charge_curve is not None:
            object.__setattr__(self, "charge_curve", _checked_curve(self.charge_curve))

    @property
    def reserve_j(self) -> float:
        """What no sortie plans to use."""
        return self.battery_j * self.reserve

    @property
    def usable_j(self) -> float:
        """What one sortie may spend."""
        return self.battery_j - self.reserve_j

    @property
    def wind_limit_mps(self) -> float:
        return self.max_airspeed_mps / 2 if self.max_wind_mps is None else self.max_wind_mps

    @property
    def gust_limit_mps(self) -> float:
        return self.max_airspeed_mps * 3 / 4 if self.max_gust_mps is None else self.max_gust_mps

    @property
    def highest_cruise_m(self) -> float:
        """The height above a station at which the autopilot's own return flies to it."""
        return self.return_height_m or self.cruise_height_m

    @property
    def handover_height_m(self) -> float:
        """Where the rangefinder takes over from the barometer, on the way down to a hover."""
        return self.hover_height_m + _HEIGHT_DRIFT_M

    @property
    def needed_range_m(self) -> float:
        """How far the rangefinder must reach, to see the ground from the handover whatever the barometer says."""
        return self.handover_height_m + _HEIGHT_DRIFT_M

    def label_mah(self, cells: int) -> float:
        """The capacity that a pack of this energy has on its label."""
        return self.battery_j / (cells * CHEMISTRIES[self.chemistry].nominal_v) / 3.6

    def capacity_j(self, sensor: Site) -> float:
        return self.sensor_capacity_j if sensor.capacity_j is None else sensor.capacity_j

    @property
    def charger_w(self) -> float:
        """The most power that reaches a sensor. `power_w` outranks `hover_s`."""
        return self.power_w or self.sensor_capacity_j / (self.hover_s or math.inf)

    def charge_w(self, sensor: Site) -> float:
        return min(self.charger_w, sensor.charge_w or math.inf)

    def hover_time_s(self, sensor: Site, charge_j: float | None = None) -> float:
        """To bring this charge, or else a full one. It is rounded up because ArduPilot drops fractions of a second."""
        charge_j = self.capacity_j(sensor) if charge_j is None else charge_j
        return float(math.ceil(round(charge_j / self.charge_w(sensor), 9)))

    def least_part_j(self, sensor: Site, due_j: float, share: float = LEAST_PART) -> float:
        """The charge that takes this share of a sortie, or all that is due if that is less or cannot be divided."""
        if self.power_w is None:
            return due_j
        charge_w = self.charge_w(sensor)
        sortie_s = self.usable_j / (self.power.hover_w + charge_w / self.efficiency)
        sortie_s = min(sortie_s, 60 * (self.max_sortie_minutes or math.inf))
        return min(due_j, max(1, math.floor(share * sortie_s)) * charge_w)

    @property
    def charges_in_part(self) -> bool:
        """Whether each sortie gets a take-off charge of its own, and not always a full battery."""
        return self.charge_curve is not None and self.recharge == "used"

    @property
    def peak_pad_power_w(self) -> float:
        return self.pad_power_w * (self.charge_curve[0][1] if self.charge_curve else 1.0)

    @property
    def recharge_fixed_s(self) -> float:
        return self.pad_overhead_s + (self.charging_s(0, self.battery_j) if self.recharge == "full" else self.taper_s)

    @property
    def endurance_s(self) -> float:
        """How long a whole battery lasts in a hover."""
        return self.battery_j / self.power.hover_w

    @property
    def taper_s(self) -> float:
        """What filling up takes beyond constant power, for a profile that has real cells and no charge curve."""
        if not self.usual_taper or self.cells is None or self.charge_curve is not None or self.recharge == "full":
            return 0.0
        return CHEMISTRIES[self.chemistry].taper_s(self.endurance_s, self.battery_j / self.pad_power_w)

    @property
    def recharge_s_per_j(self) -> float:
        """Before the charge tapers."""
        return 0.0 if self.recharge == "full" else 1 / self.peak_pad_power_w

    @property
    def tapers(self) -> list[tuple[float, float]]:
        """Each charge above which charging slows down, with the seconds that it then adds to each joule."""
        return [
            (share * self.battery_j, (1 / slower - 1 / faster) / self.pad_power_w)
            for (share, faster), (_, slower) in pairwise(self.charge_curve or ())
        ]

    def charging_s(self, from_j: float, to_j: float) -> float:
        """The time that a PAD takes to raise the charge; 0 if it is high enough already."""
        if to_j <= from_j:
            return 0.0
        slowed_s = sum(s_per_j * max(0.0, to_j - max(from_j, above_j)) for above_j, s_per_j in self.tapers)
        return (to_j - from_j) / self.peak_pad_power_w + slowed_s

    def charge_after_j(self, from_j: float, time_s: float) -> float:
        """What the battery holds after charging for so long."""
        charges_j = [from_j, *(above_j for above_j, _ in self.tapers if above_j > from_j), self.battery_j]
        return float(np.interp(time_s, [self.charging_s(from_j, to_j) for to_j in charges_j], charges_j))

    def recharge_s(self, missing_j: float, to_j: float | None = None) -> float:
        """Time on a station after landing with so much less than a full battery, until it holds `to_j` or is full."""
        if self.recharge == "full" or self.charge_curve is None:
            return self.recharge_fixed_s + self.recharge_s_per_j * missing_j
        return self.pad_overhead_s + self.charging_s(
            self.battery_j - missing_j, self.battery_j if to_j is None else to_j
        )


def _checked_curve(curve: Sequence[Sequence[float]]) -> tuple[tuple[float, float], ...]:
    steps = tuple((float(share), float(power)) for share, power in curve)
    shares, powers = [0.0, *(share for share, _ in steps)], [1.0, *(power for _, power in steps)]
    if not 1 <= len(steps) <= 50 or shares[-1] != 1 or not all(low < high for low, high in pairwise(shares)):
        raise InputError(
            "pad.charge_curve needs up to 50 [share of the battery, share of the power] pairs that rise to 1.0"
        )
    if not all(faster >= slower >= 0.001 for faster, slower in pairwise(powers)):
        raise InputError("the shares of the power in pad.charge_curve must lie between 0.001 and 1, and never rise")
    return steps
