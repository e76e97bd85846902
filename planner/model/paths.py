"""The geometry of legs: where they begin and end, and the waypoints in between."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from planner.arrays import Bools, Floats, Ints

# A waypoint within this level distance of a site is straight above it.
_SAME_PLACE_M = 0.01
_OFF_THE_GLOBE_M = 1e8


class Waypoint(NamedTuple):
    """A point in the air.

    Attributes:
        x_m: Metres east of the network's origin.
        y_m: Metres north of it.
        altitude_m: On the scale of the sites' elevations, or above level ground if they have none.
    """

    x_m: float
    y_m: float
    altitude_m: float


Cruise = tuple[Waypoint, ...]
"""The waypoints of one leg, from straight above its start to straight above its end."""


def joins(cruise: Cruise, start_m: Sequence[float], end_m: Sequence[float]) -> bool:
    """Whether these are real waypoints that lead from above one x, y to above another."""
    return (
        len(cruise) >= 2
        and math.dist(cruise[0][:2], start_m) <= _SAME_PLACE_M
        and math.dist(cruise[-1][:2], end_m) <= _SAME_PLACE_M
        and math.hypot(*chain.from_iterable(cruise)) < _OFF_THE_GLOBE_M * len(cruise)
    )


class Spots(NamedTuple):
    """Ends of legs, as arrays of one shape. `altitude_m` is where the vehicle is; on a station that is the ground."""

    x_m: Floats
    y_m: Floats
    ground_m: Floats
    altitude_m: Floats
    landed: Bools

    def take(self, index: ArrayLike) -> Spots:
        at = np.asarray(index, np.intp)
        return Spots(self.x_m[at], self.y_m[at], self.ground_m[at], self.altitude_m[at], self.landed[at])


class Paths(NamedTuple):
    """The cruises of many legs as arrays: how many waypoints each has, and all the waypoints in turn as rows.

    A leg that cannot be flown has none.
    """

    counts: Ints
    points: Floats

    @classmethod
    def of(cls, cruises: Sequence[Cruise]) -> Paths:
        points = np.fromiter(chain.from_iterable(chain.from_iterable(cruises)), float).reshape(-1, 3)
        return cls(np.array([len(cruise) for cruise in cruises], np.intp), points)

    def cruises(self) -> list[Cruise]:
        points = list(map(Waypoint._make, self.points.tolist()))
        return [tuple(points[first:last]) for first, last in pairwise([0, *np.cumsum(self.counts).tolist()])]

    def segments(self) -> tuple[Ints, Floats, Floats]:
        """Each straight piece's leg, start and end."""
        leg = np.repeat(np.arange(len(self.counts)), self.counts)
        starts = np.flatnonzero(leg[:-1] == leg[1:])
        return leg[starts], self.points[starts], self.points[starts + 1]
