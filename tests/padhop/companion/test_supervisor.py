"""The supervisor against the built-in vehicle, one fault at a time."""

from dataclasses import replace

import pytest

from benchmarks.faults import fly_one
from benchmarks.mishaps import PEOPLE_AND_DEAD_PADS
from benchmarks.trial import Trial
from mavlink_export.codec import mav
from mavlink_export.errors import LinkError
from mavlink_export.protocol.transfer import Store
from padhop.companion.errors import HaltError
from padhop.companion.fly import fly
from padhop.companion.policy import Policy
from padhop.simulators.builtin.vehicle import BuiltinVehicle
from planner.errors import InputError
from planner.model.conditions import Wind
from tests.fields import cycle_along, field
from tests.flights import EVERY_SENSOR, alerts, assert_complete, commands, tight_cycle


@pytest.mark.parametrize("charger", [{}, {"output": "servo", "channel": 9}])
def test_an_uneventful_cycle_is_flown_exactly_as_planned(tmp_path, charger):
    trial = Trial(tight_cycle(**charger), tmp_path)
    verdict = trial.run()
    assert_complete(trial, verdict)
    assert (verdict.result.landings, verdict.result.replans, len(trial.pilot.spells)) == (2, 0, 4)


def test_it_never_forces_arming_and_never_sets_a_parameter(trial):
    trial.run()
    assert [(arm.param1, arm.param2) for arm in commands(trial, mav.MAV_CMD_COMPONENT_ARM_DISARM)] == [(1, 0)] * 2
    assert "PARAM_SET" not in {message.get_type() for message in trial.sent}


def test_the_ground_station_hears_of_each_step(trial):
    trial.run()
    lines = [message.text for message in trial.sent if message.get_type() == "STATUSTEXT"]
    assert lines[lines.index("padhop leaving p0 for p1, 3 sensors") + 1] == "padhop charged s1"
    assert lines[-1] == "padhop cycle done"


def test_hovers_count_when_stations_and_sensors_lie_at_different_elevations(tmp_path):
    hills = field([(600, 300, 140), (1400, 600, 60), (2200, 300, 95), (1500, -500, 170)], [(2800, 0, 160)], (0, 0, 100))
    trial = Trial(tight_cycle(network=hills), tmp_path)
    assert_complete(trial, trial.run())


def test_more_consumption_than_planned_leads_to_a_diversion_before_the_reserve(trial):
    trial.pilot.airframe.consumption = 1.3
    assert_complete(trial, trial.run())
    assert trial.events("replan")[0]["airborne"]
    assert trial.events("landed")[-1]["drain"] == pytest.approx(1.3, abs=0.03)


def test_without_replanning_the_same_consumption_ends_in_the_failsafe(trial):
    trial.pilot.airframe.consumption = 1.3
    verdict = trial.run(Policy(replanning=False))
    assert "RTL (Battery Failsafe)" in verdict.result.halted
    assert verdict.lowest_charge_j < trial.cycle.vehicle.reserve_j


def test_at_every_instant_of_a_diversion_the_mission_being_flown_is_whole(trial):
    trial.pilot.airframe.consumption = 1.3
    stored, seen = trial.vehicle.store.items[Store.MISSION], []

    def look():
        if (
            trial.pilot.airborne
            and not commands(trial, mav.MAV_CMD_DO_SET_MISSION_CURRENT)
            and not trial.events("landed")
        ):
            seen.append(tuple(stored))

    trial.when(look, lambda: None)
    trial.run()
    first = seen[0]
    assert first[-1].command == mav.MAV_CMD_NAV_LAND
    assert len({len(items) for items in seen}) > 5
    assert {items[: len(first)] for items in seen} == {first}


@pytest.mark.parametrize("moment", ["MISSION_COUNT", "MISSION_ITEM_INT", "MISSION_REQUEST_LIST", "jump"])
def test_a_kill_at_any_stage_of_a_diversion_loses_nothing(trial, moment):
    trial.pilot.airframe.consumption = 1.3

    def reached():
        if moment == "jump":
            return commands(trial, mav.MAV_CMD_DO_SET_MISSION_CURRENT)
        return trial.pilot.airborne and trial.sent[-1].get_type() == moment

    trial.when(reached, lambda: trial.kill(12))
    assert_complete(trial, trial.run())
    assert len(list(trial.folder.glob("*.tlog"))) == 2


@pytest.mark.parametrize("estimated", [False, True])
def test_an_unforecast_headwind_is_survived_and_an_estimate_of_it_is_used(trial, estimated):
    trial.pilot.airframe.wind, trial.vehicle.reporter.estimates_wind = Wind(5, 90), estimated
    assert_complete(trial, trial.run())
    winds = [(round(event["speed_mps"]), round(event["from_deg"])) for event in trial.events("wind")]
    assert winds == ([(5, 90)] if estimated else [])
    assert trial.events("replan")


def test_when_the_voltage_collapses_it_heads_for_the_nearest_station_though_that_seems_out_of_reach(trial):
    def collapse():
        trial.monitor.voltage_gain, trial.vehicle.parameters["BATT_LOW_VOLT"] = 0.75, 0

    trial.when(lambda: trial.pilot.airframe.at.x_m > 300, collapse)
    assert not trial.run().stranded
    assert "no station is in reach" in alerts(trial)
    assert ([] in [route["sensors"] for route in trial.events("route")[1:3]], trial.events("landed")[0]["station"]) == (
        True,
        "p0",
    )


def test_a_dead_pad_is_left_with_the_charge_that_remains(tmp_path):
    trial = Trial(tight_cycle("p0 p2 s1 s2 s3 p1 s4 p0"), tmp_path)
    trial.vehicle.dead_pads.add("p2")
    verdict = trial.run()
    assert_complete(trial, verdict)
    assert verdict.result.closed == ("p2",)
    assert [event["station"] for event in trial.events("landed")].count("p2") == 1


def test_a_dead_pad_with_too_little_charge_to_leave_stops_the_run_until_someone_resumes_it(trial):
    trial.vehicle.dead_pads.add("p1")
    verdict = trial.run()
    assert "p1 does not charge" in verdict.result.halted
    assert (trial.pilot.station.id, verdict.result.uncharged) == ("p1", ("s4",))
    trial.vehicle.dead_pads.clear()
    with pytest.raises(HaltError, match="--resume"):
        trial.run()
    assert_complete(trial, trial.run(resume=True))


def test_a_landing_beside_the_pad_stops_the_run_and_says_how_far(trial):
    trial.pilot.landing_error_m = 6
    assert "6.0 m from p1" in trial.run().result.halted
    assert len(commands(trial, mav.MAV_CMD_COMPONENT_ARM_DISARM)) == 1


def test_a_hover_that_passed_unseen_during_a_minute_without_a_link_is_flown_again(trial):
    trial.when(lambda: trial.pilot.charger_on, lambda: trial.cut_link(60))
    assert_complete(trial, trial.run())
    assert len(trial.pilot.spells) == 5
    assert [event["state"] for event in trial.events("link")][-1] == "back in touch"


def test_a_link_that_never_returns_is_given_up_after_the_time_out(trial):
    trial.when(lambda: trial.pilot.airborne, lambda: trial.cut_link(1e9))
    with pytest.raises(LinkError):
        trial.run(Policy(link_timeout_s=600))
    assert 600 < trial.vehicle.time_s - trial.flights[0].began_s < 700


@pytest.mark.parametrize("down_s", [1, 30, 900])
@pytest.mark.parametrize("moment", ["hover", "upload", "pad", "armed"])
def test_a_restart_after_a_kill_skips_no_sensor(trial, moment, down_s):
    condition = {
        "hover": lambda: trial.pilot.charger_on,
        "upload": trial.uploading,
        "pad": lambda: trial.pilot.station and trial.pilot.station.id == "p1",
        "armed": lambda: trial.pilot.armed,
    }[moment]
    trial.when(condition, lambda: trial.kill(down_s))
    assert_complete(trial, trial.run())
    assert len(list(trial.folder.glob("*.tlog"))) == 2


@pytest.mark.parametrize("silent_from_s", [0, 6])
def test_a_restart_during_an_outage_waits_for_the_link(trial, silent_from_s):
    def kill_and_cut():
        trial.kill(1)
        trial.when(lambda: len(list(trial.folder.glob("*.tlog"))) == 2, lambda: trial.after(silent_from_s, cut))

    def cut():
        trial.cut_link(200)

    trial.when(lambda: trial.pilot.airframe.at.x_m > 100, kill_and_cut)
    assert_complete(trial, trial.run())


def test_a_restart_stands_down_from_a_mission_that_is_not_in_the_journal(trial):
    def swap_and_kill():
        items = trial.vehicle.store.items[Store.MISSION]
        items[-3] = replace(items[-3], z=77.0)
        trial.kill(5)

    trial.when(lambda: trial.pilot.airframe.at.x_m > 100, swap_and_kill)
    assert "not in the journal" in trial.run().result.halted


def test_an_autopilot_reboot_on_a_pad_is_ridden_out(trial):
    trial.when(lambda: trial.events("landed"), trial.vehicle.reboot)
    assert_complete(trial, trial.run())


def test_a_pilot_who_takes_over_in_a_hover_gets_the_vehicle_with_the_charger_off(trial):
    trial.when(lambda: trial.pilot.charger_on, lambda: (trial.sent.clear(), trial.take_over()))
    verdict = trial.run()
    assert "LOITER" in verdict.result.halted
    assert (trial.pilot.mode, trial.pilot.charger_on, verdict.result.sensors_charged) == (
        mav.COPTER_MODE_LOITER,
        False,
        0,
    )
    assert [m.command for m in trial.sent if m.get_type() == "COMMAND_LONG"] == [mav.MAV_CMD_DO_SET_RELAY]
    assert not trial.pilot.armed


@pytest.mark.parametrize("after_s", [1.5, 1.6, 1.7, 1.8])
def test_a_hover_that_a_pilot_cuts_short_by_a_moment_does_not_count(trial, after_s):
    trial.when(lambda: trial.pilot.charger_on, lambda: trial.after(after_s, trial.take_over))
    assert trial.run().lost == set()


@pytest.mark.parametrize("drift_m", [3, -3])
def test_a_reboot_just_after_a_landing_with_a_drifted_barometer_is_no_fall(trial, drift_m):
    trial.pilot.drift_mps = drift_m / trial.cycle.sorties[0].time_s
    trial.when(lambda: trial.flights and not trial.pilot.armed, lambda: trial.after(0.5, trial.vehicle.reboot))
    assert trial.run().result.halted is None


def test_a_mode_change_on_the_pad_keeps_the_vehicle_down(trial):
    trial.when(lambda: trial.events("landed"), lambda: trial.after(15, trial.take_over))
    assert "LOITER" in trial.run().result.halted
    assert len(trial.events("launch")) == 1


def test_a_take_over_while_the_supervisor_was_dead_is_noticed_on_restart(trial):
    trial.when(lambda: trial.pilot.airframe.at.x_m > 100, lambda: (trial.kill(20), trial.take_over()))
    assert "LOITER" in trial.run().result.halted


def test_ctrl_c_in_a_hover_switches_the_charger_off_and_leaves_the_mission_running(trial):
    def interrupt():
        raise KeyboardInterrupt

    trial.when(lambda: trial.pilot.charger_on, interrupt)
    with pytest.raises(KeyboardInterrupt):
        trial.run()
    assert (trial.pilot.charger_on, trial.pilot.mode) == (False, mav.COPTER_MODE_AUTO)


def test_a_charger_that_never_comes_on_is_tried_three_times_and_its_sensors_are_listed(trial):
    trial.pilot.switch_charger = lambda on: None
    verdict = trial.run()
    assert set(verdict.result.uncharged) == EVERY_SENSOR
    assert sum(event["missed"].count("s1") for event in trial.events("landed")) == 3
    assert not verdict.stranded


def test_repeat_flies_cycle_after_cycle_and_a_finished_journal_flies_nothing(trial):
    result = trial.run(Policy(cycles=2)).result
    assert (result.cycles, result.sensors_charged, result.landings, len(trial.pilot.spells)) == (2, 8, 4, 8)
    assert trial.run(Policy(cycles=2)).result == result
    assert len(trial.pilot.spells) == 8


def test_a_cycle_without_a_reserve_needs_the_explicit_flag():
    cycle = cycle_along(field([(4350, 0)]), "p0 s1 p0", "paper")
    with pytest.raises(InputError, match="--allow-no-reserve"):
        fly(cycle, BuiltinVehicle(cycle).link())
    assert fly(cycle, BuiltinVehicle(cycle).link(), allow_no_reserve=True).failure is None


@pytest.mark.parametrize("seed", range(20_000, 20_024))
def test_under_random_faults_the_cycle_completes_unless_a_person_or_a_dead_pad_ends_it(seed):
    run = fly_one(seed)
    assert (run.crashed, run.stranded, run.lost) == (None, False, 0)
    assert run.failure is None or PEOPLE_AND_DEAD_PADS & {*run.faults}, run
    assert run.faults or not run.turned_back


def test_a_brief_scare_on_the_way_to_the_only_station_in_reach_changes_no_plan(tmp_path):
    network = field([(2_000, 0), (4_000, 200)], pads=[(3_800, 0)])
    trial = Trial(tight_cycle("p0 s1 p1 s2 p1 p0", network, share=0.995), tmp_path)
    frame = trial.pilot.airframe
    trial.when(lambda: frame.at.x_m > 3_000, lambda: trial.briefly(frame, "consumption", 1.5, 16))
    result = trial.run().result
    assert (result.failure, result.replans) == (None, 0)
