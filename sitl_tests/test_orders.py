"""An operator's orders, and docks that cut the power, on real firmware."""

import pytest

from mavlink_export.codec import mav
from padhop import give_order, read_status
from planner import LatLon
from sitl_tests.rig import rig_for, tight_cycle
from tests.fields import field

LINE = field([(150, 40), (560, 60), (700, 40)], pads=[(800, 0), (330, 0)])


@pytest.mark.long
@pytest.mark.parametrize("firmware", ["ardupilot", "px4"], indirect=True)
def test_land_then_return_then_hold(firmware, tmp_path):
    folder, stays = tmp_path / "state", []
    with rig_for(firmware, tight_cycle(firmware, LINE, "p0 s1 s2 s3 p1 p0", share=0.9), tmp_path, speedup=40) as rig:

        def when_it_waits_for_orders(then):
            def is_waiting():
                return rig.now.airborne is False and (read_status(folder).waiting or "").startswith("orders")

            def stay():
                stays.append(rig.world.station())
                flights = len(rig.takeoff_shares)
                rig.after(60, lambda: (stays.append(len(rig.takeoff_shares) - flights), then()))

            # Reading the folder for every message would slow the witness down.
            def look():
                rig.after(10, stay if is_waiting() else look)

            look()

        def passing(x_m, order, then):
            def act():
                give_order(folder, order)
                when_it_waits_for_orders(then)

            rig.when(lambda: rig.now.airborne and rig.now.position_m[0] > x_m, act)

        def go_on_until(*later):
            give_order(folder, "go")
            if later:
                passing(*later)

        passing(220, "land", lambda: go_on_until(380, "return", lambda: go_on_until(300, "hold", go_on_until)))
        result = rig.fly()
        rig.assert_complete(result)
        assert stays[:4] == ["p2", 0, "p0", 0]
        assert len(stays) == 6 and stays[5] == 0


@pytest.mark.long
def test_a_power_cut_on_each_pad_is_an_ordinary_landing(ardupilot, tmp_path):
    # The simulator keeps its starting place in 32-bit floats, which are exact enough only at small coordinates.
    network = field([(80, 30), (200, 30)], pads=[(150, 0), (280, 0)], origin=LatLon(2, 2))
    start = {"SIM_OPOS_LAT": 2, "SIM_OPOS_LNG": 2, "SIM_OPOS_ALT": 0, "SIM_OPOS_HDG": 0}
    with rig_for(
        ardupilot, tight_cycle(ardupilot, network, "p0 s1 p1 s2 p2 p0", 0.8), tmp_path, parameters=start
    ) as rig:

        def power_off():
            rig.radio.silent = True
            rig.kill()
            here = network.origin.at(*rig.witness.true_place[:2])
            rig.world.set_parameter("SIM_OPOS_LAT", here.lat_deg)
            rig.world.set_parameter("SIM_OPOS_LNG", here.lon_deg)
            rig.when(lambda: rig.world.share >= 1, power_on)

        def power_on():
            rig.command(mav.MAV_CMD_PREFLIGHT_REBOOT_SHUTDOWN, 1)
            reboots = rig.now.reboots
            rig.when(lambda: rig.now.reboots > reboots, lambda: setattr(rig.radio, "silent", False))

        for count in (1, 2):
            rig.when(lambda count=count: len(rig.takeoff_shares) == count and not rig.now.armed, power_off)
        result = rig.fly()
        rig.assert_complete(result)
        assert (rig.kills, rig.now.reboots, rig.landings()) == (2, 2, ["p1", "p2", "p0"])
        assert min(rig.takeoff_shares) > 0.97
        assert not rig.events("alert")
