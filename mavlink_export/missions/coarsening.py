"""Reduces the corners of a fence polygon, only ever by forbidding more ground.

It is Visvalingam and Whyatt's line simplification (The Cartographic Journal 30(1), 1993), limited to changes that
enlarge the zone: each step removes the corner or edge whose triangle adds the least area.
"""

from collections.abc import Iterator

import numpy as np

from planner.arrays import Floats
from planner.model.zones import Zone


def ever_coarser(corners: Floats, keep_off: Floats, keep_m: float) -> Iterator[Floats]:
    """A ring with its forbidden side on the left, then rings with one corner fewer each, as far as there are any.

    Each adds the smallest triangle that stays `keep_m` from the segments `keep_off`.
    """
    refused: set[bytes] = set()
    while True:
        yield corners
        if len(corners) == 3 or (coarser := _without_a_corner(corners, keep_off, keep_m, refused)) is None:
            return
        corners = coarser


def grown(corners: Floats, by_m: float) -> Floats:
    """A ring with each edge moved a hair's breadth to its right."""
    edges = np.roll(corners, -1, axis=0) - corners
    right = edges[:, ::-1] * (1, -1) / np.hypot(*edges.T)[:, None]
    before = np.roll(right, 1, axis=0)
    moved: Floats = corners + by_m * (right + before) / np.maximum(1 + (right * before).sum(axis=1), 0.02)[:, None]
    return moved


def _without_a_corner(corners: Floats, keep_off: Floats, keep_m: float, refused: set[bytes]) -> Floats | None:
    before, after = np.roll(corners, 1, axis=0), np.roll(corners, -1, axis=0)
    arriving, leaving = corners - before, after - corners
    onward = np.roll(leaving, -1, axis=0)
    turn, both_turns = _cross(arriving, leaving), _cross(arriving, onward)
    # A dent is bridged. An edge between two corners that jut out gives way to its neighbours, drawn on until they meet.
    is_dent, can_meet = turn <= 0, (turn > 0) & (np.roll(turn, -1) > 0) & (both_turns > 0)
    meeting = corners + arriving * (_cross(leaving, onward) / np.where(can_meet, both_turns, np.inf))[:, None]
    thirds = np.where(is_dent[:, None], before, meeting)
    area = np.where(is_dent | can_meet, np.abs(_cross(leaving, thirds - corners)), np.inf)
    # Nearly parallel edges would meet far away.
    area[np.hypot(*(meeting - corners).T) > np.hypot(*np.ptp(corners, axis=0))] = np.inf
    for at in np.argsort(area, kind="stable")[: np.count_nonzero(np.isfinite(area))]:
        triangle = np.array([thirds[at], corners[at], after[at]])
        if triangle.tobytes() in refused:
            continue
        # The edges that share no corner with the triangle.
        others = np.roll(np.hstack([corners, after]), -at, axis=0)[2 : -2 if is_dent[at] else -1]
        if area[at] < 1e-6 or (_is_clear(triangle, keep_off, keep_m) and _is_clear(triangle, others, 0)):
            coarser = corners.copy()
            if not is_dent[at]:
                coarser[(at + 1) % len(corners)] = meeting[at]
            return np.delete(coarser, at, axis=0)
        refused.add(triangle.tobytes())
    return None


def _is_clear(triangle: Floats, segments: Floats, keep_m: float) -> bool:
    zone = Zone("", (tuple((x_m, y_m) for x_m, y_m in triangle.tolist()),))
    return bool((zone.clearance_m(segments, keep_m) > keep_m).all())


def _cross(first: Floats, second: Floats) -> Floats:
    return first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]
