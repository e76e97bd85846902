"""The `conditions` table of `cycle.json`. `docs/outdoors.md` describes it."""

import base64
import zlib
from dataclasses import asdict
from typing import Any

import numpy as np

from planner.arrays import Floats
from planner.errors import InputError
from planner.formats.fields import Fields, expect
from planner.model.conditions import Conditions, Wind
from planner.model.terrain import MAX_NODES, Terrain
from planner.model.zones import Floor, Reference, Zone, Zones

_NO_DATA = -32_768


def conditions_to_json(conditions: Conditions) -> dict[str, Any]:
    terrain, zones, overhead = conditions.terrain, conditions.zones, conditions.overhead
    return {
        "wind": conditions.wind and asdict(conditions.wind),
        "drain_factor": conditions.drain_factor,
        "zones": zones and _zones_to_json(zones),
        "terrain": terrain and _terrain_to_json(terrain),
    } | ({"overhead": _zones_to_json(overhead)} if overhead else {})


def conditions_from_json(table: Fields) -> Conditions:
    # A condition that we did not understand would be one that we did not plan for.
    table.allow_only(["wind", "drain_factor", "zones", "terrain", "overhead"])
    wind, zones, terrain, overhead = map(table.optional_table, ("wind", "zones", "terrain", "overhead"))
    return Conditions(
        wind=Wind(*(wind.get(key, float) for key in ("speed_mps", "from_deg", "uncertainty_mps"))) if wind else None,
        drain_factor=table.get("drain_factor", float),
        zones=_zones(zones) if zones else None,
        terrain=_terrain(terrain) if terrain else None,
        overhead=_zones(overhead) if overhead else None,
    )


def _zones_to_json(zones: Zones) -> dict[str, Any]:
    areas = [
        {key: value for key, value in asdict(zone).items() if value is not None}
        | {"rings": [[list(point) for point in ring] for ring in zone.rings]}
        for zone in zones.areas
    ]
    return {"margin_m": zones.margin_m, "areas": areas}


def _zones(table: Fields) -> Zones:
    return Zones(tuple(map(_zone, table.tables("areas"))), table.get("margin_m", float))


def _zone(table: Fields) -> Zone:
    table.allow_only(["name", "rings", "radius_m", "inclusion", "floor"])
    rings = tuple(Fields({"rings": ring}, "conditions.zones").pairs("rings") for ring in table.each("rings", list))
    floor = None
    if stated := table.optional_table("floor"):
        if (reference := stated.get("reference", str)) not in tuple(Reference):
            raise InputError(f"a floor's reference is {reference[:40]!r}, but must be one of {', '.join(Reference)}")
        floor = Floor(stated.get("height_m", float), Reference(reference))
    return Zone(table.get("name", str), rings, table.get("radius_m", float), table.get("inclusion", bool), floor)


def _terrain_to_json(terrain: Terrain) -> dict[str, Any]:
    return {
        "ceiling_m": terrain.ceiling_m,
        "shape": list(terrain.high_m.shape),
        "column": list(terrain.column),
        "row": list(terrain.row),
        "high": _pack(terrain.high_m),
        "low": None if np.array_equal(terrain.low_m, terrain.high_m, equal_nan=True) else _pack(terrain.low_m),
        "points": [list(point) for point in terrain.points],
    }


def _terrain(table: Fields) -> Terrain:
    table.allow_only(["ceiling_m", "shape", "column", "row", "high", "low", "points"])
    shape, points = table.each("shape", int), table.each("points", list)
    if len(shape) != 2 or min(shape) < 1 or shape[0] * shape[1] > MAX_NODES:
        raise InputError(f"conditions.terrain.shape must be rows and columns, of at most {MAX_NODES:,} nodes")
    if any(len(point) != 3 for point in points):
        raise InputError("conditions.terrain.points must be a list of x, y and ground")
    high_m, low = _unpack(table.get("high", str), *shape), table.optional("low", str)
    numbers = [expect(value, float, "conditions.terrain.points") for point in points for value in point]
    return Terrain(
        high_m,
        high_m if low is None else _unpack(low, *shape),
        tuple(table.each("column", float)),
        tuple(table.each("row", float)),
        tuple(zip(numbers[0::3], numbers[1::3], numbers[2::3], strict=True)),
        table.optional("ceiling_m", float),
    )


def _pack(heights_m: Floats) -> str:
    """Differences between neighbours are small, and their like bytes compress best side by side."""
    decimetres = np.nan_to_num(np.round(heights_m * 10), nan=_NO_DATA).astype(np.int64).ravel()
    steps = np.diff(decimetres, prepend=0)
    folded = ((steps << 1) ^ (steps >> 63)).astype("<u4")
    return base64.b64encode(zlib.compress(folded.view(np.uint8).reshape(-1, 4).T.tobytes())).decode()


def _unpack(text: str, rows: int, columns: int) -> Floats:
    try:
        unzip = zlib.decompressobj()
        data = unzip.decompress(base64.b64decode(text, validate=True), 4 * rows * columns + 1)
        if not unzip.eof:
            raise ValueError("it does not end where it should")
        folded = np.frombuffer(data, np.uint8).reshape(4, rows * columns).T.copy().view("<u4").astype(np.int64)
    except (ValueError, zlib.error) as error:
        raise InputError(f"the terrain's heights are damaged ({error}); plan the cycle again") from error
    decimetres = np.cumsum((folded >> 1) ^ -(folded & 1)).reshape(rows, columns)
    return np.where(decimetres == _NO_DATA, np.nan, decimetres / 10)
