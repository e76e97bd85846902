"""The map as SVG. One unit is a metre, and y runs south."""

from collections.abc import Iterable, Sequence

import numpy as np
from markupsafe import Markup

from padhop.report.flown import Flown
from padhop.report.lines import Lines
from padhop.report.markup import tag
from planner.arrays import Floats
from planner.costs.problem import Problem, problem_of
from planner.figures import figures_of
from planner.map_shapes import coverage_ring, sortie_path, without_repeats
from planner.model.cycle import Cycle
from planner.model.fleet import Fleet, territory_of
from planner.model.network import Kind, Network, Site
from planner.model.schedule import Schedule, cycles_of
from planner.model.zones import Zone

HUES = 8
"""How many colours report.css has for sorties."""

_LEAST_SPAN_M = 60.0


def site_states(cycle: Cycle, flown: Flown | None) -> dict[str, str]:
    """What is out of the ordinary about a site, for those of which something is."""
    states = dict.fromkeys(figures_of(cycle).dry_sensors, "runs dry before its next visit")
    states |= dict.fromkeys(cycle.unreachable, "out of reach")
    if cycle.situation is not None:
        states |= dict.fromkeys(cycle.situation.closed, "closed")
    if flown is not None and flown.progress is not None:
        states |= dict.fromkeys(flown.progress.uncharged, "not charged")
        states |= dict.fromkeys(flown.progress.closed, "did not charge the vehicle")
    if flown is not None and flown.levels is not None:
        states |= dict.fromkeys(flown.levels.dead, "ran dry")
    return states


def draw_map(cycle: Cycle, problem: Problem, planned: Sequence[Lines], flown: Flown | None) -> Markup:
    network, flights, states = cycle.network, flown.flights if flown else [], site_states(cycle, flown)
    done = cycle.situation.done if cycle.situation else frozenset()
    stations = [problem.sites[node] for node in problem.open_stations]
    copies = [tag("use", href="#reach", x=f"{site.x_m:z.1f}", y=f"{-site.y_m:z.1f}") for site in stations]
    zones = [
        _zone(zone, "boundary" if zone.inclusion else "no-fly")
        for zone in (cycle.conditions.zones.areas if cycle.conditions.zones else ())
    ]
    sorties = [
        tag("path", d=_line(sortie.path), id=f"sortie-{index + 1}", class_=f"hue-{index % HUES}")
        for index, sortie in enumerate(planned)
    ]
    tracks = [tag("path", d=_line(flight.path), id=f"flight-{index + 1}") for index, flight in enumerate(flights)]
    pads = [site for site in network.stations if site.kind is Kind.PAD]
    return tag(
        "svg",
        tag("defs", tag("path", id="reach", d=_line(coverage_ring(problem)) + "z")),
        tag("g", *copies, id="coverage"),
        tag("g", *zones, id="zones"),
        tag("g", *sorties, id="planned"),
        tag("g", *tracks, id="flown"),
        _dots((site for site in network.sites if site.id in states), "troubled"),
        _dots((site for site in network.sensors if site.id in done), "sensors done"),
        _dots((site for site in network.sensors if site.id not in done), "sensors"),
        *(_dots(pads, name) for name in ("pads rim", "pads")),
        *(_dots([network.base], name) for name in ("base rim", "base")),
        id="ground",
        viewBox=_view_box(network.sites, [*planned, *flights]),
        role="img",
        aria_label=f"Map of {len(network.sensors):,} sensors, {len(pads):,} PADs and {cycle.landings:,} sorties",
    )


def fixed_cycles(plan: Cycle | Schedule) -> tuple[Cycle, ...]:
    """Those that are flown as they were planned. A schedule that charges by need has none."""
    return () if isinstance(plan, Schedule) and plan.by_need else cycles_of(plan)


def draw_outline(cycle: Cycle | None, network: Network) -> Markup:
    """A small map of one cycle of a schedule among all the sensors of the network, or of the network alone."""
    own, sorties = (network, "") if cycle is None else (cycle.network, f" and {cycle.landings:,} sorties")
    return tag(
        "svg",
        _dots((site for site in network.sensors if site.id not in own.by_id), "others"),
        Markup() if cycle is None else _way(cycle),
        *_site_dots(own),
        viewBox=_view_box(network.sites, []),
        class_="outline",
        role="img",
        aria_label=f"Map of {len(own.sensors):,} sensors{sorties}",
    )


def draw_fleet(fleet: Fleet) -> Markup:
    """Each drone's territory and sorties, in a colour of its own."""
    groups, zones = [], fleet.plans[0].conditions.zones
    for index, plan in enumerate(fleet.plans):
        territory = territory_of(plan.conditions)
        parts = [
            *([_zone(territory, "territory", f"Drone {index + 1}")] if territory else []),
            *map(_way, fixed_cycles(plan)),
        ]
        groups.append(
            tag("g", *parts, *_site_dots(plan.network), class_=f"hue-{index % HUES}", id=f"drone-{index + 1}")
        )
    return tag(
        "svg",
        *groups,
        *(_zone(zone, "no-fly") for zone in (zones.areas if zones else ()) if not zone.inclusion),
        viewBox=_view_box(fleet.network.sites, []),
        class_="outline",
        role="img",
        aria_label=f"Map of {len(fleet.network.sensors):,} sensors in {len(fleet.plans):,} territories",
    )


def _zone(zone: Zone, style: str, title: str | None = None) -> Markup:
    outline = "".join(_line(np.array(ring)) + "z" for ring in zone.outlines)
    return tag("path", tag("title", title or zone.name), d=outline, class_=style)


def _way(cycle: Cycle) -> Markup:
    problem = problem_of(cycle)
    return tag("path", d="".join(_line(sortie_path(problem, sortie)) for sortie in cycle.sorties), class_="way")


def _site_dots(network: Network) -> list[Markup]:
    return [_dots(network.sensors, "sensors"), _dots(network.stations, "pads"), _dots([network.base], "base")]


def _line(points: Floats) -> str:
    flat = without_repeats(points[:, :2].round(1))
    return "M" + " ".join(f"{x_m:z.1f},{-y_m:z.1f}" for x_m, y_m in flat.tolist())


def _dots(sites: Iterable[Site], name: str) -> Markup:
    """The caps of very short strokes: one element for thousands of marks, which keep their size under zoom."""
    return tag("path", d="".join(f"M{site.x_m:z.1f},{-site.y_m:z.1f}h.01" for site in sites) or None, class_=name)


def _view_box(sites: Sequence[Site], flights: Sequence[Lines]) -> str:
    points = np.vstack([[(site.x_m, site.y_m) for site in sites], *(flight.path[:, :2] for flight in flights)])
    low, high = points.min(axis=0), points.max(axis=0)
    (x_m, y_m), (width_m, height_m) = (low + high) / 2, np.maximum(high - low, _LEAST_SPAN_M) * 1.12
    return f"{x_m - width_m / 2:.1f} {-y_m - height_m / 2:.1f} {width_m:.1f} {height_m:.1f}"
