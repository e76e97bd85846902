"""The rest of a cycle is refused for giving up only where a flight with half a percent to spare proves it wrong."""

from dataclasses import replace

import pytest

from planner import Conditions, Situation, Wind, load_vehicle
from planner.checker.cycle import find_faults
from planner.model.zones import Zone
from tests.fields import cycle_along, field
from tests.outdoors import box, zones

# It covers about 18 km, and spends a minute over a sensor.
QUAD = replace(load_vehicle("field-quad"), charge_curve=None, hover_s=60)
S1_FROM_P0 = "sensor s1 is left out as unreachable, but a sortie from p0 can charge it"


def faults_of(network, walk, vehicle=QUAD, conditions=None):
    start = network.by_id.get(walk.split()[0])
    now = Situation(x_m=start.x_m if start else 100, y_m=0, energy_j=vehicle.battery_j, station=start and start.id)
    return find_faults(cycle_along(network, walk, vehicle, conditions, now))


@pytest.mark.parametrize("elevation_m", [0, 300, -300])
@pytest.mark.parametrize(("share", "faults"), [(0.994, [S1_FROM_P0]), (0.996, [])])
def test_a_sensor_may_be_left_out_if_it_is_a_close_call_for_the_battery_or_for_the_time(share, faults, elevation_m):
    network = field([(3000, 0, elevation_m)], base=(0, 0, 0))
    (sortie,) = cycle_along(network, "p0 s1 p0", QUAD).sorties
    assert faults_of(network, "p0", replace(QUAD, battery_j=sortie.worst_energy_j / share / 0.8)) == faults
    assert faults_of(network, "p0", replace(QUAD, max_sortie_minutes=sortie.time_s / share / 60)) == faults


def test_an_airborne_vehicle_may_not_drop_a_sensor_that_it_could_charge_after_landing():
    assert faults_of(field([(1000, 0)]), "air p0") == [S1_FROM_P0]
    assert faults_of(field([(30_000, 0)]), "air p0") == []


def test_the_base_is_sought_from_where_the_rest_ends():
    network = field([(1000, 0)], pads=[(2000, 0), (3000, 0)])
    assert faults_of(network, "p2 s1 p1") == ["the cycle ends on p1, though the base p0 is in reach from there"]


@pytest.mark.parametrize("from_deg", [90, 270])
def test_a_base_that_only_a_tailwind_joins_is_not_in_reach(from_deg):
    network = field([(15_100, 0)], pads=[(15_000, 0)])
    assert faults_of(network, "p1 s1 p1") != []
    assert faults_of(network, "p1 s1 p1", conditions=Conditions(Wind(7, from_deg))) == []


def test_a_sensor_may_not_be_left_behind_by_a_hop_that_cannot_be_flown_back():
    network = field([(100, 0)], pads=[(15_000, 0)])
    assert faults_of(network, "p0 p1", conditions=Conditions(Wind(7, 270))) == [S1_FROM_P0]


def test_a_sensor_is_tried_from_the_stations_nearest_to_it():
    network = field([(41_000, 0)], pads=[(10_000, 0), (20_000, 0), (30_000, 0), (40_000, 0)])
    assert faults_of(network, "p0") == ["sensor s1 is left out as unreachable, but a sortie from p4 can charge it"]


@pytest.mark.parametrize(("shut_in", "count"), [(2, 1), (3, 0)])
def test_the_search_for_the_base_gives_up_after_three_nearer_stations_that_are_walled_in(shut_in, count):
    others = [(5000, 500 * number) for number in range(1, shut_in + 1)]
    wall = Zone("wall", (*box(4800, 300, 5200, 1700).rings, *box(4900, 400, 5100, 1600).rings))
    network = field([(5100, 0)], pads=[(5000, 0), *others])
    assert len(faults_of(network, "p1 s1 p1", conditions=Conditions(zones=zones(wall)))) == count
