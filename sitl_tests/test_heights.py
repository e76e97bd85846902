"""Heights and landings that must not rest on the autopilot's estimate alone."""

import math

import pytest

from mavlink_export.codec import mav
from planner.model.geodesy import LatLon
from sitl_tests.rig import rig_for, tight_cycle
from tests.fields import CANBERRA, field

# The simulated beacon's position is a 32-bit float in degrees, which is exact enough only near the origin.
NEAR_ZERO = LatLon(0.5, 0.5)


def hover_heights_m(rig):
    """The true heights with the charger on, over the flat ground that the vehicle stood on."""
    ground_m = next(sample for sample in reversed(rig.witness.samples) if not sample.airborne).altitude_m
    return [sample.altitude_m - ground_m for sample in rig.witness.samples if sample.charger_on]


def drift(rig, metres):
    """Over the first 20 s of the flight. Before Copter 4.6, SIM_BARO_DRIFT cannot be stopped without undoing it."""

    def step(second):
        rig.world.set_parameter("SIM_BARO_GLITCH", metres * second / 20)
        if second < 20:
            rig.after(1, lambda: step(second + 1))

    rig.when(lambda: rig.now.airborne, lambda: step(1))


@pytest.mark.parametrize("drift_m", [pytest.param(3, marks=pytest.mark.long), -3])
def test_with_a_rangefinder_a_hover_holds_its_true_height_and_the_landing_finds_the_beacon(
    ardupilot, tmp_path, drift_m
):
    options = {"rangefinder": True, "precision_landing": True, "hover_height_m": 5, "cruise_height_m": 20}
    cycle = tight_cycle(ardupilot, field([(150, 0)], origin=NEAR_ZERO), "p0 s1 p0", share=0.3, **options)
    short_range = {"RNGFND1_MAX_CM": 1_300, "RNGFND1_MAX": 13}
    with rig_for(ardupilot, cycle, tmp_path, parameters=short_range) as rig:
        rig.world.beacon_offset_m = (1.5, -1.5)
        drift(rig, drift_m)
        estimated_m = []
        rig.when(lambda: rig.now.charger_on, lambda: estimated_m.append(rig.now.height_m))
        assert rig.fly().get("error") is None
        heights_m, end = hover_heights_m(rig), rig.witness.samples[-1]
        off_m = math.dist((end.x_m, end.y_m), rig.world.beacon_offset_m)
        print(f"true {min(heights_m):.2f} to {max(heights_m):.2f} m, believed {estimated_m}; beacon {off_m:.2f} m")
        assert abs(estimated_m[0] - 5) > 2.5
        assert heights_m == pytest.approx([5] * len(heights_m), abs=0.5)
        assert off_m < 0.3


def test_a_home_that_a_ground_station_once_set_is_moved_before_take_off(firmware, tmp_path):
    cycle = tight_cycle(firmware, field([(40, 0)]), "p0 s1 p0", share=0.3, cruise_height_m=12)
    with rig_for(firmware, cycle, tmp_path) as rig:
        elsewhere = CANBERRA.at(200, 100)
        assert rig.wait(lambda: rig.now.position_m, 120)
        while rig.now.height_m < 15:
            rig.command(mav.MAV_CMD_DO_SET_HOME, 0, 0, 0, 0, elsewhere.lat_deg, elsewhere.lon_deg, -20)
            rig.wait(lambda: False, 3)
        rig.assert_complete(rig.fly())
        assert "home did not move" in rig.events("alert")[0]["text"]
        heights_m = hover_heights_m(rig)
        assert heights_m == pytest.approx([10] * len(heights_m), abs=1)


@pytest.mark.long
def test_px4_asked_for_a_precision_landing_without_a_beacon_still_lands_on_the_pad(px4, tmp_path):
    cycle = tight_cycle(px4, field([(80, 0)]), "p0 s1 p0", share=0.3, cruise_height_m=16, precision_landing=True)
    with rig_for(px4, cycle, tmp_path) as rig:
        rig.assert_complete(rig.fly())
        end = rig.witness.samples[-1]
        print(f"{math.hypot(end.x_m, end.y_m):.2f} m from the PAD")
        assert math.hypot(end.x_m, end.y_m) < 0.6
