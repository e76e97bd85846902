"""Terrain from GeoTIFF and SRTM `.hgt` files in any CRS, zipped or not."""

from planner.formats.terrain.read import read_terrain

__all__ = ["read_terrain"]
