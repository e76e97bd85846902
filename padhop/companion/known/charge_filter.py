"""What a pack's voltage on a charger says of its charge, although no monitor may see the current.

A charger lifts the voltage above the pack's own, and then holds it at that of a full pack while the last part goes in
ever more slowly. This is a grid filter: a bank of model packs on the circuit of `circuit.py`, one for each guess at
the starting charge, the kind of pack, its sag and the charger's power. Each takes the current that the measured
voltage drives into it, and no more than its charger gives. While the charger is at full power, the size of the lift
and the pace of the rise say how likely each guess is.

Shares are of what the pack holds when full, and voltages a cell's.
"""

import numpy as np

from padhop.companion.known.circuit import FAST_SAG, SLOW_SAG, Lags, bell, catching_up, mean_and_spread, normalised
from padhop.companion.known.voltage_curves import VoltageCurves
from planner.arrays import Floats

# The guesses at the power and the sag, as logarithms of multiples of those expected.
_POWERS = np.array([-2.4, -1.9, -1.5, -1.2, -0.95, -0.75, -0.6, -0.45, -0.33, -0.22, -0.13, -0.06, 0, 0.06, 0.13, 0.22])
_POWERS = np.append(_POWERS, [0.35, 0.5, 0.7, 0.95, 1.25])
_SAGS = np.array([-3, -1.5, -0.8, -0.45, -0.2, 0, 0.18, 0.36, 0.55, 0.75, 1.0, 1.25, 1.5])
# For each: how often it is as expected, to within what, and the spread of the others.
_PROFILE_POWER, _LEARNED_POWER = (0.7, 0.05, 0.7), (0.9, 0.05, 0.7)
_USUAL_SAG, _MEASURED_SAG = (0.9, 0.3, 1.2), (0.9, 0.17, 1.2)
# The kinds of pack at these points of their distribution stand for all.
_KIND_POINTS = (0.15, 0.5, 0.85)
_START_POINTS = np.array([0.0, 0.5, 1.0])
# The guesses are weighed each time that the voltage has risen by this much. A real curve strays from ours by the
# second figure, and this share of that is still there at the next weighing.
_WEIGHING_V, _CURVE_V, _CURVE_KEPT = 0.015, 0.017, 0.92
_NOISE_V = 0.008
# The charger is on while the models take this share of its power, and its lift has settled after the second share.
_ON, _SETTLED = 0.2, 0.06
# A current that the monitor sees tells the power to within this share.
_SEEN_POWER_SPREAD = 0.06
# The pack is sure to hold what this share of the probability lies below.
_RISK = 0.12
# Most chargers hold their current and not their power, and so are behind these models in mid-charge, by up to about
# a quarter of this share of the whole charge.
_MID_CHARGE_LAG = 0.1
# A high voltage may mean that the pack landed with more than was counted, or only that it is worn or the PAD is fast.
# So that surplus is relied on only as the charge ends: while the share still to go falls between the first two figures,
# and the share of the charger's power between the others.
_TO_GO, _TAPERING = (0.03, 0.15), (0.4, 0.8)
_BINS = 2_000


class ChargeFilter:
    """The charge is between `share` and `share + doubt`. `load` is what the PAD is expected to give."""

    def __init__(
        self,
        curves: VoltageCurves,
        share: float,
        doubt: float,
        lags: Lags,
        sag: tuple[float, bool],
        load: tuple[float, bool],
    ) -> None:
        """`sag` and `load` each come with whether they have been measured."""
        (sag_v, is_measured), (pad_load, is_learned) = sag, load
        kinds = np.searchsorted(np.cumsum(curves.odds), _KIND_POINTS)
        power_odds = _mostly(_POWERS, *(_LEARNED_POWER if is_learned else _PROFILE_POWER))
        sag_odds = _mostly(_SAGS, *(_MEASURED_SAG if is_measured else _USUAL_SAG))
        axes = (share + doubt * _START_POINTS, kinds, sag_v * np.exp(_SAGS), pad_load * np.exp(_POWERS))
        grid = np.meshgrid(*axes, indexing="ij")
        self._shares, self._kinds, self._sags_v, self._loads = (axis.ravel() for axis in grid)
        self._log_odds = np.broadcast_to(np.log(sag_odds[:, None] * power_odds), grid[0].shape).flatten()
        self._odds = normalised(self._log_odds)
        self._fast, self._slow = (np.full(len(self._shares), -lag) for lag in lags)
        self._inflows = np.zeros(len(self._shares))
        self._curve_v, self._curve_variance = np.zeros(len(self._shares)), _CURVE_V**2
        self._at_full_power, self._gained = self._shares, 0.0
        """The shares, and the mean gain, had the charger given its full power ever since it came on."""
        self._first_share, self._end_share = share, 1.0
        self._curves, self._weighed_v, self._has_seen_the_power = curves, 0.0, False

    @property
    def sure(self) -> float:
        share = self._at_risk(self._shares)
        to_go, power = self._end_share - share, -self.load / float(self._odds @ self._loads)
        if (unproved := max(np.interp(to_go, _TO_GO, (0, 1)), np.interp(power, _TAPERING, (0, 1)))) > 0:
            by_start = self._shares.reshape(len(_START_POINTS), -1)
            share = self._at_risk((by_start - unproved * (by_start - by_start[0])).ravel())
        return share - _MID_CHARGE_LAG * max(0.0, share - self._first_share) * (1 - share)

    @property
    def likely(self) -> float:
        return float(self._odds @ self._shares)

    @property
    def pad_load(self) -> tuple[float, float]:
        """The charger's full power, and its spread as a share of that."""
        mean, spread = mean_and_spread(np.log(self._loads), self._odds)
        return float(np.exp(mean)), spread

    @property
    def load(self) -> float:
        return -float(self._odds @ self._inflows)

    @property
    def lags(self) -> Lags:
        return Lags(-float(self._odds @ self._fast), -float(self._odds @ self._slow))

    def limit(self, drawn: float, most: float) -> None:
        """So much has been drawn, and no more than `most` is left."""
        self._shares = np.clip(self._shares - drawn, 0, most)

    def charge(self, voltage_v: float, span: float) -> None:
        """A load of 1 fills the pack in a span of 1."""
        lift_v = voltage_v - self._curves.voltages_v(self._kinds, self._shares) - self._lagging_v
        self._inflows = np.clip(lift_v / self._sags_v, 0, self._loads)
        fast, slow = catching_up(span)
        self._fast += fast * (self._inflows - self._fast)
        self._slow += slow * (self._inflows - self._slow)
        at_rest = self._curves.shares(voltage_v)[self._kinds]
        self._shares = np.maximum(self._shares, np.minimum(self._shares + self._inflows * span, at_rest))
        pad_load, self._end_share = float(self._odds @ self._loads), float(at_rest.min())
        if -self.load > _ON * pad_load:
            self._at_full_power, self._gained = self._at_full_power + self._loads * span, self._gained + pad_load * span
        else:
            self._at_full_power, self._gained = self._shares, 0.0

    def weigh(self, voltage_v: float, seen_load: float | None) -> None:
        """Only until the charger first gives less than its full power."""
        if seen_load is not None and not self._has_seen_the_power:
            self._log_odds -= 0.5 * (np.log(self._loads / seen_load) / _SEEN_POWER_SPREAD) ** 2
            self._has_seen_the_power = True
        if voltage_v < self._weighed_v + _WEIGHING_V or self._gained < _SETTLED:
            return
        self._weighed_v = voltage_v
        self._curve_v *= _CURVE_KEPT
        self._curve_variance = _CURVE_V**2 + (self._curve_variance - _CURVE_V**2) * _CURVE_KEPT**2
        # A model that is held back by the measured voltage would follow any voltage, and so could never be refuted.
        shares = self._at_full_power
        resting_v = self._curves.voltages_v(self._kinds, shares) + np.maximum(0.0, shares - 1)
        misses_v = voltage_v - resting_v - self._lagging_v - self._sags_v * self._loads - self._curve_v
        variance = self._curve_variance + _NOISE_V**2
        self._log_odds -= misses_v**2 / (2 * variance)
        self._odds = normalised(self._log_odds)
        self._curve_v += misses_v * self._curve_variance / variance
        self._curve_variance *= _NOISE_V**2 / variance
        self._shares = np.minimum(shares, self._curves.shares(voltage_v)[self._kinds])

    def _at_risk(self, shares: Floats) -> float:
        below = np.cumsum(np.bincount((shares * _BINS).astype(np.intp), self._odds))
        return float(np.searchsorted(below, _RISK)) / _BINS

    @property
    def _lagging_v(self) -> Floats:
        lagging_v: Floats = self._sags_v * (FAST_SAG * self._fast + SLOW_SAG * self._slow)
        return lagging_v


def _mostly(points: Floats, odds: float, spread: float, other_spread: float) -> Floats:
    return odds * bell(points, 0, spread) + (1 - odds) * bell(points, 0, other_spread)
