"""The whole flow on a bundled example: network, cycle, missions, flight and report."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib.resources import files
from pathlib import Path

from mavlink_export.missions.export import export_missions
from padhop.companion.fly import FlightResult, fly, search_at_once
from padhop.report import write_report
from padhop.simulators.builtin.vehicle import BuiltinVehicle
from padhop.state.events import Record
from padhop.state.journal import JOURNAL_NAME, StateFolder
from padhop.state.log_files import flight_logs, old_journals
from planner.errors import InputError, listed
from planner.files import PathLike, write_atomically
from planner.formats.cycle_json import save_cycle
from planner.formats.maps import write_map
from planner.formats.networks import read_network
from planner.formats.profile import DEFAULT_VEHICLE, load_vehicle
from planner.model.cycle import Cycle
from planner.solve import plan

_NAMES = {
    "network": "network.csv",
    "cycle": "cycle.json",
    "missions": "missions",
    "map": "cycle.kml",
    "flight": "flight",
    "report": "report.html",
}
_MARKER = ".padhop-demo"
# A count and not a time, so that everyone sees the same cycle.
_ITERATIONS = 20_000


@dataclass(frozen=True)
class Demo:
    cycle: Cycle
    flight: FlightResult
    paths: dict[str, Path]


def run_demo(folder: PathLike, on_event: Callable[[Record], None] | None = None) -> Demo:
    """Write every step's files into `folder`, in place of an earlier demo's."""
    paths = {what: Path(folder, name) for what, name in _NAMES.items()}
    _claim(Path(folder), paths)
    write_atomically(paths["network"], example_network())
    # The simulated pack holds its label, so its first sorties need not be shortened.
    vehicle = replace(load_vehicle(DEFAULT_VEHICLE), capacity_known=True)
    cycle = plan(read_network(paths["network"]), vehicle, iterations=_ITERATIONS)
    save_cycle(cycle, paths["cycle"])
    export_missions(cycle, paths["missions"])
    write_map(cycle, paths["map"])
    # With the last run's journal the supervisor would find the cycle already flown.
    for path in (paths["flight"] / JOURNAL_NAME, *flight_logs(paths["flight"]), *old_journals(paths["flight"])):
        path.unlink(missing_ok=True)
    with StateFolder(paths["flight"], cycle) as state:
        flight = fly(cycle, BuiltinVehicle(cycle).link(), state=state, improve=search_at_once, on_event=on_event)
    write_report(cycle, paths["report"], paths["flight"])
    return Demo(cycle, flight, paths)


def example_network() -> bytes:
    return (files("padhop_configs") / "networks" / "example.csv").read_bytes()


def _claim(folder: Path, paths: dict[str, Path]) -> None:
    """These are the names that people give their own work, and a real flight's journal must never be lost."""
    taken = [path.name for path in paths.values() if path.exists()]
    if taken and not (folder / _MARKER).exists():
        raise InputError(f"{folder} already holds {listed(taken)}, which the demo would replace; choose another -o")
    write_atomically(folder / _MARKER, "`padhop demo` replaces its files in this folder each time that it runs.\n")
