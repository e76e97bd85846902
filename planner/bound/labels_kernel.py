# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False, infer_types=True
# mypy: disable-error-code="import-untyped, untyped-decorator"
"""The pricing step of branch and price: the sorties of least reduced cost from one station.

It is a labelling algorithm over ng-routes (Baldacci, Mingozzi and Roberti, Operations Research 59(5), 2011). A label is
a partial sortie, and labels are extended in order of energy. A sortie may revisit a sensor only after it has left that
sensor's neighbourhood. Every real sortie obeys that rule, so the least cost found here is a lower bound on theirs.
"""

import cython
import numpy as np

from planner.arrays import Floats, Ints

NEIGHBOURS = 8
_MOST_LABELS = 1_500_000
_ENERGY_BANDS = 48


@cython.final
@cython.cclass
class Labeller:
    """`energy[a, b]` is the leg with the hover or landing at b, and `home[a]` the least energy to land from a."""

    stations: cython.Py_ssize_t
    usable: cython.double
    energy: cython.double[:, ::1]
    home: cython.double[::1]
    knees: cython.double[:, ::1]
    neighbours: cython.Py_ssize_t[:, ::1]
    bits: cython.uchar[:, ::1]
    least: cython.double[:, ::1]
    leader: cython.int[:, ::1]
    used: cython.double[::1]
    cost: cython.double[::1]
    node: cython.int[::1]
    parent: cython.int[::1]
    memory: cython.uchar[::1]
    heap: cython.int[::1]

    def __init__(
        self, energy: Floats, home: Floats, neighbours: Ints, stations: int, usable: float, knees: Floats
    ) -> None:
        """`neighbours[a]` is NEIGHBOURS sensors, beginning with a itself. `knees` are as in `Problem`."""
        self.knees = knees
        self.energy, self.home, self.neighbours, self.stations, self.usable = energy, home, neighbours, stations, usable
        bits = np.zeros(energy.shape, np.uint8)
        for rank in reversed(range(NEIGHBOURS)):
            bits[np.arange(len(bits)), neighbours[:, rank]] = 1 << rank
        self.bits = bits
        self.least = np.empty((len(bits), 1 << NEIGHBOURS))
        self.leader = np.empty((len(bits), _ENERGY_BANDS + 1), np.intc)
        self.used, self.cost = np.empty((2, _MOST_LABELS))
        self.node, self.parent, self.heap = np.empty((3, _MOST_LABELS), np.intc)
        self.memory = np.empty(_MOST_LABELS, np.uint8)

    def search(
        self, start: int, sensors: Ints, reduced: Floats, exact: bool
    ) -> tuple[list[tuple[float, list[int]]], bool]:
        """The cheapest sortie by each last sensor if its cost is negative, and whether that is proven.

        Unless `exact`, a label gives way to a cheaper one of about the same energy, whatever either remembers.
        """
        np.asarray(self.least)[:] = np.inf
        np.asarray(self.leader)[:] = 0
        totals = np.full(len(reduced), np.inf)
        labels, ends = np.zeros((2, len(reduced)), np.intc)
        label: cython.int
        complete = self._settle(start, sensors, reduced, 255 if exact else 0, totals, labels, ends)
        found = []
        for last in np.flatnonzero(totals < 0):
            backwards, label = [int(ends[last])], int(labels[last])
            while label >= 0:
                backwards.append(self.node[label])
                label = self.parent[label]
            found.append((float(totals[last]), backwards[::-1]))
        return found, exact and complete

    @cython.cfunc
    def _settle(
        self,
        start: cython.int,
        sensors: cython.Py_ssize_t[::1],
        reduced: cython.double[:, ::1],
        compared: cython.int,
        totals: cython.double[::1],
        labels: cython.int[::1],
        ends: cython.int[::1],
    ) -> cython.bint:
        """False if it ran out of labels.

        `least[a, m]` is the cost of the cheapest settled label at a that remembers only m. `leader[a, band]` is the
        cheapest label, settled or not, in a band of energy.
        """
        per_band = (self.leader.shape[1] - 1) / self.usable
        self.used[0], self.cost[0], self.node[0], self.parent[0], self.memory[0], self.heap[0] = 0, 0, start, -1, 0, 0
        count: cython.int = 1
        queued: cython.int = 1
        to: cython.Py_ssize_t
        rank: cython.int
        while queued:
            label = self._pop(queued)
            queued -= 1
            at, used, cost = self.node[label], self.used[label], self.cost[label]
            memory: cython.int = self.memory[label]
            if cost >= self.least[at, memory & compared]:
                continue
            if not compared and label != self.leader[at, cython.cast(cython.int, used * per_band)]:
                continue
            wider: cython.int = memory & compared
            while wider <= compared:
                self.least[at, wider] = min(self.least[at, wider], cost)
                wider = (wider + 1) | (memory & compared)
            for to in range(self.stations if label else 0):
                in_all, total = used + self.energy[at, to], cost + reduced[at, to]
                if in_all <= self.usable and total < totals[at] and total + self._taper(in_all) < totals[at]:
                    totals[at], labels[at], ends[at] = total + self._taper(in_all), label, to
            for index in range(sensors.shape[0]):
                to = sensors[index]
                then_used, then_cost = used + self.energy[at, to], cost + reduced[at, to]
                if then_used + self.home[to] > self.usable or memory & self.bits[at, to]:
                    continue
                band = cython.cast(cython.int, then_used * per_band)
                rival = self.leader[to, band]
                beaten: cython.bint = rival > 0 and then_cost >= self.cost[rival]
                if then_cost >= self.least[to, 1 & compared] or (beaten and not compared):
                    continue
                kept: cython.int = 1
                for rank in range(self.neighbours.shape[1]):
                    if memory >> rank & 1:
                        kept |= self.bits[to, self.neighbours[at, rank]]
                if then_cost >= self.least[to, kept & compared]:
                    continue
                if beaten and self.used[rival] <= then_used and not self.memory[rival] & ~kept:
                    continue
                if count == self.heap.shape[0]:
                    return False
                self.used[count], self.cost[count] = then_used, then_cost
                if not beaten:
                    self.leader[to, band] = count
                self.node[count], self.parent[count], self.memory[count] = to, label, kept
                self._rise(count, queued)
                count += 1
                queued += 1
        return True

    @cython.cfunc
    @cython.exceptval(check=False)
    def _taper(self, energy: cython.double) -> cython.double:
        """It only rises with the energy, so a label that has less of both energy and cost still beats another."""
        total: cython.double = 0
        knee: cython.Py_ssize_t
        for knee in range(self.knees.shape[0]):
            total += self.knees[knee, 1] * max(0.0, energy - self.knees[knee, 0])
        return total

    @cython.cfunc
    @cython.exceptval(check=False)
    def _rise(self, label: cython.int, hole: cython.int) -> cython.void:
        while hole and self.used[self.heap[(hole - 1) >> 1]] > self.used[label]:
            self.heap[hole] = self.heap[(hole - 1) >> 1]
            hole = (hole - 1) >> 1
        self.heap[hole] = label

    @cython.cfunc
    @cython.exceptval(check=False)
    def _pop(self, queued: cython.int) -> cython.int:
        first = self.heap[0]
        hole: cython.int = 0
        while 2 * hole + 2 < queued:
            child: cython.int = 2 * hole + 1
            child += self.used[self.heap[child + 1]] < self.used[self.heap[child]]
            self.heap[hole] = self.heap[child]
            hole = child
        self._rise(self.heap[queued - 1], hole)
        return first
