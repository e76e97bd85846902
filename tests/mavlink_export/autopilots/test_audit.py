from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mavlink_export.autopilots import AUTOPILOTS
from mavlink_export.autopilots.audit import Audit, Demands, Setting
from mavlink_export.codec import mav
from planner.formats.profile import load_vehicle

QUAD = replace(
    load_vehicle("field-quad"),
    battery_j=799_200,
    reserve=0.2,
    speed_mps=10,
    climb_mps=2.5,
    descent_mps=1.5,
    tilt_deg=30,
)
# With 6 cells of 3.7 V the battery is 10,000 mAh, and its reserve 2,000.
DEMANDS = Demands(QUAD, farthest_m=2_000, highest_m=90, longest_s=900, has_zones=False, cells=6)
COPTER = {
    **{"BATT_MONITOR": 4, "BATT_CAPACITY": 10_000, "BATT_FS_LOW_ACT": 2, "BATT_LOW_MAH": 1_700, "BATT_LOW_VOLT": 0},
    **{"BATT_FS_CRT_ACT": 1, "BATT_CRT_MAH": 500, "BATT_CRT_VOLT": 0, "BATT_FS_VOLTSRC": 0},
    **{"BRD_SAFETY_DEFLT": 0, "SYSID_MYGCS": 255},
    **{"RTL_LOIT_TIME": 5_000, "FENCE_ACTION": 1, "PLND_TYPE": 2, "RNGFND1_TYPE": 20, "RNGFND1_ORIENT": 25},
    **{"FS_THR_ENABLE": 0, "FS_GCS_ENABLE": 0, "FS_OPTIONS": 24, "RALLY_LIMIT_KM": 0, "MIS_OPTIONS": 0},
    **{"FENCE_ENABLE": 0, "FENCE_TYPE": 0, "FENCE_MARGIN": 2, "FENCE_RADIUS": 300, "FENCE_ALT_MAX": 50},
    **{"RELAY1_FUNCTION": 1, "RELAY1_PIN": 13, "RELAY1_DEFAULT": 0, "SERVO9_FUNCTION": 33, "PLND_ENABLED": 0},
}
GOOD = {
    "4.5": COPTER
    | {"WPNAV_SPEED": 1_000, "WPNAV_SPEED_UP": 250, "WPNAV_SPEED_DN": 150, "ANGLE_MAX": 3_000}
    | {"RTL_SPEED": 0, "RTL_ALT_FINAL": 0, "RNGFND1_MAX_CM": 4_000, "WPNAV_RFND_USE": 1},
    "4.7": COPTER
    | {"WP_SPD": 10, "WP_SPD_UP": 2.5, "WP_SPD_DN": 1.5, "ATC_ANGLE_MAX": 30}
    | {"RTL_SPEED_MS": 0, "RTL_ALT_FINAL_M": 0, "RNGFND1_MAX": 40},
    "px4": {
        **{"MPC_XY_VEL_MAX": 12, "MPC_XY_CRUISE": 10, "MPC_Z_V_AUTO_UP": 3, "MPC_Z_V_AUTO_DN": 1.5},
        **{"MPC_TILTMAX_AIR": 45, "COM_DISARM_LAND": 2, "COM_FLT_TIME_MAX": -1, "RTL_TYPE": 3},
        **{"BAT1_SOURCE": 0, "BAT1_CAPACITY": -1, "COM_LOW_BAT_ACT": 3, "BAT_CRIT_THR": 0.17},
        **{"BAT_EMERGEN_THR": 0.03, "CBRK_SUPPLY_CHK": 0, "COM_FLTT_LOW_ACT": 1, "RTL_LAND_DELAY": 0, "COM_HOME_EN": 1},
        **{"BAT1_N_CELLS": 6, "BAT1_V_CHARGED": 4.2, "BAT1_V_EMPTY": 3.53, "MIS_TKO_LAND_REQ": 0},
        **{"MPC_Z_VEL_MAX_UP": 3, "MPC_Z_VEL_MAX_DN": 1.5, "PWM_MAIN_REV": 0, "PWM_MAIN_TIM0": 400, "PWM_AUX_FUNC5": 0},
        **{"PWM_MAIN_DIS5": 1_000, "PWM_MAIN_MIN5": 1_000, "PWM_MAIN_MAX5": 2_000, "PWM_MAIN_FAIL5": -1},
        **{"COM_RC_IN_MODE": 4, "COM_RCL_EXCEPT": 4, "NAV_DLL_ACT": 0, "COM_DLL_EXCEPT": 0},
        **{"GF_ACTION": 1, "GF_MAX_HOR_DIST": 0, "GF_MAX_VER_DIST": 0},
        **{"PWM_MAIN_FUNC1": 101, "PWM_MAIN_FUNC5": 301, "PWM_MAIN_FUNC6": 0},
    },
}
ZONES = replace(DEMANDS, has_zones=True)
SERVO = replace(DEMANDS, vehicle=replace(QUAD, output="servo", channel=9))
PRECISE = replace(DEMANDS, vehicle=replace(QUAD, precision_landing=True))
RANGED = replace(DEMANDS, vehicle=replace(QUAD, rangefinder=True))
SMALL = replace(DEMANDS, vehicle=replace(QUAD, battery_j=399_600), cells=3)

RULES = [
    ("4.5", DEMANDS, {"WPNAV_SPEED": 500}, {"WPNAV_SPEED": 1_000}),
    ("4.5", DEMANDS, {"WPNAV_SPEED_UP": 100}, {"WPNAV_SPEED_UP": 250}),
    ("4.5", DEMANDS, {"WPNAV_SPEED_DN": 100}, {"WPNAV_SPEED_DN": 150}),
    ("4.5", DEMANDS, {"ANGLE_MAX": 2_000}, {"ANGLE_MAX": 3_000}),
    ("4.7", DEMANDS, {"WP_SPD": 5}, {"WP_SPD": 10}),
    ("4.7", DEMANDS, {"WP_SPD_UP": 1}, {"WP_SPD_UP": 2.5}),
    ("4.7", DEMANDS, {"WP_SPD_DN": 1}, {"WP_SPD_DN": 1.5}),
    ("4.7", DEMANDS, {"ATC_ANGLE_MAX": 20}, {"ATC_ANGLE_MAX": 30}),
    ("4.5", DEMANDS, {"BATT_MONITOR": 3}, {"BATT_MONITOR": 4}),
    ("4.5", DEMANDS, {"BATT_CAPACITY": 3_300}, {"BATT_CAPACITY": 10_000}),
    ("4.5", DEMANDS, {"BATT_FS_LOW_ACT": 1}, {"BATT_FS_LOW_ACT": 2}),
    ("4.5", DEMANDS, {"BATT_LOW_MAH": 2_001}, {"BATT_LOW_MAH": 1_700}),
    ("4.5", DEMANDS, {"BATT_LOW_MAH": 0, "BATT_LOW_VOLT": 10.5}, {"BATT_LOW_MAH": 1_700}),
    ("4.5", DEMANDS, {"BATT_LOW_MAH": 1}, {"BATT_LOW_MAH": 1_700}),
    ("4.5", DEMANDS, {"BATT_CAPACITY": 8_900}, {"BATT_CAPACITY": 10_000}),
    ("4.5", DEMANDS, {"BATT_CAPACITY": 20_000}, {"BATT_LOW_MAH": 11_700, "BATT_CRT_MAH": 10_627}),
    ("4.5", SMALL, {"BATT_LOW_VOLT": 10.5}, {"BATT_LOW_VOLT": 9.3, "BATT_CRT_MAH": 903}),
    ("4.5", DEMANDS, {"BATT_CRT_MAH": 1_200, "BATT_CRT_VOLT": 21}, {"BATT_CRT_MAH": 627, "BATT_CRT_VOLT": 0}),
    ("4.5", DEMANDS, {"BATT_CRT_MAH": 0, "BATT_FS_CRT_ACT": 0}, {"BATT_CRT_MAH": 627, "BATT_FS_CRT_ACT": 1}),
    ("4.5", DEMANDS, {"BRD_SAFETY_DEFLT": 1}, {"BRD_SAFETY_DEFLT": 0}),
    ("4.5", DEMANDS, {"RTL_ALT_FINAL": 500, "RTL_SPEED": 300}, {"RTL_ALT_FINAL": 0, "RTL_SPEED": 0}),
    ("4.7", DEMANDS, {"RTL_ALT_FINAL_M": 5, "RTL_SPEED_MS": 3}, {"RTL_ALT_FINAL_M": 0, "RTL_SPEED_MS": 0}),
    ("4.5", DEMANDS, {"RTL_LOIT_TIME": 60_000}, {"RTL_LOIT_TIME": 5_000}),
    ("4.5", ZONES, {"FENCE_ENABLE": 1, "FENCE_TYPE": 4, "FENCE_ACTION": 0}, {"FENCE_ACTION": 1}),
    ("4.5", PRECISE, {"PLND_ENABLED": 1, "PLND_TYPE": 0}, {"PLND_TYPE": 1}),
    ("4.5", RANGED, {"RNGFND1_MAX_CM": 700, "WPNAV_RFND_USE": 0}, {"RNGFND1_MAX_CM": 1_300, "WPNAV_RFND_USE": 1}),
    ("4.7", RANGED, {"RNGFND1_MAX": 7}, {"RNGFND1_MAX": 13}),
    ("4.5", DEMANDS, {"FS_THR_ENABLE": 1, "FS_OPTIONS": 27}, {"FS_THR_ENABLE": 0}),
    ("4.5", DEMANDS, {"FS_GCS_ENABLE": 1, "FS_OPTIONS": 27}, {"FS_GCS_ENABLE": 0}),
    ("4.5", DEMANDS, {"FS_GCS_ENABLE": 1, "SYSID_MYGCS": 245}, {"FS_OPTIONS": 26}),
    ("4.5", DEMANDS, {"FS_OPTIONS": 16}, {"FS_OPTIONS": 24}),
    ("4.5", DEMANDS, {"RALLY_LIMIT_KM": 0.3}, {"RALLY_LIMIT_KM": 0}),
    ("4.5", DEMANDS, {"MIS_OPTIONS": 5}, {"MIS_OPTIONS": 1}),
    ("4.5", DEMANDS, {"FENCE_ENABLE": 1, "FENCE_TYPE": 2}, {"FENCE_RADIUS": 2_203}),
    ("4.5", DEMANDS, {"FENCE_ENABLE": 1, "FENCE_TYPE": 1}, {"FENCE_ALT_MAX": 102}),
    ("4.5", ZONES, {}, {"FENCE_ENABLE": 1, "FENCE_TYPE": 4}),
    ("4.5", DEMANDS, {"RELAY1_FUNCTION": 0}, {"RELAY1_FUNCTION": 1}),
    ("4.5", DEMANDS, {"RELAY1_PIN": -1}, {"RELAY1_PIN": 54}),
    ("4.5", DEMANDS, {"RELAY1_DEFAULT": 1}, {"RELAY1_DEFAULT": 0}),
    *(("4.5", DEMANDS, {f"EK3_SRC2_{n}": 1}, {f"EK3_SRC2_{n}": 3}) for n in ("POSXY", "VELXY", "POSZ", "VELZ")),
    ("4.5", DEMANDS, {"EK3_SRC1_YAW": 2, "EK3_SRC2_YAW": 1}, {"EK3_SRC2_YAW": 2}),
    ("4.5", SERVO, {}, {"SERVO9_FUNCTION": 0}),
    ("4.5", PRECISE, {}, {"PLND_ENABLED": 1}),
    ("px4", DEMANDS, {"MPC_XY_VEL_MAX": 8}, {"MPC_XY_VEL_MAX": 10}),
    ("px4", DEMANDS, {"MPC_XY_CRUISE": 5}, {"MPC_XY_CRUISE": 10}),
    ("px4", DEMANDS, {"MPC_Z_V_AUTO_UP": 1}, {"MPC_Z_V_AUTO_UP": 2.5}),
    ("px4", DEMANDS, {"MPC_Z_V_AUTO_DN": 1}, {"MPC_Z_V_AUTO_DN": 1.5}),
    ("px4", DEMANDS, {"MPC_TILTMAX_AIR": 20}, {"MPC_TILTMAX_AIR": 30}),
    ("px4", DEMANDS, {"COM_DISARM_LAND": -1}, {"COM_DISARM_LAND": 2}),
    ("px4", DEMANDS, {"COM_FLT_TIME_MAX": 950}, {"COM_FLT_TIME_MAX": 1_100}),
    ("px4", DEMANDS, {"BAT1_SOURCE": -1}, {"BAT1_SOURCE": 0}),
    ("px4", DEMANDS, {"BAT1_CAPACITY": 5_000}, {"BAT1_CAPACITY": 10_000, "BAT1_V_EMPTY": 3.17}),
    ("px4", DEMANDS, {"BAT1_V_EMPTY": 3.6, "BAT1_V_CHARGED": 4.05}, {"BAT1_V_EMPTY": 3.53, "BAT1_V_CHARGED": 4.2}),
    ("px4", DEMANDS, {"BAT1_N_CELLS": 0}, {"BAT1_N_CELLS": 6}),
    ("px4", DEMANDS, {"BAT_CRIT_THR": 0.07, "BAT_EMERGEN_THR": 0.05}, {"BAT_CRIT_THR": 0.17, "BAT_EMERGEN_THR": 0.03}),
    ("px4", DEMANDS, {"CBRK_SUPPLY_CHK": 894_281}, {"CBRK_SUPPLY_CHK": 0}),
    *(("px4", DEMANDS, {"MIS_TKO_LAND_REQ": rule}, {"MIS_TKO_LAND_REQ": 0}) for rule in (1, 3, 4)),
    ("px4", DEMANDS, {"COM_FLTT_LOW_ACT": 3}, {"COM_FLTT_LOW_ACT": 1}),
    ("px4", DEMANDS, {"RTL_LAND_DELAY": -1}, {"RTL_LAND_DELAY": 0}),
    (
        "px4",
        DEMANDS,
        {"MPC_Z_VEL_MAX_UP": 2, "MPC_Z_VEL_MAX_DN": 1},
        {"MPC_Z_VEL_MAX_UP": 2.5, "MPC_Z_VEL_MAX_DN": 1.5},
    ),
    ("px4", DEMANDS, {"COM_HOME_EN": 0}, {"COM_HOME_EN": 1}),
    ("px4", DEMANDS, {"PWM_MAIN_REV": 17}, {"PWM_MAIN_REV": 1}),
    (
        "px4",
        DEMANDS,
        {"PWM_MAIN_DIS5": 2_000, "PWM_MAIN_MAX5": 1_600},
        {"PWM_MAIN_DIS5": 1_000, "PWM_MAIN_MAX5": 2_000},
    ),
    ("px4", DEMANDS, {"PWM_MAIN_TIM0": -3, "PWM_AUX_FUNC5": 105}, {"PWM_MAIN_FUNC5": 0, "PWM_MAIN_FUNC6": 301}),
    ("px4", DEMANDS, {"COM_LOW_BAT_ACT": 0}, {"COM_LOW_BAT_ACT": 3}),
    ("px4", DEMANDS, {"BAT_CRIT_THR": 0.25}, {"BAT_CRIT_THR": 0.17}),
    ("px4", DEMANDS, {"COM_RC_IN_MODE": 0}, {"COM_RCL_EXCEPT": 7}),
    ("px4", DEMANDS, {"NAV_DLL_ACT": 2}, {"COM_DLL_EXCEPT": 1}),
    ("px4", DEMANDS, {"RTL_TYPE": 0}, {"RTL_TYPE": 3}),
    ("px4", ZONES, {}, {"GF_ACTION": 2}),
    ("px4", DEMANDS, {"GF_MAX_HOR_DIST": 1_000}, {"GF_MAX_HOR_DIST": 2_200}),
    ("px4", DEMANDS, {"GF_MAX_VER_DIST": 50}, {"GF_MAX_VER_DIST": 99}),
    ("px4", DEMANDS, {"PWM_MAIN_FUNC5": 0}, {"PWM_MAIN_FUNC5": 301}),
    ("px4", DEMANDS, {"PWM_MAIN_FUNC6": 305}, {"PWM_MAIN_FUNC6": 0}),
]


def wanted(firmware, parameters, demands=DEMANDS):
    audit = Audit(parameters)
    AUTOPILOTS["px4" if firmware == "px4" else "ardupilot"].audit(audit, demands)
    return {setting.name: setting.wanted for setting in audit.settings}


@pytest.mark.parametrize("firmware", GOOD)
def test_a_vehicle_that_is_set_up_passes(firmware):
    assert wanted(firmware, GOOD[firmware]) == {}


@pytest.mark.parametrize(("firmware", "demands", "faults", "cure"), RULES, ids=["+".join(rule[3]) for rule in RULES])
def test_each_rule_names_the_parameter_and_a_value_that_cures_it(firmware, demands, faults, cure):
    assert wanted(firmware, GOOD[firmware] | faults, demands) == cure
    assert wanted(firmware, GOOD[firmware] | faults | cure, demands) == {}


@given(st.sampled_from(list(GOOD)), st.sampled_from([DEMANDS, ZONES, SERVO, PRECISE, RANGED]), st.randoms())
def test_applying_the_suggested_values_makes_any_vehicle_pass(firmware, demands, random):
    parameters = {name: random.choice([-1, 0, 1, 2, 3, 7, 305, 5_000]) for name in GOOD[firmware]}
    # A relay's other parameters appear only once it has a function, so there may be more rounds.
    for _ in range(3):
        parameters |= wanted(firmware, parameters, demands)
    assert wanted(firmware, parameters, demands) == {}


def test_two_packs_share_the_capacity_and_each_gets_a_failsafe():
    halves = {"BATT_CAPACITY": 5_000, "BATT_LOW_MAH": 850, "BATT2_MONITOR": 4, "BATT2_CAPACITY": 5_000}
    stock_second = {"BATT2_FS_LOW_ACT": 0, "BATT2_LOW_MAH": 0}
    advice = wanted("4.5", GOOD["4.5"] | halves | stock_second, replace(DEMANDS, packs=(0, 1)))
    assert advice == {"BATT2_FS_LOW_ACT": 2, "BATT2_LOW_MAH": 850, "BATT2_FS_CRT_ACT": 1, "BATT2_CRT_MAH": 313}


def test_a_second_monitor_of_the_same_current_is_named():
    escs = {"BATT2_MONITOR": 9, "BATT2_CAPACITY": 10_000}
    assert wanted("4.5", GOOD["4.5"] | escs, replace(DEMANDS, packs=(0, 1))) == {"BATT2_MONITOR": 0}


def test_px4_before_1_16_cannot_except_missions_from_its_link_failsafe():
    older = {name: value for name, value in GOOD["px4"].items() if name != "COM_DLL_EXCEPT"}
    assert wanted("px4", older | {"NAV_DLL_ACT": 2}) == {"NAV_DLL_ACT": 0}


@pytest.mark.parametrize("port", [0, 1])
def test_px4s_charger_is_read_on_whichever_port_its_driver_got(port):
    read = AUTOPILOTS["px4"].charger_reader(QUAD, GOOD["px4"])

    def outputs(on_port, fifth_us):
        return read(mav.MAVLink_servo_output_raw_message(0, on_port, *[1_900] * 4, fifth_us, 0, 0, 0))

    assert [outputs(port, 1_000), outputs(port, 2_000), outputs(1 - port, 0), outputs(1 - port, 1_000)] == [
        False,
        True,
        None,
        True,
    ]


def test_the_parameter_file_is_in_the_form_that_each_ground_station_loads():
    settings = [Setting("RTL_TYPE", 0, 3, "why"), Setting("BAT_CRIT_THR", 0.07, 0.17, "because")]
    assert AUTOPILOTS["ardupilot"].parameter_file(settings, 7) == "# why\nRTL_TYPE,3\n# because\nBAT_CRIT_THR,0.17\n"
    assert AUTOPILOTS["px4"].parameter_file(settings, 7).splitlines()[1::2] == [
        "7\t1\tRTL_TYPE\t3\t6",
        "7\t1\tBAT_CRIT_THR\t0.17\t9",
    ]


def test_a_parameter_that_the_vehicle_lacks_is_not_taken_for_good():
    assert wanted("px4", {name: value for name, value in GOOD["px4"].items() if name != "RTL_TYPE"}) == {"RTL_TYPE": 3}


def test_a_setting_reads_as_an_instruction():
    assert str(Setting("WP_SPD", 5.0, 12.5, "why")) == "set WP_SPD to 12.5 (it is 5): why"
    assert str(Setting("WP_SPD", None, 12.0, "why")) == "set WP_SPD to 12 (the vehicle does not report it): why"


@pytest.mark.parametrize("name", ["SYSID_MYGCS", "MAV_GCS_SYSID"])
def test_ardupilot_misses_our_heartbeat_only_if_it_watches_our_id(name):
    misses = AUTOPILOTS["ardupilot"].misses_our_heartbeat
    assert [misses({"FS_GCS_ENABLE": 1, name: watched}) for watched in (245, 255)] == [True, False]
