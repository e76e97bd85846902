"""PX4's checks before arming and in flight, and what it does about lost links and other trouble."""

import math

from mavlink_export.autopilots.audit import Audit, Demands

_IN_MISSION, _IN_HOLD = 1, 2  # COM_RCL_EXCEPT and COM_DLL_EXCEPT
_NO_STICKS = 4  # COM_RC_IN_MODE
_STICKS_TAKE_OVER = 1  # COM_RC_OVERRIDE
_LINK_RETURN = 2  # NAV_RCL_ACT and NAV_DLL_ACT
_NOTHING, _WARN, _HOLD, _RETURN, _TERMINATE, _LAND = range(6)  # GF_ACTION, COM_WIND_MAX_ACT and COM_POS_LOW_ACT
_RANGEFINDER = 2  # EKF2_HGT_REF
# A circuit breaker switches its feature off when it holds its key.
_NO_TERMINATION, _NO_SAFETY_SWITCH, _NO_BUZZER = 121_212, 22_027, 782_097
# How far a healthy vehicle may lean beyond what it intends.
_OVERSHOOT_DEG = 10


def audit_failsafes(audit: Audit, demands: Demands, has_parachute: bool) -> None:
    _audit_transmitter(audit)
    _audit_ground_station(audit)
    _audit_arming(audit)
    _audit_alarms(audit, demands)
    _audit_actions(audit, demands, has_parachute)


def _audit_transmitter(audit: Audit) -> None:
    if audit.get("COM_RC_IN_MODE") == _NO_STICKS:
        return
    # The vehicle waits and arms in Hold.
    audit.with_bits("COM_RCL_EXCEPT", _IN_MISSION | _IN_HOLD, "it must arm and fly beyond the transmitter's range")
    reason = "if a pilot who has taken over loses the transmitter, the vehicle must return"
    audit.among("NAV_RCL_ACT", (_LINK_RETURN,), reason)
    audit.within("COM_RC_LOSS_T", 0, 3, 0.5, reason)
    if not audit.get("RC_MAP_FLTMODE"):
        audit.flags("COM_RC_OVERRIDE", "with no mode switch, a pilot takes over by the sticks", on=_STICKS_TAKE_OVER)
    audit.among("MPC_LAND_RC_HELP", (0,), "a stick that is off centre would steer a landing off the PAD, or stop it")
    reason = "sticks that are pressed aside would stop the motors in flight"
    audit.if_present("MAN_KILL_GEST_T", lambda held_s: held_s <= 0, -1, reason)


def _audit_ground_station(audit: Audit) -> None:
    if not audit.get("NAV_DLL_ACT"):
        return
    if audit.get("COM_DLL_EXCEPT") is None:
        audit.one_of("NAV_DLL_ACT", (0,), "a sortie must go on without a link, and before 1.16 there is no other way")
        return
    audit.one_of("NAV_DLL_ACT", (_LINK_RETURN,), "if padhop is lost while it holds the vehicle, that must return")
    audit.with_bits("COM_DLL_EXCEPT", _IN_MISSION, "a sortie must go on without a link")


def _audit_arming(audit: Audit) -> None:
    reason = "nobody is on a PAD to press the safety switch"
    audit.among("CBRK_IO_SAFETY", (_NO_SAFETY_SWITCH,), reason)
    audit.among("COM_FORCE_SAFETY", (0,), reason)
    audit.if_present("CBRK_BUZZER", lambda key: key != _NO_BUZZER, 0, "people nearby must hear that it arms")
    audit.among("COM_ARM_HFLT_CHK", (1,), "it must not fly again after its firmware has crashed")
    audit.within("COM_DISARM_PRFLT", 10, 30, 10, "a vehicle that is left armed on the ground must stop its motors")
    audit.among("COM_THROW_EN", (0,), "it would wait to be thrown, and start its motors in someone's hands")


def _audit_alarms(audit: Audit, demands: Demands) -> None:
    reason = "it must notice when it has lost its position, and only then"
    audit.within("COM_POS_FS_EPH", 2, 10, 5, reason)
    audit.within("COM_VEL_FS_EVH", 0.5, 2, 1, reason)
    reason = "the plan's heights do not follow the ground, and padhop checks the rangefinder against them"
    audit.if_present("EKF2_HGT_REF", lambda source: source != _RANGEFINDER, 1, reason)
    for name in ("FD_ACT_EN", "FD_ESCS_EN"):
        audit.among(name, (1,), "it must warn of a failed motor")
    reason = "it must warn of heavy vibration"
    audit.within("FD_IMB_PROP_THR", 1, 100, 30, reason)
    audit.among("COM_IMB_PROP_ACT", (0, 1, 2), reason)
    least_deg = math.ceil(max(audit.get("MPC_TILTMAX_AIR") or 0, demands.vehicle.tilt_deg or 0) + _OVERSHOOT_DEG)
    for name in ("FD_FAIL_R", "FD_FAIL_P"):
        reason = "it must notice when it has turned over, and not take an ordinary lean for that"
        audit.if_present(name, lambda limit_deg: limit_deg >= least_deg, max(60, least_deg), reason)


def _audit_actions(audit: Audit, demands: Demands, has_parachute: bool) -> None:
    audit.within("COM_FAIL_ACT_T", 0, 10, 5, "it hovers for this long before a failsafe acts, on the reserve")
    if demands.has_zones:
        audit.one_of("GF_ACTION", (_HOLD, _RETURN, _LAND), "a no-fly zone must stop it, and not stop its motors")
    else:
        audit.if_present("GF_ACTION", lambda action: action != _TERMINATE, _HOLD, "a breach must not stop the motors")
    audit.among("GF_PREDICT", (0,), "PX4 warns that this experimental check can make the vehicle fly away")
    reason = "it must neither stop its motors nor hover until the battery is empty"
    for limit, action in (("COM_WIND_MAX", "COM_WIND_MAX_ACT"), ("COM_POS_LOW_EPH", "COM_POS_LOW_ACT")):
        if (audit.get(limit) or 0) > 0:
            audit.among(action, (_RETURN, _LAND, _WARN, _NOTHING), reason)
    # Here 0 warns, 1 holds, 2 lands, 3 returns and 4 stops the motors.
    audit.among("COM_ACT_FAIL_ACT", (0, 2, 3, 4) if has_parachute else (0, 2, 3), reason)
    if not has_parachute:
        audit.among("CBRK_FLIGHTTERM", (_NO_TERMINATION,), "without a parachute it must not stop its motors in flight")
    # Here 1 warns, 2 returns, 3 lands and 4 holds.
    audit.among("NAV_TRAFF_AVOID", (1, 2, 0), "other aircraft must not leave it hovering, or put it down in a field")
