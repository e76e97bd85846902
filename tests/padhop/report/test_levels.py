"""Levels against time: from a journal, on the chart, and on each page. The sensors last 10, 20 and 40 hours."""

from dataclasses import replace
from datetime import UTC
from functools import cache
from itertools import pairwise
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from padhop import Hours, read_journal, write_fleet_report, write_schedule_report
from padhop.report.journal_levels import JournalLevels
from padhop.report.time_axis import ticks_between
from padhop.state import events
from padhop.state.journal import folder_cycle
from padhop.state.progress import Progress, snapshot_of
from planner import save_schedule, schedule_fleet
from planner.model.schedule import DispatchRules
from planner.scheduling.levels import Level, Reading
from planner.simulation.rehearsal import promised
from tests.fields import cycle_along, field
from tests.fleets import PAPER, ROW
from tests.journals import CYCLE, FIELD, T0_S, at, write_journal
from tests.reports import HOSTILE, Page, with_hostile_ids
from tests.schedules import QUICK, lasting, schedule_of

ASSUMED = 0, events.LevelsAssumed(("s1", "s2", "s3"))
LATER = events.Waiting("the weather")


def report_of(sensor, hours, share):
    return hours, events.LevelsRead((Reading(sensor, at(hours), share),))


def outcomes(folder):
    return JournalLevels(read_journal(folder), folder).history(folder_cycle(folder)).sensors


def part(hours, share, level):
    return hours, events.Charged("s1", 10.0, 5.0, share=share, level=Level(at(hours), level))


@pytest.mark.parametrize(
    ("timed", "lowest", "headroom", "dead_hours", "visits"),
    [
        pytest.param([ASSUMED, (8, events.Charged("s1")), (9, LATER)], 0.2, 1.25, 0, 1, id="a full charge"),
        pytest.param([ASSUMED, (20, events.Charged("s1"))], 0, 0.5, 10, 1, id="too late"),
        pytest.param([(0, LATER), (8, {"event": "charged", "sensor": "s1"})], 0.2, 1.25, 0, 1, id="padhop 0.2"),
        pytest.param([ASSUMED, part(5, 0.2, 0.7), (10, LATER)], 0.2, 1.25, 0, 1, id="a part charge"),
        pytest.param([ASSUMED, report_of("s1", 20, 0.5)], 0.5, 2, 0, 0, id="a report that it is alive"),
        pytest.param([ASSUMED, report_of("s1", 2, 0.0), (3, events.Charged("s1"))], 0, 1 / 1.1, 1, 1, id="and dead"),
        pytest.param(
            [report_of("s1", 0, 1.0), report_of("s1", 2, 0.9), (2, events.Charged("s1")), (18, LATER)],
            *(0.2, 1.25, 0, 1),
            id="a measured drain",
        ),
        pytest.param(
            [ASSUMED, (5, events.Charged("s1")), (5, events.SensorAnswered("s1", False, None)), (8, LATER)],
            *(0.2, 1.25, 0, 0),
            id="a charge that the sensor denies",
        ),
        pytest.param(
            [ASSUMED, (5, events.Charged("s1")), (5.01, events.SensorAnswered("s1", True, 0.9, 0.2))],
            *(0.2, 1.25, 0, 1),
            id="the sensor's own levels at a visit",
        ),
        pytest.param(
            [(0, snapshot_of(Progress(levels={"s1": Level(at(-3), 0.8)}))), (0, LATER), (3, LATER)],
            *(0.2, 1.25, 0, 0),
            id="a journal that begins with a snapshot",
        ),
        pytest.param(
            [(0, events.LevelsRead((Reading("s1", at(-90), 0.0), Reading("s1", at(-1), 0.6)))), (3, LATER)],
            *(0.2, 1.25, 0, 0),
            id="reports from before the run",
        ),
    ],
)
def test_a_journal_gives_a_sensors_lowest_level(tmp_path, timed, lowest, headroom, dead_hours, visits):
    found = outcomes(write_journal(tmp_path, *timed))["s1"]
    assert (found.lowest_level, found.headroom, found.dead_hours, found.visits) == pytest.approx(
        (lowest, headroom, dead_hours, visits)
    )
    assert (found.died_s is not None) == (dead_hours > 0)


def test_a_new_plan_keeps_a_renamed_sensors_past_and_names_one_that_died_and_has_gone(tmp_path, report):
    died = 11, events.Alert("s1 has run dry", ran_dry=("s1",))
    write_journal(tmp_path / "state", ASSUMED, died, (16, events.Charged("s2")), (17, events.Charged("s3")))
    # s1 has gone, so the others have moved up by one.
    smaller = cycle_along(lasting(field([(0, 300), (-300, 0)]), [20, 40]), "p0 s1 s2 p0", QUICK)
    folder = write_journal(tmp_path / "state", (18, LATER), plan=smaller)
    assert {name: each.lowest_level for name, each in outcomes(folder).items()} == pytest.approx(
        {"s1": 1 - 16 / 20, "s2": 1 - 17 / 40}
    )
    assert "by the alerts, s1 (since removed)" in report(smaller, folder).text


def test_a_flown_cycle_puts_its_deaths_first_and_keeps_ids_as_text(tmp_path, report):
    cycle, name = with_hostile_ids(CYCLE), HOSTILE["s1"]
    page = report(cycle, write_journal(tmp_path / "state", (0, LATER), (12, events.Charged(name)), plan=cycle))
    order = [page.text.index(words) for words in ("Sensors ran dry", "Headroom as flown\n0.83", "Delay")]
    assert order == sorted(order)
    assert f"for 2 h 00 min in all: {name}" in page.text and name not in page.source
    assert page.rows["flown-sensors"][0][:6] == ["1", name, "0%", "0.83", "1", "2 h 00 min"]


def test_a_flight_without_drains_or_levels_has_nothing_about_them(tmp_path, report):
    plain = cycle_along(field([(300, 0)]), "p0 s1 p0")
    assert (
        "Lowest level" not in report(plain, write_journal(tmp_path / "s", (0, events.Charged("s1")), plan=plain)).text
    )


def test_a_flown_schedule_shows_the_headroom_as_flown_beside_the_promise(tmp_path):
    folder = write_journal(tmp_path / "state", ASSUMED, (2, events.Charged("s1")), plan=schedule_of())
    write_schedule_report(schedule_of(), tmp_path / "page.html", folder)
    text = Page(tmp_path / "page.html").text
    assert text.index("Sensors ran dry") < text.index("Headroom as flown\n0.75\n1.25 was promised")
    assert "another plan" not in text


def test_the_chart_draws_each_corner_where_it_belongs(tmp_path, report):
    page = report(CYCLE, write_journal(tmp_path / "state", ASSUMED, (15, events.Charged("s1")), (20, LATER)))
    line = next(attributes["d"] for _, attributes in page.elements if attributes.get("class") == "level hue-0")
    assert line == "M0.0,0.0 500.0,100.0 750.0,100.0 750.0,0.0 1000.0,50.0"


@pytest.mark.parametrize("zone", [None, UTC, ZoneInfo("Europe/Zurich")])
def test_the_time_axis_has_several_labels_at_any_span(zone):
    # Shortly before the clocks go forward in Zurich.
    start_s = 1_806_190_123.0
    for power in range(96):
        ticks = ticks_between(start_s, end_s := start_s + 60 * 1.205**power, zone)
        assert 4 <= len(ticks) <= 12 and start_s <= ticks[0].unix_s <= ticks[-1].unix_s <= end_s
        assert all(one[1:] != other[1:] for one, other in pairwise(ticks))


def test_the_labels_are_round_times_of_the_zone():
    assert ticks_between(T0_S, at(48), ZoneInfo("Asia/Kolkata"))[0] == (at(0.5), "06:00", "1 Jan")
    assert [tick[1:] for tick in ticks_between(at(1), at(24 * 365), UTC)[:2]] == [("Mar", "2100"), ("May", "2100")]


@cache
def by_need_in_the_day():
    """s1 cannot last the night."""
    plan = schedule_of(["p0 s1 s2 s3 p0"], FIELD)
    rules = DispatchRules(aim=1.25, round_sorties=2)
    return promised(replace(plan, hours=Hours.parse("06:00-18:00@UTC"), rules=rules))


def test_a_schedules_page_says_first_who_will_die_and_shows_no_timetable_by_need(padhop):
    save_schedule(by_need_in_the_day(), "schedule.json")
    assert padhop("report", "schedule.json", "--start", "2027-03-01T12:00").code == 0
    page = Page(Path("report.html"))
    order = ("Sensors will die", "1 of 3 sensors will run dry: s1", "a larger cell or a panel for s1", "Promised")
    assert [page.text.index(words) for words in order] == sorted(map(page.text.index, order))
    assert "within 06:00-18:00@UTC" in page.text and "Rounds by need" in page.text and "Mar\n2027" in page.text
    assert not {"Cycle 1", "Period"} & set(page.text.splitlines()) and 'class="way"' not in page.source
    assert page.rows["tightest"][0][1:3] == ["s1", "0%"]


def test_the_files_of_a_schedule_by_need_come_with_a_warning(padhop):
    for plan, is_warned in ((by_need_in_the_day(), True), (schedule_of(), False)):
        save_schedule(plan, "schedule.json")
        run = padhop("export", "schedule.json", "--format", "json", "-o", "out")
        assert (run.code, "only `padhop fly` can do" in run.err) == (0, is_warned)


def test_a_schedule_that_fails_its_check_gets_a_page_without_a_simulation(tmp_path):
    write_schedule_report(replace(schedule_of(), headroom=9), tmp_path / "page.html")
    text = Page(tmp_path / "page.html").text
    assert "This schedule cannot be flown" in text and "Sensor levels" not in text


def test_a_fleets_page_has_the_levels_of_all_its_drones(tmp_path):
    network = lasting(ROW, [100] * 24, PAPER)
    write_fleet_report(schedule_fleet(network, PAPER, 2, iterations=100), tmp_path / "page.html")
    page = Page(tmp_path / "page.html")
    assert len(page.rows["tightest"]) == 24 and "will die" not in page.text
    assert [cells[6:8] for cells in page.rows["drones"]] == [["1.25", "any"]] * 2
