"""What a pack's voltage in one flight says of its capacity, and of the charge with which it took off.

This is multiple-model adaptive estimation: a bank of Kalman filters on the circuit of `circuit.py`, one for each guess
at the starting charge, the kind of pack and the capacity. A guess fixes the resting voltage after any energy drawn.
Its filter follows all that enters the voltage linearly, and the filter's surprises say how likely the guess is. The
filters see the same loads, so they share one covariance.

Energies are shares of the profile's battery, and voltages a cell's.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from padhop.companion.known.circuit import Lags, bell, mean_and_spread, normalised
from padhop.companion.known.voltage_curves import VoltageCurves
from planner.arrays import Floats

_CAPACITIES = np.geomspace(0.3, 1.8, 52)
# Guesses at the start, from the charge that was thought likely.
_START_STEPS = np.array([-0.36, -0.27, -0.2, -0.14, -0.09, -0.05, -0.02, 0, 0.02, 0.05, 0.1, 0.18])
_LEAST_START_SPREAD = 0.02
# So often the estimate on the PAD is far out, and then by about this much.
_WRONG_START_ODDS, _WRONG_START_SPREAD = 0.1, 0.2

# The linear states. Spreads are standard deviations, and those without a unit are multiples of the first sag.
_OFFSET, _CURVE, _SAG, _CHILL, _FAST, _SLOW, _DRIFT = range(7)
# A calibrated voltage sensor is off by about 0.4%.
_OFFSET_V = 0.012
# A real curve strays from ours by this much, and stays on one side for about this share of the battery.
_CURVE_V, _CURVE_REACH = 0.01, 0.3
# A chilled pack sags more at first, at times in a deep dip. That fades as this share of the battery is drawn.
_USUAL_CHILL, _DIP_V, _CHILL_REACH = 0.16, 0.3, 0.09
# The two pairs' sags follow the first sag only up to a point, since a chill or a thin cable adds nothing to them.
_USUAL_FAST, _USUAL_SLOW, _FAST_SPREAD, _SLOW_SPREAD = 0.35, 0.06, 0.15, 0.2
_PAIRS_V, _PAIRS_POWER = 0.1, 0.4
# A pack warms by its own losses, so over a whole discharge its sag falls by this share for each volt of sag, give or
# take the second figure. Above the third, the sag is that of a chilled pack, which `_CHILL` covers.
_WARMING_PER_V, _WARMING_SPREAD_PER_V, _MOST_WARMING_V = 2.5, 0.4, 0.35

# Readings are averaged until this much has been drawn, or the load changes by the second figure.
_BLOCK, _NEW_LOAD = 0.012, 0.3
# The first block under at least this load gives the sag, and is short so that little else has moved the voltage.
_FLYING_LOAD, _FIRST_BLOCK = 0.5, 0.004
# A block is off by this much, and by this multiple of the sag, since the circuit is simpler than a cell.
_NOISE_V, _ROUGHNESS = 0.006, 0.1
# Voltage and current are not read at the same moment, so a reading is left out if the load has just changed by this.
_UNSTEADY_LOAD = 0.2
# A charger's current is only estimated, to within this share.
_INFLOW_SPREAD = 0.3
# A block that surprises the whole bank by more standard deviations than this counts as if it did not.
_MOST_SURPRISE = 4.0
_LEAST_SAG_V = 0.02


class Freedom(NamedTuple):
    """The spreads of the sag and of the chill at lift-off, and how far the sag wanders over a whole discharge."""

    sag: float
    chill: float
    wander: float


STEADY = Freedom(0.4, 0.16, 0.08)
"""Most packs. A small one shows soonest under this assumption."""
CHANGING = Freedom(0.8, 0.8, 0.25)
"""A pack that loses most of its sag as it warms, and so holds up its voltage as a larger one would."""


class Start(NamedTuple):
    """The pack just before take-off. `voltage_v` is None if it was not heard, and `load` is a charger's."""

    share: float
    spread: float
    voltage_v: float | None
    load: float = 0.0
    lags: Lags = Lags()


class DischargeFilter:
    """Each array has a value for each guess."""

    def __init__(self, curves: VoltageCurves, start: Start, expected_sag_v: float, freedom: Freedom) -> None:
        self.first_sag_v: float | None = None
        """The resistor's, at lift-off; None until the pack has been under load."""
        self.sag_v = expected_sag_v
        """The resistor's, as it is now."""
        self.blocks, self._freedom = 0, freedom
        self._curves, self._start, self._expected_sag_v = curves, start, expected_sag_v
        start_odds = (1 - _WRONG_START_ODDS) * bell(_START_STEPS, 0, max(start.spread, _LEAST_START_SPREAD))
        start_odds += _WRONG_START_ODDS * bell(_START_STEPS, 0, _WRONG_START_SPREAD)
        grid = np.meshgrid(start.share + _START_STEPS, np.arange(len(curves.odds)), _CAPACITIES, indexing="ij")
        self._starts, self._kinds, self._capacities = np.clip(grid[0].ravel(), 0, 1), grid[1].ravel(), grid[2].ravel()
        self._log_odds = np.log(start_odds[:, None, None] * curves.odds[:, None] * np.gradient(_CAPACITIES)).ravel()
        self._states, self._covariance = np.zeros((7, self._log_odds.size)), np.zeros((7, 7))
        self.lags, self._last_load, self._used = start.lags, 0.0, 0.0
        self._odds = normalised(self._log_odds)
        self._block: list[tuple[float, float, float, float, float]] = []

    def observe(self, used: float, voltage_v: float, load: float, span: float) -> None:
        """`used` counts from the start, and `span` is the time since the last reading."""
        self.lags = self.lags.after(load, span)
        is_steady, self._last_load = abs(load - self._last_load) < _UNSTEADY_LOAD, load
        if not is_steady or (self.first_sag_v is None and load < _FLYING_LOAD):
            return
        if self._block and abs(load - self._block[0][2]) > _NEW_LOAD:
            self.close_the_block()
        self._block.append((used, voltage_v, load, *self.lags))
        if used - self._block[0][0] >= (_FIRST_BLOCK if self.first_sag_v is None else _BLOCK):
            self.close_the_block()

    def close_the_block(self) -> None:
        if not self._block:
            return
        count = len(self._block)
        used, voltage_v, load, fast, slow = (sum(column) / count for column in zip(*self._block, strict=True))
        self._block.clear()
        sag_v = self.first_sag_v or self._begin(voltage_v, load, Lags(fast, slow))
        self._predict(used, sag_v)
        self._correct(voltage_v, load, Lags(fast, slow), math.hypot(_NOISE_V, _ROUGHNESS * sag_v))

    def capacity(self) -> tuple[float, float]:
        """What the pack gives from full: the mean and the spread, by this flight alone."""
        return mean_and_spread(self._capacities, self._odds)

    def odds(self, density: Callable[[Floats], Floats]) -> Floats:
        """The probability of each guess, given that of each capacity before the flight."""
        odds = self._odds * density(self._capacities)
        return odds / float(odds.sum())

    @property
    def energies(self) -> Floats:
        """What each guess could give from take-off."""
        energies: Floats = self._starts * self._capacities
        return energies

    def shares(self, used: float) -> Floats:
        shares: Floats = self._starts - used / self._capacities
        return shares

    def _begin(self, voltage_v: float, load: float, lags: Lags) -> float:
        """The step from the last voltage on the ground gives the sag, by which the other states are scaled."""
        start, sag_v = self._start, self._expected_sag_v
        if start.voltage_v is not None:
            step = load - start.load + _USUAL_FAST * (lags.fast - start.lags.fast)
            sag_v = (start.voltage_v - voltage_v) / step
        sag_v = self.first_sag_v = max(_LEAST_SAG_V, sag_v)
        warming = _WARMING_SPREAD_PER_V * min(sag_v, _MOST_WARMING_V)
        pairs_v = _PAIRS_V * (sag_v / _PAIRS_V) ** _PAIRS_POWER
        scales_v = np.array([sag_v, sag_v, pairs_v, pairs_v, sag_v])
        self._states[_SAG:] = (scales_v * (1 - _USUAL_CHILL, _USUAL_CHILL, _USUAL_FAST, _USUAL_SLOW, 0))[:, None]
        spreads = scales_v * (self._freedom.sag, self._freedom.chill, _FAST_SPREAD, _SLOW_SPREAD, warming)
        self._covariance = np.diag(np.array([_OFFSET_V, _CURVE_V, *spreads]) ** 2)
        if start.voltage_v is not None:
            error_v = math.hypot(_NOISE_V, _INFLOW_SPREAD * start.load * sag_v)
            self._correct(start.voltage_v, start.load, start.lags, error_v)
        return sag_v

    def _predict(self, used: float, sag_v: float) -> None:
        step, self._used = max(0.0, used - self._used), used
        kept, wander = np.ones(7), np.zeros(7)
        kept[_CURVE], kept[_CHILL] = math.exp(-step / _CURVE_REACH), math.exp(-step / _CHILL_REACH)
        wander[_CURVE] = _CURVE_V**2 * (1 - kept[_CURVE] ** 2)
        wander[_SAG] = (self._freedom.wander * sag_v) ** 2 * step
        wander[_CHILL] = (_DIP_V * math.exp(-used / _CHILL_REACH)) ** 2 * step
        self._states *= kept[:, None]
        self._covariance = self._covariance * np.outer(kept, kept) + np.diag(wander)

    def _factors(self, load: float, lags: Lags) -> Floats:
        """What each state adds to the voltage."""
        left = 1 / (1 + _WARMING_PER_V * min(self.first_sag_v or 0.0, _MOST_WARMING_V) * self._used)
        whole = load + _USUAL_FAST * lags.fast + _USUAL_SLOW * lags.slow
        return np.array([1, 1, -load * left, -whole * left, -lags.fast * left, -lags.slow * left, whole * self._used])

    def _correct(self, voltage_v: float, load: float, lags: Lags, error_v: float) -> None:
        factors, shares = self._factors(load, lags), self.shares(self._used)
        # A pack that is still flying is not empty, so below that the curve goes on down.
        resting_v = self._curves.voltages_v(self._kinds, shares) + self._curves.full_v * np.minimum(shares, 0)
        misses_v = voltage_v - resting_v - factors @ self._states
        gains = self._covariance @ factors
        common_miss_v = float(self._odds @ misses_v)
        variance = max(float(factors @ gains) + error_v**2, (common_miss_v / _MOST_SURPRISE) ** 2)
        self._log_odds -= misses_v**2 / (2 * variance)
        self._odds = normalised(self._log_odds)
        self._states += (gains / variance)[:, None] * misses_v
        self._covariance -= np.outer(gains, gains / variance)
        self.sag_v = max(_LEAST_SAG_V, -float(self._factors(1.0, Lags())[_SAG:] @ (self._states[_SAG:] @ self._odds)))
        self.blocks += 1
