"""The sensors as a state folder has them at one moment: their levels, and who is next."""

import contextlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from padhop.state.events import Record
from padhop.state.journal import SCHEDULE_NAME
from padhop.state.progress import Progress
from padhop.state.publishing import PLAN_NAME
from planner.errors import PadhopError
from planner.files import PathLike
from planner.formats.cycle_json import read_stored_cycle
from planner.model.cycle import Cycle
from planner.model.hours import DAY_S
from planner.model.network import Kind, Site
from planner.scheduling.levels import Level, SensorLevels

# A sensor that lasts longer than this is as good as one without a drain, and its date may fit no calendar.
_FOR_EVER_S = 36_500 * DAY_S


@dataclass(frozen=True)
class SensorState:
    """One sensor in a `Status`.

    Attributes:
        sensor: Its id.
        level: From 0 to 1: the last that was known, less its drain since then.
        is_assumed: Whether that rests on the guess that it began full.
        empty_s: When it ran dry, or will unless it is charged, in seconds since 1970; None if it has no drain.
    """

    sensor: str
    level: float
    is_assumed: bool
    empty_s: float | None


def has_a_level(site: Site, known: Iterable[Level]) -> bool:
    """Without a drain or a report, a sensor counts as full for ever, which tells nobody anything."""
    return bool(site.drain_w) or any(level.fall_per_s or level.share < 1 for level in known)


def first_event_s(records: Iterable[Record]) -> float | None:
    """A journal's own heading is left out, since it may be stamped by another clock than a simulated run's events."""
    events = (record for record in records if record["event"] not in ("journal", "snapshot"))
    return next((float(record["unix_s"]) for record in events if "unix_s" in record), None)


def sensor_states(cycle: Cycle, progress: Progress, began_s: float, now_s: float) -> list[SensorState]:
    """Of those that have a level, the lowest first. One that the journal does not know was full at `began_s`."""
    if not progress.levels:
        return []
    levels = SensorLevels(cycle.network, cycle.vehicle, progress.levels, began_s)
    columns = (levels.sites, levels.shares(now_s).tolist(), levels.is_assumed.tolist(), levels.empty_s.tolist())
    states = [
        SensorState(site.id, share, is_assumed, empty_s if empty_s < now_s + _FOR_EVER_S else None)
        for site, share, is_assumed, empty_s in zip(*columns, strict=True)
        if site.kind is Kind.SENSOR and has_a_level(site, filter(None, [progress.levels.get(site.id)]))
    ]
    return sorted(states, key=lambda state: (state.level, state.empty_s or now_s + _FOR_EVER_S))


def next_sensors(folder: PathLike, cycle: Cycle, progress: Progress) -> list[str]:
    """In the order of their visits: those of this flight, and then the rest of the cycle."""
    if progress.finished:
        return []
    flight = progress.itineraries[-1].sensors if progress.itineraries else ()
    # Until the next launch, `served` is still that of the last flight.
    served = progress.served if progress.launch is not None else set()
    names = [name for name in flight if name not in served]
    names += [name for name in _course(folder, cycle, progress) if name not in progress.done]
    sensors = {site.id for site in cycle.network.sensors}
    return [name for name in dict.fromkeys(names) if name in sensors]


def _course(folder: PathLike, cycle: Cycle, progress: Progress) -> tuple[str, ...]:
    if progress.dispatch is not None:
        return progress.dispatch.course
    if Path(folder, SCHEDULE_NAME).exists():
        # Its dispatcher has yet to choose.
        return ()
    # The file is only a convenience, so it may be missing or damaged.
    with contextlib.suppress(OSError, PadhopError):
        path = Path(folder, PLAN_NAME).resolve()
        return _stops_in(path, path.stat().st_mtime_ns)
    return cycle.stops


@lru_cache(maxsize=1)
def _stops_in(path: Path, _modified_ns: int) -> tuple[str, ...]:
    """Cached, since the live page asks once a second."""
    return read_stored_cycle(path).stops
