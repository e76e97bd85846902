"""Every sign of trouble, and every trouble crossed with every phase."""

from dataclasses import replace

import pytest

from mavlink_export.codec import mav
from padhop.companion.decisions.alarms import (
    Predicament,
    Response,
    Trouble,
    instruments_to_leave_out,
    response,
    signs_in_flight,
)
from padhop.companion.decisions.phases import Phase
from tests.snapshots import ESTIMATING, FLOATING, NO_FIX, PLAIN, aircraft, pack, reading, snapshot


def signs(below_path_m=0, **changes):
    return [(sign.trouble.value, sign.after_s) for sign in signs_in_flight(snapshot(**changes), below_path_m)]


HARMLESS = [
    {},
    *({"gps_fix": fix} for fix in (None, PLAIN, FLOATING, mav.GPS_FIX_TYPE_PPP)),
    *({"state": getattr(mav, f"MAV_STATE_{name}")} for name in ("UNINIT", "BOOT", "STANDBY", "ACTIVE")),
    {"estimator_flags": ESTIMATING, "estimator_ratio": 0.99},
    {"vibration": 0.99},
    {"below_path_m": 4.9},
    {"lean_deg": 59.5},
    {"lean_deg": None},
    {"throttle": 0.97},
    {"throttle": None},
    {"pack": pack(age_s=29)},
    {"pack": pack(reading=None)},
    {"pack": pack(reading=reading(temperatures_c=(69.5,), alarm=mav.MAV_BATTERY_CHARGE_STATE_LOW))},
]
TROUBLE = [
    *(({"gps_fix": fix}, "gps", 3) for fix in (NO_FIX, mav.GPS_FIX_TYPE_PPP + 1)),
    *(({"state": state}, "message", 3) for state in (5, 6, 7, 8, 99)),
    ({"estimator_flags": ESTIMATING & ~mav.ESTIMATOR_POS_HORIZ_ABS}, "lost", 3),
    ({"estimator_flags": ESTIMATING & ~mav.ESTIMATOR_VELOCITY_HORIZ}, "lost", 3),
    ({"estimator_flags": ESTIMATING & ~mav.ESTIMATOR_ATTITUDE}, "estimator", 3),
    ({"estimator_flags": ESTIMATING & ~mav.ESTIMATOR_VELOCITY_VERT}, "estimator", 3),
    ({"estimator_flags": ESTIMATING & ~mav.ESTIMATOR_POS_VERT_ABS}, "estimator", 3),
    ({"estimator_flags": ESTIMATING | mav.ESTIMATOR_GPS_GLITCH}, "estimator", 0),
    ({"estimator_flags": ESTIMATING | mav.ESTIMATOR_ACCEL_ERROR}, "estimator", 0),
    ({"estimator_ratio": 1.01}, "estimator", 3),
    ({"vibration": 1.01}, "vibration", 3),
    ({"is_clipping": True}, "vibration", 3),
    ({"saturated": (2,)}, "thrust", 3),
    ({"throttle": 0.98}, "thrust", 3),
    ({"below_path_m": 5.1}, "sinking", 0),
    ({"lean_deg": 60.5}, "upset", 0),
    ({"has_a_collision_warning": True}, "traffic", 0),
    ({"pack": pack(age_s=30.5)}, "battery", 3),
    ({"pack": pack(reading=reading(faults=1))}, "battery", 0),
    ({"pack": pack(reading=reading(alarm=mav.MAV_BATTERY_CHARGE_STATE_FAILED))}, "battery", 0),
    ({"pack": pack(reading=reading(alarm=mav.MAV_BATTERY_CHARGE_STATE_UNHEALTHY))}, "battery", 0),
    ({"pack": pack(reading=reading(temperatures_c=(30, 70.5)))}, "battery", 0),
]


@pytest.mark.parametrize("changes", HARMLESS)
def test_what_is_harmless(changes):
    assert signs(**changes) == []


@pytest.mark.parametrize(("changes", "trouble", "after_s"), TROUBLE)
def test_what_is_trouble_and_after_how_long(changes, trouble, after_s):
    assert signs(**changes) == [(trouble, after_s)]


def test_a_vehicle_that_sinks_at_full_throttle_has_lost_thrust_at_once():
    assert signs(throttle=1.0, below_path_m=5.1) == [("thrust", 0), ("sinking", 0)]


def test_every_unhealthy_sensor_is_trouble_but_for_five_and_even_one_without_a_name():
    expected = {1 << number: [("sensor", 3)] for number in range(32)}
    for name in ("SENSOR_RC_RECEIVER", "LOGGING", "TERRAIN", "PREARM_CHECK", "SENSOR_VISION_POSITION"):
        expected[getattr(mav, f"MAV_SYS_STATUS_{name}")] = []
    expected[mav.MAV_SYS_STATUS_SENSOR_PROPULSION] = [("thrust", 0)]
    expected[mav.MAV_SYS_STATUS_SENSOR_ABSOLUTE_PRESSURE] = [("barometer", 0)]
    assert {bit: signs(unhealthy=bit) for bit in expected} == expected


@pytest.mark.parametrize(
    ("other", "trouble"),
    [
        (aircraft(610.5), None),
        (aircraft(609), "traffic"),
        (aircraft(440, 440), None),
        (aircraft(0, -609), "traffic"),
        (aircraft(0, up_m=150.5), None),
        (aircraft(0, up_m=-151), None),
        (aircraft(0, up_m=149), "traffic"),
        (aircraft(0, up_m=30.5), "traffic"),
        (aircraft(0, up_m=29.5), "collision"),
        (aircraft(150.5), "traffic"),
        (aircraft(149.5), "collision"),
        # At 50 m/s it covers 3 km in the minute that is looked ahead, and 1.5 km in half of that.
        (aircraft(3_620, velocity_mps=(-50, 0, 0)), None),
        (aircraft(3_600, velocity_mps=(-50, 0, 0)), "traffic"),
        (aircraft(1_660, velocity_mps=(-50, 0, 0)), "traffic"),
        (aircraft(1_640, velocity_mps=(-50, 0, 0)), "collision"),
        (aircraft(700, velocity_mps=(50, 0, 0)), None),
        (aircraft(600, velocity_mps=(50, 0, 0)), "traffic"),
        (aircraft(300, up_m=400, velocity_mps=(0, 0, -5)), "traffic"),
    ],
)
def test_an_aircraft_is_trouble_if_it_is_near_or_soon_will_be(other, trouble):
    assert signs(traffic=(other,)) == ([(trouble, 0)] if trouble else [])


CRUISING = Predicament(phase=Phase.FLIGHT, airborne=True, is_climbing_out=False, to_station_s=30, may_replan=True)
LANDS_AT_ONCE = {Trouble.LOST, Trouble.COLLISION}


@pytest.mark.parametrize("trouble", Trouble)
def test_the_response_to_each_trouble_in_each_phase(trouble):
    def answers(**changes):
        found = {phase: response({trouble}, replace(CRUISING, phase=phase, **changes)) for phase in Phase}
        return {phase.name: answer for phase, answer in found.items() if answer is not Response.NO_COMMAND}

    under_way = Response.LAND if trouble in LANDS_AT_ONCE else Response.TO_A_STATION
    as_planned = Response.LAND if trouble in LANDS_AT_ONCE else Response.RETURN
    assert answers(airborne=False) == {"LIFT_OFF": Response.DISARM}
    assert answers(is_climbing_out=True) == {"LIFT_OFF": Response.LAND, "FLIGHT": Response.LAND}
    assert answers() == {"LIFT_OFF": under_way, "FLIGHT": under_way}
    assert answers(may_replan=False) == {"LIFT_OFF": as_planned, "FLIGHT": as_planned}


@pytest.mark.parametrize("phase", Phase)
def test_without_trouble_nothing_is_commanded(phase):
    assert response(set(), replace(CRUISING, phase=phase, is_climbing_out=True)) is Response.NO_COMMAND


@pytest.mark.parametrize(
    ("troubles", "to_station_s", "answer"),
    [
        ({Trouble.THRUST}, 59.5, Response.TO_A_STATION),
        ({Trouble.THRUST}, 60.5, Response.LAND),
        ({Trouble.THRUST, Trouble.SINKING}, 5, Response.LAND),
        ({Trouble.SINKING, Trouble.VIBRATION}, 600, Response.TO_A_STATION),
    ],
)
def test_failing_motors_fly_on_only_to_a_near_station_and_only_while_they_hold_the_height(
    troubles, to_station_s, answer
):
    assert response(troubles, replace(CRUISING, to_station_s=to_station_s)) is answer


@pytest.mark.parametrize(
    ("troubles", "fix", "left_out"),
    [
        (set(Trouble) - {Trouble.GPS}, PLAIN, {Trouble.BAROMETER, Trouble.RANGEFINDER}),
        (set(Trouble), PLAIN, {Trouble.RANGEFINDER}),
        ({Trouble.BAROMETER}, NO_FIX, set()),
        ({Trouble.BAROMETER}, None, set()),
        ({Trouble.HEIGHT}, PLAIN, set()),
    ],
)
def test_which_instruments_the_autopilot_is_told_to_do_without(troubles, fix, left_out):
    assert instruments_to_leave_out(troubles, fix, 0, False) == left_out
    assert instruments_to_leave_out(troubles, fix, 24, True) == left_out


@pytest.mark.parametrize(
    ("offset_m", "is_spared"), [(2.9, True), (-2.9, True), (3, False), (-24, False), (None, False)]
)
def test_the_gps_replaces_the_barometer_under_way_only_if_they_agreed_at_the_take_off(offset_m, is_spared):
    left_out = instruments_to_leave_out({Trouble.BAROMETER, Trouble.RANGEFINDER}, PLAIN, offset_m, False)
    assert (Trouble.BAROMETER in left_out, Trouble.RANGEFINDER in left_out) == (is_spared, True)
