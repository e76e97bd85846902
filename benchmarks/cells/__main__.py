"""Measured cells and chargers through the whole supervisor. FOLDER holds traces as `traces.py` describes them.

python -m benchmarks.cells FOLDER [--tuned] [--labels 1 1.1 1.2 1.3 1.4] [--only TEXT]
python -m benchmarks.cells FOLDER --stays
"""

import argparse
import logging
import statistics
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks.cells.flights import CHARGERS, discharges, fly_a_cell, fly_a_charger, fly_the_built_in
from benchmarks.reference import print_header, print_row

# The filters' constants were fitted to the traces with one of these in their name.
TUNED_ON = (
    *("S001", "1C_new1", "PF_hwfet_0C", "Enertech_0.5C", "Turnigy_hwfet_10C", "Turnigy_hwfet_-10C"),
    *("M100_105", "M100_145", "M100_172", "M100_225", "M100_277"),
)


def cells(pool: ProcessPoolExecutor, args: argparse.Namespace) -> None:
    names = [name for name in discharges(args.folder) if any(part in name for part in TUNED_ON) == args.tuned]
    jobs = {
        (name, label): pool.submit(fly_a_cell, args.folder, name, label, seed + number)
        for seed, name in enumerate(name for name in names if args.only in name)
        for number, label in enumerate(args.labels)
    }
    print_header("Trace", "Label", "Flights", "Lowest", "Sure over truth", "Third rating", "Turned back", "Stop")
    for (name, label), job in jobs.items():
        run = job.result()
        third = f"{run.ratings[2]:.0%}" if len(run.ratings) > 2 else ""
        figures = len(run.ratings), f"{run.lowest:.1%}", f"{run.excess:.1%}", third, run.turned_back
        print_row(name, label, *figures, (run.failure or "")[:70])


def stays(pool: ProcessPoolExecutor, args: argparse.Namespace) -> None:
    flights = {name: partial(fly_a_charger, args.folder, name) for name in CHARGERS}
    for chemistry, has_a_curve, speed in [
        *((chemistry, has_a_curve, 1) for chemistry in ("lipo", "li-ion") for has_a_curve in (False, True)),
        ("lipo", False, 0.5),
        ("lipo", True, 1.5),
    ]:
        title = f"built-in {chemistry}{', curve' * has_a_curve}, PADs at {speed:.0%}"
        flights[title] = partial(fly_the_built_in, chemistry, has_a_curve, speed)
    jobs = {
        title: [pool.submit(fly, seed) for seed in range(1, args.fields + 1)]
        for title, fly in flights.items()
        if args.only in title
    }
    print_header("Charger", "Stays", "Flown over planned", "Range", "Over foretold", "After 98.5%", "Sure over truth")
    for title, seeds in jobs.items():
        runs = [job.result() for job in seeds]
        # The first take-off is with a full pack, whatever the plan asks, and so the first stay is shorter.
        planned, _, flown = zip(*(stay for run in runs for stay in run.stays_s[1:]), strict=True)
        ratios = [time_s / plan_s for plan_s, time_s in zip(planned, flown, strict=True)]
        late = [time_s / told_s for run in runs for _, told_s, time_s in run.stays_s[len(run.stays_s) // 2 + 1 :]]
        waited_s = statistics.median([time_s for run in runs for time_s in run.waited_full_s] or [0])
        figures = f"{sum(flown) / sum(planned):.2f}", f"{min(ratios):.2f} to {max(ratios):.2f}"
        after = f"{min(late):.2f} to {max(late):.2f}", f"{waited_s / 60:.0f} min"
        print_row(title, len(flown), *figures, *after, f"{max(run.excess for run in runs):.1%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--tuned", action="store_true", help="the traces that were tuned on, and not the others")
    parser.add_argument("--labels", type=float, nargs="+", default=[1, 1.1, 1.2, 1.3, 1.4], help="over the truth")
    parser.add_argument("--stays", action="store_true", help="time the recharges")
    parser.add_argument("--fields", type=int, default=2, help="how many, for each charger")
    parser.add_argument("--only", default="", metavar="TEXT", help="only what has this in its name")
    parser.add_argument("--workers", type=int, default=2)
    args = parser.parse_args()
    with ProcessPoolExecutor(args.workers, initializer=logging.disable) as pool:
        (stays if args.stays else cells)(pool, args)


if __name__ == "__main__":
    main()
