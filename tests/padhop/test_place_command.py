import json
from pathlib import Path

import numpy as np
import pytest

from planner.formats.networks import read_network

ON_THE_GLOBE = "id,lat,lon\na,-35.30,149.16\nb,-35.26,149.17\n"
IN_METRES = "id,x,y\na,9000,0\nb,10000,500\n"


@pytest.fixture
def place(padhop):
    def run(content, *flags):
        Path("sensors.csv").write_text(content)
        return padhop("place", "sensors.csv", "--vehicle", "paper", "--trade", 0, "-o", "network.csv", *flags)

    return run


def test_place_and_plan_are_all_that_a_list_of_sensors_needs(place, padhop):
    result = place(ON_THE_GLOBE, "--base", "-35.36,149.16", "--json").json
    assert (result["base"]["lat_deg"], result["base"]["lon_deg"]) == pytest.approx((-35.36, 149.16))
    assert (result["pads"], result["base_chosen"]) == (1, False)
    planned = padhop("plan", "network.csv", "--vehicle", "paper", "--iterations", 10, "--json").json
    assert planned["delay_s"] == pytest.approx(result["delay_s"], rel=1e-4)


def test_the_base_of_a_network_in_metres_is_x_y(place):
    assert place(IN_METRES, "--base", "-500,200").code == 0
    assert "p0,base,-500,200\n" in Path("network.csv").read_text()


def test_a_chosen_base_is_announced(place):
    assert "chosen by padhop" in place(IN_METRES).out


def test_the_trade_marks_what_was_placed(place):
    rows = place(IN_METRES, "--base", "0,0", "--count", 2, "--trade", 1).out.splitlines()[-3:]
    assert [(row.split()[0], row.endswith("<- placed")) for row in rows] == [("1", False), ("2", True), ("3", False)]


def test_the_bases_elevation_may_be_given(place):
    run = place("id,x,y,elevation_m\na,9000,0,120\n", "--base", "0,0,95.5")
    assert read_network("network.csv").base.elevation_m == 95.5
    assert "elevations of p1 are estimated" in run.err


def test_candidates_on_the_globe_keep_their_positions(place):
    Path("roofs.csv").write_text("id,lat,lon\nbarn,-35.29,149.165\nmill,-35.5,149.0\n")
    (barn,) = place(ON_THE_GLOBE, "--base", "-35.36,149.16", "--candidates", "roofs.csv", "--json").json["added"]
    assert (barn["id"], barn["lat_deg"], barn["lon_deg"]) == ("barn", pytest.approx(-35.29), pytest.approx(149.165))


def test_a_pad_at_the_given_base_becomes_the_base(place):
    place("id,kind,x,y\nshed,pad,8000,0\na,sensor,9000,0\n", "--base", "8000,0")
    assert [site.id for site in read_network("network.csv").stations] == ["shed"]


@pytest.mark.parametrize(
    ("content", "flags", "code", "message"),
    [
        (ON_THE_GLOBE, ["--base", "149.16,-35.36"], 2, "give latitude first"),
        (ON_THE_GLOBE, ["--base", "35.36,149.16"], 2, "km from the nearest site"),
        (ON_THE_GLOBE, ["--base", "nan,1"], 2, "is not LAT,LON"),
        (ON_THE_GLOBE, ["--candidates", "metres.csv"], 2, "give --origin"),
        (IN_METRES, ["--count", "5000"], 2, "between 0 and 1,999"),
        (IN_METRES, ["--base", "0,0", "--count", "0"], 1, "fewest PADs found for paper is 1"),
        ("id,kind,x,y\nhq,base,0,0\na,sensor,900,0\n", ["--base", "500,0"], 2, "already has a base, hq"),
    ],
)
def test_a_refusal_says_why_and_writes_nothing(place, content, flags, code, message):
    Path("metres.csv").write_text(IN_METRES)
    run = place(content, *flags)
    assert (run.code, message in run.err, Path("network.csv").exists()) == (code, True, False), run.err


def test_a_notice_about_the_sites_is_given_once(place):
    near = "".join(f"s{number},{number * 20},{number % 3 * 50}\n" for number in range(20))
    assert place(f"id,x,y\n{near}stray,40000,0\n").err.count("far outlier") == 1


def test_terrain_and_zones_from_files_hold_for_the_saved_network(place, padhop):
    pytest.importorskip("rasterio", reason="needs the terrain extra")
    # An SRTM tile that rises a metre with each row to the north.
    Path("S36E149.hgt").write_bytes(np.repeat(np.arange(1200, -1, -1), 1201).astype(">i2").tobytes())
    ring = [[149.15, -35.33], [149.17, -35.33], [149.17, -35.31], [149.15, -35.31], [149.15, -35.33]]
    Path("zone.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    outdoors = "--terrain", "S36E149.hgt", "--no-fly", "zone.geojson"
    run = place("id,lat,lon,elevation_m\na,-35.30,149.16,840\n", "--base", "-35.36,149.16", "--json", *outdoors)
    assert run.code == 0, run.err
    for station in (run.json["base"], *run.json["added"]):
        assert station["elevation_m"] == pytest.approx((station["lat_deg"] + 36) * 1200, abs=0.6)
    assert padhop("plan", "network.csv", "--vehicle", "paper", "--iterations", 0, *outdoors).code == 0
