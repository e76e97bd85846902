"""The share by which fitted energies are raised, since an overrun is worse than a saving."""

import math
from collections.abc import Sequence
from dataclasses import replace

from padhop.calibration.draft import Draft
from planner.model.power import MeasuredPower

# Even a perfect fit scatters from flight to flight, and an overrun costs a replan.
_LEAST_MARGIN = 0.005
# No logged flight may draw more than this beyond its prediction: a quarter of the usual reserve.
_MOST_OVERRUN = 0.05
_RAISED = ("climb_w", "descent_w", "takeoff_j", "landing_j")


def margin_for(overruns: Sequence[float]) -> float:
    """Enough to cover most of the flights. To cover the dearest, it would have to grow with every log that is added."""
    rising = sorted(overruns)
    return max(0.0, rising[len(rising) // 2], (1 + rising[-1]) / (1 + _MOST_OVERRUN) - 1) + _LEAST_MARGIN


def with_margin(draft: Draft, margin: float) -> Draft:
    def raised(value: float) -> float:
        value *= 1 + margin
        return math.ceil(value * 10) / 10 if value < 1_000 else float(math.ceil(value))

    draft = draft.copy()
    draft.margin = margin
    draft.fit(**{name: raised(getattr(draft.vehicle, name)) for name in _RAISED if name in draft.fitted})
    if isinstance(power := draft.vehicle.power, MeasuredPower):
        hover_w = raised(power.hover_w) if "hover_w" in draft.fitted else power.hover_w
        curve = (
            tuple((speed, raised(watts)) for speed, watts in power.curve) if "curve" in draft.fitted else power.curve
        )
        draft.vehicle = replace(draft.vehicle, power=MeasuredPower(hover_w, curve))
    return draft
