"""The checker for a fleet. It measures the territories by the zones' own geometry, which did not draw them."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

from planner.checker.cycle import find_faults
from planner.checker.schedule import schedule_faults
from planner.errors import UnsafeCycleError, listed
from planner.model.fleet import SEPARATION_M, Fleet, territory_of
from planner.model.network import Kind
from planner.model.schedule import Schedule
from planner.model.zones import Zone


def check_fleet(fleet: Fleet) -> None:
    """Make sure that the drones can fly at once.

    Each plan passes its own check, which keeps every leg within its territory. The territories lie at least 50 m apart,
    no station is shared, and every sensor has exactly one drone.

    Args:
        fleet: From `plan_fleet`, `schedule_fleet` or `load_fleet`.

    Raises:
        UnsafeCycleError: One of those does not hold. The message says which.
    """
    if faults := fleet_faults(fleet):
        raise UnsafeCycleError("the fleet fails the check:\n  " + listed(faults, 20, "\n  "))


def fleet_faults(fleet: Fleet) -> list[str]:
    """What is wrong with a fleet; nothing if it is sound."""
    faults = [*_sharing_faults(fleet)]
    for (first, second), gap_m in separations_m(fleet).items():
        if not gap_m >= SEPARATION_M:
            how = f"are only {gap_m:.1f} m apart" if gap_m > 0 else "overlap"
            faults.append(f"the territories of drones {first} and {second} {how}, and need {SEPARATION_M:g} m")
    for number, plan in enumerate(fleet.plans, 1):
        own = schedule_faults(plan) if isinstance(plan, Schedule) else find_faults(plan)
        faults += [f"drone {number}: {fault}" for fault in own]
    return faults


def separations_m(fleet: Fleet) -> dict[tuple[int, int], float]:
    """The distance between each two territories, by the drones' numbers; 0 or less where they overlap."""
    zones = {number: zone for number, plan in enumerate(fleet.plans, 1) if (zone := territory_of(plan.conditions))}
    return {(a, b): min(_gap_m(zones[a], zones[b]), _gap_m(zones[b], zones[a])) for a, b in combinations(zones, 2)}


def _gap_m(area: Zone, other: Zone) -> float:
    return float(replace(area, inclusion=False).clearance_m(other.edges).min()) - other.radius_m


def _sharing_faults(fleet: Fleet) -> Iterator[str]:
    network, drones_of = fleet.network, defaultdict(list)
    for number, plan in enumerate(fleet.plans, 1):
        if territory_of(plan.conditions) is None:
            yield f"drone {number} has no territory"
        if plan.network.origin != network.origin:
            yield f"drone {number} has another origin than the fleet, so its positions mean other places"
        if not isinstance(plan, Schedule) and plan.situation is not None:
            yield f"drone {number} has only the rest of a cycle"
        for site in plan.network.sites:
            drones_of[site.id].append(str(number))
            known = network.by_id.get(site.id)
            # Any station may be a drone's base.
            if known is None or (known.kind is Kind.SENSOR) != (site.kind is Kind.SENSOR):
                yield f"drone {number} has a {site.kind} {site.id}, which the fleet's network lacks"
            elif replace(site, kind=known.kind) != known:
                yield f"drone {number}'s {site.kind} {site.id} differs from that of the fleet's network"
    for site in network.sites:
        if len(drones := drones_of[site.id]) > 1:
            yield f"{site.kind} {site.id} belongs to drones {' and '.join(drones)}"
        elif not drones and site.kind is Kind.SENSOR:
            yield f"sensor {site.id} has no drone"
