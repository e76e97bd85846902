"""When a recharge may end: with a full pack, with one that is sure to hold enough, or because the PAD gives nothing."""

import math
from dataclasses import dataclass
from enum import Enum, auto

from padhop.companion.decisions.snapshot import PackState
from padhop.companion.known.pack import FULL
from planner.model.vehicle import Vehicle

SPARED = 0.015
"""The last part of a charge is slow, so a sortie with energy to spare may leave with this share missing."""
LEAST_PATIENCE_S = 120.0

# A pack that was at a full voltage from the first may still be filling. A short sortie need not wait to find out.
_SHORT_SORTIE_MARGIN, _STEADY_S = 1.5, 10.0
# A sortie that needs nearly all of the pack waits for this share more than that.
_TIGHT_SORTIE_MARGIN = 0.01
_MOST_PART_CHARGES = 4
# As shares of the battery. The margin covers the profile's own error, so that such a sortie keeps off the reserve.
_PART_CHARGE_MARGIN, _MOST_DOUBT = 0.03, 0.02
# A charge may take this many times as long as planned before it has to show.
_SLOW_PAD = 1.25


@dataclass(frozen=True, kw_only=True)
class Filling:
    """The pack on a station, as `Refill` has it, and what the next sortie needs. `enough_j` is its part charge."""

    pack: PackState
    share: float
    doubt: float
    flat_s: float
    still_s: float
    taper_s: float
    needed_j: float
    enough_j: float
    count_can_be_reset: bool


class Charge(Enum):
    FULL = auto()
    ENOUGH = auto()
    STALLED = auto()
    GOING_ON = auto()


def charge_state(filling: Filling, vehicle: Vehicle) -> Charge:
    if _is_full(filling, vehicle.reserve_j):
        return Charge.FULL
    pack = filling.pack
    # A count that misses the charge and cannot be reset is put right only by a reboot with a full pack.
    counted = pack.reading.share if pack.reading else None
    failsafe_agrees = filling.count_can_be_reset or counted is None or counted * vehicle.battery_j >= filling.enough_j
    if pack.sure_j >= filling.enough_j and filling.doubt <= _MOST_DOUBT and failsafe_agrees:
        return Charge.ENOUGH
    # Some PADs show no sign of charging until they finish.
    planned_s = vehicle.recharge_s((1 - filling.share) * pack.full_j)
    patience_s = max(LEAST_PATIENCE_S, _SLOW_PAD * max(planned_s, filling.taper_s))
    return Charge.STALLED if filling.still_s > patience_s else Charge.GOING_ON


def _is_full(filling: Filling, reserve_j: float) -> bool:
    pack, needed_j = filling.pack, filling.needed_j
    probably_full = filling.doubt and filling.share + filling.doubt >= FULL and filling.flat_s >= _STEADY_S
    if probably_full and pack.sure_j >= reserve_j + _SHORT_SORTIE_MARGIN * (needed_j - reserve_j):
        return True
    wanted = min(FULL, max(1 - SPARED, needed_j / pack.full_j + _TIGHT_SORTIE_MARGIN))
    return filling.share >= wanted and filling.flat_s >= filling.taper_s


def part_charge_j(planned_j: float, full_j: float, since_full: int | None, is_trusted: bool, vehicle: Vehicle) -> float:
    """The charge at which a sortie may leave although the pack is not full; infinite if it has to fill up.

    Short of full, the charge is known only by adding up what went out and what came in, and the errors add up too. A
    full pack puts that right, and is also the only start from which a worn pack shows. `since_full` counts the
    take-offs since one, and `is_trusted` says that the pack has proved its label and its voltage can be read.
    """
    if not vehicle.charges_in_part or vehicle.cells is None or not is_trusted:
        return math.inf
    if since_full is None or since_full >= _MOST_PART_CHARGES:
        return math.inf
    enough_j = planned_j + _PART_CHARGE_MARGIN * vehicle.battery_j
    return enough_j if enough_j < (1 - SPARED) * full_j else math.inf
