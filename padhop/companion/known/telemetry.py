"""The vehicle's state as its messages show it, and the age of each."""

import math
from collections import Counter
from collections.abc import Callable

from mavlink_export.autopilots.base import ChargerReader
from mavlink_export.codec import Message, mav
from mavlink_export.protocol.peer import Exchange
from padhop.companion.known.pack import Pack
from planner.model.geodesy import LatLon
from planner.model.vehicle import Vehicle

STREAMS_HZ = {
    mav.MAVLINK_MSG_ID_MISSION_CURRENT: 2,
    mav.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: 2,
    mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: 10,
    mav.MAVLINK_MSG_ID_BATTERY_STATUS: 2,
    mav.MAVLINK_MSG_ID_DISTANCE_SENSOR: 5,
}

# A clock that steps back further than a reordered packet could explain has been restarted.
REBOOT_S = 3.0
_RANGE_FRESH_S = 1.0
_UNKNOWN_TOTAL = (0, 0xFFFF)


class Telemetry:
    """Values are None until heard. `time_s` is the vehicle's clock, carried on across reboots.

    Ages and counts are kept under these names: position, charger, rangefinder, throttle.
    """

    def __init__(self, origin: LatLon, vehicle: Vehicle) -> None:
        self.pack = Pack(vehicle)
        self.read_charger: ChargerReader = lambda _: None
        self.time_s = 0.0
        self.reboots = self.joins = 0
        self.counts: Counter[str] = Counter()
        self._complaints: dict[str, float] = {}
        self._origin = origin
        self._marked_wind: tuple[tuple[float, float], float] = ((0.0, 0.0), 0.0)
        self.uptime_s: float | None = None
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
        self.home_m: tuple[float, float] | None = None
        self.item: int | None = None
        self.item_since_s: float | None = None
        """When the current item began, if that was seen."""
        self.item_total: int | None = None
        """How many items the mission has, home left out."""
        self.charger_on: bool | None = None
        self.throttle: float | None = None
        self.prearm_ok: bool | None = None
        self.wind_mps: tuple[float, float] | None = None
        """East and north."""
        self._range_m: float | None = None

    def note_join(self) -> None:
        self.joins += 1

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
        return self._range_m if self.age_s("rangefinder") <= _RANGE_FRESH_S else None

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
        match message.get_type():
            case "GLOBAL_POSITION_INT":
                self._locate(message)
            case "HEARTBEAT":
                self.armed, self.mode = bool(message.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED), message.custom_mode
            case "BATTERY_STATUS" if self._is_on_time():
                self.pack.update(message, self.time_s, self.armed, bool(self.airborne))
            case "MISSION_CURRENT":
                if message.seq != self.item:
                    self.item, self.item_since_s = message.seq, None if self.item is None else self.time_s
                self.item_total = None if message.total in _UNKNOWN_TOTAL else message.total
            case "EXTENDED_SYS_STATE" if message.landed_state != mav.MAV_LANDED_STATE_UNDEFINED:
                self.airborne = message.landed_state != mav.MAV_LANDED_STATE_ON_GROUND
            case "DISTANCE_SENSOR" if message.orientation == mav.MAV_SENSOR_ROTATION_PITCH_270:
                # A signal quality of 1 means no signal, and 0 that it is not known.
                sees = message.min_distance < message.current_distance < message.max_distance
                self._range_m = message.current_distance / 100 if sees and message.signal_quality != 1 else None
                self._hear("rangefinder")
            case "HOME_POSITION" if is_a_place(message.latitude, message.longitude):
                self.home_m = self._origin.offset_m(LatLon(message.latitude / 1e7, message.longitude / 1e7))
            case "VFR_HUD":
                self.throttle = message.throttle / 100
                self._hear("throttle")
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
                text = "".join(filter(str.isprintable, message.text)).strip()
                self._complaints = {said: at_s for said, at_s in self._complaints.items() if at_s > self.time_s - 120}
                self._complaints[text] = self.time_s
            case _:
                if (on := self.read_charger(message)) is not None:
                    self.charger_on = on
                    self._hear("charger")

    def _hear(self, name: str) -> None:
        self._heard_s[name] = self.time_s
        self.counts[name] += 1

    def _is_on_time(self) -> bool:
        """Only positions carry the clock. After a silence, a report ahead of one could be from another boot."""
        return self.uptime_s is None or "position" in self._heard_s

    def _locate(self, message: Message) -> None:
        uptime_s = message.time_boot_ms / 1_000
        step_s = 0.0 if self.uptime_s is None else uptime_s - self.uptime_s
        if step_s < -REBOOT_S:
            self.reboots += 1
            self.pack.rebooted()
            step_s = uptime_s
        elif step_s < 0:
            return
        self.uptime_s = uptime_s
        self.time_s += step_s
        self._hear("position")
        if is_a_place(message.lat, message.lon):
            self.position_m = self._origin.offset_m(LatLon(message.lat / 1e7, message.lon / 1e7))
            self.height_m = message.relative_alt / 1_000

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
