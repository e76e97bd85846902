import io
import json
import subprocess
import sys
import zipfile
from contextlib import suppress

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Transformer

from planner.errors import InputError
from planner.model.geodesy import LatLon
from tests.damage import damaged, with_each_value_replaced

SITES = [("Süd", "base", -35.36, 149.16), ("s1", "sensor", -35.375, 149.1525), ("s2", "sensor", -35.3505, 149.17)]


def rows(template, header="", end="\n"):
    lines = [template.format(id=name, kind=kind, lat=lat, lon=lon) for name, kind, lat, lon in SITES]
    return end.join([header] * bool(header) + lines) + end


def zipped(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return data.getvalue()


def workbook(**sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for title, lines in sheets.items():
        sheet = book.create_sheet(title)
        for line in lines:
            sheet.append(line)
    book.save(data)
    return data.getvalue()


def feature(name, kind, lat, lon):
    point = {"type": "Point", "coordinates": [lon, lat]}
    return {"type": "Feature", "properties": {"name": name, "kind": kind}, "geometry": point}


HEADER = ["id", "kind", "lat", "lon"]
CLEAN = rows("{id},{kind},{lat},{lon}", "id,kind,lat,lon")
GEOJSON = {"type": "FeatureCollection", "features": [feature(*site) for site in SITES]}
PLACEMARK = "<Placemark><name>{id}</name><Point><coordinates> {lon},{lat},0 </coordinates></Point></Placemark>"
KML = (
    '<kml xmlns="http://www.opengis.net/kml/2.2"><Document>'
    + rows("<Folder><name>{kind}</name>" + PLACEMARK + "</Folder>")
    + "</Document></kml>"
)
GPX = "<gpx>" + rows('<wpt lat="{lat}" lon="{lon}"><name>{id}</name><type>{kind}</type></wpt>') + "</gpx>"
SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "bare CR": CLEAN.replace("\n", "\r"),
    "CR LF": CLEAN.replace("\n", "\r\n"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "   "),
    "padded quotes": rows('"{id}" , "{kind}" , {lat} , {lon}', "id , kind , lat , lon"),
    "titles, gaps and a total": "Survey 2024,,,\n,,,\n" + CLEAN.replace("\n", "\n\n") + "Total,3,,\n",
    "a title like a header": "Latitude, longitude and height\n" + CLEAN,
    "comments and a second header": CLEAN.replace("s2,", "# moved in May\nid,kind,lat,lon\ns2,"),
    "a row of units": CLEAN.replace("lon\n", "lon\n,,deg,deg\n"),
    "other headings": rows("7,{lon},x,{lat},{kind},{id}", "index,LONGITUDE (deg),note,GPSLatitude,Type,Site Name"),
    "UTM beside degrees": rows("{id},{kind},690000,6080000,{lat},{lon}", "id,kind,easting,northing,lat,lng"),
    "no header": rows("{id},{kind},{lat},{lon}"),
    "no header, longitude first": rows("{id},{lon},{lat},{kind}"),
    "letters": rows("{id},{kind},{lat} S,E{lon}", "id,kind,lat,lon").replace("-", ""),
    "letters in columns": rows("{id},{kind},{lat},S,{lon},E", "id,kind,lat,ns,lon,ew").replace("-", ""),
    "letter in the heading": rows("{id},{kind},{lat},{lon}", "id,kind,lat (°S),lon").replace("-", ""),
    "minutes and seconds": "id,kind,lat,lon\nSüd,base,35°21'36\"S,149°09′36″E\n"
    "s1,sensor,S 35 22.5,149d9m9s\ns2,sensor,−35:21:01.8,149 10 12 E\n",
    "well-known text": rows("POINT ({lon} {lat}),{id},{kind}", "WKT,id,kind"),
    "one column": rows('{id},{kind},"({lat}, {lon})"', "id,kind,location"),
    "xlsx": workbook(notes=[["Read me"]], sites=[["Survey"], [], HEADER, *SITES]),
    "GeoJSON": json.dumps(GEOJSON),
    "KML": KML,
    "KML in Latin-1": ('<?xml version="1.0" encoding="ISO-8859-1"?>' + KML).encode("latin-1"),
    "KMZ": zipped({"files/pin.png": b"", "doc.kml": KML}),
    "GPX": GPX,
}


def on_globe(network):
    places = [network.origin.at(site.x_m, site.y_m) for site in network.sites]
    return [
        (site.id, site.kind, round(place.lat_deg, 7), round(place.lon_deg, 7))
        for site, place in zip(network.sites, places, strict=True)
    ]


def ids(network):
    return [site.id for site in network.sites]


def test_a_clean_file_reads_without_a_word(read, caplog):
    assert on_globe(read(CLEAN)) == SITES
    assert not caplog.text


@pytest.mark.parametrize("form", SAME)
def test_each_way_of_saving_gives_the_same_network(read, form):
    assert on_globe(read(SAME[form])) == SITES


def test_projected_coordinates_need_their_crs(read):
    to_utm = Transformer.from_crs(4326, 32755, always_xy=True).transform
    text = "id,kind,Easting,Northing\n" + "".join(
        "{},{},{},{}\n".format(name, kind, *to_utm(lon, lat)) for name, kind, lat, lon in SITES
    )
    assert on_globe(read(text, crs="EPSG:32755")) == SITES
    with pytest.raises(InputError, match=r"line 2: .*--crs"):
        read(text)


@pytest.mark.parametrize(
    ("content", "question", "answer", "first"),
    [
        ("a,47.3769,8.5417\nb,47.38,8.55", "--columns lat=2,lon=3", {"columns": {"lat": 3, "lon": 2}}, 8.5417),
        ("id,x,y\na,8.5417,47.3769\nb,8.55,47.38", "lon=2,lat=3", {"columns": {"lon": "X", "lat": "y"}}, 47.3769),
        ("id,lat1,lon,lat2\na,1.5,8,2.5", "--columns lat=2", {"columns": {"lat": "lat2"}}, 2.5),
        ("id;x;y\na;0;1.234", "--decimal", {"decimal": "comma"}, 1234),
        ('id,x,y\na,900,"1,234"', "--decimal", {"decimal": "comma"}, 1.234),
        (workbook(a=[HEADER, *SITES], b=[HEADER, SITES[1]]), "--sheet", {"sheet": "b"}, -35.375),
    ],
    ids=["order", "degrees or metres", "two latitudes", "point", "comma", "sheet"],
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(read, content, question, answer, first):
    with pytest.raises(InputError, match=question):
        read(content)
    network = read(content, **answer)
    assert (on_globe(network)[0][2] if network.origin else network.sites[0].y_m) == first


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "\ns3,sensor,-35.3,abc\n", r"line 6, column 4 \('lon'\): 'abc'"),
        (CLEAN + "s3,sensor,,\n", "line 5, column 3 .*empty"),
        (CLEAN + "s3,sensor,nan,149\n", "line 5, column 3"),
        (CLEAN + "s3,sensor,149.1,-35.3\n", "line 5, column 3 .*swapped"),
        (CLEAN + "s3,sensor,-35.3 N,149.1\n", "disagree"),
        (CLEAN + "s3,sensor,35 61 0 S,149.1\n", "not an angle"),
        (CLEAN + "s3,sensor,-35,3,149,1\n", "line 5: it has 6 cells"),
        (CLEAN + "s3,tower,-35.3,149.1\n", "line 5, column 2 .*'tower'"),
        (CLEAN + "s3,sensor,0,0\n", r"\(0, 0\) at line 5"),
        (CLEAN + "s3,sensor,35.3,149.1\n", "line 5 .*lost sign"),
        (CLEAN + "s1,sensor,-35.3,149.1\n", "'s1' is used for different sites, at lines 3, 5"),
        ("s0,abc,149.1612\ns1,-35.3612,149.1613\ns2,-35.3613,149.1614\n", "line 1, column 2"),
        ('id,x,y,note\na,1,2,"\nb,3,4,"\n', "line 2: a quote runs on"),
        ("id,lat_deg,lat_min,lon_deg,lon_min\na,35,21.6,149,9.6\n", "spread over"),
        ("id,x,y,elevation,ground_elev_m\na,1,2,3,4\n", "--columns elevation=4"),
        ("id,x,y,elevation_m\na,1,2,-9999\n", "line 2: .*elevation -9,999"),
        ("id,kind,x,y\n", "no sites"),
        ("", "no positions"),
        ("x,y" + ",z" * 1024, "limit of 1,024 columns"),
        ("x,y\n" + "1,2\n" * 250_000, "limit of 250,000 rows"),
        (b"\xd0\xcf\x11\xe0 old", "save it as .xlsx"),
        (zipped({"xl/workbook.xml": '<!DOCTYPE a [<!ENTITY b "c">]><a/>'}), "entities"),
        (zipped({"xl/workbook.xml": "<a/>"}), "damaged workbook"),
    ],
    ids=lambda value: value[-30:] if isinstance(value, str) else "bytes",
)
def test_a_bad_file_is_refused_with_the_place_and_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "notice"),
    [
        (SAME["titles, gaps and a total"], "skipped line 1, above the table: 'Survey 2024'"),
        (SAME["titles, gaps and a total"], "'Total 3'"),
        (SAME["comments and a second header"], "skipped lines 4, 5"),
        (SAME["no header"], "column 3 as latitude"),
        (SAME["Windows-1252"], "--encoding"),
        (SAME["xlsx"], "not 'notes'"),
        (KML.replace("<Document>", "<Document><Placemark><Polygon/></Placemark>"), "not a point: placemark 1"),
        (GPX.replace("</gpx>", "<trk/></gpx>"), "tracks"),
        ("id,x,y\na,5000,5000\nb,5100,5000\nc,5000,5100\nd,0,0\n", "far outlier: 'd' at line 5"),
        ("id,lat,lon\na,45,8\nb,48,8\n", "167 km from the origin"),
    ],
    ids=lambda value: value[-30:] if isinstance(value, str) else "bytes",
)
def test_what_is_skipped_or_assumed_is_said(read, caplog, content, notice):
    read(content)
    assert notice in caplog.text


def test_a_row_for_each_visit_gives_one_sensor_for_each_site(read, caplog):
    text = "project_id,visit_id,placename,lon,lat\nP,1,A,8.5,47.1\nP,2,A,8.5,47.1\nP,3,B,8.9,47.2\n"
    network = read(text + "P,4,B,8.6,47.2\nP,5,B,8.6,47.2\n")
    assert [(name, lon) for name, _, _, lon in on_globe(network)] == [("A", 8.5), ("B-2", 8.9), ("B", 8.6)]
    assert "5 rows are 3 sites" in caplog.text
    assert "'B-2' at line 4" in caplog.text


def test_different_sensors_at_one_position_stay_different(read):
    assert ids(read("index,node_id,lat,lon\n0,007,47,8\n1,7,47,8\n")) == ["007", "7"]


def test_missing_ids_avoid_those_in_use(read):
    assert ids(read("id,kind,x,y\n,base,0,0\n,sensor,1,2\ns1,sensor,3,4\n")) == ["p0", "s2", "s1"]


@pytest.mark.parametrize(
    ("heading", "options", "elevation_m"),
    [
        ("Elevation (m)", {}, 100),
        ("height above sea level", {}, 100),
        ("elev_ft", {}, 30.48),
        ("elevation", {"elevation_unit": "ft"}, 30.48),
        ("elevation", {"columns": {"elevation": "none"}}, None),
        ("sensor_height", {}, None),
        ("sensor elevation", {}, None),
        ("elevation above ground", {}, None),
        ("altitude", {}, None),
        ("altitude", {"columns": {"elevation": "altitude"}}, 100),
    ],
)
def test_only_a_clear_heading_is_taken_as_elevation(read, heading, options, elevation_m):
    assert read(f"id,x,y,{heading}\na,1,2,100\n", **options).sites[0].elevation_m == pytest.approx(elevation_m)


def test_an_origin_places_a_file_in_metres_and_never_moves_one_in_degrees(read, caplog):
    assert read("id,x,y\na,1,2\n", origin=LatLon(1, 2)).origin == LatLon(1, 2)
    assert on_globe(read(CLEAN, origin=LatLon(1, 2))) == SITES
    assert "--origin was not used" in caplog.text


def test_a_field_across_the_antimeridian_is_narrow(read):
    assert [round(site.x_m) for site in read("id,lat,lon\na,0,179.99\nb,0,-179.99\n").sites] == [-1113, 1113]


def test_a_code_page_can_be_named(read):
    assert ids(read("id,x,y\nŁódź,1,2\n".encode("cp1250"), encoding="cp1250")) == ["Łódź"]


def test_a_csv_in_metres_imports_no_heavy_library(tmp_path):
    (tmp_path / "a.csv").write_text("id,kind,x,y\na,base,1,2\n")
    script = "import sys, planner.formats.networks as n; n.read_network(sys.argv[1]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script, tmp_path / "a.csv"], text=True).split()
    assert "numpy" in loaded
    assert not {"pyproj", "construct", "openpyxl", "defusedxml"} & set(loaded)


@settings(max_examples=400)
@given(st.sampled_from(list(SAME)), st.data())
def test_a_damaged_file_gives_sites_or_our_error(read, form, data):
    content = SAME[form].encode() if isinstance(SAME[form], str) else SAME[form]
    with suppress(InputError):
        assert read(data.draw(damaged(content))).sites


@pytest.mark.parametrize("wrong", [None, "x", 1e308, [], [[]], {}, True])
def test_a_wrong_value_in_geojson_gives_sites_or_our_error(read, wrong):
    for document in with_each_value_replaced(GEOJSON, wrong):
        with suppress(InputError):
            assert read(json.dumps(document)).sites


def test_a_formula_that_was_never_worked_out_is_pointed_out(read, caplog):
    assert read(workbook(Sites=[["id", "x", "y", "capacity_j"], ["a", 1, 2, "=30*2"]])).sites[0].capacity_j is None
    assert "formulas without a saved value" in caplog.text
