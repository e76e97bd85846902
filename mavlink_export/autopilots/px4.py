"""PX4 1.16."""

import math
from collections.abc import Mapping, Sequence

from mavlink_export.autopilots.audit import Audit, Demands, Setting
from mavlink_export.autopilots.base import Autopilot, ChargerReader
from mavlink_export.autopilots.px4_audit import ACTUATOR_FUNCTION, BANKS, ON_ABOVE_US, PINS, audit_px4
from mavlink_export.autopilots.px4_events import complaint_in
from mavlink_export.codec import DO_SET_ACTUATOR, Message, mav
from mavlink_export.missions.items import MissionItem
from mavlink_export.protocol.commands import command
from mavlink_export.protocol.peer import Exchange, Peer
from planner.model.vehicle import Vehicle

_AUTO = 4
_MODES = {1: "Manual", 2: "Altitude", 3: "Position", 5: "Acro", 6: "Offboard", 7: "Stabilized"}
_AUTO_MODES = {2: "Takeoff", 3: "Hold", 4: "Mission", 5: "Return", 6: "Land", 9: "Precision land"}
_MOTOR_FUNCTIONS = range(101, 113)


class Px4(Autopilot):
    name = "px4"
    title = "PX4"
    mav_autopilot = mav.MAV_AUTOPILOT_PX4

    first_item = 0
    most_items = 500
    most_rally_points = 32
    most_fence_items = 64
    any_yaw = math.nan  # 0 would face north.
    precision_landing = 1  # Opportunistic: without a beacon it lands in the usual way.
    hovers_by_rangefinder = False
    rangefinder_warning = (
        "PX4 cannot hold a mission's height by a rangefinder: it slows its landings by it, and `padhop fly` counts "
        "only the hovers that it shows at the right height, but they are flown by the height estimate"
    )
    # Without this item its returns may come down short of the PAD.
    before_approach = (MissionItem(mav.MAV_CMD_DO_LAND_START),)
    whole_cycle_refusal = (
        "PX4 cannot fly a whole cycle as one mission: it accepts the upload and then rejects a take-off that follows a "
        "landing; export one mission for each sortie, or use `padhop fly`"
    )
    waypoints_warning = (
        ".waypoints suits PX4 badly: it will face north throughout and centre its other actuators, and its first "
        "row is home, which only a ground station knows to leave out; prefer --format plan"
    )

    mission_mode = _AUTO << 16 | 4 << 24
    ready_mode = _AUTO << 16 | 3 << 24  # In Mission mode a bare arm command would launch it.
    return_mode = _AUTO << 16 | 5 << 24
    land_mode = _AUTO << 16 | 6 << 24
    integers_as_bytes = True
    swaps_missions_whole = True
    idle_disarm_parameter = "COM_DISARM_PRFLT"

    # What the mission protocol says of a repeated or late packet.
    harmless_texts = ("WPM:", "IGN ")
    heavy_vibration = 15.0

    def charger(self, vehicle: Vehicle, on: bool) -> MissionItem:
        first, second, third, fourth = (
            (1.0 if on else -1.0) if number == vehicle.px4_actuator else math.nan for number in range(1, 5)
        )
        # Actuators 5 and 6 travel in x and y, which cannot be NaN. PX4 would take INT32_MAX for full deflection.
        return MissionItem(DO_SET_ACTUATOR, (first, second, third, fourth))

    def charger_command(self, vehicle: Vehicle, on: bool) -> tuple[float, ...]:
        return (*self.charger(vehicle, on).params, math.nan, math.nan, 0)

    def charger_reader(self, vehicle: Vehicle, parameters: Mapping[str, float]) -> ChargerReader:
        functions = {
            (port, pin): parameters.get(f"PWM_{bank}_FUNC{pin}") for port, bank in enumerate(BANKS) for pin in PINS
        }
        function = ACTUATOR_FUNCTION + vehicle.px4_actuator
        port, pin = next((at for at, found in functions.items() if found == function), (None, 1))
        # SERVO_OUTPUT_RAW numbers its ports in the order in which the output drivers started, and DShot changes that.
        # Where the other bank leaves this pin unused, the pin's number is enough.
        any_port = port is not None and not functions[1 - port, pin]
        on_by_port: dict[int, bool] = {}

        def read(message: Message) -> bool | None:
            if message.get_type() != "SERVO_OUTPUT_RAW" or not (any_port or message.port == port):
                return None
            # A driver shows 0 for the pins that it does not drive.
            if not (pulse_us := getattr(message, f"servo{pin}_raw")):
                return None
            on_by_port[message.port] = pulse_us > ON_ABOVE_US
            return any(on_by_port.values())

        return read

    def charger_unseen(self, vehicle: Vehicle) -> str:  # noqa: ARG002
        return (
            "PX4 sends only its first bank of outputs on request, so add "
            "`mavlink stream -d DEVICE -s SERVO_OUTPUT_RAW_1 -r 10` to its start-up extras"
        )

    def rally_height_m(self, vehicle: Vehicle) -> float:  # noqa: ARG002
        return 0.0  # It takes a rally point for the ground, and adds RTL_RETURN_ALT.

    def streams_hz(self, vehicle: Vehicle) -> dict[int, float]:  # noqa: ARG002
        return {
            mav.MAVLINK_MSG_ID_SERVO_OUTPUT_RAW: 10,
            mav.MAVLINK_MSG_ID_ESTIMATOR_STATUS: 2,
            mav.MAVLINK_MSG_ID_WIND_COV: 0.5,
        }

    def complaint(self, message: Message) -> str | None:
        if message.get_type() == "EVENT":
            return complaint_in(message)
        # A text that ends in a tab repeats an event, for old ground stations.
        is_a_repeat = message.get_type() == "STATUSTEXT" and message.text.endswith("\t")
        return None if is_a_repeat else super().complaint(message)

    def motor_limits_us(self, audit: Audit) -> dict[tuple[int, int], float]:
        # Telemetry does not tell the banks apart for certain, so a pin that both use is left out. DShot has another
        # scale, which ends near the usual limit.
        return {
            (port, pin): audit.get(f"PWM_{bank}_MAX{pin}") or 2_000
            for bank, other in (BANKS, BANKS[::-1])
            for pin in PINS
            if audit.get(f"PWM_{bank}_FUNC{pin}") in _MOTOR_FUNCTIONS and not audit.get(f"PWM_{other}_FUNC{pin}")
            for port in range(len(BANKS))
        }

    def boot_modes(self, audit: Audit) -> frozenset[int]:  # noqa: ARG002
        return frozenset({self.ready_mode})

    def mode_name(self, mode: int) -> str:
        main, sub = mode >> 16 & 0xFF, mode >> 24
        return (_AUTO_MODES.get(sub) if main == _AUTO else _MODES.get(main)) or f"mode {main}.{sub}"

    def set_mode(self, peer: Peer, mode: int) -> Exchange[None]:
        custom = mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED
        yield from command(peer, mav.MAV_CMD_DO_SET_MODE, custom, mode >> 16 & 0xFF, mode >> 24)

    def audit(self, audit: Audit, demands: Demands) -> None:
        audit_px4(audit, demands)

    def parameter_file(self, settings: Sequence[Setting], system: int) -> str:
        """QGroundControl's format. It skips a parameter whose system id or type is not the vehicle's."""
        lines = []
        for setting in settings:
            kind = mav.MAV_PARAM_TYPE_INT32 if isinstance(setting.found, int) else mav.MAV_PARAM_TYPE_REAL32
            cells = (system, mav.MAV_COMP_ID_AUTOPILOT1, setting.name, f"{setting.wanted:.10g}", kind)
            lines += [f"# {setting.reason}", "\t".join(map(str, cells))]
        return "".join(f"{line}\n" for line in lines)

    def misses_our_heartbeat(self, parameters: Mapping[str, float]) -> bool:
        return bool(parameters.get("NAV_DLL_ACT"))
