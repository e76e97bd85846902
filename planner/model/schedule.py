"""How a field is kept alive: cycles in a repeating order, or rounds that are made by need."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TypeVar

from planner.model.conditions import Conditions
from planner.model.cycle import Cycle
from planner.model.geodesy import LatLon
from planner.model.hours import Hours
from planner.model.network import Network, Site
from planner.model.vehicle import Vehicle

DEFAULT_HEADROOM = 1.25


@dataclass(frozen=True, kw_only=True)
class DispatchRules:
    """How a schedule's dispatcher is set.

    Attributes:
        aim: The headroom that it works to. It may be above the one wanted, to leave room for delays.
        round_sorties: If it charges by need, about how many sorties a round has. None flies the cycles in turn.
        rationed: In an overloaded field, the lower aims of the sensors that give way to the others, by id.
    """

    aim: float
    round_sorties: int | None = None
    rationed: Mapping[str, float] = field(default_factory=dict, hash=False)


@dataclass(frozen=True, kw_only=True)
class Rehearsal:
    """What a schedule's dispatcher achieved in simulation, in good weather.

    Attributes:
        days: How long the simulation ran.
        headrooms: By id, that of each sensor with a drain.
        dead_share: The share of that time for which a sensor lay dead, on average over the sensors.
        flying_share: The share of it that the vehicle spent in the air.
    """

    days: float
    headrooms: Mapping[str, float] = field(hash=False)
    dead_share: float
    flying_share: float


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """A way to keep the sensors alive: a repeating order of cycles, or rounds that are made by need.

    Attributes:
        network: All the sensors and stations.
        vehicle: The profile.
        conditions: Those that it was planned for.
        cycles: Each is an ordinary whole cycle, whose network has every station and only its own sensors. A schedule
            that charges by need has one, which fills every sensor.
        waits_s: The time on the base after each cycle's last recharge.
        headroom: The promise. With a headroom of h, no level falls below 1 - 1/h. Below 1, a sensor runs dry.
        wanted_headroom: What was asked for.
        solver: How it was found.
        hours: When the vehicle may be in the air. None is at any time.
        rules: How its dispatcher is set. None flies the cycles in turn, and aims at `headroom`.
        rehearsal: The simulation behind `headroom`. With None, that follows from the cycles' planned times.

    Members:
        by_need, period_s, flying_share
    """

    network: Network
    vehicle: Vehicle
    conditions: Conditions
    cycles: tuple[Cycle, ...]
    waits_s: tuple[float, ...]
    headroom: float
    wanted_headroom: float = DEFAULT_HEADROOM
    solver: Mapping[str, str | int | float] = field(default_factory=dict)
    hours: Hours | None = None
    rules: DispatchRules | None = None
    rehearsal: Rehearsal | None = None

    @property
    def by_need(self) -> bool:
        """Whether each round is made from the sensors' levels, in place of the cycles."""
        return self.rules is not None and self.rules.round_sorties is not None

    @property
    def period_s(self) -> float:
        """The time after which it repeats. By need, it is the time that the hungriest sensor can go without a visit."""
        if self.by_need:
            return min(life_s(self.vehicle, site) for site in self.network.sensors) / self.wanted_headroom
        return sum(cycle.delay_s for cycle in self.cycles) + sum(self.waits_s)

    @property
    def flying_share(self) -> float:
        """The share of the time that the vehicle spends in the air."""
        if self.rehearsal is not None:
            return self.rehearsal.flying_share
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
    cycles = tuple(placed_at(cycle, origin) for cycle in plan.cycles)
    return replace(plan, network=network, cycles=cycles, hours=plan.hours and plan.hours.at(network))


def cycles_of(plan: Cycle | Schedule) -> tuple[Cycle, ...]:
    return plan.cycles if isinstance(plan, Schedule) else (plan,)
