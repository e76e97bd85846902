import os

import pytest

from benchmarks.on_demand import ChangingSensors, simulated
from benchmarks.reference import PAPER, network
from planner import InputError, Level, read_levels, schedule
from planner.scheduling.levels import after_part, after_reading
from tests.schedules import NETWORK, lasting


@pytest.fixture
def read(tmp_path):
    def read_text(text):
        (path := tmp_path / "levels.csv").write_text(text)
        os.utime(path, (9_000, 9_000))
        return read_levels(path, NETWORK)

    return read_text


@pytest.mark.parametrize(
    "text",
    [
        "id,level,time\ns1,0.5,9000\ns1,0.75,5400\n",
        "\ufeffSensor;Level (%);Time\r\ns1;75;1970-01-01T01:30Z\r\n\r\ns1;50,0;1970-01-01 03:30+01:00\r\n",
        "id\tlevel\thours\ns1\t50%\t2\ns2\t\t\n",
    ],
)
def test_two_levels_give_a_drain(read, text):
    assert read(text) == {"s1": Level(9_000, 0.5, pytest.approx(0.25 / 3_600))}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "line 1: the first row must name"),
        ("id,level,percent\ns1,1,1", "once each"),
        ("id,level\ns1,45", "line 2: the level is '45'"),
        ("id,level\ns1,nan", "the level is 'nan'"),
        ("id,level\ns1,0,5", "more cells"),
        ("id,level,time\ns1,1,yesterday", "the time is 'yesterday'"),
        ("id,level,time\ns1,1,1797727464038", "seconds since 1970"),
        ("id,level,hours\ns1,1,-2", "hours is '-2'"),
        ("id,level\np0,1", "no such sensor"),
    ],
)
def test_a_bad_table_is_refused_by_line(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)


def test_a_stranger_among_known_sensors_is_left_out_with_a_warning(read, caplog):
    assert read("id,level\ns9,0.1\ns2,0.4") == {"s2": Level(9_000, 0.4)}
    assert "levels of s9" in caplog.text


@pytest.mark.parametrize(
    ("unix_s", "share", "expected"),
    [
        (50, 0.1, Level(100, 0.5, 1e-4)),
        (200, 0.49, Level(100, 0.5, 1e-4)),
        (200, 0.9, Level(200, 0.9, 1e-4)),
        (200, 0.25, Level(200, 0.25, 0.0025)),
        (200, 0, Level(200, 0, 0.01)),
    ],
    ids=["older", "noise", "charged by something else", "fallen", "empty"],
)
def test_what_a_reading_teaches(unix_s, share, expected):
    assert after_reading(Level(100, 0.5, 1e-4), unix_s, share) == expected


def test_hourly_levels_keep_alive_the_sensors_that_a_fixed_schedule_loses():
    sites = lasting(network("sparse-50"), [60] * 10 + [240] * 40, PAPER)
    planned = schedule(sites, PAPER, iterations=20_000)
    assert simulated(planned, ChangingSensors(sites, 1, days=10))[0] > 100
    assert simulated(planned, ChangingSensors(sites, 1, at_visits=True, every_s=3_600, days=10))[0] == 0


def test_a_drain_is_measured_across_part_charges():
    # It was planned to last 1,000 s and lasts 500 s. Two parts bring 0.3 each.
    level = after_part(after_part(Level(0, 0.9), 1_000, 300, 0.3), 1_000, 600, 0.3)
    assert level.share == pytest.approx(0.9)
    assert after_reading(level, 700, 0.1) == Level(700, 0.1, pytest.approx(1 / 500))


def test_a_report_replaces_an_assumed_level_and_measures_no_drain_from_it():
    assert after_reading(Level(100, 1.0, is_assumed=True), 40, 0.3) == Level(40, 0.3)
    charged = after_part(Level(100, 1.0, is_assumed=True), 1_000, 600, 0.2)
    assert (after_reading(charged, 40, 0.3), after_reading(charged, 700, 0.3)) == (charged, Level(700, 0.3))
