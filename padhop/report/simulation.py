"""The page of a simulation: how the sensors fared, and what it cost. It needs no script."""

from padhop.operations.level_words import NO_DRAINS, deaths_in_words
from padhop.report import sections
from padhop.report.level_chart import level_chart
from padhop.report.level_history import simulated_history
from padhop.report.level_sections import death_banner, level_tiles, sensor_table
from padhop.report.markup import Tile, tile_row
from padhop.report.write import write_overview
from padhop.units import counted, duration, energy, moment
from planner.files import PathLike
from planner.model.hours import Hours
from planner.simulation.outcome import Simulation


def write_simulation_report(
    simulation: Simulation, path: PathLike, *, hours: Hours | None = None, promised_headroom: float | None = None
) -> None:
    """Write one HTML page of the levels against time. It needs no network, and is small however long the run.

    Args:
        simulation: From `simulate`.
        path: The file.
        hours: Those that it flew within. The page names them, and gives times in their zone.
        promised_headroom: A schedule's `headroom`, to show beside the simulation's.
    """
    history, zone = simulated_history(simulation), None if hours is None else hours.zone
    span_s, visits = simulation.end_s - simulation.start_s, sum(each.visits for each in simulation.sensors.values())
    subtitle = [
        f"{simulation.vehicle.name} at {simulation.vehicle.speed_mps:g} m/s",
        f"{duration(span_s)} from {moment(simulation.start_s, zone, with_year=True)}",
        *([] if hours is None else [f"flying {hours.text}"]),
    ]
    tiles = [
        ("Landings", f"{simulation.landings:,}", counted(visits, "visit")),
        ("Flying", duration(simulation.flying_s), "in all"),
        ("Energy", energy(simulation.energy_j), "from the pack"),
        _limit_tile("Hovers alone", simulation.hovers_j, simulation.energy_j),
        _limit_tile("Floor", simulation.floor_j, simulation.energy_j),
    ]
    has_drains = any(site.drain_w for site in simulation.network.sensors)
    write_overview(
        path,
        title="Simulation",
        subtitle=" · ".join(subtitle),
        sensors=death_banner("Sensors run dry", deaths_in_words(simulation.sensors, zone))
        + tile_row("sensor-figures", level_tiles(history, "Headroom", promised_headroom)),
        warnings=sections.warning_list([] if has_drains else [NO_DRAINS]),
        headline=tile_row("planned-figures", tiles),
        charts=level_chart("levels", "Sensor levels", history, promised_headroom, zone),
        table=sensor_table("tightest", "Sensors, the worst off first", history, zone),
    )


def _limit_tile(label: str, least_j: float, drawn_j: float) -> Tile:
    return label, energy(least_j), f"the pack gave {drawn_j / least_j:,.2f} times that" if least_j else ""
