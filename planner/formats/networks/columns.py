"""Which column holds what: by the user's word, else by its heading, else by its contents."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from statistics import median

from planner.formats.networks import headings
from planner.formats.networks.energy_columns import ENERGY_ROLES, energy_column, needs_volts, tell_unread
from planner.formats.networks.table import HEAD_ROWS, Table, quoted
from planner.formats.networks.values import angle, coordinate
from planner.model.network import Kind

Columns = dict[str, int]
Chosen = Mapping[str, int | None]

MISSING = frozenset({"", "-", "na", "n/a", "#n/a", "nan", "null", "none"})

_KINDS = {
    word: kind
    for kind, names in (
        (Kind.BASE, "base basestation bs home depot"),
        (Kind.PAD, "pad pads chargingpad chargingstation"),
        (Kind.SENSOR, "sensor sensors node sensornode"),
    )
    for word in names.split()
}


def kind_of(cell: str) -> Kind | None:
    return _KINDS.get(cell) or _KINDS.get(re.sub(r"[\s_-]", "", cell.lower()))


def chosen_columns(table: Table, wishes: Mapping[str, str | int]) -> Chosen:
    """The columns that `--columns` names. None is a role that the user switched off."""
    chosen: dict[str, int | None] = {}
    width = _width(table)
    in_pair = _chosen_in_pair(table, wishes)
    for role, wish in ((role, str(wish)) for role, wish in wishes.items() if role not in in_pair):
        named = [column for column, heading in enumerate(table.header) if heading.casefold() == wish.casefold()]
        if wish.lower() == "none":
            chosen[role] = None
        elif re.fullmatch(r"\d{1,4}", wish) and 1 <= int(wish) <= width:
            chosen[role] = int(wish) - 1
        elif len(named) == 1:
            chosen[role] = named[0]
        else:
            raise table.error(
                f"--columns {role}={wish} matches {len(named)} columns; give a heading, or a number from 1 to "
                f"{width}" + (f": {', '.join(map(quoted, table.header[: min(width, 30)]))}" if table.header else "")
            )
    chosen |= in_pair
    used = [column for column in chosen.values() if column is not None]
    if len(set(used)) < len(used):
        raise table.error("--columns gives one column two roles")
    return chosen


def _chosen_in_pair(table: Table, wishes: Mapping[str, str | int]) -> Columns:
    """An axis that is given the column of pairs is the first of each pair, and the other axis is the second."""
    if table.split:
        source, first, second = table.split
        names = {str(source + 1), table.heading(source).casefold()}
        for axis, other in (("lat", "lon"), ("lon", "lat"), ("x", "y"), ("y", "x")):
            if axis in wishes and str(wishes[axis]).casefold() in names:
                if str(wishes.get(other, source + 2)) != str(source + 2):
                    raise table.error(f"{table.column(source)} holds both axes; name only the first in --columns")
                return {axis: first, other: second}
    return {}


def position_columns(table: Table, chosen: Chosen, projected: bool) -> Columns:
    """Either lat and lon, or x and y. `projected` is true if a coordinate system says that they are not degrees."""
    pairs = [("x", "y"), ("lat", "lon")] if projected else [("lat", "lon"), ("x", "y")]
    given = {role: column for role, column in chosen.items() if column is not None}
    wished = [pair for pair in pairs if given.keys() & pair]
    if len(wished) > 1:
        raise table.error("--columns takes lat and lon, or x and y, but not both")
    if table.roles and not wished:
        return dict(table.roles)
    if table.split and not wished:
        return _pair_by_contents(table, table.split[1:], projected)
    for pair in wished or pairs:
        options = [[given[axis]] if axis in given else _named_columns(table, axis, chosen) for axis in pair]
        if all(options):
            return {
                axis: columns[0] if axis in given else _best(table, axis, columns)
                for axis, columns in zip(pair, options, strict=True)
            }
    if wished:
        raise table.error(f"--columns needs both {' and '.join(wished[0])}")
    return _position_by_contents(table, chosen, projected)


def _named_columns(table: Table, axis: str, chosen: Chosen) -> list[int]:
    named = [
        column
        for column, heading in enumerate(table.header)
        if headings.axis_of(heading) == axis and axis not in chosen and column not in chosen.values()
    ]
    return [column for column in named if _numbers(table, column)] or [
        column for column in named if headings.is_plain_axis(table.header[column]) and _sample(table, column)
    ]


def _best(table: Table, axis: str, columns: Sequence[int]) -> int:
    plain = [column for column in columns if headings.is_plain_axis(table.header[column])] or columns
    if len(plain) > 1:
        raise table.error(f"{axis} could be {table.columns(plain)}; choose with --columns {axis}={plain[0] + 1}")
    if others := [column for column in columns if column != plain[0]]:
        if any(headings.words(table.header[column]) & {"min", "minutes", "sec", "seconds"} for column in others):
            raise table.error(
                f"{axis} seems to be spread over {table.columns(columns)}; join them into one, such as 35 21 36 S, "
                f"or give --columns {axis}={plain[0] + 1} if that column is all of it"
            )
        table.notice(f"took {axis} from {table.column(plain[0])}, not {table.columns(others)}; --columns changes that")
    return plain[0]


def _position_by_contents(table: Table, chosen: Chosen, projected: bool) -> Columns:
    numbers = {column: _numbers(table, column) for column in range(_width(table)) if column not in chosen.values()}
    numeric = [column for column, values in numbers.items() if len(values) * 2 >= max(1, len(table.rows[:HEAD_ROWS]))]
    small = [column for column in numeric if median(map(abs, numbers[column])) <= 180 and not projected]
    fine = [column for column in small if _is_fine(numbers[column])]
    counted = len(numeric) == 3 and numeric[0] == 0 and all(value.is_integer() for value in numbers[0])
    pair = fine if len(fine) == 2 else numeric[counted:]
    if len(pair) != 2:
        raise table.error(
            "no headings say where the positions are; name their columns, such as --columns id=1,lat=2,lon=3 for "
            "degrees or --columns id=1,x=2,y=3 for metres"
        )
    return _pair_by_contents(table, pair, projected)


def _pair_by_contents(table: Table, pair: Sequence[int], projected: bool) -> Columns:
    """Which of two columns is which axis."""
    first, second = pair
    numbers = [_numbers(table, column) for column in pair]
    sizes = [median(map(abs, values)) for values in numbers]
    a, b = (f"the {nth} of each pair" for nth in ("first", "second")) if table.split else map(table.column, pair)

    def flag(leading: str, trailing: str) -> str:
        return f"--columns {leading}={table.source(first) + 1}" + ("" if table.split else f",{trailing}={second + 1}")

    if projected or max(sizes) > 360:
        table.notice(f"took {a} as x (east) and {b} as y (north); if not, give {flag('y', 'x')}")
        return {"x": first, "y": second}
    is_lon = [_hemispheres(table, column) & {"E", "W"} or size > 90 for column, size in zip(pair, sizes, strict=True)]
    is_lat = [_hemispheres(table, column) & {"N", "S"} for column in pair]
    in_order, swapped = bool(is_lat[0] or is_lon[1]), bool(is_lat[1] or is_lon[0])
    degrees = any(is_lat) or (max(sizes) <= 180 and all(map(_is_fine, numbers))) or _is_compact(*numbers)
    if in_order == swapped or not degrees:
        raise table.error(
            f"no headings say what {a} and {b} are; give {flag('lat', 'lon')} if latitude is first, "
            f"{flag('lon', 'lat')} if longitude is, or {flag('x', 'y')} for metres"
        )
    table.notice(
        f"no headings name the position; took {a if in_order else b} as latitude and {b if in_order else a} as "
        f"longitude, in degrees; for metres give {flag('x', 'y')}"
    )
    return {"lat": first, "lon": second} if in_order else {"lat": second, "lon": first}


def _is_fine(values: Sequence[float]) -> bool:
    """Whether they have more decimals than metres would."""
    return any(abs(value - round(value, 3)) > 1e-9 for value in values)


def _is_compact(*columns: Sequence[float]) -> bool:
    """Whether the sites would lie within two metres of each other, were these metres."""
    return all(max(values) - min(values) < 2 and not all(map(float.is_integer, values)) for values in columns)


def other_columns(table: Table, chosen: Chosen, position: Columns) -> Columns:
    """The columns of the roles besides the position, as far as the table has them."""
    columns = {role: column for role, column in chosen.items() if column is not None} | position
    own = [column for column in range(_width(table)) if column not in table.split]
    filled = [column for column in own if any(row.cell(column).lower() not in MISSING for row in table.rows)]

    def free() -> list[int]:
        return [column for column in filled if column not in columns.values()]

    for role in ("kind", "elevation", *ENERGY_ROLES, "voltage", "id"):
        # Unless mAh or mA need it, a voltage is only something that the sensors measure.
        if role in chosen or (role == "voltage" and not needs_volts(table, columns)):
            continue
        if role == "id":
            found = _id_column(table, free(), position)
        elif role == "kind":
            found = _kind_column(table, free())
        elif role == "elevation":
            found = _elevation_column(table, free())
        else:
            found = energy_column(table, free(), role)
        if found is not None:
            columns[role] = found
    tell_unread(table, free(), columns, chosen)
    if not table.header and (
        unused := [column for column in own if column not in columns.values() and _sample(table, column)]
    ):
        table.notice(f"did not use {table.columns(unused)}; name one with --columns, such as elevation={unused[0] + 1}")
    return columns


def _kind_column(table: Table, free: Sequence[int]) -> int | None:
    for column in sorted(free, key=lambda column: headings.words(table.heading(column)) != {"kind"}):
        heading = table.heading(column)
        if headings.words(heading) == {"kind"}:
            return column
        if headings.is_kind(heading):
            if {kind_of(row.cell(column)) for row in table.rows} & {Kind.BASE, Kind.PAD}:
                return column
        elif headings.id_rank(heading) is None and all(kind_of(row.cell(column)) for row in table.rows):
            return column
    return None


def _id_column(table: Table, free: Sequence[int], position: Columns) -> int | None:
    places = len({tuple(map(row.cell, position.values())) for row in table.rows})

    def tells_apart(column: int) -> bool:
        names = [name for row in table.rows if (name := row.cell(column))]
        return len(set(names)) * 2 > min(places, len(names))

    ranked = sorted((rank, column) for column in free if (rank := headings.id_rank(table.heading(column))) is not None)
    for rank, column in ranked:
        if rank == 0 or tells_apart(column):
            return column
    for column in free:
        leads = column == int(table.split[:1] == (0,)) or (not table.header and not _numbers(table, column))
        if leads and tells_apart(column) and not (table.header and _numbers(table, column)):
            if table.header:
                table.notice(f"took the ids from {table.column(column)}; --columns id=COLUMN changes that")
            return column
    return None


def _elevation_column(table: Table, free: Sequence[int]) -> int | None:
    """A wrong elevation flies the vehicle into the ground, so only a heading that leaves no doubt counts."""
    clear = [column for column in free if headings.states_elevation(table.heading(column))]
    if len(clear) > 1:
        raise table.ambiguous("elevation", clear)
    doubtful = [
        column
        for column in free
        if column not in clear and headings.hints_at_elevation(table.heading(column)) and any(_numbers(table, column))
    ]
    if doubtful:
        taken = f"took elevation from {table.column(clear[0])}" if clear else "the sites have no elevation"
        table.notice(
            f"{taken}; did not use {table.columns(doubtful)}; "
            f"if that is the ground's elevation, give --columns elevation={doubtful[0] + 1}"
        )
    return clear[0] if clear else None


def _width(table: Table) -> int:
    """How many columns the file has."""
    if table.split:
        return table.split[1]
    return max([len(table.header), *(len(row.cells) for row in table.rows[:HEAD_ROWS])])


def _sample(table: Table, column: int) -> list[str]:
    return [cell for row in table.rows[:HEAD_ROWS] if (cell := row.cell(column))]


def _numbers(table: Table, column: int) -> list[float]:
    return [value for cell in _sample(table, column) if (value := coordinate(cell)) is not None]


def _hemispheres(table: Table, column: int) -> set[str]:
    letters = set()
    for cell in _sample(table, column):
        with suppress(ValueError):
            letters.add(angle(cell)[1])
    return letters
