"""Whether what an autopilot gives back is what we sent. Both rewrite fields that mean nothing to them."""

import math
from collections.abc import Sequence

from mavlink_export.codec import DO_SET_ACTUATOR, enum_name, mav
from mavlink_export.missions.items import MissionItem

# The parameters, counted from 0, that change how the vehicle flies. Commands not listed have none.
_MEANINGFUL = {
    mav.MAV_CMD_NAV_WAYPOINT: (0,),
    mav.MAV_CMD_NAV_LOITER_TIME: (0,),
    mav.MAV_CMD_NAV_LAND: (1,),
    mav.MAV_CMD_NAV_DELAY: (0,),
    mav.MAV_CMD_DO_CHANGE_SPEED: (0, 1),
    mav.MAV_CMD_DO_SET_RELAY: (0, 1),
    mav.MAV_CMD_DO_SET_SERVO: (0, 1),
    DO_SET_ACTUATOR: (0, 1, 2, 3),
    mav.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_INCLUSION: (0,),
    mav.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_EXCLUSION: (0,),
    mav.MAV_CMD_NAV_FENCE_CIRCLE_INCLUSION: (0,),
    mav.MAV_CMD_NAV_FENCE_CIRCLE_EXCLUSION: (0,),
}
_SAME_FRAME = {
    mav.MAV_FRAME_GLOBAL_INT: mav.MAV_FRAME_GLOBAL,
    mav.MAV_FRAME_GLOBAL_RELATIVE_ALT_INT: mav.MAV_FRAME_GLOBAL_RELATIVE_ALT,
    mav.MAV_FRAME_GLOBAL_TERRAIN_ALT_INT: mav.MAV_FRAME_GLOBAL_TERRAIN_ALT,
}
_FENCE = range(mav.MAV_CMD_NAV_FENCE_RETURN_POINT, mav.MAV_CMD_NAV_RALLY_POINT)


def first_difference(sent: Sequence[MissionItem], stored: Sequence[MissionItem], skip: int = 0) -> str | None:
    """The first difference that matters, in words, or None. The first `skip` items may differ."""
    if len(sent) != len(stored):
        return f"it holds {len(stored)} items instead of {len(sent)}"
    for seq in range(skip, len(sent)):
        if difference := _difference(sent[seq], stored[seq]):
            return f"item {seq} ({enum_name('MAV_CMD', sent[seq].command)}) has {difference}"
    return None


def _difference(sent: MissionItem, stored: MissionItem) -> str | None:
    # Each field with the rounding that storage may add: PX4 keeps degrees as doubles, ArduPilot heights as centimetres.
    fields: list[tuple[str, float, float, float]] = [("command", sent.command, stored.command, 0)]
    fields += [
        (f"param{at + 1}", sent.params[at], stored.params[at], 0.011) for at in _MEANINGFUL.get(sent.command, ())
    ]
    if sent.has_position:
        fields += [("latitude", sent.x, stored.x, 1), ("longitude", sent.y, stored.y, 1)]
    if sent.has_position and sent.command not in _FENCE:
        # ArduPilot keeps a rally point's height in whole metres.
        fields.append(("height", sent.z, stored.z, 1 if sent.command == mav.MAV_CMD_NAV_RALLY_POINT else 0.02))
        fields.append(
            ("frame", _SAME_FRAME.get(sent.frame, sent.frame), _SAME_FRAME.get(stored.frame, stored.frame), 0)
        )
    for name, wanted, found, slack in fields:
        if not (abs(wanted - found) <= slack or (math.isnan(wanted) and math.isnan(found))):
            return f"{name} {found:.10g} instead of {wanted:.10g}"
    return None
