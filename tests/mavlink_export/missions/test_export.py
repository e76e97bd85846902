import json
import locale
import math
import re
import shutil
import subprocess
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

import pytest
from mavsdk import ComponentType, Configuration, Mavsdk
from mavsdk.plugins.mission_raw import MissionRaw
from pymavlink import mavwp

from mavlink_export.autopilots import AUTOPILOTS
from mavlink_export.missions.export import export_missions
from mavlink_export.missions.missions import sortie_mission
from planner.formats.cycle_json import save_cycle
from planner.model.conditions import Conditions
from planner.model.cycle import Situation
from planner.model.zones import Zone, Zones
from tests.fields import cycle_along, field
from tests.mavlink_export.ends import ENDS
from tests.mavlink_export.loopback import served
from tests.outdoors import box, zones

HILLS = field([(300, 0, 140.5), (600, 200, 60)], [(800, 0, 120)], base=(0, 0, 100))
CYCLE = cycle_along(HILLS, "p0 s1 p1 s2 p0")
SHORT = cycle_along(HILLS, "p0 s1 s2 p0")

both = pytest.mark.parametrize("name", AUTOPILOTS)


@pytest.fixture(scope="module")
def importers():
    """MAVSDK reads a file in the light of the autopilot that it is connected to."""
    sdks, found = [], {}
    for name, end in ENDS.items():
        sdks.append(sdk := Mavsdk(Configuration.create_with_component_type(ComponentType.GROUND_STATION)))
        with served(end(), "udpin") as url:
            sdk.add_any_connection(url.replace(":", "://", 1))
            found[name] = MissionRaw(sdk.first_autopilot(60))
    yield found
    for sdk in sdks:
        sdk.destroy()


@pytest.fixture
def export(padhop, tmp_path):
    save_cycle(CYCLE, tmp_path / "cycle.json")
    return lambda *flags: padhop("export", "cycle.json", "-o", "out", *flags)


def mission(name):
    return sortie_mission(CYCLE, AUTOPILOTS[name], 0)


def assert_same(read, items, nan=math.nan, scale=1):
    assert [(item.command, item.frame % 3) for item in read] == [(item.command, item.frame % 3) for item in items]
    for theirs, ours in zip(read, items, strict=True):
        params = [nan if math.isnan(value) else value for value in ours.params]
        assert [theirs.param1, theirs.param2, theirs.param3, theirs.param4] == pytest.approx(params, nan_ok=True)
        assert (round(theirs.x * scale), round(theirs.y * scale), theirs.z) == (ours.x, ours.y, pytest.approx(ours.z))


def names(folder):
    return sorted(path.name for path in Path(folder).iterdir())


@both
def test_mavsdk_reads_our_plan_back_with_its_rally_points(importers, tmp_path, name):
    read = importers[name].import_qgroundcontrol_mission(str(export_missions(CYCLE, tmp_path, name)[0]))
    first = AUTOPILOTS[name].first_item
    assert_same(read.mission_items[first:], mission(name).items[first:])
    assert [(item.x, item.y, item.z) for item in read.rally_items] == [(p.x, p.y, p.z) for p in mission(name).rally]


def test_mavsdk_reads_the_fence_in_our_plan(importers, tmp_path):
    zones = Zones((Zone("mast", (((0, 300),),), 50), Zone("barn", (((200, -200), (300, -200), (250, -300)),))))
    path = export_missions(cycle_along(HILLS, "p0 s1 s2 p0", conditions=Conditions(zones=zones)), tmp_path, "px4")[0]
    fence = importers["px4"].import_qgroundcontrol_mission(str(path)).geofence_items
    assert sorted((item.command, round(item.param1)) for item in fence) == [(5002, 3)] * 3 + [(5004, 50)]


def with_home(name):
    return [mission(name).home, *mission(name).items[AUTOPILOTS[name].first_item :]]


@both
def test_mavsdk_reads_our_waypoints_back(importers, tmp_path, name):
    path = export_missions(CYCLE, tmp_path, name, "waypoints")[0]
    read = importers[name].import_mission_planner_mission(str(path)).mission_items
    # For ArduPilot it puts a home item of its own before whatever the file holds.
    assert_same(read[AUTOPILOTS[name].first_item :], with_home(name), nan=0)


@both
def test_pymavlink_reads_our_waypoints_back(tmp_path, name):
    loader = mavwp.MAVWPLoader()
    loader.load(str(export_missions(CYCLE, tmp_path, name, "waypoints")[0]))
    assert_same(loader.wpoints, with_home(name), nan=0, scale=1e7)


@both
def test_the_first_row_of_a_waypoints_file_is_home_and_the_second_the_take_off(tmp_path, name):
    _, home, takeoff, *_ = export_missions(CYCLE, tmp_path, name, "waypoints")[0].read_text().splitlines()
    assert [float(cell) for cell in home.split("\t")] == [0, 1, 0, 16, 0, 0, 0, 0, -35.36, 149.16, 100, 1]
    assert takeoff.split("\t")[:4] == ["1", "0", "3", "22"]


def test_a_plan_without_zones_warns_that_it_erases_the_vehicles_fence(tmp_path, caplog):
    export_missions(replace(CYCLE, conditions=Conditions(zones=zones(box(-900, -900, -800, -800)))), tmp_path)
    export_missions(CYCLE, tmp_path, file_format="waypoints")
    assert "erases the fence" not in caplog.text
    export_missions(CYCLE, tmp_path)
    assert "erases the fence" in caplog.text


def test_the_shipped_px4_parameters_have_qgroundcontrols_five_columns():
    text = (files("padhop_configs") / "parameters" / "px4.param").read_text()
    rows = [line.split("\t") for line in text.splitlines() if not line.startswith("#")]
    assert ["1", "1", "RTL_TYPE", "3", "6"] in rows
    for system, component, _, value, kind in rows:
        assert (system, component, kind) == ("1", "1", "9" if "." in value else "6")


@both
def test_a_plan_has_the_keys_that_qgroundcontrol_writes(tmp_path, name):
    plan = json.loads(export_missions(CYCLE, tmp_path, name)[0].read_text())
    items = plan["mission"].pop("items")
    assert plan.keys() == {"fileType", "geoFence", "groundStation", "mission", "rallyPoints", "version"}
    assert plan["geoFence"] == {"circles": [], "polygons": [], "version": 2}
    assert plan["mission"] == {
        "cruiseSpeed": CYCLE.vehicle.speed_mps,
        "firmwareType": {"ardupilot": 3, "px4": 12}[name],
        "globalPlanAltitudeMode": 1,
        "hoverSpeed": CYCLE.vehicle.speed_mps,
        "plannedHomePosition": [-35.36, 149.16, 100],
        "vehicleType": 2,
        "version": 2,
    }
    assert items[0]["command"] == 22
    for number, item in enumerate(items, 1):
        placed = {"AMSLAltAboveTerrain", "Altitude", "AltitudeMode"} if item["frame"] == 3 else set()
        assert item.keys() == {"autoContinue", "command", "doJumpId", "frame", "params", "type"} | placed
        assert (item["doJumpId"], len(item["params"])) == (number, 7)


def test_a_plan_marks_the_hovers_that_a_rangefinder_holds_as_above_the_ground(tmp_path):
    cycle = cycle_along(HILLS, "p0 s1 s2 p0", replace(CYCLE.vehicle, rangefinder=True))
    plan = json.loads(export_missions(cycle, tmp_path, "ardupilot")[0].read_text())["mission"]
    placed = [item for item in plan["items"] if "AltitudeMode" in item]
    assert {(item["frame"], item["AltitudeMode"]) for item in placed} == {(3, 1), (10, 4)}
    assert {item["Altitude"] for item in placed if item["frame"] == 10} == {cycle.vehicle.hover_height_m}
    assert plan["globalPlanAltitudeMode"] == 0


def test_nan_is_null_in_a_plan_and_absent_from_waypoints(tmp_path):
    plan, rows = (export_missions(CYCLE, tmp_path, "px4", kind)[0].read_text() for kind in ("plan", "waypoints"))
    assert json.loads(plan)["mission"]["items"][0]["params"][3] is None
    assert "nan" not in (plan + rows).lower()


def test_numbers_have_dots_in_a_locale_that_writes_commas(tmp_path, monkeypatch):
    (tmp_path / "source").write_text('LC_NUMERIC\ndecimal_point ","\nthousands_sep ""\ngrouping -1\nEND LC_NUMERIC\n')
    if shutil.which("localedef"):
        subprocess.run(["localedef", "-c", "-i", "./source", "./comma"], cwd=tmp_path, capture_output=True, check=False)
    monkeypatch.setenv("LOCPATH", str(tmp_path))

    def texts():
        kinds = ("plan", "waypoints")
        return [
            p.read_text()
            for kind in kinds
            for p in export_missions(CYCLE, tmp_path, "ardupilot", kind, whole_cycle=True)
        ]

    usual, before = texts(), locale.setlocale(locale.LC_NUMERIC)
    try:
        locale.setlocale(locale.LC_NUMERIC, "comma")
    except locale.Error:
        pytest.skip("this system cannot build a locale with a decimal comma")
    try:
        assert f"{0.5:n}" == "0,5"
        assert texts() == usual
    finally:
        locale.setlocale(locale.LC_NUMERIC, before)
    assert re.search(r"\t-35\.3600000\t149\.1600000\t", usual[2])


def test_file_names_sort_in_flying_order(tmp_path):
    cycle = cycle_along(HILLS, "p0 s1 s2" + " p1 p0" * 6)
    paths = export_missions(cycle, tmp_path, "px4")
    assert [path.name for path in paths] == names(tmp_path) == [f"sortie-{n:03}.plan" for n in range(1, 13)]
    homes_m = [json.loads(path.read_text())["mission"]["plannedHomePosition"][2] for path in paths]
    assert homes_m == [100, 120] * 6


def test_a_second_export_removes_our_earlier_files_and_no_others(tmp_path):
    (tmp_path / "sortie-001 notes.plan").write_text("mine")
    export_missions(CYCLE, tmp_path, whole_cycle=True)
    export_missions(CYCLE, tmp_path)
    export_missions(SHORT, tmp_path)
    assert names(tmp_path) == ["sortie-001 notes.plan", "sortie-001.plan"]


def test_an_export_in_the_other_format_stays_whole_with_a_warning(tmp_path, caplog):
    export_missions(CYCLE, tmp_path, file_format="waypoints", whole_cycle=True)
    export_missions(SHORT, tmp_path)
    assert names(tmp_path) == ["part-001.waypoints", "sortie-001.plan", "whole-cycle.param"]
    assert "earlier export in the other format" in caplog.text


def test_a_rest_with_nothing_to_fly_leaves_no_earlier_sortie_behind(tmp_path):
    now = Situation(x_m=0, y_m=0, station="p0", energy_j=CYCLE.vehicle.battery_j, done=frozenset({"s1", "s2"}))
    export_missions(CYCLE, tmp_path)
    assert export_missions(cycle_along(HILLS, "p0", situation=now), tmp_path) == names(tmp_path) == []


def test_precision_landing_on_ardupilot_names_the_parameter_that_it_needs(tmp_path, caplog):
    export_missions(cycle_along(HILLS, "p0 s1 s2 p0", replace(CYCLE.vehicle, precision_landing=True)), tmp_path)
    assert "PLND_ENABLED" in caplog.text


def test_a_whole_cycle_comes_with_its_parameters_and_a_warning(export):
    run = export("--autopilot", "ardupilot", "--whole-cycle", "--max-items", 15, "--json")
    assert [Path(name).name for name in run.json["files"]] == ["part-001.plan", "part-002.plan", "whole-cycle.param"]
    assert Path("out/whole-cycle.param").read_text() == "MIS_OPTIONS,4\nAUTO_OPTIONS,3\nDISARM_DELAY,0\n"
    assert "stays armed" in run.err


def test_a_whole_cycle_for_px4_is_refused_with_the_reason(export):
    run = export("--autopilot", "px4", "--whole-cycle")
    assert run.code == 2
    assert "rejects a take-off that follows a landing" in run.err
    assert not Path("out").exists()


def test_a_sortie_too_long_for_the_board_is_a_warning(export):
    assert "sortie-001.plan has 12 items, and the board holds 10" in export("--autopilot", "px4", "--max-items", 10).err


def test_the_autopilot_must_be_named(export):
    run = export()
    assert run.code == 2
    assert "--autopilot ardupilot or --autopilot px4" in run.err


def test_an_output_that_is_a_file_exits_2(export):
    Path("out").write_text("mine")
    assert (export("--autopilot", "px4").code, Path("out").read_text()) == (2, "mine")


def test_a_cycle_in_bare_metres_needs_an_origin(export, tmp_path):
    save_cycle(replace(CYCLE, network=replace(HILLS, origin=None)), tmp_path / "cycle.json")
    assert "--origin" in export("--autopilot", "px4").err
    assert export("--autopilot", "px4", "--origin", "-35.36,149.16").out == "wrote 2 files to out\n"
