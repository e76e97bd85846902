"""pymavlink's MAVLink 2 codec. The dialect is imported by name, so `MAVLINK20` is neither read nor set."""

import struct
from typing import Any, ClassVar, TypeAlias

from pymavlink.dialects.v20 import ardupilotmega as mav

__all__ = ["DO_SET_ACTUATOR", "EventMessage", "Message", "enum_name", "mav"]

Message: TypeAlias = Any
"""One of pymavlink's generated message objects."""

DO_SET_ACTUATOR = 187
"""PX4's command for a peripheral. Older releases of pymavlink leave it out of this dialect."""


class EventMessage(mav.MAVLink_message):  # type: ignore[misc]
    """EVENT, in which PX4 gives its warnings. pymavlink has no definition of it, so this is one in pymavlink's form."""

    id, msgname, crc_extra = 410, "EVENT", 160
    fieldnames: ClassVar = ["event_id", "time_boot_ms", "sequence", "to_component", "to_system", "log_levels"]
    ordered_fieldnames = fieldnames
    orders: ClassVar = list(range(len(fieldnames)))
    lengths: ClassVar = [1] * len(fieldnames)
    # The 40 bytes at the end are the event's arguments, which padhop does not read.
    unpacker = struct.Struct("<IIHBBB40x")

    def __init__(self, *values: int) -> None:
        super().__init__(self.id, self.msgname)
        self._fieldnames, self._values = self.fieldnames, values
        for name, value in zip(self.fieldnames, values, strict=True):
            setattr(self, name, value)

    def pack(self, codec: mav.MAVLink, force_mavlink1: bool = False) -> bytes:
        return bytes(self._pack(codec, self.crc_extra, self.unpacker.pack(*self._values), force_mavlink1))


mav.mavlink_map[EventMessage.id] = EventMessage


def enum_name(enum: str, value: int) -> str:
    """A value's name without the enum's prefix, such as NO_SPACE."""
    if (enum, value) == ("MAV_CMD", DO_SET_ACTUATOR):
        return "DO_SET_ACTUATOR"
    entry = mav.enums[enum].get(value)
    return str(entry.name).removeprefix(f"{enum}_").removeprefix("MAV_MISSION_") if entry else str(value)
