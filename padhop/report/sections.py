"""The page's words and tables. They need no script to be read."""

from collections.abc import Sequence

from markupsafe import Markup

from padhop.operations.timetable import Timetable
from padhop.report.drawing import HUES
from padhop.report.flown import DrawnFlight, Flown
from padhop.report.lines import Lines
from padhop.report.markup import Tile, joined, row, table, tag, tile_row
from padhop.tolerance_words import critical_pads
from padhop.units import distance, duration, energy, moment, power
from planner.errors import listed
from planner.figures import figures_of
from planner.map_shapes import knows_elevations
from planner.model.cycle import Cycle
from planner.model.hours import Hours
from planner.tolerance import Tolerance


def subtitle(cycle: Cycle) -> str:
    vehicle, wind, origin = cycle.vehicle, cycle.conditions.wind, cycle.network.origin
    parts = [f"{vehicle.name} at {vehicle.speed_mps:g} m/s"]
    if wind is None:
        parts.append("calm air")
    else:
        spread = f" ± {wind.uncertainty_mps:g}" if wind.uncertainty_mps else ""
        parts.append(f"wind {wind.speed_mps:g}{spread} m/s from {wind.from_deg:g}°")
    if cycle.conditions.drain_factor != 1:
        parts.append(f"consumption {cycle.conditions.drain_factor:.0%}")
    if "scheme" in cycle.solver:
        parts.append(f"scheme {cycle.solver['scheme']}")
    if origin is None:
        parts.append("in metres, with no place on the globe")
    else:
        base = origin.at(cycle.network.base.x_m, cycle.network.base.y_m)
        parts.append(f"base at {base.lat_deg:.5f}, {base.lon_deg:.5f}")
    return " · ".join(parts)


def ground_note(cycle: Cycle) -> str:
    if cycle.conditions.terrain is not None:
        return "above sea level"
    return "ground known only at the sites" if knows_elevations(cycle) else "ground taken as level"


def fault_banner(faults: Sequence[str], what: str = "cycle") -> Markup:
    if not faults:
        return Markup()
    return tag("p", tag("b", f"This {what} cannot be flown: "), listed(faults, 5, "; "), id="faults", role="alert")


def warning_list(warnings: Sequence[str]) -> Markup:
    return tag("ul", *(tag("li", text) for text in warnings), id="warnings") if warnings else Markup()


def headline(
    cycle: Cycle, flown: Flown | None, hours: Hours | None, timetable: Timetable | None, tolerance: Tolerance | None
) -> Markup:
    figures, vehicle = figures_of(cycle), cycle.vehicle
    pads = len(cycle.network.stations) - 1
    delay_note = f"{duration(sum(sortie.time_s for sortie in cycle.sorties))} in the air"
    tiles = [
        ("Delay", duration(figures.delay_s), delay_note),
        ("Landings", f"{figures.landings:,}", f"the base and {pads:,} PAD{'s' * (pads != 1)}"),
        ("Sensors", f"{figures.sensors:,}", f"of {len(cycle.network.sensors):,} in the field"),
        ("Distance", distance(figures.distance_m), f"at a height of {vehicle.cruise_height_m:g} m"),
        ("Tightest margin", energy(figures.tightest_margin_j), f"above the {vehicle.reserve:.0%} reserve"),
        ("Most a sensor may draw", power(figures.rho_max_w), f"efficiency {figures.efficiency:.3%}"),
    ]
    if tolerance is not None:
        loss = f"from any side, or {tolerance.battery_loss:.1%} less battery"
        tiles.append(("Wind that it stands", f"{tolerance.wind_mps:.1f} m/s", loss))
    if cycle.lower_bound_s is not None and cycle.delay_s:
        gap = max(0.0, 1 - cycle.lower_bound_s / cycle.delay_s)
        tiles.append(("Lower bound", duration(cycle.lower_bound_s), f"a gap of {gap:.1%}"))
    if hours is not None and timetable is not None:
        span = f"{moment(timetable.start_s, hours.zone)} to {moment(timetable.end_s, hours.zone)}, flying {hours.text}"
        tiles.append(("Within the hours", duration(timetable.end_s - timetable.start_s), span))
    groups = [tile_row("planned-figures", tiles)]
    if tolerance is not None and tolerance.critical_pads:
        groups.append(tag("p", tag("b", "Critical PADs: "), critical_pads(tolerance), id="critical"))
    if flown is not None and flown.flights:
        groups.append(tile_row("flown-figures", _flown_tiles(cycle, flown)))
    return joined(groups)


def _flown_tiles(cycle: Cycle, flown: Flown) -> list[Tile]:
    flights, last = flown.flights, flown.flights[-1]
    airborne_s = sum(flight.time_s for flight in flights)
    tiles = [
        ("Flown in", duration(last.start_s + last.time_s), "without the last recharge" if last.landed else "so far"),
        ("Flights", f"{len(flights):,}", f"{sum(flight.as_planned for flight in flights):,} as planned"),
    ]
    if (progress := flown.progress) is not None:
        note = f"cycles finished: {progress.cycles:,}"
        tiles.append(("Sensors charged", f"{progress.sensors_charged:,}", note))
    flown_m = sum(flight.distance_m for flight in flights)
    tiles.append(("Distance flown", distance(flown_m), f"{duration(airborne_s)} in the air"))
    if charges_j := [flight.least_charge_j for flight in flights if flight.least_charge_j is not None]:
        tiles.append(("Lowest battery", _share(cycle, min(charges_j)), energy(min(charges_j))))
    if progress is not None and (pack := progress.pack) is not None:
        capacity = "not measured" if pack.health is None else f"{pack.health:.0%}"
        tiles.append(
            ("Pack capacity", capacity, f"{pack.cycles:,.1f} cycles{'; replace it' if pack.is_worn_out else ''}")
        )
    if progress is not None:
        tiles.append(("Replans", f"{progress.replans:,}", f"consumption {progress.consumption:.0%} of the plan"))
    return tiles


def choices(cycle: Cycle, flown: Flown | None) -> Markup:
    """The options of the picker."""
    sorties = [
        tag("option", f"Sortie {number}: {_route(sortie.start or 'the air', sortie.end)}", value=f"sortie-{number}")
        for number, sortie in enumerate(cycle.sorties, 1)
    ]
    flights = [
        tag("option", f"Flight {number}: {_flown_route(flight)}", value=f"flight-{number}")
        for number, flight in enumerate(flown.flights if flown else [], 1)
    ]
    groups = (tag("optgroup", *each, label=label) for label, each in (("Planned", sorties), ("Flown", flights)) if each)
    return joined([tag("option", "Whole cycle", value=""), *groups])


def tables(cycle: Cycle, planned: Sequence[Lines], flown: Flown | None) -> Markup:
    rows = [
        _pickable(
            "sortie",
            index,
            _route(sortie.start or "the air", sortie.end),
            f"{len(sortie.sensors):,}",
            _share(cycle, cycle.takeoff_energy_j(index) - sortie.energy_j),
            energy(cycle.margin_j(index)),
            distance(sortie.distance_m),
            *map(_clock, (planned[index].start_s, sortie.time_s, sortie.recharge_s)),
        )
        for index, sortie in enumerate(cycle.sorties)
    ]
    headings = ("#", "Route", "Sensors", "Lands with", "Margin", "Distance", "Leaves at", "In the air", "Recharge")
    found = [table("sorties", "Sorties", headings, rows)]
    if flown is not None and flown.flights:
        found.append(_flights(cycle, flown.flights))
    if flown is not None and flown.replans:
        found.append(_replans(flown))
    return joined(found)


def _flights(cycle: Cycle, flights: Sequence[DrawnFlight]) -> Markup:
    rows = [
        _pickable(
            "flight",
            index,
            _flown_route(flight),
            "none" if flight.sortie is None else f"{flight.sortie + 1}{'' if flight.as_planned else ', changed'}",
            "unknown" if flight.least_charge_j is None else _share(cycle, flight.least_charge_j),
            distance(flight.distance_m),
            *map(_clock, (flight.start_s, flight.time_s)),
        )
        for index, flight in enumerate(flights)
    ]
    return table("flights", "Flights", ("#", "Route", "Sortie", "Lowest", "Distance", "Left at", "In the air"), rows)


def _replans(flown: Flown) -> Markup:
    rows = []
    for number, replan in enumerate(flown.replans, 1):
        if replan.flight is None or replan.time_s is None:
            rows.append(row((str(number), replan.text, "not in the logs", "")))
            continue
        when = _clock(flown.flights[replan.flight].start_s + replan.time_s)
        cells = (str(number), replan.text, when, tag("button", str(replan.flight + 1), type="button"))
        rows.append(row(cells, data_pick=f"flight-{replan.flight + 1}"))
    return table("replans", "Replans", ("#", "Reason", "At", "Flight"), rows)


def _pickable(kind: str, index: int, *cells: str) -> Markup:
    hue = f"hue-{index % HUES}" if kind == "sortie" else None
    button = tag("button", str(index + 1), type="button", class_=hue, aria_label=f"Show {kind} {index + 1}")
    return row((button, *cells), data_pick=f"{kind}-{index + 1}")


def _route(start: str, end: str) -> str:
    return f"{start} → {end}"


def _flown_route(flight: DrawnFlight) -> str:
    return _route(flight.start or "no station", flight.end or ("no station" if flight.landed else "still in the air"))


def _clock(time_s: float) -> str:
    """Hours, minutes and seconds, which line up in a column."""
    minutes, seconds = divmod(round(time_s), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def _share(cycle: Cycle, charge_j: float) -> str:
    return f"{charge_j / cycle.vehicle.battery_j:z.1%}"
