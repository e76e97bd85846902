"""The words and the table that go with a chart of levels."""

import math
from collections.abc import Sequence
from datetime import tzinfo
from itertools import islice

from markupsafe import Markup

from padhop.operations.level_words import percent
from padhop.report.level_history import LevelHistory
from padhop.report.markup import Tile, row, table, tag
from padhop.units import counted, duration, moment, power
from planner.model.schedule import life_s

_SENSORS_LISTED = 200


def death_banner(title: str, deaths: str | None, remedies: Sequence[str] = ()) -> Markup:
    """Nothing, without `deaths`."""
    if not deaths:
        return Markup()
    advice = [tag("p", "What would help:"), tag("ul", *(tag("li", text) for text in remedies))] if remedies else []
    return tag("div", tag("p", tag("b", f"{title}: "), deaths), *advice, class_="deaths", role="alert")


def level_tiles(history: LevelHistory, headroom_label: str, promise: float | None) -> list[Tile]:
    name, worst = next(iter(history.sensors.items()))
    dead = [each.dead_hours for each in history.sensors.values() if each.died_s is not None]
    of_all = f"of {counted(len(history.sensors), 'sensor')}"
    tiles = [
        ("Ran dry", f"{len(dead):,}", f"{of_all}, for {duration(3_600 * sum(dead))} in all" if dead else of_all),
        ("Lowest level", percent(worst.lowest_level), f"at {name}"),
    ]
    if math.isfinite(worst.headroom):
        note = "the least of any sensor" if promise is None else f"{promise:.2f} was promised"
        tiles.append((headroom_label, f"{worst.headroom:.2f}", note))
    return tiles


def sensor_table(name: str, title: str, history: LevelHistory, zone: tzinfo | None) -> Markup:
    has_deaths = any(each.died_s is not None for each in history.sensors.values())
    rows = []
    for number, (sensor, each) in enumerate(islice(history.sensors.items(), _SENSORS_LISTED), 1):
        site = history.network.by_id[sensor]
        cells = [str(number), sensor, percent(each.lowest_level)]
        cells += [f"{each.headroom:.2f}" if math.isfinite(each.headroom) else "no limit", f"{each.visits:,}"]
        if each.died_s is not None:
            cells += [duration(3_600 * each.dead_hours), moment(each.died_s, zone, with_year=True)]
        elif has_deaths:
            cells += ["0 s", "never"]
        cells += [power(site.drain_w), duration(life_s(history.vehicle, site))] if site.drain_w else ["none", ""]
        rows.append(row(cells, class_=None if each.died_s is None else "dead"))
    headings = ["#", "Sensor", "Lowest", "Headroom", "Visits", *(["Empty for", "First ran dry"] if has_deaths else [])]
    if len(rows) < len(history.sensors):
        title += f" ({len(rows):,} of {len(history.sensors):,})"
    return table(name, title, [*headings, "Planned drain", "Lasts"], rows)
