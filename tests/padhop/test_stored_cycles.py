"""What users have stored keeps opening when the cost model or the router changes."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from benchmarks.trial import Trial
from mavlink_export.autopilots import autopilot_named
from mavlink_export.missions.missions import sortie_missions
from padhop import BuiltinVehicle, StateFolder, fly, read_journal
from planner import Conditions, InputError, UnsafeCycleError, check, load_cycle, plan, save_cycle, write_network
from tests.fields import cycle_along, field
from tests.flights import assert_complete, tight_cycle
from tests.later_release import change_the_model, change_the_router
from tests.outdoors import box, land, ridge, zones

SAMPLES = Path(__file__).parents[1] / "samples"
VERSION_1 = ["cycle-v1.json", "rest-v1.json", "cycle-outdoors-v1.json", "cycle-waypoints-v1.json"]
OUTDOORS = Conditions(terrain=land(ridge), zones=zones(box(400, -100, 600, 200)))


@pytest.mark.parametrize("name", VERSION_1)
def test_a_version_1_file_opens_in_silence_under_the_model_that_planned_it(name, caplog):
    check(load_cycle(SAMPLES / name))
    assert caplog.messages == []


@pytest.mark.parametrize("name", VERSION_1)
@pytest.mark.parametrize("factor", [0.97, 1.001])
def test_under_another_model_it_keeps_its_decisions_and_says_that_its_figures_moved(name, factor, monkeypatch, caplog):
    before = load_cycle(SAMPLES / name)
    change_the_model(monkeypatch, factor)
    check(after := load_cycle(SAMPLES / name))
    assert (after.stops, after.unreachable) == (before.stops, before.unreachable)
    assert [sortie.waypoints for sortie in after.sorties] == [sortie.waypoints for sortie in before.sorties]
    assert (after.delay_s > before.delay_s) == (factor > 1)
    (notice,) = caplog.messages
    assert f"the delay from {before.delay_s:,.1f} to {after.delay_s:,.1f} s" in notice


def test_a_lower_bound_does_not_outlive_the_model_that_proved_it(tmp_path, monkeypatch, caplog):
    cycle = tight_cycle()
    save_cycle(replace(cycle, lower_bound_s=cycle.delay_s), tmp_path / "a.json")
    assert load_cycle(tmp_path / "a.json").lower_bound_s == cycle.delay_s
    change_the_model(monkeypatch, 0.9)
    assert load_cycle(tmp_path / "a.json").lower_bound_s is None
    assert "lower bound" in caplog.text


def test_another_router_does_not_move_a_stored_waypoint_or_a_mission_item(tmp_path, monkeypatch, caplog):
    cycle = cycle_along(field([(1000, 0)]), "p0 s1 p0", conditions=OUTDOORS)
    save_cycle(cycle, tmp_path / "a.json")
    missions = sortie_missions(cycle, autopilot_named("ardupilot"))
    change_the_router(monkeypatch)
    assert cycle_along(cycle.network, "p0 s1 p0", conditions=OUTDOORS).sorties != cycle.sorties
    assert load_cycle(tmp_path / "a.json") == cycle
    assert sortie_missions(load_cycle(tmp_path / "a.json"), autopilot_named("ardupilot")) == missions
    assert caplog.messages == []


def test_a_file_from_before_waypoints_were_stored_takes_the_new_routers(monkeypatch, caplog):
    before = load_cycle(SAMPLES / "cycle-outdoors-v1.json")
    change_the_router(monkeypatch)
    check(after := load_cycle(SAMPLES / "cycle-outdoors-v1.json"))
    assert after.sorties[0].waypoints[0][0].altitude_m == before.sorties[0].waypoints[0][0].altitude_m + 3
    assert "figures have moved" in caplog.text


@pytest.fixture
def unfit(padhop, monkeypatch):
    """cycle.json and network.csv, under a model in which the cycle's longest sortie is too long."""
    cycle = tight_cycle()
    save_cycle(cycle, "cycle.json")
    write_network(cycle.network, "network.csv")
    change_the_model(monkeypatch, 1.1)
    return cycle


@pytest.mark.parametrize(
    "command",
    [
        "check cycle.json",
        "export cycle.json --autopilot ardupilot -o out",
        "export cycle.json --autopilot ardupilot --whole-cycle -o out",
        "fly cycle.json --sim --state out",
        "validate cycle.json --sitl ardupilot",
        "upload cycle.json --sortie 2 --connect serial:./no-such-port:57600",
        "preflight cycle.json --connect serial:./no-such-port:57600",
    ],
)
def test_a_cycle_that_no_longer_fits_is_not_flown(padhop, unfit, command):
    run = padhop(*command.split())
    assert run.code == 1
    assert "fails the check:\n  sortie 1 needs" in run.err
    assert "--warm-start" in run.err
    assert not Path("out").exists()


def test_it_can_still_be_reported_mapped_replanned_and_used_as_a_warm_start(padhop, unfit):
    assert padhop("report", "cycle.json", "-o", "report.html").code == 0
    assert "This cycle cannot be flown: </b>sortie 1 needs" in Path("report.html").read_text()
    assert padhop("export", "cycle.json", "--format", "kml", "-o", "map.kml").code == 0
    assert padhop("replan", "cycle.json", "--at", "-35.36,149.16", "--energy", 1000, "-o", "rest.json").code == 0
    assert padhop("plan", "network.csv", "--warm-start", "cycle.json", "--iterations", 9, "-o", "new.json").code == 0
    assert [padhop("check", name).code for name in ("rest.json", "new.json")] == [0, 0]
    with pytest.raises(UnsafeCycleError):
        save_cycle(load_cycle("cycle.json"), "again.json")


def edited(cycle, change):
    save_cycle(cycle, "cycle.json")
    document = json.loads(Path("cycle.json").read_text())
    change(document)
    Path("cycle.json").write_text(json.dumps(document))


def test_a_waypoint_that_was_edited_into_a_zone_is_flown_by_nothing(padhop):
    cycle = cycle_along(field([(1000, 0)]), "p0 s1 p0", conditions=replace(OUTDOORS, terrain=None))
    edited(cycle, lambda document: document["sorties"][0]["waypoints"][0].insert(1, [500, 0, 30]))
    run = padhop("check", "cycle.json")
    assert (run.code, "the leg from p0 to s1 enters the no-fly zone box" in run.err) == (1, True)


def test_sensors_that_were_reordered_get_new_waypoints_with_a_notice(padhop):
    network = field([(500, 0), (900, 300)])
    edited(cycle_along(network, "p0 s1 s2 p0"), lambda document: document["sorties"][0]["sensors"].reverse())
    assert "the waypoints of sortie 1 do not lead from each stop to the next" in padhop("check", "cycle.json").err
    assert load_cycle("cycle.json") == cycle_along(network, "p0 s2 s1 p0")


def test_a_leg_that_has_lost_its_only_path_can_still_be_reported(padhop):
    def wall_in(document):
        del document["sorties"][0]["waypoints"]
        outer, inner = (box(1000 - m, -m, 1000 + m, m).rings[0] for m in (300, 200))
        document["conditions"]["zones"]["areas"][0]["rings"] = [outer, inner]

    edited(cycle_along(field([(1000, 0)]), "p0 s1 p0", conditions=replace(OUTDOORS, terrain=None)), wall_in)
    assert padhop("report", "cycle.json", "-o", "report.html").code == 0
    assert "enters the no-fly zone box" in Path("report.html").read_text()


@pytest.fixture
def folder(tmp_path):
    """A version 1 state folder, cut off where one of its four sensors is charged."""
    folder = shutil.copytree(SAMPLES / "state-v1", tmp_path / "state")
    lines = (folder / "journal.log").read_bytes().splitlines(keepends=True)
    resumed = next(number for number, line in enumerate(lines, 1) if b'"resumed"' in line)
    (folder / "journal.log").write_bytes(b"".join(lines[:resumed]))
    return folder


def assert_flown_to_the_end(cycle, folder):
    with BuiltinVehicle(cycle).link() as link, StateFolder(folder, cycle) as state:
        assert state.progress.done == {"s2"}
        result = fly(cycle, link, state=state)
    assert (result.failure, result.cycles) == (None, 1)
    charged = [event["sensor"] for event in read_journal(folder) if event["event"] == "charged"]
    assert sorted(charged) == ["s1", "s2", "s3", "s4"]


def test_a_version_1_state_folder_in_mid_cycle_is_flown_to_its_end_under_another_model(folder, monkeypatch, caplog):
    change_the_model(monkeypatch, 0.99)
    change_the_router(monkeypatch)
    assert_flown_to_the_end(load_cycle(folder / "flown-cycle.json"), folder)
    assert "figures have moved" in caplog.text


def test_a_folder_whose_cycle_no_longer_fits_goes_on_with_a_new_plan_and_keeps_its_progress(folder, monkeypatch):
    old_bytes = (folder / "flown-cycle.json").read_bytes()
    change_the_model(monkeypatch, 1.1)
    old = load_cycle(folder / "flown-cycle.json")
    with pytest.raises(UnsafeCycleError), BuiltinVehicle(old).link() as link, StateFolder(folder, old) as state:
        fly(old, link, state=state)
    with pytest.raises(InputError, match="belongs to another field"):
        StateFolder(folder, cycle_along(field([(9_500, 0)], base=(9_000, 0)), "p0 s1 p0"))
    new = plan(old.network, old.vehicle, warm_start=old, iterations=10)
    assert_flown_to_the_end(new, folder)
    assert load_cycle(folder / "flown-cycle.json") == new
    assert [path.read_bytes() for path in folder.glob("flown-cycle-*.json")] == [old_bytes]


def test_a_supervisor_that_restarts_in_the_air_with_another_router_knows_its_mission(tmp_path, monkeypatch):
    trial = Trial(tight_cycle(share=0.8), tmp_path)

    def upgrade():
        change_the_router(monkeypatch)
        trial.kill(5)

    trial.when(lambda: trial.events("charged"), upgrade)
    assert_complete(trial, trial.run())
