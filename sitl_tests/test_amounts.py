"""Part charges on real firmware. What a sensor has had is the charger's watts times the time that the witness saw."""

import time
from dataclasses import replace
from itertools import groupby

import pytest

from planner import load_vehicle
from planner.costs.problem import Problem
from sitl_tests.rig import rig_for
from tests.fields import field, sized

WATTS, LARGE_J, SMALL_J = 15, 1_800, 600


@pytest.mark.long
def test_a_sensor_that_takes_two_sorties_and_one_that_needs_a_short_top_up(firmware, tmp_path):
    network = sized(field([(60, 30), (40, -50)]), LARGE_J, SMALL_J, drain_w=1e-4)
    changes = {"cruise_height_m": 12, "hover_height_m": 10, "pad_power_w": 2_000, "pad_overhead_s": 5}
    vehicle = replace(load_vehicle(f"sitl-{firmware}"), power_w=WATTS, hover_s=None, capacity_known=True, **changes)
    walk, charges_j = [0, 1, 0, 1, 2, 0], [1_200, 600, SMALL_J]
    longest_j = max(sortie.energy_j for sortie in Problem(network, vehicle).cycle(walk, {}, charges_j).sorties)
    cycle = Problem(network, replace(vehicle, battery_j=round(longest_j / 0.9 / 0.8, -3))).cycle(walk, {}, charges_j)
    (tmp_path / "levels.csv").write_text(f"id,level,time\ns2,0.85,{time.time()}\n")
    with rig_for(firmware, cycle, tmp_path) as rig:
        result = rig.fly("--levels", "levels.csv")
        assert rig.wait_for_the_ground(5)
        spells = [list(spell) for on, spell in groupby(rig.witness.samples, lambda sample: sample.charger_on) if on]
        charged = rig.events("charged")
        sites = [network.by_id[event["sensor"]] for event in charged]
        off_m = max(site.distance_m(at.x_m, at.y_m) for site, spell in zip(sites, spells, strict=True) for at in spell)
        true_j = [WATTS * (spell[-1].time_s - spell[0].time_s) for spell in spells]
        counted_j = [event["charge_j"] for event in charged]
        print(f"truly brought {true_j} J, counted {counted_j} J, at most {off_m:.2f} m off")
        assert (result.get("error"), result["sensors_charged"], rig.landings()) == (None, 2, ["p0", "p0"])
        large_j, small_j = (
            [event["charge_j"] for event in charged if event["sensor"] == name] for name in ("s1", "s2")
        )
        assert (len(large_j), sum(large_j), small_j) == (
            2,
            pytest.approx(LARGE_J),
            [pytest.approx(0.15 * SMALL_J, abs=1)],
        )
        # A hover is rounded up to whole seconds, and the witness samples it a few times a second.
        assert all(-0.5 <= (true - counted) / WATTS <= 2.5 for true, counted in zip(true_j, counted_j, strict=True))
        assert off_m <= 1.5 and rig.lowest_share() >= vehicle.reserve
