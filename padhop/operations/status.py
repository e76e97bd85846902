"""What a supervisor is doing, read from its state folder. Nothing here needs its help, or can delay it."""

import json
from dataclasses import dataclass, field
from pathlib import Path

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

_EVENTS_SHOWN = 40


@dataclass(frozen=True, kw_only=True)
class Status:
    """The state of a supervisor and its vehicle. Once it has stopped, this is the last that it knew.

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
    )


def read_live(folder: PathLike) -> Live:
    """The file is only a convenience, so one that is missing or damaged counts as empty."""
    try:
        return convert(json.loads(read_bytes(Path(folder, LIVE_NAME))), Live)
    except (InputError, ValueError):
        return Live()
