"""From rasters to the terrain around a network."""

import contextlib
import logging
import math
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from planner.arrays import Floats
from planner.costs.sites import positions_m
from planner.errors import InputError, import_extra, listed
from planner.files import PathLike
from planner.formats.lengths import metres_per
from planner.formats.terrain.mosaic import Mosaic
from planner.formats.terrain.tiles import open_tiles
from planner.model.network import Network
from planner.model.terrain import Terrain
from planner.model.zones import Zones

_log = logging.getLogger(__name__)

# What is kept around the sites: always, and at most for the sake of detours.
_RIM_M = 1_000.0
_DETOUR_M = 5_000.0
# Finer pixels are merged into blocks that keep their extremes.
_FINEST_M = 8.0
_MOST_NODES = 1_000_000
_PIXELS_AT_A_TIME = 4_000_000
# Ground that falls by more than this to exactly 0, from one node to the next, is more likely a hole than a cliff.
_CLIFF_M = 100.0


def read_terrain(
    paths: Sequence[PathLike],
    network: Network,
    ceiling_m: float | None = None,
    zones: Zones | None = None,
    *,
    unit: str | None = None,
) -> Terrain:
    """Read the ground around a network.

    Args:
        paths: GeoTIFF or SRTM files, zipped or not. Several are tiles of one grid.
        network: One with an origin.
        ceiling_m: The most that the vehicle may fly above the ground.
        zones: Those that it must avoid, so that the ground under the detours is kept too.
        unit: That of the heights, such as "m" or "ft".

    Raises:
        InputError: Without `unit`, the file's own is unknown or in doubt.
    """
    if not paths:
        raise InputError("no terrain file was given")
    origin, names = network.require_origin(), listed([str(path) for path in paths])
    unit_m = None if unit is None else metres_per(unit)
    if unit is not None and unit_m is None:
        raise InputError(f"--terrain-unit is {unit!r}, but must be a unit of length such as m, ft, us-ft or cm")
    rasterio = import_extra("rasterio", "terrain")
    sites_m = np.array(positions_m(network.sites))
    try:
        with contextlib.ExitStack() as stack, warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            # GDAL would hide the vertical system of an older GeoTIFF, and leave a file of its own beside a .gz.
            stack.enter_context(rasterio.Env(GTIFF_REPORT_COMPD_CS=True, CPL_VSIL_GZIP_WRITE_PROPERTIES=False))
            tiles = [tile for path in paths for tile in open_tiles(rasterio, stack, Path(path), unit_m)]
            mosaic = Mosaic(tiles, origin)
            ground_m = mosaic.ground_m(mosaic.place(*sites_m))
            if missing := [site.id for site, at_m in zip(network.sites, ground_m, strict=True) if math.isnan(at_m)]:
                raise InputError(
                    f"these sites lie outside the terrain data in {names}, or in a hole in it: {listed(missing)}; "
                    "give terrain that covers them, with one --terrain for each tile"
                )
            high_m, low_m, column, row = _lattice(mosaic, *_bounds_m(sites_m, zones))
    except (rasterio.errors.RasterioError, OSError) as error:
        raise InputError(f"cannot read {names} as terrain: {error.__cause__ or error}") from error
    points = tuple((x_m, y_m, round(at_m, 2)) for x_m, y_m, at_m in np.vstack([sites_m, ground_m]).T.tolist())
    terrain = Terrain(high_m, low_m, column, row, points, ceiling_m)
    _require_whole(terrain, network, names)
    if assumed := [tile.name for tile in tiles if tile.assumed]:
        _log.warning(
            "no unit is stated in %s, so the heights are read as metres, which puts %s at %.0f m; --terrain-unit "
            "confirms or changes that",
            *(listed(assumed, 3), network.sites[0].id, ground_m[0]),
        )
    if ((terrain.cell_range_m[0] == 0) & (terrain.cell_range_m[1] > _CLIFF_M)).any():
        _log.warning(
            "the ground in %s drops by over %.0f m to exactly 0; if 0 marks missing data, declare it, such as with "
            "`gdal_edit -a_nodata 0 FILE`",
            *(names, _CLIFF_M),
        )
    return terrain


def _bounds_m(sites_m: Floats, zones: Zones | None) -> tuple[Floats, Floats]:
    low_m, high_m = sites_m.min(axis=1), sites_m.max(axis=1)
    least_m, most_m = low_m - _DETOUR_M, high_m + _DETOUR_M
    spare_m = 1.5 * zones.margin_m if zones else 0
    boxes = [(zone.box_m[0] - spare_m, zone.box_m[1] + spare_m) for zone in (zones.areas if zones else ())]
    # A way round one zone may meet another.
    for _ in range(3):
        for first_m, last_m in boxes:
            if (first_m <= high_m).all() and (last_m >= low_m).all():
                low_m, high_m = np.clip(first_m, least_m, low_m), np.clip(last_m, high_m, most_m)
    return low_m - _RIM_M, high_m + _RIM_M


def _lattice(
    mosaic: Mosaic, low_m: Floats, high_m: Floats
) -> tuple[Floats, Floats, tuple[float, ...], tuple[float, ...]]:
    x_m, y_m = (axis.ravel() for axis in np.meshgrid(*np.linspace(low_m, high_m, 9).T))
    places = mosaic.place(x_m, y_m)
    # Kilometres keep the fit well conditioned.
    x, y = x_m / 1_000, y_m / 1_000
    terms = np.column_stack([np.ones_like(x), x, y, x * x, x * y, y * y])
    fit = np.linalg.lstsq(terms, np.nan_to_num(places.T, posinf=0, neginf=0), rcond=None)[0]
    pixels_per_m = np.hypot(fit[1], fit[2]) / 1_000
    # Whatever the fit is off by comes out of the corridor that legs keep clear.
    if not (np.abs(terms @ fit - places.T) <= 3 * pixels_per_m).all():
        raise InputError(
            f"the terrain's grid bends too much over {(high_m - low_m).max() / 1_000:,.0f} km; reproject it to a local "
            "CRS such as UTM, or split the network"
        )
    size = np.ptp(places, axis=1)
    block = max(math.ceil(_FINEST_M * pixels_per_m.min()), math.ceil(math.sqrt(size.prod() / _MOST_NODES)))
    (left, top), (columns, rows) = np.floor(places.min(axis=1)).astype(int) - block, (size // block).astype(int) + 5
    highs_m, lows_m = np.empty((2, rows, columns))
    band = max(1, _PIXELS_AT_A_TIME // (columns * block * block))
    for first in range(0, rows, band):
        count = min(band, rows - first)
        pixels_m = mosaic.read(left, top + first * block, columns * block, count * block)
        for extremes_m, pick in ((highs_m, np.max), (lows_m, np.min)):
            strips_m = pick(pixels_m.reshape(count, block, -1), axis=1)
            extremes_m[first : first + count] = pick(strips_m.reshape(count, columns, block), axis=2)
    fit[0] -= np.array([left, top]) + (block - 1) / 2
    column, row = (fit.T / block / 1_000.0 ** np.array([0, 1, 1, 2, 2, 2])).tolist()
    if block == 1:
        highs_m = lows_m = np.ceil(np.round(highs_m * 10, 2)) / 10
    return highs_m, lows_m, tuple(column), tuple(row)


def _require_whole(terrain: Terrain, network: Network, names: str) -> None:
    """No hole may lie among the sites. Beyond them a leg simply cannot go where data is missing."""
    x_m, y_m = positions_m(network.sites)
    sites = np.array(terrain.place(x_m, y_m))
    holes = np.argwhere(np.isnan(terrain.high_m))[:, ::-1].astype(float)
    # The corridor of a leg, and the nodes just beyond it.
    reach = 1 + 10 * np.array(terrain.nodes_per_m)
    for angle in np.linspace(0, math.tau, 64, endpoint=False).reshape(4, 16).T.ravel():
        outwards = np.array([math.cos(angle), math.sin(angle)])
        holes = holes[holes @ outwards <= (outwards @ sites).max() + np.abs(outwards) @ reach]
    if len(holes):
        nearest = int(np.hypot(*(sites.T - holes[0]).T).argmin())
        rates = np.array([terrain.column[1:3], terrain.row[1:3]])
        east_m, north_m = np.linalg.solve(rates, holes[0] - sites[:, nearest])
        at = network.require_origin().at(x_m[nearest] + east_m, y_m[nearest] + north_m)
        raise InputError(
            f"the terrain in {names} has a hole or an edge among the sites: no data near {at.lat_deg:.5f},"
            f"{at.lon_deg:.5f}, {math.hypot(east_m, north_m):,.0f} m from {network.sites[nearest].id}; fill it "
            "(gdal_fillnodata does), or add the missing tile"
        )
