"""ArduCopter's stock values of the parameters that padhop reads and does not have to change."""

STOCK: dict[str, float] = {
    **{"FENCE_MARGIN": 2, "FENCE_ACTION": 1, "FENCE_OPTIONS": 0, "FENCE_AUTOENABLE": 0},
    **{"SYSID_MYGCS": 255, "SYSID_ENFORCE": 0, "FLTMODE_GCSBLOCK": 0},
    **{"BATT_CRT_VOLT": 0, "BATT_FS_VOLTSRC": 0, "BATT_LOW_TIMER": 10, "WPNAV_RFND_USE": 1},
    **{"RTL_SPEED": 0, "RTL_ALT_FINAL": 0, "RTL_LOIT_TIME": 5_000, "RTL_CLIMB_MIN": 0, "RTL_ALT_TYPE": 0},
    **{"RTL_CONE_SLOPE": 3, "LAND_SPEED": 50, "LAND_ALT_LOW": 1_000, "PLND_STRICT": 1, "PLND_RET_MAX": 4},
    **{"MIS_RESTART": 0, "DISARM_DELAY": 10, "BRD_SAFETYOPTION": 3, "CHUTE_ENABLED": 0, "AVD_ENABLE": 0},
    **{"RC_OPTIONS": 32, "RC_FS_TIMEOUT": 1, "PILOT_THR_BHV": 0, "TUNE": 0},
    **{f"RC{channel}_OPTION": 0 for channel in range(1, 17)},
    **{"FS_EKF_THRESH": 0.8, "FS_EKF_ACTION": 1, "FS_DR_ENABLE": 2, "FS_CRASH_CHECK": 1, "FS_VIBE_ENABLE": 1},
    **{"FLIGHT_OPTIONS": 0, "AHRS_EKF_TYPE": 3, "EK3_GPS_CHECK": 31, "EK3_RNG_USE_HGT": -1},
    **{"EK3_SRC1_POSZ": 1, "EK3_SRC1_YAW": 1, "EK3_SRC_OPTIONS": 1},
}
