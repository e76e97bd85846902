"""What `status` and the live page need besides the journal. A thread writes it, so a slow disk delays nothing."""

import contextlib
import json
import threading
from dataclasses import asdict, dataclass
from pathlib import Path

from planner.errors import PadhopError
from planner.formats.cycle_json import cycle_to_json
from planner.model.cycle import Cycle

LIVE_NAME = "live.json"
PLAN_NAME = "current-plan.json"
_WRITE_EVERY_S = 0.25


@dataclass(frozen=True)
class Live:
    """Values are rounded, so that the file does not change while the vehicle stands still."""

    phase: str = "join"
    autopilot: str | None = None
    position_m: tuple[float, float] | None = None
    height_m: float | None = None
    charge: float | None = None
    waiting: str | None = None
    until_s: float | None = None


class Publisher:
    """The latest that it has been shown is written, if that has changed."""

    def __init__(self, folder: Path, live: Live, plan: Cycle) -> None:
        self.live, self.plan = live, plan
        self._folder = folder
        self._written: tuple[Live | None, Cycle | None] = (None, None)
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="padhop-status", daemon=True)

    def __enter__(self) -> "Publisher":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._thread.join(5)

    def show(self, live: Live, plan: Cycle | None = None) -> None:
        self.live, self.plan = live, plan or self.plan

    def _run(self) -> None:
        self._write()
        while not self._stopping.wait(_WRITE_EVERY_S):
            self._write()
        self._write()

    def _write(self) -> None:
        live, plan = self.live, self.plan
        with contextlib.suppress(OSError, PadhopError):
            if live != self._written[0]:
                self._replace(LIVE_NAME, asdict(live))
            if plan is not self._written[1]:
                self._replace(PLAN_NAME, cycle_to_json(plan))
            self._written = live, plan

    def _replace(self, name: str, document: object) -> None:
        """Atomic for a reader, but not synced: a power cut may lose it, and the card is spared."""
        draft = self._folder / f".{name}.tmp"
        draft.write_text(json.dumps(document))
        draft.replace(self._folder / name)
