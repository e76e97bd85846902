"""The items of a `.plan` or `.waypoints` file, as a ground station would upload them."""

import logging
import math
from collections.abc import Iterator
from typing import NamedTuple

from mavlink_export.autopilots import AUTOPILOTS
from mavlink_export.autopilots.base import Autopilot
from mavlink_export.codec import enum_name, mav
from planner.errors import InputError
from planner.files import PathLike, read_bytes
from planner.formats.documents import first_characters, parse_json
from planner.formats.fields import Fields, expect
from planner.formats.text import decode_text
from planner.formats.waypoint_rows import MAX_ROWS, is_waypoint_file, waypoint_rows

_log = logging.getLogger(__name__)

_MAX_FILE_BYTES = 32 * 2**20


class Item(NamedTuple):
    """`number` is the one that a ground station shows, and `jump_id` the one by which a DO_JUMP knows the item.

    `params` are all seven. An item that the file only describes, and does not spell out, has just its `pattern`.
    """

    number: int
    command: int = 0
    frame: int = 0
    params: tuple[float, ...] = ()
    continues: bool = True
    jump_id: int | None = None
    pattern: str = ""

    def __str__(self) -> str:
        return f"item {self.number} ({self.pattern or enum_name('MAV_CMD', self.command)})"


class MissionFile(NamedTuple):
    """`home` is latitude and longitude. Only a `.plan` says which autopilot it is for, and whether it has a fence."""

    items: list[Item]
    home: tuple[float, ...] | None
    autopilot: Autopilot | None = None
    has_fence: bool | None = None


def read_mission(path: PathLike) -> MissionFile:
    data = read_bytes(path, _MAX_FILE_BYTES)
    is_json = first_characters(data).startswith(b"{")
    document = parse_json(data, str(path), unique_keys=True) if is_json else decode_text(data, str(path))
    try:
        mission = _plan(Fields(document)) if is_json else _waypoints(document, path)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    if not mission.items:
        raise InputError(f"{path} has no mission items")
    return mission


def _waypoints(text: str, path: PathLike) -> MissionFile:
    if not is_waypoint_file(text):
        raise InputError("it is neither a QGroundControl .plan nor a .waypoints file, which begins with QGC WPL 110")
    items = [
        Item(number, row.command, row.frame, row.params, row.continues, number)
        for number, row in enumerate(waypoint_rows(text))
    ]
    if items and items[0].command == mav.MAV_CMD_NAV_TAKEOFF:
        _log.warning("%s has no row for home, so a ground station would lose its take-off; export it again", path)
        return MissionFile(items, None)
    if items and items[0].command not in (0, mav.MAV_CMD_NAV_WAYPOINT):
        raise InputError(f"its first row must be home, but is {items[0]}")
    return MissionFile(items[1:], items[0].params[4:6] if items else None)


def _plan(document: Fields) -> MissionFile:
    if document.values.get("fileType") != "Plan":
        raise InputError('it is JSON, but not a QGroundControl .plan, which has "fileType": "Plan"')
    mission, items = document.table("mission"), list[Item]()
    for entry in (simple for item in mission.tables("items") for simple in _spelled_out(item)):
        if len(items) == MAX_ROWS:
            raise InputError(f"it has more than the limit of {MAX_ROWS:,} items")
        items.append(_item(len(items) + 1, entry))
    home = mission.values.get("plannedHomePosition") and _numbers(mission, "plannedHomePosition")[:2]
    firmware, fence = mission.optional("firmwareType", int), document.optional("geoFence", dict) or {}
    autopilot = next((each for each in AUTOPILOTS.values() if each.mav_autopilot == firmware), None)
    return MissionFile(items, home or None, autopilot, any(map(fence.get, ("polygon", "polygons", "circles"))))


def _spelled_out(entry: Fields) -> Iterator[Fields]:
    """A survey or a corridor scan keeps the items that it stands for."""
    transects = entry.optional_table("TransectStyleComplexItem")
    yield from transects.tables("Items") if transects and transects.values.get("Items") else [entry]


def _item(number: int, entry: Fields) -> Item:
    if entry.get("type", str) != "SimpleItem":
        name = entry.optional("complexItemType", str) or entry.get("type", str)
        return Item(number, pattern="".join(filter(str.isprintable, name))[:40] or "pattern")
    params = _numbers(entry, "params")
    # Older files keep the position apart.
    if len(params) == 4 and "coordinate" in entry.values:
        params += _numbers(entry, "coordinate")
    if len(params) != 7:
        raise InputError(f"item {number} has {len(params)} params instead of 7")
    continues = entry.optional("autoContinue", bool) is not False
    return Item(
        number, entry.get("command", int), entry.get("frame", int), params, continues, entry.optional("doJumpId", int)
    )


def _numbers(table: Fields, key: str) -> tuple[float, ...]:
    """JSON has no NaN, so null stands for it."""
    return tuple(math.nan if value is None else expect(value, float, f"one of {key}") for value in table.get(key, list))
