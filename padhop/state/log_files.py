"""A state folder's numbered files: telemetry logs and old journals. The oldest go when there are too many bytes."""

import contextlib
import logging
import shutil
from pathlib import Path
from typing import BinaryIO

from planner.files import PathLike

_log = logging.getLogger(__name__)

# So that one file more or less is a small step, and a restart has few names to read.
_FILES_IN_THE_BUDGET, _MOST_FILES = 10, 400
_MOST_OLD_JOURNALS = 20
# The log gives way to the journal when the disk is nearly full.
_LEAST_FREE_BYTES = 20 * 10**6
_LOOK_EVERY_BYTES = 100_000


def numbered(folder: PathLike, stem: str, suffix: str) -> list[Path]:
    """Files such as flight-0007.tlog, the oldest first."""
    found = {path: path.stem.removeprefix(f"{stem}-") for path in Path(folder).glob(f"{stem}-*{suffix}")}
    return sorted((path for path, digits in found.items() if digits.isdecimal()), key=lambda path: int(found[path]))


def next_numbered(folder: PathLike, stem: str, suffix: str) -> Path:
    last = max((int(path.stem.removeprefix(f"{stem}-")) for path in numbered(folder, stem, suffix)), default=0)
    return Path(folder, f"{stem}-{last + 1:04}{suffix}")


def flight_logs(folder: PathLike) -> list[Path]:
    return numbered(folder, "flight", ".tlog")


def old_journals(folder: PathLike) -> list[Path]:
    return numbered(folder, "journal", ".log")


def prune(folder: PathLike, most_bytes: float) -> None:
    """Keep the newest files that fit: old journals within a tenth of the bytes, and logs within the rest."""
    journal_bytes = most_bytes / _FILES_IN_THE_BUDGET
    # The log that is being written may grow to twice its usual size.
    for paths, room, most in (
        (old_journals(folder), journal_bytes, _MOST_OLD_JOURNALS),
        (flight_logs(folder), most_bytes - 3 * journal_bytes, _MOST_FILES),
    ):
        for count, path in enumerate(reversed(paths), 1):
            with contextlib.suppress(OSError):
                if (room := room - path.stat().st_size) < 0 or count > most:
                    path.unlink()


class RotatingLog:
    """The telemetry log. Each run has files of its own, since the last run's may end in mid-packet.

    With `most_bytes` of 0 there is one file for each run, and none is ever deleted.
    """

    def __init__(self, folder: Path, most_bytes: float) -> None:
        self._folder, self._most_bytes = folder, most_bytes
        self._size = self._unchecked = 0
        self._has_room = True
        self._file = self._open()

    def write(self, packet: bytes, armed: bool) -> None:
        """A flight is not cut in two, unless it alone is larger than a file should be."""
        if self._most_bytes and self._size + len(packet) > self._most_bytes / _FILES_IN_THE_BUDGET * (1 + armed):
            self._file.close()
            self._file, self._size = self._open(), 0
        self._unchecked += len(packet)
        if self._unchecked > _LOOK_EVERY_BYTES:
            self._unchecked, had_room = 0, self._has_room
            self._has_room = shutil.disk_usage(self._folder).free > _LEAST_FREE_BYTES
            if had_room and not self._has_room:
                _log.warning("the disk is nearly full, so the telemetry log pauses")
        if self._has_room:
            self._size += self._file.write(packet)

    def close(self) -> None:
        self._file.close()

    def _open(self) -> BinaryIO:
        # Before the pruning, so that the numbers keep rising even if that leaves no file.
        file = next_numbered(self._folder, "flight", ".tlog").open("xb")
        if self._most_bytes:
            prune(self._folder, self._most_bytes)
        return file
