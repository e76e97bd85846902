"""All that the supervisor records. In the journal each is a JSON object with its `kind` under "event"."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from padhop.companion.flight import Itinerary
from padhop.companion.known.pack import PackMemory
from padhop.units import energy
from planner.formats.typed import convert, to_document

Record = Mapping[str, Any]
"""An event as the journal and `on_event` have it."""


@dataclass(frozen=True)
class Event:
    kind: ClassVar[str]
    urgent: ClassVar[bool] = False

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

    def describe(self) -> str:
        return f"leaving {self.station} for {self.end}, {self.sensors} sensors"


@dataclass(frozen=True)
class Airborne(Event):
    kind = "airborne"


@dataclass(frozen=True)
class Charged(Event):
    kind = "charged"
    sensor: str

    def describe(self) -> str:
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
class Waiting(Event):
    kind = "waiting"
    reason: str

    def describe(self) -> str:
        return f"waiting: {self.reason}"


@dataclass(frozen=True)
class Alert(Event):
    """Something went wrong that the supervisor has an answer to."""

    kind = "alert"
    urgent = True
    text: str

    def describe(self) -> str:
        return self.text


@dataclass(frozen=True)
class LinkChanged(Event):
    kind = "link"
    state: str

    def describe(self) -> str:
        return self.state


@dataclass(frozen=True)
class Halted(Event):
    kind = "halted"
    urgent = True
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
        return f"cycle done, {len(self.uncharged)} sensors left out" if self.uncharged else "cycle done"


@dataclass(frozen=True)
class CycleOpened(Event):
    kind = "cycle"


_BY_KIND: dict[str, type[Event]] = {event.kind: event for event in Event.__subclasses__()}


def event_from(record: Record) -> Event | None:
    """None for a kind that this version does not know. Keys that it does not know are left out too."""
    if (kind := _BY_KIND.get(convert(record.get("event"), str, "event"))) is None:
        return None
    return ItineraryChosen(convert(record, Itinerary)) if kind is ItineraryChosen else convert(record, kind)
