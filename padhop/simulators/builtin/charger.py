"""The charger in a PAD: constant power, then constant voltage, and the ways in which real ones stop or wait."""

import math

from padhop.simulators.builtin.pack import TruePack
from planner.model.chemistry import CHEMISTRIES
from planner.model.vehicle import Vehicle

_STEP_S = 2.0


class Charger:
    """One stands for those of all the PADs. Voltages are a cell's."""

    def __init__(self, vehicle: Vehicle) -> None:
        self.power_w = vehicle.peak_pad_power_w
        self.top_v = CHEMISTRIES[vehicle.chemistry].full_v
        self.ends_at = 0.0
        """It switches off for good when it gives less than this share of `power_w`. At 0 it holds `top_v` for ever,
        and at 1 it switches off on reaching it."""
        self.hottest_c = math.inf
        """It does not begin until the pack is this cool."""
        self.delay_s = vehicle.pad_overhead_s
        self.start_over()

    def start_over(self, wait_s: float | None = None) -> None:
        """After a landing, or when the dock is told to."""
        self._wait_s = self.delay_s if wait_s is None else wait_s
        self._has_begun = self._has_ended = False

    def feed(self, pack: TruePack, idle_w: float, time_s: float) -> None:
        """While it is on it also feeds the electronics, which otherwise take `idle_w` from the pack."""
        self._wait_s -= time_s
        self._has_begun |= self._wait_s < 0 and pack.temperature_c <= self.hottest_c
        self._has_ended |= self._has_begun and pack.inflow_w(self.top_v) < self.ends_at * self.power_w
        if self._has_begun and not self._has_ended:
            steps = math.ceil(time_s / _STEP_S)
            for _ in range(steps):
                pack.draw(-min(self.power_w, pack.inflow_w(self.top_v)), time_s / steps)
            pack.power_w = -min(self.power_w, pack.inflow_w(self.top_v))
        else:
            pack.draw(idle_w, time_s)
