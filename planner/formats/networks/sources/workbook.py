"""Excel workbooks."""

import io
import logging
import re
import warnings
from collections.abc import Iterator
from typing import Any

from planner.errors import InputError, PadhopError, import_extra, listed
from planner.formats.documents import unzip
from planner.formats.networks.headings import names_a_position
from planner.formats.networks.layout import has_position
from planner.formats.networks.table import HEAD_ROWS, Row, Table, filled_rows, quoted
from planner.formats.networks.values import as_cell

_log = logging.getLogger(__name__)

_EXCEL_ROWS = 2**20
# A program that writes a workbook leaves its formulas for a spreadsheet to work out.
_UNCALCULATED = re.compile(rb'<c r="\w+"(?: s="\d+")?><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def workbook_table(data: bytes, name: str, sheet: str | None) -> Table:
    """The named sheet, or else the only one with positions."""
    sheets = _sheets(data, name, sheet)
    filled = [title for title, rows in sheets.items() if rows]
    likely = (
        [title for title in filled if any(names_a_position(row.cells) for row in sheets[title][:HEAD_ROWS])]
        or [title for title in filled if any(has_position(row.cells) for row in sheets[title][:HEAD_ROWS])]
        or filled
    )
    if not likely:
        raise InputError(f"{name}: it holds no sites")
    if len(likely) > 1:
        raise InputError(f"{name}: the sites could be on {listed([*map(quoted, likely)])}; choose with --sheet NAME")
    table = Table(name, sheets[likely[0]], unit="row")
    if others := [quoted(title) for title in filled if title != likely[0]]:
        table.notice(f"read sheet {quoted(likely[0])} and not {listed(others)}; --sheet changes that")
    return table


def _sheets(data: bytes, name: str, wanted: str | None) -> dict[str, list[Row]]:
    # openpyxl has no limits of its own, and which XML parser it uses depends on what is installed.
    for part in unzip(data, name, ("",)).values():
        if b"<!ENTITY" in part.replace(b"\0", b""):
            raise InputError(f"{name} declares XML entities, which padhop does not expand; save it again")
        if _UNCALCULATED.search(part):
            _log.warning("%s has formulas without a saved value, which read as empty; open it and save it again", name)
    openpyxl = import_extra("openpyxl", "xlsx")
    try:
        with warnings.catch_warnings():
            # Its warnings are about styles and extensions, which we do not read.
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            sheets = [sheet for sheet in book.worksheets if wanted is None or sheet.title.lower() == wanted.lower()]
            if wanted is not None and not sheets:
                titles = listed([quoted(title) for title in book.sheetnames])
                raise InputError(f"{name} has no sheet {quoted(wanted)}; --sheet takes {titles}")
            return {sheet.title: filled_rows(_rows(sheet), name) for sheet in sheets}
    except PadhopError:
        raise
    except Exception as error:  # On a damaged file openpyxl raises whatever its parsers happen to.
        raise InputError(f"{name} is a damaged workbook ({str(error)[:80]}); save it again, or as CSV") from error


def _rows(sheet: Any) -> Iterator[tuple[int, list[str]]]:
    # The stated size of a sheet is often wrong, and rows past it would be dropped.
    sheet.reset_dimensions()
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if number > _EXCEL_ROWS:
            raise ValueError(f"it has a row past {_EXCEL_ROWS:,}")
        if values:
            yield number, [as_cell(value) for value in values]
