"""The built-in autopilot's flying: missions, returns and landings, over ground that it can hit."""

import math
from dataclasses import dataclass

from mavlink_export.codec import mav
from mavlink_export.missions.items import MissionItem
from mavlink_export.protocol.transfer import Store
from padhop.simulators.builtin.airframe import Airframe, Manoeuvre
from padhop.simulators.ground import SimulatedGround
from planner.model.cycle import Cycle
from planner.model.network import Site
from planner.model.paths import Waypoint

FINE_STEP_S = 0.1

_PAD_RADIUS_M = 1.5
_SAME_SPOT_M = 0.05
_IDLE_DISARM_S = 10.0
_IDLE_STEP_S = 0.5
# Motors that turn on the ground take this share of a hover's power.
_IDLING = 0.1
# After a touchdown the throttle stays at idle for this long before the autopilot disarms.
_LANDED_S = 2.0
# The end of a landing passes in steps that are fine enough to show how the motors stop.
_LAST_M, _LAST_STEP_S = 1.5, 0.5


@dataclass
class Spell:
    """A time with the charger on: where it began, how long it lasted, and how far the vehicle strayed."""

    at: Waypoint
    time_s: float = 0.0
    strayed_m: float = 0.0


class Pilot:
    """`airborne` is what the autopilot believes, and `flying` is the truth. `home` is by the barometer."""

    def __init__(self, cycle: Cycle, airframe: Airframe, stored: dict[Store, list[MissionItem]]) -> None:
        self._origin, self._stations = cycle.network.require_origin(), cycle.network.stations
        self._sensors = cycle.network.sensors
        self.ground = SimulatedGround(cycle)
        self.airframe, self.stored = airframe, stored
        self.home, self.home_is_locked = airframe.at, False
        self.mode: int = mav.COPTER_MODE_STABILIZE
        self.armed = self.airborne = self.flying = self.is_landing = False
        self.crashed: str | None = None
        self.item = 0
        self.spells: list[Spell] = []
        # Faults
        self.landing_error_m = 0.0
        self.height_error_m = self.drift_mps = 0.0
        """How much too high the barometer reads, and how fast that grows in flight."""
        self.range_m = 40.0 if cycle.vehicle.rangefinder else 0.0
        """How far the rangefinder reaches; 0 without one."""
        self.stuck_range_m: float | None = None
        """What a rangefinder reads that no longer follows the ground."""
        self.stuck_on: set[int] = set()
        """Mission items that never end."""
        self.notices_touchdown = True
        self._spell: Spell | None = None
        self._manoeuvre: Manoeuvre = iter(())

    @property
    def charger_on(self) -> bool:
        return self._spell is not None

    @property
    def station(self) -> Site | None:
        """The station on which the vehicle stands."""
        at = self.airframe.at
        site = min(self._stations, key=lambda site: site.distance_m(at.x_m, at.y_m))
        return site if not self.flying and site.distance_m(at.x_m, at.y_m) <= _PAD_RADIUS_M else None

    @property
    def above_ground_m(self) -> float:
        at = self.airframe.at
        return at.altitude_m - self.ground.height_m(at.x_m, at.y_m)

    @property
    def estimate(self) -> Waypoint:
        at = self.airframe.at
        return Waypoint(at.x_m, at.y_m, at.altitude_m + self.height_error_m)

    @property
    def measured_range_m(self) -> float:
        return self.above_ground_m if self.stuck_range_m is None else self.stuck_range_m

    def step(self) -> float:
        """Fly an armed vehicle on a little, and return how long that took."""
        time_s = next(self._manoeuvre, None)
        if time_s is None:
            self._manoeuvre = self._idle()
            return 0.0
        if self._spell is not None:
            self._spell.time_s += time_s
            self._spell.strayed_m = max(self._spell.strayed_m, math.dist(self._spell.at, self.airframe.at))
        if self.flying:
            self.height_error_m += self.drift_mps * time_s
            if self.above_ground_m < -_SAME_SPOT_M:
                self.disarm("it flew into the ground")
        return time_s

    def switch_charger(self, on: bool) -> None:
        if on and self._spell is None:
            self.spells.append(Spell(self.airframe.at))
        self._spell = self.spells[-1] if on else None

    def arm(self) -> None:
        self.armed, self._manoeuvre = True, self._idle()
        if not self.home_is_locked:
            self.home = self.estimate

    def disarm(self, cause: str = "it was disarmed in the air") -> None:
        if self.flying:
            self.crashed, at = cause, self.airframe.at
            self.airframe.at = at._replace(altitude_m=self.ground.height_m(at.x_m, at.y_m))
        self.armed = self.airborne = self.flying = False
        self.item = 0

    def set_mode(self, mode: int) -> None:
        if mode != self.mode:
            self.mode = mode
            self.resume()

    def land_by_hand(self) -> None:
        """Where it is, in whatever mode."""
        if self.flying:
            self._manoeuvre = self._land()

    def resume(self) -> None:
        """Begin whatever the mode and the current item call for."""
        self.airframe.speed_mps, self.is_landing = 0.0, False
        if self.armed and self.mode == mav.COPTER_MODE_AUTO:
            self._manoeuvre = self._mission()
        elif self.flying and self.mode in (mav.COPTER_MODE_RTL, mav.COPTER_MODE_LAND):
            self._manoeuvre = self._come_down()
        else:
            self._manoeuvre = self._idle()

    def _idle(self) -> Manoeuvre:
        if self.airborne:
            yield from self._hold()
        yield from self.airframe.wait(_IDLE_DISARM_S, 0, _IDLE_STEP_S)
        self.disarm()

    def _hold(self) -> Manoeuvre:
        frame = self.airframe
        while True:
            yield from frame.wait(frame.step_s, frame.hover_w * (1 if self.flying else _IDLING))

    def _mission(self) -> Manoeuvre:
        self.item = max(1, self.item)
        # The list is read afresh for each item, so an upload changes the flight as it would on ArduPilot.
        while self.armed and self.item < len(items := self.stored[Store.MISSION]):
            if self.item in self.stuck_on:
                yield from self._hold()
            item = items[self.item]
            if item.frame == mav.MAV_FRAME_GLOBAL_TERRAIN_ALT and self.measured_range_m > self.range_m:
                self.mode = mav.COPTER_MODE_RTL  # The terrain failsafe.
                yield from self._come_down()
                return
            yield from self._perform(item, items[min(self.item + 1, len(items) - 1)])
            self.item = self.item + 1 if self.armed else 0

    def _perform(self, item: MissionItem, following: MissionItem) -> Manoeuvre:
        frame, vehicle = self.airframe, self.airframe.vehicle
        match item.command:
            case mav.MAV_CMD_NAV_TAKEOFF:
                self.airborne = self.flying = True
                low_m = frame.at.altitude_m + max(0.1, min(item.z, vehicle.takeoff_height_m))
                yield from frame.glide(frame.at._replace(altitude_m=low_m), vehicle.takeoff_s, vehicle.takeoff_j)
                yield from frame.rise_to(self._point(item).altitude_m)
            case mav.MAV_CMD_NAV_WAYPOINT:
                onward = following.command == item.command and (following.x, following.y) != (item.x, item.y)
                yield from self._go_to(self._point(item), item.params[0], stop=item.params[0] > 0 or not onward)
            case mav.MAV_CMD_NAV_LOITER_TIME:
                sensor = min(self._sensors, key=lambda site: site.distance_m(frame.at.x_m, frame.at.y_m))
                charger_w = vehicle.capacity_j(sensor) / vehicle.efficiency / vehicle.hover_time_s(sensor)
                yield from frame.wait(item.params[0], frame.hover_w + charger_w * self.charger_on, FINE_STEP_S)
            case mav.MAV_CMD_NAV_LAND:
                yield from self._land()
            case mav.MAV_CMD_DO_SET_RELAY | mav.MAV_CMD_DO_SET_SERVO:
                self.switch_charger(item.params[1] == (1 if vehicle.output == "relay" else vehicle.on_us))
                yield 0.0

    def _go_to(self, point: Waypoint, hold_s: float = 0.0, stop: bool = True) -> Manoeuvre:
        frame, vehicle = self.airframe, self.airframe.vehicle
        if math.dist(point[:2], frame.at[:2]) > _SAME_SPOT_M:
            yield from frame.cruise_to(point, stop)
            # A profile's settling time includes the one-second hold, wherever that comes.
            yield from frame.wait(max(0.0, vehicle.settle_s - 1) * stop, frame.hover_w)
        elif abs(point.altitude_m - frame.at.altitude_m) > _SAME_SPOT_M:
            yield from frame.rise_to(point.altitude_m)
            yield from frame.wait(vehicle.level_off_s, vehicle.power.hover_w)
        if hold_s:
            yield from frame.wait(hold_s, frame.hover_w * min(1.0, vehicle.settle_s))

    def _come_down(self) -> Manoeuvre:
        at = self.airframe.at
        if self.mode == mav.COPTER_MODE_RTL:
            havens = [self.home, *map(self._point, self.stored[Store.RALLY])]
            haven = min(havens, key=lambda point: math.dist(point[:2], at[:2]))
            yield from self._go_to(haven._replace(altitude_m=max(at.altitude_m, haven.altitude_m)))
        yield from self._land()

    def _land(self) -> Manoeuvre:
        frame, vehicle = self.airframe, self.airframe.vehicle
        x_m, y_m = frame.at.x_m + self.landing_error_m, frame.at.y_m
        ground_m = self.ground.height_m(x_m, y_m)
        # A landing that a failsafe takes over goes on from where it is.
        resumed = self.mode == mav.COPTER_MODE_LAND and self.above_ground_m < vehicle.takeoff_height_m
        share = max(0.1, self.above_ground_m / vehicle.takeoff_height_m) if resumed else 1.0
        self.is_landing = True
        yield from frame.rise_to(min(frame.at.altitude_m, ground_m + vehicle.takeoff_height_m))
        last = min(1.0, _LAST_M / max(frame.at.altitude_m - ground_m, _LAST_M))
        for part, height_m, step_s in ((1 - last, _LAST_M, None), (last, 0.0, _LAST_STEP_S)):
            if part:
                time_s, energy_j = part * share * vehicle.landing_s, part * share * vehicle.landing_j
                # A profile may allow a landing no time, as `paper` does, but no vehicle comes down faster than this.
                time_s = max(time_s, (frame.at.altitude_m - ground_m - height_m) / vehicle.descent_mps)
                yield from frame.glide(Waypoint(x_m, y_m, ground_m + height_m), time_s, energy_j, step_s)
        self.flying = False
        # Like ArduCopter, it does not believe in a touchdown while its rangefinder reads 2 m or more.
        if not self.notices_touchdown or (self.range_m and self.measured_range_m >= 2):
            yield from self._hold()
        self.airborne = False
        yield from frame.wait(_LANDED_S, 0, _LAST_STEP_S)
        self.disarm()

    def _point(self, item: MissionItem) -> Waypoint:
        """Where the vehicle truly is when it believes that it has reached the item."""
        x_m, y_m = map(float, self._origin.project(*item.coordinates))
        if item.frame == mav.MAV_FRAME_GLOBAL_TERRAIN_ALT:
            if self.stuck_range_m is not None:
                # It keeps climbing or sinking towards a reading that never comes.
                return Waypoint(x_m, y_m, self.airframe.at.altitude_m + math.copysign(100, item.z - self.stuck_range_m))
            return Waypoint(x_m, y_m, self.ground.height_m(x_m, y_m) + item.z)
        return Waypoint(x_m, y_m, self.home.altitude_m + item.z - self.height_error_m)
