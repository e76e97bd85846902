"""Latitudes and longitudes, with whatever the rest of the table says of their hemispheres, minutes and seconds."""

import re
from collections.abc import Iterator

import numpy as np

from planner.arrays import Bools, Floats
from planner.formats.networks.columns import Columns
from planner.formats.networks.headings import axis_of, compass_letters, is_only_compass, words
from planner.formats.networks.table import Row, Table, quoted, read_column
from planner.formats.networks.values import angle, coordinate

_LETTERS = {"lat": "NS", "lon": "EW"}
_NAMES = {"S": "south", "W": "west"}
_HEMISPHERE = {"hem", "hemi", "hemis", "hemisphere", "hemispheres", "hemisferio", "emisfero", "ns", "ew", "we"}
_OTHER_MEANINGS = {"unit", "units", "size", "aspect", "facing", "orientation", "wind", "type", "status"}
_SIXTIETHS = {"m", "min", "mins", "minute", "minutes", "minuten", "minutos", "s", "sec", "secs", "second", "seconds"}
_PACKED = {"dms", "ddm", "mm", "mmm", "mmss", "ddmm", "dddmm", "ddmmss", "dddmmss"}
_OF_POSITIONS = {"coordinate", "coordinates", "coordenadas", "coordonnees", "koordinaten", "degrees", "positions"}
_ASK = "give --hemisphere NE, NW, SE or SW for where the sites lie"
# Sites this far from the equator or from Greenwich are not on both sides of it.
_BORDER_DEG = 10


def read_degrees(table: Table, columns: Columns, hemisphere: str | None, told: bool) -> tuple[Floats, Floats]:
    """Latitudes and longitudes. `hemisphere` is the user's word, and `told` whether the user named their columns."""
    lat, lon = (_axis(table, columns, axis, hemisphere, told) for axis in ("lat", "lon"))
    return lat, lon


def require_the_stated_hemisphere(table: Table, columns: Columns, lat_deg: Floats, system: str) -> None:
    """A UTM position is valid in both the northern and the southern zone of its number."""
    for column, letters in _letter_columns(table, columns, "lat"):
        if words(table.heading(column)) & _HEMISPHERE:
            for row, letter, value in zip(table.rows, letters, lat_deg, strict=True):
                if letter and (letter == "S") != (value < 0):
                    raise table.error(
                        f"it says {letter}, but {system} puts the site opposite; check --crs", row, column
                    )


def _axis(table: Table, columns: Columns, axis: str, hemisphere: str | None, told: bool) -> Floats:
    column, allowed = columns[axis], _LETTERS[axis]

    def parse(row: Row) -> float:
        value, letter = angle(row.cell(column))
        if abs(value) > 360:
            raise ValueError("is not in degrees; give --crs for map coordinates, or --columns x=COLUMN,y=COLUMN")
        if letter not in allowed or (axis == "lat" and abs(value) > 90):
            raise ValueError(
                f"is not a {'latitude' if axis == 'lat' else 'longitude'}; "
                "if the columns are swapped, give --columns lat=COLUMN,lon=COLUMN"
            )
        if value < -180:
            raise ValueError("is not a longitude")
        return value

    degrees = read_column(table, column, parse)
    # A map format has signed degrees by its definition, whatever its attributes say.
    is_free_form = bool(table.split) or not table.roles
    if is_free_form and not told:
        _refuse_sixtieths_apart(table, columns, axis, degrees)
    if is_free_form or hemisphere:
        degrees = _signed(table, columns, axis, degrees, hemisphere)
    if (past := np.flatnonzero(degrees > 180)).size:
        table.notice(f"read longitudes past 180 as west, at {table.where([table.rows[at] for at in past])}")
        degrees[past] -= 360
    return degrees


def _signed(table: Table, columns: Columns, axis: str, degrees: Floats, hemisphere: str | None) -> Floats:
    column, (positive, negative) = columns[axis], list(_LETTERS[axis])
    own = np.array([angle(row.cell(column))[1] for row in table.rows])
    unsigned = (own == "") & (degrees > 0)
    if hemisphere is not None:
        return np.where(unsigned & (negative in hemisphere), (180 - degrees) % 360 - 180, degrees)
    said = compass_letters(table.heading(table.source(column))) & {positive, negative, "O" if axis == "lon" else ""}
    letters = np.full(len(degrees), negative if said == {negative} else "")
    origin = "as its heading says"
    if stated := _stated_letters(table, columns, axis, degrees, unsigned):
        letters, origin = np.array(stated[1]), f"as {table.column(stated[0])} says"
        wrong = ((letters == positive) & (degrees < 0)) | ((letters == negative) & (own == positive))
        if (at := np.flatnonzero(wrong | (unsigned & (letters == "") & (negative in letters)))).size:
            fault = "contradicts its sign" if wrong[at[0]] else "is empty, and other rows give a hemisphere"
            raise table.error(f"{table.column(stated[0])} {fault}; correct it, or {_ASK}", table.rows[at[0]], column)
    if unsigned.any() and ("O" in letters or ("O" in said and not said & {"E", "W"})):
        raise table.error(f"an O may mean east or west; {_ASK}", None, stated[0] if stated else column)
    if unsigned.all() and not stated and not said & {positive, negative}:
        _question_the_notes(table, negative)
    if (flipped := unsigned & (letters == negative)).any():
        table.notice(f"read {table.column(column)} as degrees {_NAMES[negative]}, {origin}")
    return np.where(flipped, (180 - degrees) % 360 - 180, degrees)


def _stated_letters(
    table: Table, columns: Columns, axis: str, degrees: Floats, unsigned: Bools
) -> tuple[int, list[str]] | None:
    """The column that gives this axis its hemisphere, with each row's letter."""
    doubtful, column = None, columns[axis]
    for other, letters in _letter_columns(table, columns, axis):
        heading = table.heading(other)
        is_named = words(heading) & _HEMISPHERE or axis_of(heading) == axis or len(compass_letters(heading)) > 1
        # As a GPS receiver writes them: 35.36,S,149.16,E.
        is_beside = abs(other - column) == 1 and (not heading or _both_have_letters(table, columns))
        if is_named or is_beside:
            return other, letters
        if words(heading) & _OTHER_MEANINGS:
            continue
        could_be_both_sides = min(np.abs(degrees).min(), np.abs(180 - degrees).min()) < _BORDER_DEG
        if _LETTERS[axis][1] in letters and unsigned.all() and (len(set(letters) - {""}) == 1 or could_be_both_sides):
            doubtful = other
    if doubtful is not None:
        raise table.error(f"{table.column(doubtful)} may give the hemisphere of {table.column(column)}; {_ASK}")
    return None


def _both_have_letters(table: Table, columns: Columns) -> bool:
    return all(is_only_compass(row.cell(columns[axis] + 1)) for row in table.rows for axis in _LETTERS)


def _letter_columns(table: Table, columns: Columns, axis: str) -> Iterator[tuple[int, list[str]]]:
    """Each unused column in which every filled cell names one of this axis's hemispheres, as "S" or "SW" do."""
    allowed = set(_LETTERS[axis] + "O" * (axis == "lon"))
    for column in range(max(len(row.cells) for row in table.rows)):
        if column in columns.values() or column in table.split:
            continue
        letter_of = {"": ""}
        for cell in (row.cell(column) for row in table.rows):
            if cell not in letter_of:
                spelled = " ".join(cell) if len(cell) == 2 else cell
                if not is_only_compass(spelled) or len(letters := compass_letters(spelled) & allowed) != 1:
                    break
                letter_of[cell] = letters.pop()
        else:
            if len(letter_of) > 1:
                yield column, [letter_of[row.cell(column)] for row in table.rows]


def _question_the_notes(table: Table, negative: str) -> None:
    # A heading that spans other columns, or one of a column without cells, is a note too.
    headings = [heading for column, heading in enumerate(table.header) if not table.rows[0].cell(column)]
    for note in (*table.notes, *headings):
        said = words(note)
        # A lone letter, as in "U.S.", is a direction only in brackets or after a degree sign.
        spelled = " ".join([*(word for word in said if len(word) > 1), *re.findall(r"[(°] ?([SW])\b", note)])
        speaks_of_it = said & (_OF_POSITIONS | _HEMISPHERE) or "°" in note or any(map(axis_of, said - set("xynsew")))
        if negative in compass_letters(note if is_only_compass(note) else spelled if speaks_of_it else ""):
            raise table.error(f"{quoted(note)} may say that the degrees are {_NAMES[negative]}; {_ASK}")


def _refuse_sixtieths_apart(table: Table, columns: Columns, axis: str, degrees: Floats) -> None:
    column = columns[axis]
    remedy = f"or give --columns {axis}={table.source(column) + 1} if that column is all of it, in degrees"
    cells = [row.cell(column) for row in table.rows]
    if words(table.heading(column)) & _PACKED and all(cell.lstrip("+-").replace(".", "").isdigit() for cell in cells):
        raise table.error(
            f"its heading speaks of minutes, so {quoted(cells[0])} may not be decimal degrees; write it as 35 21 36, "
            + remedy,
            None,
            column,
        )
    is_whole_degrees, is_whole_minutes = (
        np.abs(parts - parts.round()).max() < 1e-7 for parts in (degrees, degrees * 60)
    )
    is_whole_degrees &= all(columns[each] + 1 not in columns.values() for each in _LETTERS)
    for other in range(max(len(row.cells) for row in table.rows)):
        said = words(table.heading(other))
        is_named = bool(said & _SIXTIETHS) and (len(said) == 1 or axis_of(table.heading(other)) == axis)
        is_named |= table.heading(other) in ("'", '"', "''", "\u2032", "\u2033")
        if other in columns.values() or not (
            is_whole_minutes if is_named else is_whole_degrees and other == column + 1
        ):
            continue
        values = [coordinate(row.cell(other).strip("'\u2032").lstrip("0") or "0") for row in table.rows]
        if all(value is not None and 0 <= value < 60 for value in values) and any(values):
            raise table.error(
                f"{axis} seems to be spread over {table.columns([column, other])}; join them into one, such as "
                f"35 21 36 S, {remedy}"
            )
