"""The state folder: a journal that survives a kill at any instant, the cycle, and a log of each run."""

from __future__ import annotations

import contextlib
import errno
import json
import logging
import os
import re
import time
import zlib
from pathlib import Path
from typing import BinaryIO

from padhop.companion.events import Record, event_from
from padhop.companion.progress import Progress
from planner.checker.cycle import find_faults
from planner.errors import InputError, PadhopError
from planner.files import PathLike, read_bytes, write_atomically
from planner.formats.cycle_json import load_cycle, read_stored_cycle, save_cycle
from planner.model.cycle import Cycle

_log = logging.getLogger(__name__)

VERSION = 1
_FIRST_WORDS = b'{"event": "journal"'
JOURNAL_NAME = "journal.log"
# Not cycle.json, which may be the user's own file in the same folder.
CYCLE_NAME = "flown-cycle.json"


class StateFolder:
    """The journal and the logs of a cycle. Use it in a `with` block.

    One supervisor holds it at a time. The lock goes with the process, however that ends.

    Args:
        folder: It is made if need be.
        cycle: The cycle that it is for.
    """

    def __init__(self, folder: PathLike, cycle: Cycle) -> None:
        import fcntl

        self.path = Path(folder)
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            self._file = (self.path / JOURNAL_NAME).open("ab", buffering=0)
        except OSError as error:
            raise InputError(f"cannot keep state in {folder}: {error.strerror}") from error
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            self.progress = self._open(cycle)
        except BaseException as error:
            self._file.close()
            if isinstance(error, BlockingIOError):
                raise PadhopError(f"another supervisor is running on {folder}; stop it first") from error
            raise

    def __enter__(self) -> StateFolder:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def append(self, event: Record) -> None:
        """Returns once the event is on the disk."""
        text = json.dumps({**event, "unix_s": round(time.time(), 3)}, allow_nan=False).encode()
        line = b"%08x %s\n" % (zlib.crc32(text), text)
        whole_bytes = os.fstat(self._file.fileno()).st_size
        try:
            if self._file.write(line) != len(line):
                raise OSError(errno.ENOSPC, "the disk is full")
            os.fsync(self._file.fileno())
        except OSError as error:
            # Half a line is harmless only as the last one, and the next write may succeed.
            with contextlib.suppress(OSError):
                self._file.truncate(whole_bytes)
            raise PadhopError(f"cannot write the journal in {self.path}: {error.strerror}") from error

    def new_log(self) -> BinaryIO:
        """A file of its own for this run, since the last run's may end in mid-packet."""
        taken = [
            int(digits) for path in flight_logs(self.path) if (digits := path.stem.removeprefix("flight-")).isdigit()
        ]
        return (self.path / f"flight-{max(taken, default=0) + 1:04}.tlog").open("xb")

    def _open(self, cycle: Cycle) -> Progress:
        events, whole_bytes = _read(self.path / JOURNAL_NAME)
        self._file.truncate(whole_bytes)
        if not events:
            save_cycle(cycle, self.path / CYCLE_NAME)
            self.append({"event": "journal", "version": VERSION})
            folder = os.open(self.path, os.O_RDONLY)
            os.fsync(folder)
            os.close(folder)
        elif _essence(read_stored_cycle(self.path / CYCLE_NAME)) != _essence(cycle):
            self._replace_the_cycle(cycle, len(events))
        progress = Progress()
        for number, event in enumerate(events, 1):
            try:
                progress.apply(event_from(event))
            except InputError as error:
                raise InputError(f"line {number} of {self.path / JOURNAL_NAME}: {error}") from error
        return progress

    def _replace_the_cycle(self, cycle: Cycle, line: int) -> None:
        """Go on with a new plan for the same network, but only if the folder's own cycle can no longer be flown."""
        path = self.path / CYCLE_NAME
        stored = load_cycle(path)
        if stored.network != cycle.network or not find_faults(stored):
            raise InputError(f"{self.path} belongs to another cycle; fly {path}, or choose a new --state")
        kept = path.with_stem(f"{path.stem}-until-line-{line}")
        write_atomically(kept, path.read_bytes())
        save_cycle(cycle, path)
        _log.warning("%s goes on with the new cycle, and keeps the old one as %s", self.path, kept.name)


def read_journal(folder: PathLike) -> list[Record]:
    """A state folder's events. It may be read while a supervisor runs.

    Args:
        folder: The state folder.
    """
    return _read(Path(folder, JOURNAL_NAME))[0]


def flight_logs(folder: PathLike) -> list[Path]:
    return sorted(Path(folder).glob("flight-*.tlog"))


def _read(path: Path) -> tuple[list[Record], int]:
    """The events, and the length of the file up to the end of the last of them."""
    *lines, tail = read_bytes(path, 2**30).split(b"\n")
    events: list[Record] = []
    whole_bytes = 0
    for number, line in enumerate(lines, 1):
        checksum, _, text = line.partition(b" ")
        if checksum != b"%08x" % zlib.crc32(text) or not text.startswith(b"{"):
            if number < len(lines) or tail:
                raise InputError(
                    f"line {number} of {path} is damaged; restore it, or choose a new --state to start over"
                )
            tail = line
            break
        events.append(json.loads(text))
        whole_bytes += len(line) + 1
    # What is left of a torn first line is still the start of one of ours.
    start = tail.rstrip(b"\0")[9 : 9 + len(_FIRST_WORDS)]
    if not events and not (_FIRST_WORDS.startswith(start) and re.match(rb"[0-9a-f]{8} |[0-9a-f]{0,8}\0*$", tail)):
        raise InputError(f"{path} is not a padhop journal; choose another --state")
    if tail:
        _log.warning("the last write to %s was cut short, and is left out", path)
    if events and (version := events[0].get("version", 0)) > VERSION:
        raise InputError(
            f"{path} has version {version}, newer than the {VERSION} that this padhop reads; upgrade padhop"
        )
    return events, whole_bytes


def _essence(cycle: Cycle) -> object:
    """The parts of a cycle that the journal's events depend on. Its figures, and how it was found, do not matter."""
    return cycle.network, cycle.vehicle, cycle.conditions, cycle.situation, cycle.stops
