"""Plan the rest of a cycle from any position and charge, in the air or on a station."""

import argparse
import csv
from dataclasses import replace

from padhop.cli.options import add_cycle, at_least, lat_lon, read_cycle
from padhop.cli.output import CommandResult
from padhop.cli.search_options import add_search, deliver, search_progress
from planner.costs.problem import Problem
from planner.errors import InputError
from planner.model.cycle import Cycle, Situation
from planner.replanning import replan

EXAMPLE = "padhop replan cycle.json --at -35.36,149.17 --energy 400000 --done s1,s2 --closed p3 -o rest.json"

# About what a satellite fix is good for.
_ON_STATION_M = 5.0


def configure(parser: argparse.ArgumentParser) -> None:
    add_cycle(parser)
    parser.add_argument(
        "--at",
        type=lat_lon,
        required=True,
        metavar="LAT,LON",
        help=f"where the vehicle is; within {_ON_STATION_M:g} m of a station means on it, unless --height is given",
    )
    parser.add_argument(
        "--energy", type=at_least(0.0, float), required=True, metavar="JOULES", help="in the battery, reserve included"
    )
    for flag, names, meaning in (
        ("--done", "ID,...", "sensors already charged"),
        ("--closed", "PAD,...", "PADs to avoid"),
    ):
        parser.add_argument(flag, type=_ids, action="extend", default=[], metavar=names, help=meaning)
    parser.add_argument(
        "--height", type=at_least(0.0, float), metavar="M", help="in the air, above --home (default: cruise height)"
    )
    parser.add_argument("--home", metavar="STATION", help="where an airborne vehicle took off (default: the nearest)")
    add_search(parser, "0, the first safe answer")


def run(args: argparse.Namespace) -> CommandResult:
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


def _ids(text: str) -> list[str]:
    """Split as a CSV row is, so that an id with a comma can be given in double quotes."""
    return [name for row in csv.reader(text.splitlines(), skipinitialspace=True) for name in row if name]


def _situation(cycle: Cycle, args: argparse.Namespace) -> Situation:
    x_m, y_m = cycle.network.require_origin().offset_m(args.at)
    before = cycle.situation
    now = Situation(
        x_m=x_m,
        y_m=y_m,
        energy_j=args.energy,
        done=frozenset(args.done).union(before.done if before else ()),
        closed=frozenset(args.closed).union(before.closed if before else ()),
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
