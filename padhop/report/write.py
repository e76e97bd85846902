"""Putting the page together."""

import base64
import hashlib
import logging
import time
from collections import defaultdict
from importlib.resources import files
from string import Template

from markupsafe import Markup, escape

from mavlink_export.autopilots import autopilot_named
from mavlink_export.missions.autopilot_warnings import autopilot_warnings
from padhop.operations.timetable import timetable_of
from padhop.report import sections
from padhop.report.drawing import draw_map
from padhop.report.flown import read_flown
from padhop.report.markup import script_json
from padhop.report.page_data import page_data
from padhop.report.planned import planned_sorties
from planner.checker.cycle import find_faults, require_well_formed
from planner.costs.problem import problem_of
from planner.figures import warnings_of
from planner.files import PathLike, write_atomically
from planner.model.cycle import Cycle
from planner.model.hours import Hours
from planner.tolerance import tolerance_for

_log = logging.getLogger(__name__)

_SCRIPTS = ("shared.js", "gestures.js", "map.js", "charts.js", "report.js")


def write_report(
    cycle: Cycle,
    path: PathLike,
    flight: PathLike | None = None,
    *,
    autopilot: str = "ardupilot",
    hours: Hours | None = None,
    start_s: float | None = None,
) -> None:
    """Write one HTML page that needs no network.

    Args:
        cycle: It need not fit any more; the page then says why.
        path: The file.
        flight: A state folder, or a .tlog, .bin or .ulg, to draw over the plan.
        autopilot: Mission items are listed for "ardupilot" or "px4".
        hours: With flying hours, the page shows the calendar time that the cycle takes within them.
        start_s: When that begins, in seconds since 1970; by default now.
    """
    write_atomically(path, report_page(cycle, flight, autopilot=autopilot, hours=hours, start_s=start_s))


def report_page(
    cycle: Cycle,
    flight: PathLike | None = None,
    *,
    autopilot: str,
    hours: Hours | None = None,
    start_s: float | None = None,
    live_version: str | None = None,
) -> str:
    """With `live_version`, which names the plan, the page asks its server for the status once a second."""
    require_well_formed(cycle)
    dialect, problem = autopilot_named(autopilot), problem_of(cycle)
    flown = None if flight is None else read_flown(cycle, flight)
    planned = planned_sorties(cycle, problem)
    warnings = [*(flown.warnings if flown else []), *warnings_of(cycle), *autopilot_warnings(cycle)]
    for warning in warnings:
        _log.warning("%s", warning)
    faults = find_faults(cycle)
    levels = flown.levels if flown else None
    style, script = asset("report.css") + asset("levels.css"), "\n".join(map(asset, _SCRIPTS))
    if live_version is not None:
        style, script = style + asset("live.css"), f"{script}\n{asset('live.js')}"
    timetable = None if hours is None else timetable_of(cycle, hours, time.time() if start_s is None else start_s)
    tolerance = None if cycle.situation else tolerance_for(cycle)
    parts = {
        "title": "Charging cycle" if cycle.situation is None else "The rest of a charging cycle",
        "connect": Markup("" if live_version is None else " connect-src 'self';"),
        "live": Markup("" if live_version is None else asset("live.html")),
        "style": Markup(style),
        "style_hash": digest(style),
        "script": Markup(script),
        "script_hash": digest(script),
        "subtitle": sections.subtitle(cycle),
        "sensors": levels.lead() if levels else Markup(),
        "levels": levels.chart() + levels.table() if levels else Markup(),
        "faults": sections.fault_banner(faults),
        "warnings": sections.warning_list(warnings),
        "headline": sections.headline(cycle, flown, hours, timetable, tolerance),
        "choices": sections.choices(cycle, flown),
        "tables": sections.tables(cycle, planned, flown),
        "map": draw_map(cycle, problem, planned, flown),
        "ground_note": sections.ground_note(cycle),
        "autopilot": dialect.title,
        "position": "East, north (m)" if cycle.network.origin is None else "Latitude, longitude",
        "data": script_json(page_data(cycle, problem, planned, flown, dialect) | {"liveVersion": live_version}),
    }
    return Template(asset("report.html")).substitute({name: escape(part) for name, part in parts.items()})


def write_overview(path: PathLike, **parts: str) -> None:
    """The page without a script, for a schedule, a fleet or a simulation. A part that is not given is empty."""
    style = asset("report.css") + asset("levels.css") + asset("overview.css")
    filled = defaultdict(Markup, {name: escape(part) for name, part in parts.items()})
    filled |= {"style": Markup(style), "style_hash": Markup(digest(style))}
    write_atomically(path, Template(asset("overview.html")).substitute(filled))


def asset(name: str) -> str:
    return (files("padhop.report.page") / name).read_text(encoding="utf-8")


def digest(text: str) -> str:
    """What the Content-Security-Policy knows our own script and style by."""
    return base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
