"""Flags and value types that several commands share."""

import argparse
import csv
import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from planner.errors import InputError
from planner.formats.cycle_json import load_cycle, read_document
from planner.formats.fleet_json import load_fleet
from planner.formats.profile import DEFAULT_VEHICLE, builtin_vehicles
from planner.formats.schedule_json import open_plan
from planner.model.cycle import Cycle
from planner.model.fleet import Fleet
from planner.model.geodesy import LatLon
from planner.model.schedule import Plan, Schedule, placed_at

Number = TypeVar("Number", int, float)


def lat_lon(text: str) -> LatLon:
    try:
        lat_deg, lon_deg = map(float, text.split(","))
        return LatLon(lat_deg, lon_deg)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from error
    except ValueError as error:
        raise argparse.ArgumentTypeError(f"{text!r} is not LAT,LON in degrees, such as -35.36,149.16") from error


def at_least(least: Number, kind: type[Number]) -> Callable[[str], Number]:
    """An argparse type for a finite number with a lower limit."""

    def parse(text: str) -> Number:
        try:
            if least <= (value := kind(text)) < math.inf:
                return value
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"{text!r} is not a {'whole ' * (kind is int)}number of at least {least}")

    return parse


def ids(text: str) -> list[str]:
    """Split as a CSV row is, so that an id with a comma can be given in double quotes."""
    return [name for row in csv.reader(text.splitlines(), skipinitialspace=True) for name in row if name]


def add_drones(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--drones", type=at_least(1, int), metavar="K", help="give each of K drones a territory; -o is then a folder"
    )
    parser.add_argument(
        "--homes", type=ids, default=[], metavar="STATION,...", help="with --drones, where they begin (default: chosen)"
    )


def is_for_a_fleet(args: argparse.Namespace) -> bool:
    """By `add_drones`' flags. It fails now, and not after the search, if the result could not be written."""
    if args.drones is None and args.homes:
        raise InputError("--homes says where several drones begin, so it needs --drones")
    if args.drones is not None:
        require_folder(args.output)
    return args.drones is not None


def require_folder(output: str | None) -> None:
    if output is not None and Path(output).exists() and not Path(output).is_dir():
        raise InputError(f"{output} is a file, and a fleet needs a folder; give another -o")


def add_vehicle(parser: argparse.ArgumentParser, default: str = DEFAULT_VEHICLE) -> None:
    names = ", ".join(builtin_vehicles())
    parser.add_argument(
        "--vehicle", default=default, metavar="NAME|FILE", help=f"a TOML profile or one of {names} (default: {default})"
    )


def add_cycle(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("cycle", metavar="cycle.json", help="a cycle from `padhop plan` or `padhop replan`")
    add_origin(parser)


def add_origin(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--origin", type=lat_lon, metavar="LAT,LON", help="where x = y = 0 is, for a cycle planned without an origin"
    )


def add_plan(parser: argparse.ArgumentParser, or_fleet: bool = False) -> None:
    parser.add_argument(
        "cycle",
        metavar="cycle.json|schedule.json" + "|DIR" * or_fleet,
        help="from `padhop plan`, `replan` or `schedule`" + ", or a fleet's folder" * or_fleet,
    )
    add_origin(parser)


def add_levels(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--levels",
        action="append",
        default=[],
        metavar="FILE|DIR",
        help="levels that the sensors have reported: a CSV file, or a state folder; it may be given several times",
    )


def read_cycle(args: argparse.Namespace) -> Cycle:
    """The cycle that `add_cycle`'s arguments name. Whatever flies it has to `check` it."""
    return _placed(load_cycle(_file(args)), args)


def read_plan(args: argparse.Namespace) -> Cycle | Schedule:
    """What `add_plan`'s arguments name."""
    return _placed(open_plan(read_document(_file(args)), args.cycle), args)  # type: ignore[type-var]


def read_fleet(args: argparse.Namespace) -> Fleet:
    """The same, where they name a folder."""
    _refuse_a_state_folder(args.cycle)
    fleet = load_fleet(args.cycle)
    plans = tuple(_placed(plan, args) for plan in fleet.plans)  # type: ignore[type-var]
    return replace(fleet, network=replace(fleet.network, origin=fleet.network.origin or args.origin), plans=plans)


def _refuse_a_state_folder(folder: str) -> None:
    from padhop.state.journal import CYCLE_NAME, SCHEDULE_NAME

    # A schedule's folder has both files.
    for plan in (Path(folder, SCHEDULE_NAME), Path(folder, CYCLE_NAME)):
        if plan.exists() and not Path(folder, "drone-1.json").exists():
            raise InputError(
                f"{folder} is a state folder, and a plan is needed here; give {plan}, "
                f"to which `padhop report` can add --flight {folder}"
            )


def _file(args: argparse.Namespace) -> Path:
    if Path(args.cycle).is_dir():
        _refuse_a_state_folder(args.cycle)
    if (first := Path(args.cycle, "drone-1.json")).exists():
        raise InputError(f"{args.cycle} is a whole fleet; give one drone's file, such as {first}")
    return Path(args.cycle)


def _placed(plan: Plan, args: argparse.Namespace) -> Plan:
    origin = plan.network.origin
    if args.origin in (None, origin):
        return plan
    if origin is not None:
        raise InputError(f"{args.cycle} already lies at {origin.lat_deg},{origin.lon_deg}; leave out --origin")
    return placed_at(plan, args.origin)
