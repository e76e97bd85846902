"""What a cycle knows of the ground under any point of a mission."""

import math

import numpy as np

from planner.arrays import Floats
from planner.costs.problem import Problem
from planner.model.network import Site

ON_STATION_M = 1.0
OVER_SENSOR_M = 1.5


class KnownGround:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._x_m, self._y_m, self._ground_m = (axis[: len(problem.sites)] for axis in problem.spots[:3])

    @property
    def lowest_m(self) -> float:
        return float(self._ground_m.min())

    def nearest_station(self, x_m: float, y_m: float) -> tuple[Site, float]:
        """With the distance to it."""
        gaps_m = self._gaps_m(x_m, y_m)[: self._problem.station_count]
        return self._problem.sites[gaps_m.argmin()], float(gaps_m.min())

    def sensors_under(self, x_m: float, y_m: float) -> list[Site]:
        near = np.flatnonzero(self._gaps_m(x_m, y_m) <= OVER_SENSOR_M)
        return [self._problem.sites[node] for node in near.tolist() if node >= self._problem.station_count]

    def is_a_site(self, x_m: float, y_m: float) -> bool:
        return bool(self._gaps_m(x_m, y_m).min() <= OVER_SENSOR_M)

    def of_site_m(self, site: Site) -> float:
        return float(self._ground_m[self._problem.node[site.id]])

    def at_m(self, x_m: float, y_m: float) -> float:
        """A site's own elevation on a site, and elsewhere the terrain's, or without any that of the nearest site."""
        gaps_m, terrain = self._gaps_m(x_m, y_m), self._problem.conditions.terrain
        ground_m = math.nan if terrain is None or gaps_m.min() <= OVER_SENSOR_M else float(terrain.ground_m(x_m, y_m))
        # Of sensors above one another, such as on a mast, a hover may be meant for the lowest.
        return float(self._ground_m[gaps_m <= gaps_m.min() + 0.05].min()) if math.isnan(ground_m) else ground_m

    def _gaps_m(self, x_m: float, y_m: float) -> Floats:
        return np.hypot(self._x_m - x_m, self._y_m - y_m)
