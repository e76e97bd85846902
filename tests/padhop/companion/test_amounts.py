"""Sensors that take several visits, through the whole supervisor."""

from dataclasses import replace

import pytest

from benchmarks.trial import Trial
from padhop.companion.policy import Policy
from padhop.state.orders import give_order
from planner import Situation, load_vehicle, plan, replan
from tests.fields import field, sized
from tests.flights import alerts

# A sortie hovers for about 170 s, which brings 5 kJ.
SMALL = replace(
    load_vehicle("field-quad"),
    **{"battery_j": 180_000, "capacity_known": True, "power_w": 30, "hover_s": None},
    **{"pad_power_w": 2_000, "pad_overhead_s": 5, "charge_curve": None},
)
CYCLE = plan(sized(field([(100, 0)]), 9_000), SMALL, iterations=0)


def run(trial, policy=None):
    verdict = trial.run(policy)
    assert (verdict.crashed, verdict.stranded, verdict.lost) == (None, False, frozenset())
    return verdict


def hovering_for(trial, time_s):
    return lambda: trial.pilot.charger_on and trial.pilot.spells[-1].time_s >= time_s


def amounts_j(trial):
    return [event["charge_j"] for event in trial.events("charged")]


def assert_filled_and_never_overcounted(trial, verdict):
    assert (verdict.result.failure, verdict.result.sensors_charged) == (None, 1)
    assert 0.99 * 9_000 <= sum(amounts_j(trial)) <= 30 * sum(trial.spells_s("s1")) + 1e-6


@pytest.mark.parametrize("replanning", [True, False])
def test_a_sensor_that_takes_two_sorties_is_flown_as_planned(tmp_path, replanning):
    verdict = run(trial := Trial(CYCLE, tmp_path), Policy(replanning=replanning))
    assert_filled_and_never_overcounted(trial, verdict)
    assert (verdict.result.landings, verdict.result.replans) == (2, 0)
    assert amounts_j(trial) == [sortie.charges_j[0] for sortie in CYCLE.sorties]
    assert [event["left_j"] for event in trial.events("charged")] == [pytest.approx(amounts_j(trial)[1]), 0]


def test_a_top_up_is_a_short_hover(tmp_path):
    now = Situation(x_m=0, y_m=0, energy_j=SMALL.battery_j, station="p0", due_j={"s1": 450})
    verdict = run(trial := Trial(replan(CYCLE, now), tmp_path))
    assert (verdict.result.failure, trial.spells_s("s1")) == (None, [pytest.approx(15)])


def test_a_hover_ends_before_a_weak_pack_reaches_its_reserve(tmp_path):
    trial = Trial(CYCLE, tmp_path)
    errors = trial.pilot.airframe.errors
    trial.when(hovering_for(trial, 5), lambda: errors.update(dict.fromkeys(errors, 0.25)))
    verdict = run(trial)
    assert_filled_and_never_overcounted(trial, verdict)
    assert "the hover ends early" in alerts(trial)
    assert 0.6 < amounts_j(trial)[0] / CYCLE.sorties[0].charges_j[0] < 0.9
    assert verdict.lowest_charge_j > SMALL.reserve_j - 0.02 * SMALL.battery_j


def test_a_gap_in_the_telemetry_costs_only_its_own_time(tmp_path):
    trial = Trial(CYCLE, tmp_path)
    trial.when(hovering_for(trial, 60), lambda: trial.cut_link(2))
    verdict = run(trial)
    assert_filled_and_never_overcounted(trial, verdict)
    assert verdict.result.landings == 2
    assert 30 < CYCLE.sorties[0].charges_j[0] - amounts_j(trial)[0] < 120


@pytest.mark.parametrize("moment", ["in a hover", "on the station"])
def test_a_restart_keeps_the_parts_that_were_seen(tmp_path, moment):
    trial = Trial(CYCLE, tmp_path)
    trial.when(hovering_for(trial, 30) if moment == "in a hover" else trial.resting, lambda: trial.kill(5))
    assert_filled_and_never_overcounted(trial, run(trial))
    assert sum(trial.spells_s("s1")) < 300 + (60 if moment == "in a hover" else 1)


def test_an_order_to_land_counts_what_the_hover_has_brought(tmp_path):
    trial = Trial(CYCLE, tmp_path)
    trial.when(hovering_for(trial, 60), lambda: give_order(tmp_path, "land"))
    trial.when(trial.resting, lambda: give_order(tmp_path, "go"))
    assert_filled_and_never_overcounted(trial, run(trial))
    assert trial.spells_s("s1")[0] < 120
    assert amounts_j(trial)[0] == pytest.approx(30 * trial.spells_s("s1")[0], abs=45)


def test_an_order_to_charge_a_sensor_in_parts_brings_it_forward(tmp_path):
    cycle = plan(sized(field([(100, 0), (-100, 0)]), 9_000), SMALL, iterations=0)
    trial, last = Trial(cycle, tmp_path), cycle.sensors[-1].id
    trial.when(lambda: trial.pilot.flying, lambda: give_order(tmp_path, "charge", last))
    assert run(trial).result.failure is None
    assert trial.events("charged")[1]["sensor"] == last


@pytest.mark.parametrize("answer", [{"full": True}, {"level": 0.99}])
def test_a_sensor_that_says_it_is_full_ends_the_hover_and_needs_no_other(tmp_path, answer):
    trial = Trial(CYCLE, tmp_path)
    trial.options["hook"] = lambda message: answer if message["event"] == "during_hover" else None
    verdict = trial.run()
    assert (verdict.result.failure, verdict.result.landings, verdict.result.sensors_charged) == (None, 1, 1)
    assert trial.spells_s("s1")[0] < 100
    assert alerts(trial) == ""


def test_a_sensor_that_confirms_a_part_still_gets_the_rest(tmp_path):
    trial = Trial(CYCLE, tmp_path)
    trial.options["hook"] = lambda message: {"charged": True} if "hover" in message["event"] else None
    assert_filled_and_never_overcounted(trial, run(trial))


def test_a_sensor_that_denies_every_part_is_given_up_after_three(tmp_path):
    trial = Trial(CYCLE, tmp_path)
    trial.options["hook"] = lambda message: {"charged": False} if message["event"] == "after_hover" else None
    result = run(trial).result
    assert (result.uncharged, result.landings, result.sensors_charged) == (("s1",), 3, 0)
