"""The rule that a fit never predicts its own logs worse than the profile that it began with."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain

import numpy as np

from padhop.calibration.draft import Draft
from padhop.calibration.judge import energy_errors, judge, time_errors
from padhop.calibration.margin import margin_for, with_margin
from padhop.calibration.totals import matched_to_totals
from planner.model.vehicle import Vehicle

TIMES = frozenset(
    {"climb_mps", "descent_mps", "level_off_s", "acceleration_mps2", "settle_s", "takeoff_s", "landing_s"}
)
ENERGIES = frozenset({"hover_w", "curve", "climb_w", "descent_w", "takeoff_j", "landing_j"})
# What to keep of the given profile, the least first. The speed is a choice, and prices only legs too short to hold one.
_KEPT = (frozenset[str](), TIMES, TIMES | {"speed_mps"}, ENERGIES, ENERGIES | TIMES)
_REASON = "the profile that the fit began with predicts these logs better"
_MATCHED = (
    "the measured powers were adjusted to the flights' totals, because otherwise the profile would predict these logs "
    "worse than the one it began with"
)
_TRIALS = 8
# The landing's time is moved by at most so much to centre the flights' times. A larger miss has another cause.
_MOST_SHIFT_S = 3.0
# Likewise for the energies, which are lowered by at most this share below what was measured.
_MOST_CUT = 0.02
# A given power that the logs exceed by this share is wrong, and not just noisy.
_TOO_LOW = 0.05


def no_worse(given: Vehicle, fitted: Draft, refit: Callable[[frozenset[str]], Draft]) -> tuple[Draft, list[str]]:
    """The fit with its margin, or the nearest thing to it that is no worse than `given`, and notices of what changed.

    `refit` fits again, with the named values left as they are given. Neither it nor `fitted` has a margin.
    """
    start = Draft(given, fitted.legs)
    start_time, start_energy = time_errors(start), energy_errors(start)
    for kept in _KEPT:
        draft = refit(kept) if kept else fitted
        timed = next((each for each in _shifted(draft) if _is_as_good(time_errors(each), start_time)), None)
        if timed is None:
            continue
        # Powers that the logs contradict can match whole flights only by luck, so the fit tries harder against them.
        matched = matched_to_totals(timed) if _contradicted(given, fitted.vehicle) else ()
        for each in chain([timed], matched):
            for number, trial in enumerate(_raised(each)):
                if _is_as_good(energy_errors(trial), start_energy):
                    notices = [*_name_the_kept(trial, fitted, kept), *_name_the_cut(trial, was_cut=number > 0)]
                    return trial, notices if each is timed else [_MATCHED, *notices]
    kept = ENERGIES | TIMES | {"speed_mps"}
    draft = refit(kept)
    return draft, _name_the_kept(draft, fitted, kept)


def _is_as_good(errors: Sequence[float], others: Sequence[float]) -> bool:
    """Both on average and on the worst flight."""
    return not errors or all(measure(np.abs(errors)) <= measure(np.abs(others)) for measure in (np.mean, np.max))


def _shifted(draft: Draft) -> Iterator[Draft]:
    """A wrong profile may match a flight's total by luck. A right one must not lose to it over a second or two."""
    yield draft
    if "landing_s" in draft.fitted:
        late_s = np.median([each.time_s * each.time_error / (1 + each.time_error) for each in judge(draft)])
        for shift_s in np.linspace(0, np.clip(late_s, -_MOST_SHIFT_S, _MOST_SHIFT_S), _TRIALS)[1:]:
            trial = draft.copy()
            trial.set(landing_s=round(draft.vehicle.landing_s + shift_s, 2))
            yield trial


def _raised(draft: Draft) -> Iterator[Draft]:
    """With the full margin, and then with less and less, down to the one that centres the flights."""
    if not (overruns := energy_errors(draft)) or not ENERGIES.intersection(draft.fitted):
        yield draft
        return
    centre = max(-_MOST_CUT, min(float(np.median(overruns)), (min(overruns) + max(overruns)) / 2))
    for margin in np.linspace(margin_for(overruns), centre, _TRIALS).tolist():
        yield with_margin(draft, margin)


def _name_the_kept(draft: Draft, fitted: Draft, kept: frozenset[str]) -> list[str]:
    """Records them in the draft, and returns the notices."""
    if not (names := [name for name in fitted.fitted if name in kept]):
        return []
    draft.keep(_REASON, *names)
    notices = [f"{_REASON} than the fit did, so its {', '.join(names)} are kept"]
    notices += [
        f"the profile has {kept_w:,.0f} W for {what}, and the logs show {measured_w:,.0f} W; a plan with more of it "
        "than these flights had will overrun, so add logs of other distances and heights"
        for what, kept_w, measured_w in _contradicted(draft.vehicle, fitted.vehicle)
        if kept >= ENERGIES
    ]
    return notices


def _name_the_cut(draft: Draft, was_cut: bool) -> Iterator[str]:
    if was_cut:
        yield (
            f"the margin was cut to {draft.margin:z.1%}, because with more the profile would predict these logs worse "
            f"than the one it began with; the dearest flight's error is then {max(energy_errors(draft)):+.1%}"
        )


def _contradicted(vehicle: Vehicle, measured: Vehicle) -> list[tuple[str, float, float]]:
    """Each power of `vehicle` that is too low: what it is for, its watts, and the measured watts."""
    own_w, measured_w = (_powers_w(each, measured.speed_mps) for each in (vehicle, measured))
    return [
        (what, own_w[what], power_w) for what, power_w in measured_w.items() if power_w > (1 + _TOO_LOW) * own_w[what]
    ]


def _powers_w(vehicle: Vehicle, speed_mps: float) -> dict[str, float]:
    return {
        "a hover": vehicle.power.hover_w,
        f"flight at {speed_mps:g} m/s": float(vehicle.power.at(speed_mps)),
        "a climb": vehicle.climb_w,
        "a descent": vehicle.descent_w,
    }
