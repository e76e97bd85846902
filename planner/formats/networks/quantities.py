"""Columns of lengths, energies and powers, as metres, joules and watts."""

import math
from collections.abc import Sequence
from dataclasses import replace

from planner.arrays import Floats
from planner.errors import InputError
from planner.formats.networks.columns import MISSING, Columns
from planner.formats.networks.energy_columns import ENERGY_ROLES, needs_volts
from planner.formats.networks.headings import words
from planner.formats.networks.options import LEAST_VOLTS, METRES_PER_UNIT, MOST_VOLTS, ReadOptions
from planner.formats.networks.table import Row, Table, quoted, read_column
from planner.formats.networks.units import ELECTRICAL, Unit, cell_unit, heading_unit, row_units
from planner.formats.networks.values import number, split_unit

ATTRIBUTES = ("elevation", *ENERGY_ROLES)
"""In the order of `Site`'s fields."""

_SI = Unit(1.0)
_EXAMPLE_UNITS = {"capacity": "J, Wh or mAh", "drain": "W, mW, mA or Wh/day", "charge": "W or mW"}


def read_lengths(table: Table, column: int, decimal: str | None, map_unit_m: float) -> Floats:
    """Coordinates in the map's own unit, which is also theirs unless the table gives another."""
    usual = heading_unit("x", table.heading(column))

    def parse(row: Row) -> float:
        text, unit_text = split_unit(row.cell(column))
        unit = cell_unit("x", unit_text) if unit_text else usual or Unit(map_unit_m)
        try:
            if unit is None:
                raise ValueError("is not a number")
            value = number(text, decimal)
        except ValueError as error:
            if set(row.cell(column)) & set("°NSEW"):
                raise ValueError(f"{error}; for degrees, give --columns lat=COLUMN,lon=COLUMN") from error
            raise
        if abs(value) > 1e12:
            raise ValueError("is too large for a coordinate")
        # On a map in US survey feet, "ft" means those.
        return value if math.isclose(unit.factor, map_unit_m, rel_tol=1e-4) else value * unit.factor / map_unit_m

    _refuse_mixed_units(table, "x", column, row_units(table, "x", column, cells_only=True), usual)
    return read_column(table, column, parse)


def read_attributes(
    table: Table, columns: Columns, decimal: str | None, options: ReadOptions
) -> dict[str, list[float]]:
    """Each of `ATTRIBUTES` for each row, with NaN where there is none."""
    if options.sensor_volts is not None and not needs_volts(table, columns):
        table.notice("no capacity or drain is in a unit such as mAh or mA, so --sensor-volts was not used")
    attributes = {role: [math.nan] * len(table.rows) for role in ATTRIBUTES}
    amounts = {
        role: _read_amounts(table, role, columns[role], decimal, options.elevation_unit)
        for role in ATTRIBUTES
        if role in columns
    }
    wanted = sorted({at for _, without_volts in amounts.values() for at in without_volts})
    volts = _read_volts(table, wanted, columns.get("voltage"), decimal, options.sensor_volts)
    for role, (values, without_volts) in amounts.items():
        if lacking := [table.rows[at] for at in without_volts if at not in volts]:
            raise _missing_voltage(table, role, columns, lacking)
        for at in without_volts:
            # Rounded, so that 3,000 mAh at 3.7 V is written back as 39960 and not 39960.00000000001.
            values[at] = float(f"{values[at] * volts[at]:.12g}")
        attributes[role] = values
    return attributes


def _read_amounts(
    table: Table, role: str, column: int, decimal: str | None, elevation_unit: str | None = None
) -> tuple[list[float], list[int]]:
    """A column in SI units, with NaN where it is empty, and the rows that are yet to be multiplied by a voltage."""
    heading = table.heading(column)
    forced = Unit(METRES_PER_UNIT[elevation_unit]) if role == "elevation" and elevation_unit else None
    usual = forced or heading_unit(role, heading)
    texts = row_units(table, role, column, cells_only=forced is not None)
    units = [cell_unit(role, text, heading) if text else usual or _SI for text in texts]
    if role in ENERGY_ROLES and usual is None and not any(texts) and words(heading) & ELECTRICAL:
        fault = f"its heading has no unit of {role}, such as {_EXAMPLE_UNITS[role]}; correct it, or name another column"
        raise table.error(fault, column=column)
    # `read_column` parses each row once, in order.
    each_unit = zip(texts, units, strict=True)

    def parse(row: Row) -> float:
        text, unit = next(each_unit)
        if row.cell(column).lower() in MISSING:
            return math.nan
        value = number(split_unit(row.cell(column))[0], decimal)
        if unit is None:
            raise ValueError(f"is not a number in a known unit of {role}: {quoted(text)}")
        if forced and unit != forced:
            raise ValueError("is in another unit than --elevation-unit; leave that out")
        return value * unit.factor

    values: list[float] = read_column(table, column, parse).tolist()
    _refuse_mixed_units(table, role, column, texts, usual)
    if any(texts):
        if usual and set(units) != {usual}:
            table.notice(f"read {table.column(column)} in the units that its rows give, not that of its heading")
    elif role in ENERGY_ROLES and usual is None:
        table.notice(f"read {table.column(column)} in {'joules' if role == 'capacity' else 'watts'}")
    elif role == "elevation" and usual != _SI and not forced:
        reading = "as metres" if usual is None else f"in units of {usual.factor:g} m"
        table.notice(
            f"read {table.column(column)} as the ground's elevation, {reading}; "
            "--elevation-unit or --columns elevation=none changes that"
        )
    return values, [at for at, unit in enumerate(units) if unit and unit.needs_volts and not math.isnan(values[at])]


def _read_volts(
    table: Table, wanted: Sequence[int], column: int | None, decimal: str | None, sensor_volts: float | None
) -> dict[int, float]:
    """The voltage of each wanted row that has one: its own, or else --sensor-volts. Other rows may hold anything."""
    volts = dict.fromkeys(wanted, sensor_volts) if sensor_volts is not None else {}
    if column is None:
        return volts
    own, _ = _read_amounts(replace(table, rows=[table.rows[at] for at in wanted]), "voltage", column, decimal)
    stated = {at: value for at, value in zip(wanted, own, strict=True) if not math.isnan(value)}
    for at, value in stated.items():
        if not LEAST_VOLTS <= value <= MOST_VOLTS:
            raise table.error(
                f"{value:g} V is not between {LEAST_VOLTS:g} and {MOST_VOLTS:g} V; correct it, or put its unit in the "
                "heading, such as voltage_mv",
                table.rows[at],
                column,
            )
    if others := [table.rows[at] for at, value in stated.items() if not math.isclose(value, volts.get(at, value))]:
        table.notice(
            f"took the voltage of {table.where(others)} from {table.column(column)}, not from --sensor-volts; "
            "--columns voltage=none changes that"
        )
    return volts | stated


def _missing_voltage(table: Table, role: str, columns: Columns, rows: Sequence[Row]) -> InputError:
    need = "a capacity in mAh or Ah" if role == "capacity" else "a drain in A, mA, µA or mAh/day"
    where = (
        f"fill {table.column(columns['voltage'])} at {table.where(rows)}"
        if "voltage" in columns
        else "add a column voltage, or name one with --columns voltage=COLUMN"
    )
    return table.error(
        f"{need} needs the battery's voltage; give it with --sensor-volts, such as --sensor-volts 3.7, or {where}",
        column=columns[role],
    )


def _refuse_mixed_units(table: Table, role: str, column: int, units: list[str], usual: Unit | None) -> None:
    """Where some rows say feet and the others nothing, those may be in either."""
    if usual is None and {cell_unit(role, unit, table.heading(column)) for unit in set(units)} - {_SI, None}:
        for row, unit in zip(table.rows, units, strict=True):
            if not unit and row.cell(column).lower() not in MISSING:
                raise table.error(f"{quoted(row.cell(column))} has no unit, and other rows do; add it", row, column)
