"""The estimate beside a simulated pack: it is never sure of more than is there, and not of much less."""

from dataclasses import replace

import pytest
from pytest import approx

from padhop.companion.known.pack import Pack
from padhop.state.memory import Measurement, PackMemory
from tests.padhop.companion.known.pack_bench import BATTERY_J, NEW, NO_COUNTERS, NO_CURRENT, VEHICLE, Bench, status

ANY_CELLS = replace(VEHICLE, cells=None)


def about(share):
    """To within one report's worth of hover."""
    return approx(share, abs=0.005)


def true_share(bench):
    return bench.truth.share


def full():
    """A pack that the estimate has watched until it is sure that it is full."""
    bench = Bench().restart(PackMemory(charge_j=BATTERY_J)).rest()
    assert bench.sure == 1
    return bench


def flown(time_s, **reports):
    bench = full()
    bench.reports = reports
    return bench.rest().fly(time_s)


# On the ground


def test_a_pack_that_has_not_been_heard_is_sure_of_nothing():
    pack = Pack(VEHICLE)
    pack.expect_a_charge()
    assert (pack.charge_j, pack.sure_j, pack.voltage_v) == (None, 0, None)
    assert (pack.full_j, pack.was_metered) == (BATTERY_J, False)
    assert pack.memory() == PackMemory(charge_j=0, cells=6)


def test_a_voltage_is_not_used_until_it_is_known_whether_the_motors_run():
    pack = Pack(VEHICLE)
    pack.update(status(25.2), 1, None, False)
    assert pack.charge_j is None


@pytest.mark.parametrize("share", [0.05, 0.3, 0.6, 0.9])
def test_a_resting_pack_is_never_overrated_whatever_the_autopilots_percentage_says(share):
    bench = Bench(share)
    bench.reports["share"] = 1
    assert bench.rest(400).most_excess <= 0.005
    assert bench.sure > share - 0.3


def test_a_full_voltage_may_be_a_chargers_and_proves_a_full_pack_only_in_time():
    bench = Bench().rest()
    assert 0.7 < bench.sure < 0.85
    assert bench.pack.charge_j == approx(BATTERY_J)
    assert bench.rest(200).pack.takeoff_j == bench.pack.sure_j < 0.985 * BATTERY_J
    assert bench.rest(600).pack.sure_j < bench.pack.takeoff_j == BATTERY_J


@pytest.mark.parametrize(
    "seen_a", [0, lambda bench: bench.truth.power_w / bench.truth.voltage_v], ids=["unseen", "seen"]
)
@pytest.mark.parametrize(("share", "power_w"), [(0.3, 500), (0.8, 500), (0.7, 200)])
def test_a_charging_pack_is_never_overrated_and_ends_full(share, power_w, seen_a):
    bench = Bench(share, step_s=10, current_a=seen_a).charge(2_000, power_w)
    assert bench.most_excess <= 0.01
    assert bench.sure > 0.995


def test_a_pack_that_sagged_much_in_flight_is_expected_to_be_lifted_as_much_by_a_charger():
    bench = full()
    bench.truth.sag_v = 0.25
    assert bench.fly(400).rest().charge(600).most_excess <= 0.005
    assert bench.restart(replace(bench.pack.memory(), charge_j=0)).charge(100).most_excess <= 0.005


@pytest.mark.parametrize("false_v", [25.2, 12.0])
def test_one_false_voltage_changes_nothing(false_v):
    bench = flown(500).rest(300)
    bench.reports["voltage_v"] = false_v
    assert bench.rest().sure == about(0.5)
    bench.reports.clear()
    assert bench.rest(20).sure == about(0.5)


def test_the_voltage_follows_a_step_with_a_time_constant_of_three_seconds():
    bench = Bench(step_s=1, voltage_v=24).rest(3)
    bench.reports["voltage_v"] = 23
    assert bench.rest(4).pack.voltage_v == approx(23 + 1 / 2.718, abs=0.001)
    bench.reports["voltage_v"] = None
    assert bench.rest(1).pack.voltage_v is None


@pytest.mark.parametrize("gap", ["silence", "reboot", "restart", "another monitor"])
def test_an_emptier_pack_that_was_put_in_unseen_does_not_inherit_the_charge(gap):
    bench = full().rest(20)
    bench.truth.swap(0.4)
    if gap == "another monitor":
        bench.reports["number"], bench.reports["voltage_v"] = 1, bench.truth.voltage_v
    else:
        {"silence": lambda: bench.unheard(bench.rest, 10), "reboot": bench.reboot, "restart": bench.restart}[gap]()
    assert bench.rest().most_excess <= 0


def test_no_charge_is_credited_for_the_length_of_a_silence():
    bench = Bench(0.3).charge(10)
    assert bench.unheard(bench.rest, 3_000).charge(5).most_excess <= 0


@pytest.mark.parametrize("gap", ["silence", "reboot", "restart"])
def test_a_pack_that_is_as_it_was_keeps_its_charge_across_a_gap(gap):
    bench = flown(600).rest(20)
    {"silence": lambda: bench.unheard(bench.rest, 60), "reboot": bench.reboot, "restart": bench.restart}[gap]()
    assert bench.rest().sure == about(0.4)


def test_after_a_reboot_a_chargers_voltage_does_not_vouch_for_the_pack_unless_the_reboot_was_ours():
    bench = full()
    bench.pack.expect_a_reboot()
    assert bench.reboot().pack.charge_j is None
    assert bench.rest().sure == 1
    bench.truth.swap(0.92)
    assert bench.reboot().charge(5).most_excess <= 0


def test_a_reboot_that_nobody_asked_for_may_bring_another_pack():
    bench = full()
    bench.truth.swap(0.92)
    assert bench.reboot().charge(5).most_excess <= 0


def test_a_reboot_forgets_the_monitors_that_were_heard_before_it():
    bench = full().reboot()
    bench.reports["number"] = 1
    assert bench.rest().pack.reading.ids == (1,)


def test_a_battery_that_the_profiles_cells_cannot_explain_is_not_the_flight_pack():
    for vehicle, ids in ((VEHICLE, (0,)), (ANY_CELLS, (1,))):
        pack = Pack(vehicle)
        for number, voltage_v in enumerate((24, 50)):
            pack.update(status(voltage_v, number=number), 1, False, False)
        assert pack.reading.ids == ids


def test_cells_are_the_profiles_or_else_those_reported_or_else_guessed_from_the_highest_voltage():
    five = {"voltages": [3_300] * 5}
    assert (Bench(**five).rest().pack.cells, Bench(vehicle=ANY_CELLS, **five).rest().pack.cells) == (6, 5)
    bench = Bench(vehicle=ANY_CELLS).rest()
    # This would pass for four full cells.
    bench.reports["voltage_v"] = 16.8
    assert (bench.rest(100).pack.cells, bench.sure) == (6, 0)


def test_the_wait_for_a_sign_of_charging_starts_over_when_one_is_expected():
    pack = flown(600).rest(500).pack
    assert pack.refill.still_s > 100
    pack.expect_a_charge()
    assert pack.refill.still_s == 0


def test_a_charge_that_went_in_during_a_silence_counts_as_far_as_the_voltage_proves_it():
    bench = Bench(0.3).rest()
    assert 0.7 < bench.unheard(bench.charge, 1_500).charge(5).sure < 0.85
    assert bench.pack.refill.flat_s == 0


def test_a_silence_may_last_ten_seconds():
    for step_s, watched in ((10, True), (10.5, False)):
        assert (Bench(step_s=step_s).rest(200 * step_s).sure > 0.99) == watched


def test_a_charge_in_the_journal_counts_for_no_more_than_a_full_pack():
    bench = Bench(voltage_v=None).restart(PackMemory(charge_j=2 * BATTERY_J)).rest()
    assert (bench.sure, bench.pack.refill.share) == (1, 1)
    assert bench.restart(PackMemory(charge_j=2 * BATTERY_J), launched=True).fly(5).sure == 1


def test_the_journal_keeps_the_voltage_and_both_counters():
    memory = Bench(voltage_v=24, counter_j=500, counter_mah=7).rest().pack.memory()
    assert (memory.voltage_v, memory.counter_j, memory.counter_mah) == (24, 500, 7)


def test_two_reboots_in_a_row_forget_no_more_than_one():
    assert flown(600).rest(20).reboot().reboot().rest().sure == about(0.4)


def test_a_reboot_with_no_voltage_known_keeps_the_charge():
    assert flown(300, voltage_v=None).rest().reboot().rest().sure == about(0.7)


# In the air


def test_a_take_off_that_was_not_seen_begins_with_the_charge_from_before_the_silence():
    bench = flown(400).rest(20)
    assert 0.45 < bench.unheard(bench.fly, 50).fly(5).sure <= bench.held
    assert flown(400).rest(20).restart().fly(5).sure == about(0.595)


def test_a_voltage_is_not_stuck_once_it_has_sagged():
    assert not flown(50, voltage_v=lambda bench: 24 if bench.time_s == 30 else 25.2).pack.voltage_stuck
    assert not flown(50, voltage_v=lambda bench: 24 if bench.counter_j else 25.2).pack.voltage_stuck
    assert not Bench().fly(50).pack.voltage_stuck


@pytest.mark.parametrize(
    "reports",
    [{}, {"counter_j": None}, NO_COUNTERS, {**NO_CURRENT, "share": true_share}, NO_CURRENT, {"voltage_v": None}],
    ids=["energy", "charge", "current", "percentage", "time", "no voltage"],
)
def test_in_flight_the_charge_falls_by_the_best_count_that_there_is(reports):
    bench = flown(300, **reports)
    assert (bench.sure, bench.full) == approx((0.7, 1), abs=0.005)
    assert bench.rest().sure == about(0.7)


def test_each_flight_is_counted_from_its_own_take_off():
    bench = flown(300, **NO_CURRENT, share=true_share).rest().charge(1_500)
    assert bench.fly(100).sure == about(0.9)
    assert bench.rest().fly(100).sure == about(0.8)


def test_a_current_sensor_may_come_and_go():
    assert flown(300, current_a=lambda bench: 21 if bench.time_s % 100 else None).sure == approx(0.7, abs=0.02)


def test_idling_on_the_ground_is_not_taken_for_a_hover():
    assert full().fly(100, load=0.04, airborne=False).sure == about(0.996)


def test_the_doubt_at_take_off_stays_for_the_whole_flight():
    bench = Bench().rest()
    sure = bench.sure
    assert (bench.fly(200).sure, bench.pack.charge_j) == approx((sure - 0.2, 0.8 * BATTERY_J))
    assert bench.rest().sure == about(sure - 0.2)


def test_the_charge_stops_at_nothing():
    bench = Bench(**NO_CURRENT).rest().fly(1_100)
    assert (bench.sure, bench.pack.charge_j) == (0, 0)


def test_when_one_of_two_packs_falls_silent_the_count_goes_by_time():
    bench = flown(10)
    bench.pack.update(status(bench.truth.voltage_v, 0, 0, 0, number=1), bench.time_s, True, True)
    bench.reports |= {"current_a": 5, **NO_COUNTERS}
    before = bench.fly(10).sure
    assert bench.fly(50).sure == about(before - 0.05)


def test_a_voltage_that_does_not_sag_in_flight_is_stuck_and_proves_no_charge_afterwards():
    bench = flown(15, voltage_v=25.2)
    assert not bench.pack.voltage_stuck
    assert bench.fly(10).pack.voltage_stuck
    # The stuck voltage also overstates the power.
    assert 0.45 < bench.fly(475).rest(300).sure <= 0.5
    assert 0.45 < bench.restart().rest(300).sure <= 0.5


def test_a_stuck_voltage_may_waver_by_a_few_millivolts():
    assert flown(100, voltage_v=lambda bench: 25.2 - bench.time_s % 10 / 100).pack.voltage_stuck


def test_with_a_stuck_voltage_a_rising_percentage_shows_the_charge():
    bench = flown(500, voltage_v=25.2, share=true_share).rest().charge(200)
    assert bench.sure == approx(0.7, abs=0.01)


def test_a_voltage_that_sags_again_is_no_longer_stuck():
    bench = flown(100, voltage_v=25.2).rest()
    bench.reports.clear()
    assert not bench.rest(20).fly(25).pack.voltage_stuck


# Landings


def test_a_landing_that_was_watched_keeps_the_count_though_the_voltage_proves_less():
    assert flown(650).rest(200).sure == about(0.35)


def test_across_a_silence_a_counter_that_went_on_rising_tells_what_the_landing_left():
    bench = flown(500)
    assert bench.unheard(bench.fly, 150).rest().sure == about(0.35)


@pytest.mark.parametrize(
    "reports",
    [NO_COUNTERS, {"counter_j": 0}, {"current_a": None}, {"counter_j": lambda bench: bench.counter_j % 260_000}],
    ids=["no counter", "stuck", "no current to go with it", "reset"],
)
def test_a_landing_that_was_neither_seen_nor_counted_keeps_no_charge(reports):
    bench = flown(500, **reports)
    assert bench.unheard(bench.fly, 50).rest().sure < 0.1


def test_a_reboot_in_flight_keeps_no_charge():
    bench = flown(500)
    assert bench.unheard(bench.fly, 50).reboot().rest().sure < 0.1


def test_a_pack_that_is_next_heard_in_the_air_after_a_reboot_in_flight_is_sure_of_nothing():
    assert flown(200).reboot().fly(5).sure == 0


def test_the_doubt_comes_off_what_a_counter_says_of_an_unseen_landing():
    bench = Bench().rest().fly(300)
    sure = bench.sure
    assert bench.unheard(bench.fly, 100).rest().sure == about(sure - 0.1)


def test_an_emptier_pack_that_was_put_in_after_an_unseen_landing_does_not_inherit_the_count():
    bench = flown(500)
    bench.unheard(bench.fly, 50).truth.swap(0.08)
    assert bench.rest().most_excess <= 1e-9


# Restarts


@pytest.mark.parametrize(
    ("reports", "sure"),
    [
        pytest.param({}, 0.6, id="by the energy counter"),
        pytest.param({"counter_j": None}, 0.6, id="by the charge counter"),
        pytest.param({**NO_COUNTERS, "share": true_share}, 0.6, id="by the percentage"),
        pytest.param({"counter_j": 0, "share": true_share}, 0.6, id="by the percentage, if the counter is stuck"),
        pytest.param(
            {"current_a": None, "counter_j": lambda b: b.counter_j / 9, "share": true_share}, 0.6, id="no amps"
        ),
        pytest.param({**NO_COUNTERS, "share": 1}, 0.9, id="never more than at take-off"),
        pytest.param(NO_COUNTERS, 0.9, id="nothing to count by"),
        pytest.param({**NO_COUNTERS, "share": 0}, 0, id="a percentage of nothing"),
    ],
)
def test_a_restart_in_flight_takes_off_what_was_drawn_since_the_launch(reports, sure):
    bench = flown(100).rest(20)
    bench.reports = reports
    at_launch = replace(bench.rest().pack.memory(), charge_j=0.9 * BATTERY_J)
    assert bench.fly(295).restart(at_launch, launched=True).fly(5).sure == approx(sure, abs=0.01)


def test_a_restart_after_a_landing_does_not_believe_the_charge_at_launch():
    bench = flown(500).rest(20)
    at_launch = bench.pack.memory()
    assert bench.fly(50).restart(at_launch, launched=True).rest().sure < 0.1


@pytest.mark.parametrize(("share", "sure"), [(0.6, 0.6), (None, 1)])
def test_a_log_that_begins_in_the_air_starts_from_the_autopilots_percentage(share, sure):
    bench = Bench(sure)
    bench.reports["share"] = share
    assert bench.fly(5).sure == about(sure)


def test_all_that_is_known_of_a_pack_survives_a_restart():
    pack = Pack(ANY_CELLS)
    known = PackMemory(charge_j=0, measured=Measurement(0.7, 0.02, 0.5), cycles=9, cells=8, voltage_stuck=True)
    pack.recall(known, launched=False)
    assert replace(pack.memory(), capacity=1, health=None) == known
    assert (pack.memory().capacity, pack.memory().health, pack.full_j / BATTERY_J) == approx((0.7,) * 3, abs=0.005)


def test_a_worn_pack_in_a_journal_of_version_0_2_stays_worn_and_a_sound_one_has_to_prove_itself():
    ratings = []
    for memory in (PackMemory(charge_j=0, capacity=0.7, capacity_spread=0.02), PackMemory(charge_j=0)):
        (pack := Pack(NEW)).recall(memory, launched=False)
        ratings.append(pack.full_j / BATTERY_J)
    assert ratings == approx([0.69, 0.78], abs=0.01)


@pytest.mark.parametrize("share", [1, 0.5])
def test_a_pack_that_is_known_to_be_worn_flies_on_its_own_capacity(share):
    memory = PackMemory(charge_j=share * 0.7 * BATTERY_J, voltage_v=0, measured=Measurement(0.7, 0.01, 0.5))
    bench = Bench(share, 0.7, **NO_CURRENT).restart(memory).rest()
    assert bench.sure == about(share * 0.7)
    assert bench.fly(100).sure == about(share * 0.7 - 0.1)
    assert bench.rest().sure == about(share * 0.7 - 0.1)


def test_the_packs_own_temperature_outranks_the_airs_and_a_wavering_one_changes_nothing():
    bench = full()
    bench.pack.note_the_air(0)
    assert (bench.full, bench.sure) == approx((0.91, 0.91))
    ratings = []
    for bench.reports["temperature"] in (2_500, 500, 650, 750):
        ratings.append(bench.rest().full)
    assert ratings == approx([1, 0.94, 0.94, 0.955])


def test_only_a_flight_that_a_current_sensor_followed_to_its_end_counts_as_metered():
    unseen = flown(500, **NO_COUNTERS)
    assert flown(500).rest().pack.was_metered
    assert not flown(500, **NO_CURRENT).rest().pack.was_metered
    assert not flown(500, current_a=lambda bench: 21 * (bench.time_s < 400)).rest().pack.was_metered
    assert not unseen.unheard(unseen.fly, 20).rest().pack.was_metered


def test_an_autopilot_that_counts_a_third_of_the_current_costs_the_pack_nothing_of_its_rating():
    bench = flown(600, counter_j=lambda bench: bench.counter_j / 3).land()
    assert (bench.sure, bench.full) == approx((0.4, 1), abs=0.01)
    assert bench.pack.count.counter_lags and not flown(600).pack.count.counter_lags


def test_a_pack_that_counts_as_full_is_excused_only_what_it_lacked_at_take_off():
    for share, excused in ((0.99, 0.01), (0.9, 0)):
        bench = Bench(share).restart(PackMemory(charge_j=share * BATTERY_J, voltage_v=0))
        assert bench.pack.excused_j == 0
        assert bench.rest().fly(5).pack.excused_j / BATTERY_J == approx(excused, abs=0.002)


def test_a_new_pack_has_to_prove_itself_unless_it_is_taken_at_its_label():
    pack = Pack(NEW)
    pack.recall(PackMemory(charge_j=0, measured=Measurement(1.1, 0.03, 0.7), cycles=9), launched=False)
    pack.start_a_new_record()
    assert (pack.full_j, pack.capacity.cycles) == (approx(0.78 * BATTERY_J), 0)
    pack.take_at_its_label()
    assert pack.full_j == BATTERY_J


def test_a_forecast_that_comes_before_the_pack_is_heard_counts_once_it_is():
    bench = Bench()
    bench.pack.note_the_air(0)
    assert bench.rest().full == approx(0.91)


def test_a_cold_pack_that_is_first_heard_in_the_air_is_rated_as_cold():
    assert Bench(temperature=0).fly(5).sure == approx(0.91, abs=0.01)


def test_of_two_packs_the_colder_sets_the_rating():
    pack = Pack(VEHICLE)
    for number, temperature in enumerate((2_500, 0)):
        pack.update(status(25.2, 0, number=number, temperature=temperature), 1, False, False)
    assert pack.full_j == approx(0.91 * BATTERY_J)


def test_after_a_reboot_it_is_sure_of_nothing_until_the_pack_is_heard():
    assert Bench().rest(2_000).reboot().sure == 0


@pytest.mark.parametrize(("stored", "spread"), [(0.02, 0.05), (0.08, 0.08)])
def test_a_capacity_from_version_0_2_is_no_more_exact_than_real_cells_allow(stored, spread):
    (pack := Pack(NEW)).recall(PackMemory(charge_j=0, capacity=0.7, capacity_spread=stored), launched=False)
    assert pack.capacity.measured == Measurement(0.7, spread, 0.35)


def test_an_unseen_landing_of_a_pack_without_a_voltage_keeps_the_count():
    bench = Bench(voltage_v=None).restart(PackMemory(charge_j=BATTERY_J)).rest().fly(300)
    bench.reports["voltage_v"] = 23
    assert 0.4 < bench.unheard(bench.fly, 50).rest().sure <= 0.65


def test_a_forecast_that_comes_in_flight_does_not_bring_back_the_charge_of_the_take_off():
    bench = flown(300)
    bench.pack.note_the_air(20)
    assert bench.sure == about(0.7)


def test_a_flight_that_is_joined_in_the_air_never_began_with_more_than_a_full_pack():
    assert Bench(voltage_v=None).fly(5).sure == 1
    bench = Bench(voltage_v=None, share=0.6, **NO_COUNTERS)
    bench.reports["share"] = 0.6
    assert bench.restart(PackMemory(charge_j=2 * BATTERY_J), launched=True).fly(5).sure == about(0.6)


def test_a_hop_that_is_too_short_to_judge_leaves_a_stuck_voltage_stuck():
    assert flown(100, voltage_v=25.2).rest().fly(5).rest().pack.voltage_stuck


def test_a_thermometer_that_falls_silent_leaves_the_temperature_unknown():
    bench = Bench(temperature=0).rest()
    bench.reports.clear()
    assert bench.rest().full == 1


def test_a_pack_that_is_larger_than_its_rating_is_empty_when_nothing_is_known_of_its_charge():
    memory = PackMemory(charge_j=0, measured=Measurement(1.1, 0.03, 0.7))
    bench = Bench(voltage_v=None).restart(memory).rest()
    assert (bench.pack.refill.share, bench.sure) == (0, 0)


def test_the_higher_the_remembered_sag_the_less_a_voltage_that_may_be_a_chargers_proves():
    low, high = (
        Bench(0.9).restart(PackMemory(charge_j=0, measured=Measurement(1, 0.03, 0.7, sag_v))).rest().sure
        for sag_v in (0.08, 0.16)
    )
    assert high < low - 0.1
