"""Zones as authorities and ground stations publish them, and what happens to one that is not understood."""

import json
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Geod, Transformer

from planner import LatLon, load_vehicle, read_zones
from planner.errors import InputError
from planner.formats.zones import read as reader
from planner.model.zones import Floor, Reference
from tests.damage import damaged, with_each_value_replaced
from tests.fields import CANBERRA, field
from tests.outdoors import box, circle, lon_lat, star

SQUARE = box(300, -200, 700, 200).rings[0]
RING = lon_lat([*SQUARE, SQUARE[0]])
(CENTRE,) = lon_lat([(500, 0)])
POINT, POLYGON = {"type": "Point", "coordinates": CENTRE}, {"type": "Polygon", "coordinates": [RING]}
# In the middle, near a corner, and outside on either side.
PROBES = ([500, 660, 750, 250], [0, 160, 0, 0])


def features(*pairs):
    members = [{"type": "Feature", "properties": properties, "geometry": geometry} for properties, geometry in pairs]
    return {"type": "FeatureCollection", "features": members}


def ed318(geometry=POINT | {"extent": {"subType": "Circle", "radius": 600}}, layer=None, **properties):
    names = [{"text": "Héliport", "lang": "fr-FR"}, {"text": "Helipad", "lang": "en-GB"}]
    properties = {"identifier": "HELI001", "type": "PROHIBITED", "name": names} | properties
    return features((properties, geometry | {"layer": layer or {"lower": 0, "lowerReference": "AGL", "uom": "ft"}}))


def ed269(shape={"type": "Circle", "center": CENTRE, "radius": 600}, **volume):  # noqa: B006
    volume = {"uomDimensions": "M", "lowerLimit": 0, "lowerVerticalReference": "AGL"} | volume
    zone = {"identifier": "HELI001", "name": "Helipad", "type": "COMMON", "restriction": "PROHIBITED"}
    return {"title": "Zones", "features": [zone | {"geometry": [volume | {"horizontalProjection": shape}]}]}


def dms(lon_deg, lat_deg):
    def part(degrees):
        return f"{int(degrees):02}:{int(degrees * 60 % 60):02}:{degrees * 3600 % 60:06.3f}"

    return f"{part(-lat_deg)} S {part(lon_deg)} E"


def at(x_m, y_m):
    return dms(*lon_lat([(x_m, y_m)])[0])


def openair(*records, floor="GND"):
    return "\n".join(["* Invented", "AC R", "AN Helipad", f"AL {floor}", "AH FL95", "SP 0,1,0,0,255", *records, ""])


def items(*rows):
    lines = [
        f"{n}\t0\t0\t{kind}\t{first}\t0\t0\t0\t{lat}\t{lon}\t0\t1" for n, (kind, first, (lon, lat)) in enumerate(rows)
    ]
    return "\n".join(["QGC WPL 110", *lines, ""])


def lines(points, between=" "):
    return "".join(f"{lat}{between}{lon}\n" for lon, lat in points)


CIRCLES = {
    "ED-318": ed318(),
    "ED-269": ed269(),
    "ED-269 as a list": ed269()["features"],
    "ED-269 as UASZoneList": {"UASZoneList": ed269()["features"]},
    "ED-269 in feet": ed269({"type": "Circle", "center": CENTRE, "radius": 600 / 0.3048}, uomDimensions="FT"),
    "OpenAir": openair(f"V X={at(500, 0)}", f"DC {600 / 1852} * a comment"),
    "radius_unit": features(({"name": "Helipad", "radius": 600 / 1852, "radius_unit": "NM"}, POINT)),
    "a unit in the key": features(({"NAME": "Helipad", "RADIUS_KM": 0.6}, POINT)),
    "a unit in the value": features(({"zone_name": "Helipad", "Radius": "0,6 km"}, POINT)),
    "a plain unit": features(({"title": "Helipad", "radius": "0.6", "units": "kilometers"}, POINT)),
    "a nested radius": features(({"name": "Helipad", "radius": {"value": 0.6, "unit": "km"}}, POINT)),
    "a radius in the geometry": features(({"name": "Helipad"}, POINT | {"radius": 600})),
    "a MultiPoint": features(({"name": "Helipad", "radius": 600}, {"type": "MultiPoint", "coordinates": [CENTRE]})),
    "KML": '<kml><Placemark><name>Helipad</name><ExtendedData><Data name="radius_m"><value>600</value></Data>'
    f"</ExtendedData><Point><coordinates>{CENTRE[0]},{CENTRE[1]}</coordinates></Point></Placemark></kml>",
}
UTM = Transformer.from_crs("EPSG:4326", "EPSG:32755", always_xy=True)
SQUARES = {
    "ED-318": ed318({"type": "GeometryCollection", "geometries": [POLYGON]}),
    "ED-269": ed269(POLYGON),
    "OpenAir": openair(*(f"DP {dms(*point)}" for point in RING)),
    "OpenAir in minutes": openair(*(f"dp 35:{(-y - 35) * 60:.5f}s,149:{(x - 149) * 60:.5f}e" for x, y in RING[:-1])),
    "a Mission Planner polygon": "#saved by Mission Planner 1.3.80\r\n" + lines(RING),
    "one with decimal commas": lines(RING).replace(".", ","),
    "fence items": items((16, 0, CENTRE), (5000, 0, CENTRE), *((5002, 4, point) for point in RING[:-1])),
    "GeoJSON in UTM": {
        "type": "Polygon",
        "crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32755"}},
        "coordinates": [[UTM.transform(*point) for point in RING]],
    },
    "GeoJSON with some heights": {"type": "Polygon", "coordinates": [[[*RING[0], 5], *RING[1:]]]},
}


@pytest.mark.parametrize("form", CIRCLES)
def test_each_form_of_a_circle_gives_its_name_centre_and_radius(read, form):
    (zone,) = read(CIRCLES[form]).areas
    assert (zone.name, zone.floor, zone.inclusion) == ("Helipad", None, False)
    assert (*zone.rings[0][0], zone.radius_m) == pytest.approx((500, 0, 600), abs=0.05)


@pytest.mark.parametrize("form", SQUARES)
def test_each_form_of_a_polygon_gives_its_corners(read, form):
    (zone,) = read(SQUARES[form]).areas
    assert (sorted(map(tuple, np.round(zone.rings[0]))), zone.inclusion) == (sorted(SQUARE), False)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.fen", "#saved by APM Planner 1.3.80\n" + lines([CENTRE, *RING])),
        ("fence.txt", lines([CENTRE, *RING], "\t")),
        ("fence.txt", items(*((5001, 4, point) for point in RING[:-1]))),
    ],
)
def test_a_fence_is_flown_within_and_its_return_point_is_no_corner(read, name, content):
    zones = read(content, name)
    assert (len(zones.areas[0].rings[0]), zones.allows(*PROBES).tolist()) == (4, [True, True, False, False])


def test_fence_items_hold_polygons_back_to_back_and_circles(read):
    corners = [(5002, 3, point) for point in (*RING[:3], *lon_lat([(0, 500), (90, 500), (0, 590)]))]
    zones = read(items(*corners, (5003, 2000, lon_lat([(0, 0)])[0])))
    assert zones.areas[2:] == (circle(0, 0, 2000, "3 of zones", inclusion=True),)
    assert zones.allows([650, 20, 350, 200], [-150, 520, 150, 300]).tolist() == [False, False, True, True]


@pytest.mark.parametrize(
    ("records", "north", "south"),
    [
        (["DA 0.2, 270, 90"], False, True),
        (["V D=-", "DA 0.2,270,90"], True, False),
        ([f"DB {at(130, 0)}, {at(870, 0)}"], False, True),
        (["V D=-", f"DB {at(130, 0)},{at(870, 0)}"], True, False),
    ],
)
def test_an_openair_arc_turns_the_way_that_it_says(read, records, north, south):
    zones = read(openair(f"V X={at(500, 0)}", *records))
    assert zones.allows(500, [360, -360, 400, -400]).tolist() == [north, south, True, True]


def test_openair_airspaces_share_neither_direction_nor_corners(read):
    arc = (f"V X={at(500, 0)}", "DA 0.2,270,90")
    text = openair("V D=-", *arc) + openair(*arc) + "\n".join(["AN No class", "V W=0.1", f"DY {at(0, 900)}"])
    zones = read(f"{text}\nDY {at(900, 900)}\nTC Lake\nDP {at(0, 0)}\nDP {at(9, 0)}\nDP {at(0, 9)}")
    assert [zone.name for zone in zones.areas] == ["Helipad"] * 2 + ["No class"] * 3
    assert zones.allows([500, 500, 450, 450, 0], [300, -300, 980, 1020, 0]).tolist() == [False] * 3 + [True] * 2


def test_a_long_openair_edge_holds_both_as_a_parallel_and_as_a_great_circle(read):
    for far_deg in (-30, -40):
        corners = [(148, -35.35), (150, -35.35), (150, far_deg), (148, far_deg)]
        zones = read(openair(*(f"DP {dms(*corner)}" for corner in corners)))
        (curved,) = Geod(ellps="WGS84").npts(148, -35.35, 150, -35.35, 1)
        assert not zones.allows(*CANBERRA.project([-35.35, curved[1]], [149, curved[0]])).any()


@pytest.mark.parametrize(
    ("rings", "allowed"),
    [
        ([box(0, 900, 100, 1000).rings[0], SQUARE], [False, False, True, True]),
        ([box(450, -50, 550, 50).rings[0], SQUARE], [False, False, True, True]),
        ([SQUARE, box(600, -100, 800, 100).rings[0]], [False, False, False, True]),
        ([box(0, -500, 900, 500).rings[0], box(470, -30, 530, 30).rings[0], SQUARE], [False, True, False, False]),
    ],
    ids=["beside", "around", "across", "an island"],
)
def test_a_ring_that_is_no_hole_is_avoided_too(read, caplog, rings, allowed):
    zones = read(features(({"name": "Reserve"}, {"type": "Polygon", "coordinates": [*map(lon_lat, rings)]})))
    assert zones.allows(*PROBES).tolist() == allowed
    assert "both are avoided: Reserve" in caplog.text


@pytest.mark.parametrize(
    ("content", "floor"),
    [
        (ed318(layer={"lower": 150, "lowerReference": "AGL"}), Floor(150, Reference.GROUND)),
        (ed318(layer={"lower": 500, "lowerReference": "WGS84", "uom": "ft"}), Floor(152.4, Reference.ELLIPSOID)),
        (ed318(layer={"lower": 150}), None),
        (ed318(layer={"lower": 150, "lowerReference": "AGL", "uom": "storeys"}), None),
        (ed269(POLYGON, lowerLimit=1000, uomDimensions="FT", lowerVerticalReference="AMSL"), Floor(304.8, "sea")),
        (openair(f"V X={at(0, 900)}", "DC 0.1", floor="FL 65"), Floor(1981.2, Reference.PRESSURE)),
        (openair(f"V X={at(0, 900)}", "DC 0.1", floor="1000 MSL"), Floor(304.8, Reference.SEA)),
        (openair(f"V X={at(0, 900)}", "DC 0.1", floor="300m GND * note"), Floor(300, Reference.GROUND)),
        (openair(f"V X={at(0, 900)}", "DC 0.1", floor="4500ft"), None),
        (openair(f"V X={at(0, 900)}", "DC 0.1", floor="100m AGL/423m AMSL"), None),
        (openair(f"V X={at(0, 900)}", "DC 0.1", floor="1.500 ft AGL or by NOTAM"), None),
        (features(({"LOWER_VAL": 700, "LOWER_UOM": "FT", "LOWER_CODE": "SFC"}, POLYGON)), Floor(213.36, "ground")),
        (features(({"floor_m_agl": 120}, POLYGON)), Floor(120, Reference.GROUND)),
        (features(({"lowerLimit": {"value": 1500, "unit": 1, "referenceDatum": 1}}, POLYGON)), None),
        (features(({"floor": 500, "ceiling": "900 m AGL"}, POLYGON)), None),
    ],
)
def test_a_floor_is_kept_only_with_its_unit_and_its_reference(read, content, floor):
    assert read(content).areas[0].floor == floor


def test_a_schedule_is_not_trusted_and_a_zone_without_restriction_is_none(read, caplog):
    ended = ed318(limitedApplicability=[{"endDateTime": "2019-12-31T15:59:59Z"}])["features"]
    free = ed318(type="NO_RESTRICTION", name="Model field")["features"]
    zones = read(features(({"name": "Gate"}, None)) | {"UASZoneList": [*ended, *free]})
    assert [zone.name for zone in zones.areas] == ["Helipad"]
    for words in ("hold at all times: Helipad", "forbid nothing, so these are not avoided: Model field", ": Gate"):
        assert words in caplog.text


UNCLEAR = [
    ({"radius": 0.3}, POINT, "in no stated unit"),
    ({"radius": 3, "radius_unit": "leagues"}, POINT, "'leagues' is not one known unit"),
    ({"radius_km": "3 NM"}, POINT, "not one known unit"),
    ({"radius": "1,500"}, POINT, "must be a number"),
    ({"radius": None}, POINT, "radius is empty"),
    ({"radius": -5}, POINT, "above 0"),
    ({"radius_m": 500, "radius_km": 5}, POINT, "disagree"),
    ({"radius": 500, "uom": "ft", "upper": 400}, POINT, "of its heights only"),
    ({"buffer": 500}, POINT, "has a buffer"),
    ({"radius": 50}, {"type": "LineString", "coordinates": RING[:2]}, "line with a radius"),
    ({}, {"type": "LineString", "coordinates": RING[:4]}, "does not close"),
    ({}, POINT | {"extent": {"subType": "Ellipse", "radius": 5}}, "only a Point's Circle"),
    ({}, POINT | {"extent": {"subType": "Circle", "radius": 5, "uom": "NM"}}, "unknown key"),
    ({}, {"type": "Circle", "coordinates": CENTRE}, "not a GeoJSON type"),
    ({}, {"type": "Polygon", "coordinates": RING}, "not nested"),
    ({}, {"type": "Polygon", "coordinates": []}, "no coordinates"),
    ({}, {"type": "Polygon", "coordinates": [RING[:2]]}, "encloses nothing"),
    ({}, [{"horizontalProjection": {"type": "Circle", "center": CENTRE, "radius": 5}}], "not a known unit"),
    ({}, [{"horizontalProjection": POINT}], "has polygons and circles"),
]


@pytest.mark.parametrize(("properties", "geometry", "words"), UNCLEAR)
def test_a_feature_that_is_not_understood_stops_the_reading_unless_it_is_skipped(
    read, caplog, properties, geometry, words
):
    content = features(({"name": "Pond"}, POLYGON), ({"name": "Bob's mast", **properties}, geometry))
    content["features"][1]["name"] = "Bob's mast"
    with pytest.raises(InputError, match=f"zone Bob's mast is not understood: .*{words}") as refusal:
        read(content)
    assert """--skip-zone 'Bob'"'"'s mast'""" in str(refusal.value)
    for options in ({"skip": ["Bob's mast"]}, {"skip_unclear": True}):
        caplog.clear()
        assert [zone.name for zone in read(content, **options).areas] == ["Pond"]
        assert "not avoided" in caplog.text and "Bob's mast" in caplog.text


def test_a_zone_is_skipped_by_its_identifier_and_a_wrong_name_is_pointed_out(read, caplog):
    assert read(ed318(), skip=["HELI001"]) is None
    assert len(read(ed318(), skip=["Helipod"]).areas) == 1
    assert "no zone is called 'Helipod'" in caplog.text


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (openair("DC 1"), "Helipad is not understood: line 7 .* has no centre"),
        (openair(f"V X={at(0, 0)}", "DC 1km"), "nautical miles"),
        (openair("DP 35:21 149:09"), "does not give positions"),
        (openair(f"V X={at(0, 0)}", f"DB {at(0, 500)}, {at(900, 0)}"), "ends 500 m and 900 m from its centre"),
        (SQUARES["OpenAir"].replace("\nDP", "\nDX", 1), "is not an OpenAir record"),
        (openair() + SQUARES["OpenAir"], "has no outline"),
        (lines([CENTRE, *RING[:-1]]), "does not close"),
        (lines(RING) + "hello\n", "line 6 is not a latitude"),
        (items(*((5002, 4, point) for point in RING[:3])), "the 4 corners that it states"),
        (items((5003, 90, CENTRE), (5005, 90, CENTRE)), "command 5005"),
        (items((16, 0, CENTRE), (22, 0, CENTRE)), "no fence items"),
        (json.dumps(ed318())[:-1] + ', "features": []}', "the key 'features' twice"),
        (features(({}, {"type": "Polygon", "coordinates": [[[lat, lon] for lon, lat in RING]]})), "in that order"),
        (POLYGON | {"crs": "+proj=longlat +ellps=clrk66"}, "cannot be tied to WGS84"),
        ("<kml><NetworkLink><name>NOTAMs</name><Link><href>n.kml</href></Link></NetworkLink></kml>", "NOTAMs .* link"),
        ("<kml><Placemark><Point><coordinates>7,2,46,5</coordinates></Point></Placemark></kml>", "is not one long"),
        ("hello", "--no-fly takes GeoJSON, ED-318"),
        ('{"geometryType": "esriGeometryPolygon", "features": []}', "Esri JSON.*f=geojson"),
        ('{"type": "Topology", "objects": {}}', "TopoJSON.*ogr2ogr"),
        ('<?xml version="1.0"?><message:AIXMBasicMessage/>', "an AIXM file"),
        ("<ogr:FeatureCollection/>", "a GML file"),
        ("park\n1\n   7.2 46.5\nEND\nEND\n", "Osmosis"),
        (b"fgb\x03fgb\x00", "FlatGeobuf"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_with_the_cause(read, content, words):
    with pytest.raises(InputError, match=f"zones.*{words}"):
        read(content)


def test_swapped_axes_are_refused_where_they_would_read_as_a_place(tmp_path):
    origin = LatLon(46.5, 7.2)
    ring = [point[::-1] for point in lon_lat(SQUARE, origin)]
    (tmp_path / "z.json").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    with pytest.raises(InputError, match="latitude and longitude are swapped"):
        read_zones([tmp_path / "z.json"], field([], origin=origin), load_vehicle())


@pytest.mark.parametrize(("limit", "what"), [("MAX_AREAS", "zones"), ("MAX_CORNERS", "corners")])
def test_a_file_past_a_limit_is_refused(read, monkeypatch, limit, what):
    monkeypatch.setattr(reader, limit, 9)
    with pytest.raises(InputError, match=f"limit of 9 {what}"):
        read(SQUARES["OpenAir"] * 10)


FORMS = [
    *CIRCLES.values(),
    *SQUARES.values(),
    openair(f"V X={at(500, 0)}", f"DB {at(130, 0)},{at(870, 0)}", "DA 1,0,9"),
]


@settings(max_examples=600)
@given(st.sampled_from(FORMS), st.data())
def test_a_damaged_file_gives_zones_or_our_error(read, content, data):
    with suppress(InputError):
        zones = read(data.draw(damaged((content if isinstance(content, str) else json.dumps(content)).encode())))
        assert zones is None or zones.areas


@pytest.mark.parametrize("wrong", [None, "x", 1e308, -1, [], [[]], [1, [2]], {}, True])
@pytest.mark.parametrize("form", [ed318(), ed269(), ed269(POLYGON), SQUARES["GeoJSON in UTM"]], ids=range(4))
def test_no_wrong_value_makes_a_zone_vanish_without_a_word(read, caplog, form, wrong):
    for document in with_each_value_replaced(json.loads(json.dumps(form)), wrong):
        caplog.clear()
        with suppress(InputError):
            assert read(document) or caplog.text


@given(st.integers(0, 10_000), st.integers(3, 60), st.sampled_from(["GeoJSON", "OpenAir", "polygon", "fence items"]))
def test_any_outline_forbids_the_same_ground_in_each_format(read, seed, corners, form):
    random = np.random.default_rng(seed)
    true, points = star(random, 500, 0, 400, corners + 3), random.uniform(-600, 1200, (200, 2))
    ring = lon_lat([*true.rings[0], true.rings[0][0]])
    content = {
        "GeoJSON": {"type": "Polygon", "coordinates": [ring]},
        "OpenAir": openair(*(f"DP {dms(*point)}" for point in ring)),
        "polygon": lines(ring),
        "fence items": items(*((5002, len(ring) - 1, point) for point in ring[:-1])),
    }[form]
    gaps_m, allowed = true.clearance_m(np.tile(points, 2)), read(content).allows(*points.T)
    assert not allowed[gaps_m < 14.9].any() and allowed[gaps_m > 23].all()
