from dataclasses import replace

import numpy as np
import pytest

from planner.checker.cycle import check, find_faults
from planner.checker.paths import path_faults
from planner.costs.legs import LegModel
from planner.errors import UnsafeCycleError
from planner.model.conditions import Conditions, Wind
from planner.model.cycle import Situation
from planner.model.paths import Paths
from tests.fields import cycle_along, field
from tests.outdoors import box, circle, land, ridge, zones

NETWORK = field([(1000, 0), (1000, 900)], pads=[(0, 900)])
SOUND = cycle_along(NETWORK, "p0 s1 s2 p1 p0")


def with_first(**changes):
    return replace(SOUND, sorties=(replace(SOUND.sorties[0], **changes), *SOUND.sorties[1:]))


def with_waypoint(**changes):
    (first, *others), *later = SOUND.sorties[0].waypoints
    return with_first(waypoints=((first._replace(**changes), *others), *later))


def test_a_sound_cycle_has_no_faults():
    assert find_faults(SOUND) == []


def test_a_sortie_that_was_built_without_waypoints_is_checked_along_the_routers():
    assert find_faults(with_first(waypoints=())) == []
    assert "states energy_j" in find_faults(with_first(waypoints=(), energy_j=1.0))[0]


def test_a_hop_that_is_flown_twice_has_one_set_of_waypoints():
    cycle = cycle_along(NETWORK, "p0 p1 p0 p1 s1 s2 p0")
    higher = tuple(point._replace(altitude_m=40.0) for point in cycle.sorties[2].waypoints[0])
    sorties = (*cycle.sorties[:2], replace(cycle.sorties[2], waypoints=(higher,)), cycle.sorties[3])
    assert find_faults(replace(cycle, sorties=sorties)) == [
        "sortie 3: the leg from p0 to p1 has other waypoints than in an earlier sortie"
    ]


@pytest.mark.parametrize(
    ("cycle", "words"),
    [
        (cycle_along(NETWORK, "p0 s1 p0"), "sensor s2 is never charged"),
        (cycle_along(NETWORK, "p0 s1 s2 s1 p0"), "sensor s1 is charged 2 times"),
        (cycle_along(NETWORK, "p0 s1 s2 p1"), "ends at p1, not at the base p0"),
        (with_first(end="p0"), "sortie 2 starts from p1, but the vehicle is at p0"),
        (with_first(end="s1"), "uses s1 as a station"),
        (with_first(sensors=("s1", "s9")), "charges s9"),
        (with_waypoint(x_m=5.0), "sortie 1: the leg from p0 to s1 has waypoints that do not lead from the one to"),
        (with_waypoint(altitude_m=float("nan")), "has waypoints that do not lead"),
        (with_waypoint(altitude_m=12.0), "the leg from p0 to s1 clears the ground by 12.0 m instead of 30 m"),
        (with_waypoint(altitude_m=3000.0), "sortie 1 needs"),
        (replace(SOUND, conditions=Conditions(Wind(15, 0, 2))), "the wind may reach 17 m/s"),
        (replace(SOUND, unreachable=("s7",)), "s7 is listed as unreachable, and the network has no such sensor"),
        (with_first(energy_j=1.0), "sortie 1 states energy_j = 1.0"),
        (with_first(time_s=float("nan")), "sortie 1 states time_s = nan"),
        (replace(SOUND, delay_s=5.0), "states delay_s = 5.0"),
        (replace(SOUND, lower_bound_s=1e6), "is above the delay"),
        (
            cycle_along(field([(4400, 0)]), "p0 s1 p0", "paper"),
            "needs 78,822 J of energy and the battery allows 78,000",
        ),
        (cycle_along(field([(4300, 0)]), "p0 s1 p0", "paper", Conditions(Wind(0, 0, 1))), "the battery allows 78,000"),
        (
            cycle_along(
                NETWORK,
                "p0 s1 s2 p1 p0",
                situation=Situation(x_m=0, y_m=0, energy_j=9e5, station="p0", closed=frozenset({"p1"})),
            ),
            "lands on p1, which is closed",
        ),
    ],
)
def test_a_fault_is_named(cycle, words):
    with pytest.raises(UnsafeCycleError, match=words):
        check(cycle)


@pytest.mark.parametrize(
    ("conditions", "words"),
    [
        (Conditions(zones=zones(box(500, -9, 500.1, 9, "wire"))), "enters the no-fly zone wire"),
        (Conditions(zones=zones(circle(500, 60, 50, "mast"))), "passes 10.0 m from the border of mast"),
        (Conditions(terrain=land(ridge)), "clears the ground by -49.6 m instead of 30 m"),
    ],
)
def test_a_router_that_flew_straight_would_be_caught(conditions, words, monkeypatch):
    assert find_faults(cycle_along(field([(1000, 0)]), "p0 s1 p0", conditions=conditions)) == []
    routed = LegModel.paths
    monkeypatch.setattr(LegModel, "paths", lambda model, a, b: routed(model.over_open_ground(), a, b))
    cycle = cycle_along(field([(1000, 0)]), "p0 s1 p0", conditions=conditions)
    assert find_faults(cycle)[0].startswith(f"sortie 1: the leg from p0 to s1 {words}")


def faults_of(points, from_the_air=False, **conditions):
    paths = Paths(np.array([len(points)]), np.array(points, float).reshape(-1, 3))
    return [fault for _, fault in path_faults(paths, Conditions(**conditions), 30, from_the_air=from_the_air)]


def test_a_leg_wholly_inside_a_zone_or_outside_the_flying_area_is_a_fault():
    these = zones(box(-500, -500, 500, 500), box(900, 0, 999, 99, "farm", inclusion=True))
    assert faults_of([(0, 0, 30), (9, 0, 30)], zones=these) == [
        "enters the no-fly zone box",
        "leaves the flying area farm",
    ]


def test_only_an_airborne_start_may_begin_in_a_zone_and_only_to_leave_it():
    these, leaving = zones(box(0, -50, 100, 50)), [(10, 0, 30), (-20, 0, 30)]
    assert faults_of(leaving, True, zones=these) == []
    assert faults_of([leaving[0], (4, 0, 35), leaving[1]], True, zones=these) == []
    assert faults_of([leaving[0], (90, 0, 30), leaving[1]], True, zones=these) != []
    assert faults_of(leaving, zones=these) != []
    assert faults_of([*leaving, (200, 0, 30)], True, zones=these) != []
    assert faults_of([(-5, 0, 30), (200, 0, 30)], True, zones=these) != []


def test_a_leg_that_only_clips_the_corner_of_a_high_cell_is_a_fault():
    spike = land(lambda x, y: 50.0 * ((x == 0) & (y == 0)))
    assert faults_of([(-100, 159.9, 40), (159.9, -100, 40)], terrain=spike) == [
        "clears the ground by -10.0 m instead of 30 m"
    ]


@pytest.mark.parametrize(
    ("points", "fault"),
    [
        ([(0, 0, 30), (900, 0, 121)], "flies 121.0 m above the ground, and the ceiling is 120 m"),
        ([(0, 0, 30), (2200, 0, 30)], "crosses ground that the terrain data does not cover"),
        ([], "has no allowed path"),
    ],
)
def test_a_fault_over_terrain_is_named(points, fault):
    assert faults_of(points, terrain=land(lambda x, y: 0, 120)) == [fault]
