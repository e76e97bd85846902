"""Finding the header and the sites among a table's titles, units and notes."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

from planner.errors import listed
from planner.formats.networks.headings import axis_of, is_unit, names_a_position
from planner.formats.networks.pairs import holds_a_position
from planner.formats.networks.table import HEAD_ROWS, Row, Table, quoted, refuse_spills
from planner.formats.networks.values import coordinate


def has_position(cells: Sequence[str]) -> bool:
    return sum(coordinate(cell) is not None for cell in cells if cell) >= 2


def with_header(table: Table, wanted: Collection[str]) -> Table:
    """The table with its header apart, if it has one, and without titles. `wanted` are headings that the user named."""
    if table.header:
        return table
    head = table.rows[:HEAD_ROWS]
    for at, row in enumerate(head):
        named = bool(wanted) and {name.casefold() for name in wanted} <= {cell.casefold() for cell in row.cells}
        # A title such as "Latitude, longitude and height" reads like a header, but has the real one below it.
        below = [later.cells for later in head[at + 1 : at + 4] if later.cells != row.cells]
        if named or (_is_header(row.cells) and not any(map(_is_header, below[:1]))):
            return _with_units(_split_at(table, at, at + 1))
    sites = (at for at, row in enumerate(head) if has_position(row.cells) or any(map(holds_a_position, row.cells)))
    first = next(sites, None)
    if first is None:
        raise table.error("found no positions; it needs a row for each site, with columns lat and lon, or x and y")
    above, cells = head[first - 1].cells if first else [], head[first].cells
    # A row with a number where the sites have theirs is a site with a fault, to be reported as such.
    while first and _shares_a_number(head[first - 1], cells):
        first, above = first - 1, []
    titled = sum(map(bool, above)) >= max(2, sum(map(bool, cells)) - 1)
    return _split_at(table, first - 1 if titled else first, first)


def _is_header(cells: Sequence[str]) -> bool:
    return names_a_position(cells) and not has_position([cell for cell in cells if not cell.isdigit()])


def _shares_a_number(row: Row, cells: Sequence[str]) -> bool:
    numeric = [column for column, cell in enumerate(cells) if coordinate(cell) is not None]
    return sum(map(bool, row.cells)) > 1 and any(coordinate(row.cell(column)) is not None for column in numeric)


def _split_at(table: Table, header_at: int, first_site: int) -> Table:
    table = _with_notes(table, table.rows[:header_at], "above the table")
    header = table.rows[header_at].cells if header_at < first_site else ()
    return replace(table, header=header, rows=table.rows[first_site:])


def _with_units(table: Table) -> Table:
    axes = [column for column, heading in enumerate(table.header) if axis_of(heading)]
    if not table.rows or not axes or not all(is_unit(table.rows[0].cell(column)) for column in axes):
        return table
    units = table.rows[0]
    table.notice(f"read {table.where([units])} as the columns' units")
    header = [f"{heading} {units.cell(column)}".strip() for column, heading in enumerate(table.header)]
    return replace(table, header=header, rows=table.rows[1:])


def without_notes(table: Table, position: Sequence[int]) -> Table:
    """Leave out comments, repeated headers and a footer. Any other row must be a site."""
    end = len(table.rows)
    while end and _is_footer(table.rows[end - 1], position):
        end -= 1
    own_header = table.header[: table.split[1]] if table.split else table.header
    sites: list[Row] = []
    notes: list[Row] = []
    for row in table.rows[:end]:
        comment = row.cells[0].startswith("#") and any(coordinate(row.cell(column)) is None for column in position)
        (notes if comment or row.cells == own_header else sites).append(row)
    table = _with_notes(table, [*notes, *table.rows[end:]], "without a site")
    if table.delimiter and sites and not table.split:
        refuse_spills(table, sites)
    return replace(table, rows=sites)


def _is_footer(row: Row, position: Sequence[int]) -> bool:
    first, *others = filter(None, row.cells)
    if re.fullmatch(r"(?i)(totals?|sum|count|average|mean):?", first):
        return all(coordinate(cell) is not None for cell in others)
    return not others and len(first.split()) > 1 + first[-1].isdigit() and not any(map(row.cell, set(position) - {0}))


def _with_notes(table: Table, rows: Sequence[Row], why: str) -> Table:
    """Tell of rows that are skipped, and keep their text."""
    texts = [" ".join(filter(None, row.cells)) for row in rows]
    if rows:
        table.notice(f"skipped {table.where(rows)}, {why}: {listed([*map(quoted, texts)], 3)}")
    return replace(table, notes=(*table.notes, *texts))
