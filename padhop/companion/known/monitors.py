"""The autopilot's battery monitors, read as one pack.

A vehicle may report one battery under any id, several packs in parallel, a monitor that adds those up, and a small
battery for its electronics. The flight pack is the batteries that share the highest voltage.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import or_

from mavlink_export.codec import Message, mav

UNKNOWN_MV = 0xFFFF
_UNKNOWN_CDEG = 0x7FFF
# PX4 scales its "unknown" of -1 to -100. Any other negative current is a charge.
_UNKNOWN_CA = (-1, -100)
# Packs in parallel have one voltage, as far as two sensors agree.
_SAME_VOLTAGE = 0.9
# A battery that has given this much feeds the motors, whatever its voltage does afterwards.
_MOTORS_A = 5.0
_WELL = (mav.MAV_BATTERY_CHARGE_STATE_UNDEFINED, mav.MAV_BATTERY_CHARGE_STATE_OK, mav.MAV_BATTERY_CHARGE_STATE_CHARGING)


@dataclass(frozen=True, slots=True)
class PackReading:
    """None where the autopilot does not know. `time_s` is that of the monitor that has been silent longest.

    `counter_j` and `counter_mah` are the autopilot's counts of what was drawn, from no fixed zero. `share` is its
    percentage, from 0 to 1; it is `gauged` if it comes from a count or from the pack, and not from the voltage.
    `cells` is known where the pack reports each. `alarm` is a MAV_BATTERY_CHARGE_STATE that is not a good one.
    """

    time_s: float
    ids: tuple[int, ...]
    voltage_v: float | None = None
    current_a: float | None = None
    counter_j: float | None = None
    counter_mah: float | None = None
    share: float | None = None
    gauged: bool = False
    cells: int | None = None
    temperatures_c: tuple[float, ...] = ()
    alarm: int | None = None
    faults: int = 0

    @property
    def power_w(self) -> float | None:
        return None if self.current_a is None or self.voltage_v is None else self.current_a * self.voltage_v


class Monitors:
    """`explains` says whether a voltage can be the flight pack's, and settles it where the batteries differ."""

    def __init__(self, explains: Callable[[float], bool] = lambda _: True) -> None:
        self._explains = explains
        self._latest: dict[int, PackReading] = {}
        self._feeding: set[int] = set()

    def update(self, reading: PackReading) -> PackReading | None:
        """Take one monitor's reading. Returns the flight pack's, or None if this monitor is not part of it."""
        (number,) = reading.ids
        self._latest[number] = reading
        if len(self._latest) == 1:
            return reading
        voltages_v = [other.voltage_v or 0.0 for other in self._latest.values()]
        pack_v = max(filter(self._explains, voltages_v), default=max(voltages_v))
        members = [
            other
            for at, other in sorted(self._latest.items())
            if at in self._feeding or _SAME_VOLTAGE * pack_v <= (other.voltage_v or 0) <= pack_v
        ]
        self._feeding.update(other.ids[0] for other in members if (other.current_a or 0) > _MOTORS_A)
        return _combined(members) if reading in members else None


def reading_of(status: Message, time_s: float) -> PackReading:
    """One monitor's BATTERY_STATUS."""
    cells_mv = [mv for mv in (*status.voltages, *status.voltages_ext) if 0 < mv < UNKNOWN_MV]
    # A monitor that does not see the cells puts the whole voltage in the first field, and what overflows in the next.
    cells = len(cells_mv) if len(cells_mv) > 1 and max(cells_mv) < 5_000 else None
    return PackReading(
        time_s=time_s,
        ids=(status.id,),
        voltage_v=sum(cells_mv) / 1_000 or None,
        current_a=None if status.current_battery in _UNKNOWN_CA else status.current_battery / 100,
        counter_j=None if status.energy_consumed == -1 else status.energy_consumed * 100.0,
        counter_mah=None if status.current_consumed == -1 else float(status.current_consumed),
        share=status.battery_remaining / 100 if 0 <= status.battery_remaining <= 100 else None,
        # Only ArduPilot counts energy, and its percentage is that count. PX4's own always rests on the voltage.
        gauged=cells is not None or status.energy_consumed != -1,
        cells=cells,
        temperatures_c=() if status.temperature == _UNKNOWN_CDEG else (status.temperature / 100,),
        alarm=None if status.charge_state in _WELL else status.charge_state,
        faults=status.fault_bitmask,
    )


def _combined(members: Sequence[PackReading]) -> PackReading:
    packs = _without_a_sum(members)

    def total(name: str) -> float | None:
        values = [getattr(pack, name) for pack in packs]
        known = [value for value in values if value is not None]
        # Packs in parallel share the load, so one without a sensor gives as much as the others.
        return sum(known) * len(values) / len(known) if known else None

    def least(name: str) -> float | None:
        return min((value for pack in packs if (value := getattr(pack, name)) is not None), default=None)

    return PackReading(
        time_s=min(pack.time_s for pack in packs),
        ids=tuple(member.ids[0] for member in members),
        voltage_v=least("voltage_v"),
        current_a=total("current_a"),
        counter_j=total("counter_j"),
        counter_mah=total("counter_mah"),
        share=least("share"),
        gauged=all(pack.gauged for pack in packs),
        cells=packs[0].cells,
        temperatures_c=tuple(value for pack in packs for value in pack.temperatures_c),
        alarm=max((member.alarm for member in members if member.alarm is not None), default=None),
        faults=reduce(or_, (member.faults for member in members)),
    )


def _without_a_sum(members: Sequence[PackReading]) -> Sequence[PackReading]:
    """Of three or more monitors, one that has counted as much as the others together is their sum."""
    largest = max(members, key=lambda member: member.counter_mah or 0)
    others = [member for member in members if member is not largest]
    others_mah = sum(member.counter_mah or 0 for member in others)
    is_sum = len(others) > 1 and 0.75 * others_mah < (largest.counter_mah or 0) < 1.25 * others_mah
    return others if is_sum else members
