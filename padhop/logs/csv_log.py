"""Readings from a plain CSV log, which has a row for each moment."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from padhop.logs.airborne import airborne_by_height, airborne_by_power
from padhop.logs.csv_columns import ColumnChooser, PackColumns, Place, held
from padhop.logs.csv_table import LogTable, log_table
from padhop.logs.readings import BatteryReading, Fix, Readings
from planner.arrays import Bools, Floats, Ints
from planner.errors import listed
from planner.model.geodesy import LatLon

# A clock that steps back by more than this has been restarted. If that is so for many rows, they are out of order.
_RESTART_S, _MOST_RESTARTS = 2.0, 0.02
# Rows may come faster than fixes do, but a receiver gives one at least this often.
_LONGEST_REPEAT_S = 1.5
# A flight goes up from where it began by more than this, even if it then goes down a hill.
_LEAST_RISE_M = 1.5
# A counter's steps are smoothed over this long either side, to give a power.
_COUNTER_REACH_S = 1.0
# With only a power, any voltage gives the right energy.
_ANY_V = 1.0


def csv_readings(data: bytes, name: str) -> list[Readings]:
    """One Readings for each flight's number, and for each start of the clock."""
    log = log_table(data, name)
    chooser = ColumnChooser(log)
    time_s = chooser.time_s()
    place, height, pack, flying = chooser.place(time_s), chooser.height(time_s), chooser.pack(), chooser.flying()
    assumed = (*chooser.assumed, *_mixed_payloads(log))
    runs = []
    for rows in _runs(log, time_s):
        readings = _readings(
            _spread(time_s[rows]),
            Place(place.lat_deg[rows], place.lon_deg[rows], place.on_globe),
            height.values[rows],
            PackColumns(*(column[rows] for column in pack)),
            None if flying is None else flying[rows],
        )
        if _goes_only_down(readings):
            raise log.table.error(
                "the flight goes down from where it starts, and never up; if the column counts downwards, "
                "name it down_m",
                column=height.number,
            )
        runs.append(replace(readings, assumed=assumed))
    return runs


def _runs(log: LogTable, time_s: Floats) -> Iterator[Ints]:
    """The rows of each run of the logger, in order of time."""
    flights: dict[str, list[int]] = {}
    numbers, number = next(map(log.cells, log.indices("flight")), [""] * len(time_s)), ""
    for row in np.flatnonzero(np.isfinite(time_s)).tolist():
        number = numbers[row] or number
        flights.setdefault(number, []).append(row)
    for rows in map(np.array, flights.values()):
        steps_s = np.diff(time_s[rows])
        forwards = rows[::-1] if (steps_s < 0).sum() > (steps_s > 0).sum() else rows
        restarts = np.flatnonzero(np.diff(time_s[forwards]) < -_RESTART_S) + 1
        if len(restarts) > _MOST_RESTARTS * len(rows):
            raise log.table.error("the rows are out of order; sort them by time", log.table.rows[forwards[restarts[0]]])
        for run in np.split(forwards, restarts):
            yield run[np.argsort(time_s[run], kind="stable")]


def _spread(time_s: Floats) -> Floats:
    """Rows that share a time, as on a clock of whole seconds, are spread evenly until its next tick."""
    ticks_s, firsts, counts = np.unique(time_s, return_index=True, return_counts=True)
    tick_s = np.median(np.diff(ticks_s)) if len(ticks_s) > 1 else 0.0
    lengths_s = np.minimum(np.diff(ticks_s, append=np.inf), tick_s)
    spread_s: Floats = time_s + (np.arange(len(time_s)) - firsts.repeat(counts)) * (lengths_s / counts).repeat(counts)
    return spread_s


def _readings(time_s: Floats, place: Place, height_m: Floats, pack: PackColumns, flying: Floats | None) -> Readings:
    readings = Readings(on_globe=place.on_globe, sources=("position fix", "flight"), timed_on_arrival=True)
    lat_deg, lon_deg = place.lat_deg, place.lon_deg
    # Before its first fix a receiver gives zeros.
    fixed = (np.abs(lat_deg) <= 90) & (np.abs(lon_deg) <= 180) & ((lat_deg != 0) | (lon_deg != 0))
    if fixed.sum() < 2 or not np.isfinite(height_m).any():
        return readings
    at_s, origin = time_s[fixed], LatLon(float(lat_deg[fixed][0]), float(lon_deg[fixed][0]))
    # Counted on from the first longitude, in case the flight crosses the date line.
    axes = (lat_deg[fixed], np.unwrap(lon_deg[fixed], period=360), _at(at_s, time_s, height_m))
    lat_deg, lon_deg, up_m = (_without_repeats(at_s, axis) for axis in axes)
    lon_deg = (lon_deg + 180) % 360 - 180
    position_m = np.column_stack([*origin.project(lat_deg, lon_deg), up_m])
    columns = (at_s, lat_deg, lon_deg, up_m)
    readings.fixes.extend(Fix(*row) for row in np.column_stack(columns).tolist())
    readings.battery.extend(_battery(time_s, pack))
    airborne = _airborne(at_s, position_m, time_s, pack) if flying is None else held(flying)[fixed] > 0
    readings.airborne.extend(zip(at_s.tolist(), airborne.tolist(), strict=True))
    return readings


def _battery(time_s: Floats, pack: PackColumns) -> list[BatteryReading]:
    voltage_v = np.where(
        np.isfinite(pack.voltage_v), pack.voltage_v, _ANY_V if np.isfinite(pack.power_w).any() else np.nan
    )
    has_power = np.isfinite(pack.power_w) & (voltage_v > 0)
    current_a = np.divide(pack.power_w, voltage_v, out=np.full(len(time_s), np.nan), where=has_power)
    # Counters in exports are rounded, so they serve only where there is no power to add up.
    counters = [np.full(len(time_s), np.nan)] * 2 if has_power.any() else [pack.used_j, pack.used_mah]
    rows = np.column_stack([time_s, voltage_v, current_a, *counters, held(pack.share)])
    known = np.isfinite([current_a, *counters, pack.share])
    told = known[np.argmax(known.any(axis=1))]
    return [BatteryReading(*row) for row in rows[told].tolist()]


def _airborne(at_s: Floats, position_m: Floats, time_s: Floats, pack: PackColumns) -> Bools:
    if np.isfinite(pack.power_w).any():
        return airborne_by_power(at_s, position_m, _at(at_s, time_s, pack.power_w))
    for counter in (pack.used_j, pack.used_mah * 3.6 * np.nan_to_num(pack.voltage_v).max()):
        if np.isfinite(counter).any():
            used_j = _at(at_s + _COUNTER_REACH_S, time_s, counter) - _at(at_s - _COUNTER_REACH_S, time_s, counter)
            return airborne_by_power(at_s, position_m, used_j / (2 * _COUNTER_REACH_S))
    return airborne_by_height(at_s, position_m)


def _at(at_s: Floats, time_s: Floats, values: Floats) -> Floats:
    known = np.isfinite(values)
    return np.interp(at_s, time_s[known], values[known])


def _without_repeats(time_s: Floats, values: Floats) -> Floats:
    """A value that is repeated until the next one arrives would look like a stop and a leap, so join them up."""
    firsts = np.flatnonzero(np.diff(values, prepend=np.inf))
    lasted_s = np.diff(time_s[firsts])
    if not (brief := lasted_s <= _LONGEST_REPEAT_S).any():
        return values
    # After a real stop, the vehicle set off one usual interval before the next value.
    stops_s, stopped = time_s[firsts[1:]][~brief] - np.median(lasted_s[brief]), firsts[:-1][~brief]
    at_s = np.append(time_s[firsts], stops_s)
    order = np.argsort(at_s, kind="stable")
    return np.interp(time_s, at_s[order], values[np.append(firsts, stopped)][order])


def _goes_only_down(readings: Readings) -> bool:
    heights_m = np.array([fix.altitude_m for fix, (_, up) in zip(readings.fixes, readings.airborne, strict=True) if up])
    if not len(heights_m) or readings.airborne[0][1]:
        return False
    rises_m = heights_m - heights_m[0]
    return bool(rises_m.max() < _LEAST_RISE_M and np.median(rises_m) < -2 * _LEAST_RISE_M)


def _mixed_payloads(log: LogTable) -> Iterator[str]:
    for index in log.indices("payload"):
        if len(payloads := sorted(set(filter(None, log.cells(index))))) > 1:
            yield (
                f"the flights carry different payloads ({listed(payloads, 5)}), and a profile is for one; "
                "keep only the rows of the payload that you will fly"
            )
