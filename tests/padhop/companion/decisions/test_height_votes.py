"""The rangefinder, the barometer and the GPS against each other."""

from dataclasses import replace

import pytest

from padhop.companion.decisions.heights import (
    BAROMETER,
    ESTIMATE,
    GPS,
    RANGEFINDER,
    HeightReadings,
    disagreement,
    drift,
    heights_in,
)
from tests.snapshots import PLAIN, QUAD, RTK, snapshot

R, B, G, E = RANGEFINDER, BAROMETER, GPS, ESTIMATE
ZEROS_M = {R: 5, B: 470, E: 499, G: 500}


def heights(changes_m, site="s1", is_rtk=True, climbed_m=None):
    """The climb rate follows the barometer, unless told."""
    climbed_m = 40 + (changes_m.get(B, 0) if climbed_m is None else climbed_m)
    return HeightReadings(
        0, site, is_rtk, {name: ZEROS_M[name] + change_m for name, change_m in changes_m.items()}, climbed_m
    )


def blamed(changes_m, is_rtk=True):
    """After a steady hover, the instruments have changed by so much."""
    steady = heights(dict.fromkeys(changes_m, 0), is_rtk=is_rtk)
    sign = disagreement([steady] * 4 + [heights(changes_m, is_rtk=is_rtk)])
    assert sign is None or sign.after_s == 0.5
    return sign and sign.trouble.value


@pytest.mark.parametrize(
    ("pair", "is_rtk", "most_m", "trouble"),
    [
        ((R, B), True, 2.5, "rangefinder"),
        ((R, B), False, 2.5, "rangefinder"),
        ((R, E), True, 2.5, "rangefinder"),
        ((R, G), True, 2.0, "rangefinder"),
        ((R, G), False, 3.5, "rangefinder"),
        ((B, G), True, 4.0, "height"),
        ((B, G), False, 5.0, "height"),
        ((E, G), False, 5.0, "height"),
    ],
)
@pytest.mark.parametrize("way", [1, -1])
def test_how_far_two_instruments_may_move_apart(pair, is_rtk, most_m, trouble, way):
    first, second = pair
    assert blamed({first: way * (most_m - 0.05), second: 0}, is_rtk) is None
    assert blamed({first: 0, second: way * (most_m + 0.05)}, is_rtk) == trouble


def test_a_long_climb_that_both_show_allows_15_percent_more():
    assert blamed({B: 20, G: 26.9}) is None
    assert blamed({B: 20, G: 27.1}) == "height"
    assert blamed({B: -20, G: -26.9}) is None


@pytest.mark.parametrize(
    ("changes_m", "trouble"),
    [
        ({R: -6, B: -6, G: -6}, None),
        ({R: 0, B: -6, G: -6}, "rangefinder"),
        ({R: -6, B: 0, G: -6}, "barometer"),
        ({R: -6, B: -6, G: 0}, "height"),
        ({R: -6, E: 0, G: -6}, "height"),
        # Only one pair disagrees, and the third instrument is nearer to one of them.
        ({R: 0, B: 3, G: 0.5}, "barometer"),
        ({R: 0, B: 3, G: 1.9}, "rangefinder"),
    ],
)
def test_two_instruments_outvote_the_third(changes_m, trouble):
    assert blamed(changes_m) == trouble


@pytest.mark.parametrize(
    ("climbed_m", "trouble"), [(2, "barometer"), (9.9, "barometer"), (10.1, "height"), (20, "height")]
)
@pytest.mark.parametrize("way", [1, -1])
def test_between_the_barometer_and_the_gps_the_climb_rate_decides(climbed_m, trouble, way):
    last = heights({B: way * 12, G: way * 2}, climbed_m=way * climbed_m)
    assert disagreement([*[heights({B: 0, G: 0})] * 4, last]).trouble == trouble
    now = snapshot(altitude_m=500 + way * 12, gps_altitude_m=500 + way * 2, climbed_m=40 + way * climbed_m)
    assert drift(snapshot(), now, QUAD, False).trouble == trouble


def test_a_rangefinder_that_has_only_just_come_into_play_has_no_vote_on_what_went_before():
    assert disagreement([*[heights({B: 0, G: 0})] * 4, heights({R: 0, B: 0, G: -6})]).trouble == "height"
    assert disagreement([*[heights({B: 0, G: 0})] * 4, heights({R: 0, B: 6, G: 0}, climbed_m=0)]).trouble == "barometer"


def test_one_instrument_or_one_reading_is_compared_with_nothing():
    assert blamed({B: 50}) is None
    assert disagreement([heights({R: 20, B: 0, G: 0})]) is None


def test_one_wild_reading_in_the_past_is_no_disagreement():
    assert disagreement([heights({R: 9, B: 0}), *[heights({R: 0, B: 0})] * 3]) is None


def test_ranges_over_another_site_are_not_compared_but_the_other_instruments_are():
    elsewhere = [heights({R: 0, B: 0, G: 0}, site="s0")] * 4
    assert disagreement([*elsewhere, heights({R: 6, B: 0, G: 0})]) is None
    assert disagreement([*elsewhere, heights({B: 6, G: 0})]) is not None


def test_gps_heights_of_another_kind_of_fix_are_not_compared_but_the_other_instruments_are():
    plain = [heights({R: 0, B: 0, G: 0}, is_rtk=False)] * 4
    assert disagreement([*plain, heights({B: 0, G: 9})]) is None
    assert disagreement([*plain, heights({R: 0, B: 9})]) is not None


def test_readings_from_before_an_instrument_could_be_used_are_passed_over():
    assert disagreement([*[heights({B: 0})] * 9, *[heights({R: 0, B: 0})] * 2, heights({R: 0, B: 3})]) is not None


@pytest.mark.parametrize(
    ("site", "above_m", "changes", "used"),
    [
        ("s1", 5, {}, {R: 5, B: 470, G: 500}),
        (None, 5, {}, {B: 470, G: 500}),
        (None, 1, {}, {B: 470, G: 500}),
        ("s1", 5, {"range_m": None, "gps_altitude_m": None, "barometer_m": None}, {E: 500}),
        ("s1", 12.5, {"range_m": 12.5}, {B: 470, G: 500}),
        ("s1", 30, {"range_m": 11.5}, {R: 11.5, B: 470, G: 500}),
        ("s1", 11.5, {"range_m": 30}, {R: 30, B: 470, G: 500}),
        ("p0", 2.4, {}, {R: 5, G: 500}),
        ("p0", 2.6, {}, {R: 5, B: 470, G: 500}),
        ("p0", 0, {"armed": False}, {R: 5, B: 470, G: 500}),
    ],
)
def test_the_range_counts_only_low_over_a_site_and_the_barometer_not_in_the_wash(site, above_m, changes, used):
    assert heights_in(snapshot(**{"armed": True, "range_m": 5, **changes}), site, above_m) == HeightReadings(
        100, site, True, used, 40
    )


def test_a_plain_fix_is_noted():
    assert not heights_in(snapshot(gps_fix=PLAIN), None, 30).is_rtk


@pytest.mark.parametrize(
    ("hover_m", "by_rangefinder", "fixes", "climb_m", "most_m"),
    [
        (5, False, (RTK, RTK), 0, 3.5),
        (5, False, (RTK, RTK), 50, 7.5),
        (5, False, (RTK, RTK), -50, 7.5),
        (5, True, (RTK, RTK), 0, 7.5),
        (2, False, (RTK, RTK), 0, 2),
        (5, False, (PLAIN, RTK), 0, 5),
        (5, False, (RTK, PLAIN), 0, 5),
        (10, False, (PLAIN, PLAIN), 0, 8.5),
    ],
)
@pytest.mark.parametrize("way", [1, -1])
def test_how_far_the_estimate_may_drift_from_the_gps(hover_m, by_rangefinder, fixes, climb_m, most_m, way):
    def sign(drift_m):
        now = snapshot(
            gps_fix=fixes[1],
            climbed_m=40 + climb_m,
            altitude_m=500 + climb_m,
            gps_altitude_m=530 + climb_m - way * drift_m,
        )
        takeoff = snapshot(gps_fix=fixes[0], gps_altitude_m=530)
        return drift(takeoff, now, replace(QUAD, hover_height_m=hover_m), by_rangefinder)

    assert sign(most_m - 0.05) is None
    assert (sign(most_m + 0.05).trouble, sign(most_m + 0.05).after_s) == ("height", 2)


def test_without_a_gps_height_no_drift_is_known():
    assert drift(snapshot(gps_altitude_m=None), snapshot(altitude_m=0), QUAD, False) is None
    assert drift(snapshot(), snapshot(altitude_m=0, gps_altitude_m=None), QUAD, False) is None


@pytest.mark.parametrize(("lean_deg", "counts"), [(None, True), (29.5, True), (30.5, False)])
def test_the_rangefinder_of_a_vehicle_that_leans_steeply_has_no_vote(lean_deg, counts):
    assert (R in heights_in(snapshot(range_m=5, lean_deg=lean_deg), "s1", 5).readings_m) == counts
