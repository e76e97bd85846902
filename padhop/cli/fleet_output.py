"""A fleet's headline figures, for the terminal."""

import logging
from dataclasses import asdict

from padhop.cli.output import CommandResult, aligned
from padhop.cli.schedule_output import deaths_first
from padhop.operations.timetable import timetable_of
from padhop.tolerance_words import critical_pads, stands
from padhop.units import duration
from planner.checker.fleet import separations_m
from planner.fleet.figures import fleet_warnings
from planner.formats.fleet_json import save_fleet
from planner.model.cycle import Cycle
from planner.model.fleet import Fleet
from planner.model.hours import Hours
from planner.model.schedule import Schedule, cycles_of
from planner.tolerance import tolerance_for

_log = logging.getLogger(__name__)


def deliver_fleet(fleet: Fleet, folder: str | None, hours: Hours | None = None, start_s: float = 0.0) -> CommandResult:
    """Write the fleet if there is a folder, and summarise it. Its warnings go to stderr."""
    files = [] if folder is None else save_fleet(fleet, folder)
    for warning in fleet_warnings(fleet):
        _log.warning("%s", warning)
    rows, gap_m = deaths_first([plan for plan in fleet.plans if isinstance(plan, Schedule)]), None
    rows["vehicle"] = f"{fleet.vehicle.name} at {fleet.vehicle.speed_mps:g} m/s"
    data: dict[str, object] = {"files": [str(path) for path in files]}
    if headrooms := [plan.headroom for plan in fleet.plans if isinstance(plan, Schedule)]:
        rows["headroom"], data["headroom"] = f"{min(headrooms):.3f}, the least of any drone", min(headrooms)
    else:
        rows["delay"] = f"{duration(fleet.delay_s)} ({fleet.delay_s:,.0f} s), of the slowest drone"
        data["delay_s"] = fleet.delay_s
    rows["sensors"] = f"{len(fleet.network.sensors):,}, each with one drone"
    if gaps_m := separations_m(fleet):
        rows["separation"] = f"at least {(gap_m := min(gaps_m.values())):,.1f} m between territories"
    drones = []
    for number, plan in enumerate(fleet.plans, 1):
        lines, figures = _drone(plan, hours, start_s)
        rows[f"drone {number}"] = "\n".join(lines)
        drones.append(figures)
    return CommandResult(aligned(rows), data | {"separation_m": gap_m, "drones": drones})


def _drone(plan: Cycle | Schedule, hours: Hours | None, start_s: float) -> tuple[list[str], dict[str, object]]:
    network, tolerance = plan.network, tolerance_for(plan)
    landings, return_m = sum(cycle.landings for cycle in cycles_of(plan)), plan.vehicle.highest_cruise_m
    data: dict[str, object] = {
        "home": network.base.id,
        "stations": [site.id for site in network.stations],
        "sensors": len(network.sensors),
        "landings": landings,
        "return_height_m": return_m,
        "tolerance": asdict(tolerance),
    }
    if isinstance(plan, Schedule):
        how = "by need" if plan.by_need else f"a period of {duration(plan.period_s)}"
        work = f"headroom {plan.headroom:.3f}, {how}"
        data |= {"headroom": plan.headroom, "period_s": plan.period_s}
        if plan.hours is not None:
            work, data["headroom_within_hours"] = f"{work}, within {plan.hours.text}", plan.headroom
    else:
        work, data["delay_s"] = duration(plan.delay_s), plan.delay_s
        if plan.lower_bound_s is not None:
            work, data["lower_bound_s"] = f"{work} (at least {duration(plan.lower_bound_s)})", plan.lower_bound_s
        if hours is not None:
            data["calendar_s"] = calendar_s = timetable_of(plan, hours, start_s).end_s - start_s
            work += f", {duration(calendar_s)} within the hours"
    return [
        f"home {network.base.id}, {work}",
        f"stations: {len(network.stations):,}, sensors: {len(network.sensors):,}, landings: {landings:,}, "
        f"returns at {return_m:g} m",
        f"stands {stands(tolerance)}",
        f"critical PADs: {critical_pads(tolerance, 3)}",
    ], data
