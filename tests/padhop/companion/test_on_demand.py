"""Schedules, reported levels and orders to charge, on the built-in vehicle."""

import os

import pytest

from benchmarks.trial import Trial
from padhop import Hours, Policy, StateFolder, give_order, read_status
from planner import InputError
from tests.fields import cycle_along, field
from tests.schedules import HOUR_S, NETWORK, QUICK, lasting, schedule_of
from tests.seasons import MIDNIGHT_S

SCHEDULE = schedule_of()


def trial_of(plan, folder):
    trial = Trial(plan, folder)
    trial.options["clock"] = lambda: MIDNIGHT_S + trial.vehicle.time_s
    return trial


@pytest.fixture
def trial(tmp_path):
    return trial_of(SCHEDULE, tmp_path / "state")


def charged(trial):
    return [event["sensor"] for event in trial.events("charged")]


def hours_of(trial, sensor):
    return [(event["unix_s"] - MIDNIGHT_S) / HOUR_S for event in trial.events("charged") if event["sensor"] == sensor]


def waiting(trial):
    return lambda: len(trial.flights) == 1 and trial.vehicle.time_s > 0.5 * HOUR_S


def assert_sound(verdict):
    assert (verdict.result.failure, verdict.crashed, verdict.stranded, verdict.lost) == (None, None, False, set())
    assert verdict.lowest_charge_j >= QUICK.reserve_j


def test_it_flies_the_cycles_in_turn_and_waits_until_each_is_due(trial):
    assert_sound(verdict := trial.run(Policy(2)))
    assert (charged(trial), verdict.result.cycles, verdict.result.replans) == (["s1", "s2", "s1", "s3"] * 2, 4, 0)
    first, *later = hours_of(trial, "s1")
    assert [at_h - first for at_h in later] == pytest.approx([1.2, 2.4, 3.6], abs=0.03)


def test_a_restart_in_a_wait_or_in_the_air_keeps_the_place_and_the_time(trial):
    trial.when(waiting(trial), lambda: trial.kill(60))
    trial.when(lambda: len(trial.flights) == 3, lambda: trial.kill(20))
    assert_sound(trial.run())
    assert charged(trial) == ["s1", "s2", "s1", "s3"]
    assert hours_of(trial, "s1")[1] - hours_of(trial, "s1")[0] == pytest.approx(1.2, abs=0.03)


def test_a_cycle_leaves_early_if_the_hours_would_make_it_late(trial):
    assert_sound(trial.run(Policy(hours=Hours.parse("00:00-01:00,01:40-09:00@UTC"))))
    assert 0.8 < hours_of(trial, "s1")[1] < 1


def test_after_an_interruption_it_serves_everything_that_is_overdue(trial):
    trial.when(waiting(trial), lambda: trial.kill(2.2 * HOUR_S))
    assert_sound(trial.run())
    assert sorted(charged(trial)[2:5]) == ["s1", "s2", "s3"]
    assert charged(trial)[2] == "s1"


def test_an_order_to_charge_gets_a_cycle_of_its_own_within_the_wait(trial):
    trial.when(waiting(trial), lambda: give_order(trial.folder, "charge", "s2"))
    assert_sound(trial.run())
    assert charged(trial) == ["s1", "s2", "s2", "s1", "s3"]
    assert hours_of(trial, "s2")[1] < 0.6
    assert read_status(trial.folder).asked == ()


@pytest.mark.parametrize(("sensor", "order"), [("s2", "s1 s2 s3"), ("s1", "s1 s1 s3 s2")])
def test_an_order_to_charge_changes_a_single_cycle_from_its_next_station(tmp_path, sensor, order):
    trial = trial_of(cycle_along(NETWORK, "p0 s1 p1 s3 p1 p0 s2 p0", QUICK), tmp_path)
    trial.when(
        lambda: len(trial.flights) == 1 and "s1" in charged(trial), lambda: give_order(tmp_path, "charge", sensor)
    )
    assert_sound(trial.run())
    assert charged(trial) == order.split()


def test_a_reported_level_brings_a_sensor_forward_and_a_bad_file_later_stops_nothing(trial, tmp_path, caplog):
    (path := tmp_path / "levels.csv").write_text(f"id,level,time\ns2,0.6,{MIDNIGHT_S + 1_500}\n")
    trial.options["levels"] = path
    trial.when(lambda: len(trial.flights) == 2, lambda: (path.write_text("id,lev"), os.utime(path, (1, 1))))
    assert_sound(trial.run())
    first_h, second_h = hours_of(trial, "s2")[:2]
    assert second_h - first_h < (1_500 / HOUR_S - first_h) / 0.4
    assert "the last ones stand" in caplog.text


def test_the_level_that_a_sensor_had_before_its_hover_corrects_its_drain(trial):
    def hook(message):
        return {"level_before": 0.1} if message.get("sensor") == "s1" and len(trial.flights) == 2 else {}

    trial.options["hook"] = hook
    assert_sound(trial.run(Policy(2)))
    _, second_h, third_h = hours_of(trial, "s1")[:3]
    assert third_h - second_h == pytest.approx(1.2 / 0.9 / 1.25, abs=0.04)


def test_a_sensor_out_of_reach_is_reported_and_hurries_nothing(trial):
    trial.when(lambda: len(trial.flights) == 1, lambda: give_order(trial.folder, "close", "p1"))
    verdict = trial.run(Policy(3))
    assert (verdict.result.uncharged, verdict.result.halted) == (("s3",), None)
    assert charged(trial) == ["s1", "s2", "s1"] * 3


def test_an_order_to_charge_must_name_a_sensor_of_the_folders_schedule(tmp_path):
    with StateFolder(tmp_path, SCHEDULE):
        pass
    with pytest.raises(InputError, match="charge needs a sensor, and p1 is not one"):
        give_order(tmp_path, "charge", "p1")


def test_with_more_demand_than_it_can_meet_each_cycle_still_ends(tmp_path):
    network = lasting(field([(900, 0), (-900, 0), (0, 900), (0, -900)]), [0.5] * 4)
    trial = trial_of(schedule_of(["p0 s1 p0 s2 p0 s3 p0 s4 p0"], network), tmp_path)
    trial.vehicle.charger.power_w /= 3
    trial.when(lambda: len(trial.flights) > 24, lambda: pytest.fail("it goes on bringing sensors forward"))
    assert_sound(trial.run(Policy(2)))
    assert any(event["urgent_sensors"] for event in trial.events("dispatch"))
