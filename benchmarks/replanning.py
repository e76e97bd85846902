"""Time to the first safe answer at 200 sensors, the check included: `python -m benchmarks.replanning`."""

import statistics
import time

from benchmarks.reference import network, print_header, print_row
from planner.formats.profile import load_vehicle
from planner.model.conditions import Conditions, Wind
from planner.model.cycle import Situation
from planner.replanning import NoStationInReachError, replan
from planner.solve import plan

CASES = (
    ("as planned", Conditions(), frozenset()),
    ("30% more consumption", Conditions(drain_factor=1.3), frozenset()),
    ("wind of 5 m/s and a closed PAD", Conditions(wind=Wind(5, 270, 1)), frozenset({"p1"})),
)


def main() -> None:
    print_header("Vehicle", "Change", "Median (ms)", "Longest (ms)", "Most CPU time (ms)")
    for vehicle in map(load_vehicle, ("paper", "field-quad")):
        cycle = plan(network("default-01"), vehicle, iterations=20_000)
        for title, conditions, closed in CASES:
            times_ms, cpu_ms = [], []
            # Early in the cycle, when nearly every sensor is still to be charged.
            for count, site in enumerate(cycle.sensors[:20]):
                done = frozenset(sensor.id for sensor in cycle.sensors[:count])
                now = Situation(x_m=site.x_m, y_m=site.y_m, energy_j=vehicle.battery_j, done=done, closed=closed)
                began_s, began_cpu_s = time.perf_counter(), time.process_time()
                try:
                    replan(cycle, now, conditions=conditions)
                except NoStationInReachError:
                    continue
                times_ms.append(1_000 * (time.perf_counter() - began_s))
                cpu_ms.append(1_000 * (time.process_time() - began_cpu_s))
            print_row(
                vehicle.name, title, f"{statistics.median(times_ms):.0f}", f"{max(times_ms):.0f}", f"{max(cpu_ms):.0f}"
            )


if __name__ == "__main__":
    main()
