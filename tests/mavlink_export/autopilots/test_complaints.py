"""Which of an autopilot's messages are alarms, and which outputs are its motors."""

import io

import pytest

from mavlink_export.autopilots import AUTOPILOTS
from mavlink_export.autopilots.audit import Audit
from mavlink_export.autopilots.px4_events import event_id
from mavlink_export.codec import EventMessage, mav
from mavlink_export.link.link import decode, new_codec

ARDUPILOT, PX4 = AUTOPILOTS["ardupilot"], AUTOPILOTS["px4"]


def heard(message):
    codec = new_codec(out := io.BytesIO(), 1, 1)
    codec.send(message)
    return decode(codec, out.getvalue())[0]


@pytest.mark.parametrize(
    ("autopilot", "severity", "text", "is_an_alarm"),
    [
        (ARDUPILOT, mav.MAV_SEVERITY_EMERGENCY, "Potential Thrust Loss (1)", True),
        (ARDUPILOT, mav.MAV_SEVERITY_CRITICAL, "Vibration compensation ON", True),
        (ARDUPILOT, mav.MAV_SEVERITY_CRITICAL, "Vibration compensation OFF", False),
        (ARDUPILOT, mav.MAV_SEVERITY_CRITICAL, "Auto mission changed, restarted command", False),
        (ARDUPILOT, mav.MAV_SEVERITY_CRITICAL, "Auto mission changed but failed to restart command", True),
        (ARDUPILOT, mav.MAV_SEVERITY_ERROR, "Never heard of", True),
        (ARDUPILOT, mav.MAV_SEVERITY_WARNING, "Never heard of", False),
        (PX4, mav.MAV_SEVERITY_CRITICAL, "Never heard of", True),
        (PX4, mav.MAV_SEVERITY_CRITICAL, "Disarming denied: not landed\t", False),
    ],
)
def test_a_text_is_an_alarm_unless_it_is_mild_or_known_to_be_harmless(autopilot, severity, text, is_an_alarm):
    assert autopilot.complaint(heard(mav.MAVLink_statustext_message(severity, text.encode()))) == (
        text if is_an_alarm else None
    )


@pytest.mark.parametrize(
    ("number", "levels", "complaint"),
    [
        (event_id("check_failure_detector_motor"), 0x62, "PX4 event check_failure_detector_motor"),
        (16_777_217, 0x63, "PX4 event 16777217"),
        (16_777_217, 0x04, None),
        (event_id("commander_disarm_denied_not_landed"), 0x62, None),
    ],
)
def test_so_is_an_event(number, levels, complaint):
    assert PX4.complaint(heard(EventMessage(number, 1_000, 7, 0, 0, levels))) == complaint


def test_an_events_number_is_the_low_bits_of_the_fnv_1a_hash_of_its_name():
    assert event_id("foobar") == 0x01_9CF968


def test_motors_are_found_on_whichever_outputs_they_are():
    wired = {"SERVO1_FUNCTION": 0, "SERVO9_FUNCTION": 33, "SERVO10_FUNCTION": 82, "MOT_SPIN_MAX": 0.95}
    assert ARDUPILOT.motor_limits_us(Audit(wired)) == {(0, 9): 1_950, (0, 10): 1_950}
    wired = {"PWM_AUX_FUNC1": 101, "PWM_AUX_MAX1": 1_900, "PWM_AUX_FUNC2": 102, "PWM_MAIN_FUNC2": 301}
    assert PX4.motor_limits_us(Audit(wired)) == {(0, 1): 1_900, (1, 1): 1_900}
