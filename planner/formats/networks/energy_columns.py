"""Which columns hold a sensor's capacity, drain, charging power and voltage, and which others look as if they might."""

import re
from collections.abc import Collection, Mapping, Sequence

from planner.errors import listed
from planner.formats.networks import units
from planner.formats.networks.headings import NOT_A_VALUE, axis_of, words
from planner.formats.networks.table import HEAD_ROWS, Table
from planner.formats.networks.values import split_unit

ENERGY_ROLES = ("capacity", "drain", "charge")

_BATTERY = "battery batt bat"
# For each role, the forms of its heading: words of which it needs one, and words that it may have besides.
_HEADINGS = {
    "capacity": [(f"capacity {_BATTERY}", "cap energy size pack storage nominal rated usable total")],
    "drain": [
        ("drain consumption draw", f"power current energy average avg mean {_BATTERY}"),
        ("power current energy", "use usage used average avg mean"),
    ],
    "charge": [("charge charging", "power rate limit max maximum")],
    "voltage": [(f"voltage volt volts v vbat vbatt {_BATTERY}", "pack nominal nom rated")],
}
_ANY_ROLE = frozenset({"sensor", "node", "device"})
_ENERGY_WORDS = frozenset(f"capacity drain energy power consumption harvest solar {_BATTERY}".split())
# With one of these, a heading names a level, a radio's strength or some other fact about a battery.
_OTHER_WORDS = NOT_A_VALUE.union(
    ["percent", "percentage", "pct", "level", "soc", "voltage", "volts", "v", "mv", "dbm", "db"],
    ["id", "type", "count", "date", "temp", "temperature"],
)


def energy_column(table: Table, free: Sequence[int], role: str) -> int | None:
    """The column that states a role most directly. Two that do so equally are an error."""
    ranks = {column: _rank(table, role, column) for column in free if _states(table, role, column)}
    best = [column for column, rank in ranks.items() if rank == min(ranks.values())]
    if len(best) > 1:
        raise table.ambiguous(role, best)
    if best and role == "drain" and words(table.heading(best[0])).isdisjoint(_HEADINGS[role][0][0].split()):
        table.notice(f"read {table.column(best[0])} as each sensor's average drain; --columns drain=none changes that")
    return best[0] if best else None


def needs_volts(table: Table, columns: Mapping[str, int]) -> bool:
    """Whether a capacity or a drain is in a unit such as mAh or mA."""
    stated = (units.stated_units(table, role, columns[role]) for role in ENERGY_ROLES if role in columns)
    return any(unit.needs_volts for each in stated for unit in each)


def _states(table: Table, role: str, column: int) -> bool:
    """Only "capacity", "drain" and "voltage" do so without a unit. A bare "battery" is as often a level."""
    heading = table.heading(column)
    if "%" in heading:
        return False
    name = units.without_unit(role, heading) - _ANY_ROLE
    if not name:
        return _is_named_by_its_unit(role, heading)
    if not any(name & {*one_of.split()} and name <= {*f"{one_of} {more}".split()} for one_of, more in _HEADINGS[role]):
        return False
    if role == "voltage" and name & {"voltage", "vbat", "vbatt"}:
        return True
    return (role != "charge" and _is_bare(role, heading)) or bool(units.stated_units(table, role, column))


def _is_bare(role: str, heading: str) -> bool:
    return words(heading) - {"sensor", "in"} == {role}


def _is_named_by_its_unit(role: str, heading: str) -> bool:
    """Whether a heading that is only a unit leaves no doubt: "mAh" and "V" do, and "W" and "kWh" do not."""
    unit = units.heading_unit(role, heading)
    return unit is not None and (role == "voltage" or (role == "capacity" and "mah" in words(heading)))


def _rank(table: Table, role: str, column: int) -> int:
    """0 is the best: capacity_j before battery_wh before battery_mah, and a nominal voltage before any other."""
    heading = table.heading(column)
    if role == "voltage":
        return 0 if words(heading) & {"nominal", "nom", "rated"} else 1
    is_usual = units.is_usual(role, units.heading_unit(role, heading))
    if _is_bare(role, heading) or (is_usual and units.without_unit(role, heading) - {"sensor"} == {role}):
        return 0
    return 2 if needs_volts(table, {role: column}) else 1


def tell_unread(table: Table, free: Sequence[int], columns: Mapping[str, int], chosen: Collection[str]) -> None:
    """One warning for the columns that look like energy or power, but for those that `--columns` has ruled out."""
    settled = [role for role in ENERGY_ROLES if role in chosen]
    unread = [
        column
        for column in free
        if _looks_like_energy(table, column) and not any(_states(table, role, column) for role in settled)
    ]
    if unread:
        roles = ("capacity", "drain")
        facts = [f"the {role} is from {table.column(columns[role])}" for role in roles if role in columns]
        if lacking := [role for role in roles if role not in columns]:
            facts.append(f"the sites have no {' or '.join(lacking)}")
        table.notice(
            f"did not use what looks like energy or power in {listed([*map(table.column, unread)], 20)}; "
            f"{' and '.join(facts)}; to use a column, state its unit and give --columns capacity=COLUMN or "
            "drain=COLUMN"
        )


def _looks_like_energy(table: Table, column: int) -> bool:
    heading = table.heading(column)
    cells = [cell for row in table.rows if re.match(r"[-+~<>]? ?[.,]?\d", cell := row.cell(column))][:HEAD_ROWS]
    # Without headings, every unused column is named anyway. In "lon (W)", the W is west.
    if not cells or not table.header or axis_of(heading):
        return False
    said = words(heading)
    in_cells = frozenset[str]().union(*(words(split_unit(cell)[1]) for cell in cells))
    if (said | in_cells) & units.ELECTRICAL:
        return True
    is_share = "%" in heading or all(cell.endswith("%") for cell in cells)
    named = said & _ENERGY_WORDS or said - {"a"} == {"current"}
    return bool(named) and not is_share and not (said | in_cells) & _OTHER_WORDS
