"""A CSV log's header, and its columns as numbers."""

import contextlib
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from padhop.logs.csv_headings import QUANTITIES, meaning_of, resembles
from planner.arrays import Floats
from planner.errors import InputError, listed
from planner.formats.networks.columns import MISSING
from planner.formats.networks.sources.delimited import delimited_table
from planner.formats.networks.table import HEAD_ROWS, Row, Table, quoted, refuse_spills
from planner.formats.networks.values import angle, decimal_marks, number
from planner.formats.text import decode_text

# Most cells are like this, and need none of the table reader's care.
_PLAIN = re.compile(r"-?[0-9]{1,20}(?:\.[0-9]*)?")
_STATES = ("flying", "landed")
_FLAGS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
# The date is left out, so its order does not matter. Spreadsheets show a time with fractions as minutes and seconds.
_CLOCK = re.compile(r"(?i)(?<![\d:+])(?:(\d\d?):|(?=\d\d?:\d\d[.,]))(\d\d?):(\d\d(?:[.,]\d+)?) ?([ap]m)?")
# So many rows of a column are enough to show its decimal mark, and whether it holds numbers.
_SAMPLE_ROWS = 300
# A measured value changes from row to row more often than this.
_MOST_SETTING_CHANGES = 0.01
# The table reader has a limit on rows, which is meant for lists of sites. A longer log is given to it in blocks.
_BLOCK_LINES = 50_000


class LogColumn(NamedTuple):
    """`number` counts from 0. `values` are in SI units if `has_unit`, and else as written. An empty cell is NaN."""

    number: int
    heading: str
    values: Floats
    has_unit: bool


@dataclass(frozen=True)
class LogTable:
    """`table` has only rows of data, and `decimal` is their decimal mark if they show it."""

    table: Table
    decimal: str | None

    def indices(self, role: str) -> list[int]:
        meanings = map(meaning_of, self.table.header)
        return [index for index, meaning in enumerate(meanings) if meaning and meaning.role == role]

    def columns(self, role: str) -> list[LogColumn]:
        """Those that hold the quantity. One that cannot be read is an error, unless it is text beside a better one."""
        indices = [index for index in self.indices(role) if any(map(_is_filled, self.cells(index)))]
        if role == "height":
            indices = [index for index in indices if not self._is_a_setting(index)] or indices
        indices = [index for index in indices if self._is_readable(index, role)] or indices
        return [self._column(index, role) for index in indices]

    def cells(self, index: int) -> list[str]:
        return [row.cell(index) for row in self.table.rows]

    def missing(self, what: str, examples: str, *roles: str) -> InputError:
        header = self.table.header
        empty = [index for role in roles for index in self.indices(role) if not any(map(_is_filled, self.cells(index)))]
        near = [index for index, heading in enumerate(header) if any(resembles(heading, role) for role in roles)]
        message = f"it has no column for {what}; add or rename one, with a heading such as {examples}"
        if empty:
            message += f". Nothing is in {self.table.columns(empty)}"
        if near:
            message += f". Not understood: {self.table.columns(near)}"
        return self.table.error(message)

    def ambiguous(self, role: str, columns: Sequence[LogColumn]) -> InputError:
        named = self.table.columns(column.number for column in columns)
        return self.table.error(f"the {QUANTITIES[role].label} could be any of {named}; remove or rename all but one")

    def _is_a_setting(self, index: int) -> bool:
        """Such as the height that each flight was planned at, which hardly ever changes."""
        cells = self.cells(index)
        return sum(before != after for before, after in pairwise(cells)) < _MOST_SETTING_CHANGES * len(cells)

    def _is_readable(self, index: int, role: str) -> bool:
        for cell in islice(filter(_is_filled, self.cells(index)), _SAMPLE_ROWS):
            with contextlib.suppress(ValueError):
                self._value(cell, role)
                return True
        return False

    def _column(self, index: int, role: str) -> LogColumn:
        values, heading = [], self.table.heading(index)
        for row in self.table.rows:
            try:
                values.append(self._value(row.cell(index), role))
            except ValueError as error:
                raise self.table.error(f"{quoted(row.cell(index))} {error}", row, index) from error
        if role == "time" and any(":" in cell for cell in self.cells(index)):
            return LogColumn(index, heading, _past_midnight(np.array(values)), True)
        meaning = meaning_of(heading)
        factor = meaning.factor if meaning else None
        return LogColumn(index, heading, np.array(values) * (factor or 1.0), factor is not None)

    def _value(self, cell: str, role: str) -> float:
        if self.decimal == "." and role not in _STATES and _PLAIN.fullmatch(cell):
            return float(cell)
        if not _is_filled(cell):
            return math.nan
        if role == "time" and ":" in cell:
            return _clock_s(cell)
        if role in ("lat", "lon"):
            return angle(cell)[0]
        if role in _STATES:
            if cell not in ("0", "1", "0.0", "1.0") and cell.lower() not in _FLAGS:
                raise ValueError("is not 0, 1, true or false; correct it, or remove the column")
            return _FLAGS[cell.lower()] if cell.isalpha() else float(cell)
        text = cell.removesuffix("%").strip() if role == "percent" else cell
        try:
            return number(text, self.decimal)
        except ValueError as error:
            if "mark" in str(error):
                raise ValueError("may have a decimal mark or a thousands mark; save it with decimal points") from error
            raise ValueError("is not a number; correct it, or leave the cell empty") from error


def log_table(data: bytes, name: str) -> LogTable:
    table = _without_notes(_with_header(_whole_table(decode_text(data, name), name)))
    known = [index for index, heading in enumerate(table.header) if meaning_of(heading)]
    sample = table.rows[:: len(table.rows) // _SAMPLE_ROWS + 1]
    cells = {cell for row in sample for index in known if ":" not in (cell := row.cell(index))}
    # Semicolons are the sign of a country where a point may group thousands.
    is_plain = table.delimiter != ";" and not any("," in cell for cell in cells)
    marks = decimal_marks(cells) or ({"."} if is_plain else set())
    return LogTable(table, marks.pop() if len(marks) == 1 else None)


def _whole_table(text: str, name: str) -> Table:
    lines = text.split("\n")
    table = _block("\n".join(lines[:_BLOCK_LINES]), name)
    for start in range(_BLOCK_LINES, len(lines), _BLOCK_LINES):
        # The empty lines keep the numbers of the others.
        block = f"sep={table.delimiter}" + "\n" * start + "\n".join(lines[start : start + _BLOCK_LINES])
        table.rows.extend(_block(block, name).rows)
    return table


def _block(text: str, name: str) -> Table:
    try:
        return delimited_table(text.encode(), name, "utf-8")
    except InputError as error:
        raise InputError(str(error).replace("the sites", "the flights").replace("next site", "next row")) from error


def _with_header(table: Table) -> Table:
    """The header is the row that names the most quantities. A row of units below it is joined to it."""
    head = table.rows[:HEAD_ROWS]
    counts = [len({meaning.role for meaning in map(meaning_of, row.cells) if meaning}) for row in head]
    if not any(counts):
        raise table.error(
            "it is not a .tlog, .bin or .ulg, nor a CSV log with headings; such a log begins with a line like "
            "time_s,latitude,longitude,height_m,voltage_v,current_a"
        )
    at = counts.index(max(counts))
    header, rows = head[at].cells, table.rows[at + 1 :]
    if rows and _holds_units(rows[0], header):
        header, rows = [f"{heading} {rows[0].cell(index)}".strip() for index, heading in enumerate(header)], rows[1:]
    return replace(table, header=header, rows=[row for row in rows if row.cells != head[at].cells])


def _holds_units(row: Row, header: Sequence[str]) -> bool:
    cells = [row.cell(index) for index, heading in enumerate(header) if meaning_of(heading)]
    return row.cells != header and sum(map(bool, cells)) > 1 and not re.search(r"\d", "".join(cells))


def _without_notes(table: Table) -> Table:
    """Leave out comments, and a last row that is a remark or was cut off as the logger lost power."""
    rows = [row for row in table.rows if not row.cells[0].startswith("#")]
    if len(rows) > 1 and (len(rows[-1].cells) < len(rows[-2].cells) or not any(rows[-1].cells[1:])):
        rows.pop()
    if not rows:
        raise table.error("it has headings and no rows below them")
    refuse_spills(table, rows)
    return replace(table, rows=rows)


def _is_filled(cell: str) -> bool:
    return cell.lower() not in MISSING


def _clock_s(cell: str) -> float:
    if not (match := _CLOCK.search(cell)):
        raise ValueError(f"is not a time such as {listed(['12.5', '14:03:12.5', '2024-05-01 14:03:12'])}")
    hours, half = int(match[1] or 0), (match[4] or "").lower()
    if half:
        hours = hours % 12 + (12 if half == "pm" else 0)
    return 3_600 * hours + 60 * int(match[2]) + float(match[3].replace(",", "."))


def _past_midnight(clock_s: Floats) -> Floats:
    known, time_s = np.isfinite(clock_s), clock_s.copy()
    time_s[known] = np.unwrap(clock_s[known], period=86_400)
    return time_s
