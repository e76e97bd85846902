"""A visit has an amount: sensors of a real size, and a profile that states its charger's watts."""

import json
import random
from collections import Counter
from dataclasses import replace

import pytest

from mavlink_export.autopilots import autopilot_named
from mavlink_export.codec import mav
from mavlink_export.missions.missions import sortie_missions
from planner import (
    Conditions,
    InfeasibleError,
    InputError,
    Situation,
    UnsafeCycleError,
    Wind,
    check,
    load_cycle,
    load_vehicle,
    place,
    plan,
    plan_fleet,
    read_network,
    replan,
    save_cycle,
    save_vehicle,
    tolerance_of,
    write_network,
)
from planner.checker.cycle import find_faults
from tests.fields import field, sized

WHOLE = replace(load_vehicle("field-quad"), hover_s=2_667, sensor_capacity_j=40_000)
QUAD = replace(WHOLE, power_w=15, hover_s=None)
CAMERA = sized(field([(300, 0)]), 130_000)


def brought_j(cycle):
    total = Counter()
    for sortie in cycle.sorties:
        for name, charge_j in zip(sortie.sensors, sortie.charges_j, strict=True):
            total[name] += charge_j
    return total


@pytest.fixture(scope="module")
def camera():
    return plan(CAMERA, QUAD, iterations=100)


def test_a_camera_takes_several_sorties_that_add_up_to_its_capacity(camera):
    # 130 kJ at 15 W are 8,667 s at 495 W, or 4.3 MJ. A sortie has 760 kJ, less about 70 kJ for the way.
    assert camera.landings == 7
    assert brought_j(camera) == {"s1": pytest.approx(130_000)}
    assert [site.id for site in camera.sensors] == ["s1"]


@pytest.mark.parametrize("refuse", [plan, place])
def test_without_the_chargers_watts_the_refusal_names_the_key(refuse):
    with pytest.raises(InfeasibleError, match=r"charger\.power_w"):
        refuse(CAMERA, WHOLE)


def test_the_papers_schemes_keep_to_one_visit():
    with pytest.raises(InfeasibleError, match="--scheme best"):
        plan(CAMERA, QUAD, scheme="snbc")


def test_three_sensors_of_six_tenths_of_a_sortie_share_two_sorties():
    network = sized(field([(300, 0), (300, 30), (300, 60)]), 12_500)
    # Along a charge curve, three light sorties would be quicker than two full ones.
    assert plan(network, replace(WHOLE, charge_curve=None), iterations=2_000).landings == 3
    assert plan(network, replace(QUAD, charge_curve=None), iterations=2_000).landings == 2


@pytest.mark.parametrize(
    ("vehicle", "charge_w", "time_s"), [(QUAD, None, 200), (QUAD, 5, 600), (QUAD, 50, 200), (WHOLE, 5, 600)]
)
def test_a_site_may_take_fewer_watts_than_the_charger_gives(vehicle, charge_w, time_s):
    cycle = plan(sized(field([(300, 0)]), 3_000, charge_w=charge_w), vehicle, iterations=0)
    (mission,) = sortie_missions(cycle, autopilot_named("ardupilot"))
    assert [item.params[0] for item in mission.items if item.command == mav.MAV_CMD_NAV_LOITER_TIME] == [time_s]


@pytest.mark.parametrize("autopilot", ["ardupilot", "px4"])
def test_each_mission_hovers_for_its_own_amount(camera, autopilot):
    missions = sortie_missions(camera, autopilot_named(autopilot))
    for sortie, mission in zip(camera.sorties, missions, strict=True):
        (hover_s,) = (item.params[0] for item in mission.items if item.command == mav.MAV_CMD_NAV_LOITER_TIME)
        assert 0 <= hover_s - sortie.charges_j[0] / 15 + 1e-9 < 1


def test_amounts_and_what_is_due_are_stored(camera, tmp_path):
    rest = replan(camera, Situation(x_m=0, y_m=0, energy_j=9e5, station="p0", due_j={"s1": 30_000}))
    for cycle in (camera, rest):
        save_cycle(cycle, tmp_path / "cycle.json")
        stored = json.loads((tmp_path / "cycle.json").read_text())
        assert [tuple(sortie["charges_j"]) for sortie in stored["sorties"]] == [s.charges_j for s in cycle.sorties]
        assert load_cycle(tmp_path / "cycle.json") == cycle


def test_a_profile_needs_the_watts_or_the_time(tmp_path):
    save_vehicle(QUAD, tmp_path / "quad.toml")
    assert load_vehicle(tmp_path / "quad.toml") == QUAD
    with pytest.raises(InputError, match=r"charger\.hover_s is missing.*charger\.power_w"):
        replace(QUAD, power_w=None)


@pytest.mark.parametrize("name", ["sites.csv", "sites.phn"])
@pytest.mark.parametrize("charge_w", [None, 4.2])
def test_a_sites_watts_are_stored(tmp_path, name, charge_w):
    network = sized(field([(300, 0)], origin=None), 3_000, charge_w=charge_w)
    write_network(network, tmp_path / name)
    assert read_network(tmp_path / name) == network
    if name.endswith("phn"):
        assert (tmp_path / name).read_bytes()[4] == (2 if charge_w else 1)


@pytest.mark.parametrize(
    ("charges_j", "fault"),
    [
        ((1_000.0,), r"sensor s1 gets [\d,.]+ J in all, and is due 130,000"),
        ((1.0, 2.0), "sortie 1 has 2 charges_j for 1 sensors"),
        ((0.0,), "sortie 1 brings s1 0 J"),
        ((float("nan"),), "sortie 1 brings s1 nan J"),
        ((), "sortie 1 needs"),
    ],
)
def test_the_checker_refuses_wrong_amounts(camera, charges_j, fault):
    with pytest.raises(UnsafeCycleError, match=fault):
        check(replace(camera, sorties=(replace(camera.sorties[0], charges_j=charges_j), *camera.sorties[1:])))


def test_the_checker_prices_each_amount_though_the_sum_is_right(camera):
    most, other, *rest = sorted(camera.sorties, key=lambda sortie: -sortie.charges_j[0])
    moved = [replace(each, charges_j=(each.charges_j[0] + by_j,)) for each, by_j in ((most, 900), (other, -900))]
    assert any(fault.startswith("sortie 1 needs") for fault in find_faults(replace(camera, sorties=(*moved, *rest))))


def test_a_sensor_that_a_part_would_reach_may_not_be_left_out(camera):
    now = Situation(x_m=0, y_m=0, energy_j=QUAD.battery_j, station="p0")
    with pytest.raises(UnsafeCycleError, match="s1 is left out as unreachable"):
        check(replace(camera, situation=now, sorties=(), delay_s=0.0, unreachable=("s1",)))


def test_a_replan_keeps_the_sorties_that_are_still_to_fly(camera):
    due_j = {"s1": 130_000 - sum(sortie.charges_j[0] for sortie in camera.sorties[:2])}
    rest = replan(camera, Situation(x_m=0, y_m=0, energy_j=2e5, station="p0", due_j=due_j))
    assert rest.landings == 5
    assert brought_j(rest) == pytest.approx(due_j)


def test_a_replan_in_the_air_brings_what_the_pack_still_allows(camera):
    rest = replan(camera, Situation(x_m=200, y_m=0, energy_j=700_000, home="p0", due_j={"s1": 20_000}))
    assert [sortie.sensors for sortie in rest.sorties] == [("s1",), ("s1",)]
    assert 0 <= rest.margin_j(0) < 600


@pytest.mark.parametrize(
    ("vehicle", "due_j", "error"),
    [(QUAD, {"s1": 2e5}, "holds only 130,000 J"), (QUAD, {"p0": 5}, "not sensors"), (WHOLE, {"s1": 5}, "power_w")],
)
def test_what_is_due_must_be_possible(camera, vehicle, due_j, error):
    with pytest.raises(InputError, match=error):
        replan(replace(camera, vehicle=vehicle), Situation(x_m=0, y_m=0, energy_j=9e5, station="p0", due_j=due_j))


@pytest.mark.parametrize("seed", range(12))
def test_any_field_is_filled_and_replanned_within_its_bound(seed):
    rng = random.Random(seed)
    points = [(rng.uniform(-3_000, 3_000), rng.uniform(-3_000, 3_000)) for _ in range(rng.randint(4, 10))]
    network = sized(field(points[2:], pads=points[:2]), *(rng.choice([30, 2e3, 13e3, 4e4, 13e4]) for _ in points[2:]))
    vehicle = replace(QUAD, power_w=rng.choice([5, 15, 30, 400]), max_sortie_minutes=rng.choice([None, None, 22]))
    conditions = Conditions(wind=Wind(rng.uniform(0, 3), rng.uniform(0, 360), rng.choice([0, 1])))
    cycle = plan(network, vehicle, conditions, iterations=500, bound=True)
    assert brought_j(cycle) == pytest.approx({site.id: site.capacity_j for site in network.sensors})
    assert 0.4 * cycle.delay_s < cycle.lower_bound_s <= cycle.delay_s
    due_j = {site.id: site.capacity_j * rng.uniform(0.01, 1) for site in network.sensors}
    now = Situation(x_m=500, y_m=0, energy_j=rng.uniform(2e5, 9e5), home="p0", due_j=due_j, closed=frozenset({"p1"}))
    rest = replan(cycle, now, conditions=replace(conditions, drain_factor=rng.choice([1, 1.03, 1.6])))
    filled = due_j.keys() - set(rest.unreachable)
    assert {name: brought_j(rest)[name] for name in filled} == pytest.approx({name: due_j[name] for name in filled})


def test_a_small_field_of_large_sensors_needs_no_pad_and_stands_some_wind():
    network = sized(field([(800, 0), (-800, 0), (0, 300)]), 40_000, 40_000, 130_000)
    assert place(network, QUAD, trade=0).network.stations == network.stations
    assert tolerance_of(network, QUAD).wind_mps > 4


def test_a_far_sensor_gets_a_pad_unless_the_count_rules_that_out():
    network = sized(field([(6_000, 0)]), 40_000)
    assert len(place(network, QUAD, Conditions(wind=Wind(0, 0)), trade=0).network.stations) == 2
    assert len(place(network, QUAD, Conditions(wind=Wind(0, 0)), count=0, trade=0).network.stations) == 1


def test_a_fleet_shares_out_large_sensors():
    network = sized(field([(-300, 200), (-300, -200), (2_300, 200), (2_300, -200)], pads=[(2_000, 0)]), 40_000)
    fleet = plan_fleet(network, QUAD, 2, iterations=500)
    assert sorted(sorted(brought_j(cycle)) for cycle in fleet.plans) == [["s1", "s2"], ["s3", "s4"]]
