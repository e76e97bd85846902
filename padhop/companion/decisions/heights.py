"""The rangefinder, the barometer and the GPS, checked against each other.

Each has its own zero, so only their changes are compared: over the last seconds, which shows one that sticks or jumps,
and since the take-off, which shows a slow drift. Where no rangefinder can settle it between the other two, the
vehicle's climb rate does, which comes from its accelerometers and the GPS's Doppler shift.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from statistics import median

from padhop.companion.decisions.alarms import Sign, Trouble
from padhop.companion.decisions.snapshot import Snapshot, has_fix
from planner.model.vehicle import Vehicle

RANGEFINDER, BAROMETER, GPS = "rangefinder", "barometer", "GPS"
ESTIMATE = "height estimate"
"""It stands in for a barometer that is not reported."""
WINDOW_S = 20.0

# How far the changes in two instruments may differ, with an RTK fix and with a plain one.
_TOLERANCES_M = {(RANGEFINDER, BAROMETER): (2.5, 2.5), (RANGEFINDER, GPS): (2.0, 3.5), (BAROMETER, GPS): (4.0, 5.0)}
_TOLERANCES_M[RANGEFINDER, ESTIMATE] = _TOLERANCES_M[RANGEFINDER, BAROMETER]
_TOLERANCES_M[ESTIMATE, GPS] = _TOLERANCES_M[BAROMETER, GPS]
# The air's temperature changes the barometer's scale, and each instrument lags by its own time.
_SHARE_OF_THE_CLIMB = 0.15
_LASTING_S = 0.5
# A barometer that is wrong pulls the climb rate along, so only a part of its error shows against that.
_SHARE_TO_BLAME = 0.2
_BLAME = {RANGEFINDER: Trouble.RANGEFINDER, BAROMETER: Trouble.BAROMETER}
# From higher up, a leaning vehicle's rangefinder may see a tree beside the site.
_RANGE_UP_TO_M = 12.0
# At a steeper lean it looks well past the site, and the lean changes too fast to be allowed for.
_RANGE_UP_TO_DEG = 30.0
# Below this the propellers' wash upsets the barometer.
_GROUND_EFFECT_M = 2.5

# The room that must be left under a hover, and the least drift that is an alarm however low the hovers are.
_LEAST_ROOM_M, _LEAST_DRIFT_M = 1.5, 2.0
# A plain fix's own height wanders by about this much in a sortie.
_PLAIN_GPS_M = 3.0
_SCALE_ERROR = 0.08
_DRIFT_LASTING_S = 2.0


@dataclass(frozen=True)
class HeightReadings:
    """What the instruments that can be compared just now read. `site` is the one that the vehicle is over, if any."""

    time_s: float
    site: str | None
    is_rtk: bool
    readings_m: Mapping[str, float]
    climbed_m: float


def heights_in(now: Snapshot, site: str | None, above_site_m: float) -> HeightReadings:
    """`above_site_m` is by the autopilot's estimate. Between sites the ground may be anything, so no range counts."""
    readings_m = {}
    sees_the_site = site is not None and (now.lean_deg or 0) < _RANGE_UP_TO_DEG
    if sees_the_site and now.range_m is not None and min(now.range_m, above_site_m) < _RANGE_UP_TO_M:
        readings_m[RANGEFINDER] = now.range_m
    if not (site is not None and now.armed and above_site_m < _GROUND_EFFECT_M):
        readings_m |= {ESTIMATE: now.altitude_m} if now.barometer_m is None else {BAROMETER: now.barometer_m}
    if now.gps_altitude_m is not None:
        readings_m[GPS] = now.gps_altitude_m
    return HeightReadings(now.time_s, site, has_fix(now.gps_fix, "rtk"), readings_m, now.climbed_m)


def disagreement(window: Sequence[HeightReadings]) -> Sign | None:
    """Between the last of these readings and the others. With three instruments, two outvote the third."""
    last = window[-1]
    pairs = list(combinations(last.readings_m, 2))
    apart = [pair for pair in pairs if _gap(_alike(window, pair), pair) > 1]
    if not apart:
        return None
    # A vote is fair only on readings that all three have a part in.
    gaps = {pair: _gap(_alike(window, last.readings_m), pair) for pair in pairs}
    if len(pairs) > 1 and max(gaps.values()) > 1:
        (odd,) = set(last.readings_m).difference(min(gaps, key=gaps.__getitem__))
        return Sign(_BLAME.get(odd, Trouble.HEIGHT), f"the {odd} disagrees with the others on the height", _LASTING_S)
    first, second = apart[0]
    trouble = Trouble.RANGEFINDER if first == RANGEFINDER else Trouble.HEIGHT
    if first == BAROMETER:
        alike = _alike(window, apart[0])
        from_gps_m = _change_m([each.readings_m[BAROMETER] - each.readings_m[GPS] for each in alike])
        trouble = _blame(from_gps_m, _change_m([each.readings_m[BAROMETER] - each.climbed_m for each in alike]))
    return Sign(trouble, f"the {first} and the {second} disagree on the height", _LASTING_S)


def _alike(window: Sequence[HeightReadings], names: Collection[str]) -> list[HeightReadings]:
    """The readings in which these instruments can be compared with the last."""
    last = window[-1]
    return [
        heights
        for heights in window
        if heights.readings_m.keys() >= set(names)
        and (RANGEFINDER not in names or heights.site == last.site)
        # The GPS height jumps when the kind of fix changes.
        and (GPS not in names or heights.is_rtk == last.is_rtk)
    ]


def _gap(window: Sequence[HeightReadings], pair: tuple[str, str]) -> float:
    """How far the two have moved apart, where 1 is as far as they may."""
    last, (first, second) = window[-1], pair
    alike = [heights.readings_m for heights in window]
    climb_m = min(abs(_change_m([readings_m[name] for readings_m in alike])) for name in pair)
    tolerance_m = _TOLERANCES_M[pair][not last.is_rtk] + _SHARE_OF_THE_CLIMB * climb_m
    return abs(_change_m([readings_m[first] - readings_m[second] for readings_m in alike])) / tolerance_m


def _change_m(values_m: Sequence[float]) -> float:
    """Of the last. It counts from the median, so that one wild reading in the past is no change."""
    return values_m[-1] - median(values_m)


def _blame(from_gps_m: float, from_the_climb_m: float) -> Trouble:
    """By how far the barometer has moved away from each. A sound one follows the climb rate closely."""
    return Trouble.BAROMETER if from_the_climb_m / from_gps_m > _SHARE_TO_BLAME else Trouble.HEIGHT


def drift(takeoff: Snapshot, now: Snapshot, vehicle: Vehicle, holds_by_rangefinder: bool) -> Sign | None:
    """Whether the estimate has moved so far from the GPS height that a hover may touch the ground."""
    if takeoff.gps_altitude_m is None or now.gps_altitude_m is None:
        return None
    climb_m = now.altitude_m - takeoff.altitude_m
    drift_m = climb_m - (now.gps_altitude_m - takeoff.gps_altitude_m)
    # Down to the handover the vehicle flies by the estimate, and from there by the rangefinder.
    room_m = (vehicle.handover_height_m if holds_by_rangefinder else vehicle.hover_height_m) - _LEAST_ROOM_M
    is_rtk = has_fix(takeoff.gps_fix, "rtk") and has_fix(now.gps_fix, "rtk")
    most_m = max(room_m, _LEAST_DRIFT_M + (0 if is_rtk else _PLAIN_GPS_M)) + _SCALE_ERROR * abs(climb_m)
    if abs(drift_m) <= most_m:
        return None
    trouble = _blame(drift_m, climb_m - (now.climbed_m - takeoff.climbed_m))
    return Sign(trouble, "the height estimate has drifted from the GPS since the take-off", _DRIFT_LASTING_S)
