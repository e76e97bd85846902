"""Rows of text: what every kind of site file becomes before its columns get a meaning."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats
from planner.errors import InputError, listed

HEAD_ROWS = 100
"""How many rows are looked at to tell a table's layout."""
MAX_ROWS = 250_000
MAX_COLUMNS = 1_024
MAX_CELLS = 10_000_000

_log = logging.getLogger(__name__)


class Row(NamedTuple):
    number: int
    cells: list[str]

    def cell(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""


@dataclass(frozen=True)
class Table:
    """`unit` is what the file calls a row. A format that fixes its own layout gives `header`, `roles` and `crs`.

    If the file has whole positions in one column, `split` is that column, and then the two that were made of it. They
    come after the file's own, and messages name the file's column for them.
    """

    name: str
    rows: list[Row]
    unit: str = "line"
    delimiter: str | None = None
    header: Sequence[str] = ()
    roles: Mapping[str, int] = field(default_factory=dict)
    crs: str | None = None
    split: tuple[int, ...] = ()
    notes: tuple[str, ...] = ()
    """The text of titles and comments."""

    def source(self, column: int) -> int:
        """The file's own column."""
        return self.split[0] if column in self.split else column

    def heading(self, column: int) -> str:
        return self.header[column] if column < len(self.header) else ""

    def column(self, column: int) -> str:
        column = self.source(column)
        heading = self.heading(column)
        return f"column {column + 1}" + (f" ({quoted(heading)})" if heading else "")

    def columns(self, columns: Iterable[int]) -> str:
        return listed([self.column(column) for column in columns], 5)

    def where(self, rows: Sequence[Row]) -> str:
        return f"{self.unit}{'s' * (len(rows) > 1)} {listed([str(row.number) for row in rows])}"

    def error(self, message: str, row: Row | None = None, column: int | None = None) -> InputError:
        place = [self.name, row and self.where([row]), column is not None and self.column(column)]
        return InputError(f"{', '.join(part for part in place if part)}: {message}")

    def ambiguous(self, role: str, columns: Sequence[int]) -> InputError:
        return self.error(
            f"{role} could be {self.columns(columns)}; choose with --columns {role}={columns[0] + 1}, or {role}=none"
        )

    def notice(self, message: str) -> None:
        _log.warning("%s: %s", self.name, message)


def filled_rows(rows: Iterable[tuple[int, Iterable[str]]], name: str) -> list[Row]:
    """The rows that hold something, trimmed and within the limits."""
    kept: list[Row] = []
    cell_count = 0
    for number, raw in rows:
        cells = [cell.strip() for cell in raw]
        cell_count += len(cells)
        if any(cells):
            kept.append(Row(number, cells))
        for count, most, what in (
            (len(kept), MAX_ROWS, "rows"),
            (len(cells), MAX_COLUMNS, "columns"),
            (cell_count, MAX_CELLS, "cells"),
        ):
            if count > most:
                raise InputError(f"{name} has more than the limit of {most:,} {what}; keep only the sites in it")
    return kept


def read_column(table: Table, column: int, parse: Callable[[Row], float]) -> Floats:
    """Parse a column, naming the first bad cell and counting the others."""
    values, faults = [], []
    for row in table.rows:
        try:
            values.append(parse(row))
        except ValueError as error:
            faults.append((row, str(error)))
    if faults:
        (row, reason), others = faults[0], [row for row, _ in faults[1:]]
        cell = row.cell(table.source(column))
        if not row.cell(column):
            reason = "is not a position"
        fault = f"{quoted(cell)} {reason}" if cell else "it is empty; fill it or remove the site"
        raise table.error(fault + (f" (also bad: {table.where(others)})" if others else ""), row, column)
    return np.array(values)


def refuse_spills(table: Table, rows: Sequence[Row]) -> None:
    """A stray delimiter shifts the cells after it, and they might still read as a position."""
    width = len(table.header) or Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    for row in rows:
        if any(row.cells[width:]):
            raise table.error(
                f"it has {len(row.cells)} cells and the table has {width} columns; "
                f"put quotes around a value that holds {table.delimiter!r}",
                row,
            )


def quoted(text: str) -> str:
    """A user's text for a message: short, and without control characters."""
    return repr(text if len(text) <= 60 else text[:57] + "...")
