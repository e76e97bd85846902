from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import shapely

from mavlink_export.autopilots import autopilot_named
from mavlink_export.codec import mav
from mavlink_export.missions.fence import fence_items
from mavlink_export.missions.missions import sortie_missions
from planner import (
    Conditions,
    InfeasibleError,
    InputError,
    LatLon,
    Situation,
    Wind,
    generate,
    load_vehicle,
    plan,
    plan_fleet,
    replan,
    replan_fleet,
    schedule_fleet,
    tolerance_of,
)
from planner.fleet.figures import fleet_warnings
from tests.fields import CANBERRA, field
from tests.fleets import PAPER, ROW, row_fleet, shape_of, track_of
from tests.outdoors import box, circle, land, zones

QUAD = load_vehicle("field-quad")


@pytest.fixture(scope="module", params=[(1, 2), (2, 3), (3, 4)])
def fleet(request):
    seed, drones = request.param
    network = generate(60, 14_000, PAPER, seed=seed, count=7, origin=CANBERRA)
    return plan_fleet(network, PAPER, drones, iterations=8_000)


def test_territories_lie_apart_and_hold_their_own_tracks(fleet):
    shapes = [shape_of(cycle) for cycle in fleet.plans]
    assert min(a.distance(b) for a, b in combinations(shapes, 2)) >= 50
    assert all(shape.buffer(-14.9).contains(track_of(cycle)) for shape, cycle in zip(shapes, fleet.plans, strict=True))


def test_every_site_has_one_drone_and_each_begins_and_ends_at_home(fleet):
    assert sorted(site.id for cycle in fleet.plans for site in cycle.network.sites) == sorted(fleet.network.by_id)
    assert sorted(site.id for cycle in fleet.plans for site in cycle.sensors) == sorted(
        site.id for site in fleet.network.sensors
    )
    assert [(cycle.sorties[0].start, cycle.sorties[-1].end) for cycle in fleet.plans] == [(h, h) for h in fleet.homes]
    assert "p0" in fleet.homes


def test_from_anywhere_the_straight_return_to_the_nearest_station_stays_within(fleet):
    for cycle in fleet.plans:
        shape = shape_of(cycle)
        points = np.random.default_rng(0).uniform(shape.bounds[:2], shape.bounds[2:], (1_500, 2))
        homes = [
            (point, min(cycle.network.stations, key=lambda site, at=point: site.distance_m(*at)))
            for point in points[shapely.contains_xy(shape.buffer(-15), points)]
        ]
        assert shape.buffer(1).contains(shapely.MultiLineString([[at, (site.x_m, site.y_m)] for at, site in homes]))


def test_a_return_that_could_cut_a_corner_flies_above_the_neighbour_and_at_a_height_of_its_own(fleet):
    crossings = [
        (a.vehicle, b.vehicle)
        for a in fleet.plans
        for b in fleet.plans
        if a is not b and len(a.network.stations) > 1 and shape_of(a).convex_hull.distance(shape_of(b)) < 50
    ]
    assert crossings
    for own, other in crossings:
        assert own.return_height_m >= other.cruise_height_m + 15
        assert abs(own.return_height_m - other.return_height_m) >= 15


def test_the_fence_is_the_territory_and_the_rally_points_are_its_stations(fleet):
    for cycle in fleet.plans:
        fence = fence_items(cycle, 0, 64)
        assert {item.command for item in fence} == {mav.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_INCLUSION}
        drawn = shapely.Polygon([CANBERRA.offset_m(LatLon(*item.coordinates)) for item in fence])
        assert shape_of(cycle).buffer(0.1).contains(drawn) and drawn.contains(track_of(cycle))
        for mission in sortie_missions(cycle, autopilot_named("ardupilot")):
            for item in mission.rally:
                assert (
                    min(
                        site.distance_m(*CANBERRA.offset_m(LatLon(*item.coordinates)))
                        for site in cycle.network.stations
                    )
                    < 0.1
                )
                assert item.z == cycle.vehicle.return_height_m


def test_a_diversion_keeps_to_the_territory(fleet):
    cycle = max(fleet.plans, key=lambda each: len(each.network.stations))
    for sensor in cycle.sensors[::4]:
        now = Situation(
            x_m=sensor.x_m, y_m=sensor.y_m, energy_j=PAPER.battery_j, closed=frozenset([cycle.network.stations[1].id])
        )
        assert shape_of(cycle).contains(track_of(replan(cycle, now)))


def test_an_even_field_is_halved():
    assert [len(cycle.sensors) for cycle in row_fleet().plans] == [12, 12]
    assert row_fleet().delay_s < 0.55 * plan(ROW, PAPER, iterations=3_000).delay_s


def test_the_same_seed_and_iterations_give_the_same_fleet_with_any_number_of_threads():
    assert plan_fleet(ROW, PAPER, 2, iterations=3_000, workers=1) == row_fleet()


def test_sensors_that_are_too_close_for_a_border_go_to_one_drone():
    network = field([(100, 200), (1_480, 0), (1_520, 0), (2_900, 200)], pads=[(3_000, 0)])
    owners = [{site.id for site in cycle.sensors} for cycle in plan_fleet(network, PAPER, 2, iterations=100).plans]
    assert any({"s2", "s3"} <= own for own in owners)


def test_islands_that_no_hop_links_get_a_drone_each():
    network = field([(500, 0), (30_500, 0)], pads=[(30_000, 0)])
    assert plan_fleet(network, PAPER, 2, iterations=100).homes == ("p0", "p1")
    with pytest.raises(InfeasibleError, match="it takes 2 drones"):
        plan_fleet(network, PAPER, 1, iterations=100)


def test_zones_terrain_and_wind_hold_within_each_territory():
    network = field([(x, y) for x in (-1_500, -700, 700, 1_500) for y in (-600, 600)], [(1_100, 0)], (-1_100, 0))
    no_fly = zones(circle(-900, 300, 100), box(800, -400, 1_000, -250))
    fleet = plan_fleet(network, QUAD, 2, Conditions(Wind(3, 90), 1, land(lambda x, y: x / 50), no_fly), iterations=200)
    for cycle in fleet.plans:
        assert (cycle.conditions.wind, cycle.conditions.zones.areas[:2]) == (Wind(3, 90), no_fly.areas)
        assert track_of(cycle).distance(shapely.Point(-900, 300)) >= 115


def test_a_split_keeps_the_wind_that_the_pads_were_placed_for():
    # p1 could take the middle sensors off the base's hands, but only in still air.
    sensors = [(x, y) for x in range(-3_000, 3_001, 1_000) for y in range(-3_000, 3_001, 1_000) if x or y]
    network = field([*sensors, (8_500, 0)], pads=[(8_000, 0)])

    def least_wind_mps(conditions):
        fleet = plan_fleet(network, QUAD, 2, conditions, iterations=4_000)
        return min(tolerance_of(cycle.network, QUAD, cycle.conditions).wind_mps for cycle in fleet.plans)

    assert least_wind_mps(Conditions(Wind(0, 0))) < 4 <= least_wind_mps(None)


def test_where_the_ground_leaves_no_height_to_return_at_that_is_said():
    fleet = plan_fleet(generate(60, 14_000, PAPER, seed=1, count=7), PAPER, 2, iterations=2_000)
    assert not [text for text in fleet_warnings(fleet) if "heights" in text]
    hilly = replace(
        fleet.network, sites=tuple(replace(site, elevation_m=site.x_m / 100) for site in fleet.network.sites)
    )
    fleet = plan_fleet(hilly, replace(PAPER, battery_j=2 * PAPER.battery_j), 2, iterations=2_000)
    assert max(cycle.vehicle.return_height_m for cycle in fleet.plans) <= 120
    assert [text for text in fleet_warnings(fleet) if "heights do not keep" in text]


@pytest.mark.parametrize(
    ("network", "drones", "words"),
    [
        (ROW, 5, "5 drones are too many.*usable stations is 4; give --drones 4"),
        (field([(500, 0), (900, 0)], pads=[(60, 0)]), 2, "usable stations is 1"),
        (field([(500, 0)], pads=[(900, 0)]), 2, "sensors is 1"),
        (field([(x, 0) for x in range(50, 1_000, 50)], pads=[(1_000, 0)]), 2, "a strip 85 m wide"),
        (field([(9_000, 0), (0, 100)], pads=[(900, 0)]), 2, "cannot reach 1 of the 2 sensors"),
    ],
)
def test_a_field_that_cannot_be_split_is_refused_with_the_reason(network, drones, words):
    with pytest.raises(InfeasibleError, match=words):
        plan_fleet(network, PAPER, drones, iterations=100)


@pytest.mark.parametrize(
    ("homes", "words"), [(["s1"], "not stations"), (["p1", "p1"], "apart"), (["p0", "p1", "p2"], "homes")]
)
def test_wrong_homes_are_refused(homes, words):
    with pytest.raises(InputError, match=words):
        plan_fleet(ROW, PAPER, 2, homes=homes, iterations=100)


def test_after_a_loss_the_others_keep_their_homes_and_share_the_whole_field():
    before = row_fleet(3)
    after = replan_fleet(before, [1], iterations=2_000)
    assert after.homes == before.homes[1:] and after.vehicle == PAPER
    assert sum(len(cycle.sensors) for cycle in after.plans) == 24
    assert all(len(cycle.conditions.zones.areas) == 1 for cycle in after.plans)
    for lost, words in (([4], "no drone 4"), ([1, 2, 3], "no drone would be left")):
        with pytest.raises(InputError, match=words):
            replan_fleet(before, lost)


def test_a_schedules_territories_are_smaller_where_the_sensors_are_hungry():
    sites = (
        replace(site, drain_w=8e-4 if site.x_m < 1_500 else 1e-4) if site.id[0] == "s" else site for site in ROW.sites
    )
    fleet = schedule_fleet(replace(ROW, sites=tuple(sites)), PAPER, 2, iterations=4_000)
    hungry, modest = fleet.plans
    assert len(hungry.network.sensors) < 10 and len(hungry.network.sensors) + len(modest.network.sensors) == 24
    assert all(shape_of(each).contains(track_of(cycle)) for each in fleet.plans for cycle in each.cycles)
    assert min(each.headroom for each in fleet.plans) >= 1.2499
