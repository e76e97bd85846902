"""What `status` says of the sensors. They last 10, 20 and 40 hours."""

import time

import pytest

from padhop import StateFolder, read_status
from padhop.operations.sensor_news import sensor_news
from padhop.state import events
from padhop.state.memory import Itinerary
from padhop.state.publishing import PLAN_NAME
from planner import save_cycle
from planner.scheduling.levels import Reading
from tests.fields import cycle_along, field
from tests.journals import CYCLE, FIELD, T0_S, at, write_journal
from tests.schedules import HOUR_S, QUICK, lasting, schedule_of

ASSUMED = 0, events.LevelsAssumed(("s1", "s2", "s3"))


def test_the_text_leads_with_the_levels_and_says_which_are_assumed(padhop):
    write_journal("state", ASSUMED, (2, events.Charged("s1")), (8, events.Landed("p0", 1e5, [], 1.0, 1.0)))
    lines = padhop("status", "state").out.splitlines()
    assert lines[0].startswith("will run dry   s1 in 4 h 00 min (")
    assert "s2 in 12 h 00 min" in lines[0] and lines[0].endswith("if it began full), since nothing is being charged")
    assert lines[1].startswith("lowest levels  s1 40%, s2 60% (assumed), s3 80% (assumed), as of ")
    assert lines[2] == "next           s2, s3"
    assert "in all         0 cycles, 1 landing, 1 sensor charged" in lines
    status = padhop("status", "state", "--json").json
    assert (status["lowest_level"], status["levels_at_s"]) == (pytest.approx(0.4), at(8))


def test_levels_go_on_falling_by_the_wall_clock(tmp_path):
    five_hours_ago = (time.time() - T0_S) / HOUR_S - 5
    write_journal(tmp_path, (five_hours_ago, ASSUMED[1]))
    assert read_status(tmp_path).lowest_level == pytest.approx(0.5, abs=0.01)


def test_while_it_runs_only_the_alerted_will_run_dry_and_the_empty_come_first(tmp_path):
    write_journal(tmp_path, ASSUMED, (12, events.Alert("", running_dry=("s2",), ran_dry=("s1",))))
    with StateFolder(tmp_path, CYCLE):
        status = read_status(tmp_path)
    assert [(each.sensor, each.empty_s) for each in status.dry] == [("s1", pytest.approx(at(10), abs=1))]
    assert [(each.sensor, each.empty_s) for each in status.running_dry] == [("s2", pytest.approx(at(20), abs=1))]
    empty, dying, *_ = sensor_news(status)
    assert (empty.label, empty.text[:17], empty.is_alarming, dying.is_alarming) == ("empty", "s1 for 2 h 00 min", 1, 1)
    assert [each.sensor for each in read_status(tmp_path).running_dry] == ["s2", "s3"]


def test_a_field_without_drains_shows_nothing_until_a_level_is_reported(padhop):
    plain = cycle_along(field([(300, 0), (0, 300)]), "p0 s1 s2 p0")
    write_journal("state", (0, events.Charged("s1")), plan=plain)
    assert padhop("status", "state").out.startswith("phase ")
    assert padhop("status", "state", "--json").json["lowest_level"] is None
    write_journal("state", (1, events.LevelsRead((Reading("s2", at(1), 0.3),))), plan=plain)
    assert padhop("status", "state").out.startswith("lowest levels  s2 30%, as of")
    assert padhop("status", "state", "--json").json["lowest_sensors"][0]["empty_s"] is None


def test_nothing_is_known_of_a_folder_that_has_not_run(tmp_path):
    assert read_status(write_journal(tmp_path)).lowest_level is None


def test_a_drain_too_small_for_any_calendar_gives_no_date(padhop):
    write_journal("state", ASSUMED, plan=cycle_along(lasting(FIELD, [1e12] * 3), "p0 s1 s2 s3 p0", QUICK))
    assert padhop("status", "state").out.startswith("lowest levels")


def test_who_is_next_follows_the_plan_then_the_dispatch_then_the_flight(tmp_path):
    def next_after(*timed):
        return read_status(write_journal(tmp_path, *timed)).next_sensors

    assert next_after(ASSUMED) == ("s1", "s2", "s3")
    save_cycle(cycle_along(FIELD, "p0 s2 s1 s3 p0", QUICK), tmp_path / PLAN_NAME)
    assert next_after() == ("s2", "s1", "s3")
    dispatch = events.Dispatched(("p0", "s3", "s2", "s1", "p0"), ("s1", "s2", "s3"), (), at(1), advances=True)
    assert next_after((1, dispatch)) == ("s3", "s2", "s1")
    flight = events.ItineraryChosen(Itinerary("p0", ("s3", "s1"), "p0", "p0", 1))
    launch = events.Launched("p0", "p0", 2, 1e5, None, None)
    assert next_after((1, flight), (1, launch), (2, events.Charged("s3"))) == ("s1", "s2")
    assert next_after((3, events.Finished([]))) == ()


def test_nobody_is_next_until_a_schedules_dispatcher_has_chosen(tmp_path):
    assert read_status(write_journal(tmp_path, ASSUMED, plan=schedule_of())).next_sensors == ()
