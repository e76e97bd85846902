"""The rows of a `QGC WPL` text file, in which ground stations keep missions and fences."""

import re
from typing import NamedTuple

from planner.errors import InputError

MAX_ROWS = 65_535


class WaypointRow(NamedTuple):
    """A MAVLink mission item. `params` are all seven: the last three are latitude, longitude and height."""

    line: int
    frame: int
    command: int
    params: tuple[float, ...]
    continues: bool


def is_waypoint_file(text: str) -> bool:
    return bool(re.match(r'(?:\s*#.*\n)*\s*"?QGC WPL', text))


def waypoint_rows(text: str) -> list[WaypointRow]:
    if text.count("\n") > 2 * MAX_ROWS:
        raise InputError(f"it has more than the limit of {MAX_ROWS:,} items")
    lines = [(number, line.strip(' \t"')) for number, line in enumerate(text.split("\n"), 1)]
    (_, head), *lines = [(number, line) for number, line in lines if line and not line.startswith("#")]
    if head.split() != ["QGC", "WPL", "110"]:
        raise InputError(f"it begins with {head[:40]!r}, and only QGC WPL 110 is read; save it again")
    rows: list[WaypointRow] = []
    for number, line in lines:
        try:
            # Mission Planner reads commas between the cells too; where there are blanks, a comma is a decimal mark.
            cells = line.replace(",", ".").split() if len(line.split()) > 1 else line.split(",")
            index, _, frame, command, *params, continues = map(float, cells)
            if len(params) != 7 or not all(value.is_integer() for value in (index, frame, command, continues)):
                raise ValueError
        except ValueError as error:
            raise InputError(f"line {number} is not an item of twelve numbers: {line[:60]!r}") from error
        if len(rows) == MAX_ROWS:
            raise InputError(f"it has more than the limit of {MAX_ROWS:,} items")
        rows.append(WaypointRow(number, int(frame), int(command), tuple(params), bool(continues)))
    return rows
