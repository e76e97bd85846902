"""A schedule's headline figures, for the terminal."""

import logging
from collections.abc import Sequence

from padhop.cli.output import CommandResult, aligned
from padhop.units import counted, duration
from planner.errors import listed
from planner.model.schedule import Schedule
from planner.scheduling.figures import limiting_sensors, remedies, schedule_warnings
from planner.scheduling.timeline import headrooms_of

_log = logging.getLogger(__name__)


def deaths_first(schedules: Sequence[Schedule]) -> dict[str, str]:
    """The rows that open the summary of a schedule, or of a fleet's, if sensors will run dry."""
    short = [each for each in schedules if each.headroom < 1]
    dry = [name for each in short for name, headroom in headrooms_of(each).items() if headroom < 1]
    if not dry:
        return {}
    advice = dict.fromkeys(text for each in short for text in remedies(each, len(schedules)))
    count = sum(len(each.network.sensors) for each in schedules)
    return {
        "sensors will die": f"{len(dry):,} of {count:,} run dry: {listed(dry)}",
        "what would help": "\n".join(advice),
    }


def summarise_schedule(schedule: Schedule) -> CommandResult:
    """Its warnings go to stderr."""
    headrooms, cycles = headrooms_of(schedule), schedule.cycles
    for warning in schedule_warnings(schedule, headrooms):
        _log.warning("%s", warning)
    limiting, dry = limiting_sensors(headrooms), [name for name, headroom in headrooms.items() if headroom < 1]
    rows = deaths_first([schedule]) | {
        "vehicle": f"{schedule.vehicle.name} at {schedule.vehicle.speed_mps:g} m/s",
        "headroom": f"{schedule.headroom:.3f}, set by {listed(limiting)}",
    }
    if schedule.rehearsal is not None:
        rows["simulated"] = f"{duration(schedule.rehearsal.days * 86_400)} of good weather"
    if schedule.hours is not None:
        rows["hours"] = schedule.hours.text
    rows["flying"] = f"{duration(schedule.flying_share * 86_400)} a day"
    rows |= _by_need_rows(schedule) if schedule.by_need else _cycle_rows(schedule)
    data: dict[str, object] = {
        "headroom": schedule.headroom,
        "wanted_headroom": schedule.wanted_headroom,
        "period_s": schedule.period_s,
        "flying_share": schedule.flying_share,
        "limiting_sensors": limiting,
        "dry_sensors": dry,
        "cycles": [
            {"sensors": len(cycle.sensors), "landings": cycle.landings, "delay_s": cycle.delay_s, "wait_s": wait_s}
            for cycle, wait_s in zip(cycles, schedule.waits_s, strict=True)
        ],
        "solver": dict(schedule.solver),
        "by_need": schedule.by_need,
        "remedies": remedies(schedule) if dry else [],
    }
    if schedule.hours is not None:
        data |= {"hours": schedule.hours.text, "headroom_within_hours": schedule.headroom}
    return CommandResult(aligned(rows), data)


def _by_need_rows(schedule: Schedule) -> dict[str, str]:
    assert schedule.rules is not None
    rows = {"charging": f"by need, in rounds of up to about {schedule.rules.round_sorties} sorties"}
    if rationed := list(schedule.rules.rationed):
        rows["rationed"] = f"{listed(rationed)}, so that the others stay alive"
    return rows


def _cycle_rows(schedule: Schedule) -> dict[str, str]:
    rows = {"period": f"{duration(schedule.period_s)}, of which {duration(sum(schedule.waits_s))} are waits"}
    for number, (cycle, wait_s) in enumerate(zip(schedule.cycles, schedule.waits_s, strict=True), 1):
        then = f", then a wait of {duration(wait_s)}" if wait_s >= 1 else ""
        counts = f"{counted(len(cycle.sensors), 'sensor')}, {counted(cycle.landings, 'landing')}"
        rows[f"cycle {number}"] = f"{counts}, {duration(cycle.delay_s)}{then}"
    return rows
