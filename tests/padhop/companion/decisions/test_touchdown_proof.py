"""When the motors may be stopped by force, what counts as a landing, and the wait for a fix."""

from dataclasses import replace

import pytest

from padhop.companion.decisions.alarms import Trouble
from padhop.companion.decisions.snapshot import MotorStop
from padhop.companion.decisions.touchdown import (
    Approach,
    Sighting,
    is_down,
    trusts_the_estimate,
    waits_for_the_fix,
    weighed,
    why_not_a_landing,
)
from tests.snapshots import FLOATING, NO_FIX, PLAIN, QUAD, RTK, pack, snapshot

# On the PAD with the motors idling, while the autopilot believes that it flies.
IDLING = Sighting(
    time_s=0,
    airborne=True,
    height_m=20,
    gps_altitude_m=520,
    range_m=None,
    ground_gap_m=0,
    throttle=0,
    flying_throttle=0.2,
    power=0.1,
)
SOON_S, LATE_S = 9.5, 23.5


def proved_after_s(always=None, at=None):
    """With a look each half second for a minute. `at` has the changes for single looks, by their time."""
    proof = None
    for time_s in (look / 2 for look in range(120)):
        seen = replace(IDLING, time_s=1_000 + time_s, **{**(always or {}), **(at or {}).get(time_s, {})})
        if is_down(proof := weighed(proof, seen), seen):
            return time_s
    return None


@pytest.mark.parametrize(
    ("always", "after_s"),
    [
        ({}, SOON_S),
        # The throttle must be known, and at idle.
        ({"throttle": 0.08}, SOON_S),
        ({"throttle": 0.085}, None),
        ({"throttle": None}, None),
        ({"throttle": 0.118, "flying_throttle": 0.4}, SOON_S),
        ({"throttle": 0.122, "flying_throttle": 0.4}, None),
        ({"throttle": 0.15, "flying_throttle": 1}, SOON_S),
        ({"throttle": 0.155, "flying_throttle": 1}, None),
        # The power must not say otherwise.
        ({"power": 0.49}, SOON_S),
        ({"power": 0.51}, None),
        ({"power": None}, SOON_S),
        # A height that says otherwise makes the proof longer.
        ({"range_m": 1.45}, SOON_S),
        ({"range_m": 1.55}, LATE_S),
        ({"range_m": 0.3, "ground_gap_m": 50}, SOON_S),
        ({"ground_gap_m": 9.9}, SOON_S),
        ({"ground_gap_m": 10.1}, LATE_S),
        ({"ground_gap_m": -10.1}, LATE_S),
        ({"ground_gap_m": None}, LATE_S),
        ({"height_m": None}, SOON_S),
        # That longer proof needs the GPS and a current sensor that is alive.
        ({"range_m": 8, "power": 0.0}, None),
        ({"range_m": 8, "power": None}, None),
        ({"range_m": 8, "gps_altitude_m": None}, None),
        ({"ground_gap_m": 30, "power": 0.0}, None),
        # Some instrument must show that it is at rest.
        ({"gps_altitude_m": None}, SOON_S),
        ({"gps_altitude_m": None, "height_m": None, "range_m": 0.3}, None),
        # The autopilot's own word that it has landed needs no other.
        ({"airborne": False, "throttle": None, "range_m": 8}, SOON_S),
    ],
)
def test_what_proves_that_the_vehicle_is_down_and_after_how_long(always, after_s):
    assert proved_after_s(always) == after_s


@pytest.mark.parametrize(
    ("at_8_s", "after_s"),
    [
        ({"height_m": 20.45}, SOON_S),
        ({"height_m": 20.55}, 8.5 + SOON_S),
        ({"height_m": 19.45}, 8.5 + SOON_S),
        ({"gps_altitude_m": 517.1}, SOON_S),
        ({"gps_altitude_m": 516.9}, 8.5 + SOON_S),
        ({"throttle": 0.3}, 14),
        ({"power": 0.9}, 14),
    ],
)
def test_one_movement_or_one_burst_of_thrust_starts_the_proof_afresh(at_8_s, after_s):
    assert proved_after_s(at={8: at_8_s}) == after_s


def test_an_instrument_that_drops_out_or_comes_back_is_no_movement():
    assert proved_after_s(at={0: {"gps_altitude_m": None}}) == SOON_S
    assert proved_after_s(at={5: {"height_m": None}}) == SOON_S


def test_the_longer_proof_needs_the_gps_from_its_start():
    assert proved_after_s({"range_m": 8}, at={0: {"gps_altitude_m": None}}) is None
    assert proved_after_s({"range_m": 8}, at={LATE_S: {"gps_altitude_m": None}}) == LATE_S + 0.5


def test_a_vehicle_that_falls_with_its_estimate_frozen_is_not_down():
    assert proved_after_s(at={look / 2: {"gps_altitude_m": 520 - look / 2} for look in range(120)}) is None


@pytest.mark.parametrize(
    ("idle_s", "height_now_m", "was_landing", "words"),
    [
        (2, 20, True, None),
        (2, 20, False, "before the mission's landing"),
        (0.85, 20, True, None),
        (0.75, 20, True, "still carried"),
        (None, 18.55, True, None),
        (None, 18.45, True, "fell"),
        (2, 25, True, None),
    ],
)
def test_what_is_not_a_landing(idle_s, height_now_m, was_landing, words):
    stop = MotorStop(time_s=0, idle_s=idle_s, impact_mps=0.5, height_m=20, position_m=(0, 0), item=9, gps_fix=RTK)
    why = why_not_a_landing(stop, height_now_m, was_landing, QUAD)
    assert why is None if words is None else words in why


def test_after_a_reboot_the_height_shows_no_fall():
    stop = MotorStop(time_s=0, idle_s=2, impact_mps=0.5, height_m=None, position_m=(0, 0), item=9, gps_fix=RTK)
    assert why_not_a_landing(stop, -20, True, QUAD) is None


@pytest.mark.parametrize(("descent_mps", "most_mps"), [(1, 1.8), (3, 3.6)])
def test_a_hard_touchdown_is_not_a_landing(descent_mps, most_mps):
    def why(impact_mps):
        stop = MotorStop(time_s=0, idle_s=2, impact_mps=impact_mps, height_m=0, position_m=(0, 0), item=9, gps_fix=RTK)
        return why_not_a_landing(stop, 0, True, replace(QUAD, descent_mps=descent_mps))

    assert (why(most_mps - 0.02), why(most_mps + 0.02)) == (None, f"the vehicle hit the ground at {most_mps} m/s")


@pytest.mark.parametrize("trouble", Trouble)
def test_a_shaken_estimate_gives_way_to_the_gps(trouble):
    assert trusts_the_estimate({trouble}, True) == (trouble not in ("barometer", "estimator", "vibration"))
    assert trusts_the_estimate({trouble}, False) == (trouble != "barometer")


@pytest.mark.parametrize(
    ("needed", "fix", "percent", "changes", "waits"),
    [
        ("rtk", FLOATING, 50, {}, True),
        ("rtk", None, 50, {}, True),
        ("rtk", RTK, 50, {}, False),
        ("3d", PLAIN, 50, {}, False),
        ("3d", NO_FIX, 50, {}, True),
        (None, NO_FIX, 50, {}, False),
        # The reserve is 20%, and the landing takes 2%.
        ("rtk", PLAIN, 22.1, {}, True),
        ("rtk", PLAIN, 21.9, {}, False),
        ("rtk", PLAIN, 50, {"has_alarms": True}, False),
        ("rtk", PLAIN, 50, {"above_station_m": 3.1}, True),
        ("rtk", PLAIN, 50, {"above_station_m": 2.9}, False),
        ("rtk", PLAIN, 50, {"held_s": 299.5}, True),
        ("rtk", PLAIN, 50, {"held_s": 300}, False),
    ],
)
def test_a_landing_waits_for_its_fix_but_never_into_the_reserve(needed, fix, percent, changes, waits):
    approach = replace(Approach(above_station_m=30, landing_j=20_000, held_s=0, has_alarms=False), **changes)
    assert (
        waits_for_the_fix(snapshot(gps_fix=fix, pack=pack(percent)), approach, replace(QUAD, gps_fix=needed)) is waits
    )
