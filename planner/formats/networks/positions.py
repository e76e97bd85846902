"""From a table's two position columns to metres on a local plane."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from planner.arrays import Floats
from planner.errors import listed
from planner.formats.crs import is_wgs84, lacks_a_datum_shift
from planner.formats.networks.columns import Columns
from planner.formats.networks.degrees import read_degrees, require_the_stated_hemisphere
from planner.formats.networks.quantities import read_lengths
from planner.formats.networks.table import Table
from planner.model.geodesy import LatLon, centre_of
from planner.model.network import MAX_EXTENT_M

if TYPE_CHECKING:
    from pyproj import CRS


@dataclass(frozen=True)
class Positions:
    """One for each row: metres, or with `on_globe` longitude and latitude."""

    east: Floats
    north: Floats
    on_globe: bool

    def local(self, rows: Sequence[int]) -> tuple[Floats, Floats, LatLon | None]:
        """Metres east and north for these rows, and their origin."""
        east, north = self.east[list(rows)], self.north[list(rows)]
        if not self.on_globe:
            return east, north, None
        origin = centre_of(north, east)
        # The projection's last digits differ between processors, and a seed must give the same cycle on all of them.
        x_m, y_m = np.round(origin.project(north, east), 4)
        return x_m, y_m, origin


def read_positions(
    table: Table, columns: Columns, crs: CRS | None, decimal: str | None, hemisphere: str | None, told: bool
) -> Positions:
    """`told` is true if the user's flags say which columns the positions are in."""
    east, north = (columns["x"], columns["y"]) if "x" in columns else (columns["lon"], columns["lat"])
    if crs is not None and crs.is_projected:
        unit_m = crs.axis_info[0].unit_conversion_factor
        x, y = (read_lengths(table, column, decimal, unit_m) for column in (east, north))
        if _could_be_degrees(x, y):
            raise table.error(f"the positions look like degrees, but {crs.name} is projected; leave out --crs")
        positions = _transformed(table, crs, x, y)
        if hemisphere is None:
            require_the_stated_hemisphere(table, columns, positions.north, crs.name)
        return positions
    if crs is not None or "lat" in columns:
        lat, lon = read_degrees(table, {**columns, "lat": north, "lon": east}, hemisphere, told)
        return _on_globe(table, lon, lat) if crs is None else _transformed(table, crs, lon, lat)
    x, y = (read_lengths(table, column, decimal, 1.0) for column in (east, north))
    if not told:
        _question_metres(table, east, north, x, y)
    if (far := np.flatnonzero(np.maximum(abs(x), abs(y)) > MAX_EXTENT_M)).size:
        raise table.error(
            f"({x[far[0]]:.9g}, {y[far[0]]:.9g}) is past the limit of {MAX_EXTENT_M / 1000:,.0f} km from the origin; "
            "if these are map coordinates such as UTM, name their system, like --crs EPSG:32611",
            table.rows[far[0]],
        )
    return Positions(x, y, on_globe=False)


def _could_be_degrees(x: Floats, y: Floats) -> bool:
    """Whether all but a stray (0, 0) fit the range of degrees, and would be one huddle as metres."""
    placed = (x != 0) | (y != 0)
    x, y = x[placed], y[placed]
    if not x.size or max(abs(x).max(), abs(y).max()) > 180 or not (np.r_[x, y] % 1).any():
        return False
    return bool(max(min(np.ptp(values), np.ptp(values % 360)) for values in (x, y)) < 10)


def _question_metres(table: Table, east: int, north: int, x: Floats, y: Floats) -> None:
    if _could_be_degrees(x, y):
        doubt = (
            f"{table.column(east)} and {table.column(north)} look like degrees; give --columns "
            f"lon={east + 1},lat={north + 1} if they are, or --columns x={east + 1},y={north + 1} for metres"
        )
        # We write metres to three decimals, and our own files must always read.
        if (abs(np.r_[x, y] - np.r_[x, y].round(3)) > 1e-9).any():
            raise table.error(doubt)
        table.notice(f"read as metres, but {doubt}")
    elif 10 * max(np.ptp(x), np.ptp(y), 1_000) < max(abs(x).min(), abs(y).min()) <= MAX_EXTENT_M:
        table.notice(
            "read as metres from the origin, which is far off; for map coordinates give --crs, like EPSG:27700"
        )


def _transformed(table: Table, crs: CRS, x: Floats, y: Floats) -> Positions:
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        transformer = Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
        lon, lat = map(np.array, transformer.transform(x.tolist(), y.tolist()))
    except ProjError as error:
        raise table.error(f"cannot convert from {crs.name} to WGS84; check --crs") from error
    if (lost := np.flatnonzero(~((abs(lat) <= 90) & (abs(lon) <= 180)))).size:
        raise table.error(f"the position does not exist in {crs.name}; check it and --crs", table.rows[lost[0]])
    if area := crs.area_of_use:
        # Surveys commonly run a little past the edge of their zone.
        across = (area.east - area.west) % 360 or 360
        inside = ((lon - area.west + 1) % 360 <= across + 2) & (lat >= area.south - 1) & (lat <= area.north + 1)
        if outside := [table.rows[at] for at in np.flatnonzero(~inside)]:
            table.notice(
                f"outside the area of {crs.name}: {table.where(outside)}; check --crs, and that x is east and y north"
            )
    if not is_wgs84(crs):
        error_m = "200 m off, as its datum is not known" if lacks_a_datum_shift(crs) else "metres off"
        table.notice(f"converted from {crs.name} to WGS84, which can be {error_m}; check one site on the ground")
    return _on_globe(table, lon, lat)


def _on_globe(table: Table, lon: Floats, lat: Floats) -> Positions:
    """Refuse strays by their rows here, before they pull the origin away from every other site."""
    known = (lat != 0) | (lon != 0)
    if known.any():
        # A median, measured from one of the sites so that the antimeridian does not divide them.
        start = lon[known][np.argsort(lat[known])[known.sum() // 2]]
        turn = np.quantile((lon[known] - start + 180) % 360 - 180, 0.5, method="lower")
        middle = LatLon(float(np.quantile(lat[known], 0.5, method="lower")), float((start + turn + 180) % 360 - 180))
        distance_m = np.hypot(*middle.project(lat, lon))
        if (blank := np.flatnonzero(~known & (distance_m > 100_000))).size:
            rows = table.where([table.rows[at] for at in blank])
            raise table.error(f"(0, 0) at {rows} is a missing position, far from the rest; correct it or remove it")
        if (far := np.flatnonzero(~(distance_m <= MAX_EXTENT_M))).size:
            strays = [
                f"{table.where([table.rows[at]])} ({lat[at]:.6g}, {lon[at]:.6g}) is {distance_m[at] / 1000:,.0f} km"
                for at in far
            ]
            raise table.error(
                f"{listed(strays, 3)} from the middle of the field, and the limit is {MAX_EXTENT_M / 1000:,.0f} km; "
                "look for a lost sign or swapped values, or split the file"
            )
    return Positions(lon, lat, on_globe=True)
