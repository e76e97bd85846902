import subprocess
import sys

import pytest

from planner.formats.cycle_json import load_cycle
from planner.model.conditions import Wind
from tests.outdoors import box, ridge, write_geojson, write_geotiff

PLAN = ("plan", "network.csv", "--iterations", 10, "-o", "cycle.json")
OUTDOORS = ("--origin", "-35.36,149.16", "--terrain", "ridge.tif", "--no-fly", "zones.json")


@pytest.fixture(autouse=True)
def inputs(tmp_path):
    (tmp_path / "network.csv").write_text("id,kind,x,y\nb,base,0,0\ns1,sensor,1000,0\ns2,sensor,900,500\n")
    write_geotiff(tmp_path / "ridge.tif", ridge, count=100)
    write_geojson(tmp_path / "zones.json", [box(400, -100, 600, 400)])


@pytest.mark.parametrize("scheme", ["best", "pbc", "snbc"])
def test_every_scheme_plans_with_all_conditions_and_stores_them(padhop, scheme):
    flags = ("--wind", "5@270", "--wind-uncertainty", 2, "--ceiling", 120, "--margin", 25)
    assert padhop(*PLAN, *OUTDOORS, *flags, "--scheme", scheme).code == 0
    conditions = load_cycle("cycle.json").conditions
    assert (conditions.wind, conditions.terrain.ceiling_m, conditions.zones.margin_m) == (Wind(5, 270, 2), 120, 25)


def test_a_stored_cycle_is_checked_and_exported_without_rasterio_or_shapely(padhop):
    assert padhop(*PLAN, *OUTDOORS).code == 0
    script = (
        "import sys; sys.modules.update(rasterio=None, shapely=None); from padhop.cli.main import main; "
        "sys.exit(main('export cycle.json --autopilot px4 --format plan -o out'.split()))"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (run.returncode, "may cross box" in run.stderr) == (0, True)


@pytest.mark.parametrize(
    ("flags", "code", "words"),
    [
        (("--wind", "5"), 2, "SPEED@FROM_DEG"),
        (("--wind", "nan@0"), 2, "wind speed is nan"),
        (("--wind", "270@5"), 2, "wind speed is 270"),
        (("--wind", "20@5"), 1, "cannot make headway"),
        (("--wind-uncertainty", "17"), 1, "cannot make headway"),
        (("--ceiling", "120"), 2, "needs --terrain"),
        (("--margin", "5"), 2, "needs --no-fly"),
        (("--terrain", "ridge.tif"), 2, "give --origin"),
        (("--no-fly", "zones.json"), 2, "give --origin"),
        ((*OUTDOORS, "--margin", "350"), 1, "sensor s2 is 316.2 m from the border"),
        ((*OUTDOORS, "--ceiling", "35"), 1, "no allowed path"),
    ],
)
def test_conditions_that_will_not_do_are_refused(padhop, flags, code, words):
    run = padhop(*PLAN, *flags)
    assert run.code == code
    assert words in run.err


def test_a_zone_and_a_unit_in_doubt_stop_the_command_until_a_flag_settles_them(padhop, tmp_path):
    write_geotiff(tmp_path / "ridge_ft.tif", lambda x, y: ridge(x, y) / 0.3048, count=100)
    (tmp_path / "odd.json").write_text('{"type": "Ellipse", "name": "Odd", "coordinates": []}')
    words = (*PLAN, "--origin", "-35.36,149.16", "--terrain", "ridge_ft.tif", "--no-fly", "odd.json")
    for flags, remedy in (((), "--skip-zone Odd"), (("--skip-zone", "Odd"), "--terrain-unit ft")):
        run = padhop(*words, *flags)
        assert (run.code, remedy in run.err, (tmp_path / "cycle.json").exists()) == (2, True, False)
    assert padhop(*words, "--skip-unclear-zones", "--terrain-unit", "ft").code == 0
    assert load_cycle("cycle.json").conditions.terrain.ground_m(0, 0) == 100
