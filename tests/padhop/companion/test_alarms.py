"""Alarms and instruments that fail, through the whole supervisor."""

import pytest

from benchmarks.trial import Trial
from mavlink_export.codec import mav
from mavlink_export.protocol.transfer import Store
from padhop import BuiltinVehicle, HaltError, Policy, preflight
from tests.fields import field
from tests.flights import alerts, assert_as_planned, assert_complete, commands, tight_cycle

PROPULSION, BAROMETER = mav.MAV_SYS_STATUS_SENSOR_PROPULSION, mav.MAV_SYS_STATUS_SENSOR_ABSOLUTE_PRESSURE


def aircraft(trial, x_m, up_m):
    """It hangs still."""
    place = trial.cycle.network.origin.at(x_m, 0)
    position = (round(place.lat_deg * 1e7), round(place.lon_deg * 1e7), 0, up_m * 1_000)
    trial.vehicle.reporter.traffic = (mav.MAVLink_adsb_vehicle_message(1, *position, 0, 0, 0, b"N123", 1, 0, 3, 0),)


def reporting(**values):
    return lambda trial: vars(trial.vehicle.reporter).update(values)


TROUBLES = {
    "never heard of": lambda trial: trial.vehicle.say("Something never heard of", mav.MAV_SEVERITY_CRITICAL),
    "3D_MAG as unhealthy": reporting(unhealthy=mav.MAV_SYS_STATUS_SENSOR_3D_MAG),
    "GPS glitch": reporting(estimator_flags=0x803F),
    "vibration is heavy": reporting(vibration_mps2=70),
    "at full thrust": reporting(motors_us=(1_500, 1_950, 1_500, 1_500)),
    "battery reports a fault": lambda trial: setattr(trial.monitor, "faults", 1),
    "aircraft N123 is near": lambda trial: aircraft(trial, trial.pilot.airframe.at.x_m, 140),
}
# The first sensor is 300 m from the base, and each moment has the station on which the vehicle must end.
MOMENTS = {
    "climb": (lambda pilot: pilot.flying and pilot.item == 1 and pilot.above_ground_m > 2, "p0"),
    "cruise": (lambda pilot: pilot.airframe.at.x_m > 100, "p0"),
    "hover": (lambda pilot: pilot.charger_on, "p0"),
    "descent": (lambda pilot: pilot.is_landing, "p1"),
}


@pytest.fixture
def short(tmp_path):
    return Trial(tight_cycle("p0 s1 p1 s2 p0", field([(300, 0), (500, 200)], [(900, 0)]), 0.5, hover_s=20), tmp_path)


@pytest.mark.parametrize("moment", MOMENTS)
@pytest.mark.parametrize("words", TROUBLES)
def test_each_trouble_at_each_moment_ends_on_a_station_where_the_vehicle_stays(short, words, moment):
    (condition, station), heard = MOMENTS[moment], []
    short.options["hook"] = heard.append
    short.when(lambda: condition(short.pilot), lambda: TROUBLES[words](short))
    verdict = short.run(Policy(cycles=None))
    assert words in short.events("alarm")[0]["text"] and words in verdict.result.halted
    assert [each["needs_person"] for each in heard if each.get("kind") == "alarm"][:1] == [True]
    assert (verdict.crashed, short.pilot.station.id, short.pilot.armed, short.pilot.charger_on) == (
        None,
        station,
        False,
        False,
    )
    assert short.events("landed")[-1]["station"] == station
    assert verdict.result.sensors_charged == (moment == "descent")
    with pytest.raises(HaltError, match="--resume"):
        short.run(Policy(cycles=None))
    assert len(short.flights) == 1


def test_harmless_messages_a_lost_transmitter_and_a_moment_of_vibration_change_nothing(trial):
    def fuss():
        trial.vehicle.say("PrecLand: Target Lost", mav.MAV_SEVERITY_CRITICAL)
        trial.vehicle.say("Something never heard of", mav.MAV_SEVERITY_WARNING)
        trial.vehicle.reporter.unhealthy = mav.MAV_SYS_STATUS_SENSOR_RC_RECEIVER
        trial.briefly(trial.vehicle.reporter, "vibration_mps2", 70, 1)
        aircraft(trial, 500, 400)

    trial.when(lambda: trial.pilot.charger_on, fuss)
    assert_as_planned(trial, trial.run())


def test_motors_that_are_at_full_thrust_by_turns_are_an_alarm(short):
    def turn(motor=0):
        short.vehicle.reporter.motors_us = tuple(1_950 if each == motor else 1_500 for each in range(4))
        short.after(1, lambda: turn((motor + 1) % 4))

    short.when(lambda: short.pilot.airframe.at.x_m > 100, turn)
    assert "at full thrust" in short.run().result.halted


def test_an_alarm_between_arming_and_lift_off_disarms_the_vehicle(short):
    short.when(lambda: short.pilot.armed, lambda: TROUBLES["never heard of"](short))
    short.pilot.stuck_on.add(1)
    assert "never heard of" in short.run().result.halted
    assert (short.flights, short.pilot.armed) == ([], False)


@pytest.mark.parametrize(
    "trouble", [reporting(unhealthy=PROPULSION), reporting(estimator_flags=0x25), lambda t: aircraft(t, 700, 30)]
)
def test_lost_thrust_far_from_a_station_a_lost_position_and_a_collision_course_land_it_at_once(tmp_path, trouble):
    trial = Trial(tight_cycle("p0 s1 p0", field([(2_000, 0)])), tmp_path)
    trial.when(lambda: trial.pilot.airframe.at.x_m > 700, lambda: trouble(trial))
    verdict = trial.run()
    assert "told to land where it is" in verdict.result.halted
    assert (verdict.crashed, trial.pilot.armed, trial.pilot.airframe.at.x_m < 850) == (None, False, True)


@pytest.mark.parametrize("why", ["no replanning", "no room for a diversion"])
def test_without_a_diversion_the_autopilot_is_told_to_return(short, why):
    def alarm():
        short.vehicle.store.room[Store.MISSION] = 1
        TROUBLES["never heard of"](short)

    short.when(lambda: short.pilot.airframe.at.x_m > 100, alarm)
    assert "told to return" in short.run(Policy(replanning=why != "no replanning")).result.halted
    assert (short.pilot.station.id, short.pilot.armed) == ("p0", False)


@pytest.mark.parametrize("down_s", [2, 600])
def test_an_alarm_outlasts_a_restart(short, down_s):
    short.when(lambda: short.pilot.airframe.at.x_m > 50, lambda: TROUBLES["never heard of"](short))
    short.when(lambda: short.events("alarm"), lambda: short.kill(down_s))
    assert "never heard of" in short.run().result.halted
    assert (len(short.flights), short.pilot.station.id) == (1, "p0" if down_s == 2 else "p1")


@pytest.mark.parametrize("words", ["3D_MAG as unhealthy", "aircraft N123 is near"])
def test_on_a_station_the_same_trouble_is_waited_out_and_needs_nobody(trial, words):
    def begin():
        TROUBLES[words](trial)
        trial.after(900, lambda: reporting(unhealthy=0, traffic=())(trial))

    trial.when(trial.resting, begin)
    assert_as_planned(trial, trial.run())
    assert words in str(trial.events("waiting")) and not trial.events("alarm")


@pytest.fixture
def ranging(tmp_path):
    trial = Trial(tight_cycle(rangefinder=True), tmp_path)
    trial.pilot.airframe.step_s = 0.5
    return trial


@pytest.mark.parametrize("reads_m", [8, 0.6])
def test_a_rangefinder_that_sticks_in_cruise_is_found_out_on_the_way_down(ranging, reads_m):
    heights_m = []
    ranging.when(lambda: ranging.pilot.airframe.at.x_m > 100, lambda: setattr(ranging.pilot, "stuck_range_m", reads_m))
    ranging.when(lambda: ranging.events("alarm"), lambda: heights_m.append(ranging.pilot.above_ground_m))
    verdict = ranging.run()
    assert "the rangefinder disagrees" in verdict.result.halted and heights_m[0] > 15
    assert (verdict.crashed, verdict.stranded, ranging.pilot.armed, len(ranging.flights)) == (None, False, False, 1)


def test_one_that_is_fouled_on_the_pad_is_found_out_on_the_way_up(ranging):
    ranging.pilot.stuck_range_m = 0.6
    assert "the rangefinder disagrees" in ranging.run().result.halted
    assert (ranging.pilot.station.id, ranging.pilot.armed, ranging.pilot.spells) == ("p0", False, [])


@pytest.mark.parametrize(
    ("fault", "command", "values"),
    [
        (reporting(stuck_barometer_m=5), mav.MAV_CMD_SET_EKF_SOURCE_SET, [(2, 0), (1, 0)]),
        (reporting(unhealthy=BAROMETER), mav.MAV_CMD_SET_EKF_SOURCE_SET, [(2, 0), (1, 0)]),
        (lambda trial: setattr(trial.pilot, "stuck_range_m", 5), mav.MAV_CMD_DO_AUX_FUNCTION, [(10, 0), (10, 2)]),
    ],
)
def test_an_instrument_that_has_failed_is_left_out_until_someone_has_seen_to_it(ranging, fault, command, values):
    ranging.when(lambda: ranging.pilot.charger_on, lambda: fault(ranging))
    verdict = ranging.run()
    assert (verdict.crashed, verdict.stranded, ranging.pilot.armed) == (None, False, False)
    reporting(stuck_barometer_m=None, unhealthy=0)(ranging)
    ranging.pilot.stuck_range_m = None
    assert_complete(ranging, ranging.run(resume=True))
    assert list(dict.fromkeys((sent.param1, sent.param2) for sent in commands(ranging, command))) == values


@pytest.fixture
def rtk(tmp_path):
    return Trial(tight_cycle(gps_fix="rtk", share=0.8), tmp_path)


def lose_the_fix(trial, time_s):
    trial.briefly(trial.vehicle.reporter, "gps_fix", mav.GPS_FIX_TYPE_RTK_FLOAT, time_s)


def test_a_hover_without_the_fix_is_flown_again(rtk):
    rtk.when(lambda: rtk.pilot.charger_on, lambda: lose_the_fix(rtk, 10))
    assert_complete(rtk, rtk.run())
    assert "s1 does not count: the GPS did not have the fix" in alerts(rtk) and len(rtk.pilot.spells) == 5


@pytest.mark.parametrize("killed", [False, True])
def test_a_landing_waits_in_the_air_for_the_fix(rtk, killed):
    fixes = []
    rtk.when(lambda: rtk.pilot.airframe.at.x_m > 2_750, lambda: lose_the_fix(rtk, 70))
    rtk.when(lambda: killed and rtk.events("holding"), lambda: rtk.after(8, lambda: rtk.kill(5)))
    rtk.when(
        lambda: rtk.pilot.is_landing and rtk.pilot.above_ground_m < 3,
        lambda: fixes.append(rtk.vehicle.reporter.gps_fix),
    )
    assert_complete(rtk, rtk.run())
    assert fixes == [mav.GPS_FIX_TYPE_RTK_FIXED] and not rtk.events("holding")[-1]["holding"]


@pytest.mark.parametrize("misses_m", [0, 5])
def test_that_wait_leaves_the_reserve_whole_and_the_fix_then_says_where_it_has_landed(rtk, misses_m):
    def lose():
        lose_the_fix(rtk, 1_200)
        rtk.briefly(rtk.vehicle.reporter, "gps_error_m", -misses_m, 1_200)
        rtk.pilot.landing_error_m = misses_m

    rtk.when(lambda: rtk.pilot.airframe.at.x_m > 2_750, lose)
    verdict = rtk.run()
    assert 1 <= verdict.flights[0].lowest_j / rtk.cycle.vehicle.reserve_j < 1.2
    assert verdict.result.closed == ()
    assert "5.0 m from p1" in verdict.result.halted if misses_m else verdict.result.failure is None


@pytest.mark.parametrize(
    ("changes", "warns"),
    [({}, True), ({"gps_fix": "3d"}, True), ({"gps_fix": "rtk"}, False), ({"precision_landing": True}, False)],
)
def test_a_profile_with_neither_rtk_nor_a_beacon_is_warned_of(caplog, changes, warns):
    cycle = tight_cycle(**changes)
    preflight(cycle, BuiltinVehicle(cycle).link())
    assert ("neither RTK nor a landing beacon" in caplog.text) == warns
