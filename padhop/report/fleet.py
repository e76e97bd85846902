"""The page of a fleet: the territories on one map, and each drone's figures. It needs no script."""

from markupsafe import Markup

from padhop.report import sections
from padhop.report.drawing import HUES, draw_fleet, draw_outline
from padhop.report.markup import joined, row, table, tag
from padhop.report.write import write_overview
from padhop.tolerance_words import critical_pads, stands
from padhop.units import duration
from planner.checker.fleet import fleet_faults, separations_m
from planner.files import PathLike
from planner.fleet.figures import fleet_warnings
from planner.model.cycle import Cycle
from planner.model.fleet import Fleet
from planner.model.schedule import Schedule, cycles_of
from planner.tolerance import tolerance_for


def write_fleet_report(fleet: Fleet, path: PathLike) -> None:
    """Write one HTML page that needs no network.

    Args:
        fleet: It need not pass its check; the page then says why.
        path: The file.
    """
    headrooms = [plan.headroom for plan in fleet.plans if isinstance(plan, Schedule)]
    tiles = [
        ("Headroom", f"{min(headrooms):.2f}", "the least of any drone")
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
    headings = ("#", "Home", "Stations", "Sensors", "Landings", "Period" if headrooms else "Delay", "Returns at")
    write_overview(
        path,
        title="Charging fleet",
        subtitle=sections.subtitle(fleet.cycles[0]),
        faults=sections.fault_banner(fleet_faults(fleet), "fleet"),
        warnings=sections.warning_list(fleet_warnings(fleet)),
        headline=sections.tile_row("planned-figures", tiles),
        charts=tag("section", tag("h2", "Territories"), draw_fleet(fleet), tag("ul", *keys, class_="keys"), id="fleet"),
        cycles=joined(_card(number, plan) for number, plan in numbered),
        table=table("drones", "Drones", headings, [_row(number, plan) for number, plan in numbered]),
    )


def _card(number: int, plan: Cycle | Schedule) -> Markup:
    tolerance = tolerance_for(plan)
    return tag(
        "section",
        tag("h2", f"Drone {number}", tag("small", f"from {plan.network.base.id}")),
        draw_outline(max(cycles_of(plan), key=lambda cycle: cycle.delay_s), plan.network),
        tag("p", f"Stands {stands(tolerance)}. Critical PADs: {critical_pads(tolerance)}."),
    )


def _row(number: int, plan: Cycle | Schedule) -> Markup:
    network, landings = plan.network, sum(cycle.landings for cycle in cycles_of(plan))
    counts = (f"{count:,}" for count in (len(network.stations), len(network.sensors), landings))
    time_s = plan.period_s if isinstance(plan, Schedule) else plan.delay_s
    return row((str(number), network.base.id, *counts, duration(time_s), f"{plan.vehicle.highest_cruise_m:g} m"))
