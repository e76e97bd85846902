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
        return {shown_by: 10, mav.MAVLINK_MSG_ID_WIND: 0.5}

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
