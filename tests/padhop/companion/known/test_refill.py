"""The estimate on a PAD, beside a simulated pack and charger."""

from dataclasses import replace

import pytest
from pytest import approx

from padhop.companion.known.monitors import PackReading
from padhop.companion.known.refill import Arrival, Refill
from padhop.simulators.builtin.pack import TruePack
from padhop.state.memory import Measurement, PackMemory
from tests.padhop.companion.known.pack_bench import BATTERY_J, VEHICLE, Bench

SLOW_PADS = replace(VEHICLE, pad_power_w=400)


def landed(chemistry="lipo", **reports):
    """With 30% left."""
    bench = Bench(vehicle=replace(SLOW_PADS, chemistry=chemistry), **reports)
    return bench.restart(PackMemory(charge_j=BATTERY_J, voltage_v=0)).rest().fly(700).land().rest(20)


def charge_until(bench, condition, power_w=400, most_s=8_000):
    began_s = bench.time_s
    while not condition(bench) and bench.time_s < began_s + most_s:
        bench.charge(10, power_w)
    return bench.time_s - began_s


@pytest.mark.parametrize("chemistry", ["lipo", "li-ion", "lihv"])
@pytest.mark.parametrize(("power_w", "sag"), [(400, 1), (200, 1), (600, 1), (400, 2)])
def test_a_charging_pack_is_not_overrated_and_soon_counts_as_full(chemistry, power_w, sag):
    bench = landed(chemistry)
    bench.truth.sag_v *= sag
    truly_s = charge_until(bench, lambda bench: bench.held >= 0.985, power_w)
    later_s = charge_until(bench, lambda bench: bench.pack.takeoff_j == BATTERY_J, power_w)
    assert bench.most_excess <= (0.01 if sag == 1 else 0.015)
    assert later_s < (0.35 if power_w <= 400 and sag == 1 else 1) * truly_s


@pytest.mark.parametrize("power_w", [160, 280, 400])
def test_a_charge_shows_the_pads_real_power(power_w):
    bench = landed()
    assert bench.pack.refill.learned_power_w is None
    charge_until(bench, lambda bench: bench.held > 0.9, power_w)
    assert bench.pack.refill.learned_power_w == approx(power_w, rel=0.12)


def test_a_pad_whose_power_is_known_is_followed_more_closely():
    unknown, known = landed(), landed()
    known.pack.refill.expect_a_pad(700)
    lags = [bench.charge(300, 700).held - bench.sure for bench in (unknown, known)]
    assert 0 <= lags[1] < 0.7 * lags[0]


def test_a_pads_power_may_be_given_after_it_has_begun_but_not_in_mid_charge():
    early, late = landed().charge(10, 700), landed().charge(300, 400)
    before = late.sure
    for bench in (early, late):
        bench.pack.refill.expect_a_pad(700)
    assert early.pack.refill.pad_power_w == approx(700, rel=0.05)
    assert late.charge(5, 400).sure >= before


@pytest.mark.parametrize(("power_w", "sag"), [(600, 1), (400, 1.5)])
def test_a_high_voltage_on_a_charger_does_not_prove_that_it_landed_with_more(power_w, sag):
    pack = TruePack(SLOW_PADS, 1)
    pack.swap(0.25)
    pack.sag_v *= sag
    refill = Refill(SLOW_PADS, Arrival(0.25, doubt=0.15, sag_v=0.06))
    while pack.share < 0.7:
        pack.draw(-power_w, 5)
        refill.by_voltage(pack.voltage_v, PackReading(0, (0,)), 5)
        assert refill.share <= pack.share


def test_a_current_that_the_monitor_sees_gives_the_pads_power():
    bench = landed(current_a=lambda bench: bench.truth.power_w / bench.truth.voltage_v)
    assert bench.charge(200, 700).pack.refill.pad_power_w == approx(700, rel=0.12)


def test_a_charger_that_begins_after_an_hour_is_followed_from_then():
    bench = landed().rest(3_600)
    assert bench.sure == approx(0.3, abs=0.02)
    assert not bench.pack.refill.has_charged and bench.pack.refill.still_s > 2_000
    assert bench.charge(600, 400).sure > bench.held - 0.08
    assert bench.pack.refill.has_charged and bench.pack.refill.still_s < 20 and bench.most_excess <= 0.005


@pytest.mark.parametrize(("ends_at", "top"), [(0, 0.95), (1, 0.87)])
def test_a_charger_that_stops_at_4_15_volts_shows_as_a_ceiling(ends_at, top):
    bench = landed()
    bench.charger.top_v, bench.charger.ends_at = 4.15, ends_at
    refill = bench.charge(2_500, 400).pack.refill
    assert (bench.held, refill.share, refill.ceiling) == approx((top, top, top), abs=0.03)
    assert refill.has_charged and refill.flat_s > 600 and bench.most_excess <= 0.01


def test_a_sensor_that_reads_15_mv_low_still_shows_a_full_pack():
    bench = landed()
    bench.voltage_error_v = -0.014
    assert bench.charge(2_500, 400).sure > 0.995


@pytest.mark.parametrize(("reports", "excess"), [({}, 0.01), ({"current_a": 0}, 0.025)], ids=["metered", "unmetered"])
def test_a_pack_that_feeds_the_electronics_is_seen_to_fall(reports, excess):
    bench = landed().charge(2_500, 400)
    bench.reports, bench.step_s = reports, 10
    assert bench.rest(10_000, idle_w=15).pack.refill.fallen == approx(0.32, abs=0.03)
    assert bench.most_excess <= excess


def test_the_current_of_electronics_that_a_charger_feeds_takes_nothing_off():
    bench = landed().charge(2_500, 400)
    bench.reports["current_a"] = 1
    assert bench.charge(5_000, 400).pack.refill.fallen < 0.002


def test_a_false_full_voltage_leaves_no_charge_behind():
    bench = landed().rest(200)
    bench.reports["voltage_v"] = 25.2
    bench.rest(100).reports.clear()
    assert bench.rest(30).sure <= bench.held + 0.005


def test_once_it_has_recovered_a_pack_holds_no_more_than_its_voltage_allows():
    bench = Bench(0.05).restart(PackMemory(charge_j=0.6 * BATTERY_J, voltage_v=0))
    assert bench.rest(120).sure < 0.3


@pytest.mark.parametrize(
    ("shares", "share"),
    [
        pytest.param((1, 1), 0.3, id="as after a reboot"),
        pytest.param((0.99, 1), 0.3, id="wavering at the top"),
        pytest.param((0.8, 0.8, None), 0.3, id="standing"),
        pytest.param((0.8, 0.7), 0.3, id="falling"),
        pytest.param((0.8, 0.9), 0.9, id="rising"),
        pytest.param((0.1, 0.2), 0.3, id="rising, but below what is known"),
    ],
)
def test_without_a_voltage_only_a_percentage_that_rises_counts(shares, share):
    bench = Bench(voltage_v=None).restart(PackMemory(charge_j=0.3 * BATTERY_J))
    for bench.reports["share"] in shares:
        bench.rest()
    assert bench.sure == approx(share)


@pytest.mark.parametrize(
    ("shares", "flat_s"),
    [((0.5, 0.52), 0), ((0.5, 0.51), 1), ((0.5, 0.49, 0.51), 2), ((0.5, 0.4, 0.42), 0), ((0.97, 0.99, 1, 1), 1)],
)
def test_a_percentage_shows_progress_if_it_rises_by_two_or_reaches_100(shares, flat_s):
    bench = Bench(voltage_v=None, step_s=1)
    for bench.reports["share"] in shares:
        bench.rest(1)
    assert bench.pack.refill.flat_s == flat_s


def test_only_a_watch_that_began_with_the_landing_is_since_the_landing():
    bench = landed()
    assert (bench.pack.refill.is_since_the_landing, bench.pack.refill.watched_s) == (True, approx(21, abs=1))
    assert not bench.unheard(bench.rest, 60).rest().pack.refill.is_since_the_landing


def test_the_time_for_which_it_has_been_full_counts_from_98_5_percent():
    bench = landed()
    charge_until(bench, lambda bench: bench.sure >= 0.98)
    assert bench.pack.refill.full_s == 0
    charge_until(bench, lambda bench: bench.sure >= 0.985)
    before_s = bench.pack.refill.full_s
    assert bench.charge(100, 400).pack.refill.full_s == before_s + 100 < 120


def test_a_taper_at_a_steady_voltage_is_progress_until_it_ends():
    bench = landed()
    charge_until(bench, lambda bench: bench.pack.refill.flat_s > 100)
    assert bench.pack.refill.still_s < 40
    assert bench.charge(4_000, 400).pack.refill.still_s > 1_000


def test_a_voltage_that_rises_is_progress_before_any_charge_is_sure():
    bench = landed().rest(600)
    bench.voltage_error_v = 0.012
    assert bench.rest(20).pack.refill.still_s <= 15


def test_a_pad_has_not_charged_until_the_pack_holds_12_percent_more_than_it_may_have_landed_with():
    bench = landed()
    assert not bench.charge(100, 400).pack.refill.has_charged and bench.pack.refill.learned_power_w is None
    assert bench.charge(250, 400).pack.refill.has_charged
    assert bench.rest(7_000, idle_w=30).pack.refill.has_charged


@pytest.mark.parametrize(("share", "idle_s", "has_charged"), [(1, 3_000, True), (1, 1_200, False), (0.6, 4_000, False)])
def test_a_pack_that_was_full_on_a_pad_and_ran_down_does_not_make_the_pad_a_dead_one(share, idle_s, has_charged):
    bench = Bench(share, step_s=10).restart(PackMemory(charge_j=share * BATTERY_J, voltage_v=0)).rest(10)
    assert bench.rest(idle_s, idle_w=15).pack.refill.has_charged is has_charged


def test_what_the_electronics_draw_comes_off_before_the_voltage_shows_it():
    bench = landed().rest(600)
    before = bench.sure
    assert before - bench.rest(1_000, idle_w=15).sure == approx(0.03, abs=0.005)


def test_what_a_charging_pack_probably_holds_is_near_the_truth():
    bench = landed()
    for _ in range(5):
        assert bench.charge(150, 400).pack.charge_j / BATTERY_J == approx(bench.held, abs=0.04)
        assert bench.pack.refill.start.share == approx(bench.pack.charge_j / BATTERY_J, abs=0.015)
    assert bench.pack.charge_j > bench.pack.sure_j
    start = bench.rest(0).pack.refill.start
    assert max(start.load, *start.lags) < 0


def test_a_full_voltage_that_falls_away_leaves_no_hope_of_a_full_pack():
    bench = Bench(0.5, voltage_v=25.2).rest(10)
    assert bench.pack.charge_j > 0.98 * BATTERY_J
    bench.reports.clear()
    assert bench.rest(60).pack.charge_j < 0.55 * BATTERY_J


def test_a_flat_pack_is_not_believed_for_a_moment_whatever_the_journal_says():
    refill = Refill(VEHICLE, Arrival(0.9))
    refill.after_a_gap(3.3, earlier_v=3.3)
    assert refill.share < 0.3 and refill.doubt == 0


def test_a_small_pack_fills_sooner_once_it_has_been_measured():
    memory = PackMemory(charge_j=0.7 * BATTERY_J, voltage_v=0, measured=Measurement(0.7, 0.02, 0.5, 0.08))
    bench = Bench(1, 0.7, replace(SLOW_PADS, capacity_known=False)).restart(memory).rest().fly(480).land()
    assert bench.charge(300, 400).sure == approx(bench.held - 0.03, abs=0.03)


def held_at(refill, voltage_v, time_s):
    for _ in range(time_s // 5):
        refill.by_voltage(voltage_v, PackReading(0, (0,)), 5)
    return refill


def test_a_low_voltage_counts_against_the_charge_only_once_the_pack_has_had_90_s_to_recover():
    refill = Refill(VEHICLE, Arrival(0.6))
    assert (refill.doubt, refill.ceiling, held_at(refill, 3.5, 85).share) == (0, 1, 0.6)
    assert held_at(refill, 3.5, 20).share < 0.3


def test_a_monitor_that_reports_twice_a_second_gives_the_same_charge_as_a_slower_one():
    slow, fast = landed().charge(200, 400), landed()
    fast.step_s = 0.5
    assert fast.charge(200, 400).sure == approx(slow.sure, abs=0.01)
    assert fast.pack.refill.watched_s == approx(slow.pack.refill.watched_s)


@pytest.mark.parametrize(("seen_w", "power_w"), [(250, 250), (30, 400)], ids=["a charge", "an offset"])
def test_a_current_gives_the_pads_power_at_once_unless_it_is_small_enough_to_be_an_offset(seen_w, power_w):
    bench = landed()
    bench.reports["current_a"] = lambda bench: -seen_w / bench.truth.voltage_v
    refill = bench.charge(120, power_w).pack.refill
    assert (refill._filter.pad_load[1] < 0.07) is (seen_w == power_w)
    assert refill.pad_power_w == approx(power_w, rel=0.2) and refill.learned_power_w is None


def test_a_pad_that_was_only_seen_to_hold_a_full_pack_has_not_shown_its_power():
    bench = Bench(step_s=10).restart(PackMemory(charge_j=BATTERY_J, voltage_v=0)).rest(10).rest(3_000, idle_w=15)
    assert bench.pack.refill.has_charged and bench.pack.refill.learned_power_w is None


def test_a_charge_that_the_doubt_could_explain_does_not_prove_the_pad():
    refill = Refill(VEHICLE, Arrival(0.3, doubt=0.1))
    shown = []
    for share in (0.3, 0.6, 0.65):
        refill.by_percentage(PackReading(0, (0,), share=share), 5)
        shown.append(refill.has_charged)
    assert shown == [False, False, True]


def test_a_charger_that_steps_down_keeps_the_power_that_it_showed_before():
    bench = landed().charge(500, 400)
    before_w = bench.charge(20, 100).pack.refill.pad_power_w
    assert bench.charge(1_500, 100).pack.refill.pad_power_w == before_w


def test_the_jump_to_a_full_voltage_says_nothing_of_the_pads_power():
    bench = landed().charge(500, 400)
    before_w, bench.reports["voltage_v"] = bench.pack.refill.pad_power_w, 25.2
    assert held_at(bench.pack.refill, 4.195, 20).pad_power_w == before_w


def test_a_voltage_just_below_full_is_rounded_up_only_while_a_charger_holds_it():
    held, fallen = (held_at(held_at(Refill(VEHICLE, Arrival(0.9)), v, 10), 4.185, 10) for v in (4.185, 4.21))
    assert held.ceiling == approx(1) and fallen.ceiling < 0.99


def test_a_sensor_that_reads_above_full_does_not_fill_the_pack_sooner():
    exact, high = (held_at(Refill(VEHICLE, Arrival(0.9)), voltage_v, 100).share for voltage_v in (4.2, 4.23))
    assert high == exact < 0.99


def test_a_charge_at_a_steady_voltage_is_progress_all_along_even_after_the_pack_has_run_down():
    refill = held_at(held_at(Refill(VEHICLE, Arrival(1)), 4.2, 10), 4.0, 10)
    held_at(refill, 4.2, 100)
    # Each of these steps adds too little to be progress by itself.
    for _ in range(200):
        refill.by_voltage(4.2, PackReading(0, (0,)), 0.5)
        assert refill.still_s < 30
    assert refill.flat_s > 190
