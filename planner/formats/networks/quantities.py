"""Columns of lengths, energies and powers. A unit may be in the heading, in a column of its own, or in each cell."""

import math

from planner.arrays import Floats
from planner.formats.networks import headings
from planner.formats.networks.columns import MISSING
from planner.formats.networks.options import METRES_PER_UNIT
from planner.formats.networks.table import Row, Table, quoted, read_column
from planner.formats.networks.values import number, split_unit


def read_lengths(table: Table, column: int, decimal: str | None, map_unit_m: float) -> Floats:
    """Coordinates in the map's own unit, which is also theirs unless the table gives another."""
    heading_m = headings.unit_factor("x", table.heading(column))

    def parse(row: Row) -> float:
        text, unit = split_unit(row.cell(column))
        unit_m = headings.cell_unit_factor("x", unit) if unit else heading_m or map_unit_m
        try:
            if unit_m is None:
                raise ValueError("is not a number")
            value = number(text, decimal)
        except ValueError as error:
            if set(row.cell(column)) & set("°NSEW"):
                raise ValueError(f"{error}; for degrees, give --columns lat=COLUMN,lon=COLUMN") from error
            raise
        if abs(value) > 1e12:
            raise ValueError("is too large for a coordinate")
        # On a map in US survey feet, "ft" means those.
        return value if math.isclose(unit_m, map_unit_m, rel_tol=1e-4) else value * unit_m / map_unit_m

    _refuse_mixed_units(table, "x", column, [split_unit(row.cell(column))[1] for row in table.rows], heading_m)
    return read_column(table, column, parse)


def read_attribute(table: Table, role: str, column: int | None, decimal: str | None, flag: str | None) -> list[float]:
    """A column in metres, joules or watts, with NaN where it is empty. `flag` is --elevation-unit."""
    if column is None:
        return [math.nan] * len(table.rows)
    factor = headings.unit_factor(role, table.heading(column))
    unit_column = None if role == "elevation" and flag else _unit_column(table, role)
    if role == "elevation" and flag:
        factor = METRES_PER_UNIT[flag]

    def unit_of(row: Row) -> str:
        return split_unit(row.cell(column))[1] or row.cell(unit_column)

    def parse(row: Row) -> float:
        if row.cell(column).lower() in MISSING:
            return math.nan
        value, unit = number(split_unit(row.cell(column))[0], decimal), unit_of(row)
        if not unit:
            return value * (factor or 1)
        if (own := headings.cell_unit_factor(role, unit)) is None:
            raise ValueError(f"is not a number in a known unit of {role}: {quoted(unit)}")
        if role == "elevation" and flag and own != factor:
            raise ValueError("is in another unit than --elevation-unit; leave that out")
        return value * own

    values: list[float] = read_column(table, column, parse).tolist()
    units = [unit_of(row) for row in table.rows]
    _refuse_mixed_units(table, role, column, units, factor)
    if any(units):
        if factor and any(unit and headings.cell_unit_factor(role, unit) != factor for unit in units):
            table.notice(f"read {table.column(column)} in the units that its rows give, not that of its heading")
    elif role != "elevation" and factor is None:
        table.notice(f"read {table.column(column)} in {'joules' if role == 'capacity' else 'watts'}")
    elif role == "elevation" and factor != 1 and not flag:
        reading = "as metres" if factor is None else f"in units of {factor:g} m"
        table.notice(
            f"read {table.column(column)} as the ground's elevation, {reading}; "
            "--elevation-unit or --columns elevation=none changes that"
        )
    return values


def _unit_column(table: Table, role: str) -> int | None:
    for column, heading in enumerate(table.header):
        if headings.is_unit_of(role, heading):
            cells = {row.cell(column) for row in table.rows} - {""}
            # A column that is only called "units" is as likely to hold those of what the sensors measure.
            if len(headings.words(heading)) > 1 or all(headings.cell_unit_factor(role, cell) for cell in cells):
                return column
    return None


def _refuse_mixed_units(table: Table, role: str, column: int, units: list[str], usual: float | None) -> None:
    """Where some rows say feet and the others nothing, those may be in either."""
    if usual is None and {headings.cell_unit_factor(role, unit) for unit in set(units) if unit} - {1.0, None}:
        for row, unit in zip(table.rows, units, strict=True):
            if not unit and row.cell(column).lower() not in MISSING:
                raise table.error(f"{quoted(row.cell(column))} has no unit, and other rows do; add it", row, column)
