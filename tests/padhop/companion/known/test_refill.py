"""The estimate on a PAD, beside a simulated pack and charger."""

from dataclasses import replace

import pytest
from pytest import approx

from padhop.companion.known.monitors import PackReading
from padhop.companion.known.refill import Arrival, Refill
from padhop.simulators.builtin.pack import TruePack
from padhop.state.memory import PackMemory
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
