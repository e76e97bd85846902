"""A pack that holds less than its label is found out in time, and a sound one is left alone."""

from dataclasses import replace

import pytest
from pytest import approx

from padhop.companion.known.capacity import CapacityFit
from padhop.companion.known.voltage_curves import curves_of
from padhop.simulators.builtin.pack import TruePack
from padhop.state.memory import PackMemory
from planner.formats.profile import load_vehicle
from tests.padhop.companion.known.pack_bench import BATTERY_J, HOVER_W, NO_CURRENT, VEHICLE, Bench

QUAD = load_vehicle("field-quad")
RESERVE = 0.2
FLAT, SLOPED = 0.9, 0.4


def believed(capacity, share=1.0, flatness=FLAT, sure=None, known=None, **options):
    """A pack of this capacity, which the estimate takes for `known`, or else for a sound one."""
    bench = Bench(share, capacity, **options)
    bench.truth.flatness = flatness
    memory = replace(known or PackMemory(charge_j=0), charge_j=(sure or share) * BATTERY_J, voltage_v=0)
    return bench.restart(memory).rest()


def down_to_the_reserve(bench, load=lambda bench: 1):
    while bench.sure > RESERVE and bench.held > 0:
        bench.fly(bench.step_s, load(bench))
    return bench


@pytest.mark.parametrize("flatness", [FLAT, SLOPED])
@pytest.mark.parametrize("capacity", [0.85, 0.65, 0.35])
def test_a_worn_pack_still_has_its_reserve_when_the_estimate_says_so(capacity, flatness):
    bench = down_to_the_reserve(believed(capacity, flatness=flatness))
    assert RESERVE <= bench.held < RESERVE + 0.12
    assert capacity - 0.12 < bench.rest().full <= capacity


@pytest.mark.parametrize(("capacity", "drawn"), [(0.85, 0.35), (0.8, 0.17), (0.5, 0.08)])
def test_the_more_a_pack_lacks_the_sooner_that_is_noticed(capacity, drawn):
    assert believed(capacity).fly(1_000 * drawn).sure <= capacity - drawn


@pytest.mark.parametrize(("capacity", "share"), [(1, 1), (0.97, 1), (1.15, 1), (1, 0.7)])
def test_a_sound_pack_is_taken_at_its_label_and_never_above(capacity, share):
    bench = down_to_the_reserve(believed(capacity, share))
    assert bench.counter_j / BATTERY_J == approx(share - RESERVE, abs=0.006)
    assert bench.rest().full == 1


@pytest.mark.parametrize(("capacity", "flatness"), [(0.5, FLAT), (0.65, SLOPED)])
def test_a_worn_pack_that_starts_below_full_keeps_half_its_reserve(capacity, flatness):
    assert down_to_the_reserve(believed(capacity, 0.7, flatness)).held >= RESERVE / 2


@pytest.mark.parametrize("error_v", [-0.03, 0.03])
@pytest.mark.parametrize(("sag_v", "slow_sag_v"), [(0.05, 0), (0.2, 0.1)])
def test_neither_a_sensors_offset_nor_the_size_of_the_sag_is_taken_for_capacity(error_v, sag_v, slow_sag_v):
    for capacity, least in ((1, 1), (0.7, 0.55)):
        bench = believed(capacity)
        bench.voltage_error_v, bench.truth.sag_v, bench.truth.slow_sag_v = error_v, sag_v, slow_sag_v
        assert least <= bench.rest(10).fly(400).rest().full <= capacity
        assert bench.pack.memory().sag_v == approx(sag_v + slow_sag_v, rel=0.2, abs=0.02)


@pytest.mark.parametrize(("capacity", "least"), [(1, 1), (0.7, 0.6)])
@pytest.mark.parametrize("loads", [(2, 1), (1, 2)])
def test_a_change_of_load_is_not_taken_for_capacity(capacity, least, loads):
    assert least <= believed(capacity).fly(120, loads[0]).fly(120, loads[1]).rest().full <= capacity


def test_a_voltage_that_was_read_under_another_load_than_the_current_is_left_out():
    def current_a(bench):
        # The voltage sags in a burst at one report, and the current shows that burst at the next.
        return HOVER_W * (2 if bench.time_s % 20 == 5 else 1) / bench.truth.voltage_v

    bench = believed(0.7)
    bench.reports["current_a"] = current_a
    assert 0.55 < bench.fly(400).rest().full <= 0.7


WORN = PackMemory(charge_j=0, capacity=0.7, capacity_spread=0.02)


def test_a_pack_that_seems_larger_than_last_time_is_believed_only_after_the_flight():
    bench = believed(1, known=WORN)
    assert bench.fly(600).sure == approx(0.69 - 0.6, abs=0.001)
    assert 0.85 < bench.rest().full <= 1


def test_a_short_flight_does_not_clear_a_pack_that_was_found_worn():
    assert 0.6 < believed(0.7, known=WORN).fly(60).rest().full <= 0.7


def test_a_pack_that_was_found_worn_may_wear_further():
    assert down_to_the_reserve(believed(0.45, known=WORN)).held >= RESERVE


def test_a_flight_that_began_with_an_unknown_part_of_a_charge_says_nothing_of_the_capacity_but_the_next_does():
    bench = believed(0.6)
    bench.pack.leave_part_charged()
    assert bench.fly(200).rest().full == 1
    assert bench.charge(1_500).fly(300).rest().full <= 0.6


def test_a_count_that_goes_by_time_cannot_test_the_capacity():
    assert believed(0.6, current_a=0).fly(300).rest().full == 1
    assert believed(0.6, **NO_CURRENT).fly(300).rest().full == 1


def test_the_sag_that_was_measured_is_kept_over_a_flight_that_cannot_measure_it():
    bench = believed(1).fly(200).rest()
    bench.reports |= NO_CURRENT
    assert bench.fly(100).rest().pack.memory().sag_v == approx(0.13, abs=0.02)


def gauge(pace, level):
    return lambda bench: level - pace * bench.counter_j / BATTERY_J


@pytest.mark.parametrize(("gauge_pace", "capacity"), [(1, 1), (1.5, pytest.approx(0.7, abs=0.1))])
def test_a_gauge_tells_by_its_fall_and_not_by_a_level_that_was_set_on_the_cautious_side(gauge_pace, capacity):
    pack, hover_w, level = TruePack(QUAD, 1), QUAD.power.hover_w, 0.57
    pack.swap(0.7, QUAD.battery_j / gauge_pace)
    fit = CapacityFit(curves_of("lipo"), 1.0, 0.0, level, pack.voltage_v)
    for second in range(1, 400):
        pack.draw(hover_w, 1.0)
        used = second * hover_w / QUAD.battery_j
        fit.observe(used, pack.voltage_v, 3.7 / pack.voltage_v, 1.0, level - gauge_pace * used)
    assert fit.capacity == capacity


@pytest.mark.parametrize(
    ("reports", "believed_in"),
    [
        pytest.param({"share": gauge(1.3, 1)}, True, id="one that counts"),
        pytest.param({"share": gauge(1.3, 0.9)}, False, id="one that disagreed at take-off"),
        pytest.param({"share": gauge(1.3, 1), "counter_j": None}, False, id="one that follows the voltage"),
    ],
)
def test_a_gauge_that_falls_faster_than_the_count_is_believed_if_it_can_be_trusted(reports, believed_in):
    bench = believed(1)
    bench.reports = reports
    assert (bench.fly(300).sure < 0.65) == believed_in


def test_a_gauge_that_reads_high_does_not_vouch_for_a_worn_pack():
    bench = believed(0.65)
    bench.reports["share"] = gauge(1, 1)
    assert down_to_the_reserve(bench).held >= RESERVE


@pytest.mark.parametrize(
    ("drawn", "last_v", "rest_v", "full"),
    [
        pytest.param(0.1, 4.05, 4.1, 0.1 / 0.12 - 0.01, id="more than was thought"),
        pytest.param(0.2, 4.05, 4.1, 1, id="never more than the label"),
        pytest.param(0.05, 4.05, 4.1, 0.69, id="never less than was thought"),
        pytest.param(0.1, 3.95, 4.2, 0.1 / 0.12 - 0.01, id="a PAD has lifted it by more than a usual sag"),
        pytest.param(0.04, 4.1, 4.2, 0.04 / 0.05 - 0.01, id="a fall of less than 5% cannot be measured"),
    ],
)
def test_the_resting_voltage_after_touchdown_shows_the_least_that_the_pack_can_hold(drawn, last_v, rest_v, full):
    """At 4.1 V a pack has lost at most 12%."""
    bench = believed(1, known=WORN, **NO_CURRENT)
    bench.pack.count.drawn_j = 9 * BATTERY_J
    bench.reports["voltage_v"] = 6 * last_v
    bench.fly(1_000 * drawn).reports["voltage_v"] = 6 * rest_v
    assert bench.rest().full == approx(full, abs=0.008)


def test_a_flight_that_began_with_more_than_was_known_does_not_clear_a_worn_pack():
    bench = believed(0.7, 0.6, sure=0.4, known=WORN)
    bench.truth.swap(0.95)
    bench.pack.leave_part_charged()
    assert bench.fly(150).rest().full == approx(0.69)


def test_a_pad_that_lifts_the_voltage_at_touchdown_does_not_clear_a_worn_pack():
    assert believed(0.65).fly(400).charge(5, 2_000).full <= 0.65


def test_the_voltage_after_an_unseen_landing_does_not_clear_a_worn_pack():
    bench = believed(0.65, counter_j=None, counter_mah=None).fly(300)
    assert bench.unheard(bench.charge, 1_000).rest().full <= 0.65


@pytest.mark.parametrize("voltage_v", [None, 25.2])
def test_a_voltage_that_is_missing_or_stuck_does_not_clear_a_worn_pack(voltage_v):
    assert believed(0.7, known=WORN, voltage_v=voltage_v).fly(300).rest().full <= 0.7


def test_without_a_number_of_cells_or_a_voltage_the_count_alone_is_used():
    bench = Bench(vehicle=replace(VEHICLE, cells=None), voltage_v=None)
    bench.reports["share"] = lambda bench: bench.truth.share
    assert (bench.fly(305).rest().sure, bench.full) == approx((0.69, 1), abs=0.011)


def test_a_gauge_is_trusted_after_a_restart_in_flight_if_it_agrees_with_what_has_been_drawn_since():
    bench = believed(1).fly(100).rest()
    bench.reports["share"] = gauge(1, 1)
    at_launch = bench.rest(200).pack.memory()
    bench.fly(100).restart(at_launch, launched=True).fly(5).reports["share"] = gauge(2, 1.205)
    assert bench.fly(200).sure < 0.55


def test_idling_on_the_ground_does_not_measure_the_sag():
    assert believed(1).fly(100, load=0.04, airborne=False).rest().pack.memory().sag_v is None


def test_one_reading_after_a_restart_in_flight_does_not_measure_the_sag():
    assert believed(1).fly(100).restart(PackMemory(charge_j=BATTERY_J)).fly(5).rest().pack.memory().sag_v is None


def test_a_voltage_on_the_ground_is_not_fitted_though_the_motors_run():
    bench = believed(1).fly(100)
    bench.voltage_error_v = -0.1
    assert bench.fly(100, airborne=False).pack.doubt_j == 0


@pytest.mark.parametrize("capacity", [0.6, 0.7, 0.8])
@pytest.mark.parametrize("time_s", [60, 100, 140])
def test_in_flight_no_more_is_sure_than_the_landing_will_confirm(capacity, time_s):
    bench = believed(capacity, known=replace(WORN, capacity_spread=0)).fly(time_s)
    assert bench.sure <= bench.rest().full - time_s / 1_000 + 1e-6


def test_the_sag_is_not_measured_in_the_first_seconds_under_load():
    assert believed(1, step_s=1).fly(7).rest().pack.memory().sag_v is None


def test_a_cell_that_fails_late_in_a_flight_is_not_taken_for_more_sag():
    sound, failing = believed(1).fly(200), believed(1).fly(200)
    failing.voltage_error_v = -0.2
    assert failing.fly(200).rest().pack.memory().sag_v == sound.rest().pack.memory().sag_v


def test_the_sag_is_measured_after_a_restart_late_in_a_flight_too():
    bench = believed(1)
    at_launch = bench.pack.memory()
    assert bench.fly(300).restart(at_launch, launched=True).fly(30).rest().pack.memory().sag_v == approx(0.13, abs=0.03)


def test_a_voltage_that_rises_under_load_gives_no_negative_sag():
    bench = believed(1)
    bench.voltage_error_v = 0.3
    assert bench.fly(30).rest().pack.memory().sag_v == 0


def test_a_larger_pack_in_place_of_a_worn_one_is_taken_at_its_label_and_no_more():
    bench = believed(1.3, known=replace(WORN, capacity=0.9, capacity_spread=0.06))
    assert bench.fly(700).sure == approx(0.87 - 0.7)
    assert bench.rest().full == 1


def test_a_worn_pack_is_noticed_in_a_log_that_begins_in_the_air():
    bench = Bench(0.9, 0.5)
    bench.reports["share"] = gauge(1, 0.9)
    assert 0.35 < bench.fly(300).rest().full < 0.6


@pytest.mark.parametrize(
    ("capacity", "share", "flatness", "sags_v", "error_v", "known", "has_a_gauge", "least"),
    [
        pytest.param(0.9, 1, 0.7, (0.1, 0), 0, 1, True, RESERVE, id="only a tenth short"),
        pytest.param(0.9, 0.8, 1, (0.1, 0.03), 0, 1, True, RESERVE, id="a tenth short, very flat, and not full"),
        pytest.param(0.8, 0.6, 0.6, (0.1, 0.03), -0.03, 1, True, RESERVE, id="little more than half charged"),
        pytest.param(0.8, 0.8, 0.9, (0.1, 0.03), -0.03, 0.9, False, 0.15, id="more worn than last time"),
        pytest.param(
            0.7, 1, 0.9, (0.2, 0), 0, 1, False, 0.1, id="a large sag that does not grow, which hides the fall"
        ),
    ],
)
def test_a_pack_whose_wear_is_hard_to_see_keeps_at_least_half_its_reserve(
    capacity, share, flatness, sags_v, error_v, known, has_a_gauge, least
):
    bench, spread = Bench(share, capacity), 0 if known == 1 else 0.06
    bench.truth.flatness, (bench.truth.sag_v, bench.truth.slow_sag_v), bench.voltage_error_v = flatness, sags_v, error_v
    if has_a_gauge:
        bench.reports["share"] = lambda bench: bench.truth.share
    charge_j = share * (known - spread / 2) * BATTERY_J
    bench.restart(PackMemory(charge_j=charge_j, voltage_v=0, capacity=known, capacity_spread=spread))
    assert down_to_the_reserve(bench.rest()).held >= least


def test_nothing_is_fitted_while_the_load_changes_by_a_tenth_from_each_report_to_the_next():
    bench = believed(1)
    for load in (1, 1.1) * 10:
        bench.fly(5, load)
    assert bench.rest().pack.memory().sag_v is None


def test_a_worn_pack_is_found_out_even_by_a_voltage_that_no_curve_fits_well():
    bench = believed(0.6)
    for error_v in (0.25, -0.25) * 10:
        bench.voltage_error_v = error_v
        bench.fly(20)
    assert 0.3 < bench.rest().full <= 0.65
