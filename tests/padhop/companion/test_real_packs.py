"""The supervisor with packs that are new, worn or cold, and with chargers that stop, wait or are slow."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from pytest import approx

from padhop import Hours, Policy, give_order, read_status
from planner.formats.cycle_json import load_cycle
from tests.fields import field
from tests.flights import alerts, assert_as_planned, assert_complete, tight_cycle
from tests.seasons import CALM, HOUR_S, DatedTrial


def trial_of(folder, *arguments, **changes):
    return DatedTrial(tight_cycle(*arguments, **changes), folder)


def ratings(trial):
    return [event["pack"]["capacity"] for event in trial.events("launch")]


def depths(trial, verdict):
    return [(flight.takeoff_j - flight.lowest_j) / trial.cycle.vehicle.battery_j for flight in verdict.flights]


def hook_that_charges(trial):
    def hook(message):
        if message["event"] == "after_landing":
            trial.vehicle.charger.start_over(wait_s=0)

    trial.options["hook"] = hook


def test_a_new_pack_flies_a_shorter_first_sortie_and_is_then_rated_near_its_label(tmp_path):
    trial = trial_of(tmp_path, capacity_known=False)
    verdict = trial.run(Policy(2))
    assert verdict.result.failure is None and not any(event["airborne"] for event in trial.events("replan"))
    assert depths(trial, verdict)[0] < 0.59
    assert ratings(trial)[0] == approx(0.78) and ratings(trial)[2] >= 0.92
    status = read_status(trial.folder)
    assert (status.pack_capacity, status.pack_cycles) == approx((1, sum(depths(trial, verdict))), abs=0.06)
    assert not status.replace_pack


@pytest.mark.parametrize(("chemistry", "air_c"), [("lipo", 25), ("li-ion", 0)])
def test_with_a_label_40_percent_too_high_it_lands_with_12_percent_and_asks_for_a_new_pack(tmp_path, chemistry, air_c):
    trial = trial_of(tmp_path, capacity_known=False, chemistry=chemistry)
    trial.pack.air_c, trial.pack.sag_v = air_c, 0.1
    trial.pack.swap(1, trial.pack.full_j / 1.4)
    trial.set_forecast(usual=replace(CALM, temperature_c=air_c))
    verdict = trial.run()
    assert (verdict.result.halted, verdict.stranded) == (None, False)
    assert verdict.lowest_charge_j >= 0.12 * trial.pack.full_j
    assert air_c == 0 or (read_status(trial.folder).replace_pack and alerts(trial).count("replace it") == 1)


def test_a_forecast_of_frost_shortens_the_sorties_even_of_a_known_pack(tmp_path):
    trial = trial_of(tmp_path, chemistry="li-ion")
    trial.set_forecast(usual=replace(CALM, temperature_c=0))
    verdict = trial.run()
    assert ratings(trial)[0] == approx(0.83) and depths(trial, verdict)[0] < 0.64


def test_the_order_new_pack_forgets_the_old_one(tmp_path):
    trial = trial_of(tmp_path, capacity_known=False)
    trial.when(lambda: len(trial.events("landed")) == 2, lambda: give_order(trial.folder, "new-pack"))
    trial.run(Policy(2))
    assert ratings(trial)[1] > 0.9 and ratings(trial)[2] == approx(0.78)
    assert trial.events("launch")[2]["pack"]["cycles"] == 0


@pytest.mark.parametrize(("capacity", "charged"), [(1, 1), (0.72, 0), (0.5, 0)])
def test_a_new_pack_with_nothing_in_reach_is_measured_in_a_hover_above_its_station(tmp_path, capacity, charged):
    trial = trial_of(tmp_path, "p0 s1 p0", field([(2_500, 0)]), 0.85, capacity_known=False)
    trial.pack.swap(1, capacity * trial.pack.full_j)
    # No real vehicle hovers exactly on its waypoint.
    trial.vehicle.reporter.gps_error_m = 0.2
    verdict = trial.run()
    assert capacity < 1 or not any(event["airborne"] for event in trial.events("replan"))
    assert (trial.events("route")[0]["sensors"], trial.events("landed")[0]["station"]) == ([], "p0")
    assert trial.events("route")[0]["hover_s"] > 200
    assert (verdict.result.sensors_charged, verdict.result.halted) == (charged, None)
    assert verdict.lowest_charge_j >= 0.12 * trial.pack.full_j and len(verdict.flights) <= 2


def test_a_supervisor_that_restarts_in_that_hover_takes_it_up_again(tmp_path):
    trial = trial_of(tmp_path, "p0 s1 p0", field([(2_500, 0)]), 0.85, capacity_known=False)
    trial.when(lambda: trial.pack.share < 0.8, lambda: trial.kill(20))
    assert trial.run().result.halted is None


@pytest.mark.parametrize("ends_at", [0, 1], ids=["holds it", "switches off"])
def test_a_charger_that_stops_at_4_15_volts_is_planned_for(tmp_path, ends_at):
    trial = trial_of(tmp_path, pad_power_w=400)
    trial.vehicle.charger.top_v, trial.vehicle.charger.ends_at = 4.15, ends_at
    assert_complete(trial, trial.run())
    assert not trial.events("closed")


def test_a_worn_pack_that_padhop_0_2_measured_is_still_rated_low(tmp_path):
    sample = Path(__file__).parents[2] / "samples" / "state-v2-worn"
    shutil.copytree(sample, tmp_path / "state")
    trial = DatedTrial(load_cycle(sample / "flown-cycle.json"), tmp_path)
    trial.pack.swap(1, 0.7 * trial.pack.full_j)
    assert (read_status(trial.folder).landings, read_status(trial.folder).sensors_charged) == (4, 4)
    verdict = trial.run(Policy(2))
    assert verdict.result.halted is None and verdict.lowest_charge_j >= 0.2 * trial.pack.full_j
    assert 0.55 < ratings(trial)[0] < 0.7 and read_status(trial.folder).replace_pack


def test_a_charger_that_waits_45_minutes_for_a_hot_pack_is_waited_for(tmp_path):
    trial = trial_of(tmp_path)
    trial.when(lambda: trial.pilot.flying, lambda: setattr(trial.vehicle.charger, "delay_s", 2_700))
    assert_as_planned(trial, trial.run())
    assert "may be waiting for the pack to cool" in trial.reasons() and not trial.events("closed")


def test_a_pad_that_was_closed_opens_again_when_it_is_seen_to_charge(tmp_path):
    trial = trial_of(tmp_path, "p0 s1 p1 p0", field([(3000, 0)], pads=[(4000, 0)]))
    trial.vehicle.dead_pads.add("p1")
    trial.at_hour(2, trial.vehicle.dead_pads.clear)
    trial.at_hour(3, lambda: give_order(trial.folder, "go"))
    trial.when(lambda: trial.events("finished"), trial.take_over)
    assert trial.run(Policy(cycles=None)).result.closed == ()
    assert 2 < trial.hours_of("reopened")[0] < 2.2
    # Someone was called to it, and may be standing there.
    assert trial.hours_of("airborne")[1] > 3


def night_on_a_charger_that_ends(folder):
    trial = trial_of(folder)
    trial.vehicle.charger.ends_at, trial.vehicle.idle_w = 0.002, 0.5 * trial.pack.full_j / (4 * HOUR_S)
    trial.pilot.airframe.step_s = 5.0
    return trial, Policy(hours=Hours.parse("04:00-20:00@UTC"))


def test_a_pack_that_falls_while_it_waits_raises_one_alert_and_the_hook_charges_it_again(tmp_path):
    trial, policy = night_on_a_charger_that_ends(tmp_path)
    hook_that_charges(trial)
    verdict = trial.run(policy)
    assert_complete(trial, verdict)
    assert verdict.flights[0].takeoff_j > 0.95 * trial.pack.full_j
    assert alerts(trial).count("the pack has fallen to 9") == 1 and len(trial.events("charge")) > 4


def test_without_a_hook_it_goes_on_alerting_and_a_landing_starts_the_charger_again(tmp_path):
    trial, _ = night_on_a_charger_that_ends(tmp_path)
    trial.vehicle.idle_w *= 1.1
    policy = Policy(hours=Hours.parse("00:00-00:25,04:30-20:00@UTC"))
    assert_complete(trial, trial.run(policy))
    assert alerts(trial).count("the pack has fallen") > 4 and not trial.events("closed")
    assert "until its charger starts again" in trial.reasons()


def test_a_slow_pads_speed_is_learned(tmp_path):
    trial = trial_of(tmp_path, pad_power_w=300)
    trial.vehicle.charger.power_w = 150
    assert_as_planned(trial, trial.run())
    assert trial.events("recharged")[0]["power_w"] == approx(150, rel=0.1)
    assert 0.5 < read_status(trial.folder).pad_speeds["p1"] < 0.7


def test_an_autopilot_that_counts_too_little_is_reported_and_costs_nothing(tmp_path):
    trial = trial_of(tmp_path)
    trial.monitor.counted = 0.36
    assert_as_planned(trial, trial.run())
    assert "counts less than its current sensor shows" in alerts(trial) and ratings(trial) == [1, 1]


def test_in_flight_the_built_in_battery_reports_as_often_as_it_is_asked_to(tmp_path):
    trial, times_s = trial_of(tmp_path), []
    reports = trial.monitor.reports
    trial.monitor.reports = lambda: (trial.pilot.flying and times_s.append(trial.vehicle.time_s)) or reports()
    trial.run()
    assert len(times_s) / sum(sortie.time_s for sortie in trial.cycle.sorties) == approx(2, rel=0.1)
