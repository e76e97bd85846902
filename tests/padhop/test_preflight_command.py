import pytest

from mavlink_export.link.link import Link
from padhop.companion.decisions.gate import CONDITIONS
from padhop.simulators.builtin.vehicle import BuiltinVehicle
from planner.formats.cycle_json import save_cycle
from tests.flights import tight_cycle


@pytest.fixture
def vehicle(tmp_path, monkeypatch):
    """The built-in vehicle, at whatever address is asked for."""
    save_cycle(cycle := tight_cycle(share=0.5), tmp_path / "cycle.json")
    vehicle = BuiltinVehicle(cycle)

    def open_link(url, key, *, system, keep_trying):
        link = vehicle.link()
        link.peer.wanted = system
        return link

    monkeypatch.setattr(Link, "open", open_link)
    return vehicle


@pytest.fixture
def preflight(padhop, vehicle):
    return lambda *flags: padhop("preflight", "cycle.json", "--connect", "builtin", *flags)


def test_a_vehicle_that_is_ready_passes_every_condition(preflight, vehicle):
    run = preflight()
    assert run.code == 0
    assert [line.split()[:2] for line in run.out.splitlines()] == [["ok", name] for name in CONDITIONS]
    assert not vehicle.pilot.armed


def test_the_file_holds_what_to_change_and_nothing_once_that_is_done(preflight, vehicle, tmp_path):
    def advice():
        return [line for line in (tmp_path / "fix.param").read_text().splitlines() if not line.startswith("#")]

    vehicle.parameters |= {"FS_THR_ENABLE": 0, "RALLY_LIMIT_KM": 0.3}
    run = preflight("-o", "fix.param")
    assert run.code == 1 and "not ready to fly: parameters" in run.err
    assert "set FS_THR_ENABLE to 1" in run.out
    assert sorted(advice()) == ["FS_THR_ENABLE,1", "RALLY_LIMIT_KM,0"]
    vehicle.parameters |= {name: float(value) for name, value in (line.split(",") for line in advice())}
    assert preflight("-o", "fix.param").code == 0
    assert advice() == []


def test_json_names_the_conditions_that_fail(preflight, vehicle):
    vehicle.pack.swap(0.3)
    run = preflight("--json")
    assert (run.code, run.json["ok"]) == (1, False)
    assert [check["name"] for check in run.json["checks"] if not check["ok"]] == ["charge"]


@pytest.mark.parametrize(("system", "code", "words"), [(1, 0, ""), (7, 1, "system 7"), (0, 2, "from 1 to 255")])
def test_only_the_system_that_was_named_is_checked(preflight, system, code, words):
    run = preflight("--system", system)
    assert run.code == code and words in run.err
