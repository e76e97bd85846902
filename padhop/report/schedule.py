"""The page of a schedule: the sensors' levels against time, and how they are charged. It needs no script."""

from itertools import accumulate
from pathlib import Path

from markupsafe import Markup

from padhop.report import sections
from padhop.report.drawing import draw_outline
from padhop.report.flown_levels import FlownLevels, flown_levels
from padhop.report.foreseen_levels import foreseen_levels
from padhop.report.markup import Tile, joined, tag, tile_row
from padhop.report.write import write_overview
from padhop.state.journal import CYCLE_NAME, SCHEDULE_NAME, folder_cycle, read_journal
from padhop.units import counted, duration
from planner.checker.schedule import schedule_faults
from planner.errors import InputError, listed
from planner.files import PathLike
from planner.model.hours import DAY_S
from planner.model.schedule import Schedule
from planner.scheduling.figures import schedule_warnings


def write_schedule_report(
    schedule: Schedule, path: PathLike, flight: PathLike | None = None, *, start_s: float | None = None
) -> None:
    """Write one HTML page that needs no network. Its levels are those of a short simulation.

    Args:
        schedule: It need not fit any more; the page then says why.
        path: The file.
        flight: A state folder. The page then begins with the levels that its journal gives.
        start_s: When the simulation begins, in seconds since 1970; by default now.
    """
    flown = None if flight is None else _read_flight(schedule, Path(flight))
    foreseen, warnings = foreseen_levels(schedule, start_s), schedule_warnings(schedule)
    if flown is not None and (flown.promise is None or abs(flown.promise - schedule.headroom) > 0.005):
        warnings.insert(0, "the flight followed another plan for this network, which is in its folder")
    write_overview(
        path,
        title="Charging schedule",
        subtitle=sections.subtitle(schedule.cycles[0]),
        sensors=(flown.lead() if flown else Markup()) + foreseen.deaths,
        faults=sections.fault_banner(schedule_faults(schedule), "schedule"),
        warnings=sections.warning_list(warnings),
        headline=tile_row("planned-figures", _tiles(schedule)),
        charts=(flown.chart() + flown.table() if flown else Markup()) + foreseen.chart,
        cycles=_rounds(schedule) if schedule.by_need else _cycles(schedule),
        table=foreseen.table,
    )


def _read_flight(schedule: Schedule, folder: Path) -> FlownLevels | None:
    if not folder.is_dir():
        raise InputError(f"{folder} does not say which sensors were charged; give a state folder, or --cycle N")
    cycle = folder_cycle(folder)
    if cycle.network.by_id.keys() != schedule.network.by_id.keys():
        own = folder / (SCHEDULE_NAME if (folder / SCHEDULE_NAME).exists() else CYCLE_NAME)
        raise InputError(f"{folder} was flown over another network; report on {own}")
    return flown_levels(folder, cycle, read_journal(folder))


def _tiles(schedule: Schedule) -> list[Tile]:
    tiles = [("Promised headroom", f"{schedule.headroom:.2f}", f"{schedule.wanted_headroom:g} was asked for")]
    if schedule.by_need:
        tiles.append(("Charging", "by need", "in rounds made from the levels"))
    else:
        landings = sum(cycle.landings for cycle in schedule.cycles)
        tiles.append(("Period", duration(schedule.period_s), f"{duration(sum(schedule.waits_s))} of waits"))
        tiles.append(("Cycles", f"{len(schedule.cycles):,}", counted(landings, "landing")))
    within = "" if schedule.hours is None else f", within {schedule.hours.text}"
    stations = counted(len(schedule.network.stations), "station")
    return [
        *tiles,
        ("Flying", duration(schedule.flying_share * DAY_S), f"a day{within}"),
        ("Sensors", f"{len(schedule.network.sensors):,}", f"and {stations}"),
    ]


def _rounds(schedule: Schedule) -> Markup:
    assert schedule.rules is not None
    text = (
        "There is no fixed route or timetable. Each round goes to the sensors that are due first, "
        f"in up to about {counted(schedule.rules.round_sorties or 1, 'sortie')}."
    )
    if rationed := list(schedule.rules.rationed):
        text += f" These get less, so that the others stay alive: {listed(rationed)}."
    return tag("section", tag("h2", "Rounds by need"), draw_outline(None, schedule.network), tag("p", text))


def _cycles(schedule: Schedule) -> Markup:
    pairs, cards = list(zip(schedule.cycles, schedule.waits_s, strict=True)), []
    starts_s = accumulate((cycle.delay_s + wait_s for cycle, wait_s in pairs), initial=0.0)
    for number, ((cycle, wait_s), start_s) in enumerate(zip(pairs, starts_s, strict=False), 1):
        facts = f"sensors: {len(cycle.sensors):,} · landings: {cycle.landings:,} · {duration(cycle.delay_s)}"
        facts += f", then a wait of {duration(wait_s)}" if wait_s >= 1 else ""
        when = f"at {duration(start_s)}{'' if schedule.hours is None else ', or as the hours allow'}"
        heading = tag("h2", f"Cycle {number}", tag("small", when))
        cards.append(tag("section", heading, draw_outline(cycle, schedule.network), tag("p", facts)))
    return joined(cards)
