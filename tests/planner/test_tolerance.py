from dataclasses import replace

import pytest

from planner import Conditions, CriticalPad, InfeasibleError, Kind, Wind, generate, load_vehicle, plan, tolerance_of
from tests.fields import field
from tests.outdoors import box, zones

QUAD, PAPER = load_vehicle("field-quad"), load_vehicle("paper")


def can_fly(network, vehicle, conditions=None):
    try:
        plan(network, vehicle, conditions, iterations=0)
    except InfeasibleError:
        return False
    return True


@pytest.mark.parametrize("conditions", [Conditions(), Conditions(zones=zones(box(4_000, -900, 4_400, 700)))])
def test_the_limits_are_where_planning_begins_to_fail(conditions):
    network = field([(1_000, 2_000), (14_000, 500)], pads=[(9_500, 0)])
    found = tolerance_of(network, QUAD, conditions)
    assert found.wind_mps > 1 and found.battery_loss > 0.1
    for more, fits in ((0, True), (1, False)):
        assert can_fly(network, QUAD, replace(conditions, wind=Wind(0, 0, found.wind_mps + more / 10))) == fits
        worn = replace(QUAD, battery_j=QUAD.battery_j * (1 - found.battery_loss - more / 1_000))
        assert can_fly(network, worn, conditions) == fits
    assert all(
        can_fly(network, QUAD, replace(conditions, wind=Wind(found.wind_mps, side))) for side in range(0, 360, 45)
    )


def test_a_relay_strands_and_a_last_pad_only_cuts_off():
    network = field([(500, 0), (17_000, 0)], pads=[(8_000, 0), (16_000, 0), (-1_000, 0)])
    assert tolerance_of(network, PAPER).critical_pads == (
        CriticalPad("p1", ("s2",), ("p2",)),
        CriticalPad("p2", ("s2",), ()),
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_pad_cuts_sensors_off_exactly_if_the_network_cannot_be_flown_without_it(seed):
    network = generate(25, 15_000, PAPER, seed=seed, count=9)
    needed = {
        pad.id
        for pad in network.stations
        if pad.kind is Kind.PAD and not can_fly(replace(network, sites=tuple(set(network.sites) - {pad})), PAPER)
    }
    assert needed and {pad.id for pad in tolerance_of(network, PAPER).critical_pads if pad.sensors} == needed


def test_a_network_that_cannot_be_flown_stands_nothing():
    found = tolerance_of(field([(50_000, 0)]), QUAD)
    assert (found.wind_mps, found.battery_loss, found.critical_pads) == (0, 0, ())
