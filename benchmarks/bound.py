"""The gap that `--bound` proves after the default search: `python -m benchmarks.bound [NETWORK[:VEHICLE] ...]`."""

import sys
import time

from benchmarks.reference import DEFAULTS, network, print_header, print_row
from planner.formats.profile import load_vehicle
from planner.solve import plan


def main(cases: list[str]) -> None:
    print_header("Network", "Vehicle", "Delay (s)", "Bound (s)", "Gap", "Search and bound (s)")
    for case in cases:
        name, _, vehicle = case.partition(":")
        began_s = time.monotonic()
        cycle = plan(network(name), load_vehicle(vehicle or "paper"), bound=True)
        assert cycle.lower_bound_s is not None
        figures = (
            f"{cycle.delay_s:,.0f}",
            f"{cycle.lower_bound_s:,.0f}",
            f"{1 - cycle.lower_bound_s / cycle.delay_s:.1%}",
        )
        print_row(name, cycle.vehicle.name, *figures, f"{time.monotonic() - began_s:.0f}")


if __name__ == "__main__":
    main(sys.argv[1:] or [*DEFAULTS, *(f"{name}:field-quad" for name in DEFAULTS)])
