"""Writing a cycle's missions into a folder."""

import logging
import re
from collections.abc import Container, Iterator
from pathlib import Path

from mavlink_export.autopilots import autopilot_named
from mavlink_export.autopilots.base import Autopilot
from mavlink_export.missions.autopilot_warnings import autopilot_warnings
from mavlink_export.missions.fence import plan_fence
from mavlink_export.missions.files import param_text, plan_text, waypoints_text
from mavlink_export.missions.missions import sortie_missions, whole_cycle_missions
from planner.errors import InputError
from planner.figures import warnings_of
from planner.files import PathLike, write_atomically
from planner.model.cycle import Cycle

_log = logging.getLogger(__name__)

_OUR_NAMES = re.compile(r"(sortie|part)-\d{3,}\.(plan|waypoints)")
_PARAMETERS = "whole-cycle.param"


def export_missions(
    cycle: Cycle,
    folder: PathLike,
    autopilot: str = "ardupilot",
    file_format: str = "plan",
    *,
    whole_cycle: bool = False,
    most_items: int | None = None,
) -> list[Path]:
    """Write a cycle's missions, named in flying order, in place of any earlier export in the folder.

    Args:
        cycle: One with an origin.
        folder: It is made if need be.
        autopilot: "ardupilot" or "px4".
        file_format: "plan" for QGroundControl, or "waypoints" for Mission Planner.
        whole_cycle: As few missions as fit the board, in place of one for each sortie. ArduPilot only.
        most_items: What the board holds, if not the autopilot's usual number.

    Returns:
        The files.
    """
    if file_format not in ("plan", "waypoints"):
        raise InputError(f"the mission format is {file_format!r}, but must be plan or waypoints")
    dialect = autopilot_named(autopilot)
    most_items = most_items or dialect.most_items
    missions = whole_cycle_missions(cycle, dialect, most_items) if whole_cycle else sortie_missions(cycle, dialect)
    for warning in (
        *warnings_of(cycle),
        *autopilot_warnings(cycle),
        *_caveats(cycle, dialect, file_format, whole_cycle),
    ):
        _log.warning("%s", warning)
    texts: dict[str, str] = {}
    for number, mission in enumerate(missions, 1):
        name = f"{'part' if whole_cycle else 'sortie'}-{number:0{max(3, len(str(len(missions))))}}.{file_format}"
        if len(mission.items) > most_items:
            _log.warning("%s has %d items, and the board holds %d", name, len(mission.items), most_items)
        if file_format == "plan":
            fence = plan_fence(cycle, None if whole_cycle else mission.sorties[0])
            texts[name] = plan_text(mission, dialect, cycle.vehicle.speed_mps, fence)
        else:
            texts[name] = waypoints_text([mission.home, *mission.items[dialect.first_item :]])
    if whole_cycle:
        texts[_PARAMETERS] = param_text(dialect.whole_cycle_parameters)
    for name, text in texts.items():
        write_atomically(Path(folder, name), text)
    _remove_earlier(Path(folder), texts.keys(), file_format)
    return [Path(folder, name) for name in texts]


def _caveats(cycle: Cycle, autopilot: Autopilot, file_format: str, whole_cycle: bool) -> Iterator[str]:
    if file_format == "waypoints":
        yield ".waypoints files hold no rally points or fence; --format plan and `padhop upload` carry them"
        if autopilot.waypoints_warning:
            yield autopilot.waypoints_warning
    elif cycle.conditions.zones is None:
        yield (
            "the cycle has no zones, so uploading a .plan erases the fence that the vehicle holds; to keep that fence, "
            "save it and plan with --no-fly FILE, or use `padhop upload`, which leaves it alone"
        )
    if cycle.vehicle.precision_landing and not autopilot.precision_landing:
        yield f"a mission cannot ask {autopilot.title} for a precision landing; set PLND_ENABLED to 1 on the vehicle"
    if cycle.vehicle.rangefinder and not autopilot.hovers_by_rangefinder:
        yield autopilot.rangefinder_warning
    elif cycle.vehicle.rangefinder:
        yield "hovers are at a height above the ground; on a vehicle without a rangefinder they set off a failsafe"
    if whole_cycle:
        yield (
            "in a whole-cycle mission the vehicle stays armed on every PAD and takes off on a timer, charged or not; "
            f"load {_PARAMETERS} first and keep people away from the PADs"
        )


def _remove_earlier(folder: Path, written: Container[str], file_format: str) -> None:
    """A left-over sortie of another cycle would sort in among the new ones, and be flown."""
    earlier = [path for path in folder.glob("*") if _OUR_NAMES.fullmatch(path.name) and path.name not in written]
    kept = [path for path in earlier if path.suffix != f".{file_format}"]
    for path in set(earlier) - set(kept):
        path.unlink()
    if kept:
        _log.warning("%s also holds an earlier export in the other format, which may be of another cycle", folder)
    if _PARAMETERS not in written and not any(path.name.startswith("part") for path in kept):
        (folder / _PARAMETERS).unlink(missing_ok=True)
