"""Flying hours, the forecast, the clock and the disk, on the built-in vehicle."""

import os
from dataclasses import replace

import pytest

from benchmarks.season import Season
from padhop import Hours, Policy, StateFolder, read_status
from padhop.companion.known.clock import Clock
from planner import Conditions, InfeasibleError, Wind, plan
from tests.fields import cycle_along, field
from tests.flights import alerts, assert_as_planned, assert_complete, tight_cycle
from tests.seasons import CALM, HOUR_S, MIDNIGHT_S, DatedTrial


@pytest.fixture
def trial(tmp_path):
    return DatedTrial(tight_cycle(), tmp_path, at_h=0.5)


def test_it_waits_for_the_window_and_leaves_only_if_it_can_land_within_it(trial):
    assert_as_planned(trial, trial.run(Policy(hours=Hours.parse("01:00-01:20,02:00-03:00@UTC"))))
    assert trial.hours_of("airborne") == pytest.approx([1, 2], abs=0.01)
    assert trial.hours_of("landed")[0] < 1 + 20 / 60
    assert [event["until_s"] for event in trial.events("waiting") if event["until_s"]] == [
        MIDNIGHT_S + hour * HOUR_S for hour in (1, 2)
    ]


def test_hours_that_no_sortie_fits_are_refused_at_once(trial):
    with pytest.raises(InfeasibleError, match="never last that long"):
        trial.run(Policy(hours=Hours.parse("01:00-01:05@UTC")))


@pytest.mark.parametrize(
    ("bad", "words", "leaves_h"),
    [
        ({"wind_mps": 9}, "wind of 9.0", 3),
        ({"gust_mps": 13}, "gusts of 13.0", 2),
        ({"rain_mm": 0.2}, "rain of 0.2", 2),
        ({"temperature_c": -2}, "cold of -2.0", 3),
    ],
)
def test_it_waits_out_weather_beyond_the_limits_and_says_until_when(trial, bad, words, leaves_h):
    trial.set_forecast({1: bad, 2: bad})
    assert_as_planned(trial, trial.run())
    assert trial.hours_of("airborne")[0] == pytest.approx(leaves_h, abs=0.01)
    (wait,) = [event for event in trial.events("waiting") if words in event["reason"]]
    assert wait["until_s"] == MIDNIGHT_S + leaves_h * HOUR_S


def test_the_profile_sets_the_limits(tmp_path):
    trial = DatedTrial(tight_cycle(share=0.6, max_rain_mm_per_h=1, min_temperature_c=-10), tmp_path)
    trial.set_forecast(usual=replace(CALM, rain_mm=1, temperature_c=-8))
    assert_as_planned(trial, trial.run())
    assert trial.hours_of("airborne")[0] < 0.4


@pytest.mark.parametrize(("fault", "words"), [("missing", "cannot read"), ("stale", "is stale"), ("torn", "not valid")])
def test_without_a_forecast_to_trust_it_waits_until_there_is_one(trial, fault, words):
    trial.start_s -= 7 * HOUR_S * (fault == "stale")
    trial.set_forecast()
    trial.start_s = MIDNIGHT_S
    if fault == "missing":
        trial.forecast.unlink()
    elif fault == "torn":
        trial.forecast.write_text(trial.forecast.read_text()[:99])
        os.utime(trial.forecast, (trial.now_s, trial.now_s))
    trial.at_hour(1, trial.set_forecast)
    assert_as_planned(trial, trial.run())
    assert trial.hours_of("airborne")[0] == pytest.approx(1, abs=0.02)
    assert [words in event["reason"] for event in trial.events("blocked")] == [True]


def test_each_sortie_is_planned_for_the_forecast_wind_so_a_headwind_needs_no_diversion(tmp_path):
    diverted = []
    for forecast in (False, True):
        (folder := tmp_path / str(forecast)).mkdir()
        trial = DatedTrial(tight_cycle(), folder)
        trial.pilot.airframe.wind = Wind(5 * 1.17, 90)
        if forecast:
            trial.set_forecast(usual=replace(CALM, wind_mps=5, from_deg=90, gust_mps=6))
        assert_complete(trial, trial.run())
        diverted.append(any(event["airborne"] for event in trial.events("replan")))
    assert diverted == [True, False]
    assert [(event["speed_mps"], event["from_deg"]) for event in trial.events("forecast")] == [(5.85, 90)]


def test_a_plan_that_already_allows_for_the_forecast_wind_is_kept(tmp_path):
    tight = tight_cycle(share=0.7)
    trial = DatedTrial(
        cycle_along(tight.network, "p0 s1 s2 s3 p1 s4 p0", tight.vehicle, Conditions(Wind(0, 0, 3))), tmp_path
    )
    trial.set_forecast(usual=replace(CALM, wind_mps=2, gust_mps=3))
    assert_as_planned(trial, trial.run())


def test_a_sensor_that_the_wind_puts_out_of_reach_is_flown_to_when_it_drops(tmp_path):
    cycle = tight_cycle("p0 s1 p0 s2 p0", field([(200, 0), (2500, 0)]), share=0.95)
    trial = DatedTrial(cycle, tmp_path)
    trial.set_forecast({hour: {"wind_mps": 6, "gust_mps": 7} for hour in range(3)})
    result = trial.run().result
    assert (result.failure, [event["sensor"] for event in trial.events("charged")]) == (None, ["s1", "s2"])
    assert trial.hours_of("airborne")[-1] == pytest.approx(3, abs=0.02)
    assert "puts 1 of the sensors out of reach" in trial.reasons()


def test_a_gale_that_the_vehicle_has_measured_is_waited_out_though_its_estimate_stands_still(trial):
    trial.set_forecast()
    trial.vehicle.reporter.estimates_wind = True
    trial.pilot.airframe.wind = Wind(17, 90)

    def drop_unnoticed():
        trial.pilot.airframe.wind = Wind(0, 0)

    trial.when(lambda: trial.pilot.armed, drop_unnoticed)
    assert_complete(trial, trial.run())
    assert trial.hours_of("airborne")[0] > 1.5
    assert "measured a wind of 17.0" in trial.reasons()


@pytest.mark.parametrize("wrong_s", [-MIDNIGHT_S, -5 * HOUR_S], ids=["1970", "set back"])
def test_a_clock_that_is_not_set_is_a_reason_to_wait(trial, wrong_s):
    def set_clock(by_s):
        trial.start_s += by_s

    trial.when(trial.resting, lambda: trial.after(30, lambda: set_clock(wrong_s)))
    trial.after(2 * HOUR_S, lambda: set_clock(-wrong_s))
    assert_complete(trial, trial.run(Policy(hours=Hours.parse("00:00-24:00@UTC"))))
    assert trial.hours_of("airborne")[1] == pytest.approx(2.5, abs=0.02)
    assert "clock: it is not set" in trial.reasons()


@pytest.mark.parametrize(("rate", "believed"), [(1, True), (60, False)])
def test_the_gps_time_corrects_the_computers_unless_it_runs_as_fast_as_a_simulators(rate, believed):
    steady_s = 0
    clock = Clock(lambda: steady_s, lambda: steady_s)
    for steady_s in range(5):
        clock.hear(MIDNIGHT_S + rate * steady_s)
    assert (clock.is_set(0), clock.now_s) == ((True, MIDNIGHT_S + 4) if believed else (False, 4))


def test_it_does_not_launch_without_room_for_the_journal(trial, monkeypatch):
    monkeypatch.setattr(StateFolder, "free_bytes", lambda _: 10**9 * (trial.now_s > MIDNIGHT_S + HOUR_S))
    assert_as_planned(trial, trial.run())
    assert trial.hours_of("airborne")[0] == pytest.approx(1, abs=0.02)
    assert "disk: less than 50 MB" in trial.reasons()


def test_a_disk_that_stays_full_calls_a_person_even_if_the_link_keeps_breaking(trial, monkeypatch):
    monkeypatch.setattr(StateFolder, "free_bytes", lambda _: 0)
    trial.pilot.airframe.step_s = 9.0
    assert "disk: less than 50 MB" in trial.run().result.halted
    assert (trial.flights, trial.hours_of("halted")) == ([], [pytest.approx(6.6, abs=0.2)])


def test_flying_for_ever_it_outlasts_a_pack_that_is_too_cold_for_hours(trial):
    trial.when(trial.resting, lambda: trial.briefly(trial.monitor, "temperature_c", -5, 1.5 * HOUR_S))
    trial.when(lambda: trial.resting() and len(trial.flights) == 2 and trial.events("finished"), trial.take_over)
    assert trial.run(Policy(cycles=None)).result.cycles == 1
    assert ("temperature: the pack is at -5 C" in trial.reasons(), alerts(trial)) == (True, "")


def test_a_day_of_a_season_needs_no_person_and_breaks_no_rule(tmp_path):
    tight = tight_cycle(share=0.6, pad_power_w=100)
    season = Season(plan(tight.network, tight.vehicle, iterations=10), tmp_path, days=1, seed=5)
    season.weather[6:9] = [replace(CALM, rain_mm=2)] * 3
    assert season.fly_the_season() is None
    assert (season.faults, season.pilot.crashed) == ([], None)
    assert read_status(season.folder).cycles >= 2
    assert season.lowest_share > 0.2
    assert {"hours", "weather"} <= set(season.waits)
