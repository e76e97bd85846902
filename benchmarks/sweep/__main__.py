"""Fly each fault at each moment under padhop, and on the stock autopilot alone wherever padhop did not end well.

Progress goes to stderr and a Markdown table to stdout. The exit code is 1 if a case failed or proved nothing.
"""

import argparse
import logging
import multiprocessing
import os
import sys
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from fnmatch import fnmatch
from pathlib import Path

from benchmarks.sweep import results
from benchmarks.sweep.calm import CALM, CYCLES
from benchmarks.sweep.faults import MOMENTS
from benchmarks.sweep.results import Case, Result
from benchmarks.sweep.table import needs_a_baseline, outcome, report
from benchmarks.sweep.trial import FAULTS, Settings, fly_case
from padhop import SimulatorError
from padhop.simulators.sitl import find_firmware


def main() -> int:
    parser = _parser()
    options = parser.parse_args()
    faults = FAULTS[options.firmware]
    if options.list:
        for fault in faults.values():
            print(f"{fault.name:22}{fault.source:32}{' '.join(fault.parameters)}".rstrip())
        return 0
    if unknown := [kind for kind in options.kinds if not any(fnmatch(name, kind) for name in faults)]:
        parser.error(f"{options.firmware} has no fault {unknown[0]}; see --list")
    if not (cases := _cases(options)):
        parser.error("that leaves no case to fly")
    known = results.read(options.results) if options.results else {}
    stale = {case for case in cases if options.again or case not in known or known[case].void}
    try:
        _fly(cases, stale, known, options)
    except SimulatorError as error:
        parser.exit(1, f"{error}\n")
    text, passed = report(cases, known, every_case=options.every_case)
    print(text)
    return 0 if passed else 1


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.sweep", description=__doc__)
    add = parser.add_argument
    add("--firmware", choices=list(FAULTS), default="ardupilot")
    add("--kinds", nargs="+", default=["*"], metavar="KIND", help="names, or patterns such as 'gps-*'")
    add("--moments", nargs="+", choices=MOMENTS, default=MOMENTS)
    add("--repeats", type=int, help=f"runs of each case; by default 1, or {CYCLES} with --calm")
    add("--calm", action="store_true", help="cycles with no fault, in gusts and with noisy sensors")
    add("--workers", type=int, default=len(os.sched_getaffinity(0)), help="flights at a time; by default one a core")
    add("--patience", type=float, metavar="S", help="how long to watch a parked vehicle")
    add("--physics-hz", type=int, default=Settings.physics_hz, metavar="HZ", help="ArduCopter's own default is 1200")
    add("--results", type=Path, metavar="FILE", help="JSON lines to add to; cases in it are not flown again")
    add("--again", action="store_true", help="fly padhop's cases again, but not those of the autopilot alone")
    add("--keep", type=Path, metavar="DIR", help="keep each case's state folder, with its tlogs, and its true track")
    add("--every-case", action="store_true", help="list the cases that ended well too")
    add("--list", action="store_true", help="list the faults and where they come from")
    return parser


def _cases(options: argparse.Namespace) -> list[Case]:
    if options.calm:
        return [Case(options.firmware, CALM, "throughout", number) for number in range(options.repeats or CYCLES)]
    return [
        Case(options.firmware, name, moment, repeat)
        for name, fault in FAULTS[options.firmware].items()
        if any(fnmatch(name, kind) for kind in options.kinds)
        for moment in fault.moments
        if moment in options.moments
        for repeat in range(options.repeats or 1)
    ]


def _fly(cases: list[Case], stale: set[Case], known: dict[Case, Result], options: argparse.Namespace) -> None:
    """Fly the stale cases and the baselines that are lacking, into `known`."""
    # Forked workers all run the code as it was when the sweep began.
    # The supervisor's warnings are in its journal too.
    pool = ProcessPoolExecutor(options.workers, multiprocessing.get_context("fork"), logging.disable)
    running: set[Future[Result]] = set()
    started: set[Case] = set()

    def start(case: Case) -> None:
        find_firmware(case.firmware)
        running.add(pool.submit(fly_case, case, Settings(options.patience, options.physics_hz, options.keep)))

    def start_the_baseline(result: Result) -> None:
        """Every repeat of a fault gets one, so that the two sets of runs can be compared."""
        repeats = [result.case.repeat] if options.calm else range(options.repeats or 1)
        for alone in (result.case._replace(supervised=False, repeat=repeat) for repeat in repeats):
            if needs_a_baseline(result) and alone not in started and (alone not in known or known[alone].void):
                started.add(alone)
                start(alone)

    try:
        for case in cases:
            if case in stale:
                start(case)
            else:
                start_the_baseline(known[case])
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                running.remove(future)
                result = future.result()
                known[result.case] = result
                if options.results:
                    results.append(options.results, result)
                start_the_baseline(result)
                summary = result.void or f"{outcome(result.flights)}; {result.ending}"
                print(f"[{len(running)} left] {result.case.name}: {summary}", file=sys.stderr)
    finally:
        pool.shutdown(cancel_futures=True)


if __name__ == "__main__":
    sys.exit(main())
