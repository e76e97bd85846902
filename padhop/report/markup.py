"""HTML and SVG in which every string is text unless it was made here."""

import json
from collections.abc import Iterable, Sequence

from markupsafe import Markup

Tile = tuple[str, str, str]
"""A headline figure: its label, its value and a note."""


def joined(children: Iterable[str]) -> Markup:
    return Markup().join(children)


def tag(name: str, /, *children: str, **attributes: object) -> Markup:
    """An element. `class_` gives class, `data_pick` gives data-pick, and an attribute that is None is left out."""
    pairs = joined(
        Markup(' %s="%s"') % (key.strip("_").replace("_", "-"), value)
        for key, value in attributes.items()
        if value is not None
    )
    return Markup("<%s%s>%s</%s>") % (name, pairs, joined(children), name)


def row(cells: Sequence[str], **attributes: object) -> Markup:
    return tag("tr", *(tag("td", cell) for cell in cells), **attributes)


def table(name: str, title: str, headings: Sequence[str], rows: Iterable[Markup]) -> Markup:
    """A titled table that scrolls within its own frame."""
    head = tag("thead", tag("tr", *(tag("th", heading, scope="col") for heading in headings)))
    frame = tag(
        "div", tag("table", head, tag("tbody", *rows)), class_="scroll", tabindex=0, role="group", aria_label=title
    )
    return tag("section", tag("h2", title), frame, id=name)


def tile_row(name: str, tiles: Sequence[Tile]) -> Markup:
    cells = (tag("div", tag("dt", label), tag("dd", tag("b", value), note)) for label, value, note in tiles)
    return tag("dl", *cells, id=name)


def script_json(value: object) -> Markup:
    """JSON that cannot end its script element, or open a comment in it."""
    text = json.dumps(value, separators=(",", ":"), allow_nan=False)
    return Markup(text.replace("<", "\\u003c").replace(">", "\\u003e").replace("&", "\\u0026"))
