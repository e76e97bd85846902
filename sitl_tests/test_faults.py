"""The supervisor on real firmware when things go wrong. A witness on a second link says what really happened."""

from dataclasses import replace

import pytest

from mavlink_export.codec import mav
from padhop.simulators.copter_pack import CopterPack
from padhop.simulators.setup import px4_parameters
from sitl_tests.rig import rig_for, set_mode, tight_cycle
from tests.fields import field

LINE = field([(250, 60), (520, 80), (780, 50)], pads=[(1000, 0), (500, 0)])
OUT_AND_BACK = "p0 s1 s2 s3 p1 p0"
SMALL = field([(80, 30), (200, 30)], pads=[(250, 0)])
# What the firmware itself suggests for its simulated quad. They turn its wind estimate on.
WIND_ESTIMATE = {"EK3_DRAG_BCOEF_X": 17.209, "EK3_DRAG_BCOEF_Y": 17.209, "EK3_DRAG_MCOEF": 0.209}

long_on_px4 = pytest.mark.parametrize(
    "firmware", ["ardupilot", pytest.param("px4", marks=pytest.mark.long)], indirect=True
)


@long_on_px4
def test_30_percent_more_consumption_leads_to_a_diversion_and_every_sensor_is_still_charged(firmware, tmp_path):
    cycle = tight_cycle(firmware, LINE, OUT_AND_BACK)
    if firmware == "ardupilot":
        hungry = {"pack": replace(CopterPack.of(cycle.vehicle), consumption=1.3)}
    else:
        hungry = {"parameters": {"SIM_BAT_DRAIN": px4_parameters(cycle)["SIM_BAT_DRAIN"] / 1.3}}
    with rig_for(firmware, cycle, tmp_path, **hungry) as rig:
        rig.assert_complete(rig.fly())
        assert any(event["airborne"] for event in rig.events("replan"))
        assert rig.events("landed")[-1]["drain"] == pytest.approx(1.3, abs=0.08)


def test_a_pack_with_70_percent_of_its_label_is_noticed_in_the_first_flight(ardupilot, tmp_path):
    cycle = tight_cycle(ardupilot, LINE, OUT_AND_BACK, share=0.9, cruise_height_m=12)
    label = CopterPack.of(cycle.vehicle)
    worn = replace(label, capacity_mah=0.7 * label.capacity_mah)
    with rig_for(ardupilot, cycle, tmp_path, pack=worn) as rig:
        rig.assert_complete(rig.fly())
        assert rig.events("replan")[0]["airborne"]
        assert rig.events("landed")[-1]["pack"]["capacity"] == pytest.approx(0.7, abs=0.07)


@pytest.mark.parametrize("estimate", [{}, WIND_ESTIMATE], ids=["by consumption alone", "with a wind estimate"])
def test_an_unforecast_headwind_is_survived(ardupilot, tmp_path, estimate):
    wind = {"SIM_WIND_SPD": 7, "SIM_WIND_DIR": 90}
    with rig_for(ardupilot, tight_cycle(ardupilot, LINE, OUT_AND_BACK), tmp_path, parameters=wind | estimate) as rig:
        rig.assert_complete(rig.fly())
        assert rig.events("replan")
        # Copter 4.6 does not notice a touchdown in this wind, and would idle on the PAD until its failsafe.
        assert rig.longest_idle_s() < 30
        winds = [(event["speed_mps"], event["from_deg"]) for event in rig.events("wind")]
        assert winds[-1:] == ([(pytest.approx(7, abs=2), pytest.approx(90, abs=20))] if estimate else [])


@pytest.mark.long
def test_a_dead_pad_is_noticed_and_left_with_the_charge_that_remains(ardupilot, tmp_path):
    with rig_for(ardupilot, tight_cycle(ardupilot, LINE, "p0 p2 s1 s2 s3 p1 p0"), tmp_path) as rig:
        rig.world.dead_pads.add("p2")
        result = rig.fly()
        rig.assert_complete(result)
        assert (result["closed"], rig.landings().count("p2")) == (["p2"], 1)
        assert {event["pack"]["capacity"] for event in rig.events("landed")} == {1}


@pytest.mark.long
def test_a_hover_unseen_in_60_s_without_a_link_is_flown_again(firmware, tmp_path):
    def cut():
        rig.radio.silent = True
        rig.after(60, lambda: setattr(rig.radio, "silent", False))

    # At this speed the minute outlasts the supervisor's patience, which runs on the wall's clock.
    with rig_for(firmware, tight_cycle(firmware, field([(60, 0)]), "p0 s1 p0", share=0.7), tmp_path, speedup=10) as rig:
        rig.when(lambda: rig.now.airborne and rig.now.position_m[0] > 30, cut)
        rig.assert_complete(rig.fly())
        assert rig.landings() == ["p0", "p0"]
        assert [event["state"] for event in rig.events("link")][-1] == "back in touch"


@long_on_px4
def test_kill_9_in_an_upload_in_a_hover_and_on_a_pad_skips_no_sensor(firmware, tmp_path):
    def kill_in_the_first_upload(message):
        if message.get_type() == "MISSION_ITEM_INT" and message.seq == 5 and not rig.kills:
            rig.kill()

    cycle = tight_cycle(firmware, SMALL, "p0 s1 s2 p1 p0", share=0.7, hover_s=8)
    with rig_for(firmware, cycle, tmp_path, speedup=20) as rig:
        rig.radio.on_sent = kill_in_the_first_upload
        rig.when(lambda: rig.now.charger_on, rig.kill)
        rig.when(lambda: rig.world.station() == "p1" and not rig.now.armed, rig.kill)
        rig.assert_complete(rig.fly())
        assert rig.kills == 3


@long_on_px4
def test_a_pilot_who_takes_over_in_a_hover_keeps_the_vehicle_and_the_charger_goes_off(firmware, tmp_path):
    with rig_for(
        firmware, tight_cycle(firmware, SMALL, "p0 s1 s2 p0", share=0.3, hover_s=60), tmp_path, speedup=20
    ) as rig:
        seen = []

        def take_over():
            set_mode(rig, mav.COPTER_MODE_BRAKE, 4, 3)
            rig.after(30, land)

        def land():
            seen.extend(
                (rig.autopilot.mode_name(rig.now.mode) in ("BRAKE", "Hold"), rig.now.airborne, rig.now.charger_on)
            )
            set_mode(rig, mav.COPTER_MODE_LAND, 4, 6)

        rig.when(lambda: rig.now.charger_on, take_over)
        assert "stands down" in rig.fly()["error"]
        # padhop has watched until the pilot was down.
        assert (seen, rig.wait(lambda: not rig.now.armed, 5)) == ([True, True, False], True)
        assert (rig.events("charged"), rig.hovered()) == ([], set())
        assert "--resume" in rig.fly()["error"]


def test_after_a_reboot_on_a_flat_pack_it_stays_down_even_when_resumed_until_the_pack_is_full(ardupilot, tmp_path):
    # A rebooted simulator stands where it first stood, so it has to be the base.
    cycle = tight_cycle(ardupilot, field([(60, 30), (70, 0)]), "p0 s1 p0 s2 p0", cruise_height_m=12)
    with rig_for(ardupilot, cycle, tmp_path) as rig:
        rig.world.dead_pads.add("p0")
        assert "p0 does not charge" in rig.fly()["error"]
        rig.command(mav.MAV_CMD_PREFLIGHT_REBOOT_SHUTDOWN, 1)
        assert rig.wait(lambda: rig.now.reboots and rig.now.pack.reading and rig.now.pack.reading.share > 0.98, 1_200)
        assert "p0 does not charge" in rig.fly("--resume")["error"]
        assert len(rig.takeoff_shares) == 1
        rig.world.dead_pads.clear()
        rig.assert_complete(rig.fly("--resume"))
        assert min(rig.takeoff_shares) > 0.98


def test_a_parameter_that_does_not_fit_is_refused_by_name_and_nothing_is_armed(firmware, tmp_path):
    wrong, wanted = {
        "ardupilot": (
            {"WPNAV_SPEED_UP": 100, "RELAY1_FUNCTION": 0},
            ["set WPNAV_SPEED_UP to 2", "set RELAY1_FUNCTION to 1"],
        ),
        "px4": ({"MPC_XY_VEL_MAX": 6, "RTL_TYPE": 2}, ["set MPC_XY_VEL_MAX to ", "set RTL_TYPE to 3 (it is 2)"]),
    }[firmware]
    with rig_for(firmware, tight_cycle(firmware, SMALL, "p0 s1 s2 p0"), tmp_path, parameters=wrong) as rig:
        error = rig.fly()["error"]
        assert [words for words in wanted if words not in error] == []
        assert not any(sample.airborne for sample in rig.witness.samples)
