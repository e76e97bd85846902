"""Zones and terrain that a reader can check by eye, as values and as files."""

import json
import zipfile

import numpy as np

from planner.model.terrain import Terrain
from planner.model.zones import Zone, Zones
from tests.fields import CANBERRA


def box(west, south, east, north, name="box", inclusion=False):
    return Zone(name, (((west, south), (east, south), (east, north), (west, north)),), inclusion=inclusion)


def circle(x, y, radius_m, name="circle", inclusion=False):
    return Zone(name, (((x, y),),), radius_m, inclusion)


def zones(*areas, margin_m=15.0):
    return Zones(areas, margin_m)


def star(random, x, y, radius_m, corners, name="star"):
    """A polygon with dents, which never crosses itself."""
    angles = (np.arange(corners) + random.uniform(0, 0.9, corners)) * 2 * np.pi / corners
    radii = random.uniform(0.4, 1, corners) * radius_m
    ring = np.column_stack([x + radii * np.cos(angles), y + radii * np.sin(angles)])
    return Zone(name, (tuple(map(tuple, ring.tolist())),))


def land(height_at, ceiling_m=None, half_m=2100, cell_m=30):
    """Terrain from a function of x and y, with a node at the origin."""
    x, y = np.meshgrid(*[np.arange(-half_m, half_m + 1, cell_m, dtype=float)] * 2)
    return Terrain.from_grid(height_at(x, y) + 0 * x, -half_m, -half_m, cell_m, ceiling_m)


def ridge(x, y):
    """80 m high, across the x axis at 500."""
    return 100 + 80 * np.exp(-(((x - 500) / 150) ** 2))


def lon_lat(ring, origin=CANBERRA):
    lat, lon = origin.unproject(*np.array(ring, float).T)
    return np.column_stack([lon, lat]).tolist()


def write_geojson(path, areas, origin=CANBERRA):
    features = [
        {
            "type": "Feature",
            "properties": {"name": zone.name},
            "geometry": {"type": "Polygon", "coordinates": [lon_lat([*ring, ring[0]], origin) for ring in zone.rings]},
        }
        for zone in areas
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def write_geotiff(path, height_at, crs="EPSG:32755", pixel=30.0, count=200, origin=CANBERRA, shift=0, **options):
    """`count` pixels each way around the origin, moved east by `shift` of them. `pixel` is in the CRS's units."""
    import rasterio
    from pyproj import Transformer

    to_crs = Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    east, north = to_crs.transform(origin.lon_deg, origin.lat_deg)[:2]
    transform = rasterio.Affine(pixel, 0, east + (shift - count / 2) * pixel, 0, -pixel, north + count / 2 * pixel)
    steps = (np.arange(count) + 0.5) * pixel
    centres = np.meshgrid(transform.c + steps, transform.f - steps)
    lon, lat = to_crs.transform(*centres, direction="INVERSE")
    x, y = np.reshape(origin.project(lat.ravel(), lon.ravel()), (2, count, count))
    heights = (height_at(x, y) + 0 * x).astype("float32")
    with rasterio.open(path, "w", "GTiff", count, count, 1, crs, transform, "float32", **options) as file:
        file.write(heights, 1)
    return path


def write_layer(path, shapes, crs="EPSG:4326", layer=None, **columns):
    """A GeoPackage's layer or a shapefile, by the suffix, from shapely geometries in degrees."""
    import pyogrio.raw
    import shapely
    from pyproj import Transformer

    to_crs = Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    moved = shapely.transform(shapes, lambda points: np.column_stack(to_crs.transform(*points.T.tolist())))
    values = [np.array(column, object if isinstance(column[0], str) else float) for column in columns.values()]
    kind = shapes[0].geom_type if path.suffix == ".shp" else "Unknown"
    pyogrio.raw.write(path, shapely.to_wkb(moved), values, list(columns), layer=layer, crs=crs, geometry_type=kind)
    return path


def zip_of(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.write(file, f"export/{file.name}")
    return path
