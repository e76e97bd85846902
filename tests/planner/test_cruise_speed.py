from dataclasses import replace

import pytest

from planner.cruise_speed import best_cruise_speed
from planner.errors import InfeasibleError
from planner.formats.profile import load_vehicle
from planner.model.conditions import Conditions, Wind
from planner.model.power import MeasuredPower
from tests.fields import cycle_along, field

QUAD = load_vehicle("field-quad")
NEAR = field([(3000, 0)])
STEEP = replace(QUAD, power=MeasuredPower(400, ((6, 380), (10, 450), (14, 900))), speed_mps=14)


@pytest.mark.parametrize("wind", [None, Wind(4, 90)])
@pytest.mark.parametrize("pad_power_w", [50, 500, 50_000])
def test_no_other_speed_gives_a_shorter_cycle(wind, pad_power_w):
    vehicle, conditions = replace(QUAD, pad_power_w=pad_power_w), Conditions(wind)
    delays_s = [cycle_along(NEAR, "p0 s1 p0", replace(vehicle, speed_mps=v), conditions).delay_s for v in range(6, 18)]
    best = best_cruise_speed(NEAR, vehicle, conditions)
    assert cycle_along(NEAR, "p0 s1 p0", best, conditions).delay_s <= min(delays_s) * 1.002
    assert replace(best, speed_mps=10) == vehicle


def test_with_a_slow_pad_the_economical_speed_beats_the_fastest():
    assert best_cruise_speed(NEAR, replace(STEEP, pad_power_w=100)).speed_mps == 10


def test_it_stays_slow_enough_to_reach_every_sensor():
    vehicle = replace(STEEP, pad_power_w=1e6)
    assert best_cruise_speed(NEAR, vehicle).speed_mps == 14
    best = best_cruise_speed(field([(6500, 0)]), vehicle)
    assert 10 < best.speed_mps < 14
    assert cycle_along(field([(6500, 0)]), "p0 s1 p0", best).margin_j(0) >= 0


def test_it_asks_for_no_airspeed_beyond_the_measured_curve():
    vehicle = replace(QUAD, power=MeasuredPower(400, ((6, 400), (13, 400))), speed_mps=8)
    assert best_cruise_speed(NEAR, vehicle).speed_mps == 13
    assert best_cruise_speed(NEAR, vehicle, Conditions(Wind(2, 0, 1))).speed_mps == 10
    assert best_cruise_speed(NEAR, replace(vehicle, measured_to_mps=9)).speed_mps == 9


def test_a_profile_with_one_measured_speed_keeps_it_and_says_so(caplog):
    assert best_cruise_speed(NEAR, load_vehicle("paper")).speed_mps == 20
    assert "no power figures for another speed" in caplog.text


def test_a_sensor_out_of_reach_at_every_speed_is_named():
    with pytest.raises(InfeasibleError, match="sensor s1 is 30,000 m"):
        best_cruise_speed(field([(30_000, 0)]), QUAD)
