"""What a sortie may spend, and how long it may take: each limit from just inside and just outside."""

import math
from dataclasses import replace

import pytest

from planner import Conditions, Situation, Waypoint, Wind, load_vehicle
from planner.checker.arithmetic import Calculator, Stop
from planner.checker.cycle import find_faults
from planner.model.power import MeasuredPower
from tests.fields import cycle_along, field

TAPERING = load_vehicle("field-quad")
QUAD = replace(TAPERING, charge_curve=None)
RESERVE_J = 0.2 * 950_000
NETWORK = field([(1000, 0)], pads=[(2000, 0)])
IN_THE_AIR = Situation(x_m=500, y_m=0, energy_j=950_000)
ON_A_CLOSED_PAD = Situation(x_m=2000, y_m=0, energy_j=950_000, station="p1", closed=frozenset({"p1"}))


def faults_with_spare(spare_j, walk, now):
    """The faults of a walk that begins with what its first sortie needs, and `spare_j` more."""
    now = replace(now, done=frozenset() if "s1" in walk else frozenset({"s1"}))
    needed_j = cycle_along(NETWORK, walk, QUAD, situation=now).sorties[0].worst_energy_j
    return find_faults(cycle_along(NETWORK, walk, QUAD, situation=replace(now, energy_j=needed_j + spare_j)))


def only(faults):
    (fault,) = faults
    return fault


@pytest.mark.parametrize(
    ("walk", "now"),
    [
        ("air s1 p0", IN_THE_AIR),
        ("air s1 p1 p0", IN_THE_AIR),
        ("p1 s1 p0", ON_A_CLOSED_PAD),
        ("p1 p0", ON_A_CLOSED_PAD),
    ],
)
def test_a_sortie_that_takes_off_or_charges_a_sensor_must_keep_the_reserve(walk, now):
    assert faults_with_spare(RESERVE_J, walk, now) == []
    assert only(faults_with_spare(RESERVE_J - 0.01, walk, now)).startswith("sortie 1 needs")


def test_an_airborne_vehicle_that_makes_straight_for_a_station_may_spend_the_reserve_and_no_more():
    assert faults_with_spare(0, "air p0", IN_THE_AIR) == []
    assert only(faults_with_spare(-0.01, "air p0", IN_THE_AIR)).startswith("sortie 1 needs")


def test_the_sorties_after_an_airborne_one_are_checked_too():
    far = field([(30_000, 0)], pads=[(2000, 0)])
    assert only(find_faults(cycle_along(far, "air p1 s1 p0", QUAD, situation=IN_THE_AIR))).startswith("sortie 2 needs")


@pytest.mark.parametrize("vehicle", [QUAD, TAPERING])
def test_on_an_open_station_a_flat_pack_is_charged_first_and_that_time_counts(vehicle):
    rest = cycle_along(NETWORK, "p0 s1 p0", vehicle, situation=Situation(x_m=0, y_m=0, energy_j=0, station="p0"))
    assert find_faults(rest) == []
    assert "states delay_s" in only(find_faults(replace(rest, delay_s=rest.delay_s - rest.first_recharge_s)))


def with_takeoff_charge(cycle, charge_j):
    return replace(cycle, sorties=(replace(cycle.sorties[0], takeoff_charge_j=charge_j), *cycle.sorties[1:]))


def test_a_take_off_charge_must_cover_the_sortie_and_the_reserve_to_a_millionth_of_the_battery():
    cycle = cycle_along(NETWORK, "p0 s1 p0", TAPERING)
    least_j = cycle.sorties[0].worst_energy_j + RESERVE_J
    assert find_faults(with_takeoff_charge(cycle, least_j - 0.5)) == []
    assert "its take-off charge allows" in only(find_faults(with_takeoff_charge(cycle, least_j - 2)))


@pytest.mark.parametrize(
    "cycle",
    [
        with_takeoff_charge(cycle_along(NETWORK, "p0 s1 p0", TAPERING), 950_001),
        replace(cycle_along(NETWORK, "p0 s1 p0"), situation=Situation(x_m=0, y_m=0, energy_j=950_001, station="p0")),
    ],
    ids=["at take-off", "now"],
)
def test_no_charge_may_be_more_than_the_battery_holds(cycle):
    assert "the cycle counts on a charge of 950,001 J, and the battery holds 950,000 J" in find_faults(cycle)


def with_time_to_spare(cycle, spare_s):
    return replace(cycle, vehicle=replace(QUAD, max_sortie_minutes=(cycle.sorties[0].time_s + spare_s) / 60))


def test_a_sortie_may_take_the_profiles_longest_time_and_no_longer():
    cycle = cycle_along(NETWORK, "p0 s1 p0", QUAD)
    assert find_faults(with_time_to_spare(cycle, 0)) == []
    assert only(find_faults(with_time_to_spare(cycle, -0.01))).startswith("sortie 1 takes")


def test_the_limit_on_time_does_not_deny_an_airborne_vehicle_its_way_down():
    assert find_faults(with_time_to_spare(cycle_along(NETWORK, "air s1 p0", QUAD, situation=IN_THE_AIR), -60)) == []


def test_a_hover_costs_more_by_the_drain_factor_and_at_worst_is_flown_in_the_strongest_gust():
    vehicle = replace(QUAD, power=MeasuredPower(400, ((10, 500),)), efficiency=0.5)
    cost = Calculator(vehicle, Conditions(Wind(0, 0, 10), drain_factor=2)).hover(
        NETWORK.by_id["s1"], vehicle.sensor_capacity_j
    )
    # Two seconds of hover, and 60 J to put 30 J into the sensor.
    assert cost == pytest.approx((2, (2 * 400 + 60) * 2, (2 * 500 + 60) * 2, 0))


def test_a_leg_that_turns_straight_back_costs_the_same_in_every_direction():
    calculator, station = Calculator(QUAD, Conditions()), Stop(0, 0, 0, 0, True)
    turns = (Waypoint(100 * math.cos(angle), 100 * math.sin(angle), 30) for angle in range(50))
    times_s = [
        calculator.leg(station, (Waypoint(0, 0, 30), turn, Waypoint(0, 0, 30)), station).time_s for turn in turns
    ]
    assert times_s == pytest.approx([times_s[0]] * 50, abs=0.01)


@pytest.mark.parametrize("share", [0.5, 1 + 1e-7])
def test_a_lower_bound_may_be_below_the_delay_or_equal_to_it_but_for_rounding(share):
    cycle = cycle_along(NETWORK, "p0 s1 p0", QUAD)
    assert find_faults(replace(cycle, lower_bound_s=share * cycle.delay_s)) == []
