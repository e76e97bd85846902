"""Flags and value types that several commands share."""

import argparse
import math
from collections.abc import Callable
from typing import TypeVar

from planner.errors import InputError
from planner.formats.cycle_json import load_cycle
from planner.formats.profile import DEFAULT_VEHICLE, builtin_vehicles
from planner.formats.schedule_json import is_schedule, load_schedule
from planner.model.cycle import Cycle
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


def add_plan(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("cycle", metavar="cycle.json|schedule.json", help="from `padhop plan`, `replan` or `schedule`")
    add_origin(parser)


def add_levels(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--levels", metavar="FILE|DIR", help="levels that the sensors have reported: a CSV file, or a state folder"
    )


def read_cycle(args: argparse.Namespace) -> Cycle:
    """The cycle that `add_cycle`'s arguments name. Whatever flies it has to `check` it."""
    return _placed(load_cycle(args.cycle), args)


def read_plan(args: argparse.Namespace) -> Cycle | Schedule:
    """What `add_plan`'s arguments name."""
    return _placed(load_schedule(args.cycle), args) if is_schedule(args.cycle) else read_cycle(args)


def _placed(plan: Plan, args: argparse.Namespace) -> Plan:
    origin = plan.network.origin
    if args.origin in (None, origin):
        return plan
    if origin is not None:
        raise InputError(f"{args.cycle} already lies at {origin.lat_deg},{origin.lon_deg}; leave out --origin")
    return placed_at(plan, args.origin)
