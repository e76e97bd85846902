"""The page of a schedule: the sensors' levels against time, and each cycle. It needs no script."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from markupsafe import Markup

from padhop.report import sections
from padhop.report.drawing import HUES, draw_outline
from padhop.report.markup import joined, row, table, tag
from padhop.report.write import write_overview
from padhop.state.journal import folder_cycle, read_journal
from padhop.units import duration, power
from planner.arrays import Floats
from planner.checker.schedule import schedule_faults
from planner.errors import InputError
from planner.files import PathLike
from planner.model.schedule import Schedule, life_s
from planner.scheduling.figures import schedule_warnings
from planner.scheduling.timeline import headrooms_of, visit_times_s

_SENSORS_DRAWN, _SENSORS_LISTED = 4, 200
_WIDTH, _HEIGHT, _LEFT, _TOP = 1_000, 240, 44, 22
_SAMPLES = 1_000


def write_schedule_report(schedule: Schedule, path: PathLike, flight: PathLike | None = None) -> None:
    """Write one HTML page that needs no network.

    Args:
        schedule: It need not fit any more; the page then says why.
        path: The file.
        flight: A state folder. The levels that its visits gave, at the planned drains, are drawn too.
    """
    headrooms, period_s, times_s = headrooms_of(schedule), schedule.period_s, visit_times_s(schedule)
    # The tightest sensor of each number of visits, the most often visited first.
    tightest = {len(times_s[name]): name for name in reversed(headrooms) if headrooms[name] < math.inf}
    drawn = [tightest[count] for count in sorted(tightest, reverse=True)[:_SENSORS_DRAWN]]
    lengths_s = np.add(schedule.waits_s, [cycle.delay_s for cycle in schedule.cycles])
    starts_s = (np.cumsum(lengths_s) - lengths_s).tolist()
    repeating = {name: [visits_s[-1] - period_s, *visits_s] for name, visits_s in times_s.items()}
    spans = [(start_s, start_s + cycle.delay_s) for start_s, cycle in zip(starts_s, schedule.cycles, strict=True)]
    charts = [_chart("levels", "Sensor levels over one period", schedule, repeating, drawn, period_s, spans)]
    if flight is not None:
        flown_s, span_s = _flown_visits_s(schedule, Path(flight))
        title = "Sensor levels as flown, at the planned drains"
        charts.append(_chart("flown-levels", title, schedule, flown_s, drawn, span_s, []))
    tiles = [
        ("Headroom", f"{min(headrooms.values()):.2f}", f"{schedule.wanted_headroom:g} was asked for"),
        ("Period", duration(period_s), f"{duration(sum(schedule.waits_s))} of waits"),
        ("Cycles", f"{len(schedule.cycles):,}", f"{sum(cycle.landings for cycle in schedule.cycles):,} landings"),
        ("Flying", duration(schedule.flying_share * 86_400), "a day"),
        ("Sensors", f"{len(times_s):,}", f"{sum(map(len, times_s.values())):,} visits a period"),
    ]
    write_overview(
        path,
        title="Charging schedule",
        subtitle=sections.subtitle(schedule.cycles[0]),
        faults=sections.fault_banner(schedule_faults(schedule), "schedule"),
        warnings=sections.warning_list(schedule_warnings(schedule, headrooms)),
        headline=sections.tile_row("planned-figures", tiles),
        charts=joined(charts),
        cycles=joined(_cycle(schedule, index, start_s) for index, start_s in enumerate(starts_s)),
        table=_sensors(schedule, headrooms, times_s),
    )


def _flown_visits_s(schedule: Schedule, folder: Path) -> tuple[dict[str, list[float]], float]:
    """Times count from the first charge that the journal still has."""
    if not folder.is_dir():
        raise InputError(f"{folder} does not say which sensors were charged; give a state folder, or --cycle N")
    if {site.id for site in folder_cycle(folder).network.sites} != set(schedule.network.by_id):
        raise InputError(f"{folder} was flown over another network")
    records = read_journal(folder)
    charges = [
        (record["sensor"], record["unix_s"])
        for record in records
        if record["event"] == "charged" and not record.get("left_j") and record["sensor"] in schedule.network.by_id
    ]
    times_s: dict[str, list[float]] = {}
    for name, unix_s in charges:
        times_s.setdefault(name, []).append(unix_s - charges[0][1])
    return times_s, max(60.0, records[-1]["unix_s"] - charges[0][1] if charges else 0.0)


def _chart(
    name: str,
    title: str,
    schedule: Schedule,
    visits_s: Mapping[str, Sequence[float]],
    drawn: Sequence[str],
    span_s: float,
    cycles_s: Sequence[tuple[float, float]],
) -> Markup:
    def x(time_s: float) -> str:
        return f"{_LEFT + (_WIDTH - _LEFT - 8) * time_s / span_s:.1f}"

    def y(share: float) -> str:
        return f"{_TOP + (_HEIGHT - _TOP - 22) * (1 - share):.1f}"

    def line(sensors: Sequence[str], style: str) -> Markup:
        """The lowest level among some sensors. It is sampled just before and after each of their visits too."""
        known = [sensor for sensor in sensors if sensor in visits_s]
        marks_s = np.array([time_s for sensor in known for time_s in visits_s[sensor] if 0 <= time_s <= span_s])
        times_s = np.sort(
            [*np.linspace(0, span_s, _SAMPLES), *marks_s[: 4 * _SAMPLES], *(marks_s[: 4 * _SAMPLES] - 1e-3)]
        )
        lowest = np.full(len(times_s), np.inf)
        for sensor in known:
            lowest = np.minimum(
                lowest, _levels(visits_s[sensor], life_s(schedule.vehicle, schedule.network.by_id[sensor]), times_s)
            )
        points = [f"{x(time_s)},{y(share)}" for time_s, share in zip(times_s, lowest, strict=True) if share <= 1]
        return tag("path", d="M" + " ".join(points), class_=style) if points else Markup()

    step_h = next(step for step in (0.1, 0.5, 1, 3, 6, 12, 24, 48, 168, 720, math.inf) if span_s / 3_600 / step <= 10)
    ticks_h = np.arange(0, span_s / 3_600, min(step_h, span_s / 3_600)).tolist()
    parts = [
        *(tag("path", d=f"M{x(a)},{y(1)}H{x(b)}V{y(0)}H{x(a)}z", class_="cycle") for a, b in cycles_s),
        *(tag("text", str(n), x=x((a + b) / 2), y=14, class_="across") for n, (a, b) in enumerate(cycles_s, 1)),
        *(tag("path", d=f"M{x(0)},{y(share)}H{x(span_s)}", class_="grid") for share in (0, 0.25, 0.5, 0.75, 1)),
        *(tag("text", f"{share:.0%}", x=_LEFT - 6, y=y(share - 0.02), class_="up") for share in (0, 0.5, 1)),
        *(
            tag("text", f"{h:g} h" if step_h < 24 else f"{h / 24:g} d", x=x(3_600 * h), y=_HEIGHT - 6, class_="across")
            for h in ticks_h
        ),
        tag("path", d=f"M{x(0)},{y(1 - 1 / schedule.wanted_headroom)}H{x(span_s)}", class_="reserve"),
        *(line([sensor], f"level hue-{index % HUES}") for index, sensor in enumerate(drawn)),
        line(list(visits_s), "flown"),
    ]
    keys = [(f"planned hue-{index % HUES}", sensor) for index, sensor in enumerate(drawn)]
    keys += [("flown", "the lowest of all"), ("wanted", "the headroom that was asked for")]
    svg = tag("svg", *parts, viewBox=f"0 0 {_WIDTH} {_HEIGHT}", class_="chart", role="img", aria_label=title)
    legend = tag("ul", *(tag("li", tag("i", class_=f"key {style}"), text) for style, text in keys), class_="keys")
    return tag("section", tag("h2", title), tag("div", svg, class_="scroll", tabindex=0), legend, id=name)


def _levels(visits_s: Sequence[float], lasts_s: float, times_s: Floats) -> Floats:
    """Infinite before the first visit."""
    last = np.searchsorted(visits_s, times_s, "right") - 1
    return np.where(last < 0, np.inf, np.maximum(0, 1 - (times_s - np.array(visits_s)[last]) / lasts_s))


def _cycle(schedule: Schedule, index: int, start_s: float) -> Markup:
    cycle, wait_s = schedule.cycles[index], schedule.waits_s[index]
    facts = f"sensors: {len(cycle.sensors):,} · landings: {cycle.landings:,} · {duration(cycle.delay_s)}"
    facts += f", then a wait of {duration(wait_s)}" if wait_s >= 1 else ""
    heading = tag("h2", f"Cycle {index + 1}", tag("small", f"at {duration(start_s)}"))
    return tag("section", heading, draw_outline(cycle, schedule.network), tag("p", facts))


def _sensors(schedule: Schedule, headrooms: Mapping[str, float], times_s: Mapping[str, Sequence[float]]) -> Markup:
    rows = []
    for number, (name, headroom) in enumerate(list(headrooms.items())[:_SENSORS_LISTED], 1):
        if drain_w := (site := schedule.network.by_id[name]).drain_w:
            lasts_s = life_s(schedule.vehicle, site)
            figures = (power(drain_w), duration(lasts_s), duration(lasts_s / headroom), f"{headroom:.2f}")
            rows.append(row((str(number), name, str(len(times_s[name])), *figures)))
    headings = ("#", "Sensor", "Visits", "Drain", "Lasts", "Longest wait", "Headroom")
    return table("tightest", "The tightest sensors", headings, rows)
