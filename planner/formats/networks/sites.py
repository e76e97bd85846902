"""From a table's rows to a network's sites."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from itertools import count

import numpy as np

from planner.errors import InputError, listed
from planner.formats.networks import headings
from planner.formats.networks.columns import Columns, kind_of
from planner.formats.networks.options import ReadOptions
from planner.formats.networks.positions import Positions
from planner.formats.networks.quantities import read_attributes
from planner.formats.networks.table import Row, Table, quoted
from planner.formats.networks.write import unguard
from planner.model.network import Kind, Network, Site

# The rows of one site, as indices into the table's.
Group = list[int]


def build_network(
    table: Table, columns: Columns, positions: Positions, decimal: str | None, options: ReadOptions
) -> Network:
    names = _names(table, columns.get("id"))
    kinds = _kinds(table, columns.get("kind"))
    places = list(zip(positions.east.tolist(), positions.north.tolist(), strict=True))
    by_site: dict[Hashable, Group] = defaultdict(list)
    for at, row in enumerate(table.rows):
        # Without an id, only a row that is the same throughout is the same site.
        by_site[names[at] or tuple(row.cells), kinds[at], places[at]].append(at)
    groups = list(by_site.values())
    ids = _unique_ids(table, columns.get("id"), groups, names, kinds)
    _tell_merges(table, groups, ids)
    attributes = [
        _merged(table, role, values, groups, ids)
        for role, values in read_attributes(table, columns, decimal, options).items()
    ]
    firsts = [group[0] for group in groups]
    x_m, y_m, origin = positions.local(firsts)
    sites = []
    for at, name, x, y, *values in zip(firsts, ids, x_m.tolist(), y_m.tolist(), *attributes, strict=True):
        try:
            sites.append(Site(name, kinds[at], x, y, *values))
        except InputError as error:
            raise table.error(str(error), table.rows[at]) from error
    try:
        network = Network(tuple(sites), origin)
    except InputError as error:
        raise table.error(str(error)) from error
    _tell_outliers(table, sites, [table.rows[at] for at in firsts])
    # Only for a bare list of sensors, so that the warning is not repeated for the network that is placed from it.
    if not network.stations:
        _tell_shared_positions(table, sites)
    return network


def _names(table: Table, column: int | None) -> list[str]:
    typed = [unguard(row.cell(column)) for row in table.rows]
    names = [re.sub(r" *[\t\n\r\v\f\x85][\s]*", " ", name) for name in typed]
    if changed := [quoted(name) for name, before in zip(names, typed, strict=True) if name != before]:
        table.notice(f"made a space of each line break or tab in the ids {listed(changed, 5)}")
    return names


def _kinds(table: Table, column: int | None) -> list[Kind]:
    if column is None:
        return [Kind.SENSOR] * len(table.rows)
    kinds = [kind_of(row.cell(column)) for row in table.rows]
    if unknown := [row for row, kind in zip(table.rows, kinds, strict=True) if kind is None]:
        wrong = next((row for row in unknown if row.cell(column)), None)
        if wrong and headings.words(table.heading(column)) == {"kind"}:
            fault = f"{quoted(wrong.cell(column))} is not base, pad or sensor; correct it, or give --columns kind=none"
            raise table.error(fault, wrong, column)
        table.notice(f"took {table.where(unknown)} as sensors: {table.column(column)} does not say base, pad or sensor")
    return [kind or Kind.SENSOR for kind in kinds]


def _unique_ids(
    table: Table, column: int | None, groups: Sequence[Group], names: Sequence[str], kinds: Sequence[Kind]
) -> list[str]:
    ids = [names[group[0]] for group in groups]
    taken = set(ids)
    namesakes = defaultdict(list)
    for site, name in enumerate(ids):
        namesakes[name].append(site)
    if nameless := namesakes.pop("", None):
        numbers = {Kind.BASE: count(0), Kind.PAD: count(1), Kind.SENSOR: count(1)}
        for site in nameless:
            kind = kinds[groups[site][0]]
            ids[site] = _first_free("s" if kind is Kind.SENSOR else "p", numbers[kind], taken)
        where = "" if column is None else f" at {table.where([table.rows[groups[site][0]] for site in nameless])}"
        made = listed([ids[site] for site in nameless], 3)
        table.notice(f"found no ids{where}, and made up {made}; --columns id=COLUMN takes them from a column")
    renamed = []
    for name, sites in namesakes.items():
        if len(sites) > 1:
            # The position that most rows agree on keeps the name.
            keeper, *others = sorted(sites, key=lambda site: -len(groups[site]))
            if column is not None and headings.id_rank(table.heading(column)) == 0 and len(groups[keeper]) == 1:
                rows = table.where([table.rows[groups[site][0]] for site in sites])
                raise table.error(
                    f"id {quoted(name)} is used for different sites, at {rows}; "
                    "give each its own, or number them all with --columns id=none"
                )
            suffixes = count(2)
            for site in others:
                ids[site] = _first_free(f"{name}-", suffixes, taken)
                renamed.append(f"{quoted(ids[site])} at {table.where([table.rows[groups[site][0]]])}")
    if renamed:
        table.notice(f"one id names different sites, so each was kept under its own: {listed(renamed, 5)}")
    return ids


def _first_free(prefix: str, numbers: "count[int]", taken: set[str]) -> str:
    name = next(name for serial in numbers if (name := f"{prefix}{serial}") not in taken)
    taken.add(name)
    return name


def _tell_merges(table: Table, groups: Sequence[Group], ids: Sequence[str]) -> None:
    if merged := [(name, group) for name, group in zip(ids, groups, strict=True) if len(group) > 1]:
        examples = [f"{quoted(name)} at {table.where([table.rows[at] for at in group])}" for name, group in merged]
        table.notice(
            f"merged rows that repeat a site's id and position, so {len(table.rows):,} rows are {len(groups):,} "
            f"sites: {listed(examples, 3, '; ')}"
        )


def _merged(
    table: Table, role: str, values: Sequence[float], groups: Sequence[Group], ids: Sequence[str]
) -> list[float | None]:
    """One value from several rows of one site: the safest, which gives a higher hover or a longer charge."""
    pick, which = (min, "smallest") if role == "charge" else (max, "largest")
    stated = [{values[at] for at in group if not math.isnan(values[at])} for group in groups]
    if torn := [quoted(name) for name, choices in zip(ids, stated, strict=True) if len(choices) > 1]:
        table.notice(f"the rows of {listed(torn, 5)} differ in {role}; took the {which}")
    return [pick(choices) if choices else None for choices in stated]


def _tell_outliers(table: Table, sites: Sequence[Site], rows: Sequence[Row]) -> None:
    """Only sensors: a base may well be remote, and planning reports a station that is cut off."""
    sensors = [at for at, site in enumerate(sites) if site.kind is Kind.SENSOR]
    if len(sensors) < 4:
        return
    points = np.array([(sites[at].x_m, sites[at].y_m) for at in sensors])
    distance_m = np.hypot(*(points - np.median(points, axis=0)).T)
    usual_m = np.sort(distance_m)[int(0.9 * (len(sensors) - 1))]
    strays = [
        f"{quoted(sites[at].id)} at {table.where([rows[at]])} is {far_m / 1000:,.1f} km"
        for at, far_m in zip(sensors, distance_m.tolist(), strict=True)
        if far_m > max(3 * usual_m, usual_m + 2_000)
    ]
    if strays:
        table.notice(
            f"far outlier: {listed(strays, 5)} from the middle of the field, while most sensors are within "
            f"{usual_m / 1000:,.1f} km; it was kept, so check the position"
        )


def _tell_shared_positions(table: Table, sites: Sequence[Site]) -> None:
    sharers = Counter((site.x_m, site.y_m) for site in sites)
    if shared := [quoted(site.id) for site in sites if sharers[site.x_m, site.y_m] > 1]:
        table.notice(
            f"{listed(shared, 4)} each share a position with another sensor, and stay separate; "
            "if they are visits to one site, name the site's column with --columns id=COLUMN"
        )
