import gzip
import zipfile
from contextlib import suppress

import numpy as np
import pytest
import rasterio
from hypothesis import given
from hypothesis import strategies as st

from planner.costs.problem import Problem
from planner.errors import InputError
from planner.formats.profile import load_vehicle
from planner.formats.terrain import read_terrain
from planner.model.conditions import Conditions
from planner.model.geodesy import LatLon
from tests.damage import damaged
from tests.fields import field
from tests.outdoors import box, write_geotiff, zones

NETWORK, QUAD = field([(1000, 0), (500, 700)]), load_vehicle("field-quad")


def slope(x, y):
    return 500 + 0.1 * x - 0.05 * y


def assert_is_the_slope(terrain):
    x, y = np.array([0, 1000, 123, 777]), np.array([0, 0, 456, -321])
    assert terrain.ground_m(x, y) == pytest.approx(slope(x, y), abs=0.15)


@pytest.mark.parametrize(
    ("crs", "pixel", "count"),
    [("EPSG:32755", 30, 200), ("EPSG:4326", 1 / 3600, 200), ("EPSG:3857", 40, 200), ("EPSG:3577", 5, 500)],
)
def test_a_geotiff_in_any_crs_gives_the_ground(tmp_path, crs, pixel, count):
    assert_is_the_slope(read_terrain([write_geotiff(tmp_path / "t.tif", slope, crs, pixel, count)], NETWORK))


def test_an_srtm_tile_is_placed_by_its_name(tmp_path):
    rows, columns = np.mgrid[:1201, :1201]
    (rows + 2 * columns).astype(">i2").tofile(tmp_path / "S36E149.hgt")
    terrain = read_terrain([tmp_path / "S36E149.hgt"], NETWORK)
    assert terrain.ground_m([0, 0.001], 0) == pytest.approx(0.36 * 1200 + 2 * 0.16 * 1200, abs=0.02)


def test_tiles_of_one_grid_are_joined(tmp_path):
    tiles = [write_geotiff(tmp_path / f"{shift}.tif", slope, count=100, shift=shift) for shift in (-35, 65)]
    assert_is_the_slope(read_terrain(tiles, NETWORK))
    with pytest.raises(InputError, match=r"outside the terrain data.*s1, s2"):
        read_terrain(tiles[:1], NETWORK)
    with pytest.raises(InputError, match="is not on the grid of"):
        read_terrain([tiles[0], write_geotiff(tmp_path / "other.tif", slope, pixel=25)], NETWORK)


def test_a_raster_may_straddle_the_antimeridian(tmp_path):
    fiji = LatLon(-16.8, 179.996)
    path = write_geotiff(tmp_path / "t.tif", slope, "EPSG:4326", 1 / 3600, origin=fiji)
    assert_is_the_slope(read_terrain([path], field([(1000, 0)], origin=fiji)))


def test_scaled_heights_and_feet_become_metres(tmp_path):
    path = write_geotiff(tmp_path / "t.tif", lambda x, y: (slope(x, y) / 0.3048 - 100) * 2)
    with rasterio.open(path, "r+") as file:
        file.scales, file.offsets, file.units = (0.5,), (100,), ("ft",)
    assert_is_the_slope(read_terrain([path], NETWORK))


def test_merging_fine_pixels_shaves_no_peak_and_moves_no_site(tmp_path):
    def height_at(x, y):
        return 100 + 80.0 * (np.hypot(x - 100, y) < 0.8) + 9.0 * (np.hypot(x - 204, y) < 1.5)

    network = field([(200, 0)])
    terrain = read_terrain([write_geotiff(tmp_path / "t.tif", height_at, pixel=1, count=500)], network)
    points = np.array(Problem(network, QUAD, Conditions(terrain=terrain)).waypoints(0, 1))
    assert max(terrain.nodes_per_m) <= 1 / 7.9
    assert np.interp(100, points[:, 0], points[:, 2]) >= 210
    assert terrain.ground_m(200, 0) == 100


@pytest.mark.parametrize(("value", "options"), [(0, {"nodata": 0}), (-9999, {}), (np.nan, {})])
def test_a_hole_among_the_sites_is_an_error_that_says_where(tmp_path, value, options):
    path = write_geotiff(tmp_path / "t.tif", lambda x, y: np.where(np.hypot(x - 800, y) < 25, value, 50), **options)
    with pytest.raises(InputError, match=r"a hole .* near -35\.3\d+,149\.16\d+, \d+ m from s1"):
        read_terrain([path], NETWORK)


def test_a_hole_beyond_the_sites_is_unknown_ground_and_never_zero(tmp_path):
    path = write_geotiff(tmp_path / "t.tif", lambda x, y: np.where(y < -300, -32768, 50))
    assert np.isnan(read_terrain([path], NETWORK).ground_m(500, [-400, -200])).tolist() == [True, False]


def test_the_terrain_reaches_as_far_as_the_detours(tmp_path):
    these = zones(box(400, -2500, 600, 2500))
    terrain = read_terrain([write_geotiff(tmp_path / "t.tif", slope)], network := field([(1000, 0)]), None, these)
    assert 5000 < Problem(network, QUAD, Conditions(terrain=terrain, zones=these)).legs(0, 1).distance_m < 5500


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_a_file_that_is_not_terrain_is_named(tmp_path):
    (tmp_path / "notes.tif").write_text("hello")
    (tmp_path / "hills.hgt").write_bytes(bytes(2 * 1201**2))
    whole = write_geotiff(tmp_path / "whole.tif", slope).read_bytes()
    (tmp_path / "cut.tif").write_bytes(whole[: len(whole) // 3])
    with rasterio.open(tmp_path / "bare.tif", "w", "GTiff", 9, 9, 1, dtype="int16") as file:
        file.write(np.ones((9, 9), "int16"), 1)
    for name, words in [
        ("absent.tif", "no such file"),
        ("notes.tif", "is not a GeoTIFF"),
        ("hills.hgt", "under its own name"),
        ("cut.tif", "as terrain"),
        ("bare.tif", "where on the globe"),
    ]:
        with pytest.raises(InputError, match=f"{name}.*{words}"):
            read_terrain([tmp_path / name], NETWORK)


DENVER = LatLon(39.7, -104.9)
FIELD_US = field([(1000, 0)], origin=DENVER)


def in_units(path, unit_m, crs="EPSG:32613", stated=None, **tags):
    write_geotiff(path, lambda x, y: slope(x, y) / unit_m, crs, 100, 100, DENVER)
    with rasterio.open(path, "r+") as file:
        file.units = (stated,)
        file.update_tags(**tags)
    return path


@pytest.mark.parametrize(
    ("stated", "unit_m"),
    [
        *((name, 1200 / 3937) for name in ("US survey feet", "Foot_US", "us-ft", "ftUS")),
        *((name, 0.3048) for name in ("international foot", "Feet")),
        *(("cm", 0.01), ("decimetres", 0.1), ("Meters", 1)),
    ],
)
def test_a_stated_unit_is_known_in_each_spelling(tmp_path, caplog, stated, unit_m):
    assert_is_the_slope(read_terrain([in_units(tmp_path / "t.tif", unit_m, "EPSG:2232", stated)], FIELD_US))
    assert not caplog.text


def test_the_unit_may_be_the_vertical_systems_or_in_a_tag(tmp_path):
    assert_is_the_slope(read_terrain([in_units(tmp_path / "a.tif", 1200 / 3937, "EPSG:26913+6360")], FIELD_US))
    assert_is_the_slope(read_terrain([in_units(tmp_path / "b.tif", 1, "EPSG:2232+5703")], FIELD_US))
    assert_is_the_slope(read_terrain([in_units(tmp_path / "c.tif", 0.3048, VERTICAL_UNITS="feet")], FIELD_US))


@pytest.mark.parametrize(
    ("name", "unit", "options", "words"),
    [
        ("t.tif", "ft", {"crs": "EPSG:2232"}, "its map is in US survey foot"),
        ("t.tif", "ft", {"stated": "fathoms"}, "'fathoms', which is not one known unit"),
        ("t.tif", "ft", {"crs": "EPSG:26913+5703", "stated": "ft"}, "'ft' and 'metre'"),
        ("dem_ft.tif", "ft", {}, "speaks of feet"),
        ("t.tif", "cm", {}, "cannot be metres"),
    ],
)
def test_a_unit_in_doubt_is_refused_until_it_is_given(tmp_path, name, unit, options, words):
    path = in_units(tmp_path / name, {"ft": 0.3048, "cm": 0.01}[unit], **options)
    with pytest.raises(InputError, match=f"{name}.*{words}.*--terrain-unit"):
        read_terrain([path], FIELD_US)
    assert_is_the_slope(read_terrain([path], FIELD_US, unit=unit))


def test_what_is_assumed_or_overruled_is_said(tmp_path, caplog):
    read_terrain([path := in_units(tmp_path / "t.tif", 1)], FIELD_US, unit="m")
    assert not caplog.text
    read_terrain([path], FIELD_US)
    assert "read as metres, which puts p0 at 500 m" in caplog.text
    read_terrain([in_units(path, 1, stated="ft")], FIELD_US, unit="m")
    assert "--terrain-unit overrules that" in caplog.text
    read_terrain([write_geotiff(path, lambda x, y: np.where(x > 1500, 0, 400))], NETWORK)
    assert "if 0 marks missing data" in caplog.text
    with pytest.raises(InputError, match="must be a unit of length"):
        read_terrain([path], NETWORK, unit="cubits")


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def test_an_srtm_tile_may_be_zipped_under_any_name_or_gzipped(tmp_path):
    tile = np.full((1201, 1201), 612, ">i2").tobytes()
    (tmp_path / "S36E149.hgt.gz").write_bytes(gzip.compress(tile))
    for path in (zipped(tmp_path / "download (1).zip", {"L55/s36e149.hgt": tile}), tmp_path / "S36E149.hgt.gz"):
        assert read_terrain([path], NETWORK).ground_m(500, 0) == 612
    assert len(list(tmp_path.iterdir())) == 2


def test_a_zip_gives_its_tiles_and_not_its_masks(tmp_path, caplog):
    west, east, mask = (
        write_geotiff(tmp_path / "t.tif", height_at, count=100, shift=shift).read_bytes()
        for height_at, shift in ((slope, -35), (slope, 65), (lambda x, y: 2_000, -35))
    )
    members = {"w_dem.tif": west, "e_dem.tif": east, "w_num.tif": mask, "readme.txt": "hello"}
    assert_is_the_slope(read_terrain([zipped(tmp_path / "a.zip", members)], NETWORK))
    assert "did not use w_num.tif" in caplog.text
    with pytest.raises(InputError, match="cover the same ground"):
        read_terrain([zipped(tmp_path / "b.zip", {"one.tif": west, "two.tif": mask})], NETWORK)
    with pytest.raises(InputError, match="without a GeoTIFF"):
        read_terrain([zipped(tmp_path / "c.zip", {"readme.txt": "hello"})], NETWORK)
    with pytest.raises(InputError, match="limit of 500 tiles"):
        read_terrain([zipped(tmp_path / "d.zip", {f"{number}.tif": "" for number in range(501)})], NETWORK)


@pytest.mark.parametrize(("head", "words"), [(b"ncols 4\n", "Esri ASCII grid.*gdal_translate"), (b"LASF", "LAS")])
def test_a_known_format_that_is_not_read_is_named_with_its_conversion(tmp_path, head, words):
    (tmp_path / "ground").write_bytes(head)
    with pytest.raises(InputError, match=words):
        read_terrain([tmp_path / "ground"], NETWORK)


@given(st.booleans(), st.data())
def test_a_damaged_zip_or_tile_gives_terrain_or_our_error(tmp_path_factory, inside, data):
    folder = tmp_path_factory.mktemp("damaged")
    tile = write_geotiff(folder / "t.tif", slope, pixel=500, count=12).read_bytes()
    path = zipped(folder / "t.zip", {"t.tif": data.draw(damaged(tile)) if inside else tile})
    path.write_bytes(path.read_bytes() if inside else data.draw(damaged(path.read_bytes())))
    with suppress(InputError):
        assert np.isfinite(read_terrain([path], NETWORK).ground_m(0, 0))
