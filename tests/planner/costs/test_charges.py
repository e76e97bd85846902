import itertools
import json
import random
from dataclasses import replace

import numpy as np
import pytest

from planner import (
    Conditions,
    InputError,
    Situation,
    UnsafeCycleError,
    Wind,
    check,
    load_cycle,
    load_vehicle,
    plan,
    replan,
    save_cycle,
)
from planner.checker.cycle import find_faults
from tests.fields import cycle_along, field

QUAD = load_vehicle("field-quad")
NETWORK = field([(3000, 0), (9000, 2000), (15_000, 0)], pads=[(10_000, 0)])
CYCLE = cycle_along(NETWORK, "p0 s1 p1 s2 s3 p1 p0")


def test_the_curve_gives_each_band_its_own_power():
    battery_j = QUAD.battery_j
    expected_s = (0.65 + 0.1 / 0.5 + 0.05 / 0.1667) * battery_j / 500
    assert QUAD.charging_s(0.2 * battery_j, battery_j) == pytest.approx(expected_s)
    assert QUAD.charge_after_j(0.8 * battery_j, 0.15 * battery_j / 500) == pytest.approx(0.9 * battery_j)


@pytest.mark.parametrize("curve", [[], [[0.9, 1]], [[0.9, 0.5], [1, 0.6]], [[1, 0]], [[0.9, 1], [0.8, 0.5], [1, 0.1]]])
def test_a_curve_that_makes_no_sense_is_refused(curve):
    with pytest.raises(InputError, match="charge_curve"):
        replace(QUAD, charge_curve=curve)


@pytest.mark.parametrize("seed", range(12))
def test_no_other_take_off_charges_are_quicker(seed):
    chance = random.Random(seed)
    powers = sorted((chance.uniform(0.05, 1) for _ in range(3)), reverse=True)
    shares = [*sorted(chance.uniform(0.3, 0.99) for _ in range(2)), 1]
    vehicle = replace(QUAD, charge_curve=tuple(zip(shares, powers, strict=True)), reserve=chance.uniform(0, 0.2))
    cycle = cycle_along(NETWORK, "p0 s1 p1 s2 s3 p1 p0", vehicle)
    energies_j = [sortie.energy_j for sortie in cycle.sorties]
    choices = [np.linspace(vehicle.reserve_j + energy_j, vehicle.battery_j, 12) for energy_j in energies_j]
    least_s = min(
        sum(vehicle.charging_s(charges[at - 1] - energies_j[at - 1], charges[at]) for at in range(3))
        for charges in itertools.product(*choices)
    )
    assert sum(sortie.recharge_s - vehicle.pad_overhead_s for sortie in cycle.sorties) == pytest.approx(least_s)


def test_the_search_takes_a_landing_more_to_keep_out_of_the_taper():
    network = field([(4_000, 0), (-3_700, 0)])
    assert plan(network, replace(QUAD, charge_curve=None), iterations=10).landings == 1
    assert plan(network, QUAD, iterations=10).landings == 2


def test_a_take_off_charge_that_is_too_small_is_refused_even_after_loading(tmp_path):
    save_cycle(CYCLE, path := tmp_path / "cycle.json")
    assert load_cycle(path) == CYCLE
    document = json.loads(path.read_text())
    document["sorties"][1]["takeoff_charge_j"] -= 5_000
    path.write_text(json.dumps(document))
    with pytest.raises(UnsafeCycleError, match=r"sortie 2 needs .* its take-off charge allows"):
        check(load_cycle(path))


def test_a_take_off_charge_above_the_battery_is_refused():
    sorties = (replace(CYCLE.sorties[0], takeoff_charge_j=QUAD.battery_j + 1), *CYCLE.sorties[1:])
    assert "counts on a charge of" in find_faults(replace(CYCLE, sorties=sorties))[0]


def test_without_a_curve_no_charge_is_stored(tmp_path):
    cycle = cycle_along(NETWORK, "p0 s1 p1 s2 s3 p1 p0", replace(QUAD, charge_curve=None))
    save_cycle(cycle, path := tmp_path / "cycle.json")
    assert "takeoff_charge_j" not in path.read_text()


def test_the_rest_of_a_cycle_ends_with_a_full_pack():
    rest = replan(CYCLE, Situation(x_m=10_000, y_m=0, station="p1", energy_j=2e5, done=frozenset({"s1"})))
    assert rest.sorties[-1].recharge_s == pytest.approx(QUAD.recharge_s(QUAD.usable_j))


@pytest.mark.parametrize("wind", [None, Wind(0.3, 40, 0.3)])
def test_the_bound_counts_the_slow_part_of_the_charge(wind):
    cycle = plan(field([(7_300, 0), (-7_300, 0)]), QUAD, Conditions(wind), iterations=10, bound=5)
    without = plan(cycle.network, replace(QUAD, charge_curve=None, usual_taper=False), Conditions(wind), iterations=10)
    assert 1.03 * without.delay_s < cycle.lower_bound_s == pytest.approx(cycle.delay_s)
    assert cycle.lower_bound_s <= cycle.delay_s
