"""The energy drawn during a flight, from the best that the battery monitor offers."""

from typing import NamedTuple

import numpy as np

from padhop.companion.known.count import Source, by_counters_j
from padhop.logs.readings import BatteryReading
from planner.arrays import Bools, Floats

# Less than any vehicle flies on: a monitor that shows this has no current sensor.
_LEAST_W = 5.0
_MOST_W = 1e5
_MOST_UNSEEN_S = 10.0


class Drawn(NamedTuple):
    """`used_j` is counted from the first of the times asked for. `battery_j` is what the percentage implies."""

    used_j: Floats
    source: Source
    battery_j: float | None


class _Counters(NamedTuple):
    counter_j: Floats
    counter_mah: Floats
    voltage_v: Floats


def energy_drawn(battery: Floats, time_s: Floats, battery_j: float) -> Drawn | None:
    """From rows of BatteryReading, at these times in one flight. A percentage counts as a share of `battery_j`."""
    rows = battery[(battery[:, 0] >= time_s[0]) & (battery[:, 0] <= time_s[-1])]
    if np.diff([time_s[0], *rows[:, 0], time_s[-1]]).max() > _MOST_UNSEEN_S:
        return None
    column = dict(zip(BatteryReading._fields, rows.T, strict=True))
    at_s, voltage_v, share = column["time_s"], column["voltage_v"], column["share"]
    power_w = voltage_v * column["current_a"]
    level = _between_steps(at_s, np.where((share >= 0) & (share <= 1), -share, np.nan), time_s)
    counters = np.array([column["used_j"], column["used_mah"], voltage_v])
    candidates = list(by_counters_j(_Counters(*counters[:, :-1]), _Counters(*counters[:, 1:])))
    candidates.append(("current", (power_w[1:] + power_w[:-1]) / 2 * np.diff(at_s)))
    span_s = time_s[-1] - time_s[0]
    for source, steps_j in candidates:
        # A counter that falls has been reset, and one that leaps is damaged.
        sound = (steps_j >= 0) & (steps_j < _MOST_W * np.maximum(np.diff(at_s), 0.1))
        if sound.sum() > 0.9 * len(sound) and steps_j[sound].sum() > _LEAST_W * span_s:
            used_j = _extended(at_s, np.cumsum([0, *_mended(steps_j, sound, np.diff(at_s))]), time_s)
            implied = level is not None and level[-1] >= 0.1
            return Drawn(used_j, source, float(used_j[-1] / level[-1]) if level is not None and implied else None)
    return None if level is None else Drawn(level * battery_j, "percent", None)


def _mended(steps_j: Floats, sound: Bools, steps_s: Floats) -> Floats:
    return np.where(sound, steps_j, steps_s * steps_j[sound].sum() / max(steps_s[sound].sum(), 1e-3))


def _between_steps(at_s: Floats, rising: Floats, time_s: Floats) -> Floats | None:
    """A coarse gauge is exact only at the moments when it steps."""
    known = np.isfinite(rising)
    at_s, rising = at_s[known], np.maximum.accumulate(rising[known])
    steps = np.flatnonzero(np.diff(rising) > 0) + 1
    if len(steps) < 3 or at_s[steps[-1]] <= at_s[steps[0]]:
        return None
    return _extended(at_s[steps], rising[steps], time_s)


def _extended(at_s: Floats, total: Floats, time_s: Floats) -> Floats:
    """Interpolate a running total, carry it on at its mean rate beyond both ends, and start it from zero."""
    rate = (total[-1] - total[0]) / max(at_s[-1] - at_s[0], 1e-3)
    values = np.interp(time_s, at_s, total) + rate * (time_s - np.clip(time_s, at_s[0], at_s[-1]))
    from_zero: Floats = values - values[0]
    return from_zero
