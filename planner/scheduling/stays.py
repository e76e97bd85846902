"""How long the supervisor really stays on a station, and how far it trusts the pack, without simulating the pack.

The figures are those of the built-in vehicle under the whole supervisor.
"""

import math
from collections.abc import Sequence
from enum import Enum, auto

from planner.model.cycle import Sortie
from planner.model.rating import IN_DOUBT, MEASURE_EVERY, PROVING_DEPTH, first_rating
from planner.model.vehicle import Vehicle

LAUNCH_S = 24.0
"""From the decision to leave until lift-off: the gate, the warning and arming."""

ALLOWANCE = 0.03
"""A new plan allows for this much more consumption than was measured. Otherwise noise would soon overturn it too."""
STALE_CONSUMPTION = 0.05
"""A plan is made again once the consumption that it was made for is off by this share."""

# So much of a launch passes while the pack is still charging.
_OVERLAP_S = 8.0
# As shares of the battery: where a recharge counts as full, and what a part charge holds beyond the sortie's need. The
# supervisor leaves on what the pack is sure to hold, which is less than it does hold.
_FULL, _PART_MARGIN = 0.988, 0.1
# A healthy pack may stay in doubt for so many deep flights, and fills up for its first few.
_FLIGHTS_IN_DOUBT, _FLIGHTS_FROM_FULL = 5, 2


class Trust(Enum):
    """How far the supervisor comes to trust a healthy pack."""

    NEW = auto()
    """It proves its label within a few flights."""
    DOUBTED = auto()
    """It is new, and its flights always measure a little less than its label."""
    PROVED = auto()


class PackOutline:
    """A healthy pack from flight to flight."""

    def __init__(self, vehicle: Vehicle, trust: Trust) -> None:
        self._vehicle, self.charge_j = vehicle, vehicle.battery_j
        is_proved = trust is Trust.PROVED or first_rating(vehicle) == 1
        self._deep_flights = _FLIGHTS_IN_DOUBT + 1 if is_proved else 0
        self._in_doubt_for = math.inf if trust is Trust.DOUBTED and not is_proved else _FLIGHTS_IN_DOUBT
        self._fills_due = 0 if is_proved else _FLIGHTS_FROM_FULL
        self._cycles = 0.0

    @property
    def rating(self) -> float:
        """The share of the profile's battery that sorties are planned with."""
        if not self._deep_flights:
            return first_rating(self._vehicle)
        return IN_DOUBT if self._deep_flights <= self._in_doubt_for else 1.0

    def stay_s(self, sortie: Sortie) -> float:
        """From the last landing until this sortie can lift off."""
        return stay_s(self._vehicle, self.charge_j, self._leaving_j(sortie))

    def fly(self, sortie: Sortie, stayed_s: float) -> None:
        vehicle = self._vehicle
        # The PAD goes on charging while the vehicle waits.
        charged_j = vehicle.charge_after_j(self.charge_j, max(0.0, stayed_s - vehicle.pad_overhead_s - LAUNCH_S))
        left_with_j = max(charged_j, self._leaving_j(sortie))
        self.charge_j = left_with_j - sortie.energy_j
        depth = sortie.energy_j / vehicle.battery_j
        self._deep_flights += depth >= PROVING_DEPTH
        self._fills_due = max(0, self._fills_due - 1)
        self._cycles = 0.0 if left_with_j >= _FULL * vehicle.battery_j else self._cycles + depth

    def _leaving_j(self, sortie: Sortie) -> float:
        must_fill = self._fills_due or self._cycles >= MEASURE_EVERY
        return _FULL * self._vehicle.battery_j if must_fill else _part_charge_j(self._vehicle, sortie, self.rating)


def stay_s(vehicle: Vehicle, from_j: float, to_j: float) -> float:
    """From a landing with one charge to the next lift-off. Without a charge curve the pack always fills up."""
    # Where every stay is priced as a whole charge, the pack is full early enough to hide the launch.
    launch_s = 0.0 if vehicle.recharge == "full" else LAUNCH_S - _OVERLAP_S
    return vehicle.recharge_s(vehicle.battery_j - from_j, to_j) + launch_s


def stays_s(vehicle: Vehicle, sorties: Sequence[Sortie]) -> list[float]:
    """After each of these sorties, with a proved pack. The last is for the first of them again."""
    found, charge_j = [], _part_charge_j(vehicle, sorties[0]) if sorties else 0.0
    for sortie, following in zip(sorties, [*sorties[1:], *sorties[:1]], strict=True):
        landed_j = charge_j - sortie.energy_j
        charge_j = max(landed_j, _part_charge_j(vehicle, following))
        found.append(stay_s(vehicle, landed_j, charge_j))
    return found


def drain_factor_for(vehicle: Vehicle, charge_j: float) -> float:
    """Planning for this much more consumption makes sorties fit a pack that holds less than the profile's battery."""
    return vehicle.usable_j / max(charge_j - vehicle.reserve_j, 1.0)


def _part_charge_j(vehicle: Vehicle, sortie: Sortie, rating: float = 1.0) -> float:
    if not vehicle.charges_in_part:
        return vehicle.battery_j
    needed_j = (vehicle.reserve_j + sortie.worst_energy_j) / rating + _PART_MARGIN * vehicle.battery_j
    return min(_FULL * vehicle.battery_j, needed_j if vehicle.cells else vehicle.battery_j)
