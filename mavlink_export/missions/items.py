"""One mission, fence or rally item."""

from __future__ import annotations

from dataclasses import dataclass

from mavlink_export.codec import mav
from planner.model.geodesy import LatLon

Params = tuple[float, float, float, float]


@dataclass(frozen=True)
class MissionItem:
    """One item, as in MISSION_ITEM_INT.

    Attributes:
        command: A MAV_CMD.
        params: Its first four parameters.
        x: The latitude times 1e7, in an item that has a position.
        y: The longitude times 1e7.
        z: The height in metres.
        frame: The MAV_FRAME that the height refers to.
    """

    command: int
    params: Params = (0, 0, 0, 0)
    x: int = 0
    y: int = 0
    z: float = 0.0
    frame: int = mav.MAV_FRAME_MISSION

    @classmethod
    def at(
        cls,
        command: int,
        position: LatLon,
        height_m: float = 0.0,
        params: Params = (0, 0, 0, 0),
        frame: int = mav.MAV_FRAME_GLOBAL_RELATIVE_ALT,
    ) -> MissionItem:
        """An item with a position. By default its height is above home, which is where the vehicle was armed."""
        x, y = round(position.lat_deg * 1e7), round(position.lon_deg * 1e7)
        # ArduCopter reads latitude 0 with longitude 0 as "wherever you are". One step north is a centimetre.
        x = x or int(y == 0)
        return cls(command, params, x, y, round(height_m, 2) + 0.0, frame)

    @property
    def has_position(self) -> bool:
        return bool(self.frame != mav.MAV_FRAME_MISSION)

    @property
    def coordinates(self) -> tuple[float, float]:
        """`x` and `y` as files give them: degrees in an item that has a position."""
        return (self.x / 1e7, self.y / 1e7) if self.has_position else (self.x, self.y)
