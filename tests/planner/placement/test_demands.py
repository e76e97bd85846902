"""Placing for wind, for a failure, and for several drones."""

from dataclasses import replace

import pytest

from planner import Conditions, InfeasibleError, Kind, Network, Site, Wind, check_fleet, load_vehicle, place, plan
from tests.fields import field

QUAD, PAPER = load_vehicle("field-quad"), load_vehicle("paper")
# In calm air the base just covers s1.
FAR = field([(7_000, 0), (-500, 0)])


def test_a_profile_with_a_reserve_is_placed_for_four_metres_a_second_from_any_side():
    placed = place(FAR, QUAD, trade=0)
    assert (placed.default_wind_mps, placed.calm.pads, placed.trade[0].pads) == (4, 0, 1)
    assert placed.calm.tolerance.wind_mps < 4 <= placed.trade[0].tolerance.wind_mps
    assert all(plan(placed.network, QUAD, Conditions(Wind(4, side)), iterations=0) for side in range(0, 360, 30))


@pytest.mark.parametrize(
    ("vehicle", "conditions"), [(QUAD, Conditions(Wind(0, 0))), (replace(QUAD, reserve=0.0), None)]
)
def test_calm_air_stays_for_those_who_ask_and_for_profiles_without_a_reserve(vehicle, conditions):
    placed = place(FAR, vehicle, conditions, trade=0)
    assert (placed.default_wind_mps, placed.calm, len(placed.network.stations)) == (None, None, 1)


def test_a_count_that_is_enough_only_for_less_wind_is_placed_for_that(caplog):
    placed = place(FAR, QUAD, count=0, trade=0)
    assert placed.default_wind_mps == int(placed.calm.tolerance.wind_mps) < 4
    assert "for 4 m/s --count 0 is too few" in caplog.text


@pytest.mark.parametrize("has_base", [True, False])
def test_a_redundant_network_can_be_flown_without_any_one_pad(has_base):
    network = field([(2_000, 0), (9_000, 3_000), (19_000, 0), (-7_000, -7_000), (20_000, 2_000)])
    placed = place(network if has_base else Network(network.sensors), PAPER, trade=0, redundant=True)
    pads = placed.network.stations[1:]
    assert placed.trade[0].tolerance.critical_pads == () and len(pads) <= 8
    for pad in pads:
        assert plan(replace(placed.network, sites=tuple(set(placed.network.sites) - {pad})), PAPER, iterations=0)


def test_sensors_around_the_base_need_no_backup():
    assert len(place(field([(900, 0)]), PAPER, trade=0, redundant=True).network.stations) == 1


def test_too_few_candidates_for_a_backup_are_refused_with_the_place():
    with pytest.raises(InfeasibleError, match="nothing can stand in for a PAD near s1; add candidate sites"):
        place(field([(9_000, 0)]), PAPER, candidates=[Site("roof", Kind.PAD, 7_000, 0)], redundant=True)


def test_each_drone_gets_a_station_and_the_delay_is_given_against_their_number():
    placed = place(field([(x, y) for x in (-2_500, 2_500) for y in (-2_500, 0, 2_500)]), PAPER, trade=1, drones=2)
    check_fleet(placed.fleet)
    assert [(option.pads, option.drones) for option in placed.trade] == [(1, 2), (2, 2)]
    one, two = placed.drone_trade
    assert (one.drones, two) == (1, placed.trade[0]) and two.delay_s == placed.fleet.delay_s < 0.7 * one.delay_s
    with pytest.raises(InfeasibleError, match="3 drones need the base and 2 PADs"):
        place(placed.network, PAPER, count=1, drones=3)
