"""The page of a fleet: the levels, the territories on one map, and each drone's figures. It needs no script."""

from markupsafe import Markup

from padhop.report import sections
from padhop.report.drawing import HUES, draw_fleet, draw_outline, fixed_cycles
from padhop.report.foreseen_levels import foreseen_levels
from padhop.report.markup import joined, row, table, tag, tile_row
from padhop.report.write import write_overview
from padhop.tolerance_words import critical_pads, stands
from padhop.units import duration
from planner.checker.fleet import fleet_faults, separations_m
from planner.files import PathLike
from planner.fleet.figures import fleet_warnings
from planner.model.cycle import Cycle
from planner.model.fleet import Fleet
from planner.model.schedule import Schedule
from planner.tolerance import tolerance_for


def write_fleet_report(fleet: Fleet, path: PathLike, *, start_s: float | None = None) -> None:
    """Write one HTML page that needs no network. For schedules, it has the levels of a short simulation.

    Args:
        fleet: It need not pass its check; the page then says why.
        path: The file.
        start_s: When the simulation begins, in seconds since 1970; by default now.
    """
    headrooms = [plan.headroom for plan in fleet.plans if isinstance(plan, Schedule)]
    tiles = [
        ("Promised headroom", f"{min(headrooms):.2f}", "the least of any drone")
        if headrooms
        else ("Delay", duration(fleet.delay_s), "of the slowest drone"),
        ("Drones", f"{len(fleet.plans):,}", f"on {len(fleet.network.stations):,} stations"),
        (
            "Sensors",
            f"{sum(len(plan.network.sensors) for plan in fleet.plans):,}",
            f"of {len(fleet.network.sensors):,}",
        ),
    ]
    if gaps_m := separations_m(fleet):
        tiles.append(("Separation", f"{max(0, min(gaps_m.values())):,.0f} m", "between the nearest territories"))
    numbered = list(enumerate(fleet.plans, 1))
    keys = (tag("li", tag("i", class_=f"key planned hue-{(n - 1) % HUES}"), f"drone {n}") for n, _ in numbered)
    work = ("Period", "Headroom", "Hours") if headrooms else ("Delay",)
    headings = ("#", "Home", "Stations", "Sensors", "Landings", *work, "Returns at")
    foreseen = foreseen_levels(fleet, start_s)
    territories = tag(
        "section", tag("h2", "Territories"), draw_fleet(fleet), tag("ul", *keys, class_="keys"), id="fleet"
    )
    write_overview(
        path,
        title="Charging fleet",
        subtitle=sections.subtitle(fleet.cycles[0]),
        sensors=foreseen.deaths,
        faults=sections.fault_banner(fleet_faults(fleet), "fleet"),
        warnings=sections.warning_list(fleet_warnings(fleet)),
        headline=tile_row("planned-figures", tiles),
        charts=foreseen.chart + territories,
        cycles=joined(_card(number, plan) for number, plan in numbered),
        table=table("drones", "Drones", headings, [_row(number, plan) for number, plan in numbered]) + foreseen.table,
    )


def _card(number: int, plan: Cycle | Schedule) -> Markup:
    tolerance = tolerance_for(plan)
    return tag(
        "section",
        tag("h2", f"Drone {number}", tag("small", f"from {plan.network.base.id}")),
        draw_outline(max(fixed_cycles(plan), key=lambda cycle: cycle.delay_s, default=None), plan.network),
        tag("p", f"Stands {stands(tolerance)}. Critical PADs: {critical_pads(tolerance)}."),
    )


def _row(number: int, plan: Cycle | Schedule) -> Markup:
    network, cycles = plan.network, fixed_cycles(plan)
    cells = [str(number), network.base.id, f"{len(network.stations):,}", f"{len(network.sensors):,}"]
    cells.append(f"{sum(cycle.landings for cycle in cycles):,}" if cycles else "by need")
    if isinstance(plan, Schedule):
        cells += ["none" if plan.by_need else duration(plan.period_s), f"{plan.headroom:.2f}"]
        cells.append("any" if plan.hours is None else plan.hours.text)
    else:
        cells.append(duration(plan.delay_s))
    return row([*cells, f"{plan.vehicle.highest_cruise_m:g} m"])
