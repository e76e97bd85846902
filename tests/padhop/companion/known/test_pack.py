"""Reading battery monitors, and counting what is drawn."""

from dataclasses import replace
from itertools import pairwise

import pytest

from mavlink_export.codec import mav
from padhop.companion.known.count import Count
from padhop.companion.known.monitors import Monitors, reading_of
from planner.formats.profile import load_vehicle
from planner.model.chemistry import CHEMISTRIES

VEHICLE = replace(load_vehicle("field-quad"), battery_j=100_000)


def status(percent=-1, hectojoules=-1, centiamps=-1, mah=-1, millivolts=(20_000,), battery=0):
    cells = [*millivolts, *[65_535] * (10 - len(millivolts))]
    return reading_of(
        mav.MAVLink_battery_status_message(battery, 0, 0, 0, cells, centiamps, mah, hectojoules, percent), 0
    )


def counted(*readings):
    """Reports come ten seconds apart, in the air."""
    count = Count(VEHICLE)
    for before, now in pairwise(readings):
        count.add(before, now, 10, airborne=True)
    return count.source, pytest.approx(count.drawn_j)


def test_consumed_energy_comes_before_current_and_percent():
    assert counted(status(100, 0, 0), status(50, 42, 9_000)) == ("energy", 4_200)


def test_without_a_counter_current_times_voltage_is_integrated():
    assert counted(status(centiamps=1_000), status(centiamps=1_000), status(centiamps=2_000)) == ("current", 5_000)


def test_a_charge_counter_spans_a_gap_that_the_current_would_miss():
    assert counted(status(mah=1), status(centiamps=1_000, mah=201)) == ("current", 200 * 3.6 * 20)


@pytest.mark.parametrize("unknown", [-1, -100])
def test_without_a_current_the_percentage_counts_and_never_gives_back(unknown):
    assert counted(*(status(percent, centiamps=unknown) for percent in (100, 70, 90, 80, 65))) == ("percent", 35_000)


@pytest.mark.parametrize(
    "hectojoules", [(0, 0, 0), (500, 520, 0), (-300, -280, -260)], ids=["stuck", "reset", "negative"]
)
def test_no_counter_hides_what_the_current_shows(hectojoules):
    assert counted(*(status(100, count, 1_000) for count in hectojoules))[1] == 4_000


def test_a_current_too_small_to_fly_on_counts_as_a_hover():
    assert counted(status(100, 0, 0), status(100, 0, 0)) == ("time", 4_700)


def flight_pack(*readings):
    monitors = Monitors()
    return [pack for reading in readings * 2 if (pack := monitors.update(reading))][-1]


def test_packs_in_parallel_are_added_up_and_the_lower_percentage_stands():
    pack = flight_pack(status(60, 100, 1_000), status(55, 120, 1_200, battery=3))
    assert (pack.ids, pack.counter_j, pack.current_a, pack.share) == ((0, 3), 22_000, 22, 0.55)


@pytest.mark.parametrize("order", [1, -1])
def test_a_battery_for_the_electronics_is_left_out(order):
    pack = flight_pack(*[status(60, 100, 1_000, battery=1), status(5, 3, 100, millivolts=(7_400,))][::order])
    assert (pack.ids, pack.voltage_v, pack.share) == ((1,), 20, 0.6)


def test_a_monitor_that_sums_the_others_is_not_counted_again():
    pack = flight_pack(*(status(60, -1, mah, mah, battery=at) for at, mah in enumerate((1_000, 1_100, 2_100))))
    assert (pack.counter_mah, pack.current_a) == (2_100, 21)


def test_cells_are_counted_only_where_the_pack_reports_each():
    each, overflowing = status(millivolts=(4_100,) * 6), status(millivolts=(65_534, 10_066))
    assert [(pack.cells, pack.voltage_v) for pack in (each, overflowing)] == [(6, 24.6), (None, 75.6)]


@pytest.mark.parametrize("cells", [2, 3, 4, 6, 8, 12])
@pytest.mark.parametrize("cell_v", [3.3, 3.7, 4.2, 4.25])
def test_the_usual_numbers_of_cells_are_guessed_right_from_flat_to_full(cells, cell_v):
    assert CHEMISTRIES["lipo"].guess_cells(cells * cell_v) == cells
