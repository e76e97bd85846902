import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from planner import load_cycle, load_fleet, save_fleet, write_network
from planner.checker.fleet import fleet_faults
from tests.fields import field
from tests.fleets import ROW, row_fleet

PLAN = ("plan", "row.csv", "--vehicle", "paper", "--iterations", 500)


@pytest.fixture(autouse=True)
def files(padhop):
    write_network(ROW, "row.csv")
    save_fleet(row_fleet(), "fleet")


def names(folder):
    return sorted(path.name for path in Path(folder).iterdir())


def test_plan_writes_an_ordinary_cycle_for_each_drone_and_none_is_left_over(padhop):
    assert padhop(*PLAN, "--drones", 3, "-o", "out").code == 0
    result = padhop(*PLAN, "--drones", 2, "--homes", "p3,p1", "-o", "out", "--json").json
    assert names("out") == ["drone-1.json", "drone-2.json"]
    cycles = [load_cycle(path) for path in result["files"]]
    assert [drone["home"] for drone in result["drones"]] == [cycle.network.base.id for cycle in cycles] == ["p3", "p1"]
    assert result["delay_s"] == max(cycle.delay_s for cycle in cycles) and result["separation_m"] >= 50


def test_each_drone_flies_its_file_unchanged(padhop):
    write_network(field([(100, 80), (500, 80)], pads=[(600, 0)]), "two.csv")
    assert padhop("plan", "two.csv", "--drones", 2, "--iterations", 10, "-o", "two").code == 0
    flown = padhop("fly", "two/drone-2.json", "--sim", "--json")
    assert (flown.code, flown.json["sensors_charged"]) == (0, 1)


def test_a_folder_opens_as_it_was_saved_and_so_does_the_stored_sample():
    assert load_fleet("fleet") == row_fleet()
    sample = load_fleet(Path(__file__).parents[1] / "samples" / "fleet-v1")
    assert (sample.homes, len(sample.network.sensors), fleet_faults(sample)) == (("p0", "p1"), 2, [])


def test_check_proves_a_folder(padhop):
    done = padhop("check", "fleet")
    assert done.code == 0 and "24, each with one drone" in done.out and "at least 51.0 m" in done.out


def widen_a_territory():
    document = json.loads(Path("fleet/drone-1.json").read_text())
    document["conditions"]["zones"]["areas"][0]["rings"] = [[[-9e3, -9e3], [9e3, -9e3], [9e3, 9e3], [-9e3, 9e3]]]
    Path("fleet/drone-1.json").write_text(json.dumps(document))


@pytest.mark.parametrize(
    ("damage", "code", "words"),
    [
        (widen_a_territory, 1, "drones 1 and 2 overlap"),
        (lambda: Path("fleet/drone-2.json").unlink(), 1, "lacks drone-2.json"),
        (lambda: shutil.copy("fleet/drone-1.json", "fleet/drone-2.json"), 1, "belongs to drones 1 and 2"),
        (lambda: shutil.copy("fleet/drone-1.json", "fleet/drone-3.json"), 1, "also holds drone-3.json"),
        (lambda: shutil.copy(save_fleet(row_fleet(3), "other")[1], "fleet"), 1, "different fleets"),
        (lambda: Path("fleet/drone-2.json").write_text("{"), 2, "not valid JSON"),
        (lambda: [path.unlink() for path in Path("fleet").iterdir()], 2, "has no drone-1.json"),
    ],
)
def test_check_and_export_refuse_a_damaged_folder(padhop, damage, code, words):
    damage()
    for command in (("check", "fleet"), ("export", "fleet", "--autopilot", "px4", "-o", "missions")):
        done = padhop(*command)
        assert done.code == code and words in done.err
    assert not Path("missions").exists()


def test_export_gives_each_drone_its_own_folder_or_map(padhop):
    assert padhop("export", "fleet", "--autopilot", "ardupilot", "-o", "missions").code == 0
    assert names("missions") == ["drone-1", "drone-2"]
    mission = json.loads(Path("missions/drone-2/sortie-001.plan").read_text())
    assert [polygon["inclusion"] for polygon in mission["geoFence"]["polygons"]] == [True]
    assert padhop("export", "fleet", "--format", "kml", "-o", "maps").code == 0
    assert names("maps") == ["drone-1.kml", "drone-2.kml"]


def test_the_report_shows_each_territory_keeps_names_as_text_and_says_what_is_wrong(padhop):
    write_network(replace(ROW, sites=(replace(ROW.sites[0], id="<b>home"), *ROW.sites[1:])), "row.csv")
    assert padhop(*PLAN, "--drones", 2, "-o", "fleet").code == padhop("report", "fleet").code == 0
    page = Path("report.html").read_text()
    assert page.count('class="territory"') == 2 and "&lt;b&gt;home" in page and "<b>home" not in page
    assert "cannot be flown" not in page
    widen_a_territory()
    assert padhop("report", "fleet").code == 0 and "This fleet cannot be flown" in Path("report.html").read_text()


def test_a_lost_drone_is_one_command(padhop):
    result = padhop("replan", "fleet", "--lost", 1, "--iterations", 500, "-o", "fleet", "--json").json
    assert [(drone["home"], drone["sensors"]) for drone in result["drones"]] == [(row_fleet().homes[1], 24)]
    assert names("fleet") == ["drone-1.json"] and padhop("check", "fleet").code == 0


def test_schedules_for_a_fleet_are_checked_exported_reported_and_replanned(padhop):
    sites = (replace(site, drain_w=1e-4) if site in ROW.sensors else site for site in ROW.sites)
    write_network(replace(ROW, sites=tuple(sites)), "row.csv")
    assert padhop("schedule", *PLAN[1:], "--drones", 2, "-o", "fleet").code == 0
    assert padhop("check", "fleet", "--json").json["headroom"] == pytest.approx(1.25)
    assert padhop("export", "fleet", "--format", "json", "-o", "out").code == padhop("report", "fleet").code == 0
    assert names("out/drone-2") == ["cycle-01.json", "order.csv"]
    assert "headroom" in padhop("replan", "fleet", "--lost", 2, "--iterations", 500, "--json").json


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        ((*PLAN, "--drones", 5), 1, "5 drones are too many"),
        ((*PLAN, "--drones", 0), 2, "at least 1"),
        ((*PLAN, "--homes", "p1"), 2, "needs --drones"),
        ((*PLAN, "--drones", 2, "-o", "row.csv"), 2, "needs a folder"),
        ((*PLAN, "--drones", 2, "--warm-start", "fleet/drone-1.json"), 2, "is for one drone"),
        (("fly", "fleet", "--sim"), 2, "give one drone's file"),
        (("report", "fleet", "--flight", "state"), 2, "for one drone"),
        (("replan", "fleet/drone-1.json", "--lost", 1), 2, "not a folder"),
        (("replan", "fleet"), 2, "--lost"),
    ],
)
def test_misuse_is_explained(padhop, words, code, message):
    done = padhop(*words)
    assert done.code == code and message in done.err


def test_plan_place_and_the_report_say_what_the_network_stands(padhop):
    write_network(field([(7_000, 0), (-500, 0)]), "far.csv")
    out = padhop("place", "far.csv", "--trade", 0, "-o", "far.csv").out
    assert "placed for 4 m/s of wind from any side; the fewest PADs for calm air are 0" in out
    assert "calm air only" in out and "--redundant" in out
    stands = padhop("plan", "far.csv", "--iterations", 10, "-o", "cycle.json", "--json").json["tolerance"]
    assert stands["wind_mps"] >= 4 and stands["battery_loss"] > 0.2
    assert padhop("report", "cycle.json").code == 0 and f"{stands['wind_mps']} m/s" in Path("report.html").read_text()
