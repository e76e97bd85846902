"""Whether the sorties make a cycle at all: known sites, an unbroken chain, and each sensor filled.

No cost model is involved, so a cycle that passes here passes under every release.
"""

import math
from collections import defaultdict
from collections.abc import Iterator

from planner.model.cycle import Cycle

# The parts of a charge add up to it, but for rounding.
_ROUNDING = 1e-6


def unknown_sites(cycle: Cycle) -> Iterator[str]:
    stations = {site.id for site in cycle.network.stations}
    sensors = {site.id for site in cycle.network.sensors}
    for number, sortie in enumerate(cycle.sorties, 1):
        for name in (sortie.start, sortie.end):
            if name is not None and name not in stations:
                yield f"sortie {number} uses {name} as a station, and the network has no such station"
        for name in sortie.sensors:
            if name not in sensors:
                yield f"sortie {number} charges {name}, and the network has no such sensor"
    for name in sorted(set(cycle.unreachable) - sensors):
        yield f"{name} is listed as unreachable, and the network has no such sensor"
    if (now := cycle.situation) is not None:
        named = {name for name in (now.station, now.home, *now.closed) if name is not None}
        for name in sorted(named - stations):
            yield f"the situation names {name} as a station, and the network has no such station"
        for name in sorted(now.done - sensors):
            yield f"the situation has {name} as charged, and the network has no such sensor"
        for name in sorted(now.due_j.keys() - sensors):
            yield f"the situation has {name} as due a charge, and the network has no such sensor"


def amount_faults(cycle: Cycle) -> Iterator[str]:
    vehicle = cycle.vehicle
    for number, sortie in enumerate(cycle.sorties, 1):
        if sortie.charges_j and len(sortie.charges_j) != len(sortie.sensors):
            yield f"sortie {number} has {len(sortie.charges_j)} charges_j for {len(sortie.sensors)} sensors"
        for name, charge_j in zip(sortie.sensors, sortie.charges_j, strict=False):
            if not 0 < charge_j <= vehicle.capacity_j(cycle.network.by_id[name]) * (1 + _ROUNDING):
                yield f"sortie {number} brings {name} {charge_j:,g} J, which must be above 0 and at most its capacity"
    for name, due_j in cycle.situation.due_j.items() if cycle.situation else ():
        if vehicle.power_w is None or due_j > vehicle.capacity_j(cycle.network.by_id[name]):
            yield f"the situation has {name} as due {due_j:,g} J, which needs a charger.power_w and room in the sensor"


def chain_faults(cycle: Cycle) -> Iterator[str]:
    now, base = cycle.situation, cycle.network.base.id
    at = now.station if now else base
    for number, sortie in enumerate(cycle.sorties, 1):
        if sortie.start != at:
            yield f"sortie {number} starts from {sortie.start or 'the air'}, but the vehicle is at {at or 'altitude'}"
        if now and sortie.end in now.closed:
            yield f"sortie {number} lands on {sortie.end}, which is closed"
        at = sortie.end
    # The rest of a cycle may have lost its way back to the base, but it must still end on the ground.
    if at is None or (now is None and at != base):
        yield f"the cycle ends at {at or 'altitude'}, not at the base {base}"


def visit_faults(cycle: Cycle) -> Iterator[str]:
    """With a `power_w` a sensor may take several visits, and be left out after some of them."""
    visits_j: dict[str, list[float]] = defaultdict(list)
    for index, sortie in enumerate(cycle.sorties):
        for name, charge_j in zip(sortie.sensors, cycle.charges_j(index), strict=True):
            visits_j[name].append(charge_j)
    done, left_out = (cycle.situation.done, set(cycle.unreachable)) if cycle.situation else (frozenset(), set())
    for sensor in cycle.network.sensors:
        count, given_j, due_j = len(visits_j[sensor.id]), math.fsum(visits_j[sensor.id]), cycle.due_j(sensor)
        wanted = 0 if sensor.id in done or sensor.id in left_out else 1
        is_filled = math.isclose(given_j, due_j, rel_tol=_ROUNDING)
        if not count:
            if wanted:
                yield f"sensor {sensor.id} is never charged"
        elif count != wanted and (cycle.vehicle.power_w is None or sensor.id in done or (is_filled and not wanted)):
            yield f"sensor {sensor.id} is charged {count} times instead of {wanted}"
        elif not is_filled and (wanted or given_j > due_j):
            yield f"sensor {sensor.id} gets {given_j:,.1f} J in all, and is due {due_j:,.1f} J"
