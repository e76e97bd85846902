"""The restricted master problem of branch and price: a linear programme over the sorties found so far, in HiGHS."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from planner.arrays import Bools, Floats
from planner.errors import import_extra

Limit = tuple[int, float, float]
"""A row, with the least and the most that it may count."""


class MasterProblem:
    """Rows, in order: each station's balance, each sensor's cover, and then counts.

    A count is the number of sorties whose first and last station are among some pairs. `limit` confines the counts.
    """

    def __init__(
        self,
        delay_s: Floats,
        stations: int,
        cycle: Sequence[list[int]],
        seconds_left: Callable[[], float],
        taper_s: Callable[[Sequence[int]], float],
    ) -> None:
        self.stations, self._taper_s = stations, taper_s
        self._delay_s, self._seconds_left, self._first_count = delay_s, seconds_left, len(delay_s)
        self._highspy = import_extra("highspy", "bound")
        self._model = self._highspy.Highs()
        self._model.setOptionValue("output_flag", False)
        self._lower = np.repeat([0.0, 1.0], [stations, len(delay_s) - stations])
        self._upper = np.repeat([0.0, np.inf], [stations, len(delay_s) - stations])
        self._model.addRows(len(self._lower), self._lower, self._upper, 0, [], [], [])
        self._columns: dict[tuple[int, ...], int] = {}
        self._counts = np.zeros((0, stations, stations), bool)

        self.known_s = known_s = sum(self._cost_s(route) for route in cycle)
        self.tolerance_s = 1e-5 * known_s / len(cycle)
        # Upper limits on the number of sorties in any cycle that is no longer than the known one.
        sensors, landing_s = len(delay_s) - stations, delay_s[:, :stations].min()
        self._most_sorties = min(sensors, known_s / landing_s) if landing_s > 0 else sensors
        self._most_hops = (sensors + 1) * stations
        hops = np.argwhere(np.isfinite(delay_s[:stations, :stations])).tolist()
        self._hops_s = np.full((stations, stations), np.inf)
        for a, b in hops:
            self._hops_s[a, b] = self._cost_s((a, b))
        self.add([*hops, *cycle])

    def add(self, routes: Iterable[Sequence[int]]) -> int:
        """Add sorties, and say how many were new."""
        new = [route for route in dict.fromkeys(map(tuple, routes)) if route not in self._columns]
        for route in new:
            self._columns[route] = self._model.getNumCol()
            counts = self._first_count + np.flatnonzero(self._counts[:, route[0], route[-1]])
            entries = Counter([*route[:-1], *counts.tolist()])
            entries[route[-1]] -= 1
            rows = [row for row, value in entries.items() if value]
            self._model.addCol(self._cost_s(route), 0, np.inf, len(rows), rows, [entries[row] for row in rows])
        return len(new)

    def count(self, pairs: Bools) -> int:
        """The row that counts the sorties between these pairs of stations."""
        if (same := (self._counts == pairs).all(axis=(1, 2))).any():
            return self._first_count + int(same.argmax())
        row = len(self._lower)
        columns = [column for route, column in self._columns.items() if pairs[route[0], route[-1]]]
        self._model.addRow(0, np.inf, len(columns), columns, np.ones(len(columns)))
        # Any limit can be broken at a high price, so that the programme always has a solution and duals.
        for sign in (1.0, -1.0):
            self._model.addCol(self.known_s, 0, np.inf, 1, [row], [sign])
        self._counts = np.append(self._counts, [pairs], axis=0)
        self._lower, self._upper = np.append(self._lower, 0), np.append(self._upper, np.inf)
        return row

    def limit(self, limits: Iterable[Limit]) -> None:
        """Confine the counts by these limits and no others."""
        self._lower[self._first_count :], self._upper[self._first_count :] = 0, np.inf
        for row, least, most in limits:
            self._lower[row], self._upper[row] = max(self._lower[row], least), min(self._upper[row], most)
        for row in range(self._first_count, len(self._lower)):
            self._model.changeRowBounds(row, self._lower[row], self._upper[row])

    def solve(self) -> Floats | None:
        """The duals, or None if time runs out."""
        self._model.setOptionValue("time_limit", self._model.getRunTime() + max(0.01, self._seconds_left()))
        self._model.run()
        if self._model.getModelStatus() != self._highspy.HighsModelStatus.kOptimal:
            return None
        duals: Floats = np.array(self._model.getSolution().row_dual)
        # A row with no upper limit gives a valid bound only with a dual of at least 0.
        duals[np.isinf(self._upper) & (duals < 0)] = 0
        return duals

    def flows(self) -> Floats:
        """How many sorties the last solution flies from each station to each."""
        flows = np.zeros((self.stations, self.stations))
        shares = self._model.getSolution().col_value
        for route, column in self._columns.items():
            flows[route[0], route[-1]] += shares[column]
        return flows

    def reduced_s(self, duals: Floats, start: int) -> Floats:
        """Leg costs whose sum over a sortie from `start` is that sortie's reduced cost."""
        paid_s: Floats = np.concatenate([self._ends_s(duals)[start], duals[self.stations : self._first_count]])
        return self._delay_s - paid_s

    def bound_s(self, duals: Floats, least_reduced_s: float) -> float:
        """The Lagrangian bound, given that no sortie over sensors has a lower reduced cost than this, at most 0."""
        hop_s = np.min(self._hops_s - self._ends_s(duals), initial=0)
        limits = np.where(duals < 0, self._upper, self._lower)
        return float(duals @ limits + self._most_sorties * least_reduced_s + self._most_hops * hop_s)

    def _ends_s(self, duals: Floats) -> Floats:
        """What the duals pay a sortie for its first and last station."""
        balance = duals[: self.stations]
        paid_s: Floats = balance[:, None] - balance + np.tensordot(duals[self._first_count :], self._counts, 1)
        return paid_s

    def _cost_s(self, route: Sequence[int]) -> float:
        return float(self._delay_s[list(route[:-1]), list(route[1:])].sum()) + self._taper_s(route)
