"""The text of QGroundControl's `.plan` and of Mission Planner's `.waypoints` and `.param`."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

from mavlink_export.autopilots.base import Autopilot
from mavlink_export.codec import mav
from mavlink_export.missions.items import MissionItem
from mavlink_export.missions.missions import Mission

# QGroundControl's altitude modes.
_MIXED, _ABOVE_HOME, _ABOVE_GROUND = 0, 1, 4


def plan_text(mission: Mission, autopilot: Autopilot, speed_mps: float, fence: Mapping[str, Any]) -> str:
    """QGroundControl keeps home apart from the items, and puts it back at item 0 for ArduPilot."""
    items = [
        {
            "type": "SimpleItem",
            "autoContinue": True,
            "command": item.command,
            "doJumpId": number,
            "frame": item.frame,
            "params": [None if math.isnan(value) else value for value in (*item.params, *item.coordinates, item.z)],
        }
        | (_altitude(item) if item.has_position else {})
        for number, item in enumerate(mission.items[autopilot.first_item :], 1)
    ]
    document = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "padhop",
        "mission": {
            "version": 2,
            "firmwareType": autopilot.mav_autopilot,
            "vehicleType": mav.MAV_TYPE_QUADROTOR,
            "cruiseSpeed": speed_mps,
            "hoverSpeed": speed_mps,
            "globalPlanAltitudeMode": _MIXED if any(map(_is_above_ground, mission.items)) else _ABOVE_HOME,
            "plannedHomePosition": [*mission.home.coordinates, mission.home.z],
            "items": items,
        },
        "geoFence": fence,
        "rallyPoints": {"version": 2, "points": [[*point.coordinates, point.z] for point in mission.rally]},
    }
    return json.dumps(document, indent=1, allow_nan=False) + "\n"


def _is_above_ground(item: MissionItem) -> bool:
    return bool(item.frame == mav.MAV_FRAME_GLOBAL_TERRAIN_ALT)


def _altitude(item: MissionItem) -> dict[str, float | None]:
    mode = _ABOVE_GROUND if _is_above_ground(item) else _ABOVE_HOME
    return {"Altitude": item.z, "AltitudeMode": mode, "AMSLAltAboveTerrain": None}


def waypoints_text(items: Sequence[MissionItem]) -> str:
    """Ground stations take the first item for home, whatever the autopilot. The format has no NaN, so it becomes 0."""
    lines = ["QGC WPL 110"]
    for seq, item in enumerate(items):
        numbers = (0 if math.isnan(value) else value for value in (*item.params, *item.coordinates, item.z))
        cells = (seq, int(seq == 0), item.frame, item.command, *(f"{value:.7f}" for value in numbers), 1)
        lines.append("\t".join(map(str, cells)))
    return "\n".join(lines) + "\n"


def param_text(parameters: Mapping[str, float]) -> str:
    return "".join(f"{name},{value:.10g}\n" for name, value in parameters.items())
