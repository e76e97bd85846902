"""Each launch condition on both sides of its limit, and what is done while it fails."""

import math
from dataclasses import replace

import pytest

from mavlink_export.autopilots import AUTOPILOTS
from mavlink_export.autopilots.audit import Setting
from mavlink_export.codec import mav
from padhop.companion.decisions import gate
from padhop.companion.decisions.alarms import Sign, Trouble
from padhop.companion.decisions.conditions import count_is_stale
from padhop.companion.decisions.gate import Circumstances, Ruling, ruling
from planner.model.hours import Hours
from tests.snapshots import FLOATING, NO_FIX, PLAIN, QUAD, aircraft, departure, outlook, pack, reading, standing

RTK_QUAD, RANGING_QUAD = replace(QUAD, gps_fix="rtk"), replace(QUAD, rangefinder=True)


def monitor(percent=100, **changes):
    return {"pack": pack(percent, reading=reading(**changes))}


# The condition, what is changed of the vehicle and of its sortie, and the words of the failure or None.
CASES = [
    ("vehicle", {"speaks_mavlink_1": True}, {}, "MAVLink 1"),
    ("vehicle", {"expected_system": 2}, {}, "the journal is of system 2"),
    ("vehicle", {"expected_system": 1}, {}, None),
    ("vehicle", {"armed": True}, {}, "not by padhop"),
    ("switches", {"safety_is_on": True}, {}, "someone may be at the vehicle"),
    ("switches", {"said": "Arm: Motors Emergency Stopped"}, {}, None),
    ("parameters", {}, {"settings": [Setting("RTL_ALT", 1, 2, "why")]}, "set RTL_ALT to 2"),
    ("telemetry", {"missing": ("landed state",)}, {}, "does not report its landed state"),
    ("telemetry", {"missing": ("position",)}, {}, None),
    ("telemetry", {}, {"rates_hz": {"position": 3.9}}, "port of its own"),
    ("telemetry", {}, {"rates_hz": {"charger": 0.5}}, "port of its own"),
    ("telemetry", {}, {"rates_hz": {"position": 4, "charger": 4}}, None),
    ("gps", {"gps_fix": NO_FIX}, {}, 'it has 2D_FIX, and the site needs the fix "3d"'),
    ("gps", {"gps_fix": PLAIN}, {}, None),
    ("gps", {"gps_fix": None}, {}, None),
    ("gps", {"vehicle": RTK_QUAD}, {}, None),
    ("gps", {"vehicle": RTK_QUAD, "gps_fix": FLOATING}, {}, '"rtk"'),
    ("gps", {"vehicle": RTK_QUAD, "gps_fix": mav.GPS_FIX_TYPE_STATIC}, {}, '"rtk"'),
    ("gps", {"vehicle": replace(QUAD, gps_fix="3d"), "gps_fix": None}, {}, "does not report its GPS"),
    ("position", {"position_m": None}, {}, "no position"),
    ("position", {"position_m": (0, 3.1)}, {}, "3.1 m from station p0"),
    ("position", {"position_m": (0, 2.9)}, {}, None),
    ("home", {"home_m": (500, 0), "height_m": 20}, {}, None),
    ("autopilot", {"prearm_ok": False, "said": "PreArm: Compass"}, {}, "PreArm: Compass"),
    ("autopilot", {"prearm_ok": None}, {}, None),
    ("health", {"unhealthy": mav.MAV_SYS_STATUS_SENSOR_3D_MAG}, {}, "3D_MAG as unhealthy"),
    ("heights", {"range_m": 2.05}, {}, "rangefinder reads 2."),
    ("heights", {"range_m": 1.95}, {}, None),
    ("heights", {"height_doubt": Sign(Trouble.HEIGHT, "they disagree")}, {}, "they disagree"),
    ("traffic", {"traffic": (aircraft(400),)}, {}, "aircraft N123 is near"),
    ("battery", {"pack": pack(reading=None)}, {}, "does not report"),
    ("battery", {"pack": pack(age_s=6.5)}, {}, "does not report"),
    ("battery", {"pack": pack(age_s=5.5)}, {}, None),
    ("battery", {"pack": pack(voltage_v=None)}, {}, "no voltage"),
    ("battery", {"pack": pack(cells=None)}, {}, "no voltage"),
    ("battery", {"pack": pack(voltage_v=12.6)}, {}, "not the voltage of 6 lipo cells"),
    ("battery", monitor(current_a=None, share=None), {}, "neither a current nor a percentage"),
    ("battery", monitor(current_a=None), {}, None),
    ("battery", monitor(share=None), {}, None),
    ("battery", monitor(faults=9), {}, "the fault DEEP_DISCHARGE, OVER_CURRENT"),
    ("temperature", monitor(temperatures_c=(20, -0.6)), {}, "at -1 C"),
    ("temperature", monitor(temperatures_c=(20, 55.6)), {}, "at 56 C"),
    ("temperature", monitor(temperatures_c=(0, 55)), {}, None),
    ("charge", {}, {"charge_j": 799_999.5}, "charge it"),
    ("charge", {}, {"charge_j": 800_000 - 1e-9}, None),
    ("charge", {"pack": pack(charge_j=None)}, {}, "it is not known"),
    ("charge", {"ever_flown": False, "pack": pack(84.9)}, {}, "a cycle begins with a full pack"),
    ("charge", {"ever_flown": False, "pack": pack(85.1)}, {}, None),
    ("charge", {"ever_flown": False, "pack": pack(69.9, has_charged=True)}, {}, "a cycle begins with a full pack"),
    ("charge", {"ever_flown": False, "pack": pack(70.1, has_charged=True)}, {}, None),
    ("charge", {"pack": pack(81)}, {}, None),
    ("failsafe", monitor(alarm=mav.MAV_BATTERY_CHARGE_STATE_LOW), {}, "as LOW"),
    ("failsafe", monitor(share=0.769), {}, "would end the sortie; charge the pack"),
    ("failsafe", monitor(share=0.771), {}, None),
    # PX4's percentage counts only where it is too far below the charge to come from the voltage.
    ("failsafe", monitor(share=0.7, gauged=False), {}, "set BAT1_CAPACITY to -1"),
    ("failsafe", monitor(85.1, share=0.82, gauged=False), {"needed_j": 851_000}, "BAT1_CAPACITY"),
    ("failsafe", monitor(85.1, share=0.822, gauged=False), {"needed_j": 900_000}, None),
    ("failsafe", monitor(84.9, share=0.65, gauged=False), {}, None),
    ("failsafe", monitor(84.9, share=0.648, gauged=False), {}, "BAT1_CAPACITY"),
    ("wind", {"wind_mps": 15.1}, {}, "it is 15.1 m/s"),
    ("wind", {"wind_mps": 14.9}, {}, None),
    ("charger", {}, {"rates_hz": {"charger": 0}}, "does not report the charger's output"),
    ("charger", {"charger_on": True}, {}, "does not go off"),
    ("rangefinder", {"vehicle": RANGING_QUAD}, {}, "the profile has one"),
    ("rangefinder", {"vehicle": RANGING_QUAD}, {"rates_hz": {"rangefinder": 5}}, None),
    ("orders", {"order": "hold"}, {}, "the order is to hold"),
    ("orders", {"is_stranded": True}, {}, "open p0"),
    ("clock", {"clock_error_s": None}, {}, "it is not set"),
    ("clock", {"clock_error_s": -900}, {}, None),
    ("disk", {"free_bytes": 49_900_000}, {}, "less than 50 MB"),
    ("disk", {"free_bytes": 50_100_000}, {}, None),
    ("hours", {"outlook": outlook(hours=Hours.parse("07:00-19:00@UTC"))}, {}, "would not be flown within"),
    ("weather", {"outlook": outlook(forecast_fault="it is stale")}, {}, "it is stale"),
    ("mission", {}, {"mission_fault": "no space"}, "no space"),
    ("mission", {"item_total": 10}, {}, "someone has changed it"),
    ("mission", {"item_total": None}, {}, None),
    ("mission", {"item_total": 10, "autopilot": AUTOPILOTS["px4"]}, {}, None),
]


def test_a_vehicle_that_is_ready_passes_every_condition_and_each_has_a_way_to_fail():
    assert [(check.name, check.ok) for check in gate.checks(standing(), departure())] == [
        (name, True) for name in gate.CONDITIONS
    ]
    assert {name for name, *_ in CASES} == set(gate.CONDITIONS)


@pytest.mark.parametrize(("name", "vehicle", "sortie", "words"), CASES)
def test_each_fault_fails_its_own_condition_and_no_other(name, vehicle, sortie, words):
    failed = gate.failures(standing(**vehicle), departure(**sortie))
    assert [check.name for check in failed] == ([name] if words else [])
    assert all(words in check.text and str(check).startswith(f"{name}: ") for check in failed)


@pytest.mark.parametrize("said", ["PreArm: Hardware safety switch", "Motors Emergency Stopped", "Kill switch engaged"])
def test_a_pre_arm_failure_that_a_person_has_caused_is_told_apart(said):
    assert [check.name for check in gate.failures(standing(prearm_ok=False, said=said))] == ["switches", "autopilot"]


@pytest.mark.parametrize(
    ("found", "is_stale"),
    [
        (reading(share=0.5, gauged=False), True),
        (reading(share=0.5), False),
        (reading(share=None, gauged=False), False),
        (None, False),
    ],
)
def test_only_a_percentage_that_rests_on_the_voltage_can_be_held_down_by_a_stale_count(found, is_stale):
    assert count_is_stale(pack(reading=found)) is is_stale


def test_no_transmitter_has_been_heard_until_the_autopilot_says_so():
    assert not standing().now.health.has_heard_a_transmitter


def test_a_low_percentage_is_blamed_on_the_charge_if_the_pack_really_is_low():
    low = standing(**monitor(50, share=0.5))
    assert [check.name for check in gate.failures(low, departure(charge_j=500_000))] == ["charge"]


@pytest.mark.parametrize(
    ("changes", "failed"),
    [
        ({}, []),
        ({"home_m": None}, []),
        ({"home_m": (2.9, 0), "height_m": 0.95}, []),
        ({"home_m": (3.1, 0)}, ["home"]),
        ({"height_m": 1.05}, ["home"]),
        ({"height_m": -1.05}, ["home"]),
        ({"position_m": (9, 0), "home_m": (9, 0)}, ["position"]),
        ({"position_m": None}, ["position"]),
        ({"gps_fix": NO_FIX}, ["gps"]),
        ({"traffic": (aircraft(400),)}, ["traffic"]),
        ({"order": "hold"}, ["orders"]),
        ({"item_total": 3}, ["mission"]),
    ],
)
def test_what_is_checked_again_once_the_vehicle_is_armed(changes, failed):
    assert [
        check.name for check in gate.failures(standing(armed=True, **changes), departure(), gate.WHILE_ARMED)
    ] == failed


def test_no_sortie_is_chosen_in_too_much_wind_or_with_a_pack_that_is_not_heard():
    at = standing(wind_mps=20, pack=pack(age_s=60), gps_fix=NO_FIX)
    assert [check.name for check in gate.failures(at, names=gate.BEFORE_PLANNING)] == ["battery", "wind"]


ATTENDED = Circumstances(is_alone=False, is_for_ever=False, has_a_forecast=False, has_rebooted_here=False, said="")
ALONE = replace(ATTENDED, is_alone=True)
FOR_EVER = replace(ALONE, is_for_ever=True)
REFUSE, HALT, CALL = Ruling.REFUSE, Ruling.HALT, Ruling.CALL
# For how many seconds each is waited out with someone at hand, in mid-cycle, and for ever; and how that ends alone.
PATIENCE = {
    "vehicle": (0, 0, 0, REFUSE),
    "switches": (5, 5, 5, REFUSE),
    "parameters": (0, 0, 0, REFUSE),
    "telemetry": (120, 3_600, 3_600, CALL),
    "gps": (120, 7_200, 7_200, CALL),
    "position": (120, 3_600, 3_600, CALL),
    "home": (0, 0, 0, HALT),
    "autopilot": (120, 1_800, 1_800, CALL),
    "health": (120, 1_800, 1_800, CALL),
    "heights": (120, 1_800, 1_800, CALL),
    "traffic": (1_800, 1_800, math.inf, CALL),
    "battery": (20, 20, 20, REFUSE),
    "temperature": (1_800, 1_800, math.inf, CALL),
    "charge": (0, 0, 0, REFUSE),
    "failsafe": (20, 20, 20, REFUSE),
    "wind": (1_800, 1_800, 1_800, HALT),
    "charger": (20, 20, 20, REFUSE),
    "rangefinder": (20, 1_800, 1_800, CALL),
    "mission": (20, 20, 20, HALT),
}
OUTSIDE = ["orders", "clock", "disk", "hours", "weather"]


@pytest.mark.parametrize("name", [name for name in gate.CONDITIONS if name not in OUTSIDE])
def test_how_long_each_condition_is_waited_out_and_what_follows(name):
    *patiences_s, alone = PATIENCE[name]
    for now, patience_s, end in zip((ATTENDED, ALONE, FOR_EVER), patiences_s, (REFUSE, alone, alone), strict=True):
        assert not patience_s or ruling({name: min(patience_s - 0.5, 1e9)}, now) is Ruling.KEEP_TRYING
        assert math.isinf(patience_s) or ruling({name: patience_s}, now) is end


@pytest.mark.parametrize(
    ("failing_s", "now", "ruled"),
    [
        ({}, ATTENDED, Ruling.PASS),
        *(({name: 1e9, "gps": 1}, ATTENDED, Ruling.WAIT_OUTSIDE) for name in OUTSIDE),
        ({"hours": 1, "switches": 9}, ALONE, REFUSE),
        ({"gps": 1e9, "switches": 9}, FOR_EVER, REFUSE),
        ({"home": 1, "switches": 9}, ALONE, HALT),
        ({"wind": 1e9}, replace(ATTENDED, has_a_forecast=True), Ruling.KEEP_TRYING),
        ({"gps": 1e9}, replace(ALONE, has_a_forecast=True), CALL),
    ],
)
def test_conditions_that_fail_together(failing_s, now, ruled):
    assert ruling(failing_s, now) is ruled


@pytest.mark.parametrize(
    "said",
    [
        *("Gyros inconsistent", "Accels inconsistent", "EKF attitude is bad", "AHRS: not using configured type"),
        *("height estimate not stable", "GPS 1: not healthy", "Baro not healthy", "Compasses inconsistent"),
        *("Check mag field", "Logging failed"),
    ],
)
def test_a_pre_arm_failure_of_the_sensors_gets_one_reboot_after_five_minutes(said):
    now = replace(ALONE, said=f"PreArm: {said}")
    assert ruling({"autopilot": 300}, now) is Ruling.REBOOT
    assert ruling({"autopilot": 299.5}, now) is Ruling.KEEP_TRYING
    assert ruling({"autopilot": 300}, replace(now, has_rebooted_here=True)) is Ruling.KEEP_TRYING
    assert ruling({"autopilot": 300, "switches": 1}, now) is Ruling.KEEP_TRYING
    assert ruling({"position": 300}, now) is Ruling.KEEP_TRYING


@pytest.mark.parametrize("said", ["", "PreArm: Internal errors 0x400", "PreArm: Crashed"])
def test_any_other_pre_arm_failure_is_not_rebooted_away(said):
    assert ruling({"autopilot": 900}, replace(ALONE, said=said)) is Ruling.KEEP_TRYING
