"""Fitting the power in a hover, in level flight and in vertical moves."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from padhop.calibration.curve import Observation, extrapolated, smoothed
from padhop.calibration.draft import Draft, vertical_legs
from padhop.calibration.legs import Leg, Track, Way
from padhop.logs.flights import STEP_S
from planner.arrays import Bools, Floats
from planner.model.power import MeasuredPower

_LEAST_HOVER_S, _LEAST_POINT_S = 2.0, 5.0
_CALM_MPS = 2.0
# Airspeeds this close, or within this share of each other, make one point of the curve.
_POINT_REACH_MPS, _POINT_REACH = 0.6, 0.06
# The power swings with gusts that last about this long, so closer samples tell nothing new.
_GUST_S = 2.0


def fit_power(draft: Draft, legs: Sequence[Leg]) -> None:
    """From those legs whose energy is known."""
    _fit_level(draft, legs)
    for way, name, rate_mps in (
        (Way.UP, "climb_w", draft.vehicle.climb_mps),
        (Way.DOWN, "descent_w", draft.vehicle.descent_mps),
    ):
        if (power_w := _vertical_w(draft, legs, way, rate_mps)) is None:
            draft.keep(f"the logs show no vertical {name.removesuffix('_w')} with its energy", name)
        else:
            draft.fit(**{name: power_w})


def _fit_level(draft: Draft, legs: Sequence[Leg]) -> None:
    tracks = list(dict.fromkeys(leg.track for leg in legs))
    flight = np.concatenate([np.full(len(track.hovering), number) for number, track in enumerate(tracks)])
    power_w = np.concatenate([track.power_w - draft.charger_draw_w * track.waiting for track in tracks])
    hovering = np.concatenate([track.hovering for track in tracks])
    cruising = np.concatenate([_at_speed(track, legs) for track in tracks])
    airspeed_mps = np.concatenate([track.airspeed_mps for track in tracks])
    calm = airspeed_mps < _CALM_MPS
    given = draft.vehicle.power

    hover = next((at for at in (hovering & calm, hovering) if _lasts(power_w[at], _LEAST_HOVER_S)), None)
    held = _held_airspeeds(airspeed_mps, power_w, cruising | (hovering & ~calm))
    draft.fitted += ["hover_w"] * (hover is not None) + ["curve"] * bool(held)
    if hover is None:
        draft.keep("the logs show no hover", "hover_w")
    if not held:
        draft.keep("the logs show no steady level flight", "curve")
        if hover is None:
            return
    points = smoothed(_observations(held if hover is None else {0.0: hover} | held, flight, power_w))
    # A hover is often dearer than the speeds next to it, so it steadies the curve but is not smoothed itself.
    points.pop(0.0, None)
    hover_w = given.hover_w if hover is None else float(power_w[hover].mean())
    if held:
        measured = MeasuredPower(hover_w, tuple(points.items()))
        points |= extrapolated(measured, given, draft.vehicle.max_airspeed_mps)
        draft.set(measured_to_mps=max(held))
    else:
        # The given curve may be another vehicle's, so it rises with the hover, but never falls with it.
        scale = max(1.0, hover_w / given.hover_w)
        points = {speed: float(given.at(speed)) * scale for speed in _curve_speeds_mps(draft)}
    draft.vehicle = replace(draft.vehicle, power=MeasuredPower(hover_w, tuple(points.items())))


def _at_speed(track: Track, legs: Sequence[Leg]) -> Bools:
    at_speed = track.cruising.copy()
    for leg in legs:
        if leg.track is track and leg.plateau:
            at_speed[leg.plateau] = True
    return at_speed


def _held_airspeeds(airspeed_mps: Floats, power_w: Floats, steady: Bools) -> dict[float, Bools]:
    """Each airspeed that was held for long enough, with its samples."""
    held, free = {}, steady & (airspeed_mps > _CALM_MPS / 2)
    while free.any():
        tenths, counts = np.unique(airspeed_mps[free].round(1), return_counts=True)
        usual_mps = tenths[np.argmax(counts)]
        near = free & (np.abs(airspeed_mps - usual_mps) < max(_POINT_REACH_MPS, _POINT_REACH * usual_mps))
        if _lasts(power_w[near], _LEAST_POINT_S):
            # The curve is straight in the square of the airspeed.
            held[round(float(np.sqrt(np.mean(airspeed_mps[near] ** 2))), 1)] = near
        free &= ~near
    return held


def _observations(samples: Mapping[float, Bools], flight: Floats, power_w: Floats) -> list[Observation]:
    observations = []
    for speed_mps, chosen in samples.items():
        own_w = {int(number): power_w[chosen & (flight == number)] for number in np.unique(flight[chosen])}
        swings_w = np.concatenate([each - each.mean() for each in own_w.values()])
        # Over single samples, the steps of a coarse counter would look like gusts.
        gusts_w = np.array_split(swings_w, max(2, round(len(swings_w) * STEP_S / _GUST_S)))
        scatter_w = float(np.std([each.mean() for each in gusts_w], ddof=1))
        observations += [
            Observation(number, speed_mps, float(each.mean()), scatter_w * math.sqrt(_GUST_S / (len(each) * STEP_S)))
            for number, each in own_w.items()
        ]
    return observations


def _curve_speeds_mps(draft: Draft) -> list[float]:
    vehicle = draft.vehicle
    if isinstance(vehicle.power, MeasuredPower):
        return [speed_mps for speed_mps, _ in vehicle.power.curve]
    return sorted({vehicle.speed_mps / 2, vehicle.speed_mps, vehicle.max_airspeed_mps})


def _vertical_w(draft: Draft, legs: Sequence[Leg], way: Way, rate_mps: float) -> float | None:
    """The power that gives the moves their energy, when the time lost in levelling off is spent at hover power."""
    vehicle, energy_j, moving_s = draft.vehicle, 0.0, 0.0
    hover_w = vehicle.power.hover_w
    for leg, height_m in vertical_legs(legs, way):
        move = leg.moves[way]
        energy_j += leg.track.energy_j(move.start, move.end) / draft.wind_factor(leg)
        energy_j -= (move.time_s - height_m / rate_mps) * hover_w
        moving_s += height_m / rate_mps
    if moving_s >= _LEAST_POINT_S:
        return energy_j / moving_s
    # Otherwise the fast parts of take-offs or landings.
    samples_w = [
        power_w / draft.wind_factor(leg)
        for leg in legs
        if (found := leg.moves.get(way))
        for span in [slice(found.start, found.end)]
        for power_w in leg.track.power_w[span][np.abs(leg.track.velocity_mps[span, 2]) > 0.85 * rate_mps]
    ]
    return float(np.mean(samples_w)) if _lasts(np.array(samples_w), _LEAST_HOVER_S) else None


def _lasts(samples_w: Floats, least_s: float) -> bool:
    return len(samples_w) * STEP_S >= least_s and bool(samples_w.mean() >= 1)
