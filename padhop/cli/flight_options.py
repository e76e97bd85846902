"""Flags and live output that the commands which reach a vehicle share."""

import argparse
import logging
import sys
from collections.abc import Callable

from mavlink_export.autopilots import AUTOPILOTS
from mavlink_export.link.link import Link, read_signing_key
from mavlink_export.missions.autopilot_warnings import autopilot_warnings
from padhop.cli.options import at_least
from padhop.companion.policy import Policy
from padhop.state.events import Record, event_from
from planner.figures import warnings_of
from planner.model.cycle import Cycle
from planner.model.schedule import Schedule, cycles_of
from planner.scheduling.figures import schedule_warnings

_log = logging.getLogger(__name__)


def add_connect(parser: argparse._ActionsContainer, required: bool) -> None:
    parser.add_argument(
        "--connect",
        required=required,
        metavar="URL",
        help="the autopilot: serial:/dev/ttyAMA0:921600, udpin:127.0.0.1:14550, udpout:HOST:PORT or tcp:HOST:PORT",
    )


def add_launch_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--allow-no-reserve", action="store_true", help="fly a cycle that keeps no battery reserve")
    parser.add_argument(
        "--pad-radius",
        type=at_least(0.1, float),
        default=Policy.pad_radius_m,
        metavar="M",
        help="how far from a station still counts as on it (default: %(default)g)",
    )


def add_link_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--system", type=_system_id, metavar="ID", help="the vehicle's MAVLink system id, if several share the link"
    )
    parser.add_argument("--signing-key", metavar="FILE", help="sign with the MAVLink 2 key in this file")


def add_sitl(parser: argparse._ActionsContainer, required: bool) -> None:
    parser.add_argument("--sitl", required=required, choices=list(AUTOPILOTS), help="start real firmware in simulation")


def add_speedup(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--speedup",
        type=at_least(1.0, float),
        metavar="N",
        help="times real time (default: 60 for ArduPilot, 20 for PX4; with --sim no limit, or 30 with --serve)",
    )


def warn_before_flight(plan: Cycle | Schedule) -> None:
    own = schedule_warnings(plan) if isinstance(plan, Schedule) else warnings_of(plan)
    for warning in (*own, *(warning for cycle in cycles_of(plan) for warning in autopilot_warnings(cycle))):
        _log.warning("%s", warning)


def open_link(args: argparse.Namespace, keep_trying: bool = False) -> Link:
    key = read_signing_key(args.signing_key) if args.signing_key else None
    return Link.open(args.connect, key, system=args.system, keep_trying=keep_trying)


def event_printer(show: Callable[[str], None], sensors: int, verbose: bool) -> Callable[[Record], None]:
    """Keeps the progress line current. If `verbose`, each event is also a line on stderr, as a service's log needs."""
    counts = {"charged": 0, "landed": 0}

    def tell(record: Record) -> None:
        if record["event"] in counts and not record.get("left_j"):
            counts[record["event"]] += 1
        if (event := event_from(record)) and (line := event.describe()):
            if verbose:
                print(("\r\x1b[K" if sys.stderr.isatty() else "") + line, file=sys.stderr, flush=True)
            show(f"{counts['charged']} of {sensors} sensors, {counts['landed']} landings: {line}")

    return tell


def _system_id(text: str) -> int:
    if not (text.isdecimal() and 1 <= int(text) <= 255):
        raise argparse.ArgumentTypeError(f"{text!r} is not a system id, which is a whole number from 1 to 255")
    return int(text)
