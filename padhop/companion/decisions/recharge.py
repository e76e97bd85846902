"""When a recharge may end: with a full pack, with one that is sure to hold enough, or because the PAD gives no more."""

import math
from dataclasses import dataclass
from enum import Enum, auto

from padhop.companion.decisions.conditions import NEARLY_FULL
from padhop.companion.decisions.snapshot import PackState
from planner.model.chemistry import FULL
from planner.model.vehicle import Vehicle

LEAST_PATIENCE_S = 120.0

# A pack that was at a full voltage from the first may still be filling. A short sortie need not wait to find out.
_SHORT_SORTIE_MARGIN, _STEADY_S = 1.5, 10.0
# Without a charge curve, what lies above `FULL` is given this share of the time of a whole charge.
_TOPPING_UP = 0.08
# A pack that is slower to fill than was planned may leave with this share, if its sortie needs no more.
_FULL_ENOUGH = 0.95
# A PAD that is charging raises the voltage within the time that it needs for this share of the battery.
_RISE = 0.06
# A pack is as full as its charger makes it once it is this near what the charger's voltage allows.
_NEAR_THE_CEILING = 0.01
# A charge may take this many times as long as planned before it has to show.
_SLOW_PAD = 1.25
# Chargers wait for a pack that is hotter than this.
_HOT_C = 40.0


@dataclass(frozen=True, kw_only=True)
class Filling:
    """The pack on a station, as `Refill` has it, and what the next sortie needs. `enough_j` is its part charge."""

    pack: PackState
    share: float
    doubt: float
    ceiling: float
    flat_s: float
    still_s: float
    has_charged: bool
    pad_power_w: float
    full_s: float
    """For how long it has counted as full."""
    is_overdue: bool
    """Whether it has had the time that the plan allows for filling up."""
    landed_s: float
    """How long ago it was flown."""
    needed_j: float
    enough_j: float
    count_can_be_reset: bool


class Charge(Enum):
    FULL = auto()
    ENOUGH = auto()
    GOING_ON = auto()
    STOPPED = auto()
    """The PAD works, and gives no more."""
    LATE = auto()
    """It has not begun, and may be waiting for the pack to cool."""
    NONE = auto()


def charge_state(filling: Filling, vehicle: Vehicle) -> Charge:
    if _is_full(filling, vehicle):
        return Charge.FULL
    pack = filling.pack
    # A count that misses the charge and cannot be reset is put right only by a reboot with a full pack.
    counted = pack.reading.share if pack.reading else None
    failsafe_agrees = filling.count_can_be_reset or counted is None or counted * vehicle.battery_j >= filling.enough_j
    if pack.sure_j >= filling.enough_j and failsafe_agrees:
        return Charge.ENOUGH
    if filling.is_overdue and filling.share >= _FULL_ENOUGH and pack.sure_j >= filling.needed_j:
        return Charge.ENOUGH
    if filling.has_charged or filling.share >= NEARLY_FULL:
        return Charge.STOPPED if _has_stopped(filling, vehicle) else Charge.GOING_ON
    # Some PADs show no sign of charging until they finish.
    if filling.still_s <= max(LEAST_PATIENCE_S, _SLOW_PAD * vehicle.recharge_s((1 - filling.share) * pack.full_j)):
        return Charge.GOING_ON
    is_hot = pack.reading is not None and any(found_c > _HOT_C for found_c in pack.reading.temperatures_c)
    return Charge.LATE if is_hot or filling.landed_s < vehicle.cooling_s else Charge.NONE


def _is_full(filling: Filling, vehicle: Vehicle) -> bool:
    pack, needed_j, reserve_j = filling.pack, filling.needed_j, vehicle.reserve_j
    if filling.share >= FULL:
        return pack.sure_j >= needed_j or filling.full_s >= topping_up_s(needed_j / pack.full_j, vehicle)
    probably_full = not filling.has_charged and filling.share + filling.doubt >= FULL and filling.flat_s >= _STEADY_S
    return probably_full and pack.sure_j >= reserve_j + _SHORT_SORTIE_MARGIN * (needed_j - reserve_j)


def topping_up_s(share: float, vehicle: Vehicle) -> float:
    """How long to go on above `FULL` for a sortie that needs this share. There the voltage can prove little more."""
    extra_j = (min(1.0, max(FULL, share)) - FULL) * vehicle.battery_j
    if vehicle.charge_curve is not None:
        return vehicle.charging_s(FULL * vehicle.battery_j, FULL * vehicle.battery_j + extra_j)
    return _TOPPING_UP * extra_j / (1 - FULL) / vehicle.pad_power_w


def _has_stopped(filling: Filling, vehicle: Vehicle) -> bool:
    patience_s = max(LEAST_PATIENCE_S, _RISE * vehicle.battery_j / filling.pad_power_w)
    is_near_a_lower_ceiling = filling.ceiling < FULL and filling.share >= filling.ceiling - _NEAR_THE_CEILING
    return filling.still_s > patience_s or (is_near_a_lower_ceiling and filling.flat_s > patience_s)


def part_charge_j(planned_j: float, full_j: float, is_trusted: bool, vehicle: Vehicle) -> float:
    """The charge at which a sortie may leave although the pack is not full; infinite if it has to fill up.

    `is_trusted` says that the pack has proved itself, and has been followed without a break since it last took off.
    """
    may_leave_early = vehicle.charges_in_part and vehicle.cells is not None and is_trusted
    return planned_j if may_leave_early and planned_j < FULL * full_j else math.inf
