"""The energy drawn in flight, from the best count that the monitor offers."""

from collections.abc import Iterator
from typing import Any, Literal, Protocol

from padhop.companion.known.monitors import PackReading
from planner.model.vehicle import Vehicle

Source = Literal["energy", "current", "percent", "time"]

LONGEST_GAP_S = 10.0
"""After a longer silence, anything may have happened to the pack."""
# Nothing flies on less than this share of a hover's power, so a sensor that says so has failed.
_LEAST_LOAD = 0.1


class Counters(Protocol):
    """A monitor's reading, or the columns of many in a log."""

    @property
    def counter_j(self) -> Any: ...
    @property
    def counter_mah(self) -> Any: ...
    @property
    def voltage_v(self) -> Any: ...


class Count:
    """`drawn_j` only grows. A counter that falls has been reset, and gives nothing back."""

    def __init__(self, vehicle: Vehicle) -> None:
        self.drawn_j = 0.0
        self.source: Source = "energy"
        self.metered_j = 0.0
        """What a current sensor has shown of this flight."""
        self._battery_j, self._hover_w = vehicle.battery_j, vehicle.power.hover_w
        self._lowest_share: float | None = None
        self._uncounted_j = 0.0
        """What the current showed since the counter last moved."""

    def add(self, before: PackReading, now: PackReading, step_s: float, airborne: bool) -> None:
        power_w = now.power_w
        if power_w is not None and not (airborne and power_w < _LEAST_LOAD * self._hover_w):
            drawn_j = self.drawn_j
            self._by_sensor(before, now, max(0.0, (power_w + (before.power_w or power_w)) / 2) * step_s)
            self.metered_j += self.drawn_j - drawn_j
        elif power_w is None and now.share is not None:
            lowest = min(share for share in (self._lowest_share, before.share, 1.0) if share is not None)
            self.drawn_j += max(0.0, lowest - now.share) * self._battery_j
            self._lowest_share, self.source = min(lowest, now.share), "percent"
        elif airborne:
            self.drawn_j += self._hover_w * step_s
            self.source = "time"

    def restart(self) -> None:
        """Before each flight."""
        self._lowest_share, self._uncounted_j, self.metered_j = None, 0.0, 0.0

    def _by_sensor(self, before: PackReading, now: PackReading, by_current_j: float) -> None:
        """Counters span a gap in the telemetry, so they come first. If one stands still, the current counts."""
        counted_j = counted_between_j(before, now)
        if counted_j is not None and counted_j > 0:
            self.drawn_j += max(0.0, counted_j - self._uncounted_j)
            self._uncounted_j = 0.0
            self.source = "current" if now.counter_j is None else "energy"
        else:
            self.drawn_j += by_current_j
            self._uncounted_j += by_current_j
            if counted_j is None:
                self.source = "current"


def counted_between_j(before: PackReading, now: PackReading) -> float | None:
    """By the autopilot's counters, if it has any and they are those of the same packs."""
    if before.ids != now.ids:
        return None
    return next((step_j for _, step_j in by_counters_j(before, now)), None)


def by_counters_j(before: Counters, now: Counters) -> Iterator[tuple[Source, Any]]:
    """The energy between two readings by each counter that both have, the most trusted first."""
    if now.counter_j is not None and before.counter_j is not None:
        yield "energy", now.counter_j - before.counter_j
    if now.counter_mah is not None and before.counter_mah is not None and now.voltage_v is not None:
        mean_v = now.voltage_v if before.voltage_v is None else (now.voltage_v + before.voltage_v) / 2
        yield "current", (now.counter_mah - before.counter_mah) * 3.6 * mean_v
