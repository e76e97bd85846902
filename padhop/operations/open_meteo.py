"""Reads a file in Open-Meteo's hourly JSON, which something else keeps fresh."""

import math
from collections.abc import Callable, Mapping
from datetime import datetime, timedelta, timezone
from pathlib import Path

import msgspec

from padhop.operations.forecast import Forecast, ForecastHour
from padhop.units import distance, duration
from planner.errors import InputError
from planner.files import PathLike, read_bytes
from planner.formats.documents import parse_json
from planner.formats.typed import Finite, convert
from planner.model.geodesy import LatLon
from planner.model.network import Network

STALE_S = 6 * 3_600
# Open-Meteo answers for the centre of a model's cell, and the coarsest cells are about 30 km wide.
_FARTHEST_M = 50_000
_MOST_BYTES = 8 * 2**20

_SPEEDS = {"km/h": (1 / 3.6, 0), "m/s": (1, 0), "mp/h": (0.44704, 0), "mph": (0.44704, 0), "kn": (1_852 / 3_600, 0)}
# In the order of ForecastHour: each unit's factor and offset, and the values that can be real.
_VARIABLES: dict[str, tuple[Mapping[str, tuple[float, float]], float, float]] = {
    "wind_speed_10m": (_SPEEDS, 0, 150),
    "wind_direction_10m": ({"°": (1, 0)}, 0, 360),
    "wind_gusts_10m": (_SPEEDS, 0, 150),
    "precipitation": ({"mm": (1, 0), "inch": (25.4, 0)}, 0, 1_000),
    "temperature_2m": ({"°C": (1, 0), "°F": (5 / 9, -160 / 9)}, -100, 70),
}


class _Response(msgspec.Struct):
    hourly: dict[str, list[Finite | str | None]]
    hourly_units: dict[str, str]
    utc_offset_seconds: int | None = None
    latitude: Finite | None = None
    longitude: Finite | None = None


class ForecastFile:
    """Calling it gives the forecast, or raises an InputError that says why there is none to trust.

    The JSON does not say when it was made, so its age is that of the file, by `clock`.
    """

    def __init__(self, path: PathLike, network: Network, clock: Callable[[], float]) -> None:
        self._path, self._network, self._clock = Path(path), network, clock
        self._last: tuple[object, Forecast] | None = None

    def __call__(self) -> Forecast:
        try:
            found = self._path.stat()
        except OSError as error:
            raise InputError(f"cannot read the forecast {self._path}: {error.strerror}") from error
        if not self._path.is_file():
            raise InputError(f"the forecast {self._path} is not a file")
        if (age_s := self._clock() - found.st_mtime) > STALE_S:
            raise InputError(f"the forecast {self._path} is stale: it is more than {duration(STALE_S)} old")
        if age_s < -3_600:
            raise InputError(f"the forecast {self._path} is dated in the future; check the clock")
        version = (found.st_mtime_ns, found.st_size, found.st_ino)
        if self._last is None or self._last[0] != version:
            self._last = version, read_forecast(self._path, self._network)
        return self._last[1]


def read_forecast(path: PathLike, network: Network) -> Forecast:
    document = parse_json(read_bytes(path, _MOST_BYTES), str(path))
    try:
        if isinstance(document, dict) and document.get("error"):
            raise InputError(f"it holds an error from Open-Meteo: {str(document.get('reason'))[:120]!r}")
        if isinstance(document, list) and len(document) != 1:
            raise InputError(f"it is for {len(document)} places; ask for one")
        response = convert(document[0] if isinstance(document, list) else document, _Response)
        _require_near(response, network)
        times_s = [_time_s(time, response.utc_offset_seconds) for time in response.hourly.get("time", [])]
        if not times_s or times_s != sorted(set(times_s)):
            raise InputError("hourly.time must list rising times")
        columns = [_column(response, name, len(times_s)) for name in _VARIABLES]
    except InputError as error:
        raise InputError(f"the forecast {path}: {error}") from error
    return Forecast(tuple(map(ForecastHour._make, zip(times_s, *columns, strict=True))))


def _require_near(response: _Response, network: Network) -> None:
    if response.latitude is None or response.longitude is None:
        return
    place_m = network.require_origin().offset_m(LatLon(response.latitude, response.longitude))
    if not (gap_m := min(site.distance_m(*place_m) for site in network.sites)) <= _FARTHEST_M:
        raise InputError(f"it is for {response.latitude}, {response.longitude}, {distance(gap_m)} from the sites")


def _time_s(time: float | str | None, offset_s: int | None) -> float:
    """A number is seconds since 1970. Text is local time, at one offset throughout even if the clocks change."""
    if isinstance(time, float):
        return time
    try:
        moment = datetime.fromisoformat(time or "")
        if moment.tzinfo is None and offset_s is None:
            raise InputError("utc_offset_seconds is missing, so its times could be in any zone")
        return (moment if moment.tzinfo else moment.replace(tzinfo=timezone(timedelta(0, offset_s or 0)))).timestamp()
    except (ValueError, OverflowError) as error:
        raise InputError(f"hourly.time has {str(time)[:40]!r}, which is not a time") from error


def _column(response: _Response, name: str, count: int) -> list[float]:
    # Before 2023 the wind's names had no underscore after "wind".
    key = next((key for key in (name, name.replace("wind_", "wind")) if key in response.hourly), None)
    if key is None:
        raise InputError(f"it has no {name}; ask for hourly={','.join(_VARIABLES)}")
    units, least, most = _VARIABLES[name]
    if (unit := response.hourly_units.get(key, "")) not in units:
        raise InputError(f"hourly_units.{key} is {unit!r}, but must be {' or '.join(units)}")
    factor, offset = units[unit]
    values = response.hourly[key]
    if len(values) != count or any(isinstance(value, str) for value in values):
        raise InputError(f"hourly.{key} must have a number, or null, for each of the {count} times")
    numbers = [round(value * factor + offset, 6) if isinstance(value, float) else math.nan for value in values]
    return [number if least <= number <= most else math.nan for number in numbers]
