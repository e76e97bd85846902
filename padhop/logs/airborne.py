"""Telling flight from standing, in a log that has no landed state."""

import numpy as np

from planner.arrays import Bools, Floats

# Over this long either side, a standing vehicle's position drifts more slowly than the speed below.
_REACH_S, _MOVING_MPS = 1.0, 1.0
_LEAST_MOVING_S = 1.5
# Idling motors draw a tenth to a quarter of the power of flight, and a brisk descent still over half.
_FLYING_SHARE = 0.4
# The electronics of a vehicle that is carried about draw less than this.
_LEAST_FLYING_W = 20.0
# The power dips for a moment as a vehicle brakes or starts down. A landing lasts longer, and stands still.
_SHORTEST_LANDING_S = 2.0
# How close to the ground's height a vehicle is taken to be on it, if it is also as good as still.
_GROUND_M, _STILL_MPS = 1.5, 0.2


def airborne_by_power(time_s: Floats, position_m: Floats, power_w: Floats) -> Bools:
    """Heights drift by metres on the ground, so the power tells best. `position_m` has east, north and up."""
    moving = _speed_mps(time_s, position_m) > _MOVING_MPS
    airborne = np.zeros(len(time_s), bool)
    if moving.sum() * np.median(np.diff(time_s)) < _LEAST_MOVING_S:
        return airborne
    # Of all the time, and not only of that on the move: the vehicle may have been carried for longer than it flew.
    flying_w = max(np.median(power_w[moving]), np.quantile(power_w, 0.95) / 2)
    if flying_w < _LEAST_FLYING_W:
        return airborne
    airborne = power_w > _FLYING_SHARE * flying_w
    for start, end in _runs(~airborne):
        is_between = start > 0 and end < len(time_s)
        if is_between and (time_s[end] - time_s[start] < _SHORTEST_LANDING_S or moving[start:end].all()):
            airborne[start:end] = True
    for start, end in _runs(airborne):
        # A run-up on the ground.
        airborne[start:end] = moving[start:end].any()
    return _with_trimmed_ends(airborne, position_m[:, 2])


def airborne_by_height(time_s: Floats, position_m: Floats) -> Bools:
    """For a log without power. The ground is at the height at which it begins, and at which it ends if still."""
    height_m, still = position_m[:, 2], _speed_mps(time_s, position_m) < _STILL_MPS
    is_lowest = height_m[[0, -1]] < height_m.min() + 2 * _GROUND_M
    low = (np.abs(height_m[:, None] - height_m[[0, -1]][is_lowest]) < _GROUND_M).any(axis=1)
    airborne = ~(low & still)
    for start, end in _runs(airborne):
        airborne[start:end] = not low[start:end].all()
    return _with_trimmed_ends(airborne, height_m)


def _with_trimmed_ends(airborne: Bools, height_m: Floats) -> Bools:
    """A log that was cut to the flight is under power from end to end, but begins and ends at the ground's height."""
    grounds_m = [height_m[end] for end in (0, -1) if not airborne[end]] or [0.0]
    for end in (0, -1):
        if abs(height_m[end] - grounds_m[0]) < _GROUND_M:
            airborne[end] = False
    return airborne


def _speed_mps(time_s: Floats, position_m: Floats) -> Floats:
    moved_m = [
        np.interp(time_s + _REACH_S, time_s, axis) - np.interp(time_s - _REACH_S, time_s, axis) for axis in position_m.T
    ]
    speed_mps: Floats = np.linalg.norm(moved_m, axis=0) / (2 * _REACH_S)
    return speed_mps


def _runs(flags: Bools) -> list[list[int]]:
    """The start and the end of each run of true values."""
    runs: list[list[int]] = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).tolist()
    return runs
