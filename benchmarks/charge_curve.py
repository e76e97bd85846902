"""What choosing the take-off charges saves on `field-quad`: `python -m benchmarks.charge_curve`."""

import statistics
from dataclasses import replace

from benchmarks.reference import DEFAULTS, network, print_header, print_row
from planner import load_vehicle, plan


def main() -> None:
    vehicle, ratios = load_vehicle("field-quad"), []
    linear = replace(vehicle, charge_curve=None)
    # Filling up pays for the whole taper at each landing, which the search can weigh as a longer overhead.
    taper_s = vehicle.charging_s(0, vehicle.battery_j) - vehicle.battery_j / vehicle.pad_power_w
    aware = replace(linear, pad_overhead_s=vehicle.pad_overhead_s + taper_s)
    print_header("Network", "Chosen charges (s)", "Over filling up", "Over filling up, on a route planned for that")
    for name in DEFAULTS[:5]:
        chosen_s = plan(network(name), vehicle).delay_s
        routes = (plan(network(name), each).sorties for each in (linear, aware))
        ratios.append([chosen_s / sum(s.time_s + vehicle.recharge_s(s.energy_j) for s in route) for route in routes])
        print_row(name, f"{chosen_s:,.0f}", *(f"{ratio:.3f}" for ratio in ratios[-1]))
    print_row("mean", "", *(f"{statistics.mean(column):.3f}" for column in zip(*ratios, strict=True)))


if __name__ == "__main__":
    main()
