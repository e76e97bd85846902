"""Where a run stands. It changes only by events, so replaying a journal gives it back."""

from collections import Counter
from dataclasses import dataclass, field, replace

from padhop.companion import events
from padhop.companion.flight import Itinerary
from padhop.companion.known.pack import PackMemory
from planner.model.conditions import Wind


@dataclass
class Progress:
    # This cycle
    done: set[str] = field(default_factory=set)
    misses: Counter[str] = field(default_factory=Counter)
    """How often each sensor was flown to without a hover that counts."""
    launches: int = 0
    fruitless: int = 0
    """Landings since a sensor was last charged."""
    diversions: int = 0
    least_consumption: float = 1.0
    finished: bool = False
    uncharged: tuple[str, ...] = ()

    # This flight
    itineraries: list[Itinerary] = field(default_factory=list)
    """The missions that the vehicle may be flying, latest last."""
    launch: events.Launched | None = None
    """Written before arming, so the vehicle may or may not have `taken_off`."""
    taken_off: bool = False

    # The whole run
    ever_flown: bool = False
    closed: set[str] = field(default_factory=set)
    station: str | None = None
    """Where the vehicle last landed."""
    halted: str | None = None
    consumption: float = 1.0
    wind: Wind | None = None
    system: int | None = None
    """The id of the vehicle that has been flown."""
    pack: PackMemory | None = None
    """As of the last launch, landing or closed PAD."""
    cycles: int = 0
    landings: int = 0
    sensors_charged: int = 0
    replans: int = 0

    @property
    def under_way(self) -> bool:
        """Whether the vehicle may be away from its first station, or even in the air."""
        return bool(self.itineraries or self.ever_flown) and not self.finished

    def apply(self, event: events.Event | None) -> None:
        match event:
            case events.CycleOpened():
                self.done, self.misses, self.finished, self.uncharged = set(), Counter(), False, ()
                self.launches = self.fruitless = self.diversions = 0
                self.least_consumption = 1.0
            case events.ItineraryChosen(itinerary):
                self.itineraries = [itinerary] if isinstance(itinerary.start, str) else [*self.itineraries, itinerary]
            case events.Launched():
                self.launch, self.taken_off, self.system = event, False, event.system
                self.pack = event.pack or PackMemory(
                    charge_j=event.charge_j, voltage_v=event.full_voltage_v, counter_j=event.counter_j
                )
            case events.Airborne():
                self.taken_off = self.ever_flown = True
            case events.Charged(sensor):
                self.done.add(sensor)
                self.sensors_charged += 1
                self.fruitless = -1
            case events.Replanned():
                self.replans += 1
                self.diversions += event.airborne
            case events.Landed():
                self.misses.update(event.missed)
                self.launch, self.itineraries, self.pack = None, [], event.pack
                self.station, self.ever_flown = event.station, True
                self.consumption, self.least_consumption = event.drain, event.least_drain
                self.launches += 1
                self.landings += 1
                self.fruitless += 1
            case events.WindMeasured():
                self.wind, self.consumption = Wind(event.speed_mps, event.from_deg, event.uncertainty_mps), 1.0
            case events.Closed():
                self.closed.add(event.station)
                self.pack = event.pack
            case events.Finished():
                self.finished, self.uncharged = True, tuple(event.uncharged)
                self.cycles += 1
            case events.Halted(reason):
                self.halted = reason
            case events.Resumed():
                # Someone has seen to the vehicle and its PADs, and may have flown it or changed its pack.
                self.halted, self.launch, self.fruitless, self.wind = None, None, 0, None
                self.pack = self.pack and replace(self.pack, charge_j=0.0, voltage_stuck=False)
                self.itineraries.clear()
                self.closed.clear()
                self.misses.clear()
