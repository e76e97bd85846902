"""Counting the energy that is drawn. Reports come ten seconds apart, at 20 V, so that 10 A draw 2,000 J."""

from itertools import pairwise

import pytest

from padhop.companion.known.count import Count, counted_between_j
from padhop.companion.known.monitors import PackReading
from tests.padhop.companion.known.pack_bench import BATTERY_J, VEHICLE, Bench


def reading(current_a=None, voltage_v=20, ids=(0,), **fields):
    return PackReading(0, ids, voltage_v, current_a, **fields)


def count_of(*readings, airborne=True, count=None):
    count = count or Count(VEHICLE)
    for before, now in pairwise(readings):
        count.add(before, now, 10, airborne)
    return count


def counted(*readings, **options):
    count = count_of(*readings, **options)
    return count.source, pytest.approx(count.drawn_j, abs=1e-6)


def test_consumed_energy_comes_before_the_charge_counter_the_current_and_the_percentage():
    before, now = (
        reading(0, counter_j=100, counter_mah=0, share=1),
        reading(10, counter_j=4_300, counter_mah=9, share=0),
    )
    assert counted(before, now) == ("energy", 4_200)


def test_without_a_counter_current_times_voltage_is_integrated():
    assert counted(reading(10), reading(10), reading(20)) == ("current", 2_000 + 3_000)


def test_a_current_that_was_unknown_is_taken_to_have_been_as_it_is_now():
    assert counted(reading(), reading(10)) == ("current", 2_000)


@pytest.mark.parametrize(("before_v", "mean_v"), [(24, 22), (None, 20)])
def test_a_charge_counter_spans_a_gap_that_the_current_would_miss(before_v, mean_v):
    before, now = reading(voltage_v=before_v, counter_mah=1), reading(10, counter_mah=201)
    assert counted(before, now) == ("current", 200 * 3.6 * mean_v)


@pytest.mark.parametrize(
    ("before", "now"),
    [
        (reading(counter_j=0, counter_mah=0), reading()),
        (reading(), reading(counter_j=9, counter_mah=9)),
        (reading(counter_mah=0), reading(counter_mah=9, voltage_v=None)),
        (reading(counter_j=0), reading(counter_j=9, ids=(0, 1))),
    ],
    ids=["gone", "new", "no voltage", "other packs"],
)
def test_counters_tell_nothing_unless_both_readings_have_them_for_the_same_packs(before, now):
    assert counted_between_j(before, now) is None


@pytest.mark.parametrize(
    "counters_j", [(0, 0, 0), (50_000, 52_000, 0), (-30_000, -28_000, -26_000)], ids=["stuck", "reset", "negative"]
)
def test_no_counter_hides_what_the_current_shows(counters_j):
    assert counted(*(reading(10, counter_j=each) for each in counters_j)) == ("energy", 4_000)


@pytest.mark.parametrize(
    ("counters_j", "drawn_j"), [((0, 0, 0, 7_000, 10_000), 10_000), ((0, 0, 0, 100), 6_000)], ids=["more", "less"]
)
def test_the_larger_of_the_counter_and_the_current_counts(counters_j, drawn_j):
    assert counted(*(reading(10, counter_j=each) for each in counters_j)) == ("energy", drawn_j)


def test_a_charging_current_gives_nothing_back():
    assert counted(reading(-10), reading(-10), airborne=False) == ("current", 0)


@pytest.mark.parametrize("percents", [(100, 70, 90, 80, 65), (100, 80, 90, 70, 90, 90, 65), (80, 45), (None, 65)])
def test_without_a_current_the_percentage_counts_and_never_gives_back(percents):
    assert counted(*(reading(share=each and each / 100) for each in percents)) == ("percent", 0.35 * BATTERY_J)


@pytest.mark.parametrize("each", [reading(2.4, counter_j=0, share=1), reading()], ids=["48 W", "nothing known"])
def test_in_the_air_a_current_too_small_to_fly_on_counts_as_a_hover(each):
    assert counted(each, each, each) == ("time", 2 * 10 * 500)


def test_a_tenth_of_a_hover_is_believed_in_the_air_and_anything_on_the_ground():
    assert counted(reading(2.5), reading(2.5)) == ("current", 500)
    assert counted(reading(1), reading(1), airborne=False) == ("current", 200)
    assert count_of(reading(), reading(), airborne=False).drawn_j == 0


def test_only_what_a_current_sensor_showed_is_metered():
    count = count_of(reading(), reading(), reading(10), reading(10), reading())
    assert (count.drawn_j, count.metered_j) == (14_000, 4_000)


def test_a_new_flight_counts_a_recharged_packs_percentage_from_the_top_again():
    count = count_of(reading(share=1), reading(share=0.5))
    count.restart()
    assert counted(reading(share=1), reading(share=0.9), count=count) == ("percent", 0.6 * BATTERY_J)


def test_a_new_flight_owes_nothing_to_a_counter_that_stood_still_in_the_last():
    count = count_of(reading(10, counter_j=0), reading(10, counter_j=0))
    count.restart()
    count_of(reading(10, counter_j=0), reading(10, counter_j=3_000), count=count)
    assert (count.drawn_j, count.metered_j) == (5_000, 3_000)


@pytest.mark.parametrize(("counter_j", "drawn_j"), [(1_800, 1_800), (1_700, 2_000)])
def test_a_counter_may_be_two_of_its_steps_behind_the_current(counter_j, drawn_j):
    assert counted(reading(10, counter_j=0), reading(10, counter_j=counter_j)) == ("energy", drawn_j)


@pytest.mark.parametrize(("counted", "time_s", "lags"), [(0.9, 900, False), (0.8, 900, True), (0.5, 30, False)])
def test_a_counter_lags_if_it_misses_a_tenth_of_the_current_and_2_percent_of_the_battery(counted, time_s, lags):
    bench = Bench(counter_j=lambda bench: counted * bench.counter_j, counter_mah=None)
    assert bench.rest().fly(time_s).pack.count.counter_lags is lags


def test_a_charging_current_is_not_set_against_what_is_drawn_later():
    assert counted(reading(-10), reading(-10), reading(10), reading(10), airborne=False) == ("current", 2_000)


def test_a_counter_that_has_only_just_appeared_is_not_yet_the_source():
    assert counted(reading(10), reading(10, counter_j=500)) == ("current", 2_000)


def test_a_counter_that_is_reset_in_flight_does_not_lag():
    assert not count_of(reading(10, counter_j=400_000), reading(10, counter_j=0)).counter_lags


@pytest.mark.parametrize(("counter_j", "drawn_j"), [(5_000, 5_000), (0, 12_000)])
def test_across_a_silence_a_counter_that_has_moved_outranks_the_current_at_its_ends(counter_j, drawn_j):
    count = Count(VEHICLE)
    count.add(reading(10, counter_j=0), reading(10, counter_j=counter_j), 60, True)
    assert count.drawn_j == drawn_j


def test_a_counter_that_catches_up_with_the_current_gives_nothing_back():
    readings = reading(10, counter_j=0), reading(10, counter_j=0), reading(-10, counter_j=1_900)
    assert counted(*readings, airborne=False) == ("energy", 2_000)
