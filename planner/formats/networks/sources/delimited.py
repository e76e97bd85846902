"""CSV, TSV and their relatives."""

import csv
import io
import re
from collections.abc import Iterator

from planner.errors import InputError
from planner.formats.networks.headings import names_a_position
from planner.formats.networks.layout import has_position
from planner.formats.networks.table import HEAD_ROWS, MAX_CELLS, MAX_COLUMNS, Table, filled_rows
from planner.formats.networks.wkt import is_geometry
from planner.formats.text import decode_text

# In a tie the earlier wins, because a comma may be a decimal mark.
_DELIMITERS = "\t;|,"
_MAX_LINES = 2_000_000


def delimited_table(data: bytes, name: str, encoding: str | None) -> Table:
    text = decode_text(data, name, encoding, remedy="name its code page, such as --encoding cp1250")
    if text.count("\n") > _MAX_LINES:
        raise InputError(f"{name} has more than the limit of {_MAX_LINES:,} lines; keep only the sites in it")
    if hint := re.match(r'"?sep=([^\w\n"])"?[,;\t]*(?=\n)', text):
        delimiter, text = hint[1], text[hint.end() :]
    else:
        delimiter = _find_delimiter(text)
    if text.count(delimiter) > MAX_CELLS:
        raise InputError(f"{name} has more than the limit of {MAX_CELLS:,} cells; keep only the sites in it")
    return Table(name, filled_rows(_records(text, delimiter, name), name), delimiter=delimiter)


def _find_delimiter(text: str) -> str:
    lines = [line for line in text[:200_000].split("\n") if line.strip()][:HEAD_ROWS]

    def merit(delimiter: str) -> tuple[bool, int, int]:
        rows = [
            [cell.strip() for cell in next(csv.reader([line[:20_000]], delimiter=delimiter, skipinitialspace=True))]
            for line in lines
            if delimiter in line
        ]
        rows = [cells[:MAX_COLUMNS] for cells in rows if len(cells) > 1]
        placed = sum(has_position(cells) or any(map(is_geometry, cells)) for cells in rows)
        return any(map(names_a_position, rows)), placed, len(rows)

    # The semicolon of SRID=4326;POINT(7 46) divides nothing, and neither do the spaces within a geometry.
    lines = [re.sub(r"(?i)SRID=\d+;", "", line) for line in lines]
    if sum(is_geometry(line.strip('" ')) and line.rstrip('" ').endswith(")") for line in lines) * 2 >= len(lines):
        return "\t"
    merits = {delimiter: merit(delimiter) for delimiter in _DELIMITERS}
    best = max(merits, key=merits.__getitem__)
    # Spaces also occur within titles, names and angles, so they divide only where nothing else does.
    return " " if merits[best][2] * 2 < len(lines) and not any(merits[best][:2]) and merit(" ")[1] else best


def _records(text: str, delimiter: str, name: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter != " " and '" ' in text:
        # Columns lined up by hand have spaces after a closing quote, which the strict reader refuses.
        edge = re.escape(delimiter)
        text = re.sub(rf'(?m)((?:^|{edge}) {{0,80}}"[^"\n]{{0,255}}") +(?={edge}|$)', r"\1", text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and _swallows_a_row(cells, delimiter):
                raise InputError(f"{name}, line {line}: a quote runs on over the next site; close it or remove it")
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, line {line}: a quote is out of place or a cell is too long ({error})") from error


def _swallows_a_row(cells: list[str], delimiter: str) -> bool:
    inner = (line.split(delimiter) for cell in cells for line in cell.split("\n")[1:])
    return any(len(parts) >= len(cells) and has_position(parts) for parts in inner)
