"""Following a mission's items as an autopilot would, to learn where the vehicle goes and what it does there."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from mavlink_export.autopilots import AUTOPILOTS
from mavlink_export.codec import DO_SET_ACTUATOR, enum_name, mav
from mavlink_export.review.files import Item, MissionFile
from mavlink_export.review.ground import ON_STATION_M, KnownGround
from planner.costs.problem import Problem
from planner.model.geodesy import LatLon
from planner.model.network import MAX_EXTENT_M
from planner.model.paths import Waypoint

MAX_STEPS = 100_000

_ABOVE_HOME = (mav.MAV_FRAME_GLOBAL_RELATIVE_ALT, mav.MAV_FRAME_GLOBAL_RELATIVE_ALT_INT)
_ABOVE_SEA = (mav.MAV_FRAME_GLOBAL, mav.MAV_FRAME_GLOBAL_INT)
_ABOVE_GROUND = (mav.MAV_FRAME_GLOBAL_TERRAIN_ALT, mav.MAV_FRAME_GLOBAL_TERRAIN_ALT_INT)
_SWITCHES = (mav.MAV_CMD_DO_SET_RELAY, mav.MAV_CMD_DO_SET_SERVO, DO_SET_ACTUATOR)
# These point a camera or the nose, and do not move or delay the vehicle.
_FREE = (
    *("IMAGE_", "VIDEO_", "SET_CAMERA_", "DO_DIGICAM_", "DO_SET_CAM_", "DO_TRIGGER_", "DO_MOUNT_", "DO_GIMBAL_"),
    *("DO_SET_ROI", "CONDITION_YAW"),
)
_WHY_NOT = {
    mav.MAV_CMD_NAV_RETURN_TO_LAUNCH: "its height and its goal depend on the autopilot's parameters; end with a "
    "waypoint over a station and a landing",
    mav.MAV_CMD_NAV_LOITER_UNLIM: "it never ends",
    mav.MAV_CMD_NAV_SPLINE_WAYPOINT: "its path is curved; make it a plain waypoint",
}
_FOLLOWING_STEP_M, _MOST_FOLLOWING_STEPS = 30.0, 2_000
_MOST_WAIT_S = 1e7
_MOST_HEIGHT_M = 20_000
_SAME_PLACE_M = 0.05


class _UnpricedError(Exception):
    """Its text is the reason."""


@dataclass(frozen=True)
class FollowedItem:
    """The vehicle flies straight to `to`, and stays there for `wait_s`. A waypoint's wait is a `hold`."""

    item: Item
    to: Waypoint
    speed_mps: float
    charger_on: bool
    wait_s: float = 0.0
    is_hold: bool = False


@dataclass
class FollowedFlight:
    """From a take-off, unless it `starts_in_the_air`. `waited_s` is the time that it stood on the ground before."""

    start: Waypoint
    waited_s: float = 0.0
    starts_in_the_air: bool = False
    steps: list[FollowedItem] = field(default_factory=list)
    lands: bool = False
    ends_with_the_charger_on: bool = False


class Follower:
    """After `follow`, `unpriced` has each item that could not be followed, with the reason, and `free` the harmless."""

    def __init__(self, mission: MissionFile, problem: Problem, ground: KnownGround) -> None:
        self.flights: list[FollowedFlight] = []
        self.unpriced: dict[str, None] = {}
        self.free: dict[str, None] = {}
        self.assumes_the_speed = False
        self._mission, self._problem, self._ground = mission, problem, ground
        self._origin, self._vehicle = problem.network.require_origin(), problem.vehicle
        self._speed_mps: float | None = None
        self._charger_on, self._waited_s = False, 0.0
        self._at: Waypoint | None = None
        self._home_m = 0.0
        self._flight: FollowedFlight | None = None

    def follow(self) -> None:
        if (now := self._problem.situation) is not None and now.station is None:
            moves = (item.command for item in self._mission.items if item.command < mav.MAV_CMD_NAV_LAST)
            if next(moves, None) != mav.MAV_CMD_NAV_TAKEOFF:
                self._start_in_the_air(now.home)
        for item in self._in_flying_order():
            try:
                self._take(item)
                if not item.continues:
                    raise _UnpricedError("it waits for a command to go on")
            except _UnpricedError as error:
                self.unpriced[f"{item}: {error}"] = None
        if self.flights:
            self.flights[-1].ends_with_the_charger_on |= self._charger_on

    def _in_flying_order(self) -> Iterator[Item]:
        """With each DO_JUMP carried out. Its count is kept for the whole mission, as both autopilots do."""
        items, at, jumped = self._mission.items, 0, dict[int, int]()
        places = {float(item.jump_id): place for place, item in enumerate(items) if item.jump_id is not None}
        for _ in range(MAX_STEPS):
            if at == len(items):
                return
            item, at = items[at], at + 1
            if item.command != mav.MAV_CMD_DO_JUMP:
                yield item
            elif item.params[0] not in places or not item.params[1] >= 0:
                reason = "it repeats for ever" if item.params[0] in places else "the item that it jumps to is not there"
                self.unpriced[f"{item}: {reason}"] = None
            elif jumped.get(at, 0) < item.params[1]:
                jumped[at], at = jumped.get(at, 0) + 1, places[item.params[0]]
        self.unpriced[f"{items[at - 1]} and the rest: jumps make the mission longer than {MAX_STEPS:,} items"] = None

    def _take(self, item: Item) -> None:
        match item.command:
            case _ if item.pattern:
                raise _UnpricedError("the file does not hold its waypoints")
            case mav.MAV_CMD_NAV_TAKEOFF if self._flight is None:
                self._take_off(item)
            case mav.MAV_CMD_NAV_WAYPOINT:
                self._go(item, _wait_s(item), is_hold=True)
            case mav.MAV_CMD_NAV_LOITER_TIME:
                self._go(item, _wait_s(item))
            case mav.MAV_CMD_NAV_LAND:
                self._land(item)
            case mav.MAV_CMD_NAV_DELAY if self._flight is None:
                self._waited_s += _wait_s(item)
            case mav.MAV_CMD_NAV_DELAY:
                self._step(item, self._here(), _wait_s(item))
            case mav.MAV_CMD_DO_CHANGE_SPEED:
                self._change_speed(item)
            case command if command in _SWITCHES:
                self._switch(item)
            case mav.MAV_CMD_DO_LAND_START:
                pass  # It marks a place in the list, and does nothing.
            case command if enum_name("MAV_CMD", command).startswith(_FREE):
                self.free[str(item)] = None
            case command:
                raise _UnpricedError(_WHY_NOT.get(command, "padhop has no model of it here"))

    def _start_in_the_air(self, home: str | None) -> None:
        spots, node = self._problem.spots, self._problem.start
        self._at = Waypoint(float(spots.x_m[node]), float(spots.y_m[node]), float(spots.altitude_m[node]))
        self._home_m = float(spots.ground_m[self._problem.node[home] if home else 0])
        self.flights.append(flight := FollowedFlight(self._at, starts_in_the_air=True))
        self._flight = flight

    def _take_off(self, item: Item) -> None:
        """ArduCopter climbs straight up from where it stands. PX4 then goes on to the item's position."""
        stated = self._place(item.params[4:6])
        if self._at is None:
            places = [place for place in (stated, self._place(self._mission.home or ())) if place]
            if not places:
                raise _UnpricedError("neither it nor home has a position, so the start is not known")
            on_stations = (place for place in places if self._ground.nearest_station(*place)[1] <= ON_STATION_M)
            self._at = self._on_the_ground(*next(on_stations, places[-1]))
            # Home stays where the vehicle was armed.
            self._home_m = self._at.altitude_m
        start = self._at
        above = start._replace(altitude_m=self._altitude_m(item, start.x_m, start.y_m))
        self.flights.append(flight := FollowedFlight(start, self._waited_s))
        self._flight, self._waited_s = flight, 0.0
        self._step(item, above)
        if (
            stated
            and math.dist(stated, start[:2]) > ON_STATION_M
            and self._mission.autopilot is not AUTOPILOTS["ardupilot"]
        ):
            self._step(item, Waypoint(*stated, above.altitude_m))

    def _go(self, item: Item, wait_s: float, is_hold: bool = False) -> None:
        here = self._here()
        # ArduCopter reads a position or a height of zero as "where you are".
        x_m, y_m = self._place(item.params[4:6]) or here[:2]
        if item.params[6] == 0 and self._mission.autopilot is AUTOPILOTS["ardupilot"]:
            to = Waypoint(x_m, y_m, here.altitude_m)
        else:
            to = Waypoint(x_m, y_m, self._altitude_m(item, x_m, y_m))
        if item.frame in _ABOVE_GROUND and self._problem.conditions.terrain is not None:
            self._follow_the_ground(item, here, to)
        self._step(item, to, wait_s, is_hold)

    def _follow_the_ground(self, item: Item, here: Waypoint, to: Waypoint) -> None:
        """On the way to an item that is above the ground, the autopilot keeps its height above the ground."""
        count = min(int(math.dist(here[:2], to[:2]) / _FOLLOWING_STEP_M), _MOST_FOLLOWING_STEPS)
        ends = [(end.x_m, end.y_m, end.altitude_m - self._ground.at_m(end.x_m, end.y_m)) for end in (here, to)]
        for x_m, y_m, height_m in np.linspace(ends[0], ends[1], count + 2)[1:-1].tolist():
            self._step(item, Waypoint(x_m, y_m, self._ground.at_m(x_m, y_m) + height_m))

    def _land(self, item: Item) -> None:
        """Both autopilots fly level to above the place, whatever height the item has."""
        here = self._here()
        x_m, y_m = self._place(item.params[4:6]) or here[:2]
        self._step(item, Waypoint(x_m, y_m, here.altitude_m))
        self._step(item, self._on_the_ground(x_m, y_m))
        flight, self._flight = self.flights[-1], None
        flight.lands, flight.ends_with_the_charger_on = True, self._charger_on

    def _change_speed(self, item: Item) -> None:
        kind, speed_mps = item.params[:2]
        if kind not in (0, 1):
            raise _UnpricedError("the profile has the power of only its own speeds of climb and descent")
        if speed_mps > self._vehicle.max_airspeed_mps:
            raise _UnpricedError(f"{self._vehicle.name} flies at most {self._vehicle.max_airspeed_mps:g} m/s")
        # -1 keeps the speed, and -2 goes back to the autopilot's own.
        if speed_mps >= 0.1 or speed_mps == -2:
            self._speed_mps = speed_mps if speed_mps > 0 else None
        elif speed_mps not in (-1, 0):
            raise _UnpricedError(f"its speed is {speed_mps:g} m/s")

    def _switch(self, item: Item) -> None:
        autopilots = [self._mission.autopilot] if self._mission.autopilot else AUTOPILOTS.values()
        states = (autopilot.charger_state(self._vehicle, item.command, item.params) for autopilot in autopilots)
        if (on := next((state for state in states if state is not None), None)) is None:
            raise _UnpricedError("it does not switch the profile's charger on or off, and what it does is not known")
        self._charger_on = on

    def _here(self) -> Waypoint:
        if self._flight is None or self._at is None:
            raise _UnpricedError("the vehicle is on the ground then, with no take-off before it")
        return self._at

    def _step(self, item: Item, to: Waypoint, wait_s: float = 0.0, is_hold: bool = False) -> None:
        here, steps = self._here(), self.flights[-1].steps
        if math.dist(here[:2], to[:2]) <= _SAME_PLACE_M:
            to = here if abs(to.altitude_m - here.altitude_m) <= _SAME_PLACE_M else here._replace(altitude_m=to[2])
        elif self._speed_mps is None:
            self.assumes_the_speed = True
        step = FollowedItem(item, to, self._speed_mps or self._vehicle.speed_mps, self._charger_on, wait_s, is_hold)
        # Only a stop that the vehicle comes to is paid for in the leg's settling.
        steps.append(replace(step, is_hold=False) if to == here and steps and steps[-1].wait_s else step)
        self._at = to

    def _on_the_ground(self, x_m: float, y_m: float) -> Waypoint:
        station, gap_m = self._ground.nearest_station(x_m, y_m)
        return Waypoint(
            x_m, y_m, self._ground.of_site_m(station) if gap_m <= ON_STATION_M else self._ground.at_m(x_m, y_m)
        )

    def _place(self, degrees: tuple[float, ...]) -> tuple[float, float] | None:
        """Metres east and north. None where the file gives no position."""
        if len(degrees) < 2 or all(map(math.isnan, degrees)) or not any(degrees):
            return None
        if not (abs(degrees[0]) <= 90 and abs(degrees[1]) <= 180):
            raise _UnpricedError(f"{degrees[0]:g}, {degrees[1]:g} is not a latitude and a longitude")
        x_m, y_m = self._origin.offset_m(LatLon(*degrees))
        if (gap_m := math.hypot(x_m, y_m)) > 2 * MAX_EXTENT_M:
            raise _UnpricedError(f"it lies {gap_m / 1_000:,.0f} km from the network")
        return x_m, y_m

    def _altitude_m(self, item: Item, x_m: float, y_m: float) -> float:
        problem, height_m = self._problem, item.params[6]
        if not abs(height_m) <= _MOST_HEIGHT_M:
            raise _UnpricedError(f"its height is {height_m:g}")
        if item.frame in _ABOVE_HOME:
            return self._home_m + height_m
        if item.frame in _ABOVE_GROUND and (self._mission.autopilot or AUTOPILOTS["ardupilot"]).hovers_by_rangefinder:
            return self._ground.at_m(x_m, y_m) + height_m
        if item.frame not in _ABOVE_SEA:
            raise _UnpricedError(f"its frame is {enum_name('MAV_FRAME', item.frame)}; give its height above home")
        if problem.conditions.terrain is None and problem.network.base.elevation_m is None:
            raise _UnpricedError("its height is above sea level, and the cycle has no elevations")
        return height_m


def _wait_s(item: Item) -> float:
    wait_s = 0.0 if math.isnan(item.params[0]) else item.params[0]
    if not 0 <= wait_s <= _MOST_WAIT_S:
        raise _UnpricedError("it waits for a time of day" if wait_s == -1 else f"its time is {wait_s:g} s")
    return wait_s
