# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
# cython: infer_types=True
# mypy: disable-error-code="import-untyped, untyped-decorator, valid-type"
"""Altitudes along a leg over terrain.

1. The leg is cut into short steps, with a *post* at the end of each.
2. Each post gets a *floor*, the least altitude that clears the ground in a corridor round its steps, and a *roof* from
   the ceiling.
3. The upper convex hull of the floors is the profile that climbs least. Think of a string drawn taut over them.
4. That profile is simplified to a few straight pieces that stay between the floor and a little above the string, by
   going straight for as long as some slope fits.
"""

from functools import lru_cache

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, ceil, sqrt
from cython.cimports.libc.string import memcpy
from numpy.typing import NDArray

from planner.arrays import Floats, Ints
from planner.model.terrain import Terrain

# The end of a step. `hull` is scratch for the string's corners.
Post = cython.struct(
    x=cython.double,
    y=cython.double,
    along=cython.double,
    floor=cython.double,
    roof=cython.double,
    taut=cython.double,
    turns=cython.bint,
    hull=cython.int,
)

# To each side and beyond each end. It covers a cut corner and the error of a GNSS fix.
_CORRIDOR_M = cython.declare(cython.double, 10.0)
# Flying this much above the string saves most waypoints.
_SLACK_M = cython.declare(cython.double, 10.0)
_FINE_STEPS = cython.declare(cython.double, 80)
_SHORTEST_STEP_M = 20.0
_MOST_REMEMBERED = 200_000


@lru_cache(maxsize=4)
def _shared(terrain: Terrain, _clearance_m: float) -> tuple[NDArray[np.float32], dict[bytes, bytes]]:
    """What each replan needs again: the cells' extremes, in decimetres and side by side, and the lines found so far."""
    nodes = np.nan_to_num(np.round(np.dstack([terrain.high_m, -terrain.low_m]) * 10).astype(np.float32), nan=np.inf)
    pairs = np.maximum(np.delete(nodes, -1, 0), nodes[1:])
    return np.maximum(np.delete(pairs, -1, 1), pairs[:, 1:]), {}


@cython.final
@cython.cclass
class Heights:
    """It holds scratch memory, so each thread needs its own."""

    _scratch: cython.uchar[::1]
    posts: cython.pointer[Post]
    cells: cython.float[:, :, ::1]
    _known: dict  # type: ignore[type-arg]
    place: cython.double[:, ::1]
    pad_columns: cython.double
    pad_rows: cython.double
    step: cython.double
    clearance: cython.double
    ceiling: cython.double

    def __init__(self, terrain: Terrain, clearance_m: float) -> None:
        self.cells, self._known = _shared(terrain, clearance_m)
        self.place = np.array([terrain.column, terrain.row], float)
        self.pad_columns, self.pad_rows = np.multiply(terrain.nodes_per_m, _CORRIDOR_M)
        self.step = max(_SHORTEST_STEP_M, 1 / max(terrain.nodes_per_m))
        self.clearance, self.ceiling = clearance_m, terrain.ceiling_m or INFINITY
        self._scratch = np.empty(0, np.uint8)

    def lift(
        self, counts: cython.Py_ssize_t[::1], ways: cython.double[:, ::1], ends: cython.double[:, ::1]
    ) -> tuple[Ints, Floats]:
        """Give ways their altitudes: the new counts (0 where none will do), and rows of x, y and altitude.

        `ends` has a row for each way: the least altitude and the vehicle's, at the start and then at the end.
        """
        lifted: cython.Py_ssize_t[::1] = np.zeros(counts.shape[0], np.intp)
        points: cython.double[:, ::1] = np.empty((6 * counts.shape[0], 3))
        question: cython.double[::1] = np.empty(4 + 2 * np.max(counts, initial=0))
        used: cython.Py_ssize_t = 0
        after: cython.Py_ssize_t = 0
        for leg in range(counts.shape[0]):
            count = counts[leg]
            first, after = after, after + count
            if count == 0:
                continue
            # There and back follow one line, so it is worked out once.
            back: cython.bint = ways[first, 0] > ways[after - 1, 0]
            for at in range(4):
                question[(at + 2 * back) % 4] = ends[leg, at]
            for at in range(count):
                memcpy(
                    cython.address(question[4 + 2 * at]),
                    cython.address(ways[after - 1 - at if back else first + at, 0]),
                    16,
                )
            answer: bytes = self._line(cython.address(question[0]), count)
            line: cython.p_char = answer
            count = lifted[leg] = len(answer) // 24
            while used + count > points.shape[0]:
                points = np.concatenate([points, points])
            for at in range(count):
                memcpy(cython.address(points[used + at, 0]), line + 24 * (count - 1 - at if back else at), 24)
            used += count
        return np.asarray(lifted), np.asarray(points)[:used]

    @cython.cfunc
    def _line(self, question: cython.p_double, count: cython.Py_ssize_t) -> bytes:
        """The waypoints as doubles, for a row of `ends` that is followed by the points of its way."""
        key: bytes = cython.cast(cython.p_char, question)[: 32 + 16 * count]
        answer = self._known.get(key)
        if answer is None:
            way, answer = question + 4, b""
            span = sqrt((way[2 * count - 2] - way[0]) ** 2 + (way[2 * count - 1] - way[1]) ** 2)
            # A search prices mostly long legs. Longer steps make them quick, and fly a little higher on slopes.
            step = self.step * min(4.0, max(1.0, span / self.step / _FINE_STEPS))
            last = self._cut(way, count, step)
            fits = self._survey(last, question)
            if not fits and step > self.step:
                last = self._cut(way, count, self.step)
                fits = self._survey(last, question)
            if fits:
                self._tighten(last)
                # The memory after the posts is free.
                points = cython.cast(cython.p_double, self.posts + last + 1)
                answer = cython.cast(cython.p_char, points)[: 24 * self._fit(last, points)]
            if len(self._known) >= _MOST_REMEMBERED:
                self._known.clear()
            self._known[key] = answer
        return answer

    @cython.cfunc
    def _cut(self, way: cython.p_double, count: cython.Py_ssize_t, step: cython.double) -> cython.int:
        """Set the posts out along one way, and return the index of the last."""
        last: cython.int = 0
        along: cython.double = 0
        for at in range(0, 2 * count - 2, 2):
            x, y = way[at], way[at + 1]
            east, north = way[at + 2] - x, way[at + 3] - y
            length = max(sqrt(east * east + north * north), 1e-6)
            steps = cython.cast(cython.int, ceil(length / step))
            if (size := 2 * (last + steps + 1) * cython.sizeof(Post)) > cython.cast(
                cython.size_t, self._scratch.shape[0]
            ):
                self._scratch = np.concatenate([self._scratch, np.empty(size, np.uint8)])
                self.posts = cython.cast(cython.pointer[Post], cython.address(self._scratch[0]))
            each = 1 / cython.cast(cython.double, steps)
            for index in range(steps + 1):
                post, share = cython.address(self.posts[last + index]), index * each
                post.x, post.y, post.along = x + east * share, y + north * share, along + length * share
                post.floor, post.roof, post.turns = -INFINITY, INFINITY, index == 0 or index == steps
            last, along = last + steps, along + length
            self.posts[last].x, self.posts[last].y = way[at + 2], way[at + 3]
        return last

    @cython.cfunc
    def _survey(self, last: cython.int, ends: cython.p_double) -> cython.bint:
        """Set each post's floor and roof. False over a hole, beyond the data, or where the two leave no room."""
        posts = self.posts
        column, row = self._place(0, 0), self._place(1, 0)
        for index in range(last):
            next_column, next_row = self._place(0, index + 1), self._place(1, index + 1)
            left, right = min(column, next_column) - self.pad_columns, max(column, next_column) + self.pad_columns
            top, bottom = min(row, next_row) - self.pad_rows, max(row, next_row) + self.pad_rows
            if not (left >= 0 and top >= 0 and right < self.cells.shape[1] and bottom < self.cells.shape[0]):
                return False
            highest: cython.float = -INFINITY
            deepest: cython.float = -INFINITY
            for i in range(cython.cast(cython.int, top), cython.cast(cython.int, bottom) + 1):
                cell: cython.p_float = cython.address(self.cells[i, cython.cast(cython.int, left), 0])
                end: cython.p_float = cython.address(self.cells[i, cython.cast(cython.int, right), 0])
                while cell <= end:
                    highest, deepest, cell = max(highest, cell[0]), max(deepest, cell[1]), cell + 2
            if highest == INFINITY:
                return False
            floor, roof = highest / 10.0 + self.clearance, self.ceiling - deepest / 10.0
            posts[index].floor, posts[index].roof = max(posts[index].floor, floor), min(posts[index].roof, roof)
            posts[index + 1].floor, posts[index + 1].roof = floor, roof
            column, row = next_column, next_row
        # A vehicle that is already higher sets off from where it is.
        posts[0].floor = max(posts[0].floor, ends[0], min(ends[1], posts[0].roof))
        posts[last].floor = max(posts[last].floor, ends[2], min(ends[3], posts[last].roof))
        index = 0
        while index <= last and posts[index].floor <= posts[index].roof:
            index += 1
        return index > last

    @cython.cfunc
    @cython.inline
    def _place(self, axis: cython.int, index: cython.int) -> cython.double:
        c, x, y = cython.address(self.place[axis, 0]), self.posts[index].x, self.posts[index].y
        return c[0] + x * (c[1] + c[3] * x + c[4] * y) + y * (c[2] + c[5] * y)

    @cython.cfunc
    def _tighten(self, last: cython.int) -> cython.void:
        """Draw the string, which is the floors' upper hull, and bring the roofs down to it."""
        posts = self.posts
        size: cython.int = 0
        for index in range(last + 1):
            c = cython.address(posts[index])
            while size >= 2:
                a, b = cython.address(posts[posts[size - 2].hull]), cython.address(posts[posts[size - 1].hull])
                if (b.floor - a.floor) * (c.along - a.along) > (c.floor - a.floor) * (b.along - a.along):
                    break
                size -= 1
            posts[size].hull = index
            size += 1
        for corner in range(size - 1):
            a, b = cython.address(posts[posts[corner].hull]), cython.address(posts[posts[corner + 1].hull])
            slope = (b.floor - a.floor) / (b.along - a.along)
            for index in range(posts[corner].hull, posts[corner + 1].hull + 1):
                c = cython.address(posts[index])
                c.taut = max(c.floor, a.floor + slope * (c.along - a.along))
                c.roof = min(c.roof, c.taut + _SLACK_M)
        posts[last].roof = posts[last].floor

    @cython.cfunc
    def _fit(self, last: cython.int, points: cython.p_double) -> cython.int:
        """Go straight for as long as some slope stays between floor and roof. Returns the number of points."""
        posts = self.posts
        count: cython.int = 0
        at: cython.int = 0
        altitude = posts[0].floor
        while True:
            points[3 * count], points[3 * count + 1], points[3 * count + 2] = posts[at].x, posts[at].y, altitude
            count += 1
            if at == last:
                return count
            start = posts[at].along
            least: cython.double = -INFINITY
            most: cython.double = INFINITY
            while True:
                post = cython.address(posts[at + 1])
                run = post.along - start
                up, down = (post.floor - altitude) / run, (post.roof - altitude) / run
                if up > most + 1e-12 or down < least - 1e-12:
                    slope = most if up > most else least
                    break
                least, most, at = max(least, up), min(most, down), at + 1
                if post.turns:
                    slope = max(least, min(most, (post.taut - altitude) / run))
                    break
            altitude = min(posts[at].roof, max(posts[at].floor, altitude + slope * (posts[at].along - start)))
