"""The interface behind which each autopilot keeps its ways."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType

from mavlink_export.autopilots.audit import Audit, Demands, Setting
from mavlink_export.codec import Message, mav
from mavlink_export.missions.items import MissionItem
from mavlink_export.protocol.peer import Exchange, Peer
from planner.model.vehicle import Vehicle

ChargerReader = Callable[[Message], bool | None]
"""Says whether the charger is on, for a message that shows it."""
Command = tuple[int, *tuple[float, ...]]
"""A MAV_CMD and its parameters."""


def printable(text: str) -> str:
    return "".join(filter(str.isprintable, text)).strip()


class Autopilot(ABC):
    name: str
    title: str
    mav_autopilot: int

    # Missions
    first_item: int
    """How many items at the head of a mission stand for home."""
    most_items: int
    most_rally_points: int
    most_fence_items: int
    any_yaw: float
    precision_landing: int
    hovers_by_rangefinder: bool
    """Whether a mission item can give its height above the ground."""
    rangefinder_warning: str = ""
    before_approach: tuple[MissionItem, ...] = ()
    whole_cycle_refusal: str = ""
    whole_cycle_parameters: Mapping[str, float] = MappingProxyType({})
    waypoints_warning: str = ""

    # Flight
    mission_mode: int
    ready_mode: int
    """The mode in which the vehicle waits on a station."""
    return_mode: int
    land_mode: int
    integers_as_bytes: bool
    """Whether an integer parameter travels as its bytes in a float, and not as its value."""
    swaps_missions_whole: bool
    """Whether an upload takes effect only when complete. If not, it overwrites the mission item by item."""
    idle_disarm_parameter: str
    """It gives the seconds after which a vehicle that is armed and does not take off disarms by itself."""

    # Health
    harmless_texts: tuple[str, ...]
    """How those critical messages begin that say nothing against the flight."""
    harmless_states: tuple[int, ...] = ()
    """The MAV_STATEs of an armed vehicle that are no alarm, besides those of normal flight."""
    routine_failsafes: Mapping[str, tuple[str, ...]] = MappingProxyType({})
    """What it says when a radio that is out of range makes it "disarm" on the ground, or "land" in its landing mode."""
    heavy_vibration: float
    """The level in VIBRATION that endangers the estimate. Each autopilot has its own measure."""
    instrument_switches: Mapping[str, tuple[Command, Command]] = MappingProxyType({})
    """For "barometer" and "rangefinder", the command that makes it fly without one, and the one that undoes that."""

    @abstractmethod
    def charger(self, vehicle: Vehicle, on: bool) -> MissionItem:
        """The item that switches the charger."""

    def charger_state(self, vehicle: Vehicle, command: int, params: Sequence[float]) -> bool | None:
        """Whether a mission item switches the charger on or off. None if it does something else."""
        for on in (True, False):
            item = self.charger(vehicle, on)
            # A file without NaN has 0 in its place. The last two parameters of a relay or a servo mean nothing.
            pairs = list(zip(item.params, params, strict=False))[: 2 if item.params[2:] == (0, 0) else 4]
            if command == item.command and all(
                found == 0 or math.isnan(found) if math.isnan(wanted) else found == wanted for wanted, found in pairs
            ):
                return on
        return None

    @abstractmethod
    def charger_command(self, vehicle: Vehicle, on: bool) -> tuple[float, ...]:
        """The parameters of the same switch as a command of its own."""

    @abstractmethod
    def charger_reader(self, vehicle: Vehicle, parameters: Mapping[str, float]) -> ChargerReader: ...

    @abstractmethod
    def charger_unseen(self, vehicle: Vehicle) -> str:
        """What to do when the vehicle does not report the charger's output."""

    @abstractmethod
    def rally_height_m(self, vehicle: Vehicle) -> float:
        """How far above a station its rally point lies."""

    @abstractmethod
    def streams_hz(self, vehicle: Vehicle) -> dict[int, float]:
        """The messages that show the charger, the motors, the estimator and the wind, with the rates to ask for."""

    def complaint(self, message: Message) -> str | None:
        """The words of a message that is an error or worse, unless it is known to be harmless."""
        if message.get_type() != "STATUSTEXT" or message.severity > mav.MAV_SEVERITY_ERROR or message.chunk_seq:
            return None
        return None if message.text.startswith(self.harmless_texts) else printable(message.text)

    @abstractmethod
    def motor_limits_us(self, audit: Audit) -> dict[tuple[int, int], float]:
        """The pulse of each motor at full thrust, by its port and number in SERVO_OUTPUT_RAW."""

    @abstractmethod
    def boot_modes(self, audit: Audit) -> frozenset[int]:
        """The modes in which it may start up when nobody chooses one."""

    def consult(self, audit: Audit) -> None:
        """Look at the parameters that the supervisor needs to know, whatever their values."""
        audit.get(self.idle_disarm_parameter)
        self.motor_limits_us(audit)
        self.boot_modes(audit)

    @abstractmethod
    def mode_name(self, mode: int) -> str: ...

    @abstractmethod
    def set_mode(self, peer: Peer, mode: int) -> Exchange[None]: ...

    @abstractmethod
    def audit(self, audit: Audit, demands: Demands) -> None:
        """Compare the vehicle's parameters with what a flight demands."""

    @abstractmethod
    def parameter_file(self, settings: Sequence[Setting], system: int) -> str:
        """The settings as a file that this autopilot's usual ground station loads into the vehicle `system`."""

    @abstractmethod
    def misses_our_heartbeat(self, parameters: Mapping[str, float]) -> bool:
        """Whether a failsafe would act, outside a mission, if we left."""
