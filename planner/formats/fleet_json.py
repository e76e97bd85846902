"""A fleet's folder: `drone-1.json`, `drone-2.json` and so on.

Each is an ordinary cycle or schedule with one more key, `fleet`, which other readers pass over.
"""

import re
from pathlib import Path
from typing import Any

import msgspec

from planner.checker.fleet import check_fleet
from planner.errors import InputError, UnsafeCycleError, listed
from planner.files import PathLike
from planner.formats.cycle_json import StoredNetwork, cycle_to_json, read_document, write_document
from planner.formats.profile import stored_vehicle, vehicle_to_tables
from planner.formats.schedule_json import open_plan, schedule_to_json
from planner.formats.typed import convert, to_document
from planner.model.fleet import Fleet
from planner.model.schedule import Schedule

_OUR_NAMES = re.compile(r"drone-([1-9]\d*)\.json")


class _StoredFleet(msgspec.Struct, kw_only=True):
    """The same in every drone's file."""

    homes: list[str]
    vehicle: dict[str, Any]
    network: StoredNetwork


def save_fleet(fleet: Fleet, folder: PathLike) -> list[Path]:
    """Check a fleet and write one file for each drone, in place of any earlier fleet in the folder.

    Args:
        fleet: Of cycles or of schedules.
        folder: It is made if need be.

    Returns:
        The files, in the drones' order.

    Raises:
        UnsafeCycleError: The fleet fails `check_fleet`. Nothing is written.
    """
    check_fleet(fleet)
    shared = _StoredFleet(
        homes=list(fleet.homes), vehicle=vehicle_to_tables(fleet.vehicle), network=StoredNetwork.of(fleet.network)
    )
    paths = [Path(folder, f"drone-{number}.json") for number in range(1, len(fleet.plans) + 1)]
    for plan, path in zip(fleet.plans, paths, strict=True):
        document = schedule_to_json(plan) if isinstance(plan, Schedule) else cycle_to_json(plan)
        write_document(document | {"fleet": to_document(shared)}, path)
    # A drone that flew a left-over file would cross the new territories.
    for path in set(_files_in(Path(folder)).values()) - set(paths):
        path.unlink()
    return paths


def load_fleet(folder: PathLike) -> Fleet:
    """Read each drone's file as `load_cycle` or `load_schedule` does. Call `check_fleet` before anything flies.

    Args:
        folder: As `save_fleet` writes it.

    Raises:
        InputError: The folder holds no fleet, or a file is damaged.
        UnsafeCycleError: A drone's file is missing, or the files are not of one fleet.
    """
    if not (paths := _files_in(Path(folder))):
        raise InputError(f"{folder} has no drone-1.json; give a folder from `padhop plan --drones`, or a file")
    documents = {number: read_document(path) for number, path in paths.items()}
    plans = tuple(open_plan(documents[number], path) for number, path in paths.items())
    shared = {number: document.get("fleet") for number, document in documents.items() if isinstance(document, dict)}
    first = min(paths)
    for number, plan in zip(paths, plans, strict=True):
        if shared[number] is None:
            raise UnsafeCycleError(f"{paths[number]} was not planned with --drones, so it has no part in a fleet")
        if shared[number] != shared[first] or type(plan) is not type(plans[0]):
            raise UnsafeCycleError(f"{paths[first]} and {paths[number]} are of different fleets; plan them again")
    try:
        stored = convert(shared[first], _StoredFleet)
        fleet = Fleet(network=stored.network.restored(), vehicle=stored_vehicle(stored.vehicle), plans=plans)
    except InputError as error:
        raise InputError(f"{paths[first]}, under fleet: {error}") from error
    if missing := [f"drone-{number}.json" for number in range(1, len(stored.homes) + 1) if number not in paths]:
        raise UnsafeCycleError(f"{folder} lacks {listed(missing)}, so some sensors have no drone")
    if len(paths) > len(stored.homes):
        raise UnsafeCycleError(
            f"the fleet has {len(stored.homes)} drones, and {folder} also holds {paths[max(paths)].name}"
        )
    return fleet


def _files_in(folder: Path) -> dict[int, Path]:
    found = ((_OUR_NAMES.fullmatch(path.name), path) for path in folder.glob("drone-*.json"))
    return dict(sorted((int(match[1]), path) for match, path in found if match))
