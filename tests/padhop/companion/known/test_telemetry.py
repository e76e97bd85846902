"""What is worked out from several reports together."""

import math

import pytest

from mavlink_export.codec import mav
from padhop.companion.known.telemetry import Telemetry
from planner.model.geodesy import LatLon
from tests.snapshots import QUAD


def test_the_range_of_a_leaning_vehicle_is_turned_into_its_height():
    now = Telemetry(LatLon(7, 7), QUAD)
    now.update(mav.MAVLink_distance_sensor_message(0, 20, 4_000, 1_000, 0, 0, mav.MAV_SENSOR_ROTATION_PITCH_270, 0))
    assert now.ground_range_m == 10
    for roll in (math.radians(20), math.nan, math.inf):
        now.update(mav.MAVLink_attitude_message(0, roll, math.radians(-15), 1, 0, 0, 0))
        assert now.ground_range_m == pytest.approx(9.08, abs=0.01)


@pytest.mark.parametrize(
    ("track", "impact_mps"),
    [
        ([(5, 0, 3), (1, 0, 2), (0.5, 0, 0.5)], 0.5),
        # It bounces, and then settles gently.
        ([(5, 0, 0.5), (0.2, 0, 2.6), (1.5, 0, -1), (0.3, 0, 0.4)], 2.6),
        ([(5, 0, 0.5), (0.1, 4, 3)], 5),
        # It has crossed a valley, below the station.
        ([(-20, 10, 0), (15, 10, 0), (0.5, 0, 0.5)], 0.5),
        # It lands straight after a brisk lift-off.
        ([(0.5, 0, -2.5), (2, 0, 0), (0.5, 0, 0.5)], 0.5),
    ],
)
def test_the_impact_is_the_speed_just_above_the_ground(track, impact_mps):
    """Each point of a track is a height, a speed across, and a speed down."""
    now = Telemetry(LatLon(7, 7), QUAD)
    now.update(mav.MAVLink_heartbeat_message(0, 0, mav.MAV_MODE_FLAG_SAFETY_ARMED, 0, 0, 3))
    now.update(mav.MAVLink_extended_sys_state_message(0, mav.MAV_LANDED_STATE_IN_AIR))
    for second, (height_m, across_mps, down_mps) in enumerate([*track, (0, 0, 0)]):
        place = (70_000_000, 70_000_000, (300 + height_m) * 1_000, height_m * 1_000)
        speeds = (0, across_mps * 100, down_mps * 100)
        now.update(mav.MAVLink_global_position_int_message(second * 1_000, *place, *speeds, 0))
    now.update(mav.MAVLink_heartbeat_message(0, 0, 0, 0, 0, 3))
    assert now.motor_stop.impact_mps == impact_mps
