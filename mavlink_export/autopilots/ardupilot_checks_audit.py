"""ArduCopter's own checks, before arming and in flight, and the sources of its position."""

from mavlink_export.autopilots.audit import Audit

# Bits of ARMING_CHECK, and from Copter 4.7 of ARMING_SKIPCHK.
_ALL, _TRANSMITTER = 1, 1 << 6
# Barometer, compass, GPS, inertial sensors, parameters, board voltage, battery, GPS set-up, system, mission and
# rangefinder.
_NEEDED = sum(1 << bit for bit in (1, 2, 3, 4, 5, 7, 8, 12, 13, 14, 15))
_EACH_BUT_THE_TRANSMITTER = (1 << 21) - 1 - _ALL - _TRANSMITTER

_SAFETY_ON_AT_DISARM = 8  # BRD_SAFETYOPTION
_NO_THRUST_CHECK, _NO_IMBALANCE_CHECK = 1, 2  # FLIGHT_OPTIONS
_STOCK_GPS_CHECKS = 31  # EK3_GPS_CHECK
_BAROMETER, _GPS = 1, 3  # EK3_SRCn_POSZ and the like
_A_SET_FOR_EACH_CORE = 8  # EK3_SRC_OPTIONS, from Copter 4.7


def audit_checks(audit: Audit) -> None:
    _audit_arming(audit)
    _audit_alarms(audit)
    _audit_sources(audit)


def _audit_arming(audit: Audit) -> None:
    # The transmitter's check forbids arming during its failsafe, whatever FS_OPTIONS says.
    reason = "it must check itself before arming, but arm on a PAD beyond the transmitter's range"
    if audit.lacks("ARMING_CHECK"):
        audit.flags("ARMING_SKIPCHK", reason, on=_TRANSMITTER, off=_NEEDED)
    else:
        mask = _ALL | _TRANSMITTER | _NEEDED
        audit.if_present("ARMING_CHECK", lambda found: int(found) & mask == _NEEDED, _EACH_BUT_THE_TRANSMITTER, reason)
    audit.flags("EK3_GPS_CHECK", "it must not take off on a poor GPS fix", on=_STOCK_GPS_CHECKS)
    reason = "nobody is on a PAD to press the safety switch"
    audit.among("BRD_SAFETY_DEFLT", (0,), reason)
    audit.flags("BRD_SAFETYOPTION", reason, off=_SAFETY_ON_AT_DISARM)
    audit.within("DISARM_DELAY", 5, 30, 10, "a vehicle that is left armed on the ground must stop its motors")


def _audit_alarms(audit: Audit) -> None:
    audit.within("FS_EKF_THRESH", 0.6, 1, 0.8, "it must notice when it has lost its position, and only then")
    audit.among("FS_EKF_ACTION", (1, 3), "without a position it must land, and not drift with the wind")
    audit.among("FS_DR_ENABLE", (2, 1), "without the GPS it must return or land while it still knows where it is")
    audit.among("FS_CRASH_CHECK", (1,), "after a crash it must stop its motors")
    audit.among("FS_VIBE_ENABLE", (1,), "in heavy vibration it must warn, and not climb away")
    audit.flags("FLIGHT_OPTIONS", "it must warn of a weak motor", off=_NO_THRUST_CHECK | _NO_IMBALANCE_CHECK)


def _audit_sources(audit: Audit) -> None:
    audit.among("AHRS_EKF_TYPE", (3,), "only EKF3 can change its source of height in flight; reboot afterwards")
    reason = "the plan's heights do not follow the ground, and padhop checks the rangefinder against them"
    audit.among("EK3_SRC1_POSZ", (_BAROMETER, _GPS), reason)
    audit.if_present("EK3_RNG_USE_HGT", lambda percent: percent <= 0, -1, reason)
    reason = "if the barometer fails in flight, padhop switches to the second set of sources, which must be the GPS"
    for quantity in ("POSXY", "VELXY", "POSZ", "VELZ"):
        audit.among(f"EK3_SRC2_{quantity}", (_GPS,), reason)
    if (yaw := audit.get("EK3_SRC1_YAW")) is not None:
        audit.among("EK3_SRC2_YAW", (yaw,), "the heading must keep its source when padhop switches to the second set")
    audit.flags("EK3_SRC_OPTIONS", "padhop must be able to choose the set of sources", off=_A_SET_FOR_EACH_CORE)
