"""The autopilot's latest reports of its own health, and of other aircraft."""

import math
from collections.abc import Mapping
from dataclasses import replace

from mavlink_export.autopilots.base import Autopilot, printable
from mavlink_export.codec import Message, mav
from padhop.companion.decisions.snapshot import Aircraft, Health
from planner.model.geodesy import LatLon

_TRAFFIC_FRESH_S = 10.0
_ON_THE_SURFACE = (
    mav.ADSB_EMITTER_TYPE_EMERGENCY_SURFACE,
    mav.ADSB_EMITTER_TYPE_SERVICE_SURFACE,
    mav.ADSB_EMITTER_TYPE_POINT_OBSTACLE,
)
# A motor within this of its limit has no thrust to spare.
_SATURATED_US = 10
# ArduPilot's flags are MAVLink's common ones up to here. It has one of its own for a GPS glitch.
_COMMON_FLAGS, _ARDUPILOT_GLITCH = 0x3FF, 1 << 15


class HealthReports:
    def __init__(self, autopilot: Autopilot, origin: LatLon) -> None:
        self._autopilot, self._origin = autopilot, origin
        self._motor_limits_us: Mapping[tuple[int, int], float] = {}
        self._complaints: list[str] = []
        self.forget()

    def forget(self) -> None:
        self._health = Health()
        self._clips: int | None = None
        self._saturated: dict[int, set[int]] = {}
        self._traffic: dict[int, tuple[float, Message]] = {}
        self._collision_s = -math.inf

    def watch_motors(self, limits_us: Mapping[tuple[int, int], float]) -> None:
        self._motor_limits_us = limits_us

    def take_complaints(self) -> list[str]:
        """The critical messages since this was last called, less the harmless ones."""
        complaints, self._complaints = self._complaints, []
        return complaints

    def update(self, message: Message, time_s: float) -> None:
        match message.get_type():
            case "HEARTBEAT":
                state = None if message.system_status in self._autopilot.harmless_states else message.system_status
                if state != self._health.state:
                    self._health = replace(self._health, state=state)
            case "SYS_STATUS":
                present, enabled = message.onboard_control_sensors_present, message.onboard_control_sensors_enabled
                self._health = replace(
                    self._health,
                    unhealthy=enabled & ~message.onboard_control_sensors_health,
                    has_heard_a_transmitter=bool(present & mav.MAV_SYS_STATUS_SENSOR_RC_RECEIVER),
                    safety_is_on=bool(present & ~enabled & mav.MAV_SYS_STATUS_SENSOR_MOTOR_OUTPUTS),
                )
            case "EKF_STATUS_REPORT":
                glitch = mav.ESTIMATOR_GPS_GLITCH if message.flags & _ARDUPILOT_GLITCH else 0
                ratios = (message.velocity_variance, message.pos_horiz_variance, message.pos_vert_variance)
                self._estimate(message.flags & _COMMON_FLAGS | glitch, *ratios, message.compass_variance)
            case "ESTIMATOR_STATUS":
                ratios = (message.vel_ratio, message.pos_horiz_ratio, message.pos_vert_ratio)
                self._estimate(message.flags, *ratios, message.mag_ratio)
            case "VIBRATION":
                clips, before = message.clipping_0 + message.clipping_1 + message.clipping_2, self._clips
                level = max(message.vibration_x, message.vibration_y, message.vibration_z)
                self._clips, is_clipping = clips, before is not None and clips > before
                self._health = replace(
                    self._health, vibration=level / self._autopilot.heavy_vibration, is_clipping=is_clipping
                )
            case "SERVO_OUTPUT_RAW":
                self._saturated[message.port] = {
                    pin
                    for (port, pin), limit_us in self._motor_limits_us.items()
                    if port == message.port and getattr(message, f"servo{pin}_raw") >= limit_us - _SATURATED_US
                }
            case "ADSB_VEHICLE" if message.flags & mav.ADSB_FLAGS_VALID_COORDS:
                if message.emitter_type not in _ON_THE_SURFACE and abs(message.lat) <= 90e7:
                    self._traffic[message.ICAO_address] = time_s - message.tslc, message
            case "COLLISION" if message.threat_level != mav.MAV_COLLISION_THREAT_LEVEL_NONE:
                self._collision_s = time_s
            case "STATUSTEXT" | "EVENT":
                if (complaint := self._autopilot.complaint(message)) is not None:
                    self._complaints.append(complaint)

    def health(self, time_s: float, position_m: tuple[float, float] | None, altitude_m: float) -> Health:
        """`altitude_m` is the vehicle's, above sea level."""
        self._traffic = {key: seen for key, seen in self._traffic.items() if time_s - seen[0] < _TRAFFIC_FRESH_S}
        reports = () if position_m is None else self._traffic.values()
        return replace(
            self._health,
            saturated=tuple(sorted(set().union(*self._saturated.values()))),
            traffic=tuple(self._aircraft(report, position_m or (0, 0), altitude_m) for _, report in reports),
            has_a_collision_warning=time_s - self._collision_s < _TRAFFIC_FRESH_S,
        )

    def _estimate(self, flags: int, *ratios: float) -> None:
        # PX4 gives NaN for a sensor that it does not use.
        worst = max((ratio for ratio in ratios if not math.isnan(ratio)), default=0.0)
        self._health = replace(self._health, estimator_flags=flags, estimator_ratio=worst)

    def _aircraft(self, report: Message, position_m: tuple[float, float], altitude_m: float) -> Aircraft:
        """One that does not give its height is taken to be at ours."""
        east_m, north_m = self._origin.offset_m(LatLon(report.lat / 1e7, (report.lon / 1e7 + 180) % 360 - 180))
        has_height = report.flags & mav.ADSB_FLAGS_VALID_ALTITUDE
        moving = mav.ADSB_FLAGS_VALID_HEADING | mav.ADSB_FLAGS_VALID_VELOCITY
        speed_mps = report.hor_velocity / 100 if report.flags & moving == moving else 0.0
        heading = math.radians(report.heading / 100)
        up_m, climb_mps = (report.altitude / 1_000 - altitude_m, report.ver_velocity / 100) if has_height else (0, 0)
        return Aircraft(
            name=printable(report.callsign) or f"{report.ICAO_address:06X}",
            offset_m=(east_m - position_m[0], north_m - position_m[1], up_m),
            velocity_mps=(speed_mps * math.sin(heading), speed_mps * math.cos(heading), climb_mps),
        )
