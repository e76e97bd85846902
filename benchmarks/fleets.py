"""The slowest drone against an even share of one drone's delay: `python -m benchmarks.fleets [plan|place]`."""

import statistics
import sys
import time

from benchmarks.reference import DEFAULTS, PAPER, network, print_header, print_row
from planner import Network, place, plan, plan_fleet

SECONDS = 20


def planned() -> None:
    print_header("Network", "One drone (s)", "Two", "Three")
    rows = []
    for name in DEFAULTS[:5]:
        alone_s = plan(network(name), PAPER, seconds=10).delay_s
        rows.append([k * plan_fleet(network(name), PAPER, k, seconds=SECONDS).delay_s / alone_s for k in (2, 3)])
        print_row(name, f"{alone_s:,.0f}", *(f"{ratio:.3f}" for ratio in rows[-1]))
    print_row("mean", "", *(f"{statistics.mean(column):.3f}" for column in zip(*rows, strict=True)))
    began_s, fleet = time.monotonic(), plan_fleet(network("wide-2000"), PAPER, 8)
    took_s, alone_s = time.monotonic() - began_s, plan(network("wide-2000"), PAPER, seconds=30).delay_s
    print(f"wide-2000, 8 drones: {8 * fleet.delay_s / alone_s:.3f} in {took_s:.0f} s")


def placed() -> None:
    print_header("Network", "PADs", "Placing took (s)", "One drone (s)", "Three")
    ratios = []
    for name in DEFAULTS[:5]:
        given, began_s = network(name), time.monotonic()
        pads = len(given.stations) - 1
        ours = place(Network((given.base, *given.sensors)), PAPER, count=pads, trade=0, drones=3).network
        took_s, alone_s = time.monotonic() - began_s, plan(ours, PAPER, seconds=10).delay_s
        ratios.append(3 * plan_fleet(ours, PAPER, 3, seconds=SECONDS).delay_s / alone_s)
        print_row(name, pads, f"{took_s:.0f}", f"{alone_s:,.0f}", f"{ratios[-1]:.3f}")
    print_row("mean", "", "", "", f"{statistics.mean(ratios):.3f}")


if __name__ == "__main__":
    for part in sys.argv[1:] or ["plan", "place"]:
        {"plan": planned, "place": placed}[part]()
