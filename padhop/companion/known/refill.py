"""A pack on the ground: what it is sure to hold, while a PAD may or may not be charging it.

A charger lifts the voltage above the pack's own, and holds it at that of a full pack while the last part goes in ever
more slowly. So the voltage alone proves nothing. The estimate is that of a model pack on the same voltage: power flows
into it by the difference from its own resting voltage, through the pack's resistance, and never faster than the
profile's PAD can give. Where the monitor sees the charging current, that current takes the model's place.
"""

from padhop.companion.known.monitors import PackReading
from padhop.companion.known.voltage_curves import VoltageCurves
from planner.model.chemistry import TAPER_FROM

# A cell's voltage that moves by less is noise.
_RISE_V, _DROP_V = 0.008, 0.02
# After a flight the voltage creeps back up for about this long.
_RECOVERY_S = 90.0


class Refill:
    """Shares are of what this pack holds when full, and voltages are a cell's.

    `share` is what the pack is sure to hold, and `doubt` how much more it probably holds. `ohmic_v_per_w` is how far a
    watt moves the voltage.
    """

    def __init__(self, curves: VoltageCurves, full_j: float, pad_w: float, ohmic_v_per_w: float, share: float) -> None:
        self.share, self.doubt = share, 0.0
        self.still_s = 0.0
        """How long nothing has shown the charge rising."""
        self.flat_s = 0.0
        """How long neither the voltage nor the autopilot's percentage has risen."""
        self._curves, self._full_j, self._pad_w = curves, full_j, pad_w
        self._v_per_w = max(ohmic_v_per_w, (curves.full_v - curves.needed_voltage_v(TAPER_FROM)) / pad_w)
        self._peak_v: float | None = None
        self._marked_share, self._marked_percent = share, 1.0
        self._rested_s = 0.0
        self._sees_charge = False

    @property
    def taper_s(self) -> float:
        """The time in which the last of the charge shrinks to about a third."""
        return self._v_per_w * self._full_j * (1 - TAPER_FROM) / self._taper_v

    @property
    def _taper_v(self) -> float:
        return self._curves.full_v - self._curves.needed_voltage_v(TAPER_FROM)

    def after_a_gap(self, voltage_v: float, earlier_v: float | None) -> None:
        """The pack was not watched, and may be another one. `earlier_v` is its voltage when `share` was known."""
        curves, sure_v = self._curves, self._curves.sure_voltage_v(voltage_v)
        at_rest = curves.least_share(sure_v)
        if earlier_v is None or voltage_v < earlier_v - _DROP_V:
            self.share = min(self.share, at_rest)
        on_a_charger = curves.least_share(sure_v - self._v_per_w * self._pad_w)
        self.share = min(max(self.share, on_a_charger), curves.most_share(voltage_v))
        self.doubt = max(0.0, at_rest - self.share)
        self._peak_v, self._marked_share, self._marked_percent = voltage_v, self.share, 1.0
        self.still_s = self.flat_s = 0.0

    def by_voltage(self, voltage_v: float, reading: PackReading, step_s: float) -> None:
        curves, before, power_w = self._curves, self.share, reading.power_w or 0.0
        sure_v = curves.sure_voltage_v(voltage_v)
        at_rest = curves.least_share(sure_v)
        self._sees_charge |= power_w < -0.2 * self._pad_w
        self._rested_s += step_s
        self.flat_s += step_s
        if self._peak_v is None or voltage_v > self._peak_v + _RISE_V:
            self._peak_v, self.flat_s = voltage_v, 0.0
        elif voltage_v < self._peak_v - _DROP_V:
            # The charger has let go, the pack was changed, or the higher reading was false.
            self._peak_v, self.share = voltage_v, min(self.share, at_rest)
        if at_rest <= self.share:
            self.share = max(at_rest, self.share - max(0.0, power_w) * step_s / self._full_j)
        elif self._sees_charge:
            # Part of the lift in voltage outlasts the current that caused it, so allow for twice as much.
            self.share = max(self.share, curves.least_share(sure_v + 2 * self._v_per_w * min(0.0, power_w)))
        else:
            inflow_w = min(self._pad_w, (sure_v - curves.needed_voltage_v(self.share)) / self._v_per_w)
            self.share = min(at_rest, self.share + inflow_w * step_s / self._full_j)
        if self._rested_s > _RECOVERY_S:
            self.share = min(self.share, curves.most_share(voltage_v))
        self.doubt = max(0.0, min(self.doubt - (self.share - before), at_rest - self.share))
        self._note_progress(reading, step_s)

    def by_percentage(self, reading: PackReading, step_s: float) -> None:
        """Where the voltage tells nothing, only a percentage that is seen to rise counts."""
        self.flat_s += step_s
        if reading.share is not None and reading.share > self._marked_percent:
            self.share = max(self.share, reading.share)
        self._note_progress(reading, step_s)

    def _note_progress(self, reading: PackReading, step_s: float) -> None:
        if reading.share is not None:
            # A percentage that follows the voltage wavers by one.
            if reading.share > self._marked_percent + 0.015 or reading.share == 1 > self._marked_percent:
                self._marked_percent, self.flat_s = reading.share, 0.0
            elif reading.share < self._marked_percent - 0.015:
                self._marked_percent = reading.share
        self.still_s = min(self.still_s + step_s, self.flat_s)
        if self.share > self._marked_share + 0.001:
            self._marked_share, self.still_s = self.share, 0.0
