"""Fitting the time and energy of take-offs and landings: whatever their legs cost beyond the rest of the profile."""

from collections.abc import Sequence

import numpy as np

from padhop.calibration.draft import SPANS, Draft, plainest
from padhop.calibration.legs import Leg, Way

# Settling before a landing or after a take-off differs from the usual by a few seconds. More has another cause.
_MOST_SHIFT_S = 3.0
# Real take-offs and landings differ more by chance than by the speed of their legs, so each must count for something.
_LEAST_WEIGHT = 0.4


def fit_takeoff_and_landing(draft: Draft) -> None:
    height_m = draft.vehicle.takeoff_height_m
    # Only take-offs and landings that reach the profile's take-off height count. A lower one would be too cheap.
    least_m = max(SPANS * height_m, 0.1)
    takeoffs = [leg for leg in draft.legs if leg.takes_off and leg.rise_m >= least_m]
    landings = [leg for leg in draft.legs if leg.lands and leg.drop_m >= least_m]
    for name, word, way, legs in (
        ("takeoff", "take-off", Way.UP, takeoffs),
        ("landing", "landing", Way.DOWN, landings),
    ):
        if legs:
            _fit_end(draft, name, way, plainest(legs))
        else:
            draft.keep(f"the logs show no vertical {word} over {height_m:g} m", f"{name}_s", f"{name}_j")


def _fit_end(draft: Draft, name: str, way: Way, legs: Sequence[Leg]) -> None:
    vehicle, times_s, energies_j = draft.vehicle, [], []
    up = way == Way.UP
    rate_mps, power_w = (vehicle.climb_mps, vehicle.climb_w) if up else (vehicle.descent_mps, vehicle.descent_w)
    for leg, planned_s in zip(legs, draft.predict(legs)[:, 0], strict=True):
        move = leg.moves[way]
        above_s = max(0.0, (leg.rise_m if up else leg.drop_m) - vehicle.takeoff_height_m) / rate_mps
        own_s, shift_s = move.time_s - above_s, 0.0
        # On a leg with both ends on the ground, the landing takes it all.
        if leg.plain and not (up and leg.lands):
            flown_s = leg.time_s + (0.0 if leg.lands else leg.missing_hold_s)
            missed_s = flown_s - own_s - (planned_s - getattr(vehicle, f"{name}_s"))
            shift_s = float(np.clip(missed_s, -_MOST_SHIFT_S, _MOST_SHIFT_S))
        times_s.append(own_s + shift_s)
        if leg.metered:
            own_j = leg.track.energy_j(move.start, move.end) / draft.wind_factor(leg) - above_s * power_w
            energies_j.append(own_j + shift_s * vehicle.power.hover_w)
    weights = np.array([max(draft.weight(leg), _LEAST_WEIGHT) for leg in legs])
    draft.fit(**{f"{name}_s": round(float(np.average(times_s, weights=weights)), 1)})
    if energies_j:
        draft.fit(**{f"{name}_j": float(np.average(energies_j, weights=weights[[leg.metered for leg in legs]]))})
    else:
        draft.keep("the logs do not show the energy, so it only grows with the time", f"{name}_j")
        longer = max(1.0, getattr(draft.vehicle, f"{name}_s") / max(getattr(vehicle, f"{name}_s"), 1))
        draft.set(**{f"{name}_j": getattr(vehicle, f"{name}_j") * longer})
