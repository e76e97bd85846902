"""Columns that hold whole positions, such as "POINT (8.5 47.4)" or "47.4, 8.5"."""

import re
from dataclasses import replace

from planner.errors import listed
from planner.formats.networks.headings import axes_in_order, names_a_position
from planner.formats.networks.table import HEAD_ROWS, MAX_ROWS, Row, Table, quoted, refuse_spills
from planner.formats.networks.values import coordinate
from planner.formats.networks.wkt import geometry_of, is_geometry

_PAIR = re.compile(r"[(\[]?(\S[^,;]*\.[^,;]*)[,;] ?([^,;]+\.[^,;)\]]*)[)\]]?|([^ ,]+\.[^ ,]+) ([^ ,]+\.[^ ,]+)")


def holds_a_position(cell: str) -> bool:
    return is_geometry(cell) or bool(_pair(cell))


def with_pairs_split(table: Table) -> Table:
    """If one column holds whole positions, add a column for each of their two halves."""
    if table.roles or names_a_position(table.header) or not table.rows:
        return table
    head = table.rows[:HEAD_ROWS]
    shapes = {at for row in head for at, cell in enumerate(row.cells) if (shape := geometry_of(cell)) and shape.points}
    shapes = shapes or {at for at, cell in enumerate(head[0].cells) if is_geometry(cell)}
    paired = sorted(shapes) or [column for column, cell in enumerate(head[0].cells) if _pair(cell)]
    if len(paired) != 1:
        return table
    at = paired[0]
    if table.delimiter and (placed := [row for row in table.rows if holds_a_position(row.cell(at))]):
        refuse_spills(table, placed)
    width = max(len(table.header), *(len(row.cells) for row in table.rows))
    if shapes:
        table, names = _with_points(table, at, width), ["lon", "lat"]
    else:
        table = replace(table, rows=[_extended(row, width, _pair(row.cell(at))) for row in table.rows])
        names = axes_in_order(table.heading(at)) or ["", ""]
    header = [*table.header, *[""] * (width - len(table.header)), *names] if table.header else ()
    roles = {name: column for column, name in enumerate(names, width) if name}
    return replace(table, header=header, roles=roles, split=(at, width, width + 1))


def _with_points(table: Table, column: int, width: int) -> Table:
    """A row for each point, and none for other shapes."""
    rows, skipped, systems, has_heights = [], [], set(), False
    for row in table.rows:
        if (geometry := geometry_of(row.cell(column))) is None:
            rows.append(row)
        elif geometry.points:
            rows += [_extended(row, width, point) for point in geometry.points]
            systems.add(geometry.srid)
            has_heights |= geometry.has_heights
        else:
            others = " ".join(cell for at, cell in enumerate(row.cells) if cell and at != column)
            skipped.append(table.where([row]) + (f" ({quoted(others)})" if others else ""))
        if len(rows) > MAX_ROWS:
            raise table.error(f"it has more than the limit of {MAX_ROWS:,} points; keep only the sites in it")
    if skipped:
        table.notice(f"skipped what is not a point: {listed(skipped, 5)}")
    if has_heights:
        table.notice(f"did not use the heights in {table.column(column)}; give the ground's in a column elevation")
    if len({srid or 4326 for srid in systems}) > 1:
        raise table.error(f"{table.column(column)} has points with different SRIDs; export them in one system")
    return replace(table, rows=rows, crs=next((f"EPSG:{srid}" for srid in systems if srid), None))


def _extended(row: Row, width: int, pair: tuple[str, ...]) -> Row:
    return Row(row.number, [*row.cells, *[""] * (width - len(row.cells)), *pair]) if pair else row


def _pair(cell: str) -> tuple[str, ...]:
    match = len(cell) < 100 and _PAIR.fullmatch(cell)
    parts = tuple(part.strip() for part in match.groups() if part) if match else ()
    return parts if all(coordinate(part) is not None for part in parts) else ()
