"""What the supervisor's phases share. They read it freely, and change it only through its methods."""

import itertools
import logging
import math
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from enum import Enum, auto

from mavlink_export.autopilots.audit import Demands, Setting
from mavlink_export.autopilots.base import Autopilot
from mavlink_export.codec import Message, mav
from mavlink_export.loading import Loaded, Parameters
from mavlink_export.protocol.commands import command_message, interval_message, status_messages, try_command
from mavlink_export.protocol.peer import Exchange, Peer
from padhop.companion.flight import Flight
from padhop.companion.known.clock import Clock
from padhop.companion.known.consumption import Consumption
from padhop.companion.known.telemetry import STREAMS_HZ, Telemetry
from padhop.companion.navigator import Improver, Navigator
from padhop.companion.outside import Outside
from padhop.operations.hook_answer import HookAnswer
from padhop.operations.hours import Hours
from padhop.state import events
from padhop.state.memory import Itinerary
from padhop.state.progress import Progress
from planner.errors import PadhopError
from planner.model.conditions import Wind
from planner.model.cycle import Cycle
from planner.model.network import Site
from planner.model.paths import Waypoint
from planner.scheduling.courses import Courses
from planner.scheduling.dispatch import Dispatcher

_log = logging.getLogger(__name__)


class HaltError(PadhopError):
    """The supervisor must let go of the vehicle, and a person must look before it flies again."""


class StrandedError(HaltError):
    """The vehicle stands on a station that does not charge it, and no other is in reach."""


class LostTrackError(Exception):
    """Our picture of the vehicle may be wrong, and must be built up again."""


class Outcome(Enum):
    """How a phase ended. The supervisor's table says which phase follows."""

    ON_GROUND = auto()
    IN_AIR = auto()
    DESCENDING = auto()
    SORTIE_DUE = auto()
    NOTHING_LEFT = auto()
    PASSED = auto()
    NEEDS_CHARGE = auto()
    NOT_YET = auto()
    NOT_STARTED = auto()
    NEXT_CYCLE = auto()
    ALL_FLOWN = auto()


@dataclass(frozen=True)
class Policy:
    """How the supervisor flies.

    Attributes:
        cycles: How many to fly, or how many times a whole schedule. None is for ever.
        replanning: False flies the sorties exactly as planned.
        pad_radius_m: How far from a station still counts as on it.
        link_timeout_s: How long to wait for a link that has been lost. On a station, a recharge's time is added.
        hours: When the vehicle may be in the air. None is at any time.
        hook_timeout_s: How long the hook may take to answer.
    """

    cycles: int | None = 1
    replanning: bool = True
    pad_radius_m: float = 3.0
    link_timeout_s: float = 3_600.0
    hours: Hours | None = None
    hook_timeout_s: float = 60.0


@dataclass
class Outing:
    """The sortie in hand, from its choice on a station until the vehicle is down again."""

    flight: Flight
    # On the ground
    index: int = 0
    """In the navigator's plan."""
    planned_with_j: float = 0.0
    orders_heard: int = 0
    """How many had come when it was chosen."""
    loaded: Loaded | None = None
    first_try_s: float | None = None
    """When we first asked the vehicle to arm."""
    failed_starts: int = 0
    # In the air
    flying: bool = False
    diverted_at_consumption: float = 1.0
    cut_short: bool = False
    """Whether it has been sent straight to a station."""
    given_up: tuple[str, ...] = ()
    """Sensors that the vehicle could not get to."""
    aborted: str | None = None
    """Why we took it out of its mission, to land where it is."""


class Context:
    """`store` keeps an event for good, or raises."""

    def __init__(
        self,
        peer: Peer,
        autopilot: Autopilot,
        cycle: Cycle,
        policy: Policy,
        progress: Progress,
        store: Callable[[events.Event, float], None],
        improve: Improver | None,
        outside: Outside,
        dispatcher: Dispatcher | None = None,
    ) -> None:
        self.peer = peer
        self.autopilot = autopilot
        self.cycle = cycle
        self.vehicle = cycle.vehicle
        self.policy = policy
        self.progress = progress
        self.outside = outside
        self.clock = Clock(outside.clock, peer.clock)
        self.telemetry = Telemetry(cycle.network.require_origin(), cycle.vehicle)
        self.pack = self.telemetry.pack
        self.dispatcher = dispatcher
        """None unless a schedule is flown. `cycle` is then its first."""
        self.courses = dispatcher.courses if dispatcher else Courses(cycle.network, [cycle])
        self.navigator = Navigator(cycle, progress, improve, self.courses)
        self.consumption = Consumption(cycle.vehicle, progress.consumption)
        self.streams_hz = STREAMS_HZ | autopilot.streams_hz(cycle.vehicle)
        if self.needs_the_time:
            self.streams_hz[mav.MAVLINK_MSG_ID_SYSTEM_TIME] = 1
        self.station = cycle.network.base
        """Where the vehicle stands, or last stood."""
        self.outing: Outing | None = None
        self.allowed_modes: frozenset[int] | None = None
        """Any other mode is a pilot's or a failsafe's doing. None while we have no claim on the vehicle."""
        self.parameters = Parameters()
        self.orders_heard = self.levels_heard = 0
        self.waiting: tuple[str, float | None] | None = None
        """For what, and until when."""
        self.not_before: tuple[str, float] | None = None
        """Why the next take-off is put off, and until when."""
        self.cleared_for: str | None = None
        """The destination for which the hook has given its go-ahead."""
        self.sensor_answers: deque[tuple[str, Future[HookAnswer]]] = deque()
        self.is_part_charged = False
        """Whether the recharge was ended early on purpose, while the PAD could have gone on."""
        self.count_can_be_reset = False
        """Whether the autopilot took our last correction of its own count of the charge."""
        self._has_just_landed = False
        self._last_said: str | None = None
        self._last_news: object = None
        self._store = store
        self._status_numbers = itertools.cycle(range(1, 2**16))
        self._done_after: dict[str, int] = {}
        if progress.pack is not None:
            self.pack.recall(progress.pack, launched=progress.launch is not None)
        if progress.launch is not None and progress.launch.part_charged:
            self.pack.leave_part_charged()

    def record(self, event: events.Event) -> None:
        """Journal an event before acting on it, and tell the ground station."""
        self._store(event, now_s := self.clock.now_s)
        self.progress.apply(event, now_s)
        match event:
            case events.Waiting():
                self.show_waiting(event.reason, event.until_s)
            case events.Ordered():
                self.orders_heard, self.not_before = self.orders_heard + 1, None
            case events.LevelsRead() | events.SensorAnswered():
                self.levels_heard += 1
            case events.Airborne():
                self.cleared_for = self._last_said = None
            case events.Landed():
                self._has_just_landed = True
        if event.urgent and (future := self.tell_the_hook("alert", kind=event.kind, text=event.describe())):
            future.add_done_callback(_warn_if_failed)
        if line := event.describe():
            severity = mav.MAV_SEVERITY_CRITICAL if event.urgent else mav.MAV_SEVERITY_INFO
            for message in status_messages(severity, f"padhop {line}", next(self._status_numbers)):
                self.peer.send(message)

    def hear(self, message: Message) -> None:
        self.telemetry.update(message)
        if message.get_type() == "SYSTEM_TIME":
            self.clock.hear(message.time_unix_usec / 1e6)

    def first_time(self, what: str) -> bool:
        """True once for each name between one landing and the next."""
        done_after, self._done_after[what] = self._done_after.get(what), self.progress.landings
        return done_after != self.progress.landings

    def first_time_in_a_row(self, text: str) -> bool:
        """False for what was also the last thing said on this station."""
        before, self._last_said = self._last_said, text
        return before != text

    def is_news(self, state: object) -> bool:
        """False if this is also what was last passed."""
        before, self._last_news = self._last_news, state
        return before != state

    @property
    def needs_the_time(self) -> bool:
        return any(part is not None for part in (self.policy.hours, self.outside.forecast, self.dispatcher))

    @property
    def all_flown(self) -> bool:
        if self.policy.cycles is None or self.dispatcher is None:
            return self.progress.cycles >= (self.policy.cycles or math.inf)
        return self.progress.position >= self.policy.cycles * len(self.dispatcher.schedule.cycles)

    @property
    def nothing_is_in_reach(self) -> bool:
        """After a cycle that could charge none of its sensors. A schedule's other cycles may still charge theirs."""
        lost = self.progress.given_up.union(self.navigator.plan.unreachable)
        return not self.progress.done and (self.dispatcher is None or len(lost) == len(self.cycle.network.sensors))

    def take_the_landing(self) -> bool:
        """True once after each landing that this run has recorded."""
        landed, self._has_just_landed = self._has_just_landed, False
        return landed

    def show_waiting(self, reason: str | None, until_s: float | None = None) -> None:
        self.waiting = None if reason is None else (reason, until_s)

    def put_off(self, reason: str, wait_s: float) -> None:
        self.not_before = reason, self.clock.now_s + wait_s

    def end_the_recharge(self, early: bool) -> None:
        self.is_part_charged = early

    def note_the_reset(self, accepted: bool) -> None:
        self.count_can_be_reset = accepted

    def clear_for(self, destination: str | None) -> None:
        self.cleared_for = destination

    def tell_the_hook(self, event: str, **details: object) -> Future[HookAnswer] | None:
        """None if there is no hook."""
        if self.outside.hook is None:
            return None
        charge = None if self.pack.charge_j is None else round(self.pack.charge_j / self.vehicle.battery_j, 3)
        return self.outside.hook({"event": event, "unix_s": round(self.clock.now_s, 3), "charge": charge, **details})

    def recent_wind(self, within_s: float) -> Wind | None:
        """The wind that the vehicle has measured, unless that was longer ago."""
        measured_s = self.progress.wind_measured_s
        return self.progress.wind if measured_s is not None and self.clock.now_s - measured_s < within_s else None

    @property
    def wind_estimate_mps(self) -> tuple[float, float] | None:
        """The autopilot's. It may stand still on the ground, so a forecast outranks one that has for an hour."""
        is_stuck = self.outside.forecast is not None and self.telemetry.steady_wind_s > 3_600
        return None if is_stuck else self.telemetry.wind_mps

    @property
    def waits_when_stranded(self) -> bool:
        """Whether to wait for an order to open the station, and not stop for good."""
        is_ordered = self.station.id in self.progress.closed_by_order
        has_a_state_folder = self.outside.free_bytes is not None
        return has_a_state_folder and (self.policy.cycles is None or is_ordered)

    def stand_on(self, station: Site) -> None:
        self.station, self.outing, self.is_part_charged = station, None, False

    def take_up(self, outing: Outing | None) -> None:
        self.outing = outing
        self.consumption.restart()

    def claim(self, *modes: int) -> None:
        """From now on, expect only these modes; or with none, any."""
        self.allowed_modes = frozenset(modes) or None

    def forget_the_autopilot(self) -> None:
        """After a reboot."""
        self.allowed_modes, self.parameters = None, Parameters()

    def wait(self, condition: Callable[[], object], most_s: float) -> Exchange[bool]:
        return self.telemetry.wait(condition, most_s)

    def poll(self, *message_ids: int) -> None:
        """Ask for one each of some messages that are not worth a stream."""
        for message_id in message_ids:
            self.peer.send(command_message(self.peer, mav.MAV_CMD_REQUEST_MESSAGE, message_id))

    def ask_for_streams(self, from_hz: float = 0.0) -> None:
        """Again, for those that are at least this fast, and without waiting for the answers."""
        for message_id, rate_hz in self.streams_hz.items():
            if rate_hz >= from_hz:
                self.peer.send(interval_message(self.peer, message_id, rate_hz))

    def slow_the_streams(self, most_hz: float) -> None:
        for message_id, rate_hz in self.streams_hz.items():
            self.peer.send(interval_message(self.peer, message_id, min(rate_hz, most_hz)))

    def switch_the_charger_off(self) -> Exchange[int]:
        switch = self.autopilot.charger(self.vehicle, False).command
        return try_command(self.peer, switch, *self.autopilot.charger_command(self.vehicle, False))

    def flight_along(self, itinerary: Itinerary) -> Flight:
        return Flight(itinerary, self.cycle, self.navigator.conditions, self.navigator.closed, self.autopilot)

    def audit(self, flights: list[Flight]) -> Exchange[list[Setting]]:
        """Read the parameters afresh, and return those that do not suit these flights."""
        demands = self._demands(flights)
        settings = yield from self.parameters.audit(self.peer, self.autopilot, demands)
        if any(setting.found is None for setting in settings):
            # On a bad link silence may be loss, so ask again before blaming the vehicle.
            self.parameters = Parameters()
            settings = yield from self.parameters.audit(self.peer, self.autopilot, demands)
        self.telemetry.read_charger = self.autopilot.charger_reader(self.vehicle, self.parameters.values)
        return settings

    @property
    def flight(self) -> Flight | None:
        """The mission in the air."""
        return self.outing.flight if self.outing is not None and self.outing.flying else None

    @property
    def where(self) -> Waypoint:
        """The vehicle's position, with its altitude on the plan's scale."""
        assert self.telemetry.position_m is not None
        home_m = self.outing.flight.home_altitude_m if self.outing else 0.0
        return Waypoint(*self.telemetry.position_m, home_m + self.telemetry.height_m)

    def _demands(self, flights: list[Flight]) -> Demands:
        heights_m, distances_m, zones = [0.0], [0.0], self.cycle.conditions.zones
        for flight in flights:
            home = flight.problem.sites[flight.home]
            heights_m += [step.target.altitude_m - flight.home_altitude_m for step in flight.steps]
            if (return_m := self.vehicle.return_height_m) is not None:
                stations_m = flight.problem.spots.ground_m[flight.problem.open_stations]
                heights_m += [float(ground_m) + return_m - flight.home_altitude_m for ground_m in stations_m]
            distances_m += [home.distance_m(step.target.x_m, step.target.y_m) for step in flight.steps]
        return Demands(
            vehicle=self.vehicle,
            farthest_m=max(distances_m),
            highest_m=max(heights_m),
            longest_s=max((sortie.time_s for sortie in self.navigator.plan.sorties), default=0),
            has_zones=zones is not None,
            inclusions=sum(zone.inclusion for zone in zones.areas) if zones else 0,
            cells=self.pack.cells,
            packs=self.pack.reading.ids if self.pack.reading else (),
        )


def _warn_if_failed(future: Future[HookAnswer]) -> None:
    """Not an alert, which would call the hook again."""
    if (error := future.exception()) is not None:
        _log.warning("the hook failed on an alert: %s", error)
