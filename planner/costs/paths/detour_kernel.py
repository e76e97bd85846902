# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
# cython: infer_types=True
# mypy: disable-error-code="import-untyped, untyped-decorator, valid-type, attr-defined"
"""Shortest ways round zones, on a visibility graph (Lozano-Pérez and Wesley, Communications of the ACM 22(10), 1979).

The graph's nodes are *bends*: points just outside the margin of each corner that juts out. A shortest way runs straight
from its start to a bend, from bend to bend, and on to its end. The distances between all bends are worked out once.

A segment is open when it keeps the margin from every edge of every zone. Zones are therefore never grown or merged, and
overlaps, holes and inclusions need no cases of their own.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, cos, fabs, pi, sin, sqrt

from planner.arrays import Floats, Ints

Edge = cython.struct(x1=cython.double, y1=cython.double, x2=cython.double, y2=cython.double)
# A zone: a circle around all of it, its own radius if it is a circle, and its range of edges.
ZoneBounds = cython.struct(
    x=cython.double,
    y=cython.double,
    reach=cython.double,
    radius=cython.double,
    inclusion=cython.double,
    first=cython.double,
    last=cython.double,
)
# A turning point: its outward direction, the sine of half its turn, and the length of its sides.
Bend = cython.struct(
    x=cython.double, y=cython.double, east=cython.double, north=cython.double, sine=cython.double, side=cython.double
)

# How far outside the margin bends and exits lie, so that rounding never puts them inside it.
SPARE_M = 0.1
_spare = cython.declare(cython.double, SPARE_M)
_RAYS = cython.declare(cython.int, 120)
_MOST_VIEWS = 50_000


@cython.final
@cython.cclass
class View:
    """From one point: the nearest allowed point (mostly itself), and the bends worth flying to from there."""

    allowed: cython.bint
    trapped: cython.bint
    x: cython.double
    y: cython.double
    bends: cython.Py_ssize_t[::1]
    lengths: cython.double[::1]


@cython.final
@cython.cclass
class Graph:
    """The arrays have a row for each struct above, and must be contiguous."""

    _memory: object
    _views: dict  # type: ignore[type-arg]
    margin: cython.double
    edges: cython.pointer[Edge]
    areas: cython.pointer[ZoneBounds]
    bends: cython.pointer[Bend]
    area_count: cython.Py_ssize_t
    count: cython.Py_ssize_t
    far: cython.double[:, ::1]
    """The length of the shortest way between two bends."""
    step: cython.int[:, ::1]
    """The bend that follows the first on that way."""

    def __init__(
        self, edges: cython.double[:, ::1], areas: cython.double[:, ::1], bends: cython.double[:, ::1], margin: float
    ) -> None:
        self._memory, self._views = (edges, areas, bends), {}
        self.edges = cython.cast(cython.pointer[Edge], cython.address(edges[0, 0]))
        self.areas = cython.cast(cython.pointer[ZoneBounds], cython.address(areas[0, 0]))
        self.bends = cython.cast(cython.pointer[Bend], cython.address(bends[0, 0]))
        self.margin, self.area_count, self.count = margin, areas.shape[0], bends.shape[0]
        self.far = np.full((self.count, self.count), np.inf)
        self.step = np.tile(np.arange(self.count, dtype=np.intc), (self.count, 1))
        self._join()

    def ways(self, ends: cython.double[:, ::1]) -> tuple[Ints, Floats]:
        """For rows of x and y at the start and at the end: how many points each way has (0: none), and the points."""
        counts: cython.Py_ssize_t[::1] = np.zeros(ends.shape[0], np.intp)
        points: cython.double[:, ::1] = np.empty((4 * ends.shape[0] + self.count + 3, 2))
        used: cython.Py_ssize_t = 0
        first: cython.Py_ssize_t
        last: cython.Py_ssize_t
        for leg in range(ends.shape[0]):
            a: View = self._view(ends[leg, 0], ends[leg, 1])
            b: View = self._view(ends[leg, 2], ends[leg, 3])
            if a.trapped or not b.allowed:
                continue
            first = last = -1
            if self._blocked(a.x, a.y, b.x, b.y, self.margin):
                best: cython.double = INFINITY
                for i in range(a.bends.shape[0]):
                    for j in range(b.bends.shape[0]):
                        length = a.lengths[i] + self.far[a.bends[i], b.bends[j]] + b.lengths[j]
                        if length < best:
                            best, first, last = length, a.bends[i], b.bends[j]
                if first < 0:
                    continue
            if used + self.count + 3 > points.shape[0]:
                points = np.concatenate([points, points])
            at = used
            points[at, 0], points[at, 1] = ends[leg, 0], ends[leg, 1]
            at += not a.allowed
            points[at, 0], points[at, 1] = a.x, a.y
            while first >= 0:
                at += 1
                points[at, 0], points[at, 1] = self.bends[first].x, self.bends[first].y
                first = -1 if first == last else self.step[first, last]
            points[at + 1, 0], points[at + 1, 1] = b.x, b.y
            counts[leg], used = at + 2 - used, at + 2
        return np.asarray(counts), np.asarray(points)[:used]

    @cython.cfunc
    def _join(self) -> cython.void:
        far, step = self.far, self.step
        for i in range(self.count):
            far[i, i] = 0
            for j in range(i):
                if self._grazes(j, self.bends[i].x, self.bends[i].y):
                    far[i, j] = far[j, i] = self._sight(i, self.bends[j].x, self.bends[j].y)
        for via in range(self.count):
            for i in range(self.count):
                there = far[i, via]
                if there < INFINITY:
                    for j in range(self.count):
                        # Without the tolerance, rounding could send a way round in circles among bends in a line.
                        if there + far[via, j] + 1e-6 < far[i, j]:
                            far[i, j], step[i, j] = there + far[via, j], step[i, via]

    @cython.cfunc
    def _view(self, x: cython.double, y: cython.double) -> View:
        view: View = self._views.get((x, y))  # type: ignore[assignment]
        if view is not None:
            return view
        view = View()
        view.x, view.y, view.allowed = x, y, self._depth(x, y, self.margin) < 0
        if not view.allowed:
            self._leave(view)
        lengths: cython.double[::1] = np.empty(self.count)
        for bend in range(self.count):
            lengths[bend] = self._sight(bend, view.x, view.y)
        seen = np.flatnonzero(np.isfinite(lengths))
        view.bends, view.lengths = seen, np.asarray(lengths)[seen]
        if len(self._views) >= _MOST_VIEWS:
            self._views.clear()
        self._views[x, y] = view
        return view

    @cython.cfunc
    def _leave(self, view: View) -> cython.void:
        """Move a view to the nearest allowed point. From a mere margin, the way there enters no zone."""
        x, y = view.x, view.y
        in_zone = self._depth(x, y, 0) >= 0
        best: cython.double = 1e6
        view.trapped = True
        for ray in range(_RAYS):
            east, north = cos(2 * pi * ray / _RAYS), sin(2 * pi * ray / _RAYS)
            length: cython.double = 0
            # No allowed point is nearer than the depth, so a step of that length passes none.
            while length < best:
                depth = self._depth(x + length * east, y + length * north, self.margin)
                if depth < -_spare / 2:
                    break
                length += depth + _spare + 0.002 * length
            if length < best and (in_zone or not self._blocked(x, y, x + length * east, y + length * north, 0)):
                best, view.x, view.y, view.trapped = length, x + length * east, y + length * north, False

    @cython.cfunc
    def _grazes(self, index: cython.Py_ssize_t, x: cython.double, y: cython.double) -> cython.bint:
        """Whether the line from a point passes a bend rather than runs into its zone, as any shortest way does."""
        bend = cython.address(self.bends[index])
        east, north = bend.x - x, bend.y - y
        length = sqrt(east * east + north * north)
        return length <= bend.side or fabs(east * bend.east + north * bend.north) <= length * bend.sine + 2 * _spare

    @cython.cfunc
    def _sight(self, index: cython.Py_ssize_t, x: cython.double, y: cython.double) -> cython.double:
        bend = cython.address(self.bends[index])
        if not self._grazes(index, x, y) or self._blocked(x, y, bend.x, bend.y, self.margin):
            return INFINITY
        return sqrt((bend.x - x) ** 2 + (bend.y - y) ** 2)

    @cython.cfunc
    def _depth(self, x: cython.double, y: cython.double, margin: cython.double) -> cython.double:
        """How far a point is inside the margin of the zone that it is deepest in; negative if it is in none."""
        deepest: cython.double = -1
        for index in range(self.area_count):
            area = cython.address(self.areas[index])
            if not area.inclusion and (x - area.x) ** 2 + (y - area.y) ** 2 > (area.reach + margin + 1) ** 2:
                continue
            squared: cython.double = INFINITY
            inside: cython.bint = False
            for at in range(cython.cast(cython.int, area.first), cython.cast(cython.int, area.last)):
                edge = self.edges[at]
                squared = min(squared, _squared_gap(x, y, edge))
                if (edge.y1 <= y) != (edge.y2 <= y) and (_side(x, y, edge) > 0) == (edge.y2 > y):
                    inside = not inside
            outside: cython.double = (-sqrt(squared) if inside else sqrt(squared)) - area.radius
            deepest = max(deepest, margin + (outside if area.inclusion else -outside))
        return deepest

    @cython.cfunc
    def _blocked(
        self, x1: cython.double, y1: cython.double, x2: cython.double, y2: cython.double, margin: cython.double
    ) -> cython.bint:
        """Whether a segment between points on the allowed side comes within the margin of a border."""
        line: Edge = Edge(x1, y1, x2, y2)
        length = sqrt((x2 - x1) ** 2 + (y2 - y1) ** 2)
        for index in range(self.area_count):
            area = cython.address(self.areas[index])
            # A segment between two points of a circle stays within it.
            if (area.inclusion and area.radius) or _squared_gap(area.x, area.y, line) > (area.reach + margin + 1) ** 2:
                continue
            keep = margin + area.radius
            for at in range(cython.cast(cython.int, area.first), cython.cast(cython.int, area.last)):
                edge = self.edges[at]
                start, end = _side(edge.x1, edge.y1, line), _side(edge.x2, edge.y2, line)
                if min(start, end) > keep * length or max(start, end) < -keep * length:
                    continue
                if start * end < 0 and _side(x1, y1, edge) * _side(x2, y2, edge) < 0:
                    return True
                # Each corner starts one edge, and the segment's own ends are known to be clear.
                if _squared_gap(edge.x1, edge.y1, line) <= keep * keep + 1e-12:
                    return True
        return False


@cython.cfunc
@cython.inline
def _side(x: cython.double, y: cython.double, edge: Edge) -> cython.double:
    return (edge.x2 - edge.x1) * (y - edge.y1) - (edge.y2 - edge.y1) * (x - edge.x1)


@cython.cfunc
@cython.inline
def _squared_gap(x: cython.double, y: cython.double, edge: Edge) -> cython.double:
    east, north = edge.x2 - edge.x1, edge.y2 - edge.y1
    along = ((x - edge.x1) * east + (y - edge.y1) * north) / max(east * east + north * north, 1e-18)
    share = min(1.0, max(0.0, along))
    return (x - edge.x1 - share * east) ** 2 + (y - edge.y1 - share * north) ** 2
