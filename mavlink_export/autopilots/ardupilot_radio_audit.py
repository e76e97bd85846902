"""What ArduCopter must do when a transmitter or a ground station comes and goes, and how a pilot takes over."""

from mavlink_export.autopilots.audit import Audit, Demands
from mavlink_export.protocol.peer import SYSTEM_ID

CONTINUE_LANDING = 8  # FS_OPTIONS
_AUTO_WITHOUT_RC, _AUTO_WITHOUT_GCS, _GUIDED_WITHOUT_RC, _PILOT_WITHOUT_GCS = 1, 2, 4, 16  # FS_OPTIONS
_RETURN = 1  # FS_THR_ENABLE and FS_GCS_ENABLE
_IGNORE_RECEIVER, _IGNORE_ITS_FAILSAFE = 1, 4  # RC_OPTIONS
_IGNORE_YAW_STICK = 4  # AUTO_OPTIONS, GUID_OPTIONS and RTL_OPTIONS
_ARM_IN_AUTO, _TAKE_OFF_WHEN_ARMED = 1, 2  # AUTO_OPTIONS
_ARM_BY_TRANSMITTER, _DO_NOT_HOLD_POSITION = 1, 16 | 32  # GUID_OPTIONS
_THROTTLE_CANCELS_LANDING = 2  # PILOT_THR_BHV
_ALT_HOLD_AUTO_GUIDED_LOITER = 4 | 8 | 16 | 32  # FLTMODE_GCSBLOCK
_NO_ESC_CALIBRATION = 9

# The return switch goes on the first of these that is free. Channels 1 to 4 are the sticks.
_CHANNELS = (*range(7, 17), 6, 5, 4, 3, 2, 1)
# The rest are values of RCn_OPTION.
_RETURN_SWITCH = 4
_CAMERA_AND_MOUNT = (9, 27, 78, 79, 94, 102, 113, 163, *range(166, 170), 174, 175, 177, *range(212, 218))
# The autopilot ignores where it first finds the parachute's switch.
_BUZZER, _PARACHUTE = 30, 22
_SAFE_IN_ANY_POSITION = (0, _RETURN_SWITCH, _BUZZER, _PARACHUTE, *_CAMERA_AND_MOUNT)
# LAND, emergency stop, BRAKE, LOITER, POSHOLD and ALT_HOLD. Each does nothing in its low position.
_SAFE_ONCE_HEARD = (18, 31, 33, 56, 69, 70)


def audit_radios(audit: Audit, demands: Demands) -> None:
    _audit_lost_links(audit)
    _audit_switches(audit, demands.transmitter_heard)
    _audit_sticks(audit)
    reason = "padhop needs AUTO and GUIDED, and a pilot at a ground station needs LOITER and ALT_HOLD"
    audit.flags("FLTMODE_GCSBLOCK", reason, off=_ALT_HOLD_AUTO_GUIDED_LOITER)


def watches_us(audit: Audit) -> bool:
    """Whether the ground-station failsafe listens for padhop's heartbeat."""
    return audit.get("MAV_GCS_SYSID" if audit.lacks("SYSID_MYGCS") else "SYSID_MYGCS") == SYSTEM_ID


def _audit_lost_links(audit: Audit) -> None:
    # Without this failsafe the autopilot goes on obeying the sticks as it last heard them.
    reason = "if a pilot who has taken over loses the transmitter, the vehicle must return"
    audit.one_of("FS_THR_ENABLE", (_RETURN,), reason)
    audit.within("RC_FS_TIMEOUT", 0, 3, 1, reason)
    reason = "the autopilot must hear the transmitter, and notice when it is lost"
    audit.flags("RC_OPTIONS", reason, off=_IGNORE_RECEIVER | _IGNORE_ITS_FAILSAFE)
    options = _AUTO_WITHOUT_RC | _GUIDED_WITHOUT_RC | CONTINUE_LANDING
    if audit.get("FS_GCS_ENABLE") and watches_us(audit):
        options |= _AUTO_WITHOUT_GCS | _PILOT_WITHOUT_GCS
        audit.one_of("FS_GCS_ENABLE", (_RETURN,), "if padhop is lost while it holds the vehicle, that must return")
    else:
        audit.one_of("FS_GCS_ENABLE", (0,), "otherwise it does not arm on a PAD beyond the ground station's range")
    audit.with_bits(
        "FS_OPTIONS", options, "a sortie must go on without a radio, and no failsafe may break off a landing"
    )


def _audit_switches(audit: Audit, transmitter_heard: bool) -> None:
    """The first time after a boot that it hears the transmitter, the autopilot obeys each switch as it stands."""
    reason = "a transmitter that comes into range would apply its mode switch, and could drop the vehicle"
    audit.among("FLTMODE_CH", (0,), reason)
    audit.among("TUNE", (0,), "a transmitter that comes into range would change the tuning")
    allowed = (*_SAFE_IN_ANY_POSITION, *(_SAFE_ONCE_HEARD if transmitter_heard else ()))
    names = (f"RC{channel}_OPTION" for channel in _CHANNELS)
    options = {name: found for name in names if (found := audit.get(name)) is not None}
    if options and _RETURN_SWITCH not in options.values():
        free = [name for name, option in options.items() if option == 0 or option not in allowed]
        name = (*free, *options)[0]
        audit.one_of(name, (_RETURN_SWITCH,), "or the same on another channel: a pilot needs a switch for RTL")
        del options[name]
    for name in options:
        audit.among(name, allowed, "a transmitter that comes into range would apply this switch, wherever it stands")


def _audit_sticks(audit: Audit) -> None:
    reason = "it must not take off whenever it is armed, nor turn with a transmitter's yaw stick"
    audit.flags("AUTO_OPTIONS", reason, on=_IGNORE_YAW_STICK, off=_ARM_IN_AUTO | _TAKE_OFF_WHEN_ARMED)
    reason = "GUIDED must hold its position, and a transmitter must neither turn nor arm it"
    audit.flags("GUID_OPTIONS", reason, on=_IGNORE_YAW_STICK, off=_ARM_BY_TRANSMITTER | _DO_NOT_HOLD_POSITION)
    audit.flags("RTL_OPTIONS", "a return must not turn with a transmitter's yaw stick", on=_IGNORE_YAW_STICK)
    audit.among("LAND_REPOSITION", (0,), "a stick that is off centre would steer a landing off the PAD")
    reason = "a throttle stick that is up would end a landing, and the vehicle would climb away"
    audit.flags("PILOT_THR_BHV", reason, off=_THROTTLE_CANCELS_LANDING)
    audit.among("ARMING_RUDDER", (0,), "a stick that is pressed aside would start the motors on a PAD")
    reason = "a reboot with the throttle stick up would hang, and the next would run the motors at full power"
    audit.among("ESC_CALIBRATION", (_NO_ESC_CALIBRATION,), reason)
