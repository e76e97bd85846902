from dataclasses import replace

import pytest

from benchmarks.trial import Trial
from padhop.companion.policy import Policy
from padhop.simulators.builtin.monitor import MonitorKind
from planner import load_vehicle
from tests.fields import cycle_along, field

QUAD = replace(load_vehicle("field-quad"), battery_j=300_000, pad_power_w=600, pad_overhead_s=5, capacity_known=True)
NETWORK = field([(1_400, 0), (-700, 0), (0, 700)])


def trial_of(folder, vehicle=QUAD, monitor=MonitorKind.ANALOG):
    return Trial(cycle_along(NETWORK, "p0 s1 p0 s2 p0 s3 p0", vehicle), folder, monitor)


def part_charged(trial):
    """A pack that is meant to fill up may still leave at 95%, when its planned time is up."""
    launches = trial.events("launch")
    return [each["part_charged"] and each["charge_j"] < 0.95 * each["pack"]["capacity"] * 300_000 for each in launches]


@pytest.mark.parametrize("monitor", [MonitorKind.ANALOG, MonitorKind.SMART])
def test_it_leaves_with_enough(tmp_path, monitor):
    trial = trial_of(tmp_path, monitor=monitor)
    verdict = trial.run(Policy(2))
    assert (verdict.result.failure, verdict.result.replans) == (None, 0)
    assert part_charged(trial) == [False, True, True, True, True, True]
    assert verdict.flights[1].takeoff_j < 0.93 * QUAD.battery_j
    assert all(flight.takeoff_j >= flight.planned_j + QUAD.reserve_j for flight in verdict.flights)
    assert verdict.lowest_charge_j >= QUAD.reserve_j


def test_it_fills_up_until_two_flights_have_measured_the_pack(tmp_path):
    trial = Trial(cycle_along(NETWORK, "p0 s2 p0 s3 p0 s1 p0", replace(QUAD, capacity_known=False)), tmp_path)
    trial.run()
    assert part_charged(trial) == [False, False, True]


def test_it_fills_up_after_the_pack_may_have_been_changed(tmp_path):
    trial = trial_of(tmp_path)
    trial.when(trial.resting, lambda: trial.after(30, lambda: trial.swap_pack(0.4)))
    trial.run()
    assert part_charged(trial) == [False, False, True]


def test_a_cold_pack_that_takes_its_charge_slowly_at_a_high_voltage_does_not_leave_short(tmp_path):
    def chill():
        trial.pack.sag_v *= 3
        trial.vehicle.charger.power_w /= 3

    trial = Trial(cycle_along(NETWORK, "p0 s2 p0 s1 p0 s3 p0", QUAD), tmp_path)
    trial.when(trial.resting, chill)
    verdict = trial.run()
    assert verdict.result.failure is None and verdict.lowest_charge_j >= QUAD.reserve_j


def test_a_part_charge_that_proves_too_small_under_load_turns_back_soon_after_take_off(tmp_path):
    trial = Trial(cycle_along(NETWORK, "p0 s2 p0 s1 p0 s3 p0", QUAD), tmp_path)
    trial.pack.flatness = 0.3
    trial.when(lambda: len(trial.flights) == 2, lambda: trial.pack.swap(0.45))
    verdict = trial.run()
    turns = [event for event in trial.events("replan") if event["airborne"]]
    assert part_charged(trial)[1] and turns[0]["x_m"] < 700
    assert verdict.result.failure is None and verdict.lowest_charge_j >= 0.9 * QUAD.reserve_j


def test_it_fills_up_when_the_cells_are_a_guess(tmp_path):
    trial = trial_of(tmp_path, replace(QUAD, cells=None))
    trial.run()
    assert not any(part_charged(trial))


def test_a_part_charged_sortie_that_needs_more_still_lands_on_a_station(tmp_path):
    trial = trial_of(tmp_path)
    trial.when(lambda: len(trial.flights) == 4, lambda: setattr(trial.pilot.airframe, "consumption", 1.3))
    verdict = trial.run(Policy(2))
    assert part_charged(trial)[3]
    assert (verdict.crashed, verdict.stranded) == (None, False)
    assert verdict.lowest_charge_j >= 0.9 * QUAD.reserve_j


@pytest.mark.parametrize("monitor", list(MonitorKind))
def test_no_monitors_failsafe_is_set_off_by_a_part_charge(tmp_path, monitor):
    trial = Trial(cycle_along(NETWORK, "p0 s1 p0 s2 p0 s3 p0", replace(QUAD, pad_power_w=2_000)), tmp_path, monitor)
    assert trial.run(Policy(2)).result.failure is None


def test_a_count_that_cannot_be_reset_means_filling_up(tmp_path):
    trial = Trial(cycle_along(NETWORK, "p0 s1 p0 s2 p0 s3 p0", QUAD), tmp_path, MonitorKind.PX4_COUNT)
    trial.run()
    assert not part_charged(trial)[1]
