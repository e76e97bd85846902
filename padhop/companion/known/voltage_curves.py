"""A chemistry's voltage curves, against the share of a pack's energy that is left."""

from functools import cache

import numpy as np

from planner.arrays import Floats
from planner.model.chemistry import CHARGE_SHARES, CHEMISTRIES

STEPS = 1_000
# From the low curve (0) to the high one (1), and a little beyond each.
_BLENDS = np.linspace(-0.125, 1.125, 11)
# A voltage sensor may be off by about 1%.
_SENSOR_V = 0.04
# A full cell settles this far below its charger's voltage.
_SETTLED_V = 0.025


class VoltageCurves:
    """Voltages are those of one cell at rest. `table` has a row for each kind of pack, and `STEPS` + 1 columns."""

    def __init__(self, chemistry: str) -> None:
        known = CHEMISTRIES[chemistry]
        self.full_v = known.full_v
        self._shares = np.linspace(0, 1, STEPS + 1)
        low_v, high_v = (np.interp(self._shares, CHARGE_SHARES, v) for v in (known.low_curve_v, known.high_curve_v))
        self.table: Floats = np.array([self._by_energy(low_v + blend * (high_v - low_v)) for blend in _BLENDS])
        self.odds = np.interp(_BLENDS, (0, 0.25, 0.5, 0.75, 1), known.odds)
        """How common each kind is."""
        self._low_v, self._high_v = self._by_energy(low_v), self._by_energy(high_v)

    def sure_voltage_v(self, read_v: float) -> float:
        """The voltage to believe for a reading: less the sensor's error, except that a settled full cell counts as
        full.
        """
        below_v = self.full_v - read_v
        return min(self.full_v, read_v + float(np.interp(below_v, (_SETTLED_V, 0.1, 0.3), (_SETTLED_V, 0, -_SENSOR_V))))

    def needed_voltage_v(self, share: float) -> float:
        """The voltage that proves this share, whatever kind of pack it is."""
        return float(np.interp(share, self._shares, self._high_v))

    def least_share(self, sure_v: float) -> float:
        return float(np.interp(sure_v, self._high_v, self._shares))

    def most_share(self, read_v: float) -> float:
        return float(np.interp(read_v + _SENSOR_V, self._low_v, self._shares))

    def shares(self, read_v: float) -> Floats:
        """What each kind of pack holds at this voltage."""
        return np.array([np.interp(read_v, row, self._shares) for row in self.table])

    def _by_energy(self, by_charge_v: Floats) -> Floats:
        """The last ampere-hours come at a lower voltage, so they are a smaller share of the energy."""
        energy = np.cumsum(by_charge_v) - by_charge_v[0]
        voltages_v: Floats = np.interp(self._shares, energy / energy[-1], by_charge_v)
        return voltages_v


@cache
def curves_of(chemistry: str) -> VoltageCurves:
    return VoltageCurves(chemistry)
