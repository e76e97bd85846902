from dataclasses import replace
from pathlib import Path

import pytest

from planner import load_cycle, load_schedule, save_schedule, save_vehicle, write_network
from tests.reports import Page
from tests.schedules import NETWORK, QUICK, lasting, schedule_of


@pytest.fixture(autouse=True)
def files(padhop):
    write_network(NETWORK, "network.phn")
    save_vehicle(QUICK, "quick.toml")
    save_schedule(schedule_of(), "schedule.json")


def scheduled(padhop, *flags):
    return padhop("schedule", "network.phn", "--vehicle", "quick.toml", "--iterations", 3_000, "--json", *flags)


def test_a_schedule_is_written_checked_flown_and_reported(padhop):
    assert scheduled(padhop, "-o", "new.json").json["headroom"] == pytest.approx(1.25, rel=1e-4)
    assert padhop("check", "new.json", "--json").json["headroom"] == load_schedule("new.json").headroom
    flown = padhop("fly", "new.json", "--sim", "--state", "state", "--json")
    assert (flown.code, flown.json["sensors_charged"], flown.json["cycles"]) == (0, 4, 2)
    assert padhop("report", "new.json", "--flight", "state").code == 0
    assert "Sensor levels as flown" in Path("report.html").read_text()
    assert scheduled(padhop, "--levels", "state").code == 0


def test_a_headroom_out_of_reach_names_the_sensors(padhop):
    write_network(lasting(NETWORK, [0.05, 3, 3]), "network.phn")
    run = scheduled(padhop)
    assert (run.code, run.json["dry_sensors"], run.json["limiting_sensors"]) == (0, ["s1"], ["s1"])
    assert "1.25 is out of reach" in " ".join(run.json["warnings"])


def test_with_hours_it_says_what_the_night_leaves_of_the_headroom(padhop):
    run = scheduled(padhop, "--hours", "06:00-18:00@UTC", "--headroom", 1)
    assert run.json["headroom_within_hours"] == pytest.approx(1.5 / 12.1, rel=0.05)
    assert "some sensors run dry" in run.json["warnings"][0]


def test_export_gives_each_cycle_a_folder_and_the_waits(padhop):
    assert padhop("export", "schedule.json", "--autopilot", "px4", "-o", "out").code == 0
    assert [len(list(Path("out", name).iterdir())) for name in ("cycle-01", "cycle-02")] == [1, 3]
    assert Path("out/order.csv").read_text().split()[1].endswith(f",{schedule_of().waits_s[0]:.0f}")
    assert padhop("check", "out/cycle-02/sortie-002.plan", "--cycle", "schedule.json").code == 0
    padhop("export", "schedule.json", "--format", "json", "-o", "out")
    assert load_cycle("out/cycle-02.json") == schedule_of().cycles[1]


def test_the_page_draws_the_levels_and_keeps_ids_as_text(padhop):
    sites = tuple(replace(site, id="<b>&") if site.id == "s1" else site for site in NETWORK.sites)
    save_schedule(schedule_of(["p0 <b>& s2 p0", "p0 <b>& p1 s3 p1 p0"], replace(NETWORK, sites=sites)), "schedule.json")
    padhop("report", "schedule.json")
    page = Page(Path("report.html"))
    assert ["<b>&", "20%"] in [cells[1:3] for cells in page.rows["tightest"]]
    assert "<b>&" not in page.source and "Sensor levels in a simulation" in page.source
    padhop("report", "schedule.json", "--cycle", 2)
    assert len(Page(Path("report.html")).rows["sorties"]) == 3


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["validate", "schedule.json", "--sitl", "px4"], "it is a schedule, and one cycle is needed"),
        (["report", "schedule.json", "--cycle", 3], "has only 2"),
        (["fly", "schedule.json", "--sim", "--levels", "none.csv"], "none.csv"),
    ],
)
def test_a_wrong_use_is_named(padhop, words, message):
    run = padhop(*words, "--json")
    assert run.code == 2 and message in run.json["error"]
