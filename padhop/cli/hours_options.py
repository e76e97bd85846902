"""The flags for flying hours and the weather."""

import argparse
import time
from datetime import datetime

from planner.errors import InputError
from planner.model.hours import Hours
from planner.model.network import Network


def add_hours(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--hours",
        action="append",
        metavar="WHEN",
        help="when to fly: 07:00-19:00@Europe/Zurich, daylight, or daylight-30; given twice, both must hold",
    )


def add_start(
    parser: argparse.ArgumentParser, meaning: str = "with --hours, when the cycle begins", default: str = "now"
) -> None:
    parser.add_argument("--start", metavar="TIME", help=f"{meaning}, such as 2027-03-01T06:00 (default: {default})")


def add_weather(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--weather", metavar="FILE", help="a forecast in Open-Meteo's hourly JSON, which something else keeps fresh"
    )


def read_hours(args: argparse.Namespace, network: Network) -> Hours | None:
    return None if args.hours is None else Hours.parse(args.hours, network)


def read_start_s(args: argparse.Namespace, hours: Hours | None) -> float:
    """For laying a cycle out within the hours. By default it is now."""
    if args.start is not None and hours is None:
        raise InputError("--start needs --hours")
    return given_start_s(args, hours) or time.time()


def given_start_s(args: argparse.Namespace, hours: Hours | None) -> float | None:
    """A time without an offset is in the zone of the hours, or else in the computer's."""
    if args.start is None:
        return None
    try:
        start = datetime.fromisoformat(args.start)
        if not 1971 <= start.year <= 2200:
            raise ValueError("the year is out of range")
    except ValueError as error:
        raise InputError(f"--start is {args.start!r}, but must be a date and time such as 2027-03-01T06:00") from error
    return (start if start.tzinfo or hours is None else start.replace(tzinfo=hours.zone)).timestamp()
