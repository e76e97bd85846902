"""Putting areas on a network's plane, as far as the vehicle could reach them."""

from __future__ import annotations

import math
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from planner.arrays import Floats
from planner.errors import InputError
from planner.formats.crs import find_crs, is_wgs84, lacks_a_datum_shift
from planner.formats.zones.area import Area
from planner.model.geodesy import LatLon
from planner.model.network import Network
from planner.model.zones import Ring, Zone

STRAY_RINGS = "a ring that should be a hole lies outside its outline, so both are avoided"
_FLAT = "it encloses nothing; a polygon needs three corners that are not in a line"

_LEAST_M_PER_DEG = 110_000
# An edge is straight in the file's coordinates, and so a little bent on the plane. It is followed this closely.
_STEP_M = 550.0
_FOLLOW_M = 0.05
# Over a shorter edge the shortest line is within a metre of the line that is straight in degrees.
_GEODESIC_STEP_M = 5_000.0
# A finely drawn outline would cost a waypoint at each corner. It gives way to one at most twice this far outside it.
_MANY_CORNERS = 24
_COARSEN_M = 2.0
# Rounding may put this share of a hole outside its outline.
_HOLE_SLACK = 1e-3


@lru_cache(maxsize=16)
def is_in_metres(crs: str | None) -> bool:
    """False for a map whose coordinates are lengths in another unit."""
    if crs is None or not (system := find_crs(crs)).is_projected:
        return True
    return system.axis_info[0].unit_conversion_factor == 1


class Plane:
    """The way from one coordinate system to the part of a network's plane that is within `reach_m` of its origin.

    `remarks` are things to tell the user, each with the names of the zones that it is about.
    """

    def __init__(self, crs: str | None, network: Network, reach_m: float) -> None:
        self._network, self._origin, self._reach_m = network, network.require_origin(), reach_m
        self.remarks: list[tuple[str, str]] = []
        self._transformer: Any = None
        self._boxes, self._step = _boxes_in_degrees(self._origin, reach_m), _STEP_M / _LEAST_M_PER_DEG
        self._system = system = None if crs is None else find_crs(crs)
        if system is not None and (system.is_projected or not is_wgs84(system)):
            self._lead_from(system)

    def zones(self, area: Area) -> list[Zone]:
        """There are none if the area is out of reach, and several if it falls apart within it."""
        if not all(map(len, area.rings)):
            raise InputError("it has a ring without corners, which encloses nothing")
        points = np.concatenate(area.rings)
        (west, south), (east, north) = points.min(axis=0).tolist(), points.max(axis=0).tolist()
        self._require_a_place(max(-west, east), max(-south, north), points)
        if area.radius_m:
            ((x_m, y_m),) = self._to_plane(points).tolist()
            if area.inclusion or math.hypot(x_m, y_m) - area.radius_m <= self._reach_m:
                return [
                    Zone(area.name, (((round(x_m, 3), round(y_m, 3)),),), area.radius_m, area.inclusion, area.floor)
                ]
            return []
        x, y = (area.rings[0] - area.rings[0][0]).T
        farthest = np.argmax(np.abs(x) + np.abs(y))
        if not (x * y[farthest] != y * x[farthest]).any():
            raise InputError(_FLAT)
        # A geodesic edge bulges towards the pole by less than this.
        bulge = (east - west) ** 2 / 400 if area.may_be_geodesic else 0
        wraps = self._transformer is None and east - west > 180
        is_near = any(
            south - bulge <= top and north + bulge >= bottom and (wraps or (west <= right and east >= left))
            for left, bottom, right, top in self._boxes
        )
        return self._polygon_zones(area) if is_near or area.inclusion else []

    def _lead_from(self, system: Any) -> None:
        from pyproj import Transformer
        from pyproj.exceptions import ProjError

        if lacks_a_datum_shift(system):
            raise InputError(f"the datum of {system.name} cannot be tied to WGS84; export the file as EPSG:4326")
        try:
            self._transformer = Transformer.from_crs(system, "EPSG:4326", always_xy=True)
        except ProjError as error:
            raise InputError(f"{system.name} cannot be converted to WGS84; export the file as EPSG:4326") from error
        angles = np.linspace(0, math.tau, 72)
        lat, lon = self._origin.unproject(*(1.05 * self._reach_m * np.array([np.cos(angles), np.sin(angles)])))
        rim = np.array(self._transformer.transform(lon, lat, direction="INVERSE"))
        if not np.isfinite(rim).all():
            raise InputError(f"the sites lie outside {system.name}; export the file as EPSG:4326")
        self._boxes = [(*rim.min(axis=1).tolist(), *rim.max(axis=1).tolist())]
        self._step = float(np.ptp(rim[1])) * _STEP_M / (2 * self._reach_m)

    def _require_a_place(self, most_east: float, most_north: float, points: Floats) -> None:
        could_be_degrees = most_east <= 360 and most_north <= 90
        if self._system is None or not self._system.is_projected:
            if not could_be_degrees and self._transformer is None:
                wrong = points[(np.abs(points) > (360, 90)).any(axis=1)][0].tolist()
                raise InputError(f"{wrong} is not a longitude and a latitude in degrees, in that order")
        elif could_be_degrees and (np.abs(points - (self._origin.lon_deg, self._origin.lat_deg)) < 5).all():
            raise InputError(f"its coordinates look like degrees, but the file says {self._system.name}, not EPSG:4326")

    def _to_plane(self, points: Floats) -> Floats:
        lon, lat = points.T if self._transformer is None else self._transformer.transform(*points.T.tolist())
        on_plane = np.column_stack(self._origin.project(lat, lon))
        if not np.isfinite(on_plane).all():
            raise InputError("it has a position that does not exist in the file's coordinate system")
        return on_plane

    def _polygon_zones(self, area: Area) -> list[Zone]:
        shape = self._filled(area.name, area.rings)
        if area.may_be_geodesic and len(curved := _along_geodesics(area.rings[0])) > len(area.rings[0]) + 1:
            shape = shape.union(self._filled(area.name, (curved,)))
        near = shape.intersection(shapely.multipolygons(shapely.box(*np.transpose(self._boxes))))
        parts = [
            _simplified(shapely.transform(part.segmentize(self._step), self._to_plane), area.inclusion)
            for part in _polygons(near)
        ]
        if area.inclusion:
            if not parts:
                raise InputError("every site is outside the flying area")
            # No way leads from one part to another, so only that of the base counts.
            first = (*self._network.stations, *self._network.sensors)[0]
            parts = [min(parts, key=shapely.Point(first.x_m, first.y_m).distance)]
        outlines = [[_ring(ring) for ring in (part.exterior, *part.interiors)] for part in parts]
        # What is left of a sliver, at a millimetre's precision, is no polygon.
        return [
            Zone(area.name, tuple(ring for ring in rings if len(set(ring)) > 2), 0.0, area.inclusion, area.floor)
            for rings in outlines
            if len(set(rings[0])) > 2 or area.inclusion
        ]

    def _filled(self, name: str, rings: tuple[Floats, ...]) -> Any:
        """In the file's coordinates. An outline that crosses itself stands for all that it encloses."""
        if self._transformer is None:
            rings = tuple(map(_unwrapped, rings))
        if min(map(len, rings)) > 2 and (whole := shapely.Polygon(rings[0], rings[1:])).is_valid:
            return whole
        shape, *others = (_enclosed(ring) for ring in rings)
        if shape.is_empty:
            raise InputError(_FLAT)
        for other in sorted(others, key=lambda other: -other.area):
            if other.difference(shape).area <= _HOLE_SLACK * other.area:
                shape = shape.difference(other)
            else:
                shape = shape.union(other)
                self.remarks.append((STRAY_RINGS, name))
        return shape


def _boxes_in_degrees(origin: LatLon, reach_m: float) -> list[tuple[float, ...]]:
    """West, south, east and north of what is in reach, and the same a turn of the globe to either side."""
    lat_deg = reach_m / _LEAST_M_PER_DEG
    south, north = max(-90, origin.lat_deg - lat_deg), min(90, origin.lat_deg + lat_deg)
    lon_deg = min(179, lat_deg / math.cos(math.radians(max(-south, north))))
    return [(origin.lon_deg + turn - lon_deg, south, origin.lon_deg + turn + lon_deg, north) for turn in (-360, 0, 360)]


def _unwrapped(ring: Floats) -> Floats:
    # Only a ring with corners on the antimeridian can mean a long way round the globe.
    is_plain = np.ptp(ring[:, 0]) <= 180 or 180 in np.abs(ring[:, 0])
    return ring if is_plain else np.column_stack([np.unwrap(ring[:, 0], period=360), ring[:, 1]])


def _enclosed(ring: Floats) -> Any:
    lines = [shapely.node(shapely.LineString([*ring, ring[0]]))] if len(np.unique(ring, axis=0)) > 2 else []
    return shapely.union_all(shapely.get_parts(shapely.polygonize(lines)))


def _along_geodesics(ring: Floats) -> Floats:
    from pyproj import Geod

    globe, corners = Geod(ellps="WGS84"), np.vstack([ring, ring[:1]])
    lengths_m = globe.line_lengths(*corners.T)
    points = []
    for (start, end), length_m in zip(pairwise(corners.tolist()), lengths_m, strict=True):
        between = int(length_m // _GEODESIC_STEP_M)
        points += [start, *(globe.npts(start[0], start[1], end[0], end[1], between) if between else ())]
    return np.array([*points, points[0]])


def _polygons(shape: Any) -> list[Any]:
    return [part for part in shapely.get_parts(shape) if part.geom_type == "Polygon" and not part.is_empty]


def _simplified(polygon: Any, inclusion: bool) -> Any:
    polygon = polygon.simplify(_FOLLOW_M)
    corners = shapely.get_num_coordinates(polygon)
    if corners > _MANY_CORNERS:
        grown = polygon.buffer((-1.1 if inclusion else 1.1) * _COARSEN_M, join_style="mitre", mitre_limit=2)
        coarse = grown.simplify(_COARSEN_M)
        is_safe = polygon.covers(coarse) if inclusion else coarse.covers(polygon)
        if is_safe and len(parts := _polygons(coarse)) == 1 and shapely.get_num_coordinates(coarse) < corners:
            return parts[0]
    return polygon


def _ring(ring: Any) -> Ring:
    return tuple((round(x_m, 3), round(y_m, 3)) for x_m, y_m in ring.coords[:-1])
