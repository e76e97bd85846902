from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from padhop import Hours, timetable_of
from planner import InfeasibleError, InputError, LatLon
from tests.fields import field
from tests.flights import tight_cycle

ZURICH = ZoneInfo("Europe/Zurich")


def at(text, zone=UTC):
    return datetime.fromisoformat(text).replace(tzinfo=zone).timestamp()


def shown(hours, day, zone=UTC, days=1):
    windows = hours.windows(at(day, zone), at(day, zone) + days * 86_400)
    return " ".join("-".join(f"{datetime.fromtimestamp(end, zone):%H:%M}" for end in window) for window in windows)


def daylight(lat_deg, lon_deg, text="daylight"):
    return Hours.parse(text, field([(1, 1)], origin=LatLon(lat_deg, lon_deg)))


@pytest.mark.parametrize(
    ("text", "utc"),
    [
        ("07:00-19:00@Europe/Zurich", "06:00-18:00"),
        ("7-19 europe/zurich", "06:00-18:00"),
        ("06:00-11:00, 15:00–20:30@UTC", "06:00-11:00 15:00-20:30"),
        ("22:00-05:00@UTC", "00:00-05:00 22:00-00:00"),
        ("08:00-12:00,11:00-13:00@UTC", "08:00-13:00"),
        ("08:00-17:00@Pacific/Kiritimati", "00:00-03:00 18:00-00:00"),
    ],
)
def test_clock_times_are_read_in_their_zone(text, utc):
    assert shown(Hours.parse(text), "2027-01-10") == utc


def test_the_hours_follow_the_clocks_when_those_change():
    assert shown(Hours.parse("07:00-19:00@Europe/Zurich"), "2027-03-27", days=2) == "06:00-18:00 05:00-17:00"


def test_a_time_that_comes_twice_or_never_gives_the_narrower_window():
    assert shown(Hours.parse("02:30-09:00@Europe/Zurich"), "2027-10-31") == "01:30-08:00"
    assert shown(Hours.parse("01:00-02:30@Europe/Zurich"), "2027-03-28").startswith("00:00-00:30")


def test_a_flight_leaves_only_if_it_lands_inside_the_window():
    hours = Hours.parse("07:00-19:00@UTC")
    assert hours.next_start_s(at("2027-01-10T18:30"), 1_800) == at("2027-01-10T18:30")
    assert hours.next_start_s(at("2027-01-10T18:30"), 1_801) == at("2027-01-11T07:00")
    assert hours.next_start_s(at("2027-01-10T18:30"), 13 * 3_600) is None
    assert Hours.parse("00:00-24:00@UTC").next_start_s(at("2027-01-10T23:59"), 7_200) == at("2027-01-10T23:59")


@pytest.mark.parametrize(
    ("place", "zone", "day", "sunrise", "sunset"),
    [
        ((51.4769, 0.0), "UTC", "2027-06-21", "03:43", "20:21"),
        ((-33.87, 151.21), "Australia/Sydney", "2027-06-21", "07:00", "16:54"),
        ((21.31, -157.86), "Pacific/Honolulu", "2027-12-21", "07:04", "17:55"),
    ],
)
def test_daylight_is_that_of_the_almanac(place, zone, day, sunrise, sunset):
    (window,) = daylight(*place).windows(at(day, ZoneInfo(zone)), at(day, ZoneInfo(zone)) + 86_400)
    assert window == pytest.approx([at(f"{day}T{time}", ZoneInfo(zone)) for time in (sunrise, sunset)], abs=120)


def test_a_polar_day_never_ends_and_a_polar_night_lasts_for_months():
    svalbard = daylight(78.22, 15.65, "daylight-30")
    assert svalbard.next_start_s(at("2027-06-21T22:30"), 3 * 86_400) == at("2027-06-21T22:30")
    assert at("2027-02-14") < svalbard.next_start_s(at("2026-12-21"), 600) < at("2027-02-20")


def test_a_margin_shortens_the_day_at_both_ends_and_two_rules_must_both_hold():
    day = at("2027-06-21"), at("2027-06-22")
    ((rises_s, sets_s),) = daylight(51.4769, 0).windows(*day)
    assert daylight(51.4769, 0, "daylight-30").windows(*day) == [(rises_s + 1_800, sets_s - 1_800)]
    assert daylight(51.4769, 0, ["daylight", "08:00-23:00@UTC"]).windows(*day) == [(at("2027-06-21T08:00"), sets_s)]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("07:00-19:00", "names no time zone"),
        ("07:00-19:00@Zurich", "did you mean Europe/Zurich"),
        ("07:00-19:00@../../etc/passwd", "must be clock times"),
        ("07:00-07:00@UTC", "two different times"),
        ("07:00-25:00@UTC", "two different times"),
        ("07:60-19:00@UTC", "two different times"),
        ("daylight", "give --origin"),
        ("", "must be clock times"),
    ],
)
def test_bad_hours_are_refused_with_the_cause(text, words):
    with pytest.raises(InputError, match=words):
        Hours.parse(text)


def test_a_cycle_waits_overnight_for_the_sortie_that_would_land_too_late():
    cycle = tight_cycle()
    first, second = cycle.sorties
    timetable = timetable_of(cycle, Hours.parse("08:00-08:14@UTC"), at("2027-01-10T06:00"))
    assert timetable.takeoffs_s == (at("2027-01-10T08:00"), at("2027-01-11T08:00"))
    assert timetable.end_s == at("2027-01-11T08:00") + second.time_s + second.recharge_s
    assert timetable_of(cycle, Hours.parse("00:00-24:00@UTC"), 1e9).end_s == pytest.approx(
        1e9 + cycle.delay_s, abs=1e-3
    )
    with pytest.raises(InfeasibleError, match=r"sortie 1 needs .* set limits.max_sortie_minutes"):
        timetable_of(cycle, Hours.parse(f"08:00-08:{first.time_s // 60:02.0f}@UTC"), 1e9)
