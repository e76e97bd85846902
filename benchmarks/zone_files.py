"""The time to load a national file of zones in each format, and to plan among them."""

import json
import logging
import tempfile
import time
from pathlib import Path

import numpy as np
import shapely

from planner import Conditions, LatLon, generate, load_vehicle, plan, read_zones
from planner.costs.paths.detours import graph_of
from tests.outdoors import write_layer

ORIGIN = LatLon(46.8, 8.2)
ZONES, CORNERS, CIRCLE_SHARE = 10_000, 50, 0.3
COUNTRY_M = (350_000, 220_000)


def invented_zones(sites_m):
    """Each is a name, a ring of longitudes and latitudes, and a radius that is 0 for a polygon."""
    random, zones = np.random.default_rng(1), []
    while len(zones) < ZONES:
        centre_m, radius_m = random.uniform(-0.5, 0.5, 2) * COUNTRY_M, random.uniform(100, 600)
        if np.hypot(*(sites_m - centre_m).T).min() > radius_m + 100:
            is_circle, angles = random.random() < CIRCLE_SHARE, np.linspace(0, 2 * np.pi, CORNERS + 1)
            reach_m = radius_m * (0.9 + 0.1 * np.sin(random.integers(2, 6) * angles))
            ring_m = [centre_m] if is_circle else centre_m + (reach_m * [np.cos(angles), np.sin(angles)]).T
            ring = np.column_stack(ORIGIN.unproject(*np.transpose(ring_m))[::-1]).round(7)
            zones.append((f"Z{len(zones)}", ring.tolist(), radius_m * is_circle))
    return zones


def ed318(name, ring, radius_m):
    circle = {"type": "Point", "coordinates": ring[0], "extent": {"subType": "Circle", "radius": radius_m}}
    geometry = circle if radius_m else {"type": "Polygon", "coordinates": [ring]}
    layer = {"lower": 0, "lowerReference": "AGL", "upper": 120, "upperReference": "AGL", "uom": "m"}
    properties = {"identifier": name, "country": "CHE", "name": [{"text": name, "lang": "en"}], "type": "PROHIBITED"}
    return {"type": "Feature", "properties": properties, "geometry": geometry | {"layer": layer}}


def ed269(name, ring, radius_m):
    circle = {"type": "Circle", "center": ring[0], "radius": radius_m}
    shape = circle if radius_m else {"type": "Polygon", "coordinates": [ring]}
    volume = {"uomDimensions": "M", "lowerLimit": 0, "lowerVerticalReference": "AGL", "horizontalProjection": shape}
    return {"identifier": name, "country": "CHE", "name": name, "restriction": "PROHIBITED", "geometry": [volume]}


def openair(name, ring, radius_m):
    points = [f"{int(lat)}:{lat % 1 * 60:07.4f} N {int(lon):03}:{lon % 1 * 60:07.4f} E" for lon, lat in ring]
    records = [f"V X={points[0]}", f"DC {radius_m / 1852:.4f}"] if radius_m else [f"DP {point}" for point in points]
    return "\n".join(["AC P", f"AN {name}", "AL GND", "AH FL95", *records, ""])


def kml(name, ring, radius_m):
    place = f"<coordinates>{' '.join(f'{lon},{lat}' for lon, lat in ring)}</coordinates>"
    circle = (
        f'<ExtendedData><Data name="radius_m"><value>{radius_m}</value></Data></ExtendedData><Point>{place}</Point>'
    )
    polygon = f"<Polygon><outerBoundaryIs><LinearRing>{place}</LinearRing></outerBoundaryIs></Polygon>"
    return f"<Placemark><name>{name}</name>{circle if radius_m else polygon}</Placemark>"


def write_files(folder, zones):
    texts = {
        "ed318.json": json.dumps({"type": "FeatureCollection", "features": [ed318(*zone) for zone in zones]}),
        "ed269.json": json.dumps({"features": [ed269(*zone) for zone in zones]}),
        "openair.txt": "".join(openair(*zone) for zone in zones),
        "zones.kml": f"<kml>{''.join(kml(*zone) for zone in zones)}</kml>",
    }
    for name, text in texts.items():
        (folder / name).write_text(text)
        yield folder / name
    names, rings, radii_m = zip(*zones, strict=True)
    shapes = [shapely.Polygon(ring) if len(ring) > 1 else shapely.Point(ring[0]) for ring in rings]
    yield write_layer(folder / "zones.gpkg", shapes, "EPSG:2056", name=names, radius_m=radii_m)
    # A shapefile holds one kind of shape.
    areas = [shape.buffer(radius_m / 111_000, 12) for shape, radius_m in zip(shapes, radii_m, strict=True)]
    yield write_layer(folder / "zones.shp", areas, "EPSG:2056", name=names)


def main():
    logging.disable(logging.WARNING)
    vehicle = load_vehicle("field-quad")
    network = generate(30, 4_000, vehicle, seed=1, origin=ORIGIN)
    print("| File | MB | Zones in range | Load (s) | First plan (s) |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for path in write_files(Path(folder), invented_zones(np.array([(s.x_m, s.y_m) for s in network.sites]))):
            graph_of.cache_clear()
            start_s = time.perf_counter()
            zones = read_zones([path], network, vehicle)
            loaded_s = time.perf_counter()
            plan(network, vehicle, Conditions(zones=zones), iterations=0)
            figures = f"{loaded_s - start_s:.1f} | {time.perf_counter() - loaded_s:.1f}"
            print(f"| {path.name} | {path.stat().st_size / 1e6:.0f} | {len(zones.areas)} | {figures} |")


if __name__ == "__main__":
    main()
