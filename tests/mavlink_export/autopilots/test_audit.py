from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mavlink_export.autopilots import AUTOPILOTS
from mavlink_export.autopilots.ardupilot_audit import RENAMED
from mavlink_export.autopilots.audit import Audit, Demands, Setting
from mavlink_export.codec import mav
from padhop.simulators.builtin.parameters import STOCK
from padhop.simulators.setup import shipped
from planner.formats.profile import load_vehicle
from tests.mavlink_export.autopilots.parameters_page import listed, matching

QUAD = replace(
    load_vehicle("field-quad"),
    battery_j=799_200,
    reserve=0.2,
    speed_mps=10,
    climb_mps=2.5,
    descent_mps=1.5,
    tilt_deg=30,
    cruise_height_m=30,
    hover_height_m=5,
)
# With 6 cells of 3.7 V the battery is 10,000 mAh, and its reserve 2,000.
DEMANDS = Demands(QUAD, farthest_m=2_000, highest_m=90, longest_s=900, has_zones=False, cells=6)
COPTER = {
    **STOCK,
    **shipped("ardupilot"),
    **{"BATT_MONITOR": 4, "BATT_CAPACITY": 10_000, "BATT_LOW_MAH": 1_700, "BATT_LOW_VOLT": 0, "BATT_CRT_MAH": 500},
    **{"PLND_ENABLED": 0, "PLND_TYPE": 2, "RNGFND1_TYPE": 20, "RNGFND1_ORIENT": 25, "RNGFND1_MAX_CM": 4_000},
    **{"FENCE_ENABLE": 0, "FENCE_TYPE": 0, "FENCE_RADIUS": 300, "FENCE_ALT_MAX": 50},
    **{"RELAY1_FUNCTION": 1, "RELAY1_PIN": 13, "RELAY1_DEFAULT": 0, "SERVO9_FUNCTION": 33},
    **{"WPNAV_SPEED": 1_000, "WPNAV_SPEED_UP": 250, "WPNAV_SPEED_DN": 150, "ANGLE_MAX": 3_000, "RTL_ALT": 3_000},
    **{"CHUTE_CRT_SINK": 0, "AVD_F_ACTION": 1, "AVD_F_RCVRY": 3},
}
GOOD = {
    "4.5": {name: value for name, value in COPTER.items() if name != "ARMING_SKIPCHK"},
    "4.7": {name: value for name, value in COPTER.items() if name not in (*RENAMED, "ARMING_CHECK", "SYSID_MYGCS")}
    | {RENAMED[name]: value / 100 for name, value in COPTER.items() if name in RENAMED}
    | {"WP_RFND_USE": 1, "MAV_GCS_SYSID": 255},
    "px4": {
        **shipped("px4"),
        **{"MPC_XY_VEL_MAX": 12, "MPC_XY_CRUISE": 10, "MPC_Z_V_AUTO_UP": 3, "MPC_Z_V_AUTO_DN": 1.5},
        **{"MPC_TILTMAX_AIR": 45, "COM_DISARM_LAND": 2, "COM_FLT_TIME_MAX": -1},
        **{"BAT1_SOURCE": 0, "BAT1_CAPACITY": -1, "BAT_CRIT_THR": 0.17, "RTL_LAND_DELAY": 0, "COM_HOME_EN": 1},
        **{"BAT1_N_CELLS": 6, "BAT1_V_CHARGED": 4.2, "BAT1_V_EMPTY": 3.53, "MIS_TKO_LAND_REQ": 0},
        **{"MPC_Z_VEL_MAX_UP": 3, "MPC_Z_VEL_MAX_DN": 1.5, "PWM_MAIN_REV": 0, "PWM_MAIN_TIM0": 400, "PWM_AUX_FUNC5": 0},
        **{"PWM_MAIN_DIS5": 1_000, "PWM_MAIN_MIN5": 1_000, "PWM_MAIN_MAX5": 2_000, "PWM_MAIN_FAIL5": -1},
        **{"GF_ACTION": 1, "GF_MAX_HOR_DIST": 0, "GF_MAX_VER_DIST": 0},
        **{"PWM_MAIN_FUNC1": 101, "PWM_MAIN_FUNC5": 301, "PWM_MAIN_FUNC6": 0},
        # The rest are a stock multicopter's.
        **{"COM_RC_IN_MODE": 3, "NAV_DLL_ACT": 0, "NAV_RCL_ACT": 2, "COM_RC_LOSS_T": 0.5, "COM_RC_OVERRIDE": 1},
        **{"RC_MAP_FLTMODE": 0, "MPC_LAND_RC_HELP": 0, "MAN_KILL_GEST_T": -1, "CBRK_IO_SAFETY": 22_027},
        **{"COM_FORCE_SAFETY": 0, "CBRK_BUZZER": 0, "COM_ARM_HFLT_CHK": 1, "COM_DISARM_PRFLT": 10, "COM_THROW_EN": 0},
        **{"COM_POS_FS_EPH": 5, "COM_VEL_FS_EVH": 1, "EKF2_HGT_REF": 1, "FD_ACT_EN": 1, "FD_ESCS_EN": 1},
        **{"FD_IMB_PROP_THR": 30, "COM_IMB_PROP_ACT": 0, "FD_FAIL_R": 60, "FD_FAIL_P": 60, "COM_FAIL_ACT_T": 5},
        **{"GF_PREDICT": 0, "COM_WIND_MAX": -1, "COM_WIND_MAX_ACT": 0, "COM_POS_LOW_EPH": -1, "COM_POS_LOW_ACT": 3},
        **{"COM_ACT_FAIL_ACT": 0, "CBRK_FLIGHTTERM": 121_212, "COM_PARACHUTE": 0, "NAV_TRAFF_AVOID": 1},
        **{"RTL_RETURN_ALT": 30, "RTL_PLD_MD": 0, "RTL_MIN_DIST": 10, "NAV_ACC_RAD": 2, "MPC_LAND_SPEED": 0.7},
        **{"NAV_MIN_LTR_ALT": -1, "NAV_MIN_GND_DIST": -1},
    },
}
ZONES = replace(DEMANDS, has_zones=True)
SERVO = replace(DEMANDS, vehicle=replace(QUAD, output="servo", channel=9))
PRECISE = replace(DEMANDS, vehicle=replace(QUAD, precision_landing=True))
RANGED = replace(DEMANDS, vehicle=replace(QUAD, rangefinder=True))
SMALL = replace(DEMANDS, vehicle=replace(QUAD, battery_j=399_600), cells=3)
LAYERED = replace(DEMANDS, vehicle=replace(QUAD, return_height_m=60))
HEARD = replace(DEMANDS, transmitter_heard=True)
TWO_AREAS = replace(ZONES, inclusions=2)
FENCED = {"FENCE_ENABLE": 1, "FENCE_TYPE": 4}
WATCHING_US = {"FS_GCS_ENABLE": 1, "SYSID_MYGCS": 245, "FS_OPTIONS": 31}
AT_60_M = {"RTL_ALT": 6_000, "BATT_CRT_MAH": 773}
EVERY_CHECK = 2_097_086
NEEDED_CHECKS = [1 << bit for bit in (1, 2, 3, 4, 5, 7, 8, 12, 13, 14, 15)]

# For each parameter, values that are wrong by themselves, and the advice.
WRONG = {
    "4.5": {
        "FS_THR_ENABLE": ((0, 3, 5), 1),
        "RC_FS_TIMEOUT": ((10,), 1),
        "RC_OPTIONS": ((33, 36), 32),
        "FS_OPTIONS": ((16, 21, 25, 28), 29),
        "FS_GCS_ENABLE": ((1,), 0),
        "FLTMODE_CH": ((5,), 0),
        "FLTMODE_GCSBLOCK": ((5, 9, 17, 33), 1),
        "TUNE": ((4,), 0),
        "RC7_OPTION": ((0, 56), 4),
        # AUTO, LAND, the parachute's three positions, the charger's relay, emergency stop, interlock, BRAKE, LOITER,
        # GPS off, STABILIZE, disarm, the set of sources, arming, and a script.
        "RC8_OPTION": ((16, 18, 23, 28, 31, 32, 33, 56, 65, 68, 81, 90, 153, 300), 0),
        "RC16_OPTION": ((31,), 0),
        "AUTO_OPTIONS": ((0, 5, 6), 4),
        "GUID_OPTIONS": ((0, 5, 20, 36), 4),
        "RTL_OPTIONS": ((0,), 4),
        "LAND_REPOSITION": ((1,), 0),
        "PILOT_THR_BHV": ((7,), 5),
        "ARMING_RUDDER": ((1, 2), 0),
        "ESC_CALIBRATION": ((0, 3), 9),
        "ARMING_CHECK": (
            (0, 1, EVERY_CHECK + 1, EVERY_CHECK + 64, *(EVERY_CHECK - bit for bit in NEEDED_CHECKS)),
            EVERY_CHECK,
        ),
        "EK3_GPS_CHECK": ((0, 30), 31),
        "BRD_SAFETYOPTION": ((11,), 3),
        "DISARM_DELAY": ((0, 120), 10),
        "FS_EKF_THRESH": ((0, 0.3, 2), 0.8),
        "FS_EKF_ACTION": ((0, 2), 1),
        "FS_DR_ENABLE": ((0, 3), 2),
        "FS_CRASH_CHECK": ((0,), 1),
        "FS_VIBE_ENABLE": ((0,), 1),
        "FLIGHT_OPTIONS": ((5, 6), 4),
        "AHRS_EKF_TYPE": ((2,), 3),
        "EK3_SRC1_POSZ": ((2,), 1),
        "EK3_RNG_USE_HGT": ((70,), -1),
        "BATT_LOW_TIMER": ((0, 120), 10),
        "RALLY_INCL_HOME": ((1,), 0),
        "RTL_ALT": ((1_500, 2_999, 4_501), 3_000),
        "RTL_CLIMB_MIN": ((1_600,), 0),
        "RTL_CONE_SLOPE": ((0.5, 1), 3),
        "LAND_SPEED": ((10, 200), 50),
        "LAND_ALT_LOW": ((100,), 1_000),
        "MIS_RESTART": ((1,), 0),
    },
    "4.7": {
        "ARMING_SKIPCHK": ((0, *(64 + bit for bit in NEEDED_CHECKS)), 64),
        "EK3_SRC_OPTIONS": ((9,), 1),
        "RTL_ALT_M": ((15, 46), 30),
        "RTL_CLIMB_MIN_M": ((16,), 0),
        "LAND_SPD_MS": ((2,), 0.5),
        "LAND_ALT_LOW_M": ((1,), 10),
    },
    "px4": {
        "COM_RCL_EXCEPT": ((0, 1, 2), 3),
        "NAV_RCL_ACT": ((1, 3, 5, 6), 2),
        "COM_RC_LOSS_T": ((30,), 0.5),
        "COM_RC_OVERRIDE": ((0,), 1),
        "MPC_LAND_RC_HELP": ((1,), 0),
        "MAN_KILL_GEST_T": ((5,), -1),
        "NAV_DLL_ACT": ((1, 3, 5, 6), 2),
        "CBRK_IO_SAFETY": ((0,), 22_027),
        "COM_FORCE_SAFETY": ((1,), 0),
        "CBRK_BUZZER": ((782_097,), 0),
        "COM_ARM_HFLT_CHK": ((0,), 1),
        "COM_DISARM_PRFLT": ((-1, 2, 600), 10),
        "COM_THROW_EN": ((1,), 0),
        "COM_POS_FS_EPH": ((-1, 100), 5),
        "COM_VEL_FS_EVH": ((0, 10), 1),
        "EKF2_HGT_REF": ((2,), 1),
        "FD_ACT_EN": ((0,), 1),
        "FD_ESCS_EN": ((0,), 1),
        "FD_IMB_PROP_THR": ((0, 1_000), 30),
        "COM_IMB_PROP_ACT": ((-1,), 0),
        "FD_FAIL_R": ((0, 50), 60),
        "FD_FAIL_P": ((0, 50), 60),
        "COM_FAIL_ACT_T": ((25,), 5),
        "GF_ACTION": ((4,), 2),
        "GF_PREDICT": ((1,), 0),
        "COM_ACT_FAIL_ACT": ((1, 4), 0),
        "CBRK_FLIGHTTERM": ((0,), 121_212),
        "NAV_TRAFF_AVOID": ((3, 4), 1),
        "RTL_TYPE": ((1, 2), 3),
        "RTL_RETURN_ALT": ((29, 46), 30),
        "RTL_PLD_MD": ((2,), 1),
        "RTL_MIN_DIST": ((100,), 10),
        "NAV_ACC_RAD": ((50,), 2),
        "MPC_LAND_SPEED": ((0.1, 2), 0.7),
        "NAV_MIN_LTR_ALT": ((20,), -1),
        "NAV_MIN_GND_DIST": ((5,), -1),
        "PWM_MAIN_MIN5": ((1_500,), 1_000),
        "PWM_MAIN_FAIL5": ((2_000,), 1_000),
    },
}

RULES = [
    *(
        (firmware, DEMANDS, {name: value}, {name: advice})
        for firmware, table in WRONG.items()
        for name, (values, advice) in table.items()
        for value in values
    ),
    ("4.5", DEMANDS, WATCHING_US | {"FS_GCS_ENABLE": 5}, {"FS_GCS_ENABLE": 1}),
    *(("4.5", DEMANDS, WATCHING_US | {"FS_OPTIONS": options}, {"FS_OPTIONS": 31}) for options in (15, 29)),
    ("4.7", DEMANDS, {"FS_GCS_ENABLE": 1, "MAV_GCS_SYSID": 245}, {"FS_OPTIONS": 31}),
    ("4.5", DEMANDS, {"RC7_OPTION": 9}, {"RC8_OPTION": 4}),
    ("4.5", HEARD, {"RC8_OPTION": 68, "FLTMODE_CH": 5}, {"RC8_OPTION": 0, "FLTMODE_CH": 0}),
    ("4.5", DEMANDS, {"PLND_ENABLED": 1, "PLND_STRICT": 2, "PLND_RET_MAX": 10}, {"PLND_STRICT": 1, "PLND_RET_MAX": 4}),
    ("4.5", DEMANDS, {"CHUTE_ENABLED": 1, "CHUTE_CRT_SINK": 3}, {"CHUTE_CRT_SINK": 4}),
    ("4.5", DEMANDS, {"CHUTE_ENABLED": 1, "CHUTE_CRT_SINK": 5, "WPNAV_SPEED_DN": 450}, {"CHUTE_CRT_SINK": 6}),
    ("4.5", DEMANDS, {"AVD_ENABLE": 1, "AVD_F_ACTION": 6}, {"AVD_F_ACTION": 1}),
    *(("4.5", DEMANDS, {"AVD_ENABLE": 1, "AVD_F_ACTION": action}, {"AVD_F_RCVRY": 2}) for action in (2, 5)),
    ("4.5", DEMANDS, {"FENCE_AUTOENABLE": 1, "FENCE_TYPE": 12}, {"FENCE_TYPE": 4}),
    ("4.5", DEMANDS, FENCED | {"FENCE_ACTION": 3, "FENCE_OPTIONS": 3}, {"FENCE_ACTION": 1, "FENCE_OPTIONS": 2}),
    ("4.5", TWO_AREAS, FENCED | {"FENCE_OPTIONS": 2}, {"FENCE_OPTIONS": 0}),
    ("4.5", LAYERED, {}, {"RTL_ALT": 6_000, "BATT_CRT_MAH": 773}),
    ("4.5", LAYERED, {**AT_60_M, "RTL_CLIMB_MIN": 9, "RTL_ALT_TYPE": 1}, {"RTL_CLIMB_MIN": 0, "RTL_ALT_TYPE": 0}),
    ("4.7", RANGED, {"WP_RFND_USE": 0}, {"WP_RFND_USE": 1}),
    ("px4", LAYERED, {}, {"RTL_RETURN_ALT": 60}),
    ("px4", ZONES, {"GF_ACTION": 4}, {"GF_ACTION": 2}),
    ("px4", DEMANDS, {"MPC_TILTMAX_AIR": 60}, {"FD_FAIL_R": 70, "FD_FAIL_P": 70}),
    ("px4", DEMANDS, {"COM_WIND_MAX": 12, "COM_WIND_MAX_ACT": 4}, {"COM_WIND_MAX_ACT": 3}),
    ("px4", DEMANDS, {"COM_POS_LOW_EPH": 3, "COM_POS_LOW_ACT": 2}, {"COM_POS_LOW_ACT": 3}),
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
    ("px4", DEMANDS, {"NAV_DLL_ACT": 2, "COM_DLL_EXCEPT": 0}, {"COM_DLL_EXCEPT": 1}),
    ("px4", DEMANDS, {"RTL_TYPE": 0}, {"RTL_TYPE": 3}),
    ("px4", ZONES, {}, {"GF_ACTION": 2}),
    ("px4", DEMANDS, {"GF_MAX_HOR_DIST": 1_000}, {"GF_MAX_HOR_DIST": 2_200}),
    ("px4", DEMANDS, {"GF_MAX_VER_DIST": 50}, {"GF_MAX_VER_DIST": 99}),
    ("px4", DEMANDS, {"PWM_MAIN_FUNC5": 0}, {"PWM_MAIN_FUNC5": 301}),
    ("px4", DEMANDS, {"PWM_MAIN_FUNC6": 305}, {"PWM_MAIN_FUNC6": 0}),
]


# Choices that are safe, and so are left to the owner.
ALLOWED = [
    ("4.5", DEMANDS, {"RC7_OPTION": 9, "RC12_OPTION": 4, "RC9_OPTION": 22}),
    ("4.5", HEARD, {"RC8_OPTION": 56, "RC9_OPTION": 31}),
    ("4.5", DEMANDS, {"ARMING_CHECK": sum(NEEDED_CHECKS), "FS_EKF_THRESH": 0.6000000238, "FS_EKF_ACTION": 3}),
    ("4.5", DEMANDS, {"RTL_ALT": 4_500, "RTL_CONE_SLOPE": 0, "PLND_STRICT": 2}),
    ("4.5", DEMANDS, {"CHUTE_ENABLED": 1, "AVD_ENABLE": 1, "FENCE_ENABLE": 1, "FENCE_ACTION": 0}),
    ("4.5", DEMANDS, WATCHING_US),
    ("px4", DEMANDS, {"COM_RC_IN_MODE": 4, "COM_RCL_EXCEPT": 0, "NAV_RCL_ACT": 1}),
    ("px4", DEMANDS, {"RC_MAP_FLTMODE": 5, "COM_RC_OVERRIDE": 0, "COM_WIND_MAX_ACT": 4}),
    ("px4", DEMANDS, {"COM_PARACHUTE": 1, "CBRK_FLIGHTTERM": 0, "COM_ACT_FAIL_ACT": 4}),
    ("px4", DEMANDS, {"PWM_MAIN_FUNC6": 401, "CBRK_FLIGHTTERM": 0}),
]


def audited(firmware, parameters, demands):
    audit = Audit(parameters)
    AUTOPILOTS["px4" if firmware == "px4" else "ardupilot"].audit(audit, demands)
    return audit


def wanted(firmware, parameters, demands=DEMANDS):
    settings = audited(firmware, parameters, demands).settings
    advice = {setting.name: setting.wanted for setting in settings}
    assert len(advice) == len(settings), "a parameter is given two values"
    return advice


@pytest.mark.parametrize("firmware", GOOD)
def test_a_vehicle_that_is_set_up_passes(firmware):
    assert wanted(firmware, GOOD[firmware]) == {}


@pytest.mark.parametrize(("firmware", "demands", "faults", "cure"), RULES, ids=["+".join(rule[3]) for rule in RULES])
def test_each_rule_names_the_parameter_and_a_value_that_cures_it(firmware, demands, faults, cure):
    assert wanted(firmware, GOOD[firmware] | faults, demands) == cure
    assert wanted(firmware, GOOD[firmware] | faults | cure, demands) == {}


@pytest.mark.parametrize(("firmware", "demands", "choices"), ALLOWED)
def test_a_safe_choice_is_left_alone(firmware, demands, choices):
    assert wanted(firmware, GOOD[firmware] | choices, demands) == {}


@pytest.mark.parametrize("firmware", GOOD)
def test_a_board_may_lack_any_parameter_that_the_flight_can_do_without(firmware):
    def without(name):
        return {other: value for other, value in GOOD[firmware].items() if other != name}

    needed = (
        "WP",
        "ANGLE_MAX",
        "ATC_",
        "MPC_XY",
        "MPC_Z_V_",
        "MPC_TILT",
        "BAT",
        "RELAY",
        "PWM_MAIN_FUNC5",
        "RALLY_LIM",
    )
    needed += ("FS_THR", "FS_GCS", "FS_OPTIONS", "RC7", "MIS_OPTIONS", "RTL_TYPE", "GF_MAX", "COM_RCL", "COM_LOW_BAT")
    needed += ("COM_DISARM_LAND", "COM_FLT_TIME_MAX")
    assert [name for name in GOOD[firmware] if wanted(firmware, without(name)) and not name.startswith(needed)] == []


@pytest.mark.parametrize(("title", "firmwares"), [("ArduCopter", ("4.5", "4.7")), ("PX4", ("px4",))])
def test_the_manual_requires_what_the_audit_advises_and_lists_all_that_it_reads(title, firmwares):
    required, left = listed(title, "Required"), listed(title, "Left to you")
    audits = [audited(name, GOOD[name] | faults, demands) for name, demands, faults, _ in RULES if name in firmwares]
    advised = {setting.name for audit in audits for setting in audit.settings}
    assert [name for name in advised if not matching(name, required)] == []
    assert required - {pattern for name in advised for pattern in matching(name, required)} == set()
    assert [name for audit in audits for name in audit.consulted if not matching(name, required | left)] == []
    assert advised & left == set()


@given(
    st.sampled_from(list(GOOD)),
    st.sampled_from([DEMANDS, ZONES, SERVO, PRECISE, RANGED, LAYERED, HEARD, TWO_AREAS]),
    st.randoms(),
)
def test_applying_the_suggested_values_makes_any_vehicle_pass(firmware, demands, random):
    parameters = {name: random.choice([-1, 0, 1, 2, 3, 7, 9, 245, 305, 5_000]) for name in GOOD[firmware]}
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
