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
FULL = 0.985
"""The last of a charge takes very long, so a pack that holds this share counts as full."""

# Near the top a cell's resting voltage rises by about this much for a whole charge.
_TOP_SLOPE_V = 1.0
# As the missing share halves, the time in which it halves again grows by 2 to this power.
_SLOWING = 0.3
# No charge begins lower than about the reserve.
_DEEPEST_TAPER = 0.7
_COLD_C = (-20, -10, 0, 10, 15, 20)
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
    usual_sag_v: float
    """In a long hover. Packs are chosen to suit their load, so this differs little between vehicles."""
    slowest_taper_s: float
    """The time constant with which a charge begins to taper, in cells that are built for energy and not for power."""
    cold_shares: tuple[float, ...]
    """What a pack gives at each of `_COLD_C`, over what it gives when warm."""
    odds: tuple[float, ...]
    """How common packs are, in even steps from the low curve to the high one."""

    @property
    def full_v(self) -> float:
        return self.high_curve_v[-1]

    def least_voltage_v(self, share: float) -> float:
        """The lowest that a healthy cell shows at rest with this share of its charge."""
        return float(np.interp(share, CHARGE_SHARES, self.low_curve_v))

    def usual_voltage_v(self, share: float) -> float:
        """That of the most common kind of pack."""
        low_v, high_v = (np.interp(share, CHARGE_SHARES, curve) for curve in (self.low_curve_v, self.high_curve_v))
        return float(low_v + (high_v - low_v) * np.argmax(self.odds) / (len(self.odds) - 1))

    def cold_share(self, temperature_c: float | None) -> float:
        """A pack of unknown temperature is taken to be warm."""
        return 1.0 if temperature_c is None else float(np.interp(temperature_c, _COLD_C, self.cold_shares))

    def taper_s(self, endurance_s: float, filling_s: float) -> float:
        """What a usual pack's charge to `FULL` takes beyond `filling_s`, the time of a whole one at constant power.

        A charger reaches its full voltage when the share that is missing equals the lift in voltage over the slope of
        the curve. From there the power falls a little faster than the missing share does.
        """
        time_constant_s = min(self.slowest_taper_s, self.usual_sag_v / _TOP_SLOPE_V * endurance_s)
        missing, last = min(_DEEPEST_TAPER, time_constant_s / filling_s), 1 - FULL
        if missing <= last:
            return 0.0
        tapering_s: float = time_constant_s / _SLOWING * ((missing / last) ** _SLOWING - 1)
        return max(0.0, tapering_s - (missing - last) * filling_s)

    def explains(self, voltage_v: float, cells: int) -> bool:
        """Whether a pack of so many cells can show this voltage."""
        return self.low_curve_v[0] <= voltage_v / cells <= self.full_v * _OVER_FULL

    def guess_cells(self, voltage_v: float) -> int:
        """The smallest usual number of cells that can reach this voltage."""
        return next((cells for cells in _USUAL_CELLS if voltage_v / cells <= self.full_v * _SURELY_MORE), 24)


_POUCH_IN_THE_COLD = (0.65, 0.82, 0.91, 0.97, 1, 1)

CHEMISTRIES = {
    "lipo": Chemistry(
        3.7,
        (3.30, 3.50, 3.61, 3.69, 3.71, 3.73, 3.77, 3.80, 3.84, 3.88, 3.95, 4.02, 4.11, 4.15, 4.20),
        (2.80, 3.00, 3.13, 3.22, 3.31, 3.42, 3.56, 3.68, 3.77, 3.84, 3.91, 4.00, 4.09, 4.13, 4.20),
        0.14,
        290,
        _POUCH_IN_THE_COLD,
        (0.8, 0.1, 0.4, 3, 3.5),
    ),
    "lihv": Chemistry(
        3.8,
        (3.30, 3.50, 3.62, 3.69, 3.72, 3.74, 3.78, 3.82, 3.87, 3.94, 4.04, 4.13, 4.24, 4.29, 4.35),
        (3.00, 3.15, 3.30, 3.42, 3.52, 3.58, 3.68, 3.76, 3.82, 3.89, 3.98, 4.08, 4.19, 4.26, 4.35),
        0.14,
        290,
        _POUCH_IN_THE_COLD,
        (0.1, 0.02, 0.4, 3, 3.5),
    ),
    "li-ion": Chemistry(
        3.6,
        (3.00, 3.15, 3.30, 3.42, 3.49, 3.54, 3.62, 3.70, 3.79, 3.87, 3.95, 4.04, 4.11, 4.15, 4.20),
        (2.50, 2.80, 3.00, 3.17, 3.28, 3.38, 3.50, 3.60, 3.70, 3.79, 3.88, 3.98, 4.06, 4.10, 4.20),
        0.205,
        600,
        (0.55, 0.72, 0.83, 0.92, 0.97, 1),
        (3, 4, 2.5, 1, 0.3),
    ),
}
