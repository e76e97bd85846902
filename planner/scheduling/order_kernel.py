# cython: boundscheck=False, wraparound=False, cdivision=True
# mypy: disable-error-code="import-untyped, untyped-decorator"
"""Simulated annealing over the order of given sorties.

A run of sorties that ends on the station where it began is a *loop*. A step turns a loop round, or moves it to another
time at which the vehicle is on one of its stations. Neither changes what is flown, only when each sensor is visited.
The cost adds up a high power of the share of its life that a sensor has used at each visit, so the worst count most.
"""

import cython
import numpy as np

from planner.arrays import Floats, Ints

DRAWS = 6
"""Random numbers that one step takes: five in [0, 1), and last the factor by which the cost may grow."""

_TOO_DEAR = cython.declare(cython.double, 1e300)


@cython.final
@cython.cclass
class Reordering:
    """Sortie `2 * n + 1` is sortie `2 * n` backwards, with an infinite time if it cannot be flown so.

    A sortie's visits are those from `first_visit[sortie]` to the next sortie's first. Station 0 is the base. Without
    `used` the order repeats; with it, each sensor has used that share of its life when the first sortie leaves.
    """

    start: cython.Py_ssize_t[::1]
    time_s: cython.double[::1]
    first_visit: cython.Py_ssize_t[::1]
    sensor: cython.Py_ssize_t[::1]
    after_s: cython.double[::1]
    share_per_s: cython.double[::1]
    used: cython.double[::1]
    repeats: cython.bint
    order: cython.Py_ssize_t[::1]
    trial: cython.Py_ssize_t[::1]
    best: cython.Py_ssize_t[::1]
    size: cython.Py_ssize_t
    cost: cython.double
    best_cost: cython.double
    first_s: cython.double[::1]
    last_s: cython.double[::1]
    last_trip: cython.Py_ssize_t[::1]

    def __init__(
        self,
        sorties: tuple[Ints, Floats, Ints],
        visits: tuple[Ints, Floats],
        share_per_s: Floats,
        used: Floats | None,
    ) -> None:
        self.start, self.time_s, self.first_visit = sorties
        self.sensor, self.after_s = visits
        self.share_per_s, self.repeats = share_per_s, used is None
        self.used = np.zeros(len(share_per_s)) if used is None else used
        self.size = len(sorties[0]) // 2
        self.order, self.trial, self.best = np.tile(2 * np.arange(self.size, dtype=np.intp), (3, 1))
        self.first_s, self.last_s = np.zeros((2, len(share_per_s)))
        self.last_trip = np.zeros(len(share_per_s), np.intp)
        self.cost = self.best_cost = self._trial_cost()

    def best_order(self) -> list[int]:
        return list(self.best)

    def run(self, draws: cython.double[:, ::1]) -> None:
        step: cython.Py_ssize_t
        cost: cython.double
        with cython.nogil:
            for step in range(draws.shape[0]):
                cost = self._trial_cost() if self._propose(draws, step) else _TOO_DEAR
                if cost < self.cost * draws[step, 5]:
                    self.cost = cost
                    self.order[:] = self.trial
                if cost < self.best_cost:
                    self.best_cost = cost
                    self.best[:] = self.trial

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _station(self, place: cython.Py_ssize_t) -> cython.Py_ssize_t:
        """Where the vehicle stands before this place in the order."""
        return self.start[self.order[place]] if place < self.size else 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _propose(self, draws: cython.double[:, ::1], step: cython.Py_ssize_t) -> cython.bint:
        first: cython.Py_ssize_t = cython.cast(cython.Py_ssize_t, draws[step, 0] * self.size)
        end: cython.Py_ssize_t = first + 1 + cython.cast(cython.Py_ssize_t, draws[step, 1] ** 4 * (self.size - first))
        index: cython.Py_ssize_t
        while end <= self.size and self._station(end) != self._station(first):
            end += 1
        if end > self.size:
            return False
        length: cython.Py_ssize_t = end - first
        others: cython.Py_ssize_t = self.size - length
        # `to` counts the other sorties that will come before the loop, which is entered at its sortie `entry`.
        to: cython.Py_ssize_t = first
        entry: cython.Py_ssize_t = 0
        if draws[step, 2] > 0.25:
            entry = cython.cast(cython.Py_ssize_t, draws[step, 3] * length)
            to = cython.cast(cython.Py_ssize_t, draws[step, 4] * (others + 1))
            index = 0
            while self._station(to if to < first else to + length) != self._station(first + entry):
                to, index = (to + 1) % (others + 1), index + 1
                if index > others:
                    return False
        for index in range(others):
            self.trial[index if index < to else index + length] = self.order[index if index < first else index + length]
        for index in range(length):
            if draws[step, 2] < 0.6:
                self.trial[to + length - 1 - index] = self.order[first + (entry + index) % length] ^ 1
            else:
                self.trial[to + index] = self.order[first + (entry + index) % length]
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _trial_cost(self) -> cython.double:
        """Too dear if a sensor is visited twice between two landings on the base, since no cycle could hold that."""
        total: cython.double = 0
        now_s: cython.double = 0
        trip: cython.Py_ssize_t = 1
        index: cython.Py_ssize_t
        visit: cython.Py_ssize_t
        sortie: cython.Py_ssize_t
        sensor: cython.Py_ssize_t
        at_s: cython.double
        waited_s: cython.double
        self.last_trip[:] = 0
        for index in range(self.size):
            sortie = self.trial[index]
            if self.time_s[sortie] > _TOO_DEAR:
                return _TOO_DEAR
            trip += self.start[sortie] == 0
            for visit in range(self.first_visit[sortie], self.first_visit[sortie + 1]):
                sensor, at_s = self.sensor[visit], now_s + self.after_s[visit]
                if self.last_trip[sensor] == trip:
                    return _TOO_DEAR
                if self.last_trip[sensor]:
                    total += _steep((at_s - self.last_s[sensor]) * self.share_per_s[sensor])
                else:
                    self.first_s[sensor] = at_s
                self.last_s[sensor], self.last_trip[sensor] = at_s, trip
            now_s += self.time_s[sortie]
        for index in range(self.last_trip.shape[0]):
            if self.last_trip[index]:
                waited_s = self.first_s[index] + (now_s - self.last_s[index] if self.repeats else 0)
                total += _steep(self.used[index] + waited_s * self.share_per_s[index])
        return total


POWER = 32


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _steep(share: cython.double) -> cython.double:
    """The share to the power of POWER."""
    _: cython.int
    for _ in range(5):
        share *= share
    return share
