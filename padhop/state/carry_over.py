"""What a state folder keeps when it is given a new plan for the same field. Nothing here does I/O.

A site is recognised by its place first, since ids that were given in order shift when one is added or removed. What is
left is matched by id, and has moved.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import TypeVar

from padhop.state.memory import PackMemory, PadRecord
from padhop.state.progress import Progress
from planner.errors import listed
from planner.model.cycle import Cycle
from planner.model.network import MAX_EXTENT_M, Kind, Network, Site
from planner.model.schedule import Schedule
from planner.model.vehicle import Vehicle
from planner.scheduling.levels import Level

# More than a file's rounding or another origin shifts a site.
_SAME_PLACE_M = 1.0
# A better survey may move every site of a field, but not further than this.
_SURVEY_ERROR_M = 30.0
# A capacity that grows by less than this factor has only been rounded.
_SAME_CAPACITY = 1.001
_NAMES_SHOWN = 5

T = TypeVar("T")


@dataclass(frozen=True)
class Matches:
    """The sites that two networks share. Both tables give a site's new id by its old one."""

    in_place: Mapping[str, str]
    moved: Mapping[str, str]

    @property
    def kept(self) -> dict[str, str]:
        return {**self.in_place, **self.moved}


def match_sites(old: Network, new: Network) -> Matches:
    """Nothing matches if they are different fields, whatever their ids."""
    sites = _on_the_plane_of(new, old)
    namesakes = [(site, other) for site in sites if (other := new.by_id.get(site.id)) and _is_alike(site, other)]
    in_place = {site.id: site.id for site, other in namesakes if _gap_m(site, other) <= _SAME_PLACE_M}
    in_place |= _renamed(*([site for site in each if site.id not in in_place] for each in (sites, new.sites)))
    taken = set(in_place.values())
    moved = [(site, other) for site, other in namesakes if site.id not in in_place and other.id not in taken]
    near = [old.by_id[name] for name in in_place]
    near += [site for site, other in moved if _gap_m(site, other) <= _SURVEY_ERROR_M]
    if not near:
        return Matches({}, {})
    if not any(site.kind is Kind.SENSOR for site in near):
        # Every field has an s1. With all of them elsewhere, these are other sensors around the same stations.
        moved = [(site, other) for site, other in moved if site.kind is not Kind.SENSOR]
    return Matches(in_place, {site.id: other.id for site, other in moved})


def carry_over(progress: Progress, old: Cycle | Schedule, new: Cycle | Schedule) -> Progress:
    """The progress with which `new` begins. A field that is not named in this module stays as it is."""
    matches = match_sites(old.network, new.network)
    progress = _with_the_old_plans_head_start(progress, old)
    progress = _with_the_new_sensors(progress, old, new, matches)
    progress = _with_the_new_stations(progress, matches)
    progress = _with_the_new_profile(progress, old, new)
    progress = replace(progress, dispatch=None, has_advanced=True, position=0, began_s=0.0, advanced_s=0.0, launches=0)
    if progress.launch is None:
        progress = replace(progress, itineraries=[])
    return _with_what_is_left_to_fly(progress, old, new)


def change_in_words(progress: Progress, old: Cycle | Schedule, new: Cycle | Schedule) -> str:
    """What differs, what is kept and what a person has to see to. `progress` is still that of the old plan."""
    matches = match_sites(old.network, new.network)
    kept, after = matches.kept, carry_over(progress, old, new)
    new_ids = set(kept.values())
    sites = {
        "added": [site.id for site in new.network.sites if site.id not in new_ids],
        "moved": list(matches.moved),
        "removed": [site.id for site in old.network.sites if site.id not in kept],
        "renamed": [f"{name} to {new_name}" for name, new_name in kept.items() if name != new_name],
    }
    changes = [f"{how} {listed(names, _NAMES_SHOWN)}" for how, names in sites.items() if names]
    changes += ["another profile"] if old.vehicle != new.vehicle else []
    changes += ["other conditions"] if old.conditions != new.conditions else []
    known = [f"the levels of {len(after.levels):,} of {len(new.network.sensors):,} sensors"]
    known += ["the pack's record"] if after.pack is not None else []
    known += ["the stop"] if after.halted is not None else []
    known += [f"the order to {after.order}"] if after.order is not None else []
    sentences = [f"Changed: {'; '.join(changes) or 'the plan, over the same sites'}", f"Kept: {', '.join(known)}"]
    if reopened := sorted((progress.closed | progress.closed_by_order) & matches.moved.keys()):
        sentences.append(f"No longer closed, after the move: {listed(reopened, _NAMES_SHOWN)}")
    if progress.station is not None and after.station is None:
        how = "moved" if progress.station in matches.moved else "gone"
        sentences.append(f"The vehicle last stood on {progress.station}, which has {how}; put it on a station")
    if progress.pack is not None and _label(old.vehicle) != _label(new.vehicle):
        sentences.append(
            "The profile's battery has changed, but the pack is taken to be the same and to hold the joules that were "
            "measured; if it really is a new pack, give `padhop control DIR new-pack`"
        )
    return ". ".join(sentences)


def _on_the_plane_of(new: Network, old: Network) -> list[Site]:
    """The old sites, measured from the new origin. Those that its plane does not reach are left out."""
    if old.origin is None or new.origin is None or old.origin == new.origin:
        return list(old.sites)
    lat_deg, lon_deg = old.origin.unproject([site.x_m for site in old.sites], [site.y_m for site in old.sites])
    x_m, y_m = new.origin.project(lat_deg, lon_deg)
    return [
        replace(site, x_m=east_m, y_m=north_m)
        for site, east_m, north_m in zip(old.sites, x_m.tolist(), y_m.tolist(), strict=True)
        if max(abs(east_m), abs(north_m)) <= MAX_EXTENT_M
    ]


def _is_alike(site: Site, other: Site) -> bool:
    """A PAD may become the base, but not a sensor."""
    return (site.kind is Kind.SENSOR) == (other.kind is Kind.SENSOR)


def _gap_m(site: Site, other: Site) -> float:
    return site.distance_m(other.x_m, other.y_m)


def _renamed(old: Iterable[Site], new: Iterable[Site]) -> dict[str, str]:
    """Pairs each old site with a new one in the same place. A grid keeps that quick for many thousands."""

    def cell_of(site: Site) -> tuple[int, int]:
        return math.floor(site.x_m / _SAME_PLACE_M), math.floor(site.y_m / _SAME_PLACE_M)

    grid: dict[tuple[int, int], list[Site]] = defaultdict(list)
    for site in new:
        grid[cell_of(site)].append(site)
    names = {}
    for site in old:
        column, row = cell_of(site)
        cells = product((column - 1, column, column + 1), (row - 1, row, row + 1))
        around = [other for cell in cells for other in grid.get(cell, ()) if _is_alike(site, other)]
        nearest = min(around, key=partial(_gap_m, site), default=None)
        if nearest is not None and _gap_m(site, nearest) <= _SAME_PLACE_M:
            names[site.id] = nearest.id
            grid[cell_of(nearest)].remove(nearest)
    return names


def _ids(old_ids: Iterable[str], names: Mapping[str, str]) -> list[str]:
    return [names[name] for name in old_ids if name in names]


def _by_new_id(values: Mapping[str, T], names: Mapping[str, str]) -> dict[str, T]:
    return {names[name]: value for name, value in values.items() if name in names}


def _with_the_old_plans_head_start(progress: Progress, old: Cycle | Schedule) -> Progress:
    """The rest of a cycle lists what was charged before it. The journal does not, and that holds for one cycle."""
    is_the_first_cycle = progress.cycles == int(progress.finished)
    if isinstance(old, Schedule) or old.situation is None or not is_the_first_cycle:
        return progress
    done = progress.done | old.situation.done.difference(progress.dispatch.sensors if progress.dispatch else ())
    due_j = {name: due_j for name, due_j in {**old.situation.due_j, **progress.due_j}.items() if name not in done}
    return replace(progress, done=done, due_j=due_j)


def _with_the_new_sensors(
    progress: Progress, old: Cycle | Schedule, new: Cycle | Schedule, matches: Matches
) -> Progress:
    names = matches.kept
    old_j = _by_new_id({site.id: old.vehicle.capacity_j(site) for site in old.network.sensors}, names)
    new_j = {site.id: new.vehicle.capacity_j(site) for site in new.network.sensors}
    growth = {name: new_j[name] / capacity_j for name, capacity_j in old_j.items()}
    # A hover that filled the old capacity has not filled a larger one.
    no_larger = {name: now for name, now in names.items() if now in growth and growth[now] < _SAME_CAPACITY}
    # Without `power_w` every hover is a whole one.
    due_j = {} if new.vehicle.power_w is None else _by_new_id(progress.due_j, no_larger)
    levels, levels_before = _by_new_id(progress.levels, names), _by_new_id(progress.levels_before, names)
    return replace(
        progress,
        done=set(_ids(progress.done, no_larger)),
        due_j={name: min(owed_j, new_j[name]) for name, owed_j in due_j.items()},
        levels={name: _resized(level, growth[name]) for name, level in levels.items()},
        levels_before={name: level and _resized(level, growth[name]) for name, level in levels_before.items()},
        visited=set(_ids(progress.visited, names)),
        served=set(_ids(progress.served, names)),
        denied=set(_ids(progress.denied, names)),
        asked=_ids(progress.asked, names),
        uncharged=tuple(_ids(progress.uncharged, names)),
        # A wrong position may have been the cause of the misses, and the new plan may reach what the old one did not.
        misses=_by_new_id(progress.misses, matches.in_place),
        given_up=set(),
        running_dry=set(_ids(progress.running_dry, names)),
        dry=set(_ids(progress.dry, names)),
        ever_dry=set(_ids(progress.ever_dry, names)),
    )


def _resized(level: Level, growth: float) -> Level:
    """For a capacity that is `growth` times the old. The watts stay, and neither the share nor the joules rise."""
    if abs(growth - 1) < _SAME_CAPACITY - 1:
        return level
    # In a larger cell the share is only the least that it may be, so no drain may be measured from it.
    is_assumed = level.is_assumed or growth > 1
    return Level(
        level.unix_s, level.share / max(1.0, growth), level.fall_per_s and level.fall_per_s / growth, is_assumed
    )


def _with_the_new_stations(progress: Progress, matches: Matches) -> Progress:
    """A PAD that has moved has been installed anew, so nothing is known of it."""
    names = matches.in_place
    return replace(
        progress,
        station=None if progress.station is None else names.get(progress.station),
        closed=set(_ids(progress.closed, names)),
        closed_by_order=set(_ids(progress.closed_by_order, names)),
        pads=_by_new_id(progress.pads, names),
    )


def _with_the_new_profile(progress: Progress, old: Cycle | Schedule, new: Cycle | Schedule) -> Progress:
    is_the_same = replace(old.vehicle, name=new.vehicle.name) == new.vehicle
    if not is_the_same:
        pads = {name: _repriced(record, old.vehicle, new.vehicle) for name, record in progress.pads.items()}
        progress = replace(
            progress, pads=pads, pack=progress.pack and _relabelled(progress.pack, old.vehicle, new.vehicle)
        )
    if not is_the_same and progress.launch is None:
        return replace(progress, consumption=1.0, least_consumption=1.0)
    if not progress.landings:
        return progress
    # Consumption is measured against the plan's energies, which include its drain factor.
    ratio = old.conditions.drain_factor / new.conditions.drain_factor
    least = max(1.0, progress.least_consumption * ratio) if progress.least_consumption > 1 else 1.0
    return replace(progress, consumption=progress.consumption * ratio, least_consumption=least)


def _repriced(record: PadRecord, old: Vehicle, new: Vehicle) -> PadRecord:
    """The PAD takes as long as before, whatever the profile now allows for it."""
    old_s, new_s = (each.charging_s(0, each.battery_j) + each.taper_s for each in (old, new))
    return replace(record, speed=record.speed * new_s / old_s)


def _label(vehicle: Vehicle) -> tuple[float, int | None, str]:
    return vehicle.battery_j, vehicle.cells, vehicle.chemistry


def _relabelled(pack: PackMemory, old: Vehicle, new: Vehicle) -> PackMemory:
    """The same joules, as shares of the new battery. It is doubted, so that the next flight measures it again."""
    if _label(old) == _label(new):
        return pack
    ratio, measured = old.battery_j / new.battery_j, pack.measurement
    if measured is not None:
        measured = replace(
            measured,
            capacity=measured.capacity * ratio,
            spread=measured.spread * ratio,
            deepest=measured.deepest * ratio,
            cycles_since=measured.cycles_since * ratio,
            is_rescaled=True,
        )
    return replace(
        pack,
        charge_j=min(pack.charge_j, new.battery_j),
        capacity=min(1.0, pack.capacity * ratio),
        capacity_spread=0.0,
        measured=measured,
        health=pack.health and pack.health * ratio,
        cycles=pack.cycles * ratio,
        doubted=True,
    )


def _with_what_is_left_to_fly(progress: Progress, old: Cycle | Schedule, new: Cycle | Schedule) -> Progress:
    """A finished cycle is opened again for the sensors that it has neither charged nor tried in vain."""
    if not progress.finished:
        return progress
    if isinstance(new, Schedule):
        return replace(progress, finished=False, uncharged=())
    if all(site.id in progress.done or site.id in progress.misses for site in new.sensors):
        return progress
    # The same cycle will finish again, and must count only once.
    cycles = progress.cycles - 1 if isinstance(old, Cycle) else progress.cycles
    return replace(progress, finished=False, uncharged=(), cycles=cycles)
