"""What the journal keeps of a mission and of the pack, so that a restart can take both up again."""

from __future__ import annotations

from dataclasses import dataclass

from planner.model.cycle import Cycle
from planner.model.paths import Cruise, Waypoint


@dataclass(frozen=True)
class Itinerary:
    """Enough to build a mission again after a restart.

    `start` is a station, or a point in the air. `home` is where the vehicle took off, and `first_item` is where the
    items begin in the autopilot's list. Legs without `waypoints` get the router's.
    """

    start: str | Waypoint
    sensors: tuple[str, ...]
    end: str
    home: str
    first_item: int
    waypoints: tuple[Cruise, ...] = ()

    @classmethod
    def of(cls, plan: Cycle, index: int, first_item: int) -> Itinerary:
        sortie, now = plan.sorties[index], plan.situation
        if sortie.start is not None:
            return cls(sortie.start, sortie.sensors, sortie.end, sortie.start, first_item, sortie.waypoints)
        assert now is not None and now.altitude_m is not None and now.home is not None
        start = Waypoint(now.x_m, now.y_m, now.altitude_m)
        return cls(start, sortie.sensors, sortie.end, now.home, first_item, sortie.waypoints)


@dataclass(frozen=True, kw_only=True)
class PackMemory:
    """What the journal keeps of the pack. `capacity` is a share of the profile's battery, and `sag_v` is a cell's."""

    charge_j: float
    voltage_v: float | None = None
    counter_j: float | None = None
    counter_mah: float | None = None
    capacity: float = 1.0
    capacity_spread: float = 0.0
    sag_v: float | None = None
    cells: int | None = None
    voltage_stuck: bool = False
