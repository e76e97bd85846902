"""Watches for trouble, and raises an alarm for each sign of it that lasts."""

import math
import re
from collections import deque
from collections.abc import Iterable

from mavlink_export.missions.build import Stage
from padhop.companion.craft import Craft
from padhop.companion.decisions import heights
from padhop.companion.decisions.alarms import Sign, Trouble, signs_in_flight
from padhop.companion.decisions.snapshot import Snapshot
from padhop.companion.logbook import Logbook
from padhop.companion.outing import Outing
from padhop.state import events
from planner.model.network import Site

_LOOK_EVERY_S = 0.45
_OVER_A_SITE_M = 3.0
# A crash sets off dozens of messages. The first ones tell the story.
_MOST_MESSAGES = 8


class Lookout:
    def __init__(self, craft: Craft, log: Logbook, outing: Outing) -> None:
        self._craft, self._log, self._outing = craft, log, outing
        self._takeoff: Snapshot | None = None
        self.forget()

    def forget(self) -> None:
        """After a break in the telemetry."""
        self._looked_s = -math.inf
        self._window: deque[heights.HeightReadings] = deque()
        self._since_s: dict[tuple[Trouble, str], float] = {}

    @property
    def troubles(self) -> set[Trouble]:
        """The kinds of the alarms that nobody has seen to. One that this release does not know counts as a message."""
        known = {trouble.value: trouble for trouble in Trouble}
        return {known.get(alarm.trouble, Trouble.MESSAGE) for alarm in self._log.progress.alarms}

    @property
    def height_doubt(self) -> Sign | None:
        return heights.disagreement(self._window) if self._window else None

    @property
    def gps_offset_m(self) -> float | None:
        """How far the GPS height was above the estimate at the take-off."""
        if self._takeoff is None or self._takeoff.gps_altitude_m is None:
            return None
        return self._takeoff.gps_altitude_m - self._takeoff.altitude_m

    def hear_complaints(self, is_ours: bool) -> None:
        """On a station the autopilot's own checks and the gate deal with them."""
        complaints = self._craft.health.take_complaints()
        if is_ours:
            for text in complaints:
                self._raise(Sign(Trouble.MESSAGE, f'the autopilot says "{text}"'))

    def look_on_the_ground(self, station: Site) -> None:
        if self._is_time_to_look():
            self._takeoff = now = self._craft.snapshot()
            self._note_heights(now, station.id, 0.0)
            self._raise_what_lasts(signs_in_flight(now, 0.0) if now.armed else ())

    def look_in_the_air(self) -> None:
        craft, outing = self._craft, self._outing
        if craft.now.position_m is None or not self._is_time_to_look():
            return
        now, where, step, item = craft.snapshot(), outing.where, outing.sure_step, craft.now.item
        site, ground_m = outing.flight.nearest_site(where)
        is_over_it = site.distance_m(where.x_m, where.y_m) <= _OVER_A_SITE_M
        self._note_heights(now, site.id if is_over_it else None, where.altitude_m - ground_m)
        is_cruising = step is not None and step.stage is Stage.CRUISE and step.item.has_position
        # A pilot or a failsafe flies at a height of its own.
        is_cruising &= craft.now.mode == craft.autopilot.mission_mode
        below_m = outing.flight.lowest_m(item) - where.altitude_m if is_cruising and item is not None else 0.0
        # After a restart in the air, the drift since the take-off is not known.
        self._takeoff = self._takeoff or now
        holds_by_rangefinder = craft.vehicle.rangefinder and craft.autopilot.hovers_by_rangefinder
        doubts = (self.height_doubt, heights.drift(self._takeoff, now, craft.vehicle, holds_by_rangefinder))
        self._raise_what_lasts([*signs_in_flight(now, below_m), *filter(None, doubts)])

    def _is_time_to_look(self) -> bool:
        if self._craft.now.time_s - self._looked_s < _LOOK_EVERY_S:
            return False
        self._looked_s = self._craft.now.time_s
        return True

    def _note_heights(self, now: Snapshot, site: str | None, above_site_m: float) -> None:
        self._window.append(heights.heights_in(now, site, above_site_m))
        while self._window[0].time_s < now.time_s - heights.WINDOW_S:
            self._window.popleft()

    def _raise_what_lasts(self, signs: Iterable[Sign]) -> None:
        """Signs that differ only in a number are one, so motors that are at full thrust by turns add up."""
        now_s = self._craft.now.time_s
        seen = {(sign.trouble, _wording(sign.text)): sign for sign in signs}
        self._since_s = {key: self._since_s.get(key, now_s) for key in seen}
        for key, sign in seen.items():
            if now_s - self._since_s[key] >= sign.after_s:
                self._raise(sign)

    def _raise(self, sign: Sign) -> None:
        """Once for each wording, whatever the numbers in it."""
        alike = [_wording(alarm.text) for alarm in self._log.progress.alarms if alarm.trouble == sign.trouble]
        if _wording(sign.text) not in alike and len(alike) < _MOST_MESSAGES:
            self._log.record(events.Alarm(sign.trouble.value, sign.text))


def _wording(text: str) -> str:
    return re.sub(r"\d+", "", text)
