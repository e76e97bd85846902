"""The two filters on an ideal cell, whose true charge, sag and capacity are known."""

import numpy as np
import pytest
from pytest import approx

from padhop.companion.known.charge_filter import ChargeFilter
from padhop.companion.known.circuit import FAST_SAG, SLOW_SAG, Lags, mean_and_spread, normalised
from padhop.companion.known.discharge_filter import STEADY, DischargeFilter, Start
from padhop.companion.known.voltage_curves import curves_of

SAG_V, MIDDLE_KIND = 0.08, 4


def cell_v(share, load=0.0, lags=None, sag_v=SAG_V):
    fast, slow = lags or Lags()
    resting_v = float(curves_of("lipo").voltages_v(np.array(MIDDLE_KIND), np.array(share)))
    return resting_v - sag_v * (load + FAST_SAG * fast + SLOW_SAG * slow)


def discharged(used, share=1.0, thought=None, spread=0.0, step=0.002, error_v=lambda used: 0):
    bank = DischargeFilter(curves_of("lipo"), Start(thought or share, spread, cell_v(share)), SAG_V, STEADY)
    for drawn in np.arange(1, round(used / step) + 1) * step:
        bank.observe(drawn, cell_v(share - drawn, 1, Lags().after(1, drawn)) + error_v(drawn), 1, step)
    return bank


def start_of(bank):
    return mean_and_spread(bank.shares(0), bank.odds(np.ones_like))


def charged(gain, load=1.0, sag_v=SAG_V, is_measured=False, is_learned=False, seen=None):
    bank = ChargeFilter(curves_of("lipo"), 0.3, 0, Lags(), (SAG_V, is_measured), (1.0, is_learned))
    for gained in np.arange(1, round(gain / 0.005) + 1) * 0.005:
        voltage_v = cell_v(0.3 + gained, -load, Lags().after(-load, gained / load), sag_v)
        bank.charge(voltage_v, 0.005 / load)
        bank.weigh(voltage_v, seen)
    return bank


def test_odds_that_are_all_tiny_still_add_up_to_one():
    assert normalised(np.array([-2_000.0, -2_000 + np.log(3)])) == approx([0.25, 0.75])


def test_a_part_of_a_distribution_has_its_own_mean_and_spread():
    assert mean_and_spread(np.array([1.0, 3, 9]), np.array([0.1, 0.1, 0])) == approx((2, 1))


@pytest.mark.parametrize(("charger", "load"), [(0, 1), (0, 1.6), (-0.5, 1)])
def test_the_step_at_lift_off_gives_the_sag_whatever_the_load_and_the_charger(charger, load):
    lags = Lags(charger, charger)
    bank = DischargeFilter(curves_of("lipo"), Start(0.9, 0, cell_v(0.9, charger, lags), charger, lags), 0.2, STEADY)
    assert (bank.first_sag_v, bank.sag_v, bank.blocks) == (None, 0.2, 0)
    for used in (0, 0.001, 0.005):
        bank.observe(used, cell_v(0.9, load, lags), load, 0)
    assert bank.first_sag_v == approx(SAG_V)


def test_a_voltage_that_rises_at_lift_off_gives_no_negative_sag():
    bank = discharged(0.1, error_v=lambda used: 0.25)
    assert min(bank.first_sag_v, bank.sag_v) >= 0.02


def test_a_monitor_that_reports_more_often_does_not_make_the_filter_surer():
    seldom, often = discharged(0.5, step=0.002), discharged(0.5, step=0.0004)
    assert often.capacity() == approx(seldom.capacity(), abs=0.01)
    assert 35 <= seldom.blocks <= 45


def test_readings_at_different_loads_are_not_averaged():
    bank = discharged(0.1, step=0.0005)
    bank.close_the_block()
    before = bank.blocks
    for load in (1, 1, 2, 2, 2):
        bank.observe(0.1, cell_v(0.9, load, bank.lags), load, 0)
    assert bank.blocks == before + 1


def test_one_wild_stretch_of_readings_does_not_condemn_the_pack():
    wild = discharged(0.5, error_v=lambda used: -1.0 * (0.45 < used < 0.47))
    assert wild.capacity()[0] == approx(discharged(0.5).capacity()[0], abs=0.08)


def test_a_pack_that_still_flies_holds_at_least_what_it_has_given():
    bank = discharged(0.96)
    assert bank.odds(np.ones_like) @ (bank.energies < 0.94) < 0.001


def test_a_start_that_was_far_too_high_is_found():
    assert start_of(discharged(0.1, share=0.45, thought=0.8))[0] < 0.6


def test_a_start_that_was_in_doubt_stays_so_until_the_voltage_settles_it():
    spreads = [start_of(discharged(0, share=0.7, spread=spread))[1] for spread in (0, 0.1)]
    assert spreads[0] < 0.07 < 0.09 < spreads[1]
    assert start_of(discharged(0, share=1, spread=0.1))[0] < 1


def test_a_learned_power_is_held_more_firmly_than_the_profiles():
    assert charged(0, is_learned=True).pad_load[1] < 0.7 * charged(0).pad_load[1]


def test_a_measured_sag_tells_the_pads_power_sooner():
    assert charged(0.15, 0.6, is_measured=True).pad_load[1] < charged(0.15, 0.6).pad_load[1]


def test_a_current_that_is_seen_again_and_again_is_no_more_exact_for_it():
    once, again = charged(0.1, seen=1.1), charged(0.1, seen=1.1)
    for _ in range(20):
        again.weigh(3.0, 1.1)
    for bank in (once, again):
        bank.weigh(3.95, None)
    assert again.pad_load == once.pad_load


def test_the_circuit_goes_on_from_the_flight_and_then_follows_the_charger():
    assert ChargeFilter(curves_of("lipo"), 0.3, 0, Lags(1, 0.5), (SAG_V, True), (1, True)).lags == approx((1, 0.5))
    assert charged(0.3).lags == approx(Lags().after(-1, 0.3), abs=0.1)


@pytest.mark.parametrize(("load", "sag_v"), [(0.3, SAG_V), (1, SAG_V), (1, 0.02), (1, 0.15), (2.5, 0.04)])
def test_chargers_and_packs_far_from_those_expected_are_followed_from_below(load, sag_v):
    bank = charged(0.4, load, sag_v)
    assert 0.5 < bank.sure <= 0.71
    assert bank.pad_load[0] == approx(load, rel=0.35)


@pytest.mark.parametrize(
    ("share", "sag_v", "is_relied_on"),
    [
        pytest.param(0.3, 4.0, False, id="a little power, far from the end"),
        pytest.param(0.88, 0.001, False, id="full power, near the end"),
        pytest.param(0.88, 1.0, True, id="a little power, near the end"),
    ],
)
def test_a_start_above_the_counted_one_is_relied_on_only_as_the_charge_ends(share, sag_v, is_relied_on):
    bank = ChargeFilter(curves_of("lipo"), share, 0.1, Lags(), (sag_v, True), (0.5, True))
    # As if the voltage had ruled out all starts but the highest.
    bank._odds = normalised(np.where(bank._shares > share + 0.09, bank._log_odds, -np.inf))
    bank.charge(4.2, 1e-6)
    assert bank.sure == approx(share + 0.1 * is_relied_on, abs=0.005)
