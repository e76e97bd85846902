"""The end of a flight: whether to wait above the station, whether the vehicle is down, and whether it really landed.

ArduCopter 4.6 does not believe that it has landed while it leans against a wind or its rangefinder reads high, and then
sits with its motors running. Only a forced disarm ends that, and a forced disarm in the air is a crash. So it is sent
only on proof that the vehicle cannot be flying: for several seconds it has neither sunk nor made the thrust to stay up.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace

from padhop.companion.decisions.alarms import Trouble
from padhop.companion.decisions.snapshot import MotorStop, Snapshot, has_fix
from planner.model.vehicle import Vehicle

LONGEST_HOLD_S = 300.0

# The vehicle is still while the estimate, and the less exact GPS height, stay within these.
_STILL_M, _GPS_STILL_M = 0.5, 3.0
_STILL_S = 4.0
# How long the motors must idle: if the height says that the vehicle is on the ground, and if it does not.
_PROOF_S, _LONG_PROOF_S = 6.0, 20.0
# As shares of full throttle, and of a hover's power.
_IDLE_THROTTLE, _IDLE_POWER = 0.08, 0.5
# PX4 idles at 12%. Up to 15% will do on a vehicle that has needed over three times as much to fly.
_HIGHEST_IDLE, _SHARE_OF_FLYING = 0.15, 0.3
_ON_THE_GROUND_M = 1.5
# A barometer and a site's elevation are each good to a few metres.
_NEAR_THE_GROUND_M = 10.0

# Both autopilots keep the throttle low for about two seconds before they disarm after a landing.
_LEAST_IDLE_S = 0.8
# The estimate moves by less when the propellers' wash ends.
_FALL_M = 1.5
# A touchdown is hard above this speed, unless the profile's own descent is about as fast.
_HARD_MPS, _DESCENT_SLACK = 1.8, 1.2

# Below this height a landing is finished whatever the fix.
_COMMITTED_M = 3.0


@dataclass(frozen=True, kw_only=True)
class Sighting:
    """One look at a vehicle that may be down. An instrument that has been found at fault is None."""

    time_s: float
    airborne: bool
    """What the autopilot believes."""
    height_m: float | None
    gps_altitude_m: float | None
    range_m: float | None
    ground_gap_m: float | None
    """By the estimate, from the ground at the nearest site."""
    throttle: float | None
    flying_throttle: float
    power: float | None
    """As a share of a hover's."""


@dataclass(frozen=True)
class Proof:
    """Where the vehicle came to rest, and since when its motors have idled there."""

    rest: Sighting
    idle_since_s: float


def trusts_the_estimate(troubles: Collection[Trouble], has_gps_height: bool) -> bool:
    """A shaken estimator goes on climbing and sinking on the ground. Then the GPS has to show the vehicle at rest."""
    is_shaken = Trouble.ESTIMATOR in troubles or Trouble.VIBRATION in troubles
    return Trouble.BAROMETER not in troubles and not (is_shaken and has_gps_height)


def weighed(proof: Proof | None, seen: Sighting) -> Proof:
    """The proof after one more look. Any movement or thrust starts it afresh."""
    if proof is None or _has_moved(proof.rest, seen):
        return Proof(seen, seen.time_s)
    if seen.time_s - proof.rest.time_s < _STILL_S or (seen.airborne and not _is_idling(seen)):
        return replace(proof, idle_since_s=seen.time_s)
    return proof


def is_down(proof: Proof, seen: Sighting) -> bool:
    """`proof` must have weighed `seen`."""
    idle_s = seen.time_s - proof.idle_since_s
    if not seen.airborne or _is_at_ground_level(seen):
        return idle_s >= _PROOF_S
    # The ground may not be where we think, or the rangefinder may be stuck. A longer proof will do, if the GPS has seen
    # the vehicle at rest and the current sensor is alive.
    return idle_s >= _LONG_PROOF_S and bool(seen.power) and None not in (proof.rest.gps_altitude_m, seen.gps_altitude_m)


def _has_moved(rest: Sighting, seen: Sighting) -> bool:
    pairs = ((rest.height_m, seen.height_m, _STILL_M), (rest.gps_altitude_m, seen.gps_altitude_m, _GPS_STILL_M))
    moves = [abs(now - then) > most_m for then, now, most_m in pairs if then is not None and now is not None]
    return any(moves) or not moves


def _is_idling(seen: Sighting) -> bool:
    most = max(_IDLE_THROTTLE, min(_SHARE_OF_FLYING * seen.flying_throttle, _HIGHEST_IDLE))
    return seen.throttle is not None and seen.throttle <= most and (seen.power or 0) <= _IDLE_POWER


def _is_at_ground_level(seen: Sighting) -> bool:
    if seen.range_m is not None:
        return seen.range_m < _ON_THE_GROUND_M
    return seen.ground_gap_m is not None and abs(seen.ground_gap_m) < _NEAR_THE_GROUND_M


def why_not_a_landing(stop: MotorStop, height_now_m: float, was_landing: bool, vehicle: Vehicle) -> str | None:
    """None if the motors stopped because the vehicle had landed as its mission said."""
    if not was_landing:
        return "the motors stopped before the mission's landing"
    if stop.idle_s is not None and stop.idle_s < _LEAST_IDLE_S:
        return "the motors were stopped while they still carried the vehicle"
    if stop.height_m is not None and stop.height_m - height_now_m > _FALL_M:
        return f"the vehicle fell {stop.height_m - height_now_m:.1f} m after its motors stopped"
    if stop.impact_mps > max(_HARD_MPS, _DESCENT_SLACK * vehicle.descent_mps):
        return f"the vehicle hit the ground at {stop.impact_mps:.1f} m/s"
    return None


@dataclass(frozen=True, kw_only=True)
class Approach:
    """`landing_j` is what the rest of the landing will take, and `held_s` how long it has been put off so far."""

    above_station_m: float
    landing_j: float
    held_s: float
    has_alarms: bool


def waits_for_the_fix(now: Snapshot, approach: Approach, vehicle: Vehicle) -> bool:
    """Without its fix the vehicle may miss the PAD, so it waits above it with whatever it holds beyond the reserve."""
    return (
        vehicle.gps_fix is not None
        and not has_fix(now.gps_fix, vehicle.gps_fix)
        and not approach.has_alarms
        and approach.above_station_m > _COMMITTED_M
        and approach.held_s < LONGEST_HOLD_S
        and now.pack.sure_j - approach.landing_j > vehicle.reserve_j
    )
