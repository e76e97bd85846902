"""What a cell's voltage says about its charge.

Packs of one chemistry differ, most of all below half charge, so each chemistry has two curves of resting voltage: that
of the packs which hold their voltage best, and that of those which lose it soonest. Real packs lie in between.
"""

from dataclasses import dataclass

import numpy as np

CHARGE_SHARES = (0, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 1)
"""The states of charge, as shares of the ampere-hours, at which the curves are given."""

TAPER_FROM = 0.85
"""Chargers reach their full voltage at about this share, and the rest goes in ever more slowly."""

# Packs are rarely built with other counts, and a guess between neighbouring counts could not be relied on.
_USUAL_CELLS = (1, 2, 3, 4, 6, 8, 12, 14, 18, 24)
# A charger or a voltage sensor may be this far above a full cell.
_OVER_FULL = 1.05
# A guess allows less: a flat pack must not pass for a full one with fewer cells.
_SURELY_MORE = 1.02


@dataclass(frozen=True)
class Chemistry:
    """Voltages are those of one cell. A pack's label gives its watt-hours as ampere-hours times `nominal_v`."""

    nominal_v: float
    high_curve_v: tuple[float, ...]
    low_curve_v: tuple[float, ...]
    odds: tuple[float, ...] = (1, 1, 1, 1, 1)
    """How common packs are, in even steps from the low curve to the high one."""

    @property
    def full_v(self) -> float:
        return self.high_curve_v[-1]

    def least_voltage_v(self, share: float) -> float:
        """The lowest that a healthy cell shows at rest with this share of its charge."""
        return float(np.interp(share, CHARGE_SHARES, self.low_curve_v))

    def most_voltage_v(self, share: float) -> float:
        return float(np.interp(share, CHARGE_SHARES, self.high_curve_v))

    def explains(self, voltage_v: float, cells: int) -> bool:
        """Whether a pack of so many cells can show this voltage."""
        return self.low_curve_v[0] <= voltage_v / cells <= self.full_v * _OVER_FULL

    def guess_cells(self, voltage_v: float) -> int:
        """The smallest usual number of cells that can reach this voltage."""
        return next((cells for cells in _USUAL_CELLS if voltage_v / cells <= self.full_v * _SURELY_MORE), 24)


_MOSTLY_FLAT = (0.1, 0.02, 0.3, 2, 4)

CHEMISTRIES = {
    "lipo": Chemistry(
        3.7,
        (3.30, 3.50, 3.61, 3.69, 3.71, 3.73, 3.77, 3.80, 3.84, 3.88, 3.95, 4.02, 4.11, 4.15, 4.20),
        (2.80, 3.00, 3.13, 3.22, 3.31, 3.42, 3.56, 3.68, 3.77, 3.84, 3.91, 4.00, 4.09, 4.13, 4.20),
        _MOSTLY_FLAT,
    ),
    "lihv": Chemistry(
        3.8,
        (3.30, 3.50, 3.62, 3.69, 3.72, 3.74, 3.78, 3.82, 3.87, 3.94, 4.04, 4.13, 4.24, 4.29, 4.35),
        (3.00, 3.15, 3.30, 3.42, 3.52, 3.58, 3.68, 3.76, 3.82, 3.89, 3.98, 4.08, 4.19, 4.26, 4.35),
        _MOSTLY_FLAT,
    ),
    "li-ion": Chemistry(
        3.6,
        (3.00, 3.15, 3.30, 3.42, 3.49, 3.54, 3.62, 3.70, 3.79, 3.87, 3.95, 4.04, 4.11, 4.15, 4.20),
        (2.50, 2.80, 3.00, 3.17, 3.28, 3.38, 3.50, 3.60, 3.70, 3.79, 3.88, 3.98, 4.06, 4.10, 4.20),
    ),
}
