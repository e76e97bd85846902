"""What the journal keeps of a mission and of the pack, so that a restart can take both up again."""

from __future__ import annotations

from dataclasses import dataclass

from planner.model.cycle import Cycle
from planner.model.paths import Cruise, Waypoint

WORN_OUT = 0.8
"""A pack that holds less than this share of its label is due to be replaced. Makers end a cell's life there."""

# Journals from padhop 0.2 give a worn pack's capacity with a spread that is too small for real cells.
_LEAST_RECALLED_SPREAD = 0.05


@dataclass(frozen=True)
class Itinerary:
    """Enough to build a mission again after a restart.

    `start` is a station, or a point in the air. `home` is where the vehicle took off, and `first_item` is where the
    items begin in the autopilot's list. Legs without `waypoints` get the router's. `hover_s` is spent above the
    station before the landing. `charges_j` are as a sortie has them.
    """

    start: str | Waypoint
    sensors: tuple[str, ...]
    end: str
    home: str
    first_item: int
    waypoints: tuple[Cruise, ...] = ()
    hover_s: float = 0.0
    charges_j: tuple[float, ...] = ()

    @classmethod
    def of(cls, plan: Cycle, index: int, first_item: int) -> Itinerary:
        sortie, now = plan.sorties[index], plan.situation
        start: str | Waypoint
        if sortie.start is not None:
            start = home = sortie.start
        else:
            assert now is not None and now.altitude_m is not None and now.home is not None
            start, home = Waypoint(now.x_m, now.y_m, now.altitude_m), now.home
        charges_j = () if plan.vehicle.power_w is None else plan.charges_j(index)
        return cls(start, sortie.sensors, sortie.end, home, first_item, sortie.waypoints, charges_j=charges_j)


@dataclass(frozen=True)
class Measurement:
    """What flights have shown of a pack at `temperature_c`, with no regard to its label.

    `capacity`, its standard deviation `spread`, and `deepest`, the most that one flight has drawn, are shares of the
    profile's battery. `sag_v` is a cell's immediate sag in a hover. `flights` have gone into it, and the
    pack has been through `cycles_since` the last. One that `is_rescaled` was made under a profile with another battery,
    so the present label must not raise the rating above it.
    """

    capacity: float
    spread: float
    deepest: float
    sag_v: float | None = None
    temperature_c: float | None = None
    flights: int = 1
    cycles_since: float = 0.0
    is_rescaled: bool = False


@dataclass(frozen=True)
class PadRecord:
    """What recharges have shown of a PAD. `speed` is the planned time of a charge over the time that it takes."""

    speed: float = 1.0
    power_w: float | None = None


@dataclass(frozen=True, kw_only=True)
class PackMemory:
    """What the journal keeps of the pack.

    `capacity` is the share of the profile's battery that plans rely on, and `health` the best estimate of it when warm.
    `cycles` is the energy that the pack has given, in batteries. A pack is `doubted` from a flight that found less in
    it than was thought until it is next measured. Only padhop 0.2 wrote `capacity_spread` and `sag_v`.
    """

    charge_j: float
    voltage_v: float | None = None
    counter_j: float | None = None
    counter_mah: float | None = None
    capacity: float = 1.0
    capacity_spread: float = 0.0
    sag_v: float | None = None
    cells: int | None = None
    voltage_stuck: bool = False
    measured: Measurement | None = None
    health: float | None = None
    cycles: float = 0.0
    doubted: bool = False

    @property
    def measurement(self) -> Measurement | None:
        """`measured`, or what padhop 0.2 wrote in its place."""
        if self.measured is not None or not self.capacity_spread:
            return self.measured
        return Measurement(self.capacity, max(self.capacity_spread, _LEAST_RECALLED_SPREAD), deepest=self.capacity / 2)

    @property
    def is_worn_out(self) -> bool:
        return self.health is not None and self.health < WORN_OUT


def pack_in_words(health: float | None, cycles: float) -> str:
    used = f"{cycles:,.0f} cycles" if cycles >= 10 else f"{cycles:.1f} cycles"
    if health is None:
        return f"not measured yet, {used}"
    advice = ", then give `padhop control DIR new-pack`" if health < WORN_OUT else f" below {WORN_OUT:.0%}"
    return f"holds {health:.0%} of its label after {used}; replace it{advice}"
