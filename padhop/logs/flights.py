"""The flights in a log, evenly sampled and in metres, and the charging between them."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from padhop.logs.energy import Drawn, energy_drawn
from padhop.logs.readings import Readings
from padhop.logs.resets import without_resets
from planner.arrays import Floats
from planner.model.chemistry import TAPER_FROM
from planner.model.geodesy import LatLon

_log = logging.getLogger(__name__)

STEP_S = 0.2

_LONGEST_GAP_S = 5.0
_SHORTEST_S = 10.0
_FASTEST_MPS = 100.0
# Quicker than this is a battery swap, a simulator's reset or a voltage that recovers.
_FASTEST_CHARGE_PER_S = 1 / 600
_SHORTEST_CHARGE_S = 120.0
_LEAST_CHARGE = 0.05
# Long enough to average out a logger's timing, and shorter than the time that a vehicle takes to stop.
_SMOOTHING_S = 1.2


@dataclass(frozen=True, eq=False)
class LoggedFlight:
    """From lift-off to the report of touchdown, or as much of that as was logged without a gap.

    `position_m` has a row of east, north and up for each time. `waits` has the middle and the length, in seconds,
    of each wait that the mission asked for. `resets` counts the estimator's jumps, which the positions leave out,
    and `jumps_m` is their length in all.
    """

    log: str
    time_s: Floats
    position_m: Floats
    lifts_off: bool
    touches_down: bool
    drawn: Drawn | None
    wind_mps: tuple[float, float] | None
    waits: tuple[tuple[float, float], ...]
    resets: int = 0
    jumps_m: float = 0.0


def flights_of(readings: Readings, log: str, battery_j: float) -> list[LoggedFlight]:
    fixes = sound_fixes(readings)
    battery, wind = in_time_order(readings.battery, 6), in_time_order(readings.wind_mps, 3)
    items = in_time_order(readings.items, 2)
    waits = [(end[0] - item[1] / 2, item[1]) for item, end in pairwise(items.tolist()) if item[1] > 0]
    flights = []
    for up_s, down_s in spells(readings, airborne=True):
        seen = fixes[(fixes[:, 0] >= up_s - 1) & (fixes[:, 0] <= down_s + 1)]
        parts = np.split(seen, np.flatnonzero(np.diff(seen[:, 0]) > _LONGEST_GAP_S) + 1)
        for part in parts:
            if not len(part) or part[-1, 0] - part[0, 0] < _SHORTEST_S:
                continue
            lifts_off, touches_down = part[0, 0] <= up_s + 1, part[-1, 0] >= down_s - 1
            start_s, end_s = up_s if lifts_off else part[0, 0], down_s if touches_down else part[-1, 0]
            time_s = start_s + STEP_S * np.arange(round((end_s - start_s) / STEP_S) + 1)
            axes = (*LatLon(*part[0, 1:3].tolist()).project(part[:, 1], part[:, 2]), part[:, 3])
            logged_m = np.column_stack([np.interp(time_s, part[:, 0], axis) for axis in axes])
            position_m, resets = without_resets(logged_m, STEP_S)
            flights.append(
                LoggedFlight(
                    log,
                    time_s,
                    _smoothed(position_m) if readings.timed_on_arrival else position_m,
                    bool(lifts_off),
                    bool(touches_down),
                    energy_drawn(battery, time_s, battery_j),
                    _mean_wind_mps(wind[(wind[:, 0] >= start_s) & (wind[:, 0] <= end_s), 1:]),
                    tuple(wait for wait in waits if start_s <= wait[0] <= end_s),
                    resets,
                    float(np.linalg.norm(np.diff(logged_m - position_m, axis=0), axis=1).sum()),
                )
            )
    if not all(flight.lifts_off and flight.touches_down for flight in flights):
        _log.warning("%s has gaps, or starts or ends in the air; only the legs that it shows whole are used", log)
    return flights


def charges_of(readings: Readings) -> Iterator[Floats]:
    """Each charge on the ground at a PAD's pace, as rows of a time and the share of the battery that it rose to."""
    battery = in_time_order(readings.battery, 6)
    for down_s, up_s in spells(readings, airborne=False):
        time_s, share = battery[:, 0], battery[:, -1]
        known = (time_s >= down_s) & (time_s <= up_s) & (share >= 0) & (share <= 1)
        if not known.any():
            continue
        lowest = np.argmin(share[known])
        time_s, share = time_s[known][lowest:], np.maximum.accumulate(share[known][lowest:])
        rises = np.column_stack([time_s, share])[np.flatnonzero(np.diff(share) > 0) + 1]
        if len(leaps := np.flatnonzero(np.diff(rises[:, 1]) > _LEAST_CHARGE)):
            rises = rises[: leaps[0] + 1]
        if len(bulk := rises[rises[:, 1] <= TAPER_FROM]) < 3:
            continue
        took_s, gain = bulk[-1] - bulk[0]
        if gain >= _LEAST_CHARGE and took_s >= max(_SHORTEST_CHARGE_S, gain / _FASTEST_CHARGE_PER_S):
            yield rises


def spells(readings: Readings, airborne: bool) -> list[tuple[float, float]]:
    """When the vehicle was in the air, or on the ground. An end that the log does not show is infinite."""
    states = in_time_order(readings.airborne, 2).tolist()
    if not states:
        return []
    changes = [(-np.inf, states[0][1])]
    changes += [after for before, after in pairwise(states) if after[1] != before[1]]
    return [(start[0], end[0]) for start, end in pairwise([*changes, (np.inf, 0)]) if bool(start[1]) == airborne]


def in_time_order(rows: Sequence[Sequence[float]], width: int) -> Floats:
    """Rows in order of time, without those whose time is damaged."""
    table = np.array(rows, float).reshape(-1, width)
    table = table[(table[:, 0] >= 0) & (table[:, 0] < 1e8)]
    table[~(np.abs(table) < 1e12)] = np.nan
    return table[np.argsort(table[:, 0], kind="stable")]


def sound_fixes(readings: Readings) -> Floats:
    """Rows of Fix in order of time, without those that are damaged."""
    fixes = in_time_order(readings.fixes, 4)
    # Before its first fix an autopilot gives zeros.
    fixes = fixes[(np.abs(fixes[:, 1:]) <= (90, 180, 2e4)).all(axis=1) & fixes[:, 1:3].any(axis=1)]
    fixes = fixes[np.diff(fixes[:, 0], prepend=-1) > 0]
    if len(fixes) < 2:
        return fixes
    steps = np.diff(fixes, axis=0)
    east_deg = ((steps[:, 2] + 180) % 360 - 180) * np.cos(np.radians(fixes[1:, 1]))
    step_m = np.hypot(np.hypot(steps[:, 1], east_deg) * 111_000, steps[:, 3])
    leaps = step_m > _FASTEST_MPS * np.maximum(steps[:, 0], 0.1)
    sound: Floats = fixes[~(np.append(leaps, False) | np.append(False, leaps))]
    return sound


def _smoothed(position_m: Floats) -> Floats:
    """A fix that is dated a tenth of a second late is a metre out. A parabola through its neighbours is not."""
    reach = round(_SMOOTHING_S / STEP_S)
    weights = np.linalg.pinv(np.vander(np.arange(-reach, reach + 1), 3))[-1]
    padded_m = np.pad(position_m, ((reach, reach), (0, 0)), mode="reflect", reflect_type="odd")
    return np.column_stack([np.convolve(axis, weights, "valid") for axis in padded_m.T])


def _mean_wind_mps(estimates: Floats) -> tuple[float, float] | None:
    # An estimator that is switched off reports exactly zero.
    estimates = estimates[estimates.any(axis=1) & (np.abs(estimates) < 50).all(axis=1)]
    if not len(estimates):
        return None
    east_mps, north_mps = np.median(estimates, axis=0).tolist()
    return east_mps, north_mps
