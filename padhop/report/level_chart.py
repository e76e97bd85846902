"""The chart of levels against time. It needs no script, and its size does not depend on the number of visits.

The lines stretch to any width. The labels are placed in percent, so they keep their size on a phone.
"""

from datetime import UTC, datetime, tzinfo

import numpy as np
from markupsafe import Markup

from padhop.report.level_history import LevelHistory
from padhop.report.markup import tag
from padhop.report.time_axis import ticks_between
from padhop.units import duration
from planner.arrays import Floats

_SENSORS_DRAWN = 4
# The units of the lines' own plane.
_WIDTH, _HEIGHT = 1_000, 100
# With more visits than this, a sensor's rises and falls would merge into a block, so only its lows are drawn.
_MOST_VISITS_DRAWN = 60
_COLUMNS, _CROWDED_COLUMNS = 500, 120
_TICKS_ON_A_PHONE = 6
_LEAST_SPAN_S = 60.0


def level_chart(name: str, title: str, history: LevelHistory, promise: float | None, zone: tzinfo | None) -> Markup:
    """The lowest level of all, the worst-off sensors and a typical one, and the level that `promise` keeps."""
    start_s, span_s = history.start_s, max(history.end_s - history.start_s, _LEAST_SPAN_S)

    def path(points: Floats) -> str:
        scaled = (points - (start_s, 1)) * (_WIDTH / span_s, -_HEIGHT)
        return "M" + " ".join(f"{x:z.1f},{y:z.1f}" for x, y in scaled.tolist())

    names = list(history.sensors)
    labels = {name: name for name in names[:_SENSORS_DRAWN]}
    median = names[len(names) // 2]
    labels.setdefault(median, f"{median}, a typical one")
    most_visits = max(history.sensors[name].visits for name in labels)
    is_crowded = most_visits > _MOST_VISITS_DRAWN
    # A crowded column spans a few visits, so that it has one of the lows in it.
    columns = min(_CROWDED_COLUMNS, most_visits // 3) if is_crowded else _COLUMNS
    edges_s = np.linspace(start_s, max(history.end_s, start_s + 1), columns + 1)
    lowest = np.full(columns, np.inf)
    for trace in history.traces.values():
        lowest = np.minimum(lowest, _lows(trace.corners, edges_s))
    lines = [tag("path", d=path(_through(lowest, edges_s)), class_="lowest")]
    keys = [("lowest", "the lowest of all")]
    for index, (sensor, label) in enumerate(labels.items()):
        corners = history.traces[sensor].corners
        # Reports add corners too.
        if history.sensors[sensor].visits > _MOST_VISITS_DRAWN or len(corners) > 2 * _COLUMNS:
            corners = _through(_lows(corners, edges_s), edges_s)
        lines.insert(1, tag("path", d=path(corners), class_=f"level hue-{index}"))
        keys.append((f"level hue-{index}", label))
    if promise is not None and promise > 1:
        least = 1 - 1 / promise
        lines.append(tag("path", d=f"M0,{_HEIGHT * (1 - least):.1f}H{_WIDTH}", class_="promise"))
        keys.append(("promise", f"promised: {least:.0%}"))
    plane = tag("svg", *lines, viewBox=f"0 0 {_WIDTH} {_HEIGHT}", preserveAspectRatio="none")
    svg = tag("svg", *_level_axis(), *_time_axis(start_s, span_s, zone), plane, role="img", aria_label=title)
    note = f"times in {datetime.fromtimestamp(start_s, UTC).astimezone(zone).tzname() if zone is None else zone}"
    if is_crowded:
        note = f"the lowest in each {duration(span_s / columns)}, where visits are too many to draw · {note}"
    legend = tag("ul", *(tag("li", tag("i", class_=f"key {style}"), text) for style, text in keys), class_="keys")
    return tag("section", tag("h2", title, tag("small", note)), tag("div", svg), legend, id=name, class_="levels")


def _lows(corners: Floats, edges_s: Floats) -> Floats:
    """The lowest level between each two edges; infinite before the first corner."""
    times_s, levels = corners.T
    at_edges = np.interp(edges_s, times_s, levels, left=np.inf)
    lows = np.minimum(at_edges[:-1], at_edges[1:])
    np.minimum.at(lows, (np.searchsorted(edges_s, times_s) - 1).clip(0, len(lows) - 1), levels)
    return np.asarray(lows)


def _through(lows: Floats, edges_s: Floats) -> Floats:
    """A line through the middle of each column, which reaches both ends of the axis."""
    times_s = [edges_s[0], *(edges_s[:-1] + edges_s[1:]) / 2, edges_s[-1]]
    points = np.column_stack([times_s, [lows[0], *lows, lows[-1]]])
    return np.asarray(points[np.isfinite(points[:, 1])])


def _level_axis() -> list[Markup]:
    parts = []
    for percent in range(0, 101, 25):
        y = f"{100 - percent}%"
        parts += [tag("line", x1=0, x2="100%", y1=y, y2=y), tag("text", f"{percent}%", x=-6, y=y, dy=4, class_="up")]
    return parts


def _time_axis(start_s: float, span_s: float, zone: tzinfo | None) -> list[Markup]:
    ticks, parts = ticks_between(start_s, start_s + span_s, zone), []
    for index, tick in enumerate(ticks):
        x = f"{100 * (tick.unix_s - start_s) / span_s:.2f}%"
        labels = (tag("text", text, x=x, y="100%", dy=dy) for text, dy in ((tick.upper, 16), (tick.lower, 30)))
        is_minor = len(ticks) > _TICKS_ON_A_PHONE and index % 2 == 1
        line = tag("line", x1=x, x2=x, y1=0, y2="100%")
        parts.append(tag("g", line, *labels, class_="tick minor" if is_minor else "tick"))
    return parts
