"""The built-in vehicle's telemetry."""

from dataclasses import dataclass

from mavlink_export.codec import Message, mav
from mavlink_export.protocol.transfer import Store
from padhop.simulators.builtin.monitor import Monitor
from padhop.simulators.builtin.pilot import Pilot
from planner.model.geodesy import LatLon
from planner.model.paths import Waypoint

_HOVER_THROTTLE = 35
_SENSORS = (
    mav.MAV_SYS_STATUS_SENSOR_3D_GYRO
    | mav.MAV_SYS_STATUS_SENSOR_3D_ACCEL
    | mav.MAV_SYS_STATUS_SENSOR_3D_MAG
    | mav.MAV_SYS_STATUS_SENSOR_ABSOLUTE_PRESSURE
    | mav.MAV_SYS_STATUS_SENSOR_GPS
    | mav.MAV_SYS_STATUS_SENSOR_RC_RECEIVER
    | mav.MAV_SYS_STATUS_SENSOR_MOTOR_OUTPUTS
    | mav.MAV_SYS_STATUS_SENSOR_PROPULSION
    | mav.MAV_SYS_STATUS_PREARM_CHECK
)
# The estimator has its attitude, and its velocity and position in every direction.
_ESTIMATING = 0x3F
_MOTORS = 4


@dataclass
class Reporter:
    origin: LatLon
    pilot: Pilot
    monitor: Monitor
    estimates_wind: bool = False
    gps_error_m: float = 0.0
    """How far too far east the position reads."""
    lacks: frozenset[int] = frozenset()
    """Messages that this board's firmware was built without."""
    gps_fix: int = mav.GPS_FIX_TYPE_RTK_FIXED
    unhealthy: int = 0
    """MAV_SYS_STATUS_SENSOR bits."""
    safety_is_on: bool = False
    estimator_flags: int = _ESTIMATING
    vibration_mps2: float = 10.0
    motors_us: tuple[int, ...] = (1_500,) * _MOTORS
    stuck_barometer_m: float | None = None
    traffic: tuple[Message, ...] = ()
    _last_place: tuple[int, float] = (0, 0.0)
    """The uptime and the true altitude at the last report of the position."""

    @property
    def health(self) -> object:
        """All that the reports of its health rest on."""
        return self.unhealthy, self.safety_is_on, self.estimator_flags, self.vibration_mps2, self.motors_us

    def report(self, message_id: int, uptime_ms: int, can_arm: bool) -> list[Message]:
        if message_id in self.lacks:
            return []
        if message_id == mav.MAVLINK_MSG_ID_BATTERY_STATUS:
            return self.monitor.reports()
        if message_id == mav.MAVLINK_MSG_ID_ADSB_VEHICLE:
            return list(self.traffic)
        message = self._message(message_id, uptime_ms % 2**32, can_arm)
        return [] if message is None else [message]

    def _message(self, message_id: int, uptime_ms: int, can_arm: bool) -> Message | None:
        pilot, frame, vehicle = self.pilot, self.pilot.airframe, self.pilot.airframe.vehicle
        match message_id:
            case mav.MAVLINK_MSG_ID_HEARTBEAT:
                flags = mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED | mav.MAV_MODE_FLAG_SAFETY_ARMED * pilot.armed
                kind = (mav.MAV_TYPE_QUADROTOR, mav.MAV_AUTOPILOT_ARDUPILOTMEGA)
                return mav.MAVLink_heartbeat_message(*kind, flags, pilot.mode, mav.MAV_STATE_ACTIVE, 3)
            case mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT:
                at = pilot.estimate
                place = self._place(at._replace(x_m=at.x_m + self.gps_error_m))
                height_mm = round((at.altitude_m - pilot.home.altitude_m) * 1_000)
                return mav.MAVLink_global_position_int_message(
                    uptime_ms, *place, height_mm, 0, 0, self._sink_cmps(uptime_ms), 65_535
                )
            case mav.MAVLINK_MSG_ID_MISSION_CURRENT:
                return mav.MAVLink_mission_current_message(pilot.item, max(0, len(pilot.stored[Store.MISSION]) - 1))
            case mav.MAVLINK_MSG_ID_EXTENDED_SYS_STATE:
                landed = mav.MAV_LANDED_STATE_IN_AIR if pilot.airborne else mav.MAV_LANDED_STATE_ON_GROUND
                return mav.MAVLink_extended_sys_state_message(0, landed)
            case mav.MAVLINK_MSG_ID_RELAY_STATUS:
                mask = 1 << vehicle.channel - 1
                return mav.MAVLink_relay_status_message(uptime_ms, mask * pilot.charger_on, mask)
            case mav.MAVLINK_MSG_ID_SERVO_OUTPUT_RAW:
                pulse_us = vehicle.on_us if pilot.charger_on else vehicle.off_us
                outputs = [motor_us if pilot.flying else 1_000 for motor_us in self.motors_us] + [0] * (16 - _MOTORS)
                if vehicle.output == "servo":
                    outputs[vehicle.channel - 1] = pulse_us
                return mav.MAVLink_servo_output_raw_message(uptime_ms * 1_000 % 2**32, 0, *outputs)
            case mav.MAVLINK_MSG_ID_WIND if self.estimates_wind:
                return mav.MAVLink_wind_message(frame.wind.from_deg, frame.wind.speed_mps, 0)
            case mav.MAVLINK_MSG_ID_DISTANCE_SENSOR if pilot.range_m:
                most_cm, down = round(pilot.range_m * 100), mav.MAV_SENSOR_ROTATION_PITCH_270
                range_cm = min(most_cm, max(0, round(pilot.measured_range_m * 100)))
                return mav.MAVLink_distance_sensor_message(uptime_ms, 20, most_cm, range_cm, 0, 0, down, 0)
            case mav.MAVLINK_MSG_ID_HOME_POSITION:
                return mav.MAVLink_home_position_message(*self._place(pilot.home), 0, 0, 0, [1, 0, 0, 0], 0, 0, 0)
            case mav.MAVLINK_MSG_ID_VFR_HUD:
                return mav.MAVLink_vfr_hud_message(0, frame.speed_mps, 0, _HOVER_THROTTLE * pilot.flying, 0, 0)
            case mav.MAVLINK_MSG_ID_SYS_STATUS:
                enabled = _SENSORS & ~(mav.MAV_SYS_STATUS_SENSOR_MOTOR_OUTPUTS if self.safety_is_on else 0)
                healthy = _SENSORS & ~self.unhealthy & ~(0 if can_arm else mav.MAV_SYS_STATUS_PREARM_CHECK)
                return mav.MAVLink_sys_status_message(_SENSORS, enabled, healthy, 0, 65_535, -1, -1, *[0] * 6)
            case mav.MAVLINK_MSG_ID_GPS_RAW_INT:
                # Only the fix and the height are filled in.
                altitude_mm = round(frame.at.altitude_m * 1_000)
                return mav.MAVLink_gps_raw_int_message(0, self.gps_fix, 0, 0, altitude_mm, *[65_535] * 4, 255)
            case mav.MAVLINK_MSG_ID_SCALED_PRESSURE:
                altitude_m = pilot.estimate.altitude_m if self.stuck_barometer_m is None else self.stuck_barometer_m
                pressure_hpa = 1_013.25 * (1 - altitude_m / 44_330) ** 5.255
                return mav.MAVLink_scaled_pressure_message(uptime_ms, pressure_hpa, 0, 2_000)
            case mav.MAVLINK_MSG_ID_EKF_STATUS_REPORT:
                return mav.MAVLink_ekf_status_report_message(self.estimator_flags, *[0.1] * 4, 0)
            case mav.MAVLINK_MSG_ID_VIBRATION:
                return mav.MAVLink_vibration_message(0, *[self.vibration_mps2] * 3, 0, 0, 0)
            case mav.MAVLINK_MSG_ID_SIM_STATE:
                lat_e7, lon_e7, _ = self._place(frame.at)
                return mav.MAVLink_sim_state_message(*[0] * 15, frame.at.altitude_m, *[0] * 5, lat_e7, lon_e7)
        return None

    def _sink_cmps(self, uptime_ms: int) -> int:
        """The true mean since the last report."""
        (then_ms, then_m), now_m = self._last_place, self.pilot.airframe.at.altitude_m
        self._last_place = uptime_ms, now_m
        return max(-30_000, min(30_000, round(1e5 * (then_m - now_m) / max(uptime_ms - then_ms, 1)))) if then_ms else 0

    def _place(self, at: Waypoint) -> tuple[int, int, int]:
        position = self.origin.at(at.x_m, at.y_m)
        return round(position.lat_deg * 1e7), round(position.lon_deg * 1e7), round(at.altitude_m * 1_000)
