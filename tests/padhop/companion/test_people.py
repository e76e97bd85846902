"""The vehicle never arms on a person, and what passes by itself needs nobody."""

import pytest

from mavlink_export.codec import mav
from mavlink_export.errors import RefusedError
from padhop import HaltError, Policy, fly, give_order, read_status
from planner import InputError
from tests.flights import ARM, alerts, assert_as_planned, assert_complete, commands, tight_cycle
from tests.seasons import DatedTrial

FOR_EVER = Policy(cycles=None)


def end_after_a_cycle(trial):
    def interrupt():
        raise KeyboardInterrupt

    trial.when(lambda: trial.resting() and len(trial.flights) >= 2 and trial.events("finished"), interrupt)


@pytest.mark.parametrize(
    ("moment", "words"),
    [
        (lambda pilot: pilot.armed, "disarmed before it took off"),
        (lambda pilot: pilot.charger_on, "before the mission's landing"),
        (lambda pilot: pilot.is_landing and pilot.above_ground_m < 8, "no landing"),
        (lambda pilot: pilot.is_landing and pilot.above_ground_m < 1, "still carried"),
    ],
    ids=["just armed", "in a hover", "at 8 m", "at 1 m"],
)
def test_any_disarm_that_was_not_our_landing_is_a_stop(trial, moment, words):
    trial.when(lambda: moment(trial.pilot), trial.pilot.disarm)
    assert words in trial.run(FOR_EVER).result.halted
    assert [arm.param1 for arm in commands(trial, ARM)] == [1]
    assert not any(event["station"] for event in trial.events("landed"))


def test_a_refusal_in_mid_cycle_outlasts_a_power_cut_until_someone_says_go(trial):
    trial.when(trial.resting, lambda: trial.vehicle.parameters.update(WPNAV_SPEED=500))
    with pytest.raises(RefusedError, match="WPNAV_SPEED"):
        trial.run()
    trial.vehicle.parameters.update(WPNAV_SPEED=1_000)
    trial.vehicle.reboot()
    with pytest.raises(HaltError, match="control DIR go"):
        trial.run()
    give_order(trial.folder, "go")
    assert_complete(trial, trial.run())


def test_a_go_from_before_the_motors_stopped_ends_no_stop(trial):
    trial.when(lambda: trial.pilot.charger_on, trial.take_over)
    trial.when(lambda: trial.pilot_has_it and not trial.pilot.flying, lambda: give_order(trial.folder, "go"))
    trial.run()
    with pytest.raises(HaltError):
        trial.run()


@pytest.mark.parametrize("power_cut", [False, True])
def test_whoever_is_called_and_clears_the_fault_is_safe_until_they_say_go(trial, power_cut):
    went_s, phases = [], []

    def clear_it():
        trial.vehicle.prearm_failure = None
        if power_cut:
            trial.kill(30)
            trial.vehicle.reboot()
        trial.after(900, say_go)

    def say_go():
        went_s.append(trial.vehicle.time_s)
        phases.append(read_status(trial.folder).halted)
        give_order(trial.folder, "go")

    trial.when(trial.resting, lambda: setattr(trial.vehicle, "prearm_failure", "Propeller missing"))
    trial.on_event = lambda event: event["event"] == "halted" and trial.after(1, clear_it)
    end_after_a_cycle(trial)
    with pytest.raises(KeyboardInterrupt):
        trial.run(Policy(cycles=None, waits_for_go=power_cut))
    assert trial.flights[1].began_s > went_s[0] and "Propeller missing" in phases[0]
    assert trial.vehicle.reboots == power_cut


def test_under_a_service_even_a_first_take_off_that_was_refused_needs_go(trial):
    trial.vehicle.reporter.safety_is_on = True
    trial.when(lambda: trial.events("halted"), lambda: setattr(trial.vehicle.reporter, "safety_is_on", False))
    trial.after(3_000, lambda: give_order(trial.folder, "go"))
    assert_complete(trial, trial.run(Policy(waits_for_go=True)))
    assert trial.flights[0].began_s > 3_000


def test_waiting_for_go_needs_a_state_folder(trial):
    with pytest.raises(InputError, match="--state"):
        fly(trial.cycle, trial.vehicle.link(), policy=Policy(waits_for_go=True))


@pytest.mark.parametrize("after_s", [0, 60])
def test_a_mode_that_is_chosen_on_a_pad_after_a_reboot_keeps_the_vehicle_down(trial, after_s):
    def reboot():
        trial.vehicle.reboot()
        trial.after(after_s, lambda: trial.pilot.set_mode(mav.COPTER_MODE_LAND))

    trial.when(lambda: trial.events("landed"), reboot)
    assert "switched to LAND" in trial.run().result.halted
    assert (len(trial.flights), trial.pilot.mode) == (1, mav.COPTER_MODE_LAND)


def test_the_hook_is_asked_and_a_warning_sounds_just_before_each_arming(trial):
    asked_s, tunes_s, armed_s = [], [], []
    trial.options["hook"] = lambda said: (
        asked_s.append(trial.vehicle.time_s) if said["event"] == "before_takeoff" else None
    )
    trial.when(trial.uploading, lambda: trial.briefly(trial.monitor, "temperature_c", 62, 1_500))
    trial.when(
        lambda: trial.resting() and trial.uploading(), lambda: trial.briefly(trial.monitor, "temperature_c", 62, 90)
    )
    hear = trial.vehicle.hear

    def note(message):
        if message.get_type() == "PLAY_TUNE" or getattr(message, "command", None) == ARM:
            (tunes_s if message.get_type() == "PLAY_TUNE" else armed_s).append(trial.vehicle.time_s)
        hear(message)

    trial.vehicle.hear = note
    assert_as_planned(trial, trial.run())
    assert len(armed_s) == 2
    for at_s in armed_s:
        assert any(10 <= at_s - then_s < 40 for then_s in asked_s)
        assert any(10 <= at_s - then_s < 25 for then_s in tunes_s)


def test_a_hook_that_says_no_when_it_is_asked_again_keeps_the_vehicle_down(trial):
    answers = iter([None, {"wait_s": 2_000, "reason": "someone is at the dock"}])
    trial.options["hook"] = lambda said: next(answers, None) if said["event"] == "before_takeoff" else None
    trial.when(
        lambda: (
            "PARAM" in trial.sent[-1].get_type() and trial.pilot.mode == mav.COPTER_MODE_GUIDED if trial.sent else False
        ),
        lambda: trial.briefly(trial.monitor, "temperature_c", 62, 60),
    )
    assert_as_planned(trial, trial.run())
    assert trial.flights[0].began_s > 2_000 and len(trial.events("warning")) == 2


@pytest.mark.parametrize("moment", ["warning", "launch"])
def test_a_doubt_that_comes_during_the_warning_or_once_armed_still_holds_the_take_off(trial, moment):
    times_s = []

    def glitch():
        trial.briefly(trial.vehicle.reporter, "gps_error_m", 5, 100)
        times_s.append(trial.vehicle.time_s)

    trial.when(lambda: trial.events(moment), glitch)
    assert_complete(trial, trial.run())
    assert trial.flights[0].began_s > times_s[0] + 100
    assert [arm.param1 for arm in commands(trial, ARM)] == ([1, 0, 1, 1] if moment == "launch" else [1, 1])


def test_a_hook_that_keeps_failing_calls_a_person(trial):
    trial.options["hook"] = lambda said: 1 / (said["event"] != "before_takeoff") and None
    assert "hook: it failed" in trial.run().result.halted
    assert trial.flights == [] and trial.vehicle.time_s > 600


def test_a_vehicle_that_has_stood_on_a_dead_pad_long_enough_for_someone_to_come_needs_go(tmp_path):
    trial = DatedTrial(tight_cycle("p0 p2 s1 s2 s3 p1 s4 p0"), tmp_path)
    trial.vehicle.dead_pads.add("p2")
    trial.options["hook"] = lambda said: (
        {"wait_s": 900} if said["event"] == "before_takeoff" and said["closed"] else None
    )
    assert "someone may be there" in trial.run().result.halted
    assert len(trial.flights) == 1


@pytest.mark.parametrize("after_s", [0, 30])
def test_a_long_gps_glitch_on_a_pad_needs_nobody(trial, after_s):
    trial.when(
        trial.resting,
        lambda: trial.after(after_s, lambda: trial.briefly(trial.vehicle.reporter, "gps_error_m", 9, 1_500)),
    )
    assert_as_planned(trial, trial.run())
    assert (alerts(trial), trial.events("halted")) == ("", [])


def test_a_pre_arm_failure_that_a_reboot_clears_needs_nobody(trial):
    trial.when(trial.resting, lambda: setattr(trial.vehicle, "prearm_failure", "Gyros inconsistent"))
    trial.when(lambda: trial.vehicle.reboots, lambda: setattr(trial.vehicle, "prearm_failure", None))
    assert_as_planned(trial, trial.run())
    assert (trial.vehicle.reboots, alerts(trial)) == (1, "")


@pytest.mark.parametrize("killed", [False, True])
def test_after_a_failsafe_it_watches_until_the_motors_have_stopped(trial, killed):
    trial.pilot.notices_touchdown = False
    trial.when(lambda: trial.pilot.airframe.at.x_m > 300, lambda: trial.pilot.set_mode(mav.COPTER_MODE_RTL))
    if killed:
        trial.when(lambda: trial.events("halted"), lambda: trial.kill(5))
        with pytest.raises(HaltError, match="RTL"):
            trial.run()
    else:
        assert "RTL" in trial.run().result.halted
    assert (trial.pilot.armed, trial.pilot.crashed, trial.events("landed")[0]["station"]) == (False, None, "p0")


def test_a_pilot_who_sits_on_the_ground_with_the_motors_running_is_left_alone(trial):
    trial.pilot.notices_touchdown = False
    trial.when(lambda: trial.pilot.airframe.at.x_m > 100, trial.take_over)
    trial.when(lambda: trial.pilot_has_it and not trial.pilot.flying, lambda: trial.after(120, trial.pilot.disarm))
    trial.run()
    assert [arm.param1 for arm in commands(trial, ARM)] == [1] and not trial.pilot.armed


@pytest.mark.parametrize("change", ["thrust", "mode"])
def test_no_forced_disarm_follows_if_the_vehicle_is_flown_again_while_the_plain_one_is_refused(trial, change):
    hear = trial.vehicle.hear

    def lift_off_again(message):
        if getattr(message, "command", None) == ARM and not message.param1 and not trial.pilot_has_it:
            trial.pilot_has_it, trial.pilot.flying = True, change == "thrust"
            trial.pilot.mode = mav.COPTER_MODE_LAND if change == "thrust" else mav.COPTER_MODE_LOITER
            trial.vehicle.step()
            trial.after(30, trial.pilot.disarm)
        hear(message)

    trial.pilot.notices_touchdown, trial.vehicle.hear = False, lift_off_again
    trial.when(lambda: trial.pilot.airframe.at.x_m > 100, lambda: trial.pilot.set_mode(mav.COPTER_MODE_LAND))
    trial.run()
    assert trial.pilot_has_it and not any(arm.param2 for arm in commands(trial, ARM))


def test_a_pilot_who_flies_low_is_no_alarm(trial):
    def dive():
        trial.take_over()
        trial.pilot.airframe.at = trial.pilot.airframe.at._replace(altitude_m=10)

    trial.when(lambda: trial.pilot.airframe.at.x_m > 100, dive)
    assert "stands down" in trial.run().result.halted
    assert trial.events("alarm") == []
