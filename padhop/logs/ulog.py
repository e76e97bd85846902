"""Readings from PX4's own log, a `.ulg`."""

import io
from typing import Any

import numpy as np

from padhop.companion.known.monitors import PackReading
from padhop.logs.readings import Fix, Readings, wait_of_item_s
from planner.errors import InputError, import_extra
from planner.model.geodesy import LatLon

MAGIC = b"ULog\x01\x12\x35"

_ROTARY_WING = 1
# No autopilot has been on for this long, so such a clock counts from 1970, as a simulator's may.
_LONGEST_UPTIME_S = 1e7
_FIELDS = {
    "vehicle_global_position": ("lat", "lon", "alt"),
    "vehicle_local_position": ("x", "y", "z"),
    "battery_status": ("voltage_v", "current_a", "discharged_mah", "remaining"),
    "vehicle_land_detected": ("landed",),
    "wind": ("windspeed_east", "windspeed_north"),
    "navigator_mission_item": ("nav_cmd", "time_inside"),
    "vehicle_status": ("vehicle_type", "is_vtol"),
}


class _File(io.BytesIO):
    """Where damage runs into the end of the file, pyulog steps back further than it has read, for ever."""

    def __init__(self, data: bytes) -> None:
        super().__init__(data)
        self._size, self._returns = len(data), 0

    def seek(self, offset: int, whence: int = 0, /) -> int:
        self._returns += self.tell() >= self._size
        if self._returns > 100:
            raise EOFError
        return super().seek(offset, whence)


def ulog_readings(data: bytes) -> Readings:
    pyulog = import_extra("pyulog", "logs")
    log = pyulog.ULog(_File(data), list(_FIELDS))
    topics = {(topic.name, topic.multi_id): topic.data for topic in log.data_list}
    starts_s = [topic["timestamp"][0] / 1e6 for topic in topics.values() if len(topic.get("timestamp", ()))]
    start_s = float(np.median(starts_s or [0]))
    zero_s = start_s // 1 - 1_000 if start_s > _LONGEST_UPTIME_S else 0.0

    def rows(name: str, number: int = 0) -> list[tuple[float, ...]]:
        topic = topics.get((name, number), {})
        if not topic.keys() >= {"timestamp", *_FIELDS[name]}:
            return []
        columns = [topic["timestamp"] / 1e6 - zero_s, *(topic[field] for field in _FIELDS[name])]
        return list(zip(*(column.tolist() for column in columns), strict=True))

    # Only the first, which damage is least likely to have reached. Some versions number the types from 0.
    if any(kind > _ROTARY_WING or vtol for _, kind, vtol in rows("vehicle_status")[:1]):
        raise InputError("it comes from a plane, a VTOL or a rover, not from a multicopter")
    fixes, on_globe = [Fix(*row) for row in rows("vehicle_global_position")], True
    if not fixes and (local := rows("vehicle_local_position")):
        fixes, on_globe = _from_local(np.array(local), topics["vehicle_local_position", 0])
    readings = Readings(
        fixes,
        [],
        [(time_s, not landed) for time_s, landed in rows("vehicle_land_detected")],
        [(time_s, east_mps, north_mps) for time_s, east_mps, north_mps in rows("wind")],
        [(time_s, wait_of_item_s(int(command), wait_s)) for time_s, command, wait_s in rows("navigator_mission_item")],
        on_globe=on_globe,
        sources=("vehicle_global_position", "vehicle_land_detected"),
    )
    batteries = [
        PackReading(time_s, (number,), voltage_v, current_a, None, used_mah, share)
        for name, number in topics
        if name == "battery_status"
        for time_s, voltage_v, current_a, used_mah, share in rows(name, number)
    ]
    for battery in sorted(batteries, key=lambda battery: battery.time_s):
        readings.add_battery(battery)
    return readings


def _from_local(rows: Any, topic: dict[str, Any]) -> tuple[list[Fix], bool]:
    """From the time and metres north, east and down. Also whether the log says where on the globe they start."""
    sound = (np.abs(rows[:, 1:]) < 1e6).all(axis=1)
    for flag in {"xy_valid", "z_valid"} & topic.keys():
        sound &= topic[flag] != 0
    origin, datum_m, on_globe = LatLon(1, 1), 0.0, False
    if topic.keys() >= {"xy_global", "ref_lat", "ref_lon", "ref_alt"}:
        placed = (
            sound & (topic["xy_global"] != 0) & (np.abs(topic["ref_lat"]) <= 90) & (np.abs(topic["ref_lon"]) <= 180)
        )
        if on_globe := bool(placed.any()):
            last = np.flatnonzero(placed)[-1]
            origin = LatLon(float(topic["ref_lat"][last]), float(topic["ref_lon"][last]))
            datum_m = float(np.nan_to_num(topic["ref_alt"][last]))
    time_s, north_m, east_m, down_m = rows[sound].T
    columns = (time_s, *origin.unproject(east_m, north_m), datum_m - down_m)
    return [Fix(*row) for row in np.column_stack(columns).tolist()], on_globe
