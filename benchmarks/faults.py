"""Seeded cycles with random faults on the built-in vehicle, judged by its true position and charge.

python -m benchmarks.faults [--cycles 10000] [--first 0] [--curve] [--list FILE]
"""

import argparse
import json
import logging
import os
import tempfile
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path

from benchmarks.mishaps import PEOPLE_AND_DEAD_PADS, random_trial
from padhop.companion.fly import FlightResult
from planner.errors import PadhopError

# What may explain a dip into the reserve, most telling first.
_COSTLY = (
    "worn pack",
    "cold day",
    "pilot",
    "item that never ends",
    "consumption",
    "wind",
    "mission replaced",
    "dead PAD",
)


@dataclass(frozen=True)
class Run:
    """Shares are of the profile's battery. `short_takeoffs` has each such flight's number and what it lacked."""

    seed: int
    monitor: str
    faults: list[str]
    failure: str | None
    crashed: str | None
    stranded: bool
    lost: int
    replans: int
    turned_back: int
    flights: int
    short_takeoffs: list[tuple[int, float]]
    into_reserve: float
    worst_flight: int


def fly_one(seed: int, part_charges: bool = False) -> Run:
    with tempfile.TemporaryDirectory(dir="/dev/shm" if os.access("/dev/shm", os.W_OK) else None) as folder:
        trial, faults = random_trial(seed, Path(folder), part_charges)
        try:
            verdict = trial.run()
        except PadhopError as error:
            sensors = tuple(site.id for site in trial.cycle.network.sensors)
            verdict = trial.judge(FlightResult(0, 0, 0, 0, sensors, (), str(error)))
        turned_back = sum(event["airborne"] for event in trial.events("replan"))
    vehicle, flights = trial.cycle.vehicle, verdict.flights
    lacks = [(flight.planned_j + vehicle.reserve_j - flight.takeoff_j) / vehicle.battery_j for flight in flights]
    return Run(
        seed=seed,
        monitor=trial.monitor.kind.value,
        faults=faults,
        failure=verdict.result.failure,
        crashed=verdict.crashed,
        stranded=verdict.stranded,
        lost=len(verdict.lost),
        replans=verdict.result.replans,
        turned_back=turned_back,
        flights=len(flights),
        short_takeoffs=[(number, round(lack, 4)) for number, lack in enumerate(lacks, 1) if lack > 0],
        into_reserve=max(0.0, round((vehicle.reserve_j - verdict.lowest_charge_j) / vehicle.battery_j, 4)),
        worst_flight=1 + min(range(len(flights)), key=lambda at: flights[at].lowest_j, default=-1),
    )


def fly_all(seeds: range, part_charges: bool, workers: int, kept: Path | None) -> list[Run]:
    """`kept` has one JSON a line. Seeds that are in it are not flown again."""
    lines = kept.read_text().splitlines() if kept and kept.exists() else []
    runs = {run.seed: run for run in (Run(**json.loads(line)) for line in lines)}
    with ProcessPoolExecutor(workers, initializer=logging.disable) as pool, (kept or Path(os.devnull)).open("a") as out:
        for run in pool.map(partial(fly_one, part_charges=part_charges), [s for s in seeds if s not in runs]):
            runs[run.seed] = run
            print(json.dumps(asdict(run)), file=out, flush=True)
    return [runs[seed] for seed in seeds]


def cause_of(run: Run) -> str:
    """Why the reserve was touched, from the faults that cost energy."""
    return " and ".join(fault for fault in _COSTLY if fault in run.faults) or "the profile's own error"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cycles", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument(
        "--curve", action="store_true", help="give the profile a charge curve, and so leave part-charged"
    )
    parser.add_argument(
        "--list", type=Path, metavar="FILE", help="keep each result here; a run that is cut short goes on"
    )
    args = parser.parse_args()
    runs = fly_all(range(args.first, args.first + args.cycles), args.curve, args.workers, args.list)
    groups = {
        "all": runs,
        "no person or dead PAD": [run for run in runs if not PEOPLE_AND_DEAD_PADS & {*run.faults}],
        "no fault": [run for run in runs if not run.faults],
    }
    print("| Cycles | Crashed | Stranded | Sensors lost | Short take-offs | Into the reserve | Diverted | Complete |")
    print("|---|---|---|---|---|---|---|---|")
    for name, group in groups.items():
        counts = [
            sum(bool(getattr(run, figure)) for run in group)
            for figure in ("crashed", "stranded", "lost", "short_takeoffs", "into_reserve", "turned_back")
        ]
        complete = sum(run.failure is None for run in group)
        print(f"| {len(group):,}: {name} | {' | '.join(map(str, counts))} | {complete / max(1, len(group)):.2%} |")
    deep = sum(run.into_reserve > 0.02 for run in runs)
    print(f"\n{deep} cycles ({deep / len(runs):.2%}) went into the reserve by more than 2% of the battery.")
    dips = defaultdict(list)
    for run in runs:
        if run.into_reserve:
            dips[cause_of(run)].append(run.into_reserve)
    print("\n| Into the reserve with | Cycles | Median | Deepest |\n|---|---|---|---|")
    for cause, depths in sorted(dips.items(), key=lambda item: -len(item[1])):
        print(f"| {cause} | {len(depths)} | {sorted(depths)[len(depths) // 2]:.1%} | {max(depths):.1%} |")


if __name__ == "__main__":
    main()
