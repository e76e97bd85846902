"""The sensors' part of a page with `--flight`: who ran dry, the headroom as flown, and how they are now."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from pathlib import Path

from markupsafe import Markup

from padhop.operations.level_words import deaths_in_words
from padhop.operations.sensor_news import sensor_news
from padhop.operations.status import Status, status_of
from padhop.report.journal_levels import JournalLevels
from padhop.report.level_chart import level_chart
from padhop.report.level_history import LevelHistory
from padhop.report.level_sections import death_banner, level_tiles, sensor_table
from padhop.report.markup import joined, tag, tile_row
from padhop.state.events import Record
from padhop.state.journal import SCHEDULE_NAME
from planner.errors import listed
from planner.formats.schedule_json import read_stored_schedule
from planner.model.cycle import Cycle


@dataclass(frozen=True, kw_only=True)
class FlownLevels:
    """`promise` is the headroom of the schedule that was flown, and None for a single cycle."""

    history: LevelHistory
    status: Status
    promise: float | None
    zone: tzinfo | None
    removed_after_dying: Sequence[str]

    @property
    def dead(self) -> list[str]:
        return [name for name, each in self.history.sensors.items() if each.died_s is not None]

    def lead(self) -> Markup:
        """What the page begins with."""
        # Their part of the journal has been deleted, or a later report has shown a higher level.
        alerted = sorted(set(self.status.ever_dry) - set(self.dead))
        alerted += [f"{name} (since removed)" for name in self.removed_after_dying]
        deaths = [deaths_in_words(self.history.sensors, self.zone), alerted and f"by the alerts, {listed(alerted)}"]
        # The banner has those that ran dry before.
        news = (
            tag("li", tag("b", line.label), tag("span", line.text), class_="wrong" if line.is_alarming else None)
            for line in sensor_news(replace(self.status, ever_dry=()))
        )
        return joined(
            [
                death_banner("Sensors ran dry", "; ".join(text for text in deaths if text)),
                tile_row("sensor-figures", level_tiles(self.history, "Headroom as flown", self.promise)),
                tag("ul", *news, id="news"),
            ]
        )

    def chart(self) -> Markup:
        return level_chart("flown-levels", "Sensor levels as flown", self.history, self.promise, self.zone)

    def table(self) -> Markup:
        return sensor_table("flown-sensors", "Sensors as flown, the worst off first", self.history, self.zone)


def flown_levels(folder: Path, cycle: Cycle, records: Sequence[Record]) -> FlownLevels | None:
    """`cycle` and `records` are the folder's own. It is None for a field without drains or levels."""
    journal = JournalLevels(records, folder)
    if (history := journal.history(cycle)) is None:
        return None
    schedule = read_stored_schedule(folder / SCHEDULE_NAME) if (folder / SCHEDULE_NAME).exists() else None
    return FlownLevels(
        history=history,
        status=status_of(folder, cycle),
        promise=None if schedule is None else schedule.headroom,
        zone=schedule.hours.zone if schedule and schedule.hours else None,
        removed_after_dying=journal.removed_after_dying,
    )
