"""Our own advice, tried for the harm that it can do."""

import contextlib
import math
import re

import pytest

from mavlink_export.codec import mav
from mavlink_export.link.link import Link
from mavlink_export.protocol.commands import read_parameters
from mavlink_export.protocol.peer import await_heartbeat
from padhop import give_order
from padhop.simulators.builtin.parameters import STOCK
from padhop.simulators.sitl import start_sitl
from sitl_tests.rig import rig_for, set_mode, tight_cycle
from tests.fields import field
from tests.mavlink_export.autopilots.test_audit import GOOD

CRUISE_M = 20
# Roll, pitch, throttle and yaw come first. Channel 5 is the mode switch, and channel 7 the return switch.
LOW = (1_000,) * 16
HIGH = (2_000,) * 16
HIGH_BUT_THE_RETURN = (*HIGH[:6], 1_000, *HIGH[7:])
CENTRED = (1_500,) * 4 + LOW[4:]
FORWARD = (1_500, 1_200, *CENTRED[2:])

NO_TRANSMITTER = {
    # The world's messages stand in for what the receiver hears, and hold until the next.
    "ardupilot": {"SIM_RC_FAIL": 1, "SYSID_MYGCS": 244, "RC_OVERRIDE_TIME": -1},
    # The mode switch selects Stabilized at both ends, and Position in the middle.
    "px4": {
        **{"COM_RC_IN_MODE": 0, "RC_CHAN_CNT": 16, "RC_MAP_ROLL": 1, "RC_MAP_PITCH": 2, "RC_MAP_THROTTLE": 3},
        **{"RC_MAP_YAW": 4, "RC_MAP_FLTMODE": 5, "RC_MAP_KILL_SW": 6, "RC_MAP_RETURN_SW": 7, "COM_RC_LOSS_T": 3},
        **{"COM_FLTMODE1": 8, "COM_FLTMODE3": 2, "COM_FLTMODE4": 2, "COM_FLTMODE6": 8},
    },
}


class Transmitter:
    def __init__(self, rig):
        self._rig, self._channels = rig, None
        if rig.autopilot.name == "px4":
            rig.world.watchers.append(self._repeat)

    def hold(self, channels):
        self._channels = channels
        self._send()
        if self._rig.autopilot.name == "ardupilot":
            self._rig.world.set_parameter("SIM_RC_FAIL", 0)

    def lose(self):
        self._channels = None
        if self._rig.autopilot.name == "ardupilot":
            self._rig.world.set_parameter("SIM_RC_FAIL", 1)

    def _repeat(self, message):
        if self._channels and message.get_type() == "GLOBAL_POSITION_INT":
            self._send()

    def _send(self):
        link = self._rig.world.link
        link.send(mav.MAVLink_rc_channels_override_message(*link.peer.target, *self._channels))


@contextlib.contextmanager
def advised(firmware, folder, network=None, walk="p0 s1 p0", stock=None, **changes):
    """With `stock` it begins as stock firmware with those changes and takes the advice. Otherwise it has it already."""
    heights = {"cruise_height_m": CRUISE_M, "hover_height_m": 10, "hover_s": 8}
    cycle = tight_cycle(firmware, network or field([(120, 0)]), walk, share=0.3, **heights | changes)
    parameters, speedup = NO_TRANSMITTER[firmware] | (stock or {}), 30 if firmware == "ardupilot" else 10
    with rig_for(firmware, cycle, folder, stock=bool(stock), parameters=parameters, speedup=speedup) as rig:
        assert not stock or rig.take_the_advice()["ok"]
        rig.said = []
        rig.world.watchers.append(lambda m: m.get_type() == "STATUSTEXT" and rig.said.append(m.text))
        yield rig, Transmitter(rig)
        print(rig.said)


def during(rig, phase, action):
    def after_the_hover():
        rig.when(lambda: math.hypot(*rig.now.position_m) < 3 and rig.now.height_m < 6, action)

    if phase == "cruise":
        rig.when(lambda: rig.now.airborne and rig.now.position_m[0] > 50, action)
    else:
        rig.when(lambda: rig.now.charger_on, action if phase == "hover" else after_the_hover)


def assert_unharmed(rig, station="p0"):
    assert rig.wait(lambda: not rig.now.armed, 300), "its motors still run"
    assert rig.wait_for_the_ground(5)
    assert rig.landings()[:1] == [station]
    contacts_mps = [float(speed) for speed in re.findall(r"Hit ground at ([\d.]+)", " ".join(rig.said))]
    assert max(contacts_mps, default=0) < 1


PHASES = ("cruise", "hover", "landing")
POSITIONS = {"low": LOW, "high": HIGH, "high-but-the-return": HIGH_BUT_THE_RETURN}


def test_a_vehicle_that_was_set_up_to_fly_by_hand_takes_the_advice_and_survives_its_transmitter(ardupilot, tmp_path):
    emergency_stop_and_loiter = {"RC6_OPTION": 31, "RC8_OPTION": 56}
    with advised(ardupilot, tmp_path, stock=emergency_stop_and_loiter) as (rig, transmitter):
        during(rig, "cruise", lambda: transmitter.hold((*LOW[:5], 2_000, 1_000, *HIGH[7:])))
        rig.assert_complete(rig.fly())
        assert "Radio Failsafe Cleared" in rig.said
        assert_unharmed(rig)


@pytest.mark.long
@pytest.mark.parametrize("position", POSITIONS)
@pytest.mark.parametrize("phase", PHASES)
def test_a_transmitter_that_comes_into_range_does_no_harm(firmware, phase, position, tmp_path):
    with advised(firmware, tmp_path) as (rig, transmitter):
        heard = []
        during(rig, phase, lambda: heard.append(transmitter.hold(POSITIONS[position])))
        result = rig.fly()
        assert heard
        assert_unharmed(rig)
        if firmware == "px4" and position != "low":
            # It does not obey a kill switch that it finds on, but reports it, and that is an alarm.
            assert "kill" in result["error"].lower()
        # ArduCopter obeys the return switch as it finds it.
        elif (firmware, position) != ("ardupilot", "high"):
            rig.assert_complete(result)


@pytest.mark.long
@pytest.mark.parametrize("phase", PHASES)
def test_a_transmitter_that_drops_out_does_no_harm(firmware, phase, tmp_path):
    with advised(firmware, tmp_path) as (rig, transmitter):
        lost = []
        rig.when(lambda: rig.now.airborne, lambda: transmitter.hold((*HIGH[:5], *LOW[5:7], *HIGH[7:])))
        during(rig, phase, lambda: lost.append(transmitter.lose()))
        result = rig.fly()
        assert lost and rig.hovered() == {"s1"}
        assert_unharmed(rig)
        rig.assert_complete(result)


@pytest.mark.long
def test_a_pilot_can_take_over_and_the_vehicle_returns_when_the_transmitter_is_then_lost(firmware, tmp_path):
    with advised(firmware, tmp_path) as (rig, transmitter):
        places = []

        def take_over():
            if firmware == "ardupilot":
                set_mode(rig, mav.COPTER_MODE_LOITER, 3)
            else:
                transmitter.hold((*CENTRED[:4], 1_500, *CENTRED[5:]))
            rig.after(8, steer)

        def steer():
            places.append(rig.witness.true_place)
            transmitter.hold((*FORWARD[:4], 1_500, *FORWARD[5:]))
            rig.after(8, lambda: (places.append(rig.witness.true_place), transmitter.lose()))

        rig.when(lambda: rig.now.airborne, lambda: transmitter.hold(CENTRED))
        during(rig, "cruise", take_over)
        assert "error" in rig.fly()
        assert_unharmed(rig)
        assert math.dist(places[0][:2], places[1][:2]) > 10 and abs(places[0][2] - places[1][2]) < 2
        assert rig.hovered() == set()


@pytest.mark.long
def test_a_pilots_return_switch_brings_it_back_at_the_cruise_height(firmware, tmp_path):
    with advised(firmware, tmp_path, hover_height_m=5) as (rig, transmitter):
        rig.when(lambda: rig.now.airborne, lambda: transmitter.hold(CENTRED))
        during(rig, "hover", lambda: transmitter.hold((*CENTRED[:6], 2_000, *CENTRED[7:])))
        assert "error" in rig.fly()
        assert_unharmed(rig)
        samples = rig.witness.samples
        heights_m = [at.altitude_m - samples[0].altitude_m for at in samples if 20 < at.x_m < 100]
        assert min(heights_m) > CRUISE_M - 2


@pytest.mark.long
def test_its_own_return_passes_over_a_home_that_is_closed(ardupilot, tmp_path):
    with advised(ardupilot, tmp_path, field([(120, 0)], [(200, 0), (0, 200)]), "p0 p1 s1 p0") as (rig, _):
        # It leaves p1, which has been closed, and is still nearest to that when it has to return.
        def on_the_closed_pad():
            give_order(tmp_path / "state", "close", "p1")
            rig.when(lambda: rig.now.airborne and rig.now.position_m[0] < 180, return_by_itself)

        def return_by_itself():
            rig.radio.silent = True
            set_mode(rig, mav.COPTER_MODE_RTL, 4, 5)

        rig.when(lambda: rig.now.position_m and rig.now.position_m[0] > 195, on_the_closed_pad)
        rig.fly("--link-timeout", "1")
        assert rig.wait(lambda: not rig.now.armed, 300) and rig.wait_for_the_ground(5)
        assert rig.landings() == ["p1", "p0"]


@pytest.mark.long
def test_with_a_dark_beacon_it_still_lands(ardupilot, tmp_path):
    strict = {"PLND_ENABLED": 1, "PLND_TYPE": 4, "PLND_STRICT": 2, "SIM_PLD_ENABLE": 0}
    with advised(ardupilot, tmp_path, stock=strict) as (rig, _):
        rig.fly()
        assert_unharmed(rig)


@pytest.mark.long
def test_a_hold_stays_in_place_and_the_mission_goes_on_from_it(firmware, tmp_path):
    with advised(firmware, tmp_path) as (rig, _):
        places = []

        def hold():
            rig.radio.silent = True
            set_mode(rig, mav.COPTER_MODE_GUIDED, 4, 3)
            rig.after(12, lambda: places.append(rig.witness.true_place))
            rig.after(40, lambda: (places.append(rig.witness.true_place), set_mode(rig, mav.COPTER_MODE_AUTO, 4, 4)))

        during(rig, "hover", lambda: rig.when(lambda: rig.now.position_m[0] < 80, hold))
        rig.fly("--link-timeout", "1")
        assert_unharmed(rig)
        assert math.dist(*places) < 1.5
        outbound = [at.x_m > 110 for at in rig.witness.samples]
        assert all(outbound[outbound.index(True) : -outbound[::-1].index(True)]), "it flew out to the sensor again"


@pytest.mark.long
def test_the_second_set_of_sources_flies_the_sortie_without_the_barometers(ardupilot, tmp_path):
    with advised(ardupilot, tmp_path) as (rig, _):

        def fail():
            rig.radio.silent = True
            for name in ("SIM_BARO_FREEZE", "SIM_BAR2_FREEZE"):
                rig.world.set_parameter(name, 1)
            rig.command(mav.MAV_CMD_SET_EKF_SOURCE_SET, 2)

        during(rig, "cruise", fail)
        rig.fly("--link-timeout", "1")
        assert_unharmed(rig)
        samples = rig.witness.samples
        heights_m = [at.altitude_m - samples[0].altitude_m for at in samples if at.charger_on]
        assert heights_m and max(abs(height_m - 10) for height_m in heights_m) < 1.5


@pytest.mark.long
def test_the_firmware_has_the_parameters_that_the_rules_are_tested_with(firmware):
    """A rule passes a vehicle that lacks its parameter, so a misspelt name would go unnoticed."""
    names = GOOD["px4" if firmware == "px4" else "4.5"]
    with start_sitl(firmware, tight_cycle(firmware, field([(120, 0)]), "p0 s1 p0"), stock=True, speedup=5) as sitl:
        link = Link(sitl.companion)
        link.run(await_heartbeat(link.peer, 60))
        values = link.run(read_parameters(link.peer, names, firmware == "px4"))
    # PX4's simulator has no AUX outputs, and its outputs have no timers or pulse widths.
    assert [name for name in names if name not in values and not name.startswith("PWM_")] == []
    if firmware == "ardupilot":
        assert {name: values[name] for name in STOCK} == pytest.approx(STOCK)
