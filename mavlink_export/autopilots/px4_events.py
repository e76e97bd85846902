"""PX4's events. Each has a level and a number, which is a hash of its name in PX4's source."""

from mavlink_export.codec import Message, mav

_HARMLESS = (
    # Answers to a command, ours or another ground station's.
    "commander_arm_denied_resolve_failures",
    "commander_disarm_denied_not_landed",
    "commander_mission_start_denied_no_mission",
    # What the mission protocol says of a repeated or late packet. Each transfer is read back.
    *(
        f"mavlink_mission_{name}"
        for name in (
            *("op_timeout", "partner_id_mismatch", "item_partner_id_mismatch", "seq_out_of_bounds", "no_transfer"),
            *("wp_unexpected", "wp_unexpected2", "getlist_busy", "mis_req_ignored_busy", "mis_item_busy"),
            "ignore_mis_count",
        )
    ),
    # These only say that some other mode could not be chosen, or that a radio is out of range.
    *("check_modes_offboard_signal", "check_modes_manual_control", "check_rc_dl_no_dllink"),
    # The flight does not need the autopilot's log.
    *("logger_storage_full", "check_missing_fmu_sdcard", "mavlink_log_not_enough_bw"),
)
# These are named only so that an alarm can be read. An event that is in neither list is an alarm too.
_KNOWN = (
    *(f"check_failure_detector_{name}" for name in ("roll", "pitch", "alt", "ext", "imbalanced_prop", "motor")),
    *(f"check_{sensor}_{fault}" for sensor in ("accel", "gyro", "mag", "baro") for fault in ("missing", "no_data")),
    *(f"check_modes_{name}" for name in ("angular_velocity", "attitude", "local_pos", "global_pos", "local_alt")),
    *(f"check_battery_{name}" for name in ("disconnected", "fault", "critical", "emergency", "unhealthy")),
    *(
        f"check_estimator_{name}"
        for name in (
            *("gnss_fusion_stopped", "gnss_warning_spoofing", "gps_jamming_critical", "mag_fault", "gnss_fault"),
            *("low_position_accuracy", "position_failure_imminent"),
        )
    ),
    *("check_escs_offline", "check_escs_fault", "check_avionics_power_low", "check_mission_failure"),
    *("sensor_failover", "sensor_failover_mag", "sensor_failover_baro"),
    *("vehicle_imu_accel_clipping", "vehicle_imu_gyro_clipping", "navigator_terrain_collision_risk"),
    *(f"commander_failsafe_enter{name}" for name in ("", "_hold", "_generic", "_generic_hold", "_crit_bat_warn")),
    *("commander_kill_sw_engaged", "commander_remote_id_lost", "commander_failsafe_enter_autopilot_disengaged"),
    *("check_man_control_kill_engaged", "check_man_control_rtl_engaged"),
)
_FNV_START, _FNV_PRIME = 0x811C9DC5, 0x01000193


def event_id(name: str) -> int:
    """24 bits of the name's FNV-1a hash, below the autopilot's component id."""
    value = _FNV_START
    for byte in name.encode():
        value = (value ^ byte) * _FNV_PRIME % 2**32
    return int(mav.MAV_COMP_ID_AUTOPILOT1) << 24 | value & 0xFFFFFF


_HARMLESS_IDS = frozenset(map(event_id, _HARMLESS))
_NAMES = {event_id(name): name for name in _KNOWN}


def complaint_in(event: Message) -> str | None:
    # The lower four bits are the level for the user, on the scale of MAV_SEVERITY.
    if event.log_levels & 0xF > mav.MAV_SEVERITY_ERROR or event.event_id in _HARMLESS_IDS:
        return None
    return f"PX4 event {_NAMES.get(event.event_id, event.event_id)}"
