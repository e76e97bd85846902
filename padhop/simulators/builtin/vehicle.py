"""The built-in vehicle as a transport: MAVLink bytes in and out, in ArduCopter's dialect and in simulated time."""

import io
import math
from collections.abc import Callable

from mavlink_export.autopilots.ardupilot_audit import CONTINUE_LANDING
from mavlink_export.autopilots.px4_audit import empty_voltage_v
from mavlink_export.codec import Message, mav
from mavlink_export.link.link import Link, decode, new_codec
from mavlink_export.protocol.transfer import Store
from padhop.simulators.builtin.airframe import Airframe, between
from padhop.simulators.builtin.charger import Charger
from padhop.simulators.builtin.monitor import Monitor, MonitorKind
from padhop.simulators.builtin.pack import TruePack
from padhop.simulators.builtin.parameters import STOCK
from padhop.simulators.builtin.pilot import FINE_STEP_S, Pilot
from padhop.simulators.builtin.reports import Reporter
from padhop.simulators.builtin.store import MissionStore
from padhop.simulators.setup import SIMULATED_CELLS, ardupilot_parameters, start_of
from planner.model.chemistry import CHEMISTRIES
from planner.model.cycle import Cycle
from planner.model.paths import Waypoint

_FORCE = 21_196
# The share of its capacity above which a pack on a charger counts as settled.
_SETTLED = 0.998
# The bits of ARMING_CHECK for every check, and for the transmitter's.
_RADIO_CHECKS = 1 | 1 << 6
# Whoever has just asked for a stream may be timing it, so for this long time passes in fine steps.
_TIMED_S = 2.5
# In coarse steps these are sent on a change, and otherwise only this often, which halves the cost of a simulation.
_UNCHANGED_S = 30.0
_STATE_REPORTS = {
    getattr(mav, f"MAVLINK_MSG_ID_{name}")
    for name in (
        *("HEARTBEAT", "MISSION_CURRENT", "EXTENDED_SYS_STATE", "RELAY_STATUS", "SERVO_OUTPUT_RAW"),
        *("SYS_STATUS", "EKF_STATUS_REPORT", "VIBRATION"),
    )
}
# On the ground these do not change either.
_FLIGHT_REPORTS = {mav.MAVLINK_MSG_ID_VFR_HUD, mav.MAVLINK_MSG_ID_SCALED_PRESSURE}
# A quadcopter's four motors, and when it disarms if it does not take off.
_AIRFRAME = {
    **{f"SERVO{pin}_FUNCTION": 32 + pin if pin <= 4 else 0 for pin in range(1, 17)},
    **{"MOT_PWM_MIN": 1_000, "MOT_PWM_MAX": 2_000, "MOT_SPIN_MAX": 0.95, "DISARM_DELAY": 10, "INITIAL_MODE": 0},
}


class BuiltinVehicle:
    """A simulated vehicle that needs no firmware. Time passes only while its reader waits.

    Its other attributes inject faults and show the truth, and are for padhop's own tests.

    Args:
        cycle: It is set up for this one, as `padhop preflight` advises.
        station: Where it stands; by default the cycle's first.
        signing_key: 32 bytes for MAVLink 2 signing.
        monitor: The kind of battery monitor.
        system: Its MAVLink system id.
        seed: For its noise.

    Members:
        link
    """

    def __init__(
        self,
        cycle: Cycle,
        *,
        station: str | None = None,
        signing_key: bytes | None = None,
        monitor: MonitorKind = MonitorKind.ANALOG,
        system: int = 1,
        seed: int = 0,
    ) -> None:
        vehicle = self._vehicle = cycle.vehicle
        self.time_s = 0.0
        self.parameters = _AIRFRAME | STOCK | ardupilot_parameters(cycle)
        if monitor is MonitorKind.TWO_PACKS:
            self.parameters |= {
                name: math.ceil(self.parameters[name] / 2) for name in ("BATT_CAPACITY", "BATT_LOW_MAH", "BATT_CRT_MAH")
            }
            self.parameters |= {
                f"BATT2{name[4:]}": v for name, v in self.parameters.items() if name.startswith("BATT_")
            }
        self.store = MissionStore(self._send)
        self.pack = TruePack(vehicle, vehicle.cells or SIMULATED_CELLS)
        self.monitor = Monitor(self.pack, monitor, self.parameters, seed)
        self.monitor.line_v = (
            empty_voltage_v(vehicle, monitor is MonitorKind.PX4_COUNT),
            CHEMISTRIES[vehicle.chemistry].full_v,
        )
        airframe = Airframe(vehicle, start_of(cycle, station), cycle.conditions.wind)
        self.pilot = Pilot(cycle, airframe, self.store.items)
        self.reporter = Reporter(cycle.network.require_origin(), self.pilot, self.monitor)
        self.intervals_s: dict[int, float] = {mav.MAVLINK_MSG_ID_HEARTBEAT: 1.0}
        self.dead_pads: set[str] = set()
        self.charger = Charger(vehicle)
        self.idle_w = 0.0
        """What the electronics draw on the ground."""
        self.link_up = self.transmitter_in_range = True
        self.prearm_failure: str | None = None
        self.reboots = 0
        self.booted_s = 0.0
        self._has_heard_the_transmitter = self._has_missed_it = False
        self.on_step: Callable[[], None] = lambda: None
        self._signing_key = signing_key
        self._out = io.BytesIO()
        self._codec = new_codec(self._out, system, mav.MAV_COMP_ID_AUTOPILOT1, signing_key)
        self._deliver: Callable[[Message], None] = self._codec.send
        self._timed_until_s = 0.0
        self._sent_s: dict[int, float] = {}
        self._state: object = None

    def link(self) -> Link:
        """A companion's link to this vehicle."""
        self.connect(self._codec.send)
        return Link(self, self._signing_key, clock=lambda: self.time_s)

    @property
    def is_at_rest(self) -> bool:
        """Whether it stands on the ground with a pack that no longer changes, so that a wait would change nothing."""
        return not self.pilot.armed and not self.idle_w and self.pack.share >= _SETTLED

    def connect(self, deliver: Callable[[Message], None]) -> None:
        """Send all messages to this function from now on."""
        self._deliver = deliver
        self._sent_s.clear()

    def reboot(self) -> None:
        self.booted_s, self.intervals_s = self.time_s, {mav.MAVLINK_MSG_ID_HEARTBEAT: 1.0}
        self.reboots += 1
        self._has_heard_the_transmitter = self._has_missed_it = False
        self.monitor.reboot()
        self.pilot.set_mode(mav.COPTER_MODE_STABILIZE)
        self.pilot.home, self.pilot.home_is_locked = self.pilot.estimate, False

    def read(self, timeout_s: float) -> bytes:  # noqa: ARG002
        if not self._out.tell():
            self.step()
        data = self._out.getvalue()
        self._out.seek(0)
        self._out.truncate()
        return data

    def write(self, data: bytes) -> None:
        for message in decode(self._codec, data):
            self.hear(message)

    def hear(self, message: Message) -> None:
        obeys = not self.parameters["SYSID_ENFORCE"] or message.get_srcSystem() == self.parameters["SYSID_MYGCS"]
        if self.link_up and obeys and getattr(message, "target_system", 0) in (0, self._codec.srcSystem):
            self._receive(message)

    def close(self) -> None:
        pass

    def step(self) -> None:
        pilot = self.pilot
        was_armed, was_latched = pilot.armed, self.monitor.latched
        step_s = self._fly() if was_armed else self._rest()
        if self.monitor.latched and not was_latched:
            self.say("Battery Failsafe")
            if self.parameters["BATT_FS_LOW_ACT"] == 2:
                goes_on = pilot.is_landing and int(self.parameters["FS_OPTIONS"]) & CONTINUE_LANDING
                pilot.set_mode(mav.COPTER_MODE_LAND if goes_on else mav.COPTER_MODE_RTL)
        must_land = pilot.flying and self.monitor.is_critical and self.parameters["BATT_FS_CRT_ACT"] == 1
        if must_land and pilot.mode != mav.COPTER_MODE_LAND:
            pilot.set_mode(mav.COPTER_MODE_LAND)
        self._listen_for_the_transmitter()
        if was_armed and not pilot.armed:
            self.pack.power_w = 0.0
        self.store.tick(self.time_s)
        self.on_step()
        # A change is reported at once, as it would be to within a fast stream's period.
        items = len(self.store.items[Store.MISSION])
        state = (
            pilot.armed,
            pilot.airborne,
            pilot.mode,
            pilot.item,
            pilot.charger_on,
            items,
            self.reporter.health,
            self._why_not_arm(),
        )
        changed, self._state = state != self._state, state
        coarse = step_s > 1 and len(self.intervals_s) > 1
        for message_id, interval_s in self.intervals_s.items():
            is_steady = message_id in _STATE_REPORTS or (message_id in _FLIGHT_REPORTS and not pilot.armed)
            wait_s = _UNCHANGED_S if coarse and is_steady else interval_s
            if changed or self._is_due(message_id, wait_s):
                self._sent_s[message_id] = self.time_s
                self._report(message_id)

    def _listen_for_the_transmitter(self) -> None:
        """Its failsafe acts once, and one that was never heard is missed only when the vehicle is armed."""
        pilot = self.pilot
        if self.transmitter_in_range:
            self._has_heard_the_transmitter, self._has_missed_it = True, False
        elif not self._has_missed_it and (pilot.armed or self._has_heard_the_transmitter):
            self._has_missed_it = True
            if pilot.armed and not pilot.airborne:
                self.say("Radio Failsafe - Disarming")
                pilot.disarm()
            elif pilot.armed and pilot.is_landing:
                self.say("Radio Failsafe - Continuing Landing")
                pilot.set_mode(mav.COPTER_MODE_LAND)

    def _fly(self) -> float:
        """However coarse the step, the battery reports as often as it was asked to, each time with a position."""
        pilot, frame = self.pilot, self.pilot.airframe
        start = frame.at
        step_s = pilot.step()
        interval_s = self.intervals_s.get(mav.MAVLINK_MSG_ID_BATTERY_STATUS, math.inf)
        slices = max(1, math.floor(step_s / interval_s + 1e-6)) if pilot.flying else 1
        for number in range(1, slices + 1):
            self.pack.draw(frame.power_w, step_s / slices)
            self._pass(step_s / slices)
            if number < slices:
                self._report_the_battery_from(between(start, frame.at, number / slices))
        if pilot.flying and self.pack.left_j <= 0:
            pilot.disarm("the pack ran empty")
        self.charger.start_over()
        return step_s

    def _report_the_battery_from(self, place: Waypoint) -> None:
        frame = self.pilot.airframe
        end, frame.at = frame.at, place
        for message_id in (mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT, mav.MAVLINK_MSG_ID_BATTERY_STATUS):
            if self._is_due(message_id, self.intervals_s.get(message_id, math.inf)):
                self._sent_s[message_id] = self.time_s
                self._report(message_id)
        frame.at = end

    def _rest(self) -> float:
        step_s = FINE_STEP_S if self.time_s < self._timed_until_s else self.pilot.airframe.step_s
        site = self.pilot.station
        if site is None or site.id in self.dead_pads:
            self.pack.draw(self.idle_w, step_s)
        else:
            self.charger.feed(self.pack, self.idle_w, step_s)
        self._pass(step_s)
        return step_s

    def _pass(self, time_s: float) -> None:
        self.time_s += time_s
        self.monitor.count(time_s, self.pilot.armed)

    def _is_due(self, message_id: int, interval_s: float) -> bool:
        return self.time_s - self._sent_s.get(message_id, -1e9) >= interval_s - 1e-6

    def _why_not_arm(self) -> str | None:
        if self.monitor.latched:
            return "Battery failsafe"
        checks_the_radio = int(self.parameters["ARMING_CHECK"]) & _RADIO_CHECKS
        if self.parameters["FS_THR_ENABLE"] and checks_the_radio and not self.transmitter_in_range:
            return "Radio failsafe on"
        if self.reporter.safety_is_on or (self.parameters["BRD_SAFETY_DEFLT"] and self.reboots):
            return "Hardware safety switch"
        return "Crashed" if self.pilot.crashed else self.prearm_failure

    def _report(self, message_id: int) -> None:
        uptime_ms, reason = round((self.time_s - self.booted_s) * 1_000), self._why_not_arm()
        if reason is not None and message_id == mav.MAVLINK_MSG_ID_SYS_STATUS:
            self.say(f"PreArm: {reason}")
        for message in self.reporter.report(message_id, uptime_ms, reason is None):
            self._send(message)

    def say(self, text: str, severity: int = mav.MAV_SEVERITY_WARNING) -> None:
        self._send(mav.MAVLink_statustext_message(severity, text.encode()))

    def _send(self, message: Message) -> None:
        if self.link_up:
            self._deliver(message)

    def _receive(self, message: Message) -> None:
        kind = message.get_type()
        if kind.startswith("MISSION_") and getattr(message, "mission_type", None) in list(Store):
            self.store.receive(message, self.time_s)
        elif kind == "PARAM_REQUEST_READ" and message.param_id in self.parameters:
            name, value = message.param_id.encode(), self.parameters[message.param_id]
            self._send(
                mav.MAVLink_param_value_message(name, value, mav.MAV_PARAM_TYPE_REAL32, len(self.parameters), 65_535)
            )
        elif kind == "COMMAND_LONG":
            result = self._obey(message.command, message.param1, message.param2)
            sender = (message.get_srcSystem(), message.get_srcComponent())
            self._send(mav.MAVLink_command_ack_message(message.command, result, 0, 0, *sender))

    def _obey(self, command: int, first: float, second: float) -> int:
        pilot, done = self.pilot, True
        match command:
            case mav.MAV_CMD_SET_MESSAGE_INTERVAL:
                self.intervals_s[int(first)], self._timed_until_s = second / 1e6, self.time_s + _TIMED_S
                self._sent_s.clear()
            case mav.MAV_CMD_REQUEST_MESSAGE:
                self._report(int(first))
            case mav.MAV_CMD_DO_SET_MODE:
                pilot.set_mode(int(second))
            case mav.MAV_CMD_COMPONENT_ARM_DISARM:
                done = self._arm() if first == 1 else self._disarm(by_force=second == _FORCE)
            case mav.MAV_CMD_MISSION_START:
                if done := len(self.store.items[Store.MISSION]) > 1:
                    pilot.set_mode(mav.COPTER_MODE_AUTO)
            case mav.MAV_CMD_DO_SET_MISSION_CURRENT:
                if first >= len(self.store.items[Store.MISSION]):
                    return int(mav.MAV_RESULT_DENIED)
                pilot.item = int(first)
                pilot.resume()
            case mav.MAV_CMD_DO_SET_RELAY | mav.MAV_CMD_DO_SET_SERVO:
                pilot.switch_charger(second == (1 if command == mav.MAV_CMD_DO_SET_RELAY else self._vehicle.on_us))
            case mav.MAV_CMD_DO_SET_HOME if first == 1:
                pilot.home, pilot.home_is_locked = pilot.estimate, True
            case mav.MAV_CMD_BATTERY_RESET:
                return self.monitor.reset(second)
            case mav.MAV_CMD_PREFLIGHT_REBOOT_SHUTDOWN:
                if done := not pilot.armed:
                    self.reboot()
            case _:
                return int(mav.MAV_RESULT_UNSUPPORTED)
        return int(mav.MAV_RESULT_ACCEPTED if done else mav.MAV_RESULT_FAILED)

    def _arm(self) -> bool:
        pilot = self.pilot
        if not pilot.armed:
            if reason := self._why_not_arm() or ("Mode not armable" if pilot.mode == mav.COPTER_MODE_AUTO else None):
                self.say(f"Arm: {reason}")
            else:
                pilot.arm()
        return pilot.armed

    def _disarm(self, by_force: bool) -> bool:
        if by_force or not self.pilot.airborne:
            self.pilot.disarm()
            self.pack.power_w = 0.0
        return not self.pilot.armed
