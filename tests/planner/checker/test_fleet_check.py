from dataclasses import replace

import pytest

from planner import Conditions, LatLon, Situation, UnsafeCycleError, check_fleet, plan
from planner.checker.fleet import separations_m
from planner.model.fleet import TERRITORY, Fleet, share_of, within
from planner.model.network import Kind
from planner.model.schedule import Schedule
from tests.fields import field
from tests.fleets import PAPER
from tests.outdoors import box, circle

FIELD = field([(200, 0), (800, 0), (900, 0)], pads=[(1_000, 0), (300, 0)])


def drone(names, west, east, south=-100, north=100):
    conditions = within(Conditions(), box(west, south, east, north, TERRITORY, inclusion=True))
    return plan(share_of(FIELD, names.split(), names.split()[0]), PAPER, conditions, iterations=0)


def fleet_of(*plans):
    return Fleet(network=FIELD, vehicle=PAPER, plans=plans)


def with_sites(cycle, *sites):
    return replace(cycle, network=replace(cycle.network, sites=(*cycle.network.sites, *sites)))


def as_a_schedule(cycle):
    return Schedule(
        network=cycle.network, vehicle=PAPER, conditions=cycle.conditions, cycles=(cycle,), waits_s=(0,), headroom=1
    )


WEST, EAST = drone("p0 s1", -100, 475), drone("p1 s2 s3", 525, 1_100)


def test_fifty_metres_pass_and_a_station_may_go_unused():
    check_fleet(fleet_of(WEST, EAST))
    assert separations_m(fleet_of(WEST, EAST)) == {(1, 2): pytest.approx(50)}


@pytest.mark.parametrize(
    ("plans", "words"),
    [
        ((WEST, drone("p1 s2 s3", 524, 1_100)), "drones 1 and 2 are only 49.0 m apart"),
        ((WEST, drone("p1 s2 s3", 400, 1_100)), "drones 1 and 2 overlap"),
        ((WEST, drone("p1 s2 s3", -900, 2_000, -900, 900)), "drones 1 and 2 overlap"),
        ((drone("p0 s1", -900, 2_000, -900, 900), EAST), "drones 1 and 2 overlap"),
        ((WEST, drone("p1 s2", 525, 1_100)), "sensor s3 has no drone"),
        ((drone("p0 s1 s2", -100, 850), EAST), "sensor s2 belongs to drones 1 and 2"),
        ((drone("p0 p1 s1", -100, 1_100), EAST), "pad p1 belongs to drones 1 and 2"),
        ((replace(WEST, conditions=Conditions()), EAST), "drone 1 has no territory"),
        ((replace(WEST, network=replace(WEST.network, origin=LatLon(1, 1))), EAST), "another origin"),
        ((replace(WEST, network=field([(210, 0)])), EAST), "sensor s1 differs"),
        ((replace(WEST, conditions=EAST.conditions), EAST), "drone 1: "),
        ((WEST, as_a_schedule(EAST)), "drone 2: no sensor has a drain"),
        (
            (replace(WEST, situation=Situation(x_m=0, y_m=0, energy_j=0, station="p0")), EAST),
            "only the rest of a cycle",
        ),
        (
            (with_sites(WEST, replace(FIELD.by_id["p2"], id="p9")), EAST),
            "has a pad p9, which the fleet's network lacks",
        ),
        (
            (with_sites(WEST, replace(FIELD.by_id["s2"], kind=Kind.PAD)), EAST),
            "has a pad s2, which the fleet's network",
        ),
    ],
)
def test_each_fault_is_named(plans, words):
    with pytest.raises(UnsafeCycleError, match=words):
        check_fleet(fleet_of(*plans))


def test_round_territories_are_measured_from_border_to_border():
    west, east = (
        replace(cycle, conditions=within(Conditions(), circle(x_m, 0, 300, TERRITORY, inclusion=True)))
        for cycle, x_m in ((WEST, 100), (EAST, 740))
    )
    assert separations_m(fleet_of(west, east)) == {(1, 2): pytest.approx(40)}
