"""The launch gate: a passing doubt is waited out, and anything else is refused by name."""

from dataclasses import replace

import pytest

from benchmarks.trial import Trial
from mavlink_export.codec import mav
from mavlink_export.errors import LinkError, RefusedError
from mavlink_export.protocol.transfer import Store
from padhop.companion.decisions.gate import CONDITIONS
from padhop.companion.preflight import preflight
from padhop.simulators.builtin.vehicle import BuiltinVehicle
from planner.model.conditions import Wind
from planner.model.paths import Waypoint
from tests.fields import field
from tests.flights import ARM, alerts, assert_as_planned, assert_complete, commands, tight_cycle


def keep_the_streams_slow(trial):
    trial.vehicle.on_step = lambda: trial.slow_the_streams(2)


def measure_a_storm(trial):
    trial.vehicle.reporter.estimates_wind, trial.pilot.airframe.wind = True, Wind(25, 90)


def jam_the_charger(trial):
    trial.pilot.switch_charger(True)
    trial.pilot.switch_charger = lambda on: None


def flatten(trial):
    trial.vehicle.dead_pads.add("p0")
    trial.swap_pack(0.45)


FAULTS = [
    ("parameters", lambda t: t.vehicle.parameters.update(WPNAV_SPEED=500), r"set WPNAV_SPEED to 1000 \(it is 500\)"),
    ("telemetry", keep_the_streams_slow, "position at 2.* Hz.*ground station on the same port"),
    ("position", lambda t: setattr(t.pilot.airframe, "at", Waypoint(40, 0, 0)), "40.0 m from station p0"),
    ("position", lambda t: setattr(t.pilot.airframe, "at", Waypoint(2800, 0, 0)), "2,800.0 m from station p0"),
    ("autopilot", lambda t: setattr(t.vehicle, "prearm_failure", "Compass not calibrated"), "Compass not calibrated"),
    ("battery", lambda t: t.monitor.silent.add(0), "does not report"),
    ("battery", lambda t: setattr(t.pack, "cells", 3), r"12\.6 V is not the voltage of 6 lipo cells"),
    ("battery", lambda t: setattr(t.monitor, "faults", mav.MAV_BATTERY_FAULT_OVER_CURRENT), "OVER_CURRENT"),
    ("temperature", lambda t: setattr(t.monitor, "temperature_c", -12), "-12 C"),
    ("charge", flatten, "charge it"),
    ("wind", measure_a_storm, r"25\.0 m/s"),
    ("charger", lambda t: setattr(t.vehicle.reporter, "lacks", {mav.MAVLINK_MSG_ID_RELAY_STATUS}), "servo output"),
    ("charger", jam_the_charger, "does not go off"),
    ("mission", lambda t: t.vehicle.store.room.update({Store.MISSION: 10}), "no space"),
]


@pytest.mark.parametrize(("name", "spoil", "words"), FAULTS, ids=[fault[0] for fault in FAULTS])
def test_preflight_and_fly_refuse_the_same_fault_by_name_and_arm_nothing(trial, name, spoil, words):
    spoil(trial)
    failed = {check.name: check.text for check in preflight(trial.cycle, trial.vehicle.link()).checks if not check.ok}
    assert name in failed
    with pytest.raises(RefusedError, match=f"(?s){name}.*{words}|{words}.*{name}"):
        trial.run()
    assert not commands(trial, ARM) and not trial.pilot.armed


def test_preflight_lists_every_condition_and_passes_a_vehicle_that_is_ready(trial):
    link, sent = trial.vehicle.link(), []
    link.taps.append(sent.append)
    result = preflight(trial.cycle, link)
    assert [check.name for check in result.checks] == list(CONDITIONS)
    assert (result.ok, result.settings, result.parameter_file) == (True, (), "")
    assert ARM not in {getattr(message, "command", None) for message in sent}
    assert "PARAM_SET" not in {message.get_type() for message in sent}


def test_preflight_leaves_the_mission_of_an_armed_vehicle_alone(trial):
    trial.pilot.arm()
    trial.pilot.airborne = True
    failed = [check.name for check in preflight(trial.cycle, trial.vehicle.link()).checks if not check.ok]
    assert {"vehicle", "mission"} <= set(failed) and trial.vehicle.store.items[Store.MISSION] == []


def test_a_profile_with_a_rangefinder_needs_one_on_the_vehicle(tmp_path):
    trial = Trial(tight_cycle(rangefinder=True), tmp_path)
    trial.pilot.range_m = 0
    with pytest.raises(RefusedError, match="rangefinder: the profile has one"):
        trial.run()


@pytest.mark.parametrize(
    ("part", "name", "value", "lasting_s"),
    [
        ("vehicle.reporter", "gps_error_m", 5, 3),
        ("vehicle.reporter", "gps_error_m", 5, 60),
        ("vehicle", "prearm_failure", "EKF variance", 60),
        ("monitor", "temperature_c", 62, 900),
    ],
)
@pytest.mark.parametrize("moment", ["touchdown", "upload"])
def test_a_doubt_that_passes_is_waited_out(trial, moment, part, name, value, lasting_s):
    target = trial.vehicle.reporter if "." in part else getattr(trial, part)
    passed_s = []

    def spoil():
        trial.briefly(target, name, value, lasting_s)
        passed_s.append(trial.vehicle.time_s + lasting_s)

    trial.when(lambda: trial.resting() and (moment == "touchdown" or trial.uploading()), spoil)
    verdict = trial.run()
    assert_as_planned(trial, verdict)
    assert verdict.flights[1].began_s > passed_s[0]


def test_a_storm_is_waited_out_on_the_pad(trial):
    def storm():
        trial.vehicle.reporter.estimates_wind = True
        trial.briefly(trial.pilot.airframe, "wind", Wind(25, 90), 1_500)

    trial.when(trial.resting, storm)
    verdict = trial.run()
    assert_complete(trial, verdict)
    assert verdict.flights[1].began_s - verdict.flights[0].began_s > 1_500
    assert [round(event["speed_mps"]) for event in trial.events("wind")] == [25, 0]


def test_a_storm_that_stays_stops_the_run_with_its_sensors_still_due(trial):
    trial.when(trial.resting, lambda: measure_a_storm(trial))
    assert "wind: it is 25.0 m/s" in trial.run().result.halted
    assert (len(trial.flights), trial.events("finished")) == (1, [])


def test_a_home_that_was_locked_20_m_below_the_pad_is_moved_before_take_off(tmp_path):
    hills = field(
        [(600, 300, 120), (1400, 600, 120), (2200, 300, 120), (1500, -500, 120)], [(2800, 0, 120)], (0, 0, 100)
    )
    trial = Trial(tight_cycle(network=hills), tmp_path)
    trial.pilot.home_is_locked = True
    assert_as_planned(trial, trial.run())
    assert "home did not move" in alerts(trial)


def test_a_home_that_cannot_be_moved_stops_the_run_disarmed(trial):
    obey = trial.vehicle._obey
    trial.vehicle._obey = lambda command, *rest: 4 if command == mav.MAV_CMD_DO_SET_HOME else obey(command, *rest)
    trial.pilot.home, trial.pilot.home_is_locked = Waypoint(0, 0, -20), True
    assert "home: it is locked 0 m away and 20.0 m below" in trial.run().result.halted
    assert (trial.flights, trial.pilot.armed) == ([], False)


@pytest.mark.parametrize("store", [Store.MISSION, Store.RALLY])
def test_a_list_that_is_replaced_while_the_pre_arm_checks_fail_is_not_flown(trial, store):
    def replace_it():
        items = trial.vehicle.store.items[store]
        items[-2] = replace(items[-2], x=items[-2].x + 50_000)

    def fail_for_a_minute():
        trial.briefly(trial.vehicle, "prearm_failure", "EKF variance", 60)
        trial.after(30, replace_it)

    trial.when(trial.uploading, fail_for_a_minute)
    assert f"the {store.name.lower()} on the vehicle has been changed" in trial.run().result.halted
    assert trial.flights == []


def test_a_later_sortie_that_the_board_cannot_hold_is_refused_before_the_first(tmp_path):
    network = field([(100, 0), *((200 + 10 * at, 50) for at in range(20))], [(300, 0)])
    walk = f"p0 s1 p1 {' '.join(f's{number}' for number in range(2, 22))} p0"
    trial = Trial(tight_cycle(walk, network), tmp_path)
    trial.vehicle.store.room[Store.MISSION] = 100
    with pytest.raises(RefusedError, match=r"a later sortie has 1\d\d items"):
        trial.run()
    assert trial.flights == []


def test_a_vehicle_set_up_as_advised_arms_again_beyond_the_transmitters_range(trial):
    trial.when(lambda: trial.pilot.flying, lambda: setattr(trial.vehicle, "transmitter_in_range", False))
    trial.when(trial.resting, trial.vehicle.reboot)
    assert_as_planned(trial, trial.run())


@pytest.mark.parametrize("by_the_radio", [True, False])
def test_a_landing_that_goes_on_in_land_mode_is_ours_only_if_a_lost_transmitter_caused_that(trial, by_the_radio):
    def change_the_mode():
        trial.vehicle.transmitter_in_range = not by_the_radio
        if not by_the_radio:
            trial.pilot.set_mode(mav.COPTER_MODE_LAND)

    trial.when(lambda: trial.pilot.is_landing, change_the_mode)
    verdict = trial.run()
    if by_the_radio:
        assert_as_planned(trial, verdict)
    else:
        assert ("switched to LAND" in verdict.result.halted, len(trial.flights)) == (True, 1)


def test_a_vehicle_that_obeys_only_another_ground_station_is_told_which_parameter_does_that(trial):
    trial.vehicle.parameters["SYSID_ENFORCE"] = 1
    with pytest.raises(LinkError, match="set SYSID_ENFORCE to 0"):
        trial.run()


def test_another_vehicle_does_not_carry_on_with_the_journal_of_the_first(trial, tmp_path):
    trial.vehicle.dead_pads.add("p1")
    trial.run()
    other = Trial(trial.cycle, tmp_path)
    other.connect = BuiltinVehicle.link
    other.vehicle._codec.srcSystem, other.pilot.airframe.at = 2, Waypoint(2800, 0, 0)
    with pytest.raises(LinkError, match=r"no heartbeat from system 1 .* only from system 2"):
        other.run(resume=True)


@pytest.mark.parametrize("command", ["preflight", "fly"])
def test_a_pre_arm_check_that_wants_the_upload_gets_it(trial, command):
    trial.vehicle.prearm_failure = "Fences enabled, but none selected"
    trial.when(lambda: trial.pilot.stored[Store.MISSION], lambda: setattr(trial.vehicle, "prearm_failure", None))
    if command == "fly":
        assert_as_planned(trial, trial.run())
    else:
        assert preflight(trial.cycle, trial.vehicle.link()).ok
