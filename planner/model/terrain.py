"""The ground, on the lattice of the raster that it came from. Nothing is resampled, so no peak is shaved."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from planner.arrays import Floats
from planner.errors import InputError

LOWEST_M, HIGHEST_M = -500, 9_000
MAX_NODES = 4_000_000


@dataclass(frozen=True, eq=False)
class Terrain:
    """The ground, as a lattice of nodes. A node is one pixel of a raster, or a block of them.

    The ground at a point lies between the extremes of the four nodes around it.

    Attributes:
        high_m: Each node's highest ground, by row and column. It is kept in whole decimetres, and is NaN without data.
        low_m: Each node's lowest ground.
        column: The column at a point of the network's plane, as the coefficients of 1, x, y, x², xy and y².
        row: The row, in the same way.
        points: Rows of x, y and ground that were read at the raster's full resolution.
        ceiling_m: The most that the vehicle may fly above the ground.

    Members:
        from_grid, ground_m
    """

    high_m: Floats
    low_m: Floats
    column: tuple[float, ...]
    row: tuple[float, ...]
    points: tuple[tuple[float, float, float], ...] = ()
    ceiling_m: float | None = None

    def __post_init__(self) -> None:
        shape = np.shape(self.high_m)
        if len(shape) != 2 or min(shape) < 2 or math.prod(shape) > MAX_NODES or np.shape(self.low_m) != shape:
            raise InputError(f"terrain needs a grid of 2 by 2 to {MAX_NODES:,} heights, but this one is {shape}")
        unknown = np.isnan(self.high_m + self.low_m)
        for name, outwards in (("high_m", np.ceil), ("low_m", np.floor)):
            heights_m = np.where(unknown, np.nan, outwards(np.round(np.asarray(getattr(self, name), float) * 10, 3)))
            heights_m = np.ascontiguousarray(heights_m / 10)
            heights_m.flags.writeable = False
            object.__setattr__(self, name, heights_m)
        if ((self.low_m < LOWEST_M) | (self.high_m > HIGHEST_M) | (self.low_m > self.high_m)).any():
            raise InputError(f"terrain heights must lie between {LOWEST_M:,} and {HIGHEST_M:,} m, lows under highs")
        if len(self.column) != 6 or len(self.row) != 6 or not all(1e-6 <= rate <= 10 for rate in self.nodes_per_m):
            raise InputError("the terrain's lattice needs six coefficients each way, and nodes at least 0.1 m apart")
        if self.ceiling_m is not None and not 1 <= self.ceiling_m <= 10_000:
            raise InputError(f"the ceiling is {self.ceiling_m} m, but must be between 1 and 10,000")

    @classmethod
    def from_grid(
        cls, heights_m: ArrayLike, west_m: float, south_m: float, cell_m: float, ceiling_m: float | None = None
    ) -> Terrain:
        """Terrain from a square grid on the network's plane.

        Args:
            heights_m: [0, 0] is in the south-west. Rows go north, and columns east.
            west_m: The x of the first column.
            south_m: The y of the first row.
            cell_m: The distance between neighbours.
            ceiling_m: The most that the vehicle may fly above the ground.
        """
        grid_m = np.round(np.asarray(heights_m, float), 1)
        column = (-west_m / cell_m, 1 / cell_m, 0.0, 0.0, 0.0, 0.0)
        row = (-south_m / cell_m, 0.0, 1 / cell_m, 0.0, 0.0, 0.0)
        return cls(grid_m, grid_m, column, row, ceiling_m=ceiling_m)

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Terrain)
            and all(np.array_equal(getattr(self, key), getattr(other, key), True) for key in ("high_m", "low_m"))
            and all(getattr(self, key) == getattr(other, key) for key in ("column", "row", "points", "ceiling_m"))
        )

    def __hash__(self) -> int:
        return hash((self.column, self.row, self.ceiling_m))

    @property
    def nodes_per_m(self) -> tuple[float, float]:
        """The most columns, and the most rows, that a metre crosses."""
        return math.hypot(*self.column[1:3]), math.hypot(*self.row[1:3])

    def place(self, x_m: ArrayLike, y_m: ArrayLike) -> tuple[Floats, Floats]:
        """The fractional columns and rows of points."""
        x, y = np.asarray(x_m, float), np.asarray(y_m, float)
        column, row = (c[0] + x * (c[1] + c[3] * x + c[4] * y) + y * (c[2] + c[5] * y) for c in (self.column, self.row))
        return column, row

    def ground_m(self, x_m: ArrayLike, y_m: ArrayLike) -> Floats:
        """The height of the ground at points; NaN in a hole or outside the data.

        Args:
            x_m: Metres east of the network's origin.
            y_m: Metres north of it.
        """
        x, y = np.broadcast_arrays(np.asarray(x_m, float), np.asarray(y_m, float))
        ground_m = np.array(interpolate(self._middle_m, *self.place(x, y)))
        places, known_m = self._points
        if len(places):
            at = np.minimum(np.searchsorted(places, x + 1j * y), len(places) - 1)
            ground_m = np.where(places[at] == x + 1j * y, known_m[at], ground_m)
        return ground_m

    @cached_property
    def cell_range_m(self) -> tuple[Floats, Floats]:
        """The lowest and the highest ground between each four nodes, with a rim of NaN: nodes 0 and 1 bound cell 1."""

        def corners_m(grid: Floats) -> Floats:
            return np.array([grid[:-1, :-1], grid[:-1, 1:], grid[1:, :-1], grid[1:, 1:]])

        low_m, high_m = corners_m(self.low_m).min(axis=0), corners_m(self.high_m).max(axis=0)
        return np.pad(low_m, 1, constant_values=np.nan), np.pad(high_m, 1, constant_values=np.nan)

    @cached_property
    def _middle_m(self) -> Floats:
        return (self.high_m + self.low_m) / 2

    @cached_property
    def _points(self) -> tuple[np.typing.NDArray[np.complex128], Floats]:
        x_m, y_m, ground_m = np.array(sorted(self.points), float).reshape(-1, 3).T
        return x_m + 1j * y_m, ground_m


def interpolate(grid: Floats, column: Floats, row: Floats) -> Floats:
    """Bilinear between nodes, and NaN beyond them."""
    inside = (column >= 0) & (column < grid.shape[1] - 1) & (row >= 0) & (row < grid.shape[0] - 1)
    left, top = np.where(inside, column, 0).astype(np.intp), np.where(inside, row, 0).astype(np.intp)
    upper, lower = (grid[at, left] + (grid[at, left + 1] - grid[at, left]) * (column - left) for at in (top, top + 1))
    return np.where(inside, upper + (lower - upper) * (row - top), np.nan)
