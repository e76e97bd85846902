"""Drones in neighbouring territories, on real firmware. Their tracks are the simulators' truth."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import dropwhile

import pytest
import shapely

from mavlink_export.codec import mav
from padhop import give_order
from planner import load_vehicle, plan_fleet
from sitl_tests.rig import rig_for, set_mode, tight_cycle
from tests.fields import field
from tests.fleets import shape_of

# The first drone's stations make an L around the second's, whose sensors keep it too busy to take any more.
OUTER = [(-30, 200), (200, 430), (430, 430)]
INNER = [(200 + x, 200 + y) for x in (-70, 0, 70) for y in (-70, 70)] + [(400, 250), (330, 100)]
CORNER = field(OUTER + INNER, pads=[(0, 400), (400, 400), (200, 200)])


@pytest.mark.long
def test_two_drones_fly_at_once_and_a_diversion_keeps_the_separation(ardupilot, tmp_path):
    vehicle = replace(load_vehicle("sitl-ardupilot"), pad_power_w=2_000, pad_overhead_s=5)
    outer, inner = plan_fleet(CORNER, vehicle, 2, homes=["p0", "p3"], iterations=2_000).plans
    for name in ("outer", "inner"):
        (tmp_path / name).mkdir()
    with (
        rig_for(ardupilot, outer, tmp_path / "outer") as first,
        rig_for(ardupilot, inner, tmp_path / "inner") as second,
        ThreadPoolExecutor(2) as pool,
    ):
        state, seen = first.folder / "state", {}

        def divert():
            seen.update(at=first.now.position_m, both_airborne=second.now.airborne)
            give_order(state, "return")
            first.when(lambda: first.now.airborne is False, lambda: first.after(10, lambda: give_order(state, "go")))

        first.when(lambda: first.now.airborne and first.now.position_m[0] > 330, divert)
        for rig, result in zip((first, second), list(pool.map(lambda rig: rig.fly(), (first, second))), strict=True):
            rig.assert_complete(result)
        assert seen["both_airborne"] and first.events("replan")
        # The straight way home would have crossed the neighbour.
        assert shapely.LineString([seen["at"], (0, 0)]).intersects(shape_of(inner))
        tracks = [shapely.LineString([(at.x_m, at.y_m) for at in rig.witness.samples]) for rig in (first, second)]
        print(f"the true tracks come within {tracks[0].distance(tracks[1]):.1f} m")
        assert shape_of(outer).contains(tracks[0]) and shape_of(inner).contains(tracks[1])
        assert tracks[0].distance(tracks[1]) >= 50


@pytest.mark.long
def test_the_autopilots_own_return_flies_at_the_height_of_return(firmware, tmp_path):
    cycle = tight_cycle(firmware, field([(400, 0)], pads=[(0, 200)]), "p0 s1 p0", share=0.6, return_height_m=60)
    with rig_for(firmware, cycle, tmp_path) as rig:
        rig.when(lambda: rig.now.charger_on, lambda: set_mode(rig, mav.COPTER_MODE_RTL, 4, 5))
        rig.fly()
        assert rig.wait_for_the_ground(200)
        samples = rig.witness.samples
        back = dropwhile(lambda at: at.x_m < 390, samples)
        heights_m = [at.altitude_m - samples[0].altitude_m for at in back if 100 < at.x_m < 300]
        assert heights_m and max(abs(height_m - 60) for height_m in heights_m) < 2
