"""Readings from PX4's own log, a `.ulg`."""

import io

from padhop.companion.known.monitors import PackReading
from padhop.logs.readings import Fix, Readings, wait_of_item_s
from planner.errors import InputError, import_extra

MAGIC = b"ULog\x01\x12\x35"

_ROTARY_WING = 1
_FIELDS = {
    "vehicle_global_position": ("lat", "lon", "alt"),
    "battery_status": ("voltage_v", "current_a", "discharged_mah", "remaining"),
    "vehicle_land_detected": ("landed",),
    "wind": ("windspeed_east", "windspeed_north"),
    "navigator_mission_item": ("nav_cmd", "time_inside"),
    "vehicle_status": ("vehicle_type", "is_vtol"),
}


def ulog_readings(data: bytes) -> Readings:
    pyulog = import_extra("pyulog", "logs")
    log = pyulog.ULog(io.BytesIO(data), list(_FIELDS))
    topics = {(topic.name, topic.multi_id): topic.data for topic in log.data_list}

    def rows(name: str, number: int = 0) -> list[tuple[float, ...]]:
        topic = topics.get((name, number), {})
        if not topic.keys() >= {"timestamp", *_FIELDS[name]}:
            return []
        columns = [topic["timestamp"] / 1e6, *(topic[field] for field in _FIELDS[name])]
        return list(zip(*(column.tolist() for column in columns), strict=True))

    # Only the first, which damage is least likely to have reached. Some versions number the types from 0.
    if any(kind > _ROTARY_WING or vtol for _, kind, vtol in rows("vehicle_status")[:1]):
        raise InputError("it comes from a plane, a VTOL or a rover, not from a multicopter")
    readings = Readings(
        [Fix(*row) for row in rows("vehicle_global_position")],
        [],
        [(time_s, not landed) for time_s, landed in rows("vehicle_land_detected")],
        [(time_s, east_mps, north_mps) for time_s, east_mps, north_mps in rows("wind")],
        [(time_s, wait_of_item_s(int(command), wait_s)) for time_s, command, wait_s in rows("navigator_mission_item")],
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
