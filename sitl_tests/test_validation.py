"""Plans against flights on real firmware, on networks that the profiles were not fitted to."""

import json
import subprocess
import sys
from dataclasses import replace

import pytest

from mavlink_export.codec import mav
from mavlink_export.missions.build import sortie_steps
from padhop.validation.validate import validate
from planner.costs.problem import Problem
from planner.model.conditions import Conditions, Wind
from tests.fields import cycle_along, field

FIELD = field([(130, 90), (170, 110), (420, -60)], pads=[(300, 30)])
WALK = "p0 s1 s2 p1 s3 p0"


def assert_within_tolerance(result, cycle):
    print(
        {
            name: round(result.worst(name), 3)
            for name in ("hover_error_m", "landing_error_m", "time_error", "energy_error")
        }
    )
    assert result.faults == ()
    assert (result.sensors_charged, len(result.sorties)) == (len(cycle.sensors), cycle.landings)


@pytest.mark.parametrize("scheme", ["pbc", pytest.param("snbc", marks=pytest.mark.long)])
def test_the_main_job_from_pack_to_validate(ardupilot, tmp_path, scheme):
    def padhop(*words):
        done = subprocess.run([sys.executable, "-m", "padhop", *words, "--json"], cwd=tmp_path, capture_output=True)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    (tmp_path / "network.csv").write_text("id,kind,x,y\nb,base,0,0\np,pad,350,0\nn,sensor,120,80\ne,sensor,400,90\n")
    padhop("pack", "network.csv", "--origin", "-35.36,149.16", "-o", "network.phn")
    planned = padhop("plan", "network.phn", "--vehicle", "sitl-ardupilot", "--scheme", scheme, "-o", "cycle.json")
    exported = padhop("export", "cycle.json", "--autopilot", "ardupilot", "--format", "plan", "-o", "missions")
    flown = padhop("validate", "cycle.json", "--sitl", "ardupilot")
    assert flown["sensors_charged"] == 2
    assert flown["landings"] == planned["landings"] == len(exported["files"])
    assert flown["worst_hover_error_m"] <= 1.5 and flown["worst_landing_error_m"] <= 1
    assert max(flown["worst_time_error"], flown["worst_energy_error"]) <= 0.05


def test_px4_flies_the_plan(px4):
    cycle = cycle_along(FIELD, WALK, "sitl-px4")
    # Its gauge shows whole percent, so a small battery makes it a sharper one.
    cycle = cycle_along(FIELD, WALK, replace(cycle.vehicle, battery_j=100_000))
    result = validate(cycle, px4)
    assert_within_tolerance(result, cycle)
    assert result.worst("energy_error") <= 0.05


@pytest.mark.long
def test_a_whole_cycle_mission_flies_on_through_its_landings_with_the_charger_on_a_servo(ardupilot):
    vehicle = cycle_along(FIELD, WALK, "sitl-ardupilot").vehicle
    cycle = cycle_along(FIELD, WALK, replace(vehicle, output="servo", channel=9, pad_power_w=5_000))
    assert_within_tolerance(validate(cycle, ardupilot, whole_cycle=True), cycle)


@pytest.mark.long
def test_in_a_5_mps_wind_each_sortie_is_within_8_percent_and_a_calm_plan_is_not(ardupilot):
    network, walk = field([(900, 100), (700, -700)], pads=[(1600, 0)]), "p0 s1 p1 s2 p0"
    cycle = cycle_along(network, walk, "sitl-ardupilot", Conditions(wind=Wind(5, 90)))
    calm = cycle_along(network, walk, "sitl-ardupilot")
    result = validate(cycle, ardupilot)
    calm_errors = [
        flown.energy_j / sortie.energy_j - 1 for flown, sortie in zip(result.sorties, calm.sorties, strict=True)
    ]
    print([(f"{sortie.time_error:+.1%}", f"{sortie.energy_error:+.1%}") for sortie in result.sorties], calm_errors)
    assert result.sensors_charged == 2
    assert max(result.worst("time_error"), result.worst("energy_error")) <= 0.08
    assert max(map(abs, calm_errors)) > 0.08


def test_a_deliberately_wrong_mission_fails_on_each_count(ardupilot, monkeypatch):
    def sabotaged(problem: Problem, *others):
        def wrong(step):
            item = step.item
            if item.command == mav.MAV_CMD_DO_CHANGE_SPEED:
                return replace(item, params=(1, 4, -1, 0))
            if step.leg == 1 and item.command == mav.MAV_CMD_NAV_LOITER_TIME:
                return replace(item, params=(1, 0, 0, 0))
            # 200 units of latitude are 2.2 m.
            return replace(item, x=item.x + 200) if step.leg != 1 and item.has_position else item

        return [replace(step, item=wrong(step)) for step in sortie_steps(problem, *others)]

    monkeypatch.setattr("padhop.companion.flight.sortie_steps", sabotaged)
    faults = "\n".join(
        validate(cycle_along(field([(130, 90), (170, 110)]), "p0 s1 s2 p0", "sitl-ardupilot"), ardupilot).faults
    )
    for words in ("m from s1", "over s2 instead of 2 s", "m from p0", "its time was +", "its energy was +"):
        assert words in faults
