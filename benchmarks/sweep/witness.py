"""Reads the second link: the simulator's truth, the autopilot's alarms, and signs that a fault has taken effect."""

import math
import re
from collections import Counter

from benchmarks.sweep.judge import Truth
from mavlink_export.codec import Message, mav
from planner.model.geodesy import LatLon

STREAMS_HZ = {
    mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: 10,
    mav.MAVLINK_MSG_ID_SYS_STATUS: 1,
    mav.MAVLINK_MSG_ID_GPS_RAW_INT: 1,
    mav.MAVLINK_MSG_ID_DISTANCE_SENSOR: 1,
    mav.MAVLINK_MSG_ID_VIBRATION: 1,
    mav.MAVLINK_MSG_ID_EKF_STATUS_REPORT: 0.5,
    mav.MAVLINK_MSG_ID_SERVO_OUTPUT_RAW: 1,
    mav.MAVLINK_MSG_ID_ADSB_VEHICLE: 1,
}
TRUTH_HZ = 10

# The radio is left out, because the vehicle is meant to fly beyond its range.
_SENSORS = {
    mav.MAV_SYS_STATUS_SENSOR_3D_GYRO: "gyro",
    mav.MAV_SYS_STATUS_SENSOR_3D_ACCEL: "accelerometer",
    mav.MAV_SYS_STATUS_SENSOR_3D_MAG: "compass",
    mav.MAV_SYS_STATUS_SENSOR_ABSOLUTE_PRESSURE: "barometer",
    mav.MAV_SYS_STATUS_SENSOR_GPS: "GPS",
    mav.MAV_SYS_STATUS_SENSOR_LASER_POSITION: "rangefinder",
    mav.MAV_SYS_STATUS_SENSOR_MOTOR_OUTPUTS: "motors",
    mav.MAV_SYS_STATUS_SENSOR_BATTERY: "battery",
    mav.MAV_SYS_STATUS_AHRS: "estimator",
}
_LASTING_REPORTS = 3
_HEAVY_VIBRATION_MPS2 = 60.0
# ArduCopter says these when it leaves a beacon, gets a new mission in the air, or flies beyond the transmitter's range.
_HARMLESS = ("PrecLand: Target Lost", "Auto mission changed", "Radio Failsafe")
_HIT = re.compile(r"SIM Hit ground at (-?[\d.]+)")


class Witness:
    """It shares no code with the supervisor's telemetry, so that a mistake there cannot hide itself."""

    def __init__(self, origin: LatLon) -> None:
        self.time_s = 0.0
        self.armed = False
        self.share = 1.0
        """The pack's true charge, which whoever plays the pack keeps up to date."""
        self.track: list[Truth] = []
        self.alarms: dict[str, float] = {}
        """When each was first heard in the air."""
        self.complaints: dict[str, float] = {}
        """The same for those on the ground."""
        self.peaks: dict[str, float] = {}
        """The largest errors and loads so far."""
        self._origin = origin
        self._ground_m: float | None = None
        self._has_armed = False
        self._hit_mps: float | None = None
        self._reports: Counter[str] = Counter()

    def hear(self, message: Message) -> None:
        match message.get_type():
            case "GLOBAL_POSITION_INT":
                self.time_s = message.time_boot_ms / 1_000
                self._compare("estimate", message)
            case "SIM_STATE":
                velocity_mps = (message.vn, message.ve, message.vd)
                self._place(message.lat_int, message.lon_int, message.alt, velocity_mps, (message.q2, message.q3))
            case "HIL_STATE_QUATERNION":
                velocity_mps = (message.vx / 100, message.vy / 100, message.vz / 100)
                _, x, y, _ = message.attitude_quaternion
                self._place(message.lat, message.lon, message.alt / 1_000, velocity_mps, (x, y))
            case "HEARTBEAT":
                self.armed = bool(message.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED)
                # ArduCopter names each failsafe in a text. PX4 names some only in events, which pymavlink cannot read.
                is_critical = message.system_status in (mav.MAV_STATE_CRITICAL, mav.MAV_STATE_EMERGENCY)
                if is_critical and message.autopilot == mav.MAV_AUTOPILOT_PX4:
                    self._note("failsafe")
            case "STATUSTEXT":
                if hit := _HIT.match(message.text):
                    self._hit_mps = float(hit[1])
                elif message.severity <= mav.MAV_SEVERITY_WARNING and not message.text.startswith(_HARMLESS):
                    self._note(message.text.strip())
            case "SYS_STATUS":
                self._check_health(message.onboard_control_sensors_enabled & ~message.onboard_control_sensors_health)
            case "ADSB_VEHICLE":
                self._note("air traffic")
            case "GPS_RAW_INT" if message.fix_type >= mav.GPS_FIX_TYPE_3D_FIX:
                self._compare("gps", message)
                self._peak("gps_claimed_error_m", message.h_acc / 1_000)
            case "DISTANCE_SENSOR" if self.track and (now := self.track[-1]).tilt_deg < 15:
                self._peak("range_error_m", message.current_distance / 100 - now.height_m)
            case "VIBRATION":
                level_mps2 = max(message.vibration_x, message.vibration_y, message.vibration_z)
                self._peak("vibration_mps2", level_mps2)
                self._note_if_lasting("heavy vibration", level_mps2 > _HEAVY_VIBRATION_MPS2)
            case "EKF_STATUS_REPORT":
                self._peak("compass_variance", message.compass_variance)
            case "SERVO_OUTPUT_RAW" if message.port == 0:
                self._peak("motor_us", max(getattr(message, f"servo{motor}_raw") for motor in (1, 2, 3, 4)))

    def _place(
        self, lat_e7: int, lon_e7: int, altitude_m: float, velocity_mps: tuple[float, ...], lean: tuple[float, float]
    ) -> None:
        """`lean` is the x and y of the attitude's quaternion. The field is flat, and the vehicle starts on it."""
        if not (lat_e7 or lon_e7):
            return
        if self._ground_m is None or not (self.armed or self._has_armed):
            self._ground_m = altitude_m
        self._has_armed = self._has_armed or self.armed
        north_mps, east_mps, down_mps = velocity_mps
        tilt_deg = math.degrees(2 * math.asin(min(1.0, math.hypot(*lean))))
        self.track.append(
            Truth(
                self.time_s,
                *self._offset_m(lat_e7, lon_e7),
                altitude_m - self._ground_m,
                math.hypot(north_mps, east_mps),
                down_mps,
                tilt_deg,
                self.armed,
                self.share,
                self._hit_mps,
            )
        )
        self._hit_mps = None
        self._peak("tilt_deg", tilt_deg)
        self._peak("height_m", altitude_m - self._ground_m)

    def _offset_m(self, lat_e7: int, lon_e7: int) -> tuple[float, float]:
        return self._origin.offset_m(LatLon(lat_e7 / 1e7, lon_e7 / 1e7))

    def _compare(self, name: str, place: Message) -> None:
        if self.track and self._ground_m is not None and (place.lat or place.lon) and abs(place.lat) < 90e7:
            now = self.track[-1]
            self._peak(f"{name}_error_m", math.dist(self._offset_m(place.lat, place.lon), (now.x_m, now.y_m)))
            self._peak(f"{name}_height_error_m", place.alt / 1_000 - self._ground_m - now.height_m)

    def _check_health(self, unhealthy_bits: int) -> None:
        for bit, name in _SENSORS.items():
            self._note_if_lasting(f"{name} unhealthy", bool(unhealthy_bits & bit))

    def _note_if_lasting(self, text: str, holds: bool) -> None:
        self._reports[text] = self._reports[text] + 1 if holds else 0
        if self._reports[text] >= _LASTING_REPORTS:
            self._note(text)

    def _note(self, text: str) -> None:
        in_the_air = bool(self.track) and not self.track[-1].is_down
        (self.alarms if in_the_air else self.complaints).setdefault(text, self.time_s)

    def _peak(self, name: str, value: float) -> None:
        if math.isfinite(value):
            self.peaks[name] = max(self.peaks.get(name, 0.0), abs(value))
