"""No-fly zones as an autopilot's fence."""

import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mavlink_export.codec import mav
from mavlink_export.missions.coarsening import ever_coarser, grown
from mavlink_export.missions.items import MissionItem
from planner.arrays import Floats
from planner.costs.problem import problem_of
from planner.costs.sites import positions_m
from planner.errors import listed
from planner.model.cycle import Cycle
from planner.model.fleet import TERRITORY
from planner.model.zones import Zone

_log = logging.getLogger(__name__)

# What both autopilots hold.
_PLAN_ITEMS = 64
_FEWEST_CORNERS = 4
# ArduPilot stores a circle in the room of nearly two corners.
_CIRCLE_ITEMS = 2
# The share of the margin that a coarser outline leaves to the vehicle.
_MARGIN_KEPT = 0.8
# Positions are sent in steps of about a centimetre.
_ROUNDING_M = 0.02
_EARTH_M = 6.37e6


@dataclass(frozen=True)
class _Piece:
    """One ring of a zone, with ever coarser outlines for it."""

    zone: Zone
    outlines: Sequence[Floats]

    def within(self, corners: int) -> Floats:
        """The finest outline with no more than so many corners, or else the coarsest."""
        return self.outlines[min(max(0, len(self.outlines[0]) - corners), len(self.outlines) - 1)]

    def size(self, corners: int) -> int:
        return _CIRCLE_ITEMS if self.zone.radius_m else len(self.within(corners))


def fence_items(cycle: Cycle, index: int | None, most_items: int) -> list[MissionItem]:
    """The fence for one sortie, or with None for the whole cycle, in at most so many items.

    If the zones do not fit as they are, they get coarser outlines that enclose them and keep off the planned path. If
    they still do not, the farthest from that path are left out, with a warning.
    """
    items = []
    for zone, outline in _fence(cycle, index, most_items):
        if zone.radius_m:
            kinds = (mav.MAV_CMD_NAV_FENCE_CIRCLE_EXCLUSION, mav.MAV_CMD_NAV_FENCE_CIRCLE_INCLUSION)
        else:
            kinds = (mav.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_EXCLUSION, mav.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_INCLUSION)
        params = (zone.radius_m or len(outline), 0, 0, 0)
        positions = (cycle.network.require_origin().at(*corner) for corner in outline.tolist())
        items += [MissionItem.at(kinds[zone.inclusion], at, 0, params, mav.MAV_FRAME_GLOBAL) for at in positions]
    return items


def plan_fence(cycle: Cycle, index: int | None = None) -> dict[str, Any]:
    """The same fence as the `geoFence` of a QGroundControl `.plan`."""
    circles, polygons = [], []
    for zone, outline in _fence(cycle, index, _PLAN_ITEMS):
        points = np.column_stack(cycle.network.require_origin().unproject(*outline.T)).round(7).tolist()
        common = {"version": 1, "inclusion": zone.inclusion}
        if zone.radius_m:
            circles.append(common | {"circle": {"center": points[0], "radius": zone.radius_m}})
        else:
            polygons.append(common | {"polygon": points})
    return {"version": 2, "circles": circles, "polygons": polygons}


def _fence(cycle: Cycle, index: int | None, most_items: int) -> list[tuple[Zone, Floats]]:
    zones = cycle.conditions.zones
    if zones is None:
        return []
    problem = problem_of(cycle)
    _, tails, heads = problem.legs_of(cycle.sorties if index is None else [cycle.sorties[index]])
    _, starts, ends = problem.paths(tails, heads).segments()
    # The rest of a cycle may have nothing left to fly.
    sites = np.tile(np.column_stack(positions_m(problem.sites)), 2)
    path = np.hstack([starts[:, :2], ends[:, :2]]) if len(starts) else sites[[problem.start]]
    rings, left_out = [], []
    for zone in zones.areas:
        own = list(_rings(zone, path))
        rings += own
        left_out += [zone.name] * (not own)
    # A territory is all that keeps the vehicle from other drones, so it is the last to be left out.
    rings.sort(key=lambda ring: (ring.name != TERRITORY, ring.clearance_m(path).min()))
    fits = sum(_CIRCLE_ITEMS if ring.radius_m else len(ring.edges) for ring in rings) <= most_items
    # A diversion may lead to any site.
    keep_off, keep_m = np.vstack([path, sites]), _MARGIN_KEPT * zones.margin_m + 2 * _ROUNDING_M
    pieces, room = [], most_items
    for ring in rings:
        as_it_is = fits or ring.radius_m or room < 3
        piece = _Piece(ring, ring.borders if as_it_is else list(ever_coarser(ring.borders[0], keep_off, keep_m)))
        if piece.size(_FEWEST_CORNERS) <= room:
            pieces.append(piece)
            room -= piece.size(_FEWEST_CORNERS)
        else:
            left_out.append(ring.name)
    if left_out:
        _log.warning(
            "the fence of %s leaves out these zones, so only the planned path keeps the vehicle from them: %s",
            *("the cycle" if index is None else f"sortie {index + 1}", listed(list(dict.fromkeys(left_out)))),
        )
    # Share out the corners that are still free among the zones, the nearest first.
    corners = [piece.size(_FEWEST_CORNERS) for piece in pieces]
    for at in list(range(len(pieces))) * most_items:
        if room and not pieces[at].zone.radius_m and corners[at] < len(pieces[at].outlines[0]):
            corners[at], room = corners[at] + 1, room - 1
    lat_deg = cycle.network.require_origin().lat_deg
    return [_as_sent(piece, piece.within(count), lat_deg) for piece, count in zip(pieces, corners, strict=True)]


def _rings(zone: Zone, path: Floats) -> Iterator[Zone]:
    """A zone as fences without holes. A vehicle that starts within a zone would breach it at once, so it gets none."""
    for index, ring in enumerate(zone.rings):
        piece = replace(zone, rings=(ring,), inclusion=zone.inclusion == (index == 0))
        if (piece.clearance_m(path, 1) > _ROUNDING_M).all():
            yield piece
            if not zone.inclusion:
                return


def _as_sent(piece: _Piece, outline: Floats, lat_deg: float) -> tuple[Zone, Floats]:
    zone = piece.zone
    if zone.radius_m:
        return replace(
            zone, radius_m=max(_ROUNDING_M, zone.radius_m + _ROUNDING_M * (-1 if zone.inclusion else 1))
        ), outline
    # The autopilot draws an edge straight in degrees, and so a new long one bends on our plane.
    longest_m = np.hypot(*(outline - np.roll(outline, 1, axis=0)).T).max() * (outline is not piece.outlines[0])
    bend_m = min(1.0, longest_m**2 * abs(math.tan(math.radians(lat_deg))) / (6 * _EARTH_M))
    return zone, grown(outline, _ROUNDING_M + bend_m)
