"""Geometries in a table's cells, as GIS programs and databases export them: WKT, and WKB in hexadecimal."""

import re
import struct
from typing import NamedTuple

from planner.formats.networks.values import ExactNumber

_TYPES = (
    "(?:MULTI)?(?:POINT|LINESTRING|POLYGON|CURVE|SURFACE)|GEOMETRYCOLLECTION|CIRCULARSTRING|COMPOUNDCURVE|CURVEPOLYGON"
)
_WKT = re.compile(rf"(?:SRID=(\d{{1,6}}); ?)?({_TYPES}) ?(ZM|Z|M)? ?(\(.*|EMPTY)", re.IGNORECASE | re.DOTALL)
_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_POSITION = re.compile(rf"\s*({_NUMBER})\s+({_NUMBER})((?:\s+(?:{_NUMBER}|(?i:nan))){{0,2}})\s*")
# A little-endian point, with PostGIS's flags for a height, a measure and an SRID in the last byte of its type.
_WKB_POINT = re.compile(r"(?i)01010000[02468ACE]0(?:[0-9A-F]{8}){4,9}")
_HAS_Z, _HAS_SRID = 0x80, 0x20


class Geometry(NamedTuple):
    """Each point is east and north. There are none if it is empty, or is a line or an area."""

    points: list[tuple[str, str]]
    srid: int | None
    has_heights: bool


def is_geometry(cell: str) -> bool:
    return bool(_WKT.fullmatch(cell) or _WKB_POINT.fullmatch(cell))


def geometry_of(cell: str) -> Geometry | None:
    """None if the cell is not a geometry, or is a point that is broken."""
    if _WKB_POINT.fullmatch(cell):
        return _from_wkb(bytes.fromhex(cell))
    if not (match := _WKT.fullmatch(cell)):
        return None
    srid, kind, extra, body = int(match[1] or 0) or None, match[2].upper(), (match[3] or "").upper(), match[4]
    if kind == "GEOMETRYCOLLECTION" and body.upper().count("POINT") == len(re.findall(_TYPES, body, re.IGNORECASE)):
        kind, body = "MULTIPOINT", re.sub(r"(?i)(?:MULTI)?POINT ?(?:ZM|Z|M)?", "", body)
    if body.upper() == "EMPTY" or not kind.endswith("POINT"):
        return Geometry([], srid, False)
    positions = [_POSITION.fullmatch(part) for part in re.sub(r"[()]", " ", body).split(",")]
    found = [position for position in positions if position]
    is_whole = body.count("(") == body.count(")") and body.endswith(")")
    if not is_whole or len(found) < len(positions) or (kind == "POINT" and len(found) > 1):
        return None
    has_heights = extra != "M" and any(float(position[3].split()[0]) for position in found if position[3])
    return Geometry([(ExactNumber(position[1]), ExactNumber(position[2])) for position in found], srid, has_heights)


def _from_wkb(data: bytes) -> Geometry | None:
    at = 9 if data[4] & _HAS_SRID else 5
    if len(data) < at + 16:
        return None
    east, north = (ExactNumber(repr(value)) for value in struct.unpack_from("<dd", data, at))
    return Geometry([(east, north)], int.from_bytes(data[5:at], "little") or None, bool(data[4] & _HAS_Z))
