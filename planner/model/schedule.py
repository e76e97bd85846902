"""Cycles over subsets of the sensors, in a repeating order, with waits between."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TypeVar

from planner.model.conditions import Conditions
from planner.model.cycle import Cycle
from planner.model.geodesy import LatLon
from planner.model.network import Network, Site
from planner.model.vehicle import Vehicle

DEFAULT_HEADROOM = 1.25


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """A repeating order of cycles that visits hungry sensors more often than the others.

    Attributes:
        network: All the sensors and stations.
        vehicle: The profile.
        conditions: Those that it was planned for.
        cycles: Each is an ordinary whole cycle, whose network has every station and only its own sensors.
        waits_s: The time on the base after each cycle's last recharge.
        headroom: The least, over the sensors, of how long one lasts over the longest time between two of its visits.
            Below 1, one runs dry.
        wanted_headroom: What was asked for.
        solver: How it was found.

    Members:
        period_s, flying_share
    """

    network: Network
    vehicle: Vehicle
    conditions: Conditions
    cycles: tuple[Cycle, ...]
    waits_s: tuple[float, ...]
    headroom: float
    wanted_headroom: float = DEFAULT_HEADROOM
    solver: Mapping[str, str | int | float] = field(default_factory=dict)

    @property
    def period_s(self) -> float:
        """The time after which it repeats."""
        return sum(cycle.delay_s for cycle in self.cycles) + sum(self.waits_s)

    @property
    def flying_share(self) -> float:
        """The share of that time which the vehicle spends in the air."""
        return sum(sortie.time_s for cycle in self.cycles for sortie in cycle.sorties) / self.period_s


def life_s(vehicle: Vehicle, sensor: Site) -> float:
    """How long a full sensor lasts; for ever if it has no drain."""
    return vehicle.capacity_j(sensor) / sensor.drain_w if sensor.drain_w else math.inf


Plan = TypeVar("Plan", Cycle, Schedule)


def placed_at(plan: Plan, origin: LatLon) -> Plan:
    """With x = y = 0 at this place."""
    network = replace(plan.network, origin=origin)
    if isinstance(plan, Cycle):
        return replace(plan, network=network)
    return replace(plan, network=network, cycles=tuple(placed_at(cycle, origin) for cycle in plan.cycles))


def cycles_of(plan: Cycle | Schedule) -> tuple[Cycle, ...]:
    return plan.cycles if isinstance(plan, Schedule) else (plan,)
