"""`schedule.json`: its cycles' sorties as `cycle.json` has them, with one network, vehicle and conditions for all."""

import logging
from dataclasses import replace
from typing import Annotated, Any

import msgspec

from planner.checker.cycle import find_faults, require_well_formed
from planner.checker.schedule import check_schedule, schedule_faults, shape_faults
from planner.costs.repricing import repriced
from planner.errors import InfeasibleError, InputError, UnsafeCycleError, listed
from planner.files import PathLike
from planner.formats.conditions_json import StoredConditions
from planner.formats.cycle_json import (
    SCHEDULE_FORMAT,
    StoredNetwork,
    StoredSortie,
    open_cycle,
    read_document,
    write_document,
)
from planner.formats.profile import stored_vehicle, vehicle_to_tables
from planner.formats.typed import Finite, Text, convert, to_document
from planner.model.cycle import Cycle
from planner.model.hours import Hours
from planner.model.schedule import DEFAULT_HEADROOM, DispatchRules, Rehearsal, Schedule
from planner.scheduling.timeline import headrooms_of, least_waits_s, on_its_own
from planner.simulation.rehearsal import promised

_log = logging.getLogger(__name__)

VERSION = 2
"""The newest. A schedule without hours, rules or a rehearsal is written as version 1."""


class _StoredEntry(msgspec.Struct, kw_only=True):
    delay_s: Finite
    wait_s: Finite
    sorties: list[StoredSortie]


_Headroom = Annotated[float, msgspec.Meta(gt=0, le=1e12)]
_Share = Annotated[float, msgspec.Meta(ge=0, le=2)]


class _StoredRules(msgspec.Struct, kw_only=True):
    aim: _Headroom
    round_sorties: Annotated[int, msgspec.Meta(ge=1, le=100_000)] | None = None
    rationed: dict[Text, _Headroom] = {}


class _StoredRehearsal(msgspec.Struct, kw_only=True):
    days: Finite
    headrooms: dict[Text, _Headroom]
    dead_share: _Share
    flying_share: _Share


class _StoredSchedule(msgspec.Struct, kw_only=True):
    format: str = SCHEDULE_FORMAT
    version: int
    headroom: Finite
    wanted_headroom: Finite = DEFAULT_HEADROOM
    hours: Text | msgspec.UnsetType = msgspec.UNSET
    rules: _StoredRules | msgspec.UnsetType = msgspec.UNSET
    rehearsal: _StoredRehearsal | msgspec.UnsetType = msgspec.UNSET
    solver: dict[Text, Text | bool | int | Finite]
    cycles: list[_StoredEntry]
    vehicle: dict[str, Any]
    conditions: StoredConditions
    network: StoredNetwork


def save_schedule(schedule: Schedule, path: PathLike) -> None:
    """Check a schedule and write it, with its waypoints, as JSON.

    Args:
        schedule: From `schedule` or `load_schedule`.
        path: The file. One that exists is replaced only once the new one is complete.

    Raises:
        UnsafeCycleError: The schedule fails `check_schedule`. Nothing is written.
    """
    check_schedule(schedule)
    write_document(schedule_to_json(schedule), path)


def schedule_to_json(schedule: Schedule) -> dict[str, Any]:
    hours, rules, rehearsal = schedule.hours, schedule.rules, schedule.rehearsal
    stored = _StoredSchedule(
        version=VERSION if hours or rules or rehearsal else 1,
        hours=hours.text if hours else msgspec.UNSET,
        rules=_StoredRules(**vars(rules)) if rules else msgspec.UNSET,
        rehearsal=_StoredRehearsal(**vars(rehearsal)) if rehearsal else msgspec.UNSET,
        headroom=schedule.headroom,
        wanted_headroom=schedule.wanted_headroom,
        solver=dict(schedule.solver),
        cycles=[
            _StoredEntry(delay_s=cycle.delay_s, wait_s=wait_s, sorties=StoredSortie.all_of(cycle))
            for cycle, wait_s in zip(schedule.cycles, schedule.waits_s, strict=True)
        ],
        vehicle=vehicle_to_tables(schedule.vehicle),
        conditions=StoredConditions.of(schedule.conditions),
        network=StoredNetwork.of(schedule.network),
    )
    document: dict[str, Any] = to_document(stored)
    return document


def load_schedule(path: PathLike) -> Schedule:
    """Read a schedule, and price its cycles as `load_cycle` does. If their figures have moved, so does the headroom.

    Args:
        path: A `schedule.json` of this or an earlier release.

    Raises:
        InputError: The file is not a schedule, or is damaged.
        UnsafeCycleError: Its sorties do not make cycles that visit every sensor.
    """
    return _opened(read_stored_schedule(path), path)


def open_plan(document: object, path: PathLike) -> Cycle | Schedule:
    """`load_cycle` or `load_schedule`, whichever suits a file that has been read."""
    if isinstance(document, dict) and document.get("format") == SCHEDULE_FORMAT:
        return _opened(_stored_schedule(document, path), path)
    return open_cycle(document, path)


def _opened(stored: Schedule, path: PathLike) -> Schedule:
    schedule = stored
    try:
        cycles, notices = zip(*map(repriced, stored.cycles), strict=True)
        schedule = replace(stored, cycles=cycles)
        if any(notices):
            schedule = replace(schedule, waits_s=tuple(map(max, stored.waits_s, least_waits_s(cycles))))
            schedule = _with_a_new_headroom(schedule)
            moved = f"the headroom from {stored.headroom:.3f} to {schedule.headroom:.3f}"
            _log.warning("%s: its figures have moved since it was planned: %s", path, moved)
        faults = schedule_faults(schedule)
    except InfeasibleError as error:
        faults = [str(error)]
    if faults:
        _log.warning("%s: it can no longer be flown: %s; run `padhop schedule` again", path, listed(faults, 1, "; "))
    return schedule


def _with_a_new_headroom(schedule: Schedule) -> Schedule:
    if schedule.rehearsal is None:
        return replace(schedule, headroom=min(headrooms_of(schedule).values()))
    # Cycles that no longer fit cannot be simulated, and the check will refuse them.
    return schedule if any(map(find_faults, schedule.cycles)) else promised(schedule)


def read_stored_schedule(path: PathLike) -> Schedule:
    """The schedule as its file has it, with the figures of the day it was planned."""
    return _stored_schedule(read_document(path, "a schedule from `padhop schedule`"), path)


def _stored_schedule(document: object, path: PathLike) -> Schedule:
    try:
        schedule = _restored(document)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    if faults := list(shape_faults(schedule)):
        raise UnsafeCycleError(f"{path} is not a whole schedule: {listed(faults, 20, '; ')}")
    for number, cycle in enumerate(schedule.cycles, 1):
        try:
            require_well_formed(cycle)
        except UnsafeCycleError as error:
            raise UnsafeCycleError(f"{path}, cycle {number}: {error}") from error
    return schedule


def _restored(document: object) -> Schedule:
    if not isinstance(document, dict) or document.get("format") != SCHEDULE_FORMAT:
        raise InputError(f'it is not a schedule from `padhop schedule`: it lacks "format": "{SCHEDULE_FORMAT}"')
    if isinstance(version := document.get("version"), int) and version > VERSION:
        raise InputError(f"it has version {version}, newer than the {VERSION} that this padhop reads; upgrade padhop")
    stored = convert(document, _StoredSchedule)
    if stored.wanted_headroom < 1:
        raise InputError(f"wanted_headroom is {stored.wanted_headroom:g}, but must be at least 1")
    shared: dict[str, Any] = {
        "network": stored.network.restored(),
        "vehicle": stored_vehicle(stored.vehicle),
        "conditions": stored.conditions.restored(),
    }
    cycles = (
        Cycle(sorties=tuple(sortie.restored() for sortie in entry.sorties), delay_s=entry.delay_s, **shared)
        for entry in stored.cycles
    )
    return Schedule(
        cycles=tuple(map(on_its_own, cycles)),
        waits_s=tuple(entry.wait_s for entry in stored.cycles),
        headroom=stored.headroom,
        wanted_headroom=stored.wanted_headroom,
        solver=stored.solver,
        hours=Hours.parse(stored.hours.split(" and "), shared["network"]) if isinstance(stored.hours, str) else None,
        rules=DispatchRules(**msgspec.structs.asdict(stored.rules)) if stored.rules else None,
        rehearsal=Rehearsal(**msgspec.structs.asdict(stored.rehearsal)) if stored.rehearsal else None,
        **shared,
    )
