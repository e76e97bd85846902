"""Write a cycle as missions for a ground station, one file for each sortie, or as a map.

Of a schedule, each cycle gets a folder or a file of its own, and order.csv has the waits between them.
One that charges by need has a single cycle, which fills every sensor. Of a fleet, each drone gets one.
"""

import argparse
import logging
from pathlib import Path

from mavlink_export.autopilots import AUTOPILOTS
from mavlink_export.missions.export import export_missions
from padhop.cli.options import add_plan, at_least, read_fleet, read_plan
from padhop.cli.output import CommandResult
from planner.checker.fleet import check_fleet
from planner.checker.schedule import check_schedule
from planner.errors import InputError, listed
from planner.files import write_atomically
from planner.formats.cycle_json import save_cycle
from planner.formats.fleet_json import save_fleet
from planner.model.cycle import Cycle
from planner.model.fleet import Fleet
from planner.model.schedule import Schedule
from planner.scheduling.figures import schedule_warnings

_log = logging.getLogger(__name__)

EXAMPLE = "padhop export cycle.json --autopilot ardupilot --format plan -o missions"

_MISSIONS = ("plan", "waypoints")
_BY_NEED = (
    "this schedule charges by need, which only `padhop fly` can do; these files are one cycle that fills every sensor, "
    "and repeating it does not give the schedule's headroom"
)


def configure(parser: argparse.ArgumentParser) -> None:
    add_plan(parser, or_fleet=True)
    parser.add_argument("--autopilot", choices=list(AUTOPILOTS), help="whose dialect the missions are in")
    parser.add_argument(
        "--format",
        choices=[*_MISSIONS, "geojson", "kml", "json"],
        default="plan",
        help="plan for QGroundControl (default), waypoints for Mission Planner, geojson for QGIS, "
        "kml for Google Earth, json for a schedule's cycles as cycle files",
    )
    parser.add_argument("--whole-cycle", action="store_true", help="ArduPilot only: as few missions as fit the board")
    parser.add_argument("--max-items", type=at_least(8, int), metavar="N", help="mission items that the board holds")
    parser.add_argument("-o", "--output", required=True, metavar="DIR", help="the folder; for a map also a file's name")


def run(args: argparse.Namespace) -> CommandResult:
    plan, output = read_fleet(args) if Path(args.cycle).is_dir() else read_plan(args), Path(args.output)
    if args.format in _MISSIONS and args.autopilot is None:
        raise InputError("missions differ between autopilots; give --autopilot ardupilot or --autopilot px4")
    if isinstance(plan, Fleet):
        paths = _export_fleet(plan, output, args)
    elif isinstance(plan, Schedule):
        paths = _export_schedule(plan, output, args)
    else:
        is_named = args.format in _MISSIONS or output.suffix.lower() == f".{args.format}"
        paths = _export(plan, output if is_named else output / f"cycle.{args.format}", args)
    text = f"wrote {paths[0]}" if len(paths) == 1 else f"wrote {len(paths)} files to {args.output}"
    return CommandResult(text, {"files": [str(path) for path in paths]})


def _export(cycle: Cycle, path: Path, args: argparse.Namespace) -> list[Path]:
    if args.format in _MISSIONS:
        return export_missions(
            cycle, path, args.autopilot, args.format, whole_cycle=args.whole_cycle, most_items=args.max_items
        )
    if args.format == "json":
        save_cycle(cycle, path)
    else:
        from planner.formats.maps import write_map

        write_map(cycle, path)
    return [path]


def _export_schedule(schedule: Schedule, folder: Path, args: argparse.Namespace) -> list[Path]:
    check_schedule(schedule)
    for warning in schedule_warnings(schedule):
        _log.warning("%s", warning)
    if schedule.by_need:
        _log.warning("%s", _BY_NEED)
    suffix, paths = "" if args.format in _MISSIONS else f".{args.format}", list[Path]()
    names = [f"cycle-{number:02}{suffix}" for number in range(1, len(schedule.cycles) + 1)]
    for name, cycle in zip(names, schedule.cycles, strict=True):
        paths += _export(cycle, folder / name, args)
    _warn_of_others(folder, f"cycle-[0-9][0-9]{suffix}", names, "schedule")
    rows = zip(names, schedule.cycles, schedule.waits_s, strict=True)
    lines = [f"{name},{cycle.delay_s:.0f},{wait_s:.0f}\n" for name, cycle, wait_s in rows]
    write_atomically(folder / "order.csv", "".join(["cycle,delay_s,wait_s\n", *lines]))
    return [*paths, folder / "order.csv"]


def _export_fleet(fleet: Fleet, folder: Path, args: argparse.Namespace) -> list[Path]:
    from planner.fleet.figures import fleet_warnings

    check_fleet(fleet)
    for warning in fleet_warnings(fleet):
        _log.warning("%s", warning)
    is_file = args.format not in _MISSIONS and isinstance(fleet.plans[0], Cycle)
    if is_file and args.format == "json":
        return save_fleet(fleet, folder)
    suffix, paths = f".{args.format}" * is_file, list[Path]()
    names = [f"drone-{number}{suffix}" for number in range(1, len(fleet.plans) + 1)]
    for name, plan in zip(names, fleet.plans, strict=True):
        paths += (
            _export_schedule(plan, folder / name, args)
            if isinstance(plan, Schedule)
            else _export(plan, folder / name, args)
        )
    _warn_of_others(folder, f"drone-*[0-9]{suffix}", names, "fleet")
    return paths


def _warn_of_others(folder: Path, pattern: str, names: list[str], what: str) -> None:
    if earlier := sorted(path.name for path in folder.glob(pattern) if path.name not in names):
        _log.warning("%s also holds %s, which this %s does not have; delete them", folder, listed(earlier), what)
