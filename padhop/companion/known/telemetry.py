"""The vehicle's state as its messages show it, and the age of each."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from mavlink_export.autopilots.base import ChargerReader, printable
from mavlink_export.codec import Message, mav
from mavlink_export.protocol.peer import Exchange
from padhop.companion.decisions.snapshot import Health, MotorStop, PackState, Snapshot, has_fix
from padhop.companion.known import uptime
from padhop.companion.known.ending import Ending
from padhop.companion.known.pack import Pack
from planner.model.geodesy import LatLon
from planner.model.vehicle import Vehicle

STREAMS_HZ = {
    mav.MAVLINK_MSG_ID_MISSION_CURRENT: 2,
    mav.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: 2,
    mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: 10,
    mav.MAVLINK_MSG_ID_BATTERY_STATUS: 2,
    mav.MAVLINK_MSG_ID_DISTANCE_SENSOR: 5,
    mav.MAVLINK_MSG_ID_ATTITUDE: 5,
    # These two together tell a landing from motors that are cut.
    mav.MAVLINK_MSG_ID_HEARTBEAT: 4,
    mav.MAVLINK_MSG_ID_VFR_HUD: 4,
    mav.MAVLINK_MSG_ID_GPS_RAW_INT: 4,
    mav.MAVLINK_MSG_ID_GPS2_RAW: 1,
    mav.MAVLINK_MSG_ID_SCALED_PRESSURE: 4,
    mav.MAVLINK_MSG_ID_SYS_STATUS: 2,
    mav.MAVLINK_MSG_ID_VIBRATION: 1,
    mav.MAVLINK_MSG_ID_ADSB_VEHICLE: 5,
}

# How long each report can be relied on.
_FRESH_S = {"rangefinder": 1.0, "lean": 1.0, "throttle": 4.0, "barometer": 1.0, "GPS_RAW_INT": 5.0, "GPS2_RAW": 5.0}
# No packet is later than this. A smaller step back in time has to show in more than this many positions in a row.
_LATEST_S, _MOST_LATE = 30.0, 3
_RESET_S = 5.0
_SAID_S = 40.0
_UNKNOWN_TOTAL = (0, 0xFFFF)


class Telemetry:
    """Values are None until heard. `time_s` is the vehicle's clock, carried on across reboots.

    Ages and counts are kept under these names: position, charger, and those in `_FRESH_S`.
    """

    def __init__(self, origin: LatLon, vehicle: Vehicle, read_charger: ChargerReader = lambda _: None) -> None:
        self.pack = Pack(vehicle)
        self.read_charger = read_charger
        self.time_s = 0.0
        self.reboots = 0
        self.counts: Counter[str] = Counter()
        self._complaints: dict[str, float] = {}
        self._origin = origin
        self._marked_wind: tuple[tuple[float, float], float] = ((0.0, 0.0), 0.0)
        self.uptime_s: float | None = None
        self.motor_stop: MotorStop | None = None
        """How the last flight ended, if that was seen."""
        self._climbed_m = 0.0
        self._late = 0
        """How many positions in a row have borne an earlier time."""
        self.forget()

    def forget(self) -> None:
        """Drop what may have gone stale while nothing was heard."""
        self._heard_s: dict[str, float] = {}
        self.armed: bool | None = None
        self.mode: int | None = None
        self.airborne: bool | None = None
        self.position_m: tuple[float, float] | None = None
        self.height_m = 0.0
        """Above home."""
        self.altitude_m = 0.0
        """Above sea level."""
        self.home_m: tuple[float, float] | None = None
        self.item: int | None = None
        self.item_since_s: float | None = None
        """When the current item began, if that was seen."""
        self.item_total: int | None = None
        """How many items the mission has, home left out."""
        self.charger_on: bool | None = None
        self.prearm_ok: bool | None = None
        self.wind_mps: tuple[float, float] | None = None
        """East and north."""
        self._readings: dict[str, float | None] = {}
        self._counted: dict[int, tuple[int, float]] = {}
        self._fixes: dict[str, int] = {}
        self._ending, self._armed_height_m = Ending(), 0.0

    def watch_the_charger(self, read_charger: ChargerReader) -> None:
        self.read_charger = read_charger

    def wait(self, condition: Callable[[], object], most_s: float) -> Exchange[bool]:
        """Whether the condition came true within this long on the vehicle's clock."""
        deadline_s = self.time_s + most_s
        while not condition():
            if self.time_s >= deadline_s:
                return False
            yield
        return True

    def age_s(self, name: str) -> float:
        return self.time_s - self._heard_s.get(name, -math.inf)

    @property
    def pack_age_s(self) -> float:
        return math.inf if self.pack.reading is None else self.time_s - self.pack.reading.time_s

    @property
    def steady_wind_s(self) -> float:
        """For how long the wind estimate has hardly changed."""
        return self.time_s - self._marked_wind[1]

    @property
    def ground_range_m(self) -> float | None:
        """The height above the ground, while a downward rangefinder sees it."""
        range_m = self._fresh("rangefinder")
        return None if range_m is None else range_m * abs(math.cos(math.radians(self._fresh("lean") or 0)))

    @property
    def gps_fix(self) -> int | None:
        """The GPS_FIX_TYPE of the better receiver."""
        return max((fix for name, fix in self._fixes.items() if self.age_s(name) <= _FRESH_S[name]), default=None)

    @property
    def on_item_s(self) -> float:
        """0 if the item began before it was first heard of."""
        return 0.0 if self.item_since_s is None else self.time_s - self.item_since_s

    def pack_state(self) -> PackState:
        pack = self.pack
        return PackState(
            reading=pack.reading,
            age_s=self.pack_age_s,
            voltage_v=pack.voltage_v,
            cells=pack.cells,
            charge_j=pack.charge_j,
            sure_j=pack.sure_j,
            full_j=pack.full_j,
            excused_j=pack.excused_j,
            has_charged=pack.refill is not None and pack.refill.has_charged,
        )

    def snapshot(self, health: Health) -> Snapshot:
        return Snapshot(
            time_s=self.time_s,
            armed=bool(self.armed),
            airborne=bool(self.airborne),
            position_m=self.position_m,
            height_m=self.height_m,
            altitude_m=self.altitude_m,
            climbed_m=self._climbed_m,
            home_m=self.home_m,
            item_total=self.item_total,
            charger_on=bool(self.charger_on),
            throttle=self._fresh("throttle"),
            flying_throttle=self._ending.flying_throttle,
            lean_deg=self._fresh("lean"),
            range_m=self.ground_range_m,
            gps_fix=self.gps_fix,
            gps_altitude_m=self._fresh("GPS_RAW_INT"),
            barometer_m=self._fresh("barometer"),
            prearm_ok=self.prearm_ok,
            said=self.said_lately(_SAID_S),
            missing=tuple(self.missing()),
            pack=self.pack_state(),
            health=health,
        )

    def missing(self) -> list[str]:
        """What we cannot supervise without, and have not heard."""
        needed = {
            "heartbeat": self.mode,
            "position": self.position_m,
            "landed state": self.airborne,
            "current mission item": self.item,
        }
        return [name for name, value in needed.items() if value is None]

    def said_lately(self, within_s: float) -> str:
        """The autopilot's recent warnings."""
        return "; ".join(text for text, at_s in self._complaints.items() if at_s >= self.time_s - within_s)

    def update(self, message: Message) -> None:
        match kind := message.get_type():
            case "GLOBAL_POSITION_INT":
                self._locate(message)
            case "HEARTBEAT":
                self._beat(bool(message.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED), message.custom_mode)
            case "BATTERY_STATUS" if self._is_on_time() and self._counts_on(message):
                self.pack.update(message, self.time_s, self.armed, bool(self.airborne))
            case "MISSION_CURRENT":
                if message.seq != self.item:
                    self.item, self.item_since_s = message.seq, None if self.item is None else self.time_s
                self.item_total = None if message.total in _UNKNOWN_TOTAL else message.total
                self._ending.note_item(message.seq)
            case "EXTENDED_SYS_STATE" if message.landed_state != mav.MAV_LANDED_STATE_UNDEFINED:
                self.airborne = message.landed_state != mav.MAV_LANDED_STATE_ON_GROUND
                if self.airborne and self.armed:
                    self._ending.note_flying()
            case "DISTANCE_SENSOR" if message.orientation == mav.MAV_SENSOR_ROTATION_PITCH_270:
                # A signal quality of 1 means no signal, and 0 that it is not known.
                sees = message.min_distance < message.current_distance < message.max_distance
                self._read(
                    "rangefinder", message.current_distance / 100 if sees and message.signal_quality != 1 else None
                )
            case "GPS_RAW_INT" | "GPS2_RAW":
                self._fixes[kind] = message.fix_type
                self._read(kind, message.alt / 1_000 if has_fix(message.fix_type, "3d") else None)
            case "SCALED_PRESSURE":
                self._read("barometer", _pressure_altitude_m(message.press_abs))
            case "HOME_POSITION" if is_a_place(message.latitude, message.longitude):
                self.home_m = self._origin.offset_m(LatLon(message.latitude / 1e7, message.longitude / 1e7))
            case "VFR_HUD":
                self._read("throttle", message.throttle / 100)
                if self.airborne:
                    self._ending.note_throttle(message.throttle / 100, self.time_s)
            case "ATTITUDE" if math.isfinite(message.roll + message.pitch):
                self._read("lean", math.degrees(math.acos(math.cos(message.roll) * math.cos(message.pitch))))
            case "SYS_STATUS":
                bit = mav.MAV_SYS_STATUS_PREARM_CHECK
                healthy = bool(message.onboard_control_sensors_health & bit)
                self.prearm_ok = healthy if healthy or message.onboard_control_sensors_enabled & bit else None
            case "WIND":
                bearing = math.radians(message.direction) if math.isfinite(message.direction) else math.nan
                self._blow(-message.speed * math.sin(bearing), -message.speed * math.cos(bearing))
            case "WIND_COV":
                self._blow(message.wind_y, message.wind_x)
            case "STATUSTEXT" if message.severity <= mav.MAV_SEVERITY_WARNING:
                text = printable(message.text)
                self._complaints = {said: at_s for said, at_s in self._complaints.items() if at_s > self.time_s - 120}
                self._complaints[text] = self.time_s
            case _:
                if (on := self.read_charger(message)) is not None:
                    self.charger_on = on
                    self._hear("charger")

    def _hear(self, name: str) -> None:
        self._heard_s[name] = self.time_s
        self.counts[name] += 1

    def _read(self, name: str, value: float | None) -> None:
        self._readings[name] = value
        self._hear(name)

    def _fresh(self, name: str) -> float | None:
        return self._readings.get(name) if self.age_s(name) <= _FRESH_S[name] else None

    def _beat(self, armed: bool, mode: int) -> None:
        if armed:
            self.motor_stop = None
        elif self._ending.has_flown:
            self.motor_stop = MotorStop(
                time_s=self.time_s,
                idle_s=self._ending.idle_s(self.time_s),
                impact_mps=self._ending.impact_mps(self.altitude_m),
                height_m=self._armed_height_m,
                position_m=self.position_m,
                item=self._ending.item,
                gps_fix=self.gps_fix,
            )
            self._ending = Ending()
        self.armed, self.mode, self._armed_height_m = armed, mode, self.height_m

    def _is_on_time(self) -> bool:
        """Only positions carry the clock. A report ahead of the first, or behind a late one, may be old."""
        return self.uptime_s is None or ("position" in self._heard_s and not self._late)

    def _counts_on(self, status: Message) -> bool:
        """In flight a count that has fallen is a late report, which would be counted twice. If that lasts, a reset."""
        highest_mah, heard_s = self._counted.get(status.id, (0, 0.0))
        if self.armed and status.current_consumed < highest_mah and self.time_s - heard_s < _RESET_S:
            return False
        self._counted[status.id] = status.current_consumed, self.time_s
        return True

    def _locate(self, message: Message) -> None:
        uptime_s = message.time_boot_ms / 1_000
        step_s = 0.0 if self.uptime_s is None else uptime.step_s(self.uptime_s, uptime_s)
        if step_s < 0:
            self._late += 1
            # A smaller step back is a burst of late packets, unless the clock is young or we have been out of touch.
            may_be_fresh = uptime_s < 2 * _LATEST_S or "position" not in self._heard_s
            is_a_run = step_s < -uptime.REBOOT_S and self._late > _MOST_LATE
            # An autopilot that has rebooted is not armed.
            if self.armed is not False or not (step_s < -_LATEST_S or (may_be_fresh and is_a_run)):
                return
            self.reboots += 1
            self.pack.rebooted()
            self.motor_stop = self.motor_stop and replace(self.motor_stop, height_m=None)
            step_s = uptime_s
        self.uptime_s, self._late = uptime_s, 0
        self.time_s += step_s
        self._climbed_m -= message.vz / 100 * step_s
        self._hear("position")
        if is_a_place(message.lat, message.lon):
            self.position_m = self._origin.offset_m(LatLon(message.lat / 1e7, message.lon / 1e7))
            self.height_m, self.altitude_m = message.relative_alt / 1_000, message.alt / 1_000
            if self.armed:
                self._ending.note_motion(self.altitude_m, math.hypot(message.vx, message.vy, max(message.vz, 0)) / 100)

    def _blow(self, east_mps: float, north_mps: float) -> None:
        # An estimator that is switched off has never reported anything but zero.
        speed_mps = math.hypot(east_mps, north_mps)
        if speed_mps < 100 and (speed_mps > 0 or self.wind_mps is not None):
            self.wind_mps = (east_mps, north_mps)
            if self.airborne or math.dist(self.wind_mps, self._marked_wind[0]) > 0.5:
                self._marked_wind = self.wind_mps, self.time_s


def is_a_place(lat_e7: int, lon_e7: int) -> bool:
    """Before its first fix an autopilot sends zeros."""
    return bool(lat_e7 or lon_e7) and abs(lat_e7) <= 90e7 and abs(lon_e7) <= 180e7


def _pressure_altitude_m(pressure_hpa: float) -> float | None:
    """By the standard atmosphere."""
    return 44_330 * (1 - (pressure_hpa / 1_013.25) ** 0.1903) if pressure_hpa > 0 else None
