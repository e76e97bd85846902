"""All that the supervisor records. In the journal each is a JSON object with its `kind` under "event"."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from padhop.state.memory import Itinerary, PackMemory
from padhop.units import counted, energy, moment
from planner.errors import listed
from planner.formats.typed import convert, to_document
from planner.scheduling.levels import Level, Reading

Record = Mapping[str, Any]
"""An event as the journal and `on_event` have it."""

STATION_ORDERS = ("close", "open")
ORDERS = ("hold", "land", "return", "go", *STATION_ORDERS, "charge", "new-pack")


@dataclass(frozen=True)
class Event:
    kind: ClassVar[str]
    urgent: ClassVar[bool] = False
    needs_a_person: ClassVar[bool] = False
    """Whether the vehicle then stays down until someone lets it go."""

    def describe(self) -> str | None:
        """One line for the terminal and the ground station, with the news first, if the event is worth one."""
        return None

    def record(self) -> Record:
        return {"event": self.kind, **to_document(self)}


@dataclass(frozen=True)
class ItineraryChosen(Event):
    """Before each upload."""

    kind = "route"
    itinerary: Itinerary

    def record(self) -> Record:
        return {"event": self.kind, **to_document(self.itinerary)}


@dataclass(frozen=True)
class Warned(Event):
    """Before the warning sounds."""

    kind = "warning"
    station: str

    def describe(self) -> str:
        return f"stand clear: the vehicle on {self.station} is about to arm"


@dataclass(frozen=True)
class Launched(Event):
    """Before arming. `full_voltage_v` is the pack's voltage if it was full, and `system` is the vehicle's id."""

    kind = "launch"
    station: str
    end: str
    sensors: int
    charge_j: float
    counter_j: float | None
    full_voltage_v: float | None
    system: int | None = None
    pack: PackMemory | None = None
    uptime_s: float | None = None
    """The autopilot's. If it is less after a restart of ours, the autopilot has rebooted meanwhile."""
    part_charged: bool = False

    def describe(self) -> str:
        return f"leaving {self.station} for {self.end}, {counted(self.sensors, 'sensor')}"


@dataclass(frozen=True)
class Airborne(Event):
    kind = "airborne"


@dataclass(frozen=True)
class Charged(Event):
    """A hover has brought `charge_j`, and the cycle still owes the sensor `left_j`.

    One that `is_slight` brought so little of its plan that it counts as a miss too. Before 0.3 there was no `charge_j`.
    With a `power_w`, `share` is that charge over the sensor's capacity, and `level` is the sensor's after it.
    """

    kind = "charged"
    sensor: str
    charge_j: float | None = None
    left_j: float = 0.0
    is_slight: bool = False
    share: float = 1.0
    level: Level | None = None

    def describe(self) -> str:
        if self.left_j:
            return f"brought {self.sensor} {energy(self.charge_j or 0.0)}, with {energy(self.left_j)} to go"
        return f"charged {self.sensor}"


@dataclass(frozen=True)
class Replanned(Event):
    kind = "replan"
    reason: str
    airborne: bool
    x_m: float
    y_m: float
    unreachable: list[str]

    def describe(self) -> str:
        return f"{'diverting' if self.airborne else 'replanned'}: {self.reason}"


@dataclass(frozen=True)
class WindMeasured(Event):
    kind = "wind"
    speed_mps: float
    from_deg: float
    uncertainty_mps: float

    def describe(self) -> str:
        return f"wind is {self.speed_mps:.1f} m/s from {self.from_deg:.0f}"


@dataclass(frozen=True)
class Landed(Event):
    """`station` is None beside a PAD. `missed` are the sensors that were flown to without a hover that counts."""

    kind = "landed"
    station: str | None
    charge_j: float
    missed: list[str]
    drain: float
    """The consumption, against the plan. The journal's format fixes this name and the next."""
    least_drain: float
    pack: PackMemory | None = None

    def describe(self) -> str:
        return f"landed on {self.station or 'no station'} with {energy(self.charge_j)}"


@dataclass(frozen=True)
class Closed(Event):
    kind = "closed"
    urgent = True
    station: str
    pack: PackMemory | None = None

    def describe(self) -> str:
        return f"{self.station} does not charge"


@dataclass(frozen=True)
class Reopened(Event):
    kind = "reopened"
    station: str

    def describe(self) -> str:
        return f"{self.station} charges after all"


@dataclass(frozen=True)
class Recharged(Event):
    """The time of a charge, and what the profile allows for it. `power_w` is the PAD's, if the charge has shown it."""

    kind = "recharged"
    station: str
    took_s: float
    planned_s: float
    power_w: float | None


@dataclass(frozen=True)
class Waiting(Event):
    kind = "waiting"
    reason: str
    until_s: float | None = None

    def describe(self) -> str:
        return f"waiting{'' if self.until_s is None else f' until {moment(self.until_s)}'}: {self.reason}"


@dataclass(frozen=True)
class Blocked(Waiting):
    """A wait with no end in sight. Its cause is not at the vehicle, which goes on by itself once that has passed."""

    kind = "blocked"
    urgent = True


@dataclass(frozen=True)
class Stranded(Event):
    """It stays down until an order comes, even if the pack fills: whoever mends the PAD may be standing beside it."""

    kind = "stranded"
    urgent = needs_a_person = True
    station: str

    def describe(self) -> str:
        return f"stranded on {self.station}: it is closed, and no other station is in reach"


@dataclass(frozen=True)
class Ordered(Event):
    """`id` is that of an operator's order, and None for one from the hook. For "charge", `station` is a sensor."""

    kind = "order"
    order: str
    station: str | None
    id: str | None

    def __str__(self) -> str:
        return self.order if self.station is None else f"{self.order} {self.station}"

    def describe(self) -> str:
        return f"{'order' if self.id else 'the hook says'}: {self}"


@dataclass(frozen=True)
class WindForecast(Event):
    """The wind that the next sorties are planned for."""

    kind = "forecast"
    speed_mps: float
    from_deg: float
    uncertainty_mps: float

    def describe(self) -> str:
        return f"planning for a wind of {self.speed_mps:.1f} m/s from {self.from_deg:.0f}"


@dataclass(frozen=True)
class ForecastDropped(Event):
    """A run that has no forecast does not plan for that of an earlier one."""

    kind = "no_forecast"


@dataclass(frozen=True)
class SensorAnswered(Event):
    """What the hook has heard from a sensor after a hover, or during one. Levels are shares of a full charge.

    Where sensors are charged in parts, `left_j` is what the cycle owes it after this answer.
    """

    kind = "sensor"
    sensor: str
    charged: bool | None
    level: float | None
    level_before: float | None = None
    left_j: float | None = None

    def describe(self) -> str:
        said = {True: "confirms its charge", False: "was not charged", None: "has answered"}[self.charged]
        return f"{self.sensor} {said}{'' if self.level is None else f', at {self.level:.0%}'}"


@dataclass(frozen=True)
class LevelsRead(Event):
    kind = "levels"
    readings: tuple[Reading, ...]


@dataclass(frozen=True)
class LevelsAssumed(Event):
    """Nothing is known of these sensors, so they are taken to be full now."""

    kind = "assumed"
    sensors: tuple[str, ...]


@dataclass(frozen=True)
class Dispatched(Event):
    """The dispatcher's `Choice`: this cycle follows `course` from `start_s` on, and is for `sensors` alone.

    `charges_j` has one for each visit of the course. Without any, each brings a full charge.
    """

    kind = "dispatch"
    course: tuple[str, ...]
    sensors: tuple[str, ...]
    urgent_sensors: tuple[str, ...]
    start_s: float
    advances: bool
    charges_j: tuple[float, ...] = ()

    def describe(self) -> str | None:
        return f"bringing forward {listed(self.urgent_sensors, 3)}" if self.urgent_sensors else None


@dataclass(frozen=True)
class Descending(Event):
    """Before a touchdown, after which a dock may cut the power at any moment."""

    kind = "descent"
    uptime_s: float | None
    consumption: float


@dataclass(frozen=True)
class Holding(Event):
    """Before the vehicle is told to wait above its station, and after it has gone on."""

    kind = "holding"
    holding: bool

    def describe(self) -> str:
        return "waiting in the air for the GPS fix" if self.holding else "going on with the landing"


@dataclass(frozen=True)
class ChargeRequested(Event):
    """The PAD shows no charge, or the pack is falling, so the hook is told of the landing once more."""

    kind = "charge"
    station: str

    def describe(self) -> str:
        return f"asking {self.station} again to charge"


@dataclass(frozen=True)
class Alert(Event):
    """Something went wrong that does not stop the supervisor. It may be about sensors that will run dry, or have."""

    kind = "alert"
    urgent = True
    text: str
    running_dry: tuple[str, ...] = ()
    ran_dry: tuple[str, ...] = ()

    def describe(self) -> str:
        return self.text


@dataclass(frozen=True)
class Alarm(Event):
    """Trouble in flight. `trouble` is its kind."""

    kind = "alarm"
    urgent = needs_a_person = True
    trouble: str
    text: str

    def describe(self) -> str:
        return f"alarm: {self.text}"


@dataclass(frozen=True)
class LinkChanged(Event):
    kind = "link"
    state: str

    def describe(self) -> str:
        return self.state


@dataclass(frozen=True)
class Halted(Event):
    kind = "halted"
    urgent = needs_a_person = True
    reason: str

    def describe(self) -> str:
        return f"stopped: {self.reason}"


@dataclass(frozen=True)
class Resumed(Event):
    kind = "resumed"


@dataclass(frozen=True)
class Finished(Event):
    kind = "finished"
    uncharged: list[str]

    def describe(self) -> str:
        return f"cycle done, {counted(len(self.uncharged), 'sensor')} left out" if self.uncharged else "cycle done"


@dataclass(frozen=True)
class CycleOpened(Event):
    kind = "cycle"


_BY_KIND: dict[str, type[Event]] = {event.kind: event for event in [*Event.__subclasses__(), *Waiting.__subclasses__()]}


def event_from(record: Record) -> Event | None:
    """None for a kind that this version does not know. Keys that it does not know are left out too."""
    if (kind := _BY_KIND.get(convert(record.get("event"), str, "event"))) is None:
        return None
    return ItineraryChosen(convert(record, Itinerary)) if kind is ItineraryChosen else convert(record, kind)
