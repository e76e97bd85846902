from dataclasses import replace

import numpy as np
import pytest

from planner import Conditions, UnsafeCycleError, check, load_cycle, load_vehicle, place, plan, save_cycle
from planner.costs.airspace import narrowed
from planner.costs.problem import problem_of
from planner.model.zones import Floor
from tests.fields import field
from tests.outdoors import circle, land, ridge, zones

QUAD = load_vehicle("field-quad")
BARE, SURVEYED = field([(1000, 0)]), field([(1000, 0, 600)], base=(0, 0, 500))


def under(height_m, reference, terrain=None):
    return Conditions(zones=zones(replace(circle(500, 0, 200), floor=Floor(height_m, reference))), terrain=terrain)


@pytest.mark.parametrize(
    ("network", "terrain", "reference", "least_m"),
    [
        (BARE, None, "ground", 60),
        (BARE, None, "sea", 9_060),
        (SURVEYED, None, "ground", 160),
        (SURVEYED, None, "sea", 660),
        (SURVEYED, None, "ellipsoid", 770),
        (SURVEYED, None, "pressure", 1_424),
        (BARE, land(ridge), "ground", 140),
        (BARE, land(ridge, ceiling_m=100), "ground", 130),
        (BARE, land(ridge), "sea", 240),
    ],
)
def test_a_zone_holds_unless_its_floor_is_clearly_above_every_flight(network, terrain, reference, least_m):
    held, passed = (
        plan(network, QUAD, under(height_m, reference, terrain), iterations=5) for height_m in (least_m - 2, least_m)
    )
    assert (held.conditions.overhead, passed.conditions.zones) == (None, None)
    assert held.distance_m > 2_100 > passed.distance_m


def test_a_zone_overhead_holds_again_for_a_vehicle_that_flies_higher():
    conditions = narrowed(under(100, "ground"), BARE, QUAD)
    assert plan(BARE, replace(QUAD, cruise_height_m=90), conditions, iterations=5).distance_m > 2_100


def test_a_zone_overhead_is_stored_and_the_checker_holds_the_legs_below_it(tmp_path):
    cycle = plan(BARE, QUAD, under(100, "ground"), iterations=5)
    save_cycle(cycle, tmp_path / "cycle.json")
    assert load_cycle(tmp_path / "cycle.json").conditions == cycle.conditions
    with pytest.raises(UnsafeCycleError, match="not 10 m below the floor of the zone circle"):
        check(replace(cycle, conditions=Conditions(overhead=under(35, "ground").zones)))


def test_among_thousands_of_zones_the_vehicle_is_kept_where_they_were_counted(caplog):
    grid = np.arange(-19_500, 20_000, 1_000)
    everywhere = zones(*(circle(float(x), float(y), 100, f"{x},{y}") for x in grid for y in grid))
    network = field([(3000, 1000), (-2000, 2000)])
    cycle = place(network, QUAD, Conditions(zones=everywhere), trade=0).cycle
    problem = problem_of(cycle)
    _, starts, ends = problem.paths(*problem.legs_of(cycle.sorties)[1:]).segments()
    assert everywhere.clearances_m(np.hstack([starts[:, :2], ends[:, :2]])).min() >= 15
    x_m, y_m = np.meshgrid(grid, grid)
    assert not cycle.conditions.zones.allows(x_m, y_m).any()
    assert "1,600 zones are in the vehicle's range" in caplog.text
