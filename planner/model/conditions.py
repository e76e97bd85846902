"""The world outside: everything besides the network and the vehicle that changes a leg."""

import math
from dataclasses import dataclass

from planner.errors import InputError
from planner.model.terrain import Terrain
from planner.model.zones import Zones


@dataclass(frozen=True)
class Wind:
    """A steady wind.

    Attributes:
        speed_mps: Its speed.
        from_deg: The compass direction that it blows from.
        uncertainty_mps: The true wind may differ from it by a vector this long. Every sortie fits in all those winds.
    """

    speed_mps: float
    from_deg: float
    uncertainty_mps: float = 0.0

    def __post_init__(self) -> None:
        for name, value, most in (
            ("speed", self.speed_mps, 150),
            ("direction", self.from_deg, 360),
            ("uncertainty", self.uncertainty_mps, 150),
        ):
            if not 0 <= value <= most:
                raise InputError(f"wind {name} is {value}, but must be between 0 and {most}")

    @property
    def vector_mps(self) -> tuple[float, float]:
        """East and north components of where the air goes."""
        bearing = math.radians(self.from_deg)
        return -self.speed_mps * math.sin(bearing), -self.speed_mps * math.cos(bearing)


@dataclass(frozen=True)
class Conditions:
    """Everything besides the network and the vehicle that changes a leg.

    Attributes:
        wind: None is calm air.
        drain_factor: The vehicle's consumption: it scales every energy. The supervisor measures it in flight.
        terrain: None is ground that is no higher than the higher end of each leg.
        zones: No-fly zones and flying areas that hold at every height.
        overhead: Zones whose floor is well above the flight. Planning moves them here from `zones`.
    """

    wind: Wind | None = None
    drain_factor: float = 1.0
    terrain: Terrain | None = None
    zones: Zones | None = None
    overhead: Zones | None = None

    def __post_init__(self) -> None:
        if not 0.1 <= self.drain_factor <= 10:
            raise InputError(f"the drain factor is {self.drain_factor}, but must be between 0.1 and 10")
