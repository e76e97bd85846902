from dataclasses import replace

import pytest

from padhop.demo import example_network
from planner.costs.problem import Problem
from planner.costs.reach import require_flyable
from planner.errors import InfeasibleError
from planner.formats.networks import read_network
from planner.formats.profile import DEFAULT_VEHICLE, load_vehicle
from tests.reports import Page

ONE_SENSOR = b"id,kind,lat,lon\nhome,base,-35,149\nwell,sensor,-35.001,149\n"


def test_the_demo_flies_its_example_and_ends_with_the_report(padhop, tmp_path):
    run = padhop("demo", "--json")
    assert not [text for text in run.json["warnings"] if "reserve" in text]
    page = Page(tmp_path / "padhop-demo/report.html")
    assert (run.code, run.json["sensors_charged"], run.json["replans"]) == (0, 60, 0)
    assert [row[2] for row in page.rows["flights"]] == [row[0] for row in page.rows["sorties"]]
    assert len(list(tmp_path.glob("padhop-demo/missions/*.plan"))) == run.json["landings"] > 5


def test_the_example_cannot_be_flown_without_its_pads(tmp_path):
    (tmp_path / "example.csv").write_bytes(example_network())
    network = read_network(tmp_path / "example.csv")
    with pytest.raises(InfeasibleError):
        require_flyable(
            Problem(replace(network, sites=(network.base, *network.sensors)), load_vehicle(DEFAULT_VEHICLE))
        )


def test_a_second_demo_in_the_same_folder_flies_afresh(padhop, tmp_path, monkeypatch):
    monkeypatch.setattr("padhop.demo.example_network", lambda: ONE_SENSOR)
    first, second = padhop("demo", "-o", "d"), padhop("demo", "-o", "d")
    assert (first.code, second.code, second.out) == (0, 0, first.out)
    assert len(Page(tmp_path / "d/report.html").rows["flights"]) == 1


def test_the_demo_does_not_replace_a_persons_own_files(padhop, tmp_path):
    (tmp_path / "cycle.json").write_text("mine")
    run = padhop("demo", "-o", ".")
    assert (run.code, (tmp_path / "cycle.json").read_text()) == (2, "mine")
    assert "already holds cycle.json" in run.err
