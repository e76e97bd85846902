"""Which drone charges which sensor.

A sensor's *lifeline* is its way to the stations of its drone that serve it, and its straight line to the nearest one,
which the autopilot's own return takes. Hops are lifelines too. Different drones' lifelines keep a gap between them, so
territories can be drawn around them, and each drone can still reach all that is its own.
"""

from __future__ import annotations

import copy
from collections.abc import Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from planner.arrays import Floats, Ints, length
from planner.fleet.workload import Workload
from planner.model.fleet import share_of
from planner.model.network import Network

# The sum of the loads to this power is near to their greatest, and yet also rewards evening out the others.
_POWER = 12
_MOST_REFUSALS = 30


def unevenness(loads: Floats) -> float:
    return float(np.linalg.norm(loads, _POWER))


class Split:
    """`owners` has each station's drone, and `drone_of` each sensor's, by its row in the workload."""

    def __init__(self, workload: Workload, owners: Ints, homes: Sequence[int], drone_of: Ints) -> None:
        self.workload, self.owners, self.drone_of = workload, owners, drone_of
        self.drones, self._homes = int(owners.max()) + 1, list(homes)
        self.service = workload.service(owners, self.drones)
        self._known_lines: dict[tuple[int, int], BaseGeometry] = {}
        hops, stations = workload.hop_trees(owners), np.flatnonzero(owners >= 0).tolist()
        self._hop_loads = np.bincount([owners[a] for a, _, _ in hops], [work for _, _, work in hops], self.drones)
        fixed = [shapely.Point(workload.points_m[node]) for node in stations]
        self._fixed = np.array([*fixed, *(shapely.LineString(self._way(a, b)) for a, b, _ in hops)], object)
        self._fixed_drone = owners[[*stations, *(a for a, _, _ in hops)]]
        self._lines = np.array([self._line(row, drone) for row, drone in enumerate(drone_of.tolist())], object)

    def copy(self) -> Split:
        twin = copy.copy(self)
        twin.drone_of, twin._lines = self.drone_of.copy(), self._lines.copy()
        return twin

    @property
    def loads(self) -> Floats:
        return self._loads_with(self.drone_of)

    @property
    def lifelines(self) -> tuple[Sequence[BaseGeometry], Ints]:
        """All of them, and the drone of each."""
        return [*self._fixed, *self._lines], np.concatenate([self._fixed_drone, self.drone_of])

    def rows_of(self, drone: int) -> Ints:
        return np.flatnonzero(self.drone_of == drone)

    def mean_weight(self, drone: int) -> float:
        """How often the drone's sensors are visited, with each counted by its work."""
        rows = self.rows_of(drone)
        work = self.service.work[rows, drone]
        return float(work.sum() / (work / self.workload.weights[rows]).sum())

    def network_of(self, drone: int) -> Network:
        problem, rows = self.workload.problem, self.rows_of(drone)
        nodes = [*np.flatnonzero(self.owners == drone), *problem.pending[rows]]
        if drone < len(self._homes):
            home = self._homes[drone]
        elif self.owners[0] == drone:
            home = 0
        else:
            # The busiest station, which the cycle is sure to visit anyway.
            home = int(np.bincount(self.service.out_station[rows, drone], self.service.work[rows, drone]).argmax())
        return share_of(problem.network, (problem.sites[node].id for node in nodes), problem.sites[home].id)

    def untangle(self) -> bool:
        """Hand sensors over until every gap is kept, and every drone has one. False if that fails."""
        lines, drone_of = self.lifelines
        pairs = shapely.STRtree(lines).query(lines, "dwithin", self.workload.gap_m)
        for a, b in (pairs[:, (drone_of[pairs[0]] < drone_of[pairs[1]])].T - len(self._fixed)).tolist():
            (line_a, drone_a), (line_b, drone_b) = self._entry(a), self._entry(b)
            if drone_a == drone_b or not shapely.dwithin(line_a, line_b, self.workload.gap_m):
                continue
            options = [self._with(row, drone) for row, drone in ((a, drone_b), (b, drone_a)) if row >= 0]
            if not (possible := [option for option in options if option is not None]):
                return False
            self._adopt(min(possible, key=lambda option: unevenness(self._loads_with(option))))
        for drone in sorted(set(range(self.drones)) - set(self.drone_of.tolist())):
            cheapest = np.argsort(self.service.work[:, drone], kind="stable")[:_MOST_REFUSALS].tolist()
            for option in (self._with(row, drone) for row in cheapest):
                if option is not None and set(option.tolist()) > set(self.drone_of.tolist()):
                    self._adopt(option)
                    break
            else:
                return False
        return True

    def balance(self, scales: Floats, reluctance: Floats | float = 1.0) -> None:
        """Hand sensors over while that evens out the loads times `scales`, first those that cost their taker least.

        `reluctance` makes a sensor seem dearer to hand over.
        """
        work, rows = self.service.work * scales, np.arange(len(self.drone_of))
        refused = np.isinf(work)
        for _ in range(_MOST_REFUSALS * self.drones):
            while True:
                loads, saved = self.loads * scales, work[rows, self.drone_of][:, None]
                given, top = loads[self.drone_of][:, None], loads.max()
                relief = (given / top) ** _POWER - (np.maximum(given - saved, 0) / top) ** _POWER
                burden = ((loads + work) / top) ** _POWER - (loads / top) ** _POWER
                open_ = (burden < relief) & ~refused & (np.arange(self.drones) != self.drone_of[:, None])
                if not open_.any():
                    return
                ranks = np.where(open_, work / saved * np.reshape(reluctance, (-1, 1)), np.inf)
                row, drone = divmod(int(ranks.argmin()), self.drones)
                option = self._with(row, drone)
                is_whole = option is not None and len(np.unique(option)) == self.drones
                if option is None or not is_whole or unevenness(self._loads_with(option) * scales) >= unevenness(loads):
                    refused[row, drone] = True
                    break
                self._adopt(option)

    def _with(self, row: int, drone: int) -> Ints | None:
        """`drone_of` if a drone took a sensor, and all those that would then be in its way. None if it cannot."""
        drone_of, waiting, gap_m = self.drone_of.copy(), [row], self.workload.gap_m
        drone_of[row] = drone
        for taken in waiting:
            if np.isinf(self.service.work[taken, drone]):
                return None
            line = self._line(taken, drone)
            if shapely.dwithin(line, self._fixed[self._fixed_drone != drone], gap_m).any():
                return None
            in_the_way = np.flatnonzero((drone_of != drone) & shapely.dwithin(line, self._lines, gap_m))
            drone_of[in_the_way] = drone
            waiting += in_the_way.tolist()
        return drone_of

    def _adopt(self, drone_of: Ints) -> None:
        for row in np.flatnonzero(drone_of != self.drone_of).tolist():
            self._lines[row] = self._line(row, int(drone_of[row]))
        self.drone_of = drone_of

    def _loads_with(self, drone_of: Ints) -> Floats:
        work = self.service.work[np.arange(len(drone_of)), drone_of]
        return np.asarray(self._hop_loads + np.bincount(drone_of, work, self.drones), float)

    def _entry(self, row: int) -> tuple[BaseGeometry, int]:
        """A sensor's lifeline and drone. Rows below 0 are those of the stations and hops."""
        return (
            (self._fixed[row], int(self._fixed_drone[row])) if row < 0 else (self._lines[row], int(self.drone_of[row]))
        )

    def _line(self, row: int, drone: int) -> BaseGeometry:
        if (row, drone) not in self._known_lines:
            points_m, node = self.workload.points_m, int(self.workload.problem.pending[row])
            own_m = points_m[np.flatnonzero(self.owners == drone)]
            straight = np.array([points_m[node], own_m[length(*(own_m - points_m[node]).T).argmin()]])
            ends = {int(self.service.out_station[row, drone]), int(self.service.back_station[row, drone])}
            line = shapely.MultiLineString([straight, *(self._way(node, station) for station in sorted(ends))])
            shapely.prepare(line)
            self._known_lines[row, drone] = line
        return self._known_lines[row, drone]

    def _way(self, a: int, b: int) -> Floats:
        problem = self.workload.problem
        if problem.conditions.zones is None:
            return self.workload.points_m[[a, b]]
        return problem.paths([a], [b]).points[:, :2]
