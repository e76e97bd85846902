"""Readings from a telemetry log, ours or a ground station's."""

import logging
import math

from mavlink_export.autopilots import MULTICOPTERS
from mavlink_export.codec import Message, enum_name, mav
from mavlink_export.link.tlog import read_tlog
from padhop.companion.known.monitors import UNKNOWN_MV, PackReading, reading_of
from padhop.companion.known.uptime import REBOOT_S, step_s
from padhop.logs.readings import Fix, Readings, wait_of_item_s
from planner.errors import InputError, listed

_log = logging.getLogger(__name__)

# padhop would not fly the last two, but their logs fit the same model.
_CAN_HOVER = MULTICOPTERS | {mav.MAV_TYPE_GENERIC, mav.MAV_TYPE_HELICOPTER}


def tlog_readings(data: bytes) -> list[Readings]:
    """One Readings for each boot of the first autopilot that is heard."""
    source, boots, others = None, [_Boot()], set[str]()
    for message in read_tlog(data):
        kind, sender = message.get_type(), (message.get_srcSystem(), message.get_srcComponent())
        if source is None and kind == "HEARTBEAT" and message.autopilot != mav.MAV_AUTOPILOT_INVALID:
            if message.type not in _CAN_HOVER:
                raise InputError(f"it comes from a {enum_name('MAV_TYPE', message.type)}, not from a multicopter")
            source = sender
        if kind in ("MISSION_ITEM_INT", "MISSION_ITEM"):
            if source is not None and source[0] in (sender[0], message.target_system) and not message.mission_type:
                boots[-1].waits_s[message.seq] = wait_of_item_s(message.command, message.param1)
        elif sender == source:
            if kind == "GLOBAL_POSITION_INT" and boots[-1].ends_at(message.time_boot_ms / 1_000):
                boots.append(_Boot())
            boots[-1].take(message)
        elif kind == "GLOBAL_POSITION_INT" and source is not None and sender[0] != source[0]:
            others.add(str(sender[0]))
    if source is None:
        raise InputError("it is not a .tlog with an autopilot's heartbeat, an ArduPilot .bin, a PX4 .ulg or a CSV log")
    if others:
        _log.warning("the log also has system %s; only system %d was read", listed(sorted(others)), source[0])
    return [boot.readings() for boot in boots]


class _Boot:
    """Few messages carry the vehicle's clock, so each is dated by the last position."""

    def __init__(self) -> None:
        self.time_s = 0.0
        self.waits_s: dict[int, float] = {}
        self._item: int | None = None
        self._best = Readings()
        # What ground stations ask for by default, for a log without the better messages.
        self._fallback = Readings()

    def readings(self) -> Readings:
        best, fallback = self._best, self._fallback
        battery, airborne = best.battery or fallback.battery, best.airborne or fallback.airborne
        return Readings(best.fixes, battery, airborne, best.wind_mps, best.items)

    def ends_at(self, uptime_s: float) -> bool:
        """Whether the clock shows a reboot, and has not just wrapped."""
        return bool(self._best.fixes) and step_s(self.time_s, uptime_s) < -REBOOT_S

    def take(self, message: Message) -> None:
        kind, best, now_s = message.get_type(), self._best, self.time_s
        if kind == "GLOBAL_POSITION_INT":
            uptime_s = message.time_boot_ms / 1_000
            at_s = round(now_s + step_s(now_s, uptime_s), 3) if best.fixes else uptime_s
            self.time_s = max(now_s, at_s)
            best.fixes.append(Fix(at_s, message.lat / 1e7, message.lon / 1e7, message.alt / 1_000))
        elif not best.fixes:
            return
        elif kind == "BATTERY_STATUS":
            best.add_battery(reading_of(message, now_s))
        elif kind == "SYS_STATUS":
            self._fallback.add_battery(
                PackReading(
                    now_s,
                    (0,),
                    message.voltage_battery % UNKNOWN_MV / 1_000 or None,
                    message.current_battery / 100 if message.current_battery >= 0 else None,
                    share=message.battery_remaining / 100 if message.battery_remaining >= 0 else None,
                )
            )
        elif kind == "EXTENDED_SYS_STATE" and message.landed_state != mav.MAV_LANDED_STATE_UNDEFINED:
            best.airborne.append((now_s, message.landed_state != mav.MAV_LANDED_STATE_ON_GROUND))
        elif kind == "HEARTBEAT":
            # ArduCopter reports STANDBY whenever it has landed, armed or not.
            armed = bool(message.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED)
            self._fallback.airborne.append((now_s, armed and message.system_status != mav.MAV_STATE_STANDBY))
        elif kind == "MISSION_CURRENT" and message.seq != self._item:
            self._item = message.seq
            best.items.append((now_s, self.waits_s.get(message.seq, 0.0)))
        elif kind == "WIND" and math.isfinite(message.direction):
            bearing = math.radians(message.direction)
            best.wind_mps.append((now_s, -message.speed * math.sin(bearing), -message.speed * math.cos(bearing)))
        elif kind == "WIND_COV":
            best.wind_mps.append((now_s, message.wind_y, message.wind_x))
