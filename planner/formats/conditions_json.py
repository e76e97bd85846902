"""The `conditions` table of `cycle.json`. The structs here are its layout.

Unknown keys are refused, because a condition that we did not understand would be one that we did not plan for.
"""

from __future__ import annotations

import base64
import zlib

import msgspec
import numpy as np

from planner.arrays import Floats
from planner.errors import InputError
from planner.formats.typed import Finite, Text
from planner.model.conditions import Conditions, Wind
from planner.model.terrain import MAX_NODES, Terrain
from planner.model.zones import Floor, Zone, Zones

_NO_DATA = -32_768


class _StoredWind(msgspec.Struct, forbid_unknown_fields=True):
    speed_mps: Finite
    from_deg: Finite
    uncertainty_mps: Finite


class _StoredZone(msgspec.Struct, forbid_unknown_fields=True, omit_defaults=True):
    name: Text
    rings: tuple[tuple[tuple[Finite, Finite], ...], ...]
    radius_m: Finite
    inclusion: bool
    floor: Floor | None = None


class _StoredZones(msgspec.Struct, forbid_unknown_fields=True):
    margin_m: Finite
    areas: list[_StoredZone]

    @classmethod
    def of(cls, zones: Zones) -> _StoredZones:
        areas = [_StoredZone(zone.name, zone.rings, zone.radius_m, zone.inclusion, zone.floor) for zone in zones.areas]
        return cls(zones.margin_m, areas)

    def restored(self) -> Zones:
        return Zones(tuple(Zone(*msgspec.structs.astuple(area)) for area in self.areas), self.margin_m)


class _StoredTerrain(msgspec.Struct, forbid_unknown_fields=True, kw_only=True):
    """`low` is None where it equals `high`."""

    ceiling_m: Finite | None = None
    shape: tuple[int, ...]
    column: tuple[Finite, ...]
    row: tuple[Finite, ...]
    high: Text
    low: Text | None = None
    points: tuple[tuple[Finite, Finite, Finite], ...]

    @classmethod
    def of(cls, terrain: Terrain) -> _StoredTerrain:
        return cls(
            ceiling_m=terrain.ceiling_m,
            shape=terrain.high_m.shape,
            column=terrain.column,
            row=terrain.row,
            high=_pack(terrain.high_m),
            low=None if np.array_equal(terrain.low_m, terrain.high_m, equal_nan=True) else _pack(terrain.low_m),
            points=terrain.points,
        )

    def restored(self) -> Terrain:
        if len(self.shape) != 2 or min(self.shape) < 1 or self.shape[0] * self.shape[1] > MAX_NODES:
            raise InputError(f"conditions.terrain.shape must be rows and columns, of at most {MAX_NODES:,} nodes")
        high_m = _unpack(self.high, *self.shape)
        low_m = high_m if self.low is None else _unpack(self.low, *self.shape)
        return Terrain(high_m, low_m, self.column, self.row, self.points, self.ceiling_m)


class StoredConditions(msgspec.Struct, forbid_unknown_fields=True, kw_only=True):
    wind: _StoredWind | None = None
    drain_factor: Finite
    zones: _StoredZones | None = None
    terrain: _StoredTerrain | None = None
    # Left out when there is none, so that releases which do not know the key can read the file.
    overhead: _StoredZones | msgspec.UnsetType | None = msgspec.UNSET

    @classmethod
    def of(cls, conditions: Conditions) -> StoredConditions:
        return cls(
            wind=_StoredWind(**vars(conditions.wind)) if conditions.wind else None,
            drain_factor=conditions.drain_factor,
            zones=_StoredZones.of(conditions.zones) if conditions.zones else None,
            terrain=_StoredTerrain.of(conditions.terrain) if conditions.terrain else None,
            overhead=_StoredZones.of(conditions.overhead) if conditions.overhead else msgspec.UNSET,
        )

    def restored(self) -> Conditions:
        return Conditions(
            wind=None if self.wind is None else Wind(*msgspec.structs.astuple(self.wind)),
            drain_factor=self.drain_factor,
            zones=None if self.zones is None else self.zones.restored(),
            terrain=None if self.terrain is None else self.terrain.restored(),
            overhead=self.overhead.restored() if isinstance(self.overhead, _StoredZones) else None,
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
