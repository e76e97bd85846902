"""Write a cycle as missions for a ground station, one file for each sortie, or as a map."""

import argparse
from pathlib import Path

from mavlink_export.autopilots import AUTOPILOTS
from mavlink_export.missions.export import export_missions
from padhop.cli.options import add_cycle, at_least, read_cycle
from padhop.cli.output import CommandResult
from planner.errors import InputError

EXAMPLE = "padhop export cycle.json --autopilot ardupilot --format plan -o missions"

_MAPS = ("geojson", "kml")


def configure(parser: argparse.ArgumentParser) -> None:
    add_cycle(parser)
    parser.add_argument("--autopilot", choices=list(AUTOPILOTS), help="whose dialect the missions are in")
    parser.add_argument(
        "--format",
        choices=["plan", "waypoints", *_MAPS],
        default="plan",
        help="plan for QGroundControl (default), waypoints for Mission Planner, geojson for QGIS, kml for Google Earth",
    )
    parser.add_argument("--whole-cycle", action="store_true", help="ArduPilot only: as few missions as fit the board")
    parser.add_argument("--max-items", type=at_least(8, int), metavar="N", help="mission items that the board holds")
    parser.add_argument("-o", "--output", required=True, metavar="DIR", help="the folder; for a map also a file's name")


def run(args: argparse.Namespace) -> CommandResult:
    cycle = read_cycle(args)
    if args.format in _MAPS:
        from planner.formats.maps import write_map

        named = Path(args.output).suffix.lower() == f".{args.format}"
        paths = [Path(args.output) if named else Path(args.output, f"cycle.{args.format}")]
        write_map(cycle, paths[0])
    elif args.autopilot is None:
        raise InputError("missions differ between autopilots; give --autopilot ardupilot or --autopilot px4")
    else:
        paths = export_missions(
            cycle, args.output, args.autopilot, args.format, whole_cycle=args.whole_cycle, most_items=args.max_items
        )
    text = f"wrote {paths[0]}" if len(paths) == 1 else f"wrote {len(paths)} files to {args.output}"
    return CommandResult(text, {"files": [str(path) for path in paths]})
