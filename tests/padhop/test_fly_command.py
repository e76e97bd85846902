import io
import socket

import pytest

from planner.formats.cycle_json import save_cycle
from tests.fields import cycle_along, field

FIELD = field([(400, 100), (900, 0)], pads=[(1200, 0)], origin=None)


@pytest.fixture(autouse=True)
def cycles(tmp_path):
    save_cycle(cycle_along(FIELD, "p0 s1 s2 p1 p0"), tmp_path / "cycle.json")
    save_cycle(cycle_along(FIELD, "p0 s1 s2 p0", "paper"), tmp_path / "paper.json")


@pytest.fixture
def closed_port():
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"tcp:127.0.0.1:{held.getsockname()[1]}"


def test_a_cycle_in_bare_metres_flies_on_the_built_in_vehicle_and_is_silent_when_piped(padhop):
    run = padhop("fly", "cycle.json", "--sim", "--json")
    assert (run.code, run.json["sensors_charged"], run.json["landings"]) == (0, 2, 2)
    assert all(line.startswith("warning: ") for line in run.err.splitlines())


def test_a_state_folder_holds_the_journal_and_a_log_and_repeat_carries_on_from_it(padhop, tmp_path):
    padhop("fly", "cycle.json", "--sim", "--state", "state")
    run = padhop("fly", "cycle.json", "--sim", "--state", "state", "--repeat", 3, "--json")
    assert (run.json["cycles"], run.json["sensors_charged"]) == (3, 6)
    names = sorted(path.name for path in (tmp_path / "state").iterdir())
    assert names == [
        "current-plan.json",
        "flight-0001.tlog",
        "flight-0002.tlog",
        "flown-cycle.json",
        "journal.log",
        "live.json",
    ]


def test_a_simulation_killed_in_mid_sortie_carries_on_without_skipping_a_sensor(padhop, tmp_path):
    padhop("fly", "cycle.json", "--sim", "--state", "state")
    journal = tmp_path / "state" / "journal.log"
    journal.write_bytes(journal.read_bytes().partition(b'"sensor": "s2"')[0])
    run = padhop("fly", "cycle.json", "--sim", "--state", "state", "--json")
    assert (run.code, run.json["sensors_charged"], run.json["uncharged"]) == (0, 2, [])


def test_a_cycle_without_a_reserve_flies_only_with_the_flag(padhop):
    refused = padhop("fly", "paper.json", "--sim")
    assert refused.code == 2 and "--allow-no-reserve" in refused.err
    assert padhop("fly", "paper.json", "--sim", "--allow-no-reserve").code == 0


def test_a_real_vehicle_needs_an_origin(padhop, closed_port):
    run = padhop("fly", "cycle.json", "--connect", closed_port, "--yes")
    assert run.code == 2 and "--origin" in run.err


@pytest.mark.parametrize(
    ("terminal", "typed", "code", "words"),
    [(False, "yes\n", 2, "give --yes"), (True, "\n", 1, "not confirmed"), (True, "yes\n", 1, "cannot connect")],
)
def test_the_link_is_not_even_opened_without_a_confirmation(
    padhop, monkeypatch, closed_port, terminal, typed, code, words
):
    keyboard = io.StringIO(typed)
    keyboard.isatty = lambda: terminal
    monkeypatch.setattr("sys.stdin", keyboard)
    run = padhop("fly", "cycle.json", "--origin", "-35.36,149.16", "--connect", closed_port)
    assert run.code == code and words in run.err


@pytest.mark.parametrize("command", ["fly", "validate"])
def test_missing_firmware_says_how_to_supply_it(padhop, monkeypatch, command):
    monkeypatch.setenv("ARDUCOPTER", "/no/such/file")
    run = padhop(command, "cycle.json", "--sitl", "ardupilot")
    assert run.code == 1 and "ARDUCOPTER is /no/such/file" in run.err


def test_a_missing_device_is_an_error_at_a_fresh_start_and_is_waited_for_in_mid_cycle(padhop, tmp_path):
    cycle = ("fly", "cycle.json", "--origin", "-35.36,149.16", "--state", "state")
    missing = ("--connect", f"serial:{tmp_path}/ttyGone", "--yes", "--link-timeout", 1)
    fresh = padhop(*cycle, *missing)
    assert fresh.code == 1 and "ttyGone" in fresh.err and "keeps listening" not in fresh.err
    padhop(*cycle, "--sim")
    journal = tmp_path / "state" / "journal.log"
    journal.write_bytes(journal.read_bytes().partition(b'"sensor": "s2"')[0])
    assert "a cycle is under way, so padhop keeps listening" in padhop(*cycle, *missing).err


@pytest.mark.parametrize("command", [("report",), ("check",), ("fly", "--sim")])
def test_a_state_folder_in_place_of_a_plan_is_answered_with_the_plan_that_it_holds(padhop, command):
    padhop("fly", "cycle.json", "--sim", "--state", "state")
    run = padhop(*command, "state")
    assert run.code == 2
    assert "state is a state folder" in run.err
    assert "give state/flown-cycle.json" in run.err
