"""Imports run one way, decisions do no I/O, and each package's public names are deliberate."""

import ast
import subprocess
import sys
from collections import Counter
from importlib import import_module
from pathlib import Path

import networkx as nx
import pytest

ROOT = Path(__file__).parents[1]
SOURCE = [path for package in ("planner", "mavlink_export", "padhop") for path in (ROOT / package).rglob("*.py")]


def imports_in(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module


def offenders(paths, forbidden):
    assert paths
    return [
        (str(path.relative_to(ROOT)), name)
        for path in paths
        for name in imports_in(path)
        if any(f"{name}.".startswith(f"{banned}.") for banned in forbidden)
    ]


@pytest.mark.parametrize(
    ("folder", "forbidden"),
    [
        ("planner", ["mavlink_export", "padhop", "pymavlink"]),
        ("mavlink_export", ["padhop"]),
        ("planner/model", ["planner.costs", "planner.formats", "planner.schemes"]),
        ("planner/costs", ["planner.formats", "planner.schemes"]),
        ("mavlink_export/protocol", ["mavlink_export.autopilots"]),
        ("padhop/state", ["padhop.companion", "padhop.operations"]),
        ("padhop/operations", ["padhop.companion"]),
        ("padhop/companion", ["padhop.cli", "padhop.simulators"]),
    ],
)
def test_imports_run_one_way(folder, forbidden):
    assert offenders(list((ROOT / folder).rglob("*.py")), forbidden) == []


def test_the_checker_takes_nothing_from_the_planner_but_its_values_and_the_router():
    names = {name for path in ROOT.glob("planner/checker/*.py") for name in imports_in(path)}
    allowed = ("planner.checker.", "planner.model.", "planner.arrays", "planner.errors")
    others = {name for name in names if name.startswith("planner") and not name.startswith(allowed)}
    assert others == {"planner.costs.paths.router"}


def test_no_modules_import_each_other_even_inside_a_function():
    modules = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in SOURCE}
    graph = nx.DiGraph((name, used) for name, path in modules.items() for used in imports_in(path) if used in modules)
    assert [group for group in nx.strongly_connected_components(graph) if len(group) > 1] == []


def test_the_protocol_and_the_supervisors_decisions_do_no_io():
    edges = ("fly", "preflight", "edges", "recording")
    deciders = [path for path in (ROOT / "padhop/companion").rglob("*.py") if path.stem not in edges]
    paths = [*deciders, *(ROOT / "mavlink_export/protocol").glob("*.py"), ROOT / "mavlink_export/loading.py"]
    assert offenders(paths, ["os", "socket", "time", "threading", "pathlib", "mavlink_export.link"]) == []


def test_the_supervisors_parts_assign_no_state_but_their_own():
    # The pack estimate is one part in several files, and the link's peer is told which vehicle to listen for.
    paths = [path for path in (ROOT / "padhop/companion").rglob("*.py") if path.stem != "pack"]
    stores = [
        node for path in paths for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.Attribute)
    ]
    assigned = {ast.unparse(node) for node in stores if isinstance(node.ctx, ast.Store)}
    assert {name for name in assigned if name.rpartition(".")[0] != "self"} == {"peer.wanted"}


def test_the_decisions_know_nothing_that_changes():
    names = {name for path in ROOT.glob("padhop/companion/decisions/*.py") for name in imports_in(path)}
    ours = {name for name in names if name.startswith(("padhop.companion", "padhop.state"))}
    # From these they take only frozen values and constants.
    known = {f"padhop.companion.known.{name}" for name in ("monitors", "consumption")}
    assert {name for name in ours if ".decisions" not in name} == known


RELEASED = {
    "planner": """
        Conditions Cycle Figures InfeasibleError InputError Kind LatLon MissingExtraError Network NoStationInReachError
        PadhopError Placement ReadOptions Site Situation Sortie Terrain UnsafeCycleError Vehicle Wind Zone Zones
        best_cruise_speed check figures_of generate load_cycle load_vehicle place plan read_network read_terrain
        read_zones replan save_cycle save_vehicle warnings_of with_base write_map write_network
    """,
    "mavlink_export": "Link LinkError Mission MissionItem RefusedError export_missions read_signing_key upload",
    "padhop": """
        BuiltinVehicle Calibration FlightResult HaltError Policy SimulatorError StateFolder Validation calibrate fly
        read_journal validate write_report
    """,
}


@pytest.mark.parametrize("package", RELEASED)
def test_every_name_that_was_released_is_still_public(package):
    module = import_module(package)
    assert set(RELEASED[package].split()) <= set(module.__all__)
    assert all(callable(getattr(module, name)) for name in module.__all__)


def test_no_two_classes_share_a_name():
    tops = [node for path in SOURCE for node in ast.parse(path.read_text()).body]
    names = Counter(node.name for node in tops if isinstance(node, ast.ClassDef) and node.name[0] != "_")
    assert [name for name, count in names.items() if count > 1] == []


def test_plain_planning_imports_no_heavy_library(tmp_path):
    (tmp_path / "network.csv").write_text("id,kind,x,y\nb,base,0,0\ns,sensor,500,0\n")
    script = (
        "import sys; from padhop.cli.main import main; assert main(['plan', 'network.csv', '--iterations', '10']) == 0;"
        "print(*sys.modules, file=sys.stderr)"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True)
    heavy = {"construct", "elkai", "highspy", "networkx", "openpyxl", "pymavlink", "pyproj", "rasterio", "shapely"}
    heavy |= {"pyogrio"}
    assert heavy & set(done.stderr.split()) == set()
