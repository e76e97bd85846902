"""Where a run stands. It changes only by events, so replaying a journal gives it back.

A journal that has been rotated begins with a snapshot of it, so the names of its fields are part of that format.
"""

import math
import statistics
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from padhop.state import events
from padhop.state.memory import Itinerary, PackMemory, PadRecord
from planner.errors import InputError, listed
from planner.files import PathLike
from planner.formats.typed import convert, to_document
from planner.model.conditions import Wind
from planner.scheduling.courses import total_j
from planner.scheduling.levels import Level, after_charge, after_part, after_reading

# An order's file is deleted just after the order is journalled. Only the last few can have outlived a kill.
_ORDERS_REMEMBERED = 8
# A cycle that waits longer than this for its start cannot count on the charges that an earlier plan brought.
_FRESH_S = 600.0


@dataclass
class Progress:
    # This cycle
    done: set[str] = field(default_factory=set)
    due_j: dict[str, float] = field(default_factory=dict)
    """What is still owed to the sensors that have had a part of their charge."""
    misses: dict[str, int] = field(default_factory=dict)
    """How often each sensor was flown to without a hover that counts."""
    launches: int = 0
    fruitless: int = 0
    """Landings since a sensor was last charged."""
    diversions: int = 0
    least_consumption: float = 1.0
    finished: bool = False
    uncharged: tuple[str, ...] = ()
    dispatch: events.Dispatched | None = None
    """None while the cycle is the one that was given."""
    visited: set[str] = field(default_factory=set)
    """As `done`, but it keeps a sensor that has to be charged again."""
    has_advanced: bool = True
    """Whether a sensor has had its first visit since the course was last changed in mid-cycle."""

    # This flight
    itineraries: list[Itinerary] = field(default_factory=list)
    """The missions that the vehicle may be flying, latest last."""
    launch: events.Launched | None = None
    """Written before arming, so the vehicle may or may not have `taken_off`."""
    taken_off: bool = False
    uptime_s: float = 0.0
    """The autopilot's latest that we know of. If it is less after a restart of ours, the autopilot has rebooted."""
    descending: bool = False
    holding: bool = False
    served: set[str] = field(default_factory=set)
    """Sensors whose hover has counted, whether or not it was their last."""
    denied: set[str] = field(default_factory=set)
    """Sensors that have themselves said that they were not charged. Their miss is counted already."""
    levels_before: dict[str, Level | None] = field(default_factory=dict)
    """What was known of each sensor before this flight's hover, until the sensor itself has answered."""
    brought: dict[str, float] = field(default_factory=dict)
    """The share of its capacity that each has had from this flight."""

    # The whole run
    ever_flown: bool = False
    closed: set[str] = field(default_factory=set)
    station: str | None = None
    """Where the vehicle last landed."""
    halted: str | None = None
    alarms: list[events.Alarm] = field(default_factory=list)
    """Those that nobody has seen to yet."""
    called_s: float | None = None
    """When the station that it stands on was reported as dead."""
    consumption: float = 1.0
    wind: Wind | None = None
    wind_measured_s: float | None = None
    """When the vehicle measured `wind`; None if that is a forecast."""
    landed_s: float = 0.0
    order: str | None = None
    stranded: bool = False
    closed_by_order: set[str] = field(default_factory=set)
    orders_taken: list[str] = field(default_factory=list)
    system: int | None = None
    """The id of the vehicle that has been flown."""
    pack: PackMemory | None = None
    """As of the last launch, landing or closed PAD."""
    pads: dict[str, PadRecord] = field(default_factory=dict)
    cycles: int = 0
    landings: int = 0
    sensors_charged: int = 0
    replans: int = 0

    # The sensors' needs
    levels: dict[str, Level] = field(default_factory=dict)
    asked: list[str] = field(default_factory=list)
    """The sensors that an operator wants charged first."""
    given_up: set[str] = field(default_factory=set)
    """Sensors that their last cycle could not charge. They hurry nothing until one has."""
    position: int = 0
    """How many of a schedule's own cycles are finished."""
    advanced_s: float = 0.0
    """When the last of those landed."""
    began_s: float = 0.0
    """When the plan's first cycle was chosen."""
    running_dry: set[str] = field(default_factory=set)
    """Sensors that an alert has said will run dry, until they are charged."""
    dry: set[str] = field(default_factory=set)
    """Those that an alert has said have run dry, until they are charged."""
    ever_dry: set[str] = field(default_factory=set)
    last_s: float = 0.0
    """The time of the latest event."""

    @property
    def under_way(self) -> bool:
        """Whether the vehicle may be away from its first station, or even in the air."""
        return bool(self.itineraries or self.ever_flown) and not self.finished

    @property
    def _part_served(self) -> set[str]:
        return self.served - self.done

    @property
    def alarms_in_short(self) -> str:
        return listed([alarm.text for alarm in self.alarms], 3, "; ")

    def apply(self, event: events.Event | None, unix_s: float = 0.0) -> None:
        self.last_s = max(self.last_s, unix_s)
        self._follow_the_sensors(event, unix_s)
        match event:
            case events.CycleOpened():
                self.done, self.misses, self.finished, self.uncharged = set(), {}, False, ()
                self.launches = self.fruitless = self.diversions = 0
                self.least_consumption, self.due_j, self.served = 1.0, {}, set()
            case events.ItineraryChosen(itinerary):
                self.itineraries = [itinerary] if isinstance(itinerary.start, str) else [*self.itineraries, itinerary]
            case events.Launched():
                self.launch, self.taken_off, self.system = event, False, event.system
                self.uptime_s, self.descending, self.denied = event.uptime_s or 0.0, False, set()
                # Misses count in a row. Only now is it sure that no sensor will deny its part of the last flight.
                self.misses = {name: count for name, count in self.misses.items() if name not in self._part_served}
                self.holding, self.served = False, set()
                self.pack = event.pack or PackMemory(
                    charge_j=event.charge_j, voltage_v=event.full_voltage_v, counter_j=event.counter_j
                )
            case events.Airborne():
                self.taken_off = self.ever_flown = True
                self.called_s = None
            case events.Descending():
                self.uptime_s, self.descending, self.consumption = event.uptime_s or 0.0, True, event.consumption
            case events.Charged(sensor):
                if event.level is None:
                    # Each whole hover counts.
                    self.done.discard(sensor)
                self._owe(sensor, event.left_j, is_served=not event.is_slight)
            case events.SensorAnswered(sensor, False) if sensor in self.done or sensor in self.served:
                self._owe(sensor, event.left_j, is_served=False)
                self.served.discard(sensor)
                self.misses[sensor] = self.misses.get(sensor, 0) + 1
                self.denied.add(sensor)
            case events.SensorAnswered(sensor, charged) if charged or event.left_j is not None:
                self._owe(sensor, event.left_j or 0.0, is_served=bool(charged) or event.left_j == 0)
            case events.Holding(holding):
                self.holding = holding
            case events.Alarm():
                self.alarms.append(event)
            case events.Recharged():
                self.pads[event.station] = _after_a_recharge(self.pads.get(event.station), event)
            case events.Reopened(station):
                self.closed.discard(station)
            case events.Stranded():
                self.stranded = True
            case events.Ordered():
                self._obey(event)
            case events.Replanned():
                self.replans += 1
                self.diversions += event.airborne
            case events.Landed():
                self.misses |= {name: self.misses.get(name, 0) + 1 for name in set(event.missed) - self.denied}
                self.landed_s = unix_s
                self.launch, self.itineraries, self.pack = None, [], event.pack
                self.station, self.ever_flown = event.station, True
                self.consumption, self.least_consumption = event.drain, event.least_drain
                self.launches += 1
                self.landings += 1
                self.fruitless += 1
            case events.WindMeasured():
                self.wind, self.consumption = Wind(event.speed_mps, event.from_deg, event.uncertainty_mps), 1.0
                self.wind_measured_s = unix_s
            case events.WindForecast():
                self.wind, self.wind_measured_s = Wind(event.speed_mps, event.from_deg, event.uncertainty_mps), None
            case events.ForecastDropped():
                self.wind = None
            case events.Closed():
                self.closed.add(event.station)
                self.pack, self.called_s = event.pack, unix_s
            case events.Finished():
                self.finished, self.uncharged = True, tuple(event.uncharged)
                self.cycles += 1
            case events.Halted(reason):
                self.halted = reason
            case events.Resumed():
                # Someone has seen to the vehicle and its PADs, and may have flown it or changed its pack.
                self.halted, self.launch, self.fruitless, self.wind = None, None, 0, None
                self.pack = self.pack and replace(self.pack, charge_j=0.0, voltage_stuck=False)
                self.alarms, self.called_s = [], None
                self.itineraries.clear()
                self.closed.clear()
                self.misses.clear()
                self.landed_s, self.wind_measured_s, self.stranded = 0.0, None, False

    def _owe(self, sensor: str, left_j: float | None, is_served: bool) -> None:
        """None is a full charge."""
        self.sensors_charged += int(left_j == 0) - int(sensor in self.done)
        self.done.discard(sensor)
        self.due_j.pop(sensor, None)
        if left_j == 0:
            self.done.add(sensor)
        elif left_j is not None:
            self.due_j[sensor] = left_j
        if is_served:
            self.served.add(sensor)
            self.fruitless = -1

    def _follow_the_sensors(self, event: events.Event | None, unix_s: float) -> None:
        match event:
            case events.CycleOpened():
                self.dispatch, self.visited, self.has_advanced = None, set(), True
            case events.Dispatched():
                self._take_the_course(event, unix_s)
            case events.Launched():
                self.levels_before, self.brought = {}, {}
            case events.Charged(sensor) if event.level or not event.left_j:
                self.levels_before[sensor] = known = self.levels.get(sensor)
                self.brought[sensor] = event.share
                self._note_a_level(sensor, event.level or after_charge(known, unix_s))
                if not event.left_j:
                    self.has_advanced |= sensor not in self.visited
                    self.visited.add(sensor)
                    self._note_a_charge(sensor)
            case events.SensorAnswered():
                self._hear_the_sensor(event, unix_s)
            case events.LevelsRead():
                for sensor, at_s, share in event.readings:
                    self._note_a_level(sensor, after_reading(self.levels.get(sensor), at_s, share))
            case events.LevelsAssumed():
                self.levels |= dict.fromkeys(event.sensors, Level(unix_s, 1.0, is_assumed=True))
            case events.Alert():
                self.running_dry = self.running_dry.union(event.running_dry).difference(event.ran_dry)
                self.dry.update(event.ran_dry)
                self.ever_dry.update(event.ran_dry)
            case events.Ordered("charge", str(sensor)):
                self.asked = [*(name for name in self.asked if name != sensor), sensor]
                self.misses.pop(sensor, None)
            case events.Ordered("open") | events.Resumed():
                self.given_up.clear()
            case events.Finished():
                self.given_up.update(event.uncharged)
                self.asked = [name for name in self.asked if name not in event.uncharged]
                if self.dispatch is not None and self.dispatch.advances:
                    self.position, self.advanced_s = self.position + 1, self.landed_s

    def _take_the_course(self, event: events.Dispatched, unix_s: float) -> None:
        self.dispatch, self.has_advanced, self.began_s = event, not self.launches, self.began_s or unix_s
        self.done -= set(event.urgent_sensors)
        if not self.launches and event.start_s > unix_s + _FRESH_S:
            self.done, self.due_j = set(), {}
        if event.charges_j:
            dues_j = total_j([*filter(set(event.sensors).__contains__, event.course)], event.charges_j)
            self.done, self.due_j = self.done - dues_j.keys(), self.due_j | dues_j

    def _note_a_level(self, sensor: str, level: Level) -> None:
        """One that has risen may get its alerts again."""
        known, self.levels[sensor] = self.levels.get(sensor), level
        if known is None or level == known or level.share == 0:
            return
        self.dry.discard(sensor)
        if level.basis is not None or level.share >= known.share:
            self.running_dry.discard(sensor)

    def _note_a_charge(self, sensor: str) -> None:
        self.given_up.discard(sensor)
        self.asked = [name for name in self.asked if name != sensor]

    def _hear_the_sensor(self, answer: events.SensorAnswered, unix_s: float) -> None:
        sensor, was_seen = answer.sensor, answer.sensor in self.levels_before
        known = self.levels_before.pop(sensor, self.levels.get(sensor))
        is_charged = was_seen if answer.charged is None else answer.charged
        if answer.left_j is not None:
            is_charged = answer.left_j == 0
        if (
            share := answer.level if answer.level_before is None and not is_charged else answer.level_before
        ) is not None:
            known = after_reading(known, unix_s, share)
        if is_charged:
            self._note_a_charge(sensor)
        if answer.level is not None and (is_charged or (answer.left_j and answer.charged is not False)):
            self._note_a_level(sensor, after_charge(known, unix_s, answer.level))
        elif is_charged and answer.left_j is None:
            self._note_a_level(sensor, after_charge(known, unix_s))
        elif was_seen and answer.left_j is not None and answer.charged is not False:
            self._correct_the_estimate(sensor, known, answer.level_before, unix_s)
        elif known is None:
            self.levels.pop(sensor, None)
        else:
            self.levels[sensor] = known

    def _correct_the_estimate(self, sensor: str, known: Level | None, before: float | None, unix_s: float) -> None:
        """After a part charge whose sensor has told at most the level that it had before."""
        if before is not None and known is not None:
            level = after_part(after_charge(known, unix_s, before), math.inf, unix_s, self.brought.get(sensor, 0.0))
            self._note_a_level(sensor, level)

    def _obey(self, event: events.Ordered) -> None:
        if event.id is not None:
            self.orders_taken = [*self.orders_taken, event.id][-_ORDERS_REMEMBERED:]
        if event.order in ("open", "go"):
            self.stranded, self.called_s = False, None
        if event.order == "close" and event.station is not None:
            self.closed_by_order.add(event.station)
        elif event.order == "open":
            self.closed -= {event.station}
            self.closed_by_order -= {event.station}
        elif event.order == "go":
            # It also vouches for a clock that has been set back.
            self.order, self.landed_s = None, 0.0
        elif event.order == "new-pack":
            self.pack = self.pack and PackMemory(charge_j=0.0)
        elif event.order != "charge":
            self.order = event.order
        if event.id is not None:
            # Sorties that an operator cuts short do not show that anything is wrong.
            self.fruitless = min(self.fruitless, 0)


def _after_a_recharge(before: PadRecord | None, event: events.Recharged) -> PadRecord:
    """The latest recharge counts as much as all those before it."""
    speed = event.planned_s / event.took_s
    if before is None:
        return PadRecord(speed, event.power_w)
    powers_w = [power_w for power_w in (before.power_w, event.power_w) if power_w is not None]
    return PadRecord(math.sqrt(before.speed * speed), statistics.geometric_mean(powers_w) if powers_w else None)


def snapshot_of(progress: Progress) -> events.Record:
    return {"event": "snapshot", "progress": to_document(progress)}


def replayed(records: Iterable[events.Record], folder: PathLike) -> Progress:
    progress = Progress()
    for number, record in enumerate(records, 1):
        try:
            if record.get("event") == "snapshot":
                progress = convert(record.get("progress"), Progress, "progress")
            else:
                progress.apply(events.event_from(record), convert(record.get("unix_s", 0), float, "unix_s"))
        except InputError as error:
            raise InputError(f"line {number} of the journal in {folder}: {error}") from error
    return progress
