import math
from dataclasses import replace

import pytest

from mavlink_export.autopilots import AUTOPILOTS
from mavlink_export.codec import enum_name, mav
from mavlink_export.missions.items import MissionItem
from mavlink_export.missions.missions import sortie_mission, sortie_missions, whole_cycle_missions
from planner.errors import InfeasibleError, InputError, UnsafeCycleError
from planner.formats.profile import load_vehicle
from planner.model.cycle import Situation
from planner.model.geodesy import LatLon
from tests.fields import CANBERRA, cycle_along, field

ARDUPILOT, PX4 = AUTOPILOTS["ardupilot"], AUTOPILOTS["px4"]
QUAD = replace(load_vehicle("field-quad"), cruise_height_m=30, hover_height_m=5, hover_s=2, speed_mps=10)
FLAT = field([(300, 0), (600, 200)], [(800, 0)])
HILLS = field([(300, 0, 140), (600, 200, 60)], [(800, 0, 120)], base=(0, 0, 100))
WALK = "p0 s1 p1 s2 p0"

both = pytest.mark.parametrize("autopilot", [ARDUPILOT, PX4], ids=list(AUTOPILOTS))


def first_mission(autopilot, network=FLAT, **changes):
    return sortie_mission(cycle_along(network, WALK, replace(QUAD, **changes)), autopilot, 0)


def name_of(item):
    return enum_name("MAV_CMD", item.command).removeprefix("NAV_").removeprefix("DO_")


def named(mission, name):
    return [item for item in mission.items if name_of(item) == name]


def metres(item):
    x_m, y_m = CANBERRA.offset_m(LatLon(*item.coordinates))
    return round(x_m, 1), round(y_m, 1), item.z


def heights(items):
    return [item.z for item in items if item.frame == mav.MAV_FRAME_GLOBAL_RELATIVE_ALT]


def test_an_ardupilot_sortie_is_home_take_off_speed_a_stop_and_charge_and_a_landing():
    assert [
        (name_of(item), metres(item) if item.has_position else item.params[:2])
        for item in first_mission(ARDUPILOT).items
    ] == [
        ("WAYPOINT", (0, 0, 0)),
        ("TAKEOFF", (0, 0, 30)),
        ("CHANGE_SPEED", (1, 10)),
        ("SET_RELAY", (0, 0)),
        ("WAYPOINT", (300, 0, 30)),
        ("WAYPOINT", (300, 0, 5)),
        ("SET_RELAY", (0, 1)),
        ("LOITER_TIME", (300, 0, 5)),
        ("SET_RELAY", (0, 0)),
        ("WAYPOINT", (300, 0, 30)),
        ("WAYPOINT", (800, 0, 30)),
        ("LAND", (800, 0, 0)),
    ]


def test_a_px4_sortie_has_no_home_switches_an_actuator_and_marks_its_approach():
    assert " ".join(map(name_of, first_mission(PX4).items)) == (
        "TAKEOFF CHANGE_SPEED SET_ACTUATOR WAYPOINT WAYPOINT SET_ACTUATOR LOITER_TIME SET_ACTUATOR WAYPOINT "
        "LAND_START WAYPOINT LAND"
    )


@both
@pytest.mark.parametrize("hover_height_m", [5, 30])
def test_the_vehicle_stops_at_the_hover_point_before_the_charger_comes_on(autopilot, hover_height_m):
    items = first_mission(autopilot, hover_height_m=hover_height_m).items
    at = next(at for at, item in enumerate(items) if name_of(item) == "LOITER_TIME")
    assert (name_of(items[at - 2]), items[at - 2].params[0]) == ("WAYPOINT", 1)
    assert metres(items[at - 2]) == metres(items[at]) == (300, 0, hover_height_m)


def test_ardupilot_gets_no_nan_and_px4_gets_it_for_yaw():
    assert not any(math.isnan(value) for item in first_mission(ARDUPILOT).items for value in item.params)
    assert all(math.isnan(item.params[3]) for item in first_mission(PX4).items if item.has_position)


def test_the_chargers_output_comes_from_the_profile():
    relay = named(first_mission(ARDUPILOT, channel=3), "SET_RELAY")
    servo = named(first_mission(ARDUPILOT, output="servo", channel=9, on_us=1_900, off_us=1_100), "SET_SERVO")
    actuator = named(first_mission(PX4, px4_actuator=2), "SET_ACTUATOR")
    assert [item.params[:2] for item in relay] == [(2, 0), (2, 1), (2, 0)]
    assert [item.params[:2] for item in servo] == [(9, 1_100), (9, 1_900), (9, 1_100)]
    assert [str(item.params) for item in actuator] == [f"(nan, {value}, nan, nan)" for value in (-1.0, 1.0, -1.0)]
    assert {item.frame for item in relay + servo + actuator} == {mav.MAV_FRAME_MISSION}


@both
@pytest.mark.parametrize(
    ("hover_s", "capacity_j", "held_s"), [(2, None, 2), (2.1, None, 3), (0.2, None, 1), (2, 100, 7)]
)
def test_a_hover_is_rounded_up_to_whole_seconds(autopilot, hover_s, capacity_j, held_s):
    sites = tuple(replace(site, capacity_j=capacity_j) if site.id == "s1" else site for site in FLAT.sites)
    mission = first_mission(autopilot, replace(FLAT, sites=sites), hover_s=hover_s, sensor_capacity_j=30)
    assert named(mission, "LOITER_TIME")[0].params[0] == held_s


@pytest.mark.parametrize(("wanted", "flag"), [(False, 0), (True, 1)])
def test_precision_landing_is_optional(wanted, flag):
    assert named(first_mission(PX4, precision_landing=wanted), "LAND")[0].params[1] == flag


@both
def test_heights_count_from_the_station_of_each_take_off(autopilot):
    first, second = sortie_missions(cycle_along(HILLS, WALK, QUAD), autopilot)
    # Each leg clears the higher of its two ends by 30 m, and each hover is 5 m above its sensor.
    assert heights(first.items) == [70, 70, 45, 45, 70, 70, 20]
    assert heights(second.items) == [30, 30, -55, -55, 10, 10, -10, -20]
    assert [(mission.home.z, mission.home.frame) for mission in (first, second)] == [(100, 0), (120, 0)]


def test_heights_in_a_whole_cycle_count_from_the_first_take_off():
    (mission,) = whole_cycle_missions(cycle_along(HILLS, WALK, QUAD), ARDUPILOT)
    assert heights(mission.items) == [70, 70, 45, 45, 70, 70, 20, 50, 50, -35, -35, 30, 30, 0]


def test_a_hover_at_the_height_of_home_is_not_written_as_zero():
    network = field([(300, 0, 95), (600, 200, 100)], [(800, 0, 100)], base=(0, 0, 100))
    assert named(first_mission(ARDUPILOT, network), "LOITER_TIME")[0].z == 0.02


@both
def test_a_rest_that_starts_in_the_air_has_no_take_off_and_counts_from_its_home(autopilot):
    now = Situation(x_m=700, y_m=100, altitude_m=150, home="p1", energy_j=700_000, done=frozenset({"s1"}))
    mission = sortie_mission(cycle_along(HILLS, "air s2 p0", QUAD, situation=now), autopilot, 0)
    assert named(mission, "TAKEOFF") == []
    assert mission.items[autopilot.first_item + 1].params == pytest.approx(
        autopilot.charger(QUAD, False).params, nan_ok=True
    )
    assert metres(mission.items[autopilot.first_item + 2]) == (700, 100, 30)
    assert heights(mission.items)[-6:] == [-55, -55, 10, 10, -10, -20]


def test_a_rest_in_the_air_among_hills_asks_for_its_home():
    now = Situation(x_m=700, y_m=100, altitude_m=150, energy_j=700_000, done=frozenset({"s1"}))
    with pytest.raises(InputError, match="--home"):
        sortie_missions(cycle_along(HILLS, "air s2 p0", QUAD, situation=now), ARDUPILOT)


def test_rally_points_are_at_cruise_height_for_ardupilot_and_on_the_ground_for_px4():
    assert sorted(map(metres, first_mission(ARDUPILOT, HILLS).rally)) == [(0, 0, 30), (800, 0, 50)]
    assert sorted(map(metres, first_mission(PX4, HILLS).rally)) == [(0, 0, 0), (800, 0, 20)]
    assert {(item.command, item.frame) for item in first_mission(PX4).rally} == {(mav.MAV_CMD_NAV_RALLY_POINT, 3)}


def test_the_rally_points_that_fit_the_board_include_every_station_that_is_nearest_on_the_way():
    crowd = [(-50 - 10 * number, 0) for number in range(15)]
    network = field([(2_000, 0)], [*crowd, (2_000, 900)])
    rally = sortie_mission(cycle_along(network, "p0 s1 p0", QUAD), ARDUPILOT, 0).rally
    assert len(rally) == 10
    assert [metres(item)[:2] for item in rally[:2]] == [(0, 0), (2_000, 900)]


def test_more_stations_on_the_way_than_rally_points_is_a_warning(caplog):
    network = field([(1_300, 0)], [(100 * number, 10) for number in range(1, 13)])
    sortie_missions(cycle_along(network, "p0 s1 p0", QUAD), ARDUPILOT)
    assert "passes 13 stations and ArduPilot holds 10 rally points" in caplog.text


def test_a_closed_station_is_no_rally_point():
    now = Situation(x_m=0, y_m=0, station="p0", energy_j=1, closed=frozenset({"p1"}))
    mission = sortie_mission(cycle_along(FLAT, "p0 s1 s2 p0", QUAD, situation=now), PX4, 0)
    assert [metres(item) for item in mission.rally] == [(0, 0, 0)]


def test_a_whole_cycle_waits_out_each_recharge_between_landing_and_take_off():
    cycle = cycle_along(FLAT, WALK, QUAD)
    (mission,) = whole_cycle_missions(cycle, ARDUPILOT)
    assert [name_of(item) for item in mission.items[11:14]] == ["LAND", "DELAY", "TAKEOFF"]
    assert mission.items[12].params[0] == math.ceil(QUAD.recharge_s(cycle.sorties[0].energy_j))
    assert name_of(mission.items[-1]) == "LAND"


@pytest.mark.parametrize(
    ("most_items", "sizes"), [(30, [30]), (29, [24, 7]), (23, [12, 19]), (18, [12, 12, 7]), (12, [12, 12, 7])]
)
def test_a_whole_cycle_is_split_at_landings_to_fit_the_board(most_items, sizes):
    parts = whole_cycle_missions(cycle_along(HILLS, "p0 s1 p1 s2 p1 p0", QUAD), ARDUPILOT, most_items)
    assert [len(part.items) for part in parts] == sizes
    assert [index for part in parts for index in part.sorties] == [0, 1, 2]
    assert {(name_of(part.items[1]), name_of(part.items[-1])) for part in parts} == {("TAKEOFF", "LAND")}
    assert [part.home.z for part in parts] == [100, 120, 120][: len(parts)]


def test_a_sortie_too_long_for_the_board_cannot_be_split():
    with pytest.raises(InfeasibleError, match="sortie 1 alone needs 12 items, and the board holds 11"):
        whole_cycle_missions(cycle_along(FLAT, WALK, QUAD), ARDUPILOT, 11)


@both
def test_a_cycle_that_fails_the_checker_gives_no_mission(autopilot):
    cycle = cycle_along(FLAT, WALK, QUAD)
    with pytest.raises(UnsafeCycleError):
        sortie_mission(replace(cycle, sorties=cycle.sorties[:1]), autopilot, 0)


def test_coordinates_are_rounded_and_not_cut():
    item = MissionItem.at(mav.MAV_CMD_NAV_WAYPOINT, LatLon(-35.36326219, 149.16523749))
    assert (item.x, item.y) == (-353_632_622, 1_491_652_375)


def test_latitude_and_longitude_0_is_never_written_since_ardupilot_reads_it_as_here():
    assert MissionItem.at(mav.MAV_CMD_NAV_LAND, LatLon(0, 0)).coordinates == (1e-7, 0)
