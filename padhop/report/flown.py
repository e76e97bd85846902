"""What was flown, from a state folder or a log, set against the plan."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from padhop.logs.track import Sample, flights_in, read_track
from padhop.report.flown_levels import FlownLevels, flown_levels
from padhop.report.lines import Lines, along_m, ground_under, simplified
from padhop.simulators.setup import SIMULATED_ORIGIN
from padhop.state.events import Landed, Launched, Replanned, event_from
from padhop.state.journal import CYCLE_NAME, folder_cycle, read_journal
from padhop.state.log_files import flight_logs
from padhop.state.memory import pack_in_words
from padhop.state.progress import Progress, replayed
from padhop.units import distance
from planner.arrays import Floats, Ints
from planner.costs.problem import Problem, problem_of
from planner.errors import InputError, listed
from planner.files import PathLike
from planner.formats.typed import convert, to_document
from planner.map_shapes import knows_elevations
from planner.model.cycle import Cycle
from planner.model.geodesy import LatLon

# A flight has been to a site if it came this close.
_AT_M = 15.0
# A diversion is journalled some seconds ahead of the vehicle.
_NEAR_REPLAN_M = 400.0
_ELSEWHERE_M = 10_000.0
_PATH_TOLERANCE_M = 0.5
_BATTERY_TOLERANCE = 0.003


@dataclass(frozen=True, kw_only=True)
class DrawnFlight(Lines):
    """One time in the air. `start` and `end` are None off a station; `sortie` is the planned one that it set out on."""

    start: str | None
    end: str | None
    landed: bool
    distance_m: float
    sortie: int | None
    as_planned: bool
    least_charge_j: float | None


@dataclass(frozen=True)
class Replan:
    """`time_s` counts from the take-off of `flight`. Both are None if the logs do not pass the place."""

    text: str
    x_m: float
    y_m: float
    flight: int | None
    time_s: float | None


@dataclass(frozen=True)
class Flown:
    """`progress` and `levels` are None for a bare log, which does not tell of charges and replans."""

    flights: list[DrawnFlight]
    replans: list[Replan] = field(default_factory=list)
    progress: Progress | None = None
    warnings: list[str] = field(default_factory=list)
    levels: FlownLevels | None = None


def read_flown(cycle: Cycle, source: PathLike) -> Flown:
    source = Path(source)
    if source.is_dir():
        return _read_folder(cycle, source)
    samples = read_track([source], cycle.network.origin or SIMULATED_ORIGIN, cycle.vehicle)
    if not samples:
        raise InputError(
            f"{source} holds no MAVLink positions; give a .tlog, .bin or .ulg, or the --state folder of `padhop fly`"
        )
    _require_here(cycle, samples, source)
    flights = _flights(cycle, samples, flights_in(samples), {})
    return Flown(flights, warnings=_flight_warnings(cycle, flights))


def _read_folder(cycle: Cycle, folder: Path) -> Flown:
    flown = folder_cycle(folder)
    origin = flown.network.require_origin()
    if flown.network.sites != cycle.network.sites or cycle.network.origin not in (None, origin):
        raise InputError(f"{folder} was flown over another network; report on {folder / CYCLE_NAME}")
    samples = read_track(flight_logs(folder), origin, cycle.vehicle)
    spells = flights_in(samples)
    records = read_journal(folder)
    progress, replans = replayed(records, folder), list[Replan]()
    part_charges_j: dict[int, float] = {}
    # Old logs may have been deleted, so flights are counted back from the last.
    flight = len(spells) - (progress.launch is not None and progress.taken_off)
    first_of_this_plan, origin_then = None, origin
    for record in reversed(records):
        if "new_plan" in record:
            first_of_this_plan = max(0, flight) if first_of_this_plan is None else first_of_this_plan
            origin_then = convert(record.get("old_origin") or to_document(origin), LatLon, "old_origin")
        event = event_from(record)
        flight -= isinstance(event, Landed)
        if isinstance(event, Launched) and event.part_charged:
            part_charges_j.setdefault(flight, event.charge_j)
        if isinstance(event, Replanned) and (flight >= 0 or progress.cycles <= 1):
            if origin_then != origin:
                x_m, y_m = origin.offset_m(origin_then.at(event.x_m, event.y_m))
                event = replace(event, x_m=x_m, y_m=y_m)
            replans.insert(0, _replan(event, max(0, flight), spells))
    flights = _flights(cycle, samples, spells, part_charges_j)
    warnings = [*_journal_warnings(progress), *_flight_warnings(cycle, flights, first_of_this_plan or 0)]
    if (flown.stops, flown.vehicle, flown.conditions) != (cycle.stops, cycle.vehicle, cycle.conditions):
        warnings.insert(0, f"the flight followed another plan for this network, the {CYCLE_NAME} in its folder")
    return Flown(flights, replans, progress, warnings, flown_levels(folder, flown, records))


def _require_here(cycle: Cycle, samples: list[Sample], source: Path) -> None:
    x_m, y_m = np.array([(sample.x_m, sample.y_m) for sample in samples[:: len(samples) // 1_000 + 1]]).T
    gap_m = min(np.hypot(x_m - site.x_m, y_m - site.y_m).min() for site in cycle.network.sites)
    if gap_m > _ELSEWHERE_M:
        raise InputError(
            f"{source} was flown {distance(gap_m)} from the nearest site; give a log of this network"
            if cycle.network.origin
            else f"the cycle is in metres, so {source} cannot be placed on it; give --origin LAT,LON"
        )


def _flights(
    cycle: Cycle, samples: list[Sample], spells: list[list[Sample]], part_charges_j: dict[int, float]
) -> list[DrawnFlight]:
    """`part_charges_j` are the supervisor's, by flight. It followed the PAD's charge, which a log alone understates."""
    problem, flights = problem_of(cycle), list[DrawnFlight]()
    times_s = np.array([sample.time_s for sample in samples])
    charges_j = np.array([sample.charge_j for sample in samples], float)
    datum_m = 0.0
    for index, spell in enumerate(spells):
        path = np.array([(sample.x_m, sample.y_m, sample.altitude_m) for sample in spell])
        start, end = (None if spell[at].airborne else _station_at(problem, path[at]) for at in (0, -1))
        # Missions give heights above home, so an autopilot's idea of sea level is set right at a station.
        if (known := start or end) is not None:
            datum_m = problem.spots.ground_m[problem.node[known]] - path[0 if start else -1, 2]
        path[:, 2] += datum_m

        began_s, ended_s = spell[0].time_s, spell[-1].time_s
        next_s = spells[index + 1][0].time_s if index + 1 < len(spells) else times_s[-1]
        during = slice(np.searchsorted(times_s, began_s), np.searchsorted(times_s, next_s, "right"))
        logged_j = [sample.charge_j for sample in spell if sample.charge_j is not None]
        more_j = part_charges_j[index] - logged_j[0] if logged_j and index in part_charges_j else 0.0
        battery = np.column_stack(
            [times_s[during] - began_s, np.minimum(charges_j[during] + more_j, cycle.vehicle.battery_j)]
        )
        # Thinned, because a position that jitters in a hover adds up to a distance.
        flown_m = float(along_m(simplified(path[:, :2], (2.0, 2.0)))[-1])
        sortie, as_planned = _sortie_of(cycle, path, flown_m, start, end, {flight.sortie for flight in flights})
        path = simplified(path, (_PATH_TOLERANCE_M,) * 3)
        flights.append(
            DrawnFlight(
                start_s=began_s - spells[0][0].time_s + cycle.first_recharge_s,
                time_s=ended_s - began_s,
                path=path,
                ground=_ground(cycle, path),
                battery=simplified(
                    battery[np.isfinite(battery[:, 1])], (1.0, _BATTERY_TOLERANCE * cycle.vehicle.battery_j)
                ),
                start=start,
                end=end,
                landed=not spell[-1].airborne,
                distance_m=flown_m,
                sortie=sortie,
                as_planned=as_planned,
                least_charge_j=min(logged_j) + more_j if logged_j else None,
            )
        )
    return flights


def _ground(cycle: Cycle, path: Floats) -> Floats:
    if (terrain := cycle.conditions.terrain) is not None:
        return ground_under(path, terrain)
    return np.empty((0, 2)) if knows_elevations(cycle) else np.array([(0, 0), (along_m(path)[-1], 0)])


def _station_at(problem: Problem, point: Floats) -> str | None:
    site = min(problem.network.stations, key=lambda site: site.distance_m(point[0], point[1]))
    return site.id if site.distance_m(point[0], point[1]) <= _AT_M else None


def _sortie_of(
    cycle: Cycle, path: Floats, flown_m: float, start: str | None, end: str | None, taken: set[int | None]
) -> tuple[int | None, bool]:
    """After a replan the nth flight is not the nth sortie, so they are paired by where they went."""
    candidates = []
    for index, sortie in enumerate(cycle.sorties):
        if sortie.start != start:
            continue
        sites = [cycle.network.by_id[name] for name in sortie.sensors]
        passes = [np.flatnonzero(np.hypot(path[:, 0] - site.x_m, path[:, 1] - site.y_m) <= _AT_M) for site in sites]
        reached = sum(len(samples) > 0 for samples in passes)
        as_long = math.isclose(flown_m, sortie.distance_m, rel_tol=0.01, abs_tol=_AT_M * (len(sites) + 2))
        as_planned = sortie.end == end and as_long and _in_order(passes)
        if as_planned or reached:
            candidates.append((as_planned, reached, index not in taken, -index))
    if not candidates:
        return None, False
    best = max(candidates)
    return -best[-1], best[0]


def _in_order(passes: list[Ints]) -> bool:
    """Whether each site was passed after the one before it, given the samples near each."""
    at = 0
    for samples in passes:
        if not len(later := samples[samples >= at]):
            return False
        at = later[0]
    return True


def _replan(event: Replanned, landings: int, spells: list[list[Sample]]) -> Replan:
    """The journal and the vehicle keep different clocks, so a replan is timed by its place."""
    text, x_m, y_m = event.describe(), float(event.x_m), float(event.y_m)
    # A lost log shifts the count, so look outwards from the flight that the journal names.
    for index in sorted(range(len(spells)), key=lambda index: abs(index - landings)):
        spell = spells[index]
        samples = spell if event.airborne else [spell[0 if index >= landings else -1]]
        gaps_m = np.hypot(*(np.array([(sample.x_m, sample.y_m) for sample in samples]) - (x_m, y_m)).T)
        if gaps_m.min() <= (_NEAR_REPLAN_M if event.airborne else _AT_M):
            return Replan(text, x_m, y_m, index, samples[gaps_m.argmin()].time_s - spell[0].time_s)
    return Replan(text, x_m, y_m, None, None)


def _journal_warnings(progress: Progress) -> list[str]:
    found = []
    if progress.halted is not None:
        found.append(f"the supervisor stopped: {progress.halted}")
    elif not progress.finished:
        found.append("the cycle has not been flown to its end")
    if progress.pack is not None and progress.pack.is_worn_out:
        found.append(f"the pack {pack_in_words(progress.pack.health, progress.pack.cycles)}")
    if progress.uncharged:
        found.append(f"the flight ended without these sensors: {listed(progress.uncharged, 50)}")
    if progress.closed:
        found.append(f"stations that did not charge the vehicle: {listed(sorted(progress.closed), 50)}")
    return found


def _flight_warnings(cycle: Cycle, flights: list[DrawnFlight], earlier: int = 0) -> list[str]:
    """The first `earlier` flights followed another plan, whose stations and reserve may not be this one's."""
    if not flights:
        return ["the logs show no take-off"]
    vehicle, found = cycle.vehicle, []
    if earlier:
        which = "flight 1" if earlier == 1 else f"flights 1 to {earlier}"
        found.append(f"{which} followed an earlier plan, whose sites and profile may have been different")
    for number, flight in enumerate(flights[earlier:], earlier + 1):
        # As it is shown, since a part charge is meant to end right at the reserve.
        least = None if flight.least_charge_j is None else round(flight.least_charge_j / vehicle.battery_j, 3)
        if least is not None and least < round(vehicle.reserve, 3):
            found.append(f"flight {number} went down to {least:.1%}, into the {vehicle.reserve:.0%} reserve")
        if flight.end is None:
            found.append(f"flight {number} landed off any station" if flight.landed else "the logs end in the air")
    return found if len(found) <= 8 else [*found[:7], f"and {len(found) - 7} more like these: see the table of flights"]
