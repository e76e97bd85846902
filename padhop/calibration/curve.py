"""The power curve: smoothed through noisy measurements, and carried on past the fastest of them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from planner.arrays import Floats
from planner.model.power import MeasuredPower, RotorPower

# The airspeed at which drag is taken to equal weight, so that the vehicle leans 45 degrees. ArduCopter's simulated
# airframe, which is draggier than most real ones, has about 17 m/s.
_DRAG_SPEED_MPS = 16.0
# The share of this rise that noisy measurements may explain away. It is small, since a calm flight hides the drag.
_DRAG_DOUBT = 0.1
# How far a vehicle's curve may stray from that model over each m/s, as a share of hover power. It adds up as a random
# walk does.
_STRAY = 0.015
# The weather and the pack make all of one flight dearer or cheaper than the next, by about this share.
_BETWEEN_FLIGHTS = 0.02
# No meter is better than this share, however steady its readings.
_LEAST_ERROR = 0.001
# A rise of up to this share over the measured speeds may be noise, which must not be cubed.
_NOISE = 0.02
_STEP_MPS = 2.0
# The cost model's own rule past the last point is left in place, unless it asks this much more at the top airspeed.
_MOST_EXCESS = 1.15


class Observation(NamedTuple):
    """The mean power of one flight at one airspeed, and the standard error of that mean."""

    flight: int
    airspeed_mps: float
    power_w: float
    error_w: float


def smoothed(observations: Sequence[Observation]) -> dict[float, float]:
    """The likeliest power at each observed airspeed, by Gaussian-process regression around `_leaning`.

    A steady reading stays as it is. A few gusty seconds give way to the speeds on either side.
    """
    flights, speeds_mps, powers_w, errors_w = np.array(observations).T
    scale_w = float(np.median(powers_w[speeds_mps == speeds_mps.min()]))
    model_w = scale_w * _leaning(speeds_mps)
    drag_w = _DRAG_DOUBT * (model_w - scale_w)
    # The 1 leaves the level of the whole curve free.
    shared = scale_w**2 * (1 + _STRAY**2 * np.minimum.outer(speeds_mps, speeds_mps)) + np.outer(drag_w, drag_w)
    noise = np.diag(np.maximum(errors_w, _LEAST_ERROR * scale_w) ** 2)
    noise += (_BETWEEN_FLIGHTS * scale_w) ** 2 * np.equal.outer(flights, flights)
    likeliest_w = model_w + shared @ np.linalg.solve(shared + noise, powers_w - model_w)
    return dict(sorted(zip(speeds_mps.tolist(), likeliest_w.tolist(), strict=True)))


def extrapolated(
    measured: MeasuredPower, given: MeasuredPower | RotorPower, max_airspeed_mps: float
) -> tuple[tuple[float, float], ...]:
    """Points past the last measured one. The logs cannot tell which of three rises holds, so the steepest does."""
    last_mps, last_w = measured.curve[-1]
    steps = range(math.floor(last_mps / _STEP_MPS + 1.5), math.ceil(max_airspeed_mps / _STEP_MPS))
    speeds_mps = np.array([*(step * _STEP_MPS for step in steps), max_airspeed_mps])
    leaning_w = measured.hover_w * (_leaning(speeds_mps) - _leaning(last_mps))
    rises_w = (leaning_w, _own_rise_w(measured, speeds_mps), _given_rise_w(measured, given, speeds_mps))
    powers_w = last_w + np.max(rises_w, axis=0)
    if max_airspeed_mps <= last_mps or measured.at(max_airspeed_mps) <= _MOST_EXCESS * powers_w[-1]:
        return ()
    return tuple(zip(speeds_mps.tolist(), powers_w.tolist(), strict=True))


def _leaning(airspeed_mps: ArrayLike) -> Floats:
    """Power over hover power. Thrust holds up the weight and the drag, and power goes with thrust to the power 1.5.

    It leaves out the lift that rotors gain in forward flight, which is on the safe side.
    """
    drag_over_weight = np.square(np.asarray(airspeed_mps, float) / _DRAG_SPEED_MPS)
    ratio: Floats = (1 + drag_over_weight**2) ** 0.75
    return ratio


def _own_rise_w(measured: MeasuredPower, speeds_mps: Floats) -> Floats:
    """The rise since the cheapest speed, taken for the work against drag, which goes with the cube of airspeed."""
    last_mps, last_w = measured.curve[-1]
    cheapest_mps, cheapest_w = min(((0.0, measured.hover_w), *measured.curve), key=lambda point: point[1])
    if (rise_w := last_w - (1 + _NOISE) * cheapest_w) <= 0:
        return np.zeros_like(speeds_mps)
    return rise_w * (speeds_mps**3 - last_mps**3) / (last_mps**3 - cheapest_mps**3)


def _given_rise_w(measured: MeasuredPower, given: MeasuredPower | RotorPower, speeds_mps: Floats) -> Floats:
    """The rise of the profile that the fit began with, as far as its own points go, scaled to this vehicle's hover."""
    last_mps = measured.curve[-1][0]
    known_mps = max(last_mps, given.curve[-1][0]) if isinstance(given, MeasuredPower) else math.inf
    return (given.at(np.minimum(speeds_mps, known_mps)) - given.at(last_mps)) * measured.hover_w / given.hover_w
