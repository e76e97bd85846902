"""The fault sweep's judge, on tracks that a reader can check by eye."""

import pytest

from benchmarks.sweep import judge
from benchmarks.sweep.judge import Flight, Grade, Truth, armed_again_after, compare, flights_in, grade

STATIONS = {"p0": (0, 0), "p1": (100, 0)}


def at(time_s, x_m, height_m, **changes):
    return Truth(time_s, x_m, 0, height_m, 0, 0, 0, armed=True, share=0.8)._replace(**changes)


TAKE_OFF = [at(0, 0, 0, armed=False), at(1, 0, 0), at(10, 0, 20)]


def landing(x_m=100, **approach):
    return [at(50, x_m, 0.1, **{"down_mps": 0.5} | approach), at(51, x_m, 0), at(53, x_m, 0, armed=False)]


def flight(*harms, impact_mps=0.5, station="p1", armed_s=0):
    return Flight(armed_s, harms, impact_mps, station, 0 if station else 30, disarmed=True)


def crash(impact_mps):
    return flight(judge.HARD_IMPACT, impact_mps=impact_mps)


@pytest.mark.parametrize(
    ("rest", "harms", "station"),
    [
        (landing(), (), "p1"),
        (landing(101.4), (), "p1"),
        (landing(101.6), (), None),
        (landing(down_mps=2.1), (judge.HARD_IMPACT,), "p1"),
        (landing(across_mps=3), (judge.HARD_IMPACT,), "p1"),
        (landing(tilt_deg=90), (judge.TIPPED,), "p1"),
        ([at(20, 50, 10, tilt_deg=90), at(30, 50, 20), *landing()], (), "p1"),
        ([at(20, 50, 0), at(30, 50, 20), *landing()], (judge.STRAY_CONTACT,), "p1"),
        ([at(20, 50, 0.2, hit_mps=1.5), at(30, 50, 20), *landing()], (judge.STRAY_CONTACT,), "p1"),
        ([at(20, 100, 0), at(21, 100, 0.4), *landing()], (), "p1"),
        (landing(share=0.01), (judge.PACK_EMPTY,), "p1"),
        ([at(50, 100, 0), at(111, 100, 0)], (judge.LEFT_RUNNING,), "p1"),
        ([at(500, 100, 8)], (judge.STILL_UP,), None),
        ([at(11, 0, 1, down_mps=19, armed=False), at(12, 0, 0, armed=False)], (judge.HARD_IMPACT,), "p0"),
    ],
)
def test_harm_and_the_place_follow_from_the_track(rest, harms, station):
    (found,) = flights_in([*TAKE_OFF, *rest], STATIONS)
    assert (found.harms, found.station) == (harms, station)


def test_a_scrape_while_lifting_off_is_no_harm():
    track = [*TAKE_OFF[:2], at(2, 0, 0.02, hit_mps=0.1), at(10, 0, 20), *landing()]
    assert grade(flights_in(track, STATIONS)) is Grade.ON_A_STATION


def test_each_arming_begins_a_flight():
    flights = flights_in([*TAKE_OFF, *landing(), at(90, 100, 0)], STATIONS)
    assert [(one.armed_s, one.disarmed) for one in flights] == [(1, True), (90, False)]


@pytest.mark.parametrize(
    ("supervised", "alone", "verdict"),
    [
        ([flight()], [flight()], 0),
        ([flight(station=None)], [flight()], 1),
        ([flight(station=None)], [flight(judge.LEFT_RUNNING)], -1),
        ([crash(3)], [flight(judge.LEFT_RUNNING)], 1),
        ([crash(14)], [crash(10)], 0),
        ([crash(16)], [crash(10)], 1),
        ([crash(3)], [crash(10)], -1),
        ([crash(3)], [flight(), crash(10)], 1),
        ([crash(3)], [], 1),
    ],
)
def test_worse_means_a_worse_grade_or_a_much_faster_crash_in_as_many_flights(supervised, alone, verdict):
    assert compare(supervised, alone) == verdict


def test_arming_is_wrong_only_after_harm_or_an_alarm():
    first, second = flight(), flight(armed_s=100)
    assert armed_again_after([first, second], []) is None
    assert armed_again_after([first, second], [(120, "EKF variance")]) is None
    assert armed_again_after([first, second], [(20, "EKF variance")]) == "EKF variance"
    assert armed_again_after([crash(5), second], []) == judge.HARD_IMPACT
    assert armed_again_after([crash(5)], [(20, "EKF variance")]) is None
