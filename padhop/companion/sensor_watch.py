"""Raises an alert when it can be foreseen that a sensor will run dry, and another when it has."""

import math
from collections.abc import Callable

import numpy as np

from padhop.companion.logbook import Logbook
from padhop.state import events
from padhop.units import moment
from planner.arrays import Bools, Floats
from planner.errors import listed
from planner.model.cycle import Cycle
from planner.scheduling.levels import SensorLevels

NextVisits = Callable[[float], Floats]
"""By node, the soonest that each sensor can be charged if no take-off comes before a time."""

# While no take-off is in sight, a sensor gets its alert once it is below this level.
_LOW = 0.2
# A wait without a known end counts as such after this long. The foresight is also renewed this often.
_LASTING_S = 600.0
_NAMES_SHOWN = 3


class SensorWatch:
    """Times are in seconds since 1970."""

    def __init__(self, cycle: Cycle) -> None:
        self._cycle = cycle
        self._has_drains = any(site.drain_w for site in cycle.network.sensors)
        self._stuck_s = math.inf
        self._seen: object = None
        self.next_s = math.inf
        """When it has to look again, even if nothing happens."""

    def look(self, log: Logbook, next_visits: NextVisits | None, is_grounded: bool = False) -> None:
        """`next_visits` is None in the air. A vehicle that `is_grounded` waits for a person, or for its link."""
        progress, now_s = log.progress, log.clock.now_s
        if not (self._has_drains or progress.levels) or not log.clock.is_set(progress.landed_s):
            return
        self._assume_the_unknown_are_full(log)
        until_s = log.waiting[1] if log.waiting else now_s
        is_stuck = is_grounded or (next_visits is not None and until_s is None)
        self._stuck_s = min(self._stuck_s, now_s) if is_stuck else math.inf
        seen = (progress.last_s, next_visits is None, is_stuck, (until_s or 0) // _LASTING_S, now_s // _LASTING_S)
        if seen == self._seen and now_s < self.next_s:
            return
        self._seen, levels = seen, SensorLevels(self._cycle.network, self._cycle.vehicle, progress.levels, now_s)
        empty_s = levels.empty_s
        self.next_s = float(empty_s[empty_s > now_s].min(initial=math.inf))
        if dry := _news(levels, empty_s <= now_s, progress.dry):
            text = f"{listed(list(dry), _NAMES_SHOWN)} {'has' if len(dry) == 1 else 'have'} run dry"
            log.record(events.Alert(text, ran_dry=tuple(dry)))
        visits_s = np.full(len(empty_s), now_s)
        if progress.halted or now_s - self._stuck_s >= _LASTING_S:
            visits_s[:] = math.inf
        elif next_visits is not None:
            visits_s = next_visits(max(now_s, until_s or 0.0))
        is_dying = (empty_s < visits_s) & (np.isfinite(visits_s) | (levels.shares(now_s) <= _LOW))
        if dying := _news(levels, is_dying, {*progress.dry, *progress.running_dry}):
            first = f"{'' if len(dying) == 1 else 'the first '}at {moment(min(dying.values()))}"
            text = f"{listed(list(dying), _NAMES_SHOWN)} will run dry before the next visit, {first}"
            log.record(events.Alert(text, running_dry=tuple(dying)))

    def _assume_the_unknown_are_full(self, log: Logbook) -> None:
        sensors, known = self._cycle.network.sensors, log.progress.levels
        if self._has_drains and len(known) < len(sensors):
            log.record(events.LevelsAssumed(tuple(site.id for site in sensors if site.id not in known)))


def _news(levels: SensorLevels, chosen: Bools, told: set[str]) -> dict[str, float]:
    """Those of the chosen sensors that have had no alert yet, with when each is empty; the earliest first."""
    empty_s = levels.empty_s
    nodes = sorted(np.flatnonzero(chosen).tolist(), key=empty_s.__getitem__)
    return {levels.sites[node].id: float(empty_s[node]) for node in nodes if levels.sites[node].id not in told}
