import json
import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks.reference import PAPER, network
from planner import (
    Conditions,
    InputError,
    Level,
    UnsafeCycleError,
    Wind,
    check_schedule,
    headrooms_of,
    load_schedule,
    plan,
    save_schedule,
    schedule,
)
from planner.checker.schedule import schedule_faults
from planner.costs.problem import Problem
from planner.model.schedule import life_s
from planner.scheduling.order import reordered
from planner.scheduling.timeline import lives_s
from tests.fields import field
from tests.later_release import scale_the_cost_model
from tests.schedules import HOUR_S, NETWORK, QUICK, lasting, schedule_of

SOUND = schedule_of()


def test_the_waits_give_the_hungriest_sensor_just_its_headroom():
    assert SOUND.period_s == pytest.approx(3 * HOUR_S / 1.25, rel=1e-5)
    assert headrooms_of(SOUND) == pytest.approx({"s1": 1.25, "s2": 1.25, "s3": 1.25}, rel=1e-5)
    assert SOUND.headroom >= 1.25
    check_schedule(SOUND)


@pytest.mark.parametrize(("name", "least"), [("relay-01", 2.0), ("scattered-01", 1.5)])
def test_a_schedule_carries_more_drain_than_one_cycle(name, least):
    sites = network(name)
    single = min(life_s(PAPER, site) for site in sites.sensors) / plan(sites, PAPER, iterations=50_000).delay_s
    assert schedule(sites, PAPER, headroom=100, iterations=100_000).headroom > least * single


def test_with_equal_drains_it_is_the_one_cycle():
    sites = lasting(network("sparse-50"), [5] * 50, PAPER)
    (cycle,) = schedule(sites, PAPER, iterations=3_000).cycles
    assert cycle.stops == plan(sites, PAPER, iterations=3_000).stops


def test_more_headroom_takes_more_flying_and_a_seed_repeats():
    little, much, again = (schedule(NETWORK, QUICK, headroom=x, iterations=3_000) for x in (1.1, 1.6, 1.6))
    assert (little.headroom, much.headroom) == pytest.approx((1.1, 1.6), rel=1e-4)
    assert little.flying_share < much.flying_share < schedule_of(["p0 s2 s1 p0 p1 s3 p1 p0"], headroom=1.6).flying_share
    assert much == again


@pytest.mark.parametrize("seed", range(12))
def test_any_field_gets_a_schedule_that_passes_the_check(seed):
    chance = random.Random(seed)
    count = chance.choice([1, 2, 5, 14])
    points = [(chance.uniform(-500, 2_000), chance.uniform(-500, 500)) for _ in range(count)]
    lives_h = [chance.uniform(0.2, 9), *(chance.choice([None, 0, 0.5, 4, 30, 900]) for _ in points[1:])]
    conditions = Conditions(Wind(2, chance.uniform(0, 360), 0.5) if seed % 2 else None)
    vehicle = replace(QUICK, battery_j=400_000, charge_curve=QUICK.charge_curve if seed % 3 else None)
    found = schedule(lasting(field(points, [(1_400, 0)]), lives_h), vehicle, conditions, iterations=8_000)
    assert schedule_faults(found) == []
    assert found.headroom <= 1.2501


def test_reordering_turns_a_loop_round_to_even_out_the_gaps():
    problem = Problem(lasting(field([(900, 0), (900, 900)]), [1, 1]), QUICK)
    first, second = reordered(problem, [[0, 1, 2, 0], [0, 2, 1, 0]], lives_s(problem), 500, 0)
    assert first == second


def test_flown_once_the_emptiest_sensor_comes_first():
    problem = Problem(lasting(field([(900, 0), (-900, 0), (0, 900)]), [1, 1, 1]), QUICK)
    (walk,) = reordered(problem, [[0, 1, 0, 2, 0, 3, 0]], lives_s(problem), 2_000, 0, np.array([0, 0.1, 0.5, 0.9]))
    assert walk == [0, 3, 0, 2, 0, 1, 0]


def test_reported_levels_correct_a_drain_and_choose_the_first_cycle():
    for low in ("s2", "s3"):
        found = schedule(NETWORK, QUICK, levels={low: Level(0, 0.1), "s1": Level(0, 1, 1 / 4_000)}, iterations=3_000)
        assert life_s(QUICK, found.network.by_id["s1"]) == pytest.approx(4_000)
        assert low in found.cycles[0].stops


@pytest.mark.parametrize(
    ("sites", "headroom", "words"),
    [(field([(1, 1)]), 1.25, "add a drain_w column"), (NETWORK, 0.9, "between 1 and"), (NETWORK, np.nan, "between")],
)
def test_what_cannot_be_scheduled_is_refused(sites, headroom, words):
    with pytest.raises(InputError, match=words):
        schedule(sites, QUICK, headroom=headroom, iterations=10)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"headroom": 1.3}, "states headroom = 1.3000, but it is 1.2500"),
        ({"waits_s": (SOUND.waits_s[0] + 4_320, SOUND.waits_s[1])}, "but it is 0.6250, at sensor s1"),
        ({"waits_s": (-1, 5)}, "the wait after cycle 1 is -1 s"),
        ({"waits_s": (0, 0)}, "s of charge"),
        ({"cycles": SOUND.cycles[:1], "waits_s": (0,)}, "sensor s3 is never charged"),
        ({"cycles": (SOUND.cycles[0], replace(SOUND.cycles[1], delay_s=9))}, "cycle 2: the cycle states delay_s"),
        ({"vehicle": replace(QUICK, reserve=0.3)}, "cycle 1 is not a whole cycle with the schedule's own"),
        ({"cycles": (), "waits_s": ()}, "it has 0 cycles"),
    ],
)
def test_the_checker_follows_the_timeline_itself(changes, words):
    with pytest.raises(UnsafeCycleError, match=words):
        check_schedule(replace(SOUND, **changes))


def test_a_file_gives_back_the_schedule(tmp_path):
    save_schedule(SOUND, path := tmp_path / "schedule.json")
    assert load_schedule(path) == SOUND
    document = json.loads(path.read_text())
    assert [entry["wait_s"] for entry in document["cycles"]] == list(SOUND.waits_s)
    assert document["cycles"][0]["sorties"][0]["sensors"] == ["s1", "s2"]


def test_version_1_opens_whole_also_under_another_cost_model(monkeypatch, caplog):
    path = Path(__file__).parents[2] / "samples/schedule-v1.json"
    check_schedule(stored := load_schedule(path))
    assert [cycle.stops for cycle in stored.cycles] == [("s1", "s2", "p0"), ("s1", "p1", "s3", "p1", "p0")]
    scale_the_cost_model(monkeypatch, time_s=1.1)
    assert load_schedule(path).headroom < stored.headroom
    assert "its figures have moved" in caplog.text


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        (lambda d: d.update(version=3), InputError, "upgrade padhop"),
        (lambda d: d.update(wanted_headroom=0), InputError, "wanted_headroom is 0"),
        (lambda d: d["cycles"][0].pop("wait_s"), InputError, r"cycles\[0\].wait_s is missing"),
        (lambda d: d["cycles"].pop(), UnsafeCycleError, "s3 is never charged"),
        (lambda d: d["cycles"][1]["sorties"].pop(), UnsafeCycleError, "not at the base"),
        (lambda d: d["cycles"].append({"delay_s": 0, "wait_s": 0, "sorties": []}), UnsafeCycleError, "no sensor"),
    ],
)
def test_a_damaged_file_is_refused_by_name(tmp_path, change, error, words):
    save_schedule(SOUND, path := tmp_path / "schedule.json")
    change(document := json.loads(path.read_text()))
    path.write_text(json.dumps(document))
    with pytest.raises(error, match=words):
        load_schedule(path)
