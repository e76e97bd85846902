"""Consumption: the energy that the vehicle uses, over the energy that was planned."""

import math

from planner.model.vehicle import Vehicle

PROFILE_ERROR = 0.025
"""No profile is more exact than this, so consumption that is higher by less than this changes no plan."""


def beyond_the_profile(ratio: float) -> float:
    """The ratio to plan with. It is never below 1, because low consumption so far may not last."""
    return ratio if ratio > 1 + PROFILE_ERROR else 1.0


class Consumption:
    """Energy used over energy planned: lately, which shows a headwind, and overall, which shows a heavier vehicle."""

    # In batteries' worth of planned energy: how much the starting guess weighs, and how far back each average looks.
    _PRIOR, _LATELY, _OVERALL = 0.03, 0.12, 1.0

    def __init__(self, vehicle: Vehicle, ratio: float = 1.0) -> None:
        self._battery_j = vehicle.battery_j
        # With a small battery, the error in a single manoeuvre would otherwise pass for a trend.
        self._prior = max(self._PRIOR, (vehicle.takeoff_j + vehicle.landing_j) / 2 / vehicle.battery_j)
        self.assume(ratio)

    def assume(self, ratio: float) -> None:
        """Forget all that was measured, and start from this ratio."""
        self._sums = dict.fromkeys((self._LATELY, self._OVERALL), (ratio * self._prior, self._prior))
        self.restart()

    def restart(self) -> None:
        """Forget the last sample, because the next is measured against another mission."""
        self._last: tuple[float, float] | None = None

    def observe(self, drawn_j: float, planned_j: float) -> None:
        """The energy drawn so far, and the energy that the mission should have used by now."""
        if self._last is not None:
            used, planned = (drawn_j - self._last[0]) / self._battery_j, (planned_j - self._last[1]) / self._battery_j
            for window, (used_sum, planned_sum) in self._sums.items():
                kept = math.exp(-max(0.0, planned) / window)
                self._sums[window] = (used_sum * kept + used, max(1e-3, planned_sum * kept + planned))
        self._last = (drawn_j, planned_j)

    @property
    def overall(self) -> float:
        return self._ratio(self._OVERALL)

    @property
    def cautious(self) -> float:
        """The ratio to expect for the rest of a sortie. The noisier, recent average has twice the allowance."""
        lately = self._ratio(self._LATELY)
        return max(beyond_the_profile(self.overall), lately if lately > 1 + 2 * PROFILE_ERROR else 1.0)

    def _ratio(self, window: float) -> float:
        used, planned = self._sums[window]
        return min(used / planned, 5.0)
