"""ArduCopter 4.5 and later."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType

from mavlink_export.autopilots.ardupilot_audit import CONTINUE_AFTER_LANDING, audit_ardupilot, watches_us
from mavlink_export.autopilots.audit import Audit, Demands, Setting
from mavlink_export.autopilots.base import Autopilot, ChargerReader
from mavlink_export.codec import Message, enum_name, mav
from mavlink_export.missions.items import MissionItem
from mavlink_export.protocol.commands import command
from mavlink_export.protocol.peer import Exchange, Peer
from planner.model.vehicle import Vehicle

# SERVOn_FUNCTION of motors 1 to 12.
_MOTOR_FUNCTIONS = (*range(33, 41), *range(82, 86))
_OUTPUTS = range(1, 17)
# It does what a switch on the transmitter would do whose RCn_OPTION is 10.
_RANGEFINDER_SWITCH, _LOW, _HIGH = (mav.MAV_CMD_DO_AUX_FUNCTION, 10), 0, 2


class ArduPilot(Autopilot):
    name = "ardupilot"
    title = "ArduPilot"
    mav_autopilot = mav.MAV_AUTOPILOT_ARDUPILOTMEGA

    first_item = 1
    most_items = 649
    most_rally_points = 10
    most_fence_items = 64  # 555 bytes: 8 for a corner and 2 for a polygon, however many polygons there are.
    any_yaw = 0.0  # It refuses NaN in some items.
    precision_landing = 0  # It stores no such flag: PLND_ENABLED makes every landing a precision landing.
    hovers_by_rangefinder = True
    whole_cycle_parameters = MappingProxyType(
        {"MIS_OPTIONS": CONTINUE_AFTER_LANDING, "AUTO_OPTIONS": 3, "DISARM_DELAY": 0}
    )

    mission_mode = mav.COPTER_MODE_AUTO
    ready_mode = mav.COPTER_MODE_GUIDED  # It does not arm in AUTO.
    return_mode = mav.COPTER_MODE_RTL
    land_mode = mav.COPTER_MODE_LAND
    integers_as_bytes = False
    swaps_missions_whole = False
    idle_disarm_parameter = "DISARM_DELAY"

    harmless_texts = (
        # Answers to a command, ours or another ground station's.
        *("PreArm:", "Arm:", "Disarm:", "Disarm for log download", "Auto mission changed, restarted command"),
        # The end of an alarm that was itself announced.
        *("Glitch cleared", "EKF Failsafe Cleared", "Vibration compensation OFF", "Dead Reckoning stopped"),
        # Every beacon goes out of sight in the last half metre.
        "PrecLand: Target Lost",
        # The flight needs neither the autopilot's log nor its recorded way back.
        *("AP_Logger:", "SmartRTL:"),
    )
    # It also says this of a lost transmitter. Every other failsafe changes the mode or gives a critical message.
    harmless_states = (mav.MAV_STATE_CRITICAL,)
    routine_failsafes = MappingProxyType(
        {
            # It first misses a transmitter that it has never heard when it is armed. The next arming holds.
            "disarm": ("Radio Failsafe - Disarming",),
            # A transmitter often goes out of sight as the vehicle comes down.
            "land": ("Radio Failsafe - Continuing Landing", "GCS Failsafe - Continuing Landing"),
        }
    )
    heavy_vibration = 60.0
    instrument_switches = MappingProxyType(
        {
            # The audit sees to it that the second set of sources has the GPS for height.
            "barometer": ((mav.MAV_CMD_SET_EKF_SOURCE_SET, 2), (mav.MAV_CMD_SET_EKF_SOURCE_SET, 1)),
            "rangefinder": ((*_RANGEFINDER_SWITCH, _LOW), (*_RANGEFINDER_SWITCH, _HIGH)),
        }
    )

    def charger(self, vehicle: Vehicle, on: bool) -> MissionItem:
        if vehicle.output == "relay":
            return MissionItem(mav.MAV_CMD_DO_SET_RELAY, (vehicle.channel - 1, int(on), 0, 0))
        return MissionItem(mav.MAV_CMD_DO_SET_SERVO, (vehicle.channel, vehicle.on_us if on else vehicle.off_us, 0, 0))

    def charger_command(self, vehicle: Vehicle, on: bool) -> tuple[float, ...]:
        return self.charger(vehicle, on).params

    def charger_reader(self, vehicle: Vehicle, parameters: Mapping[str, float]) -> ChargerReader:  # noqa: ARG002
        def relay(message: Message) -> bool | None:
            return bool(message.on >> (vehicle.channel - 1) & 1) if message.get_type() == "RELAY_STATUS" else None

        def servo(message: Message) -> bool | None:
            if message.get_type() != "SERVO_OUTPUT_RAW" or message.port != 0:
                return None
            return bool(getattr(message, f"servo{vehicle.channel}_raw") == vehicle.on_us)

        return relay if vehicle.output == "relay" else servo

    def charger_unseen(self, vehicle: Vehicle) -> str:
        if vehicle.output == "relay":
            return 'small boards lack RELAY_STATUS, so wire it to a servo output and set charger.output to "servo"'
        return "check that this port may send SERVO_OUTPUT_RAW"

    def rally_height_m(self, vehicle: Vehicle) -> float:
        return vehicle.highest_cruise_m  # It flies to a rally point at that point's height.

    def streams_hz(self, vehicle: Vehicle) -> dict[int, float]:
        shown_by = mav.MAVLINK_MSG_ID_RELAY_STATUS if vehicle.output == "relay" else mav.MAVLINK_MSG_ID_SERVO_OUTPUT_RAW
        health = {mav.MAVLINK_MSG_ID_SERVO_OUTPUT_RAW: 2, mav.MAVLINK_MSG_ID_EKF_STATUS_REPORT: 2}
        return {**health, shown_by: 10, mav.MAVLINK_MSG_ID_WIND: 0.5}

    def motor_limits_us(self, audit: Audit) -> dict[tuple[int, int], float]:
        least_us, most_us = audit.get("MOT_PWM_MIN") or 1_000, audit.get("MOT_PWM_MAX") or 2_000
        limit_us = least_us + (most_us - least_us) * (audit.get("MOT_SPIN_MAX") or 1)
        return {(0, pin): limit_us for pin in _OUTPUTS if audit.get(f"SERVO{pin}_FUNCTION") in _MOTOR_FUNCTIONS}

    def boot_modes(self, audit: Audit) -> frozenset[int]:
        return frozenset({mav.COPTER_MODE_STABILIZE, audit.bits("INITIAL_MODE")})

    def mode_name(self, mode: int) -> str:
        return enum_name("COPTER_MODE", mode)

    def set_mode(self, peer: Peer, mode: int) -> Exchange[None]:
        yield from command(peer, mav.MAV_CMD_DO_SET_MODE, mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, mode)

    def audit(self, audit: Audit, demands: Demands) -> None:
        audit_ardupilot(audit, demands)

    def parameter_file(self, settings: Sequence[Setting], system: int) -> str:  # noqa: ARG002
        """Mission Planner's format, which MAVProxy reads too."""
        return "".join(f"# {setting.reason}\n{setting.name},{setting.wanted:.10g}\n" for setting in settings)

    def misses_our_heartbeat(self, parameters: Mapping[str, float]) -> bool:
        return bool(parameters.get("FS_GCS_ENABLE")) and watches_us(Audit(parameters))
