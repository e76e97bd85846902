"""Whether the pack will fall so far short that the mission in the air has to change."""

from dataclasses import dataclass

from padhop.companion.decisions.snapshot import PackState
from padhop.companion.known.consumption import PROFILE_ERROR
from planner.model.vehicle import Vehicle

# As a share of the battery. A shortfall this large is acted on at once. A smaller one may be noise, and waits for as
# long as there is still a way out after the next sensor.
_CLEAR_SHORTFALL = 0.03
# A shortfall below this share of the energy still to be flown is ignored. That share shrinks as the vehicle flies on,
# so a real shortfall is soon acted on.
_NOISE = 0.02


@dataclass(frozen=True, kw_only=True)
class Supply:
    """`consumption` is the energy to expect for each joule that is planned."""

    pack: PackState
    consumption: float
    vehicle: Vehicle

    def shortfall_j(self, planned_j: float) -> float:
        """How much of the reserve it would take to fly so much more."""
        return self.consumption * planned_j + self.vehicle.reserve_j - self.pack.sure_j


@dataclass(frozen=True, kw_only=True)
class Remainder:
    """Planned energies. `escape_j` is for the next stop and then the nearest station."""

    whole_j: float
    left_j: float
    escape_j: float
    accepted_j: float
    """A shortfall for which no better way was found."""


def is_short(supply: Supply, mission: Remainder) -> bool:
    battery_j = supply.vehicle.battery_j
    # A sortie may be planned to the last joule above the reserve. While all is as the profile says, the reserve takes
    # the profile's own error, and what a full pack lacked.
    allowed_j = PROFILE_ERROR * mission.whole_j if supply.consumption == 1 else _NOISE * mission.left_j
    shortfall_j = supply.shortfall_j(mission.left_j)
    if shortfall_j <= max(mission.accepted_j, allowed_j + supply.pack.excused_j):
        return False
    return shortfall_j > _CLEAR_SHORTFALL * battery_j or supply.shortfall_j(mission.escape_j) > 0


def must_end_the_hover(supply: Supply, mission: Remainder, after_j: float) -> bool:
    """A hover that cannot be finished goes on for as long as `after_j`, the rest of the mission, leaves the reserve."""
    return supply.shortfall_j(after_j) >= 0 and is_short(supply, mission)


def is_too_far(supply: Supply, new_j: float, left_j: float) -> bool:
    """An order is no reason to touch the reserve, unless the present mission needs even more."""
    return supply.shortfall_j(new_j) > 0 and new_j > left_j
