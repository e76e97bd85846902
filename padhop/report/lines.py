"""The lines that the page draws for one flight, planned or flown."""

from dataclasses import dataclass

import numpy as np

from planner.arrays import Floats
from planner.map_shapes import densified
from planner.model.terrain import Terrain


@dataclass(frozen=True, kw_only=True)
class Lines:
    """Each line has a point in each row. Times count from this take-off, which is `start_s` into the cycle."""

    start_s: float
    time_s: float
    path: Floats
    """East, north and altitude, in metres."""
    battery: Floats
    """Seconds and joules, up to the end of the recharge that follows."""
    ground: Floats
    """Distance along the path and elevation, in metres; empty if unknown."""


def along_m(path: Floats) -> Floats:
    """The distance over the ground to each point of a path."""
    return np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(path[:, :2], axis=0).T))])


def ground_under(path: Floats, terrain: Terrain) -> Floats:
    points = densified(path, 0.25 / max(terrain.nodes_per_m))
    ground = np.column_stack([along_m(points), terrain.ground_m(points[:, 0], points[:, 1])])
    return simplified(ground[np.isfinite(ground[:, 1])], (5.0, 1.0))


def simplified(points: Floats, tolerances: tuple[float, ...]) -> Floats:
    """Douglas and Peucker's thinning: no point that is dropped lies further from the line than `tolerances`."""
    if len(points) < 3:
        return points
    scaled = points / tolerances
    kept = np.zeros(len(points), bool)
    kept[[0, -1]] = True
    spans = [(0, len(points) - 1)]
    while spans:
        first, last = spans.pop()
        chord, offsets = scaled[last] - scaled[first], scaled[first:last] - scaled[first]
        # Measured to the segment and not to its line, or the far end of a flight out and back would be lost.
        shares = np.clip(offsets @ chord / max(chord @ chord, 1e-12), 0, 1)
        gaps = np.square(offsets - shares[:, None] * chord).sum(axis=1)
        if gaps[worst := int(gaps.argmax())] > 1:
            kept[first + worst] = True
            spans += [(first, first + worst), (first + worst, last)]
    return points[kept]
