"""A PAD's power and its charge curve, from how fast the autopilot's percentage rises on the ground."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from padhop.calibration.draft import Draft
from planner.arrays import Floats
from planner.model.chemistry import TAPER_FROM

_EDGES = (TAPER_FROM, 0.85, 0.9, 0.95, 1.0)
# A band counts once the logs show this share of the battery within it.
_LEAST_SEEN = 0.025
# A band that is not slower than the one below by this factor is joined to it.
_SLOWER = 0.9


def fit_charging(draft: Draft, charges: Sequence[Floats]) -> None:
    """Each charge has rows of a time and a share of the battery."""
    if not charges:
        draft.keep("the logs show no charge at a PAD's pace", "pad_power_w", "charge_curve")
        return
    gain, took_s = _within(charges, 0.0, TAPER_FROM)
    draft.fit(pad_power_w=float(f"{gain * draft.vehicle.battery_j / took_s:.3g}"))
    bands = [(high, *_within(charges, low, high)) for low, high in pairwise(_EDGES) if low < high]
    if "pad_power_w" not in draft.fitted or any(seen < _LEAST_SEEN for _, seen, _ in bands):
        draft.keep("the logs show no charge that goes on until the pack is full", "charge_curve")
        return
    curve = [(TAPER_FROM, 1.0)]
    for high, seen, band_s in bands:
        power = max(0.001, float(f"{seen / band_s / (gain / took_s):.2g}"))
        curve.append((high, power if power < _SLOWER * curve[-1][1] else curve.pop()[1]))
    draft.vehicle = replace(draft.vehicle, charge_curve=tuple(curve))
    draft.fitted.append("charge_curve")


def _within(charges: Sequence[Floats], low: float, high: float) -> tuple[float, float]:
    """The share gained between two levels, and the seconds that it took, over all the charges."""
    gain = took_s = 0.0
    for time_s, share in (charge.T for charge in charges):
        ends = np.clip((low, high), share[0], share[-1])
        gain, took_s = gain + ends[1] - ends[0], took_s + np.diff(np.interp(ends, share, time_s))[0]
    return float(gain), float(took_s)
