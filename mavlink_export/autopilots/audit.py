"""Comparing a vehicle's parameters with a plan, to say exactly what to set."""

import math
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass

from planner.model.vehicle import Vehicle

# Speeds in a fitted profile come out a little above or below the parameter that caps them.
_SLACK = 0.98

FAILSAFE_AT = 0.85
"""The share of the reserve that should be left when the battery failsafe acts: as much as a healthy sortie allows."""

HIGHER_RETURN_M = 15.0
"""How far above the cruise height the autopilot's own return may fly. The climb and descent come out of the reserve."""

RETURN_HEIGHT = "the autopilot's own return must fly at the plan's height for it, which keeps it from other drones"


@dataclass(frozen=True)
class Demands:
    """What the sorties ask of the vehicle. Distance and height count from where each takes off.

    `cells` is None while unknown. `packs` are the BATTERY_STATUS ids of the packs that feed the motors.
    `transmitter_heard` says that the autopilot has heard its transmitter since it last booted.
    """

    vehicle: Vehicle
    farthest_m: float
    highest_m: float
    longest_s: float
    has_zones: bool
    cells: int | None
    packs: tuple[int, ...] = ()
    inclusions: int = 0
    transmitter_heard: bool = False


@dataclass(frozen=True)
class Setting:
    """A parameter that must change.

    Attributes:
        name: The parameter.
        found: Its value now, or None if the vehicle does not have it.
        wanted: A value that will do.
        reason: Why it must change.
    """

    name: str
    found: float | None
    wanted: float
    reason: str

    def __str__(self) -> str:
        now = "the vehicle does not report it" if self.found is None else f"it is {self.found:.6g}"
        return f"set {self.name} to {self.wanted:.10g} ({now}): {self.reason}"


class Audit:
    """Collects the settings that must change, and the names that were looked at.

    Rules look at some parameters only when others have certain values, so a caller reads `consulted` from the vehicle
    and audits again until no new name appears.
    """

    def __init__(self, parameters: Mapping[str, float], absent: Container[str] | None = None) -> None:
        """`absent` are the names that the vehicle is known to lack; by default, all that are not given."""
        self._parameters, self._absent = parameters, absent
        self.consulted: set[str] = set()
        self.settings: list[Setting] = []

    def get(self, name: str) -> float | None:
        self.consulted.add(name)
        return self._parameters.get(name)

    def lacks(self, name: str) -> bool:
        """False while it has not been asked for. Absence is slow to prove, so look for other names only after this."""
        return self.get(name) is None and (self._absent is None or name in self._absent)

    def bits(self, name: str) -> int:
        return int(self.get(name) or 0)

    def require(self, name: str, good: Callable[[float], bool], wanted: float, reason: str) -> None:
        if (found := self.get(name)) is None or not good(found):
            self.settings.append(Setting(name, found, wanted, reason))

    def if_present(self, name: str, good: Callable[[float], bool], wanted: float, reason: str) -> None:
        """For a parameter that some boards or versions lack."""
        if self.get(name) is not None:
            self.require(name, good, wanted, reason)

    def one_of(self, name: str, allowed: tuple[float, ...], reason: str) -> None:
        self.require(name, lambda found: found in allowed, allowed[0], reason)

    def among(self, name: str, allowed: tuple[float, ...], reason: str) -> None:
        """As `one_of`, but a vehicle that lacks the parameter passes."""
        self.if_present(name, lambda found: found in allowed, allowed[0], reason)

    def within(self, name: str, lowest: float, highest: float, wanted: float, reason: str) -> None:
        """A vehicle that lacks the parameter passes. The bounds allow for values that travel as 32-bit floats."""
        self.if_present(name, lambda found: lowest - 1e-4 <= found <= highest + 1e-4, wanted, reason)

    def flags(self, name: str, reason: str, on: int = 0, off: int = 0) -> None:
        """Bits that must be set and bits that must be clear. A vehicle that lacks the parameter passes."""
        wanted = (self.bits(name) | on) & ~off
        self.if_present(name, lambda found: int(found) == wanted, wanted, reason)

    def return_height(self, name: str, vehicle: Vehicle, units_per_m: float = 1) -> None:
        if vehicle.return_height_m is not None:
            self.close_to(name, vehicle.return_height_m * units_per_m, units_per_m, RETURN_HEIGHT)
            return
        lowest, highest = ((vehicle.cruise_height_m + more_m) * units_per_m for more_m in (0, HIGHER_RETURN_M))
        reason = "the autopilot's own return must fly as high as the cruise, and not spend the reserve on a long climb"
        self.within(name, lowest, highest, math.ceil(round(lowest, 6)), reason)

    def at_least(self, name: str, least: float, reason: str) -> None:
        self.require(name, lambda found: found >= least * _SLACK, math.ceil(round(least * 10, 6)) / 10, reason)

    def close_to(self, name: str, wanted: float, slack: float, reason: str) -> None:
        self.require(name, lambda found: abs(found - wanted) <= slack, wanted, reason)

    def limit_above(self, name: str, needed: float, reason: str) -> None:
        """For a limit that is off when 0 or less."""
        self.require(name, lambda found: found <= 0 or found > needed, math.ceil(round(needed * 1.1, 6)), reason)

    def with_bits(self, name: str, mask: int, reason: str) -> None:
        self.require(name, lambda found: int(found) & mask == mask, self.bits(name) | mask, reason)
