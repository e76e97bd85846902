"""Choosing a CSV log's columns, and checking that their values suit the units that they were read in."""

from typing import NamedTuple

import numpy as np

from padhop.logs.csv_headings import QUANTITIES, height_rank, says_degrees
from padhop.logs.csv_table import LogColumn, LogTable
from planner.arrays import Floats
from planner.errors import InputError
from planner.formats.networks.headings import words
from planner.formats.networks.table import quoted
from planner.model.geodesy import LatLon

# What a column without a unit is read in, and the most that a multicopter shows in that unit.
_USUAL = {"voltage": ("volts", 200.0), "current": ("amperes", 600.0), "power": ("watts", 50_000.0)}
_OTHER_HEADINGS = {"voltage": "voltage_mv", "current": "current_ma", "power": "power_mw"}
# Rows further apart than this are a gap in a flight, and no battery lasts as long as the other.
_LONGEST_STEP_S, _LONGEST_LOG_S = 5.0, 86_400.0
# No logger writes its rows closer together than this.
_SHORTEST_STEP_S = 2e-4
# A clock that counts from 1970 shows its unit by its size: this range is the years 2001 to 2096.
_UNIX_S = (1e9, 4e9)
# Whatever moves less than this is in degrees or standing still, and whatever moves faster than that is misread.
_MOST_SPAN_DEG, _FASTEST_MPS = 0.5, 100.0
_METRES_PER_DEG = 111_000.0
# Two heights that differ by no more than this, apart from their datum, are the same for our purpose.
_SAME_HEIGHT_M = 3.0
# Power and voltage times current may be filtered differently, but their means agree to within this share.
_SAME_POWER = 0.1
_NOWHERE = LatLon(1, 1)


class Place(NamedTuple):
    lat_deg: Floats
    lon_deg: Floats
    on_globe: bool


class PackColumns(NamedTuple):
    """NaN for what the log does not have."""

    voltage_v: Floats
    current_a: Floats
    power_w: Floats
    used_j: Floats
    used_mah: Floats
    share: Floats


class ColumnChooser:
    """`assumed` gathers what the headings left unsaid."""

    def __init__(self, log: LogTable) -> None:
        self.log = log
        self.assumed: list[str] = []

    def time_s(self) -> Floats:
        """Of several clocks the finest is used, and of those one that has its unit."""
        if not (columns := self.log.columns("time")):
            raise self.log.missing("the time", "time_s or time_ms", "time")
        column = max(columns, key=lambda each: (len(np.unique(each.values)), each.has_unit))
        known = np.unique(column.values[np.isfinite(column.values)])
        factor = 1.0
        if not column.has_unit:
            middle = np.median(known)
            factor = next((each for each in (1e-3, 1e-6, 1e-9) if _UNIX_S[0] < middle * each < _UNIX_S[1]), 1.0)
        step_s = float(np.median(np.diff(known))) * factor if len(known) > 1 else np.inf
        if step_s < _SHORTEST_STEP_S:
            raise self._error(
                column,
                f"its rows are {step_s:.2g} s apart; if it counts days, as spreadsheets do, save it as a time of day",
            )
        if step_s > _LONGEST_STEP_S or (not column.has_unit and step_s * len(known) > _LONGEST_LOG_S):
            fault = f"its rows are {step_s:,.4g} s apart" if len(known) > 1 else "it never changes"
            raise self._error(
                column,
                f"read in seconds, {fault}; a log needs a row at least every {_LONGEST_STEP_S:g} s, and any other "
                "unit in its heading, as in time_ms or time_us",
            )
        time_s: Floats = (column.values - known[0]) * factor
        return time_s

    def place(self, time_s: Floats) -> Place:
        if (lat := self._one("lat")) and (lon := self._one("lon")):
            return self._on_globe(lat, lon)
        if not ((x := self._one("x")) and (y := self._one("y"))):
            pairs = (("lat", "lon"), ("lon", "lat"), ("x", "y"), ("y", "x"))
            if lacking := next((other for role, other in pairs if self.log.columns(role)), None):
                raise self.log.missing(f"the {QUANTITIES[lacking].label}", QUANTITIES[lacking].example, lacking)
            raise self.log.missing(
                "the position", "latitude and longitude, or east_m and north_m", "lat", "lon", "x", "y"
            )
        pair = f"{quoted(x.heading)} and {quoted(y.heading)}"
        if says_degrees(x.heading) or (not x.has_unit and _are_degrees(time_s, x.values, y.values)):
            self.assumed.append(f"{pair} were read as longitude and latitude, in that order")
            return self._on_globe(y, x)
        if not (x.has_unit and y.has_unit and "east" in words(x.heading)):
            self.assumed.append(f"{pair} were read as {'' if x.has_unit else 'metres '}east and north")
        east_m, north_m = (column.values - np.nanmedian(column.values) for column in (x, y))
        for column in (x, y):
            self._require_a_flyable_speed(column, time_s, "east_cm or east_mm")
        return Place(*_NOWHERE.unproject(east_m, north_m), False)

    def height(self, time_s: Floats) -> LogColumn:
        """Upwards, in metres."""
        if not (columns := self.log.columns("height")):
            raise self.log.missing("the height", "height_m or altitude_ft", "height")
        best = min(height_rank(column.heading) for column in columns)
        column, *others = columns = [
            each._replace(values=-each.values) if "down" in words(each.heading) else each
            for each in columns
            if height_rank(each.heading) == best
        ]
        if any(_span(other.values - column.values) > _SAME_HEIGHT_M for other in others):
            raise self.log.ambiguous("height", columns)
        self._require_a_flyable_speed(column, time_s, "height_cm or height_mm")
        if not column.has_unit:
            self.assumed.append(f"{quoted(column.heading)} was read in metres")
        return column

    def pack(self) -> PackColumns:
        voltage_v, current_a, power_w = map(self._electrical, _USUAL)
        used_j, used_mah, share = (self._values(self._one(role)) for role in ("used_j", "used_mah", "percent"))
        if np.isfinite(voltage_v).any() and np.isfinite(current_a).any():
            self._require_the_same_power(voltage_v * current_a, power_w)
            power_w = held(voltage_v) * current_a
        pack = PackColumns(held(voltage_v), current_a, power_w, used_j, used_mah, share)
        if not any(np.isfinite(each).any() for each in (power_w, used_j, pack.voltage_v * used_mah, share)):
            if np.isfinite(voltage_v).any():
                raise self.log.missing("the current", "current_a, or else power_w", "current", "power")
            if np.isfinite(current_a).any() or np.isfinite(used_mah).any():
                raise self.log.missing("the voltage", "voltage_v, or else power_w", "voltage", "power")
            raise self.log.missing("the power", "voltage_v and current_a, or power_w", *_USUAL)
        return pack

    def flying(self) -> Floats | None:
        """1 in the air and 0 on the ground, if the log tells both."""
        flying, landed = self._one("flying"), self._one("landed")
        values = flying.values if flying else 1 - self._values(landed)
        return values if _span(values) else None

    def _one(self, role: str) -> LogColumn | None:
        columns = self.log.columns(role)
        # Exports fill the columns of what a vehicle does not have with zeros.
        columns = [column for column in columns if np.nan_to_num(column.values).any()] or columns[:1]
        if len(columns) > 1:
            raise self.log.ambiguous(role, columns)
        return columns[0] if columns else None

    def _values(self, column: LogColumn | None) -> Floats:
        return column.values if column else np.full(len(self.log.table.rows), np.nan)

    def _electrical(self, role: str) -> Floats:
        column = self._one(role)
        if column is None or not np.nan_to_num(column.values).any():
            return self._values(None)
        low, high = np.nanquantile(column.values, (0.01, 0.99))
        unit, most = _USUAL[role]
        if (peak := max(-low, high)) > most:
            raise self._error(
                column,
                f"it reaches {peak:,.0f} {unit}, too much for a multicopter; put its unit in its heading, as in "
                f"{_OTHER_HEADINGS[role]}",
            )
        # Some loggers count what leaves the battery as negative.
        if -low > high:
            self.assumed.append(f"{quoted(column.heading)} was read as negative while the battery is drained")
            return -column.values
        return column.values

    def _require_the_same_power(self, product_w: Floats, power_w: Floats) -> None:
        both = np.isfinite(product_w + power_w)
        if abs(product_w[both].sum() - power_w[both].sum()) > _SAME_POWER * abs(power_w[both].sum()):
            named = self.log.table.columns(index for role in _USUAL for index in self.log.indices(role))
            raise self.log.table.error(
                f"voltage times current averages {product_w[both].mean():,.0f} W and the power "
                f"{power_w[both].mean():,.0f} W; correct the units of {named}, or remove the wrong one"
            )

    def _on_globe(self, lat: LogColumn, lon: LogColumn) -> Place:
        for column, label, most_deg in ((lat, "latitude", 90), (lon, "longitude", 360)):
            if (usual_deg := float(np.nanmedian(np.abs(column.values)))) > most_deg:
                raise self._error(
                    column,
                    f"{usual_deg:,.7g} is not a {label}; give decimal degrees, headed latitude and longitude",
                )
        return Place(lat.values, np.where(lon.values > 180, lon.values - 360, lon.values), True)

    def _require_a_flyable_speed(self, column: LogColumn, time_s: Floats, examples: str) -> None:
        if (speed_mps := _usual_top_rate(time_s, column.values)) > _FASTEST_MPS:
            raise self._error(
                column, f"it changes by {speed_mps:,.0f} m/s; put its unit in its heading, as in {examples}"
            )

    def _error(self, column: LogColumn, message: str) -> InputError:
        return self.log.table.error(message, column=column.number)


def held(values: Floats) -> Floats:
    """Each empty cell filled from the row above: a slow sensor writes only now and then."""
    return values[np.maximum.accumulate(np.where(np.isfinite(values), np.arange(len(values)), 0))]


def _span(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.ptp(known)) if len(known) else 0.0


def _usual_top_rate(time_s: Floats, values: Floats) -> float:
    """How fast the values change from second to second, without the few leaps of a damaged log or a first fix."""
    known = np.isfinite(time_s + values)
    firsts = np.flatnonzero(np.diff(time_s[known] // 1, prepend=np.inf))
    rates = np.abs(np.diff(values[known][firsts]) / np.diff(time_s[known][firsts]))
    return float(np.quantile(rates, 0.97, method="lower")) if len(rates) else 0.0


def _are_degrees(time_s: Floats, x: Floats, y: Floats) -> bool:
    """As metres they would hardly move, and as degrees they move at a vehicle's speed."""
    fixed = (x != 0) | (y != 0)
    return all(
        _span(axis[fixed]) < _MOST_SPAN_DEG
        and not (np.abs(axis) > 360).any()
        and _usual_top_rate(time_s[fixed], axis[fixed]) * _METRES_PER_DEG < 2 * _FASTEST_MPS
        for axis in (x, y)
    )
