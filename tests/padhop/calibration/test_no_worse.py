from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from padhop.calibration import calibrate, fit
from padhop.calibration.draft import Draft
from padhop.calibration.judge import energy_errors, time_errors
from padhop.calibration.legs import Track, legs_of
from padhop.calibration.margin import margin_for
from padhop.logs.flights import flights_of
from padhop.logs.read import read_log
from planner.formats.profile import load_vehicle
from planner.model.conditions import Wind
from planner.model.power import MeasuredPower
from tests import logbook
from tests.csv_logs import csv_log
from tests.logbook import Logbook

GIVEN = replace(load_vehicle("field-quad"), hover_height_m=10)


@pytest.fixture(scope="module")
def logs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("logs")
    return [csv_log(folder / f"{far_m}.csv", Logbook().sortie((far_m, 0), (50, 80)).rows) for far_m in (100, 400)]


@pytest.fixture(scope="module")
def true(logs):
    return calibrate(logs, GIVEN).vehicle


def legs_in(logs):
    flights = [flight for log in logs for run in read_log(log) for flight in flights_of(run, str(log), 1e6)]
    return [leg for flight in flights for leg in legs_of(Track(flight, Wind(0, 0)))]


def assert_no_worse(result, given, logs):
    legs = legs_in(logs)
    for errors in (time_errors, energy_errors):
        after, before = (np.abs(errors(Draft(vehicle, legs))) for vehicle in (result.vehicle, given))
        assert after.mean() <= before.mean() and after.max() <= before.max()


def spoil(monkeypatch, step, **values):
    """A step of the fit goes wrong, as it might on a log that fools it."""
    sound = getattr(fit, step)

    def spoilt(draft, *more):
        sound(draft, *more)
        draft.fit(**values)

    monkeypatch.setattr(fit, step, spoilt)


def test_times_that_fit_worse_are_kept_and_named(logs, true, monkeypatch):
    spoil(monkeypatch, "fit_motion", settle_s=20)
    given = replace(true, power=GIVEN.power)
    result = calibrate(logs, given)
    assert_no_worse(result, given, logs)
    assert (result.vehicle.settle_s, "settle_s" in result.fitted) == (true.settle_s, False)
    assert result.kept["settle_s"] == "the profile that the fit began with predicts these logs better"
    assert any("settle_s" in notice and "are kept" in notice for notice in result.notices)
    assert result.vehicle.power.hover_w == approx(logbook.HOVER_W, rel=0.02)


def test_energies_that_fit_worse_are_kept_and_a_higher_measured_power_is_pointed_out(logs, true, monkeypatch):
    spoil(monkeypatch, "fit_takeoff_and_landing", climb_w=3_000)
    result = calibrate(logs, true)
    assert_no_worse(result, true, logs)
    assert (result.vehicle.power, result.vehicle.climb_w) == (true.power, true.climb_w)
    assert {"curve", "climb_w"} <= result.kept.keys()
    assert any("for a climb, and the logs show 3,000 W" in notice for notice in result.notices)


def test_a_profile_that_no_fit_improves_comes_back_as_it_was(logs, true, monkeypatch):
    spoil(monkeypatch, "fit_takeoff_and_landing", climb_w=3_000, settle_s=20)
    assert calibrate(logs, true).vehicle == true


def test_the_margin_gives_way_to_a_profile_that_is_closer_than_it(logs, tmp_path):
    rows = [row._replace(power_w=row.power_w * 0.997) for row in Logbook().sortie((100, 0), (50, 80)).rows]
    given = calibrate([csv_log(tmp_path / "cheaper.csv", rows)], GIVEN).vehicle
    result = calibrate(logs[:1], given)
    assert_no_worse(result, given, logs[:1])
    assert "curve" in result.fitted
    assert any("the margin was cut" in notice for notice in result.notices)


def test_a_wrong_profile_that_matches_a_total_by_luck_does_not_survive(logs, true):
    wrong = replace(true, power=MeasuredPower(true.power.hover_w, ((8, 400),)))
    (short,) = energy_errors(Draft(wrong, legs := legs_in(logs[:1])))
    flown_j = sum(leg.energy_j for leg in legs)
    lucky = replace(wrong, landing_j=wrong.landing_j + flown_j * (1.001 - 1 / (1 + short)))
    result = calibrate(logs[:1], lucky)
    assert_no_worse(result, lucky, logs[:1])
    assert result.vehicle.power.at(8) == approx(logbook.level_w(8), rel=0.02)


def test_a_noisy_fit_is_adjusted_before_it_gives_way_to_powers_that_the_logs_contradict(logs, true, monkeypatch):
    # Cheap climbs and dear descents cancel, since every flight has as much of one as of the other.
    lucky = replace(true, climb_w=true.climb_w - 200, descent_w=true.descent_w + 100)
    sound = fit.fit_takeoff_and_landing

    def gusty(draft):
        sound(draft)
        if "curve" in draft.fitted:
            power = draft.vehicle.power
            curve = tuple((speed_mps, 1.06 * power_w) for speed_mps, power_w in power.curve)
            draft.vehicle = replace(draft.vehicle, power=replace(power, curve=curve))

    monkeypatch.setattr(fit, "fit_takeoff_and_landing", gusty)
    result = calibrate(logs, lucky)
    assert_no_worse(result, lucky, logs)
    assert result.vehicle.climb_w == approx(logbook.CLIMB_W, rel=0.03)
    assert any("adjusted to the flights' totals" in notice for notice in result.notices)


@pytest.mark.parametrize(
    ("overruns", "margin"),
    [
        ([-0.02], 0.005),
        ([-0.02, 0.02], 0.025),
        ([-0.02, 0.0, 0.01, 0.02, 0.04], 0.015),
        ([-0.02, 0.0, 0.01, 0.02, 0.155], 0.105),
    ],
)
def test_the_margin_covers_most_flights_and_leaves_none_far_short(overruns, margin):
    assert margin_for(overruns) == approx(margin)
