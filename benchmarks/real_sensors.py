"""A year of daylight hours with real sensors and a 15 W charger: `python -m benchmarks.real_sensors FILE [FILE...]`.

Each site list gets its PADs from `place`, a schedule, and a simulation. Where it gives no capacities, every tenth site
is a camera and the others are soil nodes; with "camera" in the file's name they are all cameras. A field in metres is
put at Chicago. With `--speed` it times the simulator on random fields instead.
"""

import logging
import random
import resource
import sys
import time
from dataclasses import replace
from pathlib import Path

from benchmarks.reference import print_header, print_row
from padhop import Hours, simulate
from planner import Kind, LatLon, Network, Site, load_vehicle, place, read_network, schedule
from planner.scheduling.calendar import YEAR_S

VEHICLE = replace(load_vehicle("field-quad"), power_w=15, hover_s=None, efficiency=0.6)
CHICAGO = LatLon(41.98, -87.92)
SOIL_NODE, CAMERA = {"capacity_j": 40_000, "drain_w": 0.003}, {"capacity_j": 130_000, "drain_w": 0.025}


def field_of(path: Path) -> Network:
    network = read_network(path)
    sites = (
        replace(site, **CAMERA if "camera" in path.name or number % 10 == 0 else SOIL_NODE)
        if site.kind is Kind.SENSOR and site.capacity_j is None
        else site
        for number, site in enumerate(network.sites)
    )
    return Network(tuple(sites), network.origin or CHICAGO)


def a_year(name: str, network: Network, headroom: float = 1.25) -> None:
    found = schedule(network, VEHICLE, headroom=headroom, hours=Hours.parse("daylight", network), iterations=20_000)
    year = simulate(found, 365, start_s=YEAR_S)
    print_row(
        *(name, len(network.sensors), len(network.stations) - 1, f"{found.headroom:.2f}", f"{year.headroom:.2f}"),
        *(f"{year.dead_hours:,.0f}", f"{year.landings:,}", f"{year.energy_j / 1e6:,.0f}"),
        *(f"{each_j / 1e6:,.0f} ({year.energy_j / each_j:.2f})" for each_j in (year.hovers_j, year.floor_j)),
    )


def speed() -> None:
    print_header("Sensors", "Landings", "CPU seconds", "Peak MB")
    for count in (200, 2_000):
        chance = random.Random(count)
        points_m = [(chance.uniform(-1_000, 1_000), chance.uniform(-1_000, 1_000)) for _ in range(count)]
        sensors = (Site(f"s{number}", Kind.SENSOR, *point, **SOIL_NODE) for number, point in enumerate(points_m))
        found = schedule(Network((Site("base", Kind.BASE, 0, 0), *sensors), CHICAGO), VEHICLE, iterations=1_000)
        began_s = time.process_time()
        landings = simulate(found, 365, start_s=YEAR_S).landings
        peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1_000
        print_row(count, f"{landings:,}", f"{time.process_time() - began_s:.1f}", f"{peak_mb:.0f}")


def main(paths: list[Path]) -> None:
    headings = ("Field", "Sensors", "PADs", "Promise", "Headroom", "Dead hours", "Landings", "MJ", "Hovers", "Floor")
    print_header(*headings)
    for path in paths:
        network = place(field_of(path), VEHICLE, trade=0).network
        a_year(path.stem, network)
        if len(network.stations) == 1 and len(network.sensors) < 100:
            more = place(network, VEHICLE, count=4, trade=0).network
            a_year(path.stem, more)
            a_year(path.stem, more, headroom=1.05)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    speed() if sys.argv[1:] == ["--speed"] else main([*map(Path, sys.argv[1:])])
