"""Moving measured powers a little, so that they add up to each flight's energy."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from padhop.calibration.draft import Draft
from padhop.calibration.judge import energy_errors
from planner.arrays import Floats
from planner.model.power import MeasuredPower

_SCALED = ("climb_w", "descent_w", "takeoff_j", "landing_j")
# Gusts put a measured power out by about this share at most.
_MOST_CHANGE = 0.08
# What a change in a power costs beside an error in a flight, both squared: first much, and then little.
_PENALTIES = (0.3, 0.05, 0.005)
_PROBE = 0.01


def matched_to_totals(draft: Draft) -> Iterator[Draft]:
    """Closer and closer matches, by ridge regression on a factor for each measured power."""
    power, top_mps = draft.vehicle.power, draft.vehicle.measured_to_mps
    if not isinstance(power, MeasuredPower) or "curve" not in draft.fitted or top_mps is None:
        return
    count = len(_SCALED) + sum(speed_mps <= top_mps for speed_mps, _ in power.curve)
    errors = np.array(energy_errors(draft))
    probed = np.array([energy_errors(_changed(draft, power, _PROBE * row)) for row in np.eye(count)])
    effects = (errors - probed) / _PROBE
    for penalty in _PENALTIES:
        changes = np.linalg.solve(effects @ effects.T + penalty * np.eye(count), effects @ errors)
        yield _changed(draft, power, np.clip(changes, -_MOST_CHANGE, _MOST_CHANGE))


def _changed(draft: Draft, power: MeasuredPower, changes: Floats) -> Draft:
    """`changes` are shares, for `_SCALED` and then for the measured points. Extrapolated points follow the last."""
    factors, draft = (1 + changes).tolist(), draft.copy()
    scaled = zip(_SCALED, factors, strict=False)
    draft.set(**{name: getattr(draft.vehicle, name) * factor for name, factor in scaled if name in draft.fitted})
    curve = tuple(
        (speed_mps, power_w * factors[min(number, len(factors) - 1)])
        for number, (speed_mps, power_w) in enumerate(power.curve, len(_SCALED))
    )
    draft.vehicle = replace(draft.vehicle, power=MeasuredPower(power.hover_w, curve))
    return draft
