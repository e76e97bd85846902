from dataclasses import replace

import pytest
from pytest import approx

from padhop.calibration import calibrate
from planner.formats.profile import load_vehicle, save_vehicle
from tests import logbook
from tests.fields import cycle_along, field
from tests.logbook import Logbook

# Both chargers bring a sensor 30 W, and so draw 50 W.
BY_TIME = replace(load_vehicle("field-quad"), hover_height_m=10, sensor_capacity_j=3_000, hover_s=100, efficiency=0.6)
BY_WATTS = replace(BY_TIME, hover_s=None, power_w=30)
SENSORS = [(200, 0), (260, 180)]


def flown(drawn_w):
    """A sortie with a 100 s wait at each sensor, in which the charger draws so much."""
    book = Logbook()
    for sensor in SENSORS:
        book.rise_to(30).through(sensor).hover(3).rise_to(10).hover(3)
        book.waits_s.append(100)
        book.glide((0, 0, 0), 100, logbook.HOVER_W + drawn_w).waits_s.append(0)
    return book.rise_to(30).through((0, 0)).hover(3).rise_to(0).hover(2).stand(5)


@pytest.mark.parametrize("given", [BY_TIME, BY_WATTS], ids=["hover_s", "power_w"])
def test_a_plan_with_the_fitted_profile_counts_the_charger_once(given, tmp_path):
    book = flown(50)
    save_vehicle(calibrate([book.dataflash(tmp_path / "flight.bin")], given).vehicle, tmp_path / "fit.toml")
    vehicle = load_vehicle(tmp_path / "fit.toml")
    assert (vehicle.power_w, vehicle.hover_s) == (given.power_w, given.hover_s)
    (planned,) = cycle_along(field(SENSORS), "p0 s1 s2 p0", vehicle).sorties
    assert planned.energy_j == approx(book.used_j, rel=0.015)


@pytest.mark.parametrize(("drawn_w", "left_in_w"), [(0, 0), (20, 0), (50, 0), (80, 30)])
def test_the_hover_loses_what_the_charger_drew_and_no_more_than_it_can(drawn_w, left_in_w, tmp_path):
    result = calibrate([flown(drawn_w).dataflash(tmp_path / "flight.bin")], BY_WATTS)
    assert result.vehicle.power.hover_w / (1 + result.margin) == approx(logbook.HOVER_W + left_in_w, abs=5)
