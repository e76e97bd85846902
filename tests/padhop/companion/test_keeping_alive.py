"""Charging by need, and the alerts about sensors that run dry, through the whole supervisor."""

import time
from dataclasses import replace

import pytest

from benchmarks.trial import Trial
from padhop import Hours, Policy, StateFolder, give_order, read_journal, simulate
from planner import load_vehicle, plan, save_schedule, schedule
from tests.fields import field, sized
from tests.flights import alerts
from tests.schedules import HOUR_S, QUICK, lasting, schedule_of
from tests.seasons import MIDNIGHT_S, DatedTrial

# A sortie hovers for about 80 s, which brings 2.4 kJ.
SMALL = replace(
    load_vehicle("field-quad"),
    **{"battery_j": 90_000, "capacity_known": True, "power_w": 30, "hover_s": None, "cruise_height_m": 12},
    **{"pad_power_w": 2_000, "pad_overhead_s": 5, "charge_curve": None},
)
NETWORK = lasting(sized(field([(40, 0), (0, 40)]), 5_000, 600), [240, 480], SMALL)
ONE = schedule_of(["p0 s1 p0"], lasting(field([(100, 0)]), [3]))


@pytest.fixture(scope="module")
def by_need():
    return schedule(NETWORK, SMALL, hours=Hours.parse("06:00-18:00@UTC"), iterations=100)


def skipping(plan, folder):
    trial = Trial(plan, folder)
    trial.options["is_at_rest"] = lambda: trial.vehicle.is_at_rest
    return trial


def stop_after(trial, flights):
    trial.on_event = lambda event: event["event"] == "landed" and len(trial.flights) == flights and trial.kill(0)
    assert trial.run_once(Policy(None)) is None


def levels_file(folder, name, *rows):
    (path := folder / name).write_text("\n".join(["id,level,time", *(",".join(map(str, row)) for row in rows)]))
    return path


def test_the_supervisor_flies_what_the_simulator_does_and_skips_the_waits(by_need, tmp_path):
    stop_after(trial := skipping(by_need, tmp_path), 3)
    flown = trial.events("charged")
    expected = list(simulate(by_need, 20, start_s=trial.events("assumed")[0]["unix_s"]).visits)[: len(flown)]
    assert [event["sensor"] for event in flown] == [visit.sensor for visit in expected]
    assert [event["charge_j"] for event in flown] == pytest.approx([visit.charge_j for visit in expected], rel=0.02)
    assert [event["unix_s"] for event in flown] == pytest.approx([visit.unix_s for visit in expected], abs=120)
    assert (trial.events("replan"), alerts(trial)) == ([], "")
    assert trial.vehicle.time_s < 3 * HOUR_S < flown[0]["unix_s"] - time.time()


def test_levels_from_two_files_send_it_to_the_low_sensor_alone(by_need, tmp_path):
    trial, now_s = skipping(by_need, tmp_path / "state"), time.time() - 60
    files = [levels_file(tmp_path, "a.csv", ("s1", 0.95, now_s)), levels_file(tmp_path, "b.csv", ("s2", 0.2, now_s))]
    trial.options["levels"] = files
    stop_after(trial, 1)
    (charged,) = trial.events("charged")
    assert (charged["sensor"], charged["charge_j"]) == ("s2", pytest.approx(0.8 * 600, rel=0.04))


def test_with_levels_a_single_cycle_gives_a_nearly_full_sensor_a_short_hover(tmp_path):
    trial = Trial(plan(NETWORK, SMALL, iterations=100), tmp_path / "state")
    trial.options["levels"] = levels_file(tmp_path, "levels.csv", ("s1", 0.95, time.time() - 60))
    result = trial.run().result
    assert (result.failure, result.landings) == (None, 1)
    assert (trial.spells_s("s1"), trial.spells_s("s2")) == ([pytest.approx(9, abs=1)], [pytest.approx(20)])


def test_in_a_storm_the_hook_hears_of_a_death_before_it_and_when_it_happens(tmp_path):
    trial, told = DatedTrial(ONE, tmp_path), []
    trial.set_forecast({hour: {"rain_mm": 5} for hour in range(2)})
    trial.options["levels"] = levels_file(tmp_path, "levels.csv", ("s1", 0.1, MIDNIGHT_S))
    trial.options["hook"] = lambda message: told.append(message) if message["event"] == "alert" else None
    result = trial.run().result
    assert [(each["running_dry"], each["ran_dry"]) for each in told] == [(["s1"], []), ([], ["s1"])]
    foreseen_s, happened_s = (each["unix_s"] - MIDNIGHT_S for each in told)
    assert foreseen_s < 200 and 0 <= happened_s - 0.3 * HOUR_S < 30
    assert (result.ran_dry, result.sensors_charged) == (("s1",), 1)


def test_on_a_hold_the_alert_comes_once_the_sensor_is_low(tmp_path):
    trial = DatedTrial(ONE, tmp_path)
    trial.options["levels"] = levels_file(tmp_path, "levels.csv", ("s1", 0.3, MIDNIGHT_S))
    StateFolder(trial.folder, ONE).__exit__()
    give_order(trial.folder, "hold")
    trial.at_hour(0.6, lambda: give_order(trial.folder, "go"))
    assert trial.run().result.ran_dry == ()
    assert [event["running_dry"] for event in trial.events("alert")] == [["s1"]]
    assert 0.3 <= trial.hours_of("alert")[0] < 0.5


def test_fly_exits_1_after_a_death_and_its_simulated_clock_goes_on(padhop):
    save_schedule(schedule_of(["p0 s1 p0"], lasting(field([(100, 0)]), [0.03]), QUICK), "short.json")
    run = padhop("fly", "short.json", "--sim", "--state", "state", "--json")
    run = padhop("fly", "short.json", "--sim", "--state", "state", "--repeat", 2, "--json")
    assert (run.code, run.json["ran_dry"], run.json["error"]) == (1, ["s1"], "these sensors have run dry: s1")
    times_s = [record["unix_s"] for record in read_journal("state")]
    assert times_s == sorted(times_s)
