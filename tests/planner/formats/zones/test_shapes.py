import json
import zipfile

import numpy as np
import pytest

from planner.errors import InputError
from planner.formats.profile import load_vehicle
from planner.formats.zones import read_zones
from planner.model.geodesy import LatLon
from planner.model.zones import Zone
from tests.fields import CANBERRA, field
from tests.outdoors import box, circle, lon_lat, write_geojson

NETWORK, QUAD = field([(1000, 0)]), load_vehicle("field-quad")
SQUARE, HOLE = box(300, -200, 700, 200).rings[0], box(450, -50, 550, 50).rings[0]


def read(path, content=None, network=NETWORK):
    if content is not None:
        path.write_text(content if isinstance(content, str) else json.dumps(content))
    return read_zones([path], network, QUAD)


def corners(zone):
    return [sorted(map(tuple, np.round(ring, 1).tolist())) for ring in zone.rings]


def polygon(*rings):
    return {"type": "Polygon", "coordinates": [lon_lat(ring) for ring in rings]}


def kml(body):
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Folder><Placemark><name>Pond</name>{body}</Placemark></Folder></kml>'


def kml_line(tag, ring):
    text = "\n ".join(f"{lon}, {lat},0" for lon, lat in lon_lat([*ring, ring[0]]))
    return f"<{tag}><coordinates>{text}</coordinates></{tag}>"


POND = kml(
    f"<MultiGeometry><Polygon><outerBoundaryIs>{kml_line('LinearRing', SQUARE)}</outerBoundaryIs>"
    f"<innerBoundaryIs>{kml_line('LinearRing', HOLE)}</innerBoundaryIs></Polygon></MultiGeometry>"
)


def test_geojson_gives_names_outlines_and_holes(tmp_path):
    (zone,) = read(write_geojson(tmp_path / "z.geojson", [Zone("Air\nfield", (SQUARE, HOLE))])).areas
    assert (zone.name, corners(zone)) == ("Air field", [sorted(SQUARE), sorted(HOLE)])


def test_geojson_may_nest_multipolygons_and_circles(tmp_path, caplog):
    both = {"type": "MultiPolygon", "coordinates": [polygon(ring)["coordinates"] for ring in (SQUARE, HOLE)]}
    point = {"type": "Point", "coordinates": lon_lat([(0, 500)])[0]}
    features = [
        {"type": "Feature", "properties": properties, "geometry": geometry}
        for properties, geometry in [
            (None, {"type": "GeometryCollection", "geometries": [both]}),
            ({"radius": 80, "NAME": "mast"}, point),
            ({"name": "gate"}, point),
            ({}, None),
        ]
    ]
    areas = read(tmp_path / "z.json", {"type": "FeatureCollection", "features": features}).areas
    assert [zone.name for zone in areas] == ["1 of z.json", "2 of z.json", "mast"]
    assert areas[2] == circle(0, 500, 80, "mast")
    assert "these are not avoided: gate" in caplog.text


def test_kml_and_kmz_give_the_same_zone(tmp_path):
    with zipfile.ZipFile(tmp_path / "z.kmz", "w") as archive:
        archive.writestr("doc.kml", POND)
    (zone,) = read(tmp_path / "z.kml", POND).areas
    assert (zone.name, corners(zone)) == ("Pond", [sorted(SQUARE), sorted(HOLE)])
    assert read(tmp_path / "z.kmz").areas == (zone,)


def test_a_closed_path_is_a_zone(tmp_path):
    assert corners(read(tmp_path / "z.kml", kml(kml_line("LineString", SQUARE))).areas[0]) == [sorted(SQUARE)]


def test_a_plan_gives_polygons_and_circles_of_both_kinds(tmp_path):
    fence = {
        "polygons": [{"inclusion": False, "polygon": [point[::-1] for point in lon_lat(SQUARE)]}],
        "circles": [{"inclusion": True, "circle": {"center": [-35.36, 149.16], "radius": 2000}}],
    }
    square, pen = read(tmp_path / "f.plan", {"fileType": "Plan", "geoFence": fence}).areas
    assert (corners(square), square.inclusion) == ([sorted(SQUARE)], False)
    assert pen == circle(0, 0, 2000, "2 of f.plan", inclusion=True)


def test_an_outline_that_crosses_itself_forbids_all_that_it_encloses(tmp_path):
    pentagram = [(500 + 200 * np.cos(angle), 200 * np.sin(angle)) for angle in np.arange(5) * 0.8 * np.pi]
    assert read(tmp_path / "z.json", polygon(pentagram)).allows([500, 650, 900], 0).tolist() == [False, False, True]


def test_a_finely_drawn_zone_gets_fewer_corners_and_no_smaller(tmp_path):
    angles = np.linspace(0, 2 * np.pi, 2000, endpoint=False)
    ring = np.column_stack([500 + 300 * np.cos(angles), 300 * np.sin(angles)])
    (zone,) = read(tmp_path / "z.json", polygon(ring)).areas
    depth_m = -zone.clearance_m(np.tile(ring, 2))
    assert len(zone.rings[0]) <= 40
    assert 0 <= depth_m.min() < depth_m.max() < 4.5


def test_a_long_edge_is_straight_in_degrees(tmp_path):
    ring = [[148, -35.35], [150, -35.35], [150, -30], [148, -30]]
    (zone,) = read(tmp_path / "z.json", {"type": "Polygon", "coordinates": [ring]}).areas
    on_edge = np.column_stack(CANBERRA.project([-35.35] * 9, np.linspace(149, 149.3, 9)))
    assert zone.clearance_m(np.tile(on_edge, 2)) == pytest.approx(-2.25, abs=2.25)


def test_a_zone_may_straddle_the_antimeridian(tmp_path):
    fiji = LatLon(-16.8, 179.996)
    (zone,) = read(
        write_geojson(tmp_path / "z.json", [Zone("reef", (SQUARE,))], fiji), None, field([], origin=fiji)
    ).areas
    assert corners(zone) == [sorted(SQUARE)]


def test_zones_out_of_reach_are_dropped_with_a_warning(tmp_path, caplog):
    assert read(tmp_path / "z.json", {"type": "Polygon", "coordinates": [[[8, 47], [9, 47], [9, 48]]]}) is None
    assert "within the vehicle's reach" in caplog.text


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "not valid JSON"),
        ([], "must be a table"),
        ({"type": "Topology"}, "not a GeoJSON type"),
        ({"type": "Polygon", "coordinates": [[[-35.3, 149.1], [-35.4, 149.1], [-35.4, 149.2]]]}, "in that order"),
        ({"type": "Polygon", "coordinates": [[["a", 1]]]}, "must be a finite number"),
        ({"type": "Polygon", "coordinates": [[]]}, "encloses nothing"),
        ({"type": "Polygon", "coordinates": [[[149, -35], [150, -35], [151, -35]]]}, "encloses nothing"),
        (polygon(SQUARE) | {"crs": {"properties": {"name": "EPSG:32755"}}}, "EPSG:4326"),
        ({"geoFence": {"circles": [], "polygons": []}}, "holds no polygons or circles"),
        ({"geoFence": {"circles": [{"inclusion": True, "circle": {"center": [0, 0], "radius": 0}}]}}, "above 0"),
        ({"geoFence": {"polygon": [[47, 8], [47, 9], [48, 9]]}}, "every site is outside the flying area"),
        (kml("<Polygon/>"), "0 outer boundaries"),
        (kml("<LineString><coordinates>a,b</coordinates></LineString>"), "must be numbers"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, content, words):
    with pytest.raises(InputError, match=f"bad.txt.*{words}"):
        read(tmp_path / "bad.txt", content)
