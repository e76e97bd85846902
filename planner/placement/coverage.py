"""Every place where a station stands or could stand, with the sensors that it would cover, by the true leg costs."""

from functools import lru_cache

import numpy as np

from planner.arrays import Bools, Floats, Ints, length
from planner.costs.legs import LegModel
from planner.costs.ranges import Ranges
from planner.model.paths import Spots
from planner.placement.candidate_grid import is_routed
from planner.schemes.paper.tours import compact_groups

_LEGS_AT_A_TIME = 20_000


class SparseRows:
    """A sparse table, from the row and the column of each entry. `values` runs alongside `columns`."""

    def __init__(self, count: int, rows: Ints, columns: Ints, values: Floats | None = None) -> None:
        order = np.argsort(rows.astype(np.min_scalar_type(count)), kind="stable")
        self.sizes = np.bincount(rows, minlength=count)
        self._starts: list[int] = [0, *np.cumsum(self.sizes).tolist()]
        self._columns = columns[order]
        self._values = np.zeros(0) if values is None else values[order]

    def of(self, row: int) -> Ints:
        return self._columns[self._starts[row] : self._starts[row + 1]]

    def values_of(self, row: int) -> Floats:
        return self._values[self._starts[row] : self._starts[row + 1]]

    def joined(self, rows: Ints) -> Ints:
        return np.concatenate([self._columns[:0], *map(self.of, rows.tolist())])

    def joined_values(self, rows: Ints) -> Floats:
        return np.concatenate([self._values[:0], *map(self.values_of, rows.tolist())])

    def sums(self, rows: Ints, joined: Floats) -> Floats:
        """Row by row, of numbers that run alongside `joined(rows)`."""
        sizes = self.sizes[rows]
        return np.add.reduceat(np.append(joined, 0), np.cumsum(sizes) - sizes) * (sizes > 0)


class Coverage:
    """Places are numbered. A sortie from or to one may spend its `allowed_j`.

    `covering` has the places for each sensor. `covered` has the sensors of each place, and as values an estimate of the
    share of a sortie that each takes from there. `hover_j` is the least that one visit to each sensor must carry, and
    `whole_j` what all its visits do.
    """

    def __init__(
        self,
        model: LegModel,
        ranges: Ranges,
        places: Spots,
        allowed_j: Floats,
        sensors: Spots,
        hover_j: Floats,
        whole_j: Floats,
    ) -> None:
        self.model, self.ranges, self.places, self.allowed_j, self.sensors = model, ranges, places, allowed_j, sensors
        self.places_m = np.column_stack([places.x_m, places.y_m])
        self.sensors_m = np.column_stack([sensors.x_m, sensors.y_m])
        self._eastwards = np.argsort(places.x_m, kind="stable")
        self._east_m, self._north_m = self.places_m[self._eastwards].T.copy()
        self.nearest_first = lru_cache(1_000)(self._nearest_first)

        groups = compact_groups(self.sensors_m, np.arange(len(hover_j)), 64)
        sensor, place, slack_j = map(np.concatenate, zip(*(self._pairs(rows, hover_j) for rows in groups), strict=True))
        # A sortie that serves this sensor has `slack_j` left for others, at `step_j` each. So the sensor takes about
        # step / (step + slack) of a sortie, and a far one takes much more than a near one.
        step_j = self._step_j(groups) + hover_j[sensor]
        self.covering = SparseRows(len(hover_j), sensor, place)
        self.covered = SparseRows(
            len(allowed_j), place, sensor, (step_j + (whole_j - hover_j)[sensor]) / (step_j + slack_j)
        )
        self.routed = is_routed(model.conditions)
        self._unpriced_hop_m = -1.0 if self.routed or places.ground_m.any() else ranges.safe_hop_m

    def around(self, point_m: Floats, radius_m: float) -> tuple[Ints, Floats]:
        """The places within a radius, and how far off each is."""
        strip = slice(*np.searchsorted(self._east_m, [point_m[0] - radius_m, point_m[0] + radius_m]))
        squared_m2 = (self._east_m[strip] - point_m[0]) ** 2 + (self._north_m[strip] - point_m[1]) ** 2
        near = np.flatnonzero(squared_m2 <= radius_m**2)
        return self._eastwards[strip][near], np.sqrt(squared_m2[near])

    def _nearest_first(self, place: int) -> Ints:
        nearby, gaps_m = self.around(self.places_m[place], self.ranges.cover_m)
        return nearby[np.argsort(gaps_m, kind="stable")]

    def gaps_m(self, places: Ints, point_m: Floats) -> Floats:
        return np.asarray(length(self.places.x_m[places] - point_m[0], self.places.y_m[places] - point_m[1]))

    def between_m(self, a: Ints, b: Ints) -> Floats:
        x_m, y_m = self.places.x_m, self.places.y_m
        return np.sqrt((x_m[a, None] - x_m[b]) ** 2 + (y_m[a, None] - y_m[b]) ** 2)

    def hops(self, a: Ints, b: Ints) -> Bools:
        """A matrix of the hops that can be flown both ways."""
        between_m = self.between_m(a, b)
        hop = between_m <= self.ranges.hop_m
        rows, columns = np.nonzero(hop & (between_m > self._unpriced_hop_m))
        if len(rows):
            ends = np.array([a[rows], b[columns]])
            need_j = self.model.legs(self.places.take(ends), self.places.take(ends[::-1])).budget_j(self.model.vehicle)
            hop[rows, columns] = need_j.max(axis=0) <= self.allowed_j[ends].min(axis=0)
        return hop

    def _pairs(self, sensors: Ints, hover_j: Floats) -> tuple[Ints, Ints, Floats]:
        """Each sensor with each place that covers it, and the energy that the round trip leaves."""
        own_m = self.sensors_m[sensors]
        centre_m = (own_m.min(axis=0) + own_m.max(axis=0)) / 2
        places = self.around(centre_m, self.ranges.cover_m + length(*(own_m - centre_m).T).max())[0]
        squared_m2 = (own_m[:, :1] - self.places.x_m[places]) ** 2 + (own_m[:, 1:] - self.places.y_m[places]) ** 2
        rows, columns = np.nonzero(squared_m2 <= self.ranges.cover_m**2)
        sensor, place = sensors[rows], places[columns]
        slack_j = self.allowed_j[place] - hover_j[sensor]
        for first in range(0, len(sensor), _LEGS_AT_A_TIME):
            block = slice(first, first + _LEGS_AT_A_TIME)
            here, there = self.places.take(place[block]), self.sensors.take(sensor[block])
            slack_j[block] -= self.model.legs(here, there).budget_j(self.model.vehicle) + self.model.legs(
                there, here
            ).budget_j(self.model.vehicle)
        fits = slack_j >= 0
        return sensor[fits], place[fits], slack_j[fits]

    def _step_j(self, groups: list[Ints]) -> float:
        """The mean energy from a sensor to the next on a short tour, which is about that to its second nearest."""
        steps_m = []
        for group in groups:
            offsets_m = self.sensors_m[group, None] - self.sensors_m[group]
            steps_m.append(np.sort(length(*offsets_m.T), axis=1)[:, min(2, len(group) - 1)])
        step_m = np.minimum(np.concatenate(steps_m), self.ranges.cover_m).mean()
        flat = self.model.over_open_ground()
        ahead = flat.spots(step_m * np.array([1, 0, -1, 0]), step_m * np.array([0, 1, 0, -1]), 0, False)
        return float(flat.legs(flat.spots(0, 0, 0, False), ahead).energy_j.mean())
