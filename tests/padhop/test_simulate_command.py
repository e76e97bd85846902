"""`padhop simulate`. The sensors last 10, 20 and 40 hours."""

import json
from pathlib import Path

import pytest

from padhop.cli.output import json_pieces, progress_bar
from planner import save_cycle, save_fleet, save_schedule
from tests.fleets import row_fleet
from tests.journals import CYCLE, T0_S, at
from tests.reports import HOSTILE, Page, with_hostile_ids
from tests.schedules import schedule_of

START = "--start", "2100-01-01T00:00+00:00"


@pytest.fixture(autouse=True)
def files(padhop):
    save_cycle(CYCLE, "cycle.json")
    save_schedule(schedule_of(), "schedule.json")


def test_a_schedule_keeps_its_promise_and_the_text_leads_with_the_sensors(padhop):
    run = padhop("simulate", "schedule.json", "--days", 1)
    assert (run.code, run.err) == (0, "")
    assert [line.split("  ")[0] for line in run.out.splitlines()] == [
        *("run dry", "lowest levels", "headroom", "landings", "flying", "energy", "hovers alone", "floor", "simulated")
    ]
    assert "none of 3 sensors" in run.out and "1.250 was promised" in run.out and "1 day from" in run.out


def test_the_json_has_every_visit_in_order_from_the_start(padhop):
    found = padhop("simulate", "schedule.json", "--days", 1, *START, "--json").json
    times_s = [visit["unix_s"] for visit in found["visits"]]
    assert times_s == sorted(times_s) and T0_S < times_s[0] < times_s[-1] <= at(24)
    assert len(times_s) == sum(each["visits"] for each in found["sensors"]) > 24
    assert (found["dead_hours"], found["lowest_level"]) == (0, pytest.approx(0.2, abs=0.02))
    assert {visit["charge_j"] for visit in found["visits"]} == {CYCLE.vehicle.sensor_capacity_j}
    assert found["floor_j"] < found["hovers_j"] < found["energy_j"] and found["landings"] > 0


def test_a_death_comes_first_and_exits_1(padhop):
    save_cycle(with_hostile_ids(CYCLE), "cycle.json")
    words = "simulate", "cycle.json", "--days", 0.75, "--hours", "12:00-13:00@Asia/Tokyo", "--start", "2100-01-01T14:00"
    run = padhop(*words, "-o", "page.html")
    deaths = f"1 of 3 sensors, on Sat 02 Jan 2100 00:00 JST, for 8 h 00 min in all: {HOSTILE['s1']}"
    assert (run.code, run.out.splitlines()[0]) == (1, f"run dry        {deaths}")
    page = Page(Path("page.html"))
    assert page.text.index(deaths) < page.text.index("Landings") and HOSTILE["s1"] not in page.source
    assert [cells[2] for cells in page.rows["tightest"]] == ["0%", "10%", "55%"]
    run = padhop(*words, "--json")
    assert (run.code, run.json["dead_hours"], run.json["visits"]) == (1, pytest.approx(8), [])


def test_a_fleet_without_drains_is_warned_of_and_has_no_infinity(padhop):
    save_fleet(row_fleet(), "fleet")
    run = padhop("simulate", "fleet", "--days", 1, "--json", "-o", "page.html")
    assert (run.code, run.json["headroom"], run.json["lowest_level"], len(run.json["sensors"])) == (0, None, 1, 24)
    assert "no sensor has a drain" in run.err and "Infinity" not in run.out


def test_the_page_stays_small_for_thousands_of_visits(padhop):
    assert len(padhop("simulate", "cycle.json", "--days", 5, "-o", "page.html", "--json").json["visits"]) > 2_000
    assert Path("page.html").stat().st_size < 40_000
    assert "where visits are too many to draw" in Page(Path("page.html")).text


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "--days"),
        (["--days", 0], "must be above 0"),
        (["--days", "nan"], "must be above 0"),
        (["--days", 1, "--start", "soon"], "must be a date and time"),
        (["--days", 1, "--weather", "none.json"], "none.json"),
        (["--days", 1, "-o", "."], "is a folder"),
    ],
)
def test_bad_input_is_named(padhop, words, message):
    run = padhop("simulate", "cycle.json", *words)
    assert run.code == 2 and message in run.err


def test_json_is_printed_as_before_and_an_iterator_an_item_at_a_time():
    document = {"a": [1, {"b": "x\ny"}], "c": {}, "é": None}
    assert "".join(json_pieces(document)) == json.dumps(document, indent=1) + "\n"
    numbers = iter(range(5))
    next(piece for piece in json_pieces({"numbers": numbers}) if "1" in piece)
    assert list(numbers) == [2, 3, 4]


def test_the_progress_bar():
    assert progress_bar(0.1) == "[###---------------------------]  10%"
