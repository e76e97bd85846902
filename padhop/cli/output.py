"""What a command hands back, and the progress line that it shows meanwhile."""

import json
import logging
import shutil
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass

from padhop.operations.timetable import timetable_of
from padhop.tolerance_words import critical_pads, stands
from padhop.units import distance, duration, energy, moment, power
from planner.figures import figures_of, warnings_of
from planner.model.cycle import Cycle
from planner.model.hours import Hours
from planner.tolerance import Tolerance

_log = logging.getLogger(__name__)

_BAR_WIDTH = 30


@dataclass(frozen=True)
class CommandResult:
    """`text` for people and `data` for `--json`. With a `failure` both are still printed, and the exit code is 1.

    A value of `data` may be an iterator, for a list that is too long to hold in memory.
    """

    text: str
    data: Mapping[str, object]
    failure: str | None = None


def json_pieces(document: Mapping[str, object]) -> Iterator[str]:
    """The document as indented JSON. A value that is an iterator becomes a list, with an item on each line."""
    indented, flat = (json.JSONEncoder(indent=indent, allow_nan=False).encode for indent in (1, None))
    yield "{"
    for place, (key, value) in enumerate(document.items()):
        yield f"{',' if place else ''}\n {flat(key)}: "
        if isinstance(value, Iterator):
            yield "["
            yield from (f"{',' if index else ''}\n  {flat(item)}" for index, item in enumerate(value))
            yield "\n ]"
        else:
            yield indented(value).replace("\n", "\n ")
    yield "\n}\n"


def progress_bar(share: float) -> str:
    """For `progress_line`."""
    return f"[{'#' * round(share * _BAR_WIDTH):-<{_BAR_WIDTH}}] {share:4.0%}"


@contextmanager
def progress_line() -> Iterator[Callable[[str], None]]:
    """A function that rewrites one line on stderr. It does nothing unless stderr is a terminal."""
    terminal = sys.stderr.isatty()
    shown_at = 0.0

    def show(line: str) -> None:
        nonlocal shown_at
        if terminal and time.monotonic() - shown_at > 0.1:
            shown_at = time.monotonic()
            print(f"\r\x1b[K{line[: shutil.get_terminal_size().columns - 1]}", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if shown_at:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)


def aligned(rows: Mapping[str, str]) -> str:
    """Labels and values in two columns."""
    width = max(map(len, rows))
    lines = (f"{label:<{width}}  {value}" for label, value in rows.items())
    return "\n".join(line.replace("\n", "\n" + " " * (width + 2)) for line in lines)


def warn_about(cycle: Cycle) -> None:
    for warning in warnings_of(cycle):
        _log.warning("%s", warning)


def summarise(
    cycle: Cycle, hours: Hours | None = None, start_s: float = 0.0, tolerance: Tolerance | None = None
) -> CommandResult:
    """A cycle's headline figures. Its warnings go to stderr."""
    warn_about(cycle)
    figures, vehicle = figures_of(cycle), cycle.vehicle
    rows = {
        "vehicle": f"{vehicle.name} at {vehicle.speed_mps:g} m/s",
        "delay": f"{duration(figures.delay_s)} ({figures.delay_s:,.0f} s)",
        "landings": f"{figures.landings:,}",
        "sensors": f"{figures.sensors:,}",
        "distance": distance(figures.distance_m),
        "tightest margin": f"{energy(figures.tightest_margin_j)} above the {vehicle.reserve:.0%} reserve",
        "rho_max": f"{power(figures.rho_max_w)}, the most that a sensor may draw",
        "efficiency": f"{figures.efficiency:.3%}",
    }
    data = asdict(figures) | {"solver": dict(cycle.solver), "unreachable": cycle.unreachable}
    if vehicle.charges_in_part and cycle.sorties:
        shares = [cycle.takeoff_energy_j(index) / vehicle.battery_j for index in range(cycle.landings)]
        rows["take-off charges"] = f"{min(shares):.0%} to {max(shares):.0%}: what each sortie needs, with the reserve"
    if cycle.first_recharge_s:
        rows["recharge first"] = f"{duration(cycle.first_recharge_s)} before the first take-off"
        data["first_recharge_s"] = cycle.first_recharge_s
    if cycle.lower_bound_s is not None:
        gap = max(0.0, 1 - cycle.lower_bound_s / cycle.delay_s) if cycle.delay_s else 0.0
        rows["lower bound"] = f"{cycle.lower_bound_s:,.0f} s, a gap of {gap:.1%}"
        data |= {"lower_bound_s": cycle.lower_bound_s, "gap": gap}
    if tolerance is not None:
        rows |= {"the network stands": stands(tolerance), "critical PADs": critical_pads(tolerance)}
        data["tolerance"] = asdict(tolerance)
    if hours is not None:
        timetable = timetable_of(cycle, hours, start_s)
        span = f"from {moment(start_s, hours.zone)} to {moment(timetable.end_s, hours.zone)}"
        rows["within the hours"] = f"{duration(timetable.end_s - start_s)}, {span}"
        data |= {"calendar_s": timetable.end_s - start_s, "timetable": asdict(timetable)}
    return CommandResult(aligned(rows), data)
