"""What a sensor that is charged in parts is still owed, after a hover and after its own word."""

from dataclasses import dataclass

from planner.model.network import Site
from planner.model.vehicle import Vehicle

FORGIVEN = 0.01
"""A sensor that lacks at most this share of its capacity counts as full, since no flight is worth so little."""


@dataclass(frozen=True, kw_only=True)
class Delivery:
    """A hover for `planned_j`, to a sensor that was owed `due_j`. The telemetry has shown `seen_j` of it."""

    vehicle: Vehicle
    sensor: Site
    due_j: float
    planned_j: float
    seen_j: float = 0.0

    def left_j(self, charged: bool | None = None, level: float | None = None) -> float:
        """The sensor's `charged` outranks the telemetry.

        Its level can only lower what is owed. Many gauges never read 100%, and would be flown to for ever.
        """
        if charged is False:
            return self.due_j
        capacity_j = self.vehicle.capacity_j(self.sensor)
        left_j = self.due_j - (self.planned_j if charged else self.seen_j)
        if level is not None:
            left_j = min(left_j, (1 - level) * capacity_j)
        return left_j if left_j > max(FORGIVEN * capacity_j * (1 + 1e-9), 0.001) else 0.0

    @property
    def is_slight(self) -> bool:
        """Whether it counts as a miss. Hovers that always fail after a few seconds would otherwise never end."""
        return self.left_j() > 0 and self.seen_j < self.vehicle.least_part_j(self.sensor, self.planned_j) / 2
