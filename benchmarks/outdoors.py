"""How long wind, terrain and zones take before the search starts, and in a replan: `python -m benchmarks.outdoors`."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from planner.costs.problem import problem_of
from planner.formats.cycle_json import load_cycle
from planner.formats.networks.read import read_network
from planner.model.conditions import Wind
from planner.model.cycle import Cycle, Situation
from planner.replanning import replan
from tests.fields import CANBERRA
from tests.outdoors import star, write_geojson, write_geotiff, zones

NETWORK = Path(__file__).parent / "networks" / "default-01.csv"
ZONES, CORNERS, RUNS = 20, 12, 3


def write_inputs(folder: Path) -> list[str]:
    """Hills with 200 m of relief in 1-arc-second pixels, and dented zones that hold no site. Returns the flags."""
    random = np.random.default_rng(1)
    x_m, y_m = np.array([(site.x_m, site.y_m) for site in read_network(NETWORK).sites]).T
    areas = []
    while len(areas) < ZONES:
        x, y = random.uniform(x_m.min(), x_m.max()), random.uniform(y_m.min(), y_m.max())
        area = star(random, x, y, random.uniform(300, 900), CORNERS, f"zone {len(areas) + 1}")
        areas += [area] * bool(zones(area, margin_m=50).allows(x_m, y_m).all())
    waves = [
        (random.normal(size=2) / size_m, random.uniform(0, 7), size_m / 45) for size_m in np.geomspace(80, 2000, 9)
    ]

    def height_at(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.round(600 + sum(rise_m * np.sin(k[0] * x + k[1] * y + phase) for k, phase, rise_m in waves))

    centre = CANBERRA.at(x_m.mean(), y_m.mean())
    terrain = write_geotiff(folder / "hills.tif", height_at, "EPSG:4326", 1 / 3600, 1000, centre)
    return [
        *("--wind", "3@270", "--wind-uncertainty", "1", "--terrain", str(terrain), "--ceiling", "120"),
        *("--no-fly", str(write_geojson(folder / "zones.geojson", areas))),
    ]


def command_s(*words: str) -> float:
    """Processor time, which other work on the machine changes least."""
    times_s = []
    for _ in range(RUNS):
        start_s = sum(os.times()[2:4])
        subprocess.run([sys.executable, "-m", "padhop", *words], check=True, capture_output=True)
        times_s.append(sum(os.times()[2:4]) - start_s)
    return statistics.median(times_s)


def replans_ms(cycle: Cycle) -> list[float]:
    """From the middle of the first leg of each sortie, each time in another wind and with more consumption."""
    problem, times_ms, done = problem_of(cycle), [], frozenset[str]()
    for index, sortie in enumerate(cycle.sorties):
        first, second = problem.waypoints(*problem.nodes(sortie)[:2])[:2]
        x_m, y_m, altitude_m = np.mean([first, second], axis=0).tolist()
        now = Situation(x_m=x_m, y_m=y_m, altitude_m=altitude_m, energy_j=0.7 * cycle.vehicle.battery_j, done=done)
        conditions = replace(cycle.conditions, wind=Wind(3, (270 + index) % 360, 1), drain_factor=1.02)
        start_s = time.process_time()
        replan(cycle, now, conditions=conditions)
        times_ms.append(1_000 * (time.process_time() - start_s))
        done |= set(sortie.sensors)
    return times_ms


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        output = folder / "cycle.json"
        plan = ["plan", str(NETWORK), "--origin", "-35.36,149.16", "--iterations", "1", "-o", str(output)]
        for label, flags in (("calm, flat and open", []), ("wind, terrain and zones", write_inputs(folder))):
            plan_s, check_s = command_s(*plan, *flags), command_s("check", str(output))
            cycle = load_cycle(output)
            times_ms, problem = replans_ms(cycle), problem_of(cycle)
            added = problem.paths(*problem.legs_of(cycle.sorties)[1:]).counts - 2
            print(
                f"{label}: plan with one iteration of search {plan_s:.2f} s, check {check_s:.2f} s, "
                f"replan {statistics.median(times_ms):.0f} ms (worst {max(times_ms):.0f}), "
                f"cycle.json {output.stat().st_size / 1_000:.0f} kB, "
                f"waypoints added to a leg {added.mean():.1f} (most {added.max()})"
            )


if __name__ == "__main__":
    main()
