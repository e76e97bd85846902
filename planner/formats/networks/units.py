"""The units of a site file's numbers. A unit may be in the heading, in a column of its own, or in each cell."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from planner.formats.networks.headings import LENGTHS, names_units_of, words
from planner.formats.networks.table import Table
from planner.formats.networks.values import split_unit

_DAY_S = 86_400


class Unit(NamedTuple):
    """`factor` gives metres, joules, watts or volts. With `needs_volts`, it does so once multiplied by a voltage."""

    factor: float
    needs_volts: bool = False


def _spelled(factors: Mapping[str, float], needs_volts: bool = False) -> dict[str, Unit]:
    return {name: Unit(factor, needs_volts) for names, factor in factors.items() for name in names.split()}


# Headings are read without case, so MW is milliwatts. `words` turns the micro sign into the Greek letter mu.
_POWERS = _spelled({"w watt watts": 1.0, "mw milliwatts": 1e-3, "uw \u03bcw microwatts": 1e-6})
_CURRENTS = _spelled({"a amp amps": 1.0, "ma milliamps": 1e-3, "ua \u03bca microamps": 1e-6}, needs_volts=True)
_ENERGIES = _spelled({"j joule joules": 1.0, "kj": 1e3, "mwh": 3.6, "wh": 3_600.0, "kwh": 3.6e6})
_ENERGIES |= _spelled({"uah \u03bcah": 3.6e-3, "mah": 3.6, "ah": 3_600.0}, needs_volts=True)
_ENERGIES_PER_DAY = {name: unit._replace(factor=unit.factor / _DAY_S) for name, unit in _ENERGIES.items()}
_UNITS = {
    "x": _spelled(LENGTHS),
    "elevation": _spelled(LENGTHS),
    "capacity": _ENERGIES,
    "drain": _POWERS | _CURRENTS,
    "charge": _POWERS,
    "voltage": _spelled({"v volt volts": 1.0, "mv millivolts": 1e-3}),
}
# The units that a role is usually given in. They count for more than the others where a table is ambiguous.
_USUAL = {
    "elevation": set(_UNITS["elevation"].values()),
    "capacity": {_ENERGIES[name] for name in ("j", "kj", "wh")},
    "drain": set(_POWERS.values()),
}
_DAY = frozenset({"day", "d", "daily"})

ELECTRICAL = frozenset({*_ENERGIES, *_POWERS, *_CURRENTS, "kw"}) - {"a"}
"""Words that are units of energy, power or current. A lone "a" is too often something else."""


def is_usual(role: str, unit: Unit | None) -> bool:
    return unit in _USUAL.get(role, ())


def _known(role: str, said: frozenset[str]) -> Mapping[str, Unit]:
    """The units that a role can have, in a column that is described by these words."""
    return _UNITS[role] | _ENERGIES_PER_DAY if role == "drain" and said & _DAY else _UNITS[role]


def heading_unit(role: str, heading: str) -> Unit | None:
    said = words(heading)
    known = _known(role, said)
    names = said & known.keys()
    # In "Type A (mW)", the A is not amperes.
    units = {known[name] for name in names - {"a"} or names}
    return units.pop() if len(units) == 1 else None


def without_unit(role: str, heading: str) -> frozenset[str]:
    """A heading's other words. "Per day" is part of the unit, except in such as "mA per day", which is none."""
    said = words(heading)
    rest = said.difference(_known(role, said), {"in"})
    per_day = role == "drain" and said & _DAY and said.isdisjoint(_UNITS[role])
    return rest - _DAY - {"per"} if per_day else rest


@lru_cache(maxsize=1024)
def cell_unit(role: str, text: str, heading: str = "") -> Unit | None:
    """A unit by itself, such as "ft a.s.l.", "kJ" or "Wh/day". None if any of it is not known.

    The "per day" may be in the column's `heading`.
    """
    if role == "elevation":
        text = re.sub(r"(?i)\s*(a\.?\s?m?\.?s\.?\s?l|msl|s\.?\s?n\.?\s?m|s\.?l\.?m|ü\.?\s?(m|nn|nhn))\.?$", "", text)
    known = _known(role, words(heading))
    if role == "drain" and (daily := re.fullmatch(r"(?i)(\w+)(?: ?/ ?| per | a )(?:day|d)\.?", text)):
        text, known = daily[1], _ENERGIES_PER_DAY
    text = "ft" if text == "'" else text
    return known.get(min(words(text))) if len(words(text)) == 1 and text.rstrip(".").isalpha() else None


def row_units(table: Table, role: str, column: int, *, cells_only: bool = False) -> list[str]:
    """The unit that each row gives for a column, or "": in the cell, or else in a column of units."""
    unit_column = None if cells_only else _unit_column(table, role, table.heading(column))
    return [split_unit(row.cell(column))[1] or row.cell(unit_column) for row in table.rows]


def stated_units(table: Table, role: str, column: int) -> set[Unit]:
    """The known units that a column's heading and rows give."""
    heading = table.heading(column)
    in_rows = {cell_unit(role, text, heading) for text in set(row_units(table, role, column))}
    return {unit for unit in (heading_unit(role, heading), *in_rows) if unit}


def _unit_column(table: Table, role: str, of_heading: str) -> int | None:
    for column, heading in enumerate(table.header):
        if (subject := names_units_of(heading, role)) is None:
            continue
        if subject == {role}:
            return column
        if subject <= words(of_heading):
            # A column that is only called "units" is as likely to hold those of what the sensors measure.
            units = {cell_unit(role, cell, of_heading) for cell in {row.cell(column) for row in table.rows} - {""}}
            if all(units) and (not heading_unit(role, of_heading) or all(is_usual(role, unit) for unit in units)):
                return column
    return None
