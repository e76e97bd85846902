"""The checker agrees with a sound cost model everywhere, and objects to a broken one."""

import random
from dataclasses import replace

import pytest

from planner import Conditions, Situation, UnsafeCycleError, Waypoint, Wind, load_vehicle, plan, replan
from planner.checker.arithmetic import Calculator, Stop
from planner.checker.cycle import find_faults
from planner.costs import air, motion
from planner.costs.legs import LegModel
from planner.costs.problem import Problem
from planner.model.paths import Paths
from planner.model.power import MeasuredPower, RotorPower
from planner.model.vehicle import Vehicle
from tests.fields import cycle_along, field
from tests.later_release import scale_the_cost_model
from tests.outdoors import box, land, ridge, zones

QUAD = load_vehicle("field-quad")
HUMPED = MeasuredPower(300, ((4, 280), (8, 340), (12, 310)))
VEHICLES = [QUAD, load_vehicle("paper"), replace(QUAD, power=HUMPED, rangefinder=True, descent_w=250, settle_s=6)]


def test_a_leg_costs_what_a_reader_works_out_by_hand():
    vehicle = replace(QUAD, power=MeasuredPower(400, ((10, 500),)), acceleration_mps2=2)
    cruise = (Waypoint(0, 0, 30), Waypoint(600, 800, 30))
    cost = Calculator(vehicle, Conditions()).leg(Stop(0, 0, 0, 0, True), cruise, Stop(600, 800, 0, 5, False))
    # Take-off to 10 m, 20 m of climb, 1 km at 10 m/s, the start and stop, settling, 25 m of descent, levelling off.
    assert cost.time_s == pytest.approx(12 + 20 / 2.5 + 100 + 5 + 2 + 25 / 1.5 + 3)
    assert cost.energy_j == pytest.approx(4500 + 8 * 580 + 100 * 500 + (5 + 2 + 3) * 400 + 25 / 1.5 * 450)
    assert (cost.worst_energy_j, cost.distance_m) == (cost.energy_j, 1000)


@pytest.mark.parametrize("vehicle", VEHICLES)
@pytest.mark.parametrize("wind_mps", [0, 3, 9])
@pytest.mark.parametrize("gust_mps", [0, 2.5])
def test_it_agrees_with_the_cost_model_along_any_waypoints(vehicle, wind_mps, gust_mps):
    for number in range(17):
        compare_a_random_leg(vehicle, wind_mps, gust_mps, random.Random(f"{wind_mps} {gust_mps} {number}"))


def compare_a_random_leg(vehicle, wind_mps, gust_mps, chance):
    conditions = Conditions(Wind(wind_mps, chance.uniform(0, 360), gust_mps), chance.choice([1, 1.2]))
    cruise = [Waypoint(0, 0, chance.uniform(0, 90))]
    for _ in range(chance.randint(1, 5)):
        # Some segments have no length, and some go straight up or down.
        level_m, up_m = chance.choice([0, 0.5, 20, 900]), chance.choice([0, 0, 3, 60])
        moves_m = (level_m, level_m, up_m)
        cruise.append(Waypoint(*(at + chance.uniform(-m, m) for at, m in zip(cruise[-1], moves_m, strict=True))))
    model = LegModel(vehicle, conditions)
    a, b = (model.spots(*end[:2], chance.uniform(-40, 40), chance.random() < 0.5) for end in (cruise[0], cruise[-1]))
    start, end = (Stop(*(value.item() for value in spot)) for spot in (a, b))
    expected = [value.item() for value in model.legs_along(a, b, Paths.of([cruise]))]
    assert list(Calculator(vehicle, conditions).leg(start, cruise, end)) == pytest.approx(expected, rel=1e-7, abs=1e-6)


def test_with_leg_energy_halved_an_overdrawn_sortie_is_refused_with_its_true_need(monkeypatch):
    network = field([(6000, 0), (6000, 5000)], pads=[(3000, 3000)])
    true_j = cycle_along(network, "p0 s1 s2 p0").sorties[0].energy_j
    assert true_j > QUAD.usable_j
    scale_the_cost_model(monkeypatch, energy_j=0.5, worst_energy_j=0.5)
    with pytest.raises(UnsafeCycleError, match=f"sortie 1 needs {true_j:,.0f} J of energy and the battery allows 760"):
        plan(network, replace(QUAD, charge_curve=None), iterations=100)


def halved(owner, name):
    true = getattr(owner, name)
    return owner, name, lambda *arguments: true(*arguments) / 2


def changed_costs(owner, name, change):
    true = getattr(owner, name)
    return owner, name, lambda *arguments: change(true(*arguments))


BREAKS = {
    "the problem's legs": changed_costs(Problem, "legs", lambda costs: costs._replace(energy_j=costs.energy_j / 2)),
    "hovers": changed_costs(LegModel, "hovers", lambda costs: costs._replace(energy_j=costs.energy_j * 0.9)),
    "the power curve": halved(RotorPower, "at"),
    "the hover in wind": halved(air, "hover_power_w"),
    "gusts": halved(air, "worst_j_per_m"),
    "ramps": halved(motion, "ramps_s"),
    "corners": halved(motion, "corner_speed_mps"),
    "the hover time": halved(Vehicle, "hover_time_s"),
    "the recharge": halved(Vehicle, "recharge_s"),
    "the wind's direction": (Wind, "vector_mps", property(lambda wind: (wind.speed_mps, 0.0))),
}


@pytest.mark.parametrize("part", BREAKS)
def test_a_mistake_in_any_part_of_the_cost_model_is_caught(part, monkeypatch):
    conditions = Conditions(Wind(4, 30, 1), terrain=land(ridge), zones=zones(box(400, -100, 600, 200)))
    network = field([(1000, 0), (900, 700)])
    assert find_faults(cycle_along(network, "p0 s1 s2 p0", conditions=conditions)) == []
    monkeypatch.setattr(*BREAKS[part])
    assert "sortie 1 states" in " ".join(find_faults(cycle_along(network, "p0 s1 s2 p0", conditions=conditions)))


CHAIN = field([(1000, 0), (9000, 500), (18_000, 500), (21_000, 0)], pads=[(9000, 0), (18_000, 0)])
ON_THE_BASE = Situation(x_m=0, y_m=0, energy_j=QUAD.battery_j, station="p0")


def test_a_rest_that_drops_sensors_in_reach_is_refused_though_it_calls_them_unreachable():
    rest = cycle_along(CHAIN, "p0", situation=ON_THE_BASE)
    assert rest.unreachable == ("s1", "s2", "s3", "s4")
    assert find_faults(rest) == [
        f"sensor {sensor} is left out as unreachable, but a sortie from {station} can charge it"
        for sensor, station in (("s1", "p0"), ("s2", "p1"), ("s3", "p2"), ("s4", "p2"))
    ]


def test_sensors_beyond_a_closed_pad_may_be_left_out_and_no_others():
    now = replace(ON_THE_BASE, closed=frozenset({"p1"}))
    assert replan(plan(CHAIN, QUAD, iterations=10), now).unreachable == ("s2", "s3", "s4")
    assert find_faults(cycle_along(CHAIN, "p0", situation=now)) == [
        "sensor s1 is left out as unreachable, but a sortie from p0 can charge it"
    ]


def test_a_sensor_that_only_a_straight_line_through_a_zone_would_reach_may_be_left_out():
    network, wall = field([(5000, 0)]), Conditions(zones=zones(box(2000, -5000, 2100, 5000)))
    assert find_faults(cycle_along(network, "p0", conditions=wall, situation=ON_THE_BASE)) == []
    assert find_faults(cycle_along(network, "p0", situation=ON_THE_BASE)) != []


def test_a_rest_may_end_away_from_the_base_only_if_that_is_out_of_reach():
    now = replace(ON_THE_BASE, x_m=18_000, station="p2", done=frozenset({"s1", "s2", "s3"}))
    assert find_faults(cycle_along(CHAIN, "p2 s4 p2", situation=now)) == [
        "the cycle ends on p2, though the base p0 is in reach from there"
    ]
    assert find_faults(cycle_along(CHAIN, "p2 s4 p2", situation=replace(now, closed=frozenset({"p1"})))) == []


def test_a_replanner_that_gives_up_too_soon_is_caught(monkeypatch):
    cycle = plan(CHAIN, QUAD, iterations=10)
    scale_the_cost_model(monkeypatch, worst_energy_j=100)
    with pytest.raises(UnsafeCycleError, match="sensor s4 is left out as unreachable"):
        replan(cycle, ON_THE_BASE)
