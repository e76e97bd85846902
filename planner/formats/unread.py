"""Well-known formats that padhop does not read, so that a refusal can name them and say how to convert."""

import re
from pathlib import Path

from planner.errors import InputError

_VECTOR = "convert it with `ogr2ogr converted.gpkg FILE`, or export it from QGIS as a GeoPackage"
_RASTER = "convert it with `gdal_translate FILE converted.tif`, or export it from QGIS as a GeoTIFF"
_UNPACK = "unpack it, and give the file inside"
_POINT_CLOUD = "make an elevation model of it, such as with PDAL or QGIS, and give that as a GeoTIFF"
_GPS = "convert it to GPX with GPSBabel"
_PART = "give the .shp beside it"

# What a file begins with, or has near its beginning.
_BY_CONTENT = (
    (rb"\Afgb\x03", "a FlatGeobuf file", _VECTOR),
    (rb"\APAR1", "a Parquet file", _VECTOR),
    (rb"\AAC10\d\d", "an AutoCAD drawing", "save it as DXF, and then " + _VECTOR),
    (rb"\A\s*0\r?\nSECTION\b", "a DXF drawing", _VECTOR),
    (rb"\A(?i:!table|version \d+\s+charset)", "a MapInfo file", _VECTOR),
    (rb"\A[^\0]{0,9}(?:<.*)?<(?:\w+:)?AIXM", "an AIXM file", "get the same data as ED-318, GeoJSON or OpenAir"),
    (rb"\A[^\0]{0,9}<.*<osm\b", "an OpenStreetMap file", _VECTOR),
    (rb"\A[^\0]{0,9}(?:<.*)?<(?:\w+:)?FeatureCollection\b", "a GML file", _VECTOR),
    (rb"\A[^\0]{0,9}<.*<VRTDataset\b", "a GDAL virtual raster", _RASTER),
    (rb'\A[^\0]{0,9}\{.*"esriGeometry', "Esri JSON", "ask the server for f=geojson, or " + _VECTOR),
    (rb'\A[^\0]{0,9}\{\s*"type"\s*:\s*"Topology"\s*,', "TopoJSON", _VECTOR),
    (rb'\A\x1e|\A\{[^\n]*"Feature"[^\n]*\}\r?\n\{', "a GeoJSON sequence", _VECTOR),
    (rb"\A[^\n]*\r?\n!?\w+\r?\n[ \t]+[-\d][^\n]*\n.*^END\b", "an Osmosis polygon", "export it from JOSM as GeoJSON"),
    (rb"\A(?i:ncols)\s+\d", "an Esri ASCII grid", _RASTER),
    (rb"\AEHFA_HEADER", "an ERDAS Imagine raster", _RASTER),
    (rb"\AUHL1", "a DTED tile", _RASTER),
    (rb"\ACDF[\x01\x02\x05]|\A\x89HDF", "a NetCDF or HDF file", _RASTER),
    (rb"\A\0\0\0\x0cjP  ", "a JPEG 2000 raster", _RASTER),
    (rb"\ALASF", "a LAS or LAZ point cloud", _POINT_CLOUD),
    (rb"\A%PDF-", "a PDF document", "get the data behind it as a map file"),
    (rb"\A\x89PNG|\A\xff\xd8\xff", "a picture", "get the data behind it as a map file"),
    (rb"\A\x1f\x8b\x08", "a gzip archive", _UNPACK),
    (rb"\A7z\xbc\xaf|\ARar!\x1a|\ABZh\d1AY|\A\xfd7zXZ|\A.{257}ustar[\0 ]", "an archive other than zip", _UNPACK),
    (rb"\APK\x03\x04.*\.gdb/", "a zipped Esri file geodatabase", _VECTOR),
    (rb"\ASQLite format 3\0", "an SQLite database", _VECTOR),
    (rb"\AMsRcf\0|\A.{8}\.FIT", "a Garmin file", _GPS),
)
_BY_SUFFIX = {
    ".dbf": ("a shapefile's table", _PART),
    ".shx": ("a shapefile's index", _PART),
    ".prj": ("a shapefile's coordinate system", _PART),
    ".qgz": ("a QGIS project", "export the layer as a GeoPackage"),
    ".qgs": ("a QGIS project", "export the layer as a GeoPackage"),
    ".cub": ("a SeeYou airspace file", "get the same data as OpenAir"),
    ".bil": ("an Esri BIL raster", _RASTER),
    ".adf": ("an Esri binary grid", _RASTER),
    ".dem": ("a USGS DEM", _RASTER),
}
HEAD_BYTES = 4_096


def refuse_unread(head: bytes, name: str) -> None:
    """Raise an InputError if a file that begins with these bytes is in one of those formats."""
    found = (
        (what, remedy) for mark, what, remedy in _BY_CONTENT if re.search(mark, head[:HEAD_BYTES], re.DOTALL | re.M)
    )
    if known := next(found, _BY_SUFFIX.get(Path(name).suffix.lower())):
        raise InputError(f"{name} is {known[0]}, which padhop does not read; {known[1]}")
