"""Whether the sorties make a cycle at all: known sites, an unbroken chain, and each sensor once.

No cost model is involved, so a cycle that passes here passes under every release.
"""

from collections import Counter
from collections.abc import Iterator

from planner.model.cycle import Cycle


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
    visits = Counter(name for sortie in cycle.sorties for name in sortie.sensors)
    excused = cycle.situation.done | set(cycle.unreachable) if cycle.situation else frozenset()
    for sensor in cycle.network.sensors:
        wanted = 0 if sensor.id in excused else 1
        if visits[sensor.id] != wanted:
            count = visits[sensor.id]
            yield f"sensor {sensor.id} is " + (
                f"charged {count} times instead of {wanted}" if count else "never charged"
            )
