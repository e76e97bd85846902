"""Cutting a flight into the legs that the cost model knows: up, across, down, and a pause."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from itertools import pairwise

import numpy as np

from padhop.logs.flights import STEP_S, LoggedFlight
from padhop.logs.readings import HOLD_S
from planner.arrays import Bools, Floats
from planner.model.conditions import Wind

# A vehicle that holds its position drifts at up to about two thirds of these speeds.
_ACROSS_MPS, _VERTICAL_MPS = 1.0, 0.3
_LEAST_ACROSS_M, _LEAST_VERTICAL_M = 3.0, 1.5
# A real vehicle's height swings by up to this much as it brakes and turns.
_MOST_WOBBLE_M = 2.8
# A gust or the pilot may push a vertical move aside: by up to so many metres for each of height, and so many in all.
_MOST_DRIFT, _MOST_DRIFT_M = 2.0, 10.0
# A pause of up to this long may be the autopilot settling. Beyond it, someone meant the vehicle to wait.
_SETTLING_S = 4.0
_STEADY_S = 2.0
# A leg that stays within this share of its top speed for so long has levelled off there.
_NEAR_TOP, _LEAST_PLATEAU_S = 0.88, 4.0


class Way(IntEnum):
    UP = 0
    ACROSS = 1
    DOWN = 2


@dataclass(frozen=True, eq=False)
class Track:
    """A flight with its wind and its velocities."""

    flight: LoggedFlight
    wind: Wind

    @cached_property
    def velocity_mps(self) -> Floats:
        return _rate(self.flight.position_m, 2)

    @cached_property
    def ground_mps(self) -> Floats:
        return np.hypot(self.velocity_mps[:, 0], self.velocity_mps[:, 1])

    @cached_property
    def airspeed_mps(self) -> Floats:
        east_mps, north_mps = (self.velocity_mps[:, :2] - self.wind.vector_mps).T
        airspeed_mps: Floats = np.hypot(east_mps, north_mps)
        return airspeed_mps

    @cached_property
    def cruising(self) -> Bools:
        """Level, at a speed and on a heading that do not change for some seconds either side."""
        smooth_mps = _rate(self.flight.position_m, 5)
        reach = round(_STEADY_S / STEP_S)
        padded = np.pad(smooth_mps[:, :2], ((reach, reach), (0, 0)), mode="edge")
        change_mps = np.maximum(
            *(
                np.linalg.norm(other - smooth_mps[:, :2], axis=1)
                for other in (padded[: -2 * reach], padded[2 * reach :])
            )
        )
        steady: Bools = (change_mps < 0.4) & (np.abs(smooth_mps[:, 2]) < 0.5) & (self.ground_mps > 1.5 * _ACROSS_MPS)
        return steady

    @cached_property
    def hovering(self) -> Bools:
        height_m = self.flight.position_m[:, 2]
        # Near either end a vehicle that is still may be standing on the ground, with its motors idling.
        clear = np.flatnonzero(np.abs(height_m - height_m[0]) > 1), np.flatnonzero(np.abs(height_m - height_m[-1]) > 1)
        aloft = np.zeros(len(height_m), bool)
        if len(clear[0]) and len(clear[1]):
            aloft[clear[0][0] : clear[1][-1]] = True
        still: Bools = aloft & (self.ground_mps < _ACROSS_MPS) & (np.abs(self.velocity_mps[:, 2]) < _VERTICAL_MPS)
        return still

    @cached_property
    def waiting(self) -> Bools:
        """Hovering because the mission asked for a wait, which is when a sensor is charged."""
        asked = np.zeros(len(self.hovering), bool)
        for middle_s, wait_s in self.flight.waits:
            asked |= np.abs(self.flight.time_s - middle_s) <= wait_s / 2
        return asked & self.hovering

    @cached_property
    def power_w(self) -> Floats:
        """Only for a flight whose energy is known."""
        assert self.flight.drawn is not None
        power_w: Floats = np.gradient(self.flight.drawn.used_j, STEP_S)
        return power_w

    def energy_j(self, start: int, end: int) -> float:
        drawn = self.flight.drawn
        return math.nan if drawn is None else float(drawn.used_j[end] - drawn.used_j[start])


@dataclass(frozen=True)
class Move:
    """From one sample of a track to another."""

    way: Way
    start: int
    end: int

    @property
    def time_s(self) -> float:
        return (self.end - self.start) * STEP_S


@dataclass(frozen=True, eq=False)
class Leg:
    """At most one move of each way, and the pause after them. `hover_s` of its time were spent waiting on purpose.

    `path_m` has the east and north of each straight piece of the way across.
    """

    track: Track
    start: int
    end: int
    moves: dict[Way, Move]
    path_m: Floats
    rise_m: float
    drop_m: float
    level: bool
    hover_s: float
    missing_hold_s: float
    """What one of our missions would have added, had it stopped here."""
    slope_m: float = 0.0
    """The height gained on the way across, if that is not level."""

    @property
    def time_s(self) -> float:
        return (self.end - self.start) * STEP_S

    @property
    def energy_j(self) -> float:
        return self.track.energy_j(self.start, self.end)

    @property
    def charging_s(self) -> float:
        return float(self.track.waiting[self.start : self.end].sum()) * STEP_S

    @property
    def metered(self) -> bool:
        return self.track.flight.drawn is not None

    @property
    def distance_m(self) -> float:
        return float(np.linalg.norm(self.path_m, axis=1).sum())

    @property
    def takes_off(self) -> bool:
        return self.start == 0

    @property
    def lands(self) -> bool:
        return self.end == len(self.track.flight.time_s) - 1

    @property
    def plain(self) -> bool:
        """Straight and level, like the legs that the model was made for."""
        return self.level and len(self.path_m) == 1

    @cached_property
    def held_mps(self) -> float | None:
        """The ground speed of its cruise, if it was long enough to have one."""
        speeds_mps = self.track.ground_mps[self.start : self.end][self.track.cruising[self.start : self.end]]
        return float(np.median(speeds_mps)) if len(speeds_mps) * STEP_S >= _STEADY_S else None

    @cached_property
    def plateau(self) -> slice | None:
        """The samples around the top speed of a plain leg that levelled off, too briefly or gustily for a cruise.

        They begin and end at the same speed, so none of their energy went into gaining speed.
        """
        if self.held_mps is not None or not self.plain or (move := self.moves.get(Way.ACROSS)) is None:
            return None
        speeds_mps = self.track.ground_mps[move.start : move.end]
        fast = move.start + np.flatnonzero(speeds_mps >= _NEAR_TOP * speeds_mps.max())
        return slice(fast[0], fast[-1] + 1) if len(fast) * STEP_S >= _LEAST_PLATEAU_S else None


def legs_of(track: Track) -> list[Leg]:
    """The legs that the flight shows whole."""
    flight, groups = track.flight, list[list[Move]]()
    for move in _moves(track):
        if not groups or move.way <= groups[-1][-1].way:
            groups.append([])
        groups[-1].append(move)
    if not groups:
        return []
    last = len(flight.time_s) - 1
    edges = [0, *(group[0].start for group in groups[1:]), last]
    rests = [0, *((before[-1].end + after[0].start) // 2 for before, after in pairwise(groups)), last]
    legs = [_leg(track, *each) for each in zip(groups, pairwise(edges), pairwise(rests), strict=True)]
    return legs[not flight.lifts_off : len(legs) - (not flight.touches_down)]


def _moves(track: Track) -> list[Move]:
    position_m, rising_mps = track.flight.position_m, track.velocity_mps[:, 2]
    ways = np.select(
        [track.ground_mps > _ACROSS_MPS, rising_mps > _VERTICAL_MPS, rising_mps < -_VERTICAL_MPS],
        [Way.ACROSS, Way.UP, Way.DOWN],
        -1,
    )
    moves: list[Move] = []
    for start, end in pairwise([0, *(np.flatnonzero(np.diff(ways)) + 1).tolist(), len(ways) - 1]):
        if ways[start] < 0:
            continue
        way = Way(ways[start])
        across_m, up_m = track.ground_mps[start:end].sum() * STEP_S, position_m[end, 2] - position_m[start, 2]
        if way == Way.ACROSS and across_m < min(abs(up_m) * _MOST_DRIFT, _MOST_DRIFT_M):
            way = Way.UP if up_m > 0 else Way.DOWN
        if way == Way.ACROSS:
            if across_m >= _LEAST_ACROSS_M:
                moves.append(Move(way, start, end))
        elif moves and moves[-1].way == way and (start - moves[-1].end) * STEP_S < _SETTLING_S:
            moves[-1] = Move(way, moves[-1].start, end)
        elif abs(up_m) >= _LEAST_VERTICAL_M:
            moves.append(Move(way, start, end))
    moves = [move for move in moves if move in (moves[0], moves[-1]) or not _is_a_wobble(track, move)]
    # Spinning up and waiting for the land detector belong to the take-off and the landing.
    if moves and moves[0].way == Way.UP:
        moves[0] = Move(Way.UP, 0, moves[0].end)
    if moves and moves[-1].way == Way.DOWN:
        moves[-1] = Move(Way.DOWN, moves[-1].start, len(ways) - 1)
    return moves


def _is_a_wobble(track: Track, move: Move) -> bool:
    start_m, end_m = track.flight.position_m[[move.start, move.end], 2]
    return move.way != Way.ACROSS and bool(abs(end_m - start_m) < _MOST_WOBBLE_M)


def _leg(track: Track, group: list[Move], edges: tuple[int, int], rests: tuple[int, int]) -> Leg:
    """`rests` are the samples at which the vehicle stood at either end."""
    flight, moves = track.flight, {move.way: move for move in group}
    origin_m, target_m = flight.position_m[list(rests)]
    path_m, level = (target_m - origin_m)[None, :2], True
    heights_m = flight.position_m[edges[0] : edges[1] + 1, 2]
    top_m = (float(heights_m.max()),) * 2
    if across := moves.get(Way.ACROSS):
        flown_m = flight.position_m[across.start : across.end + 1]
        corners_m = np.vstack([origin_m, flown_m[:: round(_STEADY_S / STEP_S)], target_m])[:, :2]
        pieces_m = np.diff(corners_m, axis=0)
        if np.linalg.norm(pieces_m, axis=1).sum() > 1.02 * np.linalg.norm(path_m) + _LEAST_ACROSS_M:
            path_m = pieces_m
        middle_m = float(np.median(flown_m[:, 2]))
        level = bool(np.abs(flown_m[:, 2] - middle_m).max() < 2 * _LEAST_VERTICAL_M)
        top_m = (middle_m, middle_m) if level else (flown_m[0, 2], flown_m[-1, 2])

    pauses_s = [
        (end - move.end) * STEP_S for move, end in zip(group, [*(m.start for m in group[1:]), edges[1]], strict=True)
    ]
    start_s, end_s = flight.time_s[list(edges)]
    # An item that was cut short, or only uploaded, asked for more than the vehicle waited.
    asked_s = sum(wait_s for at_s, wait_s in flight.waits if start_s <= at_s < end_s)
    asked_s = asked_s if asked_s <= sum(pauses_s) + _SETTLING_S / 2 else 0.0
    # Where the mission says how long to wait, the rest of the pause is the vehicle's own, within reason.
    settling_s = asked_s + 3 * _SETTLING_S if asked_s else _SETTLING_S
    return Leg(
        track,
        *edges,
        moves,
        path_m,
        rise_m=max(0.0, float(top_m[0] - origin_m[2])) if Way.UP in moves else 0.0,
        drop_m=max(0.0, float(top_m[1] - target_m[2])) if Way.DOWN in moves else 0.0,
        level=level,
        hover_s=asked_s + sum(max(0.0, pause_s - settling_s) for pause_s in pauses_s),
        missing_hold_s=0.0 if asked_s else max(0.0, HOLD_S - pauses_s[-1]),
        slope_m=float(top_m[1] - top_m[0]),
    )


def _rate(values: Floats, reach: int) -> Floats:
    """The change per second over so many samples either side."""
    index = np.arange(len(values))
    before, after = np.maximum(index - reach, 0), np.minimum(index + reach, len(values) - 1)
    rate: Floats = (values[after] - values[before]) / ((after - before) * STEP_S)[:, None]
    return rate
