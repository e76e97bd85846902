"""OpenAir, the text format of airspace files: a record a line, and a block of them for each airspace."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from pyproj import Geod

from planner.errors import InputError
from planner.formats.lengths import FOOT_M, NAUTICAL_MILE_M
from planner.formats.zones.area import Area, as_ring, or_fault
from planner.formats.zones.attributes import SCHEDULED, floor_from

_ANGLE = r"(\d{1,3}(?:\.\d+)?)(?: ?: ?(\d\d?(?:\.\d+)?)(?: ?: ?(\d\d?(?:\.\d+)?))?)? ?"
_POSITION = rf"{_ANGLE}([NS])[ ,]*{_ANGLE}([EW])"
_POINT, _TWO_POINTS = re.compile(_POSITION), re.compile(rf"{_POSITION}[ ,]+{_POSITION}")
# Pens, brushes, and terrain that is only drawn.
_DRAWING = {"SP", "SB"}
_TERRAIN = {"TO", "TC"}
_ARC_ERROR_M = 1.0
_MOST_RADIUS_NM = 1_000
# The two ends of an arc are rounded, and so differ a little in their distance from its centre.
_ARC_SLACK, _ARC_SLACK_M = 0.1, 100.0

_GLOBE = Geod(ellps="WGS84")

Point = tuple[float, float]
AirspaceLine = tuple[int, str, str]


def is_openair(text: str) -> bool:
    return bool(re.search(r"(?mi)^[ \t]*AC\b", text) and re.search(r"(?mi)^[ \t]*D[PABCY][ \t]", text))


def openair_areas(text: str) -> Iterator[Area]:
    for block in _blocks(text):
        said = {kind: value for _, kind, value in block if kind[0] == "A"}
        label = Area(
            said.get("AN", ""),
            said.get("AI", ""),
            floor=floor_from(_without_comment(said.get("AL", "")), FOOT_M),
            may_be_geodesic=True,
            remark=SCHEDULED if "AA" in said else "",
        )
        if block[0][1] not in _TERRAIN:
            yield from or_fault(label, _Outline(label).areas(block))


def _blocks(text: str) -> Iterator[list[AirspaceLine]]:
    block: list[AirspaceLine] = []
    seen: set[str] = set()
    for number, line in enumerate(text.split("\n"), 1):
        kind, *value = line.split(None, 1) or ["*"]
        kind = kind.upper()
        if kind[0] in "*#" or kind in _DRAWING:
            continue
        if kind[0] != "D":
            # A second name or floor is another airspace's, whose AC is missing or comes later.
            is_next = kind in _TERRAIN or (kind in ("AC", "AN", "AL") and (kind in seen or seen & _TERRAIN))
            if block and (is_next or (kind == "AC" and block[-1][1][0] == "D")):
                yield block
                block, seen = [], set()
            seen.add(kind)
        block.append((number, kind, value[0].strip() if value else ""))
    yield block


def _without_comment(value: str) -> str:
    return " ".join(value.partition("*")[0].partition(";")[0].upper().split())


class _Outline:
    """Follows one block's records. Points are longitude and latitude."""

    def __init__(self, label: Area) -> None:
        self._label = label
        self._corners: list[Point] = []
        self._airway: list[Point] = []
        self._areas: list[Area] = []
        self._centre: Point | None = None
        self._clockwise = True
        self._width_m: float | None = None

    def areas(self, block: list[AirspaceLine]) -> Iterator[Area]:
        for number, kind, value in block:
            try:
                self._take(kind, _without_comment(value))
            except ValueError as error:
                raise InputError(f"line {number} ({f'{kind} {value}'[:60]!r}) {error}") from error
        if self._corners:
            self._areas.append(replace(self._label, rings=(as_ring(self._corners),)))
        if not self._areas:
            raise InputError(f"it has no outline, at line {block[0][0]}")
        yield from self._areas

    def _take(self, kind: str, value: str) -> None:
        if kind == "DP":
            self._corners += _points(_POINT, value)
        elif kind == "V":
            self._assign(*(part.strip() for part in value.partition("=")[::2]))
        elif kind == "DC":
            self._circle(self._required_centre(), _distance_m(value))
        elif kind == "DA":
            radius, *bearings = value.split(",")
            if len(bearings) != 2 or not all(re.fullmatch(r" ?-?\d{1,3}(\.\d*)? ?", each) for each in bearings):
                raise ValueError("is not a radius and two bearings")
            self._arc(float(bearings[0]), float(bearings[1]), _distance_m(radius), _distance_m(radius))
        elif kind == "DB":
            (start, _, start_m), (end, _, end_m) = (
                _GLOBE.inv(*self._required_centre(), *point) for point in _points(_TWO_POINTS, value)
            )
            if abs(start_m - end_m) > _ARC_SLACK * start_m + _ARC_SLACK_M or not start_m:
                raise ValueError(f"has ends {start_m:,.0f} m and {end_m:,.0f} m from its centre")
            self._arc(start, end, start_m, end_m)
        elif kind == "DY":
            self._extend_airway(*_points(_POINT, value))
        # Every record that begins with A describes the airspace, and none shapes it.
        elif not re.fullmatch("A[A-Z]", kind):
            raise ValueError("is not an OpenAir record")

    def _assign(self, variable: str, value: str) -> None:
        if variable == "X":
            (self._centre,) = _points(_POINT, value)
        elif variable == "D" and value in ("+", "-"):
            self._clockwise = value == "+"
        elif variable == "W":
            self._width_m = _distance_m(value)
        elif variable != "Z":
            raise ValueError("does not set X, D or W")

    def _required_centre(self) -> Point:
        if self._centre is None:
            raise ValueError("has no centre, from a V X= before it")
        return self._centre

    def _circle(self, centre: Point, radius_m: float) -> None:
        self._areas.append(replace(self._label, rings=(as_ring([centre]),), radius_m=radius_m))

    def _arc(self, start_deg: float, end_deg: float, start_m: float, end_m: float) -> None:
        way = 1 if self._clockwise else -1
        turn_deg = (way * (end_deg - start_deg)) % 360 or 360
        count = 2 + int(math.radians(turn_deg) / math.sqrt(8 * _ARC_ERROR_M / start_m))
        shares = np.arange(count) / (count - 1)
        lon, lat = np.tile(self._required_centre(), (count, 1)).T
        lon, lat, _ = _GLOBE.fwd(lon, lat, start_deg + way * turn_deg * shares, start_m + (end_m - start_m) * shares)
        self._corners += zip(lon.tolist(), lat.tolist(), strict=True)

    def _extend_airway(self, point: Point) -> None:
        if self._width_m is None:
            raise ValueError("has no width, from a V W= before it")
        self._circle(point, self._width_m / 2)
        if self._airway and self._airway[-1] != point:
            there, back, _ = _GLOBE.inv(*self._airway[-1], *point)
            ends = ((self._airway[-1], there), (point, back))
            sides = [
                _GLOBE.fwd(*at, bearing + turn, self._width_m / 2)[:2] for at, bearing in ends for turn in (-90, 90)
            ]
            self._areas.append(replace(self._label, rings=(as_ring(sides),)))
        self._airway.append(point)


def _points(pattern: re.Pattern[str], value: str) -> list[Point]:
    if not (match := pattern.fullmatch(value)):
        raise ValueError("does not give positions such as 46:30:11 N 007:12:36 E")
    parts = match.groups("0")
    return [(_degrees(*parts[at + 4 : at + 8]), _degrees(*parts[at : at + 4])) for at in range(0, len(parts), 8)]


def _degrees(degrees: str, minutes: str, seconds: str, letter: str) -> float:
    # Rounding gives published files many a 60.
    if float(minutes) > 60 or float(seconds) > 60:
        raise ValueError("has more than 60 minutes or seconds")
    return (float(degrees) + float(minutes) / 60 + float(seconds) / 3_600) * (-1 if letter in "SW" else 1)


def _distance_m(value: str) -> float:
    if (
        not (match := re.fullmatch(r" ?(\d+\.?\d*|\.\d+) ?(?:NM)? ?", value))
        or not 0 < float(match[1]) < _MOST_RADIUS_NM
    ):
        raise ValueError(f"does not give a distance above 0 and below {_MOST_RADIUS_NM:,} nautical miles")
    return float(match[1]) * NAUTICAL_MILE_M
