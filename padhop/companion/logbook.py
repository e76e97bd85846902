"""The only way in which the progress changes: an event is journalled, applied, and told to those who listen."""

import itertools
import logging
from collections.abc import Callable
from concurrent.futures import Future

from mavlink_export.codec import mav
from mavlink_export.protocol.commands import status_messages
from mavlink_export.protocol.peer import Peer
from padhop.companion.craft import Craft
from padhop.companion.known.clock import Clock
from padhop.companion.outside import Outside
from padhop.operations.hook_answer import HookAnswer
from padhop.state import events
from padhop.state.progress import Progress

_log = logging.getLogger(__name__)

Store = Callable[[events.Event, float], None]
"""Keeps an event and its time for good, or raises."""


class Logbook:
    """It has no `craft` until the vehicle has been heard."""

    def __init__(
        self, progress: Progress, store: Store, peer: Peer, outside: Outside, craft: Craft | None = None
    ) -> None:
        self.progress = progress
        self.clock = Clock(outside.clock, peer.clock)
        self.orders_heard = self.levels_heard = 0
        self.waiting: tuple[str, float | None] | None = None
        """For what, and until when."""
        self._store, self._peer, self._craft, self._hook = store, peer, craft, outside.hook
        self._status_numbers = itertools.cycle(range(1, 2**16))
        self._done_after: dict[str, int] = {}

    def record(self, event: events.Event) -> None:
        """Journal an event before acting on it, and tell the ground station."""
        self._store(event, now_s := self.clock.now_s)
        self.progress.apply(event, now_s)
        match event:
            case events.Waiting():
                self.show_waiting(event.reason, event.until_s)
            case events.Ordered():
                self.orders_heard += 1
                if event.order == "new-pack" and self._craft is not None:
                    self._craft.pack.start_a_new_record()
            case events.LevelsRead() | events.SensorAnswered():
                self.levels_heard += 1
        if event.urgent:
            about: dict[str, object] = {
                "kind": event.kind,
                "text": event.describe(),
                "needs_person": event.needs_a_person,
            }
            if isinstance(event, events.Alert) and (event.running_dry or event.ran_dry):
                about |= {"running_dry": list(event.running_dry), "ran_dry": list(event.ran_dry)}
            if (future := self.tell_the_hook("alert", **about)) is not None:
                future.add_done_callback(_warn_if_failed)
        if line := event.describe():
            severity = mav.MAV_SEVERITY_CRITICAL if event.urgent else mav.MAV_SEVERITY_INFO
            for message in status_messages(severity, f"padhop {line}", next(self._status_numbers)):
                self._peer.send(message)

    def tell_the_hook(self, event: str, **details: object) -> Future[HookAnswer] | None:
        """None if there is no hook."""
        if self._hook is None:
            return None
        craft, charge = self._craft, None
        if craft is not None and craft.pack.charge_j is not None:
            charge = round(craft.pack.charge_j / craft.vehicle.battery_j, 3)
        return self._hook({"event": event, "unix_s": round(self.clock.now_s, 3), "charge": charge, **details})

    def show_waiting(self, reason: str | None, until_s: float | None = None) -> None:
        self.waiting = None if reason is None else (reason, until_s)

    def has_happened(self, what: str) -> bool:
        """Whether `first_time` has been asked about this since the last landing."""
        return self._done_after.get(what) == self.progress.landings

    def first_time(self, what: str) -> bool:
        """True once for each name between one landing and the next."""
        has_happened, self._done_after[what] = self.has_happened(what), self.progress.landings
        return not has_happened


def _warn_if_failed(future: Future[HookAnswer]) -> None:
    """Not an alert, which would call the hook again."""
    if (error := future.exception()) is not None:
        _log.warning("the hook failed on an alert: %s", error)
