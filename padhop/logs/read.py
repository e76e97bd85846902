"""Opening a log of any format."""

import contextlib
import io

from padhop.logs import dataflash, ulog
from padhop.logs.csv_log import csv_readings
from padhop.logs.readings import Readings
from padhop.logs.tlog import tlog_readings
from planner.errors import InputError, PadhopError
from planner.files import PathLike, read_bytes
from planner.formats.documents import ZIP_MAGIC, first_characters

MAX_LOG_BYTES = 2**31
OWN_LOGS = (ulog.MAGIC, dataflash.MAGIC)
"""How the logs begin that an autopilot writes itself."""
_TEXT_LOG = b"FMT,"
# A telemetry log is full of control characters, and text in any encoding has next to none.
_MOST_CONTROLS = 0.02


def read_log(path: PathLike) -> list[Readings]:
    """One Readings for each boot in a `.tlog`, `.bin`, `.ulg` or CSV log. The format is told from the content."""
    data = read_bytes(path, MAX_LOG_BYTES)
    return csv_readings(data, str(path)) if _is_a_table(data) else readings_in(data, path)


def readings_in(data: bytes, path: PathLike) -> list[Readings]:
    try:
        if data.startswith(_TEXT_LOG):
            raise InputError(
                "it is an ArduPilot log as text, which padhop does not read; give the .bin that it came from"
            )
        if data.startswith((b"\x1f\x8b\x08", ZIP_MAGIC)):
            raise InputError("it is an archive; unpack it, and give the log inside")
        return [_own_log(data)] if data.startswith(OWN_LOGS) else tlog_readings(data)
    except InputError as error:
        raise InputError(f"cannot use {path}: {error}") from error


def _is_a_table(data: bytes) -> bool:
    head = first_characters(data)
    controls = sum(byte < ord(" ") and byte not in b"\t\r\n" for byte in head)
    return controls < _MOST_CONTROLS * len(head) and not data.startswith((_TEXT_LOG, *OWN_LOGS))


def _own_log(data: bytes) -> Readings:
    reader = ulog.ulog_readings if data.startswith(ulog.MAGIC) else dataflash.dataflash_readings
    # Both libraries print what they skip, and raise whatever their parsing happens to run into.
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            return reader(data)
    except PadhopError:
        raise
    except Exception as error:
        raise InputError(
            f"it is damaged or too old to read ({type(error).__name__}); download it from the vehicle again"
        ) from error
