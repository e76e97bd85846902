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


def add_start(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--start", metavar="TIME", help="with --hours, when the cycle begins, such as 2027-03-01T06:00 (default: now)"
    )


def add_weather(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--weather", metavar="FILE", help="a forecast in Open-Meteo's hourly JSON, which something else keeps fresh"
    )


def read_hours(args: argparse.Namespace, network: Network) -> Hours | None:
    return None if args.hours is None else Hours.parse(args.hours, network)


def read_start_s(args: argparse.Namespace, hours: Hours | None) -> float:
    """A time without an offset is in the zone of the hours, or else in the computer's."""
    if args.start is None:
        return time.time()
    if hours is None:
        raise InputError("--start needs --hours")
    try:
        start = datetime.fromisoformat(args.start)
        if not 1971 <= start.year <= 2200:
            raise ValueError("the year is out of range")
    except ValueError as error:
        raise InputError(f"--start is {args.start!r}, but must be a date and time such as 2027-03-01T06:00") from error
    return (start if start.tzinfo else start.replace(tzinfo=hours.zone)).timestamp()
