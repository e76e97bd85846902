"""Readings from ArduPilot's own log, a `.bin`."""

import struct
from collections.abc import Iterator

from mavlink_export.codec import Message, mav
from padhop.companion.known.monitors import PackReading
from padhop.logs.readings import Fix, Readings, wait_of_item_s
from planner.errors import InputError

MAGIC = b"\xa3\x95\x80"

_HEAD = MAGIC[:2]
_FORMAT = struct.Struct("<BB4s16s64s")
# Whether each of these events leaves the vehicle in the air: disarmed, land complete, not landed.
_AIRBORNE_AFTER = {11: False, 18: False, 28: True}
_OTHER_FIRMWARE = ("ArduPlane", "ArduRover", "ArduSub", "AntennaTracker", "Blimp")
# Since 4.6 an item is logged as MISE when it starts; CMD did that too before.
_KINDS = {"POS", "BAT", "EV", "XKF2", "CMD", "MISE", "MSG"}
_CLOCKS = {"TimeUS": 1e-6, "T": 1e-3, "TimeMS": 1e-3}
_FIX_3D = 3
_WAITS = (mav.MAV_CMD_NAV_LOITER_TIME, mav.MAV_CMD_NAV_DELAY)
# What older firmware has in place of BAT, XKF2 and POS.
_OLDER_KINDS = {"CURR", "NKF2", "GPS"}


def dataflash_readings(data: bytes) -> Readings:
    readings, backup_fixes, time_s = (
        Readings(sources=("POS or GPS record", "EV record of a lift-off")),
        list[Fix](),
        0.0,
    )
    last_item, was_waiting = 0, False
    for message in _messages(data):
        # Before 2015 the clock was in milliseconds, GPS called it T, and an event had none.
        clock = next((name for name in _CLOCKS if name in message.fmt.colhash), None)
        time_s = time_s if clock is None else getattr(message, clock) * _CLOCKS[clock]
        if (number := getattr(message, "CNum", None)) is not None:
            # A busy autopilot drops records. Without that of the next item, a wait is taken to end when it was due.
            if was_waiting and number > last_item + 1:
                readings.items.append((sum(readings.items[-1]), 0.0))
            last_item, was_waiting = number, message.CId in _WAITS
        try:
            _take(readings, backup_fixes, message, time_s)
        except AttributeError as error:
            raise InputError(f"its {message.get_type()} records have no field {error}") from error
    readings.fixes.extend(() if readings.fixes else backup_fixes)
    # It logs only changes, and starts on the ground.
    readings.airborne[:0] = [(max(0.0, time_s - 0.001), False) for time_s, _ in readings.airborne[:1]]
    return readings


def _messages(data: bytes) -> Iterator[Message]:
    """pymavlink decodes the records. We find them, because its index gives up or ends the process on damage."""
    from pymavlink.DFReader import DFFormat, DFMessage, null_term

    lengths, formats = {MAGIC[2]: 3 + _FORMAT.size}, {}
    at = 0
    while 0 <= at < len(data) - 3:
        kind = data[at + 2]
        end = at + lengths.get(kind, 0)
        # Records have no checksum, so believe only one that ends where another starts.
        if end == at or not (end == len(data) or data.startswith(_HEAD, end)):
            at = data.find(_HEAD, at + 1)
            continue
        if kind == MAGIC[2]:
            number, length, *texts = _FORMAT.unpack_from(data, at + 3)
            name, letters, columns = map(null_term, texts)
            if length >= 3 and number not in lengths:
                lengths[number] = length
                if name in _KINDS | _OLDER_KINDS:
                    formats[number] = DFFormat(number, name, length, letters, columns)
        elif kind in formats:
            yield DFMessage(
                formats[kind], list(struct.unpack(formats[kind].msg_struct, data[at + 3 : end])), True, None
            )
        at = end


def _take(readings: Readings, backup_fixes: list[Fix], message: Message, time_s: float) -> None:
    match message.get_type():
        case "POS":
            readings.fixes.append(Fix(time_s, message.Lat, message.Lng, message.Alt))
        case "GPS" if not readings.fixes and getattr(message, "I", 0) == 0 and message.Status >= _FIX_3D:
            backup_fixes.append(Fix(time_s, message.Lat, message.Lng, message.Alt))
        case "BAT" | "CURR":
            readings.add_battery(_battery(message, time_s))
        case "EV" if message.Id in _AIRBORNE_AFTER:
            readings.airborne.append((time_s, _AIRBORNE_AFTER[message.Id]))
        case "XKF2" | "NKF2" if getattr(message, "C", 0) == 0:
            readings.wind_mps.append((time_s, message.VWE, message.VWN))
        case "CMD" | "MISE" if message.CId < mav.MAV_CMD_NAV_LAST:
            readings.items.append((time_s, wait_of_item_s(message.CId, message.Prm1)))
        case "MSG" if str(message.Message).startswith(_OTHER_FIRMWARE):
            firmware = next(name for name in _OTHER_FIRMWARE if message.Message.startswith(name))
            raise InputError(f"it comes from {firmware}, not from a multicopter")


def _battery(message: Message, time_s: float) -> PackReading:
    """The count of energy came in 2017, and the percentage later. At first volts and amperes were in hundredths."""
    volts, amperes = (value / 100 if isinstance(value, int) else value for value in (message.Volt, message.Curr))
    used_wh, percent = getattr(message, "EnrgTot", None), getattr(message, "RemPct", None)
    return PackReading(
        time_s,
        (getattr(message, "Inst", getattr(message, "Instance", 0)),),
        volts,
        amperes,
        counter_j=None if used_wh is None else used_wh * 3_600,
        counter_mah=getattr(message, "CurrTot", None),
        share=None if percent is None else percent / 100,
        gauged=percent is not None,
    )
