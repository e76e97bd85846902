"""The supervisor against each way in which a battery's percentage is false."""

import contextlib

import pytest

from benchmarks.trial import Trial
from mavlink_export.codec import mav
from mavlink_export.errors import RefusedError
from padhop.simulators.builtin.monitor import MonitorKind
from tests.flights import ARM, alerts, assert_as_planned, assert_complete, commands, tight_cycle

each_monitor = pytest.mark.parametrize("kind", MonitorKind, ids=lambda kind: kind.value)
DEAD_FIRST_PAD = "p0 p2 s1 s2 s3 p1 s4 p0"


def percentage(trial):
    return trial.monitor.reports()[0].battery_remaining


@each_monitor
def test_with_any_monitor_a_pad_that_only_charges_is_enough_and_the_autopilots_count_is_true_again(tmp_path, kind):
    trial, at_takeoff = Trial(tight_cycle(), tmp_path, kind), []
    trial.when(lambda: len(trial.flights) == 2, lambda: at_takeoff.append(percentage(trial)))
    assert_as_planned(trial, trial.run())
    assert at_takeoff[0] >= 90
    assert trial.vehicle.reboots == (kind is MonitorKind.PX4_COUNT)


@pytest.mark.parametrize(("cells", "chemistry"), [(3, "lipo"), (6, "li-ion"), (12, "lihv"), (18, "lipo")])
def test_each_chemistry_and_number_of_cells_flies_as_planned(tmp_path, cells, chemistry):
    trial = Trial(tight_cycle(cells=cells, chemistry=chemistry), tmp_path)
    assert_as_planned(trial, trial.run())


@pytest.mark.parametrize("error", [-0.02, 0.0, 0.015])
def test_a_sortie_planned_to_the_last_joule_is_not_replanned_for_the_profiles_own_error(tmp_path, error):
    trial = Trial(tight_cycle("p0 s1 s2 s3 p1 s4 p0", share=1), tmp_path)
    trial.pilot.airframe.errors = dict.fromkeys(trial.pilot.airframe.errors, error)
    result = trial.run().result
    assert (result.failure, result.replans, result.landings) == (None, 0, 2)


@each_monitor
def test_powered_up_at_45_percent_it_waits_for_the_charge(tmp_path, kind):
    trial = Trial(tight_cycle(), tmp_path, kind)
    trial.swap_pack(0.45)
    assert_as_planned(trial, trial.run())


@pytest.mark.parametrize("cells", [6, None])
def test_powered_up_at_45_percent_with_no_charger_it_is_refused(tmp_path, cells):
    trial = Trial(tight_cycle(cells=cells), tmp_path)
    trial.vehicle.dead_pads.add("p0")
    trial.swap_pack(0.45)
    assert percentage(trial) == 100
    with pytest.raises(
        RefusedError, match=r"charge: the battery has stayed at .* V .* only [2-4]\d%.* before the first take-off"
    ):
        trial.run()
    assert not commands(trial, ARM)


def test_a_profile_without_cells_flies_and_is_told_what_to_add(tmp_path, caplog):
    trial = Trial(tight_cycle(cells=None), tmp_path)
    assert_as_planned(trial, trial.run())
    assert "add cells = N" in caplog.text


def test_a_chargers_voltage_is_not_yet_a_full_pack(trial):
    trial.pack.swap(0.88)
    trial.vehicle.charger.start_over(wait_s=0)
    trial.vehicle.charger.feed(trial.pack, 0, 1)
    assert trial.pack.voltage_v == pytest.approx(6 * 4.2, abs=0.01)
    assert_as_planned(trial, trial.run())


@pytest.mark.parametrize("chemistry", ["lipo", "li-ion"])
def test_the_stay_is_the_planned_one_within_a_tenth(tmp_path, chemistry):
    trial = Trial(tight_cycle(pad_power_w=250, chemistry=chemistry), tmp_path)
    first, second = trial.run().flights
    stay_s = second.began_s - first.began_s - trial.cycle.sorties[0].time_s
    assert stay_s == pytest.approx(trial.cycle.sorties[0].recharge_s, rel=0.1)


def test_a_short_first_sortie_does_not_wait_to_see_whether_a_full_voltage_is_a_chargers(tmp_path):
    trial = Trial(tight_cycle(share=0.3, pad_power_w=500), tmp_path)
    assert trial.run().flights[0].began_s < 150


def test_a_slow_pad_is_waited_for(trial):
    trial.vehicle.charger.power_w /= 8
    assert_as_planned(trial, trial.run())


def test_a_pad_that_shows_nothing_until_it_resets_the_count_gets_its_planned_time(tmp_path):
    trial = Trial(tight_cycle(pad_power_w=250), tmp_path)
    trial.pack.sag_v = 1e-3
    trial.vehicle.dead_pads.add("p1")
    trial.monitor.noise_v = 0

    def finish():
        trial.pack.swap(1)
        trial.monitor.reset(100)

    trial.when(trial.resting, lambda: trial.after(trial.cycle.sorties[0].recharge_s, finish))
    assert_as_planned(trial, trial.run())


def test_a_charger_that_stops_short_of_full_is_planned_for_and_not_closed(tmp_path):
    trial = Trial(tight_cycle(), tmp_path)
    trial.vehicle.charger.top_v = 4.1
    trial.pack.swap(0.9)
    verdict = trial.run()
    assert_complete(trial, verdict)
    assert verdict.result.closed == () and "the pack holds" in trial.events("replan")[0]["reason"]


@each_monitor
def test_after_a_reboot_on_a_flat_pack_a_resume_does_not_take_off(tmp_path, kind):
    trial = Trial(tight_cycle(), tmp_path, kind)
    trial.vehicle.dead_pads.add("p1")
    assert "p1 does not charge" in trial.run().result.halted
    trial.vehicle.reboot()
    assert "p1 does not charge" in trial.run(resume=True).result.halted
    assert len(trial.flights) == 1
    trial.swap_pack(1)
    assert_complete(trial, trial.run(resume=True))


def test_a_count_that_a_reboot_has_sent_below_zero_hides_nothing(tmp_path):
    trial = Trial(tight_cycle("p0 s1 p2 s2 s3 p1 s4 p0"), tmp_path, MonitorKind.SEES_CHARGE)
    trial.when(trial.resting, trial.vehicle.reboot)
    at_landing = []
    trial.when(lambda: len(trial.flights) == 2 and trial.resting(), lambda: at_landing.append(percentage(trial)))
    verdict = trial.run()
    assert_as_planned(trial, verdict)
    assert at_landing[0] / 100 == pytest.approx(verdict.flights[1].lowest_j / trial.pack.full_j, abs=0.04)


@pytest.mark.parametrize("down_s", [0, 300])
def test_a_full_pack_swapped_for_a_flat_one_just_before_take_off_is_noticed(trial, down_s):
    def swap():
        trial.swap_pack(0.4)
        if down_s:
            trial.kill(down_s)

    trial.when(lambda: trial.resting() and trial.uploading(), swap)
    assert_as_planned(trial, trial.run())


def test_an_emptier_pack_put_in_on_a_dead_pad_is_not_taken_for_the_one_that_landed(tmp_path):
    trial = Trial(tight_cycle(DEAD_FIRST_PAD), tmp_path)
    trial.vehicle.dead_pads.add("p2")
    trial.when(lambda: trial.events("landed"), lambda: (trial.swap_pack(0.3), trial.kill(60)))
    assert "p2 does not charge" in trial.run().result.halted
    assert len(trial.flights) == 1


@pytest.mark.parametrize("lasting_s", [1, 60])
def test_one_full_reading_3_percent_high_closes_no_pad(tmp_path, lasting_s):
    trial = Trial(tight_cycle("p0 s1 p2 s2 s3 p1 s4 p0"), tmp_path)
    trial.when(trial.uploading, lambda: trial.briefly(trial.monitor, "voltage_gain", 1.03, lasting_s))
    verdict = trial.run()
    assert_complete(trial, verdict)
    assert verdict.result.closed == ()


def test_px4s_stock_percentage_is_neither_believed_full_too_soon_nor_empty_too_soon(tmp_path):
    trial = Trial(tight_cycle(), tmp_path, MonitorKind.PX4_VOLTAGE)
    trial.monitor.line_v = (3.6, 4.05)
    assert_as_planned(trial, trial.run())


def test_a_count_that_neither_a_reset_nor_a_reboot_mends_is_refused_with_what_to_set(tmp_path):
    trial = Trial(tight_cycle(), tmp_path, MonitorKind.PX4_COUNT)
    trial.vehicle.reboot = lambda: None
    with pytest.raises(RefusedError, match=r"failsafe: .* set BAT1_CAPACITY to -1"):
        trial.run()
    assert len(trial.flights) == 1


@pytest.mark.parametrize("number", [1, 124, 255])
def test_any_battery_id_will_do(tmp_path, number):
    trial = Trial(tight_cycle(), tmp_path, MonitorKind.SMART)
    trial.monitor.ids = (number,)
    parameters = trial.vehicle.parameters
    if number == 1:
        parameters |= {f"BATT2{name[4:]}": value for name, value in parameters.items() if name.startswith("BATT_")}
    assert_as_planned(trial, trial.run())


def test_two_packs_are_added_up_and_when_one_falls_silent_the_sortie_is_cut_short(tmp_path):
    trial = Trial(tight_cycle(), tmp_path, MonitorKind.TWO_PACKS)
    trial.when(lambda: trial.pilot.airframe.at.x_m > 100, lambda: trial.monitor.silent.add(0))
    assert "the battery has stopped reporting" in trial.run().result.halted
    assert "the battery has stopped reporting" in trial.events("replan")[0]["reason"]
    assert trial.pilot.station is not None


@pytest.mark.parametrize("hover_s", [30, 60, 120])
def test_a_long_hover_is_not_taken_for_consumption(tmp_path, hover_s):
    trial = Trial(tight_cycle(hover_s=hover_s), tmp_path)
    trial.pilot.airframe.errors = dict.fromkeys(trial.pilot.airframe.errors, -0.01)
    assert_as_planned(trial, trial.run())
    assert trial.events("landed")[-1]["drain"] == pytest.approx(0.99, abs=0.015)


@each_monitor
def test_a_pack_that_holds_far_less_than_the_profile_vouches_for_is_noticed_in_its_first_flight(tmp_path, kind):
    capacity = 0.62
    trial = Trial(tight_cycle(), tmp_path, kind)
    trial.pack.swap(1, capacity * trial.pack.full_j)
    verdict = trial.run()
    assert trial.events("replan")[0]["airborne"] and "the pack holds" in trial.events("replan")[0]["reason"]
    assert verdict.lowest_charge_j >= 0.12 * trial.pack.full_j and not verdict.stranded
    assert trial.events("landed")[-1]["pack"]["capacity"] == pytest.approx(capacity, abs=0.1)


def test_a_new_pack_in_place_of_a_worn_one_is_found_out_too(tmp_path):
    trial = Trial(tight_cycle("p0 s1 s2 s3 p1 s4 p0", share=0.9, capacity_known=False), tmp_path)
    label_j = trial.pack.full_j
    trial.pack.swap(1, 0.7 * label_j)
    trial.when(trial.resting, lambda: (trial.pack.swap(1, label_j), trial.vehicle.reboot()))
    assert_complete(trial, trial.run())
    first, *_, last = (event["pack"]["capacity"] for event in trial.events("landed"))
    assert first < 0.79 and last > 0.85


def test_a_voltage_that_never_moves_is_no_proof_of_a_charge(trial):
    reports = trial.monitor.reports

    def stuck():
        (status,) = reports()
        status.voltages[0] = 25_200
        return [status]

    trial.monitor.reports = stuck
    trial.vehicle.dead_pads.add("p1")
    assert "does not charge" in trial.run().result.halted
    assert len(trial.flights) == 1 and "voltage does not follow" in alerts(trial)


def test_a_current_sensor_that_dies_in_flight_does_not_stop_the_count(trial):
    trial.when(lambda: trial.pilot.airframe.at.x_m > 100, lambda: setattr(trial.monitor, "current_gain", 0))
    verdict = trial.run()
    assert_complete(trial, verdict)
    assert trial.events("landed")[0]["charge_j"] <= verdict.flights[0].lowest_j


@pytest.mark.parametrize(
    ("name", "value", "in_the_air", "at_the_gate"),
    [
        ("faults", mav.MAV_BATTERY_FAULT_CELL_FAIL, "reports a fault", "battery: it reports the fault CELL_FAIL"),
        ("temperature_c", 75, "is above 70 C", "temperature: the pack is at 75 C"),
    ],
)
def test_a_pack_in_trouble_is_landed_at_once_and_not_flown_again(tmp_path, name, value, in_the_air, at_the_gate):
    trial = Trial(tight_cycle(), tmp_path, MonitorKind.SMART)
    trial.when(lambda: trial.pilot.airframe.at.x_m > 100, lambda: setattr(trial.monitor, name, value))
    assert in_the_air in trial.run().result.halted
    with contextlib.suppress(RefusedError):
        trial.run(resume=True)
    assert at_the_gate in trial.events("halted")[1]["reason"]
    assert in_the_air in trial.events("replan")[0]["reason"]
    assert (len(trial.flights), trial.pilot.station.id) == (1, "p0")


@pytest.mark.parametrize("kind", [MonitorKind.ANALOG, MonitorKind.SMART], ids=["by a reset", "by a reboot"])
def test_a_failsafe_that_has_latched_is_cleared_once_the_pack_is_full(tmp_path, kind):
    trial = Trial(tight_cycle(), tmp_path, kind)
    trial.when(trial.resting, lambda: setattr(trial.monitor, "latched", True))
    assert_as_planned(trial, trial.run())
    assert trial.vehicle.reboots == (kind is MonitorKind.SMART)


def test_px4s_count_is_cleared_before_a_short_sortie_with_a_pack_that_is_not_yet_sure_to_be_full(tmp_path):
    trial = Trial(tight_cycle("p0 s1 s2 s3 s4 p1 p2 p0"), tmp_path, MonitorKind.PX4_COUNT)
    trial.when(lambda: trial.resting() and trial.pack.share > 0.7, lambda: trial.cut_link(60))
    assert_complete(trial, trial.run())


def test_a_reboot_on_a_pad_while_the_supervisor_is_down_is_an_ordinary_landing(trial):
    def power_cut():
        trial.kill(60)
        trial.after(20, trial.vehicle.reboot)

    trial.when(trial.resting, power_cut)
    assert_complete(trial, trial.run())
    assert [event["station"] for event in trial.events("landed")] == ["p1", "p0"]
