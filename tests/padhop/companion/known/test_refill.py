"""A pack on the ground. It holds 100,000 J, its PAD gives 1,000 W, and a watt lifts a cell by 0.2 mV."""

import numpy as np
import pytest
from pytest import approx

from padhop.companion.known.monitors import PackReading
from padhop.companion.known.refill import Refill


class StraightCurves:
    """3.2 V proves nothing, and each 10 mV more proves 1%. A pack may hold 10% more than its voltage proves."""

    full_v = 4.2

    def sure_voltage_v(self, read_v):
        return read_v

    def needed_voltage_v(self, share):
        return 3.2 + share

    def least_share(self, sure_v):
        return float(np.clip(sure_v - 3.2, 0, 1))

    def most_share(self, read_v):
        return self.least_share(read_v + 0.1)


def holding(share, ohmic_v_per_w=0.0002):
    return Refill(StraightCurves(), 100_000, 1_000, ohmic_v_per_w, share)


def watch(refill, *voltages_v, step_s=1, power_w=None, share=None):
    for voltage_v in voltages_v:
        refill.by_voltage(voltage_v, PackReading(0, (0,), 1, power_w, share=share), step_s)
    return refill


def watch_percentage(refill, *shares):
    for share in shares:
        refill.by_percentage(PackReading(0, (0,), share=share), 1)
    return refill


def test_a_new_estimate_has_no_doubt_and_has_not_waited():
    refill = holding(0.5)
    assert (refill.share, refill.doubt, refill.still_s, refill.flat_s) == (0.5, 0, 0, 0)


@pytest.mark.parametrize(("voltage_v", "power_w"), [(3.7, 0), (3.8, 500), (3.9, 1_000), (4.2, 1_000)])
def test_charge_flows_in_by_the_lift_in_voltage_and_no_faster_than_the_pad_gives(voltage_v, power_w):
    assert watch(holding(0.5), voltage_v, step_s=2).share == approx(0.5 + 2 * power_w / 100_000)


def test_one_long_step_adds_no_more_than_the_voltage_proves():
    assert watch(holding(0.5), 3.8, step_s=80).share == approx(0.6)


@pytest.mark.parametrize(("ohmic_v_per_w", "taper_s"), [(0.0002, 20), (0, 15)])
def test_the_charge_tapers_by_the_packs_resistance_and_from_85_percent_at_the_latest(ohmic_v_per_w, taper_s):
    refill = holding(0.9, ohmic_v_per_w)
    assert refill.taper_s == approx(taper_s)
    assert watch(refill, 4.2).share == approx(0.9 + 0.1 / taper_s)


def test_a_charging_current_that_is_seen_takes_twice_its_lift_off_the_voltage():
    assert watch(holding(0.1), 3.9, power_w=-500).share == approx(0.7 - 2 * 0.1)
    assert watch(holding(0.6), 3.9, power_w=-500).share == approx(0.6)


def test_once_the_monitor_has_shown_a_charge_a_voltage_without_one_is_the_packs_own():
    assert watch(watch(holding(0.1), 3.9, power_w=-500), 3.9, power_w=50).share == approx(0.7)


def test_a_small_negative_current_may_be_the_sensors_offset_and_proves_no_charge():
    assert watch(holding(0.1), 3.9, power_w=-200).share == approx(0.11)


@pytest.mark.parametrize(("power_w", "share"), [(None, 0.5), (-100, 0.5), (100, 0.498), (10_000, 0.45)])
def test_what_is_drawn_on_the_ground_is_taken_off_down_to_what_the_voltage_proves(power_w, share):
    assert watch(holding(0.5), 3.65, step_s=2, power_w=power_w).share == approx(share)


@pytest.mark.parametrize(
    ("voltages_v", "share"),
    [((3.7, 3.685), 0.5), ((3.7, 3.675), 0.475), ((3.7, 3.685, 3.67), 0.47), ((3.6, 3.7, 3.675), 0.475)],
)
def test_after_a_drop_of_20_mv_from_the_peak_only_the_voltage_counts(voltages_v, share):
    assert watch(holding(0.5), *voltages_v).share == approx(share)


def test_a_drop_in_voltage_adds_no_charge():
    assert watch(holding(0.1), 4.2, 4.0, step_s=0).share == 0.1


def test_a_pack_gets_90_seconds_to_recover_and_then_holds_no_more_than_its_voltage_allows():
    refill = watch(holding(0.9), 3.5, 3.5, step_s=45)
    assert refill.share == 0.9
    assert watch(refill, 3.5, step_s=0.5).share == approx(0.4)


@pytest.mark.parametrize(
    ("known", "earlier_v", "share", "doubt"),
    [
        pytest.param(0, None, 0.3, 0.2, id="a charger may lift it by 20%"),
        pytest.param(0.4, 3.6, 0.4, 0.1, id="what was known stands"),
        pytest.param(0.55, 3.715, 0.55, 0, id="even above what the voltage proves"),
        pytest.param(0.9, 3.7, 0.6, 0, id="but not above what it allows"),
        pytest.param(0.55, 3.725, 0.5, 0, id="nor if the voltage has dropped"),
        pytest.param(0.55, None, 0.5, 0, id="nor if the voltage was unknown"),
    ],
)
def test_after_a_gap_at_a_voltage_that_proves_half(known, earlier_v, share, doubt):
    refill = holding(known)
    refill.after_a_gap(3.7, earlier_v)
    assert (refill.share, refill.doubt) == approx((share, doubt))


def test_a_drop_just_after_a_gap_is_noticed():
    refill = holding(0.5)
    refill.after_a_gap(3.7, 3.7)
    assert watch(refill, 3.65).share == approx(0.45)


@pytest.mark.parametrize(("voltage_v", "share", "doubt"), [(4.2, 0.31, 0.19), (3.6, 0.305, 0.095), (3.4, 0.2, 0)])
def test_the_doubt_shrinks_by_what_is_proved_and_by_what_the_voltage_rules_out(voltage_v, share, doubt):
    refill = holding(0)
    refill.after_a_gap(3.7, None)
    assert (watch(refill, voltage_v).share, refill.doubt) == approx((share, doubt))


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
    after_a_gap = holding(0.3)
    after_a_gap.after_a_gap(3.5, 3.5)
    assert [watch_percentage(each, *shares).share for each in (holding(0.3), after_a_gap)] == [share, share]


@pytest.mark.parametrize(
    ("shares", "flat_s"),
    [((0.5, 0.52), 0), ((0.5, 0.51), 2), ((0.5, 0.49, 0.51), 3), ((0.5, 0.4, 0.42), 0), ((0.97, 0.99, 1, 1), 1)],
)
def test_a_percentage_shows_progress_if_it_rises_by_two_or_reaches_100(shares, flat_s):
    assert watch_percentage(holding(1), *shares).flat_s == flat_s


@pytest.mark.parametrize(
    ("voltages_v", "flat_s"), [((3.7, 3.7, 3.707), 2), ((3.7, 3.7, 3.709), 0), ((3.7, 3.6, 3.6, 3.61), 0)]
)
def test_a_voltage_shows_progress_if_it_rises_by_8_mv(voltages_v, flat_s):
    refill = watch(holding(0.55), *voltages_v)
    assert (refill.flat_s, refill.still_s) == (flat_s, flat_s)


def test_a_steady_voltage_shows_progress_only_while_it_adds_charge():
    refill = watch(holding(0.9), 4.2, 4.2, 4.2)
    assert (refill.flat_s, refill.still_s) == (2, 0)
    assert watch(refill, *[4.2] * 30, step_s=10).still_s > 200


def test_the_wait_starts_over_after_a_gap():
    refill = watch(holding(0.5), 3.7, 3.7, 3.7)
    refill.after_a_gap(3.7, 3.7)
    assert (refill.flat_s, refill.still_s) == (0, 0)


def test_the_wait_for_a_sign_counts_from_the_last_one():
    refill = watch(holding(0.5), 3.8, 3.8, 3.8, step_s=100)
    assert (refill.flat_s, refill.still_s) == (200, 200)
    refill.still_s = 0
    assert watch(refill, 3.8).still_s == 1
