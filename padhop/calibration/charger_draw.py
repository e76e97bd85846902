"""What the sensor charger drew in the logs. The planner adds that to each hover, so `hover_w` must leave it out."""

from collections.abc import Sequence

import numpy as np

from padhop.calibration.legs import Leg
from padhop.logs.flights import STEP_S
from planner.model.vehicle import Vehicle

_LEAST_PAUSE_S = 2.0


def charger_draw_w(vehicle: Vehicle, legs: Sequence[Leg]) -> float:
    """How much more power the missions' waits took than the other pauses, up to what the profile's charger can draw.

    It is measured, because the charger may have been off, or a sensor may have taken less than it offers.
    """
    extra_w, weights = [], []
    for track in dict.fromkeys(leg.track for leg in legs if leg.metered):
        # Only pauses of one flight are compared, since the wind changes the power of a hover.
        others = track.hovering & ~track.waiting
        if track.waiting.any() and others.sum() * STEP_S >= _LEAST_PAUSE_S:
            extra_w.append(track.power_w[track.waiting].mean() - track.power_w[others].mean())
            weights.append(track.waiting.sum())
    if not weights:
        return 0.0
    return float(np.clip(np.average(extra_w, weights=weights), 0, vehicle.charger_w / vehicle.efficiency))
