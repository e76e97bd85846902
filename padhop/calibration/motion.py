"""Fitting speeds, and the time that it takes to start and to stop."""

import math
from dataclasses import replace

import numpy as np

from padhop.calibration.draft import Draft, plainest, vertical_legs
from padhop.calibration.legs import Leg, Way
from padhop.logs.flights import STEP_S
from planner.arrays import Floats
from planner.costs.legs import LegModel
from planner.model.conditions import Conditions

_LEAST_HEIGHT_M = 4.0
# Only take-offs and landings of this share of the tallest show the full speed: some vehicles slow down from 25 m up.
_TALLEST = 0.7


def fit_motion(draft: Draft) -> None:
    _fit_speed(draft)
    _fit_vertical(draft)
    _fit_stops(draft)


def _fit_speed(draft: Draft) -> None:
    vehicle = draft.vehicle
    held = [(leg, _setting_mps(leg.held_mps)) for leg in draft.legs if leg.held_mps]
    if not held:
        draft.keep("no leg was long enough to hold a speed", "speed_mps", "max_airspeed_mps")
        return
    speeds_mps = np.array([speed_mps for _, speed_mps in held])
    alike = np.abs(speeds_mps[:, None] / speeds_mps - 1) <= 0.03
    usual_mps = np.median(speeds_mps[alike[np.argmax(alike @ [leg.distance_m for leg, _ in held])]])
    # The speed is a choice, so the profile's stands if the vehicle has shown that it holds it.
    shown = np.abs(speeds_mps / vehicle.speed_mps - 1) <= 0.015
    speed_mps = vehicle.speed_mps if shown.any() else _setting_mps(float(usual_mps))
    seen_mps = max(
        _setting_mps(
            float(np.median(leg.track.airspeed_mps[leg.start : leg.end][leg.track.cruising[leg.start : leg.end]]))
        )
        for leg, _ in held
    )
    if max(seen_mps, speed_mps) >= vehicle.max_airspeed_mps:
        draft.fit(speed_mps=speed_mps, max_airspeed_mps=max(seen_mps, speed_mps))
    else:
        draft.fit(speed_mps=speed_mps)
        draft.keep(f"the logs show no more than {seen_mps:g} m/s through the air", "max_airspeed_mps")


def _fit_vertical(draft: Draft) -> None:
    late_s: list[list[float]] = []
    near_ground_m = draft.vehicle.takeoff_height_m
    for way, name, word in ((Way.UP, "climb_mps", "climb"), (Way.DOWN, "descent_mps", "descent")):
        free = [(leg, height_m) for leg, height_m in vertical_legs(draft.legs, way) if height_m >= _LEAST_HEIGHT_M]
        # Autopilots go slower near the ground, so take-offs and landings serve only when there is nothing else.
        heights_m = {leg: leg.rise_m if way == Way.UP else leg.drop_m for leg in draft.legs}
        least_m = max(near_ground_m + _LEAST_HEIGHT_M, _TALLEST * max(heights_m.values()))
        tall = [leg for leg, height_m in heights_m.items() if height_m >= least_m]
        if not (legs := [leg for leg, _ in free] or tall):
            draft.keep(f"the logs show no vertical {word} clear of the ground", name)
            continue
        speeds_mps = np.concatenate([_vertical_mps(leg, way, 0.0 if free else near_ground_m) for leg in legs])
        rate_mps = _setting_mps(float(np.median(speeds_mps[speeds_mps >= 0.8 * np.quantile(speeds_mps, 0.9)])))
        draft.fit(**{name: rate_mps})
        if free:
            late_s.append([leg.moves[way].time_s - height_m / rate_mps for leg, height_m in free])
    if late_s:
        draft.fit(level_off_s=round(float(np.mean([np.mean(each) for each in late_s])), 2))
    else:
        draft.keep("the logs show no vertical move between two places in the air", "level_off_s")


def _fit_stops(draft: Draft) -> None:
    legs = plainest([leg for leg in draft.legs if Way.ACROSS in leg.moves])
    if not legs:
        draft.keep("the logs show no flight from one place to another", "acceleration_mps2", "settle_s")
        return
    # Settling differs next to a take-off or a landing, and their own figures make up for that.
    unlanded = [leg for leg in legs if not leg.lands]
    legs = [leg for leg in unlanded if not leg.takes_off] or unlanded or legs
    taken_s = np.array([_across_s(draft, leg) for leg in legs])
    distance_m = np.array([leg.distance_m for leg in legs])
    speed_mps = np.array([round(draft.speed_of_mps(leg), 1) for leg in legs])
    seen_mps2 = float(np.median([_acceleration_mps2(leg) for leg in legs]))
    weights = np.array([draft.weight(leg) for leg in legs])

    def trial(rate_mps2: float) -> tuple[float, float, float]:
        late_s = taken_s - _moving_s(draft, rate_mps2, distance_m, speed_mps)
        settle_s = max(0.0, float(np.average(late_s, weights=weights)))
        # Legs of one length cannot tell acceleration from settling; then the ramps in the speed decide.
        return (
            float(weights @ (late_s - settle_s) ** 2) + 0.3 * math.log(rate_mps2 / seen_mps2) ** 2,
            rate_mps2,
            settle_s,
        )

    # Corners are priced with it too, so however well a higher one would fit, stay within what the vehicle did.
    most_mps2 = max(seen_mps2, *map(_peak_acceleration_mps2, legs))
    rates_mps2 = np.clip(np.geomspace(0.3 * seen_mps2, min(2 * seen_mps2, most_mps2), 64), 0.05, 50).round(2)
    _, rate_mps2, settle_s = min(map(trial, rates_mps2.tolist()))
    draft.fit(acceleration_mps2=rate_mps2, settle_s=round(settle_s, 2))


def _across_s(draft: Draft, leg: Leg) -> float:
    """A leg's time without its wait, and without what the profile already allows for its vertical moves."""
    vehicle, time_s = draft.vehicle, leg.time_s - leg.hover_s + leg.missing_hold_s
    for way, grounded, height_m, rate_mps in (
        (Way.UP, leg.takes_off, leg.rise_m, vehicle.climb_mps),
        (Way.DOWN, leg.lands, leg.drop_m, vehicle.descent_mps),
    ):
        if way in leg.moves:
            time_s -= leg.moves[way].time_s if grounded else height_m / rate_mps + vehicle.level_off_s
    return time_s


def _moving_s(draft: Draft, rate_mps2: float, distance_m: Floats, speed_mps: Floats) -> Floats:
    """The model's time for level legs, without settling."""
    time_s = np.zeros_like(distance_m)
    level = replace(draft.vehicle, hover_height_m=draft.vehicle.cruise_height_m, settle_s=0, max_airspeed_mps=100)
    for speed in np.unique(speed_mps).tolist():
        model = LegModel(replace(level, speed_mps=min(speed, 100), acceleration_mps2=rate_mps2), Conditions())
        ends = model.spots(distance_m[speed_mps == speed], 0, 0, False)
        time_s[speed_mps == speed] = model.legs(model.spots(0, 0, 0, False), ends).time_s
    return time_s


def _acceleration_mps2(leg: Leg) -> float:
    """The mean of speeding up to nine tenths of the top speed, and of slowing down from there."""
    move = leg.moves[Way.ACROSS]
    speeds_mps = leg.track.ground_mps[move.start : move.end]
    top_mps = 0.9 * (leg.held_mps or speeds_mps.max())
    fast = np.flatnonzero(speeds_mps >= min(top_mps, speeds_mps.max()))
    ramps_s = (fast[0] + len(speeds_mps) - fast[-1]) * STEP_S
    return max(0.05, float((2 * top_mps - speeds_mps[0] - speeds_mps[-1]) / ramps_s))


def _peak_acceleration_mps2(leg: Leg) -> float:
    """The most that it kept up for two seconds, both in speeding up and in slowing down."""
    speeds_mps, span = leg.track.ground_mps[leg.start : leg.end], round(2 / STEP_S)
    changes_mps = speeds_mps[span:] - speeds_mps[:-span]
    return float(min(changes_mps.max(initial=0), -changes_mps.min(initial=0))) / 2


def _vertical_mps(leg: Leg, way: Way, above_m: float) -> Floats:
    """The speeds of a vertical move, from so far above its lowest point."""
    span = slice(leg.moves[way].start, leg.moves[way].end)
    heights_m = leg.track.flight.position_m[span, 2]
    clear = heights_m >= min(heights_m.min() + above_m, heights_m.max())
    speeds_mps: Floats = np.abs(leg.track.velocity_mps[span, 2][clear])
    return speeds_mps


def _setting_mps(measured_mps: float) -> float:
    """Down to a tenth, unless only just short of one: the pre-arm check compares speeds with the autopilot's own."""
    return max(0.1, math.floor(measured_mps * 10 + 0.3) / 10)
