"""A lithium pack: a voltage that follows its charge, sags under load and recovers, and a charge that tapers.

Its curves are formulas of its own, so that the supervisor's tables are tested against something else.
"""

import math

from planner.model.chemistry import CHEMISTRIES
from planner.model.vehicle import Vehicle

# A charger that switches off does so when it would take this long to fill the pack at that rate.
_CUT_OFF_S = 20 * 3_600


class TruePack:
    """Voltages are a cell's, except `voltage_v`. Sags are those of a hover."""

    def __init__(self, vehicle: Vehicle, cells: int) -> None:
        self.cells = cells
        self.full_j = self.charge_j = vehicle.battery_j
        self.power_w = 0.0
        """Negative while it is being charged."""
        self.flatness = 0.0 if vehicle.chemistry == "li-ion" else 0.9
        """1 for a pack that holds its voltage almost to the end, and 0 for one that loses it steadily."""
        self.sag_v, self.slow_sag_v, self.slow_sag_s = 0.1, 0.03, 60.0
        self.cuts_off = False
        """Whether the charger switches off at the end, or holds the voltage."""
        self._full_v, self._hover_w = CHEMISTRIES[vehicle.chemistry].full_v, vehicle.power.hover_w
        self._lagging_v = 0.0
        self._cut_off = False

    @property
    def share(self) -> float:
        return self.charge_j / self.full_j

    @property
    def resting_v(self) -> float:
        share = self.share
        flat_v = 3.69 + 0.22 * share + 0.29 * share**3 - 0.39 * math.exp(-share / 0.035)
        sloped_v = 3.42 + 0.72 * share + 0.06 * share**8 - 0.55 * math.exp(-share / 0.09)
        return sloped_v + self.flatness * (flat_v - sloped_v) + (self._full_v - 4.2) * share**2

    @property
    def unloaded_v(self) -> float:
        """What is left when the immediate sag is taken out."""
        return self.resting_v - self._lagging_v

    @property
    def voltage_v(self) -> float:
        return self.cells * (self.unloaded_v - self.sag_v * self._load)

    def swap(self, share: float, full_j: float | None = None) -> None:
        """Put in another pack."""
        self.full_j = full_j or self.full_j
        self.charge_j, self._lagging_v, self._cut_off = share * self.full_j, 0.0, False

    def draw(self, power_w: float, time_s: float) -> None:
        self.power_w = power_w
        self.charge_j = min(self.full_j, max(0.0, self.charge_j - power_w * time_s))
        settled_v = self.slow_sag_v * self._load
        self._lagging_v = settled_v + (self._lagging_v - settled_v) * math.exp(-time_s / self.slow_sag_s)
        self._cut_off &= power_w <= 0

    def charge(self, most_w: float, time_s: float) -> None:
        """At constant power until the charger's voltage is reached, and then at that voltage."""
        self.draw(-self._inflow_w(most_w), time_s)
        self.power_w = -self._inflow_w(most_w)

    @property
    def _load(self) -> float:
        """The current, over that of a hover at the nominal voltage."""
        return self.power_w / self._hover_w * 3.7 / self.resting_v

    def _inflow_w(self, most_w: float) -> float:
        at_voltage_w = max(0.0, self._full_v - self.unloaded_v) / self.sag_v * self._hover_w * self.resting_v / 3.7
        self._cut_off |= self.cuts_off and at_voltage_w < self.full_j / _CUT_OFF_S
        return 0.0 if self._cut_off else min(most_w, at_voltage_w)
