"""The state folder: a journal that survives a kill at any instant, the cycle, and a log of each run."""

from __future__ import annotations

import contextlib
import errno
import json
import logging
import math
import os
import re
import shutil
import time
import uuid
import zlib
from collections.abc import Iterator
from pathlib import Path

from padhop.state.carry_over import carry_over, change_in_words, match_sites
from padhop.state.events import Record
from padhop.state.log_files import RotatingLog, next_numbered, numbered, old_journals, prune
from padhop.state.progress import Progress, replayed, snapshot_of
from padhop.state.publishing import LIVE_NAME, PLAN_NAME
from planner.checker.cycle import find_faults
from planner.checker.schedule import schedule_faults
from planner.errors import InputError, PadhopError
from planner.files import PathLike, read_bytes, sync_folder, write_atomically
from planner.formats.cycle_json import load_cycle, read_stored_cycle, save_cycle
from planner.formats.schedule_json import load_schedule, read_stored_schedule, save_schedule
from planner.formats.typed import to_document
from planner.model.cycle import Cycle
from planner.model.schedule import Schedule, cycles_of
from planner.scheduling.courses import opening_cycle

_log = logging.getLogger(__name__)

VERSION = 2
"""That of a journal which begins with a snapshot. One that has never been rotated has version 1."""
DEFAULT_LOG_MB = 500.0
# Replaying this much takes a few hundredths of a second.
_ROTATE_AT_BYTES = 256_000
_FIRST_WORDS = b'{"event": "journal"'
JOURNAL_NAME = "journal.log"
# Not cycle.json, which may be the user's own file in the same folder.
CYCLE_NAME = "flown-cycle.json"
SCHEDULE_NAME = "flown-schedule.json"


class JournalError(PadhopError):
    """The journal cannot be written."""


class StateFolder:
    """The journal and the logs of a cycle. Use it in a `with` block.

    One supervisor holds it at a time. The lock goes with the process, however that ends.

    Args:
        folder: It is made if need be.
        cycle: The cycle or the schedule that it is for. A new one for the same field takes over what the folder knows,
            unless the vehicle may be in the air.
        log_mb: The most that telemetry logs and old journals may take; the oldest are deleted. 0 keeps them all.
    """

    def __init__(self, folder: PathLike, cycle: Cycle | Schedule, *, log_mb: float = DEFAULT_LOG_MB) -> None:
        if not (log_mb == 0 or 1 <= log_mb < math.inf):
            raise InputError(f"--log-mb is {log_mb:g}, but must be at least 1, or 0 to keep everything")
        self.path, self._log_bytes = Path(folder), log_mb * 1e6
        with contextlib.ExitStack() as stack:
            try:
                self.path.mkdir(parents=True, exist_ok=True)
                # The folder is locked because the journal gets replaced, and the journal because padhop 0.1 locks that.
                stack.callback(os.close, descriptor := os.open(self.path, os.O_RDONLY))
                _lock(descriptor, folder)
                self._file = (self.path / JOURNAL_NAME).open("ab", buffering=0)
            except OSError as error:
                raise InputError(f"cannot keep state in {folder}: {error.strerror}") from error
            stack.callback(lambda: self._file.close())
            _lock(self._file.fileno(), folder)
            self.progress = Progress()
            self.progress = self._open(cycle)
            self._held = stack.pop_all()

    def __enter__(self) -> StateFolder:
        return self

    def __exit__(self, *_: object) -> None:
        self._held.close()

    def append(self, event: Record) -> None:
        """Returns once the event is on the disk."""
        whole_bytes = os.fstat(self._file.fileno()).st_size
        # In flight the rotation waits for the landing, within reason.
        if whole_bytes > _ROTATE_AT_BYTES * (1 if self.progress.launch is None else 2):
            self._rotate()
            whole_bytes = os.fstat(self._file.fileno()).st_size
        line = _line(event)
        try:
            if self._file.write(line) != len(line):
                raise OSError(errno.ENOSPC, "the disk is full")
            os.fsync(self._file.fileno())
        except OSError as error:
            # Half a line is harmless only as the last one, and the next write may succeed.
            with contextlib.suppress(OSError):
                self._file.truncate(whole_bytes)
            raise JournalError(f"cannot write the journal in {self.path}: {error.strerror}") from error

    def new_log(self) -> RotatingLog:
        return RotatingLog(self.path, self._log_bytes)

    def free_bytes(self) -> int:
        try:
            return shutil.disk_usage(self.path).free
        except OSError:
            return 0

    def _rotate(self) -> None:
        """Begin a journal with a snapshot of this one. A kill at any instant leaves one of the two in place."""
        path, draft = self.path / JOURNAL_NAME, self.path / f".{JOURNAL_NAME}.new"
        try:
            records, size = _read(path)
            progress = replayed(records, self.path)
            first = ({"event": "journal", "version": VERSION}, snapshot_of(progress))
            head = b"".join(_line({**record, "unix_s": progress.last_s}) for record in first)
            # With very many sensors a snapshot is large itself.
            if size < 2 * len(head):
                return
            write_atomically(draft, head)
            write_atomically(next_numbered(self.path, "journal", ".log"), path.read_bytes())
            file = draft.open("ab", buffering=0)
            _lock(file.fileno(), self.path)
            draft.replace(path)
            self._file.close()
            self._file = file
            sync_folder(self.path)
            if self._log_bytes:
                prune(self.path, self._log_bytes)
        except (OSError, PadhopError) as error:
            _log.warning("the journal could not be rotated, and goes on growing: %s", error)

    def _open(self, plan: Cycle | Schedule) -> Progress:
        records, whole_bytes = _read(self.path / JOURNAL_NAME)
        self._file.truncate(whole_bytes)
        if not records:
            _save(plan, self.path / CYCLE_NAME, self.path / SCHEDULE_NAME)
            self.append({"event": "journal", "version": 1})
            sync_folder(self.path)
            return Progress()
        self._settle_the_drafts(records[-1])
        progress, is_schedule = replayed(records, self.path), (self.path / SCHEDULE_NAME).exists()
        path = self.path / (SCHEDULE_NAME if is_schedule else CYCLE_NAME)
        stored = read_stored_schedule(path) if is_schedule else read_stored_cycle(path)
        if _essence(stored) == _essence(plan):
            return progress
        self._require_a_safe_change(progress, stored, plan, path)
        return self._replace_the_plan(progress, stored, plan, path)

    def _require_a_safe_change(
        self, progress: Progress, old: Cycle | Schedule, new: Cycle | Schedule, path: Path
    ) -> None:
        if not match_sites(old.network, new.network).kept:
            raise InputError(
                f"{self.path} belongs to another field: none of its {len(old.network.sites):,} sites is in this plan; "
                f"check the origin, fly {path}, or choose a new --state"
            )
        if progress.launch is None:
            return
        # A plan that can no longer be flown cannot finish its flight either, so one for the same network may.
        faults = schedule_faults(load_schedule(path)) if isinstance(old, Schedule) else find_faults(load_cycle(path))
        if not faults or old.network != new.network or type(old) is not type(new):
            remedy = f"a new {_kind(old)} for the network of {path}" if faults else str(path)
            raise InputError(
                f"the vehicle of {self.path} may be in the air, so its plan cannot change; "
                f"first finish that flight with {remedy}"
            )

    def _replace_the_plan(
        self, progress: Progress, old: Cycle | Schedule, new: Cycle | Schedule, path: Path
    ) -> Progress:
        """The plan and the progress change together, at the instant when the snapshot is in the journal.

        Until then the new plan's files are drafts, which a restart deletes. After it, a restart puts them in place.
        """
        draft, carried = uuid.uuid4().hex, carry_over(progress, old, new)
        _save(new, _draft(self.path, draft, CYCLE_NAME), _draft(self.path, draft, SCHEDULE_NAME))
        kept = _numbered_copy(path)
        with _writing_in(self.path):
            # They show the old plan, and places on its plane.
            for name in (LIVE_NAME, PLAN_NAME):
                (self.path / name).unlink(missing_ok=True)
            sync_folder(self.path)
        change = {"new_plan": _kind(new), "draft": draft, "old_origin": to_document(old.network.origin)}
        self.append(record := {**snapshot_of(carried), **change, "unix_s": max(time.time(), carried.last_s)})
        self._settle_the_drafts(record)
        words = change_in_words(progress, old, new)
        _log.warning(
            "%s goes on with the new %s, and keeps the old plan as %s. %s", self.path, _kind(new), kept.name, words
        )
        return carried

    def _settle_the_drafts(self, last: Record) -> None:
        """Put in place those that the journal's last record names, and delete any others. It can be done twice."""
        with _writing_in(self.path):
            if last.get("new_plan") == "cycle":
                (self.path / SCHEDULE_NAME).unlink(missing_ok=True)
            for name in (SCHEDULE_NAME, CYCLE_NAME):
                for path in list(self.path.glob(_draft(self.path, "*", name).name)):
                    if path == _draft(self.path, last.get("draft"), name):
                        path.replace(self.path / name)
                    else:
                        path.unlink()
            sync_folder(self.path)


def read_journal(folder: PathLike) -> list[Record]:
    """A state folder's events, as far back as it keeps them. It may be read while a supervisor runs.

    Args:
        folder: The state folder.
    """
    older = [record for path in old_journals(folder) for record in _read(path)[0]]
    return older + _read(Path(folder, JOURNAL_NAME))[0]


def recent_records(folder: PathLike) -> list[Record]:
    """Those of the present journal, which are enough to know the progress. A line that is being written is left out."""
    return _read(Path(folder, JOURNAL_NAME), quietly=True)[0]


def folder_cycle(folder: PathLike) -> Cycle:
    if not all(os.path.exists(Path(folder, name)) for name in (JOURNAL_NAME, CYCLE_NAME)):  # noqa: PTH110
        raise InputError(f"{folder} has no {JOURNAL_NAME} that can be read; give the --state folder of `padhop fly`")
    if any(Path(folder).glob(_draft(folder, "*", CYCLE_NAME).name)):
        # A change of plan is under way, or was cut short. The journal says whether it counts.
        for record in recent_records(folder)[-1:]:
            with contextlib.suppress(InputError):
                return read_stored_cycle(_draft(folder, record.get("draft"), CYCLE_NAME))
    return read_stored_cycle(Path(folder, CYCLE_NAME))


def is_in_use(folder: PathLike) -> bool:
    """Whether a supervisor holds the folder."""
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    finally:
        os.close(descriptor)
    return False


def _kind(plan: Cycle | Schedule) -> str:
    return "schedule" if isinstance(plan, Schedule) else "cycle"


def _save(plan: Cycle | Schedule, cycle_path: Path, schedule_path: Path) -> None:
    """The cycle's file is there for a schedule too, since it is what `status` and the reports read."""
    save_cycle(opening_cycle(plan), cycle_path)
    if isinstance(plan, Schedule):
        save_schedule(plan, schedule_path)
    else:
        schedule_path.unlink(missing_ok=True)


def _draft(folder: PathLike, draft: str | None, name: str) -> Path:
    """Each change has drafts of its own, so that the record of one cannot put those of another in place."""
    return Path(folder, f".draft-{draft}-{name}")


def _numbered_copy(path: Path) -> Path:
    """A change that was cut short may have made it already."""
    content = read_bytes(path, 2**30)
    for last in numbered(path.parent, path.stem, path.suffix)[-1:]:
        if read_bytes(last, 2**30) == content:
            return last
    write_atomically(copy := next_numbered(path.parent, path.stem, path.suffix), content)
    return copy


@contextlib.contextmanager
def _writing_in(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise JournalError(f"cannot write the plan in {folder}: {error.strerror}") from error


def _lock(descriptor: int, folder: PathLike) -> None:
    import fcntl

    # `is_in_use` holds the lock for an instant.
    for _ in range(10):
        with contextlib.suppress(BlockingIOError):
            return fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        time.sleep(0.02)
    raise PadhopError(f"another supervisor is running on {folder}; stop it first")


def _line(event: Record) -> bytes:
    text = json.dumps({**event, "unix_s": round(event.get("unix_s", time.time()), 3)}, allow_nan=False).encode()
    return b"%08x %s\n" % (zlib.crc32(text), text)


def _read(path: Path, quietly: bool = False) -> tuple[list[Record], int]:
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
    if tail and not quietly:
        _log.warning("the last write to %s was cut short, and is left out", path)
    if events and (version := events[0].get("version", 0)) > VERSION:
        raise InputError(
            f"{path} has version {version}, newer than the {VERSION} that this padhop reads; upgrade padhop"
        )
    return events, whole_bytes


def _essence(plan: Cycle | Schedule) -> object:
    """The parts of a plan that the journal's events depend on. Its figures, and how it was found, do not matter."""
    cycles = [
        (cycle.situation, cycle.stops, [*map(cycle.charges_j, range(cycle.landings))]) for cycle in cycles_of(plan)
    ]
    return type(plan), plan.network, plan.vehicle, plan.conditions, cycles
