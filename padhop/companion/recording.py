"""Writes the supervisor's events and messages to the journal, the log and the caller. Only a failed journal stops a
launch.
"""

import contextlib
import logging
import time
from collections.abc import Callable, Iterator

from mavlink_export.codec import Message
from mavlink_export.link.link import Link
from mavlink_export.link.tlog import tlog_writer
from padhop.state.events import Event, Record
from padhop.state.journal import StateFolder
from planner.errors import PadhopError

_log = logging.getLogger(__name__)


def event_store(
    state: StateFolder | None, on_event: Callable[[Record], None] | None, is_armed: Callable[[], bool]
) -> Callable[[Event, float], None]:
    """While the vehicle is armed, events that the journal does not take are held back, and supervision goes on."""
    held: list[Record] = []

    def store(event: Event, unix_s: float) -> None:
        held.append({**(record := event.record()), "unix_s": unix_s})
        try:
            while held:
                if state is not None:
                    state.append(held[0])
                del held[0]
        except PadhopError as error:
            if not is_armed():
                raise
            _warn("%s; padhop sees the vehicle down, and then stops unless the journal works again", error)
        try:
            if on_event is not None:
                on_event(record)
        except Exception as error:
            _warn("the callback for events failed, and is ignored: %r", error)

    return store


@contextlib.contextmanager
def telemetry_log(link: Link, state: StateFolder) -> Iterator[None]:
    """Log all messages into the state folder, for as long as that works."""
    offset_s = time.time() - link.peer.clock()
    write: Callable[[Message], None] | None = None

    def tap(message: Message) -> None:
        nonlocal write
        try:
            if write is not None:
                write(message)
        except (OSError, ValueError) as error:
            write = None
            _warn("the telemetry log cannot be written, so padhop flies on without it: %s", error)

    file = None
    try:
        file = log = state.new_log()
        write = tlog_writer(lambda packet: log.write(packet, link.peer.armed), lambda: link.peer.clock() + offset_s)
    except OSError as error:
        _warn("the telemetry log cannot be opened, so padhop flies without it: %s", error)
    link.taps.append(tap)
    try:
        yield
    finally:
        link.taps.remove(tap)
        with contextlib.suppress(OSError):
            if file is not None:
                file.close()


def _warn(text: str, error: Exception) -> None:
    # Whatever failed may have been the place that warnings go to.
    with contextlib.suppress(Exception):
        _log.warning(text, error)
