"""Whether `fly` delivers what `schedule` promises: `python -m benchmarks.promises [FIRST_SEED COUNT [PROCESSES]]`.

Each seed gives a field, from light to overloaded, with or without hours, a charge curve, a `power_w` and a second
drone. The whole supervisor flies its schedule on the built-in vehicle, from a new state folder. Where the promise is
below the headroom that was wanted, it flies the plain cycle too.
"""

import json
import logging
import random
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from benchmarks.reference import print_header, print_row
from benchmarks.trial import Trial
from padhop import Hours, Policy, StateFolder, read_journal
from planner import Cycle, Kind, LatLon, Network, Schedule, Site, Vehicle, load_vehicle, plan, schedule, schedule_fleet
from planner.scheduling.calendar import YEAR_S
from planner.simulation.sensors import TrueSensors

WANTED = 1.25
_PERIODS, _LEAST_FLIGHTS, _MOST_FLIGHTS = 3, 10, 20
# Far enough ahead that the simulated clock, which never begins before the real one, begins here.
_START_S = YEAR_S + 3_653 * 86_400


class Case(NamedTuple):
    network: Network
    vehicle: Vehicle
    hours: Hours | None
    drones: int
    load: float
    start_s: float


class Flown(NamedTuple):
    headroom: float
    dead_share: float
    flights: int


def case_of(seed: int) -> Case:
    """The load is the plain cycle's time over the hungriest sensor's life, in the share of the day that it may fly."""
    chance = random.Random(seed)
    drones, has_watts = 2 if seed % 5 == 4 else 1, chance.random() < 0.5
    quad = replace(load_vehicle("field-quad"), cruise_height_m=12, capacity_known=seed % 4 == 3)
    quad = replace(quad, battery_j=chance.choice([100e3, 130e3]))
    vehicle = replace(quad, pad_power_w=chance.choice([100, 250]), hover_s=10, sensor_capacity_j=300)
    vehicle = replace(vehicle, charge_curve=vehicle.charge_curve if chance.random() < 0.5 else None)
    vehicle = replace(vehicle, power_w=30, hover_s=None) if has_watts else vehicle
    stations_m = [(0, 0), (0, 300)][: chance.choice([1, 2])] if drones == 1 else [(0, 0), (400, 0)]
    sites = [Site(f"p{n}", Kind.PAD if n else Kind.BASE, *point) for n, point in enumerate(stations_m)]
    for number in range(chance.randint(2 * drones, 5 + drones)):
        x_m, y_m = stations_m[number % len(stations_m)]
        place_m = x_m + chance.uniform(-100, 100), y_m + chance.uniform(-100, 100)
        capacity_j = chance.choice([100, 300, 900, 3_000] if has_watts else [60, 150, 400])
        sites.append(Site(f"s{number}", Kind.SENSOR, *place_m, capacity_j=capacity_j))
    network = Network(tuple(sites), LatLon(47.0, 8.0))
    every_h, share = chance.choice([1, 2, 4]), chance.choice([1, 1, 0.75, 0.5, 0.25])
    spans = (
        f"{at:02}:00-{at + int(every_h * share):02}:{every_h * share % 1 * 60:02.0f}" for at in range(0, 24, every_h)
    )
    hours = None if share == 1 else Hours.parse(",".join(spans) + "@UTC")
    load = 0.15 * 12 ** chance.random()
    shortest_s = plan(network, vehicle, iterations=300, workers=1).delay_s / drones / share / load
    factors = [1, *(chance.choice([1, 1, 2, 4]) for _ in network.sensors[1:])]
    sensors = (replace(s, drain_w=s.capacity_j / shortest_s / f) for s, f in zip(network.sensors, factors, strict=True))
    network = replace(network, sites=(*network.stations, *sensors))
    # With hours it begins within a window, and near enough to its end that the flights meet the break.
    start_s = _START_S + 3_600 * every_h * share - chance.uniform(0, min(3_600 * every_h * share, 2_400))
    return Case(network, vehicle, hours, drones, load, start_s)


def flown(each: Cycle | Schedule, case: Case, until_s: float | None = None) -> tuple[Flown, float]:
    """For some periods, or until a time. Also gives the time at which it ended."""
    with tempfile.TemporaryDirectory() as folder:
        with StateFolder(folder, each) as state:
            state.append({"event": "start", "unix_s": case.start_s})
        trial = Trial(each, Path(folder))
        trial.options["is_at_rest"] = lambda: trial.vehicle.is_at_rest
        span_s = _PERIODS * each.period_s if isinstance(each, Schedule) else 0.0

        def stop_in_time(record: dict) -> None:
            if record["event"] == "landed":
                landed_s, count = trial.events("landed")[-1]["unix_s"], len(trial.flights)
                is_enough = count >= _LEAST_FLIGHTS and landed_s >= case.start_s + span_s
                if (landed_s >= until_s if until_s else is_enough) or count >= _MOST_FLIGHTS:
                    trial.kill(0)

        trial.on_event = stop_in_time
        if (result := trial.run_once(Policy(None, hours=case.hours))) is not None:
            raise RuntimeError(f"the supervisor stopped: {result.failure}")
        records = read_journal(folder)
    end_s = min(records[-1]["unix_s"], until_s or records[-1]["unix_s"])
    sensors = TrueSensors(each.network, each.vehicle, case.start_s)
    nodes = {site.id: node for node, site in enumerate(sensors.sites)}
    for record in records:
        if record["event"] == "charged" and record["unix_s"] <= end_s:
            sensors.charge(nodes[record["sensor"]], record["unix_s"], record["charge_j"])
    outcomes = sensors.outcomes(end_s).values()
    dead_share = sum(outcome.dead_hours for outcome in outcomes) * 3_600 / len(outcomes) / (end_s - case.start_s)
    return Flown(min(outcome.headroom for outcome in outcomes), dead_share, len(trial.flights)), end_s


def schedules_of(case: Case) -> Sequence[Schedule]:
    options = {"headroom": WANTED, "hours": case.hours, "iterations": 1_000, "workers": 1}
    if case.drones == 1:
        return [schedule(case.network, case.vehicle, **options)]
    return schedule_fleet(case.network, case.vehicle, case.drones, **options).plans


def one_field(seed: int) -> dict:
    logging.disable(logging.WARNING)
    case, drones = case_of(seed), []
    for each in schedules_of(case):
        own, end_s = flown(each, case)
        plain = None
        if each.headroom < WANTED:
            plain = flown(plan(each.network, each.vehicle, each.conditions, iterations=1_000, workers=1), case, end_s)[
                0
            ]
        drones.append({"promise": each.headroom, "by_need": each.by_need, "flown": own, "plain": plain})
    found = {"seed": seed, "load": case.load, "hours": case.hours is not None, "drones": drones}
    print(json.dumps(found), file=sys.stderr, flush=True)
    return found


def summarise(fields: Sequence[dict]) -> None:
    print_header(
        "Promise", "Drones", "Flown over promised: least", "Median", "Below 95%", "Over plain: least", "Median"
    )
    for name, low, high in (("as wanted", WANTED, 2), ("1 to 1.25", 1, WANTED), ("below 1", 0, 1)):
        drones = [drone for each in fields for drone in each["drones"] if low <= drone["promise"] < high]
        kept = sorted(drone["flown"][0] / drone["promise"] for drone in drones)
        over = sorted(drone["flown"][0] / min(drone["plain"][0], WANTED) for drone in drones if drone["plain"])
        figures = [f"{each[at]:.3f}" if each else "" for each in (kept, over) for at in (0, len(each) // 2)]
        print_row(name, len(drones), *figures[:2], sum(ratio < 0.95 for ratio in kept), *figures[2:])


def main(first: int = 0, count: int = 200, processes: int = 2) -> None:
    with ProcessPoolExecutor(processes) as pool:
        summarise(list(pool.map(one_field, range(first, first + count))))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
