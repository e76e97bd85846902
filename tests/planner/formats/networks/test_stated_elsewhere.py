"""Hemispheres, minutes, units and geometries, wherever in a table they are stated."""

import struct
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from planner import InputError
from tests.damage import damaged

CHILE = [("a", -33.412, -70.612), ("b", -33.415, -70.618)]
ALPS = [("a", 46.5012, 7.2034), ("b", 46.5051, 7.2112)]


def places(network):
    found = [(site.id, network.origin.at(site.x_m, site.y_m)) for site in network.sites]
    return [(name, round(place.lat_deg, 6), round(place.lon_deg, 6)) for name, place in found]


def table(header, row, sites=CHILE):
    return f"{header}\n" + "".join(row.format(id=id_, lat=abs(lat), lon=abs(lon)) + "\n" for id_, lat, lon in sites)


SOUTH_WEST = [
    table("id,lat,lon,lat_hem,lon_hem", "{id},{lat},{lon},S,W"),
    table("id,N/S,lat,E/W,lon", "{id},s,{lat},w,{lon}"),
    table("id,lat,lon,GPSLatitudeRef,GPSLongitudeRef", "{id},{lat},{lon},South,West"),
    table("hemisphere,id,lat,lon", "SW,{id},{lat},{lon}"),
    table("id,lat,,lon,", "{id},{lat},S,{lon},W"),
    table("id,lat,a,lon,b", "{id},{lat},S,{lon},W"),
    table("id,lat,lon,lat_hem,lon_hem", "{id},-{lat},-{lon},S,W"),
    table("id,Latitud Sur,Longitud Oeste", "{id},{lat},{lon}"),
    table("id;Südliche Breite;Westliche Länge", "{id};{lat};{lon}"),
    table("id,南纬,西经", "{id},{lat},{lon}"),
    table("id,lat,lon\n,°S,°W", "{id},{lat},{lon}"),
    table('id,"lat S, lon W"', '{id},"{lat}, {lon}"'),
]
IN_DOUBT = [
    table("id,Lat (S),Long (O)", "{id},{lat},{lon}"),
    table("id,lat,lon,ns,ew", "{id},{lat},{lon},S,O"),
    table("id,lat,lon,note,c1,c2", "{id},{lat},{lon},fine,S,W"),
    table("All coordinates are south and west\nid,lat,lon", "{id},{lat},{lon}"),
    table(",South,West\nid,lat,lon", "{id},{lat},{lon}"),
    table("id,lat,lon", "{id},{lat},{lon}") + "# southern hemisphere\n",
    table("id,lat,lon,lat_hem,lon_hem", "{id},{lat},{lon},S,W").replace("618,S,W", "618,,"),
    table("id,lat,lon,lat_hem,lon_hem", "{id},-{lat},{lon},N,W"),
]


@pytest.mark.parametrize("content", SOUTH_WEST, ids=lambda text: text.partition("\n")[0])
def test_a_stated_hemisphere_is_used(read, content):
    assert places(read(content)) == CHILE


@pytest.mark.parametrize("content", IN_DOUBT, ids=range(len(IN_DOUBT)))
def test_a_hemisphere_in_doubt_is_asked_about(read, content):
    with pytest.raises(InputError, match="--hemisphere"):
        read(content)
    assert places(read(content, hemisphere="SW")) == CHILE


@pytest.mark.parametrize(
    "content",
    [
        table("South orchard, Bob's sensors\nid,lat,lon", "{id},{lat},{lon}", ALPS),
        table("id,lat,lon,aspect", "{id},{lat},{lon},N", ALPS).replace("112,N", "112,S"),
        table("id,lat,lon,aspect", "{id},{lat},{lon},S", ALPS).replace("112,S", "112,E"),
        table("id,lat (N/S),lon (E/W),retired", "{id},{lat},{lon},N", ALPS),
        table("id,lat,lon,min,sec", "{id},{lat},{lon},12,30", ALPS),
        table("U.S. survey coordinates\nid,sensor's lat (º),lon (º)", "{id},{lat},{lon}", ALPS),
        table("id,lat,lon,drain,unit", "{id},{lat},{lon},2,W", ALPS),
    ],
    ids=range(7),
)
def test_other_compass_words_and_other_minutes_change_nothing(read, content):
    assert places(read(content)) == ALPS


def test_a_utm_zone_in_the_other_hemisphere_than_the_table_says_is_refused(read):
    content = "id,x,y,hemisphere\na,350000,6300000,S\nb,350500,6300500,S\n"
    with pytest.raises(InputError, match=r"it says S, but WGS 84 / UTM zone 19N"):
        read(content, crs="EPSG:32619")
    assert read(content, crs="EPSG:32719").origin.lat_deg == pytest.approx(-33.43, abs=0.01)


@pytest.mark.parametrize(
    "content",
    [
        "id,Latitude,,,Longitude,,\na,46,30,4,7,12,12\nb,46,30,18,7,12,40\n",
        "id,Latitude,,Longitude,\na,46,05.5,7,12.2\nb,46,05.7,7,12.9\n",
        "id,lat,min,sec,lon,min,sec\na,46,30,4,7,12,12\nb,46,30,18,7,12,40\n",
        "id,lat,lon,sec,sec\na,46°30',7°12',4,12\nb,46°31',7°12',18,40\n",
        "id,Breite,Min.,Länge,Min.\na,46,30.1,7,12.2\nb,46,30.3,7,12.7\n",
        "id,lat (dd.mmss),lon (dd.mmss)\na,46.3004,7.1212\nb,46.3018,7.1240\n",
        "id,Latitude,,,Longitude,,\n,deg,min,sec,deg,min,sec\na,46,30,4,7,12,12\nb,46,30,18,7,12,40\n",
    ],
    ids=range(7),
)
def test_minutes_and_seconds_apart_from_their_degrees_are_asked_about(read, content):
    with pytest.raises(InputError, match=r"spread over|may not be decimal degrees"):
        read(content)


def wkb(lon, lat):
    return struct.pack("<BIIdd", 1, 0x20000001, 4326, lon, lat).hex().upper()


GEOMETRIES = [
    *(
        table("WKT,name", f'"{form}",{{id}}', ALPS)
        for form in (
            "MULTIPOINT (({lon} {lat}))",
            "MultiPointZ ({lon} {lat} 0)",
            "POINT ZM ({lon} {lat} 612 1)",
            "POINTM({lon}  {lat} 7)",
            "GEOMETRYCOLLECTION (POINT ({lon} {lat}))",
        )
    ),
    table("name,geom", "{id},SRID=4326;POINT({lon} {lat})", ALPS),
    table("name;geom", '{id};"SRID=4326;POINT({lon} {lat})"', ALPS),
    "name,geom\n" + "".join(f"{name},{wkb(lon, lat)}\n" for name, lat, lon in ALPS),
    table('WKT,name\n"LINESTRING (7.2 46.5, 7.21 46.5)",Track\nPOINT EMPTY,Lost', "POINT ({lon} {lat}),{id}", ALPS),
]


@pytest.mark.parametrize("content", GEOMETRIES, ids=range(len(GEOMETRIES)))
def test_each_form_of_a_point_in_a_cell_is_read(read, content):
    assert places(read(content)) == ALPS


def test_what_is_not_a_point_is_named_and_a_broken_point_is_refused(read, caplog):
    read(GEOMETRIES[-1])
    assert "not a point: line 2 ('Track'), line 3 ('Lost')" in caplog.text
    with pytest.raises(InputError, match=r"line 3, column 1 \('WKT'\): 'POINT \(7.2\)' is not"):
        read("WKT,name\nPOINT (7.2 46.5),a\nPOINT (7.2),b\n")


def test_an_srid_is_the_coordinate_system(read):
    ((_, lat_deg, lon_deg),) = places(read("geom\nSRID=32632;POINT(500000 5150000)\n"))
    assert (lat_deg, lon_deg) == pytest.approx((46.5036, 9), abs=1e-4)
    with pytest.raises(InputError, match="different SRIDs"):
        read("id,geom\na,SRID=32632;POINT(500000 5150000)\nb,SRID=4326;POINT(9 46.5)\n")


def test_columns_are_numbered_as_the_file_has_them(read, caplog):
    content = table("WKT,name,altitude", "POINT ({lon} {lat}),{id},612", ALPS)
    read(content)
    assert "column 3 ('altitude')" in caplog.text
    network = read(content, columns={"id": 2, "elevation": 3})
    assert (places(network), network.sites[0].elevation_m) == (ALPS, 612)
    with pytest.raises(InputError, match="a number from 1 to 3"):
        read(content, columns={"elevation": 4})


@pytest.mark.parametrize("columns", [{"lat": 2}, {"lat": "place"}, {"lat": 2, "lon": 3}])
def test_the_order_within_a_pair_is_asked_for_and_given_by_its_first_axis(read, columns):
    content = table("id,place", '{id},"{lat}, {lon}"', ALPS)
    with pytest.raises(InputError, match="give --columns lat=2 if latitude is first"):
        read(content)
    assert places(read(content, columns=columns)) == ALPS


@pytest.mark.parametrize(
    ("heading", "cells", "role", "values"),
    [
        ("elevation", ("612 m", "618m"), "elevation_m", (612, 618)),
        ("elevation", ("612 m a.s.l.", "618"), "elevation_m", (612, 618)),
        ("elevation", ("1000 ft", "2000'"), "elevation_m", (304.8, 609.6)),
        ("elevation_m", ("1000 ft", "618"), "elevation_m", (304.8, 618)),
        ("elevation,elevation_unit", ("1000,ft", "618,m"), "elevation_m", (304.8, 618)),
        ("elevation,units", ("612,°C", "618,ppm"), "elevation_m", (612, 618)),
        ("capacity", ("2.5 kJ", "1 Wh"), "capacity_j", (2500, 3600)),
        ("drain", ("2 mW", "0.5 W"), "drain_w", (0.002, 0.5)),
    ],
)
def test_a_unit_may_be_in_the_cell_or_in_a_column_of_its_own(read, heading, cells, role, values):
    network = read(f"id,x,y,{heading}\na,0,120 m,{cells[0]}\nb,50,0.2 km,{cells[1]}\n")
    assert [getattr(site, role) for site in network.sites] == pytest.approx(values)
    assert [site.y_m for site in network.sites] == [120, 200]


@pytest.mark.parametrize(
    ("cells", "words"),
    [(("2 m AGL", "3"), "known unit"), (("5 kg", "3"), "known unit"), (("900 ft", "300"), "line 3.* has no unit")],
)
def test_an_unknown_or_a_missing_unit_is_refused(read, cells, words):
    with pytest.raises(InputError, match=words):
        read(f"id,x,y,elevation\na,0,0,{cells[0]}\nb,50,0,{cells[1]}\n")


def test_a_unit_in_a_heading_counts_under_a_crs_too(read):
    in_km = read("id,easting_km,northing_km\na,500.0,5150.0\n", crs="EPSG:32632")
    assert places(in_km) == places(read("id,x,y\na,500000,5150000\n", crs="EPSG:32632"))


@pytest.mark.parametrize(
    ("content", "notice"),
    [
        ('name,lat,lon\n"North\ngate",46.5,7.2\n', "line break or tab in the ids 'North gate'"),
        ("id,lat,lon,datum\na,39.7,-104.9,NAD27\n", "says 'NAD27', which was not used"),
        ("id,lat (ED50),lon (ED50)\na,40.4,-3.7\n", "names a coordinate system"),
        ("id,WKT\na,POINT Z (7.2 46.5 612)\n", "did not use the heights"),
    ],
)
def test_what_is_changed_or_left_unused_is_said(read, caplog, content, notice):
    read(content)
    assert notice in caplog.text


@settings(max_examples=500)
@given(st.sampled_from([*SOUTH_WEST, *IN_DOUBT, *GEOMETRIES]), st.data())
def test_a_damaged_table_gives_sites_or_our_error(read, content, data):
    with suppress(InputError):
        assert read(data.draw(damaged(content.encode()))).sites
