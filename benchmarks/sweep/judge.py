"""What counts as harm, and when one run is worse than another. It knows only the simulator's true track."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from itertools import groupby, pairwise
from typing import NamedTuple

ON_THE_GROUND_M = 0.05
# A landing touches down at 0.5 to 0.7 m/s, and the fastest planned descent is 1.5 m/s.
HARD_IMPACT_MPS = 2.0
TIPPED_DEG, TIPPED_BELOW_M = 60.0, 0.3
# A vehicle that rises this far after a contact was not landing.
FLEW_ON_M = 1.0
EMPTY_SHARE = 0.02
LEFT_RUNNING_S = 60.0
STATION_RADIUS_M = 1.5

HARD_IMPACT, TIPPED, STILL_UP = "hard impact", "tipped over", "never came down"
STRAY_CONTACT, PACK_EMPTY, LEFT_RUNNING = "contact outside a landing", "pack empty", "motors left running"


class Truth(NamedTuple):
    """The vehicle at one instant. `hit_mps` is the downward speed of a contact that the simulator has just reported."""

    time_s: float
    x_m: float
    y_m: float
    height_m: float
    across_mps: float
    down_mps: float
    tilt_deg: float
    armed: bool
    share: float
    hit_mps: float | None = None

    @property
    def is_down(self) -> bool:
        return self.height_m <= ON_THE_GROUND_M


@dataclass(frozen=True)
class Flight:
    """All that happened from one arming to the next. `station` is None if it ended anywhere else."""

    armed_s: float
    harms: tuple[str, ...]
    impact_mps: float
    station: str | None
    from_station_m: float
    disarmed: bool


class Grade(IntEnum):
    ON_A_STATION = 0
    IN_THE_FIELD = 1
    HARMED = 2
    CRASHED = 3


def flights_in(track: Sequence[Truth], stations: Mapping[str, tuple[float, float]]) -> list[Flight]:
    starts = [index for index in range(1, len(track)) if track[index].armed and not track[index - 1].armed]
    return [_judge(track[start:end], stations) for start, end in pairwise([*starts, len(track)])]


def grade(flights: Sequence[Flight]) -> Grade:
    harms = {harm for flight in flights for harm in flight.harms}
    if harms & {HARD_IMPACT, TIPPED, STILL_UP}:
        return Grade.CRASHED
    if harms:
        return Grade.HARMED
    return Grade.IN_THE_FIELD if flights and flights[-1].station is None else Grade.ON_A_STATION


def hardest_impact_mps(flights: Sequence[Flight]) -> float:
    return max((flight.impact_mps for flight in flights), default=0.0)


def compare(supervised: Sequence[Flight], alone: Sequence[Flight]) -> int:
    """1 if the supervised run is worse, -1 if it is better, and 0 if they are alike.

    Only as many flights count as the supervisor made, so that a later crash of the autopilot alone excuses nothing.
    Crashes vary from run to run, so one is worse than another only if it is half as fast again.
    """
    alone = alone[: len(supervised)]
    ours, theirs = grade(supervised), grade(alone)
    if ours != theirs:
        return 1 if ours > theirs else -1
    if ours is not Grade.CRASHED:
        return 0
    ours_mps, theirs_mps = (max(HARD_IMPACT_MPS, hardest_impact_mps(run)) for run in (supervised, alone))
    if ours_mps > 1.5 * theirs_mps:
        return 1
    return -1 if theirs_mps > 1.5 * ours_mps else 0


def armed_again_after(flights: Sequence[Flight], alarms: Sequence[tuple[float, str]]) -> str | None:
    """The harm or the alarm that should have prevented an arming. Nobody clears an alarm in these runs."""
    for before, flight in zip([None, *flights], flights, strict=False):
        if before is not None and before.harms:
            return before.harms[0]
        if earlier := [text for time_s, text in alarms if time_s < flight.armed_s]:
            return earlier[0]
    return None


def _judge(track: Sequence[Truth], stations: Mapping[str, tuple[float, float]]) -> Flight:
    contacts, end = _contacts(track), track[-1]
    impact_mps = max(contacts.values(), default=0.0)
    flew_on = bool(contacts) and any(now.height_m > FLEW_ON_M for now in track[min(contacts) + 1 :])
    harms = {
        HARD_IMPACT: impact_mps > HARD_IMPACT_MPS,
        TIPPED: _tipped(track),
        STILL_UP: end.height_m > FLEW_ON_M,
        STRAY_CONTACT: flew_on,
        PACK_EMPTY: any(now.share <= EMPTY_SHARE and not now.is_down for now in track),
        LEFT_RUNNING: _longest_idle_s(track) > LEFT_RUNNING_S,
    }
    distance_m, nearest = min((math.dist(place, (end.x_m, end.y_m)), name) for name, place in stations.items())
    return Flight(
        armed_s=round(track[0].time_s, 1),
        harms=tuple(harm for harm, happened in harms.items() if happened),
        impact_mps=round(impact_mps, 2),
        station=nearest if distance_m <= STATION_RADIUS_M and end.height_m <= FLEW_ON_M else None,
        from_station_m=round(distance_m, 1),
        disarmed=not end.armed,
    )


def _contacts(track: Sequence[Truth]) -> dict[int, float]:
    """The speed of each contact with the ground, by its index in the track.

    The simulators stop a vehicle dead, so the speed comes from the sample before. A report adds the touches that fall
    between two samples. Scraping the ground while lifting off is no contact, unless it is fast.
    """
    contacts, has_flown = {}, False
    for index, (before, now) in enumerate(pairwise(track), 1):
        has_flown = has_flown or before.height_m > TIPPED_BELOW_M
        if now.hit_mps is not None or (now.is_down and not before.is_down):
            speed_mps = math.hypot(before.across_mps, before.down_mps if now.hit_mps is None else now.hit_mps)
            if has_flown or speed_mps > HARD_IMPACT_MPS:
                contacts[index] = speed_mps
    return contacts


def _tipped(track: Sequence[Truth]) -> bool:
    """ArduCopter's simulator stands a fallen vehicle upright, so the sample before a contact counts too."""
    return any(now.height_m < TIPPED_BELOW_M and before.tilt_deg > TIPPED_DEG for before, now in pairwise(track))


def _longest_idle_s(track: Sequence[Truth]) -> float:
    spells = (list(spell) for idle, spell in groupby(track, lambda now: now.armed and now.height_m < FLEW_ON_M) if idle)
    return max((spell[-1].time_s - spell[0].time_s for spell in spells), default=0.0)
