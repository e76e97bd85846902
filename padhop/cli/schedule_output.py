"""A schedule's headline figures, for the terminal."""

import logging
import time

from padhop.cli.output import CommandResult, aligned
from padhop.operations.hours import Hours
from padhop.operations.timetable import leaving_within
from padhop.units import duration
from planner.errors import listed
from planner.model.schedule import Schedule
from planner.scheduling.figures import limiting_sensors, schedule_warnings
from planner.scheduling.rehearsal import rehearse
from planner.scheduling.timeline import headrooms_of

_log = logging.getLogger(__name__)


def summarise_schedule(schedule: Schedule, hours: Hours | None = None) -> CommandResult:
    """Its warnings go to stderr."""
    headrooms, cycles = headrooms_of(schedule), schedule.cycles
    for warning in schedule_warnings(schedule, headrooms):
        _log.warning("%s", warning)
    limiting, dry = limiting_sensors(headrooms), [name for name, headroom in headrooms.items() if headroom < 1]
    rows = {
        "vehicle": f"{schedule.vehicle.name} at {schedule.vehicle.speed_mps:g} m/s",
        "headroom": f"{schedule.headroom:.3f}, set by {listed(limiting)}",
        "period": f"{duration(schedule.period_s)}, of which {duration(sum(schedule.waits_s))} are waits",
        "flying": f"{duration(schedule.flying_share * 86_400)} a day",
    }
    for number, (cycle, wait_s) in enumerate(zip(cycles, schedule.waits_s, strict=True), 1):
        then = f", then a wait of {duration(wait_s)}" if wait_s >= 1 else ""
        counts = f"{len(cycle.sensors):,} sensor{'s' * (len(cycle.sensors) != 1)}"
        counts += f", {cycle.landings:,} landing{'s' * (cycle.landings != 1)}"
        rows[f"cycle {number}"] = f"{counts}, {duration(cycle.delay_s)}{then}"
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
    }
    if hours is not None:
        start_s = time.time()
        least = rehearse(schedule, leaving_within(hours, cycles, start_s), start_s)
        rows["within the hours"] = f"a headroom of {least:.3f}"
        data["headroom_within_hours"] = least
        if least < 1:
            _log.warning("within %s some sensors run dry; widen the hours", hours.text)
    return CommandResult(aligned(rows), data)
