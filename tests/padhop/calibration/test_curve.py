from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from padhop.calibration import calibrate
from padhop.calibration.curve import Observation, extrapolated, smoothed
from planner.formats.profile import load_vehicle
from planner.model.power import MeasuredPower
from tests import logbook
from tests.csv_logs import csv_log
from tests.logbook import Logbook

FLAT = MeasuredPower(500, ((17, 500),))
DRAGGY = load_vehicle("sitl-ardupilot").power
GIVEN = replace(load_vehicle("field-quad"), hover_height_m=10)


def carried_on(truth, last_mps, given=FLAT):
    speeds_mps = (last_mps / 2, last_mps)
    measured = MeasuredPower(truth.hover_w, tuple((speed, float(truth.at(speed))) for speed in speeds_mps))
    return replace(measured, curve=measured.curve + extrapolated(measured, given, 17))


@pytest.mark.parametrize("last_mps", [4, 7.5, 10, 12.4])
def test_a_draggy_airframe_is_never_priced_below_its_true_power_nor_far_above(last_mps):
    speeds_mps = np.linspace(last_mps, 14.7, 20)
    ratios = carried_on(DRAGGY, last_mps).at(speeds_mps) / DRAGGY.at(speeds_mps)
    assert 0.999 <= ratios.min() <= ratios.max() < 1.1


def test_a_flat_curve_does_not_shoot_up():
    assert 500 < carried_on(FLAT, 8).at(12) < 600


def test_a_curve_that_already_rises_steeply_goes_on_rising():
    truth = MeasuredPower(500, tuple((speed, 500 + 0.3 * speed**3) for speed in (4, 8, 12)))
    assert carried_on(truth, 8).at(12) == approx(truth.at(12), rel=0.03)


def test_a_steeper_rise_in_the_given_profile_is_followed():
    steep = MeasuredPower(250, ((8, 250), (12, 400)))
    assert carried_on(FLAT, 8, given=steep).at(12) == approx(800)


def test_a_gusty_reading_gives_way_to_its_neighbours_and_a_steady_one_stays():
    def middle_w(error_w):
        return smoothed([Observation(0, 4, 500, 1), Observation(0, 6, 560, error_w), Observation(0, 8, 500, 1)])[6]

    assert (middle_w(1), middle_w(50)) == approx((560, 500), abs=5)


def test_one_dear_flight_makes_no_hump_at_its_speed():
    hovers = [Observation(0, 0, 500, 1), Observation(1, 0, 520, 1)]
    curve = smoothed([*hovers, Observation(0, 4, 500, 1), Observation(1, 6, 520, 1)])
    assert curve[6] == approx(curve[4], abs=1)


def test_the_profile_reaches_the_top_airspeed_and_says_which_points_are_extrapolated(tmp_path, monkeypatch):
    monkeypatch.setattr(logbook, "level_w", lambda _: logbook.HOVER_W)
    result = calibrate([csv_log(tmp_path / "log", Logbook().sortie((200, 0)).rows)], GIVEN)
    assert [speed_mps for speed_mps, _ in result.vehicle.power.curve] == [8, 10, 12, 14, 16, 17]
    assert "The curve is measured up to 8 m/s, and extrapolated at 10, 12, 14, 16, 17 m/s." in result.summary()
    assert any("measured up to 8 m/s" in notice for notice in result.notices)


def test_legs_too_short_to_cruise_still_give_a_point(tmp_path):
    rows = Logbook().sortie((115, 0), (60, 100), speed_mps=12).rows
    result = calibrate([csv_log(tmp_path / "log", rows)], GIVEN)
    assert result.vehicle.measured_to_mps == approx(12, abs=0.3)
    assert result.vehicle.power.at(12) == approx(logbook.level_w(12), rel=0.03)
