"""The built-in vehicle's telemetry."""

from dataclasses import dataclass

from mavlink_export.codec import Message, mav
from mavlink_export.protocol.transfer import Store
from padhop.simulators.builtin.monitor import Monitor
from padhop.simulators.builtin.pilot import Pilot
from planner.model.geodesy import LatLon
from planner.model.paths import Waypoint

_HOVER_THROTTLE = 35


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

    def report(self, message_id: int, uptime_ms: int, can_arm: bool) -> list[Message]:
        if message_id in self.lacks:
            return []
        if message_id == mav.MAVLINK_MSG_ID_BATTERY_STATUS:
            return self.monitor.reports()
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
                return mav.MAVLink_global_position_int_message(uptime_ms, *place, height_mm, 0, 0, 0, 65_535)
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
                outputs = [pulse_us * (number == vehicle.channel) for number in range(1, 17)]
                return mav.MAVLink_servo_output_raw_message(uptime_ms * 1_000 % 2**32, 0, *outputs)
            case mav.MAVLINK_MSG_ID_WIND if self.estimates_wind:
                return mav.MAVLink_wind_message(frame.wind.from_deg, frame.wind.speed_mps, 0)
            case mav.MAVLINK_MSG_ID_DISTANCE_SENSOR if pilot.range_m:
                most_cm, down = round(pilot.range_m * 100), mav.MAV_SENSOR_ROTATION_PITCH_270
                range_cm = min(most_cm, max(0, round(pilot.above_ground_m * 100)))
                return mav.MAVLink_distance_sensor_message(uptime_ms, 20, most_cm, range_cm, 0, 0, down, 0)
            case mav.MAVLINK_MSG_ID_HOME_POSITION:
                return mav.MAVLink_home_position_message(*self._place(pilot.home), 0, 0, 0, [1, 0, 0, 0], 0, 0, 0)
            case mav.MAVLINK_MSG_ID_VFR_HUD:
                return mav.MAVLink_vfr_hud_message(0, frame.speed_mps, 0, _HOVER_THROTTLE * pilot.flying, 0, 0)
            case mav.MAVLINK_MSG_ID_SYS_STATUS:
                bit = mav.MAV_SYS_STATUS_PREARM_CHECK
                return mav.MAVLink_sys_status_message(bit, bit, bit * can_arm, 0, 65_535, -1, -1, *[0] * 6)
            case mav.MAVLINK_MSG_ID_SIM_STATE:
                lat_e7, lon_e7, _ = self._place(frame.at)
                return mav.MAVLink_sim_state_message(*[0] * 15, frame.at.altitude_m, *[0] * 5, lat_e7, lon_e7)
        return None

    def _place(self, at: Waypoint) -> tuple[int, int, int]:
        position = self.origin.at(at.x_m, at.y_m)
        return round(position.lat_deg * 1e7), round(position.lon_deg * 1e7), round(at.altitude_m * 1_000)
