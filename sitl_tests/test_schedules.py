"""A schedule with part charges on real firmware. The supervisor's day runs at the simulator's pace."""

import time
from dataclasses import asdict, replace

from mavlink_export.link.link import Link
from padhop import StateFolder, fly
from planner import load_vehicle
from planner.scheduling.courses import opening_cycle
from sitl_tests.rig import rig_for, tight_cycle
from tests.fields import field
from tests.schedules import lasting, schedule_of

FIELD = field([(60, 30), (420, 0), (0, 110)], pads=[(40, 80)])


def test_two_cycles_with_a_wait_between_and_part_charges(ardupilot, tmp_path):
    longest = tight_cycle(ardupilot, FIELD, "p0 s1 s2 p0", share=0.9, cruise_height_m=12, hover_height_m=10)
    vehicle = replace(longest.vehicle, pad_power_w=300, charge_curve=load_vehicle("field-quad").charge_curve)
    schedule = schedule_of(["p0 s1 s2 p0", "p0 s1 p1 s3 p0"], lasting(FIELD, [0.35, 0.7, 0.7], vehicle), vehicle)
    with (
        rig_for(ardupilot, opening_cycle(schedule), tmp_path) as rig,
        Link.open(rig.radio.url) as link,
        StateFolder(tmp_path / "state", schedule) as state,
    ):
        start_s = time.time()
        result = fly(schedule, link, state=state, clock=lambda: start_s + rig.now.time_s)
        rig.assert_complete(asdict(result) | {"error": result.failure})
        first_s, second_s = (event["unix_s"] for event in rig.events("charged") if event["sensor"] == "s1")
        print(
            f"took off with {[round(share, 2) for share in rig.takeoff_shares]}; s1 waited {second_s - first_s:.0f} s"
        )
        assert (result.cycles, result.replans, rig.landings()) == (2, 0, ["p0", "p1", "p0"])
        assert 0.95 < (second_s - first_s) / (0.35 * 3_600 / 1.25) < 1.1
        assert rig.events("launch")[2]["part_charged"] and rig.takeoff_shares[2] < 0.9
