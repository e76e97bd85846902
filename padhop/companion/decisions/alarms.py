"""What counts as trouble, and what is done about it. Whatever is not known to be harmless is trouble."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from enum import Enum, StrEnum, auto
from typing import NamedTuple

from mavlink_export.codec import enum_name, mav
from padhop.companion.decisions.phases import Phase
from padhop.companion.decisions.snapshot import Aircraft, Health, PackState, Snapshot, has_fix


class Trouble(StrEnum):
    """The journal stores these values."""

    MESSAGE = auto()
    SENSOR = auto()
    GPS = auto()
    ESTIMATOR = auto()
    LOST = auto()
    VIBRATION = auto()
    THRUST = auto()
    SINKING = auto()
    UPSET = auto()
    RANGEFINDER = auto()
    BAROMETER = auto()
    HEIGHT = auto()
    BATTERY = auto()
    TRAFFIC = auto()
    COLLISION = auto()


class Sign(NamedTuple):
    """It becomes an alarm once it has lasted for `after_s`."""

    trouble: Trouble
    text: str
    after_s: float = 0.0


# A gust saturates a motor for a moment, and one late GPS report makes that sensor unhealthy.
_PASSING_S = 3.0

# A flight needs none of these: the transmitter, the log, the autopilot's own terrain data, and the checks for arming.
# Nor does it need a vision position, which is how ArduCopter reports a beacon that is out of sight.
_HARMLESS_SENSORS = (
    mav.MAV_SYS_STATUS_SENSOR_RC_RECEIVER
    | mav.MAV_SYS_STATUS_LOGGING
    | mav.MAV_SYS_STATUS_TERRAIN
    | mav.MAV_SYS_STATUS_PREARM_CHECK
    | mav.MAV_SYS_STATUS_SENSOR_VISION_POSITION
)
# The autopilot has found these out already, so they are not waited for.
_SURE_SENSORS = {
    mav.MAV_SYS_STATUS_SENSOR_PROPULSION: Trouble.THRUST,
    mav.MAV_SYS_STATUS_SENSOR_ABSOLUTE_PRESSURE: Trouble.BAROMETER,
}
_CALM_STATES = (None, mav.MAV_STATE_UNINIT, mav.MAV_STATE_BOOT, mav.MAV_STATE_STANDBY, mav.MAV_STATE_ACTIVE)

_POSITION_FLAGS = mav.ESTIMATOR_VELOCITY_HORIZ | mav.ESTIMATOR_POS_HORIZ_ABS
_OTHER_FLAGS = mav.ESTIMATOR_ATTITUDE | mav.ESTIMATOR_VELOCITY_VERT | mav.ESTIMATOR_POS_VERT_ABS
_FAULT_FLAGS = mav.ESTIMATOR_GPS_GLITCH | mav.ESTIMATOR_ACCEL_ERROR

_SILENT_PACK_S = 30.0
_HOTTEST_PACK_C = 70.0
_FAILING_PACK = (mav.MAV_BATTERY_CHARGE_STATE_FAILED, mav.MAV_BATTERY_CHARGE_STATE_UNHEALTHY)

# A vehicle that cruises this far below its path cannot hold its height.
_SINKING_M = 5.0
# The throttle also speaks for motors whose outputs are not reported, such as those on a CAN bus.
_FULL_THROTTLE = 0.98
# No mission asks for such a lean.
_UPSET_DEG = 60.0


class _Airspace(NamedTuple):
    """A cylinder round the vehicle, and how far ahead to look for an aircraft that will enter it."""

    radius_m: float
    height_m: float
    ahead_s: int


# The usual "well clear" for small drones is 2,000 ft across and 250 ft up. The height is doubled here, because an
# aircraft reports it by a barometer that is set to the standard pressure.
_NEARBY = _Airspace(610.0, 150.0, 60)
_COLLIDING = _Airspace(150.0, 30.0, 30)


def signs_of_ill_health(health: Health) -> Iterator[Sign]:
    """Those that show on the ground as well as in the air."""
    for bit in (1 << number for number in range(32)):
        if bit & health.unhealthy & ~_HARMLESS_SENSORS:
            name = enum_name("MAV_SYS_STATUS_SENSOR", bit).removeprefix("MAV_SYS_STATUS_")
            trouble = _SURE_SENSORS.get(bit, Trouble.SENSOR)
            yield Sign(trouble, f"the autopilot reports {name} as unhealthy", 0 if bit in _SURE_SENSORS else _PASSING_S)
    if health.state not in _CALM_STATES:
        yield Sign(Trouble.MESSAGE, f"the autopilot's state is {enum_name('MAV_STATE', health.state or 0)}", _PASSING_S)
    if (flags := health.estimator_flags) is not None:
        if flags & _POSITION_FLAGS != _POSITION_FLAGS:
            yield Sign(Trouble.LOST, "the estimator has no position", _PASSING_S)
        if flags & _OTHER_FLAGS != _OTHER_FLAGS:
            yield Sign(Trouble.ESTIMATOR, "the estimator has no attitude or no height", _PASSING_S)
        if flags & _FAULT_FLAGS:
            yield Sign(Trouble.ESTIMATOR, "the estimator reports a GPS glitch or a bad accelerometer")
    if health.estimator_ratio > 1:
        yield Sign(Trouble.ESTIMATOR, "the estimator rejects one of its sensors", _PASSING_S)


def signs_of_traffic(health: Health) -> Iterator[Sign]:
    if health.has_a_collision_warning:
        yield Sign(Trouble.TRAFFIC, "the autopilot warns of a collision")
    for aircraft in health.traffic:
        if _will_enter(aircraft, _NEARBY):
            trouble = Trouble.COLLISION if _will_enter(aircraft, _COLLIDING) else Trouble.TRAFFIC
            verb = "on a collision course" if trouble is Trouble.COLLISION else "near"
            yield Sign(trouble, f"aircraft {aircraft.name} is {verb}")


def signs_in_flight(now: Snapshot, below_path_m: float) -> Iterator[Sign]:
    health = now.health
    yield from signs_of_ill_health(health)
    yield from signs_of_traffic(health)
    yield from _signs_in_the_pack(now.pack)
    if not has_fix(now.gps_fix, None):
        yield Sign(Trouble.GPS, "the GPS has lost its fix", _PASSING_S)
    if health.vibration > 1 or health.is_clipping:
        yield Sign(Trouble.VIBRATION, "the vibration is heavy", _PASSING_S)
    for output in health.saturated:
        yield Sign(Trouble.THRUST, f"the motor on output {output} is at full thrust", _PASSING_S)
    is_sinking = below_path_m > _SINKING_M
    if (now.throttle or 0) >= _FULL_THROTTLE:
        yield Sign(Trouble.THRUST, "the throttle is at its limit", 0 if is_sinking else _PASSING_S)
    if (now.lean_deg or 0) > _UPSET_DEG:
        yield Sign(Trouble.UPSET, f"the vehicle has leant by more than {_UPSET_DEG:.0f} degrees")
    if is_sinking:
        yield Sign(Trouble.SINKING, "the vehicle does not hold its height")


def _signs_in_the_pack(pack: PackState) -> Iterator[Sign]:
    if pack.age_s > _SILENT_PACK_S:
        # After a break in the link, its next report takes a moment to come.
        yield Sign(Trouble.BATTERY, "the battery has stopped reporting", _PASSING_S)
    if pack.reading is not None and (pack.reading.faults or pack.reading.alarm in _FAILING_PACK):
        yield Sign(Trouble.BATTERY, "the battery reports a fault")
    if pack.reading is not None and any(found_c > _HOTTEST_PACK_C for found_c in pack.reading.temperatures_c):
        yield Sign(Trouble.BATTERY, f"the battery is above {_HOTTEST_PACK_C:.0f} C")


def _will_enter(aircraft: Aircraft, space: _Airspace) -> bool:
    for second in range(space.ahead_s + 1):
        east_m, north_m, up_m = (
            at + speed * second for at, speed in zip(aircraft.offset_m, aircraft.velocity_mps, strict=True)
        )
        if math.hypot(east_m, north_m) < space.radius_m and abs(up_m) < space.height_m:
            return True
    return False


class Response(Enum):
    """After each of these the vehicle stays down until a person says otherwise."""

    NO_COMMAND = auto()
    DISARM = auto()
    TO_A_STATION = auto()
    RETURN = auto()
    """The autopilot's own."""
    LAND = auto()


# With failing motors the vehicle flies on for no longer than this.
_LIMP_S = 60.0
# A cruise has room for an error of this much in its height.
_MOST_GPS_OFFSET_M = 3.0


@dataclass(frozen=True, kw_only=True)
class Predicament:
    phase: Phase
    airborne: bool
    is_climbing_out: bool
    """Whether it is still straight above the station that it has left."""
    to_station_s: float
    may_replan: bool


def response(troubles: Collection[Trouble], where: Predicament) -> Response:
    """To all the alarms of this flight together."""
    # A landing goes on, and a vehicle that is not ours to command is left alone.
    if not troubles or where.phase not in (Phase.LIFT_OFF, Phase.FLIGHT):
        return Response.NO_COMMAND
    if not where.airborne:
        return Response.DISARM if where.phase is Phase.LIFT_OFF else Response.NO_COMMAND
    if where.is_climbing_out or Trouble.LOST in troubles or Trouble.COLLISION in troubles:
        return Response.LAND
    if Trouble.THRUST in troubles and (Trouble.SINKING in troubles or where.to_station_s > _LIMP_S):
        return Response.LAND
    return Response.TO_A_STATION if where.may_replan else Response.RETURN


def instruments_to_leave_out(
    troubles: Collection[Trouble], gps_fix: int | None, gps_offset_m: float | None, is_landing: bool
) -> set[Trouble]:
    """A failed barometer or rangefinder spoils even a landing. The first can be spared only while the GPS works.

    `gps_offset_m` is how far the GPS height was from the estimate at the take-off. With the GPS in the barometer's
    place, every height of the mission moves by that much. A landing has no height to hold, so it does not mind.
    """
    can_be_spared = {Trouble.RANGEFINDER}
    keeps_its_heights = gps_offset_m is not None and abs(gps_offset_m) < _MOST_GPS_OFFSET_M
    if has_fix(gps_fix, "3d") and Trouble.GPS not in troubles and (keeps_its_heights or is_landing):
        can_be_spared.add(Trouble.BAROMETER)
    return can_be_spared.intersection(troubles)
