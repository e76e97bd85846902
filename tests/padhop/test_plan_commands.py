from dataclasses import replace
from pathlib import Path

import pytest

from planner.formats.cycle_json import load_cycle, save_cycle
from tests.fields import CANBERRA, cycle_along, field

NETWORK = field([(1_000, 0, 100), (6_500, 1_000, 100), (9_000, 0, 100)], [(7_000, 0, 140)], base=(0, 0, 100))
CYCLE = cycle_along(NETWORK, "p0 s1 s2 p1 s3 p1 p0")


@pytest.fixture(autouse=True)
def files(padhop):
    sensors = "".join(f"s{number},sensor,{300 * number},{number % 3 * 700}\n" for number in range(12))
    Path("network.csv").write_text(f"id,kind,x,y\nhome,base,0,0\n{sensors}")
    save_cycle(CYCLE, "cycle.json")


def at(x_m):
    position = CANBERRA.at(x_m, 0)
    return f"{position.lat_deg},{position.lon_deg}"


def test_plan_without_an_output_prints_the_summary_and_writes_nothing(padhop):
    assert "landings" in padhop("plan", "network.csv", "--iterations", 100).out
    assert sorted(path.name for path in Path().iterdir()) == ["cycle.json", "network.csv"]


@pytest.mark.parametrize("scheme", ["best", "pbc", "snbc"])
def test_plan_writes_the_cycle_that_it_summarises(padhop, scheme):
    run = padhop("plan", "network.csv", "--scheme", scheme, "--seconds", 0.05, "--wind", "3@90", "-o", "a", "--json")
    cycle = load_cycle("a")
    assert (cycle.delay_s, cycle.solver["scheme"], cycle.conditions.wind.from_deg) == (run.json["delay_s"], scheme, 90)


@pytest.mark.parametrize("flags", [["--bound"], ["--bound-seconds", 0.01]])
def test_plan_prints_the_gap_and_stores_the_bound(padhop, flags):
    assert "a gap of" in padhop("plan", "network.csv", "--iterations", 500, *flags, "-o", "a").out
    assert 0 < load_cycle("a").lower_bound_s <= load_cycle("a").delay_s


def test_plan_goes_on_from_a_warm_start(padhop):
    padhop("plan", "network.csv", "--iterations", 2_000, "-o", "a")
    padhop("plan", "network.csv", "--iterations", 0, "--warm-start", "a", "-o", "b")
    assert load_cycle("b").sorties == load_cycle("a").sorties


def test_the_best_speed_shortens_the_delay(padhop):
    plain, tuned = (padhop("plan", "network.csv", "--iterations", 500, "--json", *on) for on in ([], ["--best-speed"]))
    assert tuned.json["delay_s"] < plain.json["delay_s"]


def test_plan_refuses_both_seconds_and_iterations(padhop):
    assert padhop("plan", "network.csv", "--seconds", 1, "--iterations", 5).code == 2


def test_replan_beside_a_station_starts_on_it(padhop):
    padhop("replan", "cycle.json", "--at", at(7_003), "--energy", 1e5, "--done", "s1,s2", "-o", "rest.json")
    rest = load_cycle("rest.json").sorties
    assert rest == (*CYCLE.sorties[1:-1], replace(CYCLE.sorties[-1], recharge_s=rest[-1].recharge_s))


def test_replan_with_a_height_starts_in_the_air_above_home(padhop):
    padhop(
        "replan", "cycle.json", "--at", at(7_000), "--energy", 5e5, "--height", 70, "--home", "p0", "-o", "rest.json"
    )
    rest = load_cycle("rest.json")
    assert (rest.sorties[0].start, rest.situation.altitude_m, rest.situation.home) == (None, 170, "p0")


def test_replan_of_a_rest_remembers_what_is_done_and_closed(padhop):
    padhop("replan", "cycle.json", "--at", at(0), "--energy", 0, "--done", "s1", "--closed", "p1", "-o", "rest.json")
    run = padhop("replan", "rest.json", "--at", at(0), "--energy", 0, "--done", "s2", "--json")
    assert (run.json["sensors"], run.json["unreachable"]) == (0, ["s3"])


def test_replan_with_no_station_in_reach_exits_1(padhop):
    run = padhop("replan", "cycle.json", "--at", at(3_500), "--energy", 1_000, "-o", "rest.json")
    assert (run.code, "no station is in reach" in run.err, Path("rest.json").exists()) == (1, True, False)


@pytest.mark.parametrize("flags", [("--done", "s9"), ("--closed", "s1"), ("--home", "s1"), ("--energy", 1e7)])
def test_replan_refuses_what_the_cycle_does_not_know(padhop, flags):
    assert padhop("replan", "cycle.json", "--at", at(500), "--energy", 5e5, *flags).code == 2


def test_replan_of_a_cycle_in_metres_asks_for_its_origin(padhop):
    save_cycle(replace(CYCLE, network=replace(NETWORK, origin=None)), "cycle.json")
    words = ("replan", "cycle.json", "--at", at(500), "--energy", 5e5)
    assert "--origin" in padhop(*words).err
    assert padhop(*words, "--origin", at(0)).code == 0
