"""A stock autopilot with an analog monitor and a real pack, set up only as `padhop preflight` advises."""

from dataclasses import replace

import pytest

from mavlink_export.codec import mav
from padhop.logs.track import flights_in
from padhop.simulators.copter_pack import CopterPack
from sitl_tests.rig import rig_for, tight_cycle
from tests.fields import field

RING = field([(150, 100), (400, 170), (480, -50), (300, -180), (80, -130)], pads=[(280, 20), (500, 120), (220, -230)])
FIVE_SORTIES = "p0 s1 p1 s2 p2 s3 p1 s4 p3 s5 p0"
LOW = {"cruise_height_m": 12, "hover_height_m": 10}


def failed(report):
    return [check["name"] for check in report["checks"] if not check["ok"]]


def test_from_a_pack_at_45_percent_it_flies_five_sorties_and_loses_its_transmitter_after_the_first(ardupilot, tmp_path):
    cycle = tight_cycle(ardupilot, RING, FIVE_SORTIES, share=0.98, cruise_height_m=10)
    flat = {"SIM_BATT_VOLTAGE": CopterPack.of(cycle.vehicle).voltage_v(0.45)}
    with rig_for(ardupilot, cycle, tmp_path, stock=True, parameters=flat) as rig:
        rig.world.dead_pads.add("p0")
        report = rig.preflight()
        assert {"parameters", "charge"} <= set(failed(report))
        assert {"FLTMODE_CH", "BATT_LOW_VOLT", "BATT_LOW_MAH"} <= {row["name"] for row in report["parameters"]}
        assert failed(rig.take_the_advice()) == ["charge"]
        assert not any(sample.airborne for sample in rig.witness.samples)

        rig.world.dead_pads.clear()
        rig.when(lambda: rig.world.station() == "p1", lambda: rig.world.set_parameter("SIM_RC_FAIL", 1))
        result = rig.fly()
        rig.assert_complete(result)
        assert (result["landings"], result["replans"]) == (5, 0)
        assert min(rig.takeoff_shares) > 0.98


@pytest.mark.long
@pytest.mark.parametrize("firmware", ["ardupilot", "px4"], indirect=True)
def test_a_new_pack_with_nothing_in_reach_is_measured_in_a_hover_above_the_base(firmware, tmp_path):
    cycle = tight_cycle(firmware, field([(700, 0)]), "p0 s1 p0", share=0.77, capacity_known=False, **LOW)
    with rig_for(firmware, cycle, tmp_path) as rig:
        result = rig.fly()
        hop, landed = rig.events("route")[0], rig.events("landed")[0]
        flight = flights_in(rig.witness.samples)[0]
        assert hop["sensors"] == [] and flight[-1].time_s - flight[0].time_s > hop["hover_s"] > 60
        assert max(cycle.network.base.distance_m(sample.x_m, sample.y_m) for sample in flight) < 3
        assert set(rig.landings()) == {"p0"} and rig.lowest_share() > cycle.vehicle.reserve
        print(f"after the hover it is rated at {landed['pack']['capacity']:.0%}")
        # PX4's simulated battery shows no current, so it cannot be measured.
        if firmware == "ardupilot":
            rig.assert_complete(result)


def test_left_to_itself_its_failsafe_acts_just_inside_the_reserve_and_reaches_a_station(ardupilot, tmp_path):
    cycle = tight_cycle(ardupilot, field([(250, 0)], [(300, 30)]), "p0 s1 p1 p0", hover_s=400, **LOW)
    hungry = replace(CopterPack.of(cycle.vehicle), consumption=1.4)
    with rig_for(ardupilot, cycle, tmp_path, stock=True, pack=hungry) as rig:
        assert failed(rig.take_the_advice()) == []
        shares = []
        rig.when(lambda: rig.now.airborne, lambda: setattr(rig.radio, "silent", True))
        rig.when(lambda: rig.now.mode == mav.COPTER_MODE_RTL, lambda: shares.append(rig.world.share))
        assert "error" in rig.fly("--link-timeout", "1")
        assert rig.wait_for_the_ground(900)
        print(f"the failsafe acted at {shares[0]:.1%}, and landed with {rig.world.lowest_share:.1%}")
        assert 0.15 < shares[0] < 0.2
        assert rig.landings() == ["p1"] and rig.world.lowest_share > 0.03


def test_a_battery_failsafe_just_above_the_pad_does_not_make_it_climb_again(ardupilot, tmp_path):
    cycle = tight_cycle(ardupilot, field([(40, 0)]), "p0 s1 p0", share=0.3, **LOW)
    with rig_for(ardupilot, cycle, tmp_path, stock=True, speedup=30) as rig:
        assert failed(rig.take_the_advice()) == []
        tripped_s = []

        def trip():
            tripped_s.append(rig.now.time_s)
            rig.world.set_parameter("BATT_LOW_MAH", CopterPack.of(cycle.vehicle).capacity_mah)

        rig.when(lambda: rig.now.charger_on, lambda: rig.when(lambda: rig.now.height_m < 7, trip))
        assert "switched to LAND" in rig.fly()["error"]
        assert rig.wait_for_the_ground(120)
        heights_m = [sample.altitude_m for sample in rig.witness.samples if sample.time_s >= tripped_s[0]]
        assert max(heights_m) < heights_m[0] + 0.5 and rig.landings() == ["p0"]


def test_stock_px4_passes_once_it_has_taken_the_advice_and_then_flies(px4, tmp_path):
    cycle = tight_cycle(px4, field([(40, 0)]), "p0 s1 p0", share=0.3, **LOW)
    with rig_for(px4, cycle, tmp_path, stock=True, parameters={"SIM_BAT_DRAIN": cycle.vehicle.battery_j / 400}) as rig:
        assert "parameters" in failed(rig.preflight())
        assert failed(rig.take_the_advice()) == []
        rig.assert_complete(rig.fly())
