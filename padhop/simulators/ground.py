"""The ground under a simulated vehicle. ArduCopter's simulator asks for it with MAVLink's terrain protocol."""

import math
from collections.abc import Iterator

import numpy as np

from mavlink_export.codec import Message, mav
from planner.arrays import Floats
from planner.costs.problem import problem_of
from planner.model.cycle import Cycle

GROUND_PARAMETERS = {"SIM_TERRAIN": 1, "TERRAIN_ENABLE": 1, "TERRAIN_SPACING": 30}

# A request is for 7 by 8 tiles of 4 by 4 heights, each counted eastwards first.
_TILES_NORTH, _TILES_EAST, _SIDE = 7, 8, 4
# ArduPilot's own, spherical, figure.
_M_PER_DEG = 111_318.845
_SAME_LEVEL_M = 0.5
_SITE_RADIUS_M = 10.0


class SimulatedGround:
    """The cycle's terrain. Without any, each site stands on a patch at its elevation, and the rest lies lowest."""

    def __init__(self, cycle: Cycle) -> None:
        problem = problem_of(cycle)
        self._origin, self._terrain = cycle.network.require_origin(), cycle.conditions.terrain
        self._sites = problem.spots.take(np.arange(len(problem.sites)))
        self.is_flat = self._terrain is None and bool(np.ptp(self._sites.ground_m) <= _SAME_LEVEL_M)

    def height_m(self, x_m: float, y_m: float) -> float:
        if self.is_flat:
            return float(self._sites.ground_m[0])
        # A site's stated elevation is the truth where the terrain data differs.
        gaps_m = np.hypot(x_m - self._sites.x_m, y_m - self._sites.y_m)
        if gaps_m.min() <= _SITE_RADIUS_M:
            return float(self._sites.ground_m[gaps_m.argmin()])
        return float(self._heights_m(np.array([x_m]), np.array([y_m]), GROUND_PARAMETERS["TERRAIN_SPACING"])[0])

    def answer(self, request: Message) -> Iterator[Message]:
        """The TERRAIN_DATA for a TERRAIN_REQUEST."""
        north, east = np.mgrid[: _TILES_NORTH * _SIDE, : _TILES_EAST * _SIDE] * request.grid_spacing / _M_PER_DEG
        lat_deg = request.lat / 1e7 + north.ravel()
        lon_deg = request.lon / 1e7 + east.ravel() / math.cos(math.radians(request.lat / 1e7))
        heights_m = self._heights_m(*self._origin.project(lat_deg, lon_deg), request.grid_spacing)
        tiles = heights_m.round().astype(int).reshape(_TILES_NORTH, _SIDE, _TILES_EAST, _SIDE).swapaxes(1, 2)
        for bit, tile in enumerate(tiles.reshape(-1, _SIDE * _SIDE).tolist()):
            if request.mask >> bit & 1:
                yield mav.MAVLink_terrain_data_message(request.lat, request.lon, request.grid_spacing, bit, tile)

    def _heights_m(self, x_m: Floats, y_m: Floats, spacing_m: float) -> Floats:
        sites = self._sites
        if self._terrain is not None:
            heights_m = self._terrain.ground_m(x_m, y_m)
            return np.where(np.isnan(heights_m), sites.ground_m.min(), heights_m)
        gaps_m = np.hypot(x_m[:, None] - sites.x_m, y_m[:, None] - sites.y_m)
        is_near = gaps_m.min(axis=1) <= 1.5 * spacing_m
        return np.asarray(np.where(is_near, sites.ground_m[gaps_m.argmin(axis=1)], sites.ground_m.min()), float)
