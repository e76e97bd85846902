import re
from dataclasses import replace

import numpy as np
import pytest

from mavlink_export.autopilots import autopilot_named
from mavlink_export.codec import enum_name
from mavlink_export.missions.missions import sortie_missions
from padhop.report.lines import simplified
from planner.errors import UnsafeCycleError
from planner.formats.cycle_json import save_cycle
from planner.model.conditions import Conditions
from planner.model.cycle import Situation
from planner.model.terrain import Terrain
from tests.fields import cycle_along, field
from tests.reports import HOSTILE, Page, around_a_pond, small_quad, two_sorties, with_hostile_ids


def test_the_map_is_in_metres_with_north_up(report):
    assert report(two_sorties()).element("sortie-1")["d"] == "M0.0,0.0 400.0,0.0 400.0,-400.0 400.0,-900.0"


def test_the_table_gives_each_sortie_as_planned(report):
    cycle = two_sorties()
    first, second = report(cycle).rows["sorties"]
    assert first[:4] == ["1", "p0 → p1", "2", f"{1 - cycle.sorties[0].energy_j / 200_000:.1%}"]
    assert (first[5], first[6], second[1]) == ("1.3 km", "0:00:00", "p1 → p0")


def test_warnings_and_figures_come_before_the_map(report):
    source = report(cycle_along(field([(400, 0)]), "p0 s1 p0", "paper")).source
    assert source.index("keeps no battery reserve") < source.index("Tightest margin") < source.index("<svg")


def test_the_battery_falls_by_each_sorties_energy_and_is_full_at_the_delay(report):
    cycle = two_sorties()
    sorties = report(cycle).data["sorties"]
    for drawn, sortie in zip(sorties, cycle.sorties, strict=True):
        assert min(drawn["battery"][1::2]) == pytest.approx(100 - sortie.energy_j / 2_000, abs=0.06)
    assert sorties[-1]["start_s"] + sorties[-1]["battery"][-2] == pytest.approx(cycle.delay_s, abs=0.2)
    assert sorties[-1]["battery"][-1] == 100


@pytest.mark.parametrize("autopilot", ["ardupilot", "px4"])
def test_the_items_are_those_that_are_exported(report, autopilot):
    cycle, dialect = two_sorties(), autopilot_named(autopilot)
    exported = sortie_missions(cycle, dialect)[1].items[dialect.first_item :]
    listed = report(cycle, autopilot=autopilot).items(1)
    assert [row[2] for row in listed] == [enum_name("MAV_CMD", item.command) for item in exported]
    assert listed[-1][::3] == ("Land on p0", "{:.7f}, {:.7f}".format(*exported[-1].coordinates))
    actions = [row[0] for row in listed]
    assert actions[3:8] == ["Fly to s3", "Descend", "Charger on", "Hover for 2 s", "Charger off"]


def test_a_cycle_in_bare_metres_shows_no_latitude(report):
    page = report(two_sorties(origin=None))
    assert page.items(0)[-1][3] == "400.0, 900.0"
    assert not re.search(r"149\.1|35\.3\d\d", page.source)


def test_a_zone_is_drawn_with_its_hole_and_the_sortie_goes_around_it(report):
    page = report(around_a_pond())
    (zone,) = (attributes["d"] for _, attributes in page.elements if attributes.get("class") == "no-fly")
    assert zone.startswith("M150.0,60.0 150.0,-60.0")
    assert zone.count("z") == 2
    assert abs(float(page.element("sortie-1")["d"].split()[1].split(",")[1])) > 60


def test_the_page_warns_of_a_failsafe_return_across_a_zone(report):
    assert "straight return to the nearest station may cross pond" in report(around_a_pond()).text


def test_the_ground_under_the_height_profile_shows_a_ridge_between_the_sites(report):
    heights_m = np.full((40, 40), 100.0)
    heights_m[:, 14] = 140
    conditions = Conditions(terrain=Terrain.from_grid(heights_m, -500, -500, 50))
    (sortie,) = report(cycle_along(field([(400, 0)]), "p0 s1 p0", conditions=conditions)).data["sorties"]
    along_m, ground_m = np.reshape(sortie["ground"], (-1, 2)).T
    assert np.interp([0, 200, 400, 600], along_m, ground_m) == pytest.approx([100, 140, 100, 140], abs=8)
    assert max(sortie["height"][1::2]) >= 170


def test_the_rest_of_a_cycle_starts_in_the_air_with_the_charge_that_is_left(report):
    now = Situation(x_m=100, y_m=50, energy_j=150_000, done=frozenset({"s1"}))
    page = report(cycle_along(field([(400, 0), (400, 400)]), "air s2 p0", small_quad(), situation=now))
    assert page.rows["sorties"][0][1] == "the air → p0"
    assert page.data["sorties"][0]["battery"][:2] == [0, 75]
    assert ("path", {"d": "M400.0,0.0h.01", "class": "sensors done"}) in page.elements


def test_a_sortie_whose_heights_have_no_home_says_so_in_place_of_items(report):
    network = field([(400, 0, 10)], pads=[(0, 400, 20)], base=(0, 0, 10))
    page = report(cycle_along(network, "air s1 p0", situation=Situation(x_m=100, y_m=50, energy_j=500_000)))
    assert "--home" in page.data["sorties"][0]["items"]


def test_hostile_ids_stay_text(report):
    harmless, page = report(two_sorties()), report(with_hostile_ids(two_sorties()))
    assert [tag for tag, _ in page.elements] == [tag for tag, _ in harmless.elements]
    assert page.rows["sorties"][0][1] == f"{HOSTILE['p0']} → {HOSTILE['p1']}"
    assert {site[0] for site in page.data["sites"]} >= set(HOSTILE.values())


def test_sorties_that_make_no_cycle_get_no_report(report, tmp_path):
    with pytest.raises(UnsafeCycleError):
        report(replace(two_sorties(), sorties=two_sorties().sorties[1:]))
    assert not list(tmp_path.iterdir())


def test_thinning_keeps_the_far_end_of_a_flight_out_and_back():
    east_m = np.array([*range(100), *range(100, 49, -1)], float)
    assert simplified(np.column_stack([east_m, 0 * east_m]), (1, 1))[:, 0].tolist() == [0, 100, 50]


def test_the_command_writes_the_page(padhop, tmp_path):
    save_cycle(two_sorties(origin=None), "cycle.json")
    run = padhop("report", "cycle.json", "--origin", "-35.36,149.16", "-o", "out/r.html", "--json")
    assert (run.code, run.json["report"]) == (0, "out/r.html")
    assert "base at -35.36000, 149.16000" in Page(tmp_path / "out/r.html").text
