"""The sensors' true levels in a simulation, and the record of their visits. Times are in seconds since 1970."""

import math
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from planner.model.network import Network
from planner.model.schedule import life_s
from planner.model.vehicle import Vehicle


class Visit(NamedTuple):
    """One hover in a simulation.

    Attributes:
        sensor: Its id.
        unix_s: When the hover ended, in seconds since 1970.
        charge_j: What it brought. A sensor does not keep what it has no room for.
        level_before: The sensor's share of a full charge.
        level_after: The same.
    """

    sensor: str
    unix_s: float
    charge_j: float
    level_before: float
    level_after: float


@dataclass(frozen=True)
class SensorOutcome:
    """How one sensor fared in a simulation.

    Attributes:
        lowest_level: From 0 to 1.
        headroom: h, where its lowest level is 1 - 1/h. A dead sensor's level counts on below zero, so h is below 1.
        dead_hours: For how long it was empty.
        died_s: When it first ran dry, in seconds since 1970; None if it never did.
        visits: How many it had.
    """

    lowest_level: float
    headroom: float
    dead_hours: float
    died_s: float | None
    visits: int


class TrueSensors:
    """They begin full and drain at their `drain_w`. A subclass may vary the drains, and have them report."""

    reports_every_s: float | None = None
    reports_at_visits = False

    def __init__(self, network: Network, vehicle: Vehicle, start_s: float) -> None:
        self.sites = sites = (*network.stations, *network.sensors)
        self.first = len(network.stations)
        """The node of the first sensor."""
        self.lives_s = [life_s(vehicle, site) for site in sites]
        self.capacities_j = [vehicle.capacity_j(site) for site in sites]
        self.kept_j = [0.0] * len(sites)
        """By node, of all that was brought."""
        self._since_s, self._share = [start_s] * len(sites), [1.0] * len(sites)
        self._lowest, self._dead_s = [1.0] * len(sites), [0.0] * len(sites)
        self._died_s, self._counts = dict[int, float](), [0] * len(sites)
        # A year may have a million visits, so they are kept as bare numbers.
        self._visits = array("d")

    @property
    def visit_count(self) -> int:
        return len(self._visits) // len(Visit._fields)

    def used(self, node: int, from_s: float, to_s: float) -> float:
        """The share of its capacity that a sensor uses between two times."""
        return (to_s - from_s) / self.lives_s[node]

    def has_used_s(self, node: int, from_s: float, share: float) -> float:
        """The inverse of `used`."""
        return from_s + share * self.lives_s[node]

    def report(self, node: int, at_s: float) -> float:
        """The level that a sensor reports, in whole percent."""
        return round(max(0.0, self._share[node] - self.used(node, self._since_s[node], at_s)), 2)

    def charge(self, node: int, at_s: float, charge_j: float) -> None:
        before = self._run_down(node, at_s)
        self._share[node] = after = min(1.0, before + charge_j / self.capacities_j[node])
        self.kept_j[node] += (after - before) * self.capacities_j[node]
        self._counts[node] += 1
        self._visits.extend((node, at_s, charge_j, before, after))

    def outcomes(self, end_s: float) -> dict[str, SensorOutcome]:
        found = {}
        for node in range(self.first, len(self.sites)):
            self._run_down(node, end_s)
            lowest, dead_hours = self._lowest[node], self._dead_s[node] / 3_600
            headroom = 1 / (1 - lowest) if lowest < 1 else math.inf
            found[self.sites[node].id] = SensorOutcome(
                max(0.0, lowest), headroom, dead_hours, self._died_s.get(node), self._counts[node]
            )
        return found

    def visits(self) -> Iterator[Visit]:
        for node, *values in zip(*[iter(self._visits)] * len(Visit._fields), strict=True):
            yield Visit(self.sites[int(node)].id, *values)

    def _run_down(self, node: int, at_s: float) -> float:
        since_s, share = self._since_s[node], self._share[node]
        level = share - self.used(node, since_s, at_s)
        self._lowest[node] = min(self._lowest[node], level)
        if level < 0:
            empty_s = self.has_used_s(node, since_s, share)
            self._dead_s[node] += at_s - empty_s
            self._died_s.setdefault(node, empty_s)
        self._since_s[node], self._share[node] = at_s, max(0.0, level)
        return self._share[node]
