"""How far legs keep from the ground, from zones, and from the floors of zones overhead."""

from dataclasses import replace

import numpy as np
import pytest

from planner import Conditions, Situation, Terrain
from planner.checker.arithmetic import Stop
from planner.checker.cycle import find_faults
from planner.checker.paths import floor_faults, heights_along_m, path_faults
from planner.checker.stops import stops_of
from planner.model.paths import Paths
from planner.model.zones import Floor, Reference
from tests.fields import cycle_along, field
from tests.outdoors import box, land, zones

SLOPE = land(lambda x, y: x / 10, half_m=1200)
HILL = field([(1000, 0, 100)], base=(0, 0, 0))
ZONE = box(0, -50, 100, 50)


def paths_of(*legs):
    return Paths(np.array([len(leg) for leg in legs]), np.array([p for leg in legs for p in leg], float).reshape(-1, 3))


def zone_faults(points, *areas, margin_m=15, **options):
    """Of one leg at a height of 30 m."""
    conditions = Conditions(zones=zones(*areas, margin_m=margin_m))
    return [fault for _, fault in path_faults(paths_of([(*p, 30) for p in points]), conditions, 30, **options)]


def with_legs(cycle, *waypoints):
    return replace(cycle, sorties=(replace(cycle.sorties[0], waypoints=waypoints), *cycle.sorties[1:]))


def lowered(cruise, by_m):
    return tuple(point._replace(altitude_m=point.altitude_m - by_m) for point in cruise)


def test_without_terrain_a_leg_must_clear_its_higher_end_on_the_way_up_and_on_the_way_down():
    cycle = cycle_along(HILL, "p0 s1 p0")
    assert find_faults(cycle) == []
    assert find_faults(with_legs(cycle, *(lowered(cruise, 0.1) for cruise in cycle.sorties[0].waypoints))) == [
        "sortie 1: the leg from p0 to s1 clears the ground by 29.9 m instead of 30 m",
        "sortie 1: the leg from s1 to p0 clears the ground by 29.9 m instead of 30 m",
    ]


def test_a_leg_without_waypoints_does_not_excuse_the_next():
    cycle = cycle_along(field([(1000, 0)]), "p0 s1 p0")
    assert find_faults(with_legs(cycle, (), lowered(cycle.sorties[0].waypoints[1], 10))) == [
        "sortie 1: the leg from s1 to p0 clears the ground by 20.0 m instead of 30 m"
    ]


def test_a_leg_for_which_the_router_finds_no_way_is_a_fault():
    cycle = replace(
        cycle_along(field([(1000, 0)]), "p0 s1 p0"), conditions=Conditions(zones=zones(box(900, -9, 1100, 9)))
    )
    assert find_faults(with_legs(cycle))[0] == "sortie 1: the leg from p0 to s1 has no allowed path"


def test_a_leg_may_keep_exactly_the_margin_and_the_closest_pass_is_named():
    assert zone_faults([(0, 65), (100, 65)], ZONE) == []
    assert zone_faults([(0, 64), (50, 64), (100, 50.5)], ZONE) == [
        "passes 0.5 m from the border of box; the margin is 15 m"
    ]


def test_without_a_margin_a_leg_may_pass_close_to_a_zone_but_not_cross_it():
    assert zone_faults([(0, 50.5), (100, 50.5)], ZONE, margin_m=0) == []
    assert zone_faults([(-100, 0), (200, 0)], ZONE, margin_m=0) == ["enters the no-fly zone box"]


def test_a_leg_from_the_ground_may_not_begin_in_a_zone():
    assert zone_faults([(10, 0), (-20, 0)], ZONE) == ["enters the no-fly zone box"]


@pytest.mark.parametrize(
    ("points", "allowed"),
    [
        pytest.param([(10, 0), (-20, 0)], True, id="out of the zone"),
        pytest.param([(10, 30), (0, 40), (-30, 70)], True, id="out of the zone, aslant and in two segments"),
        pytest.param([(0, 0), (-20, 0)], True, id="from its very border"),
        pytest.param([(-0.5, 0), (-20, 0)], True, id="out of the margin"),
        pytest.param([(-0.5, 0), (200, 0)], False, id="from the margin through the zone"),
        pytest.param([(10, 0), (-10, 0)], False, id="only as far as the margin"),
        pytest.param([(10, 30), (10, 40), (-30, 70)], False, id="with a bend"),
        pytest.param([(-100, 55), (200, 55)], False, id="from outside through the margin"),
    ],
)
def test_an_airborne_vehicle_may_leave_a_zone_only_in_one_straight_line(points, allowed):
    assert (zone_faults(points, ZONE, box(5000, 0, 5100, 100, "far"), from_the_air=True) == []) == allowed


def test_the_way_out_is_for_the_first_leg_even_if_that_has_no_waypoints():
    paths = paths_of([], [(10, 0, 30), (-20, 0, 30)])
    assert list(path_faults(paths, Conditions(zones=zones(ZONE)), 30, from_the_air=True)) == [
        (0, "has no allowed path"),
        (1, "enters the no-fly zone box"),
    ]


def test_a_vehicle_that_finds_itself_in_a_zone_is_given_its_way_out():
    now, conditions = Situation(x_m=510, y_m=0, energy_j=9e5), Conditions(zones=zones(box(500, -50, 600, 50)))
    assert find_faults(cycle_along(field([(100, 0)]), "air s1 p0", conditions=conditions, situation=now)) == []


def overhead(floor_m, reference=Reference.GROUND):
    return zones(replace(box(-2000, -50, 2000, 50), floor=floor_m and Floor(floor_m, reference)))


@pytest.mark.parametrize("order", [1, -1], ids=["climbing", "descending"])
@pytest.mark.parametrize(
    ("reference", "terrain", "top_m"),
    [(Reference.SEA, None, 160), (Reference.GROUND, None, 140), (Reference.GROUND, land(lambda x, y: 100), 60)],
    ids=["above the sea", "above the lowest site, at 20 m", "above terrain at 100 m"],
)
def test_the_highest_point_of_a_leg_must_be_ten_metres_under_a_floor(order, reference, terrain, top_m):
    def faults(floor_m):
        paths = paths_of([(0, 0, 130), (100, 0, 160)][::order])
        return list(floor_faults(paths, Conditions(terrain=terrain, overhead=overhead(floor_m, reference)), 20))

    assert faults(top_m + 10) == []
    assert faults(top_m + 9.9) == [(0, "is not 10 m below the floor of the zone box")]


@pytest.mark.parametrize(("y_m", "count"), [(64, 1), (65, 0)])
def test_a_zone_overhead_that_has_no_floor_reaches_the_ground_with_its_margin(y_m, count):
    paths = paths_of([(0, 300, 30), (100, y_m, 30)])
    assert len(list(floor_faults(paths, Conditions(overhead=overhead(None)), 0))) == count


def test_a_floor_is_measured_from_the_lowest_site_but_does_not_deny_an_airborne_vehicle_its_way_down():
    network, low = HILL, Conditions(overhead=overhead(139))
    assert "is not 10 m below the floor" in find_faults(replace(cycle_along(network, "p0 s1 p0"), conditions=low))[0]
    rest = cycle_along(network, "p0 s1 p0", situation=Situation(x_m=0, y_m=0, energy_j=9e5, station="p0"))
    assert "is not 10 m below the floor" in find_faults(replace(rest, conditions=low))[0]
    rest = cycle_along(network, "air s1 p0", situation=Situation(x_m=500, y_m=0, energy_j=9e5))
    assert find_faults(replace(rest, conditions=low)) == []


@pytest.mark.parametrize(
    ("altitudes_m", "faults"),
    [
        ((130, 220, 130), []),
        ((140, 140, 129), ["clears the ground by 29.0 m instead of 30 m"]),
        ((129, 140, 140), ["clears the ground by 29.0 m instead of 30 m"]),
        ((140, 140, 221), ["flies 121.0 m above the ground, and the ceiling is 120 m"]),
        ((221, 140, 140), ["flies 121.0 m above the ground, and the ceiling is 120 m"]),
    ],
)
def test_each_point_of_a_leg_must_lie_between_the_cruise_height_and_the_ceiling(altitudes_m, faults):
    paths = paths_of([(100 * at, 0, altitude_m) for at, altitude_m in enumerate(altitudes_m)])
    assert [fault for _, fault in path_faults(paths, Conditions(terrain=land(lambda x, y: 100, 120)), 30)] == faults


@pytest.mark.parametrize(("columns_per_m", "rows_per_m"), [(1, 1), (2, 0.4), (0.4, 2), (0.05, 0.05)])
def test_the_bounds_on_a_segments_height_allow_for_every_cell_that_it_crosses(columns_per_m, rows_per_m):
    random = np.random.default_rng(0)
    grid_m = random.integers(0, 50, (30, 90))
    terrain = Terrain(grid_m, grid_m, (45, columns_per_m, 0, 0, 0, 0), (15, 0, rows_per_m, 0, 0, 0))
    # Each is a few cells long, and climbs or descends steeply.
    starts, ends = random.uniform((-3, -3, 60), (3, 3, 160), (2, 300, 3)) / (columns_per_m, rows_per_m, 1)
    x_m, y_m, altitudes_m = np.linspace(starts, ends, 100).T
    column, row = np.array(terrain.place(x_m, y_m), int)
    corners_m = [grid_m[row + north, column + east] for north in (0, 1) for east in (0, 1)]
    lowest_m, highest_m = heights_along_m(terrain, starts, ends)
    assert (lowest_m <= (altitudes_m - corners_m).min(axis=(0, 2)) + 1e-9).all()
    assert (highest_m >= (altitudes_m - corners_m).max(axis=(0, 2)) - 1e-9).all()


def test_each_segment_is_measured_against_its_own_ground():
    starts, ends = np.array([[[5, 5, 50], [905, 5, 140]], [[25, 5, 50], [925, 5, 140]]], float)
    assert np.array(heights_along_m(SLOPE, starts, ends)).tolist() == [[47, 47], [50, 50]]


@pytest.mark.parametrize("end", [(-1300, 0), (1300, 0), (0, -1300), (0, 1300)])
def test_beyond_any_edge_of_the_terrain_the_height_is_unknown(end):
    assert np.isnan(heights_along_m(SLOPE, np.array([[0, 0, 500.0]]), np.array([[*end, 500.0]]))).all()


def test_a_site_has_its_own_elevation_or_else_the_terrains():
    cycle = cycle_along(field([(1000, 0)], base=(0, 0, 2)), "p0 s1 p0", conditions=Conditions(terrain=SLOPE))
    assert stops_of(cycle) == {"p0": Stop(0, 0, 2, 2, True), "s1": pytest.approx(Stop(1000, 0, 100, 105, False))}


@pytest.mark.parametrize(
    ("x_m", "altitude_m", "terrain", "ground_m", "flies_at_m"),
    [
        pytest.param(600, 200, SLOPE, 60, 200, id="from the terrain"),
        pytest.param(100, None, None, 10, 40, id="that of the nearest site, a station"),
        pytest.param(900, None, None, 80, 110, id="that of the nearest site, a sensor"),
        pytest.param(900, 90, None, 80, 90, id="the same for a vehicle that is low"),
        pytest.param(900, 200, None, 170, 200, id="a high vehicle may be over a hill"),
    ],
)
def test_the_ground_under_an_airborne_vehicle(x_m, altitude_m, terrain, ground_m, flies_at_m):
    cycle = cycle_along(field([(1000, 0, 80)], base=(0, 0, 10)), "p0 s1 p0")
    now = Situation(x_m=x_m, y_m=0, energy_j=9e5, altitude_m=altitude_m)
    stops = stops_of(replace(cycle, situation=now, conditions=Conditions(terrain=terrain)))
    assert stops[None] == pytest.approx(Stop(x_m, 0, ground_m, flies_at_m, False))
