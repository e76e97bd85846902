"""Several drones, each with an ordinary cycle or schedule in a territory of its own."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from planner.model.conditions import Conditions
from planner.model.cycle import Cycle
from planner.model.network import Kind, Network
from planner.model.schedule import Schedule, cycles_of
from planner.model.vehicle import Vehicle
from planner.model.zones import DEFAULT_MARGIN_M, Zone, Zones

SEPARATION_M = 50.0
"""The least distance between two territories."""

TERRITORY = "the drone's territory"
"""The name of the inclusion zone that is a plan's territory."""


@dataclass(frozen=True, kw_only=True)
class Fleet:
    """Plans that are safe to fly at once without any message between the drones.

    Attributes:
        network: All the sensors and stations.
        vehicle: The profile, as it was given.
        plans: One cycle for each drone, or one schedule. Its network has only its own sites, with its home as the base.
            Its zones include its territory, and its profile has its height of return.

    Members:
        delay_s, cycles, homes
    """

    network: Network
    vehicle: Vehicle
    plans: tuple[Cycle | Schedule, ...]

    @property
    def delay_s(self) -> float:
        """The slowest drone's delay, or the longest period of a schedule."""
        return max(plan.delay_s if isinstance(plan, Cycle) else plan.period_s for plan in self.plans)

    @property
    def cycles(self) -> tuple[Cycle, ...]:
        """Those of all the drones."""
        return tuple(cycle for plan in self.plans for cycle in cycles_of(plan))

    @property
    def homes(self) -> tuple[str, ...]:
        """The id of the station on which each drone begins and ends."""
        return tuple(plan.network.base.id for plan in self.plans)


def territory_of(conditions: Conditions) -> Zone | None:
    areas = conditions.zones.areas if conditions.zones else ()
    return next((zone for zone in reversed(areas) if zone.inclusion and zone.name == TERRITORY), None)


def margin_of(conditions: Conditions) -> float:
    zones = conditions.zones or conditions.overhead
    return DEFAULT_MARGIN_M if zones is None else zones.margin_m


def within(conditions: Conditions, territory: Zone) -> Conditions:
    areas = conditions.zones.areas if conditions.zones else ()
    return replace(conditions, zones=Zones((*areas, territory), margin_of(conditions)))


def without_territory(conditions: Conditions) -> Conditions:
    if conditions.zones is None:
        return conditions
    territory = territory_of(conditions)
    areas = tuple(zone for zone in conditions.zones.areas if zone is not territory)
    return replace(conditions, zones=replace(conditions.zones, areas=areas) if areas else None)


def share_of(network: Network, names: Iterable[str], home: str) -> Network:
    """The network of only these sites, with `home` as its base."""
    wanted = set(names)
    sites = (
        site if site.kind is Kind.SENSOR else replace(site, kind=Kind.BASE if site.id == home else Kind.PAD)
        for site in network.sites
        if site.id in wanted
    )
    return replace(network, sites=tuple(sites))
