"""pymavlink's MAVLink 2 codec. The dialect is imported by name, so `MAVLINK20` is neither read nor set."""

from typing import Any, TypeAlias

from pymavlink.dialects.v20 import ardupilotmega as mav

__all__ = ["DO_SET_ACTUATOR", "Message", "enum_name", "mav"]

Message: TypeAlias = Any
"""One of pymavlink's generated message objects."""

DO_SET_ACTUATOR = 187
"""PX4's command for a peripheral. Older releases of pymavlink leave it out of this dialect."""


def enum_name(enum: str, value: int) -> str:
    """A value's name without the enum's prefix, such as NO_SPACE."""
    if (enum, value) == ("MAV_CMD", DO_SET_ACTUATOR):
        return "DO_SET_ACTUATOR"
    entry = mav.enums[enum].get(value)
    return str(entry.name).removeprefix(f"{enum}_").removeprefix("MAV_MISSION_") if entry else str(value)
