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
# An autopilot gives its count in steps of 100 J, so a sound one may be this far behind.
_COUNTER_STEPS_J = 200.0
# A counter lags if it shows less than this share of the current, by more than the second share of the battery.
_LAGGING, _LAG_NOISE = 0.9, 0.02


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
        self._by_counter_j = self._by_current_j = 0.0

    def add(self, before: PackReading, now: PackReading, step_s: float, airborne: bool) -> None:
        power_w = now.power_w
        if power_w is not None and not (airborne and power_w < _LEAST_LOAD * self._hover_w):
            self._by_sensor(before, now, max(0.0, (power_w + (before.power_w or power_w)) / 2) * step_s, step_s)
        elif power_w is None and now.share is not None:
            lowest = min(share for share in (self._lowest_share, before.share, 1.0) if share is not None)
            self.drawn_j += max(0.0, lowest - now.share) * self._battery_j
            self._lowest_share, self.source = min(lowest, now.share), "percent"
        elif airborne:
            self.drawn_j += self._hover_w * step_s
            self.source = "time"

    def restart(self) -> None:
        """Before each flight."""
        self._lowest_share, self.metered_j, self._by_counter_j, self._by_current_j = None, 0.0, 0.0, 0.0

    @property
    def counter_lags(self) -> bool:
        """Whether the autopilot has counted far less of this flight than its own current sensor shows."""
        return self._by_counter_j < _LAGGING * self._by_current_j - _LAG_NOISE * self._battery_j

    def _by_sensor(self, before: PackReading, now: PackReading, by_current_j: float, step_s: float) -> None:
        """The larger of two tallies counts. A counter spans a gap in the reports, but may miss some current."""
        counted_j = counted_between_j(before, now)
        self.source = "current" if counted_j is None or now.counter_j is None else "energy"
        if counted_j is None or counted_j < 0:
            counted_j = by_current_j
        self._by_counter_j += counted_j
        self._by_current_j += counted_j if step_s > LONGEST_GAP_S and counted_j else by_current_j
        agree = self._by_current_j <= self._by_counter_j + _COUNTER_STEPS_J
        step_j = max(0.0, (self._by_counter_j if agree else self._by_current_j) - self.metered_j)
        self.drawn_j += step_j
        self.metered_j += step_j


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
