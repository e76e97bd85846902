from mavlink_export.autopilots import AUTOPILOTS
from mavlink_export.codec import mav
from mavlink_export.missions.autopilot_warnings import autopilot_warnings
from mavlink_export.missions.missions import sortie_missions
from tests.fields import cycle_along, field

UP_AND_DOWN = cycle_along(field([(500, 0, 120)], [(1000, 0, 160)], (0, 0, 100)), "p0 s1 p1 p0")


def test_a_waypoint_takes_the_vehicle_down_to_10_m_above_a_pad_that_lies_below_home():
    up, down = sortie_missions(UP_AND_DOWN, AUTOPILOTS["ardupilot"])
    assert [item.z for item in up.items[-2:]] == [90, 60]
    assert [item.z for item in down.items[-3:]] == [30, -50, -60]
    assert [item.command for item in down.items[-2:]] == [mav.MAV_CMD_NAV_WAYPOINT, mav.MAV_CMD_NAV_LAND]


def test_a_landing_above_its_take_off_is_warned_of_and_a_level_one_is_not():
    (warning,) = autopilot_warnings(UP_AND_DOWN)
    assert warning.startswith("landings on p1 lie above") and "1.5 m/s" in warning
    assert autopilot_warnings(cycle_along(field([(500, 0)], [(1000, 0)]), "p0 s1 p1 p0")) == []
