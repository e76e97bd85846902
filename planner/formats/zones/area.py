"""What every kind of zone file becomes before it is put on a network's plane."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import Floats
from planner.errors import InputError
from planner.model.zones import Floor


@dataclass(frozen=True, eq=False, slots=True)
class Area:
    """A Zone in its file's coordinates: rings have rows of east and north, in `crs` or else in WGS84 degrees.

    Without rings it stands for a feature that is no zone, and `remark` says why not, or for one that was not
    understood, and `fault` says why not. With rings, a `remark` is something to tell the user if the zone is in reach.
    """

    name: str = ""
    identifier: str = ""
    rings: tuple[Floats, ...] = ()
    radius_m: float = 0.0
    inclusion: bool = False
    floor: Floor | None = None
    crs: str | None = None
    may_be_geodesic: bool = False
    """Whether an edge may be meant as the shortest line on the globe, and not as straight in the file's coordinates."""
    remark: str = ""
    fault: str = ""


def or_fault(label: Area, areas: Iterable[Area]) -> list[Area]:
    """Collect one feature's areas from a generator. If it raises, the feature becomes one area with that fault."""
    try:
        return list(areas)
    except InputError as error:
        return [replace(label, fault=str(error))]


def as_ring(points: object) -> Floats:
    """Rows of east and north, from a list of positions that may also have heights."""
    try:
        ring = np.array(points)
    except ValueError:
        # Only some of the positions have a height.
        pairs = [point[:2] for point in points if isinstance(point, list)] if isinstance(points, list) else []
        is_flat = all(len(pair) == 2 and not any(isinstance(value, list) for value in pair) for pair in pairs)
        ring = np.array(pairs if is_flat and isinstance(points, list) and len(pairs) == len(points) else None)
    if ring.shape == (0,):
        return np.empty((0, 2))
    if ring.ndim != 2 or ring.shape[1] < 2:
        raise InputError("its coordinates are not nested as its type requires")
    if ring.dtype.kind == "O":
        ring = np.array(ring[:, :2].tolist()) if all(map(np.isscalar, ring[:, :2].flat)) else ring
    if ring.dtype.kind not in "fi" or not (np.abs(ring[:, :2], dtype=float) < 1e12).all():
        raise InputError("each coordinate must be a finite number")
    return ring[:, :2].astype(float)
