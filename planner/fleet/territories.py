"""Draws the territories around the drones' lifelines.

The borders begin as those of the sites' Voronoi cells, bent around any lifeline that they would cut. They are then
straightened, so that an autopilot's fence can hold them, and each side steps back by half the separation. Last, each
territory gives up the ground from which a straight return to its nearest station would leave it.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from shapely import LineString, Polygon, STRtree
from shapely.geometry.base import BaseGeometry

from planner.arrays import Floats, Ints, length
from planner.costs.sites import positions_m
from planner.model.conditions import Conditions
from planner.model.fleet import SEPARATION_M, TERRITORY, margin_of
from planner.model.network import Network, Site
from planner.model.zones import Zone

_SPARE_M = 0.5
# A buffer's round ends are polygons within the circle, with so many sides to a quarter.
_SIDES = 4
_ROUNDNESS = math.cos(math.pi / 4 / _SIDES)
_STEP_BACK_M = SEPARATION_M / 2 + _SPARE_M
# How far the territories reach beyond the outermost lifelines.
_RIM_M = 500.0
# An autopilot draws an edge straight in degrees, which over this length is within about 2 m of straight on the plane.
_LONGEST_EDGE_M = 8_000.0


def least_gap_m(conditions: Conditions) -> float:
    """The distance that two drones' lifelines need between them."""
    return 2 * _clearance_m(margin_of(conditions)) / _ROUNDNESS + _SPARE_M


def territories(
    networks: Sequence[Network], lines: Sequence[BaseGeometry], drone_of: Ints, lifelines: int, margin_m: float
) -> list[Zone]:
    """A territory for each drone's network. The borders keep clear of all the `lines`.

    The first so many are `lifelines`, which end up at least the margin within their territory.
    """
    shapes, clearance_m = np.array(lines, object), _clearance_m(margin_m)
    rim_m = _RIM_M + 2 * clearance_m
    frame = shapely.box(*(shapely.total_bounds(shapes) + rim_m * np.array([-1, -1, 1, 1])))
    homes_m = _points_m([network.base for network in networks])
    regions = _bent(_nearest_regions(networks, frame), shapes, drone_of, clearance_m, homes_m)
    borders = _straightened(regions, frame, STRtree(shapes), clearance_m, homes_m)
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(shapely.union_all([frame.boundary, *borders]))))
    zones = []
    for drone, network in enumerate(networks):
        region = _part_at(faces, homes_m[drone]).buffer(-_STEP_BACK_M, join_style="mitre", mitre_limit=2)
        own, inner_m = shapes[drone_of == drone], margin_m + _SPARE_M
        # Both a sharp corner's step back and a shadow may come too close to a line, so room is made for those again.
        region = _with_room(region, own, inner_m, homes_m[drone])
        own = shapes[:lifelines][drone_of[:lifelines] == drone]
        region = _with_room(_in_sight(region, _points_m(network.stations)), own, inner_m, homes_m[drone])
        outline: Any = region.simplify(_SPARE_M / 10)
        rings = (np.round(ring.coords[:-1], 2).tolist() for ring in (outline.exterior, *outline.interiors))
        zones.append(Zone(TERRITORY, tuple(tuple(map(tuple, ring)) for ring in rings), inclusion=True))
    return zones


def _clearance_m(margin_m: float) -> float:
    """From a lifeline to the middle of a border."""
    return _STEP_BACK_M + (margin_m + _SPARE_M) / _ROUNDNESS


def _points_m(sites: Sequence[Site]) -> Floats:
    return np.column_stack(positions_m(sites))


def _cells(points_m: Floats, extent: BaseGeometry) -> Any:
    """The Voronoi cell of each of these distinct points."""
    if len(points_m) == 1:
        return np.array([extent.envelope], object)
    return shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(points_m), extend_to=extent, ordered=True))


def _nearest_regions(networks: Sequence[Network], frame: Polygon) -> list[BaseGeometry]:
    """For each drone, the ground that is nearer to one of its sites than to any other's."""
    points_m = np.vstack([_points_m(network.sites) for network in networks])
    drone_of = np.repeat(np.arange(len(networks)), [len(network.sites) for network in networks])
    distinct_m, firsts = np.unique(points_m.round(), axis=0, return_index=True)
    cells = _cells(distinct_m, frame)
    return [shapely.union_all(cells[drone_of[firsts] == drone]).intersection(frame) for drone in range(len(networks))]


def _room_for(lines: Any, region: BaseGeometry, room_m: float) -> BaseGeometry:
    """The ground within `room_m` of those lines that do not have so much inside the region."""
    shapely.prepare(border := region.boundary)
    tight = lines[shapely.dwithin(border, lines, room_m) | ~shapely.intersects(region, lines)]
    return shapely.union_all(shapely.buffer(tight, room_m / _ROUNDNESS, quad_segs=_SIDES))


def _with_room(region: BaseGeometry, lines: Any, room_m: float, home_m: Floats) -> Polygon:
    return _part_at(shapely.get_parts(region.union(_room_for(lines, region, room_m))), home_m)


def _bent(
    regions: list[BaseGeometry], lines: Any, drone_of: Ints, clearance_m: float, homes_m: Floats
) -> list[Polygon]:
    """Regions in one piece each, which share their borders exactly and keep clear of every line."""
    cores = [_room_for(lines[drone_of == drone], region, clearance_m) for drone, region in enumerate(regions)]
    edges = shapely.union_all([shape.boundary for shape in (*regions, *cores) if not shape.is_empty], grid_size=0.001)
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(edges)))
    inside = shapely.point_on_surface(faces)
    claims = np.array([shapely.contains(shape, inside) for shape in (*cores, *regions)])
    owners = claims.argmax(axis=0) % len(regions)
    merged = [
        _part_at(shapely.get_parts(shapely.union_all(faces[owners == drone])), home_m)
        for drone, home_m in enumerate(homes_m)
    ]
    # A piece that was cut off from its region goes to the neighbour with which it shares the most border.
    strays = ~np.any([shapely.contains(region, inside) for region in merged], axis=0)
    for piece in shapely.get_parts(shapely.union_all(faces[strays])):
        drone = int(np.argmax([piece.intersection(region).length for region in merged]))
        merged[drone] = merged[drone].union(piece)
    return merged


def _straightened(
    regions: list[Polygon], frame: Polygon, lines: STRtree, clearance_m: float, homes_m: Floats
) -> list[LineString]:
    """The borders between the regions. From each corner, a chord leads to the farthest one that it safely can."""
    shared = [a.boundary.intersection(b.boundary) for index, a in enumerate(regions) for b in regions[:index]]
    borders = list(shapely.get_parts(shapely.line_merge(shapely.union_all(shared)))) if shared else []
    for index, border in enumerate(borders):
        others, corners_m = shapely.MultiLineString(borders[:index] + borders[index + 1 :]), np.array(border.coords)
        at = 0
        while at < len(corners_m) - 2:
            for to in range(len(corners_m) - 1, at + 1, -1):
                chord = LineString(corners_m[[at, to]])
                if not 0 < chord.length <= _LONGEST_EDGE_M or len(lines.query(chord, "dwithin", clearance_m)):
                    continue
                # A drone's lines are all joined to its home, so if the chord passed any, it passed that too.
                passes = shapely.contains_xy(Polygon(corners_m[at : to + 1]), homes_m).any()
                shorter_m = np.vstack([corners_m[: at + 1], corners_m[to:]])
                if not passes and LineString(shorter_m).is_simple and not chord.crosses(others):
                    corners_m = shorter_m
                    break
            at += 1
        borders[index] = LineString(corners_m)
    # Rounding may leave a border's end just short of the frame.
    ends = [shapely.Point(border.coords[end]) for border in borders for end in (0, -1)]
    middle_m = np.array(frame.centroid.coords[0])
    outer_m = [np.array(end.coords[0]) for end in ends if shapely.dwithin(frame.boundary, end, _SPARE_M)]
    return [*borders, *(LineString([end_m, end_m + (end_m - middle_m) / 100]) for end_m in outer_m)]


def _in_sight(region: Polygon, stations_m: Floats) -> BaseGeometry:
    """The part of a region from which the straight line to the nearest station stays within it."""
    distinct_m, oriented = np.unique(stations_m.round(), axis=0), shapely.orient_polygons(region)
    rings_m = [np.array(ring.coords) for ring in (oriented.exterior, *oriented.interiors)]
    starts_m, ends_m = (np.vstack([ring_m[side] for ring_m in rings_m]) for side in (slice(-1), slice(1, None)))
    far_m, hidden = 2 * math.dist(region.bounds[:2], region.bounds[2:]), []
    for station_m, cell in zip(distinct_m, _cells(distinct_m, region), strict=True):
        to_start_m, to_end_m = starts_m - station_m, ends_m - station_m
        # A ray from the station comes back into the region across these edges, and all behind them is hidden.
        entering = to_start_m[:, 0] * to_end_m[:, 1] < to_start_m[:, 1] * to_end_m[:, 0]
        for a_m, b_m in zip(to_start_m[entering], to_end_m[entering], strict=True):
            rays = [ray / length(*ray) for ray in (a_m, a_m / length(*a_m) + b_m / length(*b_m), b_m)]
            shadow = shapely.multipoints(station_m + np.array([a_m, b_m, *(far_m * ray for ray in rays)])).convex_hull
            hidden.append(shadow.intersection(cell).buffer(_SPARE_M / 50, join_style="mitre"))
    return region.difference(shapely.union_all(hidden))


def _part_at(parts: Any, point_m: Floats) -> Polygon:
    part: Polygon = parts[np.argmin(shapely.distance(parts, shapely.Point(point_m)))]
    return part
