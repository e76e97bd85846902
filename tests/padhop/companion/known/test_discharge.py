"""A pack that holds less than is thought is found out in time, and a sound one is left alone."""

from dataclasses import replace

import pytest
from pytest import approx

from padhop.state.memory import Measurement, PackMemory
from tests.padhop.companion.known.pack_bench import BATTERY_J, NEW, NO_CURRENT, VEHICLE, Bench

RESERVE = 0.2
CHEMISTRIES = ("lipo", "li-ion", "lihv")
PROVED = Measurement(1.0, 0.05, 0.7, 0.08, flights=3)


def charged(capacity=1.0, vehicle=NEW, measured=None, share=1.0, sure=None, air_c=25, **reports):
    """The estimate is sure that it holds `sure` of what it is rated at."""
    bench = Bench(share, capacity, vehicle, **reports)
    bench.truth.air_c = bench.truth.temperature_c = air_c
    memory = PackMemory(charge_j=0, voltage_v=0, measured=measured)
    full_j = bench.restart(memory).pack.full_j
    return bench.restart(replace(memory, charge_j=(sure or share) * full_j)).rest()


def down_to_the_reserve(bench):
    while bench.sure > RESERVE and bench.held > 0:
        bench.fly(bench.step_s)
    return bench


@pytest.mark.parametrize("chemistry", CHEMISTRIES)
@pytest.mark.parametrize("air_c", [25, 0])
@pytest.mark.parametrize("label", [1.1, 1.25, 1.4])
def test_with_a_label_up_to_40_percent_high_every_flight_ends_with_12_percent_truly_left(chemistry, air_c, label):
    bench = charged(1 / label, replace(NEW, chemistry=chemistry), air_c=air_c)
    for _ in range(3):
        assert down_to_the_reserve(bench).held * label >= 0.12
        bench.land().truth.swap(1)
        bench.restart(replace(bench.pack.memory(), charge_j=BATTERY_J, voltage_v=0)).rest()


@pytest.mark.parametrize("chemistry", CHEMISTRIES)
@pytest.mark.parametrize(("sag", "error_v"), [(1, 0), (0.5, 0.015), (1.8, -0.015)])
def test_a_sound_pack_is_rated_near_90_percent_or_more_after_one_flight_and_never_overrated(chemistry, sag, error_v):
    bench = charged(vehicle=replace(NEW, chemistry=chemistry))
    bench.truth.sag_v *= sag
    bench.voltage_error_v = error_v
    down_to_the_reserve(bench.rest(10))
    assert bench.counter_j / BATTERY_J == approx(0.58, abs=0.016)
    assert 0.89 <= bench.land().full <= 1 and bench.most_excess <= 0.001
    assert bench.sure == approx(bench.full - 0.58, abs=0.02)


@pytest.mark.parametrize("chemistry", CHEMISTRIES)
@pytest.mark.parametrize("capacity", [0.5, 0.72, 0.85])
def test_a_flight_measures_the_capacity_and_the_sag(chemistry, capacity):
    bench = charged(capacity, replace(NEW, chemistry=chemistry)).fly(650 * capacity).land()
    measured = bench.pack.capacity.measured
    assert (measured.capacity, measured.deepest) == approx((capacity, 0.65 * capacity), rel=0.07)
    assert measured.sag_v == approx(bench.truth.sag_v, rel=0.3)


@pytest.mark.parametrize(("capacity", "vehicle"), [(0.35, NEW), (0.55, NEW), (0.6, VEHICLE)])
def test_a_pack_that_is_far_smaller_than_was_thought_is_found_out_in_flight(capacity, vehicle):
    bench = down_to_the_reserve(charged(capacity, vehicle))
    assert 0.15 * capacity <= bench.held < RESERVE + 0.1
    assert bench.land().full < capacity + 0.1


@pytest.mark.parametrize("step_s", [0.5, 5])
@pytest.mark.parametrize("dip_v", [0.15, 0.4])
def test_the_dip_after_a_cool_lift_off_changes_nothing(step_s, dip_v):
    bench = charged(measured=PROVED, step_s=step_s).fly(10)
    for share in (0.5, 1, 1, 0.8, 0.6, 0.4, 0.3, 0.2, 0.1, 0.05, *[0] * 20):
        bench.voltage_error_v = -share * dip_v
        assert bench.fly(10).sure == approx(bench.held, abs=0.002)


def test_a_pack_whose_sag_halves_as_it_warms_does_not_hide_its_wear():
    bench = charged(0.72)
    for sag_v in (0.24, 0.21, 0.18, 0.16, 0.145, 0.135, 0.125, 0.12):
        bench.truth.sag_v = sag_v
        bench.fly(60)
    assert 0.72 - (bench.land().full - RESERVE) >= 0.12 * 0.72


def test_a_pack_that_sags_far_more_than_it_did_is_taken_for_a_cold_one():
    proved = replace(PROVED, sag_v=0.16)
    bench = charged(vehicle=replace(NEW, chemistry="li-ion"), measured=proved, air_c=-2).fly(260)
    assert bench.sure < 0.68
    assert down_to_the_reserve(bench).held >= 0.15


@pytest.mark.parametrize("chemistry", CHEMISTRIES)
@pytest.mark.parametrize(("held", "is_caught"), [(0.75, False), (0.55, True)])
def test_a_part_charge_is_checked_under_load_within_a_minute(chemistry, held, is_caught):
    bench = charged(vehicle=replace(VEHICLE, chemistry=chemistry), share=0.75).rest(5)
    bench.truth.swap(held)
    # A charger on a pack of high resistance holds up the voltage on the ground, and under load it is the pack's own.
    bench.pack.refill._voltage_v = bench.truth.resting_v
    bench.fly(60)
    assert bench.sure <= bench.held + 0.03
    assert bench.pack._discharge.is_overruled is is_caught


def test_a_flight_from_a_part_charge_does_not_measure_the_capacity():
    assert charged(share=0.7).fly(300).land().pack.capacity.measured is None
    assert charged(share=0.3).charge(550).fly(400).land().pack.capacity.measured is None


def test_a_surprise_in_flight_has_the_pack_measured_again():
    bench = charged(measured=PROVED, share=0.5, sure=0.7)
    bench.pack.refill.share = bench.pack.refill._least = 0.75
    bench.pack.sure_j = 0.75 * BATTERY_J
    assert bench.fly(150).land().pack.capacity.is_due_to_be_measured


@pytest.mark.parametrize("reports", [{"current_a": 0}, NO_CURRENT, {"voltage_v": 25.2}, {"voltage_v": None}])
def test_without_a_current_and_a_voltage_that_move_nothing_is_measured(reports):
    pack = charged(0.6, **reports).fly(300).land().pack
    assert (pack.capacity.measured, pack.capacity.cycles) == (None, approx(0.3, abs=0.03))


def test_nothing_is_measured_while_the_load_changes_by_a_quarter_from_each_report_to_the_next():
    bench = charged()
    for load in (1, 1.25) * 40:
        bench.fly(5, load)
    assert bench.rest().pack.capacity.measured is None


def test_a_pad_that_lifts_the_voltage_at_touchdown_does_not_clear_a_worn_pack():
    bench = charged(0.7).fly(400)
    bench.voltage_error_v = 0.2
    assert bench.land().full <= 0.79


@pytest.mark.parametrize("load", [0.5, 1, 2])
def test_a_failing_cell_cuts_the_charge_within_half_a_minute_and_it_does_not_come_back_at_touchdown(load):
    bench = charged(vehicle=VEHICLE, step_s=1).fly(200)
    bench.reports["voltage_v"] = 6 * (3.1 - 0.13 * load)
    assert bench.fly(30, load).sure < 0.16
    assert bench.rest(1).sure < 0.16


@pytest.mark.parametrize("load", [0.2, 3])
def test_the_sag_of_a_healthy_pack_under_any_load_is_not_taken_for_a_failing_cell(load):
    bench = charged(vehicle=VEHICLE, step_s=1).fly(200)
    for _ in range(20):
        assert bench.fly(1, load).sure == approx(bench.held, abs=0.005)


@pytest.mark.parametrize(("pace", "has_cells", "sure"), [(1, True, 0.7), (1.4, True, 0.45), (1.4, False, 0.7)])
def test_a_smart_batterys_own_gauge_is_believed_where_it_falls_faster_than_the_count(pace, has_cells, sure):
    bench = charged(vehicle=VEHICLE)
    bench.reports["share"] = lambda bench: 1 - pace * bench.counter_j / BATTERY_J
    if has_cells:
        bench.reports["voltages"] = lambda bench: [round(bench.truth.voltage_v / 6 * 1_000)] * 6
    assert bench.fly(300).sure == approx(sure, abs=0.01)


def test_a_sag_that_all_but_vanishes_after_lift_off_does_not_pass_for_capacity():
    bench = charged(0.72)
    for sag_v in (0.12, 0.1, 0.07, 0.05, 0.035, 0.025, 0.02, 0.02):
        bench.truth.sag_v = sag_v
        bench.fly(55)
    assert bench.land().full < 0.83


@pytest.mark.parametrize(("remembered_v", "is_cold"), [(0.08, False), (0.03, True)])
def test_a_sag_far_above_the_remembered_one_lowers_the_charge_once_the_pack_has_warmed(remembered_v, is_cold):
    bench = charged(measured=replace(PROVED, sag_v=remembered_v))
    assert bench.fly(200).sure == approx(bench.held, abs=0.003)
    lowered = bench.fly(80).held - bench.sure
    assert 0.05 < lowered < 0.2 if is_cold else lowered < 0.003
    assert bench.pack.charge_j == approx(bench.pack.sure_j, abs=0.003 * BATTERY_J)
    assert bench.fly(100).held - bench.sure == approx(lowered, abs=0.01)


def test_a_flight_without_a_surprise_leaves_the_pack_as_trusted_as_it_was():
    assert not charged(measured=PROVED, share=0.7).fly(150).land().pack.capacity.is_due_to_be_measured


def test_a_surprise_from_a_pack_that_was_vouched_for_and_never_measured_has_it_measured():
    bench = down_to_the_reserve(charged(0.4, VEHICLE, share=0.7))
    assert bench.held > 0 and bench.land().pack.capacity.measured is None
    assert bench.sure <= RESERVE and bench.pack.capacity.is_due_to_be_measured
    assert bench.restart().pack.capacity.is_due_to_be_measured


def test_a_flight_whose_end_was_not_counted_measures_nothing():
    assert charged().fly(500).reboot().pack.capacity.measured is None


def test_a_flight_that_was_joined_in_the_air_measures_nothing():
    bench = charged().fly(10)
    assert bench.restart(launched=True).fly(500).land().pack.capacity.measured is None


def test_a_short_flight_measures_the_sag_too():
    assert charged().fly(100).land().pack.capacity.measured.sag_v == approx(0.08, rel=0.3)


def test_a_single_false_low_voltage_is_no_failing_cell():
    bench = charged(vehicle=VEHICLE, step_s=0.5).fly(300)
    bench.voltage_error_v = -1.0
    assert bench.fly(0.5).sure == approx(bench.held, abs=0.005)


def test_a_failing_cell_is_found_in_the_first_minute_too():
    bench = charged(vehicle=VEHICLE, step_s=1).fly(30)
    bench.reports["voltage_v"] = 6 * 2.4
    assert bench.fly(30).sure < 0.2


def test_a_pack_of_high_resistance_is_not_taken_for_a_failing_one():
    bench = charged(vehicle=VEHICLE)
    bench.truth.sag_v = 0.4
    bench.fly(5)
    for _ in range(12):
        assert bench.fly(25).sure == approx(bench.held, abs=0.005)


def test_a_gauge_is_not_heeded_until_enough_is_drawn_nor_when_it_stands_still():
    bench = charged(vehicle=VEHICLE)
    bench.reports |= {"share": 0.6, "voltages": lambda bench: [round(bench.truth.voltage_v / 6 * 1_000)] * 6}
    assert bench.fly(100).sure == approx(0.9, abs=0.005)
    for bench.reports["share"] in (1, None):
        assert bench.fly(100).sure == approx(bench.held, abs=0.005)


def test_a_gauge_does_not_excuse_a_failing_cell():
    bench = charged(vehicle=VEHICLE, step_s=1).fly(200)
    bench.reports |= {"share": 0.75, "voltages": [2_970] * 6}
    assert bench.fly(30).sure < 0.16


def test_what_an_unproved_pack_probably_holds_beyond_its_rating_is_doubt_and_not_charge():
    refill = charged().fly(500).land().pack.refill
    assert refill.share <= 0.5 <= refill.share + refill.doubt + 0.02
    assert charged(vehicle=VEHICLE).fly(500).land().pack.refill.doubt == approx(0.02, abs=0.02)


def test_a_single_false_low_voltage_after_a_silence_is_no_failing_cell():
    bench = charged(vehicle=VEHICLE).fly(300)
    bench.unheard(bench.fly, 60).voltage_error_v = -1.0
    assert bench.fly(5).sure == approx(bench.held, abs=0.005)


def test_the_sag_is_not_held_against_a_pack_whose_current_sensor_has_failed():
    bench = charged(vehicle=VEHICLE).fly(50)
    bench.truth.sag_v = 0.25
    bench.reports["current_a"] = 0
    assert bench.fly(500).sure == approx(bench.held, abs=0.01)


def test_a_doubt_outlasts_a_flight_that_measures_nothing():
    bench = charged(measured=PROVED, share=0.7)
    bench.pack.capacity.is_doubted = True
    assert bench.fly(150).land().pack.capacity.is_due_to_be_measured


@pytest.mark.parametrize(("reports", "doubt"), [({}, 0.07), (NO_CURRENT, 0.01)])
def test_only_a_voltage_that_was_followed_in_flight_adds_to_the_doubt_after_it(reports, doubt):
    assert charged(**reports).fly(250).land().pack.refill.doubt == approx(doubt, rel=0.4)


def test_an_unproved_pack_is_taken_to_fill_as_slowly_as_its_label_would():
    refill = charged(share=0.4).fly(100).land().pack.refill
    assert refill._full_j == BATTERY_J


def test_a_rating_that_the_flight_has_lowered_counts_even_where_the_voltage_overruled_the_count():
    discharge = down_to_the_reserve(charged(0.6, VEHICLE)).pack._discharge
    assert discharge.left_after_landing(1) == discharge.sure > 0.15
    assert discharge.left_after_landing(discharge.used + 0.05) == approx(0.05)


def test_a_pack_that_sags_like_a_cold_one_loses_what_the_cold_takes_however_well_its_voltage_holds():
    bench = charged(1.4, measured=replace(PROVED, sag_v=0.03)).fly(400)
    assert 0.4 < bench.sure < 0.53


def test_a_failing_cell_leaves_a_share_of_the_rating_and_not_of_the_label():
    left = []
    for capacity in (1, 0.5):
        bench = charged(measured=Measurement(capacity, 0.01, 0.7, 0.08), step_s=1).fly(30)
        bench.reports["voltage_v"] = 6 * 2.9
        left.append(bench.fly(50).sure / bench.full)
    assert left[1] == approx(left[0], abs=0.01) and 0.02 < left[0] < 0.4


def test_a_large_shortfall_is_acted_on_while_it_is_only_possible():
    assert charged(0.7, VEHICLE).fly(260).sure < 0.6
