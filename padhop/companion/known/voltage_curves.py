"""A chemistry's voltage curves, against the share of a pack's energy that is left."""

from functools import cache

import numpy as np

from planner.arrays import Floats, Ints
from planner.model.chemistry import CHARGE_SHARES, CHEMISTRIES

_STEPS = 1_000
# The kinds of pack, from the low curve (0) to the high one (1), and a little beyond each.
_BLENDS = np.linspace(-1 / 6, 7 / 6, 9)
# A voltage sensor may be off by about 1%.
_SENSOR_V = 0.04


class VoltageCurves:
    """Voltages are those of one cell at rest. There is a curve for each kind of pack, the lowest first."""

    def __init__(self, chemistry: str) -> None:
        known = CHEMISTRIES[chemistry]
        self.full_v = known.full_v
        self._shares = np.linspace(0, 1, _STEPS + 1)
        low_v, high_v = (np.interp(self._shares, CHARGE_SHARES, v) for v in (known.low_curve_v, known.high_curve_v))
        self._table: Floats = np.array([self._by_energy(low_v + blend * (high_v - low_v)) for blend in _BLENDS])
        odds = np.interp(_BLENDS, np.linspace(0, 1, len(known.odds)), known.odds)
        odds[[0, -1]] /= 2
        self.odds: Floats = odds / odds.sum()
        """How common each kind is."""
        self._low_v, self._high_v = self._by_energy(low_v), self._by_energy(high_v)

    def voltages_v(self, kinds: Ints, shares: Floats) -> Floats:
        steps = (shares.clip(0, 1) * _STEPS + 0.5).astype(np.intp)
        voltages_v: Floats = self._table.take(kinds * (_STEPS + 1) + steps)
        return voltages_v

    def shares(self, voltage_v: float) -> Floats:
        """What each kind of pack holds at this voltage."""
        return np.array([np.interp(voltage_v, row, self._shares) for row in self._table])

    def least_share(self, voltage_v: float) -> float:
        """What this voltage proves, whatever kind of pack it is."""
        return float(np.interp(voltage_v, self._high_v, self._shares))

    def most_share(self, read_v: float) -> float:
        return float(np.interp(read_v + _SENSOR_V, self._low_v, self._shares))

    def _by_energy(self, by_charge_v: Floats) -> Floats:
        """The last ampere-hours come at a lower voltage, so they are a smaller share of the energy."""
        energy = np.cumsum(by_charge_v) - by_charge_v[0]
        voltages_v: Floats = np.interp(self._shares, energy / energy[-1], by_charge_v)
        return voltages_v


@cache
def curves_of(chemistry: str) -> VoltageCurves:
    return VoltageCurves(chemistry)
