"""`cycle.json`: a cycle with its network, vehicle and conditions. The structs here are the file's layout."""

from __future__ import annotations

import json
import logging
import re
from dataclasses import replace
from typing import Any

import msgspec

from planner.checker.cycle import check, find_faults, require_well_formed
from planner.costs.repricing import repriced
from planner.errors import InfeasibleError, InputError, UnsafeCycleError, listed
from planner.files import PathLike, read_bytes, write_atomically
from planner.formats.conditions_json import StoredConditions
from planner.formats.profile import stored_vehicle, vehicle_to_tables
from planner.formats.text import decode_text
from planner.formats.typed import Finite, Text, convert, to_document
from planner.model.cycle import FIGURES, Cycle, Situation, Sortie
from planner.model.geodesy import LatLon
from planner.model.network import Kind, Network, Site
from planner.model.paths import Waypoint

_log = logging.getLogger(__name__)

FORMAT = "padhop-cycle"
SCHEDULE_FORMAT = "padhop-schedule"
VERSION = 1

_LIST_OF_NUMBERS = re.compile(r"\[\n *((?:[-+.e\d]+,\n *)*[-+.e\d]+)\n *\]")


class StoredSortie(msgspec.Struct, kw_only=True):
    start: Text | None = msgspec.field(default=None, name="from")
    end: Text = msgspec.field(name="to")
    sensors: tuple[Text, ...]
    charges_j: tuple[Finite, ...] | msgspec.UnsetType = msgspec.UNSET
    energy_j: Finite
    time_s: Finite
    worst_energy_j: Finite
    distance_m: Finite
    recharge_s: Finite
    takeoff_charge_j: Finite | msgspec.UnsetType | None = msgspec.UNSET
    waypoints: tuple[tuple[tuple[Finite, Finite, Finite], ...], ...] = ()

    @classmethod
    def all_of(cls, cycle: Cycle) -> list[StoredSortie]:
        """A profile that brings only full charges has no `charges_j`."""
        stored = [
            cls(**{key: value for key, value in vars(each).items() if value is not None}) for each in cycle.sorties
        ]
        for index, sortie in enumerate(stored):
            sortie.charges_j = msgspec.UNSET if cycle.vehicle.power_w is None else cycle.charges_j(index)
        return stored

    def restored(self) -> Sortie:
        waypoints = tuple(tuple(map(Waypoint._make, cruise)) for cruise in self.waypoints)
        figures = {name: getattr(self, name) for name in FIGURES}
        charge_j = None if self.takeoff_charge_j is msgspec.UNSET else self.takeoff_charge_j
        sortie = Sortie(self.start, self.end, self.sensors, waypoints=waypoints, takeoff_charge_j=charge_j, **figures)
        return sortie if self.charges_j is msgspec.UNSET else replace(sortie, charges_j=self.charges_j)


class _StoredSituation(msgspec.Struct, kw_only=True):
    x_m: Finite
    y_m: Finite
    energy_j: Finite
    station: Text | None = None
    altitude_m: Finite | None = None
    home: Text | None = None
    done: list[Text]
    closed: list[Text]
    due_j: dict[Text, Finite] | msgspec.UnsetType = msgspec.UNSET


class _StoredSite(msgspec.Struct, omit_defaults=True):
    id: Text
    kind: Text
    x_m: Finite
    y_m: Finite
    elevation_m: Finite | None = None
    capacity_j: Finite | None = None
    drain_w: Finite | None = None
    charge_w: Finite | None = None


class StoredNetwork(msgspec.Struct, kw_only=True):
    origin: LatLon | None = None
    sites: list[_StoredSite]

    @classmethod
    def of(cls, network: Network) -> StoredNetwork:
        return cls(origin=network.origin, sites=list(map(_stored_site, network.sites)))

    def restored(self) -> Network:
        return Network(tuple(map(_site, self.sites)), self.origin)


class _StoredCycle(msgspec.Struct, kw_only=True):
    """Keys that are not listed are ignored, so that a later release may add some without a new version."""

    format: str = FORMAT
    version: int
    delay_s: Finite
    lower_bound_s: Finite | msgspec.UnsetType | None = msgspec.UNSET
    landings: int
    solver: dict[Text, Text | bool | int | Finite]
    situation: _StoredSituation | None = None
    unreachable: tuple[Text, ...]
    sorties: list[StoredSortie]
    vehicle: dict[str, Any]
    conditions: StoredConditions
    network: StoredNetwork


def save_cycle(cycle: Cycle, path: PathLike) -> None:
    """Check a cycle and write it, with its waypoints, as JSON.

    Args:
        cycle: A whole cycle, or the rest of one.
        path: The file. One that exists is replaced only once the new one is complete.

    Raises:
        UnsafeCycleError: The cycle fails `check`. Nothing is written.
    """
    check(cycle)
    write_document(cycle_to_json(cycle), path)


def write_document(document: object, path: PathLike) -> None:
    text = msgspec.json.format(json.dumps(document, ensure_ascii=False, allow_nan=False), indent=1)
    write_atomically(path, _LIST_OF_NUMBERS.sub(lambda found: f"[{' '.join(found[1].split())}]", text) + "\n")


def load_cycle(path: PathLike) -> Cycle:
    """Read a cycle, and price its sorties and waypoints with this release's cost model.

    Figures that have moved since it was planned are replaced, with a notice. A cycle that can no longer be flown opens
    too, with a warning: it can be reported, replanned or used as a warm start, and whatever would fly it refuses.

    Args:
        path: A `cycle.json` of this or an earlier release.

    Raises:
        InputError: The file is not a cycle, or is damaged.
        UnsafeCycleError: Its sorties do not make a cycle: they name unknown sites, break the chain or skip a sensor.
    """
    return open_cycle(read_document(path), path)


def open_cycle(document: object, path: PathLike) -> Cycle:
    """`load_cycle`, for a file that has been read."""
    cycle = _stored_cycle(document, path)
    try:
        cycle, notices = repriced(cycle)
        faults = find_faults(cycle)
    except InfeasibleError as error:
        notices, faults = [], [str(error)]
    if faults:
        notices.append(
            f"it can no longer be flown: {listed(faults, 1, '; ')}; "
            "`padhop plan --warm-start` or `padhop replan` makes a cycle from it that can"
        )
    for notice in notices:
        _log.warning("%s: %s", path, notice)
    return cycle


def read_stored_cycle(path: PathLike) -> Cycle:
    """The cycle as its file has it, with the figures of the day it was planned."""
    return _stored_cycle(read_document(path), path)


def _stored_cycle(document: object, path: PathLike) -> Cycle:
    try:
        cycle = cycle_from_json(document)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    require_well_formed(cycle)
    return cycle


def read_document(path: PathLike, expected: str = "a cycle from `padhop plan`") -> object:
    text = decode_text(read_bytes(path, 256 * 2**20), str(path))
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not {expected}: it is not valid JSON ({error})") from error


def cycle_to_json(cycle: Cycle) -> dict[str, Any]:
    stored = _StoredCycle(
        version=VERSION,
        delay_s=cycle.delay_s,
        lower_bound_s=msgspec.UNSET if cycle.lower_bound_s is None else cycle.lower_bound_s,
        landings=cycle.landings,
        solver=dict(cycle.solver),
        situation=None if cycle.situation is None else _stored_situation(cycle.situation),
        unreachable=cycle.unreachable,
        sorties=StoredSortie.all_of(cycle),
        vehicle=vehicle_to_tables(cycle.vehicle),
        conditions=StoredConditions.of(cycle.conditions),
        network=StoredNetwork.of(cycle.network),
    )
    document: dict[str, Any] = to_document(stored)
    return document


def cycle_from_json(document: object) -> Cycle:
    """The cycle that a document describes, not yet checked."""
    if isinstance(document, dict) and document.get("format") == SCHEDULE_FORMAT:
        raise InputError("it is a schedule, and one cycle is needed here; `padhop export --format json` writes each")
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f'it is not a cycle from `padhop plan`: it lacks "format": "{FORMAT}"')
    if isinstance(version := document.get("version"), int) and version > VERSION:
        raise InputError(f"it has version {version}, newer than the {VERSION} that this padhop reads; upgrade padhop")
    stored = convert(document, _StoredCycle)
    if stored.landings != len(stored.sorties):
        raise UnsafeCycleError(f"the cycle states {stored.landings} landings, but has {len(stored.sorties)} sorties")
    return Cycle(
        network=stored.network.restored(),
        vehicle=stored_vehicle(stored.vehicle),
        conditions=stored.conditions.restored(),
        sorties=tuple(sortie.restored() for sortie in stored.sorties),
        delay_s=stored.delay_s,
        situation=None if stored.situation is None else _situation(stored.situation),
        unreachable=stored.unreachable,
        solver=stored.solver,
        lower_bound_s=None if stored.lower_bound_s is msgspec.UNSET else stored.lower_bound_s,
    )


def _stored_situation(now: Situation) -> _StoredSituation:
    values: dict[str, Any] = vars(now) | {"done": sorted(now.done), "closed": sorted(now.closed)}
    values["due_j"] = dict(now.due_j) or msgspec.UNSET
    return _StoredSituation(**values)


def _situation(stored: _StoredSituation) -> Situation:
    values: dict[str, Any] = {"done": frozenset(stored.done), "closed": frozenset(stored.closed)}
    values["due_j"] = {} if stored.due_j is msgspec.UNSET else stored.due_j
    return Situation(**msgspec.structs.asdict(stored) | values)


def _stored_site(site: Site) -> _StoredSite:
    return _StoredSite(site.id, site.kind.value, *(getattr(site, name) for name in _StoredSite.__struct_fields__[2:]))


def _site(stored: _StoredSite) -> Site:
    name, kind, *numbers = msgspec.structs.astuple(stored)
    if kind not in list(Kind):
        raise InputError(f"site {name} has kind {kind!r}, but must be base, pad or sensor")
    return Site(name, Kind(kind), *numbers)
