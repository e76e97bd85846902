"""From logs to a profile: motion first, then power, then the ends of a sortie, each building on the last."""

import logging
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from padhop.calibration.charging import fit_charging
from padhop.calibration.draft import Draft
from padhop.calibration.judge import judge
from padhop.calibration.legs import Leg, Track, legs_of
from padhop.calibration.motion import fit_motion
from padhop.calibration.no_worse import no_worse
from padhop.calibration.power import fit_power
from padhop.calibration.result import Calibration
from padhop.calibration.takeoff_landing import fit_takeoff_and_landing
from padhop.logs.flights import LoggedFlight, charges_of, flights_of
from padhop.logs.read import read_log
from planner.arrays import Floats
from planner.errors import InputError, listed
from planner.files import PathLike
from planner.model.conditions import Wind
from planner.model.vehicle import Vehicle

_log = logging.getLogger(__name__)

_POWERS = ("hover_w", "curve", "climb_w", "descent_w")
_POOR_FIT = 0.05
_BETTER_FLIGHT = "fly a mission of straight, level legs with stops between them, in steady air, and calibrate on that"
# An estimator that resets more often than this in one flight is not to be believed between the resets either.
_MOST_RESETS = 3
# A jump within a receiver's ordinary error is not why a flight misses its fit.
_SMALL_JUMP_M = 5.0


def calibrate(logs: Iterable[PathLike], vehicle: Vehicle, *, wind: Wind | None = None) -> Calibration:
    """Fit a profile to flight logs. It never predicts their times or energies worse than `vehicle` does.

    Args:
        logs: `.tlog`, `.bin`, `.ulg` or CSV files.
        vehicle: The profile to start from. What the logs cannot tell stays as it is.
        wind: The wind of every flight. Without it each flight's is the autopilot's estimate, or else calm.
    """
    paths = list(dict.fromkeys(map(str, logs)))
    flights: list[LoggedFlight] = []
    charges: list[Floats] = []
    gaps: list[str] = []
    assumed: dict[str, list[str]] = {}
    for path in paths:
        boots = read_log(path)
        flights += [flight for boot in boots for flight in flights_of(boot, path, vehicle.battery_j)]
        charges += [charge for boot in boots for charge in charges_of(boot)]
        for assumption in dict.fromkeys(each for boot in boots for each in boot.assumed):
            assumed.setdefault(assumption, []).append(path)
        if all(boot.lacks() for boot in boots):
            gaps.append(f"{path} has no {' and no '.join(boots[-1].lacks())}")
    legs = [leg for flight in flights for leg in legs_of(Track(flight, wind or _estimated_wind(flight)))]
    flightless = [path for path in paths if all(leg.track.flight.log != path for leg in legs)]
    if not legs:
        needs = "calibration needs the position and the landed state over at least one whole leg, of 3 m or more"
        raise InputError(listed([f"no flight in {listed(paths) or 'an empty list of logs'}", *gaps, needs], 9, "; "))

    try:
        fitted = _fit_without_bent_flights(vehicle, legs, charges)
        outcome = fitted and no_worse(vehicle, fitted, partial(_fit, vehicle, fitted.legs, charges))
    except InputError as error:
        raise InputError(
            f"the logs do not suit profile {vehicle.name}: {error}; start from a closer profile"
        ) from error
    if not fitted or not outcome:
        raise InputError(f"no profile was fitted: {listed(list(_reset_notices(legs, [])), 3, '; ')}; {_BETTER_FLIGHT}")
    if not fitted.fitted:
        flown_s = sum(leg.time_s for leg in legs)
        raise InputError(f"the {flown_s:,.0f} s of flight in {listed(paths)} show nothing to fit; {_BETTER_FLIGHT}")
    draft, held_back = outcome
    result = Calibration(draft.vehicle, tuple(judge(draft)), tuple(draft.fitted), draft.kept, draft.margin, ())
    notices = [f"in {listed(own, 2)}, {assumption}" for assumption, own in assumed.items()]
    notices += [f"{path} shows no flight" for path in flightless]
    notices += _reset_notices(legs, draft.legs)
    notices += [f"{reason}, so the profile's own value is kept" for reason in draft.doubted.values()]
    notices += held_back
    notices += _notices(result, draft.legs, wind)
    for notice in notices:
        _log.warning("%s", notice)
    return replace(result, notices=tuple(notices))


def _fit_without_bent_flights(vehicle: Vehicle, legs: Sequence[Leg], charges: Sequence[Floats]) -> Draft | None:
    """A flight with a reset counts only if, with the jump taken out, it fits as well as a sound one would."""
    used = [leg for leg in legs if leg.track.flight.resets <= _MOST_RESETS]
    while used:
        draft = _fit(vehicle, used, charges)
        bent = [
            flight
            for flight, fit in zip(_flights_in(used), judge(draft), strict=True)
            if flight.jumps_m > _SMALL_JUMP_M and max(abs(fit.time_error), abs(fit.energy_error or 0)) > _POOR_FIT
        ]
        if not bent:
            return draft
        used = [leg for leg in used if leg.track.flight not in bent]
    return None


def _flights_in(legs: Sequence[Leg]) -> list[LoggedFlight]:
    return list(dict.fromkeys(leg.track.flight for leg in legs))


def _reset_notices(legs: Sequence[Leg], used: Sequence[Leg]) -> Iterator[str]:
    for flight in _flights_in(legs):
        if flight.resets:
            times = {1: "once", 2: "twice"}.get(flight.resets, f"{flight.resets} times")
            outcome = "that was taken out before fitting" if flight in _flights_in(used) else "it is not used"
            yield (
                f"in a flight in {flight.log} the position or height jumps {times}, as in an estimator's reset, "
                f"and {outcome}"
            )


def _fit(
    vehicle: Vehicle, legs: Sequence[Leg], charges: Sequence[Floats], fixed: frozenset[str] = frozenset()
) -> Draft:
    """Without a margin. The `fixed` values stay as they are."""
    draft = Draft(vehicle, legs, fixed)
    fit_motion(draft)
    if not (metered := [leg for leg in legs if leg.metered]):
        draft.keep("the logs show neither current nor a falling percentage", *_POWERS)
    elif fixed.isdisjoint(_POWERS):
        fit_power(draft, metered)
    fit_takeoff_and_landing(draft)
    fit_charging(draft, charges)
    return draft


def _estimated_wind(flight: LoggedFlight) -> Wind:
    east_mps, north_mps = flight.wind_mps or (0.0, 0.0)
    return Wind(math.hypot(east_mps, north_mps), math.degrees(math.atan2(-east_mps, -north_mps)) % 360)


def _notices(result: Calibration, legs: Sequence[Leg], wind: Wind | None) -> Iterator[str]:
    vehicle, flights = result.vehicle, _flights_in(legs)
    drawn = [flight.drawn for flight in flights if flight.drawn is not None]
    if wind is None and any(flight.wind_mps is None for flight in flights):
        yield "flights without a wind estimate were taken to be in calm air; if they were not, give --wind"
    if len(drawn) < len(flights):
        yield f"{len(flights) - len(drawn)} of {len(flights)} flights show no energy, and serve only for times"
    if any(each.source == "percent" for each in drawn):
        yield (
            f"energy comes from the battery's percentage, as a share of battery_j = {vehicle.battery_j:,.0f}; "
            "that blurs the powers of climb, cruise and hover together, and a current sensor would not"
        )
    implied_j = min((each.battery_j for each in drawn if each.battery_j), default=math.inf)
    if implied_j < 0.95 * vehicle.battery_j:
        yield (
            f"by the autopilot's percentage the battery holds about {implied_j:,.0f} J, but the profile has "
            f"battery_j = {vehicle.battery_j:,.0f}; correct whichever is wrong before you fly"
        )
    if "curve" in result.fitted and (top_mps := vehicle.measured_to_mps) and top_mps < 0.9 * vehicle.max_airspeed_mps:
        yield (
            f"the power curve is measured up to {top_mps:g} m/s of airspeed, and is a cautious estimate beyond it; "
            "add a log of faster flight before you plan faster, or in wind"
        )
    if (worst := max(result.worst_time_error, result.worst_energy_error or 0, result.margin)) > _POOR_FIT:
        yield f"the profile misses a logged flight by {worst:.0%}; {_BETTER_FLIGHT}"
