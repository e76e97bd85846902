"""How much a pack really holds, from the way that its voltage falls in flight.

This is Bayesian estimation on a grid. Each point of the grid is a capacity, a kind of pack, and a share by which the
sag grows under a lasting load; it predicts the voltage after any energy drawn, but for the sensor's offset and the size
of the sag. Those two enter linearly, so least squares removes them, and what is left says how likely the point is.
"""

import math

import numpy as np

from padhop.companion.known.voltage_curves import STEPS, VoltageCurves
from planner.arrays import Floats

# As shares of the profile's battery.
_CAPACITIES = np.arange(0.24, 1.41, 0.02)
# Most packs hold what they held last time, to within this. Of the others, few are worn out or far above their label.
_SAME_PACK_ODDS, _SAME_PACK_SPREAD = 0.75, 0.02
_OTHER_PACK_ODDS = np.interp(_CAPACITIES, (0.4, 0.7, 1.0, 1.2), (0.1, 1, 1, 0.1))

# The sag grows by one of these shares, over about this long.
_GROWTHS, _GROWTH_S = np.array([0.0, 0.15, 0.3, 0.5]), 80.0
_GROWTH_ODDS = np.array([0.3, 0.35, 0.25, 0.1])
# What to expect of a cell's offset, and of its immediate sag in a hover.
_EXPECTED_V, _SPREAD_V = np.array([0.0, 0.1]), np.array([0.03, 0.15])

# Readings are averaged over this share of the battery. A real curve strays from ours by about 8 mV, and in the same
# direction for several such steps, so each step counts as less exact than that.
_STEP, _STEP_ERROR_V = 0.015, 0.018
# The rest before take-off and the first seconds under load are close together on the curve, and so show the sag.
_FIRST_STEP_S, _FIRST_ERROR_V = 8.0, 0.006
# A gauge that has fallen this much further than a grid point speaks against it. One that reads high may only be set
# up wrongly.
_GAUGE_SLACK, _GAUGE_ERROR = 0.02, 0.015

# A pack is taken at its label until it is short by one of these shares with that probability, once so much has been
# drawn. The more that it may lack, and the less time is left, the less proof is needed. A few percent are within the
# error of the curves, and are never held against it.
_SMALLER = ((0.05, 0.95, 0.0), (0.10, 0.75, 0.0), (0.16, 0.3, 0.32), (0.16, 0.16, 0.4), (0.09, 0.4, 0.45))
_AS_LABELLED = 0.96
_NEAR_THE_TOP = 0.85


class CapacityFit:
    """One discharge. Energies are shares of the profile's battery, voltages a cell's, and loads shares of a hover's."""

    def __init__(
        self, curves: VoltageCurves, capacity: float, spread: float, start_share: float, rest_v: float | None
    ) -> None:
        self.capacity, self.spread = capacity, spread
        """What the pack holds when full, and the standard deviation of that: 1 and 0 while the label stands."""
        self.sag_v: float | None = None
        """In a long hover; None until the pack has been under load."""
        self._curves = curves
        # Below full, the voltage at rest puts each kind of pack at another charge.
        kinds = len(curves.table)
        start = np.full(kinds, start_share) if rest_v is None or start_share > 0.97 else curves.shares(rest_v)
        self._start, self._start_share = start[:, None], start_share
        self._kinds = np.arange(kinds)[:, None]
        same = np.exp(-0.5 * ((_CAPACITIES - capacity) / max(spread, _SAME_PACK_SPREAD)) ** 2)
        other = _OTHER_PACK_ODDS / _OTHER_PACK_ODDS.sum()
        capacity_odds = _SAME_PACK_ODDS * same / same.sum() + (1 - _SAME_PACK_ODDS) * other
        # Below half charge, one kind of pack looks like another kind with less capacity. So all kinds start equally
        # likely.
        kind_odds = curves.odds if start_share > _NEAR_THE_TOP else np.ones(kinds)
        # The grid's axes are growth, kind and capacity.
        self._log_prior = np.log(_GROWTH_ODDS[:, None, None] * kind_odds[:, None] * capacity_odds)
        # The running sums of least squares.
        self._normal = np.tile(np.diag(_SPREAD_V**-2), (len(_GROWTHS), 1, 1))
        self._moments = np.zeros((2, *self._log_prior.shape))
        self._squares = np.zeros(self._log_prior.shape)
        self._lagged_load = self._loaded_s = 0.0
        self._step: list[tuple[float, float, float, float]] = []
        if rest_v is not None:
            self._add(0.0, rest_v, np.zeros(len(_GROWTHS)), _FIRST_ERROR_V)

    def observe(self, used: float, voltage_v: float | None, load: float, step_s: float, gauge: float | None) -> None:
        """`used` counts from the start. `gauge` is the share that a monitor which can be trusted says is left.

        `voltage_v` is None where it may belong to another load.
        """
        self._lagged_load = load + (self._lagged_load - load) * math.exp(-step_s / _GROWTH_S)
        self._loaded_s += step_s
        if voltage_v is None:
            return
        self._step.append((used, voltage_v, load, self._lagged_load))
        is_first = self.sag_v is None
        if self._loaded_s < _FIRST_STEP_S or not (is_first or used - self._step[0][0] >= _STEP):
            return
        mean_used, mean_v, mean_load, mean_lagged = (
            sum(column) / len(column) for column in zip(*self._step, strict=True)
        )
        self._step.clear()
        self._add(mean_used, mean_v, mean_load + _GROWTHS * mean_lagged, _FIRST_ERROR_V if is_first else _STEP_ERROR_V)
        self._conclude(used, gauge)

    def _add(self, used: float, voltage_v: float, loads: Floats, error_v: float) -> None:
        """`loads` is how many times the immediate sag of a hover each growth puts on the cell."""
        columns = np.rint(np.clip(self._start - used / _CAPACITIES, 0, 1) * STEPS).astype(np.intp)
        factors = np.array([np.ones(len(loads)), -loads]) / error_v
        unsagged = voltage_v / error_v - _EXPECTED_V @ factors
        misses = unsagged[:, None, None] - self._curves.table[self._kinds, columns] / error_v
        self._normal += factors.T[:, :, None] * factors.T[:, None, :]
        self._moments += factors[..., None, None] * misses
        self._squares += misses**2

    def _conclude(self, used: float, gauge: float | None) -> None:
        corrections_v = np.einsum("gij,jgkc->igkc", np.linalg.inv(self._normal), self._moments)
        misfit = self._squares - (corrections_v * self._moments).sum(axis=0)
        left = self._start - used / _CAPACITIES
        # A pack that is still flying is not empty.
        misfit += (np.minimum(left, 0) / _GAUGE_ERROR) ** 2
        if gauge is not None:
            # Only the fall of the gauge counts as evidence, because we may have set its level at take-off ourselves.
            excess = self._start_share - gauge - used / _CAPACITIES
            misfit += (np.maximum(excess - _GAUGE_SLACK, 0) / _GAUGE_ERROR) ** 2
        log_odds = self._log_prior - misfit / 2
        odds = np.exp(log_odds - log_odds.max())
        odds /= odds.sum()
        self._choose(odds.sum(axis=(0, 1)), used)
        # The sag is measured only early in a flight. Later, a failing cell would be mistaken for it.
        if self.sag_v is None or used < 0.15:
            sags_v = (_EXPECTED_V[1] + corrections_v[1]) * (1 + _GROWTHS[:, None, None])
            self.sag_v = max(0.0, float((odds * sags_v).sum()))

    def _choose(self, odds: Floats, used: float) -> None:
        """From the probability of each capacity."""
        lacks = 1 - _CAPACITIES
        smaller = any(used >= after and odds[lacks > least].sum() > needed for least, needed, after in _SMALLER)
        if self.capacity == 1 and not smaller:
            return
        # While a smaller pack remains a real possibility, it is the one to allow for.
        if smaller or odds[lacks > _SMALLER[0][0]].sum() > 0.2:
            odds = odds * (lacks > _SMALLER[0][0] / 2)
        mean = float(odds @ _CAPACITIES / odds.sum())
        spread = math.sqrt(odds @ (_CAPACITIES - mean) ** 2 / odds.sum())
        self.capacity, self.spread = (1.0, 0.0) if mean > _AS_LABELLED else (mean, spread)
