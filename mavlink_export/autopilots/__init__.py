"""All that differs between ArduPilot and PX4, behind one interface."""

from mavlink_export.autopilots.ardupilot import ArduPilot
from mavlink_export.autopilots.base import Autopilot
from mavlink_export.autopilots.px4 import Px4
from mavlink_export.codec import Message, enum_name, mav
from mavlink_export.errors import RefusedError
from planner.errors import InputError

AUTOPILOTS: dict[str, Autopilot] = {autopilot.name: autopilot for autopilot in (ArduPilot(), Px4())}

MULTICOPTERS = {
    *(mav.MAV_TYPE_QUADROTOR, mav.MAV_TYPE_HEXAROTOR, mav.MAV_TYPE_OCTOROTOR, mav.MAV_TYPE_TRICOPTER),
    *(mav.MAV_TYPE_DODECAROTOR, mav.MAV_TYPE_DECAROTOR, mav.MAV_TYPE_COAXIAL),
}


def autopilot_named(name: str) -> Autopilot:
    if name not in AUTOPILOTS:
        raise InputError(f"the autopilot is {name!r}, but must be {' or '.join(AUTOPILOTS)}")
    return AUTOPILOTS[name]


def autopilot_of(heartbeat: Message) -> Autopilot:
    if heartbeat.type not in MULTICOPTERS:
        raise RefusedError(f"the vehicle is a {enum_name('MAV_TYPE', heartbeat.type)}, and padhop flies multicopters")
    for autopilot in AUTOPILOTS.values():
        if autopilot.mav_autopilot == heartbeat.autopilot:
            return autopilot
    raise RefusedError(f"the autopilot is {enum_name('MAV_AUTOPILOT', heartbeat.autopilot)}, not ArduPilot or PX4")
