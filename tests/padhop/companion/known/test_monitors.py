"""Reading battery monitors, and finding the flight pack among them."""

from dataclasses import replace

import pytest

from mavlink_export.codec import mav
from padhop.companion.known.monitors import Monitors, PackReading, reading_of
from planner.model.chemistry import CHEMISTRIES
from tests.padhop.companion.known.pack_bench import status


def read(*arguments, **fields):
    return reading_of(status(*arguments, **fields), 0)


def test_a_report_is_put_into_volts_amperes_joules_and_degrees():
    message = status(22.2, 10.5, 4_200, 50, 0.61, number=2, temperature=2_550, fault_bitmask=4)
    assert reading_of(message, 7) == PackReading(7, (2,), 22.2, 10.5, 4_200, 50, 0.61, True, None, (25.5,), None, 4)
    assert reading_of(message, 7).power_w == pytest.approx(22.2 * 10.5)


@pytest.mark.parametrize("fields", [{}, {"current_battery": -100}, {"battery_remaining": 101}, {"voltages": [0] * 10}])
def test_what_the_autopilot_does_not_know_is_not_taken_for_a_number(fields):
    assert read(**fields) == PackReading(0, (0,))


def test_power_needs_both_a_voltage_and_a_current():
    assert read(voltage_v=20).power_w is read(current_a=10).power_w is None


def test_an_empty_pack_a_full_one_and_a_charging_current_are_numbers():
    assert (read(share=0).share, read(share=1).share, read(current_a=-2).current_a) == (0, 1, -2)


@pytest.mark.parametrize(
    ("first_mv", "more_mv", "cells", "voltage_v"),
    [
        ([4_100] * 6, [], 6, 24.6),
        ([4_100] * 2, [], 2, 8.2),
        ([4_000] * 10, [4_000] * 2 + [0] * 2, 12, 48),
        pytest.param([4_100, 4_100, 1], [], 3, 8.201, id="a dead cell"),
        pytest.param([4_100], [], None, 4.1, id="one field"),
        pytest.param([65_534, 1_066], [], None, 66.6, id="a voltage that overflows into the next field"),
    ],
)
def test_cells_are_counted_only_where_the_pack_reports_each_and_then_it_has_a_gauge(
    first_mv, more_mv, cells, voltage_v
):
    reading = read(voltages=first_mv, voltages_ext=more_mv)
    assert (reading.cells, reading.voltage_v, reading.gauged) == (cells, voltage_v, cells is not None)


@pytest.mark.parametrize("state", range(mav.MAV_BATTERY_CHARGE_STATE_ENUM_END))
def test_every_charge_state_is_an_alarm_but_undefined_ok_and_charging(state):
    name = mav.enums["MAV_BATTERY_CHARGE_STATE"][state].name.rpartition("_")[2]
    assert read(charge_state=state).alarm == (None if name in ("UNDEFINED", "OK", "CHARGING") else state)


def monitor(number, voltage_v=20, time_s=0, **fields):
    return PackReading(time_s, (number,), voltage_v, **fields)


def flight_pack(*readings, monitors=None):
    monitors = monitors or Monitors()
    return [pack for reading in readings * 2 if (pack := monitors.update(reading))][-1]


def test_packs_in_parallel_are_added_up_and_the_worse_of_each_stands():
    low, critical = mav.MAV_BATTERY_CHARGE_STATE_LOW, mav.MAV_BATTERY_CHARGE_STATE_CRITICAL
    first = PackReading(8, (3,), 19, 12, 1_200, 20, 0.55, False, 6, (30,), low, 1)
    second = PackReading(9, (0,), 20, 10, 1_000, 10, 0.6, True, 6, (25,), critical, 4)
    assert flight_pack(first, second) == PackReading(
        8, (0, 3), 19, 22, 2_200, 30, 0.55, False, 6, (25, 30), critical, 5
    )
    assert flight_pack(replace(first, gauged=True), second).gauged


def test_a_pack_without_a_sensor_is_taken_to_give_as_much_as_the_others():
    pack = flight_pack(monitor(0, current_a=10, share=0.5, alarm=2), monitor(1, current_a=12), monitor(2))
    assert (pack.current_a, pack.counter_j, pack.share, pack.alarm) == (33, None, 0.5, 2)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("other", [monitor(0, 17.9, current_a=5, share=0.05), monitor(0, None)])
def test_a_battery_for_the_electronics_is_left_out(order, other):
    assert flight_pack(*[monitor(1, share=0.6), other][::order]) == monitor(1, share=0.6)


def test_a_report_from_the_battery_for_the_electronics_is_no_news_of_the_flight_pack():
    monitors = Monitors()
    assert [monitors.update(each) for each in (monitor(0), monitor(1, 7.4))] == [monitor(0), None]


@pytest.mark.parametrize(("explained_v", "ids"), [(20, (0,)), (12, (1,))])
def test_the_flight_pack_is_the_one_that_the_profile_explains_or_else_the_highest(explained_v, ids):
    assert flight_pack(monitor(0, 20), monitor(1, 50), monitors=Monitors(lambda v: v == explained_v)).ids == ids


def test_a_pack_that_has_fed_the_motors_still_counts_when_its_voltage_collapses():
    monitors = Monitors()
    flight_pack(monitor(0, current_a=5.5), monitor(1, current_a=5.5), monitors=monitors)
    assert monitors.update(monitor(1, 12, current_a=0)).voltage_v == 12


@pytest.mark.parametrize(
    ("counters_mah", "current_a"),
    [
        pytest.param((1_000, 2_100, 1_100), 20, id="a sum"),
        pytest.param((1_000, 1_000, 1_000), 30, id="three alike"),
        pytest.param((1_000, 1_000, 1_500), 30, id="too little for a sum"),
        pytest.param((1_000, 1_000, 2_500), 30, id="too much for a sum"),
        pytest.param((1_000, 1_000), 20, id="only two"),
        pytest.param((None, None, None), 30, id="no counters"),
        pytest.param((0, 0, 0), 30, id="nothing drawn yet"),
        pytest.param((None, None, 2), 30, id="only one counts"),
    ],
)
def test_a_monitor_that_has_counted_as_much_as_the_others_together_is_their_sum(counters_mah, current_a):
    pack = flight_pack(*(monitor(at, current_a=10, counter_mah=mah) for at, mah in enumerate(counters_mah)))
    assert pack.current_a == current_a


@pytest.mark.parametrize("cells", [2, 3, 4, 6, 8, 12])
def test_the_usual_numbers_of_cells_are_guessed_right_from_flat_to_full(cells):
    assert {CHEMISTRIES["lipo"].guess_cells(cells * cell_v) for cell_v in (3.3, 3.7, 4.2, 4.25)} == {cells}


def test_a_battery_for_the_electronics_that_is_heard_before_the_flight_pack_has_a_voltage_is_still_left_out():
    monitors = Monitors()
    flight_pack(monitor(0, 7.4, current_a=5), monitor(1, None), monitors=monitors)
    assert monitors.update(monitor(1)).ids == (1,)


def test_monitors_of_which_none_has_a_voltage_are_all_counted():
    assert flight_pack(monitor(0, None, current_a=1), monitor(1, None, current_a=2)).current_a == 3
