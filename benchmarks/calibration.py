"""Fit a simulator's profile to flights on its firmware, and test a profile on networks that it was not fitted to.

python -m benchmarks.calibration fly ardupilot DIR     keeps the logs for `padhop calibrate` in DIR/*/
python -m benchmarks.calibration test ardupilot [--vehicle V]
"""

import argparse
from dataclasses import replace
from pathlib import Path

from padhop.simulators.setup import SIMULATED_ORIGIN
from padhop.state.journal import StateFolder
from padhop.validation.validate import validate
from planner.costs.problem import Problem
from planner.formats.profile import load_vehicle
from planner.model.conditions import Conditions, Wind
from planner.model.cycle import Cycle
from planner.model.network import Kind, Network, Site
from planner.model.vehicle import Vehicle

# Stops in flying order, as east and north of the base. A third number marks a PAD.
Route = list[tuple[int, ...]]
MIXED: Route = [(20, 0), (20, 45), (100, 45), (300, 150), (900, 150), (700, -100, 0), (500, 400), (440, 300), (60, 90)]
CLOSE: Route = [(10, 0), (10, 25), (-25, 25), (-30, 15)]
OUT_AND_BACK: Route = [(0, 500)]
SHORT: Route = [(-30, 10), (-30, 60), (-55, 60), (-120, 20), (-100, -10, 0), (-60, -40), (-20, -40)]
LONG: Route = [(-900, 700), (-1500, -300), (-700, -900, 0), (500, -600)]
OTHER_SPEEDS_MPS = {"ardupilot": (4, 7.5, 12.5, 14, 15), "px4": (15,)}


def cycle_of(route: Route, vehicle: Vehicle, wind: Wind | None = None) -> Cycle:
    sites = [Site("base", Kind.BASE, 0.0, 0.0)]
    for number, (x_m, y_m, *pad) in enumerate(route, 1):
        sites.append(Site(str(number), Kind.PAD if pad else Kind.SENSOR, float(x_m), float(y_m)))
    problem = Problem(Network(tuple(sites), SIMULATED_ORIGIN), vehicle, Conditions(wind=wind))
    return problem.cycle([problem.node[site.id] for site in (*sites, sites[0])], {})


def fly(firmware: str, vehicle: Vehicle, folder: Path) -> None:
    cycles = {"mixed": cycle_of(MIXED, vehicle), "close": cycle_of(CLOSE, vehicle)} | {
        f"speed-{speed_mps}": cycle_of(OUT_AND_BACK, replace(vehicle, speed_mps=speed_mps, max_airspeed_mps=15))
        for speed_mps in OTHER_SPEEDS_MPS[firmware]
    }
    for name, cycle in cycles.items():
        with StateFolder(folder / name, cycle) as state:
            print(name, validate(cycle, firmware, state=state).faults or "as planned", flush=True)


def test(firmware: str, vehicle: Vehicle) -> None:
    cases: list[tuple[str, Route, Wind | None]] = [("short legs", SHORT, None), ("long legs", LONG, None)]
    if firmware == "ardupilot":
        cases += [(f"{name}, 5 m/s wind", route, Wind(5, 250)) for name, route, _ in cases]
    for name, route, wind in cases:
        result = validate(cycle_of(route, vehicle, wind), firmware)
        for fault in result.faults:
            print(f"{name:<24}{fault}")
        for each in result.sorties:
            figures = f"{each.time_s:4.0f} s {each.time_error:+6.1%}  {each.energy_j:7,.0f} J {each.energy_error:+6.1%}"
            print(f"{name:<24}{figures}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("action", choices=("fly", "test"))
    parser.add_argument("firmware", choices=tuple(OTHER_SPEEDS_MPS))
    parser.add_argument("folder", nargs="?", type=Path, default=Path("logs"), help="a new folder for the logs")
    parser.add_argument("--vehicle", help="default: the simulator's own profile")
    args = parser.parse_args()
    vehicle = load_vehicle(args.vehicle or f"sitl-{args.firmware}")
    if args.action == "fly":
        fly(args.firmware, vehicle, args.folder)
    else:
        test(args.firmware, vehicle)


if __name__ == "__main__":
    main()
