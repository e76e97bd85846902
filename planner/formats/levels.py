"""A table of the levels that sensors have reported."""

import csv
import io
import logging
import math
import os
from datetime import datetime

from planner.errors import InputError, listed
from planner.files import PathLike, read_bytes
from planner.formats.text import decode_text
from planner.model.network import Network
from planner.scheduling.levels import Level, Reading, levels_from

_log = logging.getLogger(__name__)

_HEADINGS = {
    "id": ("id", "sensor", "sensorid", "name"),
    "level": ("level", "share", "percent", "levelpercent"),
    "time": ("time", "timestamp", "datetime", "date", "unixs"),
    "hours": ("hours", "hourssincecharge"),
}
_YEAR_2200_S = 7.26e9


def read_levels(path: PathLike, network: Network) -> dict[str, Level]:
    """Read reported levels. Two of one sensor, or one with the hours since it was charged, give its drain.

    Args:
        path: A CSV file with the columns `id` and `level`, and perhaps `time` and `hours`.
        network: Rows of other sensors are left out, with a warning.
    """
    return levels_from(read_readings(path, network))


def read_readings(path: PathLike, network: Network) -> list[Reading]:
    text = decode_text(read_bytes(path, 64 * 2**20), str(path)).lstrip()
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    readings: list[Reading] = []
    try:
        written_s = os.stat(path).st_mtime  # noqa: PTH116
        titles = ["".join(filter(str.isalnum, cell.lower().replace("%", "percent"))) for cell in next(reader, [])]
        columns = _columns(titles)
        for cells in filter(lambda cells: any(map(str.strip, cells)), reader):
            if any(map(str.strip, cells[len(titles) :])):
                raise InputError("the row has more cells than the first; a decimal comma needs quotes")
            row = {role: cells[at].strip() if at < len(cells) else "" for role, at in columns.items()}
            readings += _readings(row, "percent" in titles[columns["level"]], written_s)
    except (InputError, csv.Error, OSError) as error:
        raise InputError(f"{path}, line {max(1, reader.line_num)}: {error}") from error
    sensors = {site.id for site in network.sensors}
    if strangers := sorted({reading.sensor for reading in readings} - sensors):
        message = f"{path} has levels of {listed(strangers)}, and the network has no such sensor"
        if all(reading.sensor not in sensors for reading in readings):
            raise InputError(message)
        _log.warning("%s; they are left out", message)
    return [reading for reading in readings if reading.sensor in sensors]


def _columns(titles: list[str]) -> dict[str, int]:
    found = {role: [at for at, title in enumerate(titles) if title in names] for role, names in _HEADINGS.items()}
    if not found["id"] or not found["level"] or any(len(places) > 1 for places in found.values()):
        raise InputError("the first row must name the columns id and level, and perhaps time and hours, once each")
    return {role: places[0] for role, places in found.items() if places}


def _readings(row: dict[str, str], in_percent: bool, written_s: float) -> list[Reading]:
    """A row without a level has nothing to report."""
    if not row["level"]:
        return []
    share = _number(row["level"].removesuffix("%")) / (100 if in_percent or row["level"].endswith("%") else 1)
    if not 0 <= share <= 1:
        raise InputError(f"the level is {row['level'][:20]!r}, but must be from 0 to 1, or a percentage such as 45%")
    reading = Reading(row["id"], _unix_s(row["time"]) if "time" in row else written_s, share)
    if not row.get("hours"):
        return [reading]
    if not 0 <= (hours := _number(row["hours"])) <= 1e5:
        raise InputError(f"hours is {row['hours'][:20]!r}, but must be the hours since the sensor was charged")
    return [Reading(row["id"], reading.unix_s - 3_600 * hours, 1.0), reading]


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan


def _unix_s(text: str) -> float:
    try:
        unix_s = datetime.fromisoformat(text).timestamp() if math.isnan(_number(text)) else _number(text)
    except (ValueError, OverflowError, OSError):
        unix_s = math.nan
    if not 0 <= unix_s < _YEAR_2200_S:
        raise InputError(f"the time is {text[:30]!r}, but must be such as 2027-03-01T06:00Z, or seconds since 1970")
    return unix_s
