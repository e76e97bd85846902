"""ArduCopter's stock values of the parameters that padhop reads and does not have to change."""

STOCK: dict[str, float] = {
    **{"FENCE_MARGIN": 2, "FENCE_ACTION": 1, "FENCE_OPTIONS": 0, "SYSID_MYGCS": 255, "SYSID_ENFORCE": 0},
    **{"BATT_CRT_VOLT": 0, "BATT_FS_VOLTSRC": 0, "WPNAV_RFND_USE": 1, "EK3_SRC1_YAW": 1},
    **{"RTL_SPEED": 0, "RTL_ALT_FINAL": 0, "RTL_LOIT_TIME": 5_000, "RTL_CLIMB_MIN": 0, "RTL_ALT_TYPE": 0},
}
