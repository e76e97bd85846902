"""Fly a plan for days or years in simulation, and say how the sensors fare. It exits with 1 if one runs dry.

The sensors begin full. A cycle is flown over and over; a schedule or a fleet is flown as `padhop fly` would fly it.
"""

import argparse
import logging
import math
from dataclasses import asdict
from datetime import tzinfo
from pathlib import Path

from padhop.cli.hours_options import add_hours, add_start, given_start_s, read_hours
from padhop.cli.options import add_plan, read_fleet, read_plan
from padhop.cli.output import CommandResult, aligned, progress_bar, progress_line
from padhop.operations.level_words import NO_DRAINS, deaths_in_words, energy_against, percent
from padhop.simulation import simulate
from padhop.units import counted, duration, energy, moment
from planner.errors import InputError, listed
from planner.model.fleet import Fleet
from planner.model.hours import DAY_S
from planner.model.schedule import Schedule
from planner.scheduling.dispatchers import hours_of
from planner.simulation.outcome import Simulation

_log = logging.getLogger(__name__)

EXAMPLE = "padhop simulate schedule.json --days 365 --hours daylight -o year.html"

_LOWEST_SHOWN = 5


def configure(parser: argparse.ArgumentParser) -> None:
    add_plan(parser, or_fleet=True)
    parser.add_argument("--days", type=float, required=True, metavar="N", help="for how long")
    add_start(parser, "when it begins", "now, or the start of a weather file that does not cover now")
    add_hours(parser)
    parser.add_argument(
        "--weather", metavar="FILE", help="those days in Open-Meteo's hourly JSON (default: always good weather)"
    )
    parser.add_argument("-o", "--output", metavar="page.html", help="also write a page of the levels against time")


def run(args: argparse.Namespace) -> CommandResult:
    plan = read_fleet(args) if Path(args.cycle).is_dir() else read_plan(args)
    if args.output is not None and Path(args.output).is_dir():
        raise InputError(f"{args.output} is a folder; give -o a file's name, such as {Path(args.output, 'page.html')}")
    plans = plan.plans if isinstance(plan, Fleet) else (plan,)
    given_hours = read_hours(args, plan.network)
    hours = hours_of(plans[0], given_hours)
    zone = None if hours is None else hours.zone
    promise = min((each.headroom for each in plans if isinstance(each, Schedule)), default=None)
    if not any(site.drain_w for site in plan.network.sensors):
        _log.warning("%s", NO_DRAINS)
    with progress_line() as show:
        simulation = simulate(
            plan,
            args.days,
            start_s=given_start_s(args, hours),
            hours=given_hours,
            weather=args.weather,
            on_progress=lambda share: show(f"simulating {progress_bar(share)}"),
        )
        if args.output is not None:
            from padhop.report.simulation import write_simulation_report

            show("drawing the page")
            write_simulation_report(simulation, args.output, hours=hours, promised_headroom=promise)
    rows = _sensor_rows(simulation, promise, zone) | _vehicle_rows(simulation)
    rows["simulated"] = f"{counted(args.days, 'day')} from {moment(simulation.start_s, zone, with_year=True)}"
    rows["simulated"] += f", in {'good weather' if args.weather is None else f'the weather of {args.weather}'}"
    if hours is not None:
        rows["hours"] = hours.text
    data = _data(simulation) | {"promised_headroom": promise}
    if args.output is not None:
        rows["page"] = data["report"] = args.output
    data["visits"] = (visit._asdict() for visit in simulation.visits)
    dead = [name for name, each in simulation.sensors.items() if each.died_s is not None]
    return CommandResult(aligned(rows), data, f"these sensors run dry: {listed(dead)}" if dead else None)


def _sensor_rows(simulation: Simulation, promise: float | None, zone: tzinfo | None) -> dict[str, str]:
    sensors = simulation.sensors
    lowest = [f"{name} {percent(each.lowest_level)}" for name, each in sensors.items()]
    rows = {
        "run dry": deaths_in_words(sensors, zone) or f"none of {counted(len(sensors), 'sensor')}",
        "lowest levels": ", ".join(lowest[:_LOWEST_SHOWN]),
    }
    if math.isfinite(simulation.headroom):
        rows["headroom"] = f"{simulation.headroom:.3f}" + ("" if promise is None else f"; {promise:.3f} was promised")
    return rows


def _vehicle_rows(simulation: Simulation) -> dict[str, str]:
    days = (simulation.end_s - simulation.start_s) / DAY_S
    daily = f", or {duration(simulation.flying_s / days)} a day" if days > 1 else ""
    return {
        "landings": f"{simulation.landings:,}",
        "flying": duration(simulation.flying_s) + daily,
        "energy": f"{energy(simulation.energy_j)} from the pack",
        "hovers alone": energy_against(
            simulation.energy_j, simulation.hovers_j, "for the charge that the sensors kept"
        ),
        "floor": energy_against(simulation.energy_j, simulation.floor_j, "for the least charge that keeps them alive"),
    }


def _data(simulation: Simulation) -> dict[str, object]:
    figures = ("dead_hours", "lowest_level", "landings", "flying_s", "energy_j", "hovers_j", "floor_j")
    return {
        **{name: getattr(simulation, name) for name in (*figures, "start_s", "end_s")},
        "headroom": _finite(simulation.headroom),
        "sensors": [
            {"sensor": name, **asdict(each), "headroom": _finite(each.headroom)}
            for name, each in simulation.sensors.items()
        ],
    }


def _finite(value: float) -> float | None:
    """JSON has no infinity."""
    return value if math.isfinite(value) else None
