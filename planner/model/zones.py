"""Where the vehicle may not fly, in metres on the network's plane."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from planner.arrays import Bools, Floats, length
from planner.errors import InputError

Ring = tuple[tuple[float, float], ...]

# PX4 may turn 10 m before a waypoint, and ArduCopter keeps 2 m from a fence.
DEFAULT_MARGIN_M = 15.0
_FARTHEST_M = 2.1e7
_CIRCLE_CORNERS = 72
_PAIRS_AT_A_TIME = 50_000
# The geoid lies within this of the ellipsoid, everywhere.
_GEOID_M = 110.0
# In a deep low, and in cold air, a flight level lies this much lower than its name says.
_LOW_PRESSURE_M, _COLD_SHARE = 550.0, 0.15


class Reference(StrEnum):
    """What a height is measured from. `PRESSURE` is the standard pressure of flight levels."""

    GROUND = "ground"
    SEA = "sea"
    ELLIPSOID = "ellipsoid"
    PRESSURE = "pressure"


@dataclass(frozen=True)
class Floor:
    """The height at which a zone begins.

    Attributes:
        height_m: Above the reference.
        reference: "ground", "sea", "ellipsoid" or "pressure".
    """

    HIGHEST_M: ClassVar[float] = 100_000

    height_m: float
    reference: Reference

    def __post_init__(self) -> None:
        if not 0 < self.height_m <= self.HIGHEST_M:
            raise InputError(f"a zone's floor is {self.height_m} m, but must be between 0 and {self.HIGHEST_M:,}")

    def room_m(self, height_m: float, altitude_m: float) -> float:
        """How far it is at least above a vehicle at this height over the ground and this altitude over sea level."""
        return {
            Reference.GROUND: self.height_m - height_m,
            Reference.SEA: self.height_m - altitude_m,
            Reference.ELLIPSOID: self.height_m - _GEOID_M - altitude_m,
            Reference.PRESSURE: self.height_m * (1 - _COLD_SHARE) - _LOW_PRESSURE_M - altitude_m,
        }[self.reference]


@dataclass(frozen=True)
class Zone:
    """A polygon or a circle that the vehicle keeps out of, or stays within. It has no top, since the vehicle must land.

    Attributes:
        name: For messages and maps.
        rings: The outline and then its holes, as x and y, without the first point repeated. A circle has only its
            centre.
        radius_m: 0 for a polygon.
        inclusion: True if the vehicle must stay within it.
        floor: None if it begins at the ground.
    """

    name: str
    rings: tuple[Ring, ...]
    radius_m: float = 0.0
    inclusion: bool = False
    floor: Floor | None = None

    def __post_init__(self) -> None:
        sizes = [len(set(ring)) for ring in self.rings]
        if not (sizes == [1] if self.radius_m else sizes and min(sizes) >= 3):
            raise InputError(f"zone {self.name} must be a polygon of at least three corners, or a circle")
        numbers = [self.radius_m, *(abs(value) for ring in self.rings for point in ring for value in point)]
        if not all(0 <= number <= _FARTHEST_M for number in numbers):
            raise InputError(f"zone {self.name} has a corner that is not on the globe, or a negative radius")

    @property
    def outlines(self) -> tuple[Ring, ...]:
        """Rings to draw; a circle becomes a polygon just around it."""
        if not self.radius_m:
            return self.rings
        (x_m, y_m), step = self.rings[0][0], math.tau / _CIRCLE_CORNERS
        reach_m = self.radius_m / math.cos(step / 2)
        angles = (step * corner for corner in range(_CIRCLE_CORNERS))
        return (tuple((x_m + reach_m * math.cos(angle), y_m + reach_m * math.sin(angle)) for angle in angles),)

    @cached_property
    def borders(self) -> list[Floats]:
        """Each ring's corners, in the order that has the forbidden side on the left."""
        borders = []
        for index, ring in enumerate(self.rings):
            corners = np.array([point for at, point in enumerate(ring) if point != ring[at - 1]] or ring[:1], float)
            x, y = (corners - corners[0]).T
            anticlockwise = x @ np.roll(y, -1) > y @ np.roll(x, -1)
            borders.append(corners if anticlockwise == ((index == 0) != self.inclusion) else corners[::-1])
        return borders

    @cached_property
    def edges(self) -> Floats:
        """Rows of x and y at the start, and x and y at the end."""
        return np.vstack([np.hstack([corners, np.roll(corners, -1, axis=0)]) for corners in self.borders])

    @cached_property
    def box_m(self) -> tuple[Floats, Floats]:
        """Its least and its greatest x and y."""
        corners = self.edges[:, :2]
        return corners.min(axis=0) - self.radius_m, corners.max(axis=0) + self.radius_m

    @cached_property
    def enclosing_circle(self) -> tuple[Floats, float]:
        """The centre and radius of a circle around all of it; not always the smallest."""
        corners = self.edges[:, :2]
        centre = (corners.min(axis=0) + corners.max(axis=0)) / 2
        return centre, float(length(*(corners - centre).T).max()) + self.radius_m

    def clearance_m(self, segments: Floats, within_m: float = math.inf) -> Floats:
        """As `Zones.clearances_m`, for this zone alone."""
        return Zones((self,)).clearances_m(segments, within_m)[:, 0]


@dataclass(frozen=True)
class Zones:
    """Zones with their margin.

    Attributes:
        areas: The zones.
        margin_m: The vehicle keeps this far outside every exclusion, and as far inside every inclusion.
    """

    areas: tuple[Zone, ...]
    margin_m: float = DEFAULT_MARGIN_M

    def __post_init__(self) -> None:
        if not 0 <= self.margin_m <= 10_000:
            raise InputError(f"the margin is {self.margin_m} m, but must be between 0 and 10,000")

    def allows(self, x_m: ArrayLike, y_m: ArrayLike) -> Bools:
        """Whether the vehicle may be at these points."""
        x, y = np.broadcast_arrays(np.asarray(x_m, float), np.asarray(y_m, float))
        clearances_m = self.clearances_m(np.column_stack([x.ravel(), y.ravel()] * 2), self.margin_m)
        return np.reshape(np.all(clearances_m > self.margin_m, axis=1), x.shape)

    def clearances_m(self, segments: Floats, within_m: float = math.inf) -> Floats:
        """How far whole segments (rows as in `Zone.edges`) keep from each zone (columns).

        It is 0 or less for one that enters the forbidden side, and may be given as infinity above `within_m`.
        """
        clearances_m = np.full((len(segments), len(self.areas)), np.inf)
        if not self.areas:
            return clearances_m
        edges, (x_m, y_m, reach_m, radius_m, inclusion, count) = self._tables
        near = _from_segments_m(x_m, y_m, segments.T[:, :, None]) <= np.where(inclusion, np.inf, reach_m + within_m)
        pairs, count = np.argwhere(near), count.astype(np.intp)
        for part in np.array_split(pairs, 1 + count[pairs[:, 1]].sum() // _PAIRS_AT_A_TIME):
            # Each near segment against each edge of its zone.
            rows, zone = part.T
            firsts = np.cumsum(count[zone]) - count[zone]
            these = np.repeat(segments[rows].T, count[zone], axis=1)
            those = edges[
                :, np.arange(these.shape[1]) + np.repeat((np.cumsum(count) - count)[zone] - firsts, count[zone])
            ]
            ends_m = [_from_segments_m(end[0], end[1], those) for end in (these[:2], these[2:])]
            corners_m = np.where(_cross(these, those), 0, _from_segments_m(those[0], those[1], these))
            gap_m = np.minimum.reduceat(np.minimum(np.minimum(*ends_m), corners_m), firsts)
            # Count the edges that a ray due east from the segment's start crosses.
            straddles = (those[1] <= these[1]) != (those[3] <= these[1])
            inside = np.logical_xor.reduceat(
                straddles & ((_side(these[0], these[1], those) > 0) == (those[3] > these[1])), firsts
            )
            # Within a circle, the end that is farther from its centre is nearest to its border.
            is_pen = (inclusion * radius_m)[zone] > 0
            gap_m = np.where(is_pen, np.maximum(*ends_m)[firsts], np.where(inside, -gap_m, gap_m)) - radius_m[zone]
            clearances_m[rows, zone] = np.where(inclusion[zone], -gap_m, gap_m)
        return clearances_m

    @cached_property
    def _tables(self) -> tuple[Floats, Floats]:
        rows = [
            (*centre, reach_m, zone.radius_m, zone.inclusion, len(zone.edges))
            for zone in self.areas
            for centre, reach_m in [zone.enclosing_circle]
        ]
        return np.vstack([zone.edges for zone in self.areas]).T.copy(), np.array(rows, float).T


def _from_segments_m(x_m: Floats, y_m: Floats, segments: Floats) -> Floats:
    east, north, x, y = segments[2] - segments[0], segments[3] - segments[1], x_m - segments[0], y_m - segments[1]
    share = np.minimum(1, np.maximum(0, (x * east + y * north) / np.maximum(east**2 + north**2, 1e-18)))
    gap_m: Floats = np.sqrt((x - share * east) ** 2 + (y - share * north) ** 2)
    return gap_m


def _side(x_m: Floats, y_m: Floats, segments: Floats) -> Floats:
    """Positive where a point is to the left of a segment."""
    side: Floats = (segments[2] - segments[0]) * (y_m - segments[1]) - (segments[3] - segments[1]) * (x_m - segments[0])
    return side


def _cross(these: Floats, those: Floats) -> Bools:
    there, back = (_side(a[0], a[1], b) * _side(a[2], a[3], b) < 0 for a, b in ((these, those), (those, these)))
    return there & back
