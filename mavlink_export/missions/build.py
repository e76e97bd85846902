"""A sortie as mission items: take off, stop and charge at each sensor, land."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from itertools import pairwise

import numpy as np

from mavlink_export.autopilots.base import Autopilot
from mavlink_export.codec import mav
from mavlink_export.missions.items import MissionItem, Params
from planner.costs.problem import Problem
from planner.errors import InputError
from planner.model.paths import Waypoint

_log = logging.getLogger(__name__)

# Without a hold both autopilots fly through the waypoint, and the charger comes on at speed.
STOP_S = 1
# PX4 otherwise turns as far as NAV_ACC_RAD before a waypoint. ArduCopter ignores it and uses its own 2 m.
_ACCEPT_M = 2
_SAME_PLACE_M = 0.05
# Unless they sense the ground, both autopilots slow a landing at this height above *home*. On the way to a lower PAD
# they would creep down the whole difference, on energy that nobody planned, so a waypoint takes them down first.
SLOW_DESCENT_M = 10.0
_LEVEL_M = 2.0
# How finely a leg is searched for its nearest stations.
_RALLY_STEP_M, _RALLY_POINTS_A_LEG = 50, 100


class Stage(Enum):
    """What the vehicle is doing while an item is current."""

    DEPART = auto()
    CRUISE = auto()
    ARRIVE = auto()
    HOVER = auto()


@dataclass(frozen=True)
class Step:
    """An item, the leg of the sortie that it belongs to, and where the vehicle is when it is done."""

    item: MissionItem
    leg: int
    stage: Stage
    target: Waypoint


def sortie_steps(
    problem: Problem, nodes: Sequence[int], autopilot: Autopilot, home: int, charges_j: Sequence[float]
) -> list[Step]:
    """The steps of a flight through `nodes`, with heights above the station `home`, where the vehicle was armed.

    `charges_j` are as a sortie has them.
    """
    return _Builder(problem, autopilot, home).build(nodes, problem.hovers_along(nodes[1:], charges_j).time_s.tolist())


def home_node(problem: Problem, nodes: Sequence[int]) -> int:
    """The station that a sortie's heights refer to."""
    if nodes[0] < problem.station_count:
        return nodes[0]
    if problem.situation is not None and problem.situation.home is not None:
        return problem.node[problem.situation.home]
    if np.ptp(problem.spots.ground_m[: problem.station_count]) > _SAME_PLACE_M:
        raise InputError(
            "this sortie starts in the air and the stations lie at different elevations, so its heights depend on "
            "where the vehicle took off; run `padhop replan` again with --home STATION"
        )
    return 0


def rally_items(problem: Problem, nodes: Sequence[int], autopilot: Autopilot, home: int) -> list[MissionItem]:
    """The open stations that matter most to a flight, as many as the board holds.

    First come those that are nearest to some point of its way, since the autopilot returns to the nearest.
    """
    spots, stations = problem.spots, problem.open_stations
    nearest_m, detour_m = np.full((2, len(stations)), np.inf)
    for a, b in pairwise(nodes):
        length_m = math.hypot(spots.x_m[b] - spots.x_m[a], spots.y_m[b] - spots.y_m[a])
        points = min(2 + int(length_m / _RALLY_STEP_M), _RALLY_POINTS_A_LEG)
        x_m, y_m = (np.linspace(axis[a], axis[b], points) for axis in (spots.x_m, spots.y_m))
        gaps_m = np.hypot(spots.x_m[stations, None] - x_m, spots.y_m[stations, None] - y_m)
        nearest_m = np.minimum(nearest_m, gaps_m.min(axis=1))
        detour_m = np.minimum(detour_m, (gaps_m - gaps_m.min(axis=0)).min(axis=1))
    if (needed := np.count_nonzero(detour_m == 0)) > autopilot.most_rally_points:
        _log.warning(
            "a mission passes %d stations and %s holds %d rally points, so its own return may not find the nearest",
            *(needed, autopilot.title, autopilot.most_rally_points),
        )
    chosen = stations[np.lexsort((nearest_m, detour_m))[: autopilot.most_rally_points]]
    origin = problem.network.require_origin()
    return [
        MissionItem.at(
            mav.MAV_CMD_NAV_RALLY_POINT,
            origin.at(spots.x_m[node], spots.y_m[node]),
            float(spots.ground_m[node] - spots.ground_m[home]) + autopilot.rally_height_m(problem.vehicle),
        )
        for node in chosen
    ]


def home_item(problem: Problem, home: int) -> MissionItem:
    spots = problem.spots
    position = problem.network.require_origin().at(spots.x_m[home], spots.y_m[home])
    return MissionItem.at(mav.MAV_CMD_NAV_WAYPOINT, position, float(spots.ground_m[home]), frame=mav.MAV_FRAME_GLOBAL)


def mission_items(problem: Problem, steps: Sequence[Step], autopilot: Autopilot, home: int) -> list[MissionItem]:
    """The list to upload."""
    return [home_item(problem, home)] * autopilot.first_item + [step.item for step in steps]


class _Builder:
    def __init__(self, problem: Problem, autopilot: Autopilot, home: int) -> None:
        self.problem = problem
        self.vehicle = problem.vehicle
        self.autopilot = autopilot
        self.origin = problem.network.require_origin()
        self.home_m = float(problem.spots.ground_m[home])
        self.steps: list[Step] = []
        self.leg = 0

    def build(self, nodes: Sequence[int], hovers_s: Sequence[float]) -> list[Step]:
        for self.leg, (a, b) in enumerate(pairwise(nodes)):
            way, end = self.problem.waypoints(a, b), self._spot(b)
            self._depart(a, way[0])
            for corner in way[1:-1]:
                self._waypoint(Stage.CRUISE, corner)
            if b < self.problem.station_count:
                self._land(way[-1], end)
            else:
                self._charge(way[-1], end, hovers_s[self.leg])
        return self.steps

    def _depart(self, node: int, above: Waypoint) -> None:
        if self.leg > 0:
            if math.dist(above, self._spot(node)) > _SAME_PLACE_M:
                self._waypoint(Stage.DEPART, above)
            return
        speed = MissionItem(mav.MAV_CMD_DO_CHANGE_SPEED, (1, self.vehicle.speed_mps, -1, 0))
        if node < self.problem.station_count:
            # Nothing may come before the take-off on PX4.
            self._position(mav.MAV_CMD_NAV_TAKEOFF, Stage.DEPART, above)
            self._act(Stage.DEPART, speed, self.autopilot.charger(self.vehicle, False))
        else:
            for item in (speed, self.autopilot.charger(self.vehicle, False)):
                self.steps.append(Step(item, 0, Stage.DEPART, above))
            self._waypoint(Stage.DEPART, above)

    def _charge(self, above: Waypoint, hover: Waypoint, hover_s: float) -> None:
        ground_m = None
        if self.vehicle.rangefinder and self.autopilot.hovers_by_rangefinder:
            ground_m = hover.altitude_m - self.vehicle.hover_height_m
        if ground_m is not None or math.dist(above, hover) > _SAME_PLACE_M:
            self._waypoint(Stage.CRUISE, above)
            if ground_m is not None and above.altitude_m > ground_m + self.vehicle.handover_height_m:
                # An item above the ground sets off the terrain failsafe if it begins beyond the rangefinder's reach.
                self._waypoint(Stage.ARRIVE, hover._replace(altitude_m=ground_m + self.vehicle.handover_height_m))
            self._waypoint(Stage.ARRIVE, hover, STOP_S, ground_m)
        else:
            self._waypoint(Stage.CRUISE, hover, STOP_S)
        self._act(Stage.HOVER, self.autopilot.charger(self.vehicle, True))
        self._position(mav.MAV_CMD_NAV_LOITER_TIME, Stage.HOVER, hover, (hover_s, 0, 0), ground_m)
        self._act(Stage.HOVER, self.autopilot.charger(self.vehicle, False))

    def _land(self, above: Waypoint, ground: Waypoint) -> None:
        self._act(Stage.CRUISE, *self.autopilot.before_approach)
        precision = self.autopilot.precision_landing if self.vehicle.precision_landing else 0
        low = ground._replace(altitude_m=ground.altitude_m + SLOW_DESCENT_M)
        # An autopilot that takes the request in the item looks for the beacon once, as the landing begins, and without
        # it comes down where it is. So it must be low, and exactly over the PAD, by then.
        stop_s = STOP_S if precision else 0
        if (precision or ground.altitude_m < self.home_m - _LEVEL_M) and low.altitude_m < above.altitude_m - _LEVEL_M:
            self._waypoint(Stage.CRUISE, above)
            self._waypoint(Stage.ARRIVE, low, stop_s)
        else:
            self._waypoint(Stage.CRUISE, above, stop_s)
        self._position(mav.MAV_CMD_NAV_LAND, Stage.ARRIVE, ground, (0, precision, 0))

    def _waypoint(self, stage: Stage, target: Waypoint, hold_s: float = 0, ground_m: float | None = None) -> None:
        self._position(mav.MAV_CMD_NAV_WAYPOINT, stage, target, (hold_s, _ACCEPT_M, 0), ground_m)

    def _position(
        self,
        command: int,
        stage: Stage,
        target: Waypoint,
        first: tuple[float, float, float] = (0, 0, 0),
        ground_m: float | None = None,
    ) -> None:
        """Given the elevation `ground_m` below the target, the item's height is above the ground and not above home."""
        params: Params = (*first, self.autopilot.any_yaw)
        frame, zero_m = mav.MAV_FRAME_GLOBAL_RELATIVE_ALT, self.home_m
        if ground_m is not None:
            frame, zero_m = mav.MAV_FRAME_GLOBAL_TERRAIN_ALT, ground_m
        # ArduCopter reads a height of exactly 0 as "stay at the present height".
        height_m = round(target.altitude_m - zero_m, 2) or (0 if command == mav.MAV_CMD_NAV_LAND else 0.02)
        item = MissionItem.at(command, self.origin.at(target.x_m, target.y_m), height_m, params, frame)
        self.steps.append(Step(item, self.leg, stage, target))

    def _act(self, stage: Stage, *items: MissionItem) -> None:
        here = self.steps[-1].target
        self.steps += [Step(item, self.leg, stage, here) for item in items]

    def _spot(self, node: int) -> Waypoint:
        spots = self.problem.spots
        return Waypoint(float(spots.x_m[node]), float(spots.y_m[node]), float(spots.altitude_m[node]))
