"""Fences as ground stations save them: QGroundControl's `.plan`, and the text files of Mission Planner and MAVProxy."""

import re
from collections.abc import Iterator
from itertools import groupby

from planner.errors import InputError
from planner.formats.fields import Fields
from planner.formats.waypoint_rows import WaypointRow, waypoint_rows
from planner.formats.zones.area import Area, as_ring

# MAVLink's commands. Each fence command is given with whether it is an inclusion.
_POLYGONS = {5001: True, 5002: False}
_CIRCLES = {5003: True, 5004: False}
_WAYPOINT, _RETURN_POINT, _RALLY_POINT = 16, 5000, 5100

_NUMBER = r"([+-]?\d+(?:[.,]\d+)?)"
_POINT = re.compile(rf"{_NUMBER}(?:[ \t]+|[ \t]*[,;][ \t]*){_NUMBER}")


def plan_areas(fence: Fields) -> Iterator[Area]:
    """From the `geoFence` of a `.plan`."""
    fence.allow_only(["version", "polygon", "polygons", "circles", "breachReturn", "parameters"])
    # Version 1 has one polygon, to stay within.
    if fence.values.get("polygon"):
        yield Area(rings=(as_ring(fence.pairs("polygon"))[:, ::-1],), inclusion=True)
    for polygon in fence.tables("polygons") if "polygons" in fence.values else ():
        yield Area(rings=(as_ring(polygon.pairs("polygon"))[:, ::-1],), inclusion=polygon.get("inclusion", bool))
    for entry in fence.tables("circles") if "circles" in fence.values else ():
        circle = entry.table("circle")
        yield _circle(circle.get("center", list), circle.get("radius", float), entry.get("inclusion", bool))


def item_areas(text: str) -> Iterator[Area]:
    """From a `QGC WPL` file of fence items, in which each corner gives the number of corners of its polygon."""
    rows = waypoint_rows(text)
    if not any(row.command in _POLYGONS or row.command in _CIRCLES for row in rows):
        raise InputError("it holds no fence items; in the ground station, save the fence and not the mission")
    # Mission Planner puts home in the first row.
    rows = [row for row in rows[rows[0].command == _WAYPOINT :] if row.command not in (_RETURN_POINT, _RALLY_POINT)]
    for command, run in groupby(rows, lambda row: row.command):
        if command in _POLYGONS:
            yield from _polygons(list(run), _POLYGONS[command])
        elif command in _CIRCLES:
            yield from (_circle(row.params[4:6], row.params[0], _CIRCLES[command]) for row in run)
        else:
            yield Area(fault=f"command {command}, at line {next(run).line}, is not a polygon or a circle")


def _polygons(rows: list[WaypointRow], inclusion: bool) -> Iterator[Area]:
    at = 0
    while at < len(rows):
        count = rows[at].params[0]
        corners = rows[at : at + int(count)] if 3 <= count <= len(rows) else []
        if not corners or len(corners) != count or any(corner.params[0] != count for corner in corners):
            raise InputError(f"the polygon at line {rows[at].line} does not have the {count:g} corners that it states")
        yield Area(rings=(as_ring([corner.params[5:3:-1] for corner in corners]),), inclusion=inclusion)
        at += len(corners)


def _circle(centre: object, radius_m: float, inclusion: bool) -> Area:
    if not 0 < radius_m < 1e12:
        raise InputError(f"a circle's radius is {radius_m:g} m, but must be above 0")
    return Area(rings=(as_ring([centre])[:, ::-1],), radius_m=radius_m, inclusion=inclusion)


def is_point_list(text: str) -> bool:
    return bool(re.match(rf"(?:\s*#.*\n)*\s*{_POINT.pattern}[ \t]*\n", text))


def point_list_areas(text: str, suffix: str) -> Iterator[Area]:
    """From lines of latitude and longitude.

    A `.poly` is an outline, to keep out of. A fence (Mission Planner's `.fen`, MAVProxy's `fence save`) has its return
    point first, and then a closed outline to stay within.
    """
    points = []
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line and not line.startswith("#"):
            if not (match := _POINT.fullmatch(line)):
                raise InputError(f"line {number} is not a latitude and a longitude: {line[:60]!r}")
            points.append([float(value.replace(",", ".")) for value in match.groups()[::-1]])
    if len(points) > 4 and points[1] == points[-1] and suffix != ".poly":
        yield Area(rings=(as_ring(points[1:]),), inclusion=True)
    elif suffix == ".poly" or (points[0] == points[-1] and suffix != ".fen"):
        yield Area(rings=(as_ring(points),))
    else:
        raise InputError(
            "its outline does not close, so it may be cut short; a fence has its return point first and ends with its "
            "second line again, and an outline to keep out of ends with its first"
        )
