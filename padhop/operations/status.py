"""What a supervisor is doing, read from its state folder. Nothing here needs its help, or can delay it."""

import json
import time
from dataclasses import dataclass, field
from pathlib import Path

from padhop.operations.sensor_states import SensorState, first_event_s, next_sensors, sensor_states
from padhop.state import events
from padhop.state.journal import folder_cycle, is_in_use, recent_records
from padhop.state.memory import PackMemory
from padhop.state.orders import pending_orders
from padhop.state.progress import replayed
from padhop.state.publishing import LIVE_NAME, Live
from planner.errors import InputError
from planner.files import PathLike, read_bytes
from planner.formats.typed import convert
from planner.model.cycle import Cycle

_EVENTS_SHOWN, _SENSORS_SHOWN = 40, 10


@dataclass(frozen=True, kw_only=True)
class Status:
    """The state of a supervisor, its vehicle and its sensors. Once it has stopped, this is the last that it knew.

    The sensors' levels go on falling even then. Those with neither a drain nor a reported level are left out.

    Attributes:
        running: Whether a supervisor holds the folder.
        phase: What it is doing, such as "recharge", "wait" or "flight". Without one, "finished", "halted" or "stopped".
        station: Where the vehicle stands; None in the air, or beside a station.
        destination: The station that it is flying to.
        lat_deg: Where it was last heard, if it was.
        lon_deg: The same.
        height_m: Above its take-off.
        charge: The share of the profile's battery that the pack holds, if that is known.
        pack_capacity: The share of that battery that the pack holds when full and warm; None until it is measured.
        pack_cycles: The energy that the pack has given, in whole batteries.
        replace_pack: Whether it holds less than 80% of its label.
        pad_speeds: For each station that has charged it, the planned time of a charge over the time that it takes.
        waiting: What it is waiting for, if anything.
        until_s: When that should end, in seconds since 1970; None if that is not known.
        order: "hold", "land" or "return", while one is in force.
        pending_orders: Those that have been given, and not yet taken.
        closed: The ids of the stations that are out of use.
        halted: Why it stopped for a person, if it did.
        cycles: How many are finished.
        landings: In all cycles.
        sensors_charged: In all cycles.
        done: The ids of the sensors that this cycle has charged.
        sensors: How many this cycle is for.
        asked: The ids of the sensors that `control charge` has asked for, and that are not charged yet.
        events: The latest, as pairs of seconds since 1970 and a line of text.
        lowest_level: Of any sensor, from 0 to 1; None if no level is known.
        levels_at_s: The time of the levels, in seconds since 1970: now, or the journal's last event if that is later.
        lowest_sensors: The ten with the lowest levels, the lowest first.
        dry: Those that are empty, the earliest first.
        running_dry: Those that will run dry before their next visit, the earliest first. While no supervisor runs, or
            it has stopped for a person, that is every sensor with a drain.
        ever_dry: The ids of those that the supervisor has at any time found to be empty.
        next_sensors: The ids of the next ten to be charged, in order; none if no level is known.
    """

    running: bool
    phase: str
    station: str | None
    destination: str | None
    lat_deg: float | None
    lon_deg: float | None
    height_m: float | None
    charge: float | None
    waiting: str | None
    until_s: float | None
    order: str | None
    pending_orders: tuple[str, ...]
    closed: tuple[str, ...]
    halted: str | None
    cycles: int
    landings: int
    sensors_charged: int
    done: tuple[str, ...]
    sensors: int
    asked: tuple[str, ...]
    events: tuple[tuple[float, str], ...]
    pack_capacity: float | None = None
    pack_cycles: float = 0.0
    replace_pack: bool = False
    pad_speeds: dict[str, float] = field(default_factory=dict)
    lowest_level: float | None = None
    levels_at_s: float | None = None
    lowest_sensors: tuple[SensorState, ...] = ()
    dry: tuple[SensorState, ...] = ()
    running_dry: tuple[SensorState, ...] = ()
    ever_dry: tuple[str, ...] = ()
    next_sensors: tuple[str, ...] = ()


def read_status(folder: PathLike) -> Status:
    """The status of a state folder, whether or not its supervisor is running.

    Args:
        folder: The state folder.
    """
    return status_of(folder, folder_cycle(folder))


def status_of(folder: PathLike, cycle: Cycle) -> Status:
    # Before the journal, so that an order which is being taken shows in one of the two.
    pending = [order for _, order in pending_orders(folder)]
    running, records, live = is_in_use(folder), recent_records(folder), read_live(folder)
    progress, network = replayed(records, folder), cycle.network
    flying = progress.launch is not None and progress.taken_off
    station = None if flying else progress.station
    if not progress.ever_flown:
        station = cycle.sorties[0].start if cycle.sorties else None
    place_m = live.position_m
    if station is not None and (place_m is None or not running):
        place_m = network.by_id[station].x_m, network.by_id[station].y_m
    position = network.origin.at(*place_m) if network.origin and place_m else None
    charge = live.charge
    if charge is None and progress.pack is not None and not flying:
        charge = round(progress.pack.charge_j / cycle.vehicle.battery_j, 2)
    pack = progress.pack or PackMemory(charge_j=0)
    ended = "halted" if progress.halted else "finished" if progress.finished else "stopped"
    told = ((record.get("unix_s", 0.0), events.event_from(record)) for record in records[-10 * _EVENTS_SHOWN :])
    lines = [(at_s, line) for at_s, event in told if event and (line := event.describe())]
    # A simulated run's journal is ahead of the clock.
    now_s = max(time.time(), progress.last_s)
    states = sensor_states(cycle, progress, first_event_s(records) or now_s, now_s)
    alive = sorted((each for each in states if each.level and each.empty_s), key=lambda each: each.empty_s or 0.0)
    is_charging = running and progress.halted is None
    return Status(
        running=running,
        phase=live.phase if running else ended,
        station=station,
        destination=progress.itineraries[-1].end if flying and progress.itineraries else None,
        lat_deg=position.lat_deg if position else None,
        lon_deg=position.lon_deg if position else None,
        height_m=live.height_m if flying else 0.0,
        charge=charge,
        waiting=live.waiting if running else None,
        until_s=live.until_s if running else None,
        order=progress.order,
        pending_orders=tuple(str(order) for order in pending if order.id not in progress.orders_taken),
        closed=tuple(sorted(progress.closed | progress.closed_by_order)),
        halted=progress.halted,
        cycles=progress.cycles,
        landings=progress.landings,
        sensors_charged=progress.sensors_charged,
        done=tuple(sorted(progress.done)),
        sensors=len(progress.dispatch.sensors if progress.dispatch else network.sensors),
        asked=tuple(progress.asked),
        events=tuple(lines[-_EVENTS_SHOWN:]),
        pack_capacity=None if pack.health is None else round(pack.health, 2),
        pack_cycles=round(pack.cycles, 1),
        replace_pack=pack.is_worn_out,
        pad_speeds={name: round(record.speed, 2) for name, record in sorted(progress.pads.items())},
        lowest_level=states[0].level if states else None,
        levels_at_s=now_s if states else None,
        lowest_sensors=tuple(states[:_SENSORS_SHOWN]),
        dry=tuple(each for each in states if not each.level),
        running_dry=tuple(each for each in alive if each.sensor in progress.running_dry or not is_charging),
        ever_dry=tuple(sorted(progress.ever_dry)),
        next_sensors=tuple(next_sensors(folder, cycle, progress)[:_SENSORS_SHOWN]) if states else (),
    )


def read_live(folder: PathLike) -> Live:
    """The file is only a convenience, so one that is missing or damaged counts as empty."""
    try:
        return convert(json.loads(read_bytes(Path(folder, LIVE_NAME))), Live)
    except (InputError, ValueError):
        return Live()
