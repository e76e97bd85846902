import pytest

from planner.checker.cycle import find_faults
from planner.costs.problem import Problem
from planner.formats.profile import load_vehicle
from planner.map_shapes import coverage_ring
from planner.model.conditions import Conditions, Wind
from tests.fields import cycle_along, field


def test_the_papers_coverage_is_a_circle_of_4354_m():
    ring = coverage_ring(Problem(field([(1, 1)]), load_vehicle("paper")))
    assert (ring**2).sum(axis=1) ** 0.5 == pytest.approx(4_354, abs=1)


@pytest.mark.parametrize("corner", [0, 17, 30])
def test_in_a_wind_a_sensor_can_be_charged_just_within_the_coverage_and_not_beyond(corner):
    windy = Conditions(wind=Wind(6, 270, 1))
    edge = coverage_ring(Problem(field([(1, 1)]), load_vehicle("field-quad"), windy))[corner]
    assert not find_faults(cycle_along(field([edge * 0.999]), "p0 s1 p0", conditions=windy))
    assert find_faults(cycle_along(field([edge * 1.001]), "p0 s1 p0", conditions=windy))
