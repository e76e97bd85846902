"""Plan the rest of a cycle from any position and charge, in the air or on a station.

Given a fleet's folder and --lost, split the field anew among the drones that are left.
"""

import argparse
from dataclasses import replace
from pathlib import Path

from padhop.cli.options import add_cycle, at_least, ids, lat_lon, read_cycle, read_fleet, require_folder
from padhop.cli.output import CommandResult
from padhop.cli.search_options import add_search, deliver, search_progress
from planner.costs.problem import Problem
from planner.errors import InputError
from planner.model.cycle import Cycle, Situation
from planner.replanning import replan

EXAMPLE = (
    "padhop replan cycle.json --at -35.36,149.17 --energy 400000 --done s1,s2 --closed p3 -o rest.json\n"
    "  padhop replan fleet --lost 2 -o smaller"
)

# About what a satellite fix is good for.
_ON_STATION_M = 5.0


def configure(parser: argparse.ArgumentParser) -> None:
    add_cycle(parser)
    parser.add_argument(
        "--at",
        type=lat_lon,
        metavar="LAT,LON",
        help=f"where the vehicle is; within {_ON_STATION_M:g} m of a station means on it, unless --height is given",
    )
    parser.add_argument(
        "--energy", type=at_least(0.0, float), metavar="JOULES", help="in the battery, reserve included"
    )
    for flag, names, meaning in (
        ("--done", "ID,...", "sensors already charged"),
        ("--closed", "PAD,...", "PADs to avoid"),
    ):
        parser.add_argument(flag, type=ids, action="extend", default=[], metavar=names, help=meaning)
    parser.add_argument(
        "--due",
        type=_due,
        action="append",
        default=[],
        metavar="ID=JOULES",
        help="what a sensor still needs, if that is less than a full charge; give it once for each",
    )
    parser.add_argument(
        "--height", type=at_least(0.0, float), metavar="M", help="in the air, above --home (default: cruise height)"
    )
    parser.add_argument("--home", metavar="STATION", help="where an airborne vehicle took off (default: the nearest)")
    parser.add_argument(
        "--lost", type=at_least(1, int), action="append", metavar="N", help="of a fleet: a drone that no longer flies"
    )
    add_search(parser, "0, the first safe answer; for a fleet as in `plan`")


def run(args: argparse.Namespace) -> CommandResult:
    if args.lost:
        return _replan_fleet(args)
    if missing := [flag for flag, value in (("--at", args.at), ("--energy", args.energy)) if value is None]:
        raise InputError(f"the following arguments are required: {', '.join(missing)}; or --lost, for a fleet")
    cycle = read_cycle(args)
    with search_progress() as on_progress:
        rest = replan(
            cycle,
            _situation(cycle, args),
            seconds=args.seconds or 0.0,
            iterations=args.iterations,
            seed=args.seed,
            on_progress=on_progress,
        )
    outcome = deliver(rest, args)
    if not rest.sorties:
        return replace(outcome, text=f"nothing is left to fly\n{outcome.text}")
    return outcome


def _replan_fleet(args: argparse.Namespace) -> CommandResult:
    from padhop.cli.fleet_output import deliver_fleet
    from planner.fleet.solve import replan_fleet

    if not Path(args.cycle).is_dir():
        raise InputError(f"--lost needs a fleet's folder, and {args.cycle} is not a folder")
    if any(
        getattr(args, name) not in (None, []) for name in ("at", "energy", "done", "due", "closed", "height", "home")
    ):
        raise InputError("--lost plans whole cycles from the drones' homes, so it takes no position, charge or sites")
    require_folder(args.output)
    with search_progress() as on_progress:
        fleet = replan_fleet(
            read_fleet(args),
            args.lost,
            seconds=args.seconds,
            iterations=args.iterations,
            seed=args.seed,
            on_progress=on_progress,
        )
    return deliver_fleet(fleet, args.output)


def _due(text: str) -> tuple[str, float]:
    name, _, joules = text.rpartition("=")
    if not name:
        raise argparse.ArgumentTypeError(f"{text!r} is not ID=JOULES, such as s1=2000")
    return name, at_least(0.001, float)(joules)


def _situation(cycle: Cycle, args: argparse.Namespace) -> Situation:
    x_m, y_m = cycle.network.require_origin().offset_m(args.at)
    before = cycle.situation
    now = Situation(
        x_m=x_m,
        y_m=y_m,
        energy_j=args.energy,
        done=frozenset(args.done).union(before.done if before else ()),
        closed=frozenset(args.closed).union(before.closed if before else ()),
        due_j={**(before.due_j if before else {}), **dict(args.due)},
    )
    stations = {site.id: site for site in cycle.network.stations}
    nearest = min(stations.values(), key=lambda site: site.distance_m(x_m, y_m))
    if args.home is not None and args.home not in stations:
        raise InputError(f"--home is {args.home}, and the network has no such station")
    if not args.height and nearest.distance_m(x_m, y_m) <= _ON_STATION_M:
        return replace(now, x_m=nearest.x_m, y_m=nearest.y_m, station=nearest.id)
    home = args.home or nearest.id
    if args.height is None:
        return replace(now, home=home)
    problem = Problem(cycle.network, cycle.vehicle, cycle.conditions)
    return replace(now, home=home, altitude_m=float(problem.spots.ground_m[problem.node[home]]) + args.height)
