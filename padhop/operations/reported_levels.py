"""The levels that `--levels` names: a table that something else keeps fresh, or an earlier run's state folder."""

import contextlib
import logging
import math
from collections.abc import Sequence
from pathlib import Path

from padhop.state.journal import folder_cycle, recent_records
from padhop.state.progress import replayed
from planner.errors import InputError
from planner.files import PathLike
from planner.formats.levels import read_readings
from planner.model.network import Network
from planner.scheduling.levels import Level, Reading, levels_from

_log = logging.getLogger(__name__)


def levels_in(sources: Sequence[PathLike], network: Network) -> dict[str, Level]:
    """What all these sources show together."""
    levels: dict[str, Level] = {}
    readings = []
    for source in sources:
        if not Path(source).is_dir():
            readings += read_readings(source, network)
            continue
        for name, level in _levels_kept_in(source, network).items():
            levels[name] = max(levels.get(name, level), level, key=lambda each: each.unix_s)
    return levels_from(readings, levels)


def _levels_kept_in(source: PathLike, network: Network) -> dict[str, Level]:
    folder_cycle(source)
    levels = replayed(recent_records(source), source).levels
    return {site.id: levels[site.id] for site in network.sensors if site.id in levels}


class LevelsSource:
    """A source that cannot be read is an error at first, and later only a warning."""

    def __init__(self, source: PathLike, network: Network) -> None:
        self._path, self._network = Path(source), network
        self._version = self._now()
        self._unheard = self._read()

    @property
    def next_s(self) -> float:
        """The time of the first reading that is held back."""
        return self._unheard[0].unix_s if self._unheard else math.inf

    def news(self, now_s: float) -> list[Reading]:
        """Its readings in order of time, once after each change. One from the future is held back until its time."""
        if not self._path.is_dir() and (version := self._now()) != self._version:
            self._version = version
            try:
                self._unheard = self._read()
            except InputError as error:
                _log.warning("the levels are not read, and the last ones stand: %s", error)
        due = [reading for reading in self._unheard if reading.unix_s <= now_s]
        self._unheard = self._unheard[len(due) :]
        return due

    def _read(self) -> list[Reading]:
        if self._path.is_dir():
            levels = _levels_kept_in(self._path, self._network)
            readings = [Reading(name, level.unix_s, level.share) for name, level in levels.items()]
        else:
            readings = read_readings(self._path, self._network)
        return sorted(readings, key=lambda reading: reading.unix_s)

    def _now(self) -> tuple[int, int] | None:
        with contextlib.suppress(OSError):
            status = self._path.stat()
            return status.st_mtime_ns, status.st_size
        return None
