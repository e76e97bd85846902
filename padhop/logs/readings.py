"""What a log of any format says about one run of the autopilot, on the vehicle's clock."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from mavlink_export.codec import mav
from padhop.companion.known.monitors import Monitors, PackReading

HOLD_S = 1.0
"""Our missions hold this long at each stop, so a profile counts it as part of the leg."""


class Fix(NamedTuple):
    time_s: float
    lat_deg: float
    lon_deg: float
    altitude_m: float


class BatteryReading(NamedTuple):
    """NaN where the autopilot does not know. `used_j` and `used_mah` are its counters, and `share` runs from 0 to 1."""

    time_s: float
    voltage_v: float
    current_a: float
    used_j: float
    used_mah: float
    share: float


@dataclass(frozen=True)
class Readings:
    """Values are as logged, so those of a damaged log may be anything."""

    fixes: list[Fix] = field(default_factory=list)
    battery: list[BatteryReading] = field(default_factory=list)
    airborne: list[tuple[float, bool]] = field(default_factory=list)
    wind_mps: list[tuple[float, float, float]] = field(default_factory=list)
    """The time, and the autopilot's estimate east and north."""
    items: list[tuple[float, float]] = field(default_factory=list)
    """When each mission item became current, and the seconds for which it asks the vehicle to wait."""
    on_globe: bool = True
    """False if the log has only metres from an unknown point, and `fixes` are laid out around an invented one."""
    sources: tuple[str, str] = ("GLOBAL_POSITION_INT", "landed state")
    """What the format calls the records of the position and of the landed state."""
    timed_on_arrival: bool = False
    """True if a logger may have dated each fix as it arrived, and so a little early or late."""
    assumed: tuple[str, ...] = ()
    """What the user should know of how the log was read."""
    _monitors: Monitors = field(default_factory=Monitors, repr=False, compare=False)

    def lacks(self) -> list[str]:
        """What a flight cannot be found without, and the log does not have."""
        return [what for what, rows in zip(self.sources, (self.fixes, self.airborne), strict=True) if not rows]

    def add_battery(self, reading: PackReading) -> None:
        """Take the readings of all the vehicle's monitors, in the order of time, and keep the flight pack's."""
        if (pack := self._monitors.update(reading)) is not None:
            values = (pack.voltage_v, pack.current_a, pack.counter_j, pack.counter_mah, pack.share)
            self.battery.append(BatteryReading(reading.time_s, *(math.nan if v is None else v for v in values)))


def wait_of_item_s(command: int, first_parameter: float) -> float:
    if command == mav.MAV_CMD_NAV_WAYPOINT:
        return max(0.0, first_parameter - HOLD_S)
    return max(0.0, first_parameter) if command in (mav.MAV_CMD_NAV_LOITER_TIME, mav.MAV_CMD_NAV_DELAY) else 0.0
