"""The drain that a schedule carries, over that of one cycle: `python -m benchmarks.schedules [SECONDS [NAME...]]`."""

import statistics
import sys

from benchmarks.reference import PAPER, network, print_header, print_row
from planner import plan, schedule
from planner.model.schedule import life_s

NAMES = [f"{kind}-0{number}" for kind in ("relay", "scattered") for number in range(1, 6)]


def main(seconds: float, names: list[str]) -> None:
    print_header("Network", "Cycles", "Sorties", "Headroom", "Of one cycle", "Ratio")
    ratios: dict[str, list[float]] = {}
    for name in names:
        field = network(name)
        single = min(life_s(PAPER, site) for site in field.sensors) / plan(field, PAPER).delay_s
        found = schedule(field, PAPER, headroom=1_000, seconds=seconds)
        ratios.setdefault(name.split("-")[0], []).append(ratio := found.headroom / single)
        sorties = sum(cycle.landings for cycle in found.cycles)
        print_row(name, len(found.cycles), sorties, f"{found.headroom:.3f}", f"{single:.3f}", f"{ratio:.2f}")
    for kind, values in ratios.items():
        print_row(f"{kind}, mean", "", "", "", "", f"{statistics.mean(values):.2f}")


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 30.0, sys.argv[2:] or NAMES)
