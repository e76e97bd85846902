import json

import numpy as np
import pytest
import shapely

from mavlink_export.codec import mav
from mavlink_export.missions.fence import fence_items, plan_fence
from mavlink_export.missions.return_paths import return_warnings
from planner.costs.problem import problem_of
from planner.formats.zones import read_zones
from planner.model.conditions import Conditions
from planner.model.cycle import Situation
from planner.model.zones import Zone
from tests.fields import CANBERRA, cycle_along, field
from tests.outdoors import box, circle, land, ridge, star, zones


def around(*areas, **options):
    walk = "air s1 p0" if options else "p0 s1 p0"
    return cycle_along(field([(1000, 0)]), walk, conditions=Conditions(zones=zones(*areas)), **options)


def polygons(items):
    """Each polygon's command and shape."""
    while items:
        ring, items = items[: int(items[0].params[0])], items[int(items[0].params[0]) :]
        points = np.column_stack(CANBERRA.project(*np.array([item.coordinates for item in ring]).T))
        yield ring[0].command, shapely.Polygon(points)


def flown(cycle, index):
    problem = problem_of(cycle)
    return shapely.LineString(problem.paths(*problem.legs_of([cycle.sorties[index]])[1:]).points[:, :2])


def test_without_zones_there_is_no_fence_and_no_warning():
    cycle = cycle_along(field([(1000, 0)]), "p0 s1 p0")
    assert (fence_items(cycle, 0, 64), return_warnings(cycle)) == ([], [])
    assert plan_fence(cycle) == {"version": 2, "circles": [], "polygons": []}


def test_zones_that_fit_go_as_they_are():
    items = fence_items(around(box(400, -50, 600, 50), circle(0, 0, 3000, inclusion=True)), 0, 64)
    ((command, shape),) = polygons(items[:4])
    assert command == mav.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_EXCLUSION
    assert shapely.box(400, -50, 600, 50).buffer(0.05).covers(shape)
    assert shape.covers(shapely.box(400, -50, 600, 50))
    assert [(item.command, item.params[0], item.coordinates) for item in items[4:]] == [
        (mav.MAV_CMD_NAV_FENCE_CIRCLE_INCLUSION, 2999.98, (-35.36, 149.16))
    ]


@pytest.mark.parametrize(("seed", "count", "corners"), [(0, 2, 90), (1, 9, 14), (2, 24, 7)])
def test_too_many_corners_give_outlines_that_enclose_the_zones_and_keep_off_the_path(seed, count, corners, caplog):
    random, areas = np.random.default_rng(seed), []
    for number in range(count):
        areas.append(star(random, 500 + 700 * (number % 6), 700 * (number // 6), 300, corners, f"z{number}."))
    network = field([(4600, 30)])
    cycle = cycle_along(network, "p0 s1 p0", conditions=Conditions(zones=zones(*areas)))
    items, path = fence_items(cycle, 0, 64), flown(cycle, 0)
    shapes = [shape for _, shape in polygons(items)]
    assert 60 < len(items) <= 64
    assert all(shape.is_valid and shape.distance(path) > 11 for shape in shapes)
    real = {zone.name: shapely.Polygon(zone.rings[0]) for zone in areas}
    fenced = {name for name in real if any(shape.covers(real[name]) for shape in shapes)}
    assert len(fenced) >= min(count, 14)
    assert all(real[name].distance(path) > 700 and name in caplog.text for name in real.keys() - fenced)


def test_each_sortie_gets_the_zones_nearest_to_it():
    these = zones(box(400, 50, 500, 99), box(-500, 50, -400, 99))
    cycle = cycle_along(field([(1000, 0), (-1000, 0)]), "p0 s1 p0 s2 p0", conditions=Conditions(zones=these))
    centres_m = [shape.centroid.x for index in (0, 1) for _, shape in polygons(fence_items(cycle, index, 5))]
    assert centres_m == pytest.approx([450, -450], abs=1)
    assert len(fence_items(cycle, None, 64)) == 8


def test_a_coarser_inclusion_lies_within_the_real_one():
    farm = Zone("farm", star(np.random.default_rng(0), 500, 0, 1500, 100).rings, inclusion=True)
    ((command, shape),) = polygons(fence_items(cycle := around(farm), 0, 20))
    assert command == mav.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_INCLUSION
    assert shapely.Polygon(farm.rings[0]).covers(shape)
    assert shape.buffer(-11).covers(flown(cycle, 0))


def test_a_flight_within_a_zones_hole_is_fenced_into_that_hole():
    ring = Zone("ring", (box(-900, -900, 1900, 900).rings[0], box(-99, -99, 1099, 99).rings[0]))
    ((command, shape),) = polygons(fence_items(around(ring), 0, 64))
    assert command == mav.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_INCLUSION
    assert shape.bounds == pytest.approx((-99, -99, 1099, 99), abs=0.05)


def test_the_zone_that_a_vehicle_starts_in_is_left_out_and_named(caplog):
    cycle = around(box(400, 50, 600, 200, "pond"), situation=Situation(x_m=500, y_m=70, energy_j=9e5))
    assert fence_items(cycle, 0, 64) == []
    assert "pond" in caplog.text


def test_a_plans_fence_reads_back_as_the_same_zones(tmp_path):
    cycle = around(box(400, -50, 600, 50), circle(200, 300, 70))
    (tmp_path / "f.plan").write_text(json.dumps({"geoFence": plan_fence(cycle)}))
    points = np.tile(np.random.default_rng(0).uniform(0, 700, (50, 2)), 2)
    again = read_zones([tmp_path / "f.plan"], cycle.network, cycle.vehicle)
    assert again.clearances_m(points) == pytest.approx(cycle.conditions.zones.clearances_m(points), abs=0.05)


def test_a_straight_return_across_a_zone_is_warned_of():
    (warning,) = return_warnings(around(box(400, -50, 600, 50, "pond"), box(400, 500, 600, 600, "aside")))
    assert warning.endswith("may cross pond (sortie 1)")


@pytest.mark.parametrize(("sensor", "warned"), [((1000, 0), True), ((-1000, 0), False)])
def test_a_level_return_into_a_ridge_is_warned_of(sensor, warned):
    cycle = cycle_along(field([sensor]), "p0 s1 p0", conditions=Conditions(terrain=land(ridge)))
    assert ["may fly into terrain (sortie 1)" in warning for warning in return_warnings(cycle)] == [True] * warned
