"""Heights over the real ground while the barometer drifts."""

import pytest

from benchmarks.trial import Trial
from mavlink_export.autopilots import AUTOPILOTS
from mavlink_export.codec import mav
from mavlink_export.missions.missions import sortie_mission
from planner.figures import warnings_of
from tests.fields import cycle_along, field
from tests.flights import alerts, assert_as_planned, tight_cycle


def drifting(tmp_path, metres, **changes):
    """By so much at the first sortie's last sensor."""
    trial = Trial(tight_cycle(**changes), tmp_path)
    trial.pilot.drift_mps = metres / (0.75 * trial.cycle.sorties[0].time_s)
    return trial


@pytest.mark.parametrize("metres", [3, -3])
def test_with_a_short_rangefinder_each_hover_is_within_half_a_metre(tmp_path, metres):
    trial = drifting(tmp_path, metres, rangefinder=True)
    trial.pilot.range_m = trial.cycle.vehicle.needed_range_m
    assert_as_planned(trial, trial.run())
    assert [spell.at.altitude_m for spell in trial.pilot.spells] == pytest.approx([5] * 4, abs=0.5)


def test_a_hover_that_a_rangefinder_shows_at_the_wrong_height_does_not_count(tmp_path):
    trial = drifting(tmp_path, 3)
    trial.pilot.range_m = 40
    assert trial.run().lost == set()
    assert "m by the rangefinder" in alerts(trial) and trial.events("landed")[0]["missed"]


def test_without_one_the_gps_shows_a_drift_before_a_hover_touches_the_ground(tmp_path):
    verdict = drifting(tmp_path, 8).run()
    assert (verdict.crashed, verdict.stranded, "drifted from the GPS" in verdict.result.halted) == (None, False, True)


def test_with_no_second_instrument_enough_drift_flies_the_vehicle_into_the_ground(tmp_path):
    trial = drifting(tmp_path, 8)
    trial.vehicle.reporter.lacks = {mav.MAVLINK_MSG_ID_GPS_RAW_INT}
    assert trial.run().crashed == "it flew into the ground"


@pytest.mark.parametrize(
    ("changes", "warns"), [({}, True), ({"rangefinder": True}, False), ({"hover_height_m": 7}, False)]
)
def test_a_low_hover_in_a_long_sortie_is_warned_of(changes, warns):
    cycle = tight_cycle("p0 s1 p0", field([(7_500, 0)]), **changes)
    assert any("a barometer may drift 3.7 m" in warning for warning in warnings_of(cycle)) == warns


def test_a_sensor_far_above_its_take_off_is_warned_of():
    cycle = cycle_along(field([(900, 0, 200)], base=(0, 0, 100)), "p0 s1 p0")
    assert any("over 100 m of elevation" in text and "hover_height_m to 8" in text for text in warnings_of(cycle))


def test_a_short_sortie_leaves_room_enough():
    assert not any("barometer" in text for text in warnings_of(cycle_along(field([(900, 0)]), "p0 s1 p0")))


def test_only_ardupilots_hover_items_are_above_the_ground():
    cycle = tight_cycle("p0 s1 p0", field([(900, 0, 130)], base=(0, 0, 100)), rangefinder=True)
    ardupilot, px4 = (sortie_mission(cycle, AUTOPILOTS[name], 0).items for name in ("ardupilot", "px4"))
    above_ground = [(item.command, item.z) for item in ardupilot if item.frame == mav.MAV_FRAME_GLOBAL_TERRAIN_ALT]
    assert above_ground == [(mav.MAV_CMD_NAV_WAYPOINT, 5), (mav.MAV_CMD_NAV_LOITER_TIME, 5)]
    assert mav.MAV_FRAME_GLOBAL_TERRAIN_ALT not in {item.frame for item in px4}


@pytest.mark.parametrize(("cruise_m", "height_m"), [(30, 10), (11, 11)])
def test_px4_stops_low_over_the_pad_before_it_looks_for_the_beacon(cruise_m, height_m):
    cycle = tight_cycle("p0 s1 p0", field([(900, 0)]), precision_landing=True, cruise_height_m=cruise_m)
    *_, stop, land = sortie_mission(cycle, AUTOPILOTS["px4"], 0).items
    assert (stop.x, stop.y, stop.z, stop.params[0]) == (land.x, land.y, height_m, 1)
