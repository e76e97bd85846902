"""Tiles read as one raster, in metres."""

import logging
import math
from typing import Any

import numpy as np

from planner.arrays import Floats
from planner.errors import InputError
from planner.formats.crs import lacks_a_datum_shift
from planner.formats.terrain.tiles import Tile
from planner.model.geodesy import LatLon
from planner.model.terrain import HIGHEST_M, LOWEST_M, interpolate

_log = logging.getLogger(__name__)


class Mosaic:
    """Tiles on the pixel grid of the first. Columns and rows are whole at pixel centres."""

    def __init__(self, tiles: list[Tile], origin: LatLon) -> None:
        from pyproj import CRS, Transformer
        from pyproj.exceptions import ProjError

        name, first = tiles[0].name, tiles[0].raster
        crs = CRS.from_wkt(first.crs.to_wkt()).to_2d()
        self._origin, self._grid = origin, first.transform
        self._tiles: list[tuple[Tile, int, int]] = []
        for tile in tiles:
            raster = tile.raster
            corners = np.array([(0, 0), (raster.width, 0), (0, raster.height)])
            offsets = _apply(~self._grid, _apply(raster.transform, corners.T)).T - corners
            is_alike = raster.crs == first.crs or CRS.from_wkt(raster.crs.to_wkt()).to_2d() == crs
            if not is_alike or np.abs(offsets - offsets[0].round()).max() > 0.01:
                raise InputError(f"{tile.name} is not on the grid of {name}; merge them into one GeoTIFF")
            self._tiles.append((tile, round(offsets[0, 0]), round(offsets[0, 1])))
        try:
            self._transformer = Transformer.from_crs("EPSG:4326", crs, always_xy=True)
        except ProjError as error:
            raise InputError(f"{name} has a CRS that cannot be tied to WGS84: {error}") from error
        if lacks_a_datum_shift(crs):
            _log.warning("the datum of %s is not known, so its ground may lie 200 m off; reproject it to WGS84", name)
        self._west_deg = (first.bounds.left + first.bounds.right) / 2 - 180 if crs.is_geographic else None

    def place(self, x_m: Floats, y_m: Floats) -> Floats:
        lat_deg, lon_deg = self._origin.unproject(x_m, y_m)
        east, north = np.array(self._transformer.transform(lon_deg.tolist(), lat_deg.tolist()))
        if self._west_deg is not None:
            east = (east - self._west_deg) % 360 + self._west_deg
        with np.errstate(invalid="ignore"):
            return _apply(~self._grid, np.array([east, north])) - 0.5

    def ground_m(self, places: Floats) -> Floats:
        ground_m = np.full(places.shape[1], np.nan)
        for index in np.flatnonzero(np.isfinite(places).all(axis=0)):
            column, row = places[:, index]
            ground_m[index] = interpolate(self.read(math.floor(column), math.floor(row), 2, 2), column % 1, row % 1)
        return ground_m

    def read(self, left: int, top: int, columns: int, rows: int) -> Floats:
        """Metres, and NaN where no tile has data."""
        heights_m = np.full((rows, columns), np.nan)
        for tile, tile_left, tile_top in self._tiles:
            across, down = left - tile_left, top - tile_top
            west, east = max(across, 0), min(across + columns, tile.raster.width)
            north, south = max(down, 0), min(down + rows, tile.raster.height)
            if west < east and north < south:
                part_m = _heights_m(tile, ((north, south), (west, east)))
                target = heights_m[north - down : south - down, west - across : east - across]
                np.fmax(target, part_m, out=target)
        return heights_m


def _heights_m(tile: Tile, window: tuple[tuple[int, int], ...]) -> Floats:
    raster = tile.raster
    raw = raster.read(1, window=window, masked=True).astype(float).filled(np.nan)
    heights_m: Floats = (raw * raster.scales[0] + raster.offsets[0]) * tile.unit_m
    # If all the impossible heights are one value, that value marks holes. Many different ones mean a wrong unit.
    if tile.assumed and len(odd := np.unique(heights_m[(heights_m > HIGHEST_M) & (heights_m < 100 * HIGHEST_M)])) > 2:
        raise InputError(
            f"{tile.name} states no unit and has heights of {odd.max():,.0f}, which cannot be metres; "
            "give --terrain-unit, such as ft or cm"
        )
    # Many files mark holes with a value such as -9999 and do not declare it.
    heights_m[(heights_m < LOWEST_M) | (heights_m > HIGHEST_M)] = np.nan
    return heights_m


def _apply(transform: Any, points: Floats) -> Floats:
    matrix = np.reshape(tuple(transform), (3, 3))
    moved: Floats = matrix[:2, :2] @ points + matrix[:2, 2:]
    return moved
