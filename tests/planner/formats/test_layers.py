"""Zones and sites from GeoPackages and shapefiles."""

import sys
from contextlib import suppress

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from planner import InputError, MissingExtraError, ReadOptions, load_vehicle, read_network, read_zones
from planner.formats import layers
from planner.model.zones import Floor
from tests.damage import damaged
from tests.fields import field
from tests.outdoors import box, lon_lat, write_layer, zip_of

SQUARE, HOLE = box(300, -200, 700, 200).rings[0], box(450, -50, 550, 50).rings[0]
POND = shapely.Polygon(lon_lat(SQUARE), [lon_lat(HOLE)])
POINTS = [shapely.Point(149.16, -35.36), shapely.Point(149.17, -35.35)]

each_form = pytest.mark.parametrize("form", ["gpkg", "shp", "zipped gpkg", "zipped shp"])
each_crs = pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:28355", "EPSG:3857", "EPSG:20255"])


def written(folder, form, shapes, crs="EPSG:4326", **columns):
    path = write_layer(folder / f"map.{form.split()[-1]}", shapes, crs, **columns)
    return zip_of(folder / "download.zip", sorted(folder.glob("map.*"))) if "zipped" in form else path


def zones_in(path):
    return read_zones([path], field([(1000, 0)]), load_vehicle()).areas


def sites_in(path, **options):
    network = read_network(path, ReadOptions(**options))
    places = [network.origin.at(site.x_m, site.y_m) for site in network.sites]
    return [
        (site.id, site.kind, round(place.lon_deg, 6), round(place.lat_deg, 6), site.elevation_m)
        for site, place in zip(network.sites, places, strict=True)
    ]


@each_form
@each_crs
def test_a_zone_keeps_its_name_hole_and_floor_in_any_crs(tmp_path, form, crs):
    (zone,) = zones_in(written(tmp_path, form, [POND], crs, NAME=["Étang"], floor=["500 ft AGL"]))
    assert (zone.name, zone.floor) == ("Étang", Floor(152.4, "ground"))
    assert [sorted(map(tuple, np.round(ring))) for ring in zone.rings] == [sorted(SQUARE), sorted(HOLE)]


@each_form
@each_crs
def test_sites_keep_their_attributes_in_any_crs(tmp_path, form, crs):
    path = written(tmp_path, form, POINTS, crs, name=["Süd", "s1"], kind=["base", "sensor"], elev_m=[612.5, np.nan])
    assert sites_in(path) == [("Süd", "base", 149.16, -35.36, 612.5), ("s1", "sensor", 149.17, -35.35, None)]


def test_every_layer_gives_zones_and_the_one_with_points_gives_sites(tmp_path, caplog):
    path = write_layer(tmp_path / "map.gpkg", [POND], "EPSG:28355", "ponds", name=["Pond"])
    write_layer(path, POINTS, layer="masts", name=["a", "b"], radius_km=[0.05, 0.1])
    assert [(zone.name, zone.radius_m) for zone in zones_in(path)] == [("Pond", 0), ("a", 50), ("b", 100)]
    assert [site[0] for site in sites_in(path)] == ["a", "b"]
    assert "did not read the layers 'ponds'" in caplog.text
    write_layer(path, POINTS[:1], layer="wells", name=["w"])
    with pytest.raises(InputError, match="could be in 'masts', 'wells'; choose with --layer"):
        sites_in(path)
    assert [site[0] for site in sites_in(path, sheet="Wells")] == ["w"]


def test_layers_that_are_named_for_their_kind_are_read_together(tmp_path):
    path = write_layer(tmp_path / "map.gpkg", POINTS[:1], layer="Base", name=["home"])
    write_layer(path, POINTS[1:], layer="Sensors", name=["s"], elevation=[5])
    assert sites_in(path) == [("home", "base", 149.16, -35.36, None), ("s", "sensor", 149.17, -35.35, 5)]


def test_a_shapefile_without_its_prj_is_not_guessed_at(tmp_path):
    path = written(tmp_path, "shp", POINTS, "EPSG:28355", name=["a", "b"])
    path.with_suffix(".prj").unlink()
    for read in (zones_in, sites_in):
        with pytest.raises(InputError, match=r"keep a shapefile's \.prj beside it"):
            read(path)
    assert sites_in(path, crs="EPSG:28355")[0][2:4] == (149.16, -35.36)


def test_a_radius_without_a_unit_on_a_map_in_feet_is_in_doubt(tmp_path):
    path = written(tmp_path, "gpkg", POINTS[:1], "+proj=utm +zone=55 +south +datum=WGS84 +units=ft", radius=[500])
    with pytest.raises(InputError, match="in no stated unit"):
        zones_in(path)


@pytest.mark.parametrize("part", [".shp", ".shx", ".dbf"])
def test_a_shapefile_with_a_part_cut_short_or_missing_is_refused(tmp_path, part):
    path = written(tmp_path, "shp", [POND] * 3, name=list("abc"))
    path.with_suffix(part).write_bytes(path.with_suffix(part).read_bytes()[:-8])
    with pytest.raises(InputError, match=f"damaged shapefile: its \\{part}"):
        zones_in(path)
    path.with_suffix(part).unlink()
    with pytest.raises(InputError, match=f"without its \\{part}|No such file"):
        zones_in(path)


def test_a_bare_header_is_damaged_and_a_part_of_a_shapefile_points_to_the_shp(tmp_path):
    path = written(tmp_path, "gpkg", POINTS, name=["a", "b"])
    path.write_bytes(path.read_bytes()[:1024])
    with pytest.raises(InputError, match="is a damaged GeoPackage"):
        sites_in(path)
    with pytest.raises(InputError, match=r"a shapefile's table.*give the \.shp"):
        sites_in(written(tmp_path, "shp", POINTS, name=["a", "b"]).with_suffix(".dbf"))


def test_a_feature_without_a_shape_is_not_understood(tmp_path):
    with pytest.raises(InputError, match="zone b is not understood: its shape is missing"):
        zones_in(written(tmp_path, "shp", [POND, None], name=["a", "b"]))


def test_too_many_features_are_refused_and_a_missing_library_is_named(tmp_path, monkeypatch):
    path = written(tmp_path, "gpkg", POINTS, name=["a", "b"])
    monkeypatch.setattr(layers, "MAX_FEATURES", 1)
    with pytest.raises(InputError, match="limit of 1 features"):
        sites_in(path)
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(MissingExtraError, match=r"padhop\[gis\]"):
        sites_in(path)


@settings(max_examples=80)
@given(st.sampled_from([".shp", ".shx", ".dbf", ".prj", ".gpkg"]), st.booleans(), st.data())
def test_a_damaged_map_is_read_or_gives_our_error(tmp_path_factory, part, is_zones, data):
    shapes, form = [POND] * 2 if is_zones else POINTS, "gpkg" if part == ".gpkg" else "shp"
    path = written(tmp_path_factory.mktemp("map"), form, shapes, name=["a", "b"])
    path.with_suffix(part).write_bytes(data.draw(damaged(path.with_suffix(part).read_bytes())))
    with suppress(InputError):
        assert zones_in(path) if is_zones else sites_in(path)
