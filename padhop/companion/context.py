"""What the supervisor's phases share. They read it freely, and change it only through its methods."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

from mavlink_export.autopilots.audit import Demands, Setting
from mavlink_export.autopilots.base import Autopilot
from mavlink_export.codec import mav
from mavlink_export.protocol.commands import command_message, interval_message, status_messages, try_command
from mavlink_export.protocol.loading import Loaded, Parameters
from mavlink_export.protocol.peer import Exchange, Peer
from padhop.companion import events
from padhop.companion.flight import Flight, Itinerary
from padhop.companion.known.consumption import Consumption
from padhop.companion.known.telemetry import STREAMS_HZ, Telemetry
from padhop.companion.navigator import Improver, Navigator
from padhop.companion.progress import Progress
from planner.errors import PadhopError
from planner.model.cycle import Cycle
from planner.model.network import Site
from planner.model.paths import Waypoint


class HaltError(PadhopError):
    """The supervisor must let go of the vehicle, and a person must look before it flies again."""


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
    NOT_STARTED = auto()
    NEXT_CYCLE = auto()
    ALL_FLOWN = auto()


@dataclass(frozen=True)
class Policy:
    """How the supervisor flies.

    Attributes:
        cycles: How many to fly. None is for ever.
        replanning: False flies the sorties exactly as planned.
        pad_radius_m: How far from a station still counts as on it.
        link_timeout_s: How long to wait for a link that has been lost.
    """

    cycles: int | None = 1
    replanning: bool = True
    pad_radius_m: float = 3.0
    link_timeout_s: float = 3_600.0


@dataclass
class Outing:
    """The sortie in hand, from its choice on a station until the vehicle is down again."""

    flight: Flight
    # On the ground
    index: int = 0
    """In the navigator's plan."""
    planned_with_j: float = 0.0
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
        store: Callable[[events.Event], None],
        improve: Improver | None,
    ) -> None:
        self.peer = peer
        self.autopilot = autopilot
        self.cycle = cycle
        self.vehicle = cycle.vehicle
        self.policy = policy
        self.progress = progress
        self.telemetry = Telemetry(cycle.network.require_origin(), cycle.vehicle)
        self.pack = self.telemetry.pack
        self.navigator = Navigator(cycle, progress, improve)
        self.consumption = Consumption(cycle.vehicle, progress.consumption)
        self.streams_hz = STREAMS_HZ | autopilot.streams_hz(cycle.vehicle)
        self.station = cycle.network.base
        """Where the vehicle stands, or last stood."""
        self.outing: Outing | None = None
        self.allowed_modes: frozenset[int] | None = None
        """Any other mode is a pilot's or a failsafe's doing. None while we have no claim on the vehicle."""
        self.parameters = Parameters()
        self._store = store
        self._status_numbers = itertools.cycle(range(1, 2**16))
        self._done_after: dict[str, int] = {}
        if progress.pack is not None:
            self.pack.recall(progress.pack, launched=progress.launch is not None)

    def record(self, event: events.Event) -> None:
        """Journal an event before acting on it, and tell the ground station."""
        self._store(event)
        self.progress.apply(event)
        if line := event.describe():
            severity = mav.MAV_SEVERITY_CRITICAL if event.urgent else mav.MAV_SEVERITY_INFO
            for message in status_messages(severity, f"padhop {line}", next(self._status_numbers)):
                self.peer.send(message)

    def first_time(self, what: str) -> bool:
        """True once for each name between one landing and the next."""
        done_after, self._done_after[what] = self._done_after.get(what), self.progress.landings
        return done_after != self.progress.landings

    def stand_on(self, station: Site) -> None:
        self.station, self.outing = station, None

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
        heights_m, distances_m = [0.0], [0.0]
        for flight in flights:
            home = flight.problem.sites[flight.home]
            heights_m += [step.target.altitude_m - flight.home_altitude_m for step in flight.steps]
            distances_m += [home.distance_m(step.target.x_m, step.target.y_m) for step in flight.steps]
        return Demands(
            vehicle=self.vehicle,
            farthest_m=max(distances_m),
            highest_m=max(heights_m),
            longest_s=max((sortie.time_s for sortie in self.navigator.plan.sorties), default=0),
            has_zones=self.cycle.conditions.zones is not None,
            cells=self.pack.cells,
            packs=self.pack.reading.ids if self.pack.reading else (),
        )
